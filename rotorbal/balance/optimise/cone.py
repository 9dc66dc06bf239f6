"""Second-order cone programs in standard form, passed straight to ecos or clarabel.

    minimise c'x  subject to  h - G x in K

K is a product of a non-negative orthant and of second-order cones {(t, u): |u| <= t}.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Floats

# A flat optimum's weights are only as exact as the root of the tolerance, so the first try is very tight.
_TOLERANCES = (1e-10, 1e-8, 1e-7)
_REDUCED_TOLERANCE = 1e-7
# The package ecos only unpacks scipy's matrices for _ecos, and importing scipy takes as long as a whole solve.
_MODULES = {"ecos": "_ecos", "clarabel": "clarabel"}
_ECOS_STATUSES = {0: "Optimal", 1: "Primal infeasible", 2: "Dual infeasible"}
_ECOS_CLOSE = 10
"""Added to an exit flag that holds only to the reduced tolerance."""


class NoSolutionError(SolverError):
    """The program is infeasible, or the solver could not finish it."""


class SolverOutput(NamedTuple):
    solved: bool
    status: str
    primal: Floats
    dual: Floats


class _CscMatrix(NamedTuple):
    """A matrix in compressed sparse columns, with the attributes of scipy's that the solvers read."""

    data: Floats
    indices: NDArray[np.intp]
    indptr: NDArray[np.intp]
    shape: tuple[int, int]
    has_canonical_format: bool = True


class ConeProgram(NamedTuple):
    """c, G and h of the standard form. The first `linear` rows are the orthant, and the rest are cones of `sizes`."""

    cost: Floats
    matrix: _CscMatrix
    offset: Floats
    sizes: list[int]
    linear: int


Solver = Callable[[ConeProgram, float, float], SolverOutput]
"""Solves to the first tolerance, or failing that to the second."""

_supplied: dict[str, Solver] = {}


def supply_solver(name: str, solver: Solver) -> None:
    """Use another build of "ecos" or "clarabel", where its Python package cannot run."""
    _supplied[name] = solver
    installed_solvers.cache_clear()


@cache
def installed_solvers() -> tuple[str, ...]:
    """The solvers that load here, fastest first."""
    working = []
    for name, module in _MODULES.items():
        try:
            if name not in _supplied:
                __import__(module)
        except ImportError:
            continue
        working.append(name)
    return tuple(working)


def solve_cones(
    cost: Floats,
    rows: Floats,
    offset: Floats,
    sizes: Sequence[int],
    solver: str,
    linear: int = 0,
    ones: Sequence[Sequence[int]] = (),
) -> tuple[Floats, Floats]:
    """Minimise `cost @ x`, and return x with the dual vector.

    Of `rows @ x + offset`, the first `linear` entries are at least zero. The rest fall into cones of `sizes`, in each
    of which the first entry is at least the length of the others. Each of `ones` adds a column to `rows`, which has 1
    in the rows that it lists, in order, and 0 elsewhere.
    """
    matrix = _constraint_matrix(rows, ones, shape=(len(offset), len(cost)))
    program = ConeProgram(cost, matrix, offset, list(sizes), linear)
    run_solver = _supplied.get(solver) or {"ecos": _ecos, "clarabel": _clarabel}[solver]
    for tolerance in _TOLERANCES:
        output = run_solver(program, tolerance, _REDUCED_TOLERANCE)
        if output.solved and np.isfinite(output.primal).all():
            return output.primal, output.dual
        if "infeasible" in output.status.lower():
            break
    raise NoSolutionError(f"{solver}: {output.status}")


def _constraint_matrix(rows: Floats, ones: Sequence[Sequence[int]], shape: tuple[int, int]) -> _CscMatrix:
    """G of the standard form: the negative of `rows`, with the columns of `ones` after them."""
    row_count, column_count = shape
    by_column = rows.T.ravel()
    nonzero = np.flatnonzero(by_column)
    # Each entry's position in the whole matrix, counted down its columns.
    places_of_ones = [column * row_count + row for column, own in enumerate(ones, rows.shape[1]) for row in own]
    places = np.concatenate([nonzero, np.array(places_of_ones, np.intp)])
    values = np.concatenate([by_column[nonzero], np.ones(len(places_of_ones))])
    column_starts = places.searchsorted(np.arange(column_count + 1) * row_count)
    return _CscMatrix(-values, places % row_count, column_starts, shape)


def _ecos(program: ConeProgram, tolerance: float, reduced_tolerance: float) -> SolverOutput:
    from _ecos import csolve

    cost, matrix, offset, sizes, linear = program
    tight = dict.fromkeys(("feastol", "abstol", "reltol"), tolerance)
    loose = dict.fromkeys(("feastol_inacc", "abstol_inacc", "reltol_inacc"), reduced_tolerance)
    dimensions = (*matrix.shape, 0)  # no equality constraints
    cones = {"l": linear, "q": sizes}
    try:
        answer = csolve(
            dimensions, cost, matrix.data, matrix.indices, matrix.indptr, offset, cones, verbose=False, **tight, **loose
        )
    except (RuntimeError, ValueError) as error:
        raise NoSolutionError(f"ecos: {error}") from error
    return ecos_output(answer["info"]["exitFlag"], answer["x"], answer["z"])


def ecos_output(exit_flag: int, primal: Floats, dual: Floats) -> SolverOutput:
    outcome = exit_flag - _ECOS_CLOSE if exit_flag >= _ECOS_CLOSE else exit_flag
    status = _ECOS_STATUSES.get(outcome, f"stopped with the code {exit_flag}")
    return SolverOutput(outcome == 0, status, primal, dual)


def _clarabel(program: ConeProgram, tolerance: float, reduced_tolerance: float) -> SolverOutput:
    import clarabel

    cost, matrix, offset, sizes, linear = program
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.reduced_tol_feas = settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = reduced_tolerance
    cones = []
    if linear:
        cones.append(clarabel.NonnegativeConeT(linear))
    cones += [clarabel.SecondOrderConeT(size) for size in sizes]
    unknowns = len(cost)
    no_quadratic = _CscMatrix(np.zeros(0), np.zeros(0, int), np.zeros(unknowns + 1, int), (unknowns, unknowns))
    answer = clarabel.DefaultSolver(no_quadratic, cost, matrix, offset, cones, settings).solve()
    status = str(answer.status)
    return SolverOutput(status in ("Solved", "AlmostSolved"), status, np.array(answer.x), np.array(answer.z))
