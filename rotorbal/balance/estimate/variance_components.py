"""Variance components by restricted maximum likelihood (REML): how large each kind of error is in this job.

A point's misfits m have the covariance C = Σ_k θ_k C_k, where C_k is that expected from the errors of kind k. Each
factor θ_k has an inverse-gamma prior at 1, worth b_k misfits, and is found by the fixed-point iteration

    θ_k ← (b_k + w θ_k² Σ uᴴ C_k u) / (b_k + w θ_k Σ tr(C⁻¹ C_k)),    u = C⁻¹ m

The sums are over the points, and w discounts them because the points are correlated.
"""

import math
from collections.abc import Sequence

import numpy as np

from rotorbal.balance.estimate.errors import FLOOR, KINDS, MeasurementErrors, covariance, regularised_inverse
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Floats

_PRIOR_COUNTS = np.array([3.0, 0.6, 1.5])
"""b, for the readings, the floor and the known coefficients."""
_CORRELATION = 0.15
"""The share of what one point's misfit says about the scatter that another point's has said already."""
_MOST_POINTS = 48
"""So many points are enough to learn the scatter from."""
_ITERATIONS = 8


def variance_factors(job: Job, groups: Sequence[MeasurementErrors]) -> Floats:
    """θ: for each kind of error, the factor by which its expected variance is to be multiplied."""
    factors = np.ones(len(KINDS))
    samples = _sample_misfits(job, groups)
    if not samples:
        return factors
    point_count = sum(len(misfits) for _, misfits in samples)
    discount = 1 / (1 + _CORRELATION * (point_count - 1))

    for _ in range(_ITERATIONS):
        sum_of_squares = np.zeros(len(KINDS))
        degrees_of_freedom = np.zeros(len(KINDS))
        for components, misfits in samples:
            precision = regularised_inverse(np.tensordot(factors, components, 1))
            weighted_misfits = (precision @ misfits[..., None])[..., 0]
            quadratic_form = np.einsum("pi,kpij,pj->k", weighted_misfits.conj(), components, weighted_misfits).real
            trace = np.einsum("pij,kpji->k", precision, components).real
            sum_of_squares += discount * factors**2 * quadratic_form
            degrees_of_freedom += discount * factors * trace
        factors = (_PRIOR_COUNTS + np.maximum(sum_of_squares, 0)) / (_PRIOR_COUNTS + np.maximum(degrees_of_freedom, 0))
        if job.repeatability is not None:
            factors[FLOOR] = 1.0
    return factors


def _sample_misfits(job: Job, groups: Sequence[MeasurementErrors]) -> list[tuple[Complexes, Complexes]]:
    """For each group that has misfits, the C_k and m of its share of an even sample of the points in use."""
    used = np.flatnonzero([point.use for point in job.points])
    stride = math.ceil(len(used) / _MOST_POINTS)
    sampled = np.zeros(len(job.points), bool)
    sampled[used[::stride]] = True

    samples = []
    for errors in groups:
        chosen = sampled[errors.points]
        if not errors.misfits.size or not chosen.any():
            continue
        variance = errors.variance[chosen]
        misfit_gain = errors.misfit_gain
        components = [covariance(np.where(errors.kinds == kind, variance, 0.0), misfit_gain) for kind in KINDS]
        samples.append((np.array(components), errors.misfits[chosen]))
    return samples
