/* One entry point into ecos for ctypes: minimise cost'x subject to offset - G x in a product of cones. */

#include <string.h>

#include "ecos.h"

/* ecos times itself with a system clock, which WebAssembly lacks. */
void tic(timer *clock) {}
pfloat toc(timer *clock) { return 0; }

__attribute__((visibility("default"))) int solve_cone_program(
    int unknowns, int rows, int linear_rows, int cone_count, double tolerance, double reduced_tolerance,
    idxint *cone_sizes, idxint *column_starts, idxint *row_indices, double *values, double *cost, double *offset,
    double *primal, double *dual)
{
    const int equalities = 0, exponential_cones = 0;
    pwork *work = ECOS_setup(unknowns, rows, equalities, linear_rows, cone_count, cone_sizes, exponential_cones, values,
                             column_starts, row_indices, NULL, NULL, NULL, cost, offset, NULL);
    if (work == NULL)
        return ECOS_FATAL;

    work->stgs->verbose = 0;
    work->stgs->feastol = tolerance;
    work->stgs->abstol = tolerance;
    work->stgs->reltol = tolerance;
    work->stgs->feastol_inacc = reduced_tolerance;
    work->stgs->abstol_inacc = reduced_tolerance;
    work->stgs->reltol_inacc = reduced_tolerance;

    const int exit_flag = ECOS_solve(work);
    memcpy(primal, work->x, unknowns * sizeof(double));
    memcpy(dual, work->z, rows * sizeof(double));
    ECOS_cleanup(work, 0);
    return exit_flag;
}
