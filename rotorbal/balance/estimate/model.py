"""Generalised least squares: the likeliest coefficients and vibration of a job, and their errors.

Equation 10 is linear in the measurements, so the errors e move its estimate x by e G. The misfits m of the spare runs
are linear in e too. Taking from x what m shows of its error,

    x_GLS = x - E[e | m] G

gives the weighted least-squares fit, in which known coefficients are a prior. `errors` defines e and m,
`variance_components` scales their variances, and `error_propagation` does the conditioning.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.amplitude_errors import with_amplitude_fit
from rotorbal.balance.estimate.error_propagation import ErrorBlock
from rotorbal.balance.estimate.errors import (
    FLOOR,
    KINDS,
    READINGS,
    MeasurementErrors,
    covariance,
    measurement_errors,
    regularised_inverse,
)
from rotorbal.balance.estimate.gains import gains
from rotorbal.balance.estimate.influence import Influence, estimate_influence
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.scatter import Scatter, expected_scatter, raw_amplitudes, reading_uncertainty
from rotorbal.balance.estimate.variance_components import variance_factors
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Floats

_SEED = 2004
_BATCH_SIZE = 500_000
"""The most random errors that are drawn at once."""


class Model(NamedTuple):
    """Apart from `influence`, all is in the frame of the Problem: planes at the correction radius, then vibration."""

    influence: Influence
    """What the answer is worked from: the likeliest values if the job has an Uncertainty, or else equation 10."""
    bias: Complexes
    """Points × (planes + 1): the expected error of those values, given the misfits."""
    blocks: tuple[ErrorBlock, ...]
    floor: Floats
    """At each point, the variance from run to run."""
    placing: Floats
    """Points × planes: the variance that a unit mass brings by being misplaced."""

    def variance(self, correction: Complexes, vibration: float = 1.0) -> Floats:
        """The variance of each point's predicted residual; with `vibration` 0, of the correction's effect alone."""
        combination = np.append(correction, vibration)
        variance = np.zeros(len(self.floor))
        for block in self.blocks:
            variance[block.points] = block.conditional_variance(combination)
        return variance

    def next_run_variance(self, correction: Complexes) -> Floats:
        """The variance that fitting the weights and running again will add."""
        return self.floor + self.placing @ np.abs(correction) ** 2

    def coefficient_errors(self) -> Floats:
        """Points × planes: the root-mean-square error of each coefficient."""
        unit_weights = np.eye(self.placing.shape[1], dtype=complex)
        return np.sqrt([self.variance(weights, vibration=0.0) for weights in unit_weights]).T

    def draw(self, count: int) -> Complexes:
        """Count × points × (planes + 1) random errors, the same at every call."""
        random = np.random.default_rng(_SEED)
        errors = np.zeros((count, *self.bias.shape), complex)
        for block in self.blocks:
            batch_count = min(count, 1 + count * block.variance.size // _BATCH_SIZE)
            for batch in np.array_split(np.arange(count), batch_count):
                errors[np.ix_(batch, block.points)] = block.draw(random, len(batch))
        return errors


def learns(job: Job) -> bool:
    """Whether the known coefficients are a prior that the runs refine."""
    return bool(job.influence_uncertainty and job.phase_measured and any(job.influence.values()))


def fit_model(job: Job, log: RunLog) -> Model:
    """Estimate the coefficients and the present vibration, with their bias and covariance."""
    influence = estimate_influence(log)
    scatter = expected_scatter(job, log.readings, log.known)
    bias: Complexes = np.zeros((len(job.points), len(job.planes) + 1), complex)

    if job.phase_measured:
        groups = list(measurement_errors(log, scatter, influence.coefficients))
        factors = variance_factors(job, groups)
        blocks = []
        for errors, (_, gain) in zip(groups, gains(job, log, influence), strict=True):
            block = _vector_block(job, errors, factors, gain)
            bias[block.points] = block.conditional_mean(errors.misfits) @ block.gain
            blocks.append(block)
    else:
        factors = np.ones(len(KINDS))
        influence, scatter = with_amplitude_fit(job, log, influence, scatter)
        blocks = list(_amplitude_blocks(job, log, influence, scatter))

    if learns(job):
        likeliest = np.column_stack([influence.coefficients, influence.vibration]) - bias
        influence = influence._replace(coefficients=likeliest[:, :-1], vibration=likeliest[:, -1])
        bias = np.zeros_like(bias)

    scale = _problem_scale(job)
    squared_coefficients = np.nan_to_num(np.abs(influence.coefficients * scale[:-1])) ** 2
    return Model(
        influence=influence,
        bias=bias * scale.astype(complex),
        blocks=tuple(replace(block, gain=block.gain * scale) for block in blocks),
        floor=factors[FLOOR] * scatter.floor,
        placing=factors[READINGS] * scatter.placing * squared_coefficients,
    )


def plane_errors(job: Job, model: Model) -> Floats:
    """The relative root-mean-square error of each plane's coefficients. NaN for a plane that has none in use."""
    sizes = np.abs(model.influence.coefficients * _problem_scale(job)[:-1])
    in_use = np.outer([point.use for point in job.points], [plane.is_free for plane in job.planes])
    counted = ~np.isnan(sizes) & in_use
    squared_error = np.sum(np.where(counted, model.coefficient_errors(), 0) ** 2, axis=0)
    squared_size = np.sum(np.where(counted, sizes, 0) ** 2, axis=0)
    return np.sqrt(squared_error / np.where(squared_size > 0, squared_size, np.nan))


def robust_covariance_root(job: Job, log: RunLog, model: Model) -> Complexes | None:
    """Points × k × (planes + 1): a root of each point's covariance, for a robust Problem. None without errors.

    Large opposed weights cancel in the prediction, but their errors do not, so this gives them a price. Equation 10 is
    charged with the stated uncertainties alone, so that a stored job keeps its answer.
    """
    blocks = model.blocks
    if not learns(job):
        blocks = tuple(_stated_blocks(job, log, model.influence))
    if not any(block.variance.any() for block in blocks):
        return None

    columns = len(job.planes) + 1
    rows = min(columns, max(len(block.gain) for block in blocks))
    roots = np.zeros((len(job.points), rows, columns), complex)
    for block in blocks:
        for point, root in zip(block.points, block.covariance_roots(), strict=True):
            roots[point, : len(root)] = root
    return roots


def _problem_scale(job: Job) -> Floats:
    """The factors that take the coefficients, and then the vibration, to the frame of the Problem."""
    return np.array([*(plane.leverage for plane in job.planes), 1.0])


def _vector_block(job: Job, errors: MeasurementErrors, factors: Floats, measurement_gain: Complexes) -> ErrorBlock:
    """The errors of one group of points read with phase, without those that reach neither an estimate nor a misfit."""
    gain = errors.incidence @ measurement_gain
    gain[:, -1] -= errors.persistent  # what stays on the machine is no error in its vibration
    misfit_gain = errors.misfit_gain

    relevant = gain.any(axis=1) | misfit_gain.any(axis=1)
    misfit_gain = misfit_gain[relevant]
    kinds = errors.kinds[relevant]
    variance = errors.variance[:, relevant] * factors[kinds]
    return ErrorBlock(
        points=errors.points,
        variance=variance,
        pseudo_variance_ratio=_pseudo_variance_ratio(job, errors.values[:, relevant], kinds),
        gain=gain[relevant],
        misfit_gain=misfit_gain,
        precision=regularised_inverse(covariance(variance, misfit_gain)),
    )


def _pseudo_variance_ratio(job: Job, values: Complexes, kinds: NDArray[np.intp]) -> Complexes:
    """E[e²] / E[|e|²] of each error. That of an amplitude lies along its measurement, and that of a phase across."""
    amplitude_share = (job.amplitude_uncertainty / (reading_uncertainty(job) or 1.0)) ** 2
    elliptical = values != 0
    if learns(job):  # the Uncertainty of a known coefficient has no direction
        elliptical &= kinds == READINGS
    ratio: Complexes = np.divide(values, values.conj(), out=np.zeros(values.shape, complex), where=elliptical)
    ratio *= 2 * amplitude_share - 1
    return ratio


def _amplitude_blocks(job: Job, log: RunLog, influence: Influence, scatter: Scatter) -> Iterator[ErrorBlock]:
    """The errors of the four-run method, point by point."""
    variance = scatter.readings + scatter.floor[:, None] / 2  # only the part along the reading is read
    for points, gain in gains(job, log, influence):
        measured = ~np.isnan(log.readings[points[0]])
        yield ErrorBlock.without_misfits(points, variance[points][:, measured], gain)


def _stated_blocks(job: Job, log: RunLog, influence: Influence) -> Iterator[ErrorBlock]:
    """The errors if each measurement had the stated uncertainty of a reading, and nothing else."""
    deviations = np.hstack([raw_amplitudes(job, log.readings), np.abs(log.known)]) * reading_uncertainty(job)
    # Without phase, the known coefficients are fitted, and are no measurements.
    is_measurement = np.hstack([~np.isnan(log.readings), ~np.isnan(log.known) & job.phase_measured])
    for points, gain in gains(job, log, influence):
        if len(gain):
            variance = deviations[points][:, is_measurement[points[0]]] ** 2
            yield ErrorBlock.without_misfits(points, variance, gain * _problem_scale(job))
