"""The shaft, as Timoshenko or Rayleigh beam elements with consistent mass.

In one plane, an element has the displacement and the slope at each of its ends. With x from 0 to 1 along a length L,
N(x) the shape functions of deflection and T(x) those of the section's rotation,

    mass      = ρAL ∫ N N' dx + (ρI / L) ∫ T T' dx
    polar     = 2 (ρI / L) ∫ T T' dx
    stiffness = EI / (L³ (1 + Φ)) (K_bending + Φ K_shear)

before the rows and columns of the slopes are multiplied by L. The shear parameter is Φ = 12 EI / (κGAL²), where κ is
Cowper's shear coefficient. A Rayleigh beam has Φ = 0.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from rotorbal.notation.phasor import Floats

# Shape functions as coefficients of 1, x, x² and x³, with a row for each coordinate: those of a slender beam, and
# what each unit of Φ adds.
_DEFLECTION = np.array([[1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]])
_SHEAR_DEFLECTION = np.array([[1, -1, 0, 0], [0, 0.5, -0.5, 0], [0, 1, 0, 0], [0, -0.5, 0.5, 0]])
_ROTATION = np.array([[0, -6, 6, 0], [1, -4, 3, 0], [0, 6, -6, 0], [0, -2, 3, 0]])
_SHEAR_ROTATION = np.array([[0, 0, 0, 0], [1, -1, 0, 0], [0, 0, 0, 0], [0, 1, 0, 0]])
_HILBERT = 1 / (1 + np.add.outer(np.arange(4), np.arange(4)))
"""The integrals from 0 to 1 of the products of those powers of x."""
_BENDING_STIFFNESS = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
_SHEAR_STIFFNESS = np.outer([0, 1, 0, -1], [0, 1, 0, -1])


@dataclass(frozen=True)
class ShaftElement:
    """A length of shaft. Element n joins nodes n and n + 1. Its material is the rotor's unless it has its own.

    A sleeve fills the space from the shaft out to `sleeve_diameter`. With no `sleeve_modulus` it adds no stiffness.
    """

    length: float
    outer_diameter: float
    inner_diameter: float = 0.0
    _: KW_ONLY
    density: float | None = None
    youngs_modulus: float | None = None
    sleeve_diameter: float | None = None
    sleeve_density: float | None = None
    sleeve_modulus: float | None = None


class Tube(NamedTuple):
    """A uniform round beam: an element's shaft, or its sleeve."""

    length: float
    outer_diameter: float
    inner_diameter: float
    density: float
    youngs_modulus: float


def tube_matrices(tubes: Sequence[Tube], with_shear: bool, poissons_ratio: float) -> Floats:
    """The element matrices of one plane, indexed [mass or polar inertia or stiffness, tube, row, column]."""
    length, outer, inner, density, modulus = np.array(tubes, dtype=float).T[:, :, None, None]
    area = np.pi / 4 * (outer**2 - inner**2)
    second_moment = np.pi / 64 * (outer**4 - inner**4)
    if with_shear:
        kappa = _shear_coefficient(poissons_ratio, inner / outer)
        phi = 24 * (1 + poissons_ratio) * second_moment / (kappa * area * length**2)
    else:
        phi = np.zeros_like(length)

    deflection = (_DEFLECTION + phi * _SHEAR_DEFLECTION) / (1 + phi)
    rotation = (_ROTATION + phi * _SHEAR_ROTATION) / (1 + phi)
    translational = density * area * length * deflection @ _HILBERT @ deflection.mT
    rotary = density * second_moment / length * rotation @ _HILBERT @ rotation.mT
    stiffness = modulus * second_moment / length**3 * (_BENDING_STIFFNESS + phi * _SHEAR_STIFFNESS) / (1 + phi)
    slope_scale = length ** np.add.outer([0, 1, 0, 1], [0, 1, 0, 1])
    return np.array([translational + rotary, 2 * rotary, stiffness]) * slope_scale


def _shear_coefficient(poissons_ratio: float, diameter_ratio: Floats) -> Floats:
    """Cowper's κ for a round tube, from its inner diameter over its outer."""
    hollow_term = (20 + 12 * poissons_ratio) * diameter_ratio**2 / (1 + diameter_ratio**2) ** 2
    return 6 * (1 + poissons_ratio) / (7 + 6 * poissons_ratio + hollow_term)
