"""Second-order cone programs, passed straight to ecos or clarabel."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Floats

# A flat optimum's weights are only as exact as the root of the tolerance, so the first try is very tight.
_TOLERANCES = (1e-10, 1e-8, 1e-7)
_ACCEPTABLE = 1e-7
# The package ecos only unpacks scipy's matrices for _ecos, and importing scipy takes as long as a whole solve.
_MODULES = {"ecos": "_ecos", "clarabel": "clarabel"}


class NoSolutionError(SolverError):
    """The program is infeasible, or the solver could not finish it."""


class _Outcome(NamedTuple):
    solved: bool
    status: str
    primal: Floats
    dual: Floats


class _Sparse(NamedTuple):
    """A matrix in compressed columns, with the attributes of scipy's that the solvers read."""

    data: Floats
    indices: NDArray[np.intp]
    indptr: NDArray[np.intp]
    shape: tuple[int, int]
    has_canonical_format: bool = True


@cache
def installed_solvers() -> tuple[str, ...]:
    """The solvers that load here, fastest first."""
    working = []
    for name, module in _MODULES.items():
        try:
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
    by_column = rows.T != 0
    further = np.array([row for column in ones for row in column], np.intp)
    matrix = _Sparse(
        -np.concatenate([rows.T[by_column], np.ones(len(further))]),
        np.concatenate([np.nonzero(by_column)[1], further]),
        np.array([0, *by_column.sum(axis=1).tolist(), *map(len, ones)]).cumsum(),
        (len(offset), len(cost)),
    )
    run = _ecos if solver == "ecos" else _clarabel
    for tolerance in _TOLERANCES:
        outcome = run(cost, matrix, offset, list(sizes), linear, tolerance)
        if outcome.solved and np.isfinite(outcome.primal).all():
            return outcome.primal, outcome.dual
        if "infeasible" in outcome.status.lower():
            break
    raise NoSolutionError(f"{solver}: {outcome.status}")


def _ecos(cost: Floats, matrix: _Sparse, offset: Floats, sizes: list[int], linear: int, tolerance: float) -> _Outcome:
    from _ecos import csolve

    tight = dict.fromkeys(("feastol", "abstol", "reltol"), tolerance)
    loose = dict.fromkeys(("feastol_inacc", "abstol_inacc", "reltol_inacc"), _ACCEPTABLE)
    try:
        cones = {"l": linear, "q": sizes}
        answer = csolve((*matrix.shape, 0), cost, *matrix[:3], offset, cones, verbose=False, **tight, **loose)
    except (RuntimeError, ValueError) as error:
        raise NoSolutionError(f"ecos: {error}") from error
    solved = answer["info"]["exitFlag"] in (0, 10)  # optimal, or optimal to the looser tolerances
    return _Outcome(solved, answer["info"]["infostring"], answer["x"], answer["z"])


def _clarabel(
    cost: Floats, matrix: _Sparse, offset: Floats, sizes: list[int], linear: int, tolerance: float
) -> _Outcome:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.reduced_tol_feas = settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = _ACCEPTABLE
    cones = [clarabel.NonnegativeConeT(linear)] if linear else []
    cones += [clarabel.SecondOrderConeT(size) for size in sizes]
    no_quadratic = _Sparse(np.zeros(0), np.zeros(0, int), np.zeros(len(cost) + 1, int), (len(cost), len(cost)))
    answer = clarabel.DefaultSolver(no_quadratic, cost, matrix, offset, cones, settings).solve()
    status = str(answer.status)
    return _Outcome(status in ("Solved", "AlmostSolved"), status, np.array(answer.x), np.array(answer.z))
