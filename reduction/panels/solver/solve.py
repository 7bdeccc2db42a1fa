"""Weighted least squares for every panel at once.

A few rough steps image the residual and refit each panel, which undoes the blur between neighbours. The residual is then
small enough to learn the noise from, and Gauss-Newton steps with the full normal matrix finish the fit.
"""

import numpy as np

from reduction.alignment.search import solve_normal
from reduction.arrays import Complexes, Floats, Progress
from reduction.errors import InputError
from reduction.panels.estimate import Estimate
from reduction.panels.shapes import SHAPES, panel_sums
from reduction.panels.solver.normal_matrix import normal_matrix
from reduction.panels.solver.priors import PLANE, fit_image, prior_variance, warp_variance
from reduction.panels.solver.problem import Problem
from reduction.panels.solver.residuals import follow_amplitude, residual_image
from reduction.panels.solver.state import State, first_state, state_of
from reduction.panels.solver.weights import sample_weights
from reduction.panels.survey import Survey

MOST_UNKNOWNS = 9000

_ROUGH_STEPS = 4
_MOST_WEIGHINGS = 3
_MOST_STEPS = 15
_SETTLED = 0.01
"""The fit ends when a step lowers χ² by less than this for each unknown: a tenth of a standard error."""


def _rough_fit(problem: Problem, start: Floats, progress: Progress) -> tuple[State, Floats]:
    """The state, and the share of each sample's amplitude part that it has absorbed."""
    state, followed = first_state(problem, start), np.zeros(len(problem.value))
    for step in range(_ROUGH_STEPS):
        progress("Fitting the panels to the samples", 0.25 + 0.07 * step)
        image, amplitude = residual_image(problem, state, state.residual), state.amplitude
        # At first the residual is the panels' own error, which the amplitude must not soak up.
        if step:
            change, gain = follow_amplitude(problem, state, image)
            amplitude, followed = amplitude + change, followed + gain * (1 - followed)
        state = state_of(problem, state.coefficients + fit_image(problem, state, image, PLANE), amplitude)
    return state, followed


def _descend(
    problem: Problem, state: State, weight: Floats, covariance: Floats, prior: Floats, progress: Progress
) -> tuple[State, bool]:
    """Gauss-Newton steps until they no longer matter, and whether that point was reached."""
    count, shapes = prior.shape
    for _ in range(_MOST_STEPS):
        progress("Weighing the samples by their noise", 0.9)
        pull = (problem.radiator.adjoint(weight * state.residual) * state.field.conj()).imag * problem.nodes.area
        slope = 2 * panel_sums(problem.panel, problem.shapes[:shapes] * pull, count)
        slope -= state.coefficients[:, :shapes] / prior
        step = (covariance @ slope.ravel()).reshape(count, shapes)
        gain = float(np.sum(slope * step))
        if gain < _SETTLED * step.size:
            return state, True
        # The normal matrix is approximate for scattered samples, so the step's length comes from the exact model.
        change = problem.radiate(state.field * problem.phase_of(step))
        step *= gain / (2 * np.sum(weight * np.abs(change) ** 2) + np.sum(step**2 / prior))
        state = state_of(problem, state.coefficients + np.pad(step, ((0, 0), (0, SHAPES - shapes))), state.amplitude)
    return state, gain < 10 * _SETTLED * step.size


def _without_alignment(problem: Problem, state: State, covariance: Floats, shapes: int) -> tuple[Floats, Floats]:
    """Coefficients and each panel's covariance, less the part that looks like a fitted alignment term.

    No measurement can tell that part from pointing or focus, and no screw should be turned for it.
    """
    count, area = problem.panel_count, problem.nodes.area * ~problem.free
    coefficients, own = state.coefficients.copy(), np.zeros((count, SHAPES, SHAPES))
    own[:, :shapes, :shapes] = covariance.reshape(count, shapes, count, shapes)[np.arange(count), :, np.arange(count)]
    if len(problem.aligned):
        basis, weight = problem.shapes[:shapes], area * state.amplitude.real.clip(0)
        norm = np.maximum(panel_sums(problem.panel, basis**2 * area, count), 1e-300)
        as_panels = np.stack([panel_sums(problem.panel, basis * (t * area), count) / norm for t in problem.aligned], -1)
        overlap = np.stack([panel_sums(problem.panel, basis * (t * weight), count).ravel() for t in problem.aligned])
        measure = solve_normal((problem.aligned * weight) @ problem.aligned.T, overlap)
        coefficients[:, :shapes] -= as_panels @ (measure @ coefficients[:, :shapes].ravel())
        shared = measure @ covariance
        cross = as_panels @ shared.reshape(-1, count, shapes).transpose(1, 0, 2)
        own[:, :shapes, :shapes] += as_panels @ (shared @ measure.T) @ as_panels.mT - cross - cross.mT
    return coefficients, own


def _local_scatter(problem: Problem, state: State, image: Complexes, survey: Survey) -> tuple[Floats, Floats]:
    """Each panel's residual: its power relative to the whole dish's, and its rms in metres."""
    area = problem.nodes.area * (problem.nodes.lit & ~problem.free)
    signal = (state.amplitude.real * problem.shapes[0]) ** 2
    size, power, scale = panel_sums(
        problem.panel, area * np.stack([np.ones_like(area), image.imag**2, signal]), len(survey.layout)
    ).T
    # A few resolution elements of the dish's own level steady the figure for a small panel.
    steady, level = 5 / problem.density.sum(), max(power.sum() / size.sum(), 1e-300)
    return (power / level + steady) / (size + steady), np.sqrt(power / np.maximum(scale, 1e-300))


def fit_to_samples(
    problem: Problem, survey: Survey, start: Floats, surface_rms_m: float, progress: Progress
) -> Estimate:
    """The panels that best predict the samples, starting from the coefficients `start`."""
    if len(survey.layout) * max(PLANE, survey.mendable.sum(1).max()) > MOST_UNKNOWNS:
        raise InputError(f"{len(survey.layout)} panels are too many to solve together: set solver=map", "solver")
    state, followed = _rough_fit(problem, start * survey.measured[:, None], progress)
    image = residual_image(problem, state, state.residual)
    warps = warp_variance(problem, state, image, survey) * (len(survey.layout) * SHAPES <= MOST_UNKNOWNS)
    prior = prior_variance(survey, warps, surface_rms_m, problem.optics.wavelength)

    for _ in range(_MOST_WEIGHINGS):
        weight = sample_weights(problem, state, image, followed)
        normal = 2 * normal_matrix(problem, state.field, weight, prior.shape[1], progress)
        normal[np.diag_indices_from(normal)] += 1 / prior.ravel() + 1e-6 * normal.diagonal()
        covariance = np.linalg.inv(normal)
        before = np.sum(weight * np.abs(state.residual) ** 2)
        state, settled = _descend(problem, state, weight, covariance, prior, progress)
        image = residual_image(problem, state, state.residual)
        if np.sum(weight * np.abs(state.residual) ** 2) > 0.8 * before:
            break
        change, gain = follow_amplitude(problem, state, image)
        state, followed = (
            state_of(problem, state.coefficients, state.amplitude + change),
            followed + gain * (1 - followed),
        )
        image = residual_image(problem, state, state.residual)

    coefficients, own = _without_alignment(problem, state, covariance, prior.shape[1])
    relative, scatter = _local_scatter(problem, state, image, survey)
    unmended = np.sum((coefficients * ~survey.mendable) ** 2, axis=1)
    warnings = () if settled else ("The panel solver did not settle. Compare its table with that of solver=map.",)
    return Estimate(
        coefficients, own * np.maximum(relative, 0.7)[:, None, None], np.sqrt(scatter**2 + unmended), warnings
    )
