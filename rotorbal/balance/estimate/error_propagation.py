"""Propagation of measurement errors to the estimates, conditioned on the misfits of the spare runs.

At one point, let e be the row of independent complex errors, and D the diagonal matrix of their variances. They move
the estimates by e G, and give the misfits m = e M, whose covariance is C = Mᵀ D conj(M). Gaussian conditioning gives

    E[e | m] = (C⁻¹ mᵀ)ᵀ Mᴴ D
    Var(e g | m) = gᴴ D g - sᴴ C⁻¹ s,    s = Mᵀ D conj(g)

where g = G c is the effect of the errors on a linear combination c of the estimates.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rotorbal.notation.phasor import Complexes, Floats

_LONGEST_ORTHOGONALISED = 1000
"""Random vectors longer than this are nearly orthogonal already."""


@dataclass(frozen=True)
class ErrorBlock:
    """The errors of a group of points that share G and M. The estimates are the coefficients, then the vibration."""

    points: NDArray[np.intp]
    variance: Floats
    """Points × errors: the diagonal of D."""
    pseudo_variance_ratio: Complexes
    """Points × errors: E[e²] / E[|e|²]. It is 0 for a circular error, and 1 for a real one."""
    gain: Complexes
    """Errors × estimates: G."""
    misfit_gain: Complexes
    """Errors × misfits: M."""
    precision: Complexes
    """Points × misfits × misfits: the inverse of C."""

    @classmethod
    def without_misfits(cls, points: NDArray[np.intp], variance: Floats, gain: Complexes) -> "ErrorBlock":
        """A block of real errors, such as those of amplitudes, that no spare run checks."""
        return cls(
            points=points,
            variance=variance,
            pseudo_variance_ratio=np.ones(variance.shape, complex),
            gain=gain,
            misfit_gain=gain[:, :0],
            precision=np.zeros((len(points), 0, 0), complex),
        )

    def conditional_mean(self, misfits: Complexes) -> Complexes:
        """Points × errors: E[e | m]."""
        weighted_misfits = (self.precision @ misfits[..., None])[..., 0]
        return self.variance * (weighted_misfits @ self.misfit_gain.conj().T)

    def conditional_variance(self, combination: Complexes) -> Floats:
        """At each point, the variance of a linear combination of the estimates, given the misfits."""
        effect = self.gain @ combination
        prior_variance = self.variance @ np.abs(effect) ** 2
        cross_covariance = self.variance @ (effect.conj()[:, None] * self.misfit_gain)
        explained = np.einsum("pi,pij,pj->p", cross_covariance.conj(), self.precision, cross_covariance).real
        return np.maximum(prior_variance - explained, 0)

    def covariance_roots(self) -> Iterator[Complexes]:
        """For each point, a matrix R such that |R c|² is the conditional variance of the combination c."""
        for variance, precision in zip(self.variance, self.precision, strict=True):
            cross_covariance = self.misfit_gain.conj().T * variance @ self.gain
            explained_gain = self.misfit_gain @ (precision.T @ cross_covariance)
            root = np.sqrt(variance)[:, None] * (self.gain - explained_gain)
            rows, columns = root.shape
            if rows > columns:
                root = np.asarray(np.linalg.qr(root, mode="r"))
            yield root

    def draw(self, random: np.random.Generator, count: int) -> Complexes:
        """Count × points × estimates: random errors of the estimates, about their conditional mean."""
        uncertain = self.variance > 0
        normals = _orthogonal_normals(random, count, 2 * int(uncertain.sum()))
        along = np.zeros((count, *self.variance.shape))
        across = np.zeros_like(along)
        along[:, uncertain], across[:, uncertain] = np.split(normals, 2, axis=1)

        major_axis, minor_axis = self._ellipse_axes
        errors = along * major_axis + across * minor_axis
        if self.precision.size:
            errors -= self.conditional_mean(errors @ self.misfit_gain)
        return errors @ self.gain

    @cached_property
    def _ellipse_axes(self) -> tuple[Complexes, Complexes]:
        """The major and minor semi-axes of each error's ellipse of one standard deviation."""
        direction = np.exp(0.5j * np.angle(self.pseudo_variance_ratio))
        circular_axis = direction * np.sqrt(self.variance / 2)
        noncircularity = np.minimum(np.abs(self.pseudo_variance_ratio), 1)
        major_axis = circular_axis * np.sqrt(1 + noncircularity)
        minor_axis = 1j * circular_axis * np.sqrt(1 - noncircularity)
        return major_axis, minor_axis


def _orthogonal_normals(random: np.random.Generator, count: int, size: int) -> Floats:
    """Count × size normal deviates, orthogonalised so that a few draws cannot all be small, or all point one way."""
    draws = random.standard_normal((count, size))
    if not 0 < size <= _LONGEST_ORTHOGONALISED:
        return draws
    left, _, right = np.linalg.svd(draws, full_matrices=False)
    return left @ right * math.sqrt(max(count, size))
