"""The convex relaxation: a second-order cone program, solved by constraint generation.

Some planes are settled, and the others may lie anywhere within their polygons. In scaled units, it is

    minimise    objective(x) + PENALTY * slack
    subject to  |residual(x)| <= limit + slack             at each point
                |x + on_rotor| <= max_weight + slack       on each plane that is not settled
                along(x, normal) <= support + slack        for each side of their polygons
                mass(x) <= budget * (1 + slack),  slack >= 0

The slack makes it always feasible. The settled planes enter only through the constraints' constant terms, so the dual
solution gives a lower bound that is affine in them and holds for all their values: a Benders cut.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.polygon import COMPASS, Polygon
from rotorbal.balance.optimise.cone import NoSolutionError, installed_solvers, solve_cones
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.optimise.terms import Terms
from rotorbal.balance.optimise.tie_break import as_one_term
from rotorbal.notation.phasor import Complexes, Flags, Floats

_PENALTY = 1e4
_MARGIN = 1e-7
"""Added to a bound, so that one which can only just be met leaves the solver some room."""
_VIOLATION = 1e-9
"""A constraint that was left out is added if it is broken by more than this."""


@dataclass(frozen=True)
class BendersCut:
    """No answer whose settled planes hold `correction` scores less than `level + along(correction, slope).sum()`."""

    level: float
    slope: Complexes

    def at(self, correction: Complexes) -> Floats:
        return self.level + (correction @ self.slope.conj()).real


@dataclass(frozen=True)
class RelaxedSolution:
    correction: Complexes
    cut: BendersCut
    slack: float
    """By how much it passes the limits, in the scaled problem."""

    @property
    def bound(self) -> float:
        """The lower bound on the objective, with the settled planes as they are."""
        return max(float(self.cut.at(self.correction)), 0.0)


@dataclass(frozen=True)
class HalfPlanes:
    """The constraints `rows @ x <= support`."""

    rows: Floats
    support: Floats
    axis_aligned: Flags
    """These sides are never left out of a program, so that it is bounded."""


class _ConeSolution(NamedTuple):
    """A solution in scaled units. The dual objective is `dual_level + dual_slope @ x`, in the settled part of x."""

    x: Floats
    slack: float
    dual_level: float
    dual_slope: Floats


class _WorkingSet(NamedTuple):
    """Which terms of the objective, which Limits and which sides are in a program."""

    goal: Flags
    limits: Flags
    sides: Flags


def objective_scale(problem: Problem) -> float:
    """A size typical of the objective, against which small differences are judged."""
    forced_score = float(problem.score(problem.forced_correction))
    if problem.by_mass:
        largest_coefficient = np.abs(problem.influence).max() or 1.0
        return max(float(np.abs(problem.vibration).max() / largest_coefficient), forced_score) or 1.0
    present_score = float(problem.score(np.zeros_like(problem.on_rotor)))
    return max(present_score, forced_score) or float(problem.score(-problem.on_rotor)) or 1.0


class Relaxation:
    """The unknowns x are the real parts, then the imaginary parts, of each plane's correction over its `mass_scale`."""

    def __init__(
        self,
        problem: Problem,
        polygons: Mapping[int, Polygon],
        effort: Effort,
        slopes: Mapping[int, Complexes],
        limits_grown: bool = False,
    ) -> None:
        """`slopes` are the `mass_slopes` of the rings that take any mass."""
        self.problem = problem
        self.polygons = polygons
        self.effort = effort
        self.slopes = slopes
        self.objective_scale = objective_scale(problem)
        # Limits grown until they can just be met leave a sliver, whose length is the root of their own tolerance.
        relative_accuracy = LIMIT_SLACK**0.5 if limits_grown else LIMIT_SLACK
        self.accuracy = self.objective_scale * relative_accuracy

        scored = problem.importance > 0
        limited = np.isfinite(problem.limit)
        capped = np.isfinite(problem.max_weight)
        amplitudes = np.maximum(np.abs(problem.vibration), problem.forced_vibration)
        self.vibration_scale = float(amplitudes[scored | limited].max()) or self.objective_scale
        self.mass_scale = self._mass_scale(scored | limited)
        self.plane_rows = np.eye(len(self.mass_scale), dtype=complex)[:, None, :]
        """For each plane, the term that picks out its own correction."""

        self.goal = self._goal(scored)
        self.limits = Terms.from_complex(
            (problem.influence * self.mass_scale / self.vibration_scale)[limited, None],
            (problem.vibration / self.vibration_scale)[limited, None],
            problem.limit[limited] * (1 + _MARGIN) / self.vibration_scale,
        )
        self.max_weights = Terms.from_complex(
            self.plane_rows[capped],
            (problem.on_rotor / self.mass_scale)[capped, None],
            (problem.max_weight / self.mass_scale)[capped],
        )
        self.sides = self._half_planes(polygons)

    def unknowns(self, correction: Complexes) -> Floats:
        """The x of a correction."""
        return np.concatenate([correction.real, correction.imag]) / np.tile(self.mass_scale, 2)

    def unsettled(self, settled: Collection[int]) -> Flags:
        """The free planes other than these."""
        planes = self.problem.free.copy()
        planes[list(settled)] = False
        return planes

    def solve(
        self,
        guess: Complexes,
        settled: Collection[int],
        price: Floats | None = None,
        polygons: Mapping[int, Polygon] | None = None,
        spent: float = 0.0,
    ) -> RelaxedSolution | None:
        """The optimum with the settled planes as in `guess`, or None if the solvers fail.

        `price` adds so much to the objective for each unit of a plane's mass; the cut is then not valid.
        `polygons` replace those of the same planes.
        `spent` comes off the budget, for mass that the settled vectors do not show.
        """
        sides = self.sides
        if polygons:
            sides = self._half_planes({**self.polygons, **polygons})
        solution = self._generate_constraints(_ConeProgram(self, guess, settled, sides, price=price, spent=spent))
        if solution is None:
            return None
        correction = np.where(self.unsettled(settled), _as_complex(solution.x) * self.mass_scale, guess)
        cut = BendersCut(
            level=solution.dual_level * self.objective_scale,
            slope=_as_complex(solution.dual_slope) * self.objective_scale / self.mass_scale,
        )
        return RelaxedSolution(correction, cut, max(solution.slack, 0.0))

    def bounding_octagon(self, guess: Complexes, settled: Collection[int], plane: int, max_score: float) -> Floats:
        """Bound tightening: how far the plane can go along each of the COMPASS, in answers up to `max_score`."""
        support = self.polygons[plane].support[: len(COMPASS)].copy()
        max_objective = max_score / self.objective_scale + _MARGIN
        for side, direction in enumerate(COMPASS):
            if not self.effort.left:
                break
            cost = -self.unknowns(self.plane_rows[plane, 0] * direction * self.mass_scale)
            program = _ConeProgram(self, guess, settled, self.sides, linear_cost=cost, max_objective=max_objective)
            solution = self._generate_constraints(program)
            if solution is not None:
                farthest = _MARGIN - solution.dual_level - solution.dual_slope @ program.x
                support[side] = min(support[side], farthest * self.mass_scale[plane])
        return support

    def _generate_constraints(self, program: "_ConeProgram") -> _ConeSolution | None:
        """Solve with the constraints likely to bind, adding the most violated of the others until none is."""
        batch = int(program.unsettled_columns.sum()) + 16
        goal_lengths, limit_excess, side_excess = program.excess(program.x, 0.0)
        working = _WorkingSet(
            goal=_largest(goal_lengths, 2 * batch),
            limits=_largest(limit_excess, 2 * batch),
            sides=_largest(side_excess, batch // 2) | program.sides.axis_aligned,
        )
        if self.problem.objective != "min-max":  # a sum needs all its terms
            working.goal[:] = True
        while True:
            solution = program.solve(working)
            if solution is None:
                return None
            goal_lengths, limit_excess, side_excess = program.excess(solution.x, solution.slack)
            goal_excess = goal_lengths - max(goal_lengths[working.goal].max(), program.max_objective or 0.0)
            converged = True
            for included, excess in zip(working, (goal_excess, limit_excess, side_excess), strict=True):
                violated = ~included & (excess > _VIOLATION)
                if violated.any():
                    included |= violated & _largest(np.where(violated, excess, -np.inf), batch)
                    converged = False
            if converged:
                return solution

    def _mass_scale(self, points: Flags) -> Floats:
        """For each plane, the mass that would cause all the vibration, but at most ten times what it can take."""
        problem = self.problem
        sensitivity = np.abs(problem.influence[points]).max(axis=0) / self.vibration_scale
        largest = problem.max_weight + np.abs(problem.on_rotor)
        for plane, polygon in self.polygons.items():
            largest[plane] = min(largest[plane], polygon.radius)
        scale = np.minimum(1 / np.maximum(sensitivity, 1e-300), np.where(largest > 0, 10 * largest, np.inf))
        return np.where(scale < 1e299, scale, 1.0)

    def _goal(self, scored: Flags) -> Terms:
        """The scaled terms whose lengths make up the objective."""
        problem = self.problem
        if problem.by_mass:
            mass_per_x = problem.free_mass_per_unit * self.mass_scale / self.objective_scale
            masses = self.plane_rows * mass_per_x[:, None, None]
            return Terms.from_complex(masses.astype(complex), np.zeros((len(masses), 1), complex))
        rows = np.column_stack([problem.influence, problem.vibration])[:, None, :]
        if problem.covariance_root is not None:
            rows = np.concatenate([rows, problem.covariance_root], axis=1)
        weighted = rows[scored] * problem.importance[scored, None, None]
        scaled = weighted * np.append(self.mass_scale, 1) / self.objective_scale
        goal = Terms.from_complex(scaled[..., :-1], scaled[..., -1])
        if problem.objective == "least squares":
            return as_one_term(goal)
        return goal

    def _half_planes(self, polygons: Mapping[int, Polygon]) -> HalfPlanes:
        """The sides of all the polygons, as constraints on x."""
        rows = [np.zeros((0, len(self.mass_scale)), complex)]
        support = [np.zeros(0)]
        axis_aligned = [np.zeros(0, bool)]
        for plane, polygon in polygons.items():
            rows.append(polygon.normals[:, None] * self.plane_rows[plane])
            support.append(polygon.support / self.mass_scale[plane])
            axis_aligned.append(np.isin(polygon.normals, COMPASS[::2]))
        normals = np.concatenate(rows)
        real_rows = np.hstack([normals.real, normals.imag])
        return HalfPlanes(real_rows, np.concatenate(support), np.concatenate(axis_aligned))


class _ConeProgram:
    """One cone program. Its columns are x, the slack, the goal's lengths, then the lengths of the priced planes.

    With a `linear_cost` on x it minimises that instead, and holds the objective to `max_objective`.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        guess: Complexes,
        settled: Collection[int],
        sides: HalfPlanes,
        price: Floats | None = None,
        linear_cost: Floats | None = None,
        max_objective: float | None = None,
        spent: float = 0.0,
    ) -> None:
        problem = relaxation.problem
        unsettled = relaxation.unsettled(settled)
        self.relaxation = relaxation
        self.linear_cost = linear_cost
        self.max_objective = max_objective
        self.spent = spent
        self.x = relaxation.unknowns(guess)
        self.unsettled_columns = np.tile(unsettled, 2)
        relevant = sides.rows[:, self.unsettled_columns].any(axis=1)
        self.sides = HalfPlanes(sides.rows[relevant], sides.support[relevant], sides.axis_aligned[relevant])
        self.max_weights = relaxation.max_weights[unsettled[np.isfinite(problem.max_weight)]]
        prices = np.zeros(len(unsettled))
        if price is not None:
            prices = np.where(unsettled, price * relaxation.mass_scale / relaxation.objective_scale, 0.0)
        # A budget needs the length of every plane, whether or not it has a price.
        priced = (prices > 0) | (problem.budget < np.inf)
        self.prices = prices[priced]
        self.priced = Terms.from_complex(relaxation.plane_rows[priced], np.zeros((len(self.prices), 1), complex))

    def excess(self, x: Floats, slack: float) -> tuple[Floats, Floats, Floats]:
        """The goal's lengths, then by how much each Limit and each side is passed."""
        limits = self.relaxation.limits
        return (
            self.relaxation.goal.lengths(x),
            limits.lengths(x) - limits.radius - slack,
            self.sides.rows @ x - self.sides.support - slack,
        )

    def solve(self, working: _WorkingSet) -> _ConeSolution | None:
        """The optimum under the working set alone, from the first solver that finds it."""
        cost, rows, offset, cone_sizes, linear_count = self._standard_form(working)
        x_count = len(self.x)
        unsettled_count = self.unsettled_columns.sum()
        variables = np.concatenate([self.unsettled_columns, np.ones(len(cost) - x_count, bool)])
        settled_x = np.where(self.unsettled_columns, 0.0, self.x)
        settled_offset = offset + rows[:, :x_count] @ settled_x
        self.relaxation.effort.spend(700 + len(rows) * (9 + 0.8 * unsettled_count + 0.02 * len(cost)))
        for solver in installed_solvers():
            try:
                primal, dual = solve_cones(
                    cost[variables], rows[:, variables], settled_offset, cone_sizes, solver, linear_count
                )
            except NoSolutionError:
                continue
            x = settled_x.copy()
            x[self.unsettled_columns] = primal[:unsettled_count]
            return _ConeSolution(
                x,
                slack=float(primal[unsettled_count]),
                dual_level=float(-dual @ offset),
                dual_slope=np.where(self.unsettled_columns, 0.0, -dual @ rows[:, :x_count]),
            )
        return None

    def _standard_form(self, working: _WorkingSet) -> tuple[Floats, Floats, Floats, list[int], int]:
        """The cost, rows, offset, sizes of the cones and number of linear rows, as `solve_cones` takes them."""
        relaxation = self.relaxation
        problem = relaxation.problem
        goal = relaxation.goal[working.goal]
        length_count = len(goal) if problem.norm == "least absolute" else 1
        x_count = len(self.x)
        slack_column = x_count
        goal_column = slack_column + 1
        priced_column = goal_column + length_count
        objective = np.concatenate([np.zeros(x_count), [_PENALTY], np.ones(length_count), self.prices])
        width = len(objective)

        # The linear rows. The first keeps the slack from being negative.
        side_rows = np.zeros((1 + working.sides.sum(), width))
        side_rows[:, slack_column] = 1.0
        side_rows[1:, :x_count] = -self.sides.rows[working.sides]
        blocks = [side_rows]
        offsets = [np.zeros(1), self.sides.support[working.sides]]
        mass_per_x = problem.free_mass_per_unit * relaxation.mass_scale
        if problem.by_mass:
            hole_rows = self._mass_in_holes(width, goal_column, mass_per_x / relaxation.objective_scale)
            blocks.append(hole_rows)
            offsets.append(np.zeros(len(hole_rows)))
        if problem.budget < np.inf:
            budget_row = np.zeros((1, width))
            budget_row[0, slack_column] = 1.0
            budget_row[0, priced_column:] = -mass_per_x / problem.budget
            hole_rows = self._mass_in_holes(width, priced_column, np.ones(len(mass_per_x)))
            blocks += [budget_row, hole_rows]
            offsets += [np.array([1 - self.spent / problem.budget]), np.zeros(len(hole_rows))]
        cost = objective
        if self.linear_cost is not None:
            blocks.append(-objective[None, :])
            offsets.append(np.array([self.max_objective]))
            cost = np.pad(self.linear_cost, (0, width - x_count))
        linear_count = sum(map(len, blocks))

        # The cones. Each term's length is at most its radius plus the variable in its column.
        cone_sizes = []
        for terms, column in (
            (goal, goal_column + np.arange(length_count)),
            (relaxation.limits[working.limits], slack_column),
            (self.max_weights, slack_column),
            (self.priced, priced_column + np.arange(len(self.priced))),
        ):
            cone_size = terms.offset.shape[1] + 1
            block = np.zeros((len(terms), cone_size, width))
            block[:, 1:, :x_count] = terms.rows
            block[np.arange(len(terms)), 0, column] = 1.0
            blocks.append(block.reshape(-1, width))
            offsets.append(np.column_stack([terms.radius, terms.offset]).ravel())
            cone_sizes += [cone_size] * len(terms)
        return cost, np.concatenate(blocks), np.concatenate(offsets), cone_sizes, linear_count

    def _mass_in_holes(self, width: int, first_column: int, scale: Floats) -> Floats:
        """Rows that hold each plane's length, in the columns from `first_column`, to the mass that its holes need."""
        plane_count = len(scale)
        blocks = [np.zeros((0, width))]
        for plane, slopes in self.relaxation.slopes.items():
            block = np.zeros((len(slopes), width))
            block[:, plane] = -scale[plane] * slopes.real
            block[:, plane_count + plane] = -scale[plane] * slopes.imag
            block[:, first_column + plane] = 1.0
            blocks.append(block)
        return np.concatenate(blocks)


def _as_complex(x: Floats) -> Complexes:
    half = len(x) // 2
    return x[:half] + 1j * x[half:]


def _largest(values: Floats, count: int) -> Flags:
    """A mask of the `count` largest values."""
    chosen = np.zeros(len(values), bool)
    chosen[np.argsort(-values, kind="stable")[:count]] = True
    return chosen
