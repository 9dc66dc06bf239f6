import numpy as np
import pytest

from benchmarks.trust import machine, measured, with_run
from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.estimate.four_run import with_phases
from rotorbal.balance.field_tools import four_run
from rotorbal.balance.job import Plane, Point
from rotorbal.balance.solve import solve, working
from rotorbal.errors import InputError
from rotorbal.notation.phasor import Vector
from tests.balance.trust.jobs import table, trust_of, warnings_of

THIRDS = table("0 50@0 50@120 50@240")


def amplitudes(readings, weights=THIRDS, **settings):
    return job_from_arrays(readings, weights=weights, phase_measured=False, **settings)


@pytest.mark.parametrize("direction", ["against rotation", "with rotation"])
def test_the_worked_example_in_either_direction(direction):
    result = solve(amplitudes([[10, 7, 12, 18]], weight_direction=direction))
    assert result.correction["Plane 1"] == pytest.approx(Vector.polar(59.26, 41.66), abs=0.01)
    assert result.warnings == ()
    assert working(result).trust.misfit == pytest.approx(0.292, abs=0.001)


def test_the_amplitudes_stay_as_read_and_the_initial_phase_is_zero():
    job, _ = with_phases(amplitudes([[10, 7, 12, 18]]))
    assert [abs(run.readings["Point 1"]) for run in job.runs] == pytest.approx([10, 7, 12, 18])
    assert job.runs[0].readings["Point 1"] == pytest.approx(10)
    assert not job.phase_measured


@pytest.mark.parametrize("seed", range(12))
def test_amplitudes_give_what_phases_would(seed):
    """With several points and planes, more than three trials, trials left on, and a missed reading."""
    random = np.random.default_rng(seed)
    planes, count, left_on = 1 + seed % 2, 3 + seed % 3, seed % 4 > 1
    rotor = machine(random, 3, planes, stubborn=0.3)
    ring = 10 * np.exp(2j * np.pi * (np.arange(count) + random.random()) / count)
    steps = np.diff(ring, prepend=0) if left_on else ring
    weights = np.column_stack([np.zeros(planes), np.kron(np.eye(planes), steps)])
    readings = rotor.response(weights.cumsum(axis=1) if left_on else weights)
    if count > 4:
        readings[1, 2] = np.nan
    settings = {"weights": weights, "left_on": left_on, "objective": "least squares"}
    result = solve(amplitudes(np.abs(readings), **settings))
    assert result.total == pytest.approx(solve(job_from_arrays(readings, **settings)).total, rel=1e-6)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("readings", "weights", "words"),
    [
        ([10], "0", "at 0°, and one at 120°, and one at 240°"),
        ([10, 7], "0 50@30", "50 g on Plane 1 at 150°, and one at 270°"),
        ([10, 7, 12], "0 50@0 50@120", "50 g on Plane 1 at 240°"),
        ([10, 7, 12, 7.1], "0 50@0 50@120 50@0", "at 240°"),
        ([10, 6.7, 17.4, 7.6], "0 50@0 50@180 25@1", "at 270°"),
    ],
)
def test_runs_that_leave_a_mirror_image_are_refused_with_the_run_to_add(readings, weights, words):
    with pytest.raises(InputError, match=words):
        with_phases(amplitudes([readings], table(weights), weight_direction="with rotation"))


def test_a_point_that_missed_a_trial_is_named_unless_it_is_unused():
    readings = [[10, 7, 12, 18], [5, np.nan, 6, 9]]
    with pytest.raises(InputError, match=r"at Point 2.*at 0°"):
        solve(amplitudes(readings))
    result = solve(amplitudes(readings, points=["A", Point("B", use=False)]))
    assert list(result.residual) == ["A"]


def test_an_unused_plane_needs_no_trials_unless_a_weight_went_on_it_afterwards_and_stayed():
    weights, planes = table("0 50@0 50@120 50@240 0", "0 0 0 0 5@0"), ["D", Plane("N", use=False)]
    job = amplitudes([[10, 7, 12, 18, 30]], weights, planes=planes)
    assert solve(job).correction["D"] == pytest.approx(Vector.polar(59.26, 41.66), abs=0.01)
    with pytest.raises(InputError, match="plane N"):
        solve(with_run(job, 4, left_on=True))


def test_runout_and_known_coefficients_need_phases():
    with pytest.raises(InputError, match=r"(?s)Runout.*Influence"):
        with_phases(amplitudes([[10, 7, 12, 18]], points=[Point("A", runout=1)], influence=[[1]]))


def test_a_balanced_rotor_needs_nothing():
    assert abs(solve(amplitudes([[0, 7, 7, 7]])).correction["Plane 1"]) < 1e-6


def test_circles_that_do_not_meet_are_reported():
    assert "do not meet" in warnings_of(amplitudes([[10, 17, 12, 18]]))["poor-fit"]


def test_noise_alone_is_not_reported():
    random = np.random.default_rng(0)
    jobs = (np.abs(measured(random, machine(random, 3, 1).response(np.array(THIRDS) / 5))) for _ in range(60))
    assert not any(with_phases(amplitudes(readings))[1] for readings in jobs)


def test_weak_trials_and_failed_repeats_are_still_found():
    assert "weak-trial" in warnings_of(amplitudes([[10, 9.8, 10.3, 10]]))
    assert "not-repeatable" in warnings_of(amplitudes([[10, 7, 12, 18, 15]], table("0 50@0 50@120 50@240 0")))


def test_a_check_run_is_predicted_from_the_four_runs_before_it():
    job = amplitudes([[10, 7, 12, 18, 1]], table("0 50@0 50@120 50@240 50@41.66"))
    check = trust_of(with_run(job, 4, left_on=True)).check_run
    assert abs(check.predicted["Point 1"]) == pytest.approx(10 * (1 - 50 / 59.26), abs=0.002)
    assert abs(check.measured["Point 1"]) == pytest.approx(1)


@pytest.mark.slow
def test_the_range_of_a_trim_allows_for_a_check_reading_that_could_point_any_way():
    random, held = np.random.default_rng(0), []
    for _ in range(40):
        rotor, weights = machine(random, 1, 1, stubborn=0), np.array(THIRDS) / 5
        readings = np.abs(measured(random, rotor.response(weights)))
        fitted = np.array([[four_run(readings[0, 0], weights[0, 1:], readings[0, 1:]).correction]])
        job = amplitudes(np.hstack([readings, np.abs(rotor.response(fitted))]), np.hstack([weights, fitted]))
        result = solve(with_run(job, 4, left_on=True))
        left = rotor.response(fitted + result.correction["Plane 1"])
        held.append(abs(left.item()) <= working(result).trust.residual_ranges["Point 1"].high)
    assert np.mean(held) >= 0.87
