"""The 95% ranges of the ideal weights."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.model import Model
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.sets import as_planes, followers
from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Complexes, Floats


@dataclass(frozen=True)
class WeightRange:
    """Where the ideal weight would be, 95 times in 100, if the measurements had no error."""

    low: float
    high: float
    angle: float
    """Degrees to either side. 180 means that the angle is not known."""


def weight_ranges(ideal: ContinuousSolution, limit: Floats) -> dict[str, WeightRange]:
    """From the scatter of the ideal weights when the job is solved again with random errors, within `limit`."""
    # Without errors there would be nothing for Robust to allow for, so the true ideal weights are the plain ones.
    problem, weights = replace(ideal.problem, spread=None, limit=limit), ideal.optimum.correction
    exact = not any(block.variance.any() for block in ideal.model.blocks)
    samples = weights[None] if exact else _solve_again(problem, ideal.model, weights)
    if not len(samples):
        return {}
    most = problem.max_weight + np.abs(problem.on_rotor)
    for follower, leader, ratio in followers(ideal.job):
        most[follower] = most[leader] * abs(ratio)
    samples, weights = as_planes(ideal.job, samples), as_planes(ideal.job, weights)
    # Student's t, since the scatter itself is uncertain when it comes from few solves.
    factor = 1.96 + 2.4 / len(samples) + 3 / len(samples) ** 2
    reach = factor * np.sqrt(np.mean((np.abs(samples) - np.abs(weights)) ** 2, axis=0))
    turn = factor * np.sqrt(np.mean(np.angle(samples * weights.conj(), deg=True) ** 2, axis=0))
    lows = np.maximum(np.abs(weights) - reach, 0)
    highs = np.minimum(np.abs(weights) + reach, np.maximum(most, np.abs(weights)))
    turn = np.where((weights == 0) & (reach > 0), 180.0, np.minimum(turn, 180.0))
    found = zip(ideal.job.planes, lows.tolist(), highs.tolist(), turn.tolist(), strict=True)
    return {plane.name: WeightRange(low, high, angle) for plane, low, high, angle in found}


def least_squares_samples(problem: Problem, model: Model, importance: Floats) -> Complexes:
    """Count × planes: the lightest least-squares weights, without limits, as measured and then with random errors."""
    count = int(np.clip(100_000 // model.bias.size, 12, 300))
    errors = model.draw(count + 1)
    errors[0] = 0
    errors += np.column_stack([problem.influence, problem.vibration])
    errors *= importance[:, None]
    # The triangles of a QR factorisation keep the sums of squares, in far fewer rows.
    batches, wanted = np.array_split(errors, 1 + errors.size // 500_000), np.append(problem.free, True)
    tables = np.concatenate([np.linalg.qr(batch[..., wanted], mode="r") for batch in batches])
    samples = np.zeros((count + 1, len(problem.free)), complex)
    samples[:, problem.free] = -(np.linalg.pinv(tables[..., :-1]) @ tables[..., -1:])[..., 0]
    return samples


def _is_clear_of_limits(problem: Problem, corrections: Complexes) -> bool:
    most = 1 - 100 * LIMIT_SLACK
    return bool(
        np.all(problem.mass(corrections) < most * problem.budget)
        and np.all(problem.limit_use(corrections) < most)
        and np.all(np.abs(corrections + problem.on_rotor) < most * problem.max_weight)
    )


def _solve_again(problem: Problem, model: Model, weights: Complexes) -> Complexes:
    exact = np.count_nonzero(problem.importance) <= np.count_nonzero(problem.free)
    linear = (exact and not problem.by_mass) or problem.objective == "least squares"
    if linear and _is_clear_of_limits(problem, weights):
        quick = least_squares_samples(problem, model, problem.importance)
        if _is_clear_of_limits(problem, quick):
            return quick[1:]
    samples = []
    few = 5 if problem.norm == "least absolute" else 10  # which keeps a large job quick
    for errors in model.draw(16 if problem.influence.size <= 1000 else few):
        moved = replace(
            problem, influence=problem.influence + errors[:, :-1], vibration=problem.vibration + errors[:, -1]
        )
        with suppress(SolverError):
            samples.append(optimise(moved).correction)
    return np.array(samples)
