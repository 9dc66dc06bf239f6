"""Runs made with the same weights: which of them agree, and so are averaged."""

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.scatter import ROUGH, surprise, tolerated_scatter
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Floats


def same_weights(states: Complexes) -> NDArray[np.intp]:
    """For each run, the first run that was made with the same weights."""
    room = 1e-9 * np.abs(states).max(axis=1, initial=0.0)
    return np.all(np.abs(states[:, :, None] - states[:, None, :]) <= room[:, None, None], axis=0).argmax(axis=0)


def agreeing_repeats(job: Job, readings: Complexes, known: Complexes, states: Complexes) -> NDArray[np.intp]:
    """For each run, the first of those with which it is averaged. The order of the runs does not matter."""
    first, groups = same_weights(states), np.arange(states.shape[1])
    if np.array_equal(first, groups):
        return groups
    scatter, used = tolerated_scatter(job, readings, known), [point.use for point in job.points]
    variance, readings = ROUGH * (scatter.readings + scatter.floor[:, None])[used], readings[used]
    for state in set(first.tolist()):
        runs = np.flatnonzero((first == state) & ~np.isnan(readings).all(axis=0))
        allowed = surprise(int(np.count_nonzero(~np.isnan(readings[:, runs]))))
        while len(runs) > 1 and (misfit := _from_the_rest(readings[:, runs], variance[:, runs])).max() > allowed:
            runs = np.delete(runs, misfit.argmax())
        groups[runs] = runs[:1]
    return groups


def _from_the_rest(readings: Complexes, variance: Floats) -> Floats:
    """For each run, its worst squared distance from the mean of the others, over the variance of that distance."""
    read = ~np.isnan(readings)
    values, variance, others = np.nan_to_num(readings), variance * read, read.sum(axis=1, keepdims=True) - read
    count = np.maximum(others, 1)
    gap = values - (values.sum(axis=1, keepdims=True) - values) / count
    spread = variance + (variance.sum(axis=1, keepdims=True) - variance) / count**2
    judged = read & (others > 0) & (spread > 0)
    return np.divide(np.abs(gap) ** 2, spread, out=np.zeros(gap.shape), where=judged).max(axis=0)
