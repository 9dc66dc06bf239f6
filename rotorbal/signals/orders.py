"""Computed order tracking: the Fourier coefficients of each turn, against the shaft's angle θ.

    c_n = (2 / T) ∫ x(t) exp(i n θ(t)) dt        over a turn of length T

So x = A cos(θ - φ) gives c_1 = A exp(i φ), where φ is the lag from the pulse to the positive peak. Within a turn, θ is
quadratic in time, with the acceleration that the neighbouring turns show.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.signals.samples import CHUNK, Block, Samples
from rotorbal.signals.tachometer import Pulses, stretches


@dataclass(frozen=True)
class Turns:
    """What each turn holds. Where the angle was lost, `is_turn` is false and the coefficients are 0."""

    seconds: Floats
    is_turn: NDArray[np.bool_]
    first: Complexes
    """The 1X coefficients, as channels × turns."""
    second: Complexes
    """The 2X coefficients."""
    clipped: Floats
    """For each channel, the share of its samples that are clipped."""


def track_orders(samples: Samples, pulses: Pulses, progress: Callable[[float], None] = lambda share: None) -> Turns:
    """The 1X and 2X of every channel in every turn."""
    lengths = np.diff(pulses.edges)
    channels = len(samples.read(0, 1))
    coefficients = np.zeros((2, channels, len(lengths)), complex)
    clipped = np.zeros(channels)
    for start, stop in _batches(pulses):
        edges = pulses.edges[start : stop + 1]
        first_sample = int(edges[0] + 0.5)
        block = samples.read(first_sample, min(int(edges[-1] + 0.5) + 1, samples.count))
        clipped += [count_clipped(channel) for channel in block]
        coefficients[:, :, start:stop] = _coefficients(block, edges - first_sample)
        progress(stop / len(lengths))
    tracked = lengths[pulses.is_turn].sum()
    return Turns(lengths / samples.rate, pulses.is_turn, coefficients[0], coefficients[1], clipped / tracked)


def whole_turns(signal: Block, turns: int, rate: float) -> Turns:
    """The same for one channel that starts at the pulse, and has the same number of samples in each of its turns."""
    by_turn = signal.reshape(turns, -1)
    length = by_turn.shape[1]
    coefficients = 2 * np.conj(np.fft.rfft(by_turn)) / length
    clipped = np.array([count_clipped(signal) / len(signal)])
    seconds = np.full(turns, length / rate)
    return Turns(seconds, np.ones(turns, bool), coefficients[None, :, 1], coefficients[None, :, 2], clipped)


def _batches(pulses: Pulses) -> Iterator[tuple[int, int]]:
    """The start and stop of series of whole turns, each of about a chunk of samples."""
    for start, stop in stretches(pulses.is_turn):
        while start < stop:
            fitting = int(np.searchsorted(pulses.edges, pulses.edges[start] + CHUNK))
            end = min(fitting, stop)
            yield start, end
            start = end


def _angles(edges: Floats, count: int) -> Block:
    """The shaft's angle in radians, at each of `count` samples."""
    lengths = np.diff(edges)
    curvatures = np.zeros(len(lengths))
    if len(lengths) > 1:
        curvatures = np.gradient(lengths) / (2 * lengths)
    firsts = np.ceil(edges[1:-1]).astype(int)
    counts = np.diff(firsts, prepend=0, append=count)

    def of_samples(of_turns: Floats) -> Block:
        return np.repeat(of_turns.astype(np.float32), counts)

    fraction = (np.arange(count, dtype=np.float32) - of_samples(edges[:-1])) / of_samples(lengths)
    fraction += of_samples(curvatures) * fraction * (1 - fraction)
    return fraction * np.float32(2 * np.pi)


def _coefficients(block: Block, edges: Floats) -> Complexes:
    """Orders × channels × turns. Each sample stands for half a step either side of it, and an edge divides one."""
    count = block.shape[1]
    divided = np.minimum((edges + 0.5).astype(int), count - 1)
    share_before = edges + 0.5 - divided
    centred = (block - block.mean(axis=1, keepdims=True)).astype(np.float32, copy=False)

    def integrals(weights: Block) -> Floats:
        products = centred * weights
        whole = np.add.reduceat(products, divided, axis=1)[:, :-1]
        return whole + np.diff(products[:, divided] * share_before, axis=1)

    angles = _angles(edges, count)
    sums = [integrals(np.cos(order * angles)) + 1j * integrals(np.sin(order * angles)) for order in (1, 2)]
    return 2 * np.array(sums) / np.diff(edges)


def count_clipped(signal: Block) -> int:
    """The number of samples in flat tops and bottoms.

    A top is flat if three samples in a row have the extreme value, and more samples have it than lie just inside it.
    The second test keeps the rounded top of a coarsely sampled wave from counting.
    """
    span = float(np.ptp(signal))
    count = 0
    for extreme in (signal.max(), signal.min()):
        is_extreme = signal == extreme
        if span == 0 or not (is_extreme[:-2] & is_extreme[1:-1] & is_extreme[2:]).any():
            continue
        depths = abs(signal[~is_extreme] - extreme)
        just_inside = np.count_nonzero(depths <= max(0.02 * span, 4.5 * depths.min()))
        at_extreme = int(np.count_nonzero(is_extreme))
        if at_extreme > just_inside:
            count += at_extreme
    return count


def differentiated(vectors: Complexes, rpm: Floats, times: int) -> Complexes:
    """1X vectors differentiated in time, or integrated if `times` is negative. Each derivative lags 90° less."""
    return vectors * (-1j * rpm * np.pi / 30) ** times
