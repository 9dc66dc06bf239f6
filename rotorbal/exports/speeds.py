"""A trace's vector at one speed, and the speeds that are worth balancing at."""

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np

from rotorbal.errors import InputError
from rotorbal.exports.traces import SAME_SPEED, Trace
from rotorbal.notation.phasor import Complexes, Floats

_NEAR = 0.002
"""Samples within this share of a speed are averaged. At an amplification of 20, that lowers a peak by 0.3%."""
_BEYOND = 0.005
"""How far past its last sample a sweep is taken to hold: no two runs level off at quite the same speed."""
_WIDE, _SWING = 0.1, 45
"""A gap between samples, as a share of the speed, and the degrees by which the phase turns across it."""
_BANDS, _MOST_PEAKS = 150, 4


def vector_at(trace: Trace, speed: float, notes: list[str]) -> complex:
    """Between samples it is the vector that is interpolated, so that 359° and 1° give 0°. A speed of 0 takes all."""
    speeds, where = trace.speeds, f"{trace.name} at {speed:g} rpm" if speed else trace.name
    if not speed or not speeds.any():
        return _mean(trace.vectors, where, notes)
    spot = min(trace.spots, key=lambda spot: abs(spot - speed), default=math.inf)
    at_spot, low, high = abs(speeds - spot) <= SAME_SPEED * speed, speeds.min(), speeds.max()
    is_inside = low * (1 - _BEYOND) <= speed <= high * (1 + _BEYOND)
    if abs(spot - speed) <= SAME_SPEED * speed and (np.ptp(speeds[at_spot]) <= 2 * _BEYOND * speed or not is_inside):
        if abs(spot - speed) > _BEYOND * speed:
            notes.append(f"Warning: {where} was read at {spot:.0f} rpm. Near a critical speed, that is too far off.")
        return _mean(trace.vectors[at_spot], where, notes)
    if not is_inside:
        span = f"from {low:.0f} to {high:.0f} rpm" if round(high) > round(low) else f"only at {low:.0f} rpm"
        raise InputError(
            f"{speed:g} rpm is outside the data: {trace.name} has valid samples {span}. Choose a speed there."
        )
    speed = min(max(speed, low), high)
    below, above = speeds[speeds <= speed].max(), speeds[speeds >= speed].min()
    if min(speed - below, above - speed) > _NEAR * speed:
        _check_gap(trace, where, speed, (below, above), notes)
    near = (speeds >= min(below, speed * (1 - _NEAR))) & (speeds <= max(above, speed * (1 + _NEAR)))
    offsets, vectors = speeds[near] - speeds[near].mean(), trace.vectors[near]
    slope = offsets @ vectors / (offsets @ offsets) if np.ptp(offsets) else 0
    # Far from a peak, or at slow roll, a small vector scatters widely and that does no harm.
    size = max(float(abs(vectors).max()), float(np.quantile(abs(trace.vectors), 0.9)) / 2)
    _checked_scatter(vectors - vectors.mean() - slope * offsets, size, where, notes)
    return complex(vectors.mean() + slope * (speed - speeds[near].mean()))


def _mean(vectors: Complexes, where: str, notes: list[str]) -> complex:
    mean = complex(vectors.mean())
    if _checked_scatter(vectors - mean, abs(vectors).max(), where, notes) and len(vectors) > 1:
        notes.append(f"{where} is the mean of {len(vectors)} readings.")
    return mean


def _checked_scatter(errors: Complexes, size: float, where: str, notes: list[str]) -> bool:
    """Whether the samples agree. Two probes or two runs under one name do not, nor does a rotor that is warming."""
    scatter = float(np.sqrt(np.mean(abs(errors) ** 2)) / (size or 1))
    if scatter > 0.15:
        raise InputError(
            f"The {len(errors)} readings of {where} differ by {scatter:.0%}, too much to be one run of one probe. "
            "Export one run, with the probe and speed of each sample. If the rotor was warming, export the steady part."
        )
    if is_wide := scatter > 0.05:
        notes.append(f"Warning: {where} is the mean of {len(errors)} readings, which scatter by {scatter:.0%}.")
    return not is_wide


def _check_gap(trace: Trace, where: str, speed: float, ends: tuple[float, float], notes: list[str]) -> None:
    first, second = (complex(trace.vectors[trace.speeds == end].mean()) for end in ends)
    swing = abs(math.degrees(cmath.phase(second * first.conjugate())))
    is_wide, gap = ends[1] - ends[0] > _WIDE * speed, f"no valid sample between {ends[0]:.0f} and {ends[1]:.0f} rpm"
    if is_wide and swing > _SWING:
        raise InputError(
            f"{where} cannot be told: there is {gap}, and the phase turns by {swing:.0f}°. Choose another speed."
        )
    if is_wide or swing > _SWING:
        notes.append(f"Warning: {where} is uncertain. There is {gap}, and the phase turns by {swing:.0f}°.")


def peaks_and_top(traces: Sequence[Trace], runouts: Mapping[str, complex]) -> list[float]:
    """Round speeds that every trace reaches: the highest few resonances, and the top."""
    low, top = max(trace.speeds.min() for trace in traces), min(trace.speeds.max() for trace in traces)
    if low > top:
        raise InputError("The probes have no speed in common. Import them one at a time, each with --speeds.")
    curves = [_banded(trace.speeds, trace.vectors - runouts.get(trace.name, 0)) for trace in traces]
    largest = max(heights.max() for _, heights in curves)
    peaks = [(heights[n], speeds[n]) for speeds, heights in curves for n in _peaks(heights) if heights[n] > largest / 5]
    chosen = [_rounded(top)]
    for _, speed in sorted(peaks, reverse=True):
        if (
            low < speed < top
            and len(chosen) <= _MOST_PEAKS
            and all(abs(speed - other) > 0.08 * other for other in chosen)
        ):
            chosen.append(_rounded(speed))
    return sorted(chosen)


def _rounded(speed: float) -> float:
    """To ten rpm where that is within half of the allowance past the last sample."""
    return next(
        near for places in (-1, 0, 1, 9) if abs((near := round(float(speed), places)) - speed) <= speed * _BEYOND / 2
    )


def _banded(speeds: Floats, vectors: Complexes) -> tuple[Floats, Floats]:
    """The mean speed and the median amplitude in narrow bands, so that a stray sample makes no peak."""
    order = np.argsort(speeds)
    speeds, heights = speeds[order], abs(vectors[order])
    starts = np.unique(np.searchsorted(speeds, np.linspace(speeds[0], speeds[-1], _BANDS, endpoint=False)))[1:]
    bands = [np.split(each, starts) for each in (speeds, heights)]
    return np.array([band.mean() for band in bands[0]]), np.array([np.median(band) for band in bands[1]])


def _peaks(heights: Floats) -> list[int]:
    """Those from which the curve falls by a fifth on both sides, before it rises higher."""

    def falls(side: Floats, height: float) -> bool:
        lower = side[: np.argmax(np.append(side, np.inf) > height)]
        return bool(len(lower)) and lower.min() < 0.8 * height

    return [n for n, height in enumerate(heights) if falls(heights[n:], height) and falls(heights[n::-1], height)]
