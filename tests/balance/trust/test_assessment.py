import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.job import Plane, Point, Run, Weight
from rotorbal.balance.solve import solve, working
from rotorbal.balance.trust import assess
from rotorbal.errors import InputError
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.json_report import trust_json
from rotorbal.workbook.job.pages.trust import add_trust_sections
from tests.balance.trust.awkward import awkward_job
from tests.balance.trust.jobs import table, trust_of, typed_job


def test_one_plane_at_a_time_follows_vuojolainen():
    steps = trust_of(EXAMPLES["magnetic-bearing-two-plane"]()).one_at_a_time
    assert (steps.planes, steps.points, steps.runs, steps.runs_together) == (("D", "N"), ("DX", "NX"), 5, 4)
    # Table I has 10.9∠263 and 4.11∠147, and 3.906 µm, of which 0.284 was left by its first step.
    assert list(steps.method.correction.values()) == pytest.approx(table("10.9@263 4.11@147")[0], rel=0.05)
    assert steps.cross_effect == pytest.approx(3.906, abs=0.4)
    assert steps.method.largest == pytest.approx(steps.cross_effect)


def test_each_plane_keeps_its_own_point_in_any_order():
    job = EXAMPLES["magnetic-bearing-two-plane"]()
    steps = trust_of(replace(job, planes=job.planes[::-1])).one_at_a_time
    assert (steps.planes, steps.points) == (("D", "N"), ("DX", "NX"))


def test_each_objective_wins_by_its_own_measure():
    job = EXAMPLES["turbine-1150mw"]()
    job = replace(job, points=[Point(point.name) for point in job.points], objective="least absolute")
    chosen, squares, min_max = trust_of(job).comparison
    assert [chosen.name, squares.name, min_max.name] == ["Least absolute (chosen)", "Least squares", "Min-max"]
    assert squares.rms < min(chosen.rms, min_max.rms)
    assert min_max.largest < min(chosen.largest, squares.largest)
    assert min_max.correction == pytest.approx(solve(replace(job, objective="min-max")).correction)


def test_ranges_and_comparison_are_for_what_is_installed():
    ideal = working(solve(job_from_arrays([10, 10], influence=[[1], [1]], points=[Point("A", limit=2), "B"]))).ideal
    trust = assess(ideal, np.array([-6 + 0j]))
    assert trust.residual_ranges["A"].low < 4 < trust.residual_ranges["A"].high
    assert trust.chance < 1e-3
    assert (trust.comparison[1].name, trust.comparison[1].largest) == ("As fitted", 4)
    assert not trust.comparison[1].keeps_limits


def test_what_if_adds_to_the_rotor_as_it_stands_at_the_correction_radius_in_the_weight_direction():
    job = typed_job(
        ["10@0 20@0"],
        ["0 10@0"],
        left_on=[1],
        planes=[Plane("D", radius=100, correction_radius=200)],
        weight_direction="with rotation",
        what_if=[Weight("D", 5, 90), Weight("D", -2.5, 0)],
    )
    assert trust_of(job).what_if.residual == {"Point 1": pytest.approx(15 - 10j)}


def test_what_if_predicts_nothing_for_a_plane_that_was_never_tried():
    planes = ["D", Plane("N", use=False)]
    job = typed_job(["10@0 20@0"], ["0 10@0", "0 0"], planes=planes, what_if=[Weight("N", 5, 0)])
    assert trust_of(job).what_if.residual == {}


@pytest.mark.parametrize("left_on", [True, False])
def test_a_check_run_stands_beside_what_the_earlier_runs_predicted(left_on):
    job = typed_job(["10@0 20@0 2@90"], ["0 10@0 9@180"], left_on=[2] * left_on)
    check = trust_of(job).check_run
    assert (check.run, check.still_on) == ("Run 2", left_on)
    assert (check.predicted["Point 1"], check.measured["Point 1"]) == pytest.approx((1, 2j))


def test_a_repeated_check_run_does_not_predict_itself():
    job = typed_job(["10@0 20@0 2@90"], ["0 10@0 9@180"], left_on=[2])
    check = trust_of(replace(job, runs=[*job.runs, Run("Again", {"Point 1": 2.1j})])).check_run
    assert (check.run, check.predicted["Point 1"]) == ("Again", pytest.approx(1))


def test_trials_are_not_check_runs():
    assert trust_of(typed_job(["10@0 1@0"], ["0 9@180"], left_on=[1])).check_run is None
    assert trust_of(typed_job(["10@0 20@0 14.1@45"], ["0 10@0 10@90"])).check_run is None


def unbalance_of(mass, **settings):
    """A 100 kg rotor at 3,000 rpm, of which G6.3 permits 2,005 g·mm and API 211.7."""
    settings = {"planes": [Plane("D", radius=100)], "rotor_mass": 100, "service_speed": 3000} | settings
    return trust_of(job_from_arrays([mass], influence=[[1]], balance_grade=6.3, **settings)).unbalance


@pytest.mark.parametrize(("mass", "verdict"), [(15, "within"), (19.8, "not proven"), (21, "over")])
def test_the_verdict_allows_for_the_uncertainty(mass, verdict):
    [plane] = unbalance_of(mass)
    assert (plane.iso, plane.api, plane.now.estimate) == pytest.approx((2005.4, 211.67, 100 * mass), rel=1e-4)
    assert plane.now.verdict(plane.iso) == verdict
    assert plane.after.estimate == 0 < plane.after.at_most


def test_unbalance_that_a_max_weight_leaves_is_counted_in_the_jobs_units():
    planes = [Plane("D", radius=2, correction_radius=4, max_weight=3)]
    [plane] = unbalance_of(10, planes=planes, mass_unit="oz", length_unit="in")
    assert (plane.now.estimate, plane.after.estimate) == pytest.approx((20, 8), rel=1e-5)
    assert plane.api == pytest.approx(4 * (100 / 0.45359237) / 3000)


def test_there_is_no_verdict_without_mass_speed_and_radius():
    assert unbalance_of(10, planes=["D"]) == unbalance_of(10, rotor_mass=None) == ()


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_any_job_that_solves_can_be_assessed_and_shown():
    solved = 0
    for seed in (*range(90), 92, 252, 572, 1490, 1536, 1795, 1909):
        try:
            steps = working(solve(awkward_job(seed)))
        except InputError:
            continue
        solved += 1
        for name, residual in steps.ideal.residuals(steps.installed).items():
            span = steps.trust.residual_ranges[name]
            assert span.low - 1e-9 <= abs(residual) <= span.high * (1 + 1e-9) < math.inf
        assert steps.trust.chance is None or 0 <= steps.trust.chance <= 1
        add_trust_sections(PageBuilder("Results", "Results"), steps.ideal, steps.trust)
        json.dumps(trust_json(steps.ideal, steps.trust), allow_nan=False)
    assert solved > 50


def test_assessing_loads_no_heavy_library():
    code = (
        "import sys; from benchmarks.trust import false_alarms; false_alarms(5); "
        "sys.exit(bool({'scipy', 'cvxpy', 'numpy.ma'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[3], check=False).returncode == 0
