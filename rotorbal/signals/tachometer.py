"""The start of each turn of the shaft, from a signal with one pulse a turn.

1. The pulse is the shorter of the signal's two states, which gives its polarity.
2. A Schmitt trigger finds where each pulse passes half its height. The levels are local, because the input may be
   AC-coupled and the height may change with speed.
3. An edge that follows too short a rest is a bounce.
4. Each interval is compared with the running median. A stray edge is dropped, and a few missing ones are interpolated.
5. An edge that is far from midway between its neighbours, as when a glitch came just before it, is moved there.

Positions are in samples, with fractions.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rotorbal.notation.phasor import Floats
from rotorbal.signals.samples import Block

MIN_TURNS = 4
MIN_SAMPLES_A_TURN = 6
_LEVEL_SECONDS = 0.5
_LEVEL_BLOCKS = 5
_SILENT = 0.1
"""A stretch whose range is below this share of the usual one has no pulses."""
_DOWNWARD_DUTY = 0.55
"""Above a half, so that a square wave is taken by the same edge in every run."""
_BOUNCE = 0.3
"""A rest that is shorter than this share of the usual one does not end in a new pulse."""
_TOLERANCE = 0.06
"""The share of a turn by which a pulse may be early or late, besides the error of sampling."""
_LONGEST_BRIDGE = 5
"""In turns."""
_MIN_REGULAR = 0.55
"""The share of intervals that must be one turn long. Noise reaches about half of this."""
_SHARP = 0.65
_MIN_SAMPLES_TO_JUDGE = 14
"""With fewer samples a turn, a sine wave rises as sharply as a pulse."""


@dataclass(frozen=True)
class Pulses:
    edges: Floats
    """The start of each turn, and the end of the last."""
    is_turn: NDArray[np.bool_]
    """For each interval between edges, whether it is one turn. Otherwise the shaft's angle was lost in it."""
    is_upward: bool
    duty: float
    """The share of a turn that the pulse lasts."""
    missing: int
    """The number of edges that were interpolated."""
    is_sharp: bool
    """Whether the edges are steep, as those of vibration or mains hum are not."""


def find_pulses(signal: Block, rate: float) -> Pulses | None:
    """The turns that a tachometer's signal shows, or None if it has no regular pulse."""
    if len(signal) < MIN_TURNS * MIN_SAMPLES_A_TURN:
        return None
    size = max(1, min(round(_LEVEL_SECONDS * rate), len(signal) // _LEVEL_BLOCKS))
    blocks = [signal[start : start + size] for start in range(0, len(signal), size)]
    highs = _second_largest_nearby(np.array([block.max() for block in blocks], float))
    lows = -_second_largest_nearby(-np.array([block.min() for block in blocks], float))
    is_live = highs - lows > _SILENT * np.quantile(highs - lows, 0.9)
    if not is_live.any():
        return None

    high_share = float(np.median([_high_share(blocks[n], lows[n], highs[n]) for n in np.flatnonzero(is_live)]))
    is_upward = high_share < _DOWNWARD_DUTY
    if is_upward:
        sign = 1
        peaks = highs
        duty = high_share
    else:
        sign = -1
        peaks = -lows
        duty = 1 - high_share
    rests = _running_median(np.array([np.quantile(sign * _thinned(block), 0.25) for block in blocks]), _LEVEL_BLOCKS)
    heights = np.where(is_live, peaks - rests, np.inf)

    rises, falls = _crossings(signal, sign, size, rests, heights)
    if len(rises) <= MIN_TURNS:
        return None
    found = _regular_edges(_debounced(rises, falls))
    if found is None:
        return None
    edges, turns = found
    period = float(np.median(np.diff(edges)[turns == 1]))
    steps = _rises_across(signal, sign, edges, period) / heights[(edges // size).astype(int)]
    is_sharp = period >= _MIN_SAMPLES_TO_JUDGE and bool(np.median(steps) > _SHARP)

    # An interval that is no whole number of turns counts as one, and is marked.
    counts = np.maximum(turns, 1)
    numbers = np.concatenate([[0], np.cumsum(counts)])
    filled = np.interp(np.arange(numbers[-1] + 1), numbers, edges)
    is_turn = np.repeat(turns > 0, counts)
    return Pulses(_retimed(filled, is_turn), is_turn, is_upward, duty, len(filled) - len(edges), is_sharp)


def stretches(mask: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """The start and stop of each unbroken series of true values."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return zip(changes[::2].tolist(), changes[1::2].tolist(), strict=True)


def _windows(values: Floats, width: int) -> Floats:
    """The `width` values around each, mirrored at the ends."""
    return sliding_window_view(np.pad(values, width // 2, "reflect"), width)


def _running_median(values: Floats, width: int) -> Floats:
    return np.median(_windows(values, width), axis=1)


def _second_largest_nearby(values: Floats) -> Floats:
    """An envelope that one spike does not raise."""
    return np.sort(_windows(values, _LEVEL_BLOCKS), axis=1)[:, -2]


def _thinned(block: Block) -> Block:
    """About a thousand of the samples. The step is odd, and so seldom divides a turn."""
    return block[:: (len(block) // 1000) | 1]


def _switches(is_high: NDArray[np.bool_], is_low: NDArray[np.bool_], state: bool) -> NDArray[np.intp]:
    """The indexes at which a Schmitt trigger changes, starting from `state`."""
    entries = is_high | is_low
    entries[1:] &= (is_high[1:] != is_high[:-1]) | (is_low[1:] != is_low[:-1])
    indexes = np.flatnonzero(entries)
    return indexes[np.diff(is_high[indexes], prepend=state)]


def _high_share(block: Block, low: float, high: float) -> float:
    """The share of the time for which the signal is in its upper state. A drooping pulse keeps its state."""
    margin = 0.3 * (high - low)
    switches = _switches(block > high - margin, block < low + margin, False)
    whole_cycles = switches[2:]  # The state before the first switches is not known.
    lengths = np.diff(whole_cycles)
    if len(lengths) >= 2:
        lengths = lengths[: len(lengths) // 2 * 2]
        return float(lengths[::2].sum() / lengths.sum())
    lengths = np.diff(switches, append=len(block))
    if len(lengths) == 0:
        return 0.0
    return float(lengths[::2].sum() / len(block))


def _crossings(signal: Block, sign: int, size: int, rests: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Where each pulse rises through half its height, and where the signal last came to rest before that."""
    rises = []
    falls = []
    state = True  # A pulse that is under way at the first sample has no start.
    for number, (rest, height) in enumerate(zip(rests.tolist(), heights.tolist(), strict=True)):
        start = number * size
        block = sign * signal[start : start + size]
        level = rest + height / 2
        switches = _switches(block > level, block < rest + height / 4, state)
        rising = switches[int(state) :: 2]
        falls.append(start + switches[int(not state) :: 2])
        state ^= len(switches) % 2 == 1

        after = block[rising].astype(float)
        before = sign * signal[start + rising - 1].astype(float)
        fraction = (after - level) / np.maximum(after - before, after - level)
        rises.append(start + rising - fraction)
    all_rises = np.concatenate(rises)
    return all_rises, np.concatenate(falls)[: len(all_rises)].astype(float)


def _debounced(rises: Floats, falls: Floats) -> Floats:
    """The rises that end a long rest. Bounces may outnumber them, so the usual rest is a median weighted by time."""
    rests = rises - falls
    step = 10
    nearby = np.sort(_windows(rests, 61)[::step], axis=1)
    weights = np.minimum(nearby, nearby[:, [-3]])  # so that one long silence does not outweigh the rest
    cumulative = np.cumsum(weights, axis=1)
    middle = np.argmax(cumulative >= cumulative[:, [-1]] / 2, axis=1)
    usual = np.repeat(nearby[np.arange(len(nearby)), middle], step)[: len(rests)]
    return rises[rests > _BOUNCE * usual]


def _whole_turns(intervals: Floats, periods: Floats) -> NDArray[np.int_]:
    """The number of turns in each interval, or 0 if that is not a small whole number."""
    ratios = intervals / periods
    turns = np.rint(ratios).astype(int)
    is_whole = abs(ratios - turns) <= _TOLERANCE + 1 / periods
    return np.where(is_whole & (turns <= _LONGEST_BRIDGE) & (periods >= MIN_SAMPLES_A_TURN), turns, 0)


def _regular_edges(edges: Floats) -> tuple[Floats, NDArray[np.int_]] | None:
    """The edges that keep time, and the turns from each to the next. None if too few do."""
    if len(edges) <= MIN_TURNS:
        return None
    intervals = np.diff(edges)
    periods = _running_median(intervals, 31)
    turns = _whole_turns(intervals, periods)
    if np.mean(turns == 1) < _MIN_REGULAR:
        return None
    is_kept = np.append(turns > 0, False) | np.append(False, turns > 0)
    kept = edges[is_kept]
    turns = _whole_turns(np.diff(kept), np.interp(kept[:-1], edges[:-1], periods))
    if np.count_nonzero(turns == 1) < MIN_TURNS:
        return None
    return kept, turns


def _retimed(edges: Floats, is_turn: NDArray[np.bool_]) -> Floats:
    """The edges, with each outlier moved to where its neighbours and the shaft's acceleration put it."""
    offsets = np.where(is_turn[:-1] & is_turn[1:], -np.diff(edges, 2) / 2, 0)
    offsets -= _running_median(offsets, 15)
    sizes: Floats = np.abs(offsets)
    limits = np.maximum(1.5, 8 * _running_median(sizes, 31))  # Sampling alone gives up to one sample.
    # An outlier also shifts the offsets of its neighbours, by half as much.
    is_outlier = (sizes > limits) & (sizes == _windows(sizes, 3).max(axis=1)) & is_turn[:-1] & is_turn[1:]
    return edges - np.pad(np.where(is_outlier, offsets, 0), 1)


def _rises_across(signal: Block, sign: int, edges: Floats, period: float) -> Floats:
    """How far the pulse rises within a sixteenth of a turn, centred on each edge. It may fall again in that time."""
    reach = max(1, round(period / 32))
    offsets = np.unique(np.geomspace(1, reach, 6).round()).astype(int)
    nearest = np.rint(edges).astype(int)
    after = sign * signal[np.minimum(nearest[:, None] + [0, *offsets], len(signal) - 1)]
    before = sign * signal[np.maximum(nearest - reach, 0)]
    return (after.max(axis=1) - before).astype(float)
