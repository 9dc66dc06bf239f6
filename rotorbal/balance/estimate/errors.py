"""The linear error model of a job's measurements, and the misfits through which the spare runs show the errors.

At each point, the measurements y are the readings, followed by the known coefficients. Run k reads

    y_k = v + a · w_k + (e B)_k

where v is the bare vibration, a the coefficients, w_k the weights, e a row of independent errors, and B their
incidence matrix. The error contrasts N span the combinations of measurements in which v and a cancel. So the misfits
m = y N = e B N depend on the errors alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.influence import group_points
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.scatter import WANDER, Scatter
from rotorbal.notation.phasor import Complexes, Flags, Floats

KINDS = range(3)
READINGS, FLOOR, KNOWN = KINDS
_LARGEST_ARRAY = 4_000_000
"""In numbers. Only a job with thousands of points and dozens of spare runs has to pass over some misfits."""


class MeasurementErrors(NamedTuple):
    """The error model of points that share their measured runs and known planes."""

    points: NDArray[np.intp]
    variance: Floats
    """Points × errors."""
    values: Complexes
    """Points × errors: the measurement that each error is a share of, or zero."""
    kinds: NDArray[np.intp]
    incidence: Floats
    """Errors × measurements: B, which is 1 where the error is part of the measurement."""
    persistent: Flags
    """The errors that will still be on the machine in the next run."""
    contrasts: Complexes
    """Measurements × spare runs: N."""
    misfits: Complexes
    """Points × spare runs: m."""

    @property
    def misfit_gain(self) -> Complexes:
        """Errors × spare runs: B N."""
        return self.incidence @ self.contrasts


def measurement_errors(log: RunLog, scatter: Scatter, coefficients: Complexes) -> Iterator[MeasurementErrors]:
    """The error model of each group of points. Rough `coefficients` will do: they scale the errors of placing."""
    runs = log.states.shape[1]
    this_run = np.eye(runs, dtype=bool)
    from_this_run = np.arange(runs)[:, None] <= np.arange(runs)
    while_weights_stay = this_run | (from_this_run & log.stays[:, None])
    never = np.zeros(runs, bool)
    always = np.ones(runs, bool)
    placing = scatter.placing * np.nan_to_num(np.abs(coefficients)) ** 2 @ np.abs(log.added) ** 2
    floor = np.repeat(scatter.floor[:, None], runs, axis=1)

    # Each run brings four errors: of its reading, of the placing of its weights, and passing and lasting scatter.
    kinds = np.repeat([READINGS, READINGS, FLOOR, FLOOR], runs)
    variance = np.hstack([scatter.readings, placing, (1 - WANDER) * floor, WANDER * floor])
    run_incidence = np.vstack([this_run, while_weights_stay, this_run, from_this_run])
    persistent = np.concatenate([never, log.stays, never, always])
    values = np.pad(np.nan_to_num(log.readings), ((0, 0), (0, 3 * runs)))

    # Each known coefficient brings one more.
    for points in group_points(log):
        measured = ~np.isnan(log.readings[points[0]])
        known = ~np.isnan(log.known[points[0]])
        reading_count = int(measured.sum())
        known_count = int(known.sum())

        incidence = np.zeros((len(run_incidence) + known_count, reading_count + known_count))
        incidence[: len(run_incidence), :reading_count] = run_incidence[:, measured]
        incidence[len(run_incidence) :, reading_count:] = np.eye(known_count)

        most_contrasts = int((_LARGEST_ARRAY / len(points)) ** 0.5)
        contrasts = _error_contrasts(log.states[:, measured], known, most_contrasts)
        known_values = log.known[points][:, known]
        measurements = np.hstack([log.readings[points][:, measured], known_values])
        yield MeasurementErrors(
            points=points,
            variance=np.hstack([variance[points], scatter.known[points][:, known]]),
            values=np.hstack([values[points], known_values]),
            kinds=np.concatenate([kinds, np.full(known_count, KNOWN)]),
            incidence=incidence,
            persistent=np.concatenate([persistent, np.zeros(known_count, bool)]),
            contrasts=contrasts,
            misfits=measurements @ contrasts,
        )


def covariance(variance: Floats, gain: Complexes) -> Complexes:
    """Points × n × n: the covariance of `errors @ gain`, for independent errors of this variance."""
    batch_count = 1 + len(variance) * gain.size // _LARGEST_ARRAY
    batches = np.array_split(variance, batch_count)
    return np.concatenate([(gain.T * batch[:, None, :]) @ gain.conj() for batch in batches])


def regularised_inverse(covariances: Complexes) -> Complexes:
    """The inverse of each matrix with a small ridge added, since a job may declare that it has no errors."""
    ridge = 1e-12 * np.trace(covariances, axis1=1, axis2=2).real
    ridge = np.where(ridge > 0, ridge, 1.0)
    regularised = covariances + ridge[:, None, None] * np.eye(covariances.shape[1])
    return np.asarray(np.linalg.inv(regularised), complex)


def _error_contrasts(states: Complexes, known: Flags, most: int) -> Complexes:
    """Measurements × contrasts: N, with at most so many columns."""
    design = np.vstack([states[~known], np.ones(states.shape[1])])
    of_readings = _null_space(design)[:, :most]
    of_known = -states[known] @ of_readings
    return np.vstack([of_readings, of_known])


def _null_space(matrix: Complexes) -> Complexes:
    """An orthonormal basis, in columns. The rows are equilibrated first, so that the rank is free of their units."""
    row_scale = np.abs(matrix).max(axis=1, initial=0.0, keepdims=True)
    _, singular_values, right = np.linalg.svd(matrix / np.where(row_scale > 0, row_scale, 1.0))
    rank = np.count_nonzero(singular_values > 1e-9)
    return right[rank:].conj().T
