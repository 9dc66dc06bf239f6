"""The statistical model of a job: the likeliest coefficients and vibration, and how far out they may be.

Equation 10 is linear in the measurements, and so are the misfits of the spare runs. Taking from the first what the
second show of its error gives the weighted least-squares fit, in which known coefficients are a prior.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.estimate.block import Block
from rotorbal.balance.estimate.error_sizes import learn_sizes
from rotorbal.balance.estimate.errors import FLOOR, KINDS, READINGS, Errors, covariance, inverse, measurement_errors
from rotorbal.balance.estimate.gains import gains
from rotorbal.balance.estimate.influence import Influence, estimate_influence
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.scatter import Scatter, as_read, expected_scatter, reading_uncertainty
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Floats

_SEED = 2004


@dataclass(frozen=True)
class Model:
    """Apart from `influence`, all is in the frame of the Problem: planes at the correction radius, then vibration."""

    influence: Influence
    """What the answer is worked from: the likeliest values if the job has an Uncertainty, or else equation 10."""
    bias: Complexes
    """By how much those are likely to be out."""
    blocks: tuple[Block, ...]
    floor: Floats
    """At each point, the variance from run to run."""
    placing: Floats
    """Points × planes: the variance that a unit mass brings by being misplaced."""

    def variance(self, correction: Complexes, vibration: float = 1.0) -> Floats:
        """Of the error in each point's predicted residual; with `vibration` 0, in the correction's effect alone."""
        variance = np.zeros(len(self.floor))
        for block in self.blocks:
            variance[block.points] = block.variance_of(np.append(correction, vibration))
        return variance

    def next_run(self, correction: Complexes) -> Floats:
        """The variance that fitting the weights and running again will add."""
        return self.floor + self.placing @ np.abs(correction) ** 2

    def coefficient_errors(self) -> Floats:
        """Points × planes, as root mean squares."""
        return np.sqrt([self.variance(unit, 0.0) for unit in np.eye(self.placing.shape[1], dtype=complex)]).T

    def draw(self, count: int) -> Complexes:
        """Count × points × (planes + 1) random errors, the same at every call."""
        random, drawn = np.random.default_rng(_SEED), np.zeros((count, *self.bias.shape), complex)
        for block in self.blocks:
            for batch in np.array_split(np.arange(count), min(count, 1 + count * block.variance.size // 500_000)):
                drawn[np.ix_(batch, block.points)] = block.draw(random, len(batch))
        return drawn


def learns(job: Job) -> bool:
    """Whether the known coefficients are a prior that the runs refine."""
    return bool(job.influence_uncertainty and job.phase_measured and any(job.influence.values()))


def fit_model(job: Job, log: RunLog) -> Model:
    influence, scatter = estimate_influence(log), expected_scatter(job, log.readings, log.known)
    bias: Complexes = np.zeros((len(job.points), len(job.planes) + 1), complex)
    if job.phase_measured:
        groups = list(measurement_errors(log, scatter, influence.coefficients))
        sizes = learn_sizes(job, groups)
        blocks = [
            _block(job, errors, sizes, gain)
            for errors, (_, gain) in zip(groups, gains(job, log, influence), strict=True)
        ]
        for block, errors in zip(blocks, groups, strict=True):
            bias[block.points] = block.errors_behind(errors.misfits) @ block.gain
    else:
        sizes, blocks = np.ones(len(KINDS)), list(_amplitude_blocks(job, log, influence, scatter))
    if learns(job):
        likeliest = np.column_stack([influence.coefficients, influence.vibration]) - bias
        influence, bias = replace(influence, coefficients=likeliest[:, :-1], vibration=likeliest[:, -1]), 0 * bias
    frame = _frame(job)
    return Model(
        influence,
        bias * frame.astype(complex),
        tuple(replace(block, gain=block.gain * frame) for block in blocks),
        floor=sizes[FLOOR] * scatter.floor,
        placing=sizes[READINGS] * scatter.placing * np.nan_to_num(np.abs(influence.coefficients * frame[:-1])) ** 2,
    )


def plane_errors(job: Job, model: Model) -> Floats:
    """Of each plane's coefficients, as a root-mean-square share of them. NaN for a plane that has none in use."""
    sizes = np.abs(model.influence.coefficients * _frame(job)[:-1])
    found = ~np.isnan(sizes) & np.outer([point.use for point in job.points], [plane.is_free for plane in job.planes])
    errors, sizes = (np.sum(np.where(found, table, 0) ** 2, axis=0) for table in (model.coefficient_errors(), sizes))
    return np.sqrt(errors / np.where(sizes > 0, sizes, np.nan))


def robust_spread(job: Job, log: RunLog, model: Model) -> Complexes | None:
    """`Problem.spread`. Large opposed weights cancel in the prediction, but their errors do not, so they get a price.

    Equation 10 is charged with the stated uncertainties alone, so that a stored job keeps its answer.
    """
    blocks = model.blocks if learns(job) else tuple(_stated_blocks(job, log, model.influence))
    if not any(block.variance.any() for block in blocks):
        return None
    columns = len(job.planes) + 1
    spread = np.zeros((len(job.points), min(columns, max(len(block.gain) for block in blocks)), columns), complex)
    for block in blocks:
        for point, root in zip(block.points, block.roots(), strict=True):
            spread[point, : len(root)] = root
    return spread


def _frame(job: Job) -> Floats:
    return np.array([*(plane.leverage for plane in job.planes), 1.0])


def _block(job: Job, errors: Errors, sizes: Floats, gain: Complexes) -> Block:
    gain, into_misfits = errors.reach @ gain, errors.into_misfits
    gain[:, -1] -= errors.lasting  # what stays on the machine is no error in its vibration
    felt = gain.any(axis=1) | into_misfits.any(axis=1)
    gain, into_misfits, kinds, values = gain[felt], into_misfits[felt], errors.kinds[felt], errors.values[:, felt]
    variance = errors.variance[:, felt] * sizes[kinds]
    # An uncertainty in amplitude lies along its measurement, and one in phase across it.
    along = 2 * (job.amplitude_uncertainty / (reading_uncertainty(job) or 1.0)) ** 2 - 1
    stated = (values != 0) & ((kinds == READINGS) | (not learns(job)))
    lean = np.divide(values, values.conj(), out=np.zeros(values.shape, complex), where=stated)
    lean *= along
    return Block(errors.points, variance, lean, gain, into_misfits, inverse(covariance(variance, into_misfits)))


def _amplitude_blocks(job: Job, log: RunLog, influence: Influence, scatter: Scatter) -> Iterator[Block]:
    variance = scatter.readings + scatter.floor[:, None] / 2  # only the part along the reading is read
    for points, gain in gains(job, log, influence):
        yield Block.unchecked(points, variance[points][:, ~np.isnan(log.readings[points[0]])], gain)


def _stated_blocks(job: Job, log: RunLog, influence: Influence) -> Iterator[Block]:
    sizes = np.hstack([as_read(job, log.readings), np.abs(log.known)]) * reading_uncertainty(job)
    given = np.hstack([~np.isnan(log.readings), ~np.isnan(log.known) & job.phase_measured])
    for points, gain in gains(job, log, influence):
        if len(gain):
            yield Block.unchecked(points, sizes[points][:, given[points[0]]] ** 2, gain * _frame(job))
