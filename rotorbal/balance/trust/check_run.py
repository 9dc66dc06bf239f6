"""The check run beside what the earlier runs predicted, and vibration that is worse than at first."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.four_run import with_phases, without_phases
from rotorbal.balance.estimate.influence import estimate_influence
from rotorbal.balance.estimate.model import fit_model, learns
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.balance.trust.points import by_point, initial_amplitudes, used_points
from rotorbal.balance.trust.rotor_change import good_run_before
from rotorbal.errors import InputError, Notice
from rotorbal.messages import trust as messages
from rotorbal.notation.phasor import Complexes, Vector

_PROMISING = 0.7
"""Weights that were predicted to leave less than this share of the initial level were meant as a correction."""


class CheckRun(NamedTuple):
    """The last run, if it tried a correction. Its vibration is less runout, at the points read and predictable."""

    run: str
    measured: dict[str, Vector]
    predicted: dict[str, Vector]
    """From the earlier runs alone."""
    still_on: bool
    """Whether the rotor stands as it was in this run, so that the correction is a trim."""


def check_run(ideal: ContinuousSolution) -> CheckRun | None:
    """The last run with its prediction. None if it was a trial, or if the earlier runs cannot predict it."""
    log = ideal.log
    runs_read = np.flatnonzero(log.runs_read)
    if len(runs_read) < 2:
        return None
    last = runs_read[-1]
    same_weights = log.same_state(log.states[:, last])
    if same_weights[runs_read[0]]:
        return None
    # A check run may have been repeated, and none of its repeats may take part in the prediction.
    first = runs_read[~same_weights[runs_read]][-1] + 1

    predicted = _predict(ideal, first, last)
    measured = log.readings[:, last]
    comparable = ~np.isnan(predicted) & ~np.isnan(measured)
    if not (comparable & used_points(ideal)).any():
        return None

    initial = initial_amplitudes(ideal)
    judged = comparable & (ideal.problem.importance > 0) & ~np.isnan(initial)
    promising = np.abs(predicted[judged]).max(initial=0.0) < _PROMISING * initial[judged].max(initial=0.0)
    still_on = bool(log.same_state(log.standing)[last])
    if not promising and (not still_on or _is_another_trial(ideal, first)):
        return None
    return CheckRun(
        run=ideal.job.runs[last].name,
        measured=by_point(ideal, measured, comparable),
        predicted=by_point(ideal, predicted, comparable),
        still_on=still_on,
    )


def finished(ideal: ContinuousSolution, check: CheckRun | None) -> bool:
    """Whether the rotor stands as in a check run that read every point in use, within its Limit and no worse."""
    if check is None or not check.still_on:
        return False
    used = [point for point in ideal.job.points if point.use]
    if not any(point.limit for point in used):
        return False
    for point in used:
        if point.name not in check.measured or is_over_limit(point, abs(check.measured[point.name])):
            return False
    return _rise(ideal, _measured_vibration(ideal, check)) is None


def worse_than_initial(ideal: ContinuousSolution, installed: Complexes, check: CheckRun | None) -> Iterator[Notice]:
    """Warnings that the check run made the largest vibration rise, or that the correction is predicted to."""
    # Weights that have already given a good run are not to blame for a later one.
    last = int(np.flatnonzero(ideal.log.runs_read)[-1])
    if check and good_run_before(ideal, last) is None:
        measured_rise = _rise(ideal, _measured_vibration(ideal, check))
        if measured_rise is not None:
            yield messages.run_made_it_worse(check.run, measured_rise)
    predicted_rise = _rise(ideal, ideal.problem.residual(installed))
    if predicted_rise is not None:
        yield messages.predicted_worse(predicted_rise)


def _predict(ideal: ContinuousSolution, first: int, last: int) -> Complexes:
    """What the runs before `first` predict for run `last`. NaN where they cannot."""
    earlier = _log_before(ideal, first)._replace(standing=ideal.log.states[:, last])
    if learns(ideal.job):
        return fit_model(ideal.job, earlier).influence.vibration
    return estimate_influence(earlier).vibration


def _log_before(ideal: ContinuousSolution, first: int) -> RunLog:
    """The log without the readings of this run and the later ones."""
    job = ideal.job
    log = ideal.log
    if job.phase_measured:
        is_earlier = np.arange(len(job.runs)) < first
        return log._replace(readings=np.where(is_earlier, log.readings, np.nan))

    # The coefficients in hand were fitted to the check run too, so they must be found again without it.
    no_readings = log._replace(readings=np.full_like(log.readings, np.nan))
    if first <= 3 * ideal.problem.free.sum():
        return no_readings
    try:
        refitted, _ = with_phases(without_phases(replace(job, runs=job.runs[:first])))
        return run_log(refitted)
    except InputError:
        return no_readings


def _is_another_trial(ideal: ContinuousSolution, index: int) -> bool:
    """Whether this run is a spare trial: it moves an earlier trial weight, or tries one plane of several."""
    job = ideal.job
    new_weights = list(job.runs[index].weights)
    if job.weights_entered_as == "total on rotor":
        before = {(weight.plane, weight.mass, weight.angle) for weight in job.runs[index - 1].weights}
        new_weights = [weight for weight in new_weights if (weight.plane, weight.mass, weight.angle) not in before]

    free_planes = sum(plane.is_free for plane in job.planes)
    if free_planes > 1 and len({weight.plane for weight in new_weights}) == 1:
        return True
    drilled = {plane.name for plane in job.planes if plane.correction == "remove"}
    if any(weight.mass < 0 and weight.plane in drilled for weight in new_weights):
        return False
    masses_tried = np.array([abs(weight.mass) for run in job.runs[:index] for weight in run.weights])
    return all(np.isclose(masses_tried, abs(weight.mass), rtol=1e-9, atol=0).any() for weight in new_weights)


def _measured_vibration(ideal: ContinuousSolution, check: CheckRun) -> Complexes:
    """The check run's vibration at every point. NaN where it has none."""
    return np.array([check.measured.get(point.name, np.nan) for point in ideal.job.points], complex)


def _rise(ideal: ContinuousSolution, vibration: Complexes) -> messages.Rise | None:
    """How the largest vibration has grown, among all points or those of the objective. None if it has not."""
    job = ideal.job
    initial = initial_amplitudes(ideal)
    amplitudes = np.abs(vibration)
    tolerance = 1 + max(3 * job.amplitude_uncertainty, 0.02)
    round_off = 1e-6 * np.nanmax(np.abs(ideal.log.readings), initial=0.0)
    # A point that keeps its Limit has risen by the engineer's leave.
    within_limit = np.isfinite(ideal.problem.limit) & (amplitudes <= ideal.problem.limit * tolerance)
    comparable = ~np.isnan(initial) & ~np.isnan(amplitudes)

    for chosen, among_minimised in ((used_points(ideal), False), (ideal.problem.importance > 0, True)):
        points = chosen & comparable
        initial_level = initial[points].max(initial=0.0)
        counted = np.where(points & ~within_limit, amplitudes, 0.0)
        if counted.max() > tolerance * initial_level + round_off:
            worst = job.points[int(counted.argmax())]
            return messages.Rise(worst.name, counted.max(), initial_level, job.vibration_unit, among_minimised)
    return None
