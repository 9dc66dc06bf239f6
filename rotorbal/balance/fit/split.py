"""The exact split of a vector over holes that take any mass. It is the linear program

    minimise    sum(mass)
    subject to  sum(mass * unit) = vector,  0 <= mass <= room

There are two equations, so an optimal vertex has at most two holes partly filled. It is an arc of neighbouring holes,
all full but for the two at its ends, and is found by trying every arc. Removable weights are tried in small subsets.
"""

from collections.abc import Iterator, Mapping
from itertools import chain, combinations, islice

import numpy as np

from rotorbal.balance.fit.ranking import limit_factor
from rotorbal.balance.fit.ring import ROUNDING, Integers, Ring, RingChanges, with_changes
from rotorbal.balance.optimise.cone import NoSolutionError, installed_solvers, solve_cones
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.notation.phasor import Complexes, Flags, Floats

_SOLVER_NOISE = 3e-7
_MAX_REMOVAL_SUBSETS = 130
_ADDITION_SURCHARGE = 0.01
"""Between splits of about equal mass, this prefers cutting a weight to adding one."""


def exact_splits(problem: Problem, rings: Mapping[int, Ring], correction: Complexes) -> dict[int, RingChanges] | None:
    """The exact split on each of these rings, or None unless they all have one.

    A weight that misses a hole only by a solver's noise goes in that hole alone, unless a Limit would notice.
    """
    for relative_tolerance in (_SOLVER_NOISE, ROUNDING):
        splits = {}
        for plane, ring in rings.items():
            split = split_over(ring, correction[plane], ring.open, relative_tolerance * abs(correction[plane]))
            if split is None or ring.exceeds_max_holes(split):
                return None
            splits[plane] = split
        factor = limit_factor(problem, with_changes(correction, rings, splits))
        if factor <= limit_factor(problem, correction) * (1 + LIMIT_SLACK):
            return splits
    return None


def split_over(ring: Ring, vector: complex, allowed: Flags, tolerance: float) -> RingChanges | None:
    """The lightest split; or where old weights may be cut, the one with the fewest operations and then the lightest."""
    if not ring.removable:
        return lightest_split(ring, vector, allowed, tolerance)

    def cost(split: RingChanges) -> tuple[bool, int, float]:
        mass = ring.handled_mass(split) + _ADDITION_SURCHARGE * ring.handled_mass(ring.additions(split))
        return ring.exceeds_max_holes(split), len(split), mass

    whole_removals = [(place, old.mass) for place, old in enumerate(ring.removable, ring.hole_count)]
    subsets = chain.from_iterable(combinations(whole_removals, size) for size in range(len(whole_removals) + 1))
    best: RingChanges | None = None
    for removed in islice(subsets, _MAX_REMOVAL_SUBSETS):
        lowest_cost = (False, len(removed), 0.0)  # of any split with this subset, or a later one
        if best is not None and cost(best) < lowest_cost:
            break
        remainder = vector - ring.vector(removed)
        splits = [
            lightest_split(ring, remainder, allowed, tolerance),
            *_splits_with_a_cut(ring, remainder, allowed, removed, tolerance),
        ]
        candidates = [tuple(sorted(split + removed)) for split in splits if split is not None]
        if best is not None:
            candidates.append(best)
        best = min(candidates, key=cost, default=None)
    if best is None:
        return _split_by_linear_program(ring, vector, allowed, tolerance)
    return best


def _splits_with_a_cut(
    ring: Ring, vector: complex, allowed: Flags, removed: RingChanges, tolerance: float
) -> Iterator[RingChanges]:
    """For each old weight still on, the vector as a cut from it alone, or with the lightest one other operation."""
    max_mass = np.concatenate([np.where(allowed, ring.room, 0.0), [old.mass for old in ring.removable]])
    max_mass[[place for place, _ in removed]] = 0.0
    surcharge = np.where(np.arange(len(max_mass)) < ring.hole_count, _ADDITION_SURCHARGE, 0.0)
    for place in range(ring.hole_count, len(max_mass)):
        if not max_mass[place]:
            continue
        # Turned so that the cut lies along the real axis, the other operation must make all of the imaginary part.
        target = vector / ring.effects[place]
        effects = ring.effects / ring.effects[place]
        cut_alone = float(np.clip(target.real, 0, max_mass[place]))
        if abs(target - cut_alone) <= tolerance < cut_alone:
            yield ((place, cut_alone),)
        other_mass = target.imag / np.where(np.abs(effects.imag) > 1e-6, effects.imag, np.inf)
        cut_mass = target.real - other_mass * effects.real
        feasible = (other_mass > tolerance) & (other_mass <= max_mass)
        feasible &= (cut_mass > tolerance) & (cut_mass <= max_mass[place])
        if feasible.any():
            cost = other_mass + cut_mass + surcharge * other_mass
            other = int(np.where(feasible, cost, np.inf).argmin())
            yield (other, float(other_mass[other])), (place, float(cut_mass[other]))


def _split_by_linear_program(ring: Ring, vector: complex, allowed: Flags, tolerance: float) -> RingChanges | None:
    """Where holes run full: the cuts that leave the least to put on, and then the lightest split of the remainder."""
    holes = np.flatnonzero(allowed)
    old_masses = np.abs(ring.removal_vectors)
    scale = abs(vector) + old_masses.sum()
    # The unknowns are the mass in each hole, the mass of each cut, and the distance from the vector.
    effects = np.append(ring.units[holes], ring.effects[ring.hole_count :])
    upper = np.minimum(np.append(ring.room[holes], old_masses) / scale, 1e3)
    count = len(upper)
    mass_rows = np.eye(count, count + 1)
    distance_cone = np.array([np.eye(count + 1)[-1], np.append(effects.real, 0), np.append(effects.imag, 0)])
    rows = np.vstack([mass_rows, -mass_rows, distance_cone])
    offset = np.concatenate([np.zeros(count), upper, [0, -vector.real / scale, -vector.imag / scale]])
    cut_costs = 1e-3 * np.linspace(1, 2, len(ring.removable))  # unequal, so that the optimum is a vertex
    cost = np.concatenate([np.ones(len(holes)), cut_costs, [1e3]])
    for solver in installed_solvers():
        try:
            masses, _ = solve_cones(cost, rows, offset, [3], solver, 2 * count)
        except NoSolutionError:
            continue
        cut_masses = np.minimum(masses[len(holes) : -1] * scale, old_masses).tolist()
        negligible = tolerance / len(cut_masses)
        cuts = tuple((place, mass) for place, mass in enumerate(cut_masses, ring.hole_count) if mass > negligible)
        split = lightest_split(ring, vector - ring.vector(cuts), allowed, 4 * tolerance)
        if split is None:
            return None
        return split + cuts
    return None


def lightest_split(ring: Ring, vector: complex, allowed: Flags, tolerance: float) -> RingChanges | None:
    """The least mass in the allowed holes that makes the vector to within `tolerance`, whatever Max holes says."""
    if abs(vector) <= tolerance:
        return ()
    holes = np.flatnonzero(allowed)
    if not len(holes):
        return None
    turn = np.angle(ring.units[holes] / vector)
    holes = holes[np.argsort(turn, kind="stable")]
    turn = np.sort(turn)
    nearest = holes[np.abs(turn).argmin()]
    mass = min(abs(vector), ring.room[nearest])
    if abs(mass * ring.units[nearest] - vector) <= tolerance:
        return ((int(nearest), float(mass)),)

    behind = np.flatnonzero(turn <= 0)
    ahead = np.flatnonzero(turn > 0)
    if not len(behind) or not len(ahead):
        return None
    if np.isfinite(ring.room[holes]).all():
        first, last = (grid.ravel() for grid in np.meshgrid(behind, ahead))
    else:  # the two holes beside the vector never run full
        first = behind[-1:]
        last = ahead[:1]
    convex = turn[last] - turn[first] < np.pi - 1e-9
    masses = _lightest_arc(ring.units[holes], ring.room[holes], first[convex], last[convex], vector, tolerance)
    if masses is None or masses.sum() > ring.max_mass * (1 + ROUNDING) + 100 * tolerance:
        return None
    masses *= min(1.0, ring.max_mass / masses.sum())
    return tuple(sorted((int(hole), float(mass)) for hole, mass in zip(holes, masses, strict=True) if mass > tolerance))


def _lightest_arc(
    units: Complexes, room: Floats, first: Integers, last: Integers, vector: complex, tolerance: float
) -> Floats | None:
    """The mass in each hole, for the lightest of the arcs from `first` to `last` that make the vector."""
    full_mass = np.where(np.isfinite(room), room, 0.0)
    vector_sums = np.cumsum(full_mass * units)
    mass_sums = np.cumsum(full_mass)
    remainder = vector - (vector_sums[last - 1] - vector_sums[first])
    first_unit = units[first]
    last_unit = units[last]
    # Cramer's rule gives one end. Each end is then fitted to what the other leaves, in case that one was clipped.
    determinant = (first_unit.conj() * last_unit).imag
    first_mass = np.clip((remainder.conj() * last_unit).imag / determinant, 0, room[first])
    last_mass = np.clip(((remainder - first_mass * first_unit) / last_unit).real, 0, room[last])
    first_mass = np.clip(((remainder - last_mass * last_unit) / first_unit).real, 0, room[first])
    exact = np.abs(remainder - first_mass * first_unit - last_mass * last_unit) <= tolerance
    if not exact.any():
        return None
    total_mass = first_mass + last_mass + mass_sums[last - 1] - mass_sums[first]
    best = np.where(exact, total_mass, np.inf).argmin()
    arc = slice(first[best], last[best])
    masses = np.zeros(len(units))
    masses[arc] = full_mass[arc]
    masses[first[best]] = first_mass[best]
    masses[last[best]] = last_mass[best]
    return masses
