"""Min-max balancing as linear matrix inequalities: equations 19 to 22 of Untaroiu and Allaire (2005).

The paper's matrices are block diagonal after a permutation, so each point and plane gets its own 4 × 4 block here.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from rotorbal.balance.optimise.cone import NoSolutionError
from rotorbal.balance.optimise.terms import Step, Terms


def lmi_step(goal: Terms, limits: list[Terms]) -> Step:
    """Minimise the square of the goal's longest term, within the limits."""
    x, worst_squared = cp.Variable(goal.rows.shape[2]), cp.Variable()
    groups = [[_within(rows @ x + offset, worst_squared) for rows, offset in zip(goal.rows, goal.offset, strict=True)]]
    for terms in limits:
        # Each limit is divided by its radius, or squaring would lose a small one among the solver's tolerances.
        scaled = zip(terms.rows, terms.offset, terms.radius, strict=True)
        groups.append([_within((rows @ x + offset) / radius, 1.0) for rows, offset, radius in scaled])
    program = cp.Problem(cp.Minimize(worst_squared), [block for group in groups for block in group])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # "may be inaccurate": the caller checks the answer
            program.solve(solver=cp.CLARABEL, tol_feas=1e-10, tol_gap_abs=1e-12, tol_gap_rel=1e-10)
    except cp.SolverError as error:
        raise NoSolutionError(f"the LMI form: {error}") from error
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise NoSolutionError(f"the LMI form: {program.status}")
    multipliers = [np.array([_multiplier(block) for block in group]) for group in groups]
    return Step(x.value, multipliers[0], multipliers[1:])


def _within(vector: Any, bound_squared: Any) -> Any:
    """The inequality that holds when the vector's squared length is at most the bound."""
    if vector.size != 2:  # the lightest-weights goal, by the same Schur complement
        column = cp.reshape(vector, (vector.size, 1), order="F")
        return cp.bmat([[bound_squared * np.ones((1, 1)), column.T], [column, np.eye(vector.size)]]) >> 0
    real, imaginary = vector[0], vector[1]
    block = [
        [bound_squared, real, 0, -imaginary],
        [real, 1, imaginary, 0],
        [0, imaginary, bound_squared, real],
        [-imaginary, 0, real, 1],
    ]
    return cp.bmat(block) >> 0


def _multiplier(block: Any) -> float:
    return float(block.dual_value[0, 0])
