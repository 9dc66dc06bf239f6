"""The steady response to unbalance, and its peaks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from rotorbal.rotor.matrices import Complex, Matrices, Real
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.synchronous import Synchronous

Measure = Callable[[Real], Real]

_UNDAMPED = 1e-8
"""A resonance with a damping ratio below this has none but rounding error."""
_ACROSS_RESONANCE = np.array([0.15, 0.5, 1, 2, 4, 10, 30, 100])
"""Where to sample on each side of a resonance, in half-widths from its middle."""


@dataclass(frozen=True)
class Peak:
    """`amplitude` is in metres, and infinite at a resonance that nothing damps."""

    speed_rpm: float
    amplitude: float


@dataclass(frozen=True)
class Span:
    """A range of speeds, and the amplitude that the response is measured against there."""

    low: float
    high: float
    allowed: float = 1.0


def whole_range(rotor: Rotor) -> Span:
    return Span(0.0, rotor.top_speed_rpm * RPM)


def bound_spans(rotor: Rotor) -> tuple[Span, ...]:
    """The rotor's bound from rest to top speed. Its last band goes on to top speed, and no bound allows 1 m."""
    top = rotor.top_speed_rpm * RPM
    spans, low = [], 0.0
    for number, band in enumerate(rotor.bound, start=1):
        high = top if number == len(rotor.bound) else min(band.up_to_rpm * RPM, top)
        if high > low:
            spans.append(Span(low, high, band.amplitude))
        low = high
    return tuple(spans) or (whole_range(rotor),)


def pieces(matrices: Matrices, span: Span) -> list[Span]:
    """The span, cut at the speeds of the bearings' tables. On each piece the response is one rational function."""
    edges = [span.low, *matrices.supports.corners(span.low, span.high), span.high]
    return [replace(span, low=low, high=high) for low, high in pairwise(edges)]


def response_loads(rotor: Rotor, matrices: Matrices) -> list[Real]:
    """The loads whose static deflections a condensed model needs, if it is to give the response."""
    nodes = {rotor.response_node, *(unbalance.node for unbalance in rotor.all_unbalances)}
    return [matrices.displacement(node) for node in sorted(nodes)]


@dataclass(frozen=True, eq=False)
class Response:
    """The response at a rotor's response node to its unbalances."""

    rotor: Rotor
    matrices: Matrices
    zooms: int = 4
    """How often the search closes in on a peak. Each time gains about one and a half digits of its height."""
    _poles: dict[Span, Complex] = field(default_factory=dict, init=False)

    @cached_property
    def _forced(self) -> Synchronous:
        return Synchronous(self.matrices)

    @cached_property
    def _small(self) -> Synchronous:
        if not self.matrices.is_full:
            return self._forced
        return Synchronous(self.matrices.condensed(2 * self.rotor.top_speed_rpm * RPM, least=18))

    def poles(self, span: Span) -> Complex:
        """The complex speeds at which the response is infinite: a resonance's speed + i its half-width.

        They are those of the piece that the span lies in.
        """
        middle = (span.low + span.high) / 2
        piece = next(piece for piece in pieces(self.matrices, whole_range(self.rotor)) if middle <= piece.high)
        if piece not in self._poles:
            self._poles[piece] = self._small.poles(piece.low, piece.high)
        return self._poles[piece]

    def orbits(self, speeds: Real) -> Complex:
        """The motion that each unbalance causes, indexed [speed, direction, unbalance]."""
        unbalances = self.rotor.all_unbalances
        if not unbalances:
            return np.zeros((len(speeds), 2, 0), dtype=complex)
        sources = [unbalance.amount * self.matrices.displacement(unbalance.node) for unbalance in unbalances]
        return self._forced.motion(speeds, sources, [self.matrices.displacement(self.rotor.response_node)])[:, 0]

    def worst_case(self, speeds: Real) -> Real:
        """Y: the sum over the unbalances of the size of (v, w). No phasing of them gives a wider orbit."""
        return np.linalg.norm(self.orbits(speeds), axis=1).sum(axis=1)

    def semi_axis(self, speeds: Real) -> Real:
        """The sum over the unbalances of the orbit's major semi-axis, which is between Y / √2 and Y."""
        v, w = self.orbits(speeds).transpose(1, 0, 2)
        return (np.abs(v + 1j * w) + np.abs(v - 1j * w)).sum(axis=1) / 2

    def telling_speeds(self, span: Span, count: int = 41) -> Real:
        """Even steps over a span, with more wherever a resonance would slip between them."""
        step, parts = (span.high - span.low) / (count - 1), pieces(self.matrices, span)
        speeds = [np.linspace(span.low, span.high, count), np.array([piece.low for piece in parts])]
        for piece in parts:
            poles = self.poles(piece)
            offsets, middles = half_widths(poles)[:, None] * _ACROSS_RESONANCE, poles.real[:, None]
            extra = np.concatenate([(middles + side * offsets)[offsets < 2 * step] for side in (-1, 1)])
            speeds.append(extra[(extra > piece.low) & (extra < piece.high)])
        rising = np.sort(np.concatenate(speeds))
        # Two samples that only rounding parts would make a false summit.
        return rising[np.diff(rising, prepend=-np.inf) > 1e-12 * span.high]

    def peak(self, span: Span, measure: Measure | None = None) -> Peak:
        """The largest Y in a span, or the largest of another measure of the response."""
        measure = measure or self.worst_case
        if (speed := self._undamped_resonance(span)) is not None:
            return Peak(speed / RPM, math.inf)
        speeds = self.telling_speeds(span)
        heights = measure(speeds)
        padded = np.pad(heights, 1, constant_values=-1)
        tops = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]) & (heights >= 0.8 * heights.max()))
        brackets = (speeds.take([top - 1, top + 1], mode="clip") for top in tops)
        return max((_summit(measure, self.zooms, *bracket) for bracket in brackets), key=lambda peak: peak.amplitude)

    def bound_factor(self, spans: Sequence[Span]) -> float:
        """The largest ratio of Y to what is allowed."""
        return max(self.peak(span).amplitude / span.allowed for span in spans)

    def _undamped_resonance(self, span: Span) -> float | None:
        undamped = [
            pole.real
            for piece in pieces(self.matrices, span)
            for pole in self.poles(piece).tolist()
            if abs(pole.imag) < _UNDAMPED * abs(pole) and piece.low <= pole.real <= piece.high
        ]
        for speed in sorted(undamped):
            # Unbalance does not excite every resonance: not backward whirl on isotropic bearings, for one.
            near, far = self.worst_case(speed * (1 + np.array([1e-7, 1e-4])))
            if near > 3 * far:
                return float(speed)
        return None


def half_widths(poles: Complex) -> Real:
    """Never quite zero, so that no sample falls on an undamped resonance."""
    return np.maximum(np.abs(poles.imag), _UNDAMPED * np.abs(poles))


def _summit(measure: Measure, zooms: int, low: float, high: float) -> Peak:
    for _ in range(zooms):
        speeds = np.linspace(low, high, 13)
        heights = measure(speeds)
        top = int(heights.argmax())
        low, high = speeds[max(top - 1, 0)], speeds[min(top + 1, 12)]
    return Peak(float(speeds[top] / RPM), float(heights[top]))
