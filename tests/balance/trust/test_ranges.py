from dataclasses import replace

import numpy as np
import pytest

from benchmarks import trust as simulation
from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.ideal import solve_ideal
from rotorbal.balance.job import Plane, Point
from rotorbal.balance.solve import solve, working
from rotorbal.balance.trust import assess, robust_problem
from rotorbal.balance.trust.noise import carry_noise
from rotorbal.workbook.job.examples import EXAMPLES
from tests.balance.trust.jobs import trust_of, typed_job


@pytest.fixture(scope="module")
def reread():
    """A job with runout, a known plane, a missed reading, weights left on and a change of radius.

    With it, the residuals that its correction leaves when the whole estimate is repeated on disturbed measurements.
    """
    random = np.random.default_rng(0)
    rotor = simulation.machine(random, 4, 3, stubborn=0.4)
    weights = np.column_stack([np.zeros(3), 10 * simulation.normal(random, 3, 3)])
    readings = rotor.response(weights.cumsum(axis=1)) + 15
    readings[1, 3] = np.nan

    def job(readings, influence, limits=(None,) * 4):
        return job_from_arrays(
            readings,
            weights=weights,
            influence=np.where([False, False, True], influence, np.nan),
            left_on=True,
            planes=[Plane("A", radius=100, correction_radius=160), "B", "C"],
            points=[Point(f"P{n}", runout=15, limit=limit) for n, limit in enumerate(limits)],
            objective="least squares",
        )

    ideal = solve_ideal(job(readings, rotor.influence))
    correction = ideal.optimum.correction
    limits = (np.abs(ideal.problem.residual(correction)) + np.array([1, 2, 3, 4])).tolist()
    again = (
        job(simulation.measured(random, readings), simulation.measured(random, rotor.influence)) for _ in range(1500)
    )
    residuals = np.array([solve_ideal(other).problem.residual(correction) for other in again])
    return solve_ideal(job(readings, rotor.influence, limits)), correction, residuals


def test_residual_ranges_and_chance_match_repeating_the_whole_estimate(reread):
    ideal, correction, residuals = reread
    trust, amplitudes = assess(ideal, correction), np.abs(residuals)
    lows, highs = np.array([(span.low, span.high) for span in trust.residual_ranges.values()]).T
    assert np.mean((lows <= amplitudes) & (amplitudes <= highs), axis=0) == pytest.approx([0.95] * 4, abs=0.018)
    assert 0.1 < trust.chance < 0.9
    assert trust.chance == pytest.approx(np.mean(np.all(amplitudes <= ideal.problem.limit, axis=1)), abs=0.035)


def test_the_robust_objective_is_the_root_mean_square_of_the_true_residual(reread):
    ideal, correction, residuals = reread
    robust = robust_problem(ideal.job, ideal.log, ideal.influence, ideal.problem)
    added = robust.score(correction) ** 2 - ideal.problem.score(correction) ** 2
    assert added == pytest.approx(residuals.var(axis=0).sum(), rel=0.08)


def test_random_errors_have_the_stated_size(reread):
    ideal, correction, residuals = reread
    errors = carry_noise(ideal.job, ideal.log, ideal.influence).draw(4000) @ np.append(correction, 1)
    assert errors.std(axis=0) == pytest.approx(residuals.std(axis=0), rel=0.06)


def test_an_exact_answer_has_a_rayleigh_range():
    deviation = np.sqrt(2) * 10 * np.radians(2)  # of the reading and of the coefficient, in each direction
    points = [Point("A", limit=deviation)]
    trust = trust_of(job_from_arrays([10], influence=[[2]], points=points, amplitude_uncertainty=np.radians(2)))
    span = trust.residual_ranges["A"]
    assert (span.low, span.high) == pytest.approx((0, deviation * np.sqrt(-2 * np.log(0.05))), rel=0.003)
    assert trust.chance == pytest.approx(1 - np.exp(-0.5), abs=1e-4)


@pytest.mark.parametrize(
    ("make", "points", "planes", "jobs"),
    [(simulation.trial_job, 2, 2, 200), (simulation.known_job, 3, 1, 150), (simulation.amplitude_job, 1, 1, 200)],
)
def test_the_ranges_cover_the_truth(make, points, planes, jobs):
    scatter = np.sqrt(0.95 * 0.05 / jobs)  # the benchmark has jobs enough for a closer look
    assert simulation.coverage(make, points, planes, jobs) == pytest.approx([0.95] * 3, abs=3 * scatter)


def test_without_uncertainty_the_ranges_close_and_the_limits_are_certain():
    job = replace(EXAMPLES["turbine-1150mw"](), amplitude_uncertainty=0, phase_uncertainty=0, robust=True)
    result = solve(replace(job, points=[replace(point, limit=76) for point in job.points]))
    trust = working(result).trust
    assert trust.chance == pytest.approx(1)
    for name, span in trust.residual_ranges.items():
        assert (span.low, span.high) == pytest.approx((abs(result.residual[name]),) * 2)
    for name, span in trust.weight_ranges.items():
        assert (span.low, span.high, span.angle) == pytest.approx((*[abs(result.correction[name])] * 2, 0), abs=1e-9)


def test_a_weak_trial_leaves_the_angle_unknown():
    [span] = trust_of(typed_job(["5@40 5.01@40"], ["0 10@0"])).weight_ranges.values()
    assert (span.low, span.angle) == (0, 180)


def test_the_same_job_gives_the_same_ranges():
    job = EXAMPLES["turbine-1150mw"]()
    assert trust_of(job) == trust_of(job)


@pytest.mark.parametrize("make", [simulation.trial_job, simulation.known_job])
def test_robust_lightens_nearly_dependent_planes_and_lowers_the_true_residual(make):
    residuals, masses = simulation.robust_ratios(make, 0.02, 40)
    assert residuals.mean() < 0.97
    assert np.median(masses) < 0.85
