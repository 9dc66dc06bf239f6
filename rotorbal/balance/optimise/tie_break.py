"""Lexicographic optimisation: minimising one goal after another, each among the best answers of the one before.

    X_0 = {x that keep the limits},    X_k = argmin of f_k(x) over X_(k-1)

Each f is the largest, the root sum of squares or the sum of norms |A_i x + b_i|. Large programs are solved by
constraint generation.

A term with a positive multiplier has the same value in every best answer, because discs are strictly convex. So the
best answers are those that keep such terms fixed. The next goal is then an ordinary problem among those tied
answers, with room to move, where a bound on the last objective would leave a solver none.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotorbal.balance.job import Objective
from rotorbal.balance.optimise.terms import PrimalDualSolution, Terms
from rotorbal.notation.phasor import Flags, Floats

ConeSolver = Callable[[Terms, bool, list[Terms]], PrimalDualSolution]
"""Solves one cone program, given the goal, whether its terms are summed, and the limits."""

_RANK_TOLERANCE = 1e-10
_MAX_CONDITION = 3e3
_ZERO_TOLERANCE = 1e-7
_FEASIBILITY_TOLERANCE = 1e-9
# The directions of summed residuals are known only to about the root of the solver's tolerance.
_DIRECTION_TOLERANCE = 1e-4


class SolutionSet(NamedTuple):
    """The answers `x + basis @ y` that keep `limits`. The basis is orthonormal, and empty when only x is left."""

    x: Floats
    basis: Floats
    limits: list[Terms]


class Minimum(NamedTuple):
    """The minimisers of a goal, with the terms of the goal and of each group of limits that are active there."""

    solutions: SolutionSet
    active_goal: Flags
    active_limits: list[Flags]


def minimise(feasible: SolutionSet, goal: Terms, objective: Objective, solve: ConeSolver) -> Minimum:
    """The subset of `feasible` on which the goal is least. Raises NoSolutionError if the limits leave nothing."""
    all_terms = np.ones(len(goal), bool)
    start = feasible._replace(x=_least_squares(goal, feasible))
    minimises_goal = objective == "least squares" or goal.lengths(start.x).max() <= 1e-12
    if minimises_goal and not _violates(start.limits, start.x):
        basis = _null_space(goal.flat_rows, start.basis)
        none_active = [np.zeros(len(terms), bool) for terms in start.limits]
        return Minimum(SolutionSet(start.x, basis, start.limits), all_terms, none_active)

    solution = _generate_constraints(start, goal, objective, solve)
    x = solution.x
    active_limits = []
    fixed_rows = []
    limits = []
    for terms, multipliers in zip(feasible.limits, solution.limit_multipliers, strict=True):
        reached = terms.lengths(x)
        # By complementary slackness, either the multiplier or the slack is zero, to the solver's tolerance.
        active = multipliers > np.maximum(terms.radius - reached, _ZERO_TOLERANCE)
        active_limits.append(active)
        fixed_rows.append(terms[active].flat_rows)
        # Widened by the solver's error, so that x stays feasible for the next goal.
        limits.append(Terms(terms.rows, terms.offset, np.maximum(terms.radius, reached)))

    lengths = goal.lengths(x)
    longest = lengths.max()
    if objective == "least squares" or longest <= _ZERO_TOLERANCE:
        active_goal = all_terms
    elif objective == "min-max":
        active_goal = solution.goal_multipliers > np.maximum(longest - lengths, _ZERO_TOLERANCE)
        limits.append(Terms(goal.rows, goal.offset, np.full(len(goal), longest)))
    else:
        active_goal = lengths <= _ZERO_TOLERANCE
    fixed_rows.append(goal[active_goal].flat_rows)
    basis = _null_space(np.concatenate(fixed_rows), feasible.basis)
    if objective == "least absolute" and not active_goal.all():
        basis, rays = _keep_directions(goal[~active_goal], x, basis)
        limits.append(rays)
    return Minimum(SolutionSet(x, basis, limits), active_goal, active_limits)


def _least_squares(goal: Terms, feasible: SolutionSet) -> Floats:
    """The least-squares point of the affine set, whatever its limits, with one round of iterative refinement."""
    directions = feasible.basis @ _row_space(goal.flat_rows, feasible.basis)
    x = feasible.x
    for _ in range(2):
        gradient = goal.at(x).ravel() @ goal.flat_rows @ directions
        x = x - directions @ gradient
    return x


def _violates(limits: list[Terms], x: Floats) -> bool:
    return any((terms.lengths(x) > terms.radius + _FEASIBILITY_TOLERANCE).any() for terms in limits)


def _keep_directions(goal: Terms, x: Floats, basis: Floats) -> tuple[Floats, Terms]:
    """The part of `basis` that turns no residual, and limits that keep each from passing through zero.

    A sum of norms stays least only while each residual grows or shrinks along its own direction.
    """
    lengths = goal.lengths(x)
    unit = goal.at(x) / lengths[:, None]
    radial_rows = np.einsum("tk,tkn->tn", unit, goal.rows)
    transverse_rows = goal.rows - unit[:, :, None] * radial_rows[:, None, :]
    # Each residual may run from zero to twice the sum, which is a disc in one dimension.
    total = np.full(len(goal), lengths.sum())
    radial_offset = (unit * goal.offset).sum(axis=1) - total
    rays = Terms(radial_rows[:, None, :], radial_offset[:, None], total)
    if not basis.size:
        return basis, rays
    # Judged against how far each direction moves the residuals at all, so that a weak plane is not taken for a tie.
    directions = _row_space(goal.flat_rows, basis)
    transverse = transverse_rows.reshape(-1, len(x)) @ basis @ directions
    _, singular_values, right = np.linalg.svd(transverse, full_matrices=False)
    radial_only = basis @ directions @ right[singular_values <= _DIRECTION_TOLERANCE].T
    no_effect = _null_space(goal.flat_rows, basis)
    orthonormal, _ = np.linalg.qr(np.hstack([radial_only, no_effect]))
    return orthonormal, rays


def _null_space(rows: Floats, basis: Floats) -> Floats:
    """An orthonormal basis of the directions within `basis` that leave `rows` unchanged."""
    if not rows.size or not basis.size:
        return basis
    if _inverse_cholesky(rows, basis) is not None:
        return basis[:, :0]
    _, singular_values, right = np.linalg.svd(rows @ basis, full_matrices=len(rows) < basis.shape[1])
    rank = np.count_nonzero(singular_values > _RANK_TOLERANCE * np.abs(rows).max())
    return basis @ right[rank:].T


def _row_space(rows: Floats, basis: Floats) -> Floats:
    """A preconditioner P that gives `rows @ basis @ P` orthonormal columns, even for nearly dependent planes."""
    preconditioner = _inverse_cholesky(rows, basis)
    if preconditioner is not None:
        return preconditioner
    _, singular_values, right = np.linalg.svd(rows @ basis, full_matrices=False)
    keep = singular_values > _RANK_TOLERANCE * np.abs(rows).max()
    return right[keep].T / singular_values[keep]


def _inverse_cholesky(rows: Floats, basis: Floats) -> Floats | None:
    """`_row_space` from the Gram matrix, which is faster than an SVD. None unless the rows are well conditioned."""
    gram = basis.T @ (rows.T @ rows) @ basis
    try:
        inverse = np.linalg.inv(np.linalg.cholesky(gram)).T
    except np.linalg.LinAlgError:
        return None
    condition_squared = np.vdot(inverse, inverse) * np.vdot(rows, rows)  # in the Frobenius norm
    if condition_squared < _MAX_CONDITION**2:
        return inverse
    return None


def _generate_constraints(
    start: SolutionSet, goal: Terms, objective: Objective, solve: ConeSolver
) -> PrimalDualSolution:
    """Solve with a working set of the terms likely to be active, adding the most violated until none is left."""
    if objective == "least squares":
        goal = as_one_term(goal)
    batch = start.basis.shape[1] + 8
    groups = [goal, *start.limits]

    # One mask for each group.
    working_set = [np.ones(len(goal), bool)]
    if objective == "min-max" and len(goal) > batch + 12:
        working_set = [_likely_active(goal.along(start.x, start.basis))]
    # A limit that no tied answer changes was settled by an earlier goal.
    can_vary = [_varies(terms, start) for terms in start.limits]
    for terms, varies in zip(start.limits, can_vary, strict=True):
        nearness = terms.lengths(start.x) - 0.5 * terms.radius
        working_set.append(largest(np.where(varies, nearness, 0.0), 2 * batch))

    while True:
        working = [terms[mask] for terms, mask in zip(groups, working_set, strict=True)]
        basis = _preconditioned(start.basis, working)
        local_goal, *local_limits = [terms.along(start.x, basis) for terms in working]
        local = solve(local_goal, objective == "least absolute", local_limits)
        x = start.x + basis @ local.x

        lengths = goal.lengths(x)
        excesses = [lengths - lengths[working_set[0]].max()]
        for terms, varies in zip(start.limits, can_vary, strict=True):
            excesses.append(np.where(varies, terms.lengths(x) - terms.radius, 0.0))
        violations = [np.where(mask, 0.0, excess) for excess, mask in zip(excesses, working_set, strict=True)]
        if not any((violation > _FEASIBILITY_TOLERANCE).any() for violation in violations):
            break
        working_set = [mask | largest(over, batch) for mask, over in zip(working_set, violations, strict=True)]

    multipliers = []
    for mask, found in zip(working_set, [local.goal_multipliers, *local.limit_multipliers], strict=True):
        of_group = np.zeros(len(mask))
        of_group[mask] = found
        multipliers.append(of_group)
    return PrimalDualSolution(x, multipliers[0], multipliers[1:])


def _varies(terms: Terms, solutions: SolutionSet) -> Flags:
    """The terms that are not constant over the set."""
    rows = terms.along(solutions.x, solutions.basis).rows
    return np.abs(rows).max(axis=(1, 2), initial=0.0) > _RANK_TOLERANCE


def _preconditioned(basis: Floats, groups: list[Terms]) -> Floats:
    """The basis in which the stacked rows are orthonormal, unless they are sparse and well conditioned already."""
    rows = np.concatenate([terms.flat_rows for terms in groups])
    # The rows of a large Robust job are mostly zeros, which other directions would fill in.
    is_sparse = 10 * np.count_nonzero(rows) <= rows.size
    if is_sparse and _inverse_cholesky(rows, basis) is not None:
        return basis
    return basis @ _row_space(rows, basis)


def as_one_term(goal: Terms) -> Terms:
    """One term whose norm is the root sum of squares of all. A QR factorisation keeps it short."""
    augmented = np.column_stack([goal.flat_rows, goal.offset.ravel()])
    triangle = np.asarray(np.linalg.qr(augmented, mode="r"))
    return Terms(triangle[None, :, :-1], triangle[None, :, -1], np.zeros(1))


def _likely_active(goal: Terms) -> Flags:
    """The longest terms near the min-max answer, found by a few rounds of the method of multipliers.

    Each round takes one Newton step on sum(w_i |r_i|^(p + 2)), multiplies the weights by |r_i|^p as Lawson does, and
    raises p. The numbers were chosen for speed on random jobs. They cannot change the answer.
    """
    unknowns = goal.rows.shape[2]
    count = max(unknowns * 5 // 4 - 1, unknowns + 3)
    rounds = len(goal).bit_length() - 3
    power = 2.0
    x = np.zeros(unknowns)
    residuals = goal.offset
    lengths = _relative_lengths(residuals)
    weights = np.ones(len(goal))
    for _ in range(rounds):
        step_weights = weights * lengths**power + 1e-300  # high powers underflow
        step_weights /= step_weights.max()
        # Row i is the gradient of |r_i|² / 2.
        gradients = (residuals[:, None, :] @ goal.rows)[:, 0]
        radial_weights = power * step_weights / (np.vecdot(residuals, residuals) + 1e-300)
        hessian = (goal.rows * step_weights[:, None, None]).reshape(-1, unknowns).T @ goal.flat_rows
        hessian += (gradients.T * radial_weights) @ gradients
        hessian.flat[:: unknowns + 1] += 1e-10 * hessian.trace() + 1e-300
        x -= np.linalg.solve(hessian, step_weights @ gradients)
        residuals = goal.at(x)
        lengths = _relative_lengths(residuals)
        weights *= lengths**power
        power *= 1.8
    return largest(lengths, count)


def _relative_lengths(vectors: Floats) -> Floats:
    """The norm of each vector over that of the longest. None is zero."""
    lengths = np.sqrt(np.vecdot(vectors, vectors)) + 1e-150
    return lengths / lengths.max()


def largest(values: Floats, count: int) -> Flags:
    """A mask of the largest of the positive values, at most `count` of them."""
    chosen = values > 0
    if np.count_nonzero(chosen) > count:
        chosen[np.argsort(-values, kind="stable")[count:]] = False
    return chosen
