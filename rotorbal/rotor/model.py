"""A rotor as its designer describes it. Everything is in SI units but speeds, and nodes count from 1."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

RPM = math.pi / 30
"""One rpm in rad/s. Speeds are in rad/s wherever a name does not end in `_rpm`."""


@dataclass(frozen=True)
class ShaftElement:
    """A length of shaft. Element n joins nodes n and n + 1. Its material is the rotor's unless it has its own.

    A sleeve fills the space from the shaft out to `sleeve_diameter`. With no `sleeve_modulus` it adds no stiffness.
    """

    length: float
    outer_diameter: float
    inner_diameter: float = 0.0
    _: KW_ONLY
    density: float | None = None
    youngs_modulus: float | None = None
    sleeve_diameter: float | None = None
    sleeve_density: float | None = None
    sleeve_modulus: float | None = None


class Tube(NamedTuple):
    """An element's shaft, or its sleeve."""

    length: float
    outer_diameter: float
    inner_diameter: float
    density: float
    youngs_modulus: float


@dataclass(frozen=True)
class Bearing:
    """A bearing or a seal. Its force along y is -kyy y - kyz z - dyy y' - dyz z'. The rotor spins from y towards z.

    Those at one node that have a `speed_rpm` are the rows of a table, and the others add to it. They all stand on the
    node's pedestal if any of them gives one, and else on the ground.
    """

    node: int
    kyy: float
    kzz: float
    dyy: float = 0.0
    dzz: float = 0.0
    _: KW_ONLY
    kyz: float = 0.0
    kzy: float = 0.0
    dyz: float = 0.0
    dzy: float = 0.0
    speed_rpm: float | None = None
    pedestal_mass: float | None = None
    pedestal_stiffness: float | None = None
    pedestal_damping: float | None = None


class Pedestal(NamedTuple):
    mass: float
    stiffness: float
    damping: float


PEDESTAL_FIELDS = tuple(f"pedestal_{name}" for name in Pedestal._fields)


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
        """`density` is the rotor's, which holds unless the disc has its own."""
        if self.inertia:
            return self.inertia.mass
        return (self.density or density) * math.pi / 4 * (self.diameter**2 - self.bore**2) * self.thickness

    def polar_inertia(self, density: float) -> float:
        return self.inertia.polar if self.inertia else self.mass(density) * (self.diameter**2 + self.bore**2) / 8

    def diametral_inertia(self, density: float) -> float:
        if self.inertia and self.inertia.diametral is not None:
            return self.inertia.diametral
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
    shear: bool = False
    poissons_ratio: float = 0.3
    place_and_size: bool = False
    """Whether a design also chooses the nodes of the movable discs."""

    @property
    def node_count(self) -> int:
        return len(self.shaft) + 1

    @property
    def required_speed_rpm(self) -> float:
        """The speed up to which the rotor must be stable."""
        return self.top_speed_rpm * (1 + self.speed_margin)

    @property
    def all_unbalances(self) -> list[Unbalance]:
        """Those at fixed nodes, and those of the discs."""
        return [*self.unbalances, *(Unbalance(disc.node, disc.unbalance) for disc in self.discs if disc.unbalance)]

    @property
    def bearing_nodes(self) -> list[int]:
        return sorted({bearing.node for bearing in self.bearings})

    @property
    def tables(self) -> dict[int, list[Bearing]]:
        """By node, the bearings that have a speed, slowest first."""
        rows = sorted((row for row in self.bearings if row.speed_rpm is not None), key=lambda row: row.speed_rpm or 0)
        return {node: [row for row in rows if row.node == node] for node in sorted({row.node for row in rows})}

    @property
    def pedestals(self) -> dict[int, Pedestal]:
        """By node. Each value may stand on any of the node's bearings."""

        def stated(node: int, name: str) -> float:
            return max(getattr(row, name) or 0.0 for row in self.bearings if row.node == node)

        nodes = sorted({row.node for row in self.bearings if row.pedestal_stiffness})
        return {node: Pedestal(*(stated(node, name) for name in PEDESTAL_FIELDS)) for node in nodes}

    def tubes(self, element: ShaftElement) -> list[Tube]:
        """The element's shaft, and then its sleeve if it has one."""
        length, outer, density = element.length, element.outer_diameter, element.density or self.density
        tubes = [Tube(length, outer, element.inner_diameter, density, element.youngs_modulus or self.youngs_modulus)]
        if element.sleeve_diameter:
            material = element.sleeve_density or density, element.sleeve_modulus or 0.0
            tubes.append(Tube(length, element.sleeve_diameter, outer, *material))
        return tubes

    def shaft_diameter_at(self, node: int) -> float:
        """The larger outer diameter of the elements that meet at a node."""
        return max(element.outer_diameter for element in self.shaft[max(node - 2, 0) : node])
