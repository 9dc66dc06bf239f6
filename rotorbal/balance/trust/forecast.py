"""What the next run will truly show with a correction on: the range at each point, and the chance of the Limits."""

from dataclasses import dataclass

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.model import learns
from rotorbal.balance.job import Job
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.notation.phasor import Complexes, Flags, Floats

COVERAGE = 0.95
DOUBT, _DOUBT_OF_READINGS = 0.3, 0.1
"""`Forecast.doubt` for the floor and for an Uncertainty, and for the readings, whose errors are better known."""
_RAYS = np.cos(np.pi * (np.arange(24) + 0.5) / 24)
_NODES, _SHARES = np.array([-(3**0.5), 0.0, 3**0.5]), np.array([1, 4, 1]) / 6
"""Gauss and Hermite's rule, for averaging over the size of the errors."""


@dataclass(frozen=True)
class Range:
    """Amplitudes between which the true one lies, 95 times in 100."""

    low: float
    high: float


@dataclass(frozen=True)
class Forecast:
    """Each point's true residual is its likeliest one, plus a normal error that may point any way."""

    predicted: Floats
    likeliest: Floats
    deviation: Floats
    """Of each component of the error."""
    doubt: Floats
    """The standard deviation of the logarithm of that, which is itself only an estimate."""
    limit: Floats

    def within(self, radius: Floats) -> Floats:
        """Sizes of error × points: the chance of an amplitude under `radius`, from where rays cross that circle."""
        deviation = np.exp(np.outer(_NODES, self.doubt)) * self.deviation
        outward = (self.likeliest / deviation)[..., None] * _RAYS
        clearance = (radius - self.likeliest) * (radius + self.likeliest) / deviation**2
        half_chord = np.sqrt(np.maximum(outward**2 + clearance[..., None], 0))
        enters, leaves = (np.maximum(side * half_chord - outward, 0) for side in (-1, 1))
        return (np.exp(-(enters**2) / 2) - np.exp(-(leaves**2) / 2)).mean(axis=-1)

    @property
    def _kept(self) -> Floats:
        limited = np.isfinite(self.limit)
        return np.where(limited, self.within(np.where(limited, self.limit * (1 + LIMIT_SLACK), 0.0)), 1.0)

    @property
    def chances(self) -> Floats:
        """That each point keeps its Limit."""
        return _SHARES @ self._kept

    @property
    def chance(self) -> float:
        """That all do. The points share the size of their errors, but not the errors."""
        return min(float(_SHARES @ self._kept.prod(axis=1)), 1.0)

    def ranges(self, job: Job, points: Flags) -> dict[str, Range]:
        """Each reaches equally far to either side of the predicted amplitude, or down to zero."""
        reach = (6 * self.deviation + np.abs(self.predicted - self.likeliest)) / 2
        step = reach / 2
        for _ in range(11):
            held = self.within(self.predicted + reach) - self.within(np.maximum(self.predicted - reach, 0))
            reach, step = reach + np.where(_SHARES @ held < COVERAGE, step, -step), step / 2
        lows, highs = np.maximum(self.predicted - reach, 0).tolist(), (self.predicted + reach).tolist()
        found = zip(job.points, lows, highs, points, strict=True)
        return {point.name: Range(low, high) for point, low, high, wanted in found if wanted}


def forecast(ideal: ContinuousSolution, correction: Complexes) -> Forecast:
    problem, model = ideal.problem, ideal.model
    predicted = problem.residual(correction)
    likeliest = predicted - model.bias @ np.append(correction, 1)
    # A little width everywhere spares the sums a case of their own for readings without error.
    dust = (1e-12 * (np.abs(problem.vibration).max() + np.abs(predicted).max()) or 1e-50) ** 2
    variance = model.variance(correction) + dust
    real, left = _share_that_is_real(problem, likeliest, variance)
    deviation = np.sqrt((left * variance + model.next_run(correction)) / 2)
    guessed = np.ones(len(deviation)) if learns(ideal.job) else np.minimum(model.floor / deviation**2, 1)
    doubt = guessed * DOUBT + (1 - guessed) * _DOUBT_OF_READINGS
    return Forecast(np.abs(predicted), real * np.abs(likeliest), deviation, doubt, problem.limit)


def _share_that_is_real(problem: Problem, residual: Complexes, variance: Floats) -> tuple[Floats, Floats]:
    """For each point, the share of its residual that is expected to be real, and the share of its variance left.

    With more points than planes, reading errors alone leave a predicted residual that is not on the machine. Taking it
    all as real would count those errors twice, and make the ranges too wide. This is the James-Stein estimate.
    """
    scored = problem.importance > 0
    points = max(int(scored.sum()), 1)
    spare = max(0, points - int(problem.free.sum()))
    false = min(1.0, max(0, spare - 1) / max(float(np.sum(np.abs(residual[scored]) ** 2 / variance[scored])), 1e-300))
    return np.where(scored, 1 - false, 1.0), np.where(scored, 1 - false * spare / points, 1.0)
