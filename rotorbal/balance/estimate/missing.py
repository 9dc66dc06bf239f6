"""What the runs leave undetermined, and the run or reading that would settle it."""

from collections.abc import Iterator

import numpy as np

from rotorbal.balance.estimate.influence import Influence, invert_changes
from rotorbal.balance.estimate.next_trial import plan_trial
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job, Plane, Run
from rotorbal.errors import Fault, InputError, Notice
from rotorbal.messages import next_trial as messages
from rotorbal.notation.phasor import Complexes, Flags

_SAME_PROPORTION = 0.01
"""Two planes changed in one proportion if that explains the changes of one to within this share."""


def require_determined(job: Job, log: RunLog, influence: Influence) -> list[Notice]:
    """Raise an InputError that gives the next step, unless the runs determine the job. Warn of unread points."""
    used = np.array([point.use for point in job.points])
    read = ~np.isnan(log.readings).all(axis=1)
    important = np.array([point.importance > 0 for point in job.points])
    points = used & read
    if not (points & important).any():
        raise InputError([messages.no_readings()])

    free = np.array([plane.is_free for plane in job.planes])
    unknown = np.isnan(influence.coefficients) & free
    unknown_everywhere = unknown[points].all(axis=0)
    partly_known = unknown[points].any(axis=0) & ~log.states.any(axis=1)
    faults = list(_next_trials(job, log, influence, unknown_everywhere | partly_known, points))

    for index in np.flatnonzero(points).tolist():
        unknown_here = unknown[index] & ~unknown_everywhere
        lacks_vibration = np.isnan(influence.vibration[index]) and not unknown_everywhere.any()
        if unknown_here.any() or lacks_vibration:
            faults.append(_missed_reading(job, log, index, unknown_here))

    unread = [job.points[index] for index in np.flatnonzero(used & ~read).tolist()]
    faults += [messages.needed_point_unread(point.name) for point in unread if point.limit or point.critical]
    if faults:
        raise InputError(faults)
    if unread:
        return [messages.unmeasured_points([point.name for point in unread])]
    return []


def _next_trials(job: Job, log: RunLog, influence: Influence, needed: Flags, points: Flags) -> Iterator[Fault]:
    """The fewest further trials, each on one plane, that would determine the needed planes."""
    if not needed.any():
        return
    runs_made = ~np.isnan(log.readings[points]).all(axis=0)
    runs_not_made = [job.runs[index] for index in np.flatnonzero(~runs_made).tolist()]
    unknown = np.isnan(log.known[points]).any(axis=0)
    plane_scale = np.abs(log.states).max(axis=1)
    states = log.states[:, runs_made]
    changes = states[:, 1:] - states[:, :1]
    confounded = np.flatnonzero(needed & np.abs(changes).any(axis=1)).tolist()

    is_next = True
    determined = np.zeros(len(needed), bool)
    for index in np.flatnonzero(needed).tolist():
        if determined[index]:
            continue
        plane = job.planes[index]
        if index in confounded and len(confounded) > 1:
            sets = _proportional_planes(job, changes, confounded) if is_next else []
            cause = messages.planes_confounded([job.planes[other].name for other in confounded], sets)
        else:
            cause = messages.plane_undetermined(plane.name)

        waiting = _waiting_trial(plane, runs_not_made)
        if waiting is None:
            step = plan_trial(job, influence, index, is_next=is_next)
        else:
            step = messages.make_waiting_run(waiting.name, in_use=waiting.use)
        yield messages.run_needed(plane.name, cause, step, is_next=is_next)

        # Count that trial as made: it may separate other planes too.
        is_next = False
        trial = np.eye(len(plane_scale))[index] * (plane_scale[index] or 1.0)
        changes = np.column_stack([changes, trial])
        _, determined[unknown] = invert_changes(changes[unknown], plane_scale[unknown])


def _waiting_trial(plane: Plane, runs_not_made: list[Run]) -> Run | None:
    """The latest of these runs that has a weight on the plane."""
    for run in reversed(runs_not_made):
        if any(weight.plane == plane.name for weight in run.weights):
            return run
    return None


def _proportional_planes(job: Job, changes: Complexes, planes: list[int]) -> list[messages.Follower]:
    """The planes whose weights always changed in one proportion to an earlier plane's, and so could follow it."""
    followers = []
    leaders: list[int] = []
    for index in planes:
        for leader in leaders:
            ratio = complex(np.vdot(changes[leader], changes[index]) / np.vdot(changes[leader], changes[leader]))
            unexplained = np.linalg.norm(changes[index] - ratio * changes[leader])
            if unexplained <= _SAME_PROPORTION * np.linalg.norm(changes[index]):
                ratio = job.mirror(ratio) * job.planes[leader].leverage / job.planes[index].leverage
                followers.append(messages.Follower(job.planes[index].name, job.planes[leader].name, ratio))
                break
        else:
            leaders.append(index)
    return followers


def _missed_reading(job: Job, log: RunLog, point: int, planes: Flags) -> Fault:
    """The refusal for a point at which these planes are undetermined, naming the run likeliest to mend that."""
    point_name = job.points[point].name
    plane_names = [job.planes[index].name for index in np.flatnonzero(planes).tolist()]
    missed = [run for run, reading in zip(job.runs, log.readings[point], strict=True) if np.isnan(reading) and run.use]
    missed_trials = [run for run in missed if any(weight.plane in plane_names for weight in run.weights)]
    candidates = missed_trials or missed
    if candidates:
        return messages.reading_missed(point_name, plane_names, candidates[0].name)
    return messages.coefficient_missing(point_name, plane_names)
