"""The generalised KYP lemma as linear matrix inequalities: a certified bound on the response, and a step to lower it.

For a segment of `rational_fit`, with F φ = u E φ, Y <= γ at every u from -1 to 1 if a skew G and a Q >= 0 make

    Θ - γ² e e' + E'GF - F'GE + E'QE - F'QF <= 0

where e picks the constant term of φ. Multiplied by φ on both sides, the terms in G cancel and those in Q give
(1 - u²) times a square. This is the bounded-real lemma on a finite range. G and Q are its multipliers.
"""

import math
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Floats
from rotorbal.rotor.rational_fit import Segment

FINITE_DIFFERENCE = 1e-5
"""The change of a coordinate from which derivatives are taken."""


@dataclass(frozen=True, eq=False)
class Certificate:
    """The multipliers which prove that Y stays at or below `bound` metres over a segment."""

    segment: Segment
    bound: float
    skew: Floats
    """G."""
    semidefinite: Floats
    """Q."""

    @property
    def factor(self) -> float:
        """The bound as a multiple of what is allowed."""
        return self.bound / self.segment.span.allowed


@dataclass(frozen=True, eq=False)
class LinearConstraints:
    """`values` + `jacobian` @ step <= 0."""

    values: Floats
    jacobian: Floats


class _BoundProblem(NamedTuple):
    """A cvxpy problem that minimises γ² for one segment, with its variables and its parameters."""

    problem: Any
    gamma_squared: Any
    multipliers: Any
    constant: Any
    coefficients: Any


def certify(segment: Segment) -> Certificate:
    """The lowest bound that the LMI proves, raised to cover whatever the solver's answer violates."""
    size = segment.term_count - 1
    selector = _constant_selector(segment)
    sdp = _bound_problem(size, threading.get_ident())
    sdp.constant.value, sdp.coefficients.value = _affine_form(segment, -selector[None])
    _solve(sdp.problem)

    skew_basis, symmetric_basis = _multiplier_bases(size)
    skew = np.tensordot(sdp.multipliers.value, skew_basis, 1)
    symmetric = np.tensordot(sdp.multipliers.value, symmetric_basis, 1)
    semidefinite = _nearest_semidefinite(symmetric)

    eigenvalues = np.linalg.eigvalsh(_lmi_matrix(segment, skew, semidefinite) - sdp.gamma_squared.value * selector)
    violation = max(eigenvalues[-1], 0)
    # No term of φ is larger than 1, so φ'φ is at most their count.
    proven_square = sdp.gamma_squared.value[0] + violation * segment.term_count
    bound = segment.height * math.sqrt(proven_square) + segment.fit_error
    return Certificate(segment, bound, skew, semidefinite)


def best_step(
    certificates: Sequence[Certificate],
    perturbed_segments: Sequence[Sequence[Segment]],
    instability: LinearConstraints,
    limits: LinearConstraints,
    radius: float,
    penalty: float,
) -> tuple[Floats, float]:
    """The step within `radius` that most lowers ln γ + penalty × instability, and the change that it predicts.

    `perturbed_segments` has, for each certificate, its segment after a `FINITE_DIFFERENCE` in each coordinate. The
    product of a multiplier and a step is taken with the certificate's multiplier, which keeps the problem linear.
    """
    import cvxpy as cp

    unknowns = cp.Variable(1 + limits.jacobian.shape[1])
    level = unknowns[0]  # (γ / the present γ)²
    step = unknowns[1:]
    slack = cp.Variable(nonneg=True)
    constraints = [step >= -radius, step <= radius, limits.jacobian @ step <= -limits.values]
    if len(instability.values):
        constraints.append(instability.values + instability.jacobian @ step <= slack)

    gamma = max((each.bound - each.segment.fit_error) / each.segment.span.allowed for each in certificates)
    for certificate, perturbed in zip(certificates, perturbed_segments, strict=True):
        derivatives = _lmi_derivatives(certificate, perturbed, gamma)
        constant, coefficients = _affine_form(certificate.segment, derivatives)
        segment_constraints, _ = _lmi_constraints(constant, coefficients, unknowns)
        constraints += segment_constraints

    # To first order, half the change of the level is the change of ln γ.
    objective = cp.Minimize((level - 1) / 2 + penalty * slack)
    optimum = _solve(cp.Problem(objective, constraints))
    present_penalty = penalty * float(np.max(instability.values, initial=0))
    return unknowns.value[1:], optimum - present_penalty


def _lmi_derivatives(certificate: Certificate, perturbed: Sequence[Segment], gamma: float) -> Floats:
    """The derivatives of a segment's LMI, at fixed multipliers: by the level, and then by each coordinate."""
    segment = certificate.segment
    by_level = -_constant_selector(segment) * (gamma * segment.span.allowed / segment.height) ** 2
    derivatives = [by_level]
    present = _lmi_matrix(segment, certificate.skew, certificate.semidefinite)
    for perturbed_segment in perturbed:
        changed = _lmi_matrix(perturbed_segment, certificate.skew, certificate.semidefinite)
        derivatives.append((changed - present) / FINITE_DIFFERENCE)
    return np.array(derivatives)


def _lmi_matrix(segment: Segment, skew: Floats, semidefinite: Floats) -> Floats:
    """The LMI's matrix without its term in γ."""
    return _scaled_theta(segment) + _multiplier_terms(segment, skew, semidefinite)


def _scaled_theta(segment: Segment) -> Floats:
    """Θ, for amplitudes in units of the segment's height."""
    return segment.quadratic_form() / segment.height**2


def _multiplier_terms(segment: Segment, skew: Floats, semidefinite: Floats) -> Floats:
    """E'GF - F'GE + E'QE - F'QF, for one G and Q or for a stack of each."""
    f = segment.shift_matrix()
    e = np.eye(*f.shape)
    return e.T @ skew @ f - f.T @ skew @ e + e.T @ semidefinite @ e - f.T @ semidefinite @ f


def _constant_selector(segment: Segment) -> Floats:
    """e e', which γ² multiplies."""
    selector = np.zeros((segment.term_count, segment.term_count))
    selector[segment.constant_term, segment.constant_term] = 1.0
    return selector


def _nearest_semidefinite(symmetric: Floats) -> Floats:
    """The projection on the positive semidefinite cone."""
    eigenvalues, vectors = np.linalg.eigh(symmetric)
    return (vectors * np.maximum(eigenvalues, 0)) @ vectors.T


@cache
def _multiplier_bases(size: int) -> tuple[Floats, Floats]:
    """G and Q as combinations of one vector of unknowns: the upper triangle of a square for G, the rest for Q."""
    units = np.eye(size**2).reshape(-1, size, size)
    upper = np.triu(units, 1)
    lower = np.tril(units)
    return upper - upper.mT, lower + lower.mT


def _affine_form(segment: Segment, derivatives: Floats) -> tuple[Floats, Floats]:
    """The LMI's constant matrix, and a flattened column for each unknown: `derivatives`, and then G's and Q's."""
    skew_basis, symmetric_basis = _multiplier_bases(segment.term_count - 1)
    matrices = np.concatenate([derivatives, _multiplier_terms(segment, skew_basis, symmetric_basis)])
    return _scaled_theta(segment), matrices.reshape(len(matrices), -1).T


def _lmi_constraints(constant: Any, coefficients: Any, unknowns: Any) -> tuple[list[Any], Any]:
    """A segment's two LMIs, from its `_affine_form`, and the variable that holds G and Q.

    Each is given as one combination of matrices, which cvxpy compiles far faster than matrix products.
    """
    import cvxpy as cp

    size = constant.shape[0] - 1
    multipliers = cp.Variable(size**2)
    varying = cp.reshape(coefficients @ cp.hstack([unknowns, multipliers]), constant.shape, order="F")
    _, symmetric_basis = _multiplier_bases(size)
    semidefinite = cp.reshape(symmetric_basis.reshape(size**2, -1).T @ multipliers, (size, size), order="F")
    return [varying << -constant, semidefinite >> 0], multipliers


@lru_cache(maxsize=16)
def _bound_problem(size: int, thread: int) -> _BoundProblem:
    """The parametrised problem for any segment whose multipliers have one size.

    Compiling costs more than solving, so it is kept. It holds the last answer, so each thread needs its own.
    """
    import cvxpy as cp

    gamma_squared = cp.Variable(1)
    constant = cp.Parameter((size + 1, size + 1))
    coefficients = cp.Parameter(((size + 1) ** 2, size**2 + 1))
    constraints, multipliers = _lmi_constraints(constant, coefficients, gamma_squared)
    problem = cp.Problem(cp.Minimize(gamma_squared[0]), constraints)
    return _BoundProblem(problem, gamma_squared, multipliers, constant, coefficients)


def _solve(problem: Any) -> float:
    """Solve a semidefinite program, and return its optimal value. Raises SolverError if there is none."""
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
