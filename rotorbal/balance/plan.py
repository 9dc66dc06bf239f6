"""The run that a job needs before it can be solved: the first run, a trial, or one that is entered but not yet read."""

from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.estimate.model import fit_model
from rotorbal.balance.estimate.next_trial import Trial, design_trial, placed_trial
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.estimate.trial_size import TrialSize, trial_size
from rotorbal.balance.job import Job, Run, Weight, without_leverage
from rotorbal.balance.solve import condition_notices, estimate
from rotorbal.balance.trust.overall import overall_notices
from rotorbal.errors import InputError, RunNeeded
from rotorbal.messages.next_trial import Aim
from rotorbal.notation.phasor import Complexes


@dataclass(frozen=True)
class Plan:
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

    # Before the first trial is the best time to learn that weights will not help.
    job = replace(job, warnings=(*job.warnings, *overall_notices(job)))
    names = list(dict.fromkeys(need.plane for need in needs))
    unread = [run for run in job.runs if run.use and not run.readings]
    waiting = next((run for run in unread if any(weight.plane in names for weight in run.weights)), None)
    made = without_leverage(job)
    if waiting is not None:
        made = replace(made, runs=[run for run in made.runs if run.readings or not run.use])
    log = run_log(made)
    job = replace(job, warnings=(*job.warnings, *condition_notices(made, log)))

    index = [plane.name for plane in job.planes].index(names[0])
    if job.phase_measured:
        influence = fit_model(made, log).influence
        vibration = influence.vibration
        trials = [design_trial(made, influence, index)]
    else:
        vibration = log.readings[:, log.runs_read.argmax()]
        trials = _four_run_trials(made, log, index, needs[0].angles)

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


def _four_run_trials(job: Job, log: RunLog, index: int, angles: tuple[float, ...]) -> list[Trial]:
    """One mass at each of the angles that the plane lacks."""
    plane = job.planes[index]
    first = log.runs_read.argmax()
    size = _size_tried(job, log, index)
    if size is None:
        size = trial_size(job, plane, np.abs(log.readings[:, first]), log.known)
    return [placed_trial(four_run_baseline(job), plane, size, angle, Aim("no phase")) for angle in angles]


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
