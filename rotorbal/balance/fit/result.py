"""The fitted weights, as the engineer sees them."""

from dataclasses import dataclass, field

from rotorbal.errors import Notice
from rotorbal.notation.phasor import Complexes, Vector


@dataclass(frozen=True)
class Placement:
    """One weight in one hole."""

    hole: int
    """Counted from 1. It is 0 on a plane without holes, and for an old weight between them."""
    angle: float
    """Of the hole, in the weight direction."""
    mass: float
    """At the correction radius, and negative where material is removed."""
    depth: float | None = None
    """With a drill: how deep the hole is in the end, with any earlier cut."""
    radius: float | None = None
    """Of an old weight that is not at the correction radius. Its mass is then its own."""

    @property
    def vector(self) -> Vector:
        return Vector.polar(self.mass, self.angle)


@dataclass(frozen=True)
class Slide:
    """One sliding weight. Its angles are in the weight direction, and are equal if it stays."""

    mass: float
    from_angle: float
    to_angle: float
    radius: float | None = None
    """Where it is not the correction radius."""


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
    """The weights for every plane, what they leave, and how near to the best they are known to be."""

    weights: dict[str, tuple[Placement, ...]]
    """To put on or cut, in order of hole, for each used plane with holes, a drill or old weights to change."""
    correction: Complexes
    """Of every plane, in the problem's frame. Those without holes are re-optimised round the others."""
    residual: dict[str, Vector]
    objective: float
    bound: float
    """No weights that keep the limits as well as these do can have a lower objective."""
    proven_optimal: bool
    within_limits: bool
    """Whether every Limit and Max weight, and the Weight budget, is kept."""
    limit_factor: float | None
    """By how much every Limit would have to grow, if one is broken."""
    trade_off: tuple[TradeOff, ...]
    """In rising number of weights. Empty if no plane has sizes."""
    warnings: tuple[Notice, ...]
    mass: float
    """What Least weight and the Weight budget count."""
    take_off: dict[str, tuple[Placement, ...]] = field(default_factory=dict)
    """Whole weights, with positive masses. One that is moved or cut is also among the `weights`."""
    slide: dict[str, tuple[Slide, ...]] = field(default_factory=dict)
    """Every weight of each sliding plane, whether it moves or not."""
