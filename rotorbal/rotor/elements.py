"""The matrices of a length of shaft in one plane, for the displacement and slope at each of its ends."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rotorbal.rotor.model import Rotor, Tube

Real = NDArray[np.float64]

# The shapes that end loads give a beam of length 1, as coefficients of 1, x, x² and x³: those of a slender beam, and
# what shear adds. A row for each coordinate.
_DEFLECTION = np.array([[1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]])
_SHEAR_DEFLECTION = np.array([[1, -1, 0, 0], [0, 0.5, -0.5, 0], [0, 1, 0, 0], [0, -0.5, 0.5, 0]])
_TILT = np.array([[0, -6, 6, 0], [1, -4, 3, 0], [0, 6, -6, 0], [0, -2, 3, 0]])
_SHEAR_TILT = np.array([[0, 0, 0, 0], [1, -1, 0, 0], [0, 0, 0, 0], [0, 1, 0, 0]])
_POWERS = 1 / (1 + np.add.outer(np.arange(4), np.arange(4)))
"""The integrals of the products of those powers."""
_BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
_SHEAR_BENDING = np.outer([0, 1, 0, -1], [0, 1, 0, -1])


def tube_matrices(rotor: Rotor, tubes: Sequence[Tube]) -> Real:
    """Mass, polar inertia and stiffness of each: a Timoshenko beam with `rotor.shear`, and else a Rayleigh beam."""
    length, outer, inner, density, modulus = np.array(tubes, dtype=float).T[:, :, None, None]
    area, second_moment = np.pi / 4 * (outer**2 - inner**2), np.pi / 64 * (outer**4 - inner**4)
    factor = _shear_factor(rotor.poissons_ratio, inner / outer)
    shear = rotor.shear * 24 * (1 + rotor.poissons_ratio) * second_moment / (factor * area * length**2)
    deflection, tilt = np.array([_DEFLECTION + shear * _SHEAR_DEFLECTION, _TILT + shear * _SHEAR_TILT]) / (1 + shear)
    rotary = density * second_moment / length * tilt @ _POWERS @ tilt.mT
    mass = density * area * length * deflection @ _POWERS @ deflection.mT + rotary
    stiffness = modulus * second_moment / length**3 * (_BENDING + shear * _SHEAR_BENDING) / (1 + shear)
    scale = length ** np.add.outer([0, 1, 0, 1], [0, 1, 0, 1])
    return np.array([mass, 2 * rotary, stiffness]) * scale


def _shear_factor(poissons_ratio: float, hollowness: Real) -> Real:
    """Cowper's, for a round tube."""
    ring = (1 + hollowness**2) ** 2
    return 6 * (1 + poissons_ratio) / (7 + 6 * poissons_ratio + (20 + 12 * poissons_ratio) * hollowness**2 / ring)
