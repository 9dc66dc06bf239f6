"""The unbalance left on each plane, against what the ISO grade and the API rule permit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.next_trial import one_gram
from rotorbal.balance.field_tools import api_unbalance, iso_unbalance
from rotorbal.balance.sets import as_planes, followers
from rotorbal.balance.shares import unbalance_shares
from rotorbal.balance.trust.forecast import COVERAGE
from rotorbal.balance.trust.points import used_points
from rotorbal.balance.trust.ranges import least_squares_samples
from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.notation.units import unit_factor

Verdict = Literal["within", "not proven", "over"]


@dataclass(frozen=True)
class Unbalance:
    """In the job's mass unit times its length unit, unless that is a moment already."""

    estimate: float
    at_most: float
    """95 times in 100. Infinite if there are too few points to see every plane."""

    def verdict(self, permitted: float) -> Verdict:
        if self.estimate > permitted:
            return "over"
        return "within" if self.at_most <= permitted else "not proven"


@dataclass(frozen=True)
class PlaneUnbalance:
    plane: str
    now: Unbalance
    after: Unbalance
    iso: float | None
    api: float
    """What each rule permits on this plane."""


def residual_unbalance(ideal: ContinuousSolution, installed: Complexes) -> Iterator[PlaneUnbalance]:
    """A plane's unbalance is the weight that would best cancel the vibration at all points, whatever the limits."""
    job, used = ideal.job, used_points(ideal)
    planes = [number for number, plane in enumerate(job.planes) if plane.use and (plane.radius or job.in_moments)]
    if not (job.rotor_mass and job.service_speed and planes and used.any()):
        return
    millimetre = unit_factor("mm", job.length_unit, "length")
    if (gram := one_gram(job, millimetre)) is None:
        return
    unit, (shares, _) = gram * (1.0 if job.in_moments else millimetre), unbalance_shares(job)
    api = api_unbalance(job.rotor_mass, job.service_speed) * unit
    iso = job.balance_grade and iso_unbalance(job.balance_grade, job.rotor_mass, job.service_speed) * unit
    samples = as_planes(job, least_squares_samples(ideal.problem, ideal.model, used.astype(float)))
    installed = as_planes(job, installed)
    # A set shows only the unbalance that is in its Ratio.
    seen = bool(used.sum() >= ideal.problem.free.sum()) and not followers(job)
    for number in planes:
        plane = job.planes[number]
        radius = 1.0 if job.in_moments else plane.correction_radius or plane.radius or 0.0
        now, after = (_unbalance(np.abs(samples[:, number] - on) * radius, seen) for on in (0, installed[number]))
        yield PlaneUnbalance(plane.name, now, after, iso and iso * shares[number], api * shares[number])


def _unbalance(sizes: Floats, seen: bool) -> Unbalance:
    estimate = float(sizes[0]) if sizes[0] > 1e-6 * sizes.max() else 0.0
    # np.quantile gives the same, but first spends 10 ms on imports.
    at_most = float(np.interp(COVERAGE, np.linspace(0, 1, len(sizes) - 1), np.sort(sizes[1:])))
    return Unbalance(estimate, max(at_most, estimate) if seen else math.inf)
