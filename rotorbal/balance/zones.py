"""Zones A to D of overall vibration velocity, as published for ISO 20816-3 and 10816-3.

The boundaries come from two secondary sources that agree, and not from the standard.
"""

from typing import NamedTuple

from rotorbal.balance.job import Job
from rotorbal.notation.units import parse_unit, unit_factor

_BOUNDARIES = {
    "large rigid": (2.3, 4.5, 7.1),
    "large flexible": (3.5, 7.1, 11.0),
    "medium rigid": (1.4, 2.8, 4.5),
    "medium flexible": (2.3, 4.5, 7.1),
}
"""A/B, B/C and C/D, in mm/s rms."""


class Zones(NamedTuple):
    boundaries: tuple[float, ...]
    """In the job's vibration unit."""
    rms_assumed: bool
    """Whether that unit does not say pp, pk or rms."""

    def of(self, level: float) -> str:
        """The zone's letter. A level on a boundary is in the lower zone."""
        return "ABCD"[sum(level > boundary * (1 + 1e-9) for boundary in self.boundaries)]


def zones_of(job: Job) -> Zones | None:
    """None without a Machine class, or if the unit is no velocity: a broadband level has no one frequency."""
    unit = parse_unit(job.vibration_unit, "vibration")
    if not job.machine_class or unit.quantity != "velocity":
        return None
    source = "mm/s rms" if unit.detector else "mm/s"
    factor = unit_factor(source, job.vibration_unit, "vibration")
    boundaries = tuple(factor * boundary for boundary in _BOUNDARIES[job.machine_class])
    return Zones(boundaries, rms_assumed=not unit.detector)
