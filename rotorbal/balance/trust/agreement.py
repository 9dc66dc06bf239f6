"""Whether the runs agree with each other: a chi-squared test of the misfits, and each reading's deletion residual.

At one point, let m be the misfits, C their covariance, and n_k reading k's row of the error contrasts. Then

    χ² = mᴴ C⁻¹ m
    precision of reading k:  p_k = n_kᴴ C⁻¹ n_k
    deletion residual:       d_k = n_kᴴ C⁻¹ m / p_k, the reading less what the other runs predict for it
    fall in χ² without it:   p_k |d_k|²

The misfits are complex, so each degree of freedom here adds 1 to the mean of χ², and is two real ones.
"""

import math
from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.errors import covariance, measurement_errors, regularised_inverse
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.scatter import Scatter, outlier_threshold
from rotorbal.notation.phasor import Complexes, Flags, Floats

_NORMAL_QUANTILE_99 = 2.33


class Agreement(NamedTuple):
    """The statistics of a job's misfits."""

    reading_chi_squared: Floats
    """Points × runs: by how much the point's χ² would fall without this reading."""
    predicted: Complexes
    """Points × runs: what the other runs make of each reading, less runout."""
    precision: Floats
    """Points × runs: one over the variance of a reading about that. Zero where no other run checks it."""
    chi_squared: Floats
    """At each point."""
    degrees_of_freedom: Floats
    """At each point, the readings beyond those needed to find the unknowns."""
    log_likelihood: float
    """The logarithm of the misfits' density, but for a constant."""

    def with_variance_times(self, factor: float) -> "Agreement":
        """The tests as they would be with so many times the variance. The likelihood is left as it was."""
        return self._replace(
            reading_chi_squared=self.reading_chi_squared / factor,
            precision=self.precision / factor,
            chi_squared=self.chi_squared / factor,
        )

    @property
    def suspect_points(self) -> Flags:
        """The points at which some reading is an outlier."""
        return self.reading_chi_squared.max(axis=1) > outlier_threshold(int(self.degrees_of_freedom.sum()))

    @property
    def holds(self) -> bool:
        """Whether no reading is an outlier, and the total χ² is plausible."""
        if self.suspect_points.any():
            return False
        return is_plausible(self.chi_squared.sum(), self.degrees_of_freedom.sum())


def is_plausible(chi_squared: float, degrees_of_freedom: float) -> bool:
    """Whether χ² is under its 99% quantile, by Wilson and Hilferty's approximation."""
    if degrees_of_freedom < 0.5:
        return True
    cube_root = 1 - 1 / (9 * degrees_of_freedom) + _NORMAL_QUANTILE_99 / math.sqrt(9 * degrees_of_freedom)
    return chi_squared <= degrees_of_freedom * cube_root**3


def fit_agreement(log: RunLog, scatter: Scatter, coefficients: Complexes) -> Agreement:
    """The statistics of the runs' misfits under this scatter. Rough `coefficients` will do."""
    precision = np.zeros(log.readings.shape)
    deletion_residuals = np.zeros_like(log.readings)
    chi_squared = np.zeros(len(log.readings))
    degrees_of_freedom = np.zeros(len(log.readings))
    log_determinant = 0.0

    for errors in measurement_errors(log, scatter, coefficients):
        if not errors.misfits.size:
            continue
        misfit_precision = regularised_inverse(covariance(errors.variance, errors.misfit_gain))
        weighted_misfits = (misfit_precision @ errors.misfits[..., None])[..., 0]
        chi_squared[errors.points] = np.sum(errors.misfits.conj() * weighted_misfits, axis=1).real
        degrees_of_freedom[errors.points] = weighted_misfits.shape[1]
        log_determinant -= np.linalg.slogdet(misfit_precision)[1].sum()

        runs = np.flatnonzero(~np.isnan(log.readings[errors.points[0]]))
        contrasts = errors.contrasts[: len(runs)]
        checked = np.linalg.norm(contrasts, axis=1) > 1e-6
        own_precision = np.sum((contrasts.conj() @ misfit_precision) * contrasts, axis=2).real
        cells = np.ix_(errors.points, runs)
        precision[cells] = np.where(checked, own_precision, 0.0)
        deletion_residuals[cells] = (weighted_misfits @ contrasts.conj().T) / np.where(checked, own_precision, np.inf)

    return Agreement(
        reading_chi_squared=precision * np.abs(deletion_residuals) ** 2,
        predicted=log.readings - deletion_residuals,
        precision=precision,
        chi_squared=chi_squared,
        degrees_of_freedom=degrees_of_freedom,
        log_likelihood=-chi_squared.sum() - log_determinant,
    )
