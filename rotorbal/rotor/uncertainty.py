"""Monte Carlo propagation of model errors to the predicted influence coefficients.

Each sample is a machine whose supports, masses and shaft stiffness are the model's times log-normal factors. With a
the model's coefficient and b a sample's, the squared relative error is

    e² = |b - a|² / (|a|² + 0.1² × the mean of |a|² over the plane)

The uncertainty is √(Q + 0.15²), where Q is the 2/3 quantile, over the samples, of the mean of e².
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.matrices import Matrices, assemble
from rotorbal.rotor.model import RPM, Rotor

_SAMPLE_COUNT = 48
# Standard deviations of the factors' logarithms. Supports err together, and by as much again each along y and z.
_STIFFNESS_SIGMA = 0.2
_DAMPING_SIGMA = 0.3
_MASS_SIGMA = 0.03
_SHAFT_SIGMA = 0.05
_FOUNDATION_SIGMA = 0.7
"""The further spread of the stiffness of pedestals that the model does not give."""
_FOUNDATION_FREQUENCY_RATIO = 3.0
"""A model with no pedestals is given some, on which the rotor would bounce at about this multiple of top speed."""
_UNMODELLED_ERROR = 0.15
"""The relative error that no change of the model's numbers gives, such as a sensor's lag."""
_PLANE_FLOOR = 0.1
"""A coefficient near zero is judged against this fraction of its plane's others, as a job judges it."""
_COVERAGE = 2 / 3
MAX_UNCERTAINTY = 3.0
"""The most that a job accepts."""


@dataclass(frozen=True)
class Uncertainty:
    """Root-mean-square relative errors that two machines in three stay within."""

    overall: float
    by_point: tuple[float, ...]


def uncertainty_of(rotor: Rotor, coefficients: Callable[[Matrices], Complexes]) -> Uncertainty:
    """The uncertainty of what `coefficients` gives for a model, indexed [point, plane]. The draws are seeded."""
    rng = np.random.default_rng(0)
    matrices = assemble(rotor)
    predicted = coefficients(matrices)
    stated_supports = len(rotor.bearing_nodes) + len(rotor.pedestals)
    if not rotor.pedestals:
        matrices = assemble(with_assumed_pedestals(rotor, matrices))

    samples = [coefficients(_draw_machine(matrices, rng, stated_supports)) for _ in range(_SAMPLE_COUNT)]
    return sampled_uncertainty(predicted, np.array(samples))


def sampled_uncertainty(predicted: Complexes, samples: Complexes) -> Uncertainty:
    """The uncertainty of coefficients, from those of machines that may be the real one: [sample, point, plane]."""
    squared_errors = np.abs(samples - predicted) ** 2
    squared_sizes = np.abs(predicted) ** 2
    scale = np.maximum(squared_sizes + _PLANE_FLOOR**2 * squared_sizes.mean(axis=0), 1e-300)
    mean_squares = (squared_errors / scale).mean(axis=2)  # [sample, point]
    overall = _error_quantile(mean_squares.mean(axis=1))
    by_point = tuple(_error_quantile(samples) for samples in mean_squares.T)
    return Uncertainty(overall, by_point)


def _error_quantile(mean_squares: Floats) -> float:
    """The relative error that covers most samples, with the unmodelled error added in quadrature."""
    # Not the mean, which the one machine with a critical speed on a point would dominate.
    quantile = np.quantile(mean_squares, _COVERAGE)
    return min(math.sqrt(quantile + _UNMODELLED_ERROR**2), MAX_UNCERTAINTY)


def with_assumed_pedestals(rotor: Rotor, matrices: Matrices) -> Rotor:
    """The rotor with a massless pedestal under each bearing that has none, since no real foundation is rigid."""
    translation = np.sum([matrices.displacement(node) for node in range(1, rotor.node_count + 1)], axis=0)
    total_mass = translation @ matrices.mass @ translation
    bounce_frequency = _FOUNDATION_FREQUENCY_RATIO * rotor.top_speed_rpm * RPM
    stiffness = total_mass / 2 * bounce_frequency**2
    stated = rotor.pedestals
    bearings = [row if row.node in stated else replace(row, pedestal_stiffness=stiffness) for row in rotor.bearings]
    return replace(rotor, bearings=bearings)


def _draw_machine(matrices: Matrices, rng: np.random.Generator, stated_supports: int) -> Matrices:
    """One random machine near the model. The supports after the first `stated_supports` are assumed pedestals."""
    # Indexed [stiffness or damping, direction of force, direction of motion, support].
    common = rng.normal(size=(2, 1, 1, 1))
    individual = rng.normal(size=(2, 2, 1, len(matrices.incidence)))
    sigmas = np.reshape([_STIFFNESS_SIGMA, _DAMPING_SIGMA], (2, 1, 1, 1))
    support_factors = np.exp(sigmas * (common + individual))
    support_factors[..., stated_supports:] *= rng.lognormal(0, _FOUNDATION_SIGMA)
    mass_factor, shaft_factor = np.exp(rng.normal(0, [_MASS_SIGMA, _SHAFT_SIGMA]))
    return replace(
        matrices,
        mass=mass_factor * matrices.mass,
        polar=mass_factor * matrices.polar,
        bending=shaft_factor * matrices.bending,
        supports=replace(matrices.supports, coefficients=support_factors * matrices.supports.coefficients),
    )
