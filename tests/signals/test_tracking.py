import numpy as np
import pytest

from rotorbal.signals.orders import count_clipped, track_orders
from rotorbal.signals.samples import Samples
from rotorbal.signals.spectrum import overall_rms, tone_near, welch
from rotorbal.signals.steady import is_steady, steady_reading
from rotorbal.signals.sweep import swept_vectors
from rotorbal.signals.tachometer import find_pulses
from tests.signals import rig


def tracked(tach, vibration, rate):
    return track_orders(Samples.of(vibration[None], rate), find_pulses(tach, rate))


@pytest.mark.parametrize("kind", rig.TACHOMETERS)
@pytest.mark.parametrize("seed", range(3))
def test_a_steady_reading_is_within_one_percent_and_one_degree(kind, seed):
    tach, vibration, rate, true = rig.steady_case(seed, kind)
    turns = tracked(tach, vibration, rate)
    reading = steady_reading(turns, 0)
    assert is_steady(turns)
    assert max(rig.errors(reading.vector, true)) < 1
    assert reading.second == pytest.approx(0.5, abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(rig.TACHOMETERS)))
def test_a_run_up_is_within_three_percent_and_three_degrees_through_a_resonance(seed, kind):
    tach, vibration, rate, true, speeds = rig.run_up_case(seed, kind)
    turns = tracked(tach, vibration, rate)
    swept = swept_vectors(turns)
    assert not is_steady(turns)
    assert swept.rpm[-1] == pytest.approx(3600, rel=0.002)
    assert np.max(rig.errors(np.interp(speeds, swept.rpm, swept.vectors[0]), true(speeds))) < 3


@pytest.mark.parametrize("seed", range(20))
def test_sixteen_samples_a_turn_are_enough(seed):
    random = np.random.default_rng(seed)
    shaft = rig.steady(random, random.uniform(3300, 3600), 6, 952)
    tach = (shaft.turns % 1 > 0.13).astype(float)
    vector = steady_reading(tracked(tach, rig.wave(shaft, 3j) - 3000, shaft.rate), 0).vector
    assert max(rig.errors(vector, 3j)) < 1


def test_hum_does_not_leak_into_a_short_recording():
    random = np.random.default_rng(1)
    shaft = rig.steady(random, 2730, 1.05, 8000, wander=0)
    vibration = rig.wave(shaft, 1j) + 2 * np.cos(2 * np.pi * 50 * shaft.time)
    turns = tracked(rig.tachometer(random, shaft), vibration, shaft.rate)
    assert abs(turns.first.mean() - 1j) > 0.05
    assert abs(steady_reading(turns, 0).vector - 1j) < 0.02


def test_a_glitch_just_before_a_pulse_does_not_move_it():
    tach = (np.arange(8000) % 200 >= 180).astype(float)
    tach[4172] = 1
    assert find_pulses(tach, 4000).edges == pytest.approx(np.arange(179.5, 8000, 200))


def test_a_long_loss_of_the_pulse_is_left_out():
    tach, vibration, rate, true = rig.steady_case(5, "ttl")
    lost = slice(len(tach) // 3, len(tach) // 2)
    tach[lost] = 0
    turns = tracked(tach, vibration, rate)
    assert not turns.is_turn.all()
    assert max(rig.errors(steady_reading(turns, 0).vector, true)) < 1


@pytest.mark.parametrize("seed", range(30))
def test_noise_has_no_pulses(seed):
    random = np.random.default_rng(seed)
    noise = np.convolve(random.normal(size=random.integers(300, 20000)), np.ones(random.integers(1, 20)), "same")
    assert find_pulses(noise, 2000) is None
    assert find_pulses(np.zeros(len(noise)), 2000) is None


@pytest.mark.parametrize("kind", rig.TACHOMETERS)
def test_a_pulse_is_sharp_and_vibration_is_not(kind):
    tach, vibration, rate, _ = rig.steady_case(7, kind, 2)
    assert find_pulses(tach, rate).is_sharp
    assert find_pulses(tach, rate).is_upward == ("down" not in kind and kind != "keyphasor")
    pulses = find_pulses(vibration, rate)
    assert pulses is None or not pulses.is_sharp


def test_a_beat_is_found_with_its_size_and_period():
    random = np.random.default_rng(0)
    shaft = rig.steady(random, 1500, 20, 2560, wander=0)
    tach = rig.tachometer(random, shaft)
    vibration = rig.wave(shaft, 2) + random.normal(size=len(tach))
    assert steady_reading(tracked(tach, vibration, shaft.rate), 0).beat is None
    beat = steady_reading(tracked(tach, vibration + 0.6 * np.cos(2 * np.pi * 24.5 * shaft.time), shaft.rate), 0).beat
    assert (beat.share, beat.seconds) == pytest.approx((0.3, 2), rel=0.06)


def test_clipping_is_counted_and_a_coarse_sine_is_not():
    sine = np.sin(np.arange(20000) * 0.0313)
    assert count_clipped(np.clip(sine, -2, 0.9)) == np.count_nonzero(sine >= 0.9)
    assert [count_clipped(np.round(levels * sine)) for levels in (3, 10, 10.4, 100.4, 30000)] == [0] * 5


@pytest.mark.parametrize("seed", range(5))
def test_an_amplitude_needs_no_tachometer(seed):
    random = np.random.default_rng(seed)
    shaft = rig.steady(random, 1480, 10, 2560)
    vibration = rig.wave(shaft, 3) + rig.disturbance(random, shaft, 3)
    samples = Samples.of(vibration[None], shaft.rate)
    tone = tone_near(welch(samples, 1500)[0], 1500)
    assert tone.is_distinct
    assert (tone.amplitude, tone.rpm) == pytest.approx((3, 1480), rel=0.01)
    assert overall_rms(samples) == pytest.approx(vibration.std())


def test_the_angle_within_a_turn_follows_the_acceleration():
    shaft = rig.run_up(200, 1200, 3, 20_000)
    pulses = find_pulses((shaft.turns % 1 < 0.08).astype(float), shaft.rate)
    turns = track_orders(Samples.of(rig.wave(shaft, 1j)[None], shaft.rate), pulses)
    # The first two turns have too few neighbours to show the acceleration well.
    assert abs(np.angle(turns.first[0, 2:-1] / 1j, deg=True)).max() < 1
