"""From one starting design to a locally best one, by a sequence of LMI steps in a trust region."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from rotorbal.errors import SolverError
from rotorbal.rotor import lmi
from rotorbal.rotor.disc_sizes import DesignSpace
from rotorbal.rotor.matrices import Matrices, Real, assemble, roots
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.reduced_response import segments_of
from rotorbal.rotor.response import Response, Span, bound_spans
from rotorbal.rotor.stability import growth, growth_peaks, slow_roots, slowest_unstable_speed

PENALTY = 50.0
"""What a unit of instability costs, against a unit of ln γ."""
_SAFETY = 2e-4
"""The instability that a design aims below. It is about that fraction of the required speed."""
_IN_PLAY = 0.3
"""Stretches of speed where the response is below this share of the peak are left out of a step."""
_MOST_STEPS = 60
_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 0.15, 0.5, 1e-5
_LEAST_GAIN = 1e-4


@dataclass(frozen=True, eq=False)
class Candidate:
    """A rotor with trial discs, and what has been worked out about it."""

    rotor: Rotor

    @cached_property
    def response(self) -> Response:
        return Response(self.rotor, assemble(self.rotor))

    @cached_property
    def factor(self) -> float:
        """The full model's peak of Y / allowed."""
        return self.response.bound_factor(bound_spans(self.rotor))

    @cached_property
    def certificates(self) -> list[lmi.Certificate]:
        segments = segments_of(self.response, bound_spans(self.rotor), self.factor, above=_IN_PLAY)
        return [lmi.certify(segment) for segment in segments]

    @property
    def certified_factor(self) -> float:
        return math.inf if math.isinf(self.factor) else max(certificate.factor for certificate in self.certificates)

    def bound_over(self, spans: tuple[Span, ...]) -> float:
        """What the LMIs certify for Y / allowed, with no stretch of speed left out."""
        factor = self.response.bound_factor(spans)
        if math.isinf(factor):
            return factor
        return max(lmi.certify(segment).factor for segment in segments_of(self.response, spans, factor))

    @cached_property
    def instability(self) -> float:
        """Above zero if the rotor is unstable, or all but so, at some speed up to the required one."""
        worst = max((growth(self._small, speed) for speed in self._risky_speeds), default=-math.inf)
        return worst / self._damping_at_rest + _SAFETY

    def merit(self) -> float:
        return math.log(self.certified_factor) + PENALTY * max(self.instability, 0)

    def instability_towards(self, neighbours: list["Candidate"]) -> lmi.Linear:
        """Each slow mode's instability, with its slopes. In modal coordinates Lyapunov's LMI is these rows."""
        rows = [np.zeros((0, 1 + len(neighbours)))]
        moved = [neighbour.response.matrices.project(self._shapes) for neighbour in neighbours]
        for speed in self._risky_speeds:
            here = slow_roots(self._small, speed)
            there = (roots(*matrices.at_speed(speed)) for matrices in moved)
            followed = np.column_stack([here, *(near[np.abs(here[:, None] - near).argmin(axis=1)] for near in there)])
            rows.append(followed.real / np.abs(followed) / [each._damping_at_rest for each in (self, *neighbours)])
        table = np.vstack(rows)
        return lmi.Linear(table[:, 0] + _SAFETY, (table[:, 1:] - table[:, :1]) / lmi.DIFFERENCE)

    @cached_property
    def _shapes(self) -> Real:
        return self.response.matrices.shapes_for(self.rotor.required_speed_rpm * RPM, least=6)

    @cached_property
    def _small(self) -> Matrices:
        return self.response.matrices.project(self._shapes)

    @cached_property
    def _risky_speeds(self) -> list[float]:
        if self.rotor.internal_damping == 0:
            return []
        required = self.rotor.required_speed_rpm * RPM
        floor = slowest_unstable_speed(self.response.matrices)
        return [required, *growth_peaks(cache(partial(growth, self._small)), floor, required)]

    @cached_property
    def _damping_at_rest(self) -> float:
        """The first mode's damping ratio from internal damping, which is the scale on which growth changes."""
        return self.rotor.internal_damping * slowest_unstable_speed(self.response.matrices) / 2 or 1.0


def descend(space: DesignSpace, start: Candidate) -> Iterator[Candidate]:
    """The start, and then each better design. A start that the solver cannot certify gives nothing."""
    here, radius = start, _FIRST_RADIUS
    if math.isinf(_merit(here)):
        return
    yield here
    for _ in range(_MOST_STEPS):
        try:
            step, predicted = _step(space, here, radius)
        except SolverError:
            radius /= 2
        else:
            if predicted > -_LEAST_GAIN:
                return
            trial = Candidate(space.allowed_rotor_near(space.coordinates(here.rotor) + step))
            achieved = (_merit(trial) - _merit(here)) / predicted
            length = float(np.abs(step).max())
            if achieved < 0.25:
                radius = length / 2.5
            elif achieved > 0.6 and length > 0.9 * radius:
                radius = min(2 * radius, _LARGEST_RADIUS)
            if achieved > 0:
                here = trial
                yield here
        if radius < _SMALLEST_RADIUS:
            return


def _merit(candidate: Candidate) -> float:
    try:
        return candidate.merit()
    except SolverError:
        return math.inf


def _step(space: DesignSpace, here: Candidate, radius: float) -> tuple[Real, float]:
    at = space.coordinates(here.rotor)
    neighbours = [Candidate(space.rotor_at(at + change)) for change in lmi.DIFFERENCE * np.eye(len(at))]
    moved = [[each.segment.for_neighbour(other.response) for other in neighbours] for each in here.certificates]
    rows, most = space.inequalities()
    limits = lmi.Linear(np.minimum(rows @ at - most, 0), rows)
    return lmi.best_step(here.certificates, moved, here.instability_towards(neighbours), limits, radius, PENALTY)
