"""The errors of the measurements, carried through to each point's coefficients and present vibration.

Each reading, as read, and each known coefficient has the job's amplitude and phase uncertainty, independently.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.circles import changes_since, directions, slopes
from rotorbal.balance.estimate.influence import Influence, Pattern
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job
from rotorbal.balance.optimise.problem import Problem
from rotorbal.phasor import Complexes, Flags, Floats

_SEED = 2004


@dataclass(frozen=True)
class Block:
    """Points at which errors in `values` move the coefficients, and then the vibration, by `errors @ gain`."""

    points: NDArray[np.intp]
    values: Complexes
    """Points × measurements."""
    gain: Complexes
    """Measurements × (planes + 1), in the frame of the Problem."""


@dataclass(frozen=True)
class Noise:
    blocks: tuple[Block, ...]
    amplitude: float
    phase: float
    """Standard deviations, as a fraction and in radians."""
    points: int
    planes: int

    def residual_moments(self, correction: Complexes) -> tuple[Floats, Complexes]:
        """The means of |error|² and of error², for each point's residual. Together they give its error ellipse."""
        size = np.zeros(self.points)
        shape: Complexes = np.zeros(self.points, complex)
        for block in self.blocks:
            effects = block.values * (block.gain @ np.append(correction, 1))
            size[block.points], shape[block.points] = (np.abs(effects) ** 2).sum(axis=1), (effects**2).sum(axis=1)
        return size * (self.amplitude**2 + self.phase**2), shape * complex(self.amplitude**2 - self.phase**2)

    def coefficient_errors(self) -> Floats:
        """Points × planes: the root mean square error of each coefficient."""
        squares = np.zeros((self.points, self.planes))
        for block in self.blocks:
            squares[block.points] = np.abs(block.values) ** 2 @ np.abs(block.gain[:, :-1]) ** 2
        return np.sqrt(squares) * math.hypot(self.amplitude, self.phase)

    def draw(self, count: int) -> Complexes:
        """Count × points × (planes + 1) random errors, the same at every call."""
        random = np.random.default_rng(_SEED)
        errors = np.zeros((count, self.points, self.planes + 1), complex)
        for block in self.blocks:
            # Made orthogonal, so that a few draws cannot all happen to be small, or to lean one way.
            left, _, right = np.linalg.svd(random.standard_normal((count, 2 * block.values.size)), full_matrices=False)
            draws = left @ right * math.sqrt(max(count, 2 * block.values.size))
            along, across = draws.reshape(count, 2, *block.values.shape).swapaxes(0, 1)
            errors[:, block.points] = block.values * (self.amplitude * along + 1j * self.phase * across) @ block.gain
        return errors


def carry_noise(job: Job, log: RunLog, influence: Influence) -> Noise:
    if job.phase_measured:
        read = np.nan_to_num(log.readings + np.array([[point.runout] for point in job.points]))
        blocks = [_vector_block(log, read, pattern) for pattern in influence.patterns]
    else:
        blocks = [_amplitude_block(log, point, job.amplitude_uncertainty) for point in range(len(job.points))]
    frame = np.array([*(plane.leverage for plane in job.planes), 1.0])
    return Noise(
        tuple(replace(block, gain=block.gain * frame) for block in blocks if block.values.size),
        job.amplitude_uncertainty,
        math.radians(job.phase_uncertainty) if job.phase_measured else 0.0,
        len(job.points),
        len(job.planes),
    )


def robust_problem(job: Job, log: RunLog, influence: Influence, problem: Problem) -> Problem:
    """The problem whose objective sees the root mean square of each true residual, not the predicted one.

    Large opposed weights cancel in the prediction, but their errors do not, so they now have a price.
    """
    noise = carry_noise(job, log, influence)
    size = math.hypot(noise.amplitude, noise.phase)
    if not size or not noise.blocks:
        return problem
    depth = min(noise.planes + 1, max(len(block.gain) for block in noise.blocks))
    spread = np.zeros((noise.points, depth, noise.planes + 1), complex)
    for block in noise.blocks:
        for point, values in zip(block.points, block.values, strict=True):
            triangle = np.linalg.qr(size * np.abs(values)[:, None] * block.gain, mode="r")
            spread[point, : len(triangle)] = triangle
    return replace(problem, spread=spread)


def _vector_block(log: RunLog, read: Complexes, pattern: Pattern) -> Block:
    measured, known = ~np.isnan(log.readings[pattern.points[0]]), ~np.isnan(log.known[pattern.points[0]])
    # A known coefficient acts directly, and also through what it takes out of the readings.
    through_known = np.column_stack([np.eye(len(known)), log.standing])[known] - log.states[known] @ pattern.gain
    values = np.hstack([read[pattern.points][:, measured], log.known[pattern.points][:, known]])
    return Block(pattern.points, values, np.vstack([pattern.gain[measured], through_known]))


def _amplitude_block(log: RunLog, point: int, uncertainty: float) -> Block:
    """Without phase, the coefficients and phases are all fitted to the amplitudes, and so take their errors."""
    runs, settled = ~np.isnan(log.readings[point]), ~np.isnan(log.known[point])
    readings = log.readings[point, runs]
    gain = np.zeros((len(readings), len(settled) + 1), complex)
    if runs.any():
        changes = changes_since(np.column_stack([log.states[:, runs], log.standing]), 0)[settled]
        gain[:, np.append(settled, True)] = _circles_gain(readings, changes)
        present = log.same_state(log.standing)[runs]
        if present.any():
            gain[:, -1] = _present_gain(readings, changes, present, gain[:, -1], uncertainty)
    return Block(np.array([point]), np.abs(readings)[None].astype(complex), gain)


def _circles_gain(readings: Complexes, changes: Complexes) -> Complexes:
    """How each amplitude moves the fitted coefficients, and the vibration fitted for the last column of `changes`."""
    changes, since = changes[:, :-1], changes[:, -1]
    original = ~changes.any(axis=0) / np.count_nonzero(~changes.any(axis=0))
    sizes = np.abs(changes).max(axis=1)
    inverse = np.linalg.pinv(slopes(readings[None], changes / sizes[:, None])[0])
    parts = (np.eye(len(readings)) - np.outer(original, directions(readings).real)) @ inverse.T
    coefficients = (parts[:, : len(sizes)] + 1j * parts[:, len(sizes) :]) / sizes
    return np.column_stack([coefficients, original + coefficients @ since])


def _present_gain(
    readings: Complexes, changes: Complexes, present: Flags, fitted: Complexes, uncertainty: float
) -> Complexes:
    """The gain of a vibration whose amplitude was read, but whose phase comes from the fit."""
    latest = np.flatnonzero(present)[-1]
    turn, own = directions(readings)[latest], np.eye(len(readings))[latest]
    others = changes[:, np.append(~present, True)]
    if present[0] or np.any(np.count_nonzero(others[:, :-1], axis=1) < 3):
        return turn * (own + 1j * (fitted / turn).imag)
    gain = np.zeros(len(readings), complex)
    gain[~present] = _circles_gain(readings[~present], others)[:, -1]
    error, amplitude = uncertainty * np.linalg.norm(gain * np.abs(readings)), abs(readings[latest])
    if amplitude < 2 * error:  # it could point any way, and so be out by the width of its own circle
        gain *= 2 * amplitude / error
    return turn * own + gain
