"""The width of the legs' shadows, as measured. Telescope files often only estimate it."""

from dataclasses import replace

import numpy as np

from reduction.arrays import Floats
from reduction.results import Reduction
from reduction.telescopes.description import Legs, Telescope
from reduction.telescopes.shadows import is_lit, under_legs

_ROUNDS = 3
_TRIAL = 0.2
_WORTH_CHANGING = 0.08
"""Both in resolution elements."""


def _widened(telescope: Telescope, extra_m: float) -> Telescope:
    legs = telescope.legs
    widening = tuple((radius, max(width + extra_m, 0.0)) for radius, width in legs.widening_m)
    return replace(telescope, legs=Legs(legs.angles_deg, max(legs.width_m + extra_m, 0.0), widening))


def with_measured_legs(maps: Reduction) -> Telescope:
    """The telescope, with all its legs widened or narrowed alike until a perfect dish's shadows match the map's."""
    telescope, aperture, element = maps.telescope, maps.aperture, maps.aperture.resolution_m
    x, y = aperture.mesh
    near = under_legs(telescope.legs, x, y, 2.5 * element) & is_lit(replace(telescope, legs=Legs()), x, y, element)
    if not near.any():
        return telescope

    def shadows(extra_m: float) -> Floats:
        return np.abs(maps.alignment.perfect.image(aperture, _widened(telescope, extra_m))[near])

    extra, seen = 0.0, maps.alignment.amplitude[near]
    for _ in range(_ROUNDS):
        model = shadows(extra)
        design = np.stack([model, (shadows(extra + _TRIAL * element) - model) / _TRIAL], 1)
        (scale, slope), *_ = np.linalg.lstsq(design, seen)
        step = float(np.clip(slope / scale, -1, 1))
        error = np.std(seen - design @ (scale, slope)) * element / (x[0, 1] - x[0, 0]) / np.linalg.norm(design[:, 1])
        if abs(step) < max(_WORTH_CHANGING, 4 * error / abs(scale)):
            break
        extra = max(extra + step * element, -telescope.legs.width_m)
    return _widened(telescope, extra)
