"""Points and areas for integrating over the dish.

The field jumps at the edges of panels and shadows and is smooth between them. So each patch between edges gets its own
Gauss-Legendre rule, which has no staircase and needs under two points for each resolution element.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from reduction.arrays import Booleans, Floats, Integers
from reduction.telescopes.description import Telescope
from reduction.telescopes.layout import NO_PANEL, layout_of
from reduction.telescopes.shadows import is_lit, leg_width

_ROUNDING = 1.1
_SECTORS_WITHOUT_PANELS = 8


@dataclass(frozen=True, eq=False)
class Nodes:
    """Points that cover the whole disc, shadows included. Those of one panel are consecutive."""

    x: Floats
    y: Floats
    area: Floats
    panel: Integers
    lit: Booleans


@lru_cache(maxsize=256)
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre points and weights on (0, 1)."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def _rule(length_m: float, resolution_m: float) -> tuple[Floats, Floats]:
    """A wave from the map's corner needs π√2/4 points for each element, and a few more."""
    return gauss_rule(int(1.35 * length_m / resolution_m + 4))


def _sectors(telescope: Telescope) -> Iterator[tuple[int, float, float, float, float]]:
    """(panel, inner radius, outer radius, first angle, last angle), tiling the disc."""
    bare = [(0.0, telescope.radius_m)]
    if telescope.panels:
        layout = layout_of(telescope.panels)
        first = layout.middle_rad - layout.span_rad / 2
        outer = np.minimum(layout.outer_m, telescope.radius_m)
        yield from zip(range(len(layout)), layout.inner_m, outer, first, first + layout.span_rad, strict=True)
        bare = [(0.0, layout.inner_m[0]), (outer[-1], telescope.radius_m)]
    for inner_m, outer_m in bare:
        if outer_m > inner_m:
            for start, stop in pairwise(np.linspace(0, 2 * np.pi, _SECTORS_WITHOUT_PANELS + 1)):
                yield NO_PANEL, inner_m, outer_m, start, stop


def _patches(telescope: Telescope, radius: Floats, start: float, stop: float) -> Iterator[tuple[Floats, Floats]]:
    """The first and last angle, at each radius, of every part into which the legs cut a sector."""
    edges = [np.full_like(radius, start), np.full_like(radius, stop)]
    if radius[0] > telescope.blockage_radius_m:
        half = np.arcsin(np.minimum(leg_width(telescope.legs, radius) / (2 * radius), 1))
        for leg in np.radians(telescope.legs.angles_deg):
            nearest = leg + 2 * np.pi * np.round(((start + stop) / 2 - leg) / (2 * np.pi))
            for turn in (nearest - 2 * np.pi, nearest, nearest + 2 * np.pi):
                if start - half.max() < turn < stop + half.max():
                    edges += [np.clip(turn - half, start, stop), np.clip(turn + half, start, stop)]
    for low, high in pairwise(np.sort(edges, axis=0)):
        if np.max(high - low) > 1e-9:
            yield low, high


def dish_nodes(telescope: Telescope, resolution_m: float) -> Nodes:
    """Nodes fine enough for a map of this resolution. It is rounded down, so that callers share one set."""
    return _nodes(telescope, float(_ROUNDING ** np.floor(np.log(resolution_m) / np.log(_ROUNDING))))


@lru_cache(maxsize=8)
def _nodes(telescope: Telescope, resolution_m: float) -> Nodes:
    breaks = sorted({telescope.blockage_radius_m, *(radius for radius, _ in telescope.legs.widening_m)})
    radii, angles, areas, panels = [], [], [], []
    for panel, inner, outer, start, stop in _sectors(telescope):
        for near, far in pairwise([inner, *(each for each in breaks if inner < each < outer), outer]):
            steps, step_weights = _rule(far - near, resolution_m)
            radius = near + (far - near) * steps
            for low, high in _patches(telescope, radius, start, stop):
                arc = radius * (high - low)
                turns, turn_weights = _rule(arc.max(), resolution_m)
                radii.append(np.repeat(radius, len(turns)))
                angles.append((low[:, None] + (high - low)[:, None] * turns).ravel())
                areas.append((((far - near) * step_weights * arc)[:, None] * turn_weights).ravel())
                panels.append(np.full(len(areas[-1]), panel))
    radius, angle = np.concatenate(radii), np.concatenate(angles)
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    return Nodes(x, y, np.concatenate(areas), np.concatenate(panels), is_lit(telescope, x, y))
