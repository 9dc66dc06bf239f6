"""Finding single bad samples by their neighbours: spikes, drop-outs and glitches of the tachometer.

Both tests are Hampel identifiers: a sample is an outlier if its distance from a robust local prediction is many times
the local median of such distances.

Speeds are judged in time order, against their running median, which a monotonic sweep follows exactly.

Vectors are judged in order of speed. Sample i is predicted by three straight lines, through its neighbours (i-1, i+1),
(i-2, i-1) and (i+1, i+2), and its miss is the distance to the nearest prediction. So a real step or corner is no
outlier, and nor is the neighbour of a spike. A resonance that falls between samples looks like a spike. It is spared
if it lies on a resonance circle through its neighbours, or if they differ as much as they would across one: for
amplification Q and a relative spacing h, by about miss / (Q h).
"""

import numpy as np
from numpy.typing import NDArray

from rotorbal.notation.phasor import Complexes, Floats

Mask = NDArray[np.bool_]
Indexes = NDArray[np.intp]

_FEWEST_SPEEDS = 8
_FEWEST_VECTORS = 4
_FEW_VECTORS = 12
_ONE_SPEED = 0.01
SPEED_JUMP = 0.04
"""The least glitch, as a share of the speed."""
_STEPS_IN_GLITCH = 5
WIDEST_SPACING = 0.15
"""Samples further apart than this share of their speed say nothing of each other."""
STEADY = 0.002
"""Speeds within this share of each other give no slope."""
LEAST_MISS = 0.04
"""As a share of the amplitude."""
_NOISE_MULTIPLE = 8
_HIGHEST_AMPLIFICATION = 40
_ONE_FLANK = 4
_WIDEST_EXTRAPOLATION = 0.05
_MOST_STEPS_AHEAD = 8
"""A line through two samples tells nothing further off than so many times their distance, as it magnifies noise."""
_DROP_OUT = 0.1
_CHUNK = 50_000
"""Samples judged at a time, to bound the memory."""


def speed_glitches(speeds: Floats, vectors: Complexes) -> Mask:
    """The samples, in time order, whose speed leaves that of their neighbours and comes back."""
    is_glitch = np.zeros(len(speeds), bool)
    if len(speeds) < _FEWEST_SPEEDS:
        return is_glitch
    steps = abs(np.diff(speeds))
    jumps = np.flatnonzero(steps > SPEED_JUMP * np.minimum(speeds[1:], speeds[:-1]))
    suspects = np.unique(np.concatenate([jumps - 1, jumps, jumps + 1]))
    last = len(speeds) - 1
    suspects = suspects[suspects > 0]
    for start in range(0, len(suspects), _CHUNK):
        indexes = suspects[start : start + _CHUNK]
        # Repeating the end samples keeps the median exact on a monotonic sweep, up to its ends.
        window = np.clip(indexes[:, None] + np.arange(-3, 4), 0, last)
        expected = np.median(speeds[window], axis=1)
        limit = np.maximum(SPEED_JUMP * expected, _STEPS_IN_GLITCH * local_median(steps, indexes, 11))
        is_glitch[indexes] = abs(speeds[indexes] - expected) > limit
    is_glitch[0] = _is_end_glitch(speeds[:_FEWEST_SPEEDS], vectors[:_FEWEST_SPEEDS])
    is_glitch[last] = _is_end_glitch(speeds[::-1][:_FEWEST_SPEEDS], vectors[::-1][:_FEWEST_SPEEDS])
    return is_glitch


def _is_end_glitch(speeds: Floats, vectors: Complexes) -> bool:
    """Whether the first of these samples is far from the others in speed, but has their vibration.

    A slow roll before a run-up is also far in speed, but its vibration is its own.
    """
    usual_step = np.median(abs(np.diff(speeds[1:])))
    nearest = np.median(speeds[1:4])
    is_far = abs(speeds[0] - nearest) > max(nearest / 4, 2 * _STEPS_IN_GLITCH * usual_step)
    usual_change = np.median(abs(np.diff(vectors[1:])))
    is_alike = abs(vectors[0] - vectors[1]) <= max(LEAST_MISS * abs(vectors[1]), 3 * usual_change)
    is_apart = abs(speeds[0] - speeds[1]) > max(SPEED_JUMP * nearest, _STEPS_IN_GLITCH * usual_step)
    return bool(is_alike and (is_far or (is_apart and _lags_its_speed(speeds, vectors))))


def _lags_its_speed(speeds: Floats, vectors: Complexes) -> bool:
    """Whether the first vector is clearly short of where a least-squares line through the others has its speed."""
    offsets = speeds - speeds[1:].mean()
    sum_of_squares = offsets[1:] @ offsets[1:]
    if not sum_of_squares:
        return False
    slope = offsets[1:] @ vectors[1:] / sum_of_squares
    residuals = abs(vectors - vectors[1:].mean() - slope * offsets)
    scatter = np.sqrt(residuals[1:] @ residuals[1:] / (len(speeds) - 3))
    standard_error = scatter * np.sqrt(1 + offsets[0] ** 2 / sum_of_squares)
    change = abs(vectors[0] - vectors[1])
    return bool(residuals[0] > max(LEAST_MISS * abs(vectors[0]), 3 * standard_error, 3 * change))


def spikes(speeds: Floats, vectors: Complexes) -> Mask:
    """The samples of one sweep, or of spot readings, whose vector is unlike those at the speeds next to theirs."""
    is_spike = np.zeros(len(speeds), bool)
    order = np.argsort(speeds, kind="stable")
    ascending = speeds[order]
    gaps = np.flatnonzero(np.diff(ascending) > WIDEST_SPACING * ascending[1:])
    for stretch in np.split(order, gaps + 1):
        if len(stretch) < _FEWEST_VECTORS:
            continue
        if len(stretch) <= _FEW_VECTORS and np.ptp(speeds[stretch]) <= _ONE_SPEED * speeds[stretch[0]]:
            is_spike[stretch] = _far_from_median(vectors[stretch])
        else:
            is_spike[stretch[_spikes_in(speeds[stretch], vectors[stretch])]] = True
    return is_spike


def _far_from_median(vectors: Complexes) -> Mask:
    """The outliers among a few repeats at one speed. So few show their scatter poorly, so the least miss is larger."""
    median = complex(np.median(vectors.real), np.median(vectors.imag))
    distances = abs(vectors - median)
    is_far: Mask = distances > max(_NOISE_MULTIPLE * float(np.median(distances)), 3 * LEAST_MISS * abs(median))
    return is_far


def _spikes_in(speeds: Floats, vectors: Complexes) -> Indexes:
    """The indexes of the outliers, among samples in order of speed with no wide gap."""
    count = len(speeds)
    amplitudes = abs(vectors)
    # Far from a peak, a small vector scatters widely and that does no harm.
    least_miss = LEAST_MISS * np.maximum(amplitudes, np.median(amplitudes) / 4)
    if count > _FEW_VECTORS:
        least_miss = np.maximum(least_miss, 2 * resolution(np.abs(vectors)))
    jumps = np.flatnonzero(abs(np.diff(vectors)) > np.minimum(least_miss[1:], least_miss[:-1]))
    is_suspect = np.zeros(count, bool)
    is_suspect[jumps] = True
    is_suspect[jumps + 1] = True
    suspects = np.flatnonzero(is_suspect)
    roughness = abs(np.diff(vectors, 2)) / 2

    limits = np.zeros(count)
    for start in range(0, len(suspects), _CHUNK):
        indexes = suspects[start : start + _CHUNK]
        miss = _miss(speeds, vectors, indexes, indexes[:, None] + np.array([-2, -1, 1, 2]))
        is_suspect[indexes] = miss > least_miss[indexes]
        miss = miss[is_suspect[indexes]]
        indexes = indexes[is_suspect[indexes]]
        limits[indexes] = np.maximum(least_miss[indexes], _NOISE_MULTIPLE * _noise(vectors, roughness, indexes))
        is_resonance = _circle_miss(speeds, vectors, indexes) < miss / 3
        is_suspect[indexes] = (miss > limits[indexes]) & ~is_resonance

    # Judge the suspects again, by their nearest neighbours that are not suspect.
    suspects = np.flatnonzero(is_suspect)
    sound = np.flatnonzero(~is_suspect)
    if len(sound) < _FEWEST_VECTORS:
        return suspects[:0]
    following = np.searchsorted(sound, suspects)
    padded = np.concatenate([[-1, -1], sound, [count, count]])
    miss = _miss(speeds, vectors, suspects, padded[following[:, None] + np.arange(4)])
    pair_end = np.clip(following, 1, len(sound) - 1)
    below = sound[pair_end - 1]
    above = sound[pair_end]
    width = np.maximum(speeds[above], speeds[suspects]) - np.minimum(speeds[below], speeds[suspects])
    spacing = width / 2 / np.maximum(speeds[suspects], 1e-9)
    resonance = _HIGHEST_AMPLIFICATION * spacing * abs(vectors[above] - vectors[below])
    # Beyond the last sound sample, only one flank of a resonance would show.
    is_beyond = pair_end != following
    resonance[is_beyond] *= _ONE_FLANK
    reach = np.maximum(_MOST_STEPS_AHEAD * (speeds[above] - speeds[below]), SPEED_JUMP * speeds[suspects])
    resonance[is_beyond & ((spacing > _WIDEST_EXTRAPOLATION) | (width > reach))] = np.inf
    # A resonance does not bring the amplitude to nothing, so a drop-out need only exceed its neighbours' difference.
    is_drop_out = amplitudes[suspects] < _DROP_OUT * np.minimum(amplitudes[below], amplitudes[above])
    resonance[is_drop_out] = np.minimum(resonance, abs(vectors[above] - vectors[below]))[is_drop_out]
    return suspects[miss > np.maximum(limits[suspects], resonance)]


def _noise(vectors: Complexes, roughness: Floats, indexes: Indexes) -> Floats:
    """The usual scatter near each of these samples."""
    if len(vectors) > _FEW_VECTORS:
        return local_median(roughness, indexes, 21)
    # One spike spoils three second differences, which among so few may be most of them. It spoils only two steps.
    steps = np.sort(abs(np.diff(vectors)))
    return np.full(len(indexes), steps[:-2].mean())


def _miss(speeds: Floats, vectors: Complexes, indexes: Indexes, neighbours: Indexes) -> Floats:
    """Each sample's distance from the nearest of its three predictions.

    `neighbours` has two indexes before each sample and two after it. One beyond the ends gives no prediction.
    """
    exists = (neighbours >= 0) & (neighbours < len(speeds))
    neighbours = np.clip(neighbours, 0, len(speeds) - 1)
    miss = np.full(len(indexes), np.inf)
    for first, second, evenly_spaced in ((1, 2, 0.5), (0, 1, 2.0), (3, 2, 2.0)):
        start = neighbours[:, first]
        end = neighbours[:, second]
        span = speeds[end] - speeds[start]
        share = np.full(len(indexes), evenly_spaced)
        has_slope = abs(span) > STEADY * speeds[indexes]
        np.divide(speeds[indexes] - speeds[start], span, out=share, where=has_slope)
        predicted = vectors[start] + share * (vectors[end] - vectors[start])
        distance = np.where(exists[:, first] & exists[:, second], abs(vectors[indexes] - predicted), np.inf)
        miss = np.minimum(miss, distance)
    return miss


def _circle_miss(speeds: Floats, vectors: Complexes, indexes: Indexes) -> Floats:
    """Each sample's distance from the nearest curve v = a + b / (s - p) through three of its neighbours.

    That is one resonance and a runout. It is a Möbius map, so it keeps the cross-ratio of the four speeds.
    """
    miss = np.full(len(indexes), np.inf)
    speed = speeds[indexes]
    for offsets in ((-3, -2, -1), (-2, -1, 1), (-1, 1, 2), (1, 2, 3)):
        neighbours = indexes[:, None] + np.array(offsets)
        exists = ((neighbours >= 0) & (neighbours < len(speeds))).all(axis=1)
        s1, s2, s3 = speeds.take(neighbours, mode="clip").T
        v1, v2, v3 = vectors.take(neighbours, mode="clip").T
        first = (v2 - v3) * (speed - s3) * (s2 - s1)
        third = (v2 - v1) * (speed - s1) * (s2 - s3)
        usable = exists & (np.minimum(s2 - s1, s3 - s2) > STEADY * speed) & (first != third)
        predicted = (v1 * first - v3 * third)[usable] / (first - third)[usable]
        miss[usable] = np.minimum(miss[usable], abs(vectors[indexes[usable]] - predicted))
    return miss


def resolution(amplitudes: Floats) -> float:
    """An upper bound on the unit of the amplitudes' last digit: the least gap between two. 0 if too few differ."""
    gaps = np.diff(np.sort(amplitudes))
    gaps = gaps[gaps > 1e-9 * amplitudes.max()]
    if len(gaps) < _FEWEST_VECTORS:
        return 0.0
    return float(gaps.min())


def local_median(values: Floats, indexes: Indexes, width: int) -> Floats:
    """The median of the `width` values nearest to each index."""
    width = min(width, len(values))
    starts = np.clip(indexes - width // 2, 0, len(values) - width)
    medians: Floats = np.median(values[starts[:, None] + np.arange(width)], axis=1)
    return medians
