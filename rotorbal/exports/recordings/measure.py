"""The 1X of each probe in a recording, in the job's unit, with its overall level and its spectrum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rotorbal.errors import InputError
from rotorbal.exports.recordings import quality
from rotorbal.exports.recordings.conversion import Conversion, conversion
from rotorbal.exports.recordings.recording import Recording, Signal
from rotorbal.exports.recordings.roles import find_tachometer, probe_indexes
from rotorbal.exports.recordings.synchronous import Waveform
from rotorbal.messages.english import listed
from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.signals.orders import Turns, count_clipped, track_orders, whole_turns
from rotorbal.signals.samples import CHUNK, Samples
from rotorbal.signals.spectrum import Spectrum, overall_rms, periodic_spectrum, tone_near, welch
from rotorbal.signals.steady import is_steady, mean_rpm, steady_reading
from rotorbal.signals.sweep import swept_vectors
from rotorbal.signals.tachometer import MIN_SAMPLES_A_TURN, Pulses

_ORDERS_SHOWN = 6
_POINTS_SHOWN = 120
_MIN_UNTRACKED_TURNS = 10
_TURNS_AT_TOP = 16


@dataclass(frozen=True)
class Request:
    """What the job and the options say of every recording."""

    unit: str
    speeds: Sequence[float] = ()
    scale: float | None = None


@dataclass(frozen=True)
class Measured:
    """One probe, in the job's unit. Phase is lag."""

    signal: Signal
    rpm: Floats
    """One speed for a steady recording, and many for a sweep."""
    vectors: Complexes
    outline: tuple[Floats, Floats]
    """The frequencies and amplitudes of its spectrum. That of a sweep is at its top speed."""
    scale: float
    overall: float | None = None
    errors: Floats | None = None
    """For a sweep, the standard error of each vector over its amplitude."""
    has_phase: bool = True


class Meter:
    """Measures the recordings of one file, and adds to `notes` what the user should know."""

    def __init__(self, place: str, request: Request, notes: list[str]) -> None:
        self._place = place
        self._request = request
        self._notes = notes

    def recording(self, recording: Recording, progress: Callable[[float], None]) -> list[Measured]:
        self._notes += recording.remarks
        tachometer = find_tachometer(self._place, recording)
        indexes = probe_indexes(self._place, recording, tachometer)
        signals = [recording.signals[index] for index in indexes]
        samples = recording.samples.select(indexes)
        unused = [signal for signal in (*recording.signals, *recording.unread) if signal not in signals]
        if tachometer is None:
            self._check_speed_given(signals, unused)
            measured = self._untracked(signals, samples)
        else:
            tach = recording.signals[tachometer.index]
            unused.remove(tach)
            measured = self._tracked(signals, samples, tach, tachometer.pulses, progress)
        if unused:
            self._notes.append(f"Not used in {self._place}: {_numbered(unused)}.")

        silent = [each.signal.name for each in measured if not each.outline[1].any()]
        if len(silent) == len(measured):
            raise InputError(f"There is no signal on {listed(silent)} of {self._place}. Check the probe and its lead.")
        if silent:
            self._notes.append(f"No signal, so not imported: {listed(silent)}.")
        return [each for each in measured if each.signal.name not in silent]

    def waveform(self, waveform: Waveform, is_alone: bool) -> Measured:
        """A synchronous waveform. The quality of one that is not alone, as in a run-up, is not described."""
        rate = len(waveform.values) / waveform.turns * waveform.rpm / 60
        turns = whole_turns(waveform.values, waveform.turns, rate)
        signal = Signal(waveform.point, waveform.unit, 1)
        notes = self._notes if is_alone else []
        self._notes += quality.clipping_notes(signal.name, turns.clipped[0])
        spectrum = periodic_spectrum(waveform.values, rate)
        return self._steady(signal, turns, 0, spectrum, float(waveform.values.std()), notes)

    def _conversion(self, signal: Signal) -> Conversion:
        return conversion(self._place, signal.unit, self._request.unit, self._request.scale, self._notes)

    def _tracked(
        self,
        signals: Sequence[Signal],
        samples: Samples,
        tach: Signal,
        pulses: Pulses,
        progress: Callable[[float], None],
    ) -> list[Measured]:
        self._notes += quality.pulse_notes(tach.name, pulses)
        turns = track_orders(samples, pulses, progress)
        for signal, share in zip(signals, turns.clipped, strict=True):
            self._notes += quality.clipping_notes(signal.name, share)
        if not is_steady(turns):
            return self._swept(signals, samples, tach, pulses, turns)
        turning = samples.between(int(pulses.edges[0]), int(pulses.edges[-1]))
        spectra = welch(turning, mean_rpm(turns))
        levels = overall_rms(turning)
        return [
            self._steady(signal, turns, channel, spectra[channel], levels[channel], self._notes)
            for channel, signal in enumerate(signals)
        ]

    def _steady(
        self, signal: Signal, turns: Turns, channel: int, spectrum: Spectrum, rms: float, notes: list[str]
    ) -> Measured:
        converter = self._conversion(signal)
        reading = steady_reading(turns, channel)
        rpm = mean_rpm(turns)
        vectors = converter.vectors(np.array([reading.vector]), np.array([rpm]))
        amplitude = float(abs(vectors[0]))
        overall = _overall(spectrum, rms, rpm, converter, amplitude)
        if rms:
            notes += quality.level_notes(signal.name, amplitude, overall, reading.scatter)
            notes += quality.tone_notes(signal.name, reading, converter.times)
            notes += quality.subharmonic_notes(signal.name, spectrum, rpm)
        return Measured(signal, np.array([rpm]), vectors, _outline(spectrum, rpm, converter), converter.scale, overall)

    def _swept(
        self, signals: Sequence[Signal], samples: Samples, tach: Signal, pulses: Pulses, turns: Turns
    ) -> list[Measured]:
        swept = swept_vectors(turns)
        if len(swept.rpm) == 0:
            raise InputError(
                f'The speed from "{tach.name}" in {self._place} changes too quickly or too unevenly to follow. '
                "Check that there is one pulse a turn, and record for longer."
            )
        top = float(swept.rpm.max())
        fastest = int(np.argmin(np.where(turns.is_turn, turns.seconds, np.inf)))
        around = pulses.edges[max(0, fastest - _TURNS_AT_TOP) : fastest + _TURNS_AT_TOP]
        spectra = welch(samples.between(int(around[0]), int(around[-1])), top)
        measured = []
        for signal, peaks, errors, spectrum in zip(signals, swept.vectors, swept.errors, spectra, strict=True):
            converter = self._conversion(signal)
            vectors = converter.vectors(peaks, swept.rpm)
            shares = errors / np.maximum(abs(peaks), np.finfo(float).tiny)
            outline = _outline(spectrum, top, converter)
            self._notes += quality.subharmonic_notes(signal.name, spectrum, top)
            measured.append(Measured(signal, swept.rpm, vectors, outline, converter.scale, errors=shares))
        return measured

    def _untracked(self, signals: Sequence[Signal], samples: Samples) -> list[Measured]:
        """Amplitudes alone, at the stated speed."""
        rpm = self._stated_speed(samples)
        self._notes.append(f"{self._place} has no tachometer, so these are amplitudes, for the four-run method.")
        excerpt = samples.read(0, min(samples.count, 4 * CHUNK))
        measured = []
        for signal, spectrum, rms, values in zip(
            signals, welch(samples, rpm), overall_rms(samples), excerpt, strict=True
        ):
            converter = self._conversion(signal)
            tone = tone_near(spectrum, rpm)
            amplitudes = abs(converter.vectors(np.array([tone.amplitude + 0j]), np.array([tone.rpm])))
            overall = _overall(spectrum, rms, rpm, converter, amplitudes[0])
            if rms:
                self._notes += quality.untracked_notes(signal.name, tone, rpm)
                self._notes += quality.level_notes(signal.name, amplitudes[0], overall, tone.scatter)
                self._notes += quality.clipping_notes(signal.name, count_clipped(values) / len(values))
            outline = _outline(spectrum, rpm, converter)
            measured.append(
                Measured(
                    signal,
                    np.array([rpm]),
                    amplitudes.astype(complex),
                    outline,
                    converter.scale,
                    overall,
                    has_phase=False,
                )
            )
        return measured

    def _check_speed_given(self, probes: Sequence[Signal], unused: Sequence[Signal]) -> None:
        """Raise InputError unless the user gave the one speed that a recording with no tachometer needs."""
        if len(self._request.speeds) == 1:
            return
        advice = ""
        candidates = [*probes, *unused]
        if len(candidates) > 1:
            advice = f"If one of {_numbered(candidates)} is the tachometer, name it with --column NUMBER=tach. "
        raise InputError(
            f"{self._place} has no tachometer: there is no usable pulse on {listed([each.name for each in probes])}. "
            f"{advice}To take amplitudes with no phase, for the four-run method, give the one speed of the "
            "recording, as with --speeds 1480."
        )

    def _stated_speed(self, samples: Samples) -> float:
        place = self._place
        rpm = self._request.speeds[0]
        samples_a_turn = samples.rate * 60 / rpm
        if samples_a_turn < MIN_SAMPLES_A_TURN / 2:
            raise InputError(
                f"{place} has {samples.rate:.4g} samples a second, which is too few for {rpm:g} rpm. Check --speeds."
            )
        if min(samples.count, CHUNK) < _MIN_UNTRACKED_TURNS * samples_a_turn:
            raise InputError(
                f"{place} is too short: it lasts {samples.count / samples_a_turn:.2g} turns at {rpm:g} rpm. "
                f"With no tachometer, record {_MIN_UNTRACKED_TURNS} turns or more."
            )
        return rpm


def _numbered(signals: Sequence[Signal]) -> str:
    """Every name, with the number by which --column knows it."""
    return listed([f'"{signal.name}" (number {signal.number})' for signal in signals], len(signals))


def _overall(spectrum: Spectrum, rms: float, rpm: float, converter: Conversion, amplitude: float) -> float:
    """The overall level, as the amplitude of a sine wave with the same rms. It is never less than the 1X in it."""
    if converter.times:
        rms = math.sqrt(spectrum.differentiated(converter.times, rpm).power.sum())
    return float(max(math.sqrt(2) * rms * converter.factor, amplitude))


def _outline(spectrum: Spectrum, rpm: float, converter: Conversion) -> tuple[Floats, Floats]:
    hertz, amplitudes = spectrum.differentiated(converter.times, rpm).outline(_ORDERS_SHOWN * rpm / 60, _POINTS_SHOWN)
    return hertz, converter.factor * amplitudes
