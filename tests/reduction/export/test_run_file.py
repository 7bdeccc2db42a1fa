from dataclasses import fields

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from reduction.export.run_file import write_run
from reduction.reading.runs import read_run
from reduction.run import FeedPhaseTable, ReferenceTable, Run, RunFacts, Samples
from tests.beam_files import VALUE, L, M


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(arrays(float, (5, 6), elements=st.floats(-1, 1)), arrays(bool, (3, 6)), st.floats(0.01, 1e4), st.floats(-10, 10))
def test_a_run_comes_back_to_the_last_bit(tmp_path, numbers, marks, frequency, defocus):
    l, m, real, imaginary, time = numbers
    samples = Samples(np.stack([l, m], 1), real + 1j * imaginary, "lm", time, marks[0], abs(time), marks[1], marks[2])
    facts = RunFacts(frequency, -1, mirror=True, receiver="cassegrain", feed_defocus_m=defocus, simulated=True)
    write_run(Run(samples, facts), tmp_path / "run.csv")
    back = read_run(tmp_path / "run.csv")
    assert (back.facts, back.warnings) == (facts, ())
    for field in fields(Samples):
        np.testing.assert_array_equal(getattr(back.samples, field.name), getattr(samples, field.name))


def test_azimuths_gaps_and_tables_come_back(tmp_path):
    samples = Samples(np.stack([L + 2, M + 0.3], 1), np.where(np.arange(len(L)) == 0, np.nan, VALUE), "azel")
    feed = FeedPhaseTable(np.array([0, 0.5]), np.array([0, -0.1]))
    write_run(
        Run(samples, RunFacts(), reference_table=ReferenceTable(L, M, VALUE), feed_phase=feed), tmp_path / "a b.csv"
    )
    back = read_run(tmp_path / "a b.csv")
    assert back.samples.frame == "azel"
    np.testing.assert_allclose(back.samples.pointing, samples.pointing, rtol=1e-15)
    np.testing.assert_array_equal(back.samples.value, samples.value)
    np.testing.assert_array_equal(back.reference_table.value, VALUE)
    np.testing.assert_array_equal(back.feed_phase.phase_rad, feed.phase_rad)
