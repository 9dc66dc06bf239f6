"""The fitted weights, as the engineer sees them."""

from dataclasses import dataclass

from rotorbal.errors import Notice
from rotorbal.phasor import Complexes, Vector


@dataclass(frozen=True)
class Placement:
    """One weight in one hole."""

    hole: int
    """Counted from 1."""
    angle: float
    """Of the hole, in the weight direction."""
    mass: float
    """At the correction radius, and negative where material is removed."""

    @property
    def vector(self) -> Vector:
        return Vector.polar(self.mass, self.angle)


@dataclass(frozen=True)
class TradeOff:
    """The best found with so many weights of the listed sizes."""

    weights: int
    objective: float
    largest_residual: float
    """Over the points that are used."""
    limit_factor: float | None
    """By how much every Limit would have to grow, if one is broken."""
    chosen: bool


@dataclass(frozen=True)
class Fit:
    weights: dict[str, tuple[Placement, ...]]
    """For each used plane with holes, in order of hole."""
    correction: Complexes
    """Of every plane, in the problem's frame. Those without holes are re-optimised round the others."""
    residual: dict[str, Vector]
    objective: float
    bound: float
    """No weights that keep the limits as well as these do can have a lower objective."""
    proven_optimal: bool
    within_limits: bool
    """Whether every Limit and Max weight is kept."""
    limit_factor: float | None
    """By how much every Limit would have to grow, if one is broken."""
    trade_off: tuple[TradeOff, ...]
    """In rising number of weights. Empty if no plane has sizes."""
    warnings: tuple[Notice, ...]
