"""The large-scale shape of the surface, as Zernike terms."""

from math import comb

import numpy as np

from reduction.arrays import Floats
from reduction.fitting import solve_normal
from reduction.surface.results import ZernikeTerm

_HIGHEST_ORDER = 5
_NAMES = {
    (0, 0): "piston", (1, 1): "tilt", (2, 0): "defocus", (2, 2): "astigmatism", (3, 1): "coma", (3, 3): "trefoil",
    (4, 0): "spherical", (4, 2): "secondary astigmatism", (4, 4): "quadrafoil", (5, 1): "secondary coma",
    (5, 3): "secondary trefoil", (5, 5): "pentafoil",
}  # fmt: skip


def zernike(n: int, m: int, position: np.ndarray) -> Floats:
    """Z(n, m) at x + jy on the unit disc, with unit rms. m < 0 is the sine term."""
    depth = (n - abs(m)) // 2
    powers = [(-1) ** k * comb(n - k, k) * comb(n - 2 * k, depth - k) for k in range(depth + 1)]
    turn = position ** abs(m)
    radial = np.polyval(powers, position.real**2 + position.imag**2)
    return np.sqrt((n + 1) * (2 if m else 1)) * radial * (turn.imag if m < 0 else turn.real)


def fit_zernikes(error_m: Floats, x: Floats, y: Floats, radius_m: float) -> tuple[ZernikeTerm, ...]:
    """A plain least-squares fit to the pixels that are not NaN."""
    seen = np.isfinite(error_m)
    position = (x[seen] + 1j * y[seen]) / radius_m
    orders = [(n, m) for n in range(_HIGHEST_ORDER + 1) for m in range(-n, n + 1, 2)]
    basis = np.stack([zernike(n, m, position) for n, m in orders])
    coefficients = solve_normal(basis @ basis.T, basis @ error_m[seen])
    return tuple(
        ZernikeTerm(n, m, _NAMES[n, abs(m)] + ("" if not m else " (sin)" if m < 0 else " (cos)"), float(value))
        for (n, m), value in zip(orders, coefficients, strict=True)
    )
