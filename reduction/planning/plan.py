"""What an observer chooses or knows before a run. The defaults are the memo's 12 m example."""

import math
from dataclasses import dataclass
from typing import Any, Self

from reduction.errors import InputError
from reduction.options import Options, option
from reduction.telescopes.description import Telescope


def _number(default: float | None, label: str, unit: str, low: float, high: float, help: str) -> Any:
    return option(default, "number", label, help, unit=unit, low=low, high=high)


@dataclass(frozen=True)
class Plan(Options):
    """Each field is named, and measured, as its key in a plan file and its command-line flag."""

    solve_for: str = option(
        "time", "choice", "Solve for",
        "Time: the integrating time that reaches an accuracy. Accuracy: what an integrating time reaches. "
        "Resolution: the finest that reaches an accuracy within a time budget.",
        choices=("time", "accuracy", "resolution"),
    )  # fmt: skip
    sampling: float = _number(
        0.75, "Sampling interval", "λ/D", 0.1, 2, "The spacing s of the grid. Below 1 the map has room round the dish."
    )
    resolution_m: float = _number(0.24, "Resolution", "m", 1e-4, 500, "The finest detail Δ wanted on the dish.")
    accuracy_um: float = _number(
        20.0, "Accuracy wanted", "µm", 0.01, 1e5, "The rms noise Δz of the surface map, by equation 30."
    )
    integration_ms: float = _number(3.0, "Integrating time", "ms", 1e-6, 1e7, "The time τ spent on each sample.")
    time_budget_min: float = _number(
        20.0, "Time budget", "min", 0.01, 1e5, "The longest that the run may take, overheads included."
    )

    diameter_m: float = _number(12.0, "Diameter", "m", 0.1, 1000, "The dish's diameter D.")
    focal_ratio: float = _number(0.42, "Focal ratio", "f/D", 0.1, 5, "It shapes the alignment terms.")
    wavelength_mm: float = _number(8.0, "Wavelength", "mm", 0.03, 10_000, "The transmitter's wavelength λ.")
    edge_taper_db: float = _number(
        0.0, "Edge taper", "dB", 0, 30, "How far the illumination falls from the centre to the rim. 0 is uniform."
    )
    reference_beam_fwhm_deg: float | None = _number(
        None, "Reference beam FWHM", "°", 1e-3, 180,
        "Power FWHM of a reference horn that turns with the dish. If empty, the reference is constant, as in the memo.",
    )  # fmt: skip

    link: str = option(
        "cn0", "choice", "Link given as",
        "cn0: the carrier-to-noise density of each channel. eirp: the transmitter, range, antennas and temperatures.",
        choices=("cn0", "eirp"),
    )  # fmt: skip
    main_cn0_dbhz: float = _number(
        86.5, "Main C/N₀", "dB-Hz", -30, 250, "Of the dish, on axis. The default is inferred from the memo's Table A."
    )
    reference_cn0_dbhz: float = _number(
        50.5, "Reference C/N₀", "dB-Hz", -30, 250,
        "Of the reference antenna, on axis. The default is inferred from the memo's Table A.",
    )  # fmt: skip
    eirp_dbw: float = _number(37.0, "EIRP", "dBW", -120, 120, "The transmitter's power times its gain toward the dish.")
    range_km: float = _number(38_000.0, "Range", "km", 0.001, 1e10, "The distance to the transmitter.")
    reference_diameter_m: float = _number(0.19, "Reference diameter", "m", 0.001, 1000, "Of the reference antenna.")
    main_efficiency: float = _number(0.6, "Main efficiency", "", 0.001, 1, "The dish's aperture efficiency.")
    reference_efficiency: float = _number(
        0.6, "Reference efficiency", "", 0.001, 1, "The reference antenna's aperture efficiency."
    )
    main_temperature_k: float = _number(3000.0, "Main Tsys", "K", 1, 1e7, "System temperature of the dish's channel.")
    reference_temperature_k: float = _number(
        3000.0, "Reference Tsys", "K", 1, 1e7, "System temperature of the reference channel."
    )
    bandwidth_hz: float = _number(10_000.0, "Bandwidth", "Hz", 1, 1e11, "The bandwidth B ahead of the multiplier.")
    converter_bits: float = _number(12.0, "Converter", "bits", 1, 32, "What the correlator's digitisers offer.")

    scan: str = option(
        "continuous", "choice", "Scan",
        "Continuous: sample on the fly, along rows in alternate directions. Stepped: stop and settle at each sample.",
        choices=("continuous", "stepped"),
    )  # fmt: skip
    scan_speed_deg_s: float = _number(0.5, "Scan speed", "°/s", 1e-5, 100, "The fastest that the drive may move.")
    turnaround_s: float = _number(2.0, "Turnaround", "s", 0, 3600, "Lost between rows, and on reaching the boresight.")
    settling_s: float = _number(0.5, "Settling", "s", 0, 3600, "Lost after each move of a stepped scan.")
    rows_per_visit: float = _number(
        4.0, "Boresight visit every", "rows", 0, 10_000,
        "The run also starts and ends with a visit. 0 means none, so that drift goes uncorrected.",
    )  # fmt: skip
    visit_s: float = _number(1.0, "Visit length", "s", 0.001, 3600, "The integrating time of each boresight visit.")
    source_az_deg: float | None = _number(
        None, "Source azimuth", "°", -360, 360, "With the elevation, it adds the dish's own az and el to the schedule."
    )
    source_el_deg: float | None = _number(
        None, "Source elevation", "°", -10, 89, "With the azimuth, it adds the dish's own az and el to the schedule."
    )

    surface_rms_um: float = _number(
        75.0, "Surface rms", "µm", 0, 1e5,
        "The error that you expect of the dish. Some effects scale with it, and a rehearsal's panels are given it.",
    )  # fmt: skip
    gain_drift_percent: float = _number(
        0.5, "Gain drift", "%", 0, 20, "The rms change of voltage gain in one minute, taken as a random walk."
    )
    phase_drift_deg: float = _number(
        0.5, "Phase drift", "°", 0, 90, "The rms change of phase in one minute, taken as a random walk."
    )
    reference_error_percent: float = _number(
        1.0, "Reference-beam error", "%", 0, 50,
        "How wrong the assumed voltage pattern is at the map's edge. Its phase is wrong by as many hundredths of a "
        "radian, and both grow as the square of the offset.",
    )  # fmt: skip
    saturation_percent: float = _number(
        1.0, "Saturation", "%", 0, 30, "How much the correlator compresses the on-axis sample. It goes as the power."
    )
    pointing_arcsec: float = _number(
        1.0, "Pointing error", "″", 0, 3600, "The rms error on each axis, independent from sample to sample."
    )
    surface_change_um: float = _number(
        5.0, "Surface change", "µm", 0, 1e5, "The rms by which gravity or heat bends the dish from start to finish."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("rows_per_visit", "converter_bits"):
            if not getattr(self, key).is_integer():
                raise InputError(f"{key} must be a whole number, not {getattr(self, key):g}", key)

    @property
    def wavelength_m(self) -> float:
        return self.wavelength_mm * 1e-3

    @property
    def beamwidth(self) -> float:
        """λ/D, in radians: the unit of the planner's angles."""
        return self.wavelength_m / self.diameter_m

    def source_rad(self) -> tuple[float, float] | None:
        """The source's azimuth and elevation, or None if neither is given. One without the other is refused."""
        if self.source_az_deg is None and self.source_el_deg is None:
            return None
        if self.source_az_deg is None or self.source_el_deg is None:
            key = "source_az_deg" if self.source_az_deg is None else "source_el_deg"
            raise InputError(f"{key} is missing: give both of the source's coordinates, or neither", key)
        return math.radians(self.source_az_deg), math.radians(self.source_el_deg)

    def for_telescope(self, telescope: Telescope) -> Self:
        """The same plan with this telescope's diameter and focal ratio."""
        ratio = round(telescope.focal_length_m / telescope.diameter_m, 6)
        return self.with_values({"diameter_m": telescope.diameter_m, "focal_ratio": ratio})

    def suits(self, telescope: Telescope) -> bool:
        """Whether the plan is for a dish of this size."""
        return math.isclose(self.diameter_m, telescope.diameter_m, rel_tol=1e-3)

    def require_size_of(self, telescope: Telescope) -> None:
        if not self.suits(telescope):
            message = f"diameter_m is {self.diameter_m:g}, but {telescope.name} is {telescope.diameter_m:g} m across"
            raise InputError(message, "diameter_m")

    def made_unused_by(self, key: str) -> str | None:
        """The choice (`solve_for`, `link` or `scan`) that leaves this field with no effect, if one does."""
        return next((choice for choice in ("solve_for", "link", "scan") if key in _UNUSED[getattr(self, choice)]), None)


CN0_KEYS = ("main_cn0_dbhz", "reference_cn0_dbhz")
EIRP_KEYS = (
    "eirp_dbw", "range_km", "reference_diameter_m", "main_efficiency", "reference_efficiency", "main_temperature_k",
    "reference_temperature_k",
)  # fmt: skip
_UNUSED = {
    "time": ("integration_ms", "time_budget_min"),
    "accuracy": ("accuracy_um", "time_budget_min"),
    "resolution": ("resolution_m", "integration_ms"),
    "cn0": EIRP_KEYS,
    "eirp": CN0_KEYS,
    "continuous": ("settling_s",),
    "stepped": (),
}

GROUPS = {
    "Choices": ("solve_for", "sampling", "resolution_m", "accuracy_um", "integration_ms", "time_budget_min"),
    "Dish": ("diameter_m", "focal_ratio", "wavelength_mm", "edge_taper_db"),
    "Link and receiver": ("link", *CN0_KEYS, *EIRP_KEYS, "bandwidth_hz", "reference_beam_fwhm_deg", "converter_bits"),
    "Drive and visits": (
        "scan", "scan_speed_deg_s", "turnaround_s", "settling_s", "rows_per_visit", "visit_s", "source_az_deg",
        "source_el_deg",
    ),
    "Other errors": (
        "surface_rms_um", "gain_drift_percent", "phase_drift_deg", "reference_error_percent", "saturation_percent",
        "pointing_arcsec", "surface_change_um",
    ),
}  # fmt: skip
"""Every key under the heading that the window, the help and the summary give it."""
