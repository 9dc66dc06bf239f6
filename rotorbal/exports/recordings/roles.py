"""Which channel of a recording is the tachometer, and which are probes."""

from dataclasses import dataclass

import numpy as np

from rotorbal.errors import InputError
from rotorbal.exports.questions import Answer, Question
from rotorbal.exports.recordings.recording import MAINS_HZ, Recording, Signal
from rotorbal.messages.english import listed
from rotorbal.signals.samples import Samples
from rotorbal.signals.tachometer import MIN_SAMPLES_A_TURN, MIN_TURNS, Pulses, find_pulses

_EXCERPT = 1 << 19
_HUM_HZ = np.outer([1, 2], MAINS_HZ)
"""A lamp flickers at twice the frequency of the mains."""


@dataclass(frozen=True)
class Tachometer:
    index: int
    pulses: Pulses


def find_tachometer(place: str, recording: Recording) -> Tachometer | None:
    """The channel that is named as the tachometer, or else the one with sharp, regular pulses, if any."""
    signals = recording.signals
    indexes = [index for index, signal in enumerate(signals) if signal.role == "tach"]
    if not indexes and len(signals) > 1:
        indexes = _pulsing(recording.samples, [index for index, signal in enumerate(signals) if not signal.role])
    if not indexes:
        return None
    if len(indexes) > 1:
        raise _which_tachometer(place, [signals[index] for index in indexes])

    signal = signals[indexes[0]]
    rate = recording.samples.rate
    pulses = find_pulses(recording.samples.channel(indexes[0]), rate)
    if pulses is None or _is_hum(pulses, rate):
        raise InputError(
            f'The tachometer channel "{signal.name}" of {place} has no usable pulse. It needs one pulse a turn, for '
            f"over {MIN_TURNS} turns of {MIN_SAMPLES_A_TURN} samples or more. Check the sensor and its tape, or name "
            f"another channel with --column. For amplitudes alone, give --column {signal.number}=ignore and --speeds."
        )
    return Tachometer(indexes[0], pulses)


def _which_tachometer(place: str, rivals: list[Signal]) -> Question:
    answers = []
    for chosen in rivals:
        others = [signal for signal in rivals if signal is not chosen]
        names = listed([signal.name for signal in others])
        take = f"Take {chosen.name} as the tachometer"
        roles = {str(chosen.number): "tach"}
        ignored = {str(signal.number): "ignore" for signal in others}
        answers.append(Answer(f"{take}, and leave out {names}", roles | ignored))
        if not chosen.role:  # Vibration with impacts in it may look like pulses.
            answers.append(Answer(f"{take}, and {names} as vibration", roles))
    return Question(f"In {place}, {listed([signal.name for signal in rivals])} may each be the tachometer.", answers)


def _pulsing(samples: Samples, candidates: list[int]) -> list[int]:
    """The channels with sharp pulses in the middle of the recording, or failing that near either end."""
    length = min(samples.count, _EXCERPT)
    spare = samples.count - length
    for start in dict.fromkeys([spare // 2, spare, 0]):
        excerpt = samples.read(start, start + length)
        found = {index: find_pulses(excerpt[index], samples.rate) for index in candidates}
        sharp = [index for index, pulses in found.items() if pulses and pulses.is_sharp]
        if sharp:
            return sharp
    return []


def _is_hum(pulses: Pulses, rate: float) -> bool:
    """Whether the pulses are a smooth wave at the frequency of the mains, as a loose lead picks up."""
    hertz = rate / np.diff(pulses.edges)[pulses.is_turn].mean()
    return not pulses.is_sharp and pulses.duty > 0.3 and bool((abs(hertz / _HUM_HZ - 1) < 0.005).any())


def probe_indexes(place: str, recording: Recording, tachometer: Tachometer | None) -> list[int]:
    """The channels that the user called amplitude, or else all that have no other role."""
    roles = {index: signal.role for index, signal in enumerate(recording.signals)}
    if tachometer:
        del roles[tachometer.index]
    indexes = [index for index, role in roles.items() if role == "amplitude"]
    indexes = indexes or [index for index, role in roles.items() if role in ("", "filtered")]
    if not indexes:
        raise InputError(f"{place} has no channel of vibration. Record a probe beside the tachometer.")
    return indexes
