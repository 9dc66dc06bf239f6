"""The convex problem left when some planes are settled and the rest may lie anywhere within their outlines.

Its limits may be broken at a steep price, so it always has an answer, and its dual always gives a true bound.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.outline import COMPASS, Outline
from rotorbal.balance.optimise.cone import NoSolutionError, installed_solvers, solve_cones
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.optimise.terms import Terms
from rotorbal.balance.optimise.tie_break import as_one_term
from rotorbal.notation.phasor import Complexes, Flags, Floats

_PENALTY = 1e4
_MARGIN = 1e-7
"""Added to each Limit, so that one which can only just be met leaves the solver some room."""
_VIOLATION = 1e-9


@dataclass(frozen=True)
class LowerBound:
    """No answer whose settled planes hold `correction` scores less than `level + along(correction, slope).sum()`."""

    level: float
    slope: Complexes

    def at(self, correction: Complexes) -> Floats:
        return self.level + (correction @ self.slope.conj()).real


@dataclass(frozen=True)
class Relaxed:
    correction: Complexes
    lower_bound: LowerBound
    slack: float
    """By how much it passes the limits, in the scaled problem."""

    @property
    def bound(self) -> float:
        return max(float(self.lower_bound.at(self.correction)), 0.0)


@dataclass(frozen=True)
class HalfPlanes:
    """Half-planes: `rows @ x` is at most `reach`."""

    rows: Floats
    reach: Floats
    compass: Flags


def objective_size(problem: Problem) -> float:
    """A size typical of the objective, against which small differences are judged."""
    if problem.by_mass:
        return float(np.abs(problem.vibration).max() / (np.abs(problem.influence).max() or 1.0)) or 1.0
    return float(problem.score(np.zeros_like(problem.on_rotor)) or problem.score(-problem.on_rotor) or 1.0)


class Relaxation:
    """The unknowns x are the real parts, then the imaginary parts, of each plane's correction over its `mass`."""

    def __init__(
        self,
        problem: Problem,
        outlines: Mapping[int, Outline],
        effort: Effort,
        slopes: Mapping[int, Complexes],
        grown: bool = False,
    ) -> None:
        """`slopes` are the `mass_slopes` of the rings that take any mass."""
        self.problem, self.outlines, self.effort, self.slopes = problem, outlines, effort, slopes
        self.size = objective_size(problem)
        # Limits grown until they can just be met leave a sliver, whose length is the root of their own tolerance.
        self.accuracy = self.size * (LIMIT_SLACK**0.5 if grown else LIMIT_SLACK)
        scored, limited, capped = problem.importance > 0, np.isfinite(problem.limit), np.isfinite(problem.max_weight)
        self.vibration = float(np.abs(problem.vibration[scored | limited]).max()) or self.size
        effect = np.abs(problem.influence[scored | limited]).max(axis=0) / self.vibration
        reach = problem.max_weight + np.abs(problem.on_rotor)
        reach[list(outlines)] = np.minimum(reach[list(outlines)], [shape.radius for shape in outlines.values()])
        mass = np.minimum(1 / np.maximum(effect, 1e-300), np.where(reach > 0, 10 * reach, np.inf))
        self.mass: Floats = np.where(mass < 1e299, mass, 1.0)
        self._planes = np.eye(len(mass), dtype=complex)[:, None, :]
        self.goal = self._goal(scored)
        self.limits = Terms.from_complex(
            (problem.influence * self.mass / self.vibration)[limited, None],
            (problem.vibration / self.vibration)[limited, None],
            problem.limit[limited] * (1 + _MARGIN) / self.vibration,
        )
        self.max_weights = Terms.from_complex(
            self._planes[capped], (problem.on_rotor / self.mass)[capped, None], (problem.max_weight / self.mass)[capped]
        )
        self.sides = self._sides(outlines)

    def unknowns(self, correction: Complexes) -> Floats:
        return np.concatenate([correction.real, correction.imag]) / np.tile(self.mass, 2)

    def solve(
        self,
        guess: Complexes,
        settled: Collection[int],
        price: Floats | None = None,
        outlines: Mapping[int, Outline] | None = None,
        spent: float = 0.0,
    ) -> Relaxed | None:
        """The best with the settled planes as in `guess`, or None if the solvers fail.

        `price` adds so much to the objective for each unit of a plane's mass; the lower bound then fails.
        `spent` comes off the budget, for mass that the settled vectors do not show.
        """
        sides = self._sides({**self.outlines, **outlines}) if outlines else self.sides
        answer = self._exchange(_Program(self, guess, settled, sides, price=price, spent=spent))
        if answer is None:
            return None
        x, slack, level, slope = answer
        correction = np.where(self._moving(settled), _as_complex(x) * self.mass, guess)
        return Relaxed(
            correction, LowerBound(level * self.size, _as_complex(slope) * self.size / self.mass), max(slack, 0.0)
        )

    def extent(self, guess: Complexes, settled: Collection[int], plane: int, level: float) -> Floats:
        """How far the plane can go in each direction of the compass in any answer that scores `level` or less."""
        reach = self.outlines[plane].reach[: len(COMPASS)].copy()
        for n, direction in enumerate(COMPASS):
            push = -self.unknowns(self._planes[plane, 0] * direction * self.mass)
            program = _Program(self, guess, settled, self.sides, push=push, level=level / self.size + 1e-7)
            if self.effort.left and (answer := self._exchange(program)) is not None:
                reach[n] = min(reach[n], (1e-7 - answer[2] - answer[3] @ program.x) * self.mass[plane])
        return reach

    def _moving(self, settled: Collection[int]) -> Flags:
        moving = self.problem.free.copy()
        moving[list(settled)] = False
        return moving

    def _exchange(self, program: "_Program") -> tuple[Floats, float, float, Floats] | None:
        """Solve with the terms likely to bind, adding others as they are violated."""
        batch = int(program.columns.sum()) + 16
        chosen = [_largest(excess, 2 * batch) for excess in program.excess(program.x, 0.0)]
        chosen[0] |= self.problem.objective != "min-max"
        chosen[2] = _largest(program.excess(program.x, 0.0)[2], batch // 2) | program.sides.compass
        while True:
            answer = program.solve(chosen)
            if answer is None:
                return None
            excess = program.excess(answer[0], answer[1])
            excess[0] -= max(excess[0][chosen[0]].max(), program.level or 0.0)
            missed = [~mask & (over > _VIOLATION) for mask, over in zip(chosen, excess, strict=True)]
            if not any(mask.any() for mask in missed):
                return answer
            for mask, new, over in zip(chosen, missed, excess, strict=True):
                mask |= new & _largest(np.where(new, over, -np.inf), batch)

    def _goal(self, scored: Flags) -> Terms:
        problem = self.problem
        if problem.by_mass:
            masses = self._planes * (problem.hefts * self.mass / self.size)[:, None, None]
            return Terms.from_complex(masses.astype(complex), np.zeros((len(masses), 1), complex))
        rows = np.column_stack([problem.influence, problem.vibration])[:, None, :]
        if problem.spread is not None:
            rows = np.concatenate([rows, problem.spread], axis=1)
        rows = rows[scored] * problem.importance[scored, None, None] * np.append(self.mass, 1) / self.size
        goal = Terms.from_complex(rows[..., :-1], rows[..., -1])
        return as_one_term(goal) if problem.objective == "least squares" else goal

    def _sides(self, outlines: Mapping[int, Outline]) -> HalfPlanes:
        rows, reach, compass = [np.zeros((0, len(self.mass)), complex)], [np.zeros(0)], [np.zeros(0, bool)]
        for plane, shape in outlines.items():
            rows.append(shape.normals[:, None] * self._planes[plane])
            reach.append(shape.reach / self.mass[plane])
            compass.append(np.isin(shape.normals, COMPASS[::2]))
        every = np.concatenate(rows)
        return HalfPlanes(np.hstack([every.real, every.imag]), np.concatenate(reach), np.concatenate(compass))


class _Program:
    """One cone program. Its columns are x, the slack on the limits, the goal's lengths, then any priced lengths."""

    def __init__(
        self,
        whole: Relaxation,
        guess: Complexes,
        settled: Collection[int],
        sides: HalfPlanes,
        price: Floats | None = None,
        push: Floats | None = None,
        level: float | None = None,
        spent: float = 0.0,
    ) -> None:
        self.whole, self.push, self.level, self.spent = whole, push, level, spent
        moving = whole._moving(settled)
        self.x, self.columns = whole.unknowns(guess), np.tile(moving, 2)
        own = sides.rows[:, self.columns].any(axis=1)
        self.sides = HalfPlanes(sides.rows[own], sides.reach[own], sides.compass[own])
        self.max_weights = whole.max_weights[moving[np.isfinite(whole.problem.max_weight)]]
        prices = np.zeros(len(moving)) if price is None else price * moving * whole.mass / whole.size
        priced = (prices > 0) | (whole.problem.budget < np.inf)
        self.prices = prices[priced]
        self.priced = Terms.from_complex(whole._planes[priced], np.zeros((len(self.prices), 1), complex))

    def excess(self, x: Floats, slack: float) -> list[Floats]:
        """The goal's lengths, then by how much each Limit and each side is passed."""
        goal, limits = self.whole.goal, self.whole.limits
        return [
            goal.lengths(x),
            limits.lengths(x) - limits.radius - slack,
            self.sides.rows @ x - self.sides.reach - slack,
        ]

    def solve(self, chosen: list[Flags]) -> tuple[Floats, float, float, Floats] | None:
        """x and the slack; then the dual's value, as a constant and a slope in the settled part of x."""
        cost, rows, offset, sizes, linear = self._matrices(chosen)
        count = len(self.x)
        used = np.concatenate([self.columns, np.ones(len(cost) - count, bool)])
        known = np.where(self.columns, 0.0, self.x)
        self.whole.effort.spend(700 + len(rows) * (9 + 0.8 * self.columns.sum() + 0.02 * len(cost)))
        for solver in installed_solvers():
            try:
                primal, dual = solve_cones(
                    cost[used], rows[:, used], offset + rows[:, :count] @ known, sizes, solver, linear
                )
            except NoSolutionError:
                continue
            x, free = known.copy(), self.columns.sum()
            x[self.columns] = primal[:free]
            return x, float(primal[free]), float(-dual @ offset), np.where(self.columns, 0.0, -dual @ rows[:, :count])
        return None

    def _matrices(self, chosen: list[Flags]) -> tuple[Floats, Floats, Floats, list[int], int]:
        goal, slack = self.whole.goal[chosen[0]], len(self.x)
        lengths = len(goal) if self.whole.problem.norm == "least absolute" else 1
        merit = np.concatenate([np.zeros(slack), [_PENALTY], np.ones(lengths), self.prices])
        flat = np.zeros((1 + chosen[2].sum(), len(merit)))
        flat[:, slack], flat[1:, :slack] = 1.0, -self.sides.rows[chosen[2]]
        blocks, offsets, cost = [flat], [np.zeros(1), self.sides.reach[chosen[2]]], merit
        problem, masses = self.whole.problem, self.whole.problem.hefts * self.whole.mass
        if problem.by_mass:
            blocks.append(self._in_holes(len(merit), slack + 1, masses / self.whole.size))
            offsets.append(np.zeros(len(blocks[-1])))
        if problem.budget < np.inf:
            total = np.concatenate([np.zeros(slack), [1.0], np.zeros(lengths), -masses / problem.budget])
            blocks += [total[None, :], self._in_holes(len(merit), slack + 1 + lengths, np.ones(len(masses)))]
            offsets += [np.array([1 - self.spent / problem.budget]), np.zeros(len(blocks[-1]))]
        if self.push is not None:
            blocks.append(-merit[None, :])
            offsets.append(np.array([self.level]))
            cost = np.pad(self.push, (0, len(merit) - slack))
        linear, sizes = sum(map(len, blocks)), []
        for terms, column in (
            (goal, slack + 1 + np.arange(lengths)),
            (self.whole.limits[chosen[1]], slack),
            (self.max_weights, slack),
            (self.priced, slack + 1 + lengths + np.arange(len(self.priced))),
        ):
            block = np.zeros((len(terms), terms.offset.shape[1] + 1, len(merit)))
            block[:, 1:, :slack] = terms.rows
            block[np.arange(len(terms)), 0, column] = 1.0
            blocks.append(block.reshape(-1, len(merit)))
            offsets.append(np.column_stack([terms.radius, terms.offset]).ravel())
            sizes += [block.shape[1]] * len(terms)
        return cost, np.concatenate(blocks), np.concatenate(offsets), sizes, linear

    def _in_holes(self, width: int, first: int, scale: Floats) -> Floats:
        """Rows that hold each plane's length, in the columns from `first`, to the mass that its holes need."""
        rows = [np.zeros((0, width))]
        for plane, slopes in self.whole.slopes.items():
            rows.append(block := np.zeros((len(slopes), width)))
            block[:, plane], block[:, plane + len(scale)] = -scale[plane] * slopes.real, -scale[plane] * slopes.imag
            block[:, first + plane] = 1.0
        return np.concatenate(rows)


def _as_complex(x: Floats) -> Complexes:
    return x[: len(x) // 2] + 1j * x[len(x) // 2 :]


def _largest(values: Floats, count: int) -> Flags:
    chosen = np.zeros(len(values), bool)
    chosen[np.argsort(-values, kind="stable")[:count]] = True
    return chosen
