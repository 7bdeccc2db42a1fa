"""Using the empty field outside the dish to test the samples near the main beam.

The beam of a finite dish is band-limited, so oversampled data are partly redundant. Whatever is wrong with some samples
(a gain, a clipped value, a shifted position) shows as power that no field on the dish could have made.
"""

import numpy as np

from reduction.arrays import Booleans, Floats, Integers
from reduction.calibration.reference import airy

_REACH = 9.0
"""In λ/D: far enough that the edge of the patch does not weaken the test at its centre."""
_CELL = 0.6
"""In λ/D. One sample is kept in each cell, which bounds the cost for densely sampled runs."""
_MARGIN = 1.04
"""The dish may look this much larger, through parallax and diffraction."""
_LEAK = 1e-5
"""Patterns that a field on the dish can make only this weakly count as impossible."""


def central_patch(l: Floats, m: Floats, beamwidth: float, peak: tuple[float, float], prefer: Floats) -> Integers:
    """Indices of a few hundred samples round the peak. In each small cell, the one with the highest `prefer`."""
    u, v = (l - peak[0]) / beamwidth, (m - peak[1]) / beamwidth
    near = np.flatnonzero(u * u + v * v < _REACH**2)
    near = near[np.argsort(-prefer[near], kind="stable")]
    cell = np.rint(u[near] / _CELL) + 1000 * np.rint(v[near] / _CELL)
    return near[np.unique(cell, return_index=True)[1]]


def outside_projector(l: Floats, m: Floats, beamwidth: float) -> Floats:
    """Π, such that y*Πy is the power in samples y that must come from outside the dish."""
    separation = np.hypot(l[:, None] - l, m[:, None] - m)
    return _LEAK * np.linalg.inv(airy(np.pi * _MARGIN * separation / beamwidth) + _LEAK * np.eye(len(l)))


def outside_power(projector: Floats, samples: np.ndarray) -> float:
    """y*Πy."""
    return float(samples.real @ projector @ samples.real + samples.imag @ projector @ samples.imag)


def predictor(projector: Floats, unknown: Booleans) -> Floats:
    """The matrix that gives the unknown samples from the others, by making the outside power least."""
    return -np.linalg.solve(projector[np.ix_(unknown, unknown)], projector[np.ix_(unknown, ~unknown)])
