"""What either solver hands on."""

from dataclasses import dataclass

from reduction.arrays import Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """The shape of every panel, in metres."""

    coefficients: Floats
    """(panels, 6), of the shapes in `reduction.panels.shapes`."""
    covariance: Floats
    """(panels, 6, 6), from noise and misfit together."""
    scatter: Floats
    """For each panel, the rms of what its model leaves, noise included."""
    warnings: tuple[str, ...] = ()
