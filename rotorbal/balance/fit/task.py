"""What every part of the search shares, and the nodes of its tree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.hole_options import HoleOptions, Patterns
from rotorbal.balance.fit.ranking import Answer, Incumbents, lexicographic_best, limit_factor
from rotorbal.balance.fit.ring import Integers, Ring, RingChanges, mass_used, with_changes
from rotorbal.balance.optimise.problem import Problem
from rotorbal.notation.phasor import Complexes, Flags, Floats

_MAX_TIES_OFFERED = 16


@dataclass(frozen=True)
class Nodes:
    """Partial answers, one to a row, with the same planes settled. The other planes' corrections are only guesses."""

    correction: Complexes
    settled: Mapping[int, Patterns]
    """For each settled plane, the pool of patterns from which the nodes pick."""
    picks: Integers
    """Nodes × settled planes: the index of the node's pattern in the plane's pool."""
    weights: Integers
    """This, `counted` and `mass` are as in an Answer, over the settled planes."""
    counted: Integers
    mass: Floats

    @classmethod
    def root(cls, guess: Complexes) -> "Nodes":
        """The one node in which no plane is settled."""
        return cls(
            correction=guess[None, :].copy(),
            settled={},
            picks=np.zeros((1, 0), np.intp),
            weights=np.zeros(1, np.intp),
            counted=np.zeros(1, np.intp),
            mass=np.zeros(1),
        )

    def __len__(self) -> int:
        return len(self.mass)

    def __getitem__(self, chosen: Integers | Flags | slice) -> "Nodes":
        return Nodes(
            correction=self.correction[chosen],
            settled=self.settled,
            picks=self.picks[chosen],
            weights=self.weights[chosen],
            counted=self.counted[chosen],
            mass=self.mass[chosen],
        )


def score_of(
    problem: Problem, rings: Mapping[int, Ring], correction: Complexes, changes: Mapping[int, RingChanges]
) -> float:
    """The objective. For least weight, it is the mass in the holes and not the lengths of the vectors."""
    if problem.by_mass:
        return mass_used(problem, rings, correction, changes)
    return float(problem.score(correction))


@dataclass(frozen=True)
class Task:
    """One search: its problem, its choices, the best answers so far and the work that is left."""

    problem: Problem
    rings: Mapping[int, Ring]
    sized: Mapping[int, HoleOptions]
    """The options of each ring that has sizes."""
    notched: Mapping[int, Patterns]
    """All that the sliding weights of each plane with notches can make."""
    incumbents: Incumbents
    effort: Effort

    @property
    def discrete(self) -> list[int]:
        """The planes that are settled by picking a pattern."""
        return [*self.sized, *self.notched]

    @property
    def any_mass(self) -> list[int]:
        """The planes that take any mass, whether in holes or at any angle."""
        return [plane for plane in np.flatnonzero(self.problem.free).tolist() if plane not in self.discrete]

    @property
    def counts_weights(self) -> bool:
        """Whether any plane asks for the fewest weights that will do."""
        return any(options.counted for options in self.sized.values())

    @property
    def scoring_work(self) -> float:
        """The work of scoring one answer."""
        problem = self.problem
        points, planes = problem.influence.shape
        rows_per_point = 1.0
        if np.isfinite(problem.limit).any():
            rows_per_point += 1
        if problem.covariance_root is not None:
            rows_per_point += 1.5 * problem.covariance_root.shape[1]
        return 0.4 + 0.03 * planes + points * rows_per_point * (0.012 + 0.0005 * planes)

    def is_counted(self, plane: int) -> bool:
        """Whether the plane asks for the fewest weights that will do."""
        return plane in self.sized and self.sized[plane].counted

    def children(self, parents: Nodes, plane: int, pool: Patterns, parent: Integers, pick: Integers) -> Nodes:
        """Each parent, with the plane settled on the pattern picked for it."""
        nodes = parents[parent]
        nodes.correction[:, plane] = pool.vector[pick]
        added_weights = pool.weights[pick]
        counted = nodes.counted
        if self.is_counted(plane):
            counted = counted + added_weights
        return replace(
            nodes,
            settled={**parents.settled, plane: pool},
            picks=np.column_stack([nodes.picks, pick]),
            weights=nodes.weights + added_weights,
            counted=counted,
            mass=nodes.mass + pool.mass[pick] * self.problem.free_mass_per_unit[plane],
        )

    def evaluate(self, correction: Complexes, changes: Mapping[int, RingChanges]) -> Answer:
        """The answer that these changes make, with the planes that have no holes as in `correction`."""
        correction = with_changes(correction, self.rings, changes)
        sized = self.sized.items()
        return Answer(
            correction,
            changes,
            factor=float(limit_factor(self.problem, correction)),
            score=score_of(self.problem, self.rings, correction, changes),
            weights=sum(len(changes[plane]) for plane in self.sized),
            counted=sum(len(changes[plane]) for plane, options in sized if options.counted),
            mass=sum(options.mass_per_unit * options.ring.handled_mass(changes[plane]) for plane, options in sized),
        )

    def changes_of(self, nodes: Nodes, row: int) -> dict[int, RingChanges]:
        """The changes on the settled rings of one node."""
        changes = {}
        for (plane, pool), pick in zip(nodes.settled.items(), nodes.picks[row], strict=True):
            if plane in self.sized:
                changes[plane] = self.sized[plane].ring_changes(pool.loads[pick])
        return changes

    def offer(self, leaves: Nodes) -> None:
        """Offer the incumbents the best of these nodes, in which every plane is settled."""
        if self.problem.budget < np.inf:
            leaves = leaves[self.problem.within_budget(leaves.mass)]
        batch_size = int(30_000 / self.scoring_work) + 1
        for start in range(0, len(leaves), batch_size):
            self._offer_batch(leaves[start : start + batch_size])

    def _offer_batch(self, leaves: Nodes) -> None:
        """Group the leaves as the incumbents are, by their numbers of weights, and offer the best of each group."""
        factor = limit_factor(self.problem, leaves.correction)
        score = leaves.mass if self.problem.by_mass else self.problem.score(leaves.correction)
        group_key = leaves.weights * (leaves.counted.max() + 1) + leaves.counted
        order = np.argsort(group_key, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(group_key[order])) + 1)
        self.effort.spend(len(leaves) * self.scoring_work + 150 * len(groups))
        tie = self.incumbents.tie
        for group in groups:
            best = lexicographic_best(factor[group], score[group], leaves.weights[group], leaves.mass[group], tie)
            for row in group[best[:_MAX_TIES_OFFERED]].tolist():
                self.incumbents.offer(self.evaluate(leaves.correction[row], self.changes_of(leaves, row)))
