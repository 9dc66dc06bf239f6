"""The best correction: within the limits if it can be, then by the objective, then the lightest."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rotorbal.balance.optimise.cone import NoSolutionError, installed_solvers
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.optimise.terms import Step, Terms, cone_step
from rotorbal.balance.optimise.tie_break import Stepper, Ties, as_one_term, largest, minimise
from rotorbal.errors import InputError, SolverError
from rotorbal.notation.phasor import Complexes, Flags, Floats

SOLVERS = ("ecos", "clarabel", "lmi")


@dataclass(frozen=True)
class Optimum:
    correction: Complexes
    limit_factor: float | None = None
    """By how much every point's limit must grow, if they cannot all be met."""
    conflicting_points: tuple[int, ...] = ()
    conflicting_planes: tuple[int, ...] = ()
    """Those whose Max weight is part of the conflict."""


@dataclass(frozen=True)
class _Scaled:
    """The problem with vibration near 1 and each plane's effect near 1, so that units cannot matter."""

    goal: Terms
    point_limits: Terms
    weight_limits: Terms
    mass: Floats
    """The mass that one unit of each unknown stands for."""
    moving: Flags
    fixed: Complexes
    """The correction of the planes that have no choice."""
    dust: float

    def correction(self, x: Floats) -> Complexes:
        count = len(self.mass)
        steps = x[:count] + 1j * x[count:]
        correction = self.fixed.copy()
        correction[self.moving] = np.where(np.abs(steps) < self.dust, 0, steps) * self.mass
        return correction


def optimise(problem: Problem, solver: str | None = None) -> Optimum:
    """Solve with the named solver, or with each installed one until an answer passes our own check."""
    if solver not in (None, *SOLVERS):
        raise InputError(f'There is no solver "{solver}". Choose one of: {", ".join(SOLVERS)}.')
    if solver == "lmi" and (problem.objective != "min-max" or problem.spread is not None or problem.counts_mass):
        raise InputError("The LMI form solves plain min-max only. Choose that objective, or another solver.")
    if problem.spread is None or problem.objective != "min-max":
        return _optimum(problem, solver)
    # Robust makes each point a large term, so a large job starts with the few points that are likely to count.
    batch, chosen = 20 + 2 * int(problem.free.sum()), problem.importance > 0
    if np.count_nonzero(chosen) > 3 * batch:
        guess = _optimum(replace(problem, spread=None), solver).correction
        for _ in range(2):  # with only that part of each point's error which the guess makes
            errors = (problem.spread @ np.append(guess, 1)).conj()[:, None, :]
            thin = errors @ problem.spread / (np.linalg.norm(errors, axis=2, keepdims=True) + 1e-300)
            guess = _optimum(replace(problem, spread=thin), solver).correction
        chosen = largest(problem.point_scores(guess), batch)
    while True:
        optimum = _optimum(replace(problem, importance=problem.importance * chosen), solver)
        scores = problem.point_scores(optimum.correction)
        missed = largest(scores - scores[chosen].max(initial=0.0), batch)
        if not missed.any():
            return optimum
        chosen |= missed


def _optimum(problem: Problem, solver: str | None) -> Optimum:
    scaled, failures = _scale(problem), []
    for choice in (0, 1) if solver is None else (solver,):
        try:
            optimum = _best(problem, scaled, partial(_step, choice))
            if problem.mass(optimum.correction) > problem.budget * (1 + LIMIT_SLACK):
                optimum = _on_budget(problem, scaled, partial(_step, choice))
            _check(problem, optimum)
        except NoSolutionError as error:
            failures.append(str(error))
        else:
            return optimum
    raise SolverError(
        f"No solver could finish this job ({'; '.join(failures)}). Look for a coefficient, Limit or Importance that "
        "is many orders of magnitude from the others, and run rotorbal doctor."
    )


def _step(choice: int | str, goal: Terms, summed: bool, limits: list[Terms], shares: Terms | None = None) -> Step:
    """Run the solver named, or the nth one installed. Exact jobs never get here, and so never load one."""
    if choice == "lmi":
        from rotorbal.balance.optimise.lmi import lmi_step

        return lmi_step(goal, limits)
    installed = installed_solvers()
    name = choice if isinstance(choice, str) else dict(enumerate(installed)).get(choice, "another solver")
    if name not in installed:
        raise NoSolutionError(f"{name} is not installed")
    return cone_step(goal, summed, limits, name, shares)


def _scale(problem: Problem) -> _Scaled:
    scored, limited = problem.importance > 0, np.isfinite(problem.limit)
    moving = problem.free & (problem.max_weight > 0)
    fixed = np.where(problem.free & ~moving, -problem.on_rotor, 0)
    vibration, seen = problem.residual(fixed), scored | limited
    size = np.abs(vibration[seen]).max(initial=0.0) or np.abs(problem.influence @ problem.on_rotor).max() or 1.0
    effect = np.abs(problem.influence[seen][:, moving]).max(axis=0, initial=0.0) / size
    # A plane that does nothing, or may carry far less than would matter, is scaled by its own weights.
    ceiling = (problem.max_weight + np.abs(problem.on_rotor))[moving]
    mass = np.minimum(np.divide(1.0, effect, out=np.full(len(effect), np.inf), where=effect > 0), 1e3 * ceiling)
    mass[np.isinf(mass)] = 1.0
    rows, offset = (problem.influence[:, moving] * (mass / size))[:, None, :], (vibration / size)[:, None]

    share = problem.importance[scored, None] / (problem.importance.max() or 1.0)
    goal_rows, goal_offset = rows[scored], offset[scored]
    if problem.spread is not None:
        spread = problem.spread[scored] / size
        goal_rows = np.concatenate([goal_rows, spread[..., :-1][..., moving] * mass], axis=1)
        goal_offset = np.concatenate([goal_offset, spread @ np.append(fixed, 1)], axis=1)
    goal = Terms.from_complex(goal_rows * share[:, :, None], goal_offset * share)
    capped = np.isfinite(ceiling)
    masses = problem.hefts[moving] * mass
    return _Scaled(
        goal=_lengths(masses / (masses.max(initial=0.0) or 1.0)) if problem.by_mass else goal,
        point_limits=Terms.from_complex(rows[limited], offset[limited], problem.limit[limited] / size),
        weight_limits=Terms.from_complex(
            np.eye(len(mass), dtype=complex)[capped, None, :],
            (problem.on_rotor[moving] / mass)[capped, None],
            (problem.max_weight[moving] / mass)[capped],
        ),
        mass=mass,
        moving=moving,
        fixed=fixed,
        dust=2e-8 if problem.counts_mass else 1e-9,  # a price on mass leaves some planes with none
    )


def _lengths(scale: Floats) -> Terms:
    """Each plane's correction, times its scale."""
    return Terms.from_complex(np.diag(scale).astype(complex)[:, None, :], np.zeros((len(scale), 1), complex))


def _best(problem: Problem, scaled: _Scaled, stepper: Stepper) -> Optimum:
    unknowns = 2 * len(scaled.mass)
    limits = [terms for terms in (scaled.point_limits, scaled.weight_limits) if len(terms)]
    whole = Ties(np.zeros(unknowns), np.eye(unknowns), limits)
    if not unknowns:
        return _marked(problem, scaled.fixed, np.abs(problem.residual(scaled.fixed)) > problem.limit, scaled.moving)
    try:
        ties = minimise(whole, scaled.goal, problem.norm, stepper).ties
        optimum = Optimum(scaled.correction(_lightest(ties, scaled, stepper)))
        _check(problem, optimum)
    except NoSolutionError:
        if not len(scaled.point_limits):
            raise
        return _nearest(problem, scaled, replace(whole, limits=[scaled.weight_limits]), stepper)
    return optimum


def _nearest(problem: Problem, scaled: _Scaled, whole: Ties, stepper: Stepper) -> Optimum:
    """Grow every limit by the least common factor that can be met, and do the best within that."""
    best = minimise(whole, _overrun(scaled.point_limits), "min-max", stepper)
    if problem.limit_use(scaled.correction(best.ties.x)) < 1 - 100 * LIMIT_SLACK:
        raise NoSolutionError("it stopped short although the limits can be met")
    ties = best.ties
    if ties.basis.size:
        with suppress(NoSolutionError):
            ties = minimise(ties, scaled.goal, problem.norm, stepper).ties
    points, planes = np.isfinite(problem.limit), scaled.moving & np.isfinite(problem.max_weight)
    points[points], planes[planes] = best.goal_binding, best.limits_binding[0]
    return _marked(problem, scaled.correction(_lightest(ties, scaled, stepper)), points, planes)


def _overrun(limits: Terms) -> Terms:
    """Terms whose longest is in proportion to the factor on the limits."""
    share = (limits.radius.min() / limits.radius)[:, None]
    return Terms(limits.rows * share[:, :, None], limits.offset * share, 0 * limits.radius)


def _on_budget(problem: Problem, scaled: _Scaled, stepper: Callable[..., Step]) -> Optimum:
    """The best once the Weight budget binds: as near to the Limits as it allows, then by the objective."""
    left = max(problem.budget - float(problem.mass(scaled.fixed)), 1e-9 * problem.budget)
    shares, limits = _lengths(problem.hefts[scaled.moving] * scaled.mass / left), scaled.point_limits
    if len(limits):
        step = stepper(_overrun(limits), False, [scaled.weight_limits], shares)
        points, planes = np.isfinite(problem.limit), scaled.moving & np.isfinite(problem.max_weight)
        points[points], planes[planes] = step.goal_multipliers > 1e-6, step.limit_multipliers[0] > 1e-6
        nearest = _marked(problem, scaled.correction(step.x), points, planes)
        if problem.limit_use(nearest.correction) > 1 - LIMIT_SLACK:
            return nearest
    goal = as_one_term(scaled.goal) if problem.norm == "least squares" else scaled.goal
    step = stepper(goal, problem.norm == "least absolute", [limits, scaled.weight_limits], shares)
    return Optimum(scaled.correction(step.x))


def _marked(problem: Problem, correction: Complexes, points: Flags, planes: Flags) -> Optimum:
    factor = float(problem.limit_use(correction))
    if factor <= 1 + LIMIT_SLACK:
        return Optimum(correction)
    return Optimum(correction, factor, tuple(np.flatnonzero(points).tolist()), tuple(np.flatnonzero(planes).tolist()))


def _lightest(ties: Ties, scaled: _Scaled, stepper: Stepper) -> Floats:
    """The least sum of squared masses: unlike the plain sum it has one minimum, so every solver finds the same."""
    if not ties.basis.size:
        return ties.x
    masses = np.diag(np.tile(scaled.mass, 2) / scaled.mass.max())
    goal = Terms(masses[None], np.zeros((1, len(masses))), np.zeros(1))
    try:
        return minimise(ties, goal, "least squares", stepper).ties.x
    except NoSolutionError:  # the tied answers leave no room, so they are as good as one point
        return ties.x


def _check(problem: Problem, optimum: Optimum) -> None:
    if problem.limit_use(optimum.correction) > (optimum.limit_factor or 1.0) * (1 + LIMIT_SLACK):
        raise NoSolutionError("its answer broke a Limit")
    if not problem.keeps_max_weights(optimum.correction):
        raise NoSolutionError("its answer broke a Max weight")
