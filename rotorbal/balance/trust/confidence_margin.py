"""Chance constraints by constraint tightening: aiming inside the Limits, so that they hold with the job's Confidence.

The goal is P(|true residual| ≤ Limit at every point) ≥ Confidence. Each Limit L is tightened to

    max(L - depth × σ, σ / (1 + depth)), and at most L

where σ is the forecast's standard deviation at the point. The depth is raised until the goal is met, and the last step
is then bisected. If no depth meets it, the chance is maximised by iteratively reweighted least squares.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit import Fit
from rotorbal.balance.optimise.optimum import Optimum, optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.trust.forecast import Forecast, forecast
from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Complexes, Floats

_DEPTHS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0)
_EXTRA_DEPTHS_FOR_HOLES = (0.7, 2.5)
_BISECTIONS = 7
_REWEIGHTINGS = 4
_STEP_LENGTHS = (0.0, 0.1, 0.25, 0.5, 1.0)
_WORTH_HAVING = 0.01
"""A smaller gain in the chance is not worth a worse objective."""


class Margin(NamedTuple):
    depth: float
    """By how many standard deviations of its residual each Limit is tightened."""
    limit: Floats
    plain: Complexes
    """The correction without a margin."""
    plain_chance: float


class _Candidate(NamedTuple):
    depth: float
    correction: Complexes
    chance: float


class _FitAttempt(NamedTuple):
    fit: Fit
    chance: float


def aim_inside(plain: ContinuousSolution, solver: str | None = None) -> tuple[ContinuousSolution, Margin | None]:
    """The best correction that has the Confidence, or else the likeliest. Its prediction keeps the Limits."""
    confidence = plain.job.confidence
    if not confidence or plain.optimum.limit_factor or np.isinf(plain.problem.limit).all():
        return plain, None

    candidates = _candidates(plain, confidence, solver)
    untightened = candidates[0]
    best_chance = max(candidate.chance for candidate in candidates)
    goal = confidence
    if best_chance < confidence:
        goal = best_chance - _WORTH_HAVING
        if untightened.chance >= goal - _WORTH_HAVING:
            goal = 0.0

    first = next(index for index, candidate in enumerate(candidates) if candidate.chance >= goal)
    chosen = candidates[first]
    if first > 0:
        chosen = _bisect(plain, candidates[first - 1], chosen, goal)

    amplitudes = np.abs(plain.problem.residual(chosen.correction))
    limit = np.maximum(_tightened_limits(plain, chosen.correction, chosen.depth), amplitudes)
    margin = Margin(chosen.depth, limit, untightened.correction, untightened.chance)
    return plain._replace(optimum=Optimum(chosen.correction)), margin


def fit_inside(
    ideal: ContinuousSolution, margin: Margin | None, fit_within: Callable[[Floats | None], Fit | None]
) -> Fit | None:
    """Real weights for the margin. They cannot sit where the ideal does, so it is deepened until they are as sure."""
    if margin is None:
        return fit_within(None)
    correction = ideal.optimum.correction
    goal = ideal.job.confidence or 0.0
    ideal_chance = forecast(ideal, correction).chance
    if ideal_chance < goal:
        goal = ideal_chance - 2 * _WORTH_HAVING
    deeper_limits = [
        _tightened_limits(ideal, correction, max(margin.depth, 1.0) + extra) for extra in _EXTRA_DEPTHS_FOR_HOLES
    ]

    attempts = []
    lowest_aim = np.zeros(len(margin.limit))
    previous = np.full(len(margin.limit), np.nan)
    for limit in (margin.limit, *deeper_limits):
        aim = np.maximum(limit, lowest_aim)
        if np.all(previous <= aim):
            continue  # the same fit would be found again
        fit = fit_within(aim)
        if fit is None:
            return None
        chance = forecast(ideal, fit.correction).chance
        if fit.within_limits and chance >= goal:
            return fit
        attempts.append(_FitAttempt(fit, chance))

        # A missed aim lets every point rise. Those that missed without rising are the cause, and are asked no more.
        amplitudes = np.abs(ideal.problem.residual(fit.correction))
        stuck = (amplitudes > aim) & (amplitudes <= previous * (1 + LIMIT_SLACK))
        reachable = np.minimum(amplitudes * (1 + LIMIT_SLACK), ideal.problem.limit)
        lowest_aim = np.where(stuck, reachable, lowest_aim)
        previous = amplitudes

    within_limits = [attempt for attempt in attempts if attempt.fit.within_limits]
    if within_limits:
        return max(within_limits, key=lambda attempt: attempt.chance).fit
    return fit_within(ideal.problem.limit)


def _evaluate(plain: ContinuousSolution, depth: float, correction: Complexes) -> _Candidate:
    return _Candidate(depth, correction, forecast(plain, correction).chance)


def _candidates(plain: ContinuousSolution, confidence: float, solver: str | None) -> list[_Candidate]:
    """Corrections at growing depths from 0, until one has the confidence. Failing that, the likeliest comes last."""
    candidates = [_evaluate(plain, 0.0, plain.optimum.correction)]
    for depth in _DEPTHS:
        if candidates[-1].chance >= confidence:
            break
        correction = _solve_tightened(plain, candidates[-1].correction, depth, solver)
        candidates.append(_evaluate(plain, depth, correction))

    best = max(candidates, key=lambda candidate: candidate.chance)
    if best.chance < confidence:
        likeliest = _evaluate(plain, best.depth, _maximise_chance(plain, best.correction, solver))
        if likeliest.chance > best.chance:
            candidates.append(likeliest)
    return candidates


def _solve_tightened(plain: ContinuousSolution, previous: Complexes, depth: float, solver: str | None) -> Complexes:
    """The optimum within the tightened Limits. `previous` gives σ, and stands if the optimum breaks a real Limit."""
    tightened = plain.problem._replace(limit=_tightened_limits(plain, previous, depth))
    try:
        correction = optimise(tightened, solver).correction
    except SolverError:
        return previous
    if plain.problem.within_limits(correction):
        return correction
    return previous


def _bisect(plain: ContinuousSolution, short: _Candidate, enough: _Candidate, goal: float) -> _Candidate:
    """The correction nearest to `short` that reaches the goal. The limits are convex, so all between keep them."""
    for _ in range(_BISECTIONS):
        middle = _evaluate(plain, (short.depth + enough.depth) / 2, (short.correction + enough.correction) / 2)
        if middle.chance >= goal:
            enough = middle
        else:
            short = middle
    return enough


def _tightened_limits(ideal: ContinuousSolution, correction: Complexes, depth: float) -> Floats:
    """The Limits at this depth, with σ as forecast for the correction."""
    limit = ideal.problem.limit
    deviation = forecast(ideal, correction).deviation
    # A residual well under its own scatter gains little by shrinking further.
    lowest = deviation / (1 + depth)
    return np.minimum(limit, np.maximum(limit - depth * deviation, lowest))


def _maximise_chance(ideal: ContinuousSolution, correction: Complexes, solver: str | None) -> Complexes:
    """Raise the chance by reweighted least squares, which also sees that lighter weights bring smaller errors."""
    if solver == "lmi":  # which takes min-max only
        solver = None
    for _ in range(_REWEIGHTINGS):
        try:
            target = optimise(_reweighted_problem(ideal, correction), solver).correction
        except SolverError:
            break
        steps = [correction + length * (target - correction) for length in _STEP_LENGTHS]
        best = int(np.argmax([forecast(ideal, step).chance for step in steps]))
        if best == 0:
            break
        correction = steps[best]
    return correction


def _reweighted_problem(ideal: ContinuousSolution, correction: Complexes) -> Problem:
    """The job's limits, with a sum of squares whose gradient at this correction is that of -log(chance)."""
    problem = ideal.problem
    point_count = len(problem.vibration)

    # Finite differences, by each point's squared residual and by the variance of its error.
    outcome = forecast(ideal, correction)
    step = 0.05 * outcome.deviation**2
    louder = outcome._replace(likeliest=np.sqrt(outcome.likeliest**2 + step))
    wider = outcome._replace(deviation=np.sqrt(outcome.deviation**2 + step / 2))
    residual_weight = _row_weights(outcome, louder, step)
    error_weight = _row_weights(outcome, wider, step)

    # The variance enters as the mean square of random errors, and QR packs all the rows into a few.
    table = np.column_stack([problem.influence, problem.vibration])
    draw_count = int(np.clip(400 // point_count, 2, 60))
    residual_rows = residual_weight * (table - ideal.model.bias)
    error_rows = (error_weight * ideal.model.draw(draw_count)).reshape(-1, table.shape[1]) / draw_count**0.5
    rows = np.linalg.qr(np.vstack([residual_rows, error_rows]), mode="r")
    rows *= np.abs(table).max() / (np.abs(rows).max() or 1.0)

    # The real points keep their Limits, and only the new rows are scored.
    return problem._replace(
        influence=np.vstack([problem.influence, rows[:, :-1]]),
        vibration=np.concatenate([problem.vibration, rows[:, -1]]),
        objective="least squares",
        importance=np.repeat([0.0, 1.0], [point_count, len(rows)]),
        limit=np.concatenate([problem.limit, np.full(len(rows), np.inf)]),
        covariance_root=None,
    )


def _row_weights(outcome: Forecast, perturbed: Forecast, step: Floats) -> Floats:
    """Points × 1: the root of the rise in -log(chance) for each unit of the step."""
    rise = np.log((outcome.chances + 1e-12) / (perturbed.chances + 1e-12))
    return np.sqrt(np.maximum(rise, 0) / step)[:, None]
