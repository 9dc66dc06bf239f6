"""Every pattern of weights whose vector lies in a disc, found by meeting in the middle."""

from dataclasses import dataclass

import numpy as np

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.hole_options import Patterns, Stock
from rotorbal.balance.fit.outline import along
from rotorbal.balance.fit.ring import OFF, ROUNDING, Integers
from rotorbal.notation.phasor import Complexes, Flags, Floats

_MOST_ROWS = 1_500_000
_MOST_CELLS = 6_000_000
_MOST_PATTERNS = 100_000


@dataclass(frozen=True)
class RankedLoads:
    """Loads ordered by hole, with the holes ranked by how far they can carry the vector in one direction."""

    loads: Integers
    rank: Integers
    gain: Floats
    starts: Integers
    """Where each rank's loads start, and where the last ends."""
    reach: Floats
    """How far the best 0, 1, 2 and so on holes go together."""

    @property
    def holes(self) -> int:
        return len(self.starts) - 1


def _gain(vectors: Complexes, towards: complex) -> Floats:
    return along(vectors, towards / abs(towards) if towards else 1)


def rank_loads(stock: Stock, loads: Integers, towards: complex) -> RankedLoads:
    gain = _gain(stock.vector[loads], towards)
    holes, which = np.unique(stock.hole[loads], return_inverse=True)
    best = np.full(len(holes), -np.inf)
    np.maximum.at(best, which, gain)
    ranking = np.argsort(-best, kind="stable")
    rank = np.argsort(ranking)[which]
    order = np.argsort(rank, kind="stable")
    starts = np.searchsorted(rank[order], np.arange(len(holes) + 1))
    return RankedLoads(
        loads[order], rank[order], gain[order], starts, np.concatenate([[0.0], np.cumsum(best[ranking])])
    )


@dataclass(frozen=True)
class Need:
    """What a whole pattern must do: go as far as `floor` in the ranking's direction, with at most so many weights."""

    floor: float = -np.inf
    most_weights: float = np.inf

    def met(self, stock: Stock, gain: Floats, weights: Integers, mass: Floats, other_holes: int) -> Flags:
        """Whether the weights and the mass that are left could fill the other holes, and make up the distance."""
        left, spare = self.most_weights - weights, stock.most_mass * (1 + ROUNDING) - mass
        further = np.minimum(left * stock.largest_size, spare / OFF)
        return (left >= other_holes) & (spare >= other_holes * stock.lightest) & (gain + further >= self.floor)


def choose(
    stock: Stock, ranked: RankedLoads, count: int, need: Need, effort: Effort, before: int = 0, after: int = 0
) -> Integers | None:
    """Each way to load `count` holes, as rising rows of places in the ranking; or None if there are too many.

    They must leave `before` holes of better rank and `after` of worse, with which they could meet the need.
    """
    rows: Integers = np.zeros((1, 0), np.int32)
    gain, mass, weights, next_rank = np.zeros(1), np.zeros(1), np.zeros(1, np.intp), np.array([before])
    floor = need.floor - ranked.reach[before]
    for left in range(count + after, after, -1):
        best_from = ranked.reach[left:] - ranked.reach[:-left]
        stop = np.searchsorted(-best_from, gain - floor, side="right")
        first, lengths = ranked.starts[next_rank], np.maximum(ranked.starts[stop] - ranked.starts[next_rank], 0)
        if lengths.sum() > min(_MOST_ROWS, _MOST_CELLS // (rows.shape[1] + 1)):
            return None
        row, place = _ranges(first, lengths)
        effort.spend(70 + 0.08 * len(row))
        gain, next_rank = gain[row] + ranked.gain[place], ranked.rank[place] + 1
        mass, weights = mass[row] + stock.mass[ranked.loads][place], weights[row] + stock.weights[ranked.loads][place]
        keep = gain + ranked.reach[next_rank + left - 1] - ranked.reach[next_rank] >= floor
        keep &= need.met(stock, gain, weights, mass, before + left - 1)
        rows = np.column_stack([rows[row[keep]], place[keep].astype(np.int32)])
        gain, mass, weights, next_rank = gain[keep], mass[keep], weights[keep], next_rank[keep]
        if len(stock.supply):
            effort.spend(0.03 * rows.size * len(stock.supply))
            keep = stock.supplies(ranked.loads[rows], whole=False)
            rows, gain, mass, weights, next_rank = rows[keep], gain[keep], mass[keep], weights[keep], next_rank[keep]
    return rows


def every_pattern(stock: Stock, centre: complex, radius: float, most_weights: float, effort: Effort) -> Patterns | None:
    """All that are allowed within the disc, or None if they are too many to list."""
    if not stock.complete:
        return None
    radius += ROUNDING * (abs(centre) + stock.largest_size)
    need = Need(abs(centre) - radius, most_weights)
    useful = need.met(stock, _gain(stock.vector, centre), stock.weights, stock.mass, 0)
    ranked = rank_loads(stock, np.flatnonzero(useful), centre)
    parts = [stock.patterns(np.zeros((0, 0), np.intp))]
    # The most holes come first, as they are the likeliest to be too many.
    for count in range(int(min(stock.most_holes, most_weights, ranked.holes)), -1, -1):
        if ranked.reach[count] < need.floor:
            continue
        found = _in_disc(stock, ranked, count, need, centre, radius, effort) if effort.left else None
        if found is None:
            return None
        parts.append(found[stock.allows(found) & (found.weights <= most_weights)])
        if sum(map(len, parts)) > min(_MOST_PATTERNS, _MOST_CELLS // max(parts[1].loads.shape[1], 1)):
            return None
    effort.spend(sum(map(len, parts)))
    return stock.merge(parts)


def _in_disc(
    stock: Stock, ranked: RankedLoads, count: int, need: Need, centre: complex, radius: float, effort: Effort
) -> Patterns | None:
    late = count // 2
    heads = choose(stock, ranked, count - late, need, effort, after=late)
    tails = None if heads is None else choose(stock, ranked, late, need, effort, before=count - late)
    if heads is None or tails is None:
        return None
    vectors = stock.vector[ranked.loads]
    effort.spend(200 + 0.5 * (len(heads) + len(tails)))
    pairs = _pairs_within(centre - _summed(vectors, heads), _summed(vectors, tails), radius, effort)
    if pairs is None:
        return None
    head, tail = pairs
    if late:
        in_order = ranked.rank[heads[head, -1]] < ranked.rank[tails[tail, 0]]
        head, tail = head[in_order], tail[in_order]
    if len(head) * count > _MOST_CELLS // 2:
        return None
    return stock.patterns(ranked.loads[np.hstack([heads[head], tails[tail]])])


def _summed(vectors: Complexes, rows: Integers) -> Complexes:
    return sum((vectors[column] for column in rows.T), np.zeros(len(rows), complex))


def _pairs_within(
    these: Complexes, those: Complexes, radius: float, effort: Effort
) -> tuple[Integers, Integers] | None:
    """Which of these lie within the radius of which of those.

    Sorting into strips, unlike a k-d tree, tells the size of the answer before any memory is spent on it.
    """
    span = 4 * (max(np.abs(these).max(initial=0.0), np.abs(those).max(initial=0.0)) + radius)
    height = max(radius, 1e-4 * span)
    own, other = (np.floor(points.imag / height) * span + points.real for points in (these, those))
    own_order, other_order = np.argsort(own), np.argsort(other)
    own, other, width = own[own_order], other[other_order], radius + 1e-10 * span
    found, room = [], 2 * _MOST_ROWS
    for strip in (-span, 0.0, span):
        first = np.searchsorted(other, own + (strip - width))
        lengths = np.searchsorted(other, own + (strip + width)) - first
        room -= lengths.sum()
        if room < 0 or lengths.sum() > _MOST_ROWS:
            return None
        effort.spend(0.06 * lengths.sum())
        row, place = _ranges(first, lengths)
        row, place = own_order[row], other_order[place]
        near = np.abs(these[row] - those[place]) <= radius
        found.append((row[near], place[near]))
    return np.concatenate([row for row, _ in found]), np.concatenate([place for _, place in found])


def _ranges(first: Integers, lengths: Integers) -> tuple[Integers, Integers]:
    """The members of many ranges: for each, the number of its range and its value."""
    row = np.repeat(np.arange(len(first)), lengths)
    return row, np.arange(len(row)) + (first - np.cumsum(lengths) + lengths)[row]
