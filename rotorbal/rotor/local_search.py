"""From one starting design to a locally best one, by a sequence of LMI steps in a trust region."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from rotorbal.errors import SolverError
from rotorbal.rotor import lmi
from rotorbal.rotor.disc_sizes import DesignSpace
from rotorbal.rotor.matrices import Matrices, Real, assemble, roots, with_discs
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.reduced_response import segments_of
from rotorbal.rotor.response import Response, Span, bound_spans, response_loads
from rotorbal.rotor.stability import (
    can_be_unstable,
    growth,
    growth_peaks,
    least_modes,
    scan_speeds,
    slow_roots,
    slowest_whirl,
)

PENALTY = 50.0
"""What a unit of instability costs, against a unit of ln γ."""
_SAFETY = 2e-4
"""The instability that a design aims below. It is about that fraction of the required speed."""
_IN_PLAY = 0.3
"""Stretches of speed where the response is below this share of the peak are left out of a step."""
_FILM_SCALE = 0.05
"""About how much damping ratio a whirl on oil films loses as the speed doubles."""
_MOST_STEPS = 60
_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 0.15, 0.5, 1e-5
_LEAST_GAIN = 1e-4


@dataclass(frozen=True, eq=False)
class Candidate:
    """A rotor with trial discs, and what has been worked out about it."""

    rotor: Rotor
    frame: Matrices | None = None
    """From `frame_of`. Without it, the full model is used."""

    @cached_property
    def response(self) -> Response:
        if self.frame is None:
            return Response(self.rotor, assemble(self.rotor))
        designed = (disc for disc in self.rotor.discs if disc.design)
        return Response(self.rotor, with_discs(self.frame, designed, self.rotor.density))

    @cached_property
    def factor(self) -> float:
        """The peak of Y / allowed."""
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
        return worst / self._growth_scale + _SAFETY

    def merit(self) -> float:
        return math.log(self.certified_factor) + PENALTY * max(self.instability, 0)

    def instability_towards(self, neighbours: list["Candidate"]) -> lmi.Linear:
        """Each slow mode's instability, with its slopes. In modal coordinates Lyapunov's LMI is these rows."""
        rows = [np.zeros((0, 1 + len(neighbours)))]
        moved = [neighbour.response.matrices.project(self._shapes) for neighbour in neighbours]
        for speed in self._risky_speeds:
            here = slow_roots(self._small, speed)
            there = (roots(matrices.at_speed(speed)) for matrices in moved)
            followed = np.column_stack([here, *(near[np.abs(here[:, None] - near).argmin(axis=1)] for near in there)])
            rows.append(followed.real / np.abs(followed) / [each._growth_scale for each in (self, *neighbours)])
        table = np.vstack(rows)
        return lmi.Linear(table[:, 0] + _SAFETY, (table[:, 1:] - table[:, :1]) / lmi.DIFFERENCE)

    @cached_property
    def _shapes(self) -> Real:
        return self.response.matrices.shapes_for(
            self.rotor.required_speed_rpm * RPM, max(6, least_modes(self.response.matrices))
        )

    @cached_property
    def _small(self) -> Matrices:
        return self.response.matrices.project(self._shapes)

    @cached_property
    def _risky_speeds(self) -> list[float]:
        if not can_be_unstable(self._small):
            return []
        required = self.rotor.required_speed_rpm * RPM
        peaks = growth_peaks(cache(partial(growth, self._small)), scan_speeds(self.response.matrices, required))
        return [required, *(speed for speed in peaks if speed < required)]

    @cached_property
    def _growth_scale(self) -> float:
        """The scale on which growth changes: from internal damping, it is the first mode's damping ratio at rest."""
        matrices = self.response.matrices
        internal = matrices.internal_damping * slowest_whirl(matrices) / 2
        return internal + _FILM_SCALE * matrices.supports.can_feed_whirl or 1.0


def frame_of(rotor: Rotor) -> Matrices:
    """The rotor without the discs to design, condensed so that it holds for any size of them.

    A search then takes as long on 200 elements as on 20.
    """
    bare = assemble(replace(rotor, discs=[disc for disc in rotor.discs if not disc.design]))
    nodes = sorted({disc.node for disc in rotor.discs if disc.design})
    loads = np.unique([*response_loads(rotor, bare), *map(bare.displacement, nodes), *map(bare.slope, nodes)], axis=0)
    return bare.condensed(rotor.required_speed_rpm * RPM, 7, list(loads))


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
            trial = replace(here, rotor=space.allowed_rotor_near(space.coordinates(here.rotor) + step))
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
    neighbours = [replace(here, rotor=space.rotor_at(at + change)) for change in lmi.DIFFERENCE * np.eye(len(at))]
    moved = [[each.segment.for_neighbour(other.response) for other in neighbours] for each in here.certificates]
    rows, most = space.inequalities()
    limits = lmi.Linear(np.minimum(rows @ at - most, 0), rows)
    return lmi.best_step(here.certificates, moved, here.instability_towards(neighbours), limits, radius, PENALTY)
