"""How far predicted coefficients may be out, from the coefficients of machines that differ plausibly from the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.rotor.matrices import Complex, Matrices, Real, assemble
from rotorbal.rotor.model import RPM, Rotor

_MACHINES = 48
# Standard deviations, as shares. Supports err together, and by as much again each along y and along z.
_STIFFNESS, _DAMPING, _MASS, _SHAFT = 0.2, 0.3, 0.03, 0.05
_FOUNDATION, _FOUNDATION_SPREAD = 3.0, 0.7
"""No machine stands on rock. Where a model does, the rotor would bounce on its real pedestals at about this multiple of
top speed; and their stiffness has this further spread."""
_LEFT_OUT = 0.15
"""What no change of the model's numbers gives, such as a sensor's lag, as a share."""
_OF_PLANE = 0.1
"""A coefficient near zero is judged against this share of its plane's others, as a job judges it."""
_COVERED = 2 / 3
_MOST = 3.0
"""The most that a job accepts."""


@dataclass(frozen=True)
class Uncertainty:
    """Root-mean-square errors, as shares, that two machines in three stay within."""

    overall: float
    by_point: tuple[float, ...]


def uncertainty_of(rotor: Rotor, coefficients: Callable[[Matrices], Complex]) -> Uncertainty:
    """`coefficients` gives a model's, indexed [point, plane]. The same model always gets the same answer."""
    random, given = np.random.default_rng(0), coefficients(assemble(rotor))
    nominal = assemble(rotor if rotor.pedestals else _on_foundation(rotor))
    machines = (_plausible(nominal, random, len(rotor.bearing_nodes) + len(rotor.pedestals)) for _ in range(_MACHINES))
    squares = np.abs(given) ** 2
    scale = np.maximum(squares + _OF_PLANE**2 * squares.mean(axis=0), 1e-300)
    errors = np.array([np.abs(coefficients(machine) - given) ** 2 for machine in machines])
    by_point = (errors / scale).mean(axis=2)
    return Uncertainty(_covering(by_point.mean(axis=1)), tuple(map(_covering, by_point.T)))


def _covering(squares: Real) -> float:
    # Not the mean, which the one machine with a critical speed on a point would rule.
    return min(math.sqrt(np.quantile(squares, _COVERED) + _LEFT_OUT**2), _MOST)


def _on_foundation(rotor: Rotor) -> Rotor:
    matrices = assemble(rotor)
    bodily = np.sum([matrices.displacement(node) for node in range(1, rotor.node_count + 1)], axis=0)
    stiffness = bodily @ matrices.mass @ bodily / 2 * (_FOUNDATION * rotor.top_speed_rpm * RPM) ** 2
    return replace(rotor, bearings=[replace(row, pedestal_stiffness=stiffness) for row in rotor.bearings])


def _plausible(matrices: Matrices, random: np.random.Generator, stated: int) -> Matrices:
    """The supports after the first `stated` are guessed."""
    supports = matrices.supports
    spreads = random.normal(size=(2, 1, 1, 1)) + random.normal(size=(2, 2, 1, len(matrices.links)))
    factors = np.exp(np.reshape([_STIFFNESS, _DAMPING], (2, 1, 1, 1)) * spreads)
    factors[..., stated:] *= random.lognormal(0, _FOUNDATION_SPREAD)
    mass, shaft = np.exp(random.normal(0, [_MASS, _SHAFT]))
    return replace(
        matrices,
        mass=mass * matrices.mass,
        polar=mass * matrices.polar,
        bending=shaft * matrices.bending,
        supports=replace(supports, coefficients=factors * supports.coefficients),
    )
