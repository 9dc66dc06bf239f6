"""What a fit to amplitudes alone leaves unexplained, and how the errors of a joint fit reach its estimates.

With J the Jacobian of a point's n amplitudes, m their misfits and σ² the mean variance expected of them, the variance
that the stated errors do not account for is

    max(|m - J J⁺ m|² / (n - rank J),  max m² / 3) - σ²,  or 0

The second term keeps the 95% range of a prediction from being narrower than the largest misfit.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rotorbal.balance.estimate.circles import changes_since
from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.levenberg_marquardt import amplitude_jacobian
from rotorbal.balance.estimate.repeats import same_weights
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.scatter import Scatter
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Floats

_RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, kw_only=True)
class PhasedJob(Job):
    """A job of amplitudes alone, with the fit's phases and coefficients. Its readings and Limits are the 1X part."""

    as_read: Job
    floors: Mapping[str, float]
    """By point, the part of an overall reading that no weight can change."""
    bare: Mapping[str, complex]
    """At each point of a joint fit, the vibration with none of the runs' weights on."""


def floors_of(job: Job) -> Floats:
    """Each point's fitted floor. Zero unless the readings are overall."""
    if not isinstance(job, PhasedJob):
        return np.zeros(len(job.points))
    return np.array([job.floors.get(point.name, 0.0) for point in job.points])


def jointly_fitted_bare(job: Job) -> Complexes:
    """Each point's `PhasedJob.bare`. NaN where one reading was taken as exact instead."""
    if not isinstance(job, PhasedJob):
        return np.full(len(job.points), np.nan, complex)
    return np.array([job.bare.get(point.name, np.nan) for point in job.points], complex)


def fitted_vectors(job: Job, log: RunLog) -> Complexes:
    """Points × runs: the 1X vibration by the fit."""
    measured = ~np.isnan(log.readings)
    effects = np.nan_to_num(log.known) @ log.states

    # Unless it was fitted, the bare vibration is the mean over the runs with the weights of the point's first reading.
    state_of_run = same_weights(log.states)
    first_state = state_of_run[measured.argmax(axis=1), None]
    reference_runs = measured & (state_of_run == first_state)
    bare_sum = np.where(reference_runs, np.nan_to_num(log.readings) - effects, 0).sum(axis=1)
    bare_as_read = bare_sum / np.maximum(reference_runs.sum(axis=1), 1)
    bare = jointly_fitted_bare(job)
    return np.where(np.isnan(bare), bare_as_read, bare)[:, None] + effects


def amplitude_misfits(job: Job, log: RunLog) -> Floats:
    """Points × runs: each amplitude as read less the fitted one, in a job that has its phases. Zero where unread."""
    floors = floors_of(job)[:, None]
    fitted = np.hypot(np.abs(fitted_vectors(job, log)), floors)
    return np.nan_to_num(np.hypot(np.abs(log.readings), floors) - fitted)


def with_amplitude_fit(job: Job, log: RunLog, influence: Influence, scatter: Scatter) -> tuple[Influence, Scatter]:
    """The estimates with the vibration of a joint fit, and the variances with the floor's and the misfit's share."""
    fitted_now = jointly_fitted_bare(job) + np.nan_to_num(log.known) @ log.standing
    is_fitted = ~np.isnan(fitted_now) & ~np.isnan(influence.vibration)
    influence = influence._replace(vibration=np.where(is_fitted, fitted_now, influence.vibration))

    measured = ~np.isnan(log.readings)
    floor_variance = (job.amplitude_uncertainty * floors_of(job)[:, None]) ** 2
    # The floor is read with the error of any amplitude, and is taken to wander by as much again.
    readings = scatter.readings + np.where(measured, 2 * floor_variance, 0.0)
    expected = readings.sum(axis=1) / np.maximum(measured.sum(axis=1), 1) + scatter.floor / 2
    excess = np.maximum(_misfit_variance(job, log) - expected, 0)
    return influence, scatter._replace(readings=readings, floor=scatter.floor + 2 * excess)


def joint_gain(job: Job, log: RunLog, point: int) -> Complexes:
    """Readings × (planes + 1): how each amplitude moves a joint fit's coefficients and its present vibration."""
    jacobian, scale = _jacobian(job, log, point, fitted_vectors(job, log)[point])
    real_gain = np.linalg.pinv(jacobian, rtol=_RANK_TOLERANCE).T
    count = len(scale)
    unknowns_gain = (real_gain[:, :count] + 1j * real_gain[:, count : 2 * count]) / scale
    settled = ~np.isnan(log.known[point])
    gain = np.zeros((len(jacobian), len(settled) + 1), complex)
    gain[:, np.flatnonzero(settled)] = unknowns_gain[:, 1:]
    gain[:, -1] = unknowns_gain[:, 0]
    return gain


def _jacobian(job: Job, log: RunLog, point: int, fitted: Complexes) -> tuple[Floats, Floats]:
    """By the present vibration, the coefficients and any floor. Also the scale of each complex unknown's column."""
    runs = ~np.isnan(log.readings[point])
    settled = ~np.isnan(log.known[point])
    states = np.column_stack([log.standing, log.states[:, runs]])
    changes = changes_since(states, 0)[settled, 1:]
    design = np.vstack([np.ones(changes.shape[1]), changes])
    scale = np.abs(design).max(axis=1)
    floor = floors_of(job)[[point]]
    jacobian = amplitude_jacobian(fitted[None, runs], design / scale[:, None], floor)[0]
    if job.readings_are == "overall":
        return jacobian, scale
    return jacobian[:, :-1], scale


def _misfit_variance(job: Job, log: RunLog) -> Floats:
    """At each point, the variance of an amplitude that its misfits show."""
    misfits = amplitude_misfits(job, log)
    fitted = fitted_vectors(job, log)
    variance: Floats = np.max(misfits**2, axis=1) / 3
    for point in np.flatnonzero(variance).tolist():
        own_misfits = misfits[point, ~np.isnan(log.readings[point])]
        jacobian, _ = _jacobian(job, log, point, fitted[point])
        step, _, rank, _ = np.linalg.lstsq(jacobian, own_misfits, rcond=_RANK_TOLERANCE)
        degrees_of_freedom = max(len(own_misfits) - int(rank), 1)
        mean_square = np.sum((own_misfits - jacobian @ step) ** 2) / degrees_of_freedom
        variance[point] = max(variance[point], mean_square)
    return variance
