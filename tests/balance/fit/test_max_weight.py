"""The search, the verdict and the warning all draw the line of each limit in one place."""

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


@EITHER_SIDE
def test_a_size_is_used_if_it_is_within_the_tolerance_of_the_budget(excess, kept):
    planes = [Plane("A", holes=4, weight_sizes=[10], max_holes=1)]
    fit = fit_holes(
        solve_ideal(job_from_arrays([-10], influence=[[1]], planes=planes, weight_budget=10 / (1 + excess)))
    )
    assert bool(fit.weights["A"]) == kept
    assert fit.within_limits


@pytest.mark.parametrize("holes", [None, 8])
@pytest.mark.parametrize("round_off", [0, 1e-18, 1e-12, 1e-7])
def test_a_balanced_rotor_that_is_over_its_max_weight_is_solved(round_off, holes):
    """4 g must come off B. A then halves the (4, 0) that this causes, which leaves 2 at each point."""
    planes = [Plane("A", holes=holes), Plane("B", max_weight=4)]
    job = job_from_arrays([round_off, round_off * 1j], influence=[[1, 1], [1, 0]], planes=planes)
    ideal = solve_ideal(replace(job, on_rotor=[Weight("B", 8, 0)]))
    assert ideal.optimum.correction == pytest.approx([2, -4], abs=1e-4)
    if holes:
        assert fit_holes(ideal).objective == pytest.approx(2, abs=1e-4)
