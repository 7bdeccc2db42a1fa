"""From the panels' shapes to a move, an error and a note for every screw."""

import numpy as np

from reduction.arrays import Floats, Integers
from reduction.panels.estimate import Estimate
from reduction.panels.results import PanelFit, PanelFlag
from reduction.panels.shapes import shapes_at
from reduction.panels.survey import Survey
from reduction.surface.results import Surface

_MISFIT_SHARE = 0.5
"""A panel that does not have its model's shape has no one right setting: fits to different parts of it disagree at a
corner by about this share of the misfit's rms."""
_POOR_FIT = 3.0
"""Times the usual scatter about the fit."""
_NEAR_WRAP = 0.2
"""Wavelengths. At a quarter the phase wraps."""


def _note(flags: PanelFlag, model: str, visible: float, width: float) -> str:
    words = {
        PanelFlag.NOT_MEASURED: "not measured: leave alone",
        PanelFlag.SHADOWED: f"shadowed or masked ({visible:.0%} seen)",
        PanelFlag.UNDER_RESOLVED: f"under-resolved ({width:.1f} elements wide)",
        PanelFlag.SIMPLER_MODEL: f"fitted with {model} only",
        PanelFlag.POOR_FIT: "poor fit: inspect the panel",
        PanelFlag.MAY_BE_WRAPPED: "near a quarter wavelength: may be off by half a wavelength",
    }
    return "; ".join(text for flag, text in words.items() if flag in flags)


def _fit_flags(survey: Survey, left: Floats, error: Floats, adjustment: Floats, wavelength: float) -> Integers:
    panel, count = survey.pixels.panel, len(survey.layout)
    pixels = np.maximum(np.bincount(panel, minlength=count), 1)
    largest = np.zeros(count)
    np.maximum.at(largest, survey.layout.screws.panel, np.abs(adjustment))
    poor = (left > _POOR_FIT * np.median(left[survey.measured])) & (left > 0.25 * np.sqrt(np.mean(error**2)))
    steep = np.sqrt(np.bincount(panel, error**2, count) / pixels)
    return PanelFlag.POOR_FIT * poor | PanelFlag.MAY_BE_WRAPPED * (
        np.maximum(largest / 1.5, steep) > _NEAR_WRAP * wavelength
    )


def screw_table(survey: Survey, estimate: Estimate, surface: Surface, solver: str, wavelength: float) -> PanelFit:
    """A screw's move undoes its panel's fitted error at that screw."""
    layout, pixels, screws = survey.layout, survey.pixels, survey.layout.screws
    mendable = survey.mendable & survey.measured[:, None]
    shapes = shapes_at(layout, screws.panel, screws.x, screws.y).T * mendable[screws.panel]
    adjustment = -np.sum(shapes * estimate.coefficients[screws.panel], axis=1)
    variance = np.einsum("ni,nij,nj->n", shapes, estimate.covariance[screws.panel], shapes)
    sigma = np.sqrt(np.maximum(variance, 0) + (_MISFIT_SHARE * estimate.misfit[screws.panel]) ** 2)

    mended = np.where(np.isfinite(surface.error_m), 0.0, np.nan)
    mended[pixels.where] = np.einsum("sn,ns->n", pixels.shapes, (estimate.coefficients * mendable)[pixels.panel])
    flags = survey.flags
    if survey.measured.any():
        flags = flags | _fit_flags(survey, estimate.misfit, surface.error_m[pixels.where], adjustment, wavelength)
    flags = np.where(survey.measured, flags, survey.flags & ~PanelFlag.SIMPLER_MODEL.value)

    warnings = list(estimate.warnings)
    for flag, text in (
        (PanelFlag.NOT_MEASURED, "not measured, and given no moves"),
        (PanelFlag.UNDER_RESOLVED, "under-resolved (a wider map would help)"),
        (PanelFlag.SIMPLER_MODEL, "fitted with a simpler model than the one asked for"),
        (PanelFlag.MAY_BE_WRAPPED, "so far out that the phase may have wrapped"),
    ):
        if count := np.count_nonzero(flags & flag):
            warnings.append(f"Panels {text}: {count} of {len(layout)}. The table's notes name them.")
    panel_flags = tuple(PanelFlag(int(each)) for each in flags)
    unknown = np.where(survey.measured[screws.panel], 0, np.nan)
    return PanelFit(
        layout=layout,
        solver=solver,
        adjustment_m=adjustment + unknown,
        sigma_m=sigma + unknown,
        models=survey.models,
        flags=panel_flags,
        notes=tuple(map(_note, panel_flags, survey.models, survey.visible, survey.width)),
        mendable_m=mended,
        unmendable_m=surface.error_m - mended,
        warnings=tuple(warnings),
    )
