"""The steady response of the full model to unbalance, and its peaks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rotorbal.rotor.matrices import Complex, Matrices, Real, displacement_index, roots
from rotorbal.rotor.model import RPM, Rotor

Measure = Callable[[Real], Real]

_BANDWIDTH = 7
"""With a node's four coordinates side by side, none is coupled to one further away than this."""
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


def unit_response(matrices: Matrices, speeds: Real, sources: Sequence[int], nodes: Sequence[int]) -> Complex:
    """The motion (v, w) per kg·m of unbalance, indexed [speed, node, direction, source node].

    The motion is the real part of this times exp(iWt), where the unbalance points along y at t = 0.
    """
    from scipy.linalg import solve_banded

    size = 2 * len(matrices.mass)
    mass, damping, stiffness = (_diagonals(matrix)[:, None] for matrix in matrices.synchronous())
    # The systems of all the speeds, end to end, are one banded system.
    spin = speeds[:, None]
    system = (stiffness - spin**2 * mass + 1j * spin * damping).reshape(2 * _BANDWIDTH + 1, -1)
    force = np.zeros((len(speeds), size // 2, 2, len(sources)), dtype=complex)
    for column, node in enumerate(sources):
        force[:, displacement_index(node), :, column] = spin**2
    motion = solve_banded((_BANDWIDTH, _BANDWIDTH), system, force.reshape(-1, len(sources)), check_finite=False)
    return motion.reshape(force.shape)[:, [displacement_index(node) for node in nodes]] * np.array([[1], [-1j]])


def _diagonals(matrix: Real) -> Real:
    """LAPACK's banded form of a matrix, with the coordinates of the two planes interleaved."""
    size = len(matrix)
    order = np.arange(size).reshape(2, -1).T.ravel()
    rows = np.arange(size) + np.arange(-_BANDWIDTH, _BANDWIDTH + 1)[:, None]
    return np.where((rows >= 0) & (rows < size), matrix[order[rows % size], order], 0.0)


@dataclass(frozen=True, eq=False)
class Response:
    """The response at a rotor's response node to its unbalances."""

    rotor: Rotor
    matrices: Matrices

    @cached_property
    def poles(self) -> Complex:
        """The complex speeds at which the response is infinite: a resonance's speed + i its half-width."""
        top = self.rotor.top_speed_rpm * RPM
        return -1j * roots(*self.matrices.condensed(2 * top, least=18).synchronous())

    def orbits(self, speeds: Real) -> Complex:
        """The motion that each unbalance causes, indexed [speed, direction, unbalance]."""
        unbalances = self.rotor.unbalances
        if not unbalances:
            return np.zeros((len(speeds), 2, 0), dtype=complex)
        sources = [unbalance.node for unbalance in unbalances]
        motion = unit_response(self.matrices, speeds, sources, [self.rotor.response_node])
        return motion[:, 0] * [unbalance.amount for unbalance in unbalances]

    def worst_case(self, speeds: Real) -> Real:
        """Y: the sum over the unbalances of the size of (v, w). No phasing of them gives a wider orbit."""
        return np.linalg.norm(self.orbits(speeds), axis=1).sum(axis=1)

    def semi_axis(self, speeds: Real) -> Real:
        """The sum over the unbalances of the orbit's major semi-axis, which is between Y / √2 and Y."""
        v, w = self.orbits(speeds).transpose(1, 0, 2)
        return (np.abs(v + 1j * w) + np.abs(v - 1j * w)).sum(axis=1) / 2

    def telling_speeds(self, span: Span, count: int = 41) -> Real:
        """Even steps over a span, with more wherever a resonance would slip between them."""
        step = (span.high - span.low) / (count - 1)
        offsets = half_widths(self.poles)[:, None] * _ACROSS_RESONANCE
        middles = self.poles.real[:, None]
        extra = np.concatenate([(middles + side * offsets)[offsets < 2 * step] for side in (-1, 1)])
        inside = extra[(extra > span.low) & (extra < span.high)]
        return np.unique(np.concatenate([np.linspace(span.low, span.high, count), inside]))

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
        return max((_summit(measure, *bracket) for bracket in brackets), key=lambda peak: peak.amplitude)

    def bound_factor(self, spans: Sequence[Span]) -> float:
        """The largest ratio of Y to what is allowed."""
        return max(self.peak(span).amplitude / span.allowed for span in spans)

    def _undamped_resonance(self, span: Span) -> float | None:
        undamped = self.poles[np.abs(self.poles.imag) < _UNDAMPED * np.abs(self.poles)].real
        for speed in np.sort(undamped[(undamped >= span.low) & (undamped <= span.high)]):
            # Unbalance does not excite every resonance: not backward whirl on isotropic bearings, for one.
            near, far = self.worst_case(speed * (1 + np.array([1e-7, 1e-4])))
            if near > 3 * far:
                return float(speed)
        return None


def half_widths(poles: Complex) -> Real:
    """Never quite zero, so that no sample falls on an undamped resonance."""
    return np.maximum(np.abs(poles.imag), _UNDAMPED * np.abs(poles))


def _summit(measure: Measure, low: float, high: float) -> Peak:
    for _ in range(4):
        speeds = np.linspace(low, high, 13)
        heights = measure(speeds)
        top = int(heights.argmax())
        low, high = speeds[max(top - 1, 0)], speeds[min(top + 1, 12)]
    return Peak(float(speeds[top] / RPM), float(heights[top]))
