import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import closed_loop
from rotorbal import Plane, Point, Vector, job_from_arrays, solve
from rotorbal.balance.origin import ModelOrigin
from rotorbal.balance.solve import working
from rotorbal.balance.trust.forecast import forecast
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.pages.instruction import instructions, odds, summary
from tests.balance.trust.jobs import trust_of, typed_job, warnings_of
from tests.simulate import phasors

HOLES = Plane("P", holes=12, weight_sizes=[5, 20], max_per_hole=2)


def opposed(plane="P", limit=30, **settings):
    """Any weight that lowers A raises B, so the plain answer sits on B's Limit."""
    points = [Point("A", critical=True), Point("B", limit=limit)]
    return job_from_arrays([60, 0.1], influence=[[-1], [1]], planes=[plane], points=points, **settings)


@pytest.mark.parametrize("confidence", [0.7, 0.9, 0.99])
def test_the_margin_is_just_what_the_confidence_needs(confidence):
    result = solve(opposed(confidence=confidence))
    assert confidence <= working(result).trust.chance < confidence + 0.005
    assert (result.status, result.warnings) == ("ok", ())
    assert f"leave {abs(result.residual['A']):.3g} µm pp instead of 30.1" in odds(result)


def test_weights_in_holes_have_the_confidence_too():
    assert trust_of(opposed(HOLES, limit=30.2)).chance < 0.7
    result = solve(opposed(HOLES, limit=30.2, confidence=0.9))
    assert working(result).trust.chance >= 0.9
    assert (result.status, result.fit.within_limits) == ("ok", True)


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "least"), [(10, 0.9), (9.5, 0.8)])
def test_a_point_that_coarse_weights_leave_near_its_limit_is_made_up_for_at_another(limit, least):
    """Q can only take C from 28 to 8. P is free, so B can be as far inside its Limit as is needed."""
    points = [Point("A", critical=True), Point("B", limit=30), Point("C", limit=limit)]
    settings = {"planes": ["P", Plane("Q", holes=2, weight_sizes=[20])], "points": points, "confidence": 0.9}
    assert trust_of(job_from_arrays([60, 0.1, 28], influence=[[-1, 0], [1, 0], [0, 1]], **settings)).chance >= least


def test_a_confidence_that_is_met_already_changes_nothing():
    assert solve(opposed(limit=90, confidence=0.9)).correction == solve(opposed(limit=90)).correction


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_confidence_out_of_reach_gives_the_likeliest_answer_and_says_so(seed):
    random = np.random.default_rng(seed)
    influence = phasors(random, 3, 1)
    readings = 50 * influence[:, 0] + 5 * phasors(random, 3)
    least = solve(job_from_arrays(readings, influence=influence)).objective
    points = [Point(name, limit=least * factor) for name, factor in zip("ABC", (1.1, 1.3, 2), strict=True)]
    result = solve(job_from_arrays(readings, influence=influence, points=points, confidence=0.999))
    steps, grid = working(result), np.linspace(-6, 6, 25)
    others = (steps.installed + (grid[:, None] + 1j * grid).reshape(-1, 1)).tolist()
    best = max(
        forecast(steps.ideal, np.array(w)).chance for w in others if steps.ideal.problem.limit_use(np.array(w)) <= 1
    )
    assert steps.trust.chance >= best - 0.025
    assert (result.status, [notice.code for notice in result.warnings]) == ("ok", ["low-chance"])


@pytest.mark.slow
def test_the_nuclear_example_warns_of_its_chance_and_a_confidence_raises_it():
    job = EXAMPLES["nuclear-turbine"]()
    plain, aimed = solve(job), solve(replace(job, confidence=0.9))
    assert [notice.code for notice in plain.warnings] == ["low-chance"]
    assert aimed.status == "ok"
    assert working(aimed).trust.chance > 1.5 * working(plain).trust.chance


def test_limits_that_conflict_are_not_also_a_low_chance():
    job = job_from_arrays([10, -10], influence=[[1], [1]], points=[Point(n, limit=1) for n in "AB"], confidence=0.9)
    assert list(warnings_of(job)) == ["limits-conflict", "little-gain"]


def test_a_conflict_that_uncertain_coefficients_could_explain_is_not_taken_as_final():
    def said(second, uncertainty):
        points, known = [Point(name, limit=5) for name in "AB"], {"influence_uncertainty": uncertainty}
        return warnings_of(job_from_arrays([100, second], influence=[[1], [1]], points=points, **known))

    assert "may still be within reach" in said(70, 0.3)["limits-conflict"]
    assert "within reach" not in said(70, None)["limits-conflict"] + said(-70, 0.3)["limits-conflict"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_weights_as_printed_keep_the_limits(seed):
    random = np.random.default_rng(seed)
    influence, readings = phasors(random, 5, 2), 30 * phasors(random, 5)
    limit = 1.05 * solve(job_from_arrays(readings[1:], influence=influence[1:])).objective
    points = [Point("A", critical=True), *(Point(name, limit=limit) for name in "BCDE")]
    planes = [Plane("P", holes=8 if seed % 2 else None), "Q"]
    job = job_from_arrays(readings, influence=influence, points=points, planes=planes, weight_direction="with rotation")
    said = (re.findall(r"([\d.]+) g (?:at |in hole \d+ \()([\d.]+)°", line) for line in instructions(solve(job)))
    weights = [sum(Vector.polar(float(mass), -float(angle)) for mass, angle in plane) for plane in said]
    assert np.abs(readings + influence @ weights)[1:].max() <= limit * (1 + 3e-6)


def test_a_trim_within_the_scatter_is_said_to_chase_it():
    def said(check):
        return summary(solve(typed_job([f"100@0 200@0 {check}"], ["0 10@0 10@180"], left_on=[2])))

    assert "only chase scatter" in said("2@70")
    assert "only chase scatter" not in said("9@70")


def test_a_shot_from_uncertain_coefficients_is_also_the_trial():
    [remark] = trust_of(job_from_arrays([100], influence=[[1]], influence_uncertainty=1.0)).remarks
    assert 55 <= int(re.search(r"lowers the largest vibration is about (\d+)%", remark)[1]) <= 70  # 1 - 1/e


@pytest.mark.slow
@pytest.mark.parametrize("start", [closed_loop.from_trials, closed_loop.from_coefficients, closed_loop.from_history])
def test_the_odds_hold_in_a_closed_loop(start):
    """The benchmark has jobs enough for a closer look."""
    held, said, met, alarmed = closed_loop.shots(closed_loop.machines(range(24), ((1, 1), (2, 2))), start)
    assert held.min() >= 0.8
    assert 0.88 <= held.mean() <= 0.99
    assert said.mean() == pytest.approx(met.mean(), abs=0.1)
    assert alarmed.mean() <= 0.05


@pytest.mark.slow
def test_coefficients_that_learn_finish_in_few_runs_and_slips_are_caught():
    sizes = ((2, 2), (4, 4))
    assert closed_loop.runs_to_tolerance(closed_loop.machines(range(12), sizes), closed_loop.from_coefficients) <= 3.4
    assert closed_loop.slips_caught(closed_loop.machines(range(16), sizes)) >= 0.8


@pytest.mark.parametrize(("uncertainty", "opening"), [(0.3, "This correction is also"), (3.0, "Do not fit")])
def test_a_models_shot_that_is_likelier_to_harm_is_advised_against(uncertainty, opening):
    job = job_from_arrays([100], influence=[[1]], influence_uncertainty=uncertainty, origin=ModelOrigin())
    assert trust_of(job).remarks[0].startswith(opening)
