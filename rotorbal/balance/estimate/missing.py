"""What the runs leave undetermined, and the run or reading that would settle it."""

from collections.abc import Iterator, Sequence

import numpy as np

from rotorbal.balance.estimate.influence import Influence, invert_changes
from rotorbal.balance.estimate.next_trial import plan_trial
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job
from rotorbal.errors import Fault, InputError, Notice
from rotorbal.messages.english import listed, plane_title
from rotorbal.notation.phasor import Complexes, Flags, degrees


def require_determined(job: Job, log: RunLog, influence: Influence) -> list[Notice]:
    """Raise an InputError that gives the next step, unless the runs determine the job."""
    used = np.array([point.use for point in job.points])
    read = ~np.isnan(log.readings).all(axis=1)
    if not (used & read & np.array([point.importance > 0 for point in job.points])).any():
        message = (
            "no point that counts has a reading. Run the machine as found, and type its readings in the first run."
        )
        raise InputError([Fault(message, ("runs",))])
    unknown = np.isnan(influence.coefficients) & np.array([plane.is_free for plane in job.planes])
    untried = unknown[used & read].all(axis=0)
    partly_known = unknown[used & read].any(axis=0) & ~log.states.any(axis=1)
    faults = list(_next_trials(job, log, influence, untried | partly_known, used & read))
    for i in np.flatnonzero(used & read).tolist():
        if (unknown[i] & ~untried).any() or (np.isnan(influence.vibration[i]) and not untried.any()):
            faults.append(_missed_reading(job, log, i, unknown[i] & ~untried))
    unread = [point for point, missing in zip(job.points, used & ~read, strict=True) if missing]
    for point in unread:
        if point.limit or point.critical:
            message = f"point {point.name} is critical or has a Limit, but no reading. Type one, or set its Use to no."
            faults.append(Fault(message, ("point", point.name)))
    if faults:
        raise InputError(faults)
    message = f"{listed([point.name for point in unread])}: no reading in any run, so left out of the answer."
    return [Notice("unmeasured-point", message)] if unread else []


def _next_trials(job: Job, log: RunLog, influence: Influence, untried: Flags, points: Flags) -> Iterator[Fault]:
    """The fewest further trials, each on one plane, that would determine the untried planes."""
    if not untried.any():
        return
    made = ~np.isnan(log.readings[points]).all(axis=0)
    unknown = np.isnan(log.known[points]).any(axis=0)
    sizes = np.abs(log.states).max(axis=1)
    changes = log.states[:, made][:, 1:] - log.states[:, made][:, :1]
    moved = untried & np.abs(changes).any(axis=1)
    order, determined = "Next run", np.zeros(len(untried), bool)
    for j in np.flatnonzero(untried).tolist():
        if determined[j]:
            continue
        plane = job.planes[j]
        waiting = [
            run
            for run, done in zip(job.runs, np.ravel(made), strict=True)
            if not done and any(weight.plane == plane.name for weight in run.weights)
        ]
        if moved[j] and moved.sum() > 1:
            together = [other.name for other, flag in zip(job.planes, moved, strict=True) if flag]
            cause = f"the runs cannot tell {listed(together)} apart, because their weights changed together"
            if order == "Next run" and (offer := _as_one_set(job, changes, np.flatnonzero(moved).tolist())):
                cause += f". To correct them as one set, with no further run, give {offer} on Planes"
        else:
            cause = f"the runs do not determine {plane_title(plane.name)}"
        if waiting and waiting[-1].use:
            step = f"make {waiting[-1].name} and type its readings"
        elif waiting:
            step = f"repeat {waiting[-1].name}, or set its Use to yes"
        else:
            step = plan_trial(job, influence, j, is_next=order == "Next run")
        message = (
            f"{cause}. {order}: {step}. If you know this plane's coefficients, type them in Influence instead. To "
            "leave the plane out, set its Use to no in Planes."
        )
        yield Fault(message, ("plane", plane.name))
        order = "After that"
        changes = np.column_stack([changes, np.eye(len(sizes))[j] * (sizes[j] or 1.0)])
        determined[unknown] = invert_changes(changes[unknown], sizes[unknown])[1]


def _as_one_set(job: Job, changes: Complexes, planes: list[int]) -> str:
    """The Follows and Ratio of the planes whose weights always changed in one proportion. Blank if none did."""
    offers, leaders = [], list[int]()
    for j in planes:
        for leader in leaders:
            ratio = complex(np.vdot(changes[leader], changes[j]) / np.vdot(changes[leader], changes[leader]))
            if np.linalg.norm(changes[j] - ratio * changes[leader]) <= 0.01 * np.linalg.norm(changes[j]):
                ratio = job.mirror(ratio) * job.planes[leader].leverage / job.planes[j].leverage
                typed = f"{abs(ratio):.4g}∠{round(degrees(ratio), 1) % 360:g}"
                offers.append(f"{job.planes[j].name} Follows = {job.planes[leader].name} and Ratio = {typed}")
                break
        else:
            leaders.append(j)
    return "; ".join(offers)


def _missed_reading(job: Job, log: RunLog, point: int, planes: Flags) -> Fault:
    name = job.points[point].name
    names = [plane.name for plane, unknown in zip(job.planes, planes, strict=True) if unknown]
    missed = [run for run, value in zip(job.runs, log.readings[point], strict=True) if np.isnan(value) and run.use]
    trials = [run for run in missed if any(weight.plane in names for weight in run.weights)]
    culprit = next(iter(trials or missed), None)
    remedy = f"Type its reading in {culprit.name}, repeat that run" if culprit else "Fill its row in Influence"
    return Fault(
        f"at point {name}, the runs do not determine {_what(names)}. {remedy}, or set the point's Use to no in Points.",
        ("reading", culprit.name, name) if culprit else ("point", name),
    )


def _what(planes: Sequence[str]) -> str:
    return listed([plane_title(name) for name in planes]) if planes else "the vibration with the weights now on"
