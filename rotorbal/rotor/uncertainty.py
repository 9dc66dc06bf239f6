"""How far predicted coefficients may be out, from the coefficients of machines that differ plausibly from the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.rotor.matrices import Complex, Matrices, Real

_MACHINES = 48
# Standard deviations, as shares. Bearings err together and each on its own, by as much again.
_STIFFNESS, _DAMPING, _MASS, _SHAFT = 0.2, 0.3, 0.03, 0.05
_LEFT_OUT = 0.15
"""What no change of the model's numbers gives, such as a sensor's lag or the foundation, as a share."""
_OF_PLANE = 0.3
"""A coefficient near zero is judged against this share of its plane's others, as a job judges it."""
_COVERED = 2 / 3
_MOST = 3.0
"""The most that a job accepts."""


@dataclass(frozen=True)
class Uncertainty:
    """Root-mean-square errors, as shares, that two machines in three stay within."""

    overall: float
    by_point: tuple[float, ...]


def uncertainty_of(matrices: Matrices, coefficients: Callable[[Matrices], Complex]) -> Uncertainty:
    """`coefficients` gives a model's, indexed [point, plane]. The same model always gets the same answer."""
    random, given = np.random.default_rng(0), coefficients(matrices)
    squares = np.abs(given) ** 2
    scale = np.maximum(squares + _OF_PLANE**2 * squares.mean(axis=0), 1e-300)
    errors = np.array([np.abs(coefficients(_plausible(matrices, random)) - given) ** 2 for _ in range(_MACHINES)])
    by_point = (errors / scale).mean(axis=2)
    return Uncertainty(_covering(by_point.mean(axis=1)), tuple(map(_covering, by_point.T)))


def _covering(squares: Real) -> float:
    # Not the mean, which the one machine with a critical speed on a point would rule.
    return min(math.sqrt(np.quantile(squares, _COVERED) + _LEFT_OUT**2), _MOST)


def _plausible(matrices: Matrices, random: np.random.Generator) -> Matrices:
    supports = matrices.supports
    spreads = random.normal(size=(2, 1, 1, 1)) + random.normal(size=(2, 1, 1, len(matrices.links)))
    factors = np.exp(np.reshape([_STIFFNESS, _DAMPING], (2, 1, 1, 1)) * spreads)
    mass, shaft = np.exp(random.normal(0, [_MASS, _SHAFT]))
    return replace(
        matrices,
        mass=mass * matrices.mass,
        polar=mass * matrices.polar,
        bending=shaft * matrices.bending,
        supports=replace(supports, coefficients=factors * supports.coefficients),
    )
