"""A slipped decimal point, which can hide from the misfits: it bends the shot that should have shown it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.scatter import as_read, tolerated_scatter
from rotorbal.balance.job import Job
from rotorbal.balance.trust.agreement import Agreement, fit_agreement
from rotorbal.notation.phasor import Complexes, Floats

_FACTORS = np.array([10.0, 0.1])
_CONVINCING = 3.5
"""The logarithm of the odds that a slip needs, beyond the number of readings in which it could be."""
_CANDIDATES = 3


@dataclass(frozen=True)
class Slip:
    point: int
    run: int
    meant: complex
    """As it would have been read."""


def slipped_decimal(job: Job, log: RunLog, coefficients: Complexes, agreement: Agreement) -> Slip | None:
    """The reading, if any, that is far likelier to be ten times too large or too small than to be right."""
    runout = np.array([[point.runout] for point in job.points])
    mended = (log.readings + runout) * _FACTORS[:, None, None] - runout
    usual = _odds_by_size(job, log)
    gain = agreement.cells - agreement.weights * np.abs(mended - agreement.expected) ** 2
    rough = np.where(agreement.weights > 0, usual + np.nan_to_num(gain), -np.inf)
    best, found = math.log(int(np.count_nonzero(agreement.weights)) or 1) + _CONVINCING, None
    for place in np.argsort(-rough, axis=None)[:_CANDIDATES]:
        factor, point, run = map(int, np.unravel_index(place, rough.shape))
        if rough[factor, point, run] <= 0:
            break
        readings = log.readings.copy()
        readings[point, run] = mended[factor, point, run]
        scatter = tolerated_scatter(job, readings, log.known)
        after = fit_agreement(replace(log, readings=readings), scatter, coefficients)
        # A lone point may really fall tenfold, so there its size alone is no evidence.
        witnessed = np.count_nonzero(agreement.spare) > 1 or not fit_agreement(log, scatter, coefficients).holds
        odds = usual[factor, point, run] + after.likelihood - agreement.likelihood
        if odds > best and after.holds and witnessed:
            best, found = odds, Slip(point, run, complex(readings[point, run] + runout[point, 0]))
    return found


def _odds_by_size(job: Job, log: RunLog) -> Floats:
    """Factors × points × runs: the log odds for each slip, if readings spread as Student's t about the job's level."""
    sizes = as_read(job, log.readings)
    odds = _odds_among(sizes, np.abs(np.nan_to_num(log.known) @ log.states).max())
    # A slip as found inflates the shot and the later readings too, so the first run is also judged by itself. Points
    # may really differ tenfold, so that alone never convinces.
    if np.count_nonzero(sizes[:, 0]) > 1:
        odds[..., :1] = np.maximum(odds[..., :1], np.minimum(_odds_among(sizes[:, :1], 0.0), _CONVINCING))
    return odds


def _odds_among(sizes: Floats, effects: float) -> Floats:
    largest, next_largest = np.sort(np.append(sizes, 0))[:-3:-1]
    level = 0.6 * np.maximum(np.where(sizes == largest, next_largest, largest), effects) + 1e-100
    typed, meant = (np.log1p((size / level) ** 2 / 3) for size in (sizes, sizes * _FACTORS[:, None, None]))
    return 2 * np.log(_FACTORS)[:, None, None] + 4 * (typed - meant)
