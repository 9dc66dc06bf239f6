"""The response over a stretch of speeds, as a system small enough for an LMI.

With u running from -1 to 1 over the stretch, the response is a rational function of u. A segment keeps the few poles
that are near and follows all the others with a polynomial, so its size does not grow with the rotor's.
"""

from dataclasses import dataclass, replace

import numpy as np

from rotorbal.rotor.matrices import Complex, Real
from rotorbal.rotor.response import Response, Span, half_widths, pieces

_DEGREE = 4
_MOST_POLES = 3
_CANDIDATE_POLES = 8
_MOST_SPLITS = 14
_RIDGE = 1e-6
"""Keeps a far pole and the polynomial from cancelling with huge coefficients, which the LMI solver cannot bear."""
_FIT_TOLERANCE = 5e-4
"""How far a segment may stray from the full model, as a share of the peak."""
_SHARE_TOLERANCE = 1e-3
"""How far above the peak one set of `shares` may lift the bound."""


@dataclass(frozen=True, eq=False)
class Segment:
    """The response is `output` @ φ(u), where φ holds two real terms per pole and then Chebyshev polynomials."""

    span: Span
    poles: Complex
    speeds: Real
    """Where it was fitted to the full model."""
    output: Complex
    """Indexed [direction, unbalance, term], in metres."""
    shares: Real
    """The part of Y that each unbalance causes at the segment's peak. They add up to 1."""
    height: float
    """The largest Y at `speeds`."""
    gap: float
    """The most that the full model differs from the segment at `speeds`, in metres."""

    @property
    def constant_term(self) -> int:
        """The index of the term of φ that is always 1."""
        return 2 * len(self.poles)

    def weight(self) -> Real:
        """Θ such that Y² <= φ'Θφ. By Cauchy-Schwarz this holds for any shares, and is exact at the peak."""
        rows = (self.output / np.sqrt(self.shares)[:, None]).reshape(-1, self.output.shape[-1])
        return (rows.conj().T @ rows).real

    def shift(self) -> Real:
        """F such that F φ(u) = u E φ(u), where E drops the last term."""
        size = self.constant_term + _DEGREE + 1
        shift = np.zeros((size - 1, size))
        poles, distances = _scaled_poles(self.span, self.poles)
        for index, (pole, distance) in enumerate(zip(poles, distances, strict=True)):
            at = 2 * index
            shift[at : at + 2, at : at + 2] = [[pole.real, -pole.imag], [pole.imag, pole.real]]
            shift[at, self.constant_term] = distance
        for degree, at in enumerate(range(self.constant_term, size - 1)):
            shift[at, at + 1] += 0.5
            shift[at, at - 1 if degree else at + 1] += 0.5
        return shift

    def for_neighbour(self, response: Response) -> "Segment":
        """The same segment of a slightly different rotor, from which to take derivatives."""
        poles = self.poles
        if len(poles):
            moved = response.poles(self.span)
            poles = moved[np.abs(poles[:, None] - moved).argmin(axis=1)]
        return replace(self, poles=poles, output=_fit(self.span, poles, self.speeds, response.orbits(self.speeds))[0])


def segments_of(response: Response, spans: tuple[Span, ...], factor: float, above: float = 0.0) -> list[Segment]:
    """Cover the spans with segments. `factor` is the peak of Y / allowed, which sets the accuracy.

    Stretches where Y / allowed stays under `above` times the peak are left out.
    """
    segments, waiting = [], [(piece, 0) for span in spans for piece in pieces(response.matrices, span)]
    while waiting:
        span, splits = waiting.pop()
        speeds = response.telling_speeds(span)
        orbits = response.orbits(speeds)
        parts = np.linalg.norm(orbits, axis=1)
        heights, peak = parts.sum(axis=1), factor * span.allowed
        if heights.max() <= above * peak:
            continue
        shares = np.maximum(parts[heights.argmax()] / heights.max(), 1e-5)
        shares /= shares.sum()
        lifted = np.sqrt((parts**2 / shares).sum(axis=1)).max()
        # Far below the peak a looser fit does no harm.
        tolerance = _FIT_TOLERANCE * peak + 0.02 * max(0.0, peak - lifted - 0.2 * peak)
        poles = _telling_poles(response.poles(span), span, speeds, orbits, tolerance)
        output, gap = _fit(span, poles, speeds, orbits)
        if (gap <= tolerance and lifted <= (1 + _SHARE_TOLERANCE) * peak) or splits == _MOST_SPLITS:
            segments.append(Segment(span, poles, speeds, output, shares, float(heights.max()), gap))
        else:
            # Split in a valley, so that a resonance stays in its segment as the design moves it.
            valley = float(speeds[np.where(np.abs(_scaled(span, speeds)) <= 0.6, heights, np.inf).argmin()])
            waiting += [(replace(span, low=valley), splits + 1), (replace(span, high=valley), splits + 1)]
    return segments


def _telling_poles(poles: Complex, span: Span, speeds: Real, orbits: Complex, tolerance: float) -> Complex:
    """Add near poles one by one, each time the one that helps most, until the fit is good."""
    candidates = list(np.argsort(_scaled_poles(span, poles)[1])[:_CANDIDATE_POLES])
    chosen: list[int] = []
    gap = _fit(span, poles[chosen], speeds, orbits)[1]
    while gap > tolerance and len(chosen) < _MOST_POLES:
        gaps = [_fit(span, poles[[*chosen, candidate]], speeds, orbits)[1] for candidate in candidates]
        gap = min(gaps)
        chosen.append(candidates.pop(gaps.index(gap)))
    return poles[chosen]


def _fit(span: Span, poles: Complex, speeds: Real, orbits: Complex) -> tuple[Complex, float]:
    """The output matrix by least squares, and the gap that it leaves."""
    u = _scaled(span, speeds)
    scaled, distances = _scaled_poles(span, poles)
    terms = np.hstack([distances / (u[:, None] - scaled), np.polynomial.chebyshev.chebvander(u, _DEGREE)])
    wanted = orbits.reshape(len(speeds), -1)
    adjoint = terms.conj().T
    fitted = np.linalg.solve(adjoint @ terms + _RIDGE * np.eye(len(adjoint)), adjoint @ wanted)
    gap = np.linalg.norm((terms @ fitted - wanted).reshape(orbits.shape), axis=1).sum(axis=1).max()
    # A pole's complex term becomes two real ones: its real part and its imaginary part.
    paired = fitted[: len(poles), None] * np.array([[1], [1j]])
    output = np.vstack([paired.reshape(-1, wanted.shape[1]), fitted[len(poles) :]])
    return output.T.reshape(*orbits.shape[1:], -1), float(gap)


def _scaled(span: Span, speeds: np.ndarray) -> np.ndarray:
    return (2 * speeds - span.low - span.high) / (span.high - span.low)


def _scaled_poles(span: Span, poles: Complex) -> tuple[Complex, Real]:
    """The poles in terms of u, and their distances from the stretch, which keep every term of φ within ±1."""
    scaled = _scaled(span, poles)
    widths = 2 * half_widths(poles) / (span.high - span.low)
    return scaled, np.hypot(np.maximum(np.abs(scaled.real) - 1, 0), widths)
