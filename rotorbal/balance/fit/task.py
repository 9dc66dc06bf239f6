"""What every part of the search shares, and the part-made answers that it works on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.hole_options import Patterns, Stock
from rotorbal.balance.fit.ranking import Answer, Records, leaders, limit_factor
from rotorbal.balance.fit.ring import Integers, Loading, Ring, mass_used, with_loadings
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.notation.phasor import Complexes, Flags, Floats


@dataclass(frozen=True)
class Candidates:
    """Answers in which some planes with sizes are settled. The other planes' corrections are only guesses."""

    correction: Complexes
    pools: Mapping[int, Patterns]
    """The patterns open to each settled plane."""
    picks: Integers
    """Candidates × settled planes: which of its patterns each has."""
    weights: Integers
    counted: Integers
    mass: Floats

    @classmethod
    def start(cls, guess: Complexes) -> "Candidates":
        none = np.zeros(1, np.intp)
        return cls(guess[None, :].copy(), {}, np.zeros((1, 0), np.intp), none, none, np.zeros(1))

    def __len__(self) -> int:
        return len(self.mass)

    def __getitem__(self, chosen: Integers | Flags | slice) -> "Candidates":
        tallies = self.weights[chosen], self.counted[chosen], self.mass[chosen]
        return Candidates(self.correction[chosen], self.pools, self.picks[chosen], *tallies)

    def children(self, plane: int, stock: Stock, pool: Patterns, parent: Integers, pick: Integers) -> "Candidates":
        """Each parent, with one more plane settled on the pattern picked for it."""
        candidates, weights = self[parent], pool.weights[pick]
        candidates.correction[:, plane] = pool.vector[pick]
        return replace(
            candidates,
            pools={**self.pools, plane: pool},
            picks=np.column_stack([candidates.picks, pick]),
            weights=candidates.weights + weights,
            counted=candidates.counted + weights * stock.counted,
            mass=candidates.mass + pool.mass[pick] * stock.heft,
        )


def score_of(
    problem: Problem, rings: Mapping[int, Ring], correction: Complexes, loadings: Mapping[int, Loading]
) -> float:
    return mass_used(problem, rings, correction, loadings) if problem.by_mass else float(problem.score(correction))


@dataclass(frozen=True)
class Task:
    problem: Problem
    rings: Mapping[int, Ring]
    stocks: Mapping[int, Stock]
    """For the rings that have sizes."""
    records: Records
    effort: Effort

    @property
    def any_mass(self) -> list[int]:
        """The planes that take any mass, whether in holes or at any angle."""
        return [plane for plane in np.flatnonzero(self.problem.free).tolist() if plane not in self.stocks]

    @property
    def counts_weights(self) -> bool:
        return any(stock.counted for stock in self.stocks.values())

    @property
    def scoring_work(self) -> float:
        """For one answer."""
        points, planes = self.problem.influence.shape
        passes = 1 + np.isfinite(self.problem.limit).any()
        spread = 0 if self.problem.spread is None else 1.5 * self.problem.spread.shape[1]
        return 0.4 + 0.03 * planes + points * (passes + spread) * (0.012 + 0.0005 * planes)

    def answer(self, correction: Complexes, loadings: Mapping[int, Loading]) -> Answer:
        """Judge these loadings, with the planes that have no holes as in `correction`."""
        correction = with_loadings(correction, self.rings, loadings)
        return Answer(
            correction,
            loadings,
            factor=float(limit_factor(self.problem, correction)),
            score=score_of(self.problem, self.rings, correction, loadings),
            weights=sum(len(loadings[plane]) for plane in self.stocks),
            counted=sum(len(loadings[plane]) for plane, stock in self.stocks.items() if stock.counted),
            mass=sum(stock.heft * stock.ring.handled(loadings[plane]) for plane, stock in self.stocks.items()),
        )

    def loadings(self, candidates: Candidates, n: int) -> dict[int, Loading]:
        picks = zip(candidates.pools.items(), candidates.picks[n], strict=True)
        return {plane: self.stocks[plane].loading(pool.loads[pick]) for (plane, pool), pick in picks}

    def offer(self, candidates: Candidates) -> None:
        """Record the best of these answers, in which every plane is settled."""
        if self.problem.budget < np.inf:
            candidates = candidates[candidates.mass <= self.problem.budget * (1 + LIMIT_SLACK)]
        step = int(30_000 / self.scoring_work) + 1
        for start in range(0, len(candidates), step):
            self._offer(candidates[start : start + step])

    def _offer(self, candidates: Candidates) -> None:
        factor = limit_factor(self.problem, candidates.correction)
        score = candidates.mass if self.problem.by_mass else self.problem.score(candidates.correction)
        kind = candidates.weights * (candidates.counted.max() + 1) + candidates.counted
        order = np.argsort(kind, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(kind[order])) + 1)
        self.effort.spend(len(candidates) * self.scoring_work + 150 * len(groups))
        for group in groups:
            best = group[
                leaders(
                    factor[group], score[group], candidates.weights[group], candidates.mass[group], self.records.tie
                )
            ]
            for n in best[:16].tolist():
                self.records.offer(self.answer(candidates.correction[n], self.loadings(candidates, n)))
