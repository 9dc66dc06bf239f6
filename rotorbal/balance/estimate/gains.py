"""Sensitivities: the derivatives of a point's coefficients and present vibration by each of its measurements.

With phase, equation 10 is linear, and the gain is exact. In the four-run method it is that of the linearised fit,
δa = J⁺ δr, where J is the Jacobian of the amplitudes r by the coefficients a.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.amplitude_errors import joint_gain, jointly_fitted_bare
from rotorbal.balance.estimate.circles import changes_since
from rotorbal.balance.estimate.influence import Influence, LinearEstimator
from rotorbal.balance.estimate.levenberg_marquardt import amplitude_jacobian, directions
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Flags


def gains(job: Job, log: RunLog, influence: Influence) -> Iterator[tuple[NDArray[np.intp], Complexes]]:
    """Each group of points, with the gain that they share: measurements × (planes + 1)."""
    if job.phase_measured:
        for estimator in influence.estimators:
            yield estimator.points, _vector_gain(log, estimator)
    else:
        for point, bare in enumerate(jointly_fitted_bare(job)):
            if np.isnan(bare):
                yield np.array([point]), _amplitude_gain(log, point, job.amplitude_uncertainty)
            else:
                yield np.array([point]), joint_gain(job, log, point)


def _vector_gain(log: RunLog, estimator: LinearEstimator) -> Complexes:
    """The gain of equation 10, from the readings and then the known coefficients."""
    measured = ~np.isnan(log.readings[estimator.points[0]])
    known = ~np.isnan(log.known[estimator.points[0]])
    # A known coefficient acts directly, and also through what it takes out of the readings.
    direct = np.column_stack([np.eye(len(known)), log.standing])[known]
    through_readings = log.states[known] @ estimator.gain
    return np.vstack([estimator.gain[measured], direct - through_readings])


def _amplitude_gain(log: RunLog, point: int, uncertainty: float) -> Complexes:
    """The gain of the four-run method at one point, whose coefficients and phases are all fitted to the amplitudes."""
    runs = ~np.isnan(log.readings[point])
    settled = ~np.isnan(log.known[point])
    readings = log.readings[point, runs]
    gain = np.zeros((len(readings), len(settled) + 1), complex)
    if not runs.any():
        return gain

    states = np.column_stack([log.states[:, runs], log.standing])
    changes = changes_since(states, 0)[settled]
    gain[:, np.append(settled, True)] = _circles_gain(readings, changes)
    present_runs = log.same_state(log.standing)[runs]
    if present_runs.any():
        gain[:, -1] = _present_gain(readings, changes, present_runs, gain[:, -1], uncertainty)
    return gain


def _circles_gain(readings: Complexes, changes: Complexes) -> Complexes:
    """How each amplitude moves the fitted coefficients, and the vibration fitted for the last column of `changes`."""
    run_changes = changes[:, :-1]
    present_change = changes[:, -1]
    reference_runs = ~run_changes.any(axis=0)
    reference_gain = reference_runs / np.count_nonzero(reference_runs)

    scale = np.abs(run_changes).max(axis=1)
    jacobian = amplitude_jacobian(readings[None], run_changes / scale[:, None], floors=np.zeros(1))[0, :, :-1]
    # An amplitude moves its own misfit and, if it is part of the reference, those of all the runs.
    misfit_gain = np.eye(len(readings)) - np.outer(reference_gain, directions(readings).real)
    real_gain = misfit_gain @ np.linalg.pinv(jacobian).T

    planes = len(scale)
    coefficient_gain = (real_gain[:, :planes] + 1j * real_gain[:, planes:]) / scale
    vibration_gain = reference_gain + coefficient_gain @ present_change
    return np.column_stack([coefficient_gain, vibration_gain])


def _present_gain(
    readings: Complexes, changes: Complexes, present_runs: Flags, fitted_gain: Complexes, uncertainty: float
) -> Complexes:
    """The gain of a vibration whose amplitude was read, but whose phase comes from the fit."""
    latest = np.flatnonzero(present_runs)[-1]
    direction = directions(readings)[latest]
    radial_gain = np.eye(len(readings))[latest]
    other_changes = changes[:, np.append(~present_runs, True)]
    too_few_trials = np.any(np.count_nonzero(other_changes[:, :-1], axis=1) < 3)
    if present_runs[0] or too_few_trials:
        tangential_gain = (fitted_gain / direction).imag
        return direction * (radial_gain + 1j * tangential_gain)

    gain = np.zeros(len(readings), complex)
    gain[~present_runs] = _circles_gain(readings[~present_runs], other_changes)[:, -1]
    error = uncertainty * np.linalg.norm(gain * np.abs(readings))
    amplitude = abs(readings[latest])
    if amplitude < 2 * error:  # it could point any way, and so be out by the width of its own circle
        gain *= 2 * amplitude / error
    return direction * radial_gain + gain
