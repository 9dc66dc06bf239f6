"""The ways to load each hole of a ring from its weight sizes, and sets of such loads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rotorbal.balance.fit.ring import ROUNDING, Integers, Loading, Ring
from rotorbal.balance.optimise.problem import LIMIT_SLACK
from rotorbal.phasor import Complexes, Flags, Floats

_MOST_LOADS = 30_000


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
    """Every load: one hole with one or more weights in it. The loads of a hole stand together, lightest first."""

    ring: Ring
    hole: Integers
    mass: Floats
    weights: Integers
    sizes: Sequence[tuple[float, ...]]
    settle_any_mass: bool
    """False if there were too many loads to list."""
    on_rotor: complex
    max_weight: float

    @cached_property
    def vector(self) -> Complexes:
        return self.mass * self.ring.units[self.hole]

    @cached_property
    def heaviest(self) -> Floats:
        """For each hole of the ring, its heaviest load."""
        heaviest = np.zeros(len(self.ring.units))
        np.maximum.at(heaviest, self.hole, self.mass)
        return heaviest

    @property
    def counted(self) -> bool:
        """Whether the plane asks for the fewest weights that will do, rather than for the best."""
        return self.ring.plane.max_holes is None

    @property
    def largest_size(self) -> float:
        return max(self.ring.plane.weight_sizes)

    @property
    def most_holes(self) -> int:
        by_mass = self.ring.most_mass * (1 + ROUNDING) / min(self.ring.plane.weight_sizes)
        return int(min(self.ring.most_holes, by_mass))

    def patterns(self, loads: Integers) -> Patterns:
        """From rows of loads with no padding."""
        vector, weights, mass = self.vector[loads], self.weights[loads], self.mass[loads]
        return Patterns(loads, vector.sum(axis=1), weights.sum(axis=1), mass.sum(axis=1))

    def loading(self, loads: Integers) -> Loading:
        return tuple(sorted((int(self.hole[load]), size) for load in loads[loads >= 0] for size in self.sizes[load]))

    def allows(self, patterns: Patterns) -> Flags:
        """Whether each keeps Max total mass and Max weight."""
        most = self.max_weight * (1 + LIMIT_SLACK) + ROUNDING * (abs(self.on_rotor) + self.largest_size)
        return (patterns.mass <= self.ring.most_mass * (1 + ROUNDING)) & (
            np.abs(patterns.vector + self.on_rotor) <= most
        )

    def merge(self, parts: Sequence[Patterns]) -> Patterns:
        """All the patterns, but of those that make one vector only the one with fewest weights, then least mass."""
        width = max(1, *(part.loads.shape[1] for part in parts))
        loads = [np.pad(part.loads, ((0, 0), (0, width - part.loads.shape[1])), constant_values=-1) for part in parts]
        every = Patterns(
            np.concatenate(loads),
            np.concatenate([part.vector for part in parts]),
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.mass for part in parts]),
        )
        step = ROUNDING * min(self.ring.plane.weight_sizes)
        place = np.round(every.vector / step)
        order = np.lexsort(
            (every.loads.sum(axis=1), np.round(every.mass / step), every.weights, place.imag, place.real)
        )
        return every[order[np.diff(place[order], prepend=np.nan) != 0]]


def build_stock(ring: Ring, on_rotor: complex, max_weight: float) -> Stock:
    holes = np.flatnonzero(ring.open).tolist()
    spaces = [(ring.plane.max_per_hole - int(ring.taken[hole]), float(ring.room[hole])) for hole in holes]
    most = max(_MOST_LOADS // max(len(holes), 1), len(ring.plane.weight_sizes))
    stacks = {space: _stacks(ring.plane.weight_sizes, *space, min(most, 2000)) for space in set(spaces)}
    loads = [(hole, stack) for hole, space in zip(holes, spaces, strict=True) for stack in stacks[space][0]]
    return Stock(
        ring,
        hole=np.array([hole for hole, _ in loads], np.intp),
        mass=np.array([sum(stack) for _, stack in loads], float),
        weights=np.array([len(stack) for _, stack in loads], np.intp),
        sizes=[stack for _, stack in loads],
        settle_any_mass=all(settle_any_mass for _, settle_any_mass in stacks.values()),
        on_rotor=on_rotor,
        max_weight=max_weight,
    )


def _stacks(sizes: Sequence[float], places: int, room: float, most: int) -> tuple[list[tuple[float, ...]], bool]:
    """For each mass that one hole can hold, the fewest weights that make it; and whether that is all of them."""
    step, found, settle_any_mass = ROUNDING * min(sizes), dict[int, tuple[float, ...]](), True
    latest: list[tuple[float, ...]] = [()]
    for left in range(places, 0, -1):
        grown = ((*stack, float(size)) for stack in latest for size in sorted(sizes))
        fresh = {round(sum(stack) / step): stack for stack in grown if sum(stack) <= room * (1 + ROUNDING)}
        masses = sorted(fresh.keys() - found.keys())
        share = max((most - len(found)) // left, 2) if found else len(masses)
        if len(masses) > share:
            masses, settle_any_mass = (
                [masses[n] for n in np.linspace(0, len(masses) - 1, share).round().astype(int)],
                False,
            )
        latest = [fresh[mass] for mass in masses]
        found.update(zip(masses, latest, strict=True))
    return [found[mass] for mass in sorted(found)], settle_any_mass
