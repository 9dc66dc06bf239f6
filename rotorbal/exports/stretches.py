"""Finding several bad samples in a row, which vouch for each other in the tests of `outliers`.

The samples are in time order. Each test looks for what no rotor does:

    break     A step more than 4 times the steps on both sides of it. Across a resonance v = a + b / (s - p), however
              sharp, a step is at most 3 times the larger of them. Or, at even spacing, a step that differs from their
              mean by more than 6 times the second differences on both sides. For a resonance, that bound is 5.
    burst     A few samples between two breaks, after which the curve goes on where it left off.
    frozen    A vector that repeats exactly while the speed changes, and then catches up in one step.
    clipped   A flat top of the amplitude, whose flanks are too steep for a rounded peak.
    off curve A few samples that all miss the resonance curve v = (a + b s + c s²) / (s - p) through their flanks.
              It shows a mild burst where the vibration changes too quickly for a break to stand out.

A burst and frozen samples are surely bad. The other tests only find samples to doubt.
"""

from itertools import combinations, pairwise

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
from rotorbal.signals.tachometer import stretches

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
_FLANK = 6
"""The samples on each side of a stretch through which a resonance curve is fitted."""
_FEWEST_ON_FLANK = 2
_EDGES_TRIED = 6
_MISFIT_RATIO = 3
_PRECISION = 0.003
"""No instrument repeats better than this share of the amplitude."""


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
    return at[is_large | _leaves_trend(speeds, vectors, at, least)] + 1


def _leaves_trend(speeds: Floats, vectors: Complexes, at: Indexes, least: Floats) -> Mask:
    """Whether each of these steps is a break by its slope, which shows a smaller one on the flank of a resonance.

    `least` is the smallest break that counts, at every step.
    """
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
    is_break = np.zeros(len(is_judged), bool)
    is_break[is_judged] = (excess > _BEND_RATIO * bend) & (excess > np.maximum(least[at], _NOISE_MULTIPLE * usual_bend))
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


def off_curve(speeds: Floats, vectors: Complexes, at: int) -> Mask:
    """The short stretch around one sample that is most clearly off the curve through its flanks, if any is."""
    is_off = np.zeros(len(speeds), bool)
    first = max(0, at - _LONGEST_BURST - _FLANK)
    around = slice(first, at + _LONGEST_BURST + _FLANK + 1)
    edges = first + _likely_edges(speeds[around], vectors[around])
    clearest = float(_MISFIT_RATIO)
    for start, end in combinations(edges.tolist(), 2):
        has_flanks = min(start, len(speeds) - end) >= _FEWEST_ON_FLANK
        if not (start <= at < end and 1 < end - start <= _LONGEST_BURST and has_flanks):
            continue
        window = np.arange(max(0, start - _FLANK), min(len(speeds), end + _FLANK))
        ratio = _misfit_ratio(speeds[window], vectors[window], (window >= start) & (window < end))
        if ratio > clearest:
            clearest = ratio
            is_off[:] = False
            is_off[start:end] = True
    return is_off


def _likely_edges(speeds: Floats, vectors: Complexes) -> Indexes:
    """The few samples, in order, before which the residuals of one fit to them all jump the most."""
    if len(speeds) <= _FEWEST_SAMPLES or not np.ptp(speeds):
        return np.empty(0, np.intp)
    residuals = _resonance_residuals(speeds, vectors, np.ones(len(speeds), bool), modes=1)
    jumps = abs(np.diff(residuals))
    largest = np.sort(np.argsort(jumps)[-_EDGES_TRIED:])
    return largest[jumps[largest] > LEAST_MISS * _step_scales(vectors)[largest]] + 1


def _misfit_ratio(speeds: Floats, vectors: Complexes, is_inside: Mask) -> float:
    """How much better a resonance curve fits without the samples inside, or 0 unless they all miss it clearly."""
    steps = np.diff(speeds)
    is_sweep = (steps * steps[0] > 0).all() and (abs(steps) <= WIDEST_SPACING * speeds[1:]).all()
    if not is_sweep or np.count_nonzero(~is_inside) < _FEWEST_SAMPLES:
        return 0.0
    misses = np.abs(_resonance_residuals(speeds, vectors, ~is_inside, modes=1))
    least = np.maximum(_LEAST_BREAK * abs(vectors), _NOISE_MULTIPLE * _rms(misses[~is_inside]))
    least = np.maximum(least, _ROUNDING_MULTIPLE * resolution(np.abs(vectors)))
    if not (misses > least)[is_inside].all():
        return 0.0
    # The stretch may hold a true resonance of its own.
    misses_with_all = np.abs(_resonance_residuals(speeds, vectors, np.ones(len(speeds), bool), modes=2))
    return _rms(misses_with_all) / max(_rms(misses[~is_inside]), _PRECISION * _rms(np.abs(vectors)))


def _resonance_residuals(speeds: Floats, vectors: Complexes, is_fitted: Mask, modes: int) -> Complexes:
    """Each vector less a fit of so many resonances on a sloping background, by Sanathanan and Koerner's method.

    For polynomials N and D with D(0) = 1, the equation v D(x) = N(x) is linear in their coefficients. Weighting it by
    the previous 1 / |D| makes its residuals those of v.
    """
    x = (speeds - speeds.mean()) / np.ptp(speeds)
    powers = np.vander(x, modes + 2, increasing=True)
    denominator_powers = powers[:, 1:-1]
    terms = np.column_stack([powers, -denominator_powers * vectors[:, None]])
    denominators = np.ones(len(x), complex)
    for _ in range(3):
        weights = is_fitted / abs(denominators)
        coefficients = np.linalg.lstsq(terms * weights[:, None], vectors * weights, rcond=None)[0]
        denominators = 1 + denominator_powers @ coefficients[-modes:]
        denominators[denominators == 0] = _PRECISION
    residuals: Complexes = vectors - powers @ coefficients[:-modes] / denominators
    return residuals


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _equal_runs(is_repeat: Mask) -> list[tuple[int, int]]:
    """The first and last index of each run of equal samples. `is_repeat[i]` says that sample i + 1 equals sample i."""
    return [(first, last) for first, last in stretches(is_repeat) if last - first + 1 >= _FEWEST_EQUAL]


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
