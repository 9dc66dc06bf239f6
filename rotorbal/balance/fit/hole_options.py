"""The ways to load each hole of a ring from its box and its old weights, and sets of such loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rotorbal.balance.fit.loads import every_load
from rotorbal.balance.fit.ring import ROUNDING, Integers, Loading, Ring
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.notation.phasor import Complexes, Flags, Floats


@dataclass(frozen=True)
class Patterns:
    """Ways to load a whole ring. Each row of `loads` indexes a stock, and is padded with -1."""

    loads: Integers
    vector: Complexes
    weights: Integers
    mass: Floats

    def __len__(self) -> int:
        return len(self.vector)

    def __getitem__(self, chosen: Integers | Flags) -> "Patterns":
        return Patterns(self.loads[chosen], self.vector[chosen], self.weights[chosen], self.mass[chosen])

    def plus(self, other: "Patterns") -> "Patterns":
        """Row by row, both patterns together."""
        loads = np.hstack([self.loads, other.loads])
        return Patterns(loads, self.vector + other.vector, self.weights + other.weights, self.mass + other.mass)


@dataclass(frozen=True)
class Stock:
    """Every load: what is taken out of one hole and put into it. An old weight between the holes has one of its own."""

    ring: Ring
    hole: Integers
    loadings: Sequence[Loading]
    vector: Complexes
    mass: Floats
    """All that is handled."""
    weights: Integers
    """The operations: each weight taken off, and each put on."""
    uses: Floats
    """Loads × supplies. A weight that comes off is a negative use of its size."""
    supply: Floats
    """Of each size that can run out; and where old weights change, of holes and of mass to put on."""
    sizes: Mapping[float, float]
    """How many of each could be put on, with every old weight taken off."""
    most_mass: float
    complete: bool
    """False if there were too many loads to list."""
    on_rotor: complex
    max_weight: float
    heft: float
    counts_mass: bool
    by_mass: bool

    @cached_property
    def heaviest(self) -> Floats:
        """For each hole of the ring, the most that a load puts in."""
        heaviest = np.zeros(len(self.ring.units) + len(self.ring.old))
        np.maximum.at(heaviest, self.hole, [self.ring.handled(self.ring.gains(each)) for each in self.loadings])
        return heaviest[: len(self.ring.units)]

    @property
    def counted(self) -> bool:
        """Whether the plane asks for the fewest weights that will do, rather than for the best."""
        return self.ring.plane.max_holes is None

    @cached_property
    def largest_size(self) -> float:
        return max([*self.sizes, *(old.mass for old in self.ring.old)])

    @cached_property
    def lightest(self) -> float:
        """Of the loads."""
        return float(self.mass.min()) if len(self.mass) else 0.0

    @cached_property
    def carried(self) -> Floats:
        """The most mass that 0, 1, 2 and so on new weights can have."""
        most = self.ring.most_holes * int(self.ring.places.max())
        masses = (np.full(int(min(self.sizes[size], most)), size) for size in sorted(self.sizes, reverse=True))
        return np.cumsum(np.concatenate([[0.0], *masses])[: most + 1])

    @cached_property
    def most_holes(self) -> int:
        by_mass = min(self.ring.most_mass, self.most_mass) * (1 + ROUNDING) / min(self.sizes)
        filled = int(min(self.ring.most_holes, by_mass, sum(self.sizes.values())))
        return min(filled + len(self.ring.old), len(np.unique(self.hole)))

    @cached_property
    def _returns(self) -> Floats:
        """The most that all the holes together could give back to each supply."""
        returns = np.zeros((self.hole.max(initial=0) + 1, len(self.supply)))
        np.maximum.at(returns, self.hole, -self.uses)
        return returns.sum(axis=0)

    def supplies(self, loads: Integers, whole: bool = True) -> Flags:
        """Whether the box holds what each row of loads takes; or, for a part of a pattern, whether it still could."""
        if not len(self.supply):
            return np.ones(len(loads), bool)
        left = np.tile(self.supply * (1 + ROUNDING) + (0 if whole else self._returns), (len(loads), 1))
        for column in loads.T:
            left -= self.uses[column] * (column >= 0)[:, None]
        return np.asarray((left >= 0).all(axis=1))

    def patterns(self, loads: Integers) -> Patterns:
        """From rows of loads with no padding."""
        vector, weights, mass = self.vector[loads], self.weights[loads], self.mass[loads]
        return Patterns(loads, vector.sum(axis=1), weights.sum(axis=1), mass.sum(axis=1))

    def loading(self, loads: Integers) -> Loading:
        return tuple(sorted(step for load in loads[loads >= 0] for step in self.loadings[load]))

    def allows(self, patterns: Patterns) -> Flags:
        """Whether each keeps the supplies, Max total mass and Max weight."""
        most = self.max_weight * (1 + LIMIT_SLACK) + ROUNDING * (abs(self.on_rotor) + self.largest_size)
        light = patterns.mass <= self.most_mass * (1 + ROUNDING)
        return light & (np.abs(patterns.vector + self.on_rotor) <= most) & self.supplies(patterns.loads)

    def merge(self, parts: Sequence[Patterns]) -> Patterns:
        """All the patterns, but of those that make one vector only the one with fewest weights, then least mass.

        Where mass counts, lighter ones with more weights are kept too.
        """
        width = max(1, *(part.loads.shape[1] for part in parts))
        loads = [np.pad(part.loads, ((0, 0), (0, width - part.loads.shape[1])), constant_values=-1) for part in parts]
        every = Patterns(
            np.concatenate(loads),
            np.concatenate([part.vector for part in parts]),
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.mass for part in parts]),
        )
        step = ROUNDING * min(self.sizes)
        place = np.round(every.vector / step)
        order = np.lexsort(
            (every.loads.sum(axis=1), np.round(every.mass / step), every.weights, place.imag, place.real)
        )
        first = np.diff(place[order], prepend=np.nan) != 0
        if self.counts_mass:
            rank = np.unique(np.round(every.mass[order] / step), return_inverse=True)[1] - np.cumsum(first) * len(order)
            first = np.diff(np.minimum.accumulate(rank), prepend=np.inf) < 0
        return every[order[first]]


def build_stock(ring: Ring, problem: Problem, plane: int) -> Stock:
    box, holes = ring.plane.box, len(ring.units)
    sizes = dict(box)
    for old in (old for old in ring.old if old.movable):
        sizes[old.mass] = sizes.get(old.mass, 0) + 1
    loads, complete = every_load(ring, sizes)
    scarce = [size for size, count in sizes.items() if count < np.inf]
    supply = [box.get(size, 0) for size in scarce]
    uses = np.zeros((len(loads), len(scarce) + 2))
    for n, (_, loading) in enumerate(loads if scarce or ring.old else ()):
        for place, mass in loading:
            if mass in scarce and (place < holes or ring.old[place - holes].movable):
                uses[n, scarce.index(mass)] += 1 if place < holes else -1
        uses[n, -2:] = bool(ring.gains(loading)), ring.handled(ring.gains(loading))
    supply += [ring.most_holes, ring.most_mass] if ring.old else []
    heft = float(problem.hefts[plane])
    return Stock(
        ring,
        hole=np.array([hole for hole, _ in loads], np.intp),
        loadings=[loading for _, loading in loads],
        vector=np.array([sum(mass * ring.effects[place] for place, mass in each) for _, each in loads], complex),
        mass=np.array([ring.handled(loading) for _, loading in loads], float),
        weights=np.array([len(loading) for _, loading in loads], np.intp),
        uses=uses[:, : len(supply)],
        supply=np.array(supply, float),
        sizes=sizes,
        most_mass=min(ring.most_mass + sum(old.mass for old in ring.old), problem.budget / heft),
        complete=complete,
        on_rotor=problem.on_rotor[plane],
        max_weight=problem.max_weight[plane],
        heft=heft,
        counts_mass=problem.counts_mass,
        by_mass=problem.by_mass,
    )
