"""Trying every answer that could beat the one in hand.

The convex problem bounds where each plane's vector can lie in such an answer. Every pattern in those regions is
listed, and they are combined plane by plane, dropping the combinations that a cut shows to be too poor.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rotorbal.balance.fit.fluid import complete
from rotorbal.balance.fit.outline import COMPASS, along
from rotorbal.balance.fit.patterns import build_menu, every_pattern
from rotorbal.balance.fit.ranking import TIE
from rotorbal.balance.fit.relaxation import Cut, Relaxation
from rotorbal.balance.fit.ring import ROUNDING, Integers
from rotorbal.balance.fit.stock import Patterns, Stock
from rotorbal.balance.fit.task import Nodes, Task
from rotorbal.phasor import Flags, Floats

_CELLS_AT_ONCE = 1_000_000
_MOST_TO_TRY_SINGLY = 40
_CUT_WORK = 2500


@dataclass(frozen=True)
class Bar:
    """What an answer must do to be wanted: score less than `score`, or the same with fewer or lighter weights."""

    score: float
    weights: float = -1
    mass: float = np.inf
    most_counted: float = np.inf
    most_weights: float = np.inf


Pools = list[tuple[int, Patterns]]


class Proof:
    """`bar` is asked afresh as better answers are recorded, and gives None once no more are wanted."""

    def __init__(self, task: Task, relaxation: Relaxation, bar: Callable[[], Bar | None]) -> None:
        self.task, self.relaxation, self._ask = task, relaxation, bar
        self._tie = TIE * relaxation.size
        self._cuts: dict[frozenset[int], list[Cut]] = defaultdict(list)
        self._bar = bar() or Bar(-np.inf)

    def explore(self, node: Nodes) -> bool:
        """Record any wanted answers that grow from this one node, and say whether none can have been missed."""
        open_planes = [plane for plane in self.task.stocks if plane not in node.pools]
        if self._bar.score < -self._tie:
            return True
        if not open_planes:
            return self._finish(node)
        relaxed = self.relaxation.solve(node.correction[0], node.pools) if self.task.budget.left else None
        if relaxed is None:
            return False
        if relaxed.bound > self._ceiling(node, [])[0]:
            return True
        node.correction[0] = relaxed.correction
        pools = sorted(self._pools(node, open_planes, relaxed.bound).items(), key=lambda entry: len(entry[1]))
        if pools and not len(pools[0][1]):
            return True
        if len(pools) == len(open_planes):
            return self._descend(node, pools)
        if not pools or len(pools[0][1]) > _MOST_TO_TRY_SINGLY:
            return False
        # Settling a plane that has few choices shrinks the regions of those that have too many.
        plane, pool = pools[0]
        picks = np.argsort(np.abs(pool.vector - relaxed.correction[plane]), kind="stable")
        children = node.children(plane, self.task.stocks[plane], pool, np.zeros_like(picks), picks)
        return all(self.explore(children[n : n + 1]) for n in range(len(children)))

    def _pools(self, node: Nodes, planes: list[int], bound: float) -> dict[int, Patterns]:
        """The patterns that each plane could have in a wanted answer, for the planes where they can be listed."""
        bar, stocks = self._bar, self.task.stocks
        reach = {n: self.relaxation.extent(node.correction[0], node.pools, n, bar.score + self._tie) for n in planes}
        fewest = {plane: _fewest_weights(stocks[plane], reach[plane]) for plane in planes}
        spare_counted = bar.most_counted - node.counted[0] - sum(fewest[n] for n in planes if stocks[n].counted)
        only_ties = bound > bar.score - self._tie
        spare = min(bar.weights if only_ties else np.inf, bar.most_weights) - node.weights[0] - sum(fewest.values())
        pools = {}
        for plane in sorted(planes, key=fewest.__getitem__):
            most = fewest[plane] + min(spare, spare_counted if stocks[plane].counted or spare_counted < 0 else np.inf)
            pool = every_pattern(stocks[plane], *_disc(reach[plane]), most, self.task.budget)
            if pool is not None:
                inside = along(pool.vector[:, None], COMPASS) <= reach[plane] + ROUNDING * stocks[plane].largest_size
                pools[plane] = pool[np.flatnonzero(inside.all(axis=1))]
                if not len(pools[plane]):
                    break
        return pools

    def _descend(self, nodes: Nodes, pools: Pools) -> bool:
        if not pools:
            return self._finish(nodes)
        (plane, pool), later = pools[0], pools[1:]
        start, step = 0, 1
        while start < len(nodes):
            if not self.task.budget.left:
                return False
            parents = nodes[start : start + step]
            children = parents.children(plane, self.task.stocks[plane], pool, *self._pairs(parents, plane, pool))
            children = self._sift(children, later)
            if not self._descend(children, later):
                return False
            # Small steps at first, while the cuts are being learnt.
            start, step = (
                start + step,
                min(4 * step, _CELLS_AT_ONCE // (len(pool) * (nodes.correction.shape[1] + 3)) + 1),
            )
        return True

    def _pairs(self, parents: Nodes, plane: int, pool: Patterns) -> tuple[Integers, Integers]:
        """The parents and patterns that pass the cuts. Each cut is a parent's part plus a pattern's."""
        others = parents.correction.copy()
        others[:, plane] = 0
        keep = parents.counted[:, None] + pool.weights * self.task.stocks[plane].counted <= self._bar.most_counted
        cuts = self._cuts[frozenset([*parents.pools, plane])][:40]
        for cut in cuts:
            keep &= along(pool.vector, cut.slope[plane]) <= (self._bar.score + self._tie - cut.at(others))[:, None]
        self.task.budget.spend(100 + keep.size * 0.004 + len(cuts) * (15 + 0.004 * len(pool) + 0.0008 * keep.size))
        parent, pick = np.nonzero(keep)
        return parent, pick

    def _sift(self, nodes: Nodes, later: Pools) -> Nodes:
        """The nodes that may still be wanted, best first. New cuts are made for as long as they pay."""
        bound, ceiling = self._bounds(nodes), self._ceiling(nodes, later)
        alive = np.flatnonzero(bound <= ceiling)
        each = (1 + 0.05 * len(later[0][1])) * 5 ** (len(later) - 1) if later else self.task.scoring_work
        misses = 0
        while len(alive) * each > 2 * _CUT_WORK and misses < 3 and self.task.budget.left:
            probe = alive[int(len(alive) * (0.618 * (len(self._cuts[frozenset(nodes.pools)]) + 1) % 1))]
            relaxed = self.relaxation.solve(nodes.correction[probe], nodes.pools)
            if relaxed is None:
                break
            self._cuts[frozenset(nodes.pools)].append(relaxed.cut)
            self.task.budget.spend(0.05 * len(alive))
            bound[alive] = np.maximum(bound[alive], relaxed.cut.at(nodes.correction[alive]))
            before, alive = len(alive), alive[bound[alive] <= ceiling[alive]]
            misses += (before - len(alive)) * each < _CUT_WORK
        return nodes[alive[np.argsort(bound[alive], kind="stable")]]

    def _bounds(self, nodes: Nodes) -> Floats:
        cuts, bound = self._cuts[frozenset(nodes.pools)], np.zeros(len(nodes))
        self.task.budget.spend(150 + len(cuts) + len(nodes) * (0.25 + 0.004 * len(cuts)))
        if cuts:
            slopes, levels = np.array([cut.slope for cut in cuts]).view(float), np.array([[cut.level] for cut in cuts])
            step = _CELLS_AT_ONCE // len(cuts) + 1
            for start in range(0, len(nodes), step):
                parts = nodes.correction[start : start + step].view(float)
                bound[start : start + step] = (slopes @ parts.T + levels).max(axis=0, initial=0.0)
        return bound

    def _ceiling(self, nodes: Nodes, later: Pools) -> Floats:
        """The most that each node may score, given the least that the later planes will add to its weights."""
        bar = self._bar
        weights = nodes.weights + sum(pool.weights.min() for _, pool in later)
        counted = nodes.counted + sum(pool.weights.min() for plane, pool in later if self.task.stocks[plane].counted)
        mass = nodes.mass + sum(pool.mass.min() for _, pool in later)
        lighter: Flags = (weights < bar.weights) | ((weights == bar.weights) & (mass <= bar.mass))
        too_many = (counted > bar.most_counted) | (weights > bar.most_weights)
        return np.where(too_many, -np.inf, bar.score + np.where(lighter, self._tie, -self._tie))

    def _finish(self, nodes: Nodes) -> bool:
        """Judge nodes in which every plane with sizes is settled."""
        if not self.task.fluid:
            if len(nodes):
                self.task.offer(nodes)
                self._raise_bar()
            return True
        bound = self._bounds(nodes)
        while (alive := bound <= self._ceiling(nodes, [])).any():
            nodes, bound = nodes[alive], bound[alive]
            n = int(bound.argmin())
            if not self.task.budget.left:
                return False
            ceiling = self._ceiling(nodes[n : n + 1], [])[0]
            done = complete(self.task, self.relaxation, nodes.correction[n], self.task.loadings(nodes, n), ceiling)
            if done.answer:
                self.task.records.offer(done.answer)
                self._raise_bar()
            if done.cut is None or not done.certain:
                return False
            self._cuts[frozenset(nodes.pools)].append(done.cut)
            self.task.budget.spend(0.1 * len(nodes))
            bound = np.maximum(bound, done.cut.at(nodes.correction))
            bound[n] = np.inf
        return True

    def _raise_bar(self) -> None:
        self.task.budget.spend(200 + 8 * len(self.task.records.kept))
        self._bar = self._ask() or Bar(-np.inf)


def _disc(reach: Floats) -> tuple[complex, float]:
    """The centre and radius of a disc round the octagon with these sides."""
    corners = 1j * (np.roll(reach, -1) * COMPASS - reach * np.roll(COMPASS, -1)) / COMPASS[1].imag
    centre = complex(reach[0] - reach[4], reach[2] - reach[6]) / 2
    return centre, float(np.abs(corners - centre).max())


def _fewest_weights(stock: Stock, reach: Floats) -> int:
    """No fewer can reach the octagon."""
    centre, radius = _disc(reach)
    holes = np.argmax(
        build_menu(stock, np.arange(len(stock.hole)), centre).reach >= (abs(centre) - radius) * (1 - 1e-6)
    )
    distance = max(abs(centre) - radius, -reach.min(), 0.0)
    return max(int(holes), int(np.ceil(distance / stock.largest_size - 1e-6)))
