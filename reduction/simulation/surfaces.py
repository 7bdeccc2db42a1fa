"""Made-up dishes and surfaces. A surface is (panels, 3): each panel's error a + bx + cy, in metres."""

import numpy as np

from reduction.arrays import Floats
from reduction.planning.plan import Plan
from reduction.telescopes.description import Panels, Telescope
from reduction.telescopes.layout import Layout

LARGEST_SEED = 2**31 - 1
_GENERIC_RADII = (0.08, 0.4, 0.7, 1.0)
_GENERIC_COUNTS = (8, 16, 24)


def generic_dish(plan: Plan) -> Telescope:
    """A dish of the plan's size with three rings of panels, for rehearsing a plan that names no telescope."""
    radii = tuple(share * plan.diameter_m / 2 for share in _GENERIC_RADII)
    return Telescope(
        name=f"Generic {plan.diameter_m:g} m dish",
        diameter_m=plan.diameter_m,
        focal_length_m=plan.focal_ratio * plan.diameter_m,
        blockage_radius_m=radii[0],
        panels=Panels(radii, _GENERIC_COUNTS, (0.0, 0.0, 0.0), screw_inset_m=plan.diameter_m / 240, illustrative=True),
        assumptions="Only the diameter and focal length are from the plan. The rest is made up.",
    )


def random_planes(layout: Layout, rms_m: float, rng: np.random.Generator) -> Floats:
    """Each panel raised and tilted at random, with about half of the variance in its height."""
    height, radial, across = rng.normal(size=(3, len(layout))) * [[1], [0.5**0.5], [0.5**0.5]]
    depth, width = layout.depth_m, layout.width_m
    scale = rms_m / np.sqrt(np.average(height**2 + radial**2 + across**2, weights=depth * width))
    slope = np.sqrt(12) * (radial / depth + 1j * across / width) * np.exp(1j * layout.middle_rad)
    return scale * _planes(layout, height, slope.real, slope.imag)


def astigmatic_planes(layout: Layout, rms_m: float) -> Floats:
    """The panels of a dish that sags as x² - y², as gravity bends one."""
    x, y = layout.centre
    scale = rms_m * np.sqrt(6) / layout.outer_m.max() ** 2
    return scale * _planes(layout, x * x - y * y, 2 * x, -2 * y)


def _planes(layout: Layout, height: Floats, slope_x: Floats, slope_y: Floats) -> Floats:
    x, y = layout.centre
    return np.stack([height - slope_x * x - slope_y * y, slope_x, slope_y], axis=1)
