"""Finding several bad samples in a row, which vouch for each other in the tests of `outliers`.

The samples are in time order. Each test looks for what no rotor does:

    break     A step more than 4 times the steps on both sides of it. Across a resonance v = a + b / (s - p), however
              sharp, a step is at most 3 times the larger of them. Or, at even spacing, a step that differs from their
              mean by more than 6 times the second differences on both sides. For a resonance, that bound is 5.
    burst     A few samples between two breaks, after which the curve goes on where it left off.
    frozen    A vector that repeats exactly while the speed changes, and then catches up in one step.
    clipped   A flat top of the amplitude, whose flanks are too steep for a rounded peak.

A burst and frozen samples are surely bad. The other tests only find samples to doubt.
"""

from itertools import pairwise

import numpy as np

from rotorbal.exports.outliers import (
    LEAST_MISS,
    SPEED_JUMP,
    STEADY,
    WIDEST_SPACING,
    Indexes,
    Mask,
    local_median,
    resolution,
)
from rotorbal.notation.phasor import Complexes, Floats

_FEWEST_SAMPLES = 8
_STEP_RATIO = 4
_BEND_RATIO = 6
_EVEN_SPACING = 0.2
_NOISE_MULTIPLE = 6
_ROUNDING_MULTIPLE = 3
_LEAST_BREAK = 0.1
"""As a share of the amplitude."""
_LONGEST_BURST = 8
_FEWEST_EQUAL = 3
_FLANK_DEPTH = 20
"""In units of the last digit. One width away from a top that only rounding made flat, a parabola falls by 16."""
_MOST_STRAYS = 3


def _step_scales(vectors: Complexes) -> Floats:
    """The amplitude by which to judge each step. Far from a peak, a small vector may jump and that does no harm."""
    amplitudes = np.abs(vectors)
    scales: Floats = np.maximum(np.maximum(amplitudes[:-1], amplitudes[1:]), np.median(amplitudes) / 4)
    return scales


def _breaks(speeds: Floats, vectors: Complexes) -> Indexes:
    """The index of the first sample after each break."""
    if len(speeds) < _FEWEST_SAMPLES:
        return np.empty(0, np.intp)
    steps = np.abs(np.diff(vectors))
    least = np.maximum(_LEAST_BREAK * _step_scales(vectors), _ROUNDING_MULTIPLE * resolution(np.abs(vectors)))
    at = np.flatnonzero(steps[1:-1] > least[1:-1]) + 1
    spacings = abs(np.diff(speeds))
    at = at[spacings[at] <= WIDEST_SPACING * speeds[at]]
    if len(at) == 0:
        return at
    is_steady = spacings[at] <= STEADY * speeds[at]
    is_large = np.ones(len(at), bool)
    for beside in (at - 1, at + 1):
        # A step over a wider gap in speed may be larger in proportion.
        widening = np.maximum(1.0, spacings[at] / np.maximum(spacings[beside], 1e-9))
        widening[is_steady] = 1.0
        is_large &= steps[at] > _STEP_RATIO * widening * steps[beside]
    is_large[is_large] = steps[at[is_large]] > _NOISE_MULTIPLE * local_median(steps, at[is_large], 21)
    return at[is_large | _leaves_trend(speeds, vectors, at)] + 1


def _leaves_trend(speeds: Floats, vectors: Complexes, at: Indexes) -> Mask:
    """Whether each of these steps is a break by its slope, which shows a smaller one on the flank of a resonance."""
    gaps = np.diff(speeds)
    window = np.clip(at[:, None] + np.arange(-2, 3), 0, len(gaps) - 1)
    own_gaps = gaps[at, None]
    is_even = (abs(gaps[window] - own_gaps) < _EVEN_SPACING * abs(own_gaps)).all(axis=1)
    is_judged = is_even & (at >= 2) & (at < len(gaps) - 2)
    window = window[is_judged]
    at = at[is_judged]
    # Each step as it would be over the middle one's gap.
    steps = np.diff(vectors)[window] * gaps[at, None] / gaps[window]
    excess = abs(steps[:, 2] - (steps[:, 1] + steps[:, 3]) / 2)
    bend = np.maximum(abs(steps[:, 1] - steps[:, 0]), abs(steps[:, 4] - steps[:, 3]))
    usual_bend = local_median(np.abs(np.diff(vectors, 2)), at, 21)
    least = np.maximum(_LEAST_BREAK * _step_scales(vectors)[at], _ROUNDING_MULTIPLE * resolution(np.abs(vectors)))
    is_break = np.zeros(len(is_judged), bool)
    is_break[is_judged] = (excess > _BEND_RATIO * bend) & (excess > np.maximum(least, _NOISE_MULTIPLE * usual_bend))
    return is_break


def bursts(speeds: Floats, vectors: Complexes) -> Mask:
    """The samples of each short stretch that leaves the curve and comes back to it."""
    is_burst = np.zeros(len(speeds), bool)
    breaks = _breaks(speeds, vectors).tolist()
    for start, end in pairwise(breaks):
        length = end - start
        is_outnumbered = len(speeds) > 3 * length
        if length > _LONGEST_BURST or is_burst[start - 1] or not is_outnumbered:
            continue
        # The curve's own change over the stretch, by the trapezoidal rule from the steps before and after it.
        usual_step = (vectors[start - 1] - vectors[start - 2] + vectors[end + 1] - vectors[end]) / 2
        change = vectors[end] - vectors[start - 1]
        miss = min(abs(change), abs(change - usual_step * (length + 1)))
        jump = min(abs(vectors[start] - vectors[start - 1]), abs(vectors[end] - vectors[end - 1]))
        is_burst[start:end] = miss < jump / 3
    return is_burst


def beside_breaks(speeds: Floats, vectors: Complexes) -> Mask:
    """At each break, the samples of the shorter side, up to the next break. The change may be real."""
    is_doubtful = np.zeros(len(speeds), bool)
    bounds = [0, *_breaks(speeds, vectors).tolist(), len(speeds)]
    for before, after in pairwise(pairwise(bounds)):
        start, end = min(before, after, key=lambda side: side[1] - side[0])
        is_doubtful[start:end] = True
    return is_doubtful


def _equal_runs(is_repeat: Mask) -> list[tuple[int, int]]:
    """The first and last index of each run of equal samples. `is_repeat[i]` says that sample i + 1 equals sample i."""
    edges = np.flatnonzero(np.diff(is_repeat, prepend=False, append=False))
    firsts = edges[::2]
    lasts = edges[1::2]
    is_long = lasts - firsts + 1 >= _FEWEST_EQUAL
    return list(zip(firsts[is_long].tolist(), lasts[is_long].tolist(), strict=True))


def frozen(speeds: Floats, vectors: Complexes) -> Mask:
    """The samples of a sweep that only repeat an earlier vector, where the vibration must have changed."""
    is_frozen = np.zeros(len(speeds), bool)
    runs = _equal_runs(vectors[1:] == vectors[:-1])
    if len(speeds) < _FEWEST_SAMPLES or not runs:
        return is_frozen
    least = np.maximum(LEAST_MISS * _step_scales(vectors), _ROUNDING_MULTIPLE * resolution(np.abs(vectors)))
    for first, last in runs:
        span = abs(speeds[last] - speeds[first])
        if span <= 2 * STEADY * speeds[first]:
            continue
        missed_change = 0.0
        if last + 1 < len(speeds):
            if abs(speeds[last + 1] - speeds[last]) <= span:
                missed_change = abs(vectors[last + 1] - vectors[last])
        elif first >= _FEWEST_SAMPLES:
            # Nothing catches up at the end, so the trend before it tells, over no more speed than it was seen for.
            before = slice(first - _FEWEST_SAMPLES, first + 1)
            if np.diff(vectors[before]).all() and np.ptp(speeds[before]) > 0:
                share = min(1.0, span / np.ptp(speeds[before]))
                missed_change = share * abs(vectors[first] - vectors[before.start])
        is_frozen[first + 1 : last + 1] = missed_change > least[first]
    return is_frozen


def clipped(vectors: Complexes) -> Mask:
    """The samples of a sweep whose amplitude stays at its highest, as at the end of an instrument's range."""
    amplitudes = np.abs(vectors)
    top = amplitudes.max()
    is_top = amplitudes >= top * (1 - 1e-9)
    runs = _equal_runs(is_top[1:] & is_top[:-1])
    if runs and len(vectors) >= _FEWEST_SAMPLES:
        first, last = max(runs, key=lambda run: run[1] - run[0])
        width = last - first
        flanks = amplitudes[max(0, first - width) : last + width + 1]
        highest = np.unique(amplitudes[~is_top])[-2 * _FEWEST_SAMPLES :]
        digit = resolution(np.append(highest, top))
        if top - flanks.min() > max(_FLANK_DEPTH * digit, LEAST_MISS * top):
            return is_top
    return np.zeros(len(vectors), bool)


def strays_above(speeds: Floats, vectors: Complexes) -> Mask:
    """The few highest samples, if they are far above the rest in speed but have the vibration of the next below."""
    is_stray = np.zeros(len(speeds), bool)
    if len(speeds) < _FEWEST_SAMPLES + _MOST_STRAYS:
        return is_stray
    descending = np.argsort(speeds, kind="stable")[::-1]
    for count in range(1, _MOST_STRAYS + 1):
        stray = descending[count - 1]
        rest = descending[count : count + 6]
        gap = speeds[stray] - speeds[rest[0]]
        is_far = gap > max(SPEED_JUMP / 2 * speeds[rest[0]], np.ptp(speeds[rest]))
        usual_change = np.median(abs(np.diff(vectors[rest])))
        change = abs(vectors[stray] - vectors[rest[0]])
        if is_far and change <= max(LEAST_MISS * abs(vectors[rest[0]]), 3 * usual_change):
            is_stray[descending[:count]] = True
    return is_stray
