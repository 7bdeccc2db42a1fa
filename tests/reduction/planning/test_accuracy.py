"""The forecast against seeded rehearsals put through the real reduction."""

from dataclasses import astuple

import numpy as np
import pytest

from benchmarks.planning import NOISE_ONLY, PLANS, POINTING_ONLY, measured_accuracy
from reduction.planning.forecast import forecast

QUICK_PLANS = {name: plan for name, plan in PLANS.items() if "50 rows" not in name}


@pytest.mark.parametrize("name", QUICK_PLANS)
def test_both_accuracies_agree_with_monte_carlo(name):
    result = forecast(PLANS[name])
    unaligned, aligned = measured_accuracy(PLANS[name], 70)
    assert unaligned.dish_m == pytest.approx(result.unaligned.dish_m, rel=0.1)
    assert astuple(aligned) == pytest.approx(astuple(result.aligned), rel=0.1)


def test_the_pointing_term_agrees_with_monte_carlo():
    (effect,) = (each for each in forecast(POINTING_ONLY).effects if each.error_m)
    assert effect.error_m == pytest.approx(np.sqrt(np.pi) / 16 * 0.75 * np.radians(1 / 3600) * 12, rel=1e-3)
    assert measured_accuracy(POINTING_ONLY, 50)[0].dish_m == pytest.approx(effect.error_m, rel=0.1)


def test_with_no_taper_every_zone_has_the_noise_of_equation_30_and_a_taper_moves_it_to_the_rim():
    assert astuple(forecast(NOISE_ONLY).unaligned) == pytest.approx([20e-6] * 3)
    tapered = forecast(NOISE_ONLY.with_values({"edge_taper_db": 12})).unaligned
    assert tapered.centre_m < 20e-6 < tapered.dish_m < tapered.rim_m
