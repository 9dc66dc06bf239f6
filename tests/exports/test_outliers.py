"""The outlier tests on curves whose bad samples are known, and on sound curves that look bad."""

import numpy as np
import pytest

from rotorbal.exports.outliers import speed_glitches, spikes
from tests.exports.analysers import Rotor
from tests.simulate import phasors


@pytest.mark.parametrize("amplification", [5, 12, 30])
@pytest.mark.parametrize("count", [9, 15, 30, 100, 1000])
def test_a_resonance_between_samples_is_no_spike(amplification, count):
    random = np.random.default_rng(count)
    for _ in range(40):
        speeds = np.linspace(600, 3000, count) + random.uniform(-0.3, 0.3, count) * 2400 / count
        ratios = speeds / random.uniform(900, 3100)
        vectors = ratios**2 / (1 - ratios**2 - 1j * ratios / amplification) + phasors(random, 1)
        vectors *= 1 + 0.01 * phasors(random, count)
        assert not spikes(speeds, vectors).any()
        assert not speed_glitches(speeds, vectors).any()


@pytest.mark.parametrize("bad", [[0], [1], [70], [70, 71], [198], [199], [20, 90, 160]])
@pytest.mark.parametrize("factor", [4, -1, 0.02])
def test_just_the_bad_samples_are_found(bad, factor):
    speeds = np.linspace(1000, 3000, 200)
    vectors = Rotor(1).vibration(speeds)[0]
    vectors[bad] *= factor
    assert np.flatnonzero(spikes(speeds, vectors)).tolist() == bad


@pytest.mark.parametrize("bad", [[0], [1], [70], [70, 71, 72], [198], [199]])
@pytest.mark.parametrize("factor", [2, 0.5])
def test_just_the_glitches_are_found(bad, factor):
    speeds = np.linspace(1000, 3000, 200)
    vectors = Rotor(1).vibration(speeds)[0]
    speeds[bad] *= factor
    assert np.flatnonzero(speed_glitches(speeds, vectors)).tolist() == bad


def test_a_slow_roll_before_a_run_up_is_no_glitch():
    speeds = np.array([200, *range(1000, 3001, 10)], float)
    assert not speed_glitches(speeds, Rotor(1).vibration(speeds)[0] + 3).any()


def test_one_of_five_repeats_is_found():
    vectors = np.array([10, 10.1, 3j, 9.9, 10.05])
    assert spikes(np.zeros(5), vectors).tolist() == [False, False, True, False, False]
