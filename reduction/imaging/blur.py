"""Equation 22: what the map shows of a field with sharp edges."""

from collections.abc import Callable

import numpy as np

from reduction.arrays import Complexes, Floats
from reduction.imaging.results import Aperture
from reduction.imaging.transform import flat_transform
from reduction.optics.fourier import nufft_plan
from reduction.optics.lattice import step_of
from reduction.optics.quadrature import dish_nodes
from reduction.telescopes.description import Telescope


def blurred(aperture: Aperture, telescope: Telescope, field: Callable[[Floats, Floats], np.ndarray]) -> Complexes:
    """F * b on the aperture's pixels, for F = `field(x, y)` on the lit part of the dish.

    A leading axis of the field is kept, for several fields at once.
    """
    l, m, wavelength = aperture.band.l, aperture.band.m, aperture.band.wavelength_m
    nodes = dish_nodes(telescope, wavelength / (2 * max(np.abs(l).max(), np.abs(m).max())))
    x, y = nodes.x[nodes.lit], nodes.y[nodes.lit]
    kx, ky = 2 * np.pi / wavelength * x, 2 * np.pi / wavelength * y
    strength = field(x, y) * nodes.area[nodes.lit] * np.exp(1j * (kx * l[len(l) // 2] + ky * m[len(m) // 2]))
    plan = nufft_plan(1, (len(m), len(l)), 1, 1e-4, ky * step_of(m), kx * step_of(l))
    weights = aperture.band.weights / wavelength**2
    maps = [
        flat_transform(plan.execute(each) * weights, l, m, wavelength, aperture.x, aperture.y)
        for each in np.atleast_2d(strength)
    ]
    return np.stack(maps) if strength.ndim > 1 else maps[0]
