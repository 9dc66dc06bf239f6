"""Rigid discs. With outer diameter D, bore d and thickness t,

m = ρ (π / 4) (D² - d²) t        Ip = m (D² + d²) / 8        Id = Ip / 2 + m t² / 12
"""

import math
from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class DiscLimits:
    """What a designed disc must keep to. A size with no limit may go from half to twice the given one."""

    min_diameter: float | None = None
    max_diameter: float | None = None
    min_thickness: float | None = None
    max_thickness: float | None = None
    min_mass: float | None = None
    max_mass: float | None = None
    radius_to_thickness: float | None = None


@dataclass(frozen=True)
class Inertia:
    """In kg and kg·m². A `diametral` that is left out follows from the rest: half of `polar` for a thin disc."""

    mass: float
    polar: float = 0.0
    diametral: float | None = None


@dataclass(frozen=True)
class Disc:
    """A rigid disc. `design` marks it for sizing, and `movable` for the layout search.

    With `inertia`, its size is only for the sketch, and may be zero. Its `unbalance`, in kg·m, moves with it.
    """

    name: str
    node: int
    diameter: float
    thickness: float
    bore: float = 0.0
    movable: bool = False
    design: DiscLimits | None = None
    _: KW_ONLY
    density: float | None = None
    inertia: Inertia | None = None
    unbalance: float = 0.0

    def mass(self, density: float) -> float:
        """In kg. `density` is the rotor's, which holds unless the disc has its own."""
        if self.inertia:
            return self.inertia.mass
        return (self.density or density) * math.pi / 4 * (self.diameter**2 - self.bore**2) * self.thickness

    def polar_inertia(self, density: float) -> float:
        """The moment of inertia about the shaft's axis, in kg·m²."""
        if self.inertia:
            return self.inertia.polar
        return self.mass(density) * (self.diameter**2 + self.bore**2) / 8

    def diametral_inertia(self, density: float) -> float:
        """The moment of inertia about a diameter, in kg·m²."""
        if self.inertia and self.inertia.diametral is not None:
            return self.inertia.diametral
        return self.polar_inertia(density) / 2 + self.mass(density) * self.thickness**2 / 12
