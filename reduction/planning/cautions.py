"""What an observer should know before trusting a forecast."""

import math

import numpy as np

from reduction.planning.forecast import Forecast
from reduction.planning.patterns import reference_gain
from reduction.planning.wording import duration_text, micron_text
from reduction.telescopes.description import Telescope
from reduction.telescopes.layout import layout_of

ELEMENTS_PER_PANEL = 2
"""Fewer than this across a panel cannot show its tilt."""
_LARGEST_PHASE_NOISE = 0.5


def plan_warnings(forecast: Forecast, telescope: Telescope | None = None) -> tuple[str, ...]:
    """Every warning that applies. Only a telescope with a panel layout can be checked against the resolution."""
    found = (
        _aliasing(forecast),
        _coarse_for_panels(forecast, telescope),
        _out_of_reference_beam(forecast),
        _near_field(forecast),
        _beyond_linear(forecast),
        _faster_than_bandwidth(forecast),
    )
    return tuple(text for text in found if text)


def _aliasing(forecast: Forecast) -> str:
    if forecast.plan.sampling < 1:
        return ""
    return (
        f"Aliasing: at {forecast.plan.sampling:g} λ/D the map has no room round the dish, so the rim folds onto the "
        "far side and a lost central sample cannot be recovered. Use 0.9 or less."
    )


def _coarse_for_panels(forecast: Forecast, telescope: Telescope | None) -> str:
    if telescope is None or telescope.panels is None:
        return ""
    layout = layout_of(telescope.panels)
    narrowest = float(np.minimum(layout.depth_m, layout.width_m).min())
    if forecast.resolution_m * ELEMENTS_PER_PANEL <= narrowest:
        return ""
    return (
        f"The resolution is too coarse for the panels of {telescope.name}: the narrowest is {narrowest:.2f} m across, "
        f"and needs {narrowest / ELEMENTS_PER_PANEL:.2f} m or finer to show its tilt."
    )


def _out_of_reference_beam(forecast: Forecast) -> str:
    corner = forecast.grid.edge * math.sqrt(2)
    loss_db = -20 * math.log10(reference_gain(forecast.plan, np.array([corner]))[0])
    if loss_db <= 3:
        return ""
    return (
        f"The map runs out of the reference beam: its corners, {math.degrees(corner * forecast.plan.beamwidth):.2f}° "
        f"off axis, are {loss_db:.0f} dB down. Dividing by the beam raises their noise, and any error in its shape."
    )


def _near_field(forecast: Forecast) -> str:
    plan = forecast.plan
    far_km = 2 * plan.diameter_m / plan.beamwidth / 1e3
    if plan.link != "eirp" or plan.range_km >= far_km:
        return ""
    return (
        f"The transmitter is nearer than 2D²/λ = {far_km:.3g} km. The forecast and the rehearsal take the feed as "
        "refocused, so that the beam has its far-field shape."
    )


def _beyond_linear(forecast: Forecast) -> str:
    phase = 4 * math.pi * forecast.unaligned.rim_m / forecast.plan.wavelength_m
    if phase <= _LARGEST_PHASE_NOISE:
        return ""
    return (
        f"Noise of {micron_text(forecast.unaligned.rim_m)} at the rim is too much phase for equation 29, which holds "
        "for small errors: the map would be worse than forecast. Integrate for longer."
    )


def _faster_than_bandwidth(forecast: Forecast) -> str:
    shortest_s = 1 / forecast.plan.bandwidth_hz
    if forecast.tau_s >= shortest_s:
        return ""
    return (
        f"The integrating time is under 1/B = {duration_text(shortest_s)}, faster than the receiver can follow. "
        "Integrate for at least that long."
    )
