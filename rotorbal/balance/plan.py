"""The run that a job needs before it can be solved: the first run, a trial, or one that is entered but not yet read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.model import fit_model
from rotorbal.balance.estimate.next_trial import Trial, design_trial, placed_trial
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.estimate.trial_size import MOST_GROWTH, TrialSize, trial_size
from rotorbal.balance.installed_weights import hole_of
from rotorbal.balance.job import Job, Plane, Run, Weight, without_leverage
from rotorbal.balance.solve import condition_notices, estimate
from rotorbal.balance.trust.overall import overall_notices
from rotorbal.balance.trust.trials import STRONG_CHANGE, run_names, weak_planes
from rotorbal.errors import InputError, Notice, RunNeeded
from rotorbal.messages.next_trial import Aim
from rotorbal.messages.trust import weak_trial
from rotorbal.notation.phasor import Complexes

_WORTH_REPEATING = 1.5
"""A weak trial is repeated only if the limits on its plane allow so many times its mass."""


class Plan(NamedTuple):
    """With neither a trial nor a waiting run, the next run is that of the machine as found."""

    job: Job
    log: RunLog | None = None
    """Of the runs that have been made."""
    vibration: Complexes | None = None
    """By point, with which the next run is to be compared."""
    trials: tuple[Trial, ...] = ()
    """The next, and then the others that the four-run method needs on its plane."""
    waiting: Run | None = None
    """A trial that has its weights on Runs, and no readings."""
    later_planes: tuple[str, ...] = ()

    @property
    def weights(self) -> tuple[Weight, ...]:
        """What goes on for the next run."""
        if self.waiting is not None:
            return tuple(self.waiting.weights)
        if self.trials:
            return self.trials[0].weights
        return ()


def plan_run(job: Job) -> Plan | None:
    """The next run. None if the job can be solved, or if it has a fault that another run would not mend."""
    needs = _runs_needed(job)
    if not needs:
        return None
    if not needs[0].plane or needs[0].needs_bare_run:
        return Plan(job)

    if not (job.phase_measured or needs[0].angles):
        return None

    made = without_leverage(job)
    log = run_log(made)
    names = [need.plane for need in needs]
    first = [plane.name for plane in job.planes].index(names[0])
    if job.phase_measured:
        influence = fit_model(made, log).influence
        weak_notices, repeats = _weak_trials(made, log, influence, names)
        trials = repeats[:1] or [design_trial(made, influence, first)]
    else:
        weak_notices = []
        trials = _four_run_trials(made, log, first, needs[0].angles)
    names = list(dict.fromkeys([trials[0].plane.name, *names]))

    unread = [run for run in job.runs if run.use and not run.readings]
    waiting = next((run for run in unread if any(weight.plane in names for weight in run.weights)), None)
    if waiting is not None:
        made = replace(made, runs=[run for run in made.runs if run.readings or not run.use])
        log = run_log(made)
    if not job.phase_measured:
        vibration = log.readings[:, log.runs_read.argmax()]
    elif waiting is None:
        vibration = influence.vibration
    else:
        vibration = fit_model(made, log).influence.vibration

    # Before the next trial is the best time to learn that weights will not help.
    job = replace(job, warnings=(*job.warnings, *overall_notices(job), *condition_notices(made, log), *weak_notices))
    if waiting is not None:
        tried = {weight.plane for weight in waiting.weights}
        return Plan(job, log, vibration, waiting=waiting, later_planes=tuple(n for n in names if n not in tried))
    return Plan(job, log, vibration, tuple(trials), later_planes=tuple(names[1:]))


def four_run_baseline(job: Job) -> Job:
    """The job without its trials, if they are listed as totals: each comes off again for the next."""
    if job.phase_measured or job.weights_entered_as == "added":
        return job
    return replace(job, runs=job.runs[:1])


def _runs_needed(job: Job) -> list[RunNeeded]:
    """What stops a solve, if that is only the want of runs."""
    try:
        estimate(job)
    except InputError as error:
        needs = [fault for fault in error.faults if isinstance(fault, RunNeeded)]
        if len(needs) == len(error.faults):
            return needs
    return []


def _weak_trials(job: Job, log: RunLog, influence: Influence, needed: list[str]) -> tuple[list[Notice], list[Trial]]:
    """A warning for each plane whose trials were all weak, and a heavier trial if the latest run was one of them.

    An engineer who has gone on to another plane is not called back.
    """
    latest_run = np.flatnonzero(log.runs_read)[-1]
    notices = []
    repeats = []
    for index, comparisons in weak_planes(job, log, influence).items():
        plane = job.planes[index]
        notices.append(weak_trial(plane.name, run_names(job, comparisons), STRONG_CHANGE, has_correction=False))
        if plane.name in needed or comparisons[-1][0] != latest_run:
            continue
        tried = max(abs(log.states[index, run] - log.states[index, baseline]) for run, baseline in comparisons)
        aimed = design_trial(job, influence, index)
        repeat = placed_trial(job, plane, TrialSize(MOST_GROWTH * tried, "coefficients"), aimed.angle, aimed.advice.aim)
        if repeat.advice.mass and repeat.advice.mass.mass >= _WORTH_REPEATING * tried:
            repeats.append(repeat)
    return notices, repeats


def _four_run_trials(job: Job, log: RunLog, index: int, angles: tuple[float, ...]) -> list[Trial]:
    """One mass at each of the angles that the plane lacks."""
    plane = job.planes[index]
    first = log.runs_read.argmax()
    size = _size_tried(job, log, index)
    if size is None:
        size = trial_size(job, plane, np.abs(log.readings[:, first]), log.known)
    tried = [weight for run in job.runs if run.use and run.readings for weight in run.weights]
    tried_angles = [weight.angle for weight in tried if weight.plane == plane.name]
    trials = []
    for angle in angles:
        trial = placed_trial(four_run_baseline(job), _blocked_at(plane, tried_angles), size, angle, Aim("no phase"))
        tried_angles.append(trial.angle)
        trials.append(trial._replace(plane=plane))
    return trials


def _blocked_at(plane: Plane, angles: list[float]) -> Plane:
    """The plane without its holes at these angles. A second trial in one hole would only give the same circle."""
    holes = [hole_of(np.array(plane.hole_angles), angle) for angle in angles]
    return replace(plane, blocked_holes=(*plane.blocked_holes, *(hole + 1 for hole in holes if hole is not None)))


def _size_tried(job: Job, log: RunLog, index: int) -> TrialSize | None:
    """The mass of the plane's latest trial, which the engineer has in hand."""
    first = log.runs_read.argmax()
    for run in np.flatnonzero(log.runs_read)[:0:-1].tolist():
        if job.weights_entered_as == "added":
            change = log.added[index, run]
        else:
            change = log.states[index, run] - log.states[index, first]
        if change:
            return TrialSize(float(abs(change)), "as before")
    return None
