"""Solve, Add run, run the machine and solve again, with a fitter who knows nothing but the work order."""

from collections import Counter

import numpy as np
import pytest

from rotorbal import InputError, Vector, read_job, solve, write_results
from rotorbal.archive.history import machine_history, next_job
from rotorbal.balance.solve import working
from rotorbal.notation.phasor import format_typed
from rotorbal.sheets.writing.seal import fingerprint
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.job.add_run import fitted_run
from rotorbal.workbook.job.read.job import read_job_book
from tests.workbook.job.books import RUNS, MemoryBook, changed, edit, read, save
from tests.workbook.job.test_add_run import put

COEFFICIENTS = np.array(
    [[Vector.polar(0.2, 40), Vector.polar(0.05, 300)], [Vector.polar(0.04, 10), Vector.polar(0.15, 200)]]
)
SLIDING = {"Correction": "Slide", "On rotor": "20@0; 25@120; 15@240"}
BOX = {"Holes": 8, "Weight sizes": "1 x 20; 2 x 5", "Max holes": 3}
BOLTS = {"Holes": 4, "On rotor": "13@hole 1; 13@hole 2; 30@hole 3; 21@hole 4", "Old weights": "Swap"}
PLANES = {
    "swap": ({**BOLTS, "Weight sizes": "13; 17; 21; 30"}, {**BOLTS, "Weight sizes": "0 x 13"}),
    "box": ({**BOX, "On rotor": "12@hole 2; 7@180", "Old weights": "Change"}, {}),
    "cut": ({"Holes": 7, "On rotor": "40@hole 4; 9@hole 1", "Old weights": "Change", "Max per hole": 1}, {}),
    "any angle": ({"On rotor": "60@170", "Old weights": "Change"}, {"Holes": 5, "On rotor": "30@72"}),
    "groove": (SLIDING, {}),
    "notches": ({**SLIDING, "Holes": 24}, {"Holes": 6}),
    "drill": ({"Correction": "Remove", "Holes": 12, "Drill diameter": 20, "Density": 7850, "Max depth": 6}, {}),
    "set": ({"Holes": 12}, {"Holes": 8, "Follows": "a", "Ratio": "0.7@150"}),
    "set of sizes": (BOX, {"Holes": 8, "Weight sizes": "10; 2.5", "Follows": "A", "Ratio": "0.5@90"}),
}


def table(**planes):
    columns = list(dict.fromkeys(column for row in planes.values() for column in row))
    return [["Plane", *columns], *([name, *map(row.get, columns)] for name, row in planes.items())]


def work_order(page):
    areas = [page.names[f"rb_Fit_{name}"] for name in ("Plane", "Action", "Angle", "Mass")]
    return [[page.cells[row, area.left].value for area in areas] for row in range(areas[0].top, areas[0].bottom + 1)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entered_as", "direction", "lever"),
    [("Added", "Against rotation", 0.8), ("Total on rotor", "With rotation", 1.25)],
)
@pytest.mark.parametrize("kind", PLANES)
def test_the_next_solve_sees_each_plane_as_the_work_order_left_it(kind, entered_as, direction, lever):
    radii = {"Radius": 200, "Correction radius": 200 * lever}
    planes = {name: radii | own for name, own in zip("AB", PLANES[kind], strict=True)}
    vibration = -COEFFICIENTS @ [Vector.polar(22, 5), Vector.polar(14, 140)]
    sheets = {
        "Job": [["Weights entered as", entered_as], ["Weight direction", direction]],
        "Planes": table(**planes),
        "Influence": [
            ["Point", "A", "B"],
            *([n, *map(format_typed, row)] for n, row in zip("XY", COEFFICIENTS, strict=True)),
        ],
        "Runs": [["Run", "Initial"], ["Left on"], ["Weights"], ["A"], ["B"], ["Readings"], ["X"], ["Y"]],
    }
    put(book := MemoryBook(**sheets), "Runs", {(7 + n, 2): format_typed(v) for n, v in enumerate(vibration)})
    on_rotor = Counter((w.plane, round(w.angle, 1), w.mass) for w in read_job_book(book).job.on_rotor)
    for column in (3, 4):
        outcome = solve_book(book, fit_seconds=0.2)
        for page in outcome.pages:
            book.sheets.pop(page.name, None)
            put(book, page.name, {spot: cell.value for spot, cell in page.cells.items()})
        if (order := work_order(outcome.pages[1]))[0][1] == "Leave as it is":
            assert column == 4
            break
        for plane, action, angle, mass in order:
            leaves = action in ("Take off", "Move from", "Slide from")
            weight = plane, round(angle, 1), -mass if action == "Remove" else mass
            assert on_rotor[weight] or not leaves
            on_rotor[weight] += -1 if leaves else 1
            effect = Vector.polar(weight[2] * lever * (-1 if leaves else 1), angle if direction[0] == "A" else -angle)
            vibration = vibration + COEFFICIENTS[:, "AB".index(plane)] * effect
        assert vibration == pytest.approx(list(outcome.result.fit.residual.values()), abs=0.02)
        put(book, "Runs", fitted_run(book).cells)
        vibration = vibration + np.array([0.9j, -0.6])  # the machine drifts, so there is more to trim
        put(book, "Runs", {(7 + n, column): format_typed(v) for n, v in enumerate(vibration)})
        ideal = working(solve(read_job_book(book).job, fit_seconds=0)).ideal
        seen = [(w.plane, round(w.angle, 1), w.mass * (w.radius or 200) / (200 * lever)) for w in ideal.log.on_rotor]
        assert [(*w[:2], pytest.approx(w[2], rel=1e-6)) for w in sorted(seen)] == sorted(on_rotor.elements())
        assert list(ideal.problem.vibration) == pytest.approx(list(vibration), abs=1e-4)


@pytest.mark.parametrize(
    ("planes", "cell", "words"),
    [
        ({"D": {"Correction": "Remove", "Old weights": "Change"}}, "C2", "cannot be changed"),
        ({"N": {"Correction": "Slide"}}, "B2", "0 weights"),
        ({"N": {**SLIDING, "Weight sizes": 7}}, "D2", "only slides"),
        ({"N": {**SLIDING, "Holes": 2}}, "D2", "fewer open holes"),
        ({"N": {"Drill diameter": 8, "Density": 7850}}, "B2", "not drilled"),
        ({"N": {"Correction": "Remove", "Drill diameter": 8}}, "C2", "both Drill diameter and Density"),
        ({"N": {"Correction": "Remove", "Drill diameter": 8, "Density": 7.85}}, "D2", "in kg/m³"),
        (
            {"N": {"Correction": "Remove", "Drill diameter": 8, "Density": 7850, "Max depth": 1}},
            "E2",
            "Radius or Holes",
        ),
        ({"N": {"Ratio": "1@180"}}, "B2", "follows no plane"),
        ({"N": {"Follows": "N"}}, "B2", "cannot follow"),
        ({"N": {"Follows": "D"}, "D": {"Follows": "N"}}, "B2", "follows a plane itself"),
        ({"N": {"Follows": "D", "Ratio": 0}}, "C2", "not zero"),
        ({"N": {"Follows": "D", "Old weights": "Change"}}, "B2", "in a set"),
        ({"N": {"Follows": "D", "Holes": 1}}, "B2", "its share"),
        ({"N": {"Follows": "D", "Holes": 8, "Weight sizes": 3}, "D": {"Holes": 8, "Weight sizes": 4}}, "D2", "no size"),
        ({"N": {"Holes": 8, "Weight sizes": "1.5 x 20"}}, "C2", "cannot read"),
    ],
)
def test_an_impossible_combination_is_refused_by_cell(planes, cell, words):
    with pytest.raises(InputError, match=f"Planes!{cell}: [^\n]*{words}"):
        solve_book(MemoryBook(Runs=RUNS, Planes=table(**planes)))


def test_least_weight_without_a_limit_is_refused_by_cell():
    with pytest.raises(InputError, match="Job!B1: Least weight needs a Limit"):
        read(Job=[["Objective", "Least weight"]])


def test_totals_that_may_or_may_not_include_the_weights_as_found_are_refused():
    with pytest.raises(InputError, match=r"Planes!B2.*not clear"):
        read(Job=[["Weights entered as", "Total on rotor"]], Planes=table(D={"On rotor": "10@100"}))


@pytest.mark.parametrize(
    ("typed", "counts", "told"),
    [
        ("1 x 20; 3 × 5", (3, 1), False),
        ("2x5; 20", (2, None), False),
        ("1 x 5; 20; 2 x 5", (3, None), False),
        ("5; 5; 20", (), True),
    ],
)
def test_a_box_is_counted_and_a_size_typed_twice_is_told_how(typed, counts, told):
    job = read(Planes=table(D={"Holes": 8, "Weight sizes": typed}))
    assert (job.planes[0].weight_sizes, job.planes[0].weight_counts) == ((5, 20), counts)
    assert any("Planes!C2" in notice.message and "2 x 5" in notice.message for notice in job.warnings) == told


@pytest.mark.slow
@pytest.mark.parametrize("kind", PLANES)
def test_a_job_made_from_python_is_written_whole(kind, tmp_path):
    planes = {name: {"Radius": 90} | own for name, own in zip("DN", PLANES[kind], strict=True)}
    planes["N"] |= {"Follows": "D"} if "Follows" in planes["N"] else {}
    runs = [*changed(RUNS, C2="no", D5="10@120 (radius 4 in)"), ["Speed", 2990, None, 3005]]
    job = read(Runs=runs, Planes=table(**planes))
    write_results(solve(job, fit_seconds=0.2), tmp_path / "job.xlsx")
    again = read_job(tmp_path / "job.xlsx")
    assert fingerprint([again.planes, again.runs]) == fingerprint([job.planes, job.runs])
    assert [plane.places for plane in again.planes] == [plane.places for plane in job.planes]
    assert [w.vector for w in again.on_rotor] == pytest.approx([w.vector for w in job.on_rotor])
    assert (again.runs[2].weights[0].radius, again.runs[2].speed) == pytest.approx((101.6, 3005))


def test_the_next_job_starts_with_what_the_last_left_on_and_keeps_its_limits(tmp_path):
    runs = [["Run", "Initial", "Shot"], ["Left on", None, "yes"], ["Weights"], ["P", None, "90@0; -5@90"]]
    runs += [["Readings"], ["S", format_typed(-9 + 0.5j), "0.01@0"]]
    planes = table(P={"Holes": 12, "Max hole mass": 100, "On rotor": "5@90; 8@270"})
    save(tmp_path / "old.xlsx", Runs=runs, Planes=planes, Job=[["Machine", "Fan"]])
    (path := tmp_path / "next.xlsx").write_bytes(next_job(machine_history(tmp_path, "Fan")))
    edit(path, "Runs", B10="8@180")
    result = solve(read_job(path))
    assert [(w.mass, w.angle) for w in result.job.on_rotor] == [(8, 270), (90, 0)]
    assert {w.hole: w.mass for w in result.fit.weights["P"]}[1] == pytest.approx(10)
    assert result.total["P"] == pytest.approx(170 - 8j, abs=0.2)
