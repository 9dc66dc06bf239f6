"""The lexicographic order of answers, and the incumbents: the best found so far for each number of weights.

Answers are compared by the factor on the Limits, then the objective, then the number of weights, then their mass.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rotorbal.balance.fit.ring import ROUNDING, Integers, RingChanges
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem, keeps_limit
from rotorbal.notation.phasor import Complexes, Floats

TIE = 1e-7
"""Objectives are equal if they differ by less than this fraction of the objective before correction."""


@dataclass(frozen=True)
class Answer:
    correction: Complexes
    changes: Mapping[int, RingChanges]
    """For each plane that has a ring."""
    factor: float
    """By how much the Limits must grow: exactly 1 if they are kept."""
    score: float
    weights: int
    """The number of operations on the planes with sizes."""
    counted: int
    """The number on those of them whose Max holes is blank."""
    mass: float
    """The mass handled on the planes with sizes."""


def limit_factor(problem: Problem, correction: Complexes) -> Floats:
    """By how much the Limits must grow for each correction: exactly 1 where they are kept."""
    if np.isinf(problem.limit).all():
        return np.ones(correction.shape[:-1])
    use = problem.limit_use(correction)
    return np.where(keeps_limit(use), 1.0, use)


def lexicographic_best(factor: Floats, score: Floats, weights: Integers, mass: Floats, tie: float) -> Integers:
    """The indices of the least factors; of them the best scores; then the fewest weights; then the least mass."""
    best = np.flatnonzero(factor <= factor.min() * (1 + LIMIT_SLACK))
    best = best[score[best] <= score[best].min() + tie]
    best = best[weights[best] == weights[best].min()]
    return best[mass[best] <= mass[best].min() * (1 + ROUNDING)]


def _tie_break(answer: Answer) -> tuple[list[list[int]], float]:
    """The lowest hole numbers settle a tie, so that rounding does not."""
    places = [[place for place, _ in answer.changes[plane]] for plane in sorted(answer.changes)]
    return places, answer.score


@dataclass
class Incumbents:
    tie: float
    """Scores that differ by less than this are equal."""
    ideal_score: float
    tolerance: float
    """Fit tolerance, in the objective's terms. It is zero unless a plane asks for the fewest weights."""
    by_count: dict[tuple[int, int], Answer] = field(default_factory=dict)
    """The best for each `weights` and `counted`."""

    def offer(self, answer: Answer) -> None:
        key = (answer.weights, answer.counted)
        incumbent = self.by_count.get(key, answer)
        self.by_count[key] = self.best_of([incumbent, answer])

    def best_of(self, answers: Sequence[Answer]) -> Answer:
        criteria = np.array([(answer.factor, answer.score, answer.weights, answer.mass) for answer in answers])
        factor, score, weights, mass = criteria.T
        equals = [answers[index] for index in lexicographic_best(factor, score, weights, mass, self.tie)]
        return min(equals, key=_tie_break)

    @property
    def best(self) -> Answer:
        """The best, however many weights it takes."""
        return self.best_of(list(self.by_count.values()))

    @property
    def near_ideal(self) -> bool:
        """Whether the best is within Fit tolerance of the ideal."""
        return self.best.score <= self.ideal_score + self.tolerance + self.tie

    @property
    def acceptable_score(self) -> float:
        """Fit tolerance above the ideal or, if nothing comes that close, above the best that the holes allow."""
        if self.near_ideal:
            return self.ideal_score + self.tolerance
        return self.best.score + self.tolerance

    @property
    def chosen(self) -> Answer:
        """The answer to give: of the acceptable ones, the best with the fewest counted weights."""
        max_factor = self.best.factor * (1 + LIMIT_SLACK)
        max_score = self.acceptable_score + self.tie
        answers = self.by_count.values()
        acceptable = [answer for answer in answers if answer.factor <= max_factor and answer.score <= max_score]
        fewest = min(answer.counted for answer in acceptable)
        return self.best_of([answer for answer in acceptable if answer.counted == fewest])

    def trade_off(self, chosen: Answer) -> list[Answer]:
        """The Pareto front: the chosen answer, and the best for each other number that betters every smaller number."""
        front: list[Answer] = []
        for weights in sorted({weights for weights, _ in self.by_count}):
            best = self.best_of([answer for answer in self.by_count.values() if answer.weights == weights])
            if weights == chosen.weights:
                front.append(chosen)
            elif not front or self.best_of([front[-1], best]) is best:
                front.append(best)
        return front
