"""Type names shared by the whole package."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]

Polygon = tuple[tuple[float, float], ...]
"""Corners in order; the last joins the first."""

Progress = Callable[[str, float], None]
"""Told what is being done and the fraction finished. It may raise `Cancelled`."""


def no_progress(step: str, fraction: float) -> None:
    """The `Progress` of a caller who is not watching."""
