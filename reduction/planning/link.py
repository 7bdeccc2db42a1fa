"""The strength of the transmitter in each channel."""

import math
from dataclasses import dataclass

from reduction.planning.plan import Plan

BOLTZMANN = 1.380649e-23


@dataclass(frozen=True)
class Link:
    """C₁/N₀ and C₂/N₀ on the axis, and B, all in hertz. Each channel's carrier is over its own noise density."""

    main_hz: float
    reference_hz: float
    bandwidth_hz: float

    @property
    def on_axis_signal(self) -> float:
        """M₀ = √(C₁C₂), the numerator of equation 12, in units of N₀ × 1 Hz."""
        return math.sqrt(self.main_hz * self.reference_hz)


def carrier_to_noise(
    eirp_w: float, range_m: float, diameter_m: float, efficiency: float, temperature_k: float
) -> float:
    """C/N₀ in hertz: the flux at this range, times the effective area, over kT."""
    flux = eirp_w / (4 * math.pi * range_m**2)
    return flux * efficiency * math.pi * diameter_m**2 / 4 / (BOLTZMANN * temperature_k)


def link_of(plan: Plan) -> Link:
    """The plan's link, whichever way it was given."""
    if plan.link == "cn0":
        return Link(10 ** (plan.main_cn0_dbhz / 10), 10 ** (plan.reference_cn0_dbhz / 10), plan.bandwidth_hz)
    source = 10 ** (plan.eirp_dbw / 10), plan.range_km * 1e3
    return Link(
        carrier_to_noise(*source, plan.diameter_m, plan.main_efficiency, plan.main_temperature_k),
        carrier_to_noise(*source, plan.reference_diameter_m, plan.reference_efficiency, plan.reference_temperature_k),
        plan.bandwidth_hz,
    )
