"""The check run beside what the earlier runs predicted, and vibration that is worse than at first."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.four_run import with_phases, without_phases
from rotorbal.balance.estimate.influence import estimate_influence
from rotorbal.balance.estimate.model import fit_model, learns
from rotorbal.balance.estimate.runlog import run_log
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.balance.trust.points import by_point, initial_amplitudes, used_points
from rotorbal.balance.trust.words import say_vibration
from rotorbal.errors import InputError, Notice
from rotorbal.notation.phasor import Complexes, Vector


@dataclass(frozen=True)
class CheckRun:
    """The last run, if it tried a correction. Its vibration is less runout, at the points read and predictable."""

    run: str
    measured: dict[str, Vector]
    predicted: dict[str, Vector]
    """From the earlier runs alone."""
    still_on: bool
    """Whether the rotor stands as it was in this run, so that the correction is a trim."""


def check_run(ideal: ContinuousSolution) -> CheckRun | None:
    log, used = ideal.log, used_points(ideal)
    read = np.flatnonzero(~np.isnan(log.readings).all(axis=0))
    if len(read) < 2:
        return None
    last, same = read[-1], log.same_state(log.states[:, read[-1]])
    if same[read[0]]:
        return None
    first = read[~same[read]][-1] + 1  # a check run may have been repeated
    predicted, measured, initial = _predict(ideal, first, last), log.readings[:, last], initial_amplitudes(ideal)
    shown = ~np.isnan(predicted + measured)
    if not (shown & used).any():
        return None
    judged = shown & (ideal.problem.importance > 0) & ~np.isnan(initial)
    promising = np.abs(predicted[judged]).max(initial=0.0) < 0.7 * initial[judged].max(initial=0.0)
    still_on = bool(log.same_state(log.standing)[last])
    if not promising and (not still_on or _is_another_trial(ideal, first)):
        return None
    name = ideal.job.runs[last].name
    return CheckRun(name, by_point(ideal, measured, shown), by_point(ideal, predicted, shown), still_on)


def finished(ideal: ContinuousSolution, check: CheckRun | None) -> bool:
    """Whether the rotor stands as in a check run that read every point in use, within its Limit and no worse."""
    used = [point for point in ideal.job.points if point.use]
    if not (check and check.still_on and any(point.limit for point in used)):
        return False
    if any(p.name not in check.measured or is_over_limit(p, abs(check.measured[p.name])) for p in used):
        return False
    return not _worse(ideal, np.array([check.measured.get(p.name, np.nan) for p in ideal.job.points], complex))


def _predict(ideal: ContinuousSolution, first: int, last: int) -> Complexes:
    """What the runs before `first` predict for run `last`. NaN where they cannot."""
    job, log = ideal.job, ideal.log
    earlier = replace(log, readings=np.where(np.arange(len(job.runs)) < first, log.readings, np.nan))
    if not job.phase_measured:
        # The coefficients in hand were fitted to the check run too, so they must be found again without it.
        earlier = replace(earlier, readings=np.full_like(log.readings, np.nan))
        if first > 3 * ideal.problem.free.sum():
            with suppress(InputError):
                earlier = run_log(with_phases(without_phases(replace(job, runs=job.runs[:first])))[0])
    earlier = replace(earlier, standing=log.states[:, last])
    return (fit_model(job, earlier).influence if learns(job) else estimate_influence(earlier)).vibration


def _is_another_trial(ideal: ContinuousSolution, number: int) -> bool:
    """A spare trial moves an earlier trial weight, or tries one plane of several. Nobody expects it to help."""
    runs = ideal.job.runs
    before = {(weight.plane, weight.mass, weight.angle) for weight in runs[number - 1].weights}
    if ideal.job.weights_entered_as == "added":
        before.clear()
    new = [weight for weight in runs[number].weights if (weight.plane, weight.mass, weight.angle) not in before]
    tried = np.array([abs(weight.mass) for run in runs[:number] for weight in run.weights])
    drilled = {plane.name for plane in ideal.job.planes if plane.correction == "remove"}
    cut = any(weight.mass < 0 and weight.plane in drilled for weight in new)
    moved = not cut and all(np.isclose(tried, abs(weight.mass), rtol=1e-9, atol=0).any() for weight in new)
    return moved or len({weight.plane for weight in new}) == 1 < sum(plane.is_free for plane in ideal.job.planes)


def worse_than_initial(ideal: ContinuousSolution, installed: Complexes, check: CheckRun | None) -> Iterator[Notice]:
    job = ideal.job
    if check:
        measured = np.array([check.measured.get(point.name, np.nan) for point in job.points], complex)
        if found := _worse(ideal, measured):
            message = (
                f"{check.run} made the machine worse: {found}. Before you fit more, check that its weights are on the "
                "planes and at the angles given in Runs. Check Phase direction and Weight direction too. If in doubt, "
                "take the weights off."
            )
            yield Notice("worse-than-initial", message)
    if found := _worse(ideal, ideal.problem.residual(installed)):
        message = (
            f"This correction is predicted to leave the machine worse than it was found: {found}. Give that point a "
            "Limit or more Importance, or allow more weight."
        )
        yield Notice("worse-than-initial", message)


def _worse(ideal: ContinuousSolution, vibration: Complexes) -> str:
    """How the largest vibration has grown, among all points or those of the objective. Blank if it has not."""
    job, initial, now = ideal.job, initial_amplitudes(ideal), np.abs(vibration)
    margin, dust = (
        1 + max(3 * job.amplitude_uncertainty, 0.02),
        1e-6 * np.nanmax(np.abs(ideal.log.readings), initial=0.0),
    )
    # A point that keeps its Limit has risen by the engineer's leave.
    allowed = np.isfinite(ideal.problem.limit) & (now <= ideal.problem.limit * margin)
    for chosen, among in ((used_points(ideal), ""), (ideal.problem.importance > 0, " of the points minimised")):
        points = chosen & ~np.isnan(initial + now)
        level, risen = initial[points].max(initial=0.0), np.where(points & ~allowed, now, 0.0)
        if risen.max() > margin * level + dust:
            worst = f"{say_vibration(job, risen.max())} at {job.points[int(risen.argmax())].name}"
            return f"{worst}, where the largest{among} at first was {say_vibration(job, level)}"
    return ""
