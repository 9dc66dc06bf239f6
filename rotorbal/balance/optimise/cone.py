"""Second-order cone programs, passed straight to ecos or clarabel."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rotorbal.errors import SolverError
from rotorbal.phasor import Floats

# A flat optimum's weights are only as exact as the root of the tolerance, so the first try is very tight.
_TOLERANCES = (1e-10, 1e-8, 1e-7)
_ACCEPTABLE = 1e-7


class NoSolutionError(SolverError):
    """The program is infeasible, or the solver could not finish it."""


class _Outcome(NamedTuple):
    solved: bool
    status: str
    primal: Floats
    dual: Floats


@cache
def installed_solvers() -> tuple[str, ...]:
    """The solvers that load here, fastest first."""
    working = []
    for name in ("ecos", "clarabel"):
        try:
            __import__(name)
        except ImportError:
            continue
        working.append(name)
    return tuple(working)


def solve_cones(
    cost: Floats, rows: Any, offset: Floats, sizes: Sequence[int], solver: str, linear: int = 0
) -> tuple[Floats, Floats]:
    """Minimise `cost @ x`, and return x with the dual vector.

    Of `rows @ x + offset`, the first `linear` entries are at least zero. The rest fall into cones of `sizes`, in each
    of which the first entry is at least the length of the others. `rows` is an array or a sparse matrix.
    """
    from scipy.sparse import csc_matrix

    if isinstance(rows, np.ndarray):  # scipy's own conversion would take as long as a small solve
        by_column = rows.T != 0
        starts = np.concatenate([[0], np.cumsum(by_column.sum(axis=1))])
        matrix = csc_matrix((-rows.T[by_column], np.nonzero(by_column)[1], starts), shape=rows.shape)
    else:
        matrix = csc_matrix(-rows)
    run = _ecos if solver == "ecos" else _clarabel
    for tolerance in _TOLERANCES:
        outcome = run(cost, matrix, offset, list(sizes), linear, tolerance)
        if outcome.solved and np.isfinite(outcome.primal).all():
            return outcome.primal, outcome.dual
        if "infeasible" in outcome.status.lower():
            break
    raise NoSolutionError(f"{solver}: {outcome.status}")


def _ecos(cost: Floats, matrix: Any, offset: Floats, sizes: list[int], linear: int, tolerance: float) -> _Outcome:
    import ecos

    tight = dict.fromkeys(("feastol", "abstol", "reltol"), tolerance)
    loose = dict.fromkeys(("feastol_inacc", "abstol_inacc", "reltol_inacc"), _ACCEPTABLE)
    try:
        answer = ecos.solve(cost, matrix, offset, {"l": linear, "q": sizes}, verbose=False, **tight, **loose)
    except (RuntimeError, ValueError) as error:
        raise NoSolutionError(f"ecos: {error}") from error
    solved = answer["info"]["exitFlag"] in (0, 10)  # optimal, or optimal to the looser tolerances
    return _Outcome(solved, answer["info"]["infostring"], answer["x"], answer["z"])


def _clarabel(cost: Floats, matrix: Any, offset: Floats, sizes: list[int], linear: int, tolerance: float) -> _Outcome:
    import clarabel
    from scipy.sparse import csc_matrix

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.reduced_tol_feas = settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = _ACCEPTABLE
    cones = [clarabel.NonnegativeConeT(linear)] if linear else []
    cones += [clarabel.SecondOrderConeT(size) for size in sizes]
    no_quadratic = csc_matrix((len(cost), len(cost)))
    answer = clarabel.DefaultSolver(no_quadratic, cost, matrix, offset, cones, settings).solve()
    status = str(answer.status)
    return _Outcome(status in ("Solved", "AlmostSolved"), status, np.array(answer.x), np.array(answer.z))
