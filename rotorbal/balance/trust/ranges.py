"""The 95% ranges of the ideal weights, by parametric bootstrap.

The job is solved n more times, with random errors from its model. Each range is the ideal mass, or angle, ± t s, where
s is the root-mean-square distance of the samples from it, and t is Student's quantile for n degrees of freedom.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.model import Model
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.sets import as_planes, followers
from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Complexes, Floats

_BATCH_SIZE = 500_000
"""The most numbers that are factorised at once."""


class WeightRange(NamedTuple):
    """Where the ideal weight would be, 95 times in 100, if the measurements had no error."""

    low: float
    high: float
    angle: float
    """Degrees to either side. 180 means that the angle is not known."""


def weight_ranges(ideal: ContinuousSolution, limit: Floats) -> dict[str, WeightRange]:
    """Each plane's range, from solves within `limit`. Empty if none of them could be finished."""
    job = ideal.job
    # Without errors there would be nothing for Robust to allow for, so the true ideal weights are the plain ones.
    problem = ideal.problem._replace(covariance_root=None, limit=limit)
    samples = _bootstrap(problem, ideal.model, ideal.optimum.correction)
    count = len(samples)
    if not count:
        return {}
    samples = as_planes(job, samples)
    weights = as_planes(job, ideal.optimum.correction)
    masses = np.abs(weights)

    student_t = 1.96 + 2.4 / count + 3 / count**2  # a series for the 97.5% quantile
    mass_errors = np.abs(samples) - masses
    angle_errors = np.angle(samples * weights.conj(), deg=True)
    mass_half_width = student_t * np.sqrt(np.mean(mass_errors**2, axis=0))
    angle_half_width = student_t * np.sqrt(np.mean(angle_errors**2, axis=0))

    heaviest = problem.max_weight + np.abs(problem.on_rotor)
    for follower, leader, ratio in followers(job):
        heaviest[follower] = heaviest[leader] * abs(ratio)
    lows = np.maximum(masses - mass_half_width, 0)
    highs = np.minimum(masses + mass_half_width, np.maximum(heaviest, masses))
    has_no_angle = (weights == 0) & (mass_half_width > 0)
    angles = np.where(has_no_angle, 180.0, np.minimum(angle_half_width, 180.0))
    rows = zip(job.planes, lows.tolist(), highs.tolist(), angles.tolist(), strict=True)
    return {plane.name: WeightRange(low, high, angle) for plane, low, high, angle in rows}


def least_squares_samples(problem: Problem, model: Model, importance: Floats) -> Complexes:
    """Count × planes: the minimum-norm least-squares weights, without limits, as measured and then with errors."""
    count = int(np.clip(100_000 // model.bias.size, 12, 300))
    # Each system is [influence, vibration] plus its errors. They are built in place, since they may be large.
    systems = model.draw(count + 1)
    systems[0] = 0
    systems += np.column_stack([problem.influence, problem.vibration])
    systems *= importance[:, None]

    # The triangles of a QR factorisation keep the sums of squares, in far fewer rows.
    columns = np.append(problem.free, True)
    batches = np.array_split(systems, 1 + systems.size // _BATCH_SIZE)
    triangles = np.concatenate([np.linalg.qr(batch[..., columns], mode="r") for batch in batches])
    samples = np.zeros((count + 1, len(problem.free)), complex)
    samples[:, problem.free] = -(np.linalg.pinv(triangles[..., :-1]) @ triangles[..., -1:])[..., 0]
    return samples


def _bootstrap(problem: Problem, model: Model, correction: Complexes) -> Complexes:
    """Count × planes: the optimum under random errors. It is in closed form where that is least squares."""
    if not any(block.variance.any() for block in model.blocks):
        return correction[None]

    cancels_exactly = np.count_nonzero(problem.importance) <= np.count_nonzero(problem.free) and not problem.by_mass
    is_least_squares = cancels_exactly or problem.objective == "least squares"
    if is_least_squares and _no_limit_is_active(problem, correction):
        linear_samples = least_squares_samples(problem, model, problem.importance)
        if _no_limit_is_active(problem, linear_samples):
            return linear_samples[1:]

    samples = []
    for errors in model.draw(_solve_count(problem)):
        influence = problem.influence + errors[:, :-1]
        vibration = problem.vibration + errors[:, -1]
        with suppress(SolverError):
            samples.append(optimise(problem._replace(influence=influence, vibration=vibration)).correction)
    return np.array(samples)


def _solve_count(problem: Problem) -> int:
    """How many samples to solve for. A large job gets fewer, to keep it quick."""
    if problem.influence.size <= 1000:
        return 16
    if problem.norm == "least absolute":
        return 5
    return 10


def _no_limit_is_active(problem: Problem, corrections: Complexes) -> bool:
    """Whether every correction is strictly inside the Weight budget, the Limits and the Max weights."""
    share = 1 - 100 * LIMIT_SLACK
    return bool(
        np.all(problem.mass(corrections) < share * problem.budget)
        and np.all(problem.limit_use(corrections) < share)
        and np.all(np.abs(corrections + problem.on_rotor) < share * problem.max_weight)
    )
