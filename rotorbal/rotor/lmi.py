"""The linear matrix inequalities: one certifies a bound on the response, and one finds a step that lowers it.

For a segment with F φ = u E φ, Y <= γ at every u from -1 to 1 if a skew G and a Q >= 0 make

    Θ - γ² e e' + E'GF - F'GE + E'QE - F'QF <= 0

where e picks the constant term of φ. Multiplied by φ on both sides, the terms in G cancel and those in Q give
(1 - u²) times a square. This is the bounded-real lemma on a finite range (the generalised KYP lemma).
"""

import math
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from rotorbal.errors import SolverError
from rotorbal.rotor.matrices import Real
from rotorbal.rotor.reduced_response import Segment

DIFFERENCE = 1e-5
"""The change of a coordinate from which derivatives are taken."""


@dataclass(frozen=True, eq=False)
class Certificate:
    """Proof that Y stays at or below `bound` metres over a segment."""

    segment: Segment
    bound: float
    skew: Real
    positive: Real

    @property
    def factor(self) -> float:
        return self.bound / self.segment.span.allowed


@dataclass(frozen=True, eq=False)
class Linear:
    """Quantities that should be at most zero, as `values` + `slopes` @ step."""

    values: Real
    slopes: Real


def certify(segment: Segment) -> Certificate:
    """The lowest bound that the LMI proves, checked and made good for what the solver's answer violates."""
    problem, level, multipliers, parameters = _certifying(len(segment.shift()), threading.get_ident())
    for parameter, value in zip(parameters, _data(segment, -_corner(segment)[None]), strict=True):
        parameter.value = value
    _solve(problem)
    skew, positive = (np.tensordot(multipliers.value, basis, 1) for basis in _bases(len(segment.shift())))
    values, vectors = np.linalg.eigh(positive)
    positive = (vectors * np.maximum(values, 0)) @ vectors.T
    violations = np.linalg.eigvalsh(_left_side(segment, skew, positive) - level.value * _corner(segment))
    # No term of φ is larger than 1.
    proven = level.value[0] + max(violations[-1], 0) * len(violations)
    return Certificate(segment, segment.height * math.sqrt(proven) + segment.gap, skew, positive)


def best_step(
    certificates: Sequence[Certificate],
    neighbours: Sequence[Sequence[Segment]],
    instability: Linear,
    limits: Linear,
    radius: float,
    penalty: float,
) -> tuple[Real, float]:
    """The step within `radius` that most lowers ln γ + penalty × instability, and the change that it predicts.

    `neighbours` has, for each certificate, its segment after a change of `DIFFERENCE` in each coordinate. The
    product of a multiplier and a step is taken with the certificate's multiplier, which keeps the problem linear.
    """
    import cvxpy as cp

    unknowns, excess = cp.Variable(1 + limits.slopes.shape[1]), cp.Variable(nonneg=True)
    level, step = unknowns[0], unknowns[1:]
    factor = max((each.bound - each.segment.gap) / each.segment.span.allowed for each in certificates)
    constraints = [step >= -radius, step <= radius, limits.slopes @ step <= -limits.values]
    if len(instability.values):
        constraints.append(instability.values + instability.slopes @ step <= excess)
    for certificate, moved in zip(certificates, neighbours, strict=True):
        segment = certificate.segment
        here, *there = (_left_side(each, certificate.skew, certificate.positive) for each in (segment, *moved))
        per_level = -_corner(segment) * (factor * segment.span.allowed / segment.height) ** 2
        slopes = np.array([per_level, *((matrix - here) / DIFFERENCE for matrix in there)])
        constraints += _constraints(*_data(segment, slopes), unknowns)[0]
    # level is (γ / the present γ)², so half its change is the change of ln γ.
    lowest = _solve(cp.Problem(cp.Minimize((level - 1) / 2 + penalty * excess), constraints))
    return unknowns.value[1:], lowest - penalty * float(np.max(instability.values, initial=0))


def _left_side(segment: Segment, skew: Real, positive: Real) -> Real:
    """The LMI's matrix without its term in γ. Amplitudes are in units of the segment's height."""
    return segment.weight() / segment.height**2 + _multiplier_terms(segment, skew, positive)


def _multiplier_terms(segment: Segment, skew: Real, positive: Real) -> Real:
    shift = segment.shift()
    keep = np.eye(*shift.shape)
    return keep.T @ skew @ shift - shift.T @ skew @ keep + keep.T @ positive @ keep - shift.T @ positive @ shift


def _corner(segment: Segment) -> Real:
    """e e', which γ² multiplies."""
    return np.diag(np.eye(segment.output.shape[-1])[segment.constant_term])


@cache
def _bases(size: int) -> tuple[Real, Real]:
    """G and Q as combinations of one vector of unknowns: the upper triangle of a square for G, the rest for Q."""
    units = np.eye(size**2).reshape(-1, size, size)
    upper, lower = np.triu(units, 1), np.tril(units)
    return upper - upper.mT, lower + lower.mT


def _data(segment: Segment, slopes: Real) -> tuple[Real, Real]:
    """The LMI's constant matrix, and a flattened one for each unknown: `slopes`, and then those of G and Q."""
    terms = np.concatenate([slopes, _multiplier_terms(segment, *_bases(len(segment.shift())))])
    return segment.weight() / segment.height**2, terms.reshape(len(terms), -1).T


def _constraints(constant: Any, terms: Any, unknowns: Any) -> tuple[list[Any], Any]:
    """A segment's two LMIs, from its `_data`, and the variable that holds G and Q.

    Each is given as one combination of matrices, which cvxpy compiles far faster than matrix products.
    """
    import cvxpy as cp

    size = constant.shape[0] - 1
    multipliers = cp.Variable(size**2)
    varying = cp.reshape(terms @ cp.hstack([unknowns, multipliers]), constant.shape, order="F")
    positive = cp.reshape(_bases(size)[1].reshape(size**2, -1).T @ multipliers, (size, size), order="F")
    return [varying << -constant, positive >> 0], multipliers


@lru_cache(maxsize=16)
def _certifying(size: int, thread: int) -> tuple[Any, Any, Any, tuple[Any, Any]]:
    """The problem for any segment of one size, with its level, multipliers and data.

    Compiling costs more than solving, so it is kept. It holds the last answer, so each thread needs its own.
    """
    import cvxpy as cp

    level, data = cp.Variable(1), (cp.Parameter((size + 1, size + 1)), cp.Parameter(((size + 1) ** 2, size**2 + 1)))
    constraints, multipliers = _constraints(*data, level)
    return cp.Problem(cp.Minimize(level[0]), constraints), level, multipliers, data


def _solve(problem: Any) -> float:
    import cvxpy as cp

    try:
        with warnings.catch_warnings():
            # An inaccurate answer is of use: a certificate is checked, and a step is tried before it is taken.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.CLARABEL, warm_start=False, chordal_decomposition_enable=False, max_threads=1)
    except cp.SolverError as error:
        raise SolverError("The LMI solver failed on this rotor.") from error
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverError(f"The LMI solver failed on this rotor: it found the problem {problem.status}.")
    return float(problem.value)
