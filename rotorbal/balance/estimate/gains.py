"""How each measurement moves a point's coefficients and present vibration, in equation 10 and the four-run method."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.circles import changes_since, directions, slopes
from rotorbal.balance.estimate.influence import Influence, Pattern
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Flags


def gains(job: Job, log: RunLog, influence: Influence) -> Iterator[tuple[NDArray[np.intp], Complexes]]:
    """Points, with the gain that they share: measurements × (planes + 1)."""
    if job.phase_measured:
        return ((pattern.points, _vector_gain(log, pattern)) for pattern in influence.patterns)
    return ((np.array([n]), _amplitude_gain(log, n, job.amplitude_uncertainty)) for n in range(len(job.points)))


def _vector_gain(log: RunLog, pattern: Pattern) -> Complexes:
    measured, known = ~np.isnan(log.readings[pattern.points[0]]), ~np.isnan(log.known[pattern.points[0]])
    # A known coefficient acts directly, and also through what it takes out of the readings.
    through_known = np.column_stack([np.eye(len(known)), log.standing])[known] - log.states[known] @ pattern.gain
    return np.vstack([pattern.gain[measured], through_known])


def _amplitude_gain(log: RunLog, point: int, uncertainty: float) -> Complexes:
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
    return gain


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
