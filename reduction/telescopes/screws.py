"""Where each panel's screws are, and what they are called.

Screws are lettered row by row from the inside out, and along each row in the direction of the panel numbers. So A and
B are the inner corners and C and D the outer, with A and C beside the previous panel. A centre screw comes last.
"""

from __future__ import annotations

from dataclasses import dataclass
from string import ascii_uppercase
from typing import TYPE_CHECKING

import numpy as np

from reduction.arrays import Floats, Integers
from reduction.errors import InputError
from reduction.telescopes.keys import MOST_SCREWS_PER_PANEL

if TYPE_CHECKING:
    from reduction.telescopes.layout import Layout

_SAME_PLACE_M = 1e-4
_ROW_GAP = 0.15
"""A step in radius of this fraction of a panel's depth starts a new row of screws."""


@dataclass(frozen=True, eq=False)
class Screws:
    """Every screw of the dish, panel by panel. Arrays have one row a screw."""

    panel: Integers
    name: tuple[str, ...]
    x: Floats
    y: Floats
    place: tuple[str, ...]
    """Where to find it, in words that hold from the front and from the back: "inner corner beside 2-6"."""


def inset_screws(layout: Layout) -> Screws:
    """Four screws inside the corners of each panel, and a fifth in the middle if the dish has it."""
    inset, span = layout.panels.screw_inset_m, layout.span_rad[:, None]
    radius = np.repeat(np.stack([layout.inner_m + inset, layout.outer_m - inset], 1), 2, axis=1)
    # Where a panel is too narrow for the full inset, its two screws still stay apart and on their own sides.
    from_side = np.minimum(np.arcsin(np.minimum(inset / radius, 1)), 0.4 * span)
    angle = layout.middle_rad[:, None] + layout.panels.sense * np.array([-1, 1, -1, 1]) * (span / 2 - from_side)
    if layout.panels.centre_screw:
        radius, angle = np.c_[radius, (layout.inner_m + layout.outer_m) / 2], np.c_[angle, layout.middle_rad]
    count = radius.shape[1]
    return Screws(
        panel=np.repeat(np.arange(len(layout)), count),
        name=tuple(ascii_uppercase[:count]) * len(layout),
        x=(radius * np.cos(angle)).ravel(),
        y=(radius * np.sin(angle)).ravel(),
        place=tuple(place for panel in range(len(layout)) for place in _corner_places(layout, panel)[:count]),
    )


def _corner_places(layout: Layout, panel: int) -> list[str]:
    sides = [layout.name[each] for each in layout.beside(panel)]
    return [f"{edge} corner beside {side}" for edge in ("inner", "outer") for side in sides] + ["centre"]


def listed_screws(layout: Layout) -> Screws:
    """The screws of the dish's table of positions, each given to the panel it lies on, whatever the table's order."""
    x, y = np.array(layout.panels.screw_positions_m).T
    panel = layout.locate(x, y)
    _check_on_panels(layout, panel, x, y)
    counts = _count_by_panel(layout, panel)
    radius = np.hypot(x, y)
    along = layout.panels.sense * layout.off_middle(panel, x, y)
    order: list[int] = []
    for index, own in enumerate(np.split(np.argsort(panel, kind="stable"), np.cumsum(counts)[:-1])):
        _check_support(layout.name[index], own, x[own], y[own])
        order.extend(own[_lettering(radius[own], along[own], layout.outer_m[index] - layout.inner_m[index])])
    names = tuple(letter for count in counts for letter in ascii_uppercase[:count])
    places = tuple(_measured_place(layout, panel[each], radius[each], along[each]) for each in order)
    return Screws(panel[order], names, x[order], y[order], places)


def _lettering(radius: Floats, along: Floats, depth_m: float) -> Integers:
    """The order in which one panel's screws take their letters."""
    rising = np.sort(radius)
    row = np.searchsorted(rising[1:][np.diff(rising) > _ROW_GAP * depth_m], radius, side="right")
    central = (np.bincount(row)[row] == 1) & (row > 0) & (row < row.max())
    return np.lexsort((along, row, central))


def _measured_place(layout: Layout, panel: int, radius: float, along: float) -> str:
    depth, edge = min((radius - layout.inner_m[panel], "inner"), (layout.outer_m[panel] - radius, "outer"))
    to_side = radius * np.sin(layout.span_rad[panel] / 2 - abs(along))
    side = layout.name[layout.beside(panel)[int(along > 1e-9)]]
    return f"{depth * 1e3:.0f} mm from the {edge} edge, {to_side * 1e3:.0f} mm from {side}"


def _refusal(problem: str) -> InputError:
    return InputError(f"screw_positions_m: {problem}", "screw_positions_m")


def _check_on_panels(layout: Layout, panel: Integers, x: Floats, y: Floats) -> None:
    astray = np.flatnonzero((panel < 0) | (layout.edge_distance(panel, x, y) < _SAME_PLACE_M))
    if not astray.size:
        return
    first, radii = astray[0], layout.panels.ring_radii_m
    screw = f"screw {first + 1}, at ({x[first]:g}, {y[first]:g}) m,"
    if panel[first] < 0:
        raise _refusal(f"{screw} is on no panel: the rings run from {radii[0]:g} to {radii[-1]:g} m")
    raise _refusal(f"{screw} is on the edge of panel {layout.name[panel[first]]}: each must lie inside its own panel")


def _count_by_panel(layout: Layout, panel: Integers) -> Integers:
    counts = np.bincount(panel, minlength=len(layout))
    wrong = np.flatnonzero((counts < 3) | (counts > MOST_SCREWS_PER_PANEL))
    if wrong.size:
        name, count = layout.name[wrong[0]], counts[wrong[0]]
        raise _refusal(
            f"each panel needs 3 to {MOST_SCREWS_PER_PANEL} screws, but {name} has {count}. "
            "List every screw of the dish, and check the rings' start angles"
        )
    return counts


def _check_support(name: str, rows: Integers, x: Floats, y: Floats) -> None:
    """One panel's screws must be apart, and must span a plane."""
    twins = np.argwhere(np.triu(np.hypot(x[:, None] - x, y[:, None] - y) < _SAME_PLACE_M, 1))
    if twins.size:
        first, second = rows[twins[0]] + 1
        raise _refusal(f"screws {first} and {second} are in the same place, on panel {name}")
    if np.linalg.matrix_rank(np.c_[x - x.mean(), y - y.mean()], tol=_SAME_PLACE_M) < 2:
        raise _refusal(f"the screws of panel {name} lie on one line, so they cannot set its tilt")
