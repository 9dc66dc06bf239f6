"""The worst-case steady unbalance response, and its peaks.

If unbalance k alone gives the complex motion (v_k, w_k) at the response node, then no phasing of the unbalances gives
an orbit wider than

    Y(W) = Σ_k √(|v_k|² + |w_k|²)

Its peak is found by sampling, densely around each pole of the response, and then by grid refinement of the highest
local maxima.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.matrices import Matrices
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.synchronous import SynchronousSystem

AmplitudeFunction = Callable[[Floats], Floats]
"""An amplitude of the response at each of several speeds."""

_UNDAMPED = 1e-8
"""A resonance with a damping ratio below this has none but rounding error."""
_RESONANCE_OFFSETS = np.array([0.15, 0.5, 1, 2, 4, 10, 30, 100])
"""Where to sample on each side of a resonance, in half-widths from its middle."""
_REFINEMENT_POINTS = 13


@dataclass(frozen=True)
class Peak:
    """The maximum of a response. `amplitude` is in metres, and infinite at a resonance that nothing damps."""

    speed_rpm: float
    amplitude: float


@dataclass(frozen=True)
class Span:
    """A range of speeds, and the amplitude that the response is measured against there."""

    low: float
    high: float
    allowed: float = 1.0


def whole_range(rotor: Rotor) -> Span:
    """From rest to top speed."""
    return Span(0.0, rotor.top_speed_rpm * RPM)


def bound_spans(rotor: Rotor) -> tuple[Span, ...]:
    """The rotor's bound from rest to top speed. Its last band goes on to top speed, and no bound allows 1 m."""
    top_speed = rotor.top_speed_rpm * RPM
    spans = []
    low = 0.0
    for number, band in enumerate(rotor.bound, start=1):
        high = min(band.up_to_rpm * RPM, top_speed)
        if number == len(rotor.bound):
            high = top_speed
        if high > low:
            spans.append(Span(low, high, band.amplitude))
        low = high
    return tuple(spans) or (whole_range(rotor),)


def split_at_breakpoints(matrices: Matrices, span: Span) -> list[Span]:
    """The span, cut at the speeds of the bearings' tables. On each piece the response is one rational function."""
    edges = [span.low, *matrices.supports.breakpoints(span.low, span.high), span.high]
    return [replace(span, low=low, high=high) for low, high in pairwise(edges)]


def response_loads(rotor: Rotor, matrices: Matrices) -> list[Floats]:
    """The loads whose static deflections a condensed model needs, if it is to give the response."""
    nodes = {rotor.response_node, *(unbalance.node for unbalance in rotor.all_unbalances)}
    return [matrices.displacement(node) for node in sorted(nodes)]


@dataclass(frozen=True, eq=False)
class Response:
    """The response at a rotor's response node to its unbalances."""

    rotor: Rotor
    matrices: Matrices
    refinements: int = 4
    """How often the grid around a peak is refined. Each time gains about one and a half digits of its height."""
    _pole_cache: dict[Span, Complexes] = field(default_factory=dict, init=False)

    @cached_property
    def _system(self) -> SynchronousSystem:
        return SynchronousSystem(self.matrices)

    @cached_property
    def _reduced_system(self) -> SynchronousSystem:
        """A system small enough for its poles to be found quickly."""
        if not self.matrices.is_full:
            return self._system
        reduced = self.matrices.condensed(2 * self.rotor.top_speed_rpm * RPM, min_modes=18)
        return SynchronousSystem(reduced)

    def poles(self, span: Span) -> Complexes:
        """The complex speeds at which the response is infinite: a resonance's speed + i its half-width.

        They are those of the piece between breakpoints that the span lies in.
        """
        middle = (span.low + span.high) / 2
        pieces = split_at_breakpoints(self.matrices, whole_range(self.rotor))
        piece = next(piece for piece in pieces if middle <= piece.high)
        if piece not in self._pole_cache:
            self._pole_cache[piece] = self._reduced_system.poles(piece.low, piece.high)
        return self._pole_cache[piece]

    def orbits(self, speeds: Floats) -> Complexes:
        """The motion that each unbalance causes, indexed [speed, direction, unbalance]."""
        unbalances = self.rotor.all_unbalances
        if not unbalances:
            return np.zeros((len(speeds), 2, 0), dtype=complex)
        inputs = [unbalance.amount * self.matrices.displacement(unbalance.node) for unbalance in unbalances]
        output = self.matrices.displacement(self.rotor.response_node)
        return self._system.motion(speeds, inputs, [output])[:, 0]

    def worst_case(self, speeds: Floats) -> Floats:
        """Y at each speed."""
        return np.linalg.norm(self.orbits(speeds), axis=1).sum(axis=1)

    def semi_axis(self, speeds: Floats) -> Floats:
        """The sum over the unbalances of the orbit's major semi-axis, which is between Y / √2 and Y."""
        v, w = self.orbits(speeds).transpose(1, 0, 2)
        return (np.abs(v + 1j * w) + np.abs(v - 1j * w)).sum(axis=1) / 2

    def sample_speeds(self, span: Span, count: int = 41) -> Floats:
        """`count` even steps over a span, its breakpoints, and more wherever a resonance would slip between them."""
        step = (span.high - span.low) / (count - 1)
        pieces = split_at_breakpoints(self.matrices, span)
        samples = [np.linspace(span.low, span.high, count), np.array([piece.low for piece in pieces])]
        for piece in pieces:
            poles = self.poles(piece)
            resonances = poles.real[:, None]
            offsets = half_widths(poles)[:, None] * _RESONANCE_OFFSETS
            is_needed = offsets < 2 * step
            extra = np.concatenate([(resonances - offsets)[is_needed], (resonances + offsets)[is_needed]])
            samples.append(extra[(extra > piece.low) & (extra < piece.high)])
        speeds = np.sort(np.concatenate(samples))
        # Two samples that differ only by rounding would make a false local maximum.
        is_distinct = np.diff(speeds, prepend=-np.inf) > 1e-12 * span.high
        return speeds[is_distinct]

    def peak(self, span: Span, amplitude_at: AmplitudeFunction | None = None) -> Peak:
        """The largest Y in a span, or the largest of another amplitude of the response."""
        amplitude_at = amplitude_at or self.worst_case
        resonance = self._undamped_resonance(span)
        if resonance is not None:
            return Peak(resonance / RPM, math.inf)
        speeds = self.sample_speeds(span)
        amplitudes = amplitude_at(speeds)
        padded = np.pad(amplitudes, 1, constant_values=-1)
        is_local_maximum = (amplitudes > padded[:-2]) & (amplitudes >= padded[2:])
        is_high = amplitudes >= 0.8 * amplitudes.max()
        peaks = []
        for index in np.flatnonzero(is_local_maximum & is_high):
            low, high = speeds.take([index - 1, index + 1], mode="clip")
            peaks.append(_refine_peak(amplitude_at, low, high, self.refinements))
        return max(peaks, key=lambda peak: peak.amplitude)

    def bound_factor(self, spans: Sequence[Span]) -> float:
        """The largest ratio of Y to what is allowed."""
        return max(self.peak(span).amplitude / span.allowed for span in spans)

    def _undamped_resonance(self, span: Span) -> float | None:
        """The lowest speed in a span at which unbalance excites a real pole, if there is one."""
        real_poles = []
        for piece in split_at_breakpoints(self.matrices, span):
            for pole in self.poles(piece).tolist():
                if abs(pole.imag) < _UNDAMPED * abs(pole) and piece.low <= pole.real <= piece.high:
                    real_poles.append(pole.real)
        for speed in sorted(real_poles):
            # Unbalance does not excite every resonance: not backward whirl on isotropic bearings, for one.
            near, far = self.worst_case(speed * (1 + np.array([1e-7, 1e-4])))
            if near > 3 * far:
                return float(speed)
        return None


def half_widths(poles: Complexes) -> Floats:
    """The half-power half-width of each pole. It is never quite zero, so that no sample falls on a real pole."""
    return np.maximum(np.abs(poles.imag), _UNDAMPED * np.abs(poles))


def _refine_peak(amplitude_at: AmplitudeFunction, low: float, high: float, refinements: int) -> Peak:
    """The maximum in a bracket, from a grid that is narrowed each time to the neighbours of its highest point."""
    for _ in range(refinements):
        speeds = np.linspace(low, high, _REFINEMENT_POINTS)
        amplitudes = amplitude_at(speeds)
        best = int(amplitudes.argmax())
        low = speeds[max(best - 1, 0)]
        high = speeds[min(best + 1, _REFINEMENT_POINTS - 1)]
    return Peak(float(speeds[best] / RPM), float(amplitudes[best]))
