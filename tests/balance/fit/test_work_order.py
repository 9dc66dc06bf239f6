"""The weights as printed, put on a rotor that is worked out here from the job alone."""

from dataclasses import replace

import numpy as np
import pytest

from rotorbal.balance.continuous_solution import solve_ideal
from rotorbal.balance.fit import fit_holes
from rotorbal.balance.job import Plane, Weight
from rotorbal.balance.work_order import work_order
from tests.balance.fit.enumeration import polar
from tests.balance.fit.jobs import random_machine

DIRECTIONS = ["against rotation", "with rotation"]


def plane_sum(weights, plane):
    return sum(polar(weight.mass, weight.angle) for weight in weights if weight.plane == plane)


def amplitude(job, weights, point):
    reading = job.runs[0].readings[point]
    for plane in job.planes:
        vector = plane_sum(weights, plane.name)
        if job.weight_direction != job.phase_direction:
            vector = np.conj(vector)
        reading += job.influence[point][plane.name] * vector
    return abs(reading)


def printed_weights(ideal, fit, digits=3):
    return [step.weight for step in work_order(ideal, fit, digits)]


def printed(job):
    ideal = solve_ideal(job)
    return printed_weights(ideal, fit_holes(ideal))


def plainly_rounded(job):
    """The same weights with three digits and whole degrees, whatever that does to the limits."""
    ideal = solve_ideal(job)
    exact = printed_weights(ideal, fit_holes(ideal), digits=8)
    return [replace(weight, mass=float(f"{weight.mass:.3g}"), angle=round(weight.angle)) for weight in exact]


def with_binding_limit(job):
    """The job, with a Limit on its first point of 90% of what that is otherwise left with."""
    first, *others = job.points
    limit = 0.9 * amplitude(job, printed_weights(solve_ideal(job), None, digits=8), first.name)
    return replace(job, points=[replace(first, limit=limit), *others])


@pytest.mark.slow
@pytest.mark.parametrize("phase_direction", DIRECTIONS)
@pytest.mark.parametrize("weight_direction", DIRECTIONS)
def test_the_printed_weights_keep_a_binding_limit_whichever_way_the_angles_run(phase_direction, weight_direction):
    """If the check forgot to mirror the weights, it would take the Limit as lost already, and round plainly."""
    directions = {"phase_direction": phase_direction, "weight_direction": weight_direction}
    broken_by_plain_rounding = 0
    for seed in range(12):
        job = with_binding_limit(random_machine(seed, 4, [Plane("A"), Plane("B")], 30, **directions))
        point = job.points[0]
        assert amplitude(job, printed(job), point.name) <= point.limit * (1 + 1e-5), seed
        broken_by_plain_rounding += amplitude(job, plainly_rounded(job), point.name) > point.limit * 1.001
    assert broken_by_plain_rounding >= 3


@pytest.mark.parametrize("weight_direction", DIRECTIONS)
def test_the_printed_weights_keep_a_binding_max_weight_beside_an_old_weight(weight_direction):
    old = Weight("A", 9, 70)
    broken_by_plain_rounding = 0
    for seed in range(12):
        job = random_machine(seed, 4, [Plane("A", max_weight=4), Plane("B")], 30, weight_direction=weight_direction)
        job = replace(job, on_rotor=[old])
        assert abs(plane_sum([old, *printed(job)], "A")) <= 4 * (1 + 2e-5), seed
        broken_by_plain_rounding += abs(plane_sum([old, *plainly_rounded(job)], "A")) > 4 * 1.001
    assert broken_by_plain_rounding >= 3


def test_a_max_weight_of_zero_does_not_stop_the_limits_from_being_checked():
    """The weight that cancels an old one leaves a rounding error, which is more than any fraction of zero."""
    for seed in range(12):
        job = random_machine(seed, 4, [Plane("A", max_weight=0), Plane("B"), Plane("C")], 30)
        job = with_binding_limit(replace(job, on_rotor=[Weight("A", 2, 25 + seed)]))
        point = job.points[0]
        assert amplitude(job, printed(job), point.name) <= point.limit * (1 + 1e-5), seed


def random_set(seed, **follower):
    random = np.random.RandomState(seed)
    ratio = polar(random.uniform(0.5, 2), random.uniform(0, 360))
    planes = [Plane("A"), Plane("B", follows="A", ratio=ratio, **follower), Plane("C")]
    return random_machine(seed, 4, planes, 30, weight_direction=DIRECTIONS[seed % 2])


@pytest.mark.parametrize("holes", [None, 12])
def test_a_follower_as_printed_keeps_its_own_max_weight_and_its_ratio(holes):
    old = Weight("B", 9, 70)
    broken_by_plain_rounding = 0
    for seed in range(16):
        job = replace(random_set(seed, max_weight=4, holes=holes), on_rotor=[old])
        weights = printed(job)
        assert abs(plane_sum([old, *weights], "B")) <= 4 * (1 + 2e-5), seed
        assert job.planes[1].ratio * plane_sum(weights, "A") == pytest.approx(plane_sum(weights, "B"), rel=0.02), seed
        broken_by_plain_rounding += abs(plane_sum([old, *plainly_rounded(job)], "B")) > 4 * 1.0001
    assert broken_by_plain_rounding >= 3


def test_a_set_as_printed_keeps_a_binding_limit():
    for seed in range(16):
        job = with_binding_limit(random_set(seed))
        point = job.points[0]
        assert amplitude(job, printed(job), point.name) <= point.limit * (1 + 1e-6), seed


def test_max_weight_is_kept_in_print_even_where_the_limits_cannot_be():
    for seed in range(12):
        job = random_machine(seed, 4, [Plane("A", max_weight=4.446), Plane("B")], 30)
        job = replace(job, points=[replace(point, limit=1e-3) for point in job.points])
        assert abs(plane_sum(printed(job), "A")) <= 4.446, seed
