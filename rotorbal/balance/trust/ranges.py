"""The 95% ranges of residuals and weights, and the chance of meeting the limits."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.ideal import Ideal
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.trust.noise import Noise
from rotorbal.errors import SolverError
from rotorbal.phasor import Complexes, Flags, Floats

CONFIDENCE = 0.95
_RAYS = 2 * np.pi * (np.arange(96) + 0.5) / 96


@dataclass(frozen=True)
class Range:
    """Amplitudes between which the true one lies, 95 times in 100."""

    low: float
    high: float


@dataclass(frozen=True)
class WeightRange:
    """Where the ideal weight would be, 95 times in 100, if the measurements had no error."""

    low: float
    high: float
    angle: float
    """Degrees to either side. 180 means that the angle is not known."""


@dataclass(frozen=True)
class Forecast:
    """What a correction will leave."""

    ranges: dict[str, Range]
    chance: float | None
    """That every limit is met, from 0 to 1. None if there is no limit, or one at a point that cannot be predicted."""


def forecast(ideal: Ideal, noise: Noise, correction: Complexes, predictable: Flags) -> Forecast:
    residual = ideal.problem.residual(correction)
    size, shape = noise.residual_moments(correction)
    # A little width everywhere spares the sums a case of their own for readings without error.
    dust = (1e-12 * (np.abs(ideal.problem.vibration).max() + np.abs(residual).max()) or 1e-50) ** 2
    long, short = np.sqrt((size + np.abs(shape)) / 2 + dust), np.sqrt(np.maximum(size - np.abs(shape), 0) / 2 + dust)
    rays = np.exp(0.5j * np.angle(shape))[:, None] * (
        np.outer(long, np.cos(_RAYS)) + 1j * np.outer(short, np.sin(_RAYS))
    )
    real, narrowing = _share_that_is_real(ideal.problem, residual, size + dust)
    likely, rays = real * residual, narrowing[:, None] * rays
    cloud = _Cloud(np.abs(likely), np.abs(rays) ** 2, (rays * likely.conj()[:, None]).real)

    predicted = np.abs(residual)
    reach = np.where(size > 0, cloud.reach(predicted, 2.5 * long + predicted - cloud.centre), 0.0)
    lows, highs = np.maximum(predicted - reach, 0).tolist(), (predicted + reach).tolist()
    found = zip(ideal.job.points, lows, highs, predictable, strict=True)
    ranges = {point.name: Range(low, high) for point, low, high, known in found if known}
    limited = np.isfinite(ideal.problem.limit)
    if not limited.any() or not predictable[limited].all():
        return Forecast(ranges, None)
    # No error is shared between points, so their chances multiply.
    chances = cloud.within(np.where(limited, ideal.problem.limit * (1 + LIMIT_SLACK), 0.0))
    return Forecast(ranges, float(chances[limited].prod()))


def _share_that_is_real(problem: Problem, residual: Complexes, variance: Floats) -> tuple[Floats, Floats]:
    """For each point, the share of its predicted residual that is expected to be real, and the share of its error left.

    With more points than planes, reading errors alone leave a predicted residual that is not on the machine. Taking it
    all as real would count those errors twice, and make the ranges too wide. This is the James-Stein estimate.
    """
    scored = problem.importance > 0
    points = int(scored.sum())
    spare = max(0, points - int(problem.free.sum()))
    false = min(1.0, max(0, spare - 1) / max(float(np.sum(np.abs(residual[scored]) ** 2 / variance[scored])), 1e-300))
    return np.where(scored, 1 - false, 1.0), np.where(scored, np.sqrt(1 - false * spare / points), 1.0)


@dataclass(frozen=True)
class _Cloud:
    """Each point's true residual: the likeliest one, plus a Rayleigh-distributed multiple of one of the rays."""

    centre: Floats
    """The likeliest amplitudes."""
    ray_squares: Floats
    outward: Floats
    """The dot product of each ray with the likeliest residual."""

    def within(self, radius: Floats) -> Floats:
        """The chance that each amplitude is less than its radius, from where the rays cross that circle."""
        clearance = (radius - self.centre) * (radius + self.centre)
        half_chord = np.sqrt(np.maximum(self.outward**2 + self.ray_squares * clearance[:, None], 0))
        enters, leaves = (np.maximum(side * half_chord - self.outward, 0) / self.ray_squares for side in (-1, 1))
        return (np.exp(-(enters**2) / 2) - np.exp(-(leaves**2) / 2)).mean(axis=1)

    def reach(self, predicted: Floats, most: Floats) -> Floats:
        """How far to either side of the predicted amplitude the range must go."""
        reach, step = most / 2, most / 4
        for _ in range(10):
            held = self.within(predicted + reach) - self.within(np.maximum(predicted - reach, 0))
            reach, step = reach + np.where(held < CONFIDENCE, step, -step), step / 2
        return reach


def weight_ranges(ideal: Ideal, noise: Noise) -> dict[str, WeightRange]:
    """From the scatter of the ideal weights when the job is solved again with random errors."""
    # Without errors there would be nothing for Robust to allow for, so the true ideal weights are the plain ones.
    problem, weights = replace(ideal.problem, spread=None), ideal.optimum.correction
    samples = _solve_again(problem, noise) if noise.amplitude or noise.phase else weights[None]
    if not len(samples):
        return {}
    # Student's t, since the scatter itself is uncertain when it comes from few solves.
    factor = 1.96 + 2.4 / len(samples) + 3 / len(samples) ** 2
    reach = factor * np.sqrt(np.mean((np.abs(samples) - np.abs(weights)) ** 2, axis=0))
    turn = factor * np.sqrt(np.mean(np.angle(samples * weights.conj(), deg=True) ** 2, axis=0))
    lows = np.maximum(np.abs(weights) - reach, 0)
    highs = np.minimum(np.abs(weights) + reach, np.maximum(problem.max_weight + np.abs(problem.on_rotor), abs(weights)))
    turn = np.where((weights == 0) & (reach > 0), 180.0, np.minimum(turn, 180.0))
    found = zip(ideal.job.planes, lows.tolist(), highs.tolist(), turn.tolist(), strict=True)
    return {plane.name: WeightRange(low, high, angle) for plane, low, high, angle in found}


def least_squares_samples(problem: Problem, noise: Noise, importance: Floats) -> Complexes:
    """Count × planes: the lightest least-squares weights, without limits, as measured and then with random errors."""
    count = int(np.clip(100_000 // (noise.points * (noise.planes + 1)), 12, 300))
    errors, scored = noise.draw(count + 1), importance > 0
    errors[0] = 0
    tables = (np.column_stack([problem.influence, problem.vibration]) + errors)[:, scored] * importance[scored, None]
    samples = np.zeros((count + 1, noise.planes), complex)
    samples[:, problem.free] = -(np.linalg.pinv(tables[..., :-1][..., problem.free]) @ tables[..., -1:])[..., 0]
    return samples


def _solve_again(problem: Problem, noise: Noise) -> Complexes:
    exact = np.count_nonzero(problem.importance) <= np.count_nonzero(problem.free)
    if exact or problem.objective == "least squares":
        quick = least_squares_samples(problem, noise, problem.importance)
        if np.all(problem.limit_use(quick) < 1) and np.all(np.abs(quick + problem.on_rotor) < problem.max_weight):
            return quick[1:]
    samples = []
    few = 5 if problem.objective == "least absolute" else 10  # which keeps a large job quick
    for errors in noise.draw(16 if problem.influence.size <= 1000 else few):
        moved = replace(
            problem, influence=problem.influence + errors[:, :-1], vibration=problem.vibration + errors[:, -1]
        )
        with suppress(SolverError):
            samples.append(optimise(moved).correction)
    return np.array(samples)
