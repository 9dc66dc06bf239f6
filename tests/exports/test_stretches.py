"""Several bad samples in a row are left out or warned of, and sound run-ups that look bad are not."""

from array import array
from types import SimpleNamespace

import numpy as np
import pytest

from rotorbal.errors import InputError
from rotorbal.exports.samples import Channel
from rotorbal.exports.speeds import vector_at
from rotorbal.exports.traces import traces_of
from tests.simulate import phasors

JOB = SimpleNamespace(frame=SimpleNamespace(vibration_unit="µm pp", rotation="", phase_direction="against rotation"))
SPEEDS = np.arange(310.0, 3011, 20)
AT = 109
"""The sample at 2490 rpm."""


def response(speeds, critical=1900, amplification=4):
    ratios = np.asarray(speeds) / critical
    return 40j * ratios**2 / (1 - ratios**2 - 1j * ratios / amplification)


def measured(seed=0):
    return response(SPEEDS) * (1 + 0.004 * phasors(np.random.default_rng(seed), len(SPEEDS)))


def traced(speeds, vectors, decimals=2):
    """The trace and the notes, for figures rounded as in a file. Sample n stands on line n + 1."""
    columns = [speeds, abs(vectors).round(decimals), np.angle(vectors, deg=True).round(decimals) % 360]
    samples = array("d", np.column_stack(columns).ravel())
    channel = Channel("a.csv", "DE", (), "µm pp", "lag", samples, lines=array("I", range(1, len(speeds) + 1)))
    notes = []
    (trace,) = traces_of([channel], JOB, None, notes)
    return trace, notes


def left_out(trace):
    return sorted(set(range(len(SPEEDS))) - set(trace.origins[:, 1] - 1))


FAULTS = {
    "spikes": lambda vectors: 4 * vectors,
    "a third more": lambda vectors: 1.35 * vectors,
    "noise floor": lambda vectors: 0.03 * vectors / abs(vectors),
    "no tachometer": abs,
    "rubbish": lambda vectors: 300 * phasors(np.random.default_rng(1), len(vectors)),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("length", [3, 4, 5])
def test_a_burst_is_left_out(fault, length):
    vectors = measured(length)
    bad = list(range(AT - 1, AT - 1 + length))
    vectors[bad] = FAULTS[fault](vectors[bad])
    trace, notes = traced(SPEEDS, vectors)
    assert left_out(trace) == bad
    assert vector_at(trace, 2500, notes) == pytest.approx(response(2500), rel=0.015)


def test_the_sound_samples_between_two_bursts_stay():
    vectors = measured()
    bad = [100, 101, 102, 107, 108, 109]
    vectors[bad] *= 3
    assert left_out(traced(SPEEDS, vectors)[0]) == bad


@pytest.mark.parametrize(("bad", "speed"), [(slice(100, 120), 2500), (slice(-4, None), 3000)])
@pytest.mark.parametrize("fault", ["spikes", "noise floor", "no tachometer"])
def test_a_long_or_last_stretch_is_kept_and_warned_of_where_it_is_used(fault, bad, speed):
    vectors = measured()
    vectors[bad] = FAULTS[fault](vectors[bad])
    trace, notes = traced(SPEEDS, vectors)
    vector_at(trace, 1500, notes)
    assert notes == []
    vector_at(trace, speed, notes)
    (note,) = notes
    assert note.startswith(f"Warning: DE at {speed} rpm uses lines")
    assert "sudden jump" in note


@pytest.mark.parametrize("factor", [1.2, 0.8, np.exp(0.3j)])
@pytest.mark.parametrize("length", [2, 5])
def test_a_mild_burst_on_a_resonance_is_warned_of(factor, length):
    speeds = SPEEDS[::2]
    vectors = measured()[::2]
    vectors[39 : 39 + length] *= factor
    trace, notes = traced(speeds, vectors)
    vector_at(trace, 1500, notes)
    assert notes == []
    vector_at(trace, speeds[40], notes)
    (note,) = notes
    assert note.startswith("Warning: DE at 1910 rpm is taken where lines 40 ")
    assert f" {39 + length} of a.csv leave the curve" in note


@pytest.mark.parametrize("amplification", [5, 15, 30])
def test_a_split_critical_speed_is_no_burst(amplification):
    speeds = SPEEDS[::2]
    vectors = measured()[::2] + 0.3j * response(speeds, 2050, amplification)
    trace, _ = traced(speeds, vectors)
    notes = []
    for speed in speeds[38:50]:
        vector_at(trace, speed, notes)
    assert notes == []


@pytest.mark.parametrize(("first", "end"), [(97, 113), (107, 112), (120, 136)])
def test_frozen_samples_are_left_out(first, end):
    vectors = measured()
    vectors[first:end] = vectors[first]
    trace, notes = traced(SPEEDS, vectors)
    assert left_out(trace) == list(range(first + 1, end))
    assert "frozen" in notes[0]


@pytest.mark.parametrize(("limit", "speed"), [(80, 2500), (140, 1900)])
def test_a_clipped_reading_is_warned_of(limit, speed):
    vectors = measured()
    trace, notes = traced(SPEEDS, vectors * np.minimum(1, limit / abs(vectors)))
    assert vector_at(trace, 2900, notes) == pytest.approx(response(2900), rel=0.015)
    assert notes == []
    vector_at(trace, speed, notes)
    assert "clipped" in notes[0]


def test_a_last_speed_that_the_vibration_did_not_follow_is_beyond_the_data():
    trace, notes = traced(np.append(SPEEDS[:-1], 3200), measured())
    with pytest.raises(InputError, match="outside the data"):
        vector_at(trace, 3200, notes)


@pytest.mark.parametrize("last", [[3100], [3200, 3220]])
def test_last_speeds_that_may_be_glitches_are_warned_of(last):
    trace, notes = traced(np.append(SPEEDS[: -len(last)], last), measured())
    vector_at(trace, last[-1], notes)
    assert "If the machine did not reach that speed" in notes[0]


def test_a_last_speed_that_the_vibration_followed_is_read():
    trace, notes = traced(np.append(SPEEDS, 3200), np.append(measured(), response(3200)))
    assert vector_at(trace, 3200, notes) == pytest.approx(response(3200), rel=0.001)
    assert notes == []


def test_a_step_of_the_last_digit_is_no_fault():
    vectors = (response(SPEEDS) / 8 + 3) * (1 + 0.02 * phasors(np.random.default_rng(0), len(SPEEDS)))
    trace, notes = traced(SPEEDS, vectors, decimals=0)
    assert (notes, trace.doubts) == ([], ())


def sound_run_up(random, amplification, count):
    """At uneven speeds, with runout, scatter, perhaps a dwell, and figures that may be coarsely rounded."""
    speeds = np.linspace(600, 3000, count) + random.uniform(-0.3, 0.3, count) * 2400 / count
    speeds = np.append(speeds, speeds[-1] + random.normal(size=random.choice([0, 20])))
    vectors = response(speeds, random.uniform(900, 3100), amplification) + 10 * phasors(random, 1)
    vectors *= random.choice([0.2, 1]) * (1 + random.choice([0, 0.003, 0.01]) * phasors(random, len(speeds)))
    return speeds, vectors, random.choice([1, 2])


@pytest.mark.slow
@pytest.mark.parametrize("amplification", [2, 10, 30])
@pytest.mark.parametrize("count", [15, 40, 140, 1000])
def test_a_true_resonance_is_neither_left_out_nor_doubted(amplification, count):
    random = np.random.default_rng([amplification, count])
    for _ in range(25):
        trace, notes = traced(*sound_run_up(random, amplification, count))
        assert (notes, trace.doubts) == ([], ())
