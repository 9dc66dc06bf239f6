"""Whether the runs agree with each other, by the model's misfits."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.estimate.errors import covariance, inverse, measurement_errors
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.scatter import Scatter, surprise
from rotorbal.notation.phasor import Complexes, Flags, Floats

_DEVIATIONS = 2.33
"""The normal deviate that is passed one time in a hundred."""


@dataclass(frozen=True)
class Agreement:
    """Squared misfits, in units of their own variance."""

    cells: Floats
    """Points × runs: by how much the point's total would fall without this reading."""
    expected: Complexes
    """Points × runs: what the other runs make of each reading, less runout."""
    weights: Floats
    """Points × runs: one over the variance of a reading about that. Zero where no other run checks it."""
    totals: Floats
    spare: Floats
    """At each point, the readings beyond those needed to find the unknowns."""
    likelihood: float
    """The logarithm of the misfits' density."""

    def allowing(self, leeway: float) -> "Agreement":
        """With so many times the variance."""
        return replace(self, cells=self.cells / leeway, weights=self.weights / leeway, totals=self.totals / leeway)

    @property
    def suspect_points(self) -> Flags:
        return self.cells.max(axis=1) > surprise(int(self.spare.sum()))

    @property
    def holds(self) -> bool:
        return not self.suspect_points.any() and is_plausible(self.totals.sum(), self.spare.sum())


def is_plausible(total: float, spare: float) -> bool:
    """Whether scatter alone could give this sum of squared misfits, by Wilson and Hilferty's approximation."""
    if spare < 0.5:
        return True
    return total <= spare * (1 - 1 / (9 * spare) + _DEVIATIONS / math.sqrt(9 * spare)) ** 3


def fit_agreement(log: RunLog, scatter: Scatter, coefficients: Complexes) -> Agreement:
    weights, slips, spread = np.zeros(log.readings.shape), np.zeros_like(log.readings), 0.0
    totals, spare = np.zeros((2, len(weights)))
    for errors in measurement_errors(log, scatter, coefficients):
        if not errors.misfits.size:
            continue
        runs = np.flatnonzero(~np.isnan(log.readings[errors.points[0]]))
        checks, precision = errors.checks[: len(runs)], inverse(covariance(errors.variance, errors.into_misfits))
        pull = (precision @ errors.misfits[..., None])[..., 0]
        weight = np.sum((checks.conj() @ precision) * checks, axis=2).real
        checked = np.linalg.norm(checks, axis=1) > 1e-6
        cells = np.ix_(errors.points, runs)
        weights[cells], slips[cells] = weight * checked, (pull @ checks.conj().T) / np.where(checked, weight, np.inf)
        spread -= np.linalg.slogdet(precision)[1].sum()
        totals[errors.points], spare[errors.points] = np.sum(errors.misfits.conj() * pull, axis=1).real, pull.shape[1]
    return Agreement(weights * np.abs(slips) ** 2, log.readings - slips, weights, totals, spare, -totals.sum() - spread)
