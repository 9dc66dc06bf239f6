from dataclasses import replace

import numpy as np
import pytest
from openpyxl import load_workbook

from rotorbal import Run, Vector, Weight, read_job, solve
from rotorbal.cli import main
from rotorbal.errors import InputError
from rotorbal.rotor import Unbalance
from rotorbal.workbook.from_model import job_from_model
from rotorbal.workbook.rotor.actions import design_book
from tests.rotor.machines import on_pedestals
from tests.rotor.plain import Plain
from tests.workbook.rotor.books import BALANCING_HEADERS, SHEETS, read_rotor, rotor_book, save

BALANCING = [
    BALANCING_HEADERS,
    ["A", "Plane", 2, 100],
    ["B", "Plane", 6, 150],
    ["X", "Probe", 1, None, "y", "1200; 4200"],
    ["Y", "Probe", 7, None, "z", "1200; 4200"],
]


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


def true_coefficients(model, random):
    """In µm pp per g, of a machine with what the model leaves out too: pedestals, cross-coupling, shear, lags."""

    def out_by(factor):
        return factor ** random.uniform(-1, 1)

    bearings = [
        replace(b, kyy=b.kyy * out_by(1.6), kzz=b.kzz * out_by(1.6), dyy=b.dyy * out_by(2), dzz=b.dzz * out_by(2))
        for b in model.bearings
    ]
    bearings = [replace(b, kyz=(cross := random.uniform(0, 0.1) * b.kyy), kzy=-cross) for b in bearings]
    machine = replace(model, shear=True, density=7800 * out_by(1.05), bearings=on_pedestals(bearings, 20, 1e8))
    motion = Plain(replace(machine, unbalances=[Unbalance(2, 1e-4), Unbalance(6, 1.5e-4)])).motion([1200, 4200])
    lags = np.exp(1j * np.radians(random.uniform(0, 10, 2))).repeat(2)[:, None]
    return 2e6 * np.vstack([motion[:, 0], motion[:, 25]]).conj() * lags


def levels(job, truth, random, shots):
    """The largest true vibration after each shot, as a share of that as found. Readings are out by 2% and 2°."""
    unbalance, weights, found = 20 * np.exp(2j * np.pi * random.random(2)), [], []
    for shot in range(shots + 1):
        if shot:
            weights = [Weight(name, abs(w), np.angle(w, deg=True)) for name, w in solve(job).correction.items()]
            unbalance = unbalance + [weight.vector for weight in weights]
        vibration = truth @ unbalance
        read = vibration * np.exp(random.normal(0, 0.02, 4) + 1j * random.normal(0, 0.035, 4))
        readings = {point.name: Vector(value) for point, value in zip(job.points, read, strict=True)}
        job = replace(job, runs=[*job.runs[:shot], Run(f"Run {shot}", readings, weights, left_on=True)])
        found.append(np.abs(vibration).max())
    return np.array(found[1:]) / found[0]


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


def test_a_job_from_a_wrong_model_converges_with_no_trial_runs_and_its_uncertainty_is_fair(tmp_path):
    book, job = started(tmp_path)
    model, given = read_rotor(book), np.array([list(row.values()) for row in job.influence.values()])
    errors, left = [], []
    for seed in range(12):
        random = np.random.default_rng(seed)
        truth = true_coefficients(model, random)
        errors.append(np.sqrt(np.mean(np.abs(truth / given - 1) ** 2)))
        left.append(levels(job, truth, random, 3))
    assert 0.6 < np.quantile(errors, 2 / 3) / job.influence_uncertainty < 1.5
    assert np.median(left, axis=0)[0] < 0.5
    assert np.max(left, axis=0)[2] < 0.15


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
