"""Minimising one goal after another, each among the best answers of the one before.

A term with a positive multiplier has the same value in every best answer, because discs are strictly convex. So the
best answers are those that keep such terms fixed. The next goal is then an ordinary problem among those tied
answers, with room to move, where a bound on the last objective would leave a solver none.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.job import Objective
from rotorbal.balance.optimise.terms import Step, Terms
from rotorbal.notation.phasor import Flags, Floats

Stepper = Callable[[Terms, bool, list[Terms]], Step]
"""Solves one cone program: the goal, whether its terms are summed, and the limits."""

_RANK = 1e-10
_CONDITION = 3e3
_ZERO = 1e-7
_VIOLATION = 1e-9
# The directions of summed residuals are known only to about the root of the solver's tolerance.
_DIRECTION_RANK = 1e-4


@dataclass(frozen=True)
class Ties:
    """The answers `x + basis @ y` that keep `limits`. The basis is orthonormal, and empty when only x is left."""

    x: Floats
    basis: Floats
    limits: list[Terms]


@dataclass(frozen=True)
class Best:
    ties: Ties
    goal_binding: Flags
    limits_binding: list[Flags]


def minimise(ties: Ties, goal: Terms, objective: Objective, stepper: Stepper) -> Best:
    """The tied answers at which the goal is least. Raises NoSolutionError if the limits leave nothing."""
    every = np.ones(len(goal), bool)
    moving = ties.basis @ _row_space(goal.flat_rows, ties.basis)
    x = ties.x
    for _ in range(2):  # least squares, and again for what rounding left
        x = x - moving @ (goal.at(x).ravel() @ goal.flat_rows @ moving)
    exact = objective == "least squares" or goal.lengths(x).max() <= 1e-12
    if exact and not any((terms.lengths(x) > terms.radius + _VIOLATION).any() for terms in ties.limits):
        slack = [np.zeros(len(terms), bool) for terms in ties.limits]
        return Best(Ties(x, _null_space(goal.flat_rows, ties.basis, _RANK), ties.limits), every, slack)

    start = Ties(x, ties.basis, ties.limits)
    step = _exchange(start, goal, objective, stepper)
    x, lengths = step.x, goal.lengths(step.x)
    binding, limits, fixed = [], [], []
    for terms, multipliers in zip(ties.limits, step.limit_multipliers, strict=True):
        reached = terms.lengths(x)
        binding.append(multipliers > np.maximum(terms.radius - reached, _ZERO))
        fixed.append(terms[binding[-1]].flat_rows)
        limits.append(replace(terms, radius=np.maximum(terms.radius, reached)))

    if objective == "least squares" or lengths.max() <= _ZERO:
        held = every
    elif objective == "min-max":
        held = step.goal_multipliers > np.maximum(lengths.max() - lengths, _ZERO)
        limits.append(replace(goal, radius=np.full(len(goal), lengths.max())))
    else:
        held = lengths <= _ZERO
    basis = _null_space(np.concatenate([*fixed, goal[held].flat_rows]), ties.basis, _RANK)
    if objective == "least absolute" and not held.all():
        basis, rays = _keep_directions(goal[~held], x, basis)
        limits.append(rays)
    return Best(Ties(x, basis, limits), held, binding)


def _keep_directions(goal: Terms, x: Floats, basis: Floats) -> tuple[Floats, Terms]:
    """A sum of lengths stays least while each residual only grows or shrinks along its own direction."""
    vectors, lengths = goal.at(x), goal.lengths(x)
    unit = vectors / lengths[:, None]
    lengthwise = np.einsum("tk,tkn->tn", unit, goal.rows)
    sideways = goal.rows - unit[:, :, None] * lengthwise[:, None, :]
    # Each residual may run from zero to twice the sum, which is a disc in one dimension.
    total = np.full(len(goal), lengths.sum())
    rays = Terms(lengthwise[:, None, :], ((unit * goal.offset).sum(axis=1) - total)[:, None], total)
    if not basis.size:
        return basis, rays
    # Judged against how far each direction moves the residuals at all, so that a weak plane is not taken for a tie.
    moving = _row_space(goal.flat_rows, basis)
    _, singular, right = np.linalg.svd(sideways.reshape(-1, len(x)) @ basis @ moving, full_matrices=False)
    ties = basis @ moving @ right[singular <= _DIRECTION_RANK].T
    return np.linalg.qr(np.hstack([ties, _null_space(goal.flat_rows, basis, _RANK)]))[0], rays


def _null_space(rows: Floats, basis: Floats, rank: float) -> Floats:
    """The directions within `basis` that leave `rows` unchanged."""
    if not rows.size or not basis.size:
        return basis
    if _if_independent(rows, basis) is not None:
        return basis[:, :0]
    _, singular, right = np.linalg.svd(rows @ basis, full_matrices=len(rows) < basis.shape[1])
    return basis @ right[np.count_nonzero(singular > rank * np.abs(rows).max()) :].T


def _row_space(rows: Floats, basis: Floats) -> Floats:
    """Directions in which the rows become orthonormal, so that nearly dependent planes do not trouble a solver."""
    if (directions := _if_independent(rows, basis)) is not None:
        return directions
    _, singular, right = np.linalg.svd(rows @ basis, full_matrices=False)
    keep = singular > _RANK * np.abs(rows).max()
    return right[keep].T / singular[keep]


def _if_independent(rows: Floats, basis: Floats) -> Floats | None:
    """`_row_space` without the slow singular values, if every direction plainly moves the rows."""
    try:
        directions = np.linalg.inv(np.linalg.cholesky(basis.T @ (rows.T @ rows) @ basis)).T
    except np.linalg.LinAlgError:
        return None
    return directions if np.vdot(directions, directions) * np.vdot(rows, rows) < _CONDITION**2 else None


def _exchange(start: Ties, goal: Terms, objective: Objective, stepper: Stepper) -> Step:
    """Solve with the few terms likely to bind, adding others as they are violated."""
    if objective == "least squares":
        goal = as_one_term(goal)
    batch = start.basis.shape[1] + 8
    groups = [goal, *start.limits]
    chosen = [np.ones(len(goal), bool)]
    if objective == "min-max" and len(goal) > batch + 12:
        chosen = [_likely_to_bind(goal.along(start.x, start.basis))]
    # A limit that no tied answer changes was settled by an earlier goal.
    movable = [np.abs(t.along(start.x, start.basis).rows).max(axis=(1, 2), initial=0.0) > _RANK for t in start.limits]
    for terms, can_move in zip(start.limits, movable, strict=True):
        nearness = terms.lengths(start.x) - 0.5 * terms.radius
        chosen.append(largest(np.where(can_move, nearness, 0.0), 2 * batch))
    while True:
        working = [terms[mask] for terms, mask in zip(groups, chosen, strict=True)]
        rows, basis = np.concatenate([terms.flat_rows for terms in working]), start.basis
        # The rows of a large Robust job are mostly zeros, which other directions would fill in.
        if 10 * np.count_nonzero(rows) > rows.size or _if_independent(rows, basis) is None:
            basis = basis @ _row_space(rows, basis)
        local = [terms.along(start.x, basis) for terms in working]
        step = stepper(local[0], objective == "least absolute", local[1:])
        x = start.x + basis @ step.x
        lengths = goal.lengths(x)
        excess = [lengths - lengths[chosen[0]].max()]
        excess += [(terms.lengths(x) - terms.radius) * ok for terms, ok in zip(start.limits, movable, strict=True)]
        missed = [np.where(mask, 0.0, over) for over, mask in zip(excess, chosen, strict=True)]
        if not any((over > _VIOLATION).any() for over in missed):
            break
        chosen = [mask | largest(over, batch) for mask, over in zip(chosen, missed, strict=True)]
    multipliers = [np.zeros(len(mask)) for mask in chosen]
    for full, mask, found in zip(multipliers, chosen, [step.goal_multipliers, *step.limit_multipliers], strict=True):
        full[mask] = found
    return Step(x, multipliers[0], multipliers[1:])


def as_one_term(goal: Terms) -> Terms:
    """One short vector whose length is the root of the summed squares."""
    triangle = np.asarray(np.linalg.qr(np.column_stack([goal.flat_rows, goal.offset.ravel()]), mode="r"))
    return Terms(triangle[None, :, :-1], triangle[None, :, -1], np.zeros(1))


def _likely_to_bind(goal: Terms) -> Flags:
    """The longest terms after a few rounds of Lawson's reweighted least squares, which tends to the min-max answer.

    The numbers were chosen for speed on random jobs. They cannot change the answer.
    """
    unknowns = goal.rows.shape[2]
    count, x = max(unknowns * 3 // 2 - 4, unknowns + 6), np.zeros(unknowns)
    near, share = goal, np.ones(len(goal))
    for _ in range(max(2, unknowns * 3 // 10 - 2)):
        lengths = near.lengths(x)
        share *= (lengths / (lengths.max() or 1.0)) ** 1.8
        if len(near) > 4 * count:
            kept = np.argsort(lengths)[len(near) // 4 :]
            near, share = near[kept], share[kept]
        weighted = (near.rows * share[:, None, None]).reshape(-1, unknowns)
        normal = weighted.T @ near.flat_rows
        normal.flat[:: unknowns + 1] += 1e-10 * normal.trace() + 1e-300
        x[:] = np.linalg.solve(normal, -near.offset.ravel() @ weighted)
    return largest(goal.lengths(x) + 1e-300, count)


def largest(values: Floats, count: int) -> Flags:
    """The largest of the positive values, at most `count` of them."""
    chosen = values > 0
    if np.count_nonzero(chosen) > count:
        chosen[np.argsort(-values, kind="stable")[count:]] = False
    return chosen
