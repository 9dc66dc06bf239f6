"""Quantities, as the warnings write them."""

from rotorbal.balance.job import Job, Plane, correction_sign
from rotorbal.notation.phasor import degrees, format_angle, format_number, format_vector


def say_vibration(job: Job, amplitude: float) -> str:
    return f"{format_number(amplitude)} {job.vibration_unit}"


def say_mass(job: Job, mass: float) -> str:
    return f"{format_number(mass)} {job.mass_unit}"


def say_reading(job: Job, reading: complex) -> str:
    return format_vector(reading, 3, 0) if job.phase_measured else format_number(abs(reading))


def say_correction(job: Job, plane: Plane, weight: complex) -> str:
    """Such as "add 10.1 g at 229° to D". The weight is in the weight direction."""
    verb, towards = ("remove", "from") if plane.correction == "remove" else ("add", "to")
    vector = correction_sign(plane) * weight
    return f"{verb} {say_mass(job, abs(vector))} at {format_angle(degrees(vector))} {towards} {plane.name}"


def say_chance(chance: float) -> str:
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"about {chance:.0%}"
