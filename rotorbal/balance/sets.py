"""Planes that are corrected as one set, through Follows and Ratio.

From the run log on, a leading plane stands for its whole set, and a follower for what it holds beyond its share. So a
trial of the set moves one plane, and the followers are planes that take no correction.
"""

import numpy as np

from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes

_IN_RATIO = 0.02
"""Weights rounded to three digits and whole degrees may be this far from their Ratio."""


def followers(job: Job, in_runs: bool = False) -> list[tuple[int, int, complex]]:
    """Each follower, its leader and their ratio in the phase direction, at the correction radius or that of Runs."""
    places = {plane.name: n for n, plane in enumerate(job.planes)}
    found = []
    for n, plane in enumerate(job.planes):
        if plane.use and plane.follows:
            leader = places[plane.follows]
            scale = plane.leverage / job.planes[leader].leverage if in_runs else 1.0
            found.append((n, leader, job.mirror(complex(plane.ratio)) * scale))
    return found


def as_planes(job: Job, weights: Complexes) -> Complexes:
    """What each plane gets of a correction of the sets. The planes are on the last axis."""
    weights = weights.copy()
    for follower, leader, ratio in followers(job):
        weights[..., follower] += ratio * weights[..., leader]
    return weights


def as_sets(job: Job, weights: Complexes, in_runs: bool = False) -> Complexes:
    """The reverse of `as_planes`."""
    weights = weights.copy()
    for follower, leader, ratio in followers(job, in_runs):
        beyond = weights[..., follower] - ratio * weights[..., leader]
        weights[..., follower] = np.where(np.abs(beyond) <= _IN_RATIO * np.abs(weights[..., follower]), 0, beyond)
    return weights


def set_coefficients(job: Job, coefficients: Complexes, undo: bool = False) -> Complexes:
    """Points × planes, with each leader's coefficient made that of its set; or with `undo`, its own again."""
    coefficients = coefficients.copy()
    for follower, leader, ratio in followers(job, in_runs=True):
        coefficients[:, leader] += (-ratio if undo else ratio) * coefficients[:, follower]
    return coefficients
