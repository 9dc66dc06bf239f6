"""The nearest points in the plane, for many targets at once. scipy's k-d tree takes longer to import than a solve."""

import numpy as np

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.ring import Integers
from rotorbal.notation.phasor import Complexes

_ALL_PAIRS = 50_000


def nearest(points: Complexes, targets: Complexes, count: int, effort: Effort) -> tuple[Integers, Integers]:
    """`count` points for each target, as pairs of indices: the target's, and the point's.

    Among many points they are the nearest of its neighbours, which is all that a search for good answers needs.
    """
    if count >= len(points):
        return np.divmod(np.arange(len(targets) * len(points)), len(points))
    effort.spend(150 + 0.3 * len(points) + len(targets) * (1.2 + 0.25 * count))
    cell = count + 3
    if len(points) * len(targets) <= _ALL_PAIRS or len(points) < 9 * cell:
        near = np.broadcast_to(np.arange(len(points)), (len(targets), len(points)))
    else:
        near = _neighbours(points, targets, cell)
    apart = (points.real[near] - targets.real[:, None]) ** 2 + (points.imag[near] - targets.imag[:, None]) ** 2
    # A ring's symmetry makes many ties, which argpartition would settle differently on each kind of processor.
    last = np.partition(apart, count - 1, axis=1)[:, count - 1 : count]
    within, tied = apart < last, apart == last
    within |= tied & (np.cumsum(tied, axis=1, dtype=np.int32) <= count - within.sum(axis=1, keepdims=True))
    return np.nonzero(within)[0], near[within]


def _neighbours(points: Complexes, targets: Complexes, cell: int) -> Integers:
    """Cut the points into upright strips. Each target gets `cell` above and below it in the two nearest strips."""
    strips = int((len(points) / cell) ** 0.5)
    starts = np.arange(strips + 1) * len(points) // strips
    order, strip = np.argsort(points.real, kind="stable"), np.repeat(np.arange(strips), np.diff(starts))
    middles = points.real[order[(starts[:-1] + starts[1:]) // 2]]
    own = np.clip(np.searchsorted(middles, targets.real), 1, strips - 1)[:, None] - np.arange(1, -1, -1)
    span = 4 * np.abs(points).max()
    height = strip * span + points.imag[order]
    upwards = np.argsort(height, kind="stable")
    level = np.searchsorted(height[upwards], own * span + targets.imag[:, None])
    first = np.clip(level - cell, starts[own], starts[own + 1] - 2 * cell)
    return order[upwards][(first[:, :, None] + np.arange(2 * cell)).reshape(len(targets), -1)]
