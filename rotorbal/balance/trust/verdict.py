"""The unbalance left on each plane, against what the ISO grade and the API rule permit.

A plane's unbalance is its radius times the least-squares weight that would cancel the vibration at all the points in
use, whatever the limits. Its upper bound is the 95% quantile of a parametric bootstrap.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.trial_size import one_gram
from rotorbal.balance.job import Job, Plane
from rotorbal.balance.sets import as_planes, followers
from rotorbal.balance.shares import allowances
from rotorbal.balance.trust.forecast import COVERAGE
from rotorbal.balance.trust.points import used_points
from rotorbal.balance.trust.ranges import least_squares_samples
from rotorbal.messages import trust as messages
from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.notation.units import unit_factor


class Unbalance(NamedTuple):
    """In the job's mass unit times its length unit, unless that is a moment already."""

    estimate: float
    at_most: float
    """95 times in 100. Infinite if there are too few points to see every plane."""

    def verdict(self, permitted: float) -> messages.Verdict:
        """Over if the estimate is, and within only if the upper bound is."""
        if self.estimate > permitted:
            return messages.OVER
        if self.at_most <= permitted:
            return messages.WITHIN
        return messages.NOT_PROVEN


class PlaneUnbalance(NamedTuple):
    plane: str
    now: Unbalance
    after: Unbalance
    iso: float | None
    api: float
    """What each rule permits on this plane."""


def residual_unbalance(ideal: ContinuousSolution, installed: Complexes) -> Iterator[PlaneUnbalance]:
    """The unbalance of each plane that has a radius, now and with the correction. It needs the mass and the speed."""
    job = ideal.job
    used = used_points(ideal)
    planes = [index for index, plane in enumerate(job.planes) if plane.use and (plane.radius or job.in_moments)]
    permitted = allowances(job)
    if not (permitted and planes and used.any()):
        return
    gram_millimetre = _gram_millimetre(job)
    if gram_millimetre is None:
        return

    samples = as_planes(job, least_squares_samples(ideal.problem, ideal.model, used.astype(float)))
    installed = as_planes(job, installed)
    # A set shows only the unbalance that is in its Ratio.
    observable = bool(used.sum() >= ideal.problem.free.sum()) and not followers(job)
    for index in planes:
        plane = job.planes[index]
        radius = _lever_arm(job, plane)
        now = np.abs(samples[:, index]) * radius
        after = np.abs(samples[:, index] - installed[index]) * radius
        iso, api = permitted[index]
        yield PlaneUnbalance(
            plane=plane.name,
            now=_summarise(now, observable=observable),
            after=_summarise(after, observable=observable),
            iso=None if iso is None else iso * gram_millimetre,
            api=api * gram_millimetre,
        )


def _gram_millimetre(job: Job) -> float | None:
    """1 g·mm in the job's unit of unbalance. None if its masses are counts."""
    millimetre = unit_factor("mm", job.length_unit, "length")
    gram = one_gram(job, millimetre)
    if gram is None or job.in_moments:
        return gram
    return gram * millimetre


def _lever_arm(job: Job, plane: Plane) -> float:
    """What turns a mass of the plane's correction into an unbalance."""
    if job.in_moments:
        return 1.0
    return plane.correction_radius or plane.radius or 0.0


def _summarise(samples: Floats, *, observable: bool) -> Unbalance:
    """The estimate, which is the first sample, and its upper bound from the others."""
    estimate = 0.0
    if samples[0] > 1e-6 * samples.max():
        estimate = float(samples[0])
    if not observable:
        return Unbalance(estimate, math.inf)
    # np.quantile gives the same, but first spends 10 ms on imports.
    probabilities = np.linspace(0, 1, len(samples) - 1)
    quantile = float(np.interp(COVERAGE, probabilities, np.sort(samples[1:])))
    return Unbalance(estimate, max(quantile, estimate))
