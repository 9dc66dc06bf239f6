"""The unknowns of a calibration, and their normal prior.

The vector of parameters is R z, where z is standard normal and R is a root of the prior covariance. Nearly all are
logarithms of factors on the model's values. In order, they are: the shaft's stiffness; each kind in `Kind` for each
support; and each probe's gain, and then its phase.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from rotorbal.notation.phasor import Complexes, Flags, Floats
from rotorbal.rotor.matrices import Matrices, assemble
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.supports import Supports, supports_of
from rotorbal.rotor.uncertainty import with_assumed_pedestals


class Kind(IntEnum):
    """The ways in which a support may differ from the model's."""

    STIFFNESS = 0
    DAMPING = 1
    STIFFNESS_RATIO = 2
    """Along y it is raised, and along z lowered."""
    DAMPING_RATIO = 3
    CROSS_COUPLING = 4
    """Of the model's kyz and kzy."""
    SKEW_COUPLING = 5
    """Added as kyz = -kzy, as a share of the direct stiffness."""
    SYMMETRIC_COUPLING = 6
    """Added as kyz = kzy. It turns the principal axes."""
    SPEED_TREND = 7
    """The stiffness is raised at top speed, and lowered at rest."""
    MASS = 8


# Standard deviations, in the order of Kind.
_BEARING_SIGMAS = (0.35, 0.45, 0.15, 0.15, 0.25, 0.05, 0.05, 0.12, 0.0)
_PEDESTAL_SIGMAS = (0.35, 0.5, 0.2, 0.0, 0.0, 0.0, 0.03, 0.0, 0.2)
_ASSUMED_PEDESTAL_SIGMAS = (1.0, 0.0, 0.3, 0.0, 0.0, 0.0, 0.0, 0.3, 0.0)
_ASSUMED_LOSS = 0.03
"""The loss factor at top speed of a support whose damping is not given."""
_ASSUMED_LOSS_SIGMA = 1.0
_SHAFT_SIGMA = 0.06
_GAIN_SIGMA = 0.04
_PHASE_SIGMA = 0.05
_SHARED_VARIANCE = 0.3
"""The share of a support's variance that it has in common with the others of its sort."""
_Y_MINUS_Z = np.array([1.0, -1.0])
_OFF_DIAGONAL = np.array([[0.0, 1.0], [1.0, 0.0]])
_SKEW = np.array([[0.0, 1.0], [-1.0, 0.0]])


@dataclass(frozen=True, eq=False)
class Parameters:
    """The layout and the prior of the parameters, for one rotor and a number of probes."""

    rotor: Rotor
    probe_count: int

    @cached_property
    def grounded(self) -> Rotor:
        """The rotor with a pedestal under every bearing. Its supports are the bearings, and then those pedestals."""
        return with_assumed_pedestals(self.rotor, assemble(self.rotor))

    @cached_property
    def matrices(self) -> Matrices:
        """Those of `grounded`. A support with no damping gets a little, since no factor could give it any."""
        matrices = assemble(self.grounded)
        coefficients = matrices.supports.coefficients.copy()
        top_speed = self.rotor.top_speed_rpm * RPM
        for axis in range(2):
            stiffness = np.abs(coefficients[:, 0, axis, axis])
            coefficients[:, 1, axis, axis, self.is_undamped] = (
                _ASSUMED_LOSS / top_speed * stiffness[:, self.is_undamped]
            )
        return replace(matrices, supports=replace(matrices.supports, coefficients=coefficients))

    @cached_property
    def is_undamped(self) -> Flags:
        """The supports for which the model gives no damping."""
        return np.asarray(~supports_of(self.grounded).coefficients[:, 1].any(axis=(0, 1, 2)))

    @cached_property
    def _pedestal_masses(self) -> Floats:
        """For each support. A bearing has none."""
        masses = [pedestal.mass for pedestal in self.grounded.pedestals.values()]
        return np.concatenate([np.zeros(len(masses)), masses])

    @cached_property
    def prior_root(self) -> Floats:
        """R, without the columns of parameters that are fixed."""
        from scipy.linalg import block_diag

        nodes = self.rotor.bearing_nodes
        stated = self.rotor.pedestals
        pedestal_sigmas = [_PEDESTAL_SIGMAS if node in stated else _ASSUMED_PEDESTAL_SIGMAS for node in nodes]
        sigmas = np.array([_BEARING_SIGMAS] * len(nodes) + pedestal_sigmas).T
        sigmas[Kind.DAMPING, self.is_undamped] = _ASSUMED_LOSS_SIGMA

        blocks = [np.array([[_SHAFT_SIGMA]])]
        for kind_sigmas in sigmas:
            for own in np.split(kind_sigmas, 2):
                is_free = own > 0
                correlation = _SHARED_VARIANCE + (1 - _SHARED_VARIANCE) * np.eye(int(is_free.sum()))
                blocks.append(np.diag(own)[:, is_free] @ np.linalg.cholesky(correlation))
        blocks += [_GAIN_SIGMA * np.eye(self.probe_count), _PHASE_SIGMA * np.eye(self.probe_count)]
        return np.asarray(block_diag(*blocks))

    def shaft_factor(self, values: Floats) -> float:
        return float(np.exp(values[0]))

    def of_supports(self, values: Floats) -> Floats:
        """The supports' parameters, indexed [kind, support]."""
        return values[1 : -2 * self.probe_count].reshape(len(Kind), -1)

    def probe_gains(self, values: Floats) -> Complexes:
        log_gains, phases = values[-2 * self.probe_count :].reshape(2, -1)
        return np.exp(log_gains + 1j * phases)

    def support_coefficients(self, changes: Floats, speeds: Floats, nominal: Floats) -> tuple[Floats, Floats, Floats]:
        """The changed stiffness and damping, indexed [speed, support, force, motion], and each support's added mass.

        `changes` are those of `of_supports`, and `nominal` is the model's `Supports.at(speeds)`.
        """
        stiffness, damping = nominal.transpose(1, 0, 4, 2, 3)
        from_mid_speed = np.minimum(2 * speeds / (self.rotor.top_speed_rpm * RPM) - 1, 1.5)
        level = np.exp(changes[Kind.STIFFNESS] + np.outer(from_mid_speed, changes[Kind.SPEED_TREND]))

        direct = np.sqrt(np.abs(stiffness[..., 0, 0] * stiffness[..., 1, 1]))
        added = np.multiply.outer(changes[Kind.SKEW_COUPLING], _SKEW)
        added += np.multiply.outer(changes[Kind.SYMMETRIC_COUPLING], _OFF_DIAGONAL)
        cross_factors = np.exp(np.multiply.outer(changes[Kind.CROSS_COUPLING], _OFF_DIAGONAL))
        stiffness = stiffness * cross_factors + direct[..., None, None] * added
        stiffness = stiffness * level[..., None, None] * _ratio_factors(changes[Kind.STIFFNESS_RATIO])

        damping_factors = np.exp(changes[Kind.DAMPING])[:, None, None] * _ratio_factors(changes[Kind.DAMPING_RATIO])
        added_mass = self._pedestal_masses * np.expm1(changes[Kind.MASS])
        return stiffness, damping * damping_factors, added_mass

    def changed_matrices(self, values: Floats, top_speed: float) -> Matrices:
        """The model with these values, its supports tabulated up to a speed."""
        matrices = self.matrices
        speeds = np.union1d(np.linspace(0, top_speed, 16), matrices.supports.speeds)
        stiffness, damping, mass = self.support_coefficients(
            self.of_supports(values), speeds, matrices.supports.at(speeds)
        )
        return replace(
            matrices,
            mass=matrices.mass + (matrices.incidence.T * mass) @ matrices.incidence,
            bending=self.shaft_factor(values) * matrices.bending,
            supports=Supports(speeds, np.array([stiffness, damping]).transpose(1, 0, 3, 4, 2)),
        )


def _ratio_factors(log_ratios: Floats) -> Floats:
    """Factors that raise yy and lower zz, and leave the cross terms: [support, force, motion]."""
    return np.exp(np.multiply.outer(log_ratios, np.diag(_Y_MINUS_Z)))
