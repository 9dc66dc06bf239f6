import json

import numpy as np
import pytest
from openpyxl import load_workbook

from rotorbal.rotor import BalancePlane, Probe
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.rotor.actions import check_book, design_book
from tests.rotor.instrument import measure
from tests.rotor.plain import Plain
from tests.workbook.rotor.books import BALANCING_HEADERS, DESIGN_HEADERS, SHEETS, read_rotor, rotor_book, save

DISCS = [[*DESIGN_HEADERS, "Radius to thickness", "Movable"], ["Wheel", 4, 0.2, 0.05, "yes", 0.15, 0.4, 4, "yes"]]


def texts(page):
    return [cell.value for cell in page.cells.values() if isinstance(cell.value, str)]


def titles(outcome):
    return [placed.chart.title for page in outcome.pages for placed in page.charts]


@pytest.mark.slow
def test_a_design_with_bands_and_layouts_is_reported_and_written(tmp_path):
    bound = [["Up to speed", "Amplitude (µm)"], [2500, 900], [5000, 200]]
    book = rotor_book(tmp_path, Discs=DISCS, Bound=bound)
    before = book.path.read_bytes()
    outcome = design_book(book)
    assert book.path.read_bytes() == before

    report = json.loads(json.dumps(outcome.json, allow_nan=False))
    design, disc = report["design"], report["design"]["discs"]["Wheel"]
    assert (report["status"], outcome.feasible) == ("ok", True)
    assert report["analysis"]["peak_m"] == pytest.approx(Plain(read_rotor(book)).peak())
    (tmp_path / "built").mkdir()
    built = read_rotor(rotor_book(tmp_path / "built", Discs=[DISCS[0], ["Wheel", 4, *disc.values()]]))
    assert design["peak_m"] == pytest.approx(Plain(built).peak())
    assert design["peak_m"] <= design["bound_m"] <= 1.005 * design["peak_m"]
    factor = max(Plain(built).peak(high=2500) / 900e-6, Plain(built).peak(low=2500) / 200e-6)
    assert design["bound_factor"] == pytest.approx(factor, rel=5e-3)
    assert report["layouts"]["count"] == 5
    assert report["layouts"]["best"]["stability_limit_rpm"] > report["layouts"]["worst"]["stability_limit_rpm"]
    assert f"Designed: Wheel is {1000 * disc['diameter_m']:.2f} mm across" in outcome.summary
    assert [*dict.fromkeys(title.split()[0] for title in titles(outcome))] == [
        *("The", "Worst-case", "Decay", "Convergence", "Campbell", "Critical", "Stability", "Peak")
    ]

    book.write(outcome.pages)
    written = load_workbook(book.path)
    assert written.sheetnames[-2:] == ["Results", "Layouts"]
    assert len(written["Results"]._charts) == len(outcome.pages[0].charts)
    assert "Results is up to date." in check_book(book)


@pytest.mark.slow
def test_layouts_of_an_earlier_run_are_withdrawn(tmp_path):
    book = rotor_book(tmp_path, {"Discs!F1": "Movable", "Discs!F2": "yes"})
    book.write(design_book(book).pages)
    (tmp_path / "fixed").mkdir()
    book.write(design_book(rotor_book(tmp_path / "fixed")).pages)
    assert "No disc is Movable any more." in book.grid("Layouts").cells.values()
    assert "Coefficients" not in book.sheet_names()


@pytest.mark.slow
def test_an_undamped_rotor_has_no_limit_no_peak_and_no_feasible_disc(tmp_path):
    bearings = [["Node", "kyy"], [1, 7e6], [7, 7e6]]
    book = rotor_book(tmp_path, {"Rotor!B3": 0}, Discs=DISCS, Bearings=bearings)
    outcome = design_book(book)
    report = json.loads(json.dumps(outcome.json, allow_nan=False))
    assert (report["status"], outcome.feasible) == ("infeasible", False)
    assert [report["design"][key] for key in ("bound_m", "peak_m", "stability_limit_rpm")] == [None] * 3
    assert [warning["code"] for warning in report["warnings"]] == ["no-feasible-disc", "undamped-resonance"]
    assert "unbounded" in texts(outcome.pages[0])
    assert "None of the 5 layouts is unstable" in outcome.summary
    book.write(outcome.pages)


def test_coefficients_above_the_stability_limit_are_warned_of(tmp_path):
    balancing = [BALANCING_HEADERS, ["A", "Plane", 2, 100], ["X", "Probe", 1, None, "y", "3000; 90000"]]
    warning, *_ = design_book(rotor_book(tmp_path, Balancing=balancing)).json["warnings"]
    assert warning["message"].startswith("The coefficients of X 90000 rpm are for a speed above")


def test_a_bare_shaft_is_analysed(tmp_path):
    outcome = design_book(rotor_book(tmp_path, Discs=None, Unbalance=None))
    assert list(outcome.json) == ["status", "analysis", "assumed", "warnings"]
    assert outcome.json["analysis"]["peak_m"] == 0
    assert len(titles(outcome)) == 6


@pytest.mark.parametrize(
    ("units", "job_unit", "phase_direction", "weight_direction"),
    [
        ([], "µm pp", "Against rotation", "Against rotation"),
        ([["Vibration unit", "mil pk"], ["Mass unit", "oz"]], "µm pp", "With rotation", "Against rotation"),
        ([["Vibration unit", "in/s pk"]], "mm/s rms", "Against rotation", "With rotation"),
    ],
)
@pytest.mark.slow
def test_pasted_coefficients_balance_a_simulated_machine(tmp_path, units, job_unit, phase_direction, weight_direction):
    balancing = [
        BALANCING_HEADERS,
        ["A", "Plane", 2, 100],
        ["B", "Plane", 6, 150],
        ["X", "Probe", 1, None, 45, "30; 60 Hz"],
        ["Y", "Probe", 7, None, "z", 3600],
        ["Key", "Pickup", None, None, 70],
    ]
    book = rotor_book(tmp_path, Rotor=[*SHEETS["Rotor"], *units], Balancing=balancing)
    book.write(design_book(book).pages)
    sheet = list(load_workbook(book.path)["Coefficients"].values)
    pasted = sheet[[row[0] for row in sheet].index("Unit") :]

    hidden = [(BalancePlane(2, 0.1), 0.02, 130), (BalancePlane(6, 0.15), 0.01, 250)]
    points = {"X 1800 rpm": (Probe(1, 45), 1800), "X 3600 rpm": (Probe(1, 45), 3600), "Y": (Probe(7, 90), 3600)}
    runs = [["Run", "Initial"], ["Weights"], ["A"], ["B"], ["Readings"]]
    for name, (probe, rpm) in points.items():
        (reading,) = measure(read_rotor(book), hidden, [probe], rpm, pickup=70, velocity=job_unit == "mm/s rms")
        amplitude = abs(reading) * (2e6 if job_unit == "µm pp" else 1e3 / np.sqrt(2))
        phase = np.angle(reading, deg=True) * (1 if phase_direction == "Against rotation" else -1)
        runs.append([name, f"{amplitude:.4f}@{phase % 360:.1f}"])
    settings = [
        ["Vibration unit", job_unit],
        ["Phase direction", phase_direction],
        ["Weight direction", weight_direction],
    ]
    job = save(tmp_path / "job.xlsx", {"Job": settings, "Runs": runs, "Influence": pasted})

    correction = solve_book(job).json["correction"]
    angles = [310, 70] if weight_direction == "Against rotation" else [50, 290]
    assert [correction[plane][0] for plane in "AB"] == pytest.approx([20, 10], rel=0.01)
    assert [correction[plane][1] for plane in "AB"] == pytest.approx(angles, abs=0.5)
