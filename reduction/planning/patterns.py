"""The ideal dish's illumination and beam, and the reference beam.

Radii on the dish are fractions of its radius. Offsets on the sky are in λ/D.
"""

import numpy as np

from reduction.arrays import Floats
from reduction.planning.bessel import bessel
from reduction.planning.plan import Plan


def _pedestal(plan: Plan) -> float:
    return 10 ** (-plan.edge_taper_db / 20)


def illumination(plan: Plan, radius: Floats) -> Floats:
    """F over its mean on the dish: a parabola on a pedestal, or with no taper the uniform field of equation 28."""
    pedestal = _pedestal(plan)
    return (pedestal + (1 - pedestal) * (1 - radius**2)) / ((1 + pedestal) / 2)


def dish_pattern(plan: Plan, offset: Floats) -> Floats:
    """Equation 32, h/h(0), with the term that a taper adds."""
    pedestal = _pedestal(plan)
    x = np.maximum(np.pi * offset, 1e-4)
    parabolic = (1 - pedestal) * 4 * bessel(2, x) / x**2 if plan.edge_taper_db else 0.0
    return (pedestal * 2 * bessel(1, x) / x + parabolic) / ((1 + pedestal) / 2)


def reference_gain(plan: Plan, offset: Floats) -> Floats:
    """h_r/h_r(0) of equation 18: a Gaussian voltage pattern, or 1 for a reference that does not turn with the dish."""
    if plan.reference_beam_fwhm_deg is None:
        return np.ones(offset.shape)
    return 2 ** (-2 * (offset * plan.beamwidth / np.radians(plan.reference_beam_fwhm_deg)) ** 2)


def dish_rings() -> tuple[Floats, Floats]:
    """The radii of narrow rings, and each one's share of the area: the nodes for a mean over the dish."""
    radius = (np.arange(64) + 0.5) / 64
    return radius, radius / radius.sum()
