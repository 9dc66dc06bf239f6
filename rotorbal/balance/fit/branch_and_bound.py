"""Branch and bound over the planes with sizes or notches, with bound tightening and Benders cuts.

It tries every answer that could pass a cutoff, and so proves that the incumbent is the best.

1. Tighten: the relaxation bounds each plane's vector, in any answer that passes the cutoff, by an octagon.
2. List every pattern in each octagon. These are the plane's pool.
3. Branch on the planes in turn, smallest pool first. A node whose settled planes hold w is pruned when

       max over the cuts of (level + along(w, slope).sum()) > cutoff

A cut holds for every node with the same planes settled, so one solve of the relaxation can prune thousands.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.fit.any_mass import settle_any_mass
from rotorbal.balance.fit.hole_options import HoleOptions, Patterns
from rotorbal.balance.fit.patterns import patterns_in_disc, rank_loads
from rotorbal.balance.fit.polygon import COMPASS, along
from rotorbal.balance.fit.ranking import TIE
from rotorbal.balance.fit.relaxation import BendersCut, Relaxation
from rotorbal.balance.fit.ring import ROUNDING, Integers
from rotorbal.balance.fit.task import Nodes, Task
from rotorbal.notation.phasor import Floats

_CELLS_AT_ONCE = 1_000_000
_MAX_POOL_TO_TRY_SINGLY = 40
_MAX_CUTS_FOR_PAIRS = 40
_CUT_WORK = 2500
"""About the work of making one cut."""
_GOLDEN_RATIO = 0.618


@dataclass(frozen=True)
class Cutoff:
    """What an answer must do to be wanted: score less than `score`, or the same with fewer or lighter weights."""

    score: float
    tie_weights: float = -1
    """An equal score is wanted with fewer weights than this, or with as many and at most `tie_mass`."""
    tie_mass: float = np.inf
    max_counted: float = np.inf
    """This and `max_count` bound an Answer's `counted` and `weights`, whatever its score."""
    max_count: float = np.inf


_NOTHING_WANTED = Cutoff(-np.inf)

_Pools = list[tuple[int, Patterns]]
"""Planes that are still to be settled, in order, each with its pool."""


class BranchAndBound:
    """`cutoff` is called afresh as better answers are recorded, and gives None once no more are wanted.

    A method that returns a bool says whether its part of the tree was searched in full.
    """

    def __init__(self, task: Task, relaxation: Relaxation, cutoff: Callable[[], Cutoff | None]) -> None:
        self.task = task
        self.relaxation = relaxation
        self._current_cutoff = cutoff
        self._cutoff = cutoff() or _NOTHING_WANTED
        self._tie = TIE * relaxation.objective_scale
        self._cuts: dict[frozenset[int], list[BendersCut]] = defaultdict(list)
        """By the planes that are settled."""

    @property
    def _max_score(self) -> float:
        return self._cutoff.score + self._tie

    @property
    def _max_mass(self) -> float:
        problem = self.relaxation.problem
        budget = problem.max_fitted_mass
        if problem.by_mass:
            return min(budget, self._max_score)
        return budget

    def explore(self, node: Nodes) -> bool:
        """Record any wanted answers below this one node, and say whether none can have been missed."""
        if self._cutoff.score < -self._tie:
            return True
        open_planes = [plane for plane in self.task.discrete if plane not in node.settled]
        if not open_planes:
            return self._evaluate_leaves(node)
        if not self.task.effort.left:
            return False
        relaxed = self.relaxation.solve(node.correction[0], node.settled)
        if relaxed is None:
            return False
        if relaxed.bound > self._node_cutoffs(node, [])[0]:
            return True
        node.correction[0] = relaxed.correction
        pools = self._list_pools(node, open_planes, relaxed.bound)
        if not pools:
            return False
        plane, smallest_pool = pools[0]
        if not len(smallest_pool):
            return True
        if len(pools) == len(open_planes):
            return self._branch(node, pools)
        if len(smallest_pool) > _MAX_POOL_TO_TRY_SINGLY:
            return False
        # Settling a plane that has few choices shrinks the octagons of those that have too many.
        picks = np.argsort(np.abs(smallest_pool.vector - relaxed.correction[plane]), kind="stable")
        children = self.task.children(node, plane, smallest_pool, np.zeros_like(picks), picks)
        return all(self.explore(children[row : row + 1]) for row in range(len(children)))

    def _list_pools(self, node: Nodes, planes: list[int], bound: float) -> _Pools:
        """The pools of those planes whose patterns are few enough to list, smallest first."""
        cutoff = self._cutoff
        sized = self.task.sized
        octagons = {
            plane: self.relaxation.bounding_octagon(node.correction[0], node.settled, plane, self._max_score)
            for plane in planes
        }
        fewest = dict.fromkeys(planes, 0)
        for plane in sized.keys() & planes:
            fewest[plane] = _fewest_weights(sized[plane], octagons[plane])
        max_count = cutoff.max_count
        if bound > cutoff.score - self._tie:  # only ties are left
            max_count = min(cutoff.tie_weights, max_count)
        spare_weights = max_count - node.weights[0] - sum(fewest.values())
        fewest_counted = sum(fewest[plane] for plane in planes if self.task.is_counted(plane))
        spare_counted = cutoff.max_counted - node.counted[0] - fewest_counted
        pools = []
        for plane in sorted(planes, key=fewest.__getitem__):
            spare = spare_weights
            if self.task.is_counted(plane) or spare_counted < 0:
                spare = min(spare, spare_counted)
            pool = self._pool(plane, octagons[plane], fewest[plane] + spare, self._max_mass - node.mass[0])
            if pool is None:
                continue
            pools.append((plane, pool))
            if not len(pool):
                break
        return sorted(pools, key=lambda entry: len(entry[1]))

    def _pool(self, plane: int, octagon: Floats, max_count: float, spare_mass: float) -> Patterns | None:
        """The patterns of one plane that lie in its octagon, or None if they are too many to list."""
        if plane in self.task.notched:
            listed = self.task.notched[plane]
            self.task.effort.spend(0.1 * len(listed))
            return _in_octagon(listed, octagon, ROUNDING * np.abs(listed.vector).max())
        options = self.task.sized[plane]
        if options.problem.counts_mass:
            max_mass = min(options.max_mass, spare_mass / options.mass_per_unit)
            options = replace(options, max_mass=max(max_mass, 0.0))
        centre, radius = _enclosing_disc(octagon)
        pool = patterns_in_disc(options, centre, radius, max_count, self.task.effort)
        if pool is None:
            return None
        return _in_octagon(pool, octagon, ROUNDING * options.largest_size)

    def _branch(self, nodes: Nodes, pools: _Pools) -> bool:
        """Search depth first below these nodes, settling the planes in the order of `pools`."""
        if not pools:
            return self._evaluate_leaves(nodes)
        plane, pool = pools[0]
        later = pools[1:]
        max_batch_size = _CELLS_AT_ONCE // (len(pool) * (nodes.correction.shape[1] + 3)) + 1
        batch_size = 1  # small at first, while the cuts are being learnt
        start = 0
        while start < len(nodes):
            if not self.task.effort.left:
                return False
            parents = nodes[start : start + batch_size]
            parent, pick = self._surviving_pairs(parents, plane, pool)
            children = self.task.children(parents, plane, pool, parent, pick)
            if not self._branch(self._prune(children, later), later):
                return False
            start += batch_size
            batch_size = min(4 * batch_size, max_batch_size)
        return True

    def _surviving_pairs(self, parents: Nodes, plane: int, pool: Patterns) -> tuple[Integers, Integers]:
        """The parents and patterns that pass the cuts. A cut is affine, so the children need not be built to tell."""
        other_planes = parents.correction.copy()
        other_planes[:, plane] = 0
        added_counted = pool.weights if self.task.is_counted(plane) else np.zeros_like(pool.weights)
        survives = parents.counted[:, None] + added_counted <= self._cutoff.max_counted
        cuts = self._cuts[frozenset([*parents.settled, plane])][:_MAX_CUTS_FOR_PAIRS]
        for cut in cuts:
            headroom = self._max_score - cut.at(other_planes)
            survives &= along(pool.vector, cut.slope[plane]) <= headroom[:, None]
        work_per_cut = 15 + 0.004 * len(pool) + 0.0008 * survives.size
        self.task.effort.spend(100 + survives.size * 0.004 + len(cuts) * work_per_cut)
        parent, pick = np.nonzero(survives)
        return parent, pick

    def _prune(self, nodes: Nodes, later: _Pools) -> Nodes:
        """The nodes that may still be wanted, best first. New cuts are made for as long as they save work."""
        bound = self._lower_bounds(nodes)
        cutoff = self._node_cutoffs(nodes, later)
        alive = np.flatnonzero(bound <= cutoff)
        cuts = self._cuts[frozenset(nodes.settled)]
        work_per_node = self.task.scoring_work
        if later:
            _, next_pool = later[0]
            work_per_node = (1 + 0.05 * len(next_pool)) * 5 ** (len(later) - 1)
        wasted_cuts = 0
        while len(alive) * work_per_node > 2 * _CUT_WORK and wasted_cuts < 3 and self.task.effort.left:
            # A low-discrepancy sequence places the cuts evenly among the nodes.
            fraction = _GOLDEN_RATIO * (len(cuts) + 1) % 1
            probe = alive[int(len(alive) * fraction)]
            relaxed = self.relaxation.solve(nodes.correction[probe], nodes.settled)
            if relaxed is None:
                break
            cuts.append(relaxed.cut)
            self.task.effort.spend(0.05 * len(alive))
            bound[alive] = np.maximum(bound[alive], relaxed.cut.at(nodes.correction[alive]))
            survivors = alive[bound[alive] <= cutoff[alive]]
            if (len(alive) - len(survivors)) * work_per_node < _CUT_WORK:
                wasted_cuts += 1
            alive = survivors
        return nodes[alive[np.argsort(bound[alive], kind="stable")]]

    def _lower_bounds(self, nodes: Nodes) -> Floats:
        """For each node, the highest of the cuts made so far."""
        cuts = self._cuts[frozenset(nodes.settled)]
        self.task.effort.spend(150 + len(cuts) + len(nodes) * (0.25 + 0.004 * len(cuts)))
        bound = np.zeros(len(nodes))
        if not cuts:
            return bound
        # Seen as pairs of floats, the dot products are one real matrix product.
        slopes = np.array([cut.slope for cut in cuts]).view(float)
        levels = np.array([[cut.level] for cut in cuts])
        batch_size = _CELLS_AT_ONCE // len(cuts) + 1
        for start in range(0, len(nodes), batch_size):
            batch = slice(start, start + batch_size)
            corrections = nodes.correction[batch].view(float)
            bound[batch] = (slopes @ corrections.T + levels).max(axis=0, initial=0.0)
        return bound

    def _node_cutoffs(self, nodes: Nodes, later: _Pools) -> Floats:
        """The most that each node may score, given the least that the later planes will add to its weights."""
        cutoff = self._cutoff
        weights = nodes.weights + sum(pool.weights.min() for _, pool in later)
        counted = nodes.counted + sum(pool.weights.min() for plane, pool in later if self.task.is_counted(plane))
        mass = nodes.mass + sum(pool.mass.min() for _, pool in later)
        wins_tie = (weights < cutoff.tie_weights) | ((weights == cutoff.tie_weights) & (mass <= cutoff.tie_mass))
        excluded = (counted > cutoff.max_counted) | (weights > cutoff.max_count) | (mass > self._max_mass)
        max_score = cutoff.score + np.where(wins_tie, self._tie, -self._tie)
        return np.where(excluded, -np.inf, max_score)

    def _evaluate_leaves(self, leaves: Nodes) -> bool:
        """Offer the incumbents these nodes, in which every discrete plane is settled."""
        if self.task.any_mass:
            return self._complete_leaves(leaves)
        if len(leaves):
            self.task.offer(leaves)
            self._update_incumbent()
        return True

    def _complete_leaves(self, leaves: Nodes) -> bool:
        """Solve for the planes that take any mass, lowest bound first. Each solve's cut prunes the other leaves."""
        task = self.task
        bound = self._lower_bounds(leaves)
        while True:
            alive = bound <= self._node_cutoffs(leaves, [])
            if not alive.any():
                return True
            if not task.effort.left:
                return False
            leaves = leaves[alive]
            bound = bound[alive]
            row = int(bound.argmin())
            cutoff = self._node_cutoffs(leaves[row : row + 1], [])[0]
            settled = task.changes_of(leaves, row)
            completion = settle_any_mass(task, self.relaxation, leaves.correction[row], settled, cutoff)
            if completion.answer:
                task.incumbents.offer(completion.answer)
                self._update_incumbent()
            if completion.cut is None or not completion.proven:
                return False
            self._cuts[frozenset(leaves.settled)].append(completion.cut)
            task.effort.spend(0.1 * len(leaves))
            bound = np.maximum(bound, completion.cut.at(leaves.correction))
            bound[row] = np.inf

    def _update_incumbent(self) -> None:
        """Take the cutoff afresh from the incumbents, after an offer."""
        self.task.effort.spend(200 + 8 * len(self.task.incumbents.by_count))
        self._cutoff = self._current_cutoff() or _NOTHING_WANTED


def _in_octagon(pool: Patterns, octagon: Floats, tolerance: float) -> Patterns:
    inside = along(pool.vector[:, None], COMPASS) <= octagon + tolerance
    return pool[np.flatnonzero(inside.all(axis=1))]


def _enclosing_disc(octagon: Floats) -> tuple[complex, float]:
    """The centre and radius of a disc round the octagon that has this support along the COMPASS."""
    corners = 1j * (np.roll(octagon, -1) * COMPASS - octagon * np.roll(COMPASS, -1)) / COMPASS[1].imag
    centre = complex(octagon[0] - octagon[4], octagon[2] - octagon[6]) / 2
    return centre, float(np.abs(corners - centre).max())


def _fewest_weights(options: HoleOptions, octagon: Floats) -> int:
    """A lower bound on the number of weights needed to reach the plane's feasible region."""
    centre, radius = _enclosing_disc(octagon)
    disc_distance = abs(centre) - radius
    ranked = rank_loads(options, np.arange(len(options.hole)), centre)
    by_holes = np.argmax(ranked.cumulative_gain >= disc_distance * (1 - 1e-6))
    distance = max(disc_distance, -octagon.min(), 0.0)
    by_size = np.ceil(distance / options.largest_size - 1e-6)
    return max(int(by_holes), int(by_size))
