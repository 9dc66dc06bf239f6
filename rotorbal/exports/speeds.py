"""A trace's vector at one speed, and the speeds that are worth balancing at.

On a sweep, the vector is a least-squares line through the nearest samples, v(s) = mean(v) + b (s - mean(s)), fitted to
the complex values so that 359° and 1° give 0°. Spot readings are averaged. Resonances are found by their prominence.
"""

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np

from rotorbal.errors import InputError
from rotorbal.exports.notes import caution
from rotorbal.exports.outliers import Mask
from rotorbal.exports.stretches import off_curve
from rotorbal.exports.traces import SAME_SPEED, Trace
from rotorbal.notation.phasor import Complexes, Floats

_NEAR = 0.002
"""Samples within this share of a speed are averaged. At an amplification of 20, that lowers a peak by 0.3%."""
_BEYOND = 0.005
"""How far from a sweep's last sample a speed may be, and take its reading: no two runs level off quite alike."""
_DWELL = 0.001
"""Samples within this share of each other are at one speed: a slope between them would be only noise."""
_WARNED_CHANGE = 0.03
_WIDE_GAP = 0.1
"""A gap between samples, as a share of the speed."""
_LARGE_SWING = 45
"""The degrees by which the phase turns across a gap."""
_WARNED_SCATTER = 0.05
_REFUSED_SCATTER = 0.15
_BANDS = 150
_MAX_PEAKS = 4
_PEAK_SPACING = 0.08
"""The least distance between two chosen speeds, as a share of the speed."""


def vector_at(trace: Trace, speed: float, notes: list[str]) -> complex:
    """A trace's vector at a speed in rpm. With a speed of 0, or a trace with no speeds, the mean of all samples."""
    speeds = trace.speeds
    where = trace.name
    if speed:
        where += f" at {speed:g} rpm"
    if not speed or not speeds.any():
        return _mean(trace, where, notes)

    lowest = speeds.min()
    highest = speeds.max()
    is_inside = lowest * (1 - _BEYOND) <= speed <= highest * (1 + _BEYOND)
    spot = min(trace.spots, key=lambda spot: abs(spot - speed), default=math.inf)
    if abs(spot - speed) <= SAME_SPEED * speed:
        at_spot = abs(speeds - spot) <= SAME_SPEED * speed
        is_steady = np.ptp(speeds[at_spot]) <= 2 * _BEYOND * speed
        if is_steady or not is_inside:
            if abs(spot - speed) > _BEYOND * speed:
                notes.append(
                    caution(f"{where} was read at {spot:.0f} rpm. Near a critical speed, that is too far off.")
                )
            return _mean(trace.only(at_spot), where, notes)

    if not is_inside:
        span = f"only at {lowest:.0f} rpm"
        if round(highest) > round(lowest):
            span = f"from {lowest:.0f} to {highest:.0f} rpm"
        raise InputError(
            f"{speed:g} rpm is outside the data: {trace.name} has valid samples {span}. Choose a speed there."
        )
    reached = min(max(speed, lowest), highest)
    vector = _local_linear_fit(trace, reached, where, notes)
    if abs(reached - speed) >= 0.5:
        notes.append(_short_of_speed(trace, speed, reached, vector))
    return vector


def _short_of_speed(trace: Trace, speed: float, reached: float, vector: complex) -> str:
    """The note for a sweep that ends just short of a speed. It warns if the vibration changes quickly there."""
    note = f"{trace.name} was read at {reached:.0f} rpm, where its samples end, and not at {speed:g} rpm."
    shortfall = abs(speed - reached)
    distances = abs(trace.speeds - reached)
    inside = distances[distances >= max(shortfall, _BEYOND * speed)]
    if len(inside):
        earlier = trace.vectors[distances == inside.min()].mean()
        change = abs(vector - earlier) * shortfall / inside.min()
        if change > _WARNED_CHANGE * abs(vector):
            return caution(f"{note} The vibration changes quickly there.")
    return note


def _local_linear_fit(trace: Trace, speed: float, where: str, notes: list[str]) -> complex:
    """The value of the line through the samples within `_NEAR` of a speed, and at least the nearest on each side."""
    speeds = trace.speeds
    below = speeds[speeds <= speed].max()
    above = speeds[speeds >= speed].min()
    if min(speed - below, above - speed) > _NEAR * speed:
        _check_gap(trace, where, speed, below, above, notes)
    is_near = (speeds >= min(below, speed * (1 - _NEAR))) & (speeds <= max(above, speed * (1 + _NEAR)))

    notes += _doubts(trace.only(is_near), where) or _off_curve_notes(trace, is_near, where)
    vectors = trace.vectors[is_near]
    mean_speed = speeds[is_near].mean()
    offsets = speeds[is_near] - mean_speed
    slope = 0
    is_dwell = len(offsets) > 2 and np.ptp(offsets) <= _DWELL * speed
    if np.ptp(offsets) and not is_dwell:
        slope = offsets @ vectors / (offsets @ offsets)
    residuals = vectors - vectors.mean() - slope * offsets

    # Far from a peak, or at slow roll, a small vector scatters widely and that does no harm.
    typical_peak = float(np.quantile(abs(trace.vectors), 0.9))
    scale = max(float(abs(vectors).max()), typical_peak / 2)
    scatter = _check_scatter(trace.only(is_near), residuals, scale, where, notes)
    if is_dwell and scatter <= _WARNED_SCATTER:
        notes.append(f"{where} is the mean of {len(vectors)} readings.")
    return complex(vectors.mean() + slope * (speed - mean_speed))


def _mean(trace: Trace, where: str, notes: list[str]) -> complex:
    """The mean of repeated readings, with a note or a warning."""
    notes += _doubts(trace, where)
    vectors = trace.vectors
    mean = complex(vectors.mean())
    scatter = _check_scatter(trace, vectors - mean, abs(vectors).max(), where, notes)
    if len(vectors) > 1 and scatter <= _WARNED_SCATTER:
        notes.append(f"{where} is the mean of {len(vectors)} readings.")
    return mean


def _doubts(used: Trace, where: str) -> list[str]:
    """A warning for each doubt about the samples that a reading is taken from."""
    return [
        caution(f"{where} uses {used.sources(doubt.samples)}, where {doubt.reason}")
        for doubt in used.doubts
        if doubt.samples.any()
    ]


def _off_curve_notes(trace: Trace, is_used: Mask, where: str) -> list[str]:
    """A warning if the first or last sample that a reading is taken from lies in a mild burst."""
    used = np.flatnonzero(is_used).tolist()
    for index in sorted({used[0], used[-1]}):
        is_off = off_curve(trace.speeds, trace.vectors, index)
        if is_off.any():
            return [
                caution(
                    f"{where} is taken where {trace.sources(is_off)} leave the curve of the samples around them. "
                    "Check the probe and the tachometer, or choose another speed."
                )
            ]
    return []


def _check_scatter(trace: Trace, residuals: Complexes, scale: float, where: str, notes: list[str]) -> float:
    """The RMS residual as a share of `scale`. Warns or refuses if it is large.

    It is for two probes or two runs under one name, and for a rotor that is warming.
    """
    rms = np.sqrt(np.mean(abs(residuals) ** 2))
    scatter = float(rms / (scale or 1))
    count = len(residuals)
    if scatter <= _WARNED_SCATTER:
        return scatter
    furthest = ""
    if count > 2 and trace.origins[:, 1].any():
        furthest = f" The furthest from the rest is {trace.sources(abs(residuals) == abs(residuals).max())}."
    if scatter > _REFUSED_SCATTER:
        raise InputError(
            f"The {count} readings of {where} differ by {scatter:.0%}, too much to be one run of one probe.{furthest} "
            "Export one run, with the probe and speed of each sample. If the rotor was warming, export the steady part."
        )
    notes.append(caution(f"{where} is the mean of {count} readings, which scatter by {scatter:.0%}.{furthest}"))
    return scatter


def _check_gap(trace: Trace, where: str, speed: float, below: float, above: float, notes: list[str]) -> None:
    """Warn if the gap between two sampled speeds is wide or the phase swings across it. Refuse if both."""
    vector_below = complex(trace.vectors[trace.speeds == below].mean())
    vector_above = complex(trace.vectors[trace.speeds == above].mean())
    swing = abs(math.degrees(cmath.phase(vector_above * vector_below.conjugate())))
    is_wide = above - below > _WIDE_GAP * speed
    gap = f"no valid sample between {below:.0f} and {above:.0f} rpm"
    if is_wide and swing > _LARGE_SWING:
        raise InputError(
            f"{where} cannot be told: there is {gap}, and the phase turns by {swing:.0f}°. Choose another speed."
        )
    if is_wide or swing > _LARGE_SWING:
        notes.append(caution(f"{where} is uncertain. There is {gap}, and the phase turns by {swing:.0f}°."))


def peaks_and_top(traces: Sequence[Trace], runouts: Mapping[str, complex]) -> list[float]:
    """Round speeds that every trace reaches: the highest few resonances, and the top speed."""
    bottom = max(trace.speeds.min() for trace in traces)
    top = min(trace.speeds.max() for trace in traces)
    if bottom > top:
        raise InputError("The probes have no speed in common. Import them one at a time, each with --speeds.")
    curves = [_binned(trace.speeds, trace.vectors - runouts.get(trace.name, 0)) for trace in traces]
    largest = max(amplitudes.max() for _, amplitudes in curves)
    peaks = [
        (amplitudes[index], speeds[index])
        for speeds, amplitudes in curves
        for index in _prominent_peaks(amplitudes)
        if amplitudes[index] > largest / 5
    ]
    chosen = [_top_speed(traces, top)]
    for _, speed in sorted(peaks, reverse=True):
        is_apart = all(abs(speed - other) > _PEAK_SPACING * other for other in chosen)
        if bottom < speed < top and is_apart and len(chosen) <= _MAX_PEAKS:
            chosen.append(float(np.clip(_rounded(speed), bottom, top)))
    return sorted(chosen)


def _top_speed(traces: Sequence[Trace], top: float) -> float:
    """The roundest speed just under `top` that has samples close to it on both sides."""
    lowest = top * (1 - _BEYOND / 2)
    start = max(trace.speeds[trace.speeds >= top * (1 - 4 * _BEYOND)].min() for trace in traces)
    for step in (10, 1, 0.1):
        rounded = round(math.floor(top / step + 1e-9) * step, 1)
        if rounded >= max(lowest, start):
            return float(rounded)
    return round(float(top), 9)


def _rounded(speed: float) -> float:
    """A speed to ten rpm, or more finely if that would move it by over half of `_BEYOND`."""
    for places in (-1, 0, 1):
        rounded = round(float(speed), places)
        if abs(rounded - speed) <= speed * _BEYOND / 2:
            return rounded
    return round(float(speed), 9)


def _binned(speeds: Floats, vectors: Complexes) -> tuple[Floats, Floats]:
    """The mean speed and the median amplitude in narrow bands of speed, so that a stray sample makes no peak."""
    order = np.argsort(speeds)
    speeds = speeds[order]
    amplitudes = abs(vectors[order])
    edges = np.linspace(speeds[0], speeds[-1], _BANDS, endpoint=False)
    starts = np.unique(np.searchsorted(speeds, edges))[1:]
    mean_speeds = np.array([band.mean() for band in np.split(speeds, starts)])
    median_amplitudes = np.array([np.median(band) for band in np.split(amplitudes, starts)], dtype=np.float64)
    return mean_speeds, median_amplitudes


def _prominent_peaks(amplitudes: Floats) -> list[int]:
    """The indexes from which the curve falls by a fifth on both sides, before it rises higher."""
    return [
        index
        for index, peak in enumerate(amplitudes)
        if _falls_from(peak, amplitudes[index:]) and _falls_from(peak, amplitudes[index::-1])
    ]


def _falls_from(peak: float, side: Floats) -> bool:
    first_higher = np.argmax(np.append(side, np.inf) > peak)
    lower = side[:first_higher]
    return len(lower) > 0 and bool(lower.min() < 0.8 * peak)
