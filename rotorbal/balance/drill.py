"""The mass of a drilled hole, as a cylinder on a cone.

With mass k for each unit of depth at the full diameter, and a point of length p, a hole of depth d takes out

    k d³ / (3 p²)      while d < p
    k (d - 2 p / 3)    from there on
"""

import math
from typing import NamedTuple

from rotorbal.balance.job import Job, Plane
from rotorbal.notation.units import mass_factor, unit_factor


class Drill(NamedTuple):
    """Depths are to the drill's tip. All is in the job's units."""

    mass_per_depth: float
    """At the full diameter."""
    point_length: float

    def mass(self, depth: float) -> float:
        """The mass that a hole of this depth takes out."""
        if depth >= self.point_length:
            cylinder_depth = depth - 2 * self.point_length / 3
        else:
            cylinder_depth = depth**3 / (3 * self.point_length**2)
        return self.mass_per_depth * cylinder_depth

    def depth(self, mass: float) -> float:
        """The depth of the hole that takes out this mass."""
        cylinder_depth = mass / self.mass_per_depth
        if 3 * cylinder_depth >= self.point_length:
            return cylinder_depth + 2 * self.point_length / 3
        return math.cbrt(3 * cylinder_depth * self.point_length**2)


def drill_of(job: Job, plane: Plane) -> Drill | None:
    """The plane's drill, if it has one. Raises an InputError if the job's mass unit cannot be had from a density."""
    if not (plane.drill_diameter and plane.density):
        return None
    metres_per_unit = unit_factor(job.length_unit, "m", "length")
    drill_radius = plane.drill_diameter / 2
    kg_per_depth = plane.density * math.pi * drill_radius**2 * metres_per_unit**3
    plane_radius_mm = (plane.correction_radius or plane.radius or 0.0) * metres_per_unit * 1000
    point_length = 0.0
    if plane.point_angle:
        point_length = drill_radius / math.tan(math.radians(plane.point_angle / 2))
    return Drill(kg_per_depth * mass_factor("kg", job.mass_unit, plane_radius_mm), point_length)
