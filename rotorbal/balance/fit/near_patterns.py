"""Good patterns near given vectors, for rings that have too many to list."""

from collections.abc import Iterator
from math import comb

import numpy as np
from numpy.random import RandomState

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.hole_options import Patterns, Stock
from rotorbal.balance.fit.nearest import nearest
from rotorbal.balance.fit.outline import along
from rotorbal.balance.fit.patterns import Need, RankedLoads, choose, rank_loads
from rotorbal.balance.fit.ring import Integers
from rotorbal.notation.phasor import Complexes, Flags

_SPARE_HOLES = 4
"""How many holes are tried beyond the fewest that reach the vector."""
_NEAREST_KEPT = 400
_NONE: Integers = np.zeros(0, np.intp)


def near_patterns(stock: Stock, targets: Complexes, work: float, random: RandomState, effort: Effort) -> Patterns:
    """Allowed patterns of every useful number of holes: thickest round the first target, and some near the others."""
    ranked = rank_loads(stock, np.arange(len(stock.hole)), targets[0])
    wanted = min(abs(targets[0]), stock.most_mass, ranked.reach.max())
    fewest = int(np.argmax(ranked.reach >= wanted))
    if len(stock.supply):  # the heavy weights may run out
        short = wanted - np.maximum(along(stock.ring.cuts, np.exp(1j * np.angle(targets[0]))), 0).sum()
        fewest = max(fewest, int(np.searchsorted(stock.carried, short) / stock.ring.places.max()))
    fewest = min(fewest, stock.most_holes)
    close = range(max(fewest - 3, 0), min(fewest + _SPARE_HOLES, stock.most_holes) + 1)
    far = set(np.linspace(0, close[0], 10).astype(int).tolist()) - set(close)
    size = int(np.clip(work / (5 * len(close) + len(far)), 200, 45_000))
    if stock.weights.max(initial=0) > 1:  # shorter vectors too, or every hole would be full and some counts missed
        shorter = targets[0] - np.linspace(0, 1, 12) * stock.mass.max() * np.exp(1j * np.angle(targets[0]))
        targets = np.concatenate([targets, np.resize(shorter, len(targets) + len(shorter))])
    parts = []
    for count in (*sorted(far), *close):
        ways = comb(ranked.holes, count) * (-(-len(ranked.loads) // max(ranked.holes, 1))) ** count
        rows = choose(stock, ranked, count, Need(), effort) if count < 2 or ways * count <= 6 * size else None
        if rows is None:
            found = _sample(stock, ranked, count, targets, size if count in close else size // 5, random, effort)
        else:
            found = stock.patterns(ranked.loads[rows])
        parts.append(found[stock.allows(found)])
    for first, count in _after_taking_off(stock, targets[0]):
        found = _sample(stock, ranked, count, targets, size // 3, random, effort, first)
        parts.append(found[stock.allows(found)])
    effort.spend(sum(len(part) * (0.6 + 0.02 * close[-1]) for part in parts))
    return stock.merge(parts)


def _after_taking_off(stock: Stock, target: complex) -> Iterator[tuple[Integers, int]]:
    """Where the box runs short: loads that free the worst-placed old weights, and how many holes to fill after them.

    Chosen on its own merit, a weight that helps a little would never come off to help more elsewhere.
    """
    if not stock.ring.old or sum(stock.sizes.values()) == np.inf:
        return
    off = [n for n in np.argsort(stock.mass, kind="stable").tolist() if not stock.ring.gains(stock.loadings[n])]
    emptied = np.array(list({stock.hole[n]: n for n in off}.values()), np.intp)
    emptied = emptied[np.argsort(-along(stock.vector[emptied], target) / stock.mass[emptied], kind="stable")]
    for count in np.unique(np.linspace(1, len(emptied), 8).round().astype(int)).tolist():
        first = emptied[:count]
        most = int(min(sum(stock.ring.plane.box.values()) + stock.weights[first].sum(), stock.ring.most_holes))
        needed = int(abs(target - stock.vector[first].sum()) / stock.largest_size) + 1
        yield from ((first, holes) for holes in {min(needed + spare, most) for spare in (0, 2)} if holes > 1)


def _sample(
    stock: Stock,
    whole: RankedLoads,
    count: int,
    targets: Complexes,
    size: int,
    random: RandomState,
    effort: Effort,
    start: Integers = _NONE,
) -> Patterns:
    """After the loads in `start`, place all but a few greedily, and find those few by meeting in the middle."""
    half = max((n for n in (3, 4) if comb(len(whole.loads), n) <= 3 * size), default=2)
    free = min(count, 2 * half)
    core = stock.patterns(_greedy(stock, whole, count, count - free, targets[0], random, start)[None, :])
    effort.spend(900 + (count - free) * (20 + 0.02 * len(whole.loads)))
    targets = targets - core.vector[0]
    ranked = _shortlist(stock, core, free, targets[0], size, random)
    if ranked is None:
        return core
    heads, tails = (choose(stock, ranked, n, Need(), effort) for n in (free // 2, free - free // 2))
    if heads is None or tails is None or not len(heads) or not len(tails):
        return core
    first, second = stock.patterns(ranked.loads[heads]), stock.patterns(ranked.loads[tails])
    others = min(size // 4, 200_000 // count)
    head = np.concatenate([np.arange(len(first)), random.randint(len(first), size=others)])
    aim = np.concatenate([np.zeros(len(first), int), (random.rand(others) ** 2 * len(targets)).astype(int)])
    query, tail = nearest(second.vector, targets[aim] - first.vector[head], 2 if len(head) > 5000 else 4, effort)
    head, aim = head[query], aim[query]
    apart = (ranked.rank[heads[head]][:, :, None] != ranked.rank[tails[tail]][:, None, :]).all(axis=(1, 2))
    apart &= core.mass[0] + first.mass[head] + second.mass[tail] <= stock.most_mass * 1.000001
    head, tail, aim = head[apart], tail[apart], aim[apart]
    if len(stock.supply):
        held = stock.supplies(np.hstack([core.loads[np.zeros_like(head)], first.loads[head], second.loads[tail]]))
        head, tail, aim = head[held], tail[held], aim[held]
    miss = np.abs(first.vector[head] + second.vector[tail] - targets[aim])
    by_miss = np.argsort(miss, kind="stable")
    kept = np.concatenate([by_miss[aim[by_miss] == 0][:_NEAREST_KEPT], by_miss[aim[by_miss] > 0][:others]])
    effort.spend(0.4 * len(query))
    return core[np.zeros(len(kept), np.intp)].plus(first[head[kept]]).plus(second[tail[kept]])


def _greedy(
    stock: Stock, ranked: RankedLoads, count: int, placed: int, target: complex, random: RandomState, start: Integers
) -> Integers:
    """The first `placed` of `count` loads, each taking its share of what is still missing."""
    units, heaviest, mass, loads = (
        np.exp(1j * np.angle(stock.vector)),
        stock.mass.max(),
        stock.most_mass,
        start.tolist(),
    )
    handicap = 0.05 * heaviest * random.rand(len(stock.hole)) / count
    handicap[np.isin(stock.hole, stock.hole[start])] = np.inf
    target, mass = target - stock.vector[start].sum(), mass - stock.mass[start].sum()
    if stock.counted:
        handicap += 0.3 * (stock.weights - np.ceil(stock.mass / stock.largest_size)) * stock.largest_size
    for n in range(placed):
        share = heaviest / max(
            ranked.reach[min(count, ranked.holes)] - ranked.reach[min(n, ranked.holes)], abs(target), heaviest
        )
        share = min(share, mass / (count - n) / max(abs(target), 1e-300))
        astray = heaviest * np.abs(units - np.exp(1j * np.angle(target)))
        cost = astray + np.abs(np.abs(stock.vector) - share * abs(target)) + handicap
        if np.isinf(cost := np.where(_supplied(stock, np.array(loads, np.intp)), cost, np.inf)).all():
            break
        load = int(cost.argmin())
        handicap[stock.hole == stock.hole[load]] = np.inf
        target, mass = target - stock.vector[load], mass - stock.mass[load]
        loads.append(load)
    return np.array(loads, np.intp)


def _supplied(stock: Stock, placed: Integers) -> Flags:
    """The loads that the box could still supply after those placed."""
    return (stock.uses + stock.uses[placed].sum(axis=0) <= stock.supply).all(axis=1)


def _shortlist(
    stock: Stock, core: Patterns, free: int, target: complex, size: int, random: RandomState
) -> RankedLoads | None:
    """Loads in the other holes: few enough to pair up, and leaving out those that could not reach the target."""
    others = ~np.isin(stock.hole, stock.hole[core.loads[0]])
    if not stock.ring.old:  # an old weight that comes off may still supply them
        others &= _supplied(stock, core.loads[0])
    ranked = rank_loads(stock, np.flatnonzero(others), target)
    if ranked.holes < free:
        return None
    half = free - free // 2
    most = size if half == 1 else next(n for n in range(2 * half, size) if comb(n + 1, half) > size)
    spare = max(ranked.reach[free] - abs(target), 0.0) + 0.3 * stock.largest_size
    loss = ranked.reach[free] - ranked.reach[free - 1] - ranked.gain
    if stock.by_mass:  # loads that point at the target waste the least
        loss, spare = stock.mass[ranked.loads] - ranked.gain, 0.0
    # Rather than take a random few, take the best of those that fall short, and always enough different holes.
    order = np.maximum(loss - spare, 0.0) + 1e-6 * spare * random.rand(len(loss))
    order[ranked.starts[1 : free + 1] - 1] = -1.0
    return rank_loads(stock, ranked.loads[np.argsort(order, kind="stable")[:most]], target)
