"""A first alignment that needs no unwrapping.

However many turns the phase makes across the dish, its change between near pixels is small. The terms are fitted to
those changes, and then to the changes over longer and longer baselines, each of which the last fit has made safe.
"""

import numpy as np

from reduction.arrays import Booleans, Complexes, Floats
from reduction.fitting import solve_normal
from reduction.optics.misalignment import misalignment_phase
from reduction.optics.paths import Optics


def search_alignment(
    optics: Optics, field: Complexes, x: Floats, y: Floats, shapes: Floats, start: Floats, free: Booleans
) -> tuple[Floats, float]:
    """The six values, and the coherence that they leave. `field` is zero where masked; only `free` terms change."""
    values = start.copy()
    sloping = free & (np.arange(len(free)) > 0)
    shapes = shapes[sloping]

    def residual() -> Complexes:
        return field * np.exp(-1j * misalignment_phase(optics, x, y, values))

    baseline = 1
    while sloping.any() and baseline < min(field.shape) / 2:
        left = residual()
        normal, right = np.zeros((sloping.sum(),) * 2), np.zeros(sloping.sum())
        near, far, every = slice(-baseline), slice(baseline, None), slice(None, None, 1 + baseline // 3)
        for first, second in (((near, every), (far, every)), ((every, near), (every, far))):
            change = (left[second] * left[first].conj()).ravel()
            slopes = (shapes[:, *second] - shapes[:, *first]).reshape(len(right), -1)
            weighted = slopes * np.abs(change)
            normal += weighted @ slopes.T
            right += weighted @ np.angle(change)
        values[sloping] += solve_normal(normal, right)
        baseline *= 3

    total = residual().sum()
    if free[0]:
        values[0] += np.degrees(np.angle(total))
    return values, float(abs(total) / np.abs(field).sum())
