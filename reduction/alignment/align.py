"""The alignment stage: remove the known phase, then fit piston, pointing and the feed's offsets."""

from typing import Any

import numpy as np

from reduction.alignment.feed_phase import feed_phase
from reduction.alignment.masking import valid_pixels
from reduction.alignment.perfect import PerfectDish
from reduction.alignment.results import Alignment, AlignmentTerm
from reduction.alignment.search import search_alignment
from reduction.alignment.sign import focus_evidence, sign_evidence
from reduction.alignment.unwrapping import count_jumps, unwrap, wrapped
from reduction.arrays import Floats, Integers, sums_by
from reduction.fitting import solve_normal
from reduction.imaging.illumination import fit_illumination
from reduction.imaging.results import Aperture
from reduction.optics.lattice import step_of
from reduction.optics.misalignment import TERM_KEYS, misalignment_phase, misalignment_shapes
from reduction.optics.paths import Optics
from reduction.run import FeedPhaseTable
from reduction.settings import AlignmentSettings
from reduction.telescopes.description import Telescope

_BLOCKS = 8
"""Across the dish. Errors are taken as independent between such blocks, but not within them."""
_LEAST_COHERENCE = 0.3


def _standard_errors(shapes: Floats, weight: Floats, residual: Floats, block: Integers) -> Floats:
    """The cluster-robust errors of a weighted fit, which hold whatever the residual's correlation within a block."""
    pulls = np.stack([sums_by(block, shape * weight * residual) for shape in shapes])
    return np.linalg.norm(solve_normal((shapes * weight) @ shapes.T, pulls), axis=1)


def _terms(settings: AlignmentSettings, values: Floats, sigmas: Floats) -> tuple[AlignmentTerm, ...]:
    terms = []
    for key, value, sigma in zip(TERM_KEYS, values.tolist(), sigmas.tolist(), strict=True):
        described, choice = settings.options()[key], getattr(settings, key)
        mode: Any = choice if isinstance(choice, str) else "fixed"
        terms.append(AlignmentTerm(key, described.label, described.unit, mode, value, sigma if mode == "fit" else None))
    return tuple(terms)


def align(
    aperture: Aperture, optics: Optics, telescope: Telescope, table: FeedPhaseTable | None, settings: AlignmentSettings
) -> Alignment:
    """Split the aperture's phase. The fit is weighted by amplitude, which is the alignment that gives most gain."""
    x, y = aperture.mesh
    amplitude, measured = np.abs(aperture.field), np.angle(aperture.field)
    valid = valid_pixels(aperture, amplitude, telescope, settings.masks)
    own = feed_phase(table, optics, x, y)
    known = optics.known_phase(x, y) + own
    choices = [getattr(settings, key) for key in TERM_KEYS]
    free = np.array([choice == "fit" for choice in choices])
    start = np.array([0.0 if isinstance(choice, str) else choice for choice in choices])

    # The map is padded, so about one pixel for each resolution element holds all that it knows.
    few = tuple(
        slice(None, None, max(int(aperture.resolution_m / step_of(a) + 0.6), 1)) for a in (aperture.y, aperture.x)
    )
    few_x, few_y, weight = x[few].copy(), y[few].copy(), (amplitude * valid)[few]
    shapes = misalignment_shapes(optics, few_x, few_y)
    field = weight * np.exp(1j * (measured - known)[few])
    values, _ = search_alignment(optics, field, few_x, few_y, shapes, start, free)
    evidence, reason = sign_evidence(optics, weight * np.exp(1j * (measured - own)[few]), few_x, few_y, shapes)

    fitted = misalignment_phase(optics, x, y, values)
    light = fit_illumination(weight[weight > 0], few_x[weight > 0], few_y[weight > 0], telescope.radius_m)
    perfect = PerfectDish(optics, light, values).image(aperture, telescope)
    known += valid * wrapped(np.angle(perfect) - (known - own + fitted))
    if evidence == "unknown" and aperture.counterfocused is not None and not aperture.problem:
        ours, other = (each[few] / perfect[few] for each in (aperture.field, aperture.counterfocused))
        evidence, reason = focus_evidence(ours, other, weight > 0)
    total = fitted + unwrap(wrapped(measured - known - fitted), amplitude, valid)
    sigmas = np.zeros(len(values))
    if free.any():
        basis, flat_weight = shapes[free].reshape(free.sum(), -1), weight.ravel()
        for _ in range(3):
            residual = (total[few] - misalignment_phase(optics, few_x, few_y, values)).ravel()
            values[free] += solve_normal((basis * flat_weight) @ basis.T, basis @ (flat_weight * residual))
        column, row = (((each - each.min()) * _BLOCKS / telescope.diameter_m).astype(int) for each in (few_x, few_y))
        sigmas[free] = _standard_errors(basis, flat_weight, residual, (row * 2 * _BLOCKS + column).ravel())
        fitted = misalignment_phase(optics, x, y, values)
    phase = total - fitted
    coherence = float(abs(np.sum(weight * np.exp(1j * phase[few]))) / weight.sum())

    warnings = []
    if evidence == "wrong":
        warnings.append(
            f"THE PHASE SIGN LOOKS WRONG: {reason}. With the wrong sign the map is turned by 180° and every screw goes "
            "the wrong way. Change phase_sign before you use this result."
        )
    elif not aperture.problem and count_jumps(phase, valid) > 2 * len(phase):
        warnings.append("The phase is too rough or noisy to unwrap safely. Errors may be off by half a wavelength.")
    elif not aperture.problem and coherence < _LEAST_COHERENCE and free.all():
        warnings.append(
            f"The aperture is only {coherence:.2f} coherent after alignment. Unless the dish is badly out of shape, "
            "check transmitter_distance_m, the defocus and receiver."
        )
    if optics.has_parallax and telescope.rotation_centre_z_m is None:
        warnings.append("The telescope gives no rotation_centre_z_m, so parallax was taken about the vertex.")
    return Alignment(
        terms=_terms(settings, values, sigmas),
        valid=valid,
        amplitude=amplitude / np.percentile(weight[weight > 0], 99),
        perfect=PerfectDish(optics, light, values),
        known_phase=known,
        fitted_phase=fitted,
        phase=np.where(valid, phase, np.nan),
        coherence=coherence,
        sign_evidence=evidence,
        warnings=tuple(warnings),
    )
