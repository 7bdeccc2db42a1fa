import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reduction.planning.forecast import forecast
from reduction.planning.plan import Plan
from reduction.planning.schedule import schedule_of, write_schedule

STEP_DEG = np.degrees(0.75 * 0.008 / 12)


def test_the_parts_of_the_time_by_hand():
    plan = Plan(solve_for="accuracy", integration_ms=10, resolution_m=1.6, rows_per_visit=0)
    timing = forecast(plan).timing
    assert timing.integration_s == pytest.approx(1.0)
    assert timing.total_s == pytest.approx(100 * STEP_DEG / 0.5 + 9 * 2)
    stepped = forecast(plan.with_values({"scan": "stepped"})).timing
    assert stepped.total_s == pytest.approx(100 * (0.01 + STEP_DEG / 0.5 + 0.5) + 9 * 2)
    visited = forecast(plan.with_values({"rows_per_visit": 100})).timing
    assert visited.visits_s == pytest.approx(2 * (1 + 2) + (np.hypot(5, 5) + np.hypot(5, 4)) * STEP_DEG / 0.5)


@given(
    st.sampled_from(["continuous", "stepped"]), st.floats(0.4, 2), st.integers(0, 9), st.floats(1, 500), st.floats(0, 5)
)
def test_a_schedule_covers_the_grid_in_the_forecast_time_and_the_drive_can_follow_it(
    scan, resolution_m, rows_per_visit, integration_ms, turnaround_s
):
    values = {"scan": scan, "resolution_m": resolution_m, "rows_per_visit": rows_per_visit}
    result = forecast(Plan(solve_for="accuracy", integration_ms=integration_ms, turnaround_s=turnaround_s, **values))
    schedule = schedule_of(result)
    mapped = ~schedule.boresight
    assert len(set(zip(schedule.l[mapped], schedule.m[mapped], strict=True))) == result.grid.samples == mapped.sum()
    assert schedule.boresight[[0, -1]].tolist() == [rows_per_visit > 0] * 2
    start, end = schedule.time_s - schedule.integration_s / 2, schedule.time_s + schedule.integration_s / 2
    assert start[0] >= -1e-9
    assert np.all(start[1:] >= end[:-1] - 1e-9)
    assert end[-1] == pytest.approx(result.timing.total_s, abs=result.timing.sample_interval_s / 2)
    speed = np.degrees(np.hypot(np.diff(schedule.l), np.diff(schedule.m))) / np.diff(schedule.time_s)
    assert speed.max() <= 0.5 * (1 + 1e-6)


def test_the_exported_pointings_put_the_source_where_the_schedule_says(tmp_path):
    schedule = schedule_of(forecast(Plan(resolution_m=1, source_az_deg=200, source_el_deg=40)))
    write_schedule(schedule, tmp_path / "schedule.csv")
    with (tmp_path / "schedule.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["kind"] for row in rows[:2]] == ["boresight", "map"]
    column = {name: np.array([float(row[name]) for row in rows]) for name in rows[0] if name != "kind"}
    turn, el, el0 = np.radians(column["az_deg"] - 200), np.radians(column["el_deg"]), np.radians(40)
    assert np.cos(el0) * np.sin(turn) == pytest.approx(column["l"], abs=1e-9)
    assert np.sin(el0) * np.cos(el) - np.cos(el0) * np.sin(el) * np.cos(turn) == pytest.approx(column["m"], abs=1e-9)
    assert column["el_offset_deg"] == pytest.approx(column["el_deg"] - 40, abs=1e-3)
    assert column["cross_el_offset_deg"] == pytest.approx(np.degrees(turn) * np.cos(el0), abs=1e-4)
    assert column["time_s"] == pytest.approx(schedule.time_s)
