import numpy as np
import pytest
from openpyxl import load_workbook

from rotorbal import Vector, read_job
from rotorbal.cli import main
from rotorbal.errors import InputError
from rotorbal.messages.calibration import job_changed
from rotorbal.workbook.from_model import job_from_model
from rotorbal.workbook.rotor.actions import design_book
from tests.workbook.rotor.books import SHEETS, read_rotor, rotor_book, save
from tests.workbook.rotor.site import BALANCING, trials


def typed_in(path):
    """The job, once its initial readings are typed."""
    workbook = load_workbook(path)
    for name, reading, *_ in workbook["Runs"].iter_rows():
        if str(name.value).endswith("rpm"):
            reading.value = "10∠0"
    workbook.save(path)
    return read_job(path)


def started(folder, **sheets):
    book = rotor_book(folder, **{"Balancing": BALANCING} | sheets)
    (folder / "job.xlsx").write_bytes(job_from_model(book))
    return book, typed_in(folder / "job.xlsx")


def test_the_job_has_the_models_planes_points_units_and_coefficients(tmp_path):
    book, job = started(tmp_path, Rotor=[*SHEETS["Rotor"], ["Vibration unit", "in/s pk"], ["Mass unit", "oz"]])
    assert [(plane.name, plane.radius) for plane in job.planes] == [("A", 100), ("B", 150)]
    assert [(p.name, p.sensor, p.speed) for p in job.points][1:3] == [
        ("X 4200 rpm", "X", "4200 rpm"),
        ("Y 1200 rpm", "Y", "1200 rpm"),
    ]
    assert (job.vibration_unit, job.mass_unit, job.confidence) == ("in/s pk", "oz", 0.9)
    assert (job.assumed, job.warnings) == ((), ())
    report = design_book(book).json
    assert job.influence_uncertainty == pytest.approx(report["influence_uncertainty"])
    for point, row in report["influence"].items():
        assert job.influence[point] == pytest.approx(
            {plane: Vector.polar(*pair) for plane, pair in row.items()}, rel=1e-3
        )


def retyped(path, label, value):
    workbook = load_workbook(path)
    (entry,) = (entry for name, entry, *_ in workbook["Job"].iter_rows() if name.value == label)
    entry.value = value
    workbook.save(path)
    return read_job(path)


def test_the_coefficients_are_known_as_the_models_whatever_the_notes_say(tmp_path):
    _, job = started(tmp_path, Rotor=[*SHEETS["Rotor"], ["Vibration unit", "microns p-p"], ["Mass unit", "grams"]])
    edited = retyped(tmp_path / "job.xlsx", "Notes", "Guard was loose.")
    assert (edited.origin, edited.warnings) == (job.origin, ())
    assert job.origin.values
    assert not job.origin.is_calibrated


@pytest.mark.parametrize(
    ("label", "value"), [("Vibration unit", "mil pp"), ("Mass unit", "oz"), ("Phase direction", "With rotation")]
)
def test_a_setting_that_changes_what_the_models_coefficients_mean_is_warned_of(tmp_path, label, value):
    started(tmp_path)
    assert job_changed() in retyped(tmp_path / "job.xlsx", label, value).warnings


@pytest.mark.slow
def test_a_job_from_a_wrong_model_converges_with_no_trial_runs_and_its_uncertainty_is_fair(tmp_path):
    book, job = started(tmp_path)
    errors, first, _, third = trials(job, read_rotor(book), range(12))
    assert 0.6 < np.quantile(errors, 2 / 3) / job.influence_uncertainty < 1.5
    assert np.median(first) < 0.5
    assert third.max() < 0.15


def test_a_point_on_a_sharp_critical_speed_is_called_doubtful(tmp_path, capsys):
    bearings = [["Node", "kyy", "dyy"], [1, 7e6, 500], [7, 7e6, 500]]
    balancing = [*BALANCING[:3], ["X", "Probe", 1, None, "y", "600; 2800"]]
    book = rotor_book(tmp_path, {"Rotor!B3": 0}, Balancing=balancing, Bearings=bearings)
    assert main(["new", str(tmp_path / "job.xlsx"), "--model", str(book.path)]) == 0
    assert "Warning: The coefficients of X 2800 rpm may be out" in capsys.readouterr().out
    assert "X 2800 rpm may be out" in typed_in(tmp_path / "job.xlsx").notes


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (SHEETS, "Balancing sheet"),
        (SHEETS | {"Balancing": [*BALANCING, ["Weights", "Plane", 3, 100]]}, "Balancing!A6.*meaning of its own"),
        ({"Runs": [["Run"]]}, "not a rotor model"),
    ],
)
def test_what_cannot_start_a_job_is_refused(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        job_from_model(save(tmp_path / "model.xlsx", sheets))
