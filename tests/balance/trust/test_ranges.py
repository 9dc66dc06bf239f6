from dataclasses import replace

import numpy as np
import pytest

from benchmarks import trust as simulation
from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.estimate.scatter import WANDER
from rotorbal.balance.job import Point
from rotorbal.balance.solve import solve, working
from rotorbal.balance.trust.forecast import forecast
from rotorbal.workbook.job.examples import EXAMPLES
from tests.balance.trust.jobs import trust_of, typed_job
from tests.simulate import noisy, phasors


def test_an_exact_answer_has_a_rayleigh_range_widened_for_doubt_about_the_scatter():
    """The error is that of one run and of the next, each of 1 µm in each direction, less what the two share."""
    settings = {"amplitude_uncertainty": 0, "phase_uncertainty": 0, "repeatability": 1}
    steps = working(solve(job_from_arrays([10], influence=[[2]], points=[Point("A", limit=2)], **settings)))
    random = np.random.default_rng(0)
    truths = random.rayleigh(np.sqrt(2 - WANDER), 200_000) * random.lognormal(
        0, forecast(steps.ideal, steps.installed).scale_error.item(), 200_000
    )
    span = steps.trust.residual_ranges["A"]
    assert (span.low, span.high) == pytest.approx((0, np.quantile(truths, 0.95)), rel=0.05)
    assert steps.trust.chance == pytest.approx(np.mean(truths < 2), abs=0.005)


@pytest.mark.parametrize(("stubborn", "low", "high"), [(0, 0, 0.3), (30, 0.9, 1)])
def test_a_residual_that_noise_alone_explains_is_not_expected_on_the_machine(stubborn, low, high):
    random = np.random.default_rng(0)
    influence = phasors(random, 60, 1)
    readings = 50 * influence[:, 0] + stubborn * phasors(random, 60)
    job = job_from_arrays(noisy(random, readings, 0.028), influence=noisy(random, influence, 0.028), repeatability=0)
    steps = working(solve(replace(job, objective="least squares")))
    outcome = forecast(steps.ideal, steps.installed)
    assert low <= outcome.likeliest.sum() / outcome.predicted.sum() <= high


def test_the_floor_does_not_shrink_with_the_reading():
    def high(**settings):
        job = typed_job(["100@0 200@0 0.1@90"], ["0 10@0 10@180"], left_on=[2], **settings)
        return trust_of(job).residual_ranges["Point 1"].high

    assert high(repeatability=0.1) < 1 < 3 < high() < 8 < 12 < high(repeatability=4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "points", "planes", "jobs"),
    [(simulation.trial_job, 2, 2, 200), (simulation.known_job, 3, 1, 150), (simulation.amplitude_job, 1, 1, 200)],
)
def test_the_weight_ranges_cover_the_truth(make, points, planes, jobs):
    scatter = np.sqrt(0.95 * 0.05 / jobs)  # the benchmark has jobs enough for a closer look
    assert simulation.coverage(make, points, planes, jobs) == pytest.approx([0.955] * 2, abs=3 * scatter)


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
