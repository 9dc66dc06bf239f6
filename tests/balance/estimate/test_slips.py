"""Slips in jobs made in Python, which have no cells."""

from dataclasses import replace

import pytest

from benchmarks.machines import flexible_machine
from rotorbal import InputError, Job, Plane, Point, Run, Vector, Weight, solve
from rotorbal.balance.estimate.slips import Evidence, find_slips
from rotorbal.balance.plan import plan_run


def with_trials(seed, points=4, planes=2):
    machine = flexible_machine(seed, points, planes)
    return machine, machine.with_trials(machine.job())


def with_last_run(job, **changes):
    return replace(job, runs=[*job.runs[:-1], replace(job.runs[-1], **changes)])


@pytest.mark.parametrize("seed", range(6))
def test_a_forgotten_or_misplaced_trial_weight_is_refused_as_a_slip(seed):
    _, job = with_trials(seed)
    misplaced = [replace(job.runs[-1].weights[0], plane="0")]
    for weights in ([], misplaced):
        with pytest.raises(InputError) as refusal:
            solve(with_last_run(job, weights=weights))
        assert plan_run(with_last_run(job, weights=weights)) is None
        assert [fault.subject[:3] for fault in refusal.value.faults] == [("run", "Trial 1", "weight")]


@pytest.mark.parametrize("seed", range(6))
def test_a_sound_job_with_a_check_and_a_repeat_has_no_slip(seed):
    machine, job = with_trials(seed)
    job = machine.with_shot(solve(job))
    job = replace(job, runs=[*job.runs, machine.run("Check", [])])
    assert find_slips(Evidence(job)) == []


def test_a_copied_run_is_a_warning_and_no_weak_trial():
    _, job = with_trials(0)
    warnings = solve(with_last_run(job, readings=job.runs[0].readings)).warnings
    assert warnings[0].code == "doubtful-entry"
    assert warnings[0].message.startswith("Trial 1 has exactly the readings of Initial")
    assert "weak-trial" not in [notice.code for notice in warnings]


def test_a_rotor_that_changed_after_a_good_check_has_no_slip_and_no_weak_trial():
    runs = [
        Run("Initial", {"Brg": Vector.polar(7, 300)}),
        Run("Trial", {"Brg": Vector.polar(11, 319)}, [Weight("Fan", 100, 0)]),
        Run("Check", {"Brg": Vector.polar(0.9, 300)}, [Weight("Fan", 140, 133)], left_on=True),
        Run("Check 2", {"Brg": Vector.polar(9, 20)}),
    ]
    codes = {notice.code for notice in solve(Job(planes=[Plane("Fan")], points=[Point("Brg")], runs=runs)).warnings}
    assert codes
    assert not codes & {"doubtful-entry", "weak-trial"}
