"""Runs made with the same weights: which of them agree, and so are averaged.

The test is a leave-one-out outlier test. The run that is farthest from the mean of the others is dropped, until all
are within `outlier_threshold`.
"""

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.scatter import ROUGH, outlier_threshold, tolerated_scatter
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Floats


def same_weights(states: Complexes) -> NDArray[np.intp]:
    """For each run, the first run that was made with the same weights."""
    tolerance = 1e-9 * np.abs(states).max(axis=1, initial=0.0)
    differences = np.abs(states[:, :, None] - states[:, None, :])
    same = np.all(differences <= tolerance[:, None, None], axis=0)
    return same.argmax(axis=0)


def agreeing_repeats(job: Job, readings: Complexes, known: Complexes, states: Complexes) -> NDArray[np.intp]:
    """For each run, the first of those with which it is averaged. The order of the runs does not matter."""
    state_of_run = same_weights(states)
    groups = np.arange(states.shape[1])
    if np.array_equal(state_of_run, groups):
        return groups

    scatter = tolerated_scatter(job, readings, known)
    used = [point.use for point in job.points]
    variance = ROUGH * (scatter.readings + scatter.floor[:, None])[used]
    readings = readings[used]
    was_read = ~np.isnan(readings).all(axis=0)
    for state in set(state_of_run.tolist()):
        runs = np.flatnonzero((state_of_run == state) & was_read)
        threshold = outlier_threshold(int(np.count_nonzero(~np.isnan(readings[:, runs]))))
        while len(runs) > 1:
            misfits = _leave_one_out_misfits(readings[:, runs], variance[:, runs])
            if misfits.max() <= threshold:
                break
            runs = np.delete(runs, misfits.argmax())
        groups[runs] = runs[:1]
    return groups


def _leave_one_out_misfits(readings: Complexes, variance: Floats) -> Floats:
    """For each run, its worst squared distance from the mean of the others, over the variance of that distance."""
    measured = ~np.isnan(readings)
    values = np.nan_to_num(readings)
    variance = np.where(measured, variance, 0.0)
    others = measured.sum(axis=1, keepdims=True) - measured
    count = np.maximum(others, 1)

    mean_of_others = (values.sum(axis=1, keepdims=True) - values) / count
    variance_of_mean = (variance.sum(axis=1, keepdims=True) - variance) / count**2
    squared_distance = np.abs(values - mean_of_others) ** 2
    distance_variance = variance + variance_of_mean

    testable = measured & (others > 0) & (distance_variance > 0)
    misfits = np.divide(squared_distance, distance_variance, out=np.zeros(values.shape), where=testable)
    return misfits.max(axis=0)
