"""Piecewise rational approximation of the response, with known poles, as systems small enough for an LMI.

With u running from -1 to 1 over a segment of speeds, the response is a rational function of u. A segment keeps the few
poles p_j that are near, and follows all the others with Chebyshev polynomials:

    response(u) ≈ Σ_j a_j d_j / (u - p_j) + Σ_n b_n T_n(u)

so its size does not grow with the rotor's. d_j is the pole's distance from the segment, which keeps every term within
±1. The poles are chosen greedily, a and b come from ridge regression, and a segment that fits badly is split in two.
"""

from dataclasses import dataclass, replace

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.matrices import nearest_roots
from rotorbal.rotor.response import Response, Span, half_widths, split_at_breakpoints

_DEGREE = 4
_MAX_POLES = 3
_CANDIDATE_POLES = 8
_MAX_DEPTH = 14
_RIDGE = 1e-6
"""Keeps a far pole and the polynomial from cancelling with huge coefficients, which the LMI solver cannot bear."""
_FIT_TOLERANCE = 5e-4
"""How far a segment may be from the full model, as a fraction of the peak."""
_MAJORANT_TOLERANCE = 1e-3
"""How far above the peak the Cauchy-Schwarz bound may be, with one set of `shares` for a whole segment."""


@dataclass(frozen=True, eq=False)
class Segment:
    """The response is `output` @ φ(u), where φ holds two real terms per pole and then Chebyshev polynomials."""

    span: Span
    poles: Complexes
    speeds: Floats
    """Where it was fitted to the full model."""
    output: Complexes
    """Indexed [direction, unbalance, term], in metres."""
    shares: Floats
    """The part of Y that each unbalance causes at the segment's peak. They add up to 1."""
    height: float
    """The largest Y at `speeds`."""
    fit_error: float
    """The most that the full model differs from the segment at `speeds`, in metres."""

    @property
    def constant_term(self) -> int:
        """The index of the term of φ that is always 1."""
        return 2 * len(self.poles)

    @property
    def term_count(self) -> int:
        """The length of φ."""
        return self.constant_term + _DEGREE + 1

    def quadratic_form(self) -> Floats:
        """Θ such that Y² <= φ'Θφ. By Cauchy-Schwarz this holds for any shares, and is exact at the peak."""
        weighted = self.output / np.sqrt(self.shares)[:, None]
        rows = weighted.reshape(-1, self.term_count)
        return (rows.conj().T @ rows).real

    def shift_matrix(self) -> Floats:
        """F such that F φ(u) = u E φ(u), where E drops the last term."""
        shift = np.zeros((self.term_count - 1, self.term_count))
        # u d / (u - p) = p d / (u - p) + d, in real and imaginary parts.
        poles, distances = _scaled_poles(self.span, self.poles)
        for index, (pole, distance) in enumerate(zip(poles, distances, strict=True)):
            row = 2 * index
            shift[row : row + 2, row : row + 2] = [[pole.real, -pole.imag], [pole.imag, pole.real]]
            shift[row, self.constant_term] = distance
        # u T_0 = T_1, and u T_n = (T_(n-1) + T_(n+1)) / 2.
        shift[self.constant_term, self.constant_term + 1] = 1.0
        for row in range(self.constant_term + 1, self.term_count - 1):
            shift[row, row - 1] = 0.5
            shift[row, row + 1] = 0.5
        return shift

    def refit(self, response: Response) -> "Segment":
        """The same segment of a slightly different rotor, from which to take finite differences."""
        poles = self.poles
        if len(poles):
            poles = nearest_roots(poles, response.poles(self.span))
        output, _ = _fit(self.span, poles, self.speeds, response.orbits(self.speeds))
        return replace(self, poles=poles, output=output)


def fit_segments(response: Response, spans: tuple[Span, ...], factor: float, above: float = 0.0) -> list[Segment]:
    """Cover the spans with segments. `factor` is the peak of Y / allowed, which sets the accuracy.

    Stretches where Y / allowed stays under `above` times the peak are left out.
    """
    segments = []
    stack = [(piece, 0) for span in spans for piece in split_at_breakpoints(response.matrices, span)]
    while stack:
        span, depth = stack.pop()
        speeds = response.sample_speeds(span)
        orbits = response.orbits(speeds)
        contributions = np.linalg.norm(orbits, axis=1)  # [speed, unbalance]
        amplitudes = contributions.sum(axis=1)
        height = amplitudes.max()
        peak = factor * span.allowed
        if height <= above * peak:
            continue

        shares = np.maximum(contributions[amplitudes.argmax()] / height, 1e-5)
        shares /= shares.sum()
        majorant = np.sqrt((contributions**2 / shares).sum(axis=1)).max()
        # Far below the peak a looser fit does no harm.
        headroom = max(0.0, peak - majorant - 0.2 * peak)
        tolerance = _FIT_TOLERANCE * peak + 0.02 * headroom
        poles = _select_poles(response.poles(span), span, speeds, orbits, tolerance)
        output, fit_error = _fit(span, poles, speeds, orbits)

        is_accurate = fit_error <= tolerance and majorant <= (1 + _MAJORANT_TOLERANCE) * peak
        if is_accurate or depth == _MAX_DEPTH:
            segments.append(Segment(span, poles, speeds, output, shares, float(height), fit_error))
        else:
            split = _split_speed(span, speeds, amplitudes)
            stack.append((replace(span, low=split), depth + 1))
            stack.append((replace(span, high=split), depth + 1))
    return segments


def _split_speed(span: Span, speeds: Floats, amplitudes: Floats) -> float:
    """Where the response is least near the middle, so that a resonance stays in its segment as the design moves it."""
    is_central = np.abs(_to_unit_interval(span, speeds)) <= 0.6
    lowest = np.where(is_central, amplitudes, np.inf).argmin()
    return float(speeds[lowest])


def _select_poles(poles: Complexes, span: Span, speeds: Floats, orbits: Complexes, tolerance: float) -> Complexes:
    """Greedy forward selection: add the near pole that lowers the error most, until the fit is within tolerance."""

    def error_with(indices: list[int]) -> float:
        return _fit(span, poles[indices], speeds, orbits)[1]

    _, distances = _scaled_poles(span, poles)
    candidates = list(np.argsort(distances)[:_CANDIDATE_POLES])
    chosen: list[int] = []
    error = error_with(chosen)
    while error > tolerance and len(chosen) < _MAX_POLES:
        errors = [error_with([*chosen, candidate]) for candidate in candidates]
        error = min(errors)
        chosen.append(candidates.pop(errors.index(error)))
    return poles[chosen]


def _fit(span: Span, poles: Complexes, speeds: Floats, orbits: Complexes) -> tuple[Complexes, float]:
    """A segment's output matrix by ridge regression, and the largest error that it leaves in Y."""
    u = _to_unit_interval(span, speeds)
    scaled_poles, distances = _scaled_poles(span, poles)
    pole_terms = distances / (u[:, None] - scaled_poles)
    polynomial_terms = np.polynomial.chebyshev.chebvander(u, _DEGREE)
    basis = np.hstack([pole_terms, polynomial_terms])
    targets = orbits.reshape(len(speeds), -1)

    adjoint = basis.conj().T
    normal_matrix = adjoint @ basis + _RIDGE * np.eye(len(adjoint))
    coefficients = np.linalg.solve(normal_matrix, adjoint @ targets)
    residuals = (basis @ coefficients - targets).reshape(orbits.shape)
    fit_error = np.linalg.norm(residuals, axis=1).sum(axis=1).max()

    # A pole's complex term becomes two real ones: its real part and its imaginary part.
    pole_coefficients = coefficients[: len(poles), None] * np.array([[1], [1j]])
    output = np.vstack([pole_coefficients.reshape(-1, targets.shape[1]), coefficients[len(poles) :]])
    return output.T.reshape(*orbits.shape[1:], -1), float(fit_error)


def _to_unit_interval(span: Span, speeds: np.ndarray) -> np.ndarray:
    """Speeds as u, which runs from -1 to 1 over the span."""
    return (2 * speeds - span.low - span.high) / (span.high - span.low)


def _scaled_poles(span: Span, poles: Complexes) -> tuple[Complexes, Floats]:
    """The poles in terms of u, and their distances from the interval from -1 to 1."""
    scaled = _to_unit_interval(span, poles)
    real_distances = np.maximum(np.abs(scaled.real) - 1, 0)
    imaginary_distances = 2 * half_widths(poles) / (span.high - span.low)
    return scaled, np.hypot(real_distances, imaginary_distances)
