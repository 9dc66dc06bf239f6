"""Meet-in-the-middle enumeration of every pattern whose vector lies in a disc.

A pattern of k loads is a head and a tail of about k / 2 loads each. Both halves are listed, and a fixed-radius
neighbour search finds the pairs with

    |head + tail - centre| <= radius

A load's gain is its component towards the centre, and a pattern in the disc gains at least |centre| - radius. The
holes are ranked by their best gain, so a partial pattern is dropped once the next best holes could not make that up.
"""

from dataclasses import dataclass

import numpy as np

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.hole_options import HoleOptions, Patterns
from rotorbal.balance.fit.polygon import along
from rotorbal.balance.fit.ring import REMOVAL_DISCOUNT, ROUNDING, Integers
from rotorbal.notation.phasor import Complexes, Flags, Floats

# These bound the memory. Past them, the enumeration gives up.
_MAX_ROWS = 1_500_000
_MAX_CELLS = 6_000_000
_MAX_PATTERNS = 100_000


@dataclass(frozen=True)
class RankedLoads:
    """Loads grouped by hole, with the holes in falling order of their best gain in one direction."""

    loads: Integers
    rank: Integers
    """Of each load's hole."""
    gain: Floats
    starts: Integers
    """Where each rank's loads start, and where the last ends."""
    cumulative_gain: Floats
    """The most that the first 0, 1, 2 and so on holes gain together."""

    @property
    def hole_count(self) -> int:
        return len(self.starts) - 1


def _gain(vectors: Complexes, towards: complex) -> Floats:
    """Each vector's component in the direction of `towards`, or along the real axis if that is zero."""
    if not towards:
        return along(vectors, 1)
    return along(vectors, towards / abs(towards))


def rank_loads(options: HoleOptions, loads: Integers, towards: complex) -> RankedLoads:
    gain = _gain(options.vector[loads], towards)
    holes, hole_of_load = np.unique(options.hole[loads], return_inverse=True)
    best_gain = np.full(len(holes), -np.inf)
    np.maximum.at(best_gain, hole_of_load, gain)
    ranking = np.argsort(-best_gain, kind="stable")
    rank = np.argsort(ranking)[hole_of_load]
    order = np.argsort(rank, kind="stable")
    return RankedLoads(
        loads=loads[order],
        rank=rank[order],
        gain=gain[order],
        starts=np.searchsorted(rank[order], np.arange(len(holes) + 1)),
        cumulative_gain=np.concatenate([[0.0], np.cumsum(best_gain[ranking])]),
    )


@dataclass(frozen=True)
class Requirement:
    """What a whole pattern must do: gain at least so much, with at most so many weights."""

    min_gain: float = -np.inf
    max_count: float = np.inf

    def attainable(
        self, options: HoleOptions, gain: Floats, weights: Integers, mass: Floats, other_holes: int
    ) -> Flags:
        """For partial patterns: whether the weights and mass left could fill the other holes, and make up the gain."""
        spare_weights = self.max_count - weights
        spare_mass = options.max_mass * (1 + ROUNDING) - mass
        can_fill = (spare_weights >= other_holes) & (spare_mass >= other_holes * options.lightest_load)
        further_gain = np.minimum(spare_weights * options.largest_size, spare_mass / REMOVAL_DISCOUNT)
        return can_fill & (gain + further_gain >= self.min_gain)


def load_combinations(
    options: HoleOptions,
    ranked: RankedLoads,
    count: int,
    requirement: Requirement,
    effort: Effort,
    before: int = 0,
    after: int = 0,
) -> Integers | None:
    """Each way to load `count` holes, as rising rows of indices into `ranked`; or None if there are too many.

    They must leave `before` holes of better rank and `after` of worse, with which they could meet the requirement.
    """
    cumulative = ranked.cumulative_gain
    min_gain = requirement.min_gain - cumulative[before]
    rows: Integers = np.zeros((1, 0), np.int32)
    gain = np.zeros(1)
    mass = np.zeros(1)
    weights = np.zeros(1, np.intp)
    next_rank = np.array([before])
    for holes_left in range(count + after, after, -1):
        # Each row is extended by every load whose rank is still good enough for the holes left to make up the gain.
        best_gain_from_rank = cumulative[holes_left:] - cumulative[:-holes_left]
        stop_rank = np.searchsorted(-best_gain_from_rank, gain - min_gain, side="right")
        first = ranked.starts[next_rank]
        lengths = np.maximum(ranked.starts[stop_rank] - first, 0)
        if lengths.sum() > min(_MAX_ROWS, _MAX_CELLS // (rows.shape[1] + 1)):
            return None
        parent, added = _expand_ranges(first, lengths)
        effort.spend(70 + 0.08 * len(parent))
        gain = gain[parent] + ranked.gain[added]
        mass = mass[parent] + options.mass[ranked.loads][added]
        weights = weights[parent] + options.weights[ranked.loads][added]
        next_rank = ranked.rank[added] + 1

        best_final_gain = gain + cumulative[next_rank + holes_left - 1] - cumulative[next_rank]
        attainable = requirement.attainable(options, gain, weights, mass, before + holes_left - 1)
        kept = np.flatnonzero((best_final_gain >= min_gain) & attainable)
        rows = np.column_stack([rows[parent[kept]], added[kept].astype(np.int32)])
        if len(options.supply):
            effort.spend(0.03 * rows.size * len(options.supply))
            supplied = options.within_supply(ranked.loads[rows], partial=True)
            rows = rows[supplied]
            kept = kept[supplied]
        gain = gain[kept]
        mass = mass[kept]
        weights = weights[kept]
        next_rank = next_rank[kept]
    return rows


def patterns_in_disc(
    options: HoleOptions, centre: complex, radius: float, max_count: float, effort: Effort
) -> Patterns | None:
    """Every feasible pattern in the disc with at most `max_count` weights, or None if they are too many to list."""
    if not options.complete:
        return None
    radius += ROUNDING * (abs(centre) + options.largest_size)
    requirement = Requirement(abs(centre) - radius, max_count)
    useful = requirement.attainable(options, _gain(options.vector, centre), options.weights, options.mass, 0)
    ranked = rank_loads(options, np.flatnonzero(useful), centre)
    parts = [options.patterns(np.zeros((0, 0), np.intp))]
    max_loads = int(min(options.max_loads, max_count, ranked.hole_count))
    # The most holes come first, as they are the likeliest to be too many.
    for count in range(max_loads, -1, -1):
        if ranked.cumulative_gain[count] < requirement.min_gain:
            continue
        if not effort.left:
            return None
        found = _meet_in_the_middle(options, ranked, count, requirement, centre, radius, effort)
        if found is None:
            return None
        parts.append(found[options.feasible(found) & (found.weights <= max_count)])
        widest = max(parts[1].loads.shape[1], 1)
        if sum(map(len, parts)) > min(_MAX_PATTERNS, _MAX_CELLS // widest):
            return None
    effort.spend(sum(map(len, parts)))
    return options.merge(parts)


def _meet_in_the_middle(
    options: HoleOptions,
    ranked: RankedLoads,
    count: int,
    requirement: Requirement,
    centre: complex,
    radius: float,
    effort: Effort,
) -> Patterns | None:
    """The patterns of exactly `count` loads in the disc, or None if they are too many."""
    tail_size = count // 2
    head_size = count - tail_size
    heads = load_combinations(options, ranked, head_size, requirement, effort, after=tail_size)
    if heads is None:
        return None
    tails = load_combinations(options, ranked, tail_size, requirement, effort, before=head_size)
    if tails is None:
        return None
    vectors = options.vector[ranked.loads]
    effort.spend(200 + 0.5 * (len(heads) + len(tails)))
    pairs = _pairs_within(centre - _row_sums(vectors, heads), _row_sums(vectors, tails), radius, effort)
    if pairs is None:
        return None
    head, tail = pairs
    if tail_size:  # so that no hole is used twice, and no pattern is found twice
        in_order = ranked.rank[heads[head, -1]] < ranked.rank[tails[tail, 0]]
        head = head[in_order]
        tail = tail[in_order]
    if len(head) * count > _MAX_CELLS // 2:
        return None
    return options.patterns(ranked.loads[np.hstack([heads[head], tails[tail]])])


def _row_sums(vectors: Complexes, rows: Integers) -> Complexes:
    """`vectors[rows].sum(axis=1)`, a column at a time to save memory."""
    return sum((vectors[column] for column in rows.T), np.zeros(len(rows), complex))


def _pairs_within(
    queries: Complexes, points: Complexes, radius: float, effort: Effort
) -> tuple[Integers, Integers] | None:
    """The indices of each query and point that lie within the radius of each other, or None if there are too many.

    Sorting into strips, unlike a k-d tree, tells the size of the answer before any memory is spent on it.
    """
    stride = 4 * (max(np.abs(queries).max(initial=0.0), np.abs(points).max(initial=0.0)) + radius)
    strip_height = max(radius, 1e-4 * stride)

    def sort_by_strip(vectors: Complexes) -> tuple[Integers, Floats]:
        """The order by horizontal strip and then by real part, and the sorted keys."""
        keys = np.floor(vectors.imag / strip_height) * stride + vectors.real
        order = np.argsort(keys)
        return order, keys[order]

    query_order, query_keys = sort_by_strip(queries)
    point_order, point_keys = sort_by_strip(points)
    half_width = radius + 1e-10 * stride
    found_queries = []
    found_points = []
    examined = 0
    for strip_offset in (-stride, 0.0, stride):
        first = np.searchsorted(point_keys, query_keys + (strip_offset - half_width))
        lengths = np.searchsorted(point_keys, query_keys + (strip_offset + half_width)) - first
        examined += lengths.sum()
        if examined > 2 * _MAX_ROWS or lengths.sum() > _MAX_ROWS:
            return None
        effort.spend(0.06 * lengths.sum())
        query, point = _expand_ranges(first, lengths)
        query = query_order[query]
        point = point_order[point]
        near = np.abs(queries[query] - points[point]) <= radius
        found_queries.append(query[near])
        found_points.append(point[near])
    return np.concatenate(found_queries), np.concatenate(found_points)


def _expand_ranges(first: Integers, lengths: Integers) -> tuple[Integers, Integers]:
    """The members of many ranges: for each, the number of its range and its value."""
    owner = np.repeat(np.arange(len(first)), lengths)
    offset = first - np.cumsum(lengths) + lengths
    return owner, np.arange(len(owner)) + offset[owner]
