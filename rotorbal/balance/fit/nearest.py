"""Approximate k-nearest neighbours in the plane, for many targets at once, by sorting the points into strips.

scipy's k-d tree would do, but takes longer to import than a solve.
"""

import numpy as np

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.ring import Integers
from rotorbal.notation.phasor import Complexes

_MAX_BRUTE_FORCE_PAIRS = 50_000


def nearest(points: Complexes, targets: Complexes, count: int, effort: Effort) -> tuple[Integers, Integers]:
    """`count` points for each target, as pairs of indices: the target's, and the point's.

    Among many points they are the nearest of its neighbours, which is all that a search for good answers needs.
    """
    if count >= len(points):
        return np.divmod(np.arange(len(targets) * len(points)), len(points))
    effort.spend(150 + 0.3 * len(points) + len(targets) * (1.2 + 0.25 * count))
    half_window = count + 3
    if len(points) * len(targets) <= _MAX_BRUTE_FORCE_PAIRS or len(points) < 9 * half_window:
        candidates = np.broadcast_to(np.arange(len(points)), (len(targets), len(points)))
    else:
        candidates = _strip_neighbours(points, targets, half_window)
    squared_distance = (points.real[candidates] - targets.real[:, None]) ** 2
    squared_distance += (points.imag[candidates] - targets.imag[:, None]) ** 2
    # A ring's symmetry makes many ties, which argpartition would settle differently on each kind of processor.
    cutoff = np.partition(squared_distance, count - 1, axis=1)[:, count - 1 : count]
    chosen = squared_distance < cutoff
    tied = squared_distance == cutoff
    still_needed = count - chosen.sum(axis=1, keepdims=True)
    chosen |= tied & (np.cumsum(tied, axis=1, dtype=np.int32) <= still_needed)
    return np.nonzero(chosen)[0], candidates[chosen]


def _strip_neighbours(points: Complexes, targets: Complexes, half_window: int) -> Integers:
    """For each target, the `half_window` points above it and below it in each of the two nearest vertical strips."""
    strip_count = int((len(points) / half_window) ** 0.5)
    starts = np.arange(strip_count + 1) * len(points) // strip_count
    by_real = np.argsort(points.real, kind="stable")
    strip = np.repeat(np.arange(strip_count), np.diff(starts))
    medians = points.real[by_real[(starts[:-1] + starts[1:]) // 2]]
    right_strip = np.clip(np.searchsorted(medians, targets.real), 1, strip_count - 1)
    target_strips = np.column_stack([right_strip - 1, right_strip])
    # One key sorts by strip, and within a strip by height.
    stride = 4 * np.abs(points).max()
    key = strip * stride + points.imag[by_real]
    by_key = np.argsort(key, kind="stable")
    position = np.searchsorted(key[by_key], target_strips * stride + targets.imag[:, None])
    first = np.clip(position - half_window, starts[target_strips], starts[target_strips + 1] - 2 * half_window)
    windows = first[:, :, None] + np.arange(2 * half_window)
    return by_real[by_key][windows.reshape(len(targets), -1)]
