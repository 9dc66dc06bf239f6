"""Evenly spaced samples, from samples that each have a time."""

import numpy as np

from rotorbal.errors import InputError
from rotorbal.notation.phasor import Floats
from rotorbal.signals.samples import Samples

_LONGEST_GAP = 5
"""In steps."""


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
    if abs(seconds - even).max() > 1.01 * step:
        values = np.array([np.interp(even, seconds, channel) for channel in values])
    return Samples.of(values, float((len(seconds) - 1) / (seconds[-1] - seconds[0])))
