"""The five effects that section III of the memo lists, each turned into a surface error.

Each function gives metres rms for one unit of its plan field, in the measure of equation 30: nothing is fitted out.
"""

import math
from dataclasses import dataclass

import numpy as np

from reduction.arrays import Floats
from reduction.planning.grid import Grid
from reduction.planning.patterns import dish_pattern, dish_rings, illumination
from reduction.planning.plan import Plan
from reduction.planning.timing import Timing

DRIFT_TIME_S = 60.0
"""The time over which a plan's drifts are stated."""
TOLERATED_SHARE = 1 / 3
"""An independent error of a third of the target raises the total by 5 %."""
_PANELS_ACROSS = 10
_DRIFT_REACH = 12.0
_DRIFT_PIXELS = 32


@dataclass(frozen=True)
class Effect:
    """One line of the budget."""

    key: str
    """The plan's field that gives its size."""
    error_m: float
    tolerance: float | None
    """The size, in that field's unit, at which the error is `TOLERATED_SHARE` of the target. None if no size is."""


def error_budget(plan: Plan, grid: Grid, timing: Timing, target_m: float) -> tuple[Effect, ...]:
    """Every effect, in the memo's order."""
    offset, count = grid.rings
    beam = dish_pattern(plan, offset)
    gain, phase = drift_errors(plan, grid, timing)
    per_unit = {
        "gain_drift_percent": gain,
        "phase_drift_deg": phase,
        "reference_error_percent": reference_error(plan, grid, beam),
        "saturation_percent": saturation_error(plan, beam, count),
        "pointing_arcsec": pointing_error(plan),
        "surface_change_um": surface_change_error(),
    }
    return tuple(
        Effect(key, error * getattr(plan, key), TOLERATED_SHARE * target_m / error if error > 1e-15 else None)
        for key, error in per_unit.items()
    )


def drift_errors(plan: Plan, grid: Grid, timing: Timing) -> tuple[float, float]:
    """Item 1, for 1 % of gain and for 1° of phase. The constant phase that drift leaves is not counted.

    A row crosses the main beam quickly, so each row near it has one gain, and adds its own share of the field.
    """
    near = np.abs(grid.axis) <= min(_DRIFT_REACH, 48 * grid.sampling)
    axis = grid.axis[near]
    pixel = (np.arange(_DRIFT_PIXELS) + 0.5) / _DRIFT_PIXELS * 2 - 1
    radius = np.hypot(*np.meshgrid(pixel, pixel))
    wave = np.exp(-1j * np.pi * np.outer(axis, pixel))
    offsets, place = np.unique(np.hypot(*np.meshgrid(axis, axis)), return_inverse=True)
    along_rows = dish_pattern(plan, offsets)[place] @ wave * (np.pi / 4 * grid.sampling**2)
    shares = (wave[:, :, None] * along_rows[:, None, :])[:, radius < 1]
    field = illumination(plan, radius[radius < 1])
    covariance = _drift_covariance(timing.row_start_s[near] + timing.sample_interval_s * grid.side / 2, timing)

    def surface_error(phases: Floats) -> float:
        phases = phases - np.outer(phases @ field / (field @ field), field)
        variance = np.sum(covariance * (phases @ phases.T)) / len(field)
        return plan.wavelength_m / (4 * math.pi) * math.sqrt(max(variance, 0.0))

    return 0.01 * surface_error(shares.imag), math.radians(1) * surface_error(shares.real)


def _drift_covariance(time_s: Floats, timing: Timing) -> Floats:
    """Of a unit random walk at these times, once straight lines between the boresight visits are taken out."""
    visits = timing.visit_start_s
    if not len(visits):
        return np.minimum.outer(time_s, time_s) / DRIFT_TIME_S
    span = np.clip(np.searchsorted(visits, time_s) - 1, 0, len(visits) - 2)
    since = time_s - visits[span]
    bridge = np.minimum.outer(since, since) - np.outer(since, since / np.diff(visits)[span])
    return bridge * np.equal.outer(span, span) / DRIFT_TIME_S


def reference_error(plan: Plan, grid: Grid, beam: Floats) -> float:
    """Item 2, for 1 % at the map's edge. `beam` is the dish's pattern on `grid.rings`.

    The phase error turns sidelobes into a ripple, half of which falls on the dish. The amplitude error rescales the
    fine detail of the surface, whose spectrum is taken as that of steps between panels a tenth of the dish across.
    """
    offset, count = grid.rings
    error = 0.01 * (offset / grid.edge) ** 2
    ripple = (math.pi / 8) * grid.sampling**2 * np.sum(count * (beam * error) ** 2)
    spectrum = count * (1 + (2 * offset / _PANELS_ACROSS) ** 2) ** -1.5
    rescaled = np.average(error**2, weights=spectrum)
    return math.sqrt((plan.wavelength_m / (4 * math.pi)) ** 2 * ripple + (plan.surface_rms_um * 1e-6) ** 2 * rescaled)


def saturation_error(plan: Plan, beam: Floats, count: Floats) -> float:
    """Item 3, for 1 %. Compressing the main beam lowers the mean field, so that every bump looks that much taller."""
    return 0.01 * plan.surface_rms_um * 1e-6 * float(np.average(beam**2, weights=count * beam**2))


def pointing_error(plan: Plan) -> float:
    """Item 4, for 1″ on each axis: Δz = (√π/16) s σ_p D if the illumination is uniform.

    A sample is wrong by σ_p |∇h|. Parseval's theorem turns the sum of its squares into the mean of r²F².
    """
    radius, area = dish_rings()
    spread = math.sqrt(2 * area @ (radius * illumination(plan, radius)) ** 2)
    return math.sqrt(math.pi) / 16 * plan.sampling * math.radians(1 / 3600) * plan.diameter_m * spread


def surface_change_error() -> float:
    """Item 5, for 1 µm. The main beam is crossed at mid-run, so the map misses half of a steady, smooth change."""
    return 0.5e-6
