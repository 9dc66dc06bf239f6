import pytest

from rotorbal.errors import InputError
from rotorbal.excel.functions import RB_STABILITY_LIMIT
from rotorbal.rotor import Bearing, Disc, Inertia, ShaftElement
from rotorbal.workbook.rotor.actions import design_book
from rotorbal.workbook.rotor.read.rotor import read_rotor_book
from tests.rotor.plain import Plain
from tests.workbook.rotor.books import BALANCING_HEADERS, SHEETS, read_rotor, rotor_book
from tests.workbook.rotor.read.test_rotor import places

_ = None
REAL = {
    "Rotor": [*SHEETS["Rotor"], ["Shear", "yes"], ["Poisson's ratio", 0.28]],
    "Shaft": [
        [
            "Element",
            "Length",
            "Outer diameter",
            "Density",
            "Young's modulus (GPa)",
            "Sleeve diameter (mm)",
            "Sleeve density",
        ],
        [1, 0.25, 0.08, 4430, 114],
        [2, 0.25, 0.08, _, _, 125, 2700],
        *([n, 0.25, 0.08] for n in range(3, 7)),
    ],
    "Bearings": [
        [
            "Node",
            "Speed",
            "kyy",
            "kyz",
            "kzy",
            "dyy",
            "dyz",
            "dzy",
            "Pedestal mass",
            "Pedestal stiffness (MN/m)",
            "Pedestal damping",
        ],
        [1, 0, 7e6, _, _, 9000, _, _, 40, 50, 800],
        [1, 9000, 8e6, 9e6, -8e6, 7000, -100, -200],
        [7, _, 9e6, _, _, 7000],
    ],
    "Discs": [
        [
            "Disc",
            "Node",
            "Diameter",
            "Thickness",
            "Mass",
            "Polar inertia",
            "Diametral inertia (kg·cm²)",
            "Unbalance (g·mm)",
        ],
        ["Wheel", 6, _, _, 25, 0.5, 2500, 500],
        ["Fan", 4, 0.2, 0.05, 4],
    ],
}


def test_the_columns_of_a_real_machine_are_read(tmp_path):
    given, reader = read_rotor_book(rotor_book(tmp_path, **REAL))
    rotor = given.rotor
    assert reader.notices == []
    assert (rotor.shear, rotor.poissons_ratio) == (True, 0.28)
    assert rotor.shaft[:2] == (
        ShaftElement(0.25, 0.08, density=4430, youngs_modulus=114e9),
        ShaftElement(0.25, 0.08, sleeve_diameter=0.125, sleeve_density=2700),
    )
    assert rotor.bearings[1] == Bearing(1, 8e6, 8e6, 7000, 7000, kyz=9e6, kzy=-8e6, dyz=-100, dzy=-200, speed_rpm=9000)
    assert rotor.pedestals == {1: (40, 5e7, 800)}
    assert rotor.discs[0] == Disc("Wheel", 6, 0, 0, inertia=Inertia(25, 0.5, 0.25), unbalance=5e-4)
    assert rotor.discs[1].polar_inertia(7800) == pytest.approx(4 * 0.1**2 / 2)


def test_the_results_and_the_worksheet_function_honour_them(tmp_path):
    book = rotor_book(tmp_path, **REAL)
    outcome, plain = design_book(book), Plain(read_rotor(book))
    limit = plain.stability_limit(range(0, 9000, 300))
    assert outcome.json["analysis"]["stability_limit_rpm"] == pytest.approx(limit)
    assert outcome.json["analysis"]["peak_m"] == pytest.approx(plain.peak())
    ranges = [[[*row, *[_] * (len(rows[0]) - len(row))] for row in rows] for rows in REAL.values()]
    assert RB_STABILITY_LIMIT(*ranges) == [[pytest.approx(limit)]]
    book.write(outcome.pages)


@pytest.mark.parametrize(
    "cells",
    [
        {"Bearings!B3": 0},
        {"Bearings!J2": None},
        {"Bearings!I3": 41},
        {"Bearings!D3": "much"},
        {"Shaft!F3": 60},
        {"Shaft!D2": 4.4},
        {"Discs!E2": None},
        {"Discs!E2": "heavy"},
        {"Discs!E3": -4},
        {"Discs!E3": 4000},
        {"Discs!D3": None},
        {"Discs!F2": -1},
        {"Discs!H2": -1},
        {"Rotor!B7": 3},
    ],
    ids=str,
)
def test_what_is_impossible_is_refused_by_cell(tmp_path, cells):
    assert places(rotor_book(tmp_path, cells, **REAL)) == list(cells)


def test_a_probe_cannot_read_a_pedestal_that_is_not_there(tmp_path):
    balancing = [[*BALANCING_HEADERS, "Reads"], ["A", "Plane", 2, 100], ["X", "Probe", 7, _, "y", _, "Pedestal"]]
    assert places(rotor_book(tmp_path, Balancing=balancing, **REAL)) == ["Balancing!G3"]


def test_blank_settings_that_bear_on_the_answer_are_named(tmp_path):
    balancing = [BALANCING_HEADERS, ["A", "Plane", 2, 100], ["X", "Probe", 1, _, "y"]]
    settings = [*SHEETS["Rotor"][:4], ["Shear", "yes"], ["Mass unit", "g"]]
    outcome = design_book(rotor_book(tmp_path, Rotor=settings, Balancing=balancing))
    assert outcome.json["assumed"] == ["Speed margin", "Response node", "Poisson's ratio", "Vibration unit", "Pickup"]
    assert any("Response node: 6. Poisson's ratio: 0.3." in str(cell.value) for cell in outcome.pages[0].cells.values())


def test_a_plane_or_probe_near_a_node_is_warned_of(tmp_path):
    balancing = [BALANCING_HEADERS, ["Mid", "Plane", 4, 100], ["End", "Plane", 2, 100], ["X", "Probe", 1, _, "y"]]
    bearings = [["Node", "kyy", "dyy"], [1, 5e9, 1e5], [7, 5e9, 1e5]]
    book = rotor_book(tmp_path, {"Rotor!B4": 16_000}, Balancing=balancing, Bearings=bearings, Discs=None)
    near = [warning["message"] for warning in design_book(book).json["warnings"] if warning["code"] == "near-node"]
    assert [message.partition(" is near")[0] for message in near] == ["Plane Mid", "Probe X"]


def test_bearings_in_x_and_y_are_refused_with_the_new_names(tmp_path):
    bearings = [["Node", "kxx", "kxy", "kyx", "kyy"], *([node, 7e6, 1e6, -2e6, 9e6] for node in (1, 7))]
    with pytest.raises(InputError, match=r"Bearings!C1: .* rename kyy to kzz, kxx to kyy, kxy to kyz"):
        read_rotor(rotor_book(tmp_path, Bearings=bearings))
