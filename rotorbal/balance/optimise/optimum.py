"""Constrained influence-coefficient balancing, as a second-order cone program.

With vibration v, influence coefficients A and the weights u on the rotor, the correction w solves

    minimise    the largest, the root sum of squares, or the sum of  importance_i |v_i + (A w)_i|
    subject to  |v_i + (A w)_i| <= limit_i        at each point
                |u_j + w_j| <= max_weight_j       on each plane
                mass(w) <= budget

Least weight minimises mass(w) instead. If the points' limits cannot all be met, they first grow by the least common
factor that can. Of equally good corrections, the one with the least sum of squared masses is taken.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from rotorbal.balance.optimise.cone import NoSolutionError, installed_solvers
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.optimise.terms import PrimalDualSolution, Terms, solve_socp
from rotorbal.balance.optimise.tie_break import ConeSolver, SolutionSet, as_one_term, largest, minimise
from rotorbal.errors import InputError, SolverError
from rotorbal.notation.phasor import Complexes, Flags, Floats

SOLVERS = ("ecos", "clarabel", "lmi")

_ACTIVE_MULTIPLIER = 1e-6


class Optimum(NamedTuple):
    """The best correction, and the limits that conflict if it cannot keep them all."""

    correction: Complexes
    limit_factor: float | None = None
    """By how much every point's limit must grow, if they cannot all be met."""
    conflicting_points: tuple[int, ...] = ()
    conflicting_planes: tuple[int, ...] = ()
    """Those whose Max weight is part of the conflict."""


class _ScaledProblem(NamedTuple):
    """The problem with vibration near 1 and each plane's effect near 1, so that units cannot matter."""

    goal: Terms
    point_limits: Terms
    weight_limits: Terms
    mass_scale: Floats
    """The mass that one unit of each unknown stands for."""
    variable_planes: Flags
    fixed_correction: Complexes
    """The correction of the planes that have no choice."""
    zero_tolerance: float
    """A scaled weight below this is the solver's noise."""

    def correction(self, x: Floats) -> Complexes:
        """The correction of every plane, from the scaled unknowns."""
        count = len(self.mass_scale)
        weights = x[:count] + 1j * x[count:]
        weights[np.abs(weights) < self.zero_tolerance] = 0
        correction = self.fixed_correction.copy()
        correction[self.variable_planes] = weights * self.mass_scale
        return correction


def optimise(problem: Problem, solver: str | None = None) -> Optimum:
    """Solve with the named solver, or with each installed one until an answer passes our own check."""
    if solver not in (None, *SOLVERS):
        raise InputError(f'There is no solver "{solver}". Choose one of: {", ".join(SOLVERS)}.')
    if solver == "lmi" and (
        problem.objective != "min-max" or problem.covariance_root is not None or problem.counts_mass
    ):
        raise InputError("The LMI form solves plain min-max only. Choose that objective, or another solver.")
    if problem.covariance_root is None or problem.objective != "min-max":
        return _solve_with_fallback(problem, solver)
    return _robust_min_max(problem, problem.covariance_root, solver)


def _robust_min_max(problem: Problem, covariance_root: Complexes, solver: str | None) -> Optimum:
    """Robust min-max by constraint generation over the points, since each point is a large cone."""
    batch = 20 + 2 * int(problem.free.sum())
    working_set = problem.importance > 0
    if np.count_nonzero(working_set) > 3 * batch:
        guess = _rank_one_guess(problem, covariance_root, solver)
        working_set = largest(problem.point_scores(guess), batch)
    while True:
        optimum = _solve_with_fallback(problem._replace(importance=problem.importance * working_set), solver)
        scores = problem.point_scores(optimum.correction)
        violated = largest(scores - scores[working_set].max(initial=0.0), batch)
        if not violated.any():
            return optimum
        working_set |= violated


def _rank_one_guess(problem: Problem, covariance_root: Complexes, solver: str | None) -> Complexes:
    """A cheap robust correction, with each point's error projected on the direction that the last guess gives it."""
    guess = _solve_with_fallback(problem._replace(covariance_root=None), solver).correction
    for _ in range(2):
        errors = (covariance_root @ np.append(guess, 1)).conj()[:, None, :]
        error_norms = np.linalg.norm(errors, axis=2, keepdims=True) + 1e-300
        projected = errors @ covariance_root / error_norms
        guess = _solve_with_fallback(problem._replace(covariance_root=projected), solver).correction
    return guess


def _solve_with_fallback(problem: Problem, solver: str | None) -> Optimum:
    """The first optimum that keeps the limits, from the named solver or else from the first two installed."""
    scaled = _scale(problem)
    choices: tuple[int | str, ...] = (0, 1) if solver is None else (solver,)
    failures = []
    for choice in choices:
        solve = partial(_run_solver, choice)
        try:
            optimum = _solve_without_budget(problem, scaled, solve)
            if not problem.within_budget(problem.mass(optimum.correction)):
                optimum = _solve_on_budget(problem, scaled, solve)
                _check_limits(problem, optimum)
        except NoSolutionError as error:
            failures.append(str(error))
        else:
            return optimum
    raise SolverError(
        f"No solver could finish this job ({'; '.join(failures)}). Look for a coefficient, Limit or Importance that "
        "is many orders of magnitude from the others, and run rotorbal doctor."
    )


def _run_solver(
    choice: int | str, goal: Terms, summed: bool, limits: list[Terms], shares: Terms | None = None
) -> PrimalDualSolution:
    """Run the solver named, or the nth one installed. Exact jobs never get here, and so never load one."""
    if choice == "lmi":
        from rotorbal.balance.optimise.lmi import solve_lmi

        return solve_lmi(goal, limits)
    installed = installed_solvers()
    if isinstance(choice, str):
        name = choice
    elif choice < len(installed):
        name = installed[choice]
    else:
        name = "another solver"
    if name not in installed:
        raise NoSolutionError(f"{name} is not installed")
    return solve_socp(goal, summed, limits, name, shares)


def _scale(problem: Problem) -> _ScaledProblem:
    """Equilibrate the problem, and write its goal and its limits as real terms."""
    scored = problem.importance > 0
    limited = np.isfinite(problem.limit)
    relevant = scored | limited
    variable = problem.free & (problem.max_weight > 0)
    # A Max weight of zero leaves no choice: whatever is on that plane comes off.
    fixed = np.where(problem.free & ~variable, -problem.on_rotor, 0)
    vibration = problem.residual(fixed)

    vibration_scale = np.maximum(np.abs(vibration), problem.forced_vibration)[relevant].max(initial=0.0)
    if not vibration_scale:
        vibration_scale = np.abs(problem.influence @ problem.on_rotor).max() or 1.0
    effect = np.abs(problem.influence[relevant][:, variable]).max(axis=0, initial=0.0) / vibration_scale
    mass_for_unit_effect = np.divide(1.0, effect, out=np.full(len(effect), np.inf), where=effect > 0)
    # A plane that does nothing, or may carry far less than would matter, is scaled by its own weights.
    largest_correction = (problem.max_weight + np.abs(problem.on_rotor))[variable]
    mass_scale = np.minimum(mass_for_unit_effect, 1e3 * largest_correction)
    mass_scale[np.isinf(mass_scale)] = 1.0
    rows = (problem.influence[:, variable] * (mass_scale / vibration_scale))[:, None, :]
    offset = (vibration / vibration_scale)[:, None]

    if problem.by_mass:
        masses = problem.free_mass_per_unit[variable] * mass_scale
        goal = _plane_terms(masses / (masses.max(initial=0.0) or 1.0))
    else:
        goal_rows = rows[scored]
        goal_offset = offset[scored]
        if problem.covariance_root is not None:
            covariance_root = problem.covariance_root[scored] / vibration_scale
            error_rows = covariance_root[..., :-1][..., variable] * mass_scale
            error_offset = covariance_root @ np.append(fixed, 1)
            goal_rows = np.concatenate([goal_rows, error_rows], axis=1)
            goal_offset = np.concatenate([goal_offset, error_offset], axis=1)
        importance = problem.importance[scored, None] / (problem.importance.max() or 1.0)
        goal = Terms.from_complex(goal_rows * importance[:, :, None], goal_offset * importance)

    capped = np.isfinite(largest_correction)
    return _ScaledProblem(
        goal=goal,
        point_limits=Terms.from_complex(rows[limited], offset[limited], problem.limit[limited] / vibration_scale),
        weight_limits=Terms.from_complex(
            np.eye(len(mass_scale), dtype=complex)[capped, None, :],
            (problem.on_rotor[variable] / mass_scale)[capped, None],
            (problem.max_weight[variable] / mass_scale)[capped],
        ),
        mass_scale=mass_scale,
        variable_planes=variable,
        fixed_correction=fixed,
        zero_tolerance=2e-8 if problem.counts_mass else 1e-9,  # a price on mass leaves some planes with none
    )


def _plane_terms(scale: Floats) -> Terms:
    """One term for each plane: its correction, times its scale."""
    rows = np.diag(scale).astype(complex)[:, None, :]
    return Terms.from_complex(rows, np.zeros((len(scale), 1), complex))


def _solve_without_budget(problem: Problem, scaled: _ScaledProblem, solve: ConeSolver) -> Optimum:
    """The checked optimum within the Limits and Max weights, or the nearest to the Limits if there is none."""
    unknowns = 2 * len(scaled.mass_scale)
    if not unknowns:
        over_limit = np.abs(problem.residual(scaled.fixed_correction)) > problem.limit
        return _with_conflict(problem, scaled.fixed_correction, over_limit, scaled.variable_planes)
    limits = [terms for terms in (scaled.point_limits, scaled.weight_limits) if len(terms)]
    feasible = SolutionSet(np.zeros(unknowns), np.eye(unknowns), limits)
    try:
        solutions = minimise(feasible, scaled.goal, problem.norm, solve).solutions
        optimum = Optimum(scaled.correction(_lightest(solutions, scaled, solve)))
        _check_limits(problem, optimum)
    except NoSolutionError:
        if not len(scaled.point_limits):
            raise
        return _solve_relaxed(problem, scaled, feasible._replace(limits=[scaled.weight_limits]), solve)
    return optimum


def _solve_relaxed(problem: Problem, scaled: _ScaledProblem, feasible: SolutionSet, solve: ConeSolver) -> Optimum:
    """Grow every point's limit by the least common factor that can be met, and minimise the goal within that."""
    nearest = minimise(feasible, _limit_factor_goal(scaled.point_limits), "min-max", solve)
    solutions = nearest.solutions
    if problem.limit_use(scaled.correction(solutions.x)) < 1 - 100 * LIMIT_SLACK:
        raise NoSolutionError("it stopped short although the limits can be met")
    if solutions.basis.size:
        with suppress(NoSolutionError):
            solutions = minimise(solutions, scaled.goal, problem.norm, solve).solutions
    correction = scaled.correction(_lightest(solutions, scaled, solve))
    points, planes = _active_points_and_planes(problem, scaled, nearest.active_goal, nearest.active_limits[0])
    optimum = _with_conflict(problem, correction, points, planes)
    _check_limits(problem, optimum)
    return optimum


def _limit_factor_goal(limits: Terms) -> Terms:
    """Terms whose largest norm is in proportion to the factor by which the limits are exceeded."""
    weights = (limits.radius.min() / limits.radius)[:, None]
    return Terms(limits.rows * weights[:, :, None], limits.offset * weights, np.zeros(len(limits)))


def _solve_on_budget(problem: Problem, scaled: _ScaledProblem, solve: Callable[..., PrimalDualSolution]) -> Optimum:
    """The optimum once the Weight budget is active: as near to the Limits as it allows, then by the objective."""
    budget_left = max(problem.budget - float(problem.mass(scaled.fixed_correction)), 1e-9 * problem.budget)
    shares = _plane_terms(problem.free_mass_per_unit[scaled.variable_planes] * scaled.mass_scale / budget_left)
    if len(scaled.point_limits):
        solution = solve(_limit_factor_goal(scaled.point_limits), False, [scaled.weight_limits], shares)
        active_limits = solution.goal_multipliers > _ACTIVE_MULTIPLIER
        active_max_weights = solution.limit_multipliers[0] > _ACTIVE_MULTIPLIER
        points, planes = _active_points_and_planes(problem, scaled, active_limits, active_max_weights)
        nearest = _with_conflict(problem, scaled.correction(solution.x), points, planes)
        if problem.limit_use(nearest.correction) > 1 - LIMIT_SLACK:
            return nearest
    goal = scaled.goal
    if problem.norm == "least squares":
        goal = as_one_term(goal)
    solution = solve(goal, problem.norm == "least absolute", [scaled.point_limits, scaled.weight_limits], shares)
    return Optimum(scaled.correction(solution.x))


def _active_points_and_planes(
    problem: Problem, scaled: _ScaledProblem, active_limits: Flags, active_max_weights: Flags
) -> tuple[Flags, Flags]:
    """Masks over all the points and planes, from masks over those that have a Limit or a Max weight."""
    points = np.isfinite(problem.limit)
    points[points] = active_limits
    planes = scaled.variable_planes & np.isfinite(problem.max_weight)
    planes[planes] = active_max_weights
    return points, planes


def _with_conflict(problem: Problem, correction: Complexes, points: Flags, planes: Flags) -> Optimum:
    """The correction as an Optimum, with these points and planes as the conflict if it exceeds a Limit."""
    if problem.within_limits(correction):
        return Optimum(correction)
    return Optimum(
        correction,
        limit_factor=float(problem.limit_use(correction)),
        conflicting_points=tuple(np.flatnonzero(points).tolist()),
        conflicting_planes=tuple(np.flatnonzero(planes).tolist()),
    )


def _lightest(solutions: SolutionSet, scaled: _ScaledProblem, solve: ConeSolver) -> Floats:
    """The solution with the least sum of squared masses. Unlike the plain sum's, it is unique, so solvers agree."""
    if not solutions.basis.size:
        return solutions.x
    masses = np.diag(np.tile(scaled.mass_scale, 2) / scaled.mass_scale.max())
    goal = Terms(masses[None], np.zeros((1, len(masses))), np.zeros(1))
    try:
        return minimise(solutions, goal, "least squares", solve).solutions.x
    except NoSolutionError:  # the set has no interior, so it is as good as one point
        return solutions.x


def _check_limits(problem: Problem, optimum: Optimum) -> None:
    """Raise NoSolutionError if a solver's answer breaks a limit that it should keep."""
    if problem.limit_use(optimum.correction) > (optimum.limit_factor or 1.0) * (1 + LIMIT_SLACK):
        raise NoSolutionError("its answer broke a Limit")
    if not problem.keeps_max_weights(optimum.correction):
        raise NoSolutionError("its answer broke a Max weight")
