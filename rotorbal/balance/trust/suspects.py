"""Runs that disagree, and the reading, run or setting that would explain it.

`agreement` tests the runs. This file chooses what to say, from the most specific cause to the least: a known mistake,
a slipped decimal point, one reading, one run, or none of those.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.repeats import same_weights
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.runout import runout_in
from rotorbal.balance.estimate.scatter import ROUGH, Scatter, outlier_threshold, tolerated_scatter
from rotorbal.balance.job import Job
from rotorbal.balance.trust.agreement import Agreement, fit_agreement, is_plausible
from rotorbal.balance.trust.decimal_errors import DecimalError, find_decimal_error
from rotorbal.balance.trust.mistakes import explanations
from rotorbal.balance.trust.points import initial_amplitudes, used_points
from rotorbal.errors import Notice
from rotorbal.messages import runs as messages
from rotorbal.messages.weights import say_reading
from rotorbal.notation.phasor import Complexes, Floats

_INDISTINGUISHABLE = 3.0
"""Suspects whose χ² are this close cannot be told apart."""
_CONVERGED = 0.25
"""Once a run has read less than this share of the initial level, as foreseen, an early misfit can spoil only a trim."""
_VAGUE_PRIOR = 100
"""With so many times their variance, known coefficients give way to whatever the runs agree on."""


class _FailedRepeat(NamedTuple):
    """Two runs with the same weights that disagree, and the point at which they do so most."""

    earlier: int
    later: int
    point: int
    chi_squared: float


def disagreements(ideal: ContinuousSolution) -> Iterator[Notice]:
    """Warnings for repeats that differ, for runs that do not fit, and for known coefficients that they contradict."""
    job = ideal.job
    coefficients = ideal.influence.coefficients
    log = ideal.log._replace(readings=np.where(used_points(ideal)[:, None], ideal.log.readings, np.nan))
    scatter = tolerated_scatter(job, log.readings, log.known)
    repeats = _failed_repeats(log, scatter)
    if not job.phase_measured:  # the fit of the circles has judged the other runs
        if repeats:
            yield _not_repeatable(job, log, repeats, [])
        return

    agreement = fit_agreement(log, scatter, coefficients)
    decimal_error = find_decimal_error(job, log, coefficients, agreement)
    mistakes = []
    if repeats or not agreement.holds:
        mistakes = explanations(job, coefficients, agreement)
    lenient = agreement.with_variance_times(_variance_allowance(ideal, agreement))
    if lenient.holds and not (decimal_error or mistakes or repeats):
        return

    if repeats:
        yield _not_repeatable(job, log, repeats, mistakes)
        agreement = fit_agreement(_without_runs(log, repeats), scatter, coefficients)
        if mistakes or agreement.holds:
            return

    known_in_doubt = scatter.known.any() and not lenient.holds and not _is_one_reading(agreement)
    vague_scatter = scatter._replace(known=_VAGUE_PRIOR * scatter.known)
    if known_in_doubt and fit_agreement(log, vague_scatter, coefficients).holds:
        yield messages.coefficients_contradicted(job.influence_uncertainty)
        yield _poor_fit(job, log, agreement, mistakes)
    elif decimal_error and not mistakes:
        yield _slipped_decimal(job, log, lenient, decimal_error)
    else:
        yield _poor_fit(job, log, agreement, mistakes)


def _variance_allowance(ideal: ContinuousSolution, agreement: Agreement) -> float:
    """A factor on the variance, for a machine whose other misfits are all large, and for a job that has come good."""
    without_worst = 1 + agreement.chi_squared.sum() - agreement.reading_chi_squared.max()
    reduced_chi_squared = without_worst / max(agreement.degrees_of_freedom.sum(), 1)
    allowance = float(np.clip(reduced_chi_squared, 1, ROUGH))

    log = ideal.log
    used = used_points(ideal)
    last = int(np.flatnonzero(log.runs_read)[-1])
    last_amplitudes = np.nan_to_num(np.abs(log.readings[used, last]))
    initial = np.nan_to_num(initial_amplitudes(ideal)[used])
    foreseen = log.repeats[last] == last and agreement.reading_chi_squared[:, last].max() < outlier_threshold(1)
    if foreseen and last_amplitudes.max() < _CONVERGED * initial.max():
        allowance *= ROUGH
    return allowance


def _failed_repeats(log: RunLog, scatter: Scatter) -> list[_FailedRepeat]:
    """The pairs of runs that had the same weights, but were not averaged."""
    state_of_run = same_weights(log.states)
    variance = scatter.readings + scatter.floor[:, None]
    repeats = []
    for later, state in enumerate(state_of_run):
        not_averaged = (state_of_run == state) & (log.repeats != log.repeats[later])
        for earlier in np.flatnonzero(not_averaged[:later]).tolist():
            distances = np.nan_to_num(np.abs(log.readings[:, later] - log.readings[:, earlier]))
            if distances.any():
                chi_squared = distances**2 / np.maximum(variance[:, later] + variance[:, earlier], 1e-300)
                repeats.append(_FailedRepeat(earlier, later, int(chi_squared.argmax()), chi_squared.max()))
    return repeats


def _without_runs(log: RunLog, repeats: list[_FailedRepeat]) -> RunLog:
    """The log without the readings of either run of each failed repeat."""
    readings = log.readings.copy()
    for repeat in repeats:
        readings[:, [repeat.earlier, repeat.later]] = np.nan
    return log._replace(readings=readings)


def _is_one_reading(agreement: Agreement) -> bool:
    """Whether one reading is far out, while the other points are checked and agree closely."""
    worst_point = agreement.reading_chi_squared.max(axis=1).argmax()
    others_are_checked = np.delete(agreement.degrees_of_freedom, worst_point).any()
    if not others_are_checked or agreement.suspect_points.sum() != 1:
        return False
    without_it = agreement.chi_squared.sum() - agreement.reading_chi_squared.max()
    return bool(is_plausible(without_it, agreement.degrees_of_freedom.sum() - 1))


def _not_repeatable(job: Job, log: RunLog, repeats: list[_FailedRepeat], mistakes: list[str]) -> Notice:
    """The warning for the worst of the failed repeats."""
    worst = max(repeats, key=lambda repeat: repeat.chi_squared)
    return messages.not_repeatable(
        first_run=job.runs[worst.earlier].name,
        second_run=job.runs[worst.later].name,
        point=job.points[worst.point].name,
        first_read=_as_typed(job, log.readings, worst.point, worst.earlier),
        second_read=_as_typed(job, log.readings, worst.point, worst.later),
        explanations=mistakes,
    )


def _slipped_decimal(job: Job, log: RunLog, agreement: Agreement, error: DecimalError) -> Notice:
    """The warning for a decimal error. It gives the prediction only if the misfits alone show a disagreement."""
    discrepancy = _discrepancy(job, log, agreement, error.point, error.run)
    meant = say_reading(error.meant, phase_measured=job.phase_measured)
    return messages.slipped_decimal(discrepancy, meant, show_prediction=not agreement.holds)


def _poor_fit(job: Job, log: RunLog, agreement: Agreement, mistakes: list[str]) -> Notice:
    """The warning for the worst reading, which blames the mistakes, or else one reading, or else one run."""
    by_reading = agreement.reading_chi_squared
    point = int(by_reading.max(axis=1).argmax())
    # Of equal suspects, the latest run is the one that the engineer saw go wrong.
    run = int(np.flatnonzero(by_reading[point] >= 0.999 * by_reading[point].max())[-1])
    discrepancy = _discrepancy(job, log, agreement, point, run)
    if mistakes:
        return messages.poor_fit_explained(discrepancy, mistakes)

    has_known = not np.isnan(log.known[point]).all()
    if _is_one_reading(agreement):
        return messages.poor_fit_at_one_point(discrepancy, _suspect_runs(job, by_reading[point]), has_known=has_known)

    by_run = by_reading.sum(axis=0)
    chi_squared = agreement.chi_squared.sum() - by_run.max()
    degrees_of_freedom = agreement.degrees_of_freedom.sum() - np.count_nonzero(by_reading[:, by_run.argmax()])
    if is_plausible(chi_squared, degrees_of_freedom):
        return messages.poor_fit_in_one_run(discrepancy, _suspect_runs(job, by_run), has_known=has_known)
    return messages.poor_fit_unexplained(discrepancy, has_known=has_known)


def _suspect_runs(job: Job, chi_squared: Floats) -> list[str]:
    """The names of the runs whose χ² cannot be told from the largest."""
    suspect = (chi_squared > 0) & (chi_squared >= chi_squared.max() - _INDISTINGUISHABLE)
    return [job.runs[run].name for run in np.flatnonzero(suspect).tolist()]


def _discrepancy(job: Job, log: RunLog, agreement: Agreement, point: int, run: int) -> messages.Discrepancy:
    return messages.Discrepancy(
        run=job.runs[run].name,
        point=job.points[point].name,
        read=_as_typed(job, log.readings, point, run),
        predicted=_as_typed(job, agreement.predicted, point, run),
    )


def _as_typed(job: Job, readings: Complexes, point: int, run: int) -> str:
    """One entry of a table of readings as the engineer would have typed it, with its runout."""
    reading = readings[point, run] + runout_in(job.runs[run], job.points[point])
    largest = max(abs(each.readings.get(job.points[point].name, 0)) for each in job.runs)
    # What is left when readings cancel is round-off, and its digits and phase would only puzzle.
    if abs(reading) < 1e-9 * largest:
        return say_reading(0, phase_measured=False)
    return say_reading(reading, phase_measured=job.phase_measured)
