"""A forecast in words and tables: the same in the window, on the command line and on paper."""

import math
from dataclasses import dataclass
from itertools import product

from reduction.planning.forecast import Forecast
from reduction.planning.grid import Grid, side_for, size_limit
from reduction.planning.noise import integration_for, snr_average, snr_on_axis
from reduction.planning.plan import Plan
from reduction.planning.timing import timing_of
from reduction.planning.wording import duration_text, figure_text, micron_text


@dataclass(frozen=True)
class Table:
    """Rows of text under a title, and a remark. The first column names the row."""

    title: str
    headings: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    note: str = ""


HEADLINES = {
    "integration": ("Integrating time τ", "The time spent on each sample."),
    "accuracy": ("Accuracy Δz", "The rms noise of the surface map by equation 30, with nothing fitted out."),
    "resolution": ("Resolution Δ", "What the whole grid reaches: λ over the map's width."),
    "observing": ("Observing time", "With scanning, turnarounds, settling and boresight visits."),
    "samples": ("Samples K", "The whole grid that is observed."),
    "noise_ratio": ("σ_AV/σ₀", "The rms noise of all samples, by equation 11, over that of the sample on the axis."),
    "snr_average": ("M₀/σ_AV", "The on-axis signal over the rms noise of all samples. It sets the accuracy."),
    "snr_on_axis": ("M₀/σ₀", "The signal-to-noise ratio of the sample on the axis."),
}
"""The main results, each with its label and meaning."""


def headlines(forecast: Forecast) -> dict[str, str]:
    """The figure for each of `HEADLINES`."""
    return {
        "integration": duration_text(forecast.tau_s),
        "accuracy": micron_text(forecast.accuracy_m),
        "resolution": f"{figure_text(forecast.resolution_m)} m",
        "observing": duration_text(forecast.timing.total_s),
        "samples": f"{forecast.grid.samples:,}",
        "noise_ratio": figure_text(forecast.noise_ratio),
        "snr_average": figure_text(forecast.snr_average),
        "snr_on_axis": figure_text(forecast.snr_on_axis),
    }


def headline_table(forecast: Forecast) -> Table:
    rows = tuple((HEADLINES[key][0], text) for key, text in headlines(forecast).items())
    return Table("The run", (), rows, outline(forecast))


def outline(forecast: Forecast) -> str:
    """What to observe, and what will limit the result."""
    plan, grid = forecast.plan, forecast.grid
    step_deg = math.degrees(grid.sampling * plan.beamwidth)
    worst = max(forecast.effects, key=lambda effect: effect.error_m)
    limit = Plan.options()[worst.key].label if worst.error_m > forecast.accuracy_m else "Thermal noise"
    return (
        f"Observe {grid.side} × {grid.side} samples {figure_text(step_deg * 3600)}″ apart, a map "
        f"{figure_text(step_deg * grid.side)}° wide. {limit} limits the result; all errors together make "
        f"{micron_text(forecast.total_error_m)}."
    )


def time_table(forecast: Forecast) -> Table:
    timing = forecast.timing
    parts = {
        "Integrating, Kτ": timing.integration_s,
        "Moving between samples": timing.moving_s,
        "Settling": timing.settling_s,
        "Turnarounds": timing.turnarounds_s,
        f"Boresight visits ({len(timing.visit_start_s)})": timing.visits_s,
        "Total": timing.total_s,
    }
    if forecast.plan.scan == "continuous":
        del parts["Settling"]
    rows = tuple((name, duration_text(part), f"{100 * part / timing.total_s:.0f} %") for name, part in parts.items())
    return Table("Observing time", (), rows, _what_sets_the_time(forecast))


def _what_sets_the_time(forecast: Forecast) -> str:
    timing = forecast.timing
    if not timing.drive_limited:
        return "The noise, not the drive, sets the time."
    note = "The drive, not the noise, sets the time."
    if forecast.plan.scan == "continuous" and timing.sample_interval_s > 1.2 * forecast.tau_s:
        free_m = forecast.accuracy_m * math.sqrt(forecast.tau_s / timing.sample_interval_s)
        note += (
            f" Samples pass {duration_text(timing.sample_interval_s)} apart: integrating for all of that would reach "
            f"{micron_text(free_m)} in the same time."
        )
    return note


def accuracy_table(forecast: Forecast) -> Table:
    cases = {"Nothing fitted out (equation 30)": forecast.unaligned, "Alignment terms fitted out": forecast.aligned}
    rows = [(name, *map(micron_text, (each.dish_m, each.centre_m, each.rim_m))) for name, each in cases.items()]
    rows.append(("Scott and Ryle's on-axis estimate", micron_text(forecast.scott_ryle_m), "", ""))
    factor = figure_text((forecast.scott_ryle_m / forecast.accuracy_m) ** 2)
    note = f"Planning by Scott and Ryle's estimate would ask for {factor} times the integrating time"
    waste_s = forecast.scott_ryle_waste_s
    note += f", and waste {duration_text(waste_s)}." if waste_s > 1e-3 else ", but lengthen the run by nothing."
    if forecast.plan.edge_taper_db:
        note += f" Δz, {micron_text(forecast.accuracy_m)}, holds where the tapered illumination has its mean value."
    return Table("Noise in the surface map", ("", "Whole dish", "Centre", "Rim"), tuple(rows), note)


def receiver_table(forecast: Forecast) -> Table:
    needs = forecast.receiver
    attenuator = f"{needs.attenuator_db:.1f} dB" if forecast.plan.rows_per_visit else "none: no visits"
    rows = (
        ("Dynamic range", f"{needs.dynamic_range_db:.1f} dB", f"{needs.relieved_range_db:.1f} dB"),
        ("Quantizer", f"{needs.quantizer_bits} bits", f"{needs.relieved_bits} bits"),
        ("Relief: strongest sample over M₀", "1", f"{needs.relief:.3f}"),
        ("Attenuator for boresight visits", "none", attenuator),
    )
    return Table("Receiver", ("", "Every sample", "Centre given up"), rows, needs.alc_verdict)


def budget_table(forecast: Forecast) -> Table:
    rows = [("Thermal noise", "", micron_text(forecast.accuracy_m), "", "")]
    for effect in forecast.effects:
        option, size = Plan.options()[effect.key], getattr(forecast.plan, effect.key)
        unit = option.unit if option.unit in ("°", "″") else f" {option.unit}"
        tolerance = "any" if effect.tolerance is None else figure_text(effect.tolerance) + unit
        met = "yes" if effect.tolerance is None or size <= effect.tolerance else "NO"
        rows.append((option.label, figure_text(size) + unit, micron_text(effect.error_m), tolerance, met))
    rows.append(("Total", "", micron_text(forecast.total_error_m), "", ""))
    note = "An effect at its tolerance is a third of the thermal noise, and adds 5 % to the total."
    return Table("Error budget", ("", "Assumed", "Error", "Tolerance", "Met"), tuple(rows), note)


def table_a(forecast: Forecast) -> Table:
    """The memo's nine grids, each observed to the forecast's accuracy. Those that cannot be observed are left out."""
    plan, rows = forecast.plan, []
    for sampling, elements in product((1.0, 0.75, 0.5), (25, 50, 100)):
        grid = Grid(side_for(elements, sampling), sampling)
        if grid.side <= size_limit(plan.with_values({"sampling": sampling})).side:
            tau_s = integration_for(plan, grid, forecast.accuracy_m)
            average, on_axis = snr_average(plan, grid, tau_s), snr_on_axis(plan, tau_s)
            figures = (sampling, elements, grid.samples, on_axis / average, average, on_axis)
            times = (tau_s, grid.samples * tau_s, timing_of(plan, grid, tau_s).total_s)
            rows.append((*map(figure_text, figures), *map(duration_text, times)))
    headings = ("Sampling (λ/D)", "D/Δ", "K", "σ_AV/σ₀", "M₀/σ_AV", "M₀/σ₀", "τ", "Kτ", "Observing time")
    note = f"The memo's grids on this dish, link and drive, each to an accuracy of {micron_text(forecast.accuracy_m)}."
    return Table("Table A for this system", headings, tuple(rows), note)
