"""Linear least squares."""

import numpy as np

from reduction.arrays import Floats


def solve_normal(normal: Floats, right: Floats) -> Floats:
    """Solve normal equations whose unknowns differ widely in scale, and may be degenerate."""
    scale = 1 / np.sqrt(np.maximum(normal.diagonal(), 1e-300))
    return (scale[:, None] * np.linalg.pinv(normal * np.outer(scale, scale), 1e-12, hermitian=True) * scale) @ right
