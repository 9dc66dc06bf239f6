"""Randomised greedy construction of good patterns near given vectors, for rings that have too many to list.

For each number of holes, all but a few loads are placed greedily: they are the core. The last few are a head and a
tail, from a shortlist of loads, which meet in the middle by a nearest-neighbour search on

    |core + head + tail - target|
"""

from collections.abc import Iterator
from math import ceil, comb

import numpy as np
from numpy.random import RandomState

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.hole_options import HoleOptions, Patterns
from rotorbal.balance.fit.nearest import nearest
from rotorbal.balance.fit.patterns import RankedLoads, Requirement, load_combinations, rank_loads
from rotorbal.balance.fit.polygon import along
from rotorbal.balance.fit.ring import Integers
from rotorbal.notation.phasor import Complexes, Flags

_SPARE_HOLES = 4
"""How many holes are tried beyond the fewest that reach the vector."""
_NEAREST_KEPT = 400
"""How many patterns of each number of holes are kept round the first target."""
_NO_LOADS: Integers = np.zeros(0, np.intp)


def near_patterns(
    options: HoleOptions, targets: Complexes, work: float, random: RandomState, effort: Effort
) -> Patterns:
    """Feasible patterns of every useful number of holes: densest round the first target, and some near the others."""
    target = targets[0]
    ranked = rank_loads(options, np.arange(len(options.hole)), target)
    fewest = _fewest_holes(options, ranked, target)
    # Numbers of holes near the fewest get a full sample. Some smaller ones get a fifth, for the trade-off table.
    main_counts = range(max(fewest - 3, 0), min(fewest + _SPARE_HOLES, options.max_loads) + 1)
    small_counts = set(np.linspace(0, main_counts[0], 10).astype(int).tolist()) - set(main_counts)
    sample_size = int(np.clip(work / (5 * len(main_counts) + len(small_counts)), 200, 45_000))
    if options.weights.max(initial=0) > 1:  # shorter vectors too, or every hole would be full and some counts missed
        shorter = target - np.linspace(0, 1, 12) * options.largest_step * np.exp(1j * np.angle(target))
        targets = np.concatenate([targets, np.resize(shorter, len(targets) + len(shorter))])

    loads_per_hole = ceil(len(ranked.loads) / max(ranked.hole_count, 1))
    parts = []
    for count in (*sorted(small_counts), *main_counts):
        combinations = comb(ranked.hole_count, count) * loads_per_hole**count
        rows = None
        if count < 2 or combinations * count <= 6 * sample_size:
            rows = load_combinations(options, ranked, count, Requirement(), effort)
        if rows is not None:
            found = options.patterns(ranked.loads[rows])
        elif count in main_counts:
            found = _sample(options, ranked, count, targets, sample_size, random, effort)
        else:
            found = _sample(options, ranked, count, targets, sample_size // 5, random, effort)
        parts.append(found[options.feasible(found)])
    for removals, count in _starts_with_removals(options, target):
        found = _sample(options, ranked, count, targets, sample_size // 3, random, effort, removals)
        parts.append(found[options.feasible(found)])
    effort.spend(sum(len(part) * (0.6 + 0.02 * main_counts[-1]) for part in parts))
    return options.merge(parts)


def _fewest_holes(options: HoleOptions, ranked: RankedLoads, target: complex) -> int:
    """An estimate of the fewest holes that reach the target, or go as far towards it as the ring can."""
    distance = min(abs(target), options.max_mass, ranked.cumulative_gain.max())
    fewest = int(np.argmax(ranked.cumulative_gain >= distance))
    if len(options.supply) and not options.ring.swaps:  # the heavy weights may run out
        removal_gains = along(options.ring.removal_vectors, np.exp(1j * np.angle(target)))
        to_add = distance - np.maximum(removal_gains, 0).sum()
        weights = np.searchsorted(options.max_mass_by_count, to_add)
        fewest = max(fewest, int(weights / options.ring.count_capacity.max()))
    return min(fewest, options.max_loads)


def _starts_with_removals(options: HoleOptions, target: complex) -> Iterator[tuple[Integers, int]]:
    """Where the box runs short: loads that free the worst-placed old weights, and how many holes to fill after them.

    Chosen on its own merit, a weight that helps a little would never come off to help more elsewhere.
    """
    ring = options.ring
    if not ring.removable or ring.swaps or sum(options.sizes.values()) == np.inf:
        return
    heaviest_removal = {}
    for load in np.argsort(options.mass, kind="stable").tolist():
        if not ring.additions(options.changes[load]):
            heaviest_removal[options.hole[load]] = load
    removals = np.array(list(heaviest_removal.values()), np.intp)
    gain_per_mass = along(options.vector[removals], target) / options.mass[removals]
    removals = removals[np.argsort(-gain_per_mass, kind="stable")]
    counts = np.unique(np.linspace(1, len(removals), 8).round().astype(int))
    for count in counts.tolist():
        start = removals[:count]
        weights_at_hand = sum(ring.plane.box.values()) + options.weights[start].sum()
        max_holes = int(min(weights_at_hand, ring.max_holes))
        needed = int(abs(target - options.vector[start].sum()) / options.largest_size) + 1
        for holes in {min(needed, max_holes), min(needed + 2, max_holes)}:
            if holes > 1:
                yield start, holes


def _sample(
    options: HoleOptions,
    ranked: RankedLoads,
    count: int,
    targets: Complexes,
    sample_size: int,
    random: RandomState,
    effort: Effort,
    start: Integers = _NO_LOADS,
) -> Patterns:
    """Patterns near the targets with `count` loads after those in `start`; or the core alone, if none is found."""
    half_size = max((size for size in (3, 4) if comb(len(ranked.loads), size) <= 3 * sample_size), default=2)
    free_count = min(count, 2 * half_size)
    core_count = count - free_count
    core_loads = _greedy_core(options, ranked, count, core_count, targets[0], random, start)
    core = options.patterns(core_loads[None, :])
    effort.spend(900 + core_count * (20 + 0.02 * len(ranked.loads)))
    targets = targets - core.vector[0]

    shortlist = _shortlist(options, core, free_count, targets[0], sample_size, random)
    if shortlist is None:
        return core
    head_rows = load_combinations(options, shortlist, free_count // 2, Requirement(), effort)
    tail_rows = load_combinations(options, shortlist, free_count - free_count // 2, Requirement(), effort)
    if head_rows is None or tail_rows is None or not len(head_rows) or not len(tail_rows):
        return core
    heads = options.patterns(shortlist.loads[head_rows])
    tails = options.patterns(shortlist.loads[tail_rows])

    # Every head aims at the first target. Extra ones, drawn at random, aim at any, but more often at the early ones.
    extra = min(sample_size // 4, 200_000 // count)
    head = np.concatenate([np.arange(len(heads)), random.randint(len(heads), size=extra)])
    aim = np.concatenate([np.zeros(len(heads), int), (random.rand(extra) ** 2 * len(targets)).astype(int)])
    neighbours = 2 if len(head) > 5000 else 4
    query, tail = nearest(tails.vector, targets[aim] - heads.vector[head], neighbours, effort)
    head = head[query]
    aim = aim[query]

    head_holes = shortlist.rank[head_rows[head]]
    tail_holes = shortlist.rank[tail_rows[tail]]
    disjoint = (head_holes[:, :, None] != tail_holes[:, None, :]).all(axis=(1, 2))
    within_mass = core.mass[0] + heads.mass[head] + tails.mass[tail] <= options.max_mass * 1.000001
    valid = np.flatnonzero(disjoint & within_mass)
    if len(options.supply):
        loads = np.hstack([core.loads[np.zeros_like(valid)], heads.loads[head[valid]], tails.loads[tail[valid]]])
        valid = valid[options.within_supply(loads)]

    distance = np.abs(heads.vector[head[valid]] + tails.vector[tail[valid]] - targets[aim[valid]])
    by_distance = valid[np.argsort(distance, kind="stable")]
    at_first_target = aim[by_distance] == 0
    kept = np.concatenate([by_distance[at_first_target][:_NEAREST_KEPT], by_distance[~at_first_target][:extra]])
    effort.spend(0.4 * len(query))
    cores = core[np.zeros(len(kept), np.intp)]
    return cores.plus(heads[head[kept]]).plus(tails[tail[kept]])


def _greedy_core(
    options: HoleOptions,
    ranked: RankedLoads,
    count: int,
    core_count: int,
    target: complex,
    random: RandomState,
    start: Integers,
) -> Integers:
    """The loads in `start`, then the first `core_count` of `count` more. Each takes its share of what is missing."""
    directions = np.exp(1j * np.angle(options.vector))
    heaviest = options.largest_step
    penalty = 0.05 * heaviest * random.rand(len(options.hole)) / count
    penalty[np.isin(options.hole, options.hole[start])] = np.inf
    if options.counted and not options.ring.swaps:
        surplus_weights = options.weights - np.ceil(options.mass / options.largest_size)
        penalty += 0.3 * surplus_weights * options.largest_size
    loads = start.tolist()
    missing = target - options.vector[start].sum()
    spare_mass = options.max_mass - options.mass[start].sum()
    final_gain = ranked.cumulative_gain[min(count, ranked.hole_count)]
    for placed in range(core_count):
        gain_to_come = final_gain - ranked.cumulative_gain[min(placed, ranked.hole_count)]
        share_by_gain = heaviest / max(gain_to_come, abs(missing), heaviest)
        share_by_mass = spare_mass / (count - placed) / max(abs(missing), 1e-300)
        share = min(share_by_gain, share_by_mass)
        direction_error = heaviest * np.abs(directions - np.exp(1j * np.angle(missing)))
        length_error = np.abs(np.abs(options.vector) - share * abs(missing))
        supplied = _still_supplied(options, np.array(loads, np.intp))
        cost = np.where(supplied, direction_error + length_error + penalty, np.inf)
        if np.isinf(cost).all():
            break
        load = int(cost.argmin())
        loads.append(load)
        penalty[options.hole == options.hole[load]] = np.inf
        missing = missing - options.vector[load]
        spare_mass = spare_mass - options.mass[load]
    return np.array(loads, np.intp)


def _still_supplied(options: HoleOptions, placed: Integers) -> Flags:
    """The loads that the supplies still cover after those placed."""
    return (options.demand + options.demand[placed].sum(axis=0) <= options.supply).all(axis=1)


def _shortlist(
    options: HoleOptions, core: Patterns, free_count: int, target: complex, sample_size: int, random: RandomState
) -> RankedLoads | None:
    """The most useful loads outside the core's holes, few enough to pair up; or None if too few holes are left."""
    available = ~np.isin(options.hole, options.hole[core.loads[0]])
    if not options.ring.removable:  # an old weight that comes off may still supply them
        available &= _still_supplied(options, core.loads[0])
    ranked = rank_loads(options, np.flatnonzero(available), target)
    if ranked.hole_count < free_count:
        return None
    tail_size = free_count - free_count // 2
    if tail_size == 1:
        length = sample_size
    else:
        length = next(size for size in range(2 * tail_size, sample_size) if comb(size + 1, tail_size) > sample_size)
    if options.problem.by_mass:  # loads that point at the target waste the least
        loss = options.mass[ranked.loads] - ranked.gain
        allowed_loss = 0.0
    else:  # the gain that is lost if a load replaces the last of the best holes
        best_gain = ranked.cumulative_gain[free_count]
        loss = best_gain - ranked.cumulative_gain[free_count - 1] - ranked.gain
        allowed_loss = max(best_gain - abs(target), 0.0) + 0.3 * options.largest_size
    # Loads that can reach the target come in random order, and then those that fall least short of it.
    priority = np.maximum(loss - allowed_loss, 0.0) + 1e-6 * allowed_loss * random.rand(len(loss))
    priority[ranked.starts[1 : free_count + 1] - 1] = -1.0  # so that there are always enough different holes
    chosen = np.argsort(priority, kind="stable")[:length]
    return rank_loads(options, ranked.loads[chosen], target)
