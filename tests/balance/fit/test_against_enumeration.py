"""Random small jobs, whose every answer can be tried."""

import math

import numpy as np
import pytest

from rotorbal.balance.fit import fit_holes
from rotorbal.balance.job import Plane
from rotorbal.balance.optimise.optimum import optimise
from tests.balance.fit.convex import convex_best
from tests.balance.fit.enumeration import check_rules, enumerate_best, every_loading, loosen, polar, random_job, solved
from tests.balance.fit.jobs import noise, random_machine


def small_jobs(seeds):
    for seed in seeds:
        job = random_job(seed)
        ideal, weights = solved(job)
        try:
            yield seed, ideal, enumerate_best(job, weights, most=50_000)
        except OverflowError:
            continue


def standing(fit):
    masses = [abs(weight.mass) for placed in fit.weights.values() for weight in placed]
    return fit.limit_factor or 1, fit.objective, len(masses), sum(masses)


def as_expected(expected):
    return pytest.approx((expected.factor, expected.score, expected.weights, expected.mass), rel=2e-6, abs=2e-6)


def check_equal_to_enumeration(seeds):
    checked = 0
    for seed, ideal, expected in small_jobs(seeds):
        fit = fit_holes(ideal)
        check_rules(ideal.job, ideal, fit)
        assert standing(fit) == as_expected(expected), seed
        assert fit.proven_optimal, seed
        assert fit.bound <= expected.least_score + 1e-6, seed
        for row in fit.trade_off:
            if row.limit_factor == fit.limit_factor:
                assert row.objective >= expected.best_by_weights[row.weights] - 1e-6, seed
        checked += 1
    assert checked > len(seeds) / 2


@pytest.mark.parametrize("first", range(0, 90, 30))
@pytest.mark.slow
def test_the_search_equals_enumeration(first):
    check_equal_to_enumeration(range(first, first + 30))


@pytest.mark.parametrize("first", range(1000, 1090, 30))
@pytest.mark.slow
def test_the_proof_alone_equals_enumeration(first, monkeypatch):
    """On small jobs the passes find the best by themselves, and would hide a proof that skips answers."""
    monkeypatch.setattr("rotorbal.balance.fit.search.run_pass", lambda *_: None)
    check_equal_to_enumeration(range(first, first + 30))


@pytest.mark.slow
def test_a_search_cut_short_claims_nothing_false(monkeypatch):
    monkeypatch.setattr("rotorbal.balance.fit.search.run_pass", lambda *_: None)
    missed = 0
    for seed, ideal, expected in small_jobs(range(2000, 2040)):
        for seconds in (0, 0.03, 0.1):
            fit = fit_holes(ideal, seconds=seconds)
            check_rules(ideal.job, ideal, fit)
            assert fit.bound <= expected.least_score + 1e-6, seed
            if standing(fit) != as_expected(expected):
                assert not fit.proven_optimal, seed
                missed += 1
    assert missed > 10


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.slow
def test_planes_that_take_any_mass_equal_cvxpy_over_every_choice_of_holes():
    checked = 0
    for seed in range(60):
        job = random_job(seed, 7, loosen)
        ideal, weights = solved(job)
        if (fit := fit_holes(ideal)) is None:
            continue
        check_rules(job, ideal, fit)
        try:
            factor, score = convex_best(job, weights, most=8)
        except OverflowError:
            continue
        if factor < math.inf:
            assert (fit.limit_factor or 1) == pytest.approx(factor, rel=1e-5), seed
        if factor == 1:
            assert fit.objective == pytest.approx(score, rel=1e-5, abs=1e-5), seed
            assert fit.proven_optimal, seed
            checked += 1
    assert checked > 15


@pytest.mark.parametrize("objective", ["min-max", "least squares", "least absolute"])
def test_a_robust_job_is_judged_by_its_robust_score(objective):
    planes = [Plane(name, holes=8, weight_sizes=[2, 3], max_holes=2) for name in "AB"]
    nominal, weights = solved(random_machine(3, 4, planes, 4, objective=objective))
    problem = nominal.problem._replace(covariance_root=3 * noise(np.random.RandomState(0), 4, 2, 3))
    fit = fit_holes(nominal._replace(problem=problem, optimum=optimise(problem)))
    a, b = (
        [sum(polar(mass, angle) for _, angle, mass in each) for each in every_loading(nominal.job, p, weights[p.name])]
        for p in planes
    )
    assert fit.objective == pytest.approx(problem.score(np.stack(np.meshgrid(a, b), axis=-1)).min())
    assert fit.proven_optimal
    assert fit.weights != fit_holes(nominal).weights


def test_a_robust_job_re_optimises_its_free_plane_robustly():
    planes = [Plane("A", holes=6, weight_sizes=[3], max_holes=1), Plane("B")]
    nominal, _ = solved(random_machine(3, 4, planes, 4))
    problem = nominal.problem._replace(covariance_root=3 * noise(np.random.RandomState(0), 4, 2, 3))
    fit = fit_holes(nominal._replace(problem=problem, optimum=optimise(problem)))
    line = np.linspace(-6, 6, 121)
    grid = np.meshgrid([0, *(polar(3, 60 * n) for n in range(6))], (line[:, None] + 1j * line).ravel())
    least = problem.score(np.stack(grid, axis=-1)).min()
    assert least * 0.98 < fit.objective <= least
