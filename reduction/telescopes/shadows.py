"""The parts of the aperture that the blockage and the legs hide."""

import numpy as np

from reduction.arrays import Booleans, Floats
from reduction.telescopes.description import Legs, Telescope


def leg_width(legs: Legs, radius: Floats) -> Floats:
    """The width of a leg's shadow at each radius, in metres."""
    widths = np.array([legs.width_m, *(width for _, width in legs.widening_m)])
    return widths[np.searchsorted([start for start, _ in legs.widening_m], radius)]


def under_legs(legs: Legs, x: Floats, y: Floats, margin_m: float = 0.0) -> Booleans:
    """Whether each point is in a leg's shadow, or within `margin_m` of one."""
    width = leg_width(legs, np.hypot(x, y))
    reach = np.where(width > 0, width / 2 + margin_m, 0.0)
    hidden = np.zeros(reach.shape, bool)
    for angle in np.radians(legs.angles_deg):
        cos, sin = np.cos(angle), np.sin(angle)
        hidden |= (np.abs(y * cos - x * sin) < reach) & (x * cos + y * sin > 0)
    return hidden


def is_lit(telescope: Telescope, x: Floats, y: Floats, margin_m: float = 0.0) -> Booleans:
    """Whether each point is on the dish, and at least `margin_m` from its rim and from every shadow."""
    radius = np.hypot(x, y)
    nearest = telescope.blockage_radius_m + margin_m if telescope.blockage_radius_m > 0 else 0.0
    return (radius >= nearest) & (radius <= telescope.radius_m - margin_m) & ~under_legs(telescope.legs, x, y, margin_m)
