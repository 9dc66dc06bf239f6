"""The search, the verdict and the warning all draw the line of Max weight in one place."""

from dataclasses import replace

import pytest

from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.continuous_solution import solve_ideal
from rotorbal.balance.fit import fit_holes
from rotorbal.balance.job import Plane, Weight

# A total of 10 g has a tolerance of 2e-6 of that.
EITHER_SIDE = pytest.mark.parametrize(("excess", "kept"), [(0, True), (1.5e-6, True), (2.5e-6, False)])


def fitted(plane, on_rotor=()):
    """One plane, whose ideal correction is 10 g at 0°."""
    ideal = solve_ideal(replace(job_from_arrays([-10], influence=[[1]], planes=[plane]), on_rotor=on_rotor))
    return ideal.problem, fit_holes(ideal)


@EITHER_SIDE
def test_a_size_is_used_if_it_is_within_the_tolerance(excess, kept):
    _, fit = fitted(Plane("A", holes=4, weight_sizes=[10], max_holes=1, max_weight=10 / (1 + excess)))
    assert bool(fit.weights["A"]) == kept
    assert fit.within_limits


@EITHER_SIDE
def test_an_old_weight_is_judged_alike_by_the_problem_the_verdict_and_the_warning(excess, kept):
    plane = Plane("A", holes=4, weight_sizes=[50], max_holes=1, max_weight=10 / (1 + excess))
    problem, fit = fitted(plane, [Weight("A", 10, 0)])
    assert fit.weights["A"] == ()
    assert problem.keeps_max_weights(fit.correction) == kept
    assert fit.within_limits == kept
    assert ("fit-breaks-max-weight" not in [notice.code for notice in fit.warnings]) == kept
