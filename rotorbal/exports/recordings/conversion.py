"""From the unit of a waveform's samples to the job's unit of vibration."""

from dataclasses import dataclass

from rotorbal.errors import InputError
from rotorbal.exports.notes import caution
from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.notation.units import find_unit, parse_unit, unit_factor
from rotorbal.signals.orders import differentiated

_DERIVATIVES = {"length": 0, "velocity": 1, "acceleration": 2}
_MOTIONS = ("displacement", "velocity", "acceleration")


@dataclass(frozen=True)
class Conversion:
    factor: float
    """From a peak value in the file, once it is differentiated, to the job's unit."""
    times: int
    """How often to differentiate. Negative to integrate."""
    scale: float
    """The scale that was applied, or 0 if the file's own unit was used."""

    def vectors(self, peaks: Complexes, rpm: Floats) -> Complexes:
        return self.factor * differentiated(peaks, rpm, self.times)


def conversion(place: str, unit: str, job_unit: str, scale: float | None, notes: list[str]) -> Conversion:
    """Samples are instantaneous values, so any pp or rms in their `unit` is of no account."""
    wanted = parse_unit(job_unit, "vibration")
    from_peak = 1.0
    if wanted.detector:
        from_peak = unit_factor("pk", job_unit, "vibration")
    else:
        notes.append(f"The job's {job_unit} does not say pp, pk or rms, so peak values were entered.")

    given = find_unit(unit, "vibration")
    is_raw = given is not None and given.quantity in ("", "voltage") and given.quantity != wanted.quantity
    if given is None or is_raw:
        notes.append(_scale_note(place, unit, job_unit, scale))
        return Conversion(from_peak * (scale or 1), 0, scale or 1)

    if scale:
        notes.append(caution(f"--scale was not used for the samples of {place} that are in {unit}."))
    factor = from_peak * given.size / wanted.size
    if given.quantity == wanted.quantity:
        notes.append(f"Converted from a waveform in {unit} to {job_unit}.")
        return Conversion(factor, 0, 0)
    if not {given.quantity, wanted.quantity} <= _DERIVATIVES.keys():
        raise InputError(
            f"{place} is in {unit}, which cannot be converted to the job's {job_unit}. "
            f"Set Vibration unit on Job to {unit} pk."
        )
    source = _DERIVATIVES[given.quantity]
    target = _DERIVATIVES[wanted.quantity]
    turn = "more" if target < source else "less"
    notes.append(
        f"Converted from {_MOTIONS[source]} in {unit} to {_MOTIONS[target]} in {job_unit}, "
        f"which lags {90 * abs(target - source)}° {turn}."
    )
    return Conversion(factor, target - source, 0)


def _scale_note(place: str, unit: str, job_unit: str, scale: float | None) -> str:
    if scale:
        return f"One unit of {place} was taken as a peak of {scale:g}, and converted to {job_unit}."
    stated = f'is in "{unit}"' if unit else "gives no unit"
    return (
        f"{place} {stated}, so its levels are uncalibrated, and not truly {job_unit}. The weights will be right if "
        "every run is recorded with the same gain. To calibrate it, give --scale."
    )
