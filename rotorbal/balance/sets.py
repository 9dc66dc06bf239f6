"""Planes that are corrected as one set, through Follows and Ratio.

From the run log on, a leading plane stands for its whole set, and a follower for what it holds beyond its share. So a
trial of the set moves one plane, and the followers are planes that take no correction. With ratio r, this is a change
of variables:

    w'_follower = w_follower - r w_leader        a'_leader = a_leader + r a_follower
"""

import numpy as np

from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes

_RATIO_TOLERANCE = 0.02
"""Weights rounded to three digits and whole degrees may be this far from their Ratio."""


def followers(job: Job, in_runs: bool = False) -> list[tuple[int, int, complex]]:
    """Each follower, its leader and their ratio in the phase direction, at the correction radius or that of Runs."""
    indices = {plane.name: index for index, plane in enumerate(job.planes)}
    links = []
    for follower, plane in enumerate(job.planes):
        if not (plane.use and plane.follows):
            continue
        leader = indices[plane.follows]
        scale = 1.0
        if in_runs:
            scale = plane.leverage / job.planes[leader].leverage
        links.append((follower, leader, job.mirror(complex(plane.ratio)) * scale))
    return links


def as_planes(job: Job, weights: Complexes) -> Complexes:
    """What each plane gets of a correction of the sets. The planes are on the last axis."""
    weights = weights.copy()
    for follower, leader, ratio in followers(job):
        weights[..., follower] += ratio * weights[..., leader]
    return weights


def as_sets(job: Job, weights: Complexes, in_runs: bool = False, tolerance: float = _RATIO_TOLERANCE) -> Complexes:
    """The inverse of `as_planes`. A follower that is in its Ratio, to within the tolerance, gets zero."""
    weights = weights.copy()
    for follower, leader, ratio in followers(job, in_runs):
        excess = weights[..., follower] - ratio * weights[..., leader]
        is_in_ratio = np.abs(excess) <= tolerance * np.abs(weights[..., follower])
        weights[..., follower] = np.where(is_in_ratio, 0, excess)
    return weights


def set_coefficients(job: Job, coefficients: Complexes, undo: bool = False) -> Complexes:
    """Points × planes, with each leader's coefficient made that of its set; or with `undo`, its own again."""
    coefficients = coefficients.copy()
    for follower, leader, ratio in followers(job, in_runs=True):
        follower_effect = ratio * coefficients[:, follower]
        if undo:
            coefficients[:, leader] -= follower_effect
        else:
            coefficients[:, leader] += follower_effect
    return coefficients
