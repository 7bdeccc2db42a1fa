"""Single figures for a surface map."""

import numpy as np

from reduction.arrays import Floats
from reduction.run import SPEED_OF_LIGHT


def rms(error: Floats, weight: Floats | None = None) -> float:
    """rms about the mean of the pixels that are not NaN; NaN if there are none."""
    seen = np.isfinite(error)
    values, weights = error[seen], None if weight is None else weight[seen]
    if not values.size or (weights is not None and not weights.any()):
        return float("nan")
    return float(np.sqrt(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights)))


def ring_rms(error: Floats, radius_m: Floats, edges_m: tuple[float, ...]) -> tuple[float, ...]:
    """rms between each two edges; NaN if none of it is seen. It is about zero, so that a ring's own offset counts."""
    seen = np.isfinite(error)
    ring = np.searchsorted(edges_m, radius_m[seen])
    squares, counts = (np.bincount(ring, each, len(edges_m) + 1)[1:-1] for each in (error[seen] ** 2, None))
    return tuple(np.sqrt(squares / np.where(counts, counts, np.nan)).tolist())


def obliquity(radius_m: Floats, focal_length_m: float) -> Floats:
    """√(1 + r²/4f²): a normal error over half the path error that it makes."""
    return np.sqrt(1 + (radius_m / (2 * focal_length_m)) ** 2)


def ruze_rms(error_m: Floats, weight: Floats, radius_m: Floats, focal_length_m: float) -> float:
    """Half the weighted rms path error of a map of normal errors."""
    return rms(error_m / obliquity(radius_m, focal_length_m), weight)


def ruze_efficiency(ruze_rms_m: float, frequency_hz: Floats | float) -> Floats:
    """exp(-(4πε/λ)²): the share of the gain that the surface leaves."""
    return np.exp(-((4 * np.pi * ruze_rms_m * np.asarray(frequency_hz) / SPEED_OF_LIGHT) ** 2))
