"""Which of two answers is better, and the best found so far for each number of weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rotorbal.balance.fit.ring import ROUNDING, Integers, Loading
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.notation.phasor import Complexes, Floats

TIE = 1e-7
"""Objectives are equal if they differ by less than this fraction of the objective before correction."""


@dataclass(frozen=True)
class Answer:
    correction: Complexes
    loadings: Mapping[int, Loading]
    factor: float
    """By how much the Limits must grow: exactly 1 if they are kept."""
    score: float
    weights: int
    """This and `mass` cover the planes with sizes."""
    counted: int
    """The weights in those of them whose Max holes is blank."""
    mass: float


def limit_factor(problem: Problem, correction: Complexes) -> Floats:
    if np.isinf(problem.limit).all():
        return np.ones(correction.shape[:-1])
    use = problem.limit_use(correction)
    return np.where(use <= 1 + LIMIT_SLACK, 1.0, use)


def leaders(factor: Floats, score: Floats, weights: Integers, mass: Floats, tie: float) -> Integers:
    """Those nearest to the Limits; of them the best scores; then the fewest weights; then the least mass."""
    left = np.flatnonzero(factor <= factor.min() * (1 + LIMIT_SLACK))
    left = left[score[left] <= score[left].min() + tie]
    left = left[weights[left] == weights[left].min()]
    return left[mass[left] <= mass[left].min() * (1 + ROUNDING)]


@dataclass
class Records:
    tie: float
    ideal: float
    """The ideal correction's objective."""
    tolerance: float
    kept: dict[tuple[int, int], Answer] = field(default_factory=dict)

    def offer(self, answer: Answer) -> None:
        key = answer.weights, answer.counted
        self.kept[key] = self.best_of([self.kept.get(key, answer), answer])

    def best_of(self, answers: Sequence[Answer]) -> Answer:
        factor, score, weights, mass = np.array([(a.factor, a.score, a.weights, a.mass) for a in answers]).T
        equals = [answers[n] for n in leaders(factor, score, weights, mass, self.tie)]
        # The lowest hole numbers settle a tie, so that rounding does not.
        return min(equals, key=lambda a: ([[hole for hole, _ in a.loadings[n]] for n in sorted(a.loadings)], a.score))

    @property
    def best(self) -> Answer:
        """However many weights it takes."""
        return self.best_of(list(self.kept.values()))

    @property
    def near_ideal(self) -> bool:
        return self.best.score <= self.ideal + self.tolerance + self.tie

    @property
    def good_enough(self) -> float:
        """Within Fit tolerance of the ideal or, if nothing comes that close, of the best that the holes allow."""
        return (self.ideal if self.near_ideal else self.best.score) + self.tolerance

    @property
    def chosen(self) -> Answer:
        factor, score = self.best.factor * (1 + LIMIT_SLACK), self.good_enough + self.tie
        enough = [answer for answer in self.kept.values() if answer.factor <= factor and answer.score <= score]
        fewest = min(answer.counted for answer in enough)
        return self.best_of([answer for answer in enough if answer.counted == fewest])

    def trade_off(self, chosen: Answer) -> list[Answer]:
        """The chosen answer, and the best for each other number of weights that betters every smaller number."""
        rows: list[Answer] = []
        for weights in sorted({weights for weights, _ in self.kept}):
            best = self.best_of([answer for answer in self.kept.values() if answer.weights == weights])
            if weights == chosen.weights:
                rows.append(chosen)
            elif not rows or self.best_of([rows[-1], best]) is best:
                rows.append(best)
        return rows
