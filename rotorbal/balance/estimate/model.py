"""The statistical model of a job: the likeliest coefficients and vibration, and how far out they may be.

Equation 10 is linear in the measurements, and so are the misfits of the spare runs. Taking from the first what the
second show of its error gives the weighted least-squares fit, in which known coefficients are a prior.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.errors import FLOOR, KINDS, READINGS, Errors, covariance, inverse, measurement_errors
from rotorbal.balance.estimate.gains import gains
from rotorbal.balance.estimate.influence import Influence, estimate_influence
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.scatter import Scatter, as_read, expected_scatter, reading_uncertainty
from rotorbal.balance.job import Job
from rotorbal.phasor import Complexes, Floats

_SEED = 2004
_BELIEF_IN_READINGS, _BELIEF_IN_FLOOR, _BELIEF_IN_KNOWN = 3.0, 0.6, 1.5
"""How many misfits it takes to count as much as the expected size of each kind of error."""
_SHARED = 0.15
"""The share of what one point's misfit says about the scatter that another point's has said already."""
_WITNESSES = 48
"""So many points are enough to learn the scatter from."""


@dataclass(frozen=True)
class Block:
    """Points at which errors move the coefficients, and then the vibration, by `errors @ gain`."""

    points: NDArray[np.intp]
    variance: Floats
    """Points × errors."""
    lean: Complexes
    """The mean of each error's square over its variance: 0 if it may point any way, and 1 if it is real."""
    gain: Complexes
    into_misfits: Complexes
    precision: Complexes
    """The inverse of each point's covariance of misfits."""

    @classmethod
    def unchecked(cls, points: NDArray[np.intp], variance: Floats, gain: Complexes) -> "Block":
        """Of errors in amplitude, which no spare run shows."""
        return cls(
            points,
            variance,
            np.ones(variance.shape, complex),
            gain,
            gain[:, :0],
            np.zeros((len(points), 0, 0), complex),
        )

    def errors_behind(self, misfits: Complexes) -> Complexes:
        """The likeliest errors, given these misfits."""
        return self.variance * ((self.precision @ misfits[..., None])[..., 0] @ self.into_misfits.conj().T)

    def variance_of(self, combination: Complexes) -> Floats:
        effect = self.gain @ combination
        seen = self.variance @ (effect.conj()[:, None] * self.into_misfits)
        explained = np.einsum("pi,pij,pj->p", seen.conj(), self.precision, seen).real
        return np.maximum(self.variance @ np.abs(effect) ** 2 - explained, 0)

    def roots(self) -> Iterator[Complexes]:
        """For each point, a triangle whose product with a combination is as long as that combination's error."""
        for variance, precision in zip(self.variance, self.precision, strict=True):
            shown = self.into_misfits @ precision.T @ (self.into_misfits.conj().T * variance @ self.gain)
            yield np.asarray(np.linalg.qr(np.sqrt(variance)[:, None] * (self.gain - shown), mode="r"))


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
            along, across = np.zeros((2, count, *block.variance.shape))
            live = (block.variance > 0) & block.gain.any(axis=1)
            along[:, live], across[:, live] = np.split(_even_normals(random, count, 2 * int(live.sum())), 2, axis=1)
            long, short = (np.sqrt(block.variance * np.abs(1 + side * np.abs(block.lean)) / 2) for side in (1, -1))
            errors = (long * along + 1j * (short * across)) * np.exp(0.5j * np.angle(block.lean))
            if block.precision.size:
                errors -= block.errors_behind(errors @ block.into_misfits)
            drawn[:, block.points] = errors @ block.gain
        return drawn


def learns(job: Job) -> bool:
    """Whether the known coefficients are a prior that the runs refine."""
    return bool(job.influence_uncertainty and job.phase_measured and any(job.influence.values()))


def fit_model(job: Job, log: RunLog) -> Model:
    influence, scatter = estimate_influence(log), expected_scatter(job, log.readings, log.known)
    bias: Complexes = np.zeros((len(job.points), len(job.planes) + 1), complex)
    if job.phase_measured:
        groups = list(measurement_errors(log, scatter, influence.coefficients))
        sizes = _learn_sizes(job, groups)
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


def coefficient_error(job: Job, model: Model) -> float:
    """Of the coefficients in use, as a root-mean-square share of each plane's effect. 0 if there are none."""
    sizes = np.abs(model.influence.coefficients * _frame(job)[:-1])
    found = ~np.isnan(sizes) & np.outer([point.use for point in job.points], [plane.use for plane in job.planes])
    errors, sizes = (np.sum(np.where(found, table, 0) ** 2, axis=0) for table in (model.coefficient_errors(), sizes))
    return math.sqrt(np.mean(errors[sizes > 0] / sizes[sizes > 0])) if sizes.any() else 0.0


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
        for point, triangle in zip(block.points, block.roots(), strict=True):
            spread[point, : len(triangle)] = triangle
    return spread


def _even_normals(random: np.random.Generator, count: int, size: int) -> Floats:
    """Made orthogonal, so that a few draws cannot all happen to be small, or to lean one way. Long ones are already."""
    draws = random.standard_normal((count, size))
    if not 0 < size <= 1000:
        return draws
    left, _, right = np.linalg.svd(draws, full_matrices=False)
    return left @ right * math.sqrt(max(count, size))


def _frame(job: Job) -> Floats:
    return np.array([*(plane.leverage for plane in job.planes), 1.0])


def _block(job: Job, errors: Errors, sizes: Floats, gain: Complexes) -> Block:
    gain, variance, into_misfits = errors.reach @ gain, errors.variance * sizes[errors.kinds], errors.into_misfits
    gain[:, -1] -= errors.lasting  # what stays on the machine is no error in its vibration
    # An uncertainty in amplitude lies along its measurement, and one in phase across it.
    along = 2 * (job.amplitude_uncertainty / (reading_uncertainty(job) or 1.0)) ** 2 - 1
    stated = (errors.values != 0) & ((errors.kinds == READINGS) | (not learns(job)))
    lean = along * stated * np.exp(2j * np.angle(errors.values))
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


def _learn_sizes(job: Job, groups: Sequence[Errors]) -> Floats:
    """By how much each kind's variance is to be multiplied, as the misfits show.

    This is restricted maximum likelihood by fixed-point steps, with each expected size as an inverse-gamma prior.
    """
    used = np.flatnonzero([point.use for point in job.points])
    witnesses, parts, misfits = used[:: math.ceil(len(used) / _WITNESSES)], [], []
    for errors in groups:
        if errors.misfits.size and (chosen := np.isin(errors.points, witnesses)).any():
            variance, effects = errors.variance[chosen], errors.into_misfits
            parts.append(np.array([covariance(variance * (errors.kinds == kind), effects) for kind in KINDS]))
            misfits.append(errors.misfits[chosen])
    sizes = np.ones(len(KINDS))
    worth = 1 / (1 + _SHARED * (sum(map(len, misfits)) - 1))
    belief = np.array([_BELIEF_IN_READINGS, _BELIEF_IN_FLOOR, _BELIEF_IN_KNOWN])
    for _ in range(8 if parts else 0):
        squares, shares = np.zeros((2, len(KINDS)))
        for part, misfit in zip(parts, misfits, strict=True):
            precision = inverse(np.tensordot(sizes, part, 1))
            pull = (precision @ misfit[..., None])[..., 0]
            squares += worth * sizes**2 * np.einsum("pi,kpij,pj->k", pull.conj(), part, pull).real
            shares += worth * sizes * np.einsum("pij,kpji->k", precision, part).real
        sizes = (belief + np.maximum(squares, 0)) / (belief + np.maximum(shares, 0))
        if job.repeatability is not None:
            sizes[FLOOR] = 1.0
    return sizes
