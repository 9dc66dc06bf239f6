"""A slipped decimal point, found by a likelihood-ratio test of each reading times 10 and times 0.1.

Such a slip can hide from the misfits, because it bends the correction whose run should have shown it. So the size of
the reading is evidence too:

    log odds = log p(size, mended) / p(size, typed) + log p(misfits, mended) / p(misfits, typed)

The sizes are taken to follow Student's t about the job's level.
"""

import math
from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.runout import runout_table
from rotorbal.balance.estimate.scatter import raw_amplitudes, tolerated_scatter
from rotorbal.balance.job import Job
from rotorbal.balance.trust.agreement import Agreement, fit_agreement
from rotorbal.notation.phasor import Complexes, Floats

_FACTORS = np.array([10.0, 0.1])[:, None, None]
"""Shaped to give factors × points × runs."""
_CONVINCING_LOG_ODDS = 3.5
"""What a slip needs, beyond the logarithm of the number of readings in which it could be."""
_MOST_CANDIDATES = 3


class DecimalError(NamedTuple):
    point: int
    run: int
    meant: complex
    """The reading as it should have been typed, with its runout."""


def find_decimal_error(job: Job, log: RunLog, coefficients: Complexes, agreement: Agreement) -> DecimalError | None:
    """The reading, if any, that is far likelier to be ten times too large or too small than to be right."""
    runout = np.broadcast_to(runout_table(job), log.readings.shape)
    mended = (log.readings + runout) * _FACTORS - runout
    size_log_odds = _size_log_odds(job, log)

    # Screen every reading with the variances as they are. Only the best few are worth a new fit.
    mended_chi_squared = agreement.precision * np.abs(mended - agreement.predicted) ** 2
    improvement = np.nan_to_num(agreement.reading_chi_squared - mended_chi_squared)
    screening = np.where(agreement.precision > 0, size_log_odds + improvement, -np.inf)

    checked_readings = int(np.count_nonzero(agreement.precision))
    best_log_odds = math.log(checked_readings or 1) + _CONVINCING_LOG_ODDS
    best = None
    for flat_index in np.argsort(-screening, axis=None)[:_MOST_CANDIDATES]:
        factor, point, run = map(int, np.unravel_index(flat_index, screening.shape))
        if screening[factor, point, run] <= 0:
            break
        readings = log.readings.copy()
        readings[point, run] = mended[factor, point, run]
        scatter = tolerated_scatter(job, readings, log.known)
        after = fit_agreement(log._replace(readings=readings), scatter, coefficients)
        log_odds = size_log_odds[factor, point, run] + after.log_likelihood - agreement.log_likelihood
        # A lone point may really fall tenfold, so there its size alone is no evidence.
        several_points = np.count_nonzero(agreement.degrees_of_freedom) > 1
        corroborated = several_points or not fit_agreement(log, scatter, coefficients).holds
        if log_odds > best_log_odds and after.holds and corroborated:
            best_log_odds = log_odds
            best = DecimalError(point, run, complex(readings[point, run] + runout[point, run]))
    return best


def _size_log_odds(job: Job, log: RunLog) -> Floats:
    """Factors × points × runs: the log odds for each slip, from the sizes of the readings alone."""
    amplitudes = raw_amplitudes(job, log.readings)
    largest_known_effect = np.abs(np.nan_to_num(log.known) @ log.states).max()
    log_odds = _student_log_odds(amplitudes, largest_known_effect)
    # A slip as found inflates the shot and the later readings too, so the first run is also judged by itself. Points
    # may really differ tenfold, so that alone never convinces.
    if np.count_nonzero(amplitudes[:, 0]) > 1:
        within_first_run = np.minimum(_student_log_odds(amplitudes[:, :1], 0.0), _CONVINCING_LOG_ODDS)
        log_odds[..., :1] = np.maximum(log_odds[..., :1], within_first_run)
    return log_odds


def _student_log_odds(amplitudes: Floats, least_level: float) -> Floats:
    """The log density of each mended reading over that of the typed one, at a scale set by the other readings."""
    next_largest, largest = np.sort(np.append(amplitudes, 0))[-2:]
    largest_other = np.where(amplitudes == largest, next_largest, largest)
    scale = 0.6 * np.maximum(largest_other, least_level) + 1e-100
    typed = np.log1p((amplitudes / scale) ** 2 / 3)
    mended = np.log1p((amplitudes * _FACTORS / scale) ** 2 / 3)
    log_jacobian = 2 * np.log(_FACTORS)
    return log_jacobian + 4 * (typed - mended)
