"""One weight on one plane."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from rotorbal.balance.fit import split_weight
from rotorbal.balance.job import Plane
from rotorbal.errors import InputError
from rotorbal.notation.phasor import Vector


def total(placed):
    return sum(weight.vector for weight in placed)


def test_a_printed_split_between_two_holes():
    placed = split_weight(Vector.polar(83.5, 308.87), Plane("Fan", holes=16))
    assert [(w.hole, w.angle, round(w.mass, 2)) for w in placed] == [(14, 292.5, 23.30), (15, 315, 61.50)]


def test_holes_are_numbered_from_the_first_in_either_direction():
    plane = Plane("Fan", holes=12, first_hole=10, numbering="against weight angle", blocked_holes=[2])
    assert [(w.hole, w.angle) for w in split_weight(Vector.polar(5, 350), plane)] == [(1, 10), (3, 310)]


def test_the_radii_do_not_rescale_the_weight():
    assert total(split_weight(3 + 4j, Plane("Fan", holes=8, radius=1, correction_radius=2))) == pytest.approx(3 + 4j)


@pytest.mark.slow
def test_limited_holes_take_the_least_total_mass_that_a_linear_program_finds():
    random, exact = np.random.RandomState(0), 0
    for _ in range(60):
        angles = random.permutation(360)[: random.randint(3, 30)].astype(float)
        weight, most = Vector.polar(random.uniform(1, 6), random.uniform(0, 360)), random.uniform(0.5, 4)
        directions = [np.cos(np.radians(angles)), np.sin(np.radians(angles))]
        best = linprog(np.ones(len(angles)), A_eq=directions, b_eq=[weight.real, weight.imag], bounds=(0, most))
        plane = Plane("Fan", holes=angles.tolist(), max_hole_mass=most)
        if not best.success:
            with pytest.raises(InputError, match="cannot make"):
                split_weight(weight, plane)
            continue
        placed = split_weight(weight, plane)
        assert all(0 < w.mass <= most for w in placed)
        assert (total(placed), sum(w.mass for w in placed)) == pytest.approx((weight, best.fun))
        exact += 1
    assert 20 < exact < 60


def test_huangs_equations_on_his_first_plane_equal_enumeration():
    weight, plane = Vector.polar(639.9, 73.8), Plane("BZ-A", holes=48, weight_sizes=[142], max_holes=5, sector=60)
    near = [Vector.polar(142, angle) for angle in np.arange(0, 360, 7.5) if abs(angle - 73.8) <= 60]
    least = min(abs(sum(chosen) - weight) for count in range(6) for chosen in combinations(near, count))
    assert abs(total(split_weight(weight, plane)) - weight) == pytest.approx(least)


def test_with_no_max_holes_the_fewest_weights_within_two_percent_are_used():
    placed = split_weight(101 + 0j, Plane("Fan", holes=12, weight_sizes=[1, 50, 100], max_per_hole=3))
    assert [w.mass for w in placed] == [100]


@pytest.mark.parametrize(
    ("weight", "plane", "message"),
    [
        (1, Plane("Fan"), "no holes"),
        (complex("nan"), Plane("Fan", holes=4), "not a finite number"),
        (1, Plane("Fan", holes=0), "has 0 holes"),
        (1, Plane("Fan", holes=4, weight_sizes=[-1]), "more than zero"),
    ],
)
def test_bad_input_is_refused(weight, plane, message):
    with pytest.raises(InputError, match=message):
        split_weight(weight, plane)


def test_a_weight_that_the_holes_cannot_make_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="the nearest is 3∠0"):
        split_weight(3 + 4j, Plane("Fan", holes=2))
