"""A drilled hole: the mass that a depth takes out, and the depth that a mass needs."""

import math
from dataclasses import dataclass

from rotorbal.balance.job import Job, Plane
from rotorbal.notation.units import mass_factor, unit_factor


@dataclass(frozen=True)
class Drill:
    """Depths are to the drill's tip. All is in the job's units."""

    per_depth: float
    """The mass in a unit of depth at the full diameter."""
    tip: float
    """The length of the point."""

    def mass(self, depth: float) -> float:
        return self.per_depth * (depth - 2 * self.tip / 3 if depth >= self.tip else depth**3 / (3 * self.tip**2))

    def depth(self, mass: float) -> float:
        flat = mass / self.per_depth
        return flat + 2 * self.tip / 3 if 3 * flat >= self.tip else math.cbrt(3 * flat * self.tip**2)


def drill_of(job: Job, plane: Plane) -> Drill | None:
    """Raises an InputError if the job's mass unit cannot be had from a density."""
    if not (plane.drill_diameter and plane.density):
        return None
    metres = unit_factor(job.length_unit, "m", "length")
    kilograms = plane.density * math.pi * (plane.drill_diameter / 2) ** 2 * metres**3
    radius = (plane.correction_radius or plane.radius or 0.0) * metres * 1000
    tip = plane.drill_diameter / 2 / math.tan(math.radians(plane.point_angle / 2)) if plane.point_angle else 0.0
    return Drill(kilograms * mass_factor("kg", job.mass_unit, radius), tip)
