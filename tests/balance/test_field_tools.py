import doctest
import math

import numpy as np
import pytest
from scipy.optimize import least_squares

from rotorbal.balance import field_tools
from rotorbal.errors import InputError
from rotorbal.notation.phasor import Vector

POUND, OUNCE, INCH = 0.45359237, 28.349523125, 25.4
THIRDS = [Vector.polar(50, angle) for angle in (0, 120, 240)]


def polar(vector):
    return vector.amplitude, vector.angle


def test_the_examples_in_the_docstrings_hold():
    result = doctest.testmod(field_tools)
    assert result.attempted
    assert not result.failed


def test_iso_unbalance():
    assert field_tools.iso_unbalance(grade=6.3, rotor_mass_kg=2, speed_rpm=10_000) == pytest.approx(12.03, abs=0.005)


def test_api_unbalance_is_four_w_over_n_in_ounce_inches():
    assert field_tools.api_unbalance(500 * POUND, 15_000) / (OUNCE * INCH) == pytest.approx(0.1333, abs=5e-5)


def test_trial_mass():
    assert field_tools.trial_mass(400 * POUND, 600, 18 * INCH) / OUNCE == pytest.approx(3.477, abs=5e-4)


@pytest.mark.parametrize(
    ("positions", "shares"),
    [
        ((0, 1000, 400), (60, 40)),
        ((1000, 0, 400), (40, 60)),
        ((-200, 800, 300), (50, 50)),
        ((0, 1000, 50), (70, 30)),
        ((0, 1000, 1000), (30, 70)),
    ],
)
def test_the_nearer_plane_takes_more_but_at_most_seven_tenths(positions, shares):
    assert field_tools.plane_shares(100, *positions) == pytest.approx(shares)


def test_combining_weights():
    total = field_tools.combine_weights([Vector.polar(25, 0), Vector.polar(10, 30), Vector.polar(5, 45)])
    assert polar(total) == pytest.approx((38.16, 12.9), abs=0.03)
    assert field_tools.combine_weights(THIRDS) == 0


def test_change_of_radius_keeps_the_unbalance():
    assert field_tools.change_radius(30, from_radius_mm=200, to_radius_mm=150) == pytest.approx(40)


def test_static_and_couple():
    static, couple = field_tools.static_couple(Vector.polar(6, 30), Vector.polar(8, 130))
    assert polar(static) == pytest.approx((4.564, 89.7), rel=5e-4)
    assert polar(couple) == pytest.approx((5.401, 343.2), rel=5e-4)


def test_four_run():
    answer = field_tools.four_run(10, THIRDS, [7, 12, 18])
    assert polar(answer.correction) == pytest.approx((59.3, 41.7), abs=0.05)
    assert answer.misfit == pytest.approx(0.292, abs=0.001)


@pytest.mark.parametrize("seed", range(20))
def test_four_run_finds_the_best_fit_that_a_general_solver_finds(seed):
    random = np.random.default_rng(seed)
    count = random.integers(3, 7)
    angles = 2 * np.pi * (np.arange(count) + random.uniform(-0.2, 0.2, count)) / count
    trials = random.uniform(0.7, 1.4, count) * np.exp(1j * angles)
    read = np.abs(10 + Vector.polar(random.uniform(3, 20), random.uniform(0, 360)) * trials)
    read *= 1 + 0.05 * random.normal(size=count)
    fits = [
        least_squares(lambda x: np.abs(10 + complex(*x) * trials) - read, start, xtol=1e-12, ftol=1e-12)
        for start in 10 * random.normal(size=(6, 2))
    ]
    best = min(fits, key=lambda fit: fit.cost)
    assert field_tools.four_run(10, trials, read).correction == pytest.approx(-10 / complex(*best.x), rel=1e-4)


@pytest.mark.parametrize(
    ("tool", "arguments", "words"),
    [
        (field_tools.iso_unbalance, (6.3, 2, 0), "speed is 0"),
        (field_tools.iso_unbalance, ("G6.3", 2, 100), "balance grade"),
        (field_tools.api_unbalance, (math.nan, 100), "journal load"),
        (field_tools.api_unbalance, (True, 100), "journal load"),
        (field_tools.trial_mass, (100, 600, -1), "radius"),
        (field_tools.trial_mass, (100, 600, 100, 10), "give 0.1"),
        (field_tools.plane_shares, (100, 0, 1000, 1200), "overhung"),
        (field_tools.plane_shares, (100, 5, 5, 5), "same position"),
        (field_tools.change_radius, (10, 100, None), "new radius"),
        (field_tools.combine_weights, ([],), "one or more"),
        (field_tools.combine_weights, (5,), "one or more"),
        (field_tools.combine_weights, ([1, complex(math.inf, 0)],), "finite"),
        (field_tools.static_couple, (1, "2@30"), "second vector"),
        (field_tools.four_run, (10, THIRDS, [7, 12]), "3 trial weights but 2"),
        (field_tools.four_run, (10, THIRDS, [7, -12, 18]), "zero or more"),
        (field_tools.four_run, (0, THIRDS, [7, 7, 7]), "original amplitude"),
        (field_tools.four_run, (10, THIRDS[:2], [7, 12]), "more than one correction"),
        (field_tools.four_run, (10, [50, -50, 25], [7, 16, 8]), "more than one correction"),
        (field_tools.four_run, (10, THIRDS, [10, 10, 10]), "did not change"),
    ],
)
def test_bad_arguments_are_refused(tool, arguments, words):
    with pytest.raises(InputError, match=words):
        tool(*arguments)
