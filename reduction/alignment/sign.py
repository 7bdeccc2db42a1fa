"""What near-field or defocused data say about the sign of the phase.

The wrong sign conjugates the aperture, so the known phase is doubled instead of removed. What is left is either
incoherent or needs an unplanned defocus as large as twice the planned one.
"""

from typing import Literal

import numpy as np

from reduction.alignment.search import search_alignment
from reduction.arrays import Complexes, Floats
from reduction.optics.paths import Optics

Evidence = Literal["right", "wrong", "unknown"]

_LEAST_PHASE = 0.3
"""rms radians of known phase, below which the two signs look alike."""


def sign_evidence(optics: Optics, field: Complexes, x: Floats, y: Floats, shapes: Floats) -> tuple[Evidence, str]:
    """The verdict on `phase_sign` and its reason. `field` has the known phase in it, and is zero where masked."""
    known, seen = optics.known_phase(x, y), field != 0
    if known[seen].std() < _LEAST_PHASE:
        return "unknown", ""
    (ours, our_coherence), (other, other_coherence) = (
        search_alignment(optics, each * np.exp(-1j * known), x, y, shapes, np.zeros(6), np.ones(6, bool))
        for each in (field, field.conj())
    )
    if abs(np.log(our_coherence / other_coherence)) > 0.1 and max(our_coherence, other_coherence) > 0.3:
        reason = f"the aperture is {our_coherence:.2f} coherent as set, and {other_coherence:.2f} with the other sign"
        return "right" if our_coherence > other_coherence else "wrong", reason
    small, large = sorted((abs(ours[5]), abs(other[5])))
    if large > 3 * small and large * shapes[5][seen].std() > 2 * _LEAST_PHASE:
        reason = f"the focus is out by {ours[5]:.3g} mm as set, and by {other[5]:.3g} mm with the other sign"
        return "right" if abs(ours[5]) == small else "wrong", reason
    return "unknown", ""
