"""Power spectra by Welch's method, and what is read from them: overall levels, and 1X where there is no tachometer."""

from dataclasses import dataclass

import numpy as np

from rotorbal.notation.phasor import Floats
from rotorbal.signals.samples import CHUNK, Block, Samples

_TURNS_IN_SEGMENT = 64
_MAX_SEGMENTS = 64
_HANN_BANDWIDTH = 1.5
"""In lines."""
_LOWEST_HZ = 10.0
_HIGHEST_HZ = 1000.0
SEARCH = 0.05
"""How far 1X may be from a stated speed, as a share of it."""
_WANDER = 0.025
_MOST_PULSES = 8
_LOCKED = 0.15
"""In lines: how near a tone must be to a fraction of the speed, to be tied to it."""
_DISTINCT_POWER = 30
"""Over the median of the lines around it. Noise seldom reaches this, even in a single segment."""


@dataclass(frozen=True)
class Spectrum:
    """Of one channel."""

    hertz: Floats
    segments: Floats
    """Segments × lines. The sum over the lines is the mean square."""
    bandwidth: float
    """The noise bandwidth of the window, in lines."""

    @property
    def power(self) -> Floats:
        return self.segments.mean(axis=0)

    @property
    def amplitudes(self) -> Floats:
        """The peak amplitude of a tone on each line."""
        return np.sqrt(2 * self.bandwidth * self.power)

    def differentiated(self, times: int, rpm: float) -> "Spectrum":
        """Differentiated in time, or integrated if `times` is negative.

        Either magnifies the noise at one end, so the result is kept to 10 to 1000 Hz, widened to hold 0.5X to 3X.
        """
        if times == 0:
            return self
        in_band = (self.hertz >= min(_LOWEST_HZ, rpm / 120)) & (self.hertz <= max(_HIGHEST_HZ, rpm / 20))
        gains = np.zeros(len(self.hertz))
        gains[in_band] = (2 * np.pi * self.hertz[in_band]) ** (2 * times)
        return Spectrum(self.hertz, self.segments * gains, self.bandwidth)

    def outline(self, highest: float, points: int) -> tuple[Floats, Floats]:
        """At most so many frequencies up to `highest`, each the strongest of its band, with their amplitudes."""
        amplitudes = self.amplitudes
        shown = np.flatnonzero(self.hertz <= highest)
        peaks = [band[np.argmax(amplitudes[band])] for band in np.array_split(shown, min(points, len(shown)))]
        return self.hertz[peaks], amplitudes[peaks]


@dataclass(frozen=True)
class Tone:
    rpm: float
    amplitude: float
    scatter: float | None
    """From segment to segment, over the amplitude. None if there are too few."""
    is_distinct: bool
    """Whether it is a peak that stands well above the noise."""
    band: tuple[float, float]
    """The frequencies that were counted, in Hz."""


def welch(samples: Samples, rpm: float) -> list[Spectrum]:
    """The spectrum of each channel. Those of a long recording are from segments that are spread over it."""
    length = min(samples.count, CHUNK, round(_TURNS_IN_SEGMENT * samples.rate * 60 / rpm))
    count = min(_MAX_SEGMENTS, int(np.ceil(2 * samples.count / length)) - 1)
    window = np.hanning(length)
    starts = np.linspace(0, samples.count - length, count).astype(int).tolist()
    powers = [_power(samples.read(start, start + length), window).astype(np.float32) for start in starts]
    hertz = np.fft.rfftfreq(length, 1 / samples.rate).astype(float)
    return [Spectrum(hertz, np.array(segments), _HANN_BANDWIDTH) for segments in zip(*powers, strict=True)]


def periodic_spectrum(signal: Block, rate: float) -> Spectrum:
    """The spectrum of a whole number of turns, which needs no window."""
    hertz = np.fft.rfftfreq(len(signal), 1 / rate).astype(float)
    return Spectrum(hertz, _power(signal[None], np.ones(len(signal))), 1.0)


def _power(block: Block, window: Floats) -> Floats:
    centred = block - np.average(block, axis=1, weights=window)[:, None]
    return 2 * abs(np.fft.rfft(centred * window)) ** 2 / (len(window) * (window @ window))


def overall_rms(samples: Samples) -> Floats:
    """The rms of each channel about its mean."""
    origin = samples.read(0, 1)  # near the mean, so that a large offset costs no precision
    sums = np.zeros(len(origin))
    squares = np.zeros(len(origin))
    for start in range(0, samples.count, CHUNK):
        block = samples.read(start, min(start + CHUNK, samples.count)) - origin
        sums += block.sum(axis=1)
        squares += np.square(block).sum(axis=1)
    return np.sqrt(np.maximum(squares / samples.count - (sums / samples.count) ** 2, 0))


def subharmonic(spectrum: Spectrum, rpm: float) -> int:
    """The n of the strongest distinct tone at 1/n of a speed, if it has at least half the amplitude of 1X. Else 0."""
    power = spectrum.power
    lines_in_1x = rpm / 60 / spectrum.hertz[1]
    strongest = power[round(lines_in_1x)] / 4
    found = 0
    for divisor in range(2, _MOST_PULSES + 1):
        line = round(lines_in_1x / divisor)
        around = power[max(1, line - 6) : line + 7]
        is_tone = line > 1 and power[line] == around.max() and power[line] > _DISTINCT_POWER * np.median(around)
        if not is_tone or power[line] <= strongest:
            continue
        lobe = np.arange(line - 1, line + 2)
        if abs(np.average(lobe, weights=power[lobe]) - lines_in_1x / divisor) < _LOCKED:
            strongest = power[line]
            found = divisor
    return found


def tone_near(spectrum: Spectrum, rpm: float) -> Tone:
    """The strongest tone near a speed. Its amplitude is from the power in a band, which wander does not lessen."""
    hertz = spectrum.hertz
    power = spectrum.power
    spacing = hertz[1]
    distances = abs(hertz - rpm / 60)
    searched = np.flatnonzero(distances <= max(SEARCH * rpm / 60, spacing))
    peak = searched[np.argmax(power[searched])]
    reach = _WANDER * hertz[peak] + 2 * spacing
    in_band = abs(hertz - hertz[peak]) <= reach
    noise = np.median(power[distances <= max(rpm / 120, 8 * spacing)])

    band_powers = spectrum.segments[:, in_band].sum(axis=1)
    amplitude = float(np.sqrt(2 * max(band_powers.mean() - noise * in_band.sum(), 0)))
    scatter = None
    if len(band_powers) > 2 and amplitude:
        scatter = float(np.std(np.sqrt(2 * band_powers), ddof=1) / amplitude)
    is_distinct = bool(power[peak] > 10 * noise and power[peak] >= power[in_band].max())
    centre = float(hertz[peak])
    if is_distinct:
        centre = float(np.average(hertz[in_band], weights=power[in_band]))
    return Tone(60 * centre, amplitude, scatter, is_distinct, (hertz[peak] - reach, hertz[peak] + reach))
