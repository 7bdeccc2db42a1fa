"""A dish, field for field as its telescope file gives it. Angles are counterclockwise from +x, seen from the front.

Each record checks itself when it is made, so an instance is always a possible dish. Lists may be any sequence.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from reduction.errors import InputError
from reduction.telescopes.checks import check_keys, check_legs, check_panels, check_telescope, parse_fields
from reduction.telescopes.keys import DISH_KEYS, LEG_KEYS, PANEL_KEYS


@dataclass(frozen=True)
class Legs:
    """The shadows of the feed legs, each from the centre outward."""

    angles_deg: tuple[float, ...] = ()
    width_m: float = 0.0
    widening_m: tuple[tuple[float, float], ...] = ()
    """(radius, width) pairs in rising radius: beyond each radius the shadow has that width."""

    def __post_init__(self) -> None:
        parse_fields(self, LEG_KEYS)
        check_legs(self)


@dataclass(frozen=True)
class Panels:
    """Rings of panels and their screws."""

    ring_radii_m: tuple[float, ...]
    panels_per_ring: tuple[int, ...]
    first_edge_deg: tuple[float, ...]
    """Where panel 1 starts, for each ring. One angle given stands for all."""
    direction: Literal["counterclockwise", "clockwise"] = "counterclockwise"
    numbering: Literal["ring-panel", "letter", "sector", "serial"] = "ring-panel"
    screw_inset_m: float = 0.05
    centre_screw: bool = False
    screw_positions_m: tuple[tuple[float, float], ...] = ()
    """(x, y) of every screw on the dish. If given, it replaces the inset and the centre screw."""
    thread_pitch_mm: float | None = None
    steps_per_turn: float | None = None
    raising_turn: Literal["clockwise", "counterclockwise"] | None = None
    """The turn that moves a panel toward the focus, seen from the back."""
    illustrative: bool = False
    """The layout is made up. The window and every export must say so."""

    def __post_init__(self) -> None:
        parse_fields(self, PANEL_KEYS)
        if len(self.first_edge_deg) == 1:
            object.__setattr__(self, "first_edge_deg", self.first_edge_deg * len(self.panels_per_ring))
        check_panels(self)

    @property
    def sense(self) -> int:
        """+1 if the numbers run counterclockwise, else -1."""
        return 1 if self.direction == "counterclockwise" else -1


@dataclass(frozen=True)
class Telescope:
    """A paraboloid with its shadows and, if known, its panels. Those two may be given as mappings of their keys."""

    name: str
    diameter_m: float
    focal_length_m: float
    blockage_radius_m: float = 0.0
    magnification: float | None = None
    rotation_centre_z_m: float | None = None
    legs: Legs = field(default_factory=Legs)
    panels: Panels | None = None
    sources: str = ""
    assumptions: str = ""

    def __post_init__(self) -> None:
        for section, record in (("legs", Legs), ("panels", Panels)):
            given = getattr(self, section)
            if isinstance(given, Mapping):
                check_keys(given, f"under [{section}]")
                object.__setattr__(self, section, record(**given))
            elif not isinstance(given, record) and (given is not None or record is Legs):
                raise InputError(f"{section} must be a section, headed [{section}]")
        parse_fields(self, DISH_KEYS)
        check_telescope(self)

    @property
    def radius_m(self) -> float:
        return self.diameter_m / 2
