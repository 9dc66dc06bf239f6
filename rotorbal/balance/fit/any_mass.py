"""The best for the planes that take any mass, once the planes with sizes are settled.

That is one convex problem, unless a split needs more than Max holes. Then it branches on which holes are used.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.fit.outline import Outline, outline
from rotorbal.balance.fit.ranking import TIE, Answer, limit_factor
from rotorbal.balance.fit.relaxation import LowerBound, Relaxation, Relaxed
from rotorbal.balance.fit.ring import Loading, Ring, mass_used
from rotorbal.balance.fit.split import exact_splits, split_over
from rotorbal.balance.fit.task import Task
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Complexes, Flags

_DUST = 2e-8
"""What a solver's answer may be out by, as a fraction of the mass that would cause all the vibration."""


@dataclass(frozen=True)
class _Holes:
    """The holes of one ring that a branch may use, and those of them that it has already counted as used."""

    allowed: Flags
    paid: Flags

    def outline(self, ring: Ring) -> Outline:
        left = ring.most_holes - int(self.paid.sum())
        return outline(
            ring.units[self.allowed], ring.room[self.allowed], ring.most_mass, left, self.paid[self.allowed], ring.cuts
        )


_Branch = dict[int, tuple[_Holes, Outline]]


@dataclass(frozen=True)
class Completion:
    answer: Answer | None
    """None if there is none that beats the ceiling, or none was found."""
    lower_bound: LowerBound | None
    certain: bool
    """Whether nothing under the ceiling can be better."""


def settle_any_mass(
    task: Task,
    relaxation: Relaxation,
    guess: Complexes,
    settled: Mapping[int, Loading],
    ceiling: float = np.inf,
    most_solves: float = np.inf,
    light: bool = False,
) -> Completion:
    """`light` prefers the lighter of equal answers, at the cost of the lower bound and the certainty."""
    tie, best, lower_bounds, doubt = TIE * relaxation.size, None, list[LowerBound](), np.inf
    price = np.full(len(guess), 10 * tie / relaxation.mass[task.any_mass].max()) if light else None
    problem = task.problem
    # The mass by which the settled weights exceed the lengths of their vectors.
    hidden = mass_used(problem, task.rings, guess, settled) - float(problem.mass(guess))
    stack: list[tuple[float, _Branch, float]] = [(0.0, {}, 0.0)]
    while stack and len(lower_bounds) < most_solves and (task.effort.left or len(lower_bounds) <= len(task.rings)):
        bound, branch, spent = stack.pop()
        if bound > ceiling:
            continue
        relaxed = relaxation.solve(guess, settled, price, {plane: shape for plane, (_, shape) in branch.items()}, spent)
        if relaxed is None:
            doubt = min(doubt, bound)
            continue
        lower_bounds.append(relaxed.lower_bound)
        if relaxed.bound > ceiling:
            continue
        splits = _splits(task, relaxation, relaxed, branch)
        if splits is None:
            doubt = min(doubt, relaxed.bound)
        elif crowded := [
            n for n, split in splits.items() if len(task.rings[n].gains(split)) > task.rings[n].most_holes
        ]:
            forks = _forks(task, branch, crowded[0], splits[crowded[0]], hurry=best is None)
            stack += [(relaxed.bound, fork, spent) for fork in forks]
        else:
            answer = task.answer(within_max_weight(problem, relaxed.correction), {**settled, **splits})
            over = mass_used(problem, task.rings, answer.correction, answer.loadings) - problem.budget
            if over > LIMIT_SLACK * problem.budget:
                known = spent < hidden - LIMIT_SLACK * problem.budget
                stack.append((relaxed.bound, branch, hidden if known else spent + 1.5 * over))
                doubt = doubt if known else min(doubt, relaxed.bound)
            elif _as_promised(relaxation, relaxed, answer, hidden):
                best, ceiling = answer, relaxed.bound - tie
            else:
                best, doubt = best or answer, min(doubt, relaxed.bound)
    doubt = min([doubt, *(bound for bound, _, _ in stack)])
    return Completion(best, lower_bounds[0] if lower_bounds and not light else None, doubt > ceiling and not light)


def _as_promised(relaxation: Relaxation, relaxed: Relaxed, answer: Answer, hidden: float) -> bool:
    """Our own check of the solver: the answer keeps the Limits, and scores what the dual says that it should."""
    problem = relaxation.problem
    score = answer.score - hidden if problem.by_mass else problem.score(answer.correction)
    on_bound = score <= relaxed.bound + relaxation.accuracy
    return bool(on_bound and limit_factor(problem, answer.correction) == 1)


def _splits(task: Task, relaxation: Relaxation, relaxed: Relaxed, branch: _Branch) -> dict[int, Loading] | None:
    if relaxed.slack > LIMIT_SLACK:
        return None
    splits = {}
    for plane in task.rings.keys() - task.stocks.keys():
        ring = task.rings[plane]
        allowed = branch[plane][0].allowed if plane in branch else ring.open
        task.effort.spend(150 + 0.03 * allowed.sum() ** 2 * np.isfinite(ring.room).all() + 600 * len(ring.old))
        split = split_over(
            ring, relaxed.correction[plane], allowed, (_DUST + 4 * relaxed.slack) * relaxation.mass[plane]
        )
        if split is None:
            return None
        splits[plane] = split
    return splits


def _forks(task: Task, branch: _Branch, plane: int, split: Loading, hurry: bool) -> list[_Branch]:
    """Branches that together cover this one. The most promising is last."""
    ring = task.rings[plane]
    holes = branch[plane][0] if plane in branch else _Holes(ring.open, np.zeros_like(ring.open))
    unpaid = sorted(((mass, hole) for hole, mass in ring.gains(split) if not holes.paid[hole]), reverse=True)
    left, numbers = ring.most_holes - int(holes.paid.sum()), np.arange(len(ring.units))
    first, second = unpaid[0][1], unpaid[1][1]
    if left == 1:
        nearer = np.abs(ring.units - ring.units[first]) < np.abs(ring.units - ring.units[second])
        forks = [replace(holes, allowed=holes.allowed & (side | holes.paid)) for side in (~nearer, nearer)]
    else:
        forks = [
            replace(holes, allowed=holes.allowed & (numbers != first)),
            replace(holes, paid=holes.paid | (numbers == first)),
        ]
    if hurry:  # the heaviest holes alone give an answer at once
        forks.append(replace(holes, allowed=holes.paid | np.isin(numbers, [hole for _, hole in unpaid[:left]])))
    task.effort.spend(sum(700 + 0.15 * fork.allowed.sum() ** 2 for fork in forks))
    return [{**branch, plane: (fork, fork.outline(ring))} for fork in forks]


def within_max_weight(problem: Problem, correction: Complexes) -> Complexes:
    total = correction + problem.on_rotor
    over = np.abs(total) > problem.max_weight
    correction = correction.copy()
    correction[over] -= total[over] * (1 - problem.max_weight[over] / np.abs(total[over]))
    return correction


def tidy(task: Task, relaxation: Relaxation, answer: Answer) -> Answer:
    """The same weights of fixed size, with the lightest of the best corrections in the other planes."""
    if task.problem.counts_mass:  # mass has been weighed already, and in the holes
        return answer
    sized = {plane: answer.loadings[plane] for plane in task.stocks}
    unsized = {plane: ring for plane, ring in task.rings.items() if plane not in sized}
    with suppress(SolverError):
        correction = optimise_around(task.problem, answer.correction, list(sized))
        if (splits := exact_splits(task.problem, unsized, correction)) is not None:
            return task.answer(correction, {**sized, **splits})
    ceiling = answer.score + 100 * task.records.tie
    lighter = settle_any_mass(task, relaxation, answer.correction, sized, ceiling, most_solves=30, light=True).answer
    if (
        lighter
        and lighter.factor <= answer.factor * (1 + LIMIT_SLACK)
        and lighter.score <= answer.score + task.records.tie
    ):
        answer = lighter
    with suppress(SolverError):
        return task.answer(optimise_around(task.problem, answer.correction, list(task.rings)), answer.loadings)
    return answer


def optimise_around(problem: Problem, correction: Complexes, settled: list[int]) -> Complexes:
    free = problem.free & ~np.isin(np.arange(len(correction)), settled)
    held = np.where(free, 0, correction)
    return held + optimise(problem.around(held, free)).correction if free.any() else held
