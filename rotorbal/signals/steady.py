"""One reading from the turns of a steady recording, and how good it is."""

from dataclasses import dataclass

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.signals.orders import Turns

_PARTS = 8
_MIN_TURNS_IN_PART = 4
_MAX_WANDER = 0.12
"""The range of speed, as a share of the mean, beyond which a recording is a sweep."""
_MAX_TREND = 0.05
"""The same for a speed that moves one way."""
_NEAR_ORDERS = 0.15
"""A tone within this many orders of 1X beats with it."""
_PROMINENT = 5.0
"""A tone stands this many times above the median of the spectrum around it."""


@dataclass(frozen=True)
class Beat:
    share: float
    """The amplitude of the other tone, over that of 1X."""
    seconds: float
    """The period of the beat."""


@dataclass(frozen=True)
class SteadyReading:
    vector: complex
    second: float
    """The amplitude of 2X."""
    scatter: float | None
    """The rms difference of the recording's parts from their mean, over the amplitude. None if it is too short."""
    beat: Beat | None = None


def mean_rpm(turns: Turns) -> float:
    return float(60 / turns.seconds[turns.is_turn].mean())


def smoothed_rpm(seconds: Floats, width: int = 8) -> Floats:
    """The speed over the `width` turns around each. One turn alone is too coarsely timed."""
    window = np.ones(min(width, len(seconds)))
    return 60 * np.convolve(np.ones(len(seconds)), window, "same") / np.convolve(seconds, window, "same")


def is_steady(turns: Turns) -> bool:
    """Whether the speed only wanders."""
    rpm = smoothed_rpm(turns.seconds[turns.is_turn])
    change = np.ptp(rpm) / rpm.mean()
    if change <= _MAX_TREND:
        return True
    has_trend = abs(np.corrcoef(rpm, np.arange(len(rpm)))[0, 1]) > 0.97
    return bool(change <= _MAX_WANDER and not has_trend)


def steady_reading(turns: Turns, channel: int) -> SteadyReading:
    first = turns.first[channel, turns.is_turn]
    seconds = turns.seconds[turns.is_turn]
    vector = _mean(first, seconds)
    second = abs(_mean(turns.second[channel, turns.is_turn], seconds))
    parts = min(_PARTS, len(first) // _MIN_TURNS_IN_PART)
    if parts < 2 or vector == 0:
        return SteadyReading(vector, second, None)
    means = np.array([part.mean() for part in np.array_split(first, parts)])
    scatter = float(np.std(means, ddof=1) / abs(vector))
    return SteadyReading(vector, second, scatter, _beat(first, vector, float(seconds.mean())))


def _hann(count: int) -> Floats:
    """A Hann window whose sum is 1, and whose ends are not 0."""
    window = np.hanning(count + 2)[1:-1]
    return window / window.sum()


def _mean(coefficients: Complexes, seconds: Floats) -> complex:
    """The mean over the turns: plain, unless a tone such as mains hum leaks into that.

    The plain mean has the least noise, and a Hann-weighted one the least leakage. As in Hausman's test, the second is
    taken if they differ by more than noise explains. The noise is that of the spectral lines next to the mean.
    """
    plain = complex(np.average(coefficients, weights=seconds))
    if len(coefficients) < 16:
        return plain
    window = _hann(len(coefficients))
    tapered = complex(np.average(coefficients, weights=window * seconds))
    lines = abs(np.fft.fft(window * (coefficients - tapered)))
    noise = np.median([*lines[2:8], *lines[-7:-1]])
    if abs(tapered - plain) > 2 * noise:
        return tapered
    return plain


def _beat(coefficients: Complexes, vector: complex, turn_seconds: float) -> Beat | None:
    """The strongest tone beside 1X, if one stands out and beats at least one and a half times."""
    count = len(coefficients)
    padded = 4 * count
    lines = abs(np.fft.fft(_hann(count) * (coefficients - vector), padded))
    offsets = abs(np.fft.fftfreq(padded))
    peak = int(np.argmax(np.where(offsets <= _NEAR_ORDERS, lines, 0)))
    if offsets[peak] * count < 1.5 or lines[peak] <= _PROMINENT * np.median(lines[offsets <= 2 * _NEAR_ORDERS]):
        return None
    return Beat(float(lines[peak] / abs(vector)), float(turn_seconds / offsets[peak]))
