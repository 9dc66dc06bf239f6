"""Aiming inside the Limits, so that they truly hold with the job's Confidence."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit import Fit
from rotorbal.balance.optimise.optimum import Optimum, optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.trust.forecast import forecast
from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Complexes, Floats

_DEPTHS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0)
_WORTH_HAVING = 0.01
"""A smaller gain in the chance is not worth a worse objective."""


@dataclass(frozen=True)
class Margin:
    depth: float
    """By how many standard deviations of its residual each Limit is tightened."""
    limit: Floats
    plain: Complexes
    """The correction without a margin."""
    plain_chance: float


def aim_inside(plain: ContinuousSolution, solver: str | None = None) -> tuple[ContinuousSolution, Margin | None]:
    """The best correction that has the Confidence, or else the likeliest. Its prediction keeps the Limits."""
    wanted, problem, start = plain.job.confidence, plain.problem, plain.optimum.correction
    if not wanted or plain.optimum.limit_factor or np.isinf(problem.limit).all():
        return plain, None

    def chance(correction: Complexes) -> float:
        return forecast(plain, correction).chance

    def solved(depth: float, near: Complexes) -> Complexes:
        tighter = replace(problem, limit=_tightened(plain, near, depth))
        with suppress(SolverError):
            found = optimise(tighter, solver).correction
            return found if problem.limit_use(found) <= 1 + LIMIT_SLACK else near
        return near

    tried = [(0.0, start, chance(start))]
    for depth in _DEPTHS:
        if tried[-1][2] >= wanted:
            break
        correction = solved(depth, tried[-1][1])
        tried.append((depth, correction, chance(correction)))
    depth, best, most = max(tried, key=lambda each: each[2])
    if most < wanted and (reached := chance(likeliest := _climb(plain, best, solver))) > most:
        best, most = likeliest, reached
        tried.append((depth, best, most))
    goal = wanted if most >= wanted else most - _WORTH_HAVING
    if tried[0][2] >= goal - _WORTH_HAVING and most < wanted:
        goal = 0.0
    first = next(n for n, each in enumerate(tried) if each[2] >= goal)
    depth, correction, _ = tried[first]
    # Both ends keep the limits, and so does all between them. Go no further than is needed.
    shallow, short, _ = tried[max(first - 1, 0)]
    for _ in range(7 if first else 0):
        if chance(middle := (short + correction) / 2) >= goal:
            depth, correction = (shallow + depth) / 2, middle
        else:
            shallow, short = (shallow + depth) / 2, middle
    limit = np.maximum(_tightened(plain, correction, depth), np.abs(problem.residual(correction)))
    return replace(plain, optimum=Optimum(correction)), Margin(depth, limit, start, tried[0][2])


def fit_inside(
    ideal: ContinuousSolution, margin: Margin | None, fit_within: Callable[[Floats | None], Fit | None]
) -> Fit | None:
    """Real weights cannot sit where the ideal does, so the margin is deepened until they too have the Confidence."""
    if margin is None:
        return fit_within(None)
    correction, wanted = ideal.optimum.correction, ideal.job.confidence or 0.0
    reached = forecast(ideal, correction).chance
    goal = wanted if reached >= wanted else reached - 2 * _WORTH_HAVING
    found: list[tuple[bool, float, Fit]] = []
    least, left = np.zeros(len(margin.limit)), np.full(len(margin.limit), np.nan)
    for deep in (margin.limit, *(_tightened(ideal, correction, max(margin.depth, 1.0) + more) for more in (0.7, 2.5))):
        aim = np.maximum(deep, least)
        if np.all(left <= aim):
            continue  # it would be found again
        if (fit := fit_within(aim)) is None:
            return None
        # A missed aim lets every point rise. Those that missed without rising are the cause, and are asked no more.
        before, left = left, np.abs(ideal.problem.residual(fit.correction))
        stuck = (left > aim) & (left <= before * (1 + LIMIT_SLACK))
        least = np.where(stuck, np.minimum(left * (1 + LIMIT_SLACK), ideal.problem.limit), least)
        found.append((fit.within_limits, forecast(ideal, fit.correction).chance, fit))
        if fit.within_limits and found[-1][1] >= goal:
            return fit
    kept, _, fit = max(found, key=lambda each: each[:2])
    return fit if kept else fit_within(ideal.problem.limit)


def _tightened(ideal: ContinuousSolution, correction: Complexes, depth: float) -> Floats:
    limit, deviation = ideal.problem.limit, forecast(ideal, correction).deviation
    # A residual well under its own scatter gains little by shrinking further.
    return np.minimum(limit, np.maximum(limit - depth * deviation, deviation / (1 + depth)))


def _climb(ideal: ContinuousSolution, correction: Complexes, solver: str | None) -> Complexes:
    """Raise the chance by reweighted least squares, which also sees that lighter weights bring smaller errors."""
    for _ in range(4):
        try:
            towards = optimise(_local_problem(ideal, correction), solver if solver != "lmi" else None).correction
        except SolverError:
            break
        steps = [correction + share * (towards - correction) for share in (0.0, 0.1, 0.25, 0.5, 1.0)]
        best = int(np.argmax([forecast(ideal, step).chance for step in steps]))
        if not best:
            break
        correction = steps[best]
    return correction


def _local_problem(ideal: ContinuousSolution, correction: Complexes) -> Problem:
    """The job's limits, with a sum of squares whose slope at this correction is that of minus the log of the chance."""
    problem, now = ideal.problem, forecast(ideal, correction)
    step = 0.05 * now.deviation**2
    louder = replace(now, likeliest=np.sqrt(now.likeliest**2 + step))
    wider = replace(now, deviation=np.sqrt(now.deviation**2 + step / 2))
    by_residual, by_error = (
        np.sqrt(np.maximum(np.log((now.chances + 1e-12) / (other.chances + 1e-12)), 0) / step)[:, None]
        for other in (louder, wider)
    )
    table, draws = np.column_stack([problem.influence, problem.vibration]), int(np.clip(400 // len(step), 2, 60))
    errors = (by_error * ideal.model.draw(draws)).reshape(-1, table.shape[1]) / draws**0.5
    rows = np.linalg.qr(np.vstack([by_residual * (table - ideal.model.bias), errors]), mode="r")
    rows *= np.abs(table).max() / (np.abs(rows).max() or 1.0)
    return replace(
        problem,
        influence=np.vstack([problem.influence, rows[:, :-1]]),
        vibration=np.concatenate([problem.vibration, rows[:, -1]]),
        objective="least squares",
        importance=np.repeat([0.0, 1.0], [len(table), len(rows)]),
        limit=np.concatenate([problem.limit, np.full(len(rows), np.inf)]),
        spread=None,
    )
