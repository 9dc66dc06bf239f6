"""A rotor as its designer describes it. Everything is in SI units but speeds, and nodes count from 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

RPM = math.pi / 30
"""One rpm in rad/s. Speeds are in rad/s wherever a name does not end in `_rpm`."""


@dataclass(frozen=True)
class ShaftElement:
    """A length of shaft. Element n joins nodes n and n + 1."""

    length: float
    outer_diameter: float
    inner_diameter: float = 0.0


@dataclass(frozen=True)
class Bearing:
    """A spring and a damper to the ground in each direction. The rotor spins from y towards z."""

    node: int
    kyy: float
    kzz: float
    dyy: float = 0.0
    dzz: float = 0.0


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
class Disc:
    """A rigid disc of the shaft's material. `design` marks it for sizing, and `movable` for the layout search."""

    name: str
    node: int
    diameter: float
    thickness: float
    bore: float = 0.0
    movable: bool = False
    design: DiscLimits | None = None

    def mass(self, density: float) -> float:
        return density * math.pi / 4 * (self.diameter**2 - self.bore**2) * self.thickness

    def polar_inertia(self, density: float) -> float:
        return self.mass(density) * (self.diameter**2 + self.bore**2) / 8

    def diametral_inertia(self, density: float) -> float:
        return self.polar_inertia(density) / 2 + self.mass(density) * self.thickness**2 / 12


@dataclass(frozen=True)
class Unbalance:
    """The most unbalance that a node may carry, in kg·m, at any angle."""

    node: int
    amount: float


@dataclass(frozen=True)
class Band:
    """The response allowed from the end of the band before up to a speed."""

    up_to_rpm: float
    amplitude: float


@dataclass(frozen=True, kw_only=True)
class Rotor:
    """`internal_damping` is the Kelvin-Voigt time in seconds, and `speed_margin` a fraction of top speed."""

    density: float
    youngs_modulus: float
    internal_damping: float = 0.0
    top_speed_rpm: float
    speed_margin: float = 0.0
    response_node: int
    shaft: Sequence[ShaftElement]
    bearings: Sequence[Bearing]
    discs: Sequence[Disc] = ()
    unbalances: Sequence[Unbalance] = ()
    bound: Sequence[Band] = ()

    @property
    def node_count(self) -> int:
        return len(self.shaft) + 1

    @property
    def required_speed_rpm(self) -> float:
        """The speed up to which the rotor must be stable."""
        return self.top_speed_rpm * (1 + self.speed_margin)

    def shaft_diameter_at(self, node: int) -> float:
        """The larger outer diameter of the elements that meet at a node."""
        return max(element.outer_diameter for element in self.shaft[max(node - 2, 0) : node])
