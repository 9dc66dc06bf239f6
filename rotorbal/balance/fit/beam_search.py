"""Beam search for good answers: settle one plane after another, keeping the most promising partial answers.

Near the start, the cost of moving the correction by d is modelled as d' H d, with H the Hessian of a log barrier. When
plane p moves by d_p to one of its patterns, the remaining planes r best follow by

    d_r = -inv(H_rr) H_rp d_p

and the cost that remains is that of the Schur complement, H_pp - H_pr inv(H_rr) H_rp. So each node is paired with the
patterns nearest to it in that metric, as in Babai's nearest-plane rounding.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import lgamma, log

import numpy as np
from numpy.random import RandomState

from rotorbal.balance.fit.any_mass import settle_any_mass
from rotorbal.balance.fit.hole_options import Patterns
from rotorbal.balance.fit.near_patterns import near_patterns
from rotorbal.balance.fit.nearest import nearest
from rotorbal.balance.fit.relaxation import Relaxation
from rotorbal.balance.fit.ring import Integers
from rotorbal.balance.fit.task import Nodes, Task
from rotorbal.notation.phasor import Complexes, Floats

_NEIGHBOURS = 6
_MAX_ARRANGEMENTS = 20_000
_MAX_REFINED = 8
_MAX_COMPLETED = 60
_LIMIT_PENALTIES = (2.0, 5.0, 1.0)
"""No one penalty on a broken Limit suits every job, so the passes take turns with these."""


@dataclass(frozen=True)
class PassSettings:
    """The settings of one pass over the planes."""

    start: Complexes
    """The correction round which to look."""
    work: float
    gap: float
    """How far above the start's score the answer's is expected to be."""
    price: float = 0.0
    """What one more weight must take off the objective to be worth having."""
    seed: int = 0
    local: bool = False
    """The start is an answer already found, and the pass should stay near it."""


def mass_prices(task: Task, price: float) -> Floats:
    """For each plane, the price of a unit of mass if it is made up of the largest weights."""
    prices = np.zeros(len(task.problem.free))
    for plane, options in task.sized.items():
        if options.counted or not task.counts_weights:
            prices[plane] = price / options.largest_size
    return prices


def run_pass(task: Task, relaxation: Relaxation, settings: PassSettings) -> None:
    """Settle every plane once, and offer the incumbents what is found."""
    random = RandomState(settings.seed)  # unlike the newer generators, it gives the same numbers in every numpy
    hessian = _barrier_hessian(relaxation, settings)
    order = _coarsest_first(task, relaxation, random, jitter=2.0 if settings.seed else 0.0)
    stages = len(order)
    if task.any_mass:
        stages += 1
    stage_work = settings.work / stages
    max_beam_width = 40_000 / task.scoring_work + 20_000 / len(settings.start)
    nodes = Nodes.root(settings.start)
    for depth, plane in enumerate(order):
        later_discrete = order[depth + 1 :]
        remaining = [*later_discrete, *task.any_mass]
        work = min(stage_work, task.effort.left)
        if plane in task.notched:
            pool = _nearest_arrangements(task, plane, nodes.correction[0, plane])
        else:
            pool = near_patterns(task.sized[plane], nodes.correction[:, plane], 0.55 * work, random, task.effort)
        if not len(pool):
            return
        response, metric = _schur_complement(hessian, relaxation.mass_scale, plane, remaining)
        beam_width = int(np.clip(0.2 * work / task.scoring_work, 50, max_beam_width))
        parent, pick = _nearest_patterns(task, nodes.correction[:, plane], pool, metric, beam_width)
        step = pool.vector[pick] - nodes.correction[parent, plane]
        nodes = task.children(nodes, plane, pool, parent, pick)
        if not remaining:
            task.offer(nodes)
            return
        nodes.correction[:, remaining] += np.outer(step.real, response[0]) + np.outer(step.imag, response[1])
        nodes = nodes[_beam_order(task, relaxation, nodes, remaining, settings)]
        if later_discrete and not settings.local:
            _refine_guesses(task, relaxation, nodes, settings, 0.1 * work)
    _complete_best(task, relaxation, nodes, stage_work)


def _nearest_arrangements(task: Task, plane: int, target: complex) -> Patterns:
    """The patterns of a notched plane, or if it has very many, those nearest to the target."""
    pool = task.notched[plane]
    task.effort.spend(0.1 * len(pool))
    return pool[np.argsort(np.abs(pool.vector - target), kind="stable")[:_MAX_ARRANGEMENTS]]


def _coarsest_first(task: Task, relaxation: Relaxation, random: RandomState, jitter: float) -> list[int]:
    """The discrete planes, in rising density of their patterns. The finer come later, to make up for the others."""
    log_density = {}
    for plane, options in task.sized.items():
        loads = len(options.hole)
        count = min(options.max_loads, 5)
        log_patterns = lgamma(loads + 1) - lgamma(loads - count + 1) - lgamma(count + 1)
        log_area = 2 * log(options.largest_size / relaxation.mass_scale[plane])
        log_density[plane] = round(log_patterns - log_area + jitter * random.randn(), 6)
    for plane, pool in task.notched.items():
        log_area = 2 * log(np.abs(pool.vector).max() / relaxation.mass_scale[plane] or 1.0)
        log_density[plane] = round(log(len(pool)) - log_area + jitter * random.randn(), 6)
    return sorted(log_density, key=log_density.__getitem__)


def _barrier_hessian(relaxation: Relaxation, settings: PassSettings) -> Floats:
    """The Hessian of a log barrier set a little outside the start. Its ellipsoid is like the set of good answers."""
    x = relaxation.unknowns(settings.start)
    gap = float(np.clip(settings.gap / relaxation.objective_scale, 1e-4, 0.1))
    sides = relaxation.sides
    side_clearance = np.maximum(sides.support - sides.rows @ x, 0) + gap
    side_rows = sides.rows / side_clearance[:, None]
    side_weight = min(1.0, 4 * len(x) / max(len(side_rows), 1))  # or a polygon of many sides would outweigh the rest
    hessian = side_rows.T @ side_rows * side_weight + 0.1 * np.eye(len(x))
    for terms in (relaxation.goal, relaxation.limits, relaxation.max_weights):
        lengths = terms.lengths(x)
        is_goal = terms is relaxation.goal
        summed = is_goal and relaxation.problem.norm != "min-max"
        if summed:
            radius = lengths
        elif is_goal:
            radius = lengths.max()
        else:
            radius = terms.radius
        clearance = np.maximum(radius - lengths, 0) + gap
        isotropic = terms.rows / np.sqrt(clearance * (lengths + clearance))[:, None, None]
        isotropic = isotropic.reshape(-1, len(x))
        hessian += isotropic.T @ isotropic
        if not summed:  # in a sum, one term may grow if another shrinks
            gradients = np.einsum("tk,tkn->tn", terms.at(x), terms.rows)
            radial = gradients / ((lengths + clearance) * clearance)[:, None]
            hessian += radial.T @ radial
    return hessian


def _schur_complement(
    hessian: Floats, mass_scale: Floats, plane: int, remaining: Sequence[int]
) -> tuple[Complexes, Floats]:
    """How the remaining planes follow a real and an imaginary step in this one; and a root of the Schur complement."""
    plane_count = len(mass_scale)
    own = [plane, plane + plane_count]
    others = [*remaining, *(other + plane_count for other in remaining)]
    coupling = hessian[np.ix_(others, own)]
    follow = -np.linalg.solve(hessian[np.ix_(others, others)], coupling)
    complement = hessian[np.ix_(own, own)] + coupling.T @ follow
    eigenvalues, axes = np.linalg.eigh(complement)
    metric = axes * np.sqrt(np.maximum(eigenvalues / eigenvalues.max(), 1e-3))
    scaled_response = follow[: len(remaining)] + 1j * follow[len(remaining) :]
    response = scaled_response.T * mass_scale[list(remaining)] / mass_scale[plane]
    return response, metric


def _nearest_patterns(
    task: Task, targets: Complexes, pool: Patterns, metric: Floats, beam_width: int
) -> tuple[Integers, Integers]:
    """For the leading nodes, the nearest few patterns of each number of weights: the node's index and the pattern's."""
    counts = np.unique(pool.weights)
    node_count = max(beam_width // (len(counts) * _NEIGHBOURS), 1)
    targets = targets[:node_count]
    neighbours = max(beam_width // (len(counts) * len(targets)), 2)
    # After this change of basis, distance in the metric is Euclidean.
    basis = metric @ [1, 1j]
    points = pool.vector.real * basis[0] + pool.vector.imag * basis[1]
    targets = targets.real * basis[0] + targets.imag * basis[1]
    parents = []
    picks = []
    for count in counts:
        group = np.flatnonzero(pool.weights == count)
        parent, pick = nearest(points[group], targets, neighbours, task.effort)
        parents.append(parent)
        picks.append(group[pick])
    return np.concatenate(parents), np.concatenate(picks)


def _beam_order(
    task: Task, relaxation: Relaxation, nodes: Nodes, remaining: list[int], settings: PassSettings
) -> Integers:
    """An order that takes by turns the best of all the nodes, and the best for each number of weights."""
    guess = _clipped_guess(relaxation, nodes.correction, remaining)
    weights = nodes.counted if task.counts_weights else nodes.weights
    prices = mass_prices(task, settings.price)
    merit = _penalised_score(relaxation, nodes, guess, remaining, settings.seed)
    merit += settings.price * weights + np.abs(guess[:, remaining]) @ prices[remaining]
    task.effort.spend(len(nodes) * (task.scoring_work + 0.4))
    # Rounded, so that ties fall the same way on every processor.
    by_merit = np.argsort(np.round(merit / (1e-10 * relaxation.objective_scale)), kind="stable")
    overall_rank = np.arange(len(nodes))
    counts, group = np.unique(weights[by_merit], return_inverse=True)
    by_group = np.argsort(group, kind="stable")
    group_start = np.searchsorted(group[by_group], group[by_group])
    rank_in_group = np.empty(len(nodes), np.intp)
    rank_in_group[by_group] = overall_rank - group_start
    priority = np.minimum(overall_rank, rank_in_group * len(counts) + 3)
    return by_merit[np.argsort(priority, kind="stable")]


def _clipped_guess(relaxation: Relaxation, corrections: Complexes, remaining: list[int]) -> Complexes:
    """The corrections, with each remaining plane drawn in to its polygon's radius and its Max weight."""
    problem = relaxation.problem
    guess = corrections.copy()
    for plane in remaining:
        if plane in relaxation.polygons:
            guess[:, plane] = _clip_length(guess[:, plane], relaxation.polygons[plane].radius)
        total = guess[:, plane] + problem.on_rotor[plane]
        guess[:, plane] += _clip_length(total, problem.max_weight[plane]) - total
    return guess


def _clip_length(vectors: Complexes, max_length: float) -> Complexes:
    if np.isinf(max_length):
        return vectors
    lengths = np.maximum(np.abs(vectors), 1e-9 * max_length + 1e-300)
    return vectors * np.minimum(1, max_length / lengths)


def _penalised_score(relaxation: Relaxation, nodes: Nodes, guess: Complexes, remaining: list[int], seed: int) -> Floats:
    """The objective at each node's guess, plus penalties for passing the Limits and the budget."""
    problem = relaxation.problem
    score = problem.score(guess)
    if np.isfinite(problem.limit).any():
        excess = np.maximum((np.abs(problem.residual(guess)) - problem.limit).max(axis=1), 0)
        penalty = _LIMIT_PENALTIES[seed % len(_LIMIT_PENALTIES)]
        score += excess * penalty * relaxation.objective_scale / relaxation.vibration_scale
    if problem.counts_mass:
        mass = nodes.mass + np.abs(guess[:, remaining]) @ problem.free_mass_per_unit[remaining]
        if problem.by_mass:
            score += mass - problem.mass(guess)
        score += np.maximum(mass / problem.budget - 1, 0) * 2 * relaxation.objective_scale
    return score


def _refine_guesses(task: Task, relaxation: Relaxation, nodes: Nodes, settings: PassSettings, work: float) -> None:
    """Replace the guesses of the leading nodes by optima of the relaxation."""
    stop_at = task.effort.used + work
    for correction in nodes.correction[:_MAX_REFINED]:
        if task.effort.used >= stop_at:
            break
        relaxed = relaxation.solve(correction, nodes.settled, mass_prices(task, settings.price))
        if relaxed is not None:
            correction[:] = relaxed.correction


def _complete_best(task: Task, relaxation: Relaxation, nodes: Nodes, work: float) -> None:
    """Solve for the planes that take any mass in the leading nodes, and offer the incumbents the answers."""
    stop_at = task.effort.used + work
    max_solves = 4 + 2 * len(task.rings)
    for row in range(min(len(nodes), _MAX_COMPLETED)):
        settled = task.changes_of(nodes, row)
        completion = settle_any_mass(task, relaxation, nodes.correction[row], settled, max_solves=max_solves)
        if completion.answer:
            task.incumbents.offer(completion.answer)
        if task.effort.used >= stop_at or not task.effort.left:
            break
