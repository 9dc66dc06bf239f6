"""The trials that are planned: after a weak one, within the limits of their planes, and without phase."""

from dataclasses import replace

import pytest

from rotorbal import InputError, Job, Plane, Point, Run, Vector, Weight, solve
from rotorbal.balance.plan import plan_run

EFFECTS = {"A": Vector.polar(1, 30), "B": 2, "C": 1j}
"""Of a gram, on a reading of 100 at 0°."""


def job_of(*planes, **settings):
    return Job(planes=planes, points=[Point("P")], runs=[Run("Initial", {"P": 100})], **settings)


def after_trial(job, *weights):
    reading = 100 + sum(EFFECTS[weight.plane] * weight.vector for weight in weights)
    if not job.phase_measured:
        reading = abs(reading)
    return replace(job, runs=[*job.runs, Run(f"Trial {len(job.runs)}", {"P": reading}, weights)])


def codes(plan):
    return [notice.code for notice in plan.job.warnings]


@pytest.mark.parametrize(("direction", "angle"), [("against rotation", 150), ("with rotation", 210)])
def test_a_weak_trial_is_repeated_at_once_with_three_times_the_mass_and_aimed(direction, angle):
    job = after_trial(job_of(Plane("A"), Plane("B"), weight_direction=direction), Weight("A", 12, 0))
    plan = plan_run(job)
    assert (plan.weights, plan.later_planes) == ((Weight("A", 36, angle),), ("B",))
    [notice] = plan.job.warnings
    assert "plane A was too weak: Trial 1" in notice.message
    assert "Do not fit" not in notice.message


def test_the_repeat_waits_for_its_readings_and_then_the_job_goes_on():
    job = after_trial(job_of(Plane("A"), Plane("B")), Weight("A", 12, 0))
    entered = Run("Trial 2", {}, plan_run(job).weights)
    assert plan_run(replace(job, runs=[*job.runs, entered])).waiting == entered
    plan = plan_run(after_trial(job, *entered.weights))
    assert (plan.weights[0].plane, codes(plan)) == ("B", [])


def test_a_weak_trial_is_only_told_if_the_engineer_went_on_or_no_more_mass_is_allowed():
    job = after_trial(job_of(Plane("A"), Plane("B"), Plane("C")), Weight("A", 12, 0))
    went_on = after_trial(job, Weight("B", 30, 0))
    capped = replace(job, planes=[Plane("A", max_weight=15), *job.planes[1:]])
    for each, plane in ((went_on, "C"), (capped, "B")):
        plan = plan_run(each)
        assert (plan.weights[0].plane, codes(plan)) == (plane, ["weak-trial"])


@pytest.mark.parametrize(("radius", "mass"), [(100, 3), (200, 1.5)])
def test_a_trial_that_did_next_to_nothing_does_not_call_for_a_vast_one_on_another_plane(radius, mass):
    job = after_trial(job_of(Plane("A", radius=100), Plane("B", radius=radius)), Weight("A", 1, 0))
    with pytest.raises(InputError, match=f"plane B alone, of about {mass} g"):
        solve(job)


@pytest.mark.parametrize(
    ("planes", "masses"),
    [
        ([Plane("A", radius=100)], [30]),
        ([Plane("A", radius=100, holes=6, max_total_mass=10)], [10]),
        ([Plane("A", radius=100), Plane("B", radius=100, follows="A", ratio=-2, max_weight=10)], [5, 10]),
        ([Plane("A", radius=100, correction_radius=200, max_weight=4)], [8]),
    ],
)
def test_a_trial_keeps_the_limits_of_its_plane_and_of_those_that_follow(planes, masses):
    """Unlimited, it is 0.6 × 100 kg × 50 µm / 100 mm."""
    plan = plan_run(job_of(*planes, rotor_mass=100))
    assert [weight.mass for weight in plan.weights] == masses


@pytest.mark.parametrize(
    "holes", [{"holes": 2}, {"holes": 3, "blocked_holes": [1]}, {"holes": 12, "blocked_holes": [1, *range(7, 13)]}]
)
def test_without_phase_no_hole_is_tried_twice(holes):
    job = job_of(Plane("A", radius=100, **holes), rotor_mass=100, phase_measured=False)
    for _ in range(3):
        job = after_trial(job, *plan_run(job).weights)
    assert plan_run(job) is None
    assert solve(job).correction["A"] == pytest.approx(Vector.polar(100, 150))


@pytest.mark.parametrize("point", [Point("P", speed="25 Hz"), Point("P", speed="1,500"), Point("P 1500 r/min")])
def test_the_force_is_at_the_speed_of_the_point_however_it_is_typed(point):
    job = job_of(Plane("A", radius=100), rotor_mass=100)
    plan = plan_run(replace(job, points=[point], runs=[Run("Initial", {point.name: 100})]))
    assert plan.trials[0].advice.mass.force.rpm == pytest.approx(1500)


@pytest.mark.parametrize(
    ("unit", "reading"), [("mm/s rms", 10), ("mm/s pk", 14.14), ("in/s pk", 0.5568), ("g rms", 0.3204), ("µm pp", 90)]
)
def test_one_vibration_gets_one_trial_in_any_unit(unit, reading):
    """At 3,000 rpm each is 45 µm peak on a housing, and 2 × 0.7 × 100 kg × 45 µm / 100 mm is 63 g."""
    job = job_of(Plane("A", radius=100), rotor_mass=100, service_speed=3000, vibration_unit=unit)
    point = Point("P", sensor_type="velocity", speed_range="above critical")
    plan = plan_run(replace(job, points=[point], runs=[Run("Initial", {"P": reading})]))
    assert plan.weights == (Weight("A", 63, 0),)


def test_a_follower_gets_its_trial_at_the_angle_of_its_ratio():
    job = job_of(Plane("A", radius=100), Plane("B", radius=100, follows="A", ratio=2j), rotor_mass=100)
    assert plan_run(job).weights == (Weight("A", 30, 0), Weight("B", 60, 90))


def test_a_trial_avoids_a_hole_that_is_full():
    plane = Plane("A", radius=100, holes=[0, 50, 200], max_per_hole=1)
    assert plan_run(job_of(plane, rotor_mass=100, on_rotor=[Weight("A", 5, 0)])).weights == (Weight("A", 30, 50),)
