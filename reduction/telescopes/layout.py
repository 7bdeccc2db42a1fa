"""Where each panel and screw is. Panels are indexed from 0, inner ring first, in their numbering's direction."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from reduction.arrays import Floats, Integers
from reduction.errors import InputError
from reduction.telescopes.numbering import panel_names
from reduction.telescopes.screws import Screws, inset_screws, listed_screws

if TYPE_CHECKING:
    from reduction.telescopes.description import Panels

NO_PANEL = -1


@dataclass(frozen=True, eq=False)
class Layout:
    """Every panel of the dish. Arrays have one row a panel."""

    panels: Panels
    name: tuple[str, ...]
    ring: Integers
    """From 0."""
    inner_m: Floats
    outer_m: Floats
    middle_rad: Floats
    """The angle of the panel's centre line."""
    span_rad: Floats

    def __len__(self) -> int:
        return len(self.name)

    @cached_property
    def screws(self) -> Screws:
        return listed_screws(self) if self.panels.screw_positions_m else inset_screws(self)

    @property
    def centre(self) -> tuple[Floats, Floats]:
        """(x, y) of each panel's middle."""
        radius = (self.inner_m + self.outer_m) / 2
        return radius * np.cos(self.middle_rad), radius * np.sin(self.middle_rad)

    @property
    def depth_m(self) -> Floats:
        """Each panel's size along the radius."""
        return self.outer_m - self.inner_m

    @property
    def width_m(self) -> Floats:
        """Each panel's size across its middle, along the arc."""
        return self.span_rad * (self.inner_m + self.outer_m) / 2

    def index(self, name: str, key: str | None = None) -> int:
        """The panel with this name. `key` is the setting to blame if there is none."""
        names = [each.lower() for each in self.name]
        if name.lower() not in names:
            message = f"there is no panel {name!r}: they run from {self.name[0]} to {self.name[-1]}"
            raise InputError(f"{key}: {message}" if key else message, key)
        return names.index(name.lower())

    def beside(self, panel: int) -> tuple[int, int]:
        """The panels before and after this one in its ring."""
        counts, ring = self.panels.panels_per_ring, int(self.ring[panel])
        first = sum(counts[:ring])
        return first + (panel - first - 1) % counts[ring], first + (panel - first + 1) % counts[ring]

    def locate(self, x: Floats, y: Floats) -> Integers:
        """The panel under each point, or `NO_PANEL`."""
        return locate(self.panels, x, y)

    def off_middle(self, panel: Integers, x: Floats, y: Floats) -> Floats:
        """Each point's angle from its panel's centre line, counterclockwise, in radians."""
        return (np.arctan2(y, x) - self.middle_rad[panel] + np.pi) % (2 * np.pi) - np.pi

    def edge_distance(self, panel: Integers, x: Floats, y: Floats) -> Floats:
        """How far each point lies inside its panel, in metres."""
        radius = np.hypot(x, y)
        off_middle = np.abs(self.off_middle(panel, x, y))
        to_side = radius * np.sin(np.minimum(self.span_rad[panel] / 2 - off_middle, np.pi / 2))
        return np.minimum(to_side, np.minimum(radius - self.inner_m[panel], self.outer_m[panel] - radius))

    def outline(self, panel: int, points_per_arc: int = 9) -> tuple[Floats, Floats]:
        """(x, y) of a closed line round one panel."""
        arc = self.middle_rad[panel] + self.span_rad[panel] * np.linspace(-0.5, 0.5, points_per_arc)
        angle = np.r_[arc, arc[::-1], arc[0]]
        radius = np.r_[np.repeat([self.inner_m[panel], self.outer_m[panel]], points_per_arc), self.inner_m[panel]]
        return radius * np.cos(angle), radius * np.sin(angle)


def locate(panels: Panels, x: Floats, y: Floats) -> Integers:
    """The panel under each point, or `NO_PANEL`."""
    counts = np.array(panels.panels_per_ring)
    ring = np.searchsorted(panels.ring_radii_m, np.hypot(x, y), side="right") - 1
    on_dish = (ring >= 0) & (ring < len(counts))
    ring = np.clip(ring, 0, len(counts) - 1)
    turns = panels.sense * (np.arctan2(y, x) - np.radians(panels.first_edge_deg)[ring]) / (2 * np.pi)
    sector = np.floor(turns * counts[ring]).astype(int) % counts[ring]
    return np.where(on_dish, (np.cumsum(counts) - counts)[ring] + sector, NO_PANEL)


@lru_cache(maxsize=8)
def layout_of(panels: Panels) -> Layout:
    """Lay out the panels and screws of a description."""
    counts, radii = np.array(panels.panels_per_ring), np.array(panels.ring_radii_m)
    ring = np.repeat(np.arange(len(counts)), counts)
    place = np.concatenate([np.arange(count) for count in counts])
    span = 2 * np.pi / counts[ring]
    middle = np.radians(panels.first_edge_deg)[ring] + panels.sense * (place + 0.5) * span
    return Layout(panels, panel_names(panels), ring, radii[ring], radii[ring + 1], middle, span)
