"""ecos as a WebAssembly library, called through web/ecos_call.c."""

import ctypes
from pathlib import Path

import numpy as np

from rotorbal.balance.optimise.cone import ConeProgram, Solver, SolverOutput, ecos_output


def load_ecos(library: Path) -> Solver:
    solve = ctypes.CDLL(str(library)).solve_cone_program
    solve.argtypes = [ctypes.c_int] * 4 + [ctypes.c_double] * 2 + [ctypes.c_void_p] * 8

    def run(program: ConeProgram, tolerance: float, reduced_tolerance: float) -> SolverOutput:
        matrix = program.matrix
        rows, unknowns = matrix.shape
        primal = np.zeros(unknowns)
        dual = np.zeros(rows)
        # Copies, since ecos scales its inputs in place.
        integers = [np.array(values, np.int32) for values in (program.sizes, matrix.indptr, matrix.indices)]
        reals = [np.array(values, np.float64) for values in (matrix.data, program.cost, program.offset)]
        addresses = [array.ctypes.data for array in integers]
        addresses += [array.ctypes.data for array in (*reals, primal, dual)]
        flag = solve(unknowns, rows, program.linear, len(program.sizes), tolerance, reduced_tolerance, *addresses)
        return ecos_output(flag, primal, dual)

    return run
