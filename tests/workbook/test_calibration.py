"""Calibrating workbooks, from the shipped example of a simulated turbine whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from openpyxl import load_workbook

import rotorbal
from benchmarks import calibration as loop
from benchmarks.run_ups import machine
from rotorbal import InputError, Plane, Vector, Weight, read_job, solve
from rotorbal.cli import main
from rotorbal.messages.calibration import job_changed
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.calibration.matching import match
from rotorbal.workbook.job.pages.solved_step import solved_step
from rotorbal.workbook.job.template import job_workbook
from tools.run_up_example import SHOT, turbine

pytestmark = pytest.mark.slow


class Example:
    def __init__(self, folder, capsys):
        self.folder = folder
        self.capsys = capsys
        self.job = folder / "t.xlsx"
        self.model = folder / "t rotor.xlsx"
        self.run("new", self.job, "--example", "run-up")

    def run(self, *words, status=0):
        assert main([str(word) for word in words]) == status
        return "".join(self.capsys.readouterr())

    def calibrate(self, status=0):
        return self.run("calibrate", self.job, "--model", self.model, status=status)

    def start(self, *how):
        self.job = self.folder / "other.xlsx"
        self.run("new", self.job, *how)

    def bring_in(self, *options):
        return self.run("import", self.job, self.folder / "t as found.csv", "--run", "Initial", *options)

    def type(self, sheet, cells, path=None):
        workbook = load_workbook(path or self.job)
        for address, value in cells.items():
            workbook[sheet][address] = value
        workbook.save(path or self.job)

    def texts(self, sheet):
        return [value for value in FileBook(self.job).grid(sheet).cells.values() if isinstance(value, str)]


@pytest.fixture
def example(tmp_path, capsys):
    return Example(tmp_path, capsys)


def true_peak(job):
    weights = np.array(list(solve(job).total.values()), complex)
    return np.abs(turbine().truth(weights)).max()


def codes(job):
    return [notice.code for notice in solve(job).warnings]


@pytest.mark.slow
def test_the_example_is_finished_in_two_runs(example):
    model = example.model.read_bytes()
    assert "has not been calibrated" in example.run("solve", example.job)
    assert "Warning" not in example.calibrate()
    assert example.model.read_bytes() == model
    book = load_workbook(example.job)
    assert len(book["Calibration"]._charts) == 8
    assert {"Critical speeds", "What was changed", "Bearing at node 1"} <= set(example.texts("Calibration"))

    said = example.run("solve", example.job)
    assert "pickup" in said
    assert "Warning" not in said
    assert "intact" in example.run("verify", example.job)
    result = solve(read_job(example.job))
    for plane, weight in SHOT.items():
        assert result.correction[plane] == pytest.approx(Vector.polar(*weight), abs=10)
    # A few points lead the sheet, and all of them end it under their name.
    book = load_workbook(example.job)
    column = [cell.value for cell in book["Results"]["A"]]
    assert column.index("Sign-off") < 45
    ((_, names),) = book.defined_names["rb_Point_Name"].destinations
    assert len(book["Results"][names]) == len(result.job.points) > 80

    example.run("import", example.job, example.folder / "t check.csv", "--run", "Check")
    rows = {cell.value: cell.row for cell in book["Runs"]["A"]}
    typed = {f"C{rows[plane]}": f"{mass}/{angle}" for plane, (mass, angle) in SHOT.items()}
    example.type("Runs", typed | {f"C{rows['Left on']}": "yes"})
    assert max(abs(read_job(example.job).runs[1].readings[p.name] - p.runout) for p in result.job.points) < 25
    assert "pickup stands at" in example.calibrate()
    assert "every Limit" in example.run("solve", example.job).splitlines()[0]


@pytest.mark.slow
@pytest.mark.parametrize("from_model", [True, False])
def test_one_import_is_enough(example, from_model):
    example.start(*(["--model", example.model] if from_model else ["--planes", *SHOT]))
    example.bring_in("--slow-roll", 120)
    assert len(read_job(example.job).points) == (84 if from_model else 8)
    said = example.calibrate()
    assert "21 speeds" in said
    assert "Warning" not in said
    assert true_peak(read_job(example.job)) < 25
    assert json.loads(example.run("solve", example.job, "--json"))["not_used"] == []


@pytest.mark.slow
def test_a_stored_run_up_is_not_used_for_a_probe_that_was_retyped(example):
    example.start("--planes", *SHOT)
    example.bring_in()
    rows = [cell.row for cell in load_workbook(example.job)["Runs"]["A"] if str(cell.value).endswith("1320 rpm")]
    example.type("Runs", {f"B{row}": "50/10" for row in rows})
    assert "2 speeds" in example.calibrate()


@pytest.mark.slow
def test_few_speeds_and_none_near_a_mode_teach_little(example):
    example.start("--planes", *SHOT)
    example.bring_in("--speeds", 600, 750, "--slow-roll", 120)
    assert "learnt little, because the readings are at only 2 speeds and no speed is near" in example.calibrate()
    assert "doubtful-coefficients" in codes(read_job(example.job))


@pytest.mark.slow
def test_typed_coefficients_stay_and_those_of_a_model_do_not(example):
    example.type("Influence", {"B5": "0.5/30"})
    before = read_job(example.job).influence
    assert "Kept 1 typed coefficient, at 1X" in example.calibrate()
    first = read_job(example.job).influence
    assert first["1X"]["Plane 6"] != before["1X"]["Plane 6"]

    example.type("Influence", {"C9": "0.25/60"})
    example.type("Shaft", {"C9": 0.36}, example.model)
    assert "Kept 2 typed" in example.calibrate()
    second = read_job(example.job).influence
    kept = [second[point][plane] for point in first for plane in SHOT if second[point][plane] == first[point][plane]]
    assert kept == [Vector.polar(0.5, 30)]
    assert second["1X 750 rpm"]["Plane 6"] == Vector.polar(0.25, 60)


@pytest.mark.slow
def test_a_table_is_known_as_the_models_after_the_model_is_edited(example):
    example.type("Shaft", {"C9": 0.36}, example.model)
    assert "Kept" not in example.calibrate()


@pytest.mark.slow
@pytest.mark.parametrize("table", ["none", "empty", "other unit and direction"])
def test_any_influence_sheet_gets_the_same_coefficients(example, table):
    expected = rotorbal.calibrate(read_job(example.job), example.model)
    workbook = load_workbook(example.job)
    del workbook["Influence"]
    if table != "none":
        sheet = workbook.create_sheet("Influence")
    if table.startswith("other"):
        for row in (["Unit", "mil pp/oz"], ["Phase direction", "With rotation"], [], ["Point", "Plane 9"], ["2Y"]):
            sheet.append(row)
    workbook.save(example.job)
    found = rotorbal.calibrate(example.job, example.model)
    assert found.influence_uncertainty == expected.influence_uncertainty
    assert found.origin.is_calibrated
    for point, row in expected.influence.items():
        assert found.influence[point] == pytest.approx(row, rel=1e-6)


@pytest.mark.slow
def test_lead_typed_as_lag_is_still_warned_of_by_solve_until_it_is_mended(example):
    job = loop.with_leads(replace(read_job(example.job), influence={}))
    example.job.write_bytes(job_workbook(replace(job, points=[replace(point, use=True) for point in job.points])))
    assert "lead may have been typed as lag" in example.calibrate()
    assert "model-misfit" in codes(read_job(example.job))
    row = next(cell.row for cell in load_workbook(example.job)["Job"]["A"] if cell.value == "Phase direction")
    example.type("Job", {f"B{row}": "With rotation"})
    assert read_job(example.job).warnings == (job_changed(),)
    assert "Warning" not in example.calibrate()
    assert true_peak(read_job(example.job)) < 25


@pytest.mark.slow
def test_a_radius_that_is_typed_after_calibrating_is_warned_of_until_it_is_allowed_for(example):
    example.start("--planes", *SHOT)
    example.bring_in("--slow-roll", 120)
    example.calibrate()
    before = solve(read_job(example.job)).total["Plane 3"]
    column = next(cell.column_letter for cell in load_workbook(example.job)["Planes"][4] if cell.value == "Radius")
    example.type("Planes", {f"{column}5": 2000 * turbine().design.planes["Plane 3"].radius})
    assert job_changed() in read_job(example.job).warnings
    example.calibrate()
    assert read_job(example.job).warnings == ()
    assert solve(read_job(example.job)).total["Plane 3"] == pytest.approx(before / 2, rel=0.05)


@pytest.mark.slow
def test_bad_input_is_refused_and_nothing_is_changed(example):
    assert "This is a rotor model" in example.run("calibrate", example.model, "--model", example.model, status=2)
    assert "In the model t.xlsx" in example.run("calibrate", example.job, "--model", example.job, status=2)
    example.start("--planes", "A", "B")
    example.bring_in()
    before = example.job.read_bytes()
    assert "the model's are Plane 3, Plane 6 and Plane 9" in example.calibrate(status=2)
    assert example.job.read_bytes() == before


def test_units_radii_and_sensor_types_are_converted():
    built = machine(3, 4)
    job = loop.as_found(built)
    survey = loop.survey_of(built)
    si = np.ones((4, 4, 2), complex)  # 1 m peak for each kg at 200 mm

    def coefficient(**changes):
        return match(replace(job, **changes), survey).coefficients(si)[job.points[0].name]["DE"]

    assert coefficient() == pytest.approx(2000)
    assert coefficient(vibration_unit="mil pk", mass_unit="oz") == pytest.approx(0.02834952 / 25.4e-6)
    assert coefficient(planes=[replace(plane, radius=100) for plane in job.planes]) == pytest.approx(1000)
    two_radii = [replace(plane, radius=100, correction_radius=400) for plane in job.planes]
    assert coefficient(planes=two_radii) == pytest.approx(1000)  # Influence is at the radius of the runs
    assert coefficient(mass_unit="g·mm") == pytest.approx(10)
    assert coefficient(points=[replace(point, sensor_type="velocity") for point in job.points]) == pytest.approx(-2000j)
    with pytest.raises(InputError, match="pp, pk or rms"):
        coefficient(vibration_unit="mil")


@pytest.mark.parametrize("phase_direction", ["against rotation", "with rotation"])
@pytest.mark.parametrize(("weight_direction", "angle"), [("against rotation", 90), ("with rotation", 270)])
def test_weights_reach_the_fit_against_rotation_however_the_job_counts(phase_direction, weight_direction, angle):
    built = machine(3, 4)
    job = loop.as_found(built)
    trial = replace(job.runs[0], name="Trial", weights=[Weight("DE", 50, angle)])
    job = replace(job, runs=[*job.runs, trial], phase_direction=phase_direction, weight_direction=weight_direction)
    np.testing.assert_allclose(match(job, loop.survey_of(built)).run_up.weights, [[0, 0], [0.05j, 0]], atol=1e-12)


def test_a_run_with_a_weight_on_a_plane_that_the_model_lacks_is_left_out():
    built = machine(3, 4)
    job = loop.as_found(built)
    trials = [replace(job.runs[0], name=f"On {plane}", weights=[Weight(plane, 50, 0)]) for plane in ("Hub", "DE")]
    job = replace(job, planes=[*job.planes, Plane("Hub")], runs=[*job.runs, *trials])
    matched = match(job, loop.survey_of(built))
    assert matched.runs == ["Initial", "On DE"]
    assert "On Hub" in matched.notes[-1]


def test_a_speed_with_a_remark_goes_before_the_models_speed():
    built = machine(3, 4)
    job = loop.as_found(built)
    job = replace(job, points=[replace(job.points[0], speed="5000 rpm (overspeed)"), *job.points[1:]])
    assert match(job, loop.survey_of(built)).points[job.points[0].name] == (4, 0)


@pytest.mark.slow
def test_an_uncalibrated_model_is_not_sure_of_machines_that_it_makes_worse():
    machines = [machine(seed, 12) for seed in range(16)]
    shots = [loop.shoot(each, loop.uncalibrated(each, loop.as_found(each, limit=None))) for each in machines]
    rose = [shot.chance_of_lowering for shot in shots if shot.peak > 100]
    assert rose
    assert max(rose) < 0.95


@pytest.mark.slow
def test_next_step_says_not_to_fit_a_first_shot_that_would_likely_do_harm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "run-up.xlsx", "--example", "run-up"]) == 0
    assert main(["new", "job.xlsx", "--model", "run-up rotor.xlsx"]) == 0
    assert main(["import", "job.xlsx", "run-up as found.csv", "--run", "Initial", "--slow-roll", "120"]) == 0
    rough = solved_step(solve(read_job("job.xlsx")))
    assert rough.action.startswith("Do not fit")
    assert "Add run" not in " ".join(rough.instructions)
    assert main(["calibrate", "job.xlsx", "--model", "run-up rotor.xlsx"]) == 0
    assert solved_step(solve(read_job("job.xlsx"))).action.startswith("Fit this correction")
