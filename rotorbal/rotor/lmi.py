"""The linear matrix inequalities: one certifies a bound on the response, and one finds a step that lowers it.

For a segment with F φ = u E φ, Y <= γ at every u from -1 to 1 if a skew G and a Q >= 0 make

    Θ - γ² e e' + E'GF - F'GE + E'QE - F'QF <= 0

where e picks the constant term of φ. Multiplied by φ on both sides, the terms in G cancel and those in Q give
(1 - u²) times a square. This is the bounded-real lemma on a finite range (the generalised KYP lemma).
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rotorbal.errors import SolverError
from rotorbal.rotor.matrices import Real
from rotorbal.rotor.segments import Segment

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
    import cvxpy as cp

    level = cp.Variable()
    skew, positive = _multipliers(segment)
    _solve(level, [_inequality(segment, level, skew, positive) << 0])
    values, vectors = np.linalg.eigh(positive.value)
    exactly_positive = (vectors * np.maximum(values, 0)) @ vectors.T
    violations = np.linalg.eigvalsh(_inequality(segment, level.value, skew.value, exactly_positive))
    # No term of φ is larger than 1.
    proven = float(level.value) + max(violations[-1], 0) * len(violations)
    return Certificate(segment, segment.height * math.sqrt(proven) + segment.gap, skew.value, exactly_positive)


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

    step, level, excess = cp.Variable(limits.slopes.shape[1]), cp.Variable(), cp.Variable(nonneg=True)
    factor = max(_without_gap(certificate) for certificate in certificates)
    constraints = [cp.abs(step) <= radius, limits.values + limits.slopes @ step <= 0]
    if len(instability.values):
        constraints.append(instability.values + instability.slopes @ step <= excess)
    for certificate, moved in zip(certificates, neighbours, strict=True):
        segment = certificate.segment
        here, *there = (_inequality(each, 0.0, certificate.skew, certificate.positive) for each in (segment, *moved))
        slopes = np.stack([(matrix - here).ravel() / DIFFERENCE for matrix in there], axis=1)
        own_level = level * (factor * segment.span.allowed / segment.height) ** 2
        change = cp.reshape(slopes @ step, here.shape, order="C")
        constraints.append(_inequality(segment, own_level, *_multipliers(segment)) + change << 0)
    # level is (γ / the present γ)², so half its change is the change of ln γ.
    lowest = _solve((level - 1) / 2 + penalty * excess, constraints)
    return step.value, lowest - penalty * float(np.max(instability.values, initial=0))


def _without_gap(certificate: Certificate) -> float:
    return (certificate.bound - certificate.segment.gap) / certificate.segment.span.allowed


def _multipliers(segment: Segment) -> tuple[Any, Any]:
    import cvxpy as cp

    size = len(segment.shift())
    upper = cp.vec_to_upper_tri(cp.Variable(size * (size - 1) // 2), strict=True)
    return upper - upper.T, cp.Variable((size, size), PSD=True)


def _inequality(segment: Segment, level: Any, skew: Any, positive: Any) -> Any:
    """The LMI's matrix, for numbers or for cvxpy variables. `level` is (γ / the segment's height)²."""
    shift = segment.shift()
    keep = np.eye(*shift.shape)
    corner = np.diag(np.eye(shift.shape[1])[segment.constant_term])
    turned = keep.T @ skew @ shift
    multiplied = turned + turned.T + keep.T @ positive @ keep - shift.T @ positive @ shift
    return segment.weight() / segment.height**2 - level * corner + multiplied


def _solve(objective: Any, constraints: list[Any]) -> float:
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(objective), constraints)
    try:
        with warnings.catch_warnings():
            # An inaccurate answer is of use: a certificate is checked, and a step is tried before it is taken.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.CLARABEL, chordal_decomposition_enable=False, max_threads=1)
    except cp.SolverError as error:
        raise SolverError("The LMI solver failed on this rotor.") from error
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverError(f"The LMI solver failed on this rotor: it found the problem {problem.status}.")
    return float(problem.value)
