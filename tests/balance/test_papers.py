"""The papers' cases. Each is held loosely to what is printed, and tightly to a value computed elsewhere."""

from dataclasses import replace

import pytest

from rotorbal import Plane, Point, Vector, job_from_arrays, solve
from rotorbal.balance.optimise.cone import installed_solvers
from rotorbal.workbook.job.examples import EXAMPLES

SOLVERS = [*installed_solvers(), "lmi"]


def printed(text, rel=0.02):
    return pytest.approx([Vector.parse(item) for item in text.split()], rel=rel)


def test_vuojolainen_two_planes():
    assert list(solve(EXAMPLES["magnetic-bearing-two-plane"]()).correction.values()) == printed("10.1@229 7.64@147")


def test_vuojolainen_one_plane():
    job = job_from_arrays(
        [[Vector.parse("11.82@175"), Vector.parse("22.46@183")]], weights=[[0, Vector.polar(10, 100)]]
    )
    assert list(solve(job).correction.values()) == printed("10.9@263")


def test_yu_table_3_grouped_trials_with_one_plane_known():
    influence = solve(EXAMPLES["generator-grouped-trials"]()).influence
    assert [row["Turbine end"] for row in influence.values()] == printed("97@86 313@227 223@229")
    assert [row["Exciter end"] for row in influence.values()] == printed("209@20 499@204 485@206")
    assert [row["Rectifier ring"] for row in influence.values()] == printed("91@167 605@201 640@218", rel=1e-12)


def test_yu_table_5_redundant_runs():
    result = solve(EXAMPLES["fan-redundant-runs"]())
    assert [row["Fan"] for row in result.influence.values()] == printed("210@25 243@339 122@212")
    assert result.objective == pytest.approx(3.0024, rel=1e-4)
    assert [result.correction["Fan"], result.total["Fan"]] == printed("0.05874@298.29 0.61239@312.66", rel=1e-3)


def test_untaroiu_table_3_least_squares():
    job = replace(EXAMPLES["dependent-planes"](), objective="least squares")
    free = [Plane(plane.name) for plane in job.planes]
    assert list(solve(replace(job, planes=free)).correction.values()) == printed("0.88@99 4.78@98 5.14@271")
    dropped = solve(replace(job, planes=[free[0], Plane("Plane 2", use=False), free[2]]))
    assert list(dropped.correction.values()) == printed("0.51@46 0@0 1.13@205", rel=0.04)


@pytest.mark.parametrize("solver", SOLVERS)
def test_untaroiu_table_3_min_max(solver):
    result = solve(EXAMPLES["dependent-planes"](), solver=solver)
    assert list(result.correction.values()) == printed("0.41@339 1@122 1@239")
    assert result.objective == pytest.approx(1.95063, rel=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("case", "objective", "weights"),
    [
        ("plain", 69.94081, "4.423@88 2.92@352 1.588@322 0@0 1.928@304"),
        ("limited", 72.93108, "3.402@91 2.325@354 1.361@318 0@0 1.778@310"),  # the last is misprinted as 1.786@35
        ("critical", 36.00954, "3.402@96 2.041@359 1.304@336 0@0 1.616@315"),
    ],
)
def test_untaroiu_table_5(solver, case, objective, weights):
    job = EXAMPLES["turbine-1150mw"]()
    if case != "critical":
        job = replace(job, points=[Point(point.name) for point in job.points])
    if case == "plain":
        job = replace(job, planes=[replace(plane, max_weight=None) for plane in job.planes])
    result = solve(job, solver=solver)
    assert result.objective == pytest.approx(objective, rel=1e-6)
    assert list(result.correction.values()) == printed(weights, rel=0.04)


@pytest.mark.slow
def test_huang_ideal_weights():
    assert list(solve(EXAMPLES["gas-turbine"]()).correction.values()) == printed("639.89@73.8 1122.81@165.19", 1e-3)
    nuclear = solve(EXAMPLES["nuclear-turbine"]())
    assert nuclear.objective == pytest.approx(50.57417, rel=1e-6)
    assert max(abs(vector) for point, vector in nuclear.residual.items() if "rated" in point) == pytest.approx(10)


def test_goodman_1964():
    job = job_from_arrays([1, -1, 0], influence=[[3, -2], [5, -2], [5, -3]], objective="least squares")
    assert list(solve(job).correction.values()) == printed("0.81@0 1.48@0", rel=0.005)


def test_opposite_directions_mirror_the_weight():
    """From Technical Associates of Charlotte, Field Dynamic Balancing."""
    job = job_from_arrays([[Vector.polar(5, 120), Vector.polar(8, 30)]], weights=[[0, 10]])
    assert list(solve(replace(job, weight_direction="with rotation")).correction.values()) == printed("5.3@58", 1e-3)
    assert list(solve(job).correction.values()) == printed("5.3@302", 1e-3)


def test_runout_is_subtracted():
    """From hsbalance's example."""
    readings = [
        [Vector.parse(item) for item in row.split()] for row in ("170@112 235@94 189@115", "53@78 58@68 77@104")
    ]
    points = [Point(name, runout=Vector.polar(12, 30)) for name in "AB"]
    job = job_from_arrays(readings, weights=[[0, 1.15, 0], [0, 0, 1.15]], points=points)
    assert list(solve(job).correction.values()) == printed("1.952@239.5 0.894@139.1", 1e-3)


def test_feese_and_grazier_trials_left_on():
    rows = (".68@32 1.31@1 .54@9", ".56@86 1.25@75 .52@75", "1.94@231 .93@251 .81@196", "2.07@335 1@342 .9@296")
    weights = [[0, Vector.polar(11.1, 35), 0], [0, 0, Vector.polar(3.7, 135)]]
    readings = [[Vector.parse(item) for item in row.split()] for row in rows]
    result = solve(job_from_arrays(readings, weights=weights, left_on=True, objective="least squares"))
    assert list(result.total.values()) == printed("15.3@3 6.6@113", 0.005)
