"""The best for the planes that take any mass, once the planes with sizes are settled.

That is one convex problem, unless a split needs more than Max holes. That is a cardinality constraint, which a
depth-first branch and bound meets: a hole is either left out, or committed to as one of the Max holes.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rotorbal.balance.fit.polygon import Polygon, bounding_polygon
from rotorbal.balance.fit.ranking import TIE, Answer, limit_factor
from rotorbal.balance.fit.relaxation import BendersCut, Relaxation, RelaxedSolution
from rotorbal.balance.fit.ring import Ring, RingChanges, mass_used
from rotorbal.balance.fit.split import exact_splits, split_over
from rotorbal.balance.fit.task import Task
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Complexes, Flags

_SOLVER_ERROR = 2e-8
"""What a solver's answer may be out by, as a fraction of the mass that would cause all the vibration."""


@dataclass(frozen=True)
class _HoleChoice:
    """The holes of one ring that a branch may use, and those of them that it has already counted as used."""

    allowed: Flags
    committed: Flags

    def holes_left(self, ring: Ring) -> int:
        return ring.max_holes - int(self.committed.sum())

    def polygon(self, ring: Ring) -> Polygon:
        return bounding_polygon(
            ring.units[self.allowed],
            ring.room[self.allowed],
            ring.max_mass,
            self.holes_left(ring),
            self.committed[self.allowed],
            ring.removal_vectors,
        )


class _Branch(NamedTuple):
    """A node of the search. `choices` and `polygons` cover only the planes that have been branched on."""

    bound: float
    choices: Mapping[int, _HoleChoice]
    polygons: Mapping[int, Polygon]
    spent: float
    """What comes off the budget, for mass that the vectors do not show."""

    def choice(self, plane: int, ring: Ring) -> _HoleChoice:
        if plane in self.choices:
            return self.choices[plane]
        return _HoleChoice(ring.open, np.zeros_like(ring.open))


@dataclass(frozen=True)
class Completion:
    answer: Answer | None
    """None if there is none that beats the cutoff, or none was found."""
    cut: BendersCut | None
    """From the root, so it holds for every choice of holes."""
    proven: bool
    """Whether nothing under the cutoff can be better."""


def settle_any_mass(
    task: Task,
    relaxation: Relaxation,
    guess: Complexes,
    settled: Mapping[int, RingChanges],
    cutoff: float = np.inf,
    max_solves: float = np.inf,
    prefer_light: bool = False,
) -> Completion:
    """The best answer with these changes, and the notched planes as in `guess`, if it scores at most `cutoff`.

    `prefer_light` takes the lighter of equal answers, at the cost of the cut and the proof.
    """
    problem = task.problem
    tie = TIE * relaxation.objective_scale
    price = None
    if prefer_light:
        price = np.full(len(guess), 10 * tie / relaxation.mass_scale[task.any_mass].max())
    # The mass by which the settled weights exceed the lengths of their vectors.
    hidden_mass = mass_used(problem, task.rings, guess, settled) - float(problem.mass(guess))
    best = None
    cuts: list[BendersCut] = []
    unresolved_bound = np.inf  # the lowest bound among the branches that were given up
    stack = [_Branch(bound=0.0, choices={}, polygons={}, spent=0.0)]
    # Even with no effort left, one solve for each ring is allowed, so that there is an answer.
    while stack and len(cuts) < max_solves and (task.effort.left or len(cuts) <= len(task.rings)):
        branch = stack.pop()
        if branch.bound > cutoff:
            continue
        relaxed = relaxation.solve(guess, task.discrete, price, branch.polygons, branch.spent)
        if relaxed is None:
            unresolved_bound = min(unresolved_bound, branch.bound)
            continue
        cuts.append(relaxed.cut)
        branch = branch._replace(bound=relaxed.bound)
        if branch.bound > cutoff:
            continue
        splits = _split_solution(task, relaxation, relaxed, branch)
        if splits is None:
            unresolved_bound = min(unresolved_bound, branch.bound)
            continue
        crowded = [plane for plane, split in splits.items() if task.rings[plane].exceeds_max_holes(split)]
        if crowded:
            stack += _subdivide(task, branch, crowded[0], splits[crowded[0]], dive=best is None)
            continue

        answer = task.evaluate(project_onto_max_weight(problem, relaxed.correction), {**settled, **splits})
        mass = mass_used(problem, task.rings, answer.correction, answer.changes)
        if not problem.within_budget(mass):
            overspend = mass - problem.budget
            if branch.spent < hidden_mass - LIMIT_SLACK * problem.budget:
                stack.append(branch._replace(spent=hidden_mass))
            else:  # a guess at what to hold back, which may cut off the best answer
                stack.append(branch._replace(spent=branch.spent + 1.5 * overspend))
                unresolved_bound = min(unresolved_bound, branch.bound)
        elif _attains_bound(relaxation, relaxed, answer, hidden_mass):
            best = answer
            cutoff = branch.bound - tie
        else:
            best = best or answer
            unresolved_bound = min(unresolved_bound, branch.bound)
    if prefer_light:
        return Completion(best, cut=None, proven=False)
    unresolved_bound = min([unresolved_bound, *(branch.bound for branch in stack)])
    return Completion(best, cut=cuts[0] if cuts else None, proven=unresolved_bound > cutoff)


def _attains_bound(relaxation: Relaxation, relaxed: RelaxedSolution, answer: Answer, hidden_mass: float) -> bool:
    """Our own check of the solver: the answer keeps the Limits, and scores what the dual says that it should."""
    problem = relaxation.problem
    score = answer.score - hidden_mass if problem.by_mass else problem.score(answer.correction)
    on_bound = score <= relaxed.bound + relaxation.accuracy
    return bool(on_bound and limit_factor(problem, answer.correction) == 1)


def _split_solution(
    task: Task, relaxation: Relaxation, relaxed: RelaxedSolution, branch: _Branch
) -> dict[int, RingChanges] | None:
    """The relaxed vector of each ring without sizes, split over the branch's holes; or None if one cannot be."""
    if relaxed.slack > LIMIT_SLACK:
        return None
    splits = {}
    for plane in task.rings.keys() - task.sized.keys():
        ring = task.rings[plane]
        allowed = branch.choice(plane, ring).allowed
        arc_work = 0.0
        if np.isfinite(ring.room).all():
            arc_work = 0.03 * allowed.sum() ** 2
        task.effort.spend(150 + arc_work + 600 * len(ring.removable))
        tolerance = (_SOLVER_ERROR + 4 * relaxed.slack) * relaxation.mass_scale[plane]
        split = split_over(ring, relaxed.correction[plane], allowed, tolerance)
        if split is None:
            return None
        splits[plane] = split
    return splits


def _subdivide(task: Task, branch: _Branch, plane: int, split: RingChanges, dive: bool) -> list[_Branch]:
    """Branches that together cover this one, whose split on the plane uses too many holes. The best is last.

    `dive` adds one with the heaviest holes alone, which gives an answer at once.
    """
    ring = task.rings[plane]
    choice = branch.choice(plane, ring)
    holes_left = choice.holes_left(ring)
    uncommitted = [(mass, hole) for hole, mass in ring.additions(split) if not choice.committed[hole]]
    heaviest_first = [hole for _, hole in sorted(uncommitted, reverse=True)]
    first, second = heaviest_first[:2]
    holes = np.arange(ring.hole_count)
    if holes_left == 1:  # the last hole is on one side or the other of the line between the two heaviest
        nearer_first = np.abs(ring.units - ring.units[first]) < np.abs(ring.units - ring.units[second])
        choices = [
            replace(choice, allowed=choice.allowed & (~nearer_first | choice.committed)),
            replace(choice, allowed=choice.allowed & (nearer_first | choice.committed)),
        ]
    else:
        choices = [
            replace(choice, allowed=choice.allowed & (holes != first)),
            replace(choice, committed=choice.committed | (holes == first)),
        ]
    if dive:
        choices.append(replace(choice, allowed=choice.committed | np.isin(holes, heaviest_first[:holes_left])))
    task.effort.spend(sum(700 + 0.15 * child.allowed.sum() ** 2 for child in choices))
    return [
        branch._replace(
            choices={**branch.choices, plane: child},
            polygons={**branch.polygons, plane: child.polygon(ring)},
        )
        for child in choices
    ]


def project_onto_max_weight(problem: Problem, correction: Complexes) -> Complexes:
    """The nearest correction that is within every Max weight."""
    total = correction + problem.on_rotor
    outside = np.abs(total) > problem.max_weight
    projected = correction.copy()
    projected[outside] -= total[outside] * (1 - problem.max_weight[outside] / np.abs(total[outside]))
    return projected


def polish(task: Task, relaxation: Relaxation, answer: Answer) -> Answer:
    """The same weights of fixed size, with the lightest of the best corrections in the other planes."""
    if task.problem.counts_mass:  # mass has been weighed already, and in the holes
        return answer
    sized_changes = {plane: answer.changes[plane] for plane in task.sized}
    unsized_rings = {plane: ring for plane, ring in task.rings.items() if plane not in task.sized}
    with suppress(SolverError):
        correction = optimise_around(task.problem, answer.correction, task.discrete)
        splits = exact_splits(task.problem, unsized_rings, correction)
        if splits is not None:
            return task.evaluate(correction, {**sized_changes, **splits})

    tie = task.incumbents.tie
    cutoff = answer.score + 100 * tie
    completion = settle_any_mass(
        task, relaxation, answer.correction, sized_changes, cutoff, max_solves=30, prefer_light=True
    )
    lighter = completion.answer
    if lighter and lighter.factor <= answer.factor * (1 + LIMIT_SLACK) and lighter.score <= answer.score + tie:
        answer = lighter
    with suppress(SolverError):
        correction = optimise_around(task.problem, answer.correction, [*task.rings, *task.notched])
        return task.evaluate(correction, answer.changes)
    return answer


def optimise_around(problem: Problem, correction: Complexes, settled: list[int]) -> Complexes:
    """The correction, with every free plane but the settled ones optimised afresh, as if it had no holes."""
    free = problem.free & ~np.isin(np.arange(len(correction)), settled)
    held = np.where(free, 0, correction)
    if not free.any():
        return held
    return held + optimise(problem.around(held, free)).correction
