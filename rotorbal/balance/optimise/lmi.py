"""Min-max balancing as linear matrix inequalities: equations 19 to 22 of Untaroiu and Allaire (2005).

By the Schur complement, |r|² <= t holds just when [[t, r'], [r, I]] is positive semidefinite. The program minimises t
with one such inequality for each residual, and one with t = 1 for each limit divided by its radius.

The paper's matrices are block diagonal after a permutation, so each point and plane gets its own 4 × 4 block here.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from rotorbal.balance.optimise.cone import NoSolutionError
from rotorbal.balance.optimise.terms import PrimalDualSolution, Terms


def solve_lmi(goal: Terms, limits: list[Terms]) -> PrimalDualSolution:
    """Minimise the largest squared norm of the goal's terms, within the limits."""
    x = cp.Variable(goal.rows.shape[2])
    largest_squared = cp.Variable()
    residuals = [rows @ x + offset for rows, offset in zip(goal.rows, goal.offset, strict=True)]
    groups = [[_norm_inequality(residual, largest_squared) for residual in residuals]]
    for terms in limits:
        # Each limit is divided by its radius, or squaring would lose a small one among the solver's tolerances.
        each_limit = zip(terms.rows, terms.offset, terms.radius, strict=True)
        groups.append([_norm_inequality((rows @ x + offset) / radius, 1.0) for rows, offset, radius in each_limit])
    program = cp.Problem(cp.Minimize(largest_squared), [block for group in groups for block in group])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # "may be inaccurate": the caller checks the answer
            program.solve(solver=cp.CLARABEL, tol_feas=1e-10, tol_gap_abs=1e-12, tol_gap_rel=1e-10)
    except cp.SolverError as error:
        raise NoSolutionError(f"the LMI form: {error}") from error
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise NoSolutionError(f"the LMI form: {program.status}")
    multipliers = [np.array([_multiplier(block) for block in group]) for group in groups]
    return PrimalDualSolution(x.value, multipliers[0], multipliers[1:])


def _norm_inequality(vector: Any, bound_squared: Any) -> Any:
    """The LMI that holds just when the vector's squared norm is at most the bound."""
    if vector.size != 2:  # the lightest-weights goal, by the same Schur complement
        column = cp.reshape(vector, (vector.size, 1), order="F")
        return cp.bmat([[bound_squared * np.ones((1, 1)), column.T], [column, np.eye(vector.size)]]) >> 0
    real = vector[0]
    imaginary = vector[1]
    block = [
        [bound_squared, real, 0, -imaginary],
        [real, 1, imaginary, 0],
        [0, imaginary, bound_squared, real],
        [-imaginary, 0, real, 1],
    ]
    return cp.bmat(block) >> 0


def _multiplier(block: Any) -> float:
    """The dual variable of the bound in one LMI."""
    return float(block.dual_value[0, 0])
