"""Finding good answers fast: settle one plane after another, keeping the most promising part-made answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import lgamma, log

import numpy as np
from numpy.random import RandomState

from rotorbal.balance.fit.any_mass import settle_any_mass
from rotorbal.balance.fit.hole_options import Patterns, Stock
from rotorbal.balance.fit.near_patterns import near_patterns
from rotorbal.balance.fit.nearest import nearest
from rotorbal.balance.fit.relaxation import Relaxation
from rotorbal.balance.fit.ring import Integers
from rotorbal.balance.fit.task import Candidates, Task
from rotorbal.notation.phasor import Complexes, Floats

_NEIGHBOURS = 6


@dataclass(frozen=True)
class Pass:
    """The settings of one pass over the planes."""

    start: Complexes
    """The correction round which to look."""
    work: float
    gap: float
    """How far above that the answer is expected to score."""
    price: float = 0.0
    """What one more weight must take off the objective to be worth having."""
    seed: int = 0
    local: bool = False
    """The start is an answer already found, and the pass should stay near it."""


def mass_prices(task: Task, price: float) -> Floats:
    """For each plane, the price of a unit of mass if it is made up of the largest weights."""
    prices = np.zeros(len(task.problem.free))
    for plane, stock in task.stocks.items():
        prices[plane] = price / stock.largest_size if stock.counted or not task.counts_weights else 0.0
    return prices


def run_pass(task: Task, relaxation: Relaxation, plan: Pass) -> None:
    random = RandomState(plan.seed)  # unlike the newer generators, it gives the same numbers in every numpy
    curvature = _curvature(relaxation, plan)
    order = _coarsest_first(task, relaxation, random, shuffle=2.0 * bool(plan.seed))
    share = plan.work / (len(order) + bool(task.any_mass))
    candidates = Candidates.start(plan.start)
    for depth, plane in enumerate(order):
        work, stock, rest = min(share, task.effort.left), task.stocks[plane], [*order[depth + 1 :], *task.any_mass]
        pool = near_patterns(stock, candidates.correction[:, plane], 0.55 * work, random, task.effort)
        if not len(pool):
            return
        response, metric = _conditional(curvature, relaxation.mass, plane, rest)
        most = int(np.clip(0.2 * work / task.scoring_work, 50, 40_000 / task.scoring_work + 20_000 / len(plan.start)))
        parent, pick = _pairings(task, candidates.correction[:, plane], pool, metric, most)
        step = pool.vector[pick] - candidates.correction[parent, plane]
        candidates = candidates.children(plane, stock, pool, parent, pick)
        if not rest:
            task.offer(candidates)
            return
        candidates.correction[:, rest] += np.outer(step.real, response[0]) + np.outer(step.imag, response[1])
        candidates = candidates[_most_promising(task, relaxation, candidates, rest, plan)]
        if depth + 1 < len(order) and not plan.local:
            _refine(task, relaxation, candidates, plan, 0.1 * work)
    _complete_best(task, relaxation, candidates, share)


def _coarsest_first(task: Task, relaxation: Relaxation, random: RandomState, shuffle: float) -> list[int]:
    """The planes with finer steps come later, where they can make up for the others."""

    def fineness(plane: int, stock: Stock) -> float:
        count, loads = min(stock.most_holes, 5), len(stock.hole)
        patterns = lgamma(loads + 1) - lgamma(loads - count + 1) - lgamma(count + 1)
        return patterns - 2 * log(stock.largest_size / relaxation.mass[plane]) + shuffle * random.randn()

    return sorted(task.stocks, key=lambda plane: round(fineness(plane, task.stocks[plane]), 6))


def _curvature(relaxation: Relaxation, plan: Pass) -> Floats:
    """An ellipsoid like the set of good answers: the Hessian of a barrier set a little outside the start."""
    x, gap = relaxation.unknowns(plan.start), float(np.clip(plan.gap / relaxation.size, 1e-4, 0.1))
    sides, goal = relaxation.sides, relaxation.goal
    rows = sides.rows / (np.maximum(sides.reach - sides.rows @ x, 0) + gap)[:, None]
    curvature = rows.T @ rows * min(1.0, 4 * len(x) / max(len(rows), 1)) + 0.1 * np.eye(len(x))
    for terms in (goal, relaxation.limits, relaxation.max_weights):
        lengths = terms.lengths(x)
        summed = terms is goal and relaxation.problem.norm != "min-max"
        radius = lengths if summed else lengths.max() if terms is goal else terms.radius
        room = np.maximum(radius - lengths, 0) + gap
        across = (terms.rows / np.sqrt(room * (lengths + room))[:, None, None]).reshape(-1, len(x))
        curvature += across.T @ across
        if not summed:
            outward = np.einsum("tk,tkn->tn", terms.at(x), terms.rows) / ((lengths + room) * room)[:, None]
            curvature += outward.T @ outward
    return curvature


def _conditional(curvature: Floats, mass: Floats, plane: int, rest: Sequence[int]) -> tuple[Complexes, Floats]:
    """How the rest best follow a real and an imaginary step in this plane; and the metric of the harm that remains."""
    own, others = [plane, plane + len(mass)], [*rest, *(n + len(mass) for n in rest)]
    coupling = curvature[np.ix_(others, own)]
    follow = -np.linalg.solve(curvature[np.ix_(others, others)], coupling)
    values, axes = np.linalg.eigh(curvature[np.ix_(own, own)] + coupling.T @ follow)
    response = (follow[: len(rest)] + 1j * follow[len(rest) :]).T * mass[list(rest)] / mass[plane]
    return response, axes * np.sqrt(np.maximum(values / values.max(), 1e-3))


def _pairings(task: Task, targets: Complexes, pool: Patterns, metric: Floats, most: int) -> tuple[Integers, Integers]:
    """For the leading candidates, the nearest few patterns of each number of weights."""
    counts = np.unique(pool.weights)
    targets = targets[: max(most // (len(counts) * _NEIGHBOURS), 1)]
    stretch = metric @ [1, 1j]
    points, targets = (vectors.real * stretch[0] + vectors.imag * stretch[1] for vectors in (pool.vector, targets))
    parents, picks = [], []
    for count in counts:
        group = np.flatnonzero(pool.weights == count)
        parent, pick = nearest(points[group], targets, max(most // (len(counts) * len(targets)), 2), task.effort)
        parents.append(parent)
        picks.append(group[pick])
    return np.concatenate(parents), np.concatenate(picks)


def _most_promising(
    task: Task, relaxation: Relaxation, candidates: Candidates, rest: list[int], plan: Pass
) -> Integers:
    """An order that takes by turns the best of all, and the best for each number of weights."""
    problem, guess = relaxation.problem, candidates.correction.copy()
    for plane in rest:
        if plane in relaxation.outlines:
            guess[:, plane] = _no_longer(guess[:, plane], relaxation.outlines[plane].radius)
        total = guess[:, plane] + problem.on_rotor[plane]
        guess[:, plane] += _no_longer(total, problem.max_weight[plane]) - total
    merit = problem.score(guess)
    if np.isfinite(problem.limit).any():
        over = np.maximum((np.abs(problem.residual(guess)) - problem.limit).max(axis=1), 0)
        # No one penalty suits every job, so the passes take turns with three.
        merit += over * (2.0, 5.0, 1.0)[plan.seed % 3] * relaxation.size / relaxation.vibration
    if problem.counts_mass:
        mass = candidates.mass + np.abs(guess[:, rest]) @ problem.hefts[rest]
        merit += mass - problem.mass(guess) if problem.by_mass else 0.0
        merit += np.maximum(mass / problem.budget - 1, 0) * 2 * relaxation.size
    weights = candidates.counted if task.counts_weights else candidates.weights
    merit += plan.price * weights + np.abs(guess[:, rest]) @ mass_prices(task, plan.price)[rest]
    task.effort.spend(len(candidates) * (task.scoring_work + 0.4))
    by_merit = np.argsort(np.round(merit / (1e-10 * relaxation.size)), kind="stable")
    counts, grouped = np.unique(weights[by_merit], return_inverse=True)
    by_count = np.argsort(grouped, kind="stable")
    place = np.empty(len(candidates), np.intp)
    place[by_count] = np.arange(len(candidates)) - np.searchsorted(grouped[by_count], grouped[by_count])
    return by_merit[np.argsort(np.minimum(np.arange(len(candidates)), place * len(counts) + 3), kind="stable")]


def _no_longer(vectors: Complexes, most: float) -> Complexes:
    return (
        vectors if np.isinf(most) else vectors * np.minimum(1, most / np.maximum(np.abs(vectors), 1e-9 * most + 1e-300))
    )


def _refine(task: Task, relaxation: Relaxation, candidates: Candidates, plan: Pass, work: float) -> None:
    """Replace the guesses of the leading candidates by true optima."""
    stop = task.effort.used + work
    for correction in candidates.correction[:8]:
        if task.effort.used >= stop:
            break
        if relaxed := relaxation.solve(correction, candidates.pools, mass_prices(task, plan.price)):
            correction[:] = relaxed.correction


def _complete_best(task: Task, relaxation: Relaxation, candidates: Candidates, work: float) -> None:
    stop = task.effort.used + work
    for n in range(min(len(candidates), 60)):
        most_solves = 4 + 2 * len(task.rings)
        found = settle_any_mass(
            task, relaxation, candidates.correction[n], task.loadings(candidates, n), most_solves=most_solves
        ).answer
        if found:
            task.records.offer(found)
        if task.effort.used >= stop or not task.effort.left:
            break
