"""The model works from equation 10 and the misfits. Here the same is worked out as one weighted least-squares fit."""

from dataclasses import replace

import numpy as np
import pytest

from rotorbal import job_from_arrays, solve
from rotorbal.balance.estimate import model
from rotorbal.balance.estimate.runlog import run_log
from rotorbal.balance.estimate.scatter import WANDER, expected_scatter
from rotorbal.balance.solve import working
from rotorbal.balance.trust.agreement import fit_agreement
from rotorbal.balance.trust.forecast import forecast
from tests.simulate import noisy, phasors, simulated_job, table


def learning_job(seed):
    """Two planes known to 30%, one unknown, and five runs after the first, of which some stay on."""
    random = np.random.default_rng(seed)
    influence, stays = phasors(random, 2, 3), random.random(5) < 0.5
    job = simulated_job(
        influence, 3 * phasors(random, 2), phasors(random, 3, 5), stays, lambda v: noisy(random, v, 0.03)
    )
    known = {
        f"Point {n + 1}": {"Plane 1": a, "Plane 3": c} for n, (a, _, c) in enumerate(noisy(random, influence, 0.2))
    }
    return replace(job, influence=known, influence_uncertainty=0.3)


def weighted_fit(job, point, without=None):
    """The coefficients and present vibration, their covariance, and the squared misfit."""
    log = run_log(job)
    scatter, rough = expected_scatter(job, log.readings, log.known), model.estimate_influence(log).coefficients[point]
    runs = range(len(job.runs))
    noise = np.diag(scatter.readings[point] + (1 - WANDER) * scatter.floor[point])
    for k in runs:  # counted back from the rotor as it stands, so a lasting error is missing from the earlier runs
        on = np.array([-float(n < k) if job.runs[k].left_on else float(n == k) for n in runs])
        noise += np.outer(on, on) * scatter.placing * np.sum(np.abs(rough * log.added[:, k]) ** 2)
        noise[:k, :k] += WANDER * scatter.floor[point]
    kept, known = [n for n in runs if n != without], np.flatnonzero(~np.isnan(log.known[point]))
    whiten, prior = np.linalg.inv(np.linalg.cholesky(noise[np.ix_(kept, kept)])), scatter.known[point, known] ** -0.5
    design = np.column_stack([log.states.T - log.standing, np.ones(len(runs))])[kept]
    rows = np.vstack([whiten @ design, np.eye(4)[known] * prior[:, None]])
    values, misfit, *_ = np.linalg.lstsq(rows, [*whiten @ log.readings[point, kept], *log.known[point, known] * prior])
    return values, np.linalg.inv(rows.conj().T @ rows), misfit[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_estimate_and_its_errors_are_those_of_the_weighted_fit(seed, monkeypatch):
    monkeypatch.setattr(model, "variance_factors", lambda *_: np.ones(3))  # which has a test of its own below
    job, weights = learning_job(seed), np.array([1, 2j, -1, 1])
    found = model.fit_model(job, run_log(job))
    roots, draws = model.robust_covariance_root(job, run_log(job), found), found.draw(4000) @ weights
    for point in range(2):
        values, covariance, _ = weighted_fit(job, point)
        variance = (weights @ covariance @ weights.conj()).real
        assert [*found.influence.coefficients[point], found.influence.vibration[point]] == pytest.approx(values)
        assert found.variance(weights[:-1])[point] == pytest.approx(variance)
        assert np.linalg.norm(roots[point] @ weights) ** 2 == pytest.approx(variance)
        assert draws[:, point].var() == pytest.approx(variance, rel=0.07)


def test_a_plain_job_is_forecast_from_the_weighted_fit_though_answered_from_equation_10(monkeypatch):
    monkeypatch.setattr(model, "variance_factors", lambda *_: np.ones(3))
    job = replace(learning_job(0), influence={}, influence_uncertainty=None)
    steps = working(solve(job))
    expected = [abs(weighted_fit(job, point)[0] @ [*steps.installed, 1]) for point in range(2)]
    assert min(expected) > 0.01
    assert forecast(steps.ideal, steps.installed).likeliest == pytest.approx(expected)


def test_the_draws_have_the_errors_that_only_the_misfits_show():
    """With every coefficient known, the earlier readings reach the estimate through the misfits alone."""
    job = job_from_arrays([[100, 30j, 8]], weights=[[0, -100, -30j]], influence=[[1]], influence_uncertainty=0.3)
    found = model.fit_model(job, run_log(job))
    assert found.draw(4000)[:, 0, 0].var() == pytest.approx(found.coefficient_errors().item() ** 2, rel=0.07)


def test_a_readings_misfit_is_what_leaving_it_out_saves():
    job = learning_job(0)
    log = run_log(job)
    scatter = expected_scatter(job, log.readings, log.known)
    agreement, total = fit_agreement(log, scatter, model.estimate_influence(log).coefficients), weighted_fit(job, 0)[2]
    assert (agreement.chi_squared[0], agreement.degrees_of_freedom[0]) == pytest.approx((total, 4))
    assert agreement.reading_chi_squared[0] == pytest.approx([total - weighted_fit(job, 0, run)[2] for run in range(6)])


@pytest.mark.parametrize("scatter", [0.5, 6.0])
def test_the_floor_is_learnt_from_repeats_unless_it_is_typed(scatter):
    readings = np.array([[100], [100j], [-100]]) + scatter * phasors(np.random.default_rng(0), 3, 30)
    job = job_from_arrays(readings, influence=[[1], [1j], [-1]], amplitude_uncertainty=0.001, phase_uncertainty=0.05)
    for stated, expected in ((job, scatter), (replace(job, repeatability=2.0), 2.0)):
        assert np.sqrt(model.fit_model(stated, run_log(stated)).floor / 2) == pytest.approx([expected] * 3, rel=0.2)


def test_known_coefficients_are_held_without_an_uncertainty_and_before_any_shot():
    job = learning_job(1)
    for same in (replace(job, influence_uncertainty=None), replace(job, influence_uncertainty=0.0)):
        assert table(solve(same).influence)[:, [0, 2]] == pytest.approx(table(job.influence))
    assert solve(job_from_arrays([6], influence=[[2]], influence_uncertainty=0.3)).correction["Plane 1"] == -3
