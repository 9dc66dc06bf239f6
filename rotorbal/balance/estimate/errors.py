"""The errors in a job's measurements, and the misfits through which the spare runs show them.

At each point, a run reads `bare vibration + coefficients · weights`, plus a sum of independent errors. The
measurements are the readings, followed by the known coefficients.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.influence import alike_points
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.scatter import WANDER, Scatter
from rotorbal.notation.phasor import Complexes, Flags, Floats

READINGS, FLOOR, KNOWN = KINDS = range(3)
_MOST_NUMBERS = 4_000_000
"""In any one array. Only a job with thousands of points and dozens of spare runs has to pass over some misfits."""


@dataclass(frozen=True)
class Errors:
    """At points that share their measured runs and known planes."""

    points: NDArray[np.intp]
    variance: Floats
    """Points × errors."""
    values: Complexes
    """Points × errors: the measurement that each error is a share of, or zero."""
    kinds: NDArray[np.intp]
    reach: Floats
    """Errors × measurements: 1 where the error is part of the measurement."""
    lasting: Flags
    """The errors that will still be on the machine in the next run."""
    checks: Complexes
    """Measurements × spare runs: the sums of measurements that would be zero without errors."""
    misfits: Complexes
    """Points × spare runs: what those sums come to."""

    @property
    def into_misfits(self) -> Complexes:
        return self.reach @ self.checks


def measurement_errors(log: RunLog, scatter: Scatter, coefficients: Complexes) -> Iterator[Errors]:
    """`coefficients` need only be rough: they say how much a misplaced weight would matter."""
    order = np.arange(log.states.shape[1])
    later, own = order[:, None] <= order, np.eye(len(order), dtype=bool)
    misplaced = scatter.placing * np.nan_to_num(np.abs(coefficients)) ** 2 @ np.abs(log.added) ** 2
    floor = np.repeat(scatter.floor[:, None], len(order), axis=1)
    # Each run brings four errors: of its reading, of the placing of its weights, and passing and lasting scatter.
    kinds = [READINGS, READINGS, FLOOR, FLOOR]
    variance = np.hstack([scatter.readings, misplaced, (1 - WANDER) * floor, WANDER * floor])
    reach = np.vstack([own, own | (later & log.stays[:, None]), own, later])
    lasting = np.concatenate([order < 0, log.stays, order < 0, order >= 0])
    values = np.pad(np.nan_to_num(log.readings), ((0, 0), (0, 3 * len(order))))
    for points in alike_points(log):
        measured, known = ~np.isnan(log.readings[points[0]]), ~np.isnan(log.known[points[0]])
        read, given, states = int(measured.sum()), int(known.sum()), log.states[:, measured]
        checks = _null_space(np.vstack([states[~known], np.ones(read)]))[:, : int((_MOST_NUMBERS / len(points)) ** 0.5)]
        checks = np.vstack([checks, -states[known] @ checks])
        whole = np.zeros((len(reach) + given, read + given))
        whole[: len(reach), :read], whole[len(reach) :, read:] = reach[:, measured], np.eye(given)
        yield Errors(
            points,
            np.hstack([variance[points], scatter.known[points][:, known]]),
            np.hstack([values[points], log.known[points][:, known]]),
            np.repeat([*kinds, KNOWN], [*[len(order)] * len(kinds), given]),
            whole,
            np.concatenate([lasting, np.zeros(given, bool)]),
            checks,
            np.hstack([log.readings[points][:, measured], log.known[points][:, known]]) @ checks,
        )


def covariance(variance: Floats, effects: Complexes) -> Complexes:
    """Points × n × n, of `errors @ effects`."""
    batches = np.array_split(variance, 1 + len(variance) * effects.size // _MOST_NUMBERS)
    return np.concatenate([(effects.T * batch[:, None, :]) @ effects.conj() for batch in batches])


def inverse(covariances: Complexes) -> Complexes:
    """A little is added to each, since a job may declare that it has no errors."""
    dust = 1e-12 * np.trace(covariances, axis1=1, axis2=2).real
    padded = covariances + np.where(dust > 0, dust, 1.0)[:, None, None] * np.eye(covariances.shape[1])
    return np.asarray(np.linalg.inv(padded), complex)


def _null_space(rows: Complexes) -> Complexes:
    sizes = np.abs(rows).max(axis=1, initial=0.0, keepdims=True)
    _, singular, right = np.linalg.svd(rows / np.where(sizes > 0, sizes, 1.0))
    return right[np.count_nonzero(singular > 1e-9) :].conj().T
