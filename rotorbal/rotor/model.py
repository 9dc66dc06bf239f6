"""A rotor as its designer describes it. Everything is in SI units but speeds, and nodes count from 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rotorbal.rotor.bearing import PEDESTAL_FIELDS, Bearing, Pedestal
from rotorbal.rotor.disc import Disc
from rotorbal.rotor.shaft import ShaftElement, Tube

RPM = math.pi / 30
"""One rpm in rad/s. Speeds are in rad/s wherever a name does not end in `_rpm`."""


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
    """A shaft with its bearings and discs, and what is asked of it.

    `internal_damping` is the Kelvin-Voigt time in seconds, and `speed_margin` a fraction of top speed.
    """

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
        """The unbalances at fixed nodes, and then those of the discs."""
        on_discs = [Unbalance(disc.node, disc.unbalance) for disc in self.discs if disc.unbalance]
        return [*self.unbalances, *on_discs]

    @property
    def bearing_nodes(self) -> list[int]:
        """The nodes that have a bearing or a seal, in order."""
        return sorted({bearing.node for bearing in self.bearings})

    @property
    def tables(self) -> dict[int, list[Bearing]]:
        """By node, the bearings that have a speed, slowest first."""
        rows = [row for row in self.bearings if row.speed_rpm is not None]
        rows.sort(key=lambda row: row.speed_rpm or 0)
        nodes = sorted({row.node for row in rows})
        return {node: [row for row in rows if row.node == node] for node in nodes}

    @property
    def pedestals(self) -> dict[int, Pedestal]:
        """The pedestals by node. Each of a pedestal's values may be given on any of the node's bearings."""
        pedestals = {}
        for node in sorted({row.node for row in self.bearings if row.pedestal_stiffness}):
            rows = [row for row in self.bearings if row.node == node]
            values = [max(getattr(row, name) or 0.0 for row in rows) for name in PEDESTAL_FIELDS]
            pedestals[node] = Pedestal(*values)
        return pedestals

    def tubes(self, element: ShaftElement) -> list[Tube]:
        """The element's shaft, and then its sleeve if it has one, with their materials filled in."""
        shaft = Tube(
            length=element.length,
            outer_diameter=element.outer_diameter,
            inner_diameter=element.inner_diameter,
            density=element.density or self.density,
            youngs_modulus=element.youngs_modulus or self.youngs_modulus,
        )
        if not element.sleeve_diameter:
            return [shaft]
        sleeve = Tube(
            length=element.length,
            outer_diameter=element.sleeve_diameter,
            inner_diameter=element.outer_diameter,
            density=element.sleeve_density or shaft.density,
            youngs_modulus=element.sleeve_modulus or 0.0,
        )
        return [shaft, sleeve]

    def shaft_diameter_at(self, node: int) -> float:
        """The larger outer diameter of the elements that meet at a node."""
        adjacent = self.shaft[max(node - 2, 0) : node]
        return max(element.outer_diameter for element in adjacent)
