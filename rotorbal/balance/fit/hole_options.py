"""The discrete choices on a plane with sizes: the loads of each hole, and the patterns that combine them.

A load is all that is done to one hole: the old weights taken out, and the weights put in. A pattern is a set of loads
in different holes. Besides its own hole, a load may draw on supplies that the holes share, such as a scarce size.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, product

import numpy as np

from rotorbal.balance.fit.ring import ROUNDING, Integers, Ring, RingChanges
from rotorbal.balance.optimise.problem import Problem
from rotorbal.notation.phasor import Complexes, Flags, Floats

_MAX_LOADS = 30_000
_MAX_STACKS_PER_HOLE = 2000
_MAX_REMOVALS_PER_HOLE = 256

_Stack = tuple[float, ...]
"""The sizes of the weights put into one hole."""


@dataclass(frozen=True)
class Patterns:
    """Ways to load a whole ring, one to a row. `loads` indexes a HoleOptions, and is padded with -1."""

    loads: Integers
    vector: Complexes
    weights: Integers
    mass: Floats

    @classmethod
    def of_vectors(cls, vectors: Complexes) -> "Patterns":
        """Patterns that make these vectors with no loads, as sliding weights do."""
        count = len(vectors)
        return cls(np.zeros((count, 0), np.intp), vectors, np.zeros(count, np.intp), np.zeros(count))

    def __len__(self) -> int:
        return len(self.vector)

    def __getitem__(self, chosen: Integers | Flags) -> "Patterns":
        return Patterns(self.loads[chosen], self.vector[chosen], self.weights[chosen], self.mass[chosen])

    def plus(self, other: "Patterns") -> "Patterns":
        """The union of each row with the same row of `other`."""
        loads = np.hstack([self.loads, other.loads])
        return Patterns(loads, self.vector + other.vector, self.weights + other.weights, self.mass + other.mass)


@dataclass(frozen=True)
class HoleOptions:
    """Every load of one ring. The arrays have one entry for each load, unless they say otherwise."""

    ring: Ring
    problem: Problem
    plane: int
    """The ring's place among the problem's planes."""
    hole: Integers
    """A removable weight between the holes counts as a hole of its own, numbered by its place."""
    changes: Sequence[RingChanges]
    vector: Complexes
    mass: Floats
    """The mass put on plus the mass taken off."""
    weights: Integers
    """The number of operations: each weight taken off, and each put on."""
    demand: Floats
    """Loads × supplies. A weight that comes off is a negative demand for its size."""
    supply: Floats
    """The number of each size that can run out; then, where old weights change, the holes and the mass to put on."""
    sizes: Mapping[float, float]
    """How many of each size could be put on, with every old weight taken off."""
    max_mass: float
    """The bound on a pattern's `mass`."""
    mass_per_unit: float
    complete: bool
    """False if there were too many loads to list."""

    @cached_property
    def heaviest_additions(self) -> Floats:
        """For each hole of the ring, the most mass that a load puts in."""
        ring = self.ring
        added = [ring.handled_mass(ring.additions(changes)) for changes in self.changes]
        heaviest = np.zeros(ring.hole_count + len(ring.removable))
        np.maximum.at(heaviest, self.hole, added)
        return heaviest[: ring.hole_count]

    @property
    def counted(self) -> bool:
        """Whether the plane asks for the fewest weights that will do, rather than for the best."""
        return self.ring.plane.max_holes is None

    @cached_property
    def largest_size(self) -> float:
        return max([*self.sizes, *(old.mass for old in self.ring.removable)])

    @cached_property
    def largest_step(self) -> float:
        """About the longest vector of one load. That of a swap is only the difference of its two weights."""
        lengths = np.abs(self.vector) if self.ring.swaps else self.mass
        return float(lengths.max(initial=0.0))

    @cached_property
    def lightest_load(self) -> float:
        if not len(self.mass):
            return 0.0
        return float(self.mass.min())

    @cached_property
    def max_mass_by_count(self) -> Floats:
        """The most mass that 0, 1, 2 and so on new weights can have."""
        max_count = self.ring.max_holes * int(self.ring.count_capacity.max())
        falling_sizes = sorted(self.sizes, reverse=True)
        masses = [np.full(int(min(self.sizes[size], max_count)), size) for size in falling_sizes]
        return np.cumsum(np.concatenate([[0.0], *masses])[: max_count + 1])

    @cached_property
    def max_loads(self) -> int:
        """An upper bound on the number of loads in a pattern."""
        by_mass = min(self.ring.max_mass, self.max_mass) * (1 + ROUNDING) / min(self.sizes)
        filled = int(min(self.ring.max_holes, by_mass, sum(self.sizes.values())))
        emptied = 0 if self.ring.swaps else len(self.ring.removable)
        return min(filled + emptied, len(np.unique(self.hole)))

    @cached_property
    def _max_returns(self) -> Floats:
        """The most that all the holes together could give back to each supply."""
        returns = np.zeros((self.hole.max(initial=0) + 1, len(self.supply)))
        np.maximum.at(returns, self.hole, -self.demand)
        return returns.sum(axis=0)

    def within_supply(self, loads: Integers, partial: bool = False) -> Flags:
        """Whether the supplies cover each row of loads; or, for a `partial` pattern, whether they still could."""
        if not len(self.supply):
            return np.ones(len(loads), bool)
        available = self.supply * (1 + ROUNDING)
        if partial:
            available = available + self._max_returns
        left = np.tile(available, (len(loads), 1))
        for column in loads.T:
            is_load = column >= 0
            left -= np.where(is_load[:, None], self.demand[column], 0.0)
        return np.asarray((left >= 0).all(axis=1))

    def patterns(self, loads: Integers) -> Patterns:
        """The patterns of these rows of loads, which have no padding."""
        return Patterns(
            loads,
            vector=self.vector[loads].sum(axis=1),
            weights=self.weights[loads].sum(axis=1),
            mass=self.mass[loads].sum(axis=1),
        )

    def ring_changes(self, loads: Integers) -> RingChanges:
        """The operations of one pattern, in order of place."""
        return tuple(sorted(operation for load in loads[loads >= 0] for operation in self.changes[load]))

    def feasible(self, patterns: Patterns) -> Flags:
        """Whether each pattern keeps Max total mass, Max weight and the supplies."""
        within_mass = patterns.mass <= self.max_mass * (1 + ROUNDING)
        within_max_weight = self.problem.within_max_weight(patterns.vector, self.plane)
        return within_mass & within_max_weight & self.within_supply(patterns.loads)

    def merge(self, parts: Sequence[Patterns]) -> Patterns:
        """All the patterns, but of those that make one vector only the one with fewest weights, then least mass.

        Where mass counts, lighter ones with more weights are kept too.
        """
        patterns = _concatenate(parts)
        resolution = ROUNDING * min(self.sizes)
        vector_key = np.round(patterns.vector / resolution)
        mass_key = np.round(patterns.mass / resolution)
        order = np.lexsort((patterns.loads.sum(axis=1), mass_key, patterns.weights, vector_key.imag, vector_key.real))
        starts_group = np.diff(vector_key[order], prepend=np.nan) != 0
        if not self.problem.counts_mass:
            return patterns[order[starts_group]]
        # Each group's ranks are shifted below those of the last, so that one running minimum serves every group.
        mass_rank = np.unique(mass_key[order], return_inverse=True)[1]
        shifted_rank = mass_rank - np.cumsum(starts_group) * len(order)
        lightest_so_far = np.diff(np.minimum.accumulate(shifted_rank), prepend=np.inf) < 0
        return patterns[order[lightest_so_far]]


def _concatenate(parts: Sequence[Patterns]) -> Patterns:
    width = max(1, *(part.loads.shape[1] for part in parts))
    padded = [np.pad(part.loads, ((0, 0), (0, width - part.loads.shape[1])), constant_values=-1) for part in parts]
    return Patterns(
        np.concatenate(padded),
        np.concatenate([part.vector for part in parts]),
        np.concatenate([part.weights for part in parts]),
        np.concatenate([part.mass for part in parts]),
    )


def build_hole_options(ring: Ring, problem: Problem, plane: int) -> HoleOptions:
    sizes = dict(ring.plane.box)
    for old in ring.removable:
        if old.movable:
            sizes[old.mass] = sizes.get(old.mass, 0) + 1
    loads, complete = _enumerate_loads(ring, sizes)
    changes = [load for _, load in loads]
    supply, demand = _supply_and_demand(ring, sizes, changes)
    mass_per_unit = float(problem.free_mass_per_unit[plane])
    removable_mass = sum(old.mass for old in ring.removable)
    return HoleOptions(
        ring=ring,
        problem=problem,
        plane=plane,
        hole=np.array([hole for hole, _ in loads], np.intp),
        changes=changes,
        vector=np.array([ring.vector(load) for load in changes], complex),
        mass=np.array([ring.handled_mass(load) for load in changes], float),
        weights=np.array([len(load) for load in changes], np.intp),
        demand=demand,
        supply=supply,
        sizes=sizes,
        max_mass=min(ring.max_mass + removable_mass, problem.max_fitted_mass / mass_per_unit),
        mass_per_unit=mass_per_unit,
        complete=complete,
    )


def _supply_and_demand(ring: Ring, sizes: Mapping[float, float], loads: Sequence[RingChanges]) -> tuple[Floats, Floats]:
    """`HoleOptions.supply` and `demand`."""
    box = ring.plane.box
    scarce = [size for size, count in sizes.items() if count < np.inf]
    supply = [box.get(size, 0) for size in scarce]
    if ring.removable:
        supply += [ring.max_holes, ring.max_mass]
    demand = np.zeros((len(loads), len(supply)))
    if not supply:
        return np.zeros(0), demand
    for row, load in enumerate(loads):
        for place, mass in load:
            if mass not in scarce:
                continue
            if place < ring.hole_count:
                demand[row, scarce.index(mass)] += 1
            elif ring.removable_at(place).movable:
                demand[row, scarce.index(mass)] -= 1
        if ring.removable:
            additions = ring.additions(load)
            demand[row, -2] = min(len(additions), 1)
            demand[row, -1] = ring.handled_mass(additions)
    return np.array(supply, float), demand


def _enumerate_loads(ring: Ring, sizes: Mapping[float, float]) -> tuple[list[tuple[int, RingChanges]], bool]:
    """Each load with its hole; and whether that is all of them."""
    share_of_loads = _MAX_LOADS // max(int(ring.open.sum()), 1)
    max_stacks = min(max(share_of_loads, len(sizes)), _MAX_STACKS_PER_HOLE)
    stacks_by_space: dict[tuple[int, float], list[_Stack]] = {}
    loads: list[tuple[int, RingChanges]] = []
    complete = True
    for hole in range(ring.hole_count):
        removals = list(islice(_removals(ring, hole), _MAX_REMOVALS_PER_HOLE))
        complete &= len(removals) < _MAX_REMOVALS_PER_HOLE
        for removed in removals:
            if ring.swaps and not removed:
                continue
            if removed and not ring.swaps:
                loads.append((hole, removed))
            if not ring.open[hole]:
                continue
            space = _space_after(ring, hole, removed)
            if space not in stacks_by_space:
                stacks_by_space[space], all_stacks = _enumerate_stacks(sizes, *space, max_stacks)
                complete &= all_stacks
            # Nothing is gained by taking a weight off to put its like back.
            freed_sizes = {mass for place, mass in removed if ring.removable_at(place).movable}
            for stack in stacks_by_space[space]:
                if freed_sizes.isdisjoint(stack):
                    added = tuple((hole, size) for size in stack)
                    loads.append((hole, added + removed))
    for place, old in enumerate(ring.removable, ring.hole_count):
        if old.hole is None:
            loads.append((place, ((place, old.mass),)))
    return loads, complete


def _space_after(ring: Ring, hole: int, removed: RingChanges) -> tuple[int, float]:
    """The number of weights and the mass that a hole can take, once these old weights are out of it."""
    count = int(ring.count_capacity[hole] - ring.installed_count[hole]) + len(removed)
    room = ring.room
    if removed:
        room = ring.room_beside(ring.installed_mass - sum(mass for _, mass in removed))
    return count, float(room[hole])


def _removals(ring: Ring, hole: int) -> Iterator[RingChanges]:
    """Each choice of old weights to take out of a hole, starting with none. Equal weights come off in order."""
    groups: dict[tuple[float, bool], list[tuple[int, float]]] = {}
    for place, old in enumerate(ring.removable, ring.hole_count):
        if old.hole == hole:
            groups.setdefault((old.mass, old.movable), []).append((place, old.mass))
    prefixes = [[group[:count] for count in range(len(group) + 1)] for group in groups.values()]
    for choice in product(*prefixes):
        yield tuple(chain(*choice))


def _enumerate_stacks(
    sizes: Mapping[float, float], max_count: int, room: float, max_stacks: int
) -> tuple[list[_Stack], bool]:
    """The fewest weights for each mass that a hole can hold, and each draw on scarce sizes; and whether that is all.

    It is a breadth-first search over the number of weights. A level with too many stacks is thinned evenly by mass.
    """
    resolution = ROUNDING * min(sizes)
    rising_sizes = sorted(sizes)
    scarce = [size for size in rising_sizes if sizes[size] < np.inf]
    found: dict[tuple[int, ...], _Stack] = {}
    frontier: list[_Stack] = [()]
    complete = True
    for levels_left in range(max_count, 0, -1):
        level = {}
        for stack, size in product(frontier, rising_sizes):
            grown = (*stack, size)
            mass = sum(grown)
            if stack.count(size) < sizes[size] and mass <= room * (1 + ROUNDING):
                key = (round(mass / resolution), *map(grown.count, scarce))
                level[key] = grown
        keys = sorted(level.keys() - found.keys())
        quota = max((max_stacks - len(found)) // levels_left, 2)
        if found and len(keys) > quota:  # single weights are never thinned
            kept = np.linspace(0, len(keys) - 1, quota).round().astype(int)
            keys = [keys[index] for index in kept]
            complete = False
        frontier = [level[key] for key in keys]
        found.update(zip(keys, frontier, strict=True))
    return [found[key] for key in sorted(found)], complete
