"""How large each panel shape is expected to be."""

import numpy as np

from reduction.arrays import Complexes, Floats
from reduction.panels.shapes import MODEL_SHAPES, SHAPES, panel_normals, panel_sums
from reduction.panels.solver.problem import Problem
from reduction.panels.solver.residuals import residual_image
from reduction.panels.solver.state import State
from reduction.panels.survey import Survey

PLANE = MODEL_SHAPES["plane"]

_CLEARLY_WARPED = 0.6
"""Warps are fitted once their variance is this share of what noise alone would give them."""


def fit_image(problem: Problem, state: State, image: Complexes, shapes: int) -> Floats:
    """(panels, 6): the change in the first `shapes` shapes that a residual image calls for, each panel on its own."""
    amplitude, count = state.amplitude.real, problem.panel_count
    weight = amplitude * problem.nodes.area
    normals = panel_normals(problem.panel, problem.shapes[:shapes], amplitude * weight, count)
    sums = panel_sums(problem.panel, problem.shapes[:shapes] * (image.imag * weight), count)
    # The damping matters only to a panel that is mostly hidden.
    normals += (0.01 * normals[:, :1, :1] + 1e-9 * normals.max()) * np.eye(shapes)
    change = np.zeros((count, SHAPES))
    change[:, :shapes] = np.linalg.solve(normals, sums[..., None])[..., 0]
    return change


def warp_variance(problem: Problem, state: State, image: Complexes, survey: Survey) -> Floats:
    """The variance of twist, bulge and saddle among the panels, beyond what the same residual gives when scrambled."""
    scrambled = state.residual * np.exp(2j * np.pi * np.random.default_rng(0).random(len(state.residual)))
    found, chance = (
        np.mean(fit_image(problem, state, each, SHAPES)[survey.measured, PLANE:] ** 2, axis=0)
        for each in (image, residual_image(problem, state, scrambled))
    )
    return np.maximum(found - chance, 0) * (found.sum() > (1 + _CLEARLY_WARPED) * chance.sum())


def prior_variance(survey: Survey, warps: Floats, surface_rms_m: float, wavelength: float) -> Floats:
    """(panels, shapes to fit). What the screws will mend is left all but free, so that no move is shrunk.

    The other shapes are fitted too where they show: otherwise a warped panel that is partly hidden looks tilted.
    """
    loose = max(wavelength / 4, 10 * surface_rms_m) ** 2
    tight = (1e-5 * wavelength) ** 2
    others = np.r_[np.full(PLANE, max(surface_rms_m, wavelength / 100) ** 2), np.maximum(warps, tight)]
    shapes = SHAPES if warps.any() else max(PLANE, survey.mendable.sum(1).max())
    return np.where(survey.mendable, loose, others)[:, :shapes]
