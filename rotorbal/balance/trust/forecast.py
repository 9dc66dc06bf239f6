"""The predictive distribution of the next run's amplitudes: a Rice distribution with an uncertain scale.

A point's true residual is its likeliest one, of size ν, plus a circular normal error of σ in each component. A ray
from the likeliest residual, at the angle θ to it, crosses the circle of radius R at the distances σ t₁ and σ t₂:

    t = -(ν / σ) cos θ ∓ √((ν / σ)² cos² θ + (R² - ν²) / σ²),  or 0 if that is negative
    P(amplitude < R) = the mean over θ of exp(-t₁² / 2) - exp(-t₂² / 2)

σ is itself an estimate. It is taken as log-normal, and averaged over by three-point Gauss-Hermite quadrature.
"""

from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.model import learns
from rotorbal.balance.estimate.model_errors import first_shot_errors
from rotorbal.balance.job import Job
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.notation.phasor import Complexes, Flags, Floats

COVERAGE = 0.95
_GUESSED_SCALE_ERROR = 0.3
"""`Forecast.scale_error` for the floor, and for an Uncertainty."""
_READING_SCALE_ERROR = 0.1
"""The same for the readings, whose errors are better known."""
_RAY_COSINES = np.cos(np.pi * (np.arange(24) + 0.5) / 24)
_HERMITE_NODES = np.array([-(3**0.5), 0.0, 3**0.5])
_HERMITE_WEIGHTS = np.array([1, 4, 1]) / 6
_BISECTIONS = 11


class Range(NamedTuple):
    """Amplitudes between which the true one lies, 95 times in 100."""

    low: float
    high: float


class Forecast(NamedTuple):
    """The distribution of each point's true amplitude."""

    predicted: Floats
    """The amplitude that the answer shows."""
    likeliest: Floats
    """ν."""
    deviation: Floats
    """σ."""
    scale_error: Floats
    """The standard deviation of log σ."""
    limit: Floats
    errs_together: bool = False
    """Whether one error drives every point, as a model's does."""

    def cdf(self, radius: Floats) -> Floats:
        """Quadrature nodes × points: the chance of an amplitude under `radius`."""
        deviation = np.exp(np.outer(_HERMITE_NODES, self.scale_error)) * self.deviation
        outward = (self.likeliest / deviation)[..., None] * _RAY_COSINES
        clearance = (radius - self.likeliest) * (radius + self.likeliest) / deviation**2
        half_chord = np.sqrt(np.maximum(outward**2 + clearance[..., None], 0))
        enters = np.maximum(-half_chord - outward, 0)
        leaves = np.maximum(half_chord - outward, 0)
        return (np.exp(-(enters**2) / 2) - np.exp(-(leaves**2) / 2)).mean(axis=-1)

    @property
    def chances(self) -> Floats:
        """The chance that each point keeps its Limit."""
        return _HERMITE_WEIGHTS @ self._chances_by_node()

    @property
    def chance(self) -> float:
        """The chance that all do. The points share the scale of their errors, but as a rule not the errors."""
        by_node = self._chances_by_node()
        joint = by_node.min(axis=1) if self.errs_together else by_node.prod(axis=1)
        return min(float(_HERMITE_WEIGHTS @ joint), 1.0)

    def ranges(self, job: Job, points: Flags) -> dict[str, Range]:
        """The chosen points' ranges. Each reaches equally far to either side of the prediction, or down to zero."""
        half_width = (6 * self.deviation + np.abs(self.predicted - self.likeliest)) / 2
        step = half_width / 2
        for _ in range(_BISECTIONS):
            below_high = self.cdf(self.predicted + half_width)
            below_low = self.cdf(np.maximum(self.predicted - half_width, 0))
            coverage = _HERMITE_WEIGHTS @ (below_high - below_low)
            half_width = half_width + np.where(coverage < COVERAGE, step, -step)
            step = step / 2
        lows = np.maximum(self.predicted - half_width, 0).tolist()
        highs = (self.predicted + half_width).tolist()
        return {job.points[index].name: Range(lows[index], highs[index]) for index in np.flatnonzero(points).tolist()}

    def _chances_by_node(self) -> Floats:
        """Quadrature nodes × points: the chance of keeping the Limit, which is 1 where there is none."""
        limited = np.isfinite(self.limit)
        radius = np.where(limited, self.limit * (1 + LIMIT_SLACK), 0.0)
        return np.where(limited, self.cdf(radius), 1.0)


def is_first_shot_of_model(ideal: ContinuousSolution) -> bool:
    """Whether the coefficients are a rotor model's, and no run with weights has tested them."""
    return ideal.job.origin is not None and learns(ideal.job) and not ideal.log.states.any()


def forecast(ideal: ContinuousSolution, correction: Complexes) -> Forecast:
    """What the next run will truly show with this correction on."""
    if is_first_shot_of_model(ideal):
        return model_forecast(ideal, correction)
    problem = ideal.problem
    model = ideal.model
    predicted = problem.residual(correction)
    unbiased = predicted - model.bias @ np.append(correction, 1)

    # A little width everywhere spares the sums a case of their own for readings without error.
    least_error = 1e-12 * (np.abs(problem.vibration).max() + np.abs(predicted).max()) or 1e-50
    variance = model.variance(correction) + least_error**2
    residual_factor, variance_factor = _james_stein_factors(problem, unbiased, variance)
    deviation = np.sqrt((variance_factor * variance + model.next_run_variance(correction)) / 2)

    guessed_share = np.ones(len(deviation))
    if not learns(ideal.job):
        guessed_share = np.minimum(model.floor / deviation**2, 1)
    return Forecast(
        predicted=np.abs(predicted),
        likeliest=residual_factor * np.abs(unbiased),
        deviation=deviation,
        scale_error=guessed_share * _GUESSED_SCALE_ERROR + (1 - guessed_share) * _READING_SCALE_ERROR,
        limit=problem.limit,
    )


def model_forecast(ideal: ContinuousSolution, correction: Complexes) -> Forecast:
    """The forecast of a first shot, if the coefficients come from a rotor model."""
    problem = ideal.problem
    model = ideal.model
    effect = problem.influence @ correction
    predicted = np.abs(problem.residual(correction))
    variance, scale_error = first_shot_errors(ideal.job, problem.vibration, effect, model.variance(correction, 0.0))
    variance += model.variance(np.zeros_like(correction)) + model.floor
    least_error = 1e-12 * np.abs(problem.vibration).max() or 1e-50
    deviation = np.sqrt(variance / 2) + least_error
    scale_errors = np.full(len(predicted), scale_error)
    return Forecast(predicted, predicted, deviation, scale_errors, problem.limit, errs_together=True)


def _james_stein_factors(problem: Problem, residual: Complexes, variance: Floats) -> tuple[Floats, Floats]:
    """For each point, the factors by which James-Stein shrinkage multiplies its residual and its variance.

    With more points than planes, reading errors alone leave a predicted residual that is not on the machine. Taking it
    all as real would count those errors twice, and make the ranges too wide.
    """
    scored = problem.importance > 0
    point_count = max(int(scored.sum()), 1)
    degrees_of_freedom = max(0, point_count - int(problem.free.sum()))
    chi_squared = float(np.sum(np.abs(residual[scored]) ** 2 / variance[scored]))
    shrinkage = min(1.0, max(0, degrees_of_freedom - 1) / max(chi_squared, 1e-300))
    residual_factor = np.where(scored, 1 - shrinkage, 1.0)
    variance_factor = np.where(scored, 1 - shrinkage * degrees_of_freedom / point_count, 1.0)
    return residual_factor, variance_factor
