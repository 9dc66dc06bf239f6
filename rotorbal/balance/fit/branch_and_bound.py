"""Trying every answer that could beat the one in hand.

The convex problem bounds where each plane's vector can lie in such an answer. Every pattern in those regions is
listed, and they are combined plane by plane, dropping the combinations that a lower bound shows to be too poor.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.fit.any_mass import settle_any_mass
from rotorbal.balance.fit.hole_options import Patterns, Stock
from rotorbal.balance.fit.outline import COMPASS, along
from rotorbal.balance.fit.patterns import every_pattern, rank_loads
from rotorbal.balance.fit.ranking import TIE
from rotorbal.balance.fit.relaxation import LowerBound, Relaxation
from rotorbal.balance.fit.ring import ROUNDING, Integers
from rotorbal.balance.fit.task import Candidates, Task
from rotorbal.balance.optimise.problem import LIMIT_SLACK
from rotorbal.notation.phasor import Flags, Floats

_CELLS_AT_ONCE = 1_000_000
_MOST_TO_TRY_SINGLY = 40
_CUT_WORK = 2500


@dataclass(frozen=True)
class Threshold:
    """What an answer must do to be wanted: score less than `score`, or the same with fewer or lighter weights."""

    score: float
    weights: float = -1
    mass: float = np.inf
    most_counted: float = np.inf
    most_weights: float = np.inf


Pools = list[tuple[int, Patterns]]


class Proof:
    """`threshold` is asked afresh as better answers are recorded, and gives None once no more are wanted."""

    def __init__(self, task: Task, relaxation: Relaxation, threshold: Callable[[], Threshold | None]) -> None:
        self.task, self.relaxation, self._ask = task, relaxation, threshold
        self._tie = TIE * relaxation.size
        self._lower_bounds: dict[frozenset[int], list[LowerBound]] = defaultdict(list)
        self._threshold = threshold() or Threshold(-np.inf)

    @property
    def _most_mass(self) -> float:
        problem = self.relaxation.problem
        return min(problem.budget * (1 + LIMIT_SLACK), self._threshold.score + self._tie if problem.by_mass else np.inf)

    def explore(self, node: Candidates) -> bool:
        """Record any wanted answers that grow from this one node, and say whether none can have been missed."""
        open_planes = [plane for plane in self.task.stocks if plane not in node.pools]
        if self._threshold.score < -self._tie:
            return True
        if not open_planes:
            return self._finish(node)
        relaxed = self.relaxation.solve(node.correction[0], node.pools) if self.task.effort.left else None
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

    def _pools(self, node: Candidates, planes: list[int], bound: float) -> dict[int, Patterns]:
        """The patterns that each plane could have in a wanted answer, for the planes where they can be listed."""
        threshold, stocks = self._threshold, self.task.stocks
        reach = {
            n: self.relaxation.extent(node.correction[0], node.pools, n, threshold.score + self._tie) for n in planes
        }
        fewest = {plane: _fewest_weights(stocks[plane], reach[plane]) for plane in planes}
        spare_counted = threshold.most_counted - node.counted[0] - sum(fewest[n] for n in planes if stocks[n].counted)
        only_ties = bound > threshold.score - self._tie
        spare = (
            min(threshold.weights if only_ties else np.inf, threshold.most_weights)
            - node.weights[0]
            - sum(fewest.values())
        )
        pools = {}
        for plane in sorted(planes, key=fewest.__getitem__):
            most = fewest[plane] + min(spare, spare_counted if stocks[plane].counted or spare_counted < 0 else np.inf)
            lightest = min(stocks[plane].most_mass, (self._most_mass - node.mass[0]) / stocks[plane].heft)
            stock = replace(stocks[plane], most_mass=max(lightest, 0.0)) if stocks[plane].counts_mass else stocks[plane]
            pool = every_pattern(stock, *_disc(reach[plane]), most, self.task.effort)
            if pool is not None:
                inside = along(pool.vector[:, None], COMPASS) <= reach[plane] + ROUNDING * stocks[plane].largest_size
                pools[plane] = pool[np.flatnonzero(inside.all(axis=1))]
                if not len(pools[plane]):
                    break
        return pools

    def _descend(self, candidates: Candidates, pools: Pools) -> bool:
        if not pools:
            return self._finish(candidates)
        (plane, pool), later = pools[0], pools[1:]
        start, step = 0, 1
        while start < len(candidates):
            if not self.task.effort.left:
                return False
            parents = candidates[start : start + step]
            children = parents.children(plane, self.task.stocks[plane], pool, *self._pairs(parents, plane, pool))
            children = self._sift(children, later)
            if not self._descend(children, later):
                return False
            # Small steps at first, while the lower bounds are being learnt.
            start, step = (
                start + step,
                min(4 * step, _CELLS_AT_ONCE // (len(pool) * (candidates.correction.shape[1] + 3)) + 1),
            )
        return True

    def _pairs(self, parents: Candidates, plane: int, pool: Patterns) -> tuple[Integers, Integers]:
        """The parents and patterns that pass the lower bounds, each of which is a parent's part plus a pattern's."""
        others = parents.correction.copy()
        others[:, plane] = 0
        keep = parents.counted[:, None] + pool.weights * self.task.stocks[plane].counted <= self._threshold.most_counted
        lower_bounds = self._lower_bounds[frozenset([*parents.pools, plane])][:40]
        for lower_bound in lower_bounds:
            keep &= (
                along(pool.vector, lower_bound.slope[plane])
                <= (self._threshold.score + self._tie - lower_bound.at(others))[:, None]
            )
        self.task.effort.spend(
            100 + keep.size * 0.004 + len(lower_bounds) * (15 + 0.004 * len(pool) + 0.0008 * keep.size)
        )
        parent, pick = np.nonzero(keep)
        return parent, pick

    def _sift(self, candidates: Candidates, later: Pools) -> Candidates:
        """The candidates that may still be wanted, best first. New bounds are made for as long as they pay."""
        bound, ceiling = self._bounds(candidates), self._ceiling(candidates, later)
        alive = np.flatnonzero(bound <= ceiling)
        each = (1 + 0.05 * len(later[0][1])) * 5 ** (len(later) - 1) if later else self.task.scoring_work
        misses = 0
        while len(alive) * each > 2 * _CUT_WORK and misses < 3 and self.task.effort.left:
            probe = alive[int(len(alive) * (0.618 * (len(self._lower_bounds[frozenset(candidates.pools)]) + 1) % 1))]
            relaxed = self.relaxation.solve(candidates.correction[probe], candidates.pools)
            if relaxed is None:
                break
            self._lower_bounds[frozenset(candidates.pools)].append(relaxed.lower_bound)
            self.task.effort.spend(0.05 * len(alive))
            bound[alive] = np.maximum(bound[alive], relaxed.lower_bound.at(candidates.correction[alive]))
            before, alive = len(alive), alive[bound[alive] <= ceiling[alive]]
            misses += (before - len(alive)) * each < _CUT_WORK
        return candidates[alive[np.argsort(bound[alive], kind="stable")]]

    def _bounds(self, candidates: Candidates) -> Floats:
        lower_bounds, bound = self._lower_bounds[frozenset(candidates.pools)], np.zeros(len(candidates))
        self.task.effort.spend(150 + len(lower_bounds) + len(candidates) * (0.25 + 0.004 * len(lower_bounds)))
        if lower_bounds:
            slopes, levels = (
                np.array([lower_bound.slope for lower_bound in lower_bounds]).view(float),
                np.array([[lower_bound.level] for lower_bound in lower_bounds]),
            )
            step = _CELLS_AT_ONCE // len(lower_bounds) + 1
            for start in range(0, len(candidates), step):
                parts = candidates.correction[start : start + step].view(float)
                bound[start : start + step] = (slopes @ parts.T + levels).max(axis=0, initial=0.0)
        return bound

    def _ceiling(self, candidates: Candidates, later: Pools) -> Floats:
        """The most that each node may score, given the least that the later planes will add to its weights."""
        threshold = self._threshold
        weights = candidates.weights + sum(pool.weights.min() for _, pool in later)
        counted = candidates.counted + sum(
            pool.weights.min() for plane, pool in later if self.task.stocks[plane].counted
        )
        mass = candidates.mass + sum(pool.mass.min() for _, pool in later)
        lighter: Flags = (weights < threshold.weights) | ((weights == threshold.weights) & (mass <= threshold.mass))
        too_many = (counted > threshold.most_counted) | (weights > threshold.most_weights) | (mass > self._most_mass)
        return np.where(too_many, -np.inf, threshold.score + np.where(lighter, self._tie, -self._tie))

    def _finish(self, candidates: Candidates) -> bool:
        """Judge candidates in which every plane with sizes is settled."""
        if not self.task.any_mass:
            if len(candidates):
                self.task.offer(candidates)
                self._raise_bar()
            return True
        bound = self._bounds(candidates)
        while (alive := bound <= self._ceiling(candidates, [])).any():
            candidates, bound = candidates[alive], bound[alive]
            n = int(bound.argmin())
            if not self.task.effort.left:
                return False
            ceiling = self._ceiling(candidates[n : n + 1], [])[0]
            done = settle_any_mass(
                self.task, self.relaxation, candidates.correction[n], self.task.loadings(candidates, n), ceiling
            )
            if done.answer:
                self.task.records.offer(done.answer)
                self._raise_bar()
            if done.lower_bound is None or not done.certain:
                return False
            self._lower_bounds[frozenset(candidates.pools)].append(done.lower_bound)
            self.task.effort.spend(0.1 * len(candidates))
            bound = np.maximum(bound, done.lower_bound.at(candidates.correction))
            bound[n] = np.inf
        return True

    def _raise_bar(self) -> None:
        self.task.effort.spend(200 + 8 * len(self.task.records.kept))
        self._threshold = self._ask() or Threshold(-np.inf)


def _disc(reach: Floats) -> tuple[complex, float]:
    """The centre and radius of a disc round the octagon with these sides."""
    corners = 1j * (np.roll(reach, -1) * COMPASS - reach * np.roll(COMPASS, -1)) / COMPASS[1].imag
    centre = complex(reach[0] - reach[4], reach[2] - reach[6]) / 2
    return centre, float(np.abs(corners - centre).max())


def _fewest_weights(stock: Stock, reach: Floats) -> int:
    """No fewer can reach the octagon."""
    centre, radius = _disc(reach)
    holes = np.argmax(
        rank_loads(stock, np.arange(len(stock.hole)), centre).reach >= (abs(centre) - radius) * (1 - 1e-6)
    )
    distance = max(abs(centre) - radius, -reach.min(), 0.0)
    return max(int(holes), int(np.ceil(distance / stock.largest_size - 1e-6)))
