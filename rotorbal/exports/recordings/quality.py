"""How good a reading from a recording is, in words."""

from collections.abc import Iterator

from rotorbal.exports.notes import caution
from rotorbal.exports.recordings.recording import MAINS_HZ
from rotorbal.signals.spectrum import SEARCH, Spectrum, Tone, subharmonic
from rotorbal.signals.steady import SteadyReading
from rotorbal.signals.tachometer import Pulses

_LARGE_SCATTER = 0.15
_LARGE_ERROR = 0.05
_SMALL_SHARE = 0.5
_STRONG_2X = 0.5
_STRONG_BEAT = 0.1
_CLIPPED = 0.001


def pulse_notes(name: str, pulses: Pulses) -> Iterator[str]:
    """Which edge gives the phase, and what was wrong with the pulses."""
    edge = "rising" if pulses.is_upward else "falling"
    yield f"Phase is from the {edge} edge of {name}, over {pulses.is_turn.sum():,} turns."
    if pulses.duty > 0.4:
        yield caution(f"the pulse of {name} lasts about half a turn. Check that every run uses the {edge} edge.")
    if pulses.missing:
        yield f"Missing pulses of {name} were filled in: {pulses.missing:,}."
    lengths = pulses.edges[1:] - pulses.edges[:-1]
    lost = lengths[~pulses.is_turn].sum() / lengths.sum()
    if lost >= 0.005:
        yield f"{name} has no regular pulse for {lost:.0%} of the time, which was left out."


def level_notes(name: str, amplitude: float, overall: float, scatter: float | None) -> Iterator[str]:
    """The scatter of a steady reading, and its share of the overall level."""
    share = amplitude / overall if overall else 0.0
    text = f"{name}: 1X is {share:.0%} of the overall level"
    if scatter is None:
        yield f"{text}. The recording is too short to show its scatter."
    else:
        yield f"{text}, and scatters by {scatter:.1%} from part to part of the recording."
    if scatter is not None and scatter > _LARGE_SCATTER:
        yield caution(f"the 1X of {name} is unsteady, or small beside the noise. Record for longer at a steady speed.")
    if share < _SMALL_SHARE:
        yield f"Most of the vibration of {name} is not at 1X, and balancing will not remove that part."


def tone_notes(name: str, reading: SteadyReading, times: int) -> Iterator[str]:
    """A strong 2X or beat. `times` is how often the signal is differentiated, which each time doubles 2X over 1X."""
    if not reading.vector:
        return
    ratio = reading.second * 2.0**times / abs(reading.vector)
    if ratio > _STRONG_2X:
        yield f"{name} has a strong 2X, {ratio:.0%} of its 1X. Check for misalignment or looseness."
    beat = reading.beat
    if beat and beat.share > _STRONG_BEAT:
        yield caution(
            f"{name} has a beat every {beat.seconds:.2g} s, with a tone that is {beat.share:.0%} of its 1X. "
            "It may be another machine, or mains hum. Record ten beats or more."
        )


def subharmonic_notes(name: str, spectrum: Spectrum, rpm: float) -> Iterator[str]:
    """A sign that the tachometer gives several pulses a turn, so that a harmonic was taken for 1X."""
    pulses = subharmonic(spectrum, rpm)
    if pulses:
        yield caution(
            f"{name} vibrates strongly at {rpm / pulses:.0f} rpm, 1/{pulses} of the tachometer's speed. If "
            f"that is the true speed, the tachometer gives {pulses} pulses a turn, and this reading is wrong. "
            "Leave one mark on the shaft, and record again."
        )


def clipping_notes(name: str, share: float) -> Iterator[str]:
    if share > _CLIPPED:
        yield caution(f"{name} is clipped in {share:.1%} of its samples, so it reads low. Record with less gain.")


def sweep_note(point: str, error: float) -> str:
    """For a reading from a sweep, whose standard error is this share of its amplitude."""
    if error > _LARGE_ERROR:
        return caution(
            f"{point} is uncertain by up to about {error:.0%}, from its scatter. Change the speed more slowly."
        )
    return f"{point} is uncertain by up to about {error:.1%}, from its scatter."


def untracked_notes(name: str, tone: Tone, rpm: float) -> Iterator[str]:
    """What was taken for 1X, with no tachometer."""
    if tone.is_distinct:
        yield f"The 1X of {name} was taken to be the peak at {tone.rpm:.0f} rpm."
    else:
        yield caution(f"{name} has no clear peak within {SEARCH:.0%} of {rpm:g} rpm. Check the speed.")
    lowest, highest = tone.band
    for mains in MAINS_HZ:
        if lowest <= mains <= highest:
            yield f"With no tachometer, any mains hum at {mains} Hz counts as 1X."
