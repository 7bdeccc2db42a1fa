"""How far the reduction of the open run has got."""

from dataclasses import dataclass

from reduction.calibration.beam import Beam
from reduction.results import Reduction


@dataclass(frozen=True, eq=False)
class Outcome:
    """The latest results, and whether they can be relied on."""

    reduction: Reduction | None = None
    beam: Beam | None = None
    """The reduction's own, or the samples alone if a later stage refused them."""
    stale: bool = False
    """The inputs have changed since these results were made."""
    working: bool = False
    cancelled: bool = False
    error: str = ""
    error_key: str | None = None

    @property
    def exportable(self) -> bool:
        reduction = self.reduction
        return reduction is not None and reduction.final and not self.stale and not reduction.aperture.problem

    @property
    def convention_looks_wrong(self) -> bool:
        """The data contradict the phase sign, or the marker shows under another sign or orientation."""
        if (reduction := self.reduction) is None:
            return False
        return reduction.alignment.sign_evidence == "wrong" or bool(reduction.surface.convention.suggestion)
