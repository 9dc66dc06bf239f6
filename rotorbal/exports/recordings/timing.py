"""Evenly spaced samples, from samples that each have a time, or from channels that each have a rate."""

from collections.abc import Sequence

import numpy as np

from rotorbal.errors import InputError
from rotorbal.notation.phasor import Floats
from rotorbal.signals.samples import Block, Samples

_LONGEST_GAP = 5
"""In steps."""
_MIN_OVERLAP = 0.9
"""Channels at different rates that share less of their time than this were not recorded together."""


def evenly_spaced(place: str, seconds: Floats, values: Floats) -> Samples:
    """Times that are only rounded are taken as even. If they are truly uneven, the samples are interpolated."""
    steps = np.diff(seconds)
    if not (steps > 0).any():
        raise InputError(
            f"The time in {place} does not advance. Say which column is the time, as with --column 1=time."
        )
    if not (steps >= 0).all():
        at = seconds[np.argmin(steps >= 0)]
        raise InputError(f"The time in {place} goes back after {at:g} s. Export one recording in each file.")
    step = float(np.median(steps[steps > 0]))
    longest = int(np.argmax(steps))
    if steps[longest] > _LONGEST_GAP * step:
        raise InputError(
            f"{place} has no samples from {seconds[longest]:g} to {seconds[longest + 1]:g} s. "
            "Export a part that has no gap."
        )
    even = np.linspace(seconds[0], seconds[-1], len(seconds))
    rate = (len(seconds) - 1) / (seconds[-1] - seconds[0])
    ticks = np.flatnonzero(steps) + 1
    if 2 * len(ticks) < len(seconds):
        # A clock that is slower than the samples is right only where it ticks.
        if len(ticks) < 2:
            raise InputError(f"The time in {place} is too coarse for so short a recording. Export more decimals.")
        rate = (ticks[-1] - ticks[0]) / (seconds[ticks[-1]] - seconds[ticks[0]])
    elif abs(seconds - even).max() > 1.01 * step:
        values = np.array([np.interp(even, seconds, channel) for channel in values])
    return Samples.of(values, float(rate))


def at_highest_rate(place: str, channels: Sequence[tuple[float, Samples]]) -> Samples:
    """Single channels, each after the time of its first sample, on one grid over the time that they share.

    Those with other times are interpolated by cubic splines. At 8 samples a turn, straight lines would lose 5% of 1X.
    """
    times = [start + np.arange(samples.count) / samples.rate for start, samples in channels]
    values = [samples.read(0, samples.count)[0] for _, samples in channels]
    fastest = int(np.argmax([samples.rate for _, samples in channels]))
    rate = channels[fastest][1].rate
    count = min(map(len, times))
    grid = times[fastest]
    if all(np.allclose(own[:count], grid[:count], rtol=0, atol=0.25 / rate) for own in times):
        return Samples.of(np.array([own[:count] for own in values]), rate)

    grid = grid[(grid >= max(own[0] for own in times)) & (grid <= min(own[-1] for own in times))]
    if len(grid) < _MIN_OVERLAP * rate * max(np.ptp(own) for own in times):
        raise InputError(
            f"The channels of {place} were not recorded over the same time. Export one recording, "
            "or leave some out, as with --column 3=ignore."
        )

    from scipy.interpolate import CubicSpline

    splines = [CubicSpline(seconds, own) for seconds, own in zip(times, values, strict=True)]

    def read(start: int, stop: int) -> Block:
        return np.array([spline(grid[start:stop]) for spline in splines])

    return Samples(rate, len(grid), read)
