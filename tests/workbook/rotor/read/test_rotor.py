from dataclasses import replace

import pytest

from rotorbal.errors import InputError
from rotorbal.rotor import Band, Bearing, Disc, DiscLimits, ShaftElement, Unbalance
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.rotor.actions import check_book, is_rotor_book
from rotorbal.workbook.rotor.template import rotor_workbook
from tests.rotor.rotors import THIN_SHAFT
from tests.workbook.rotor.books import BALANCING_HEADERS, DESIGN_HEADERS, SHEETS, read_rotor, rotor_book, save

PLANE, PROBE = ["A", "Plane", 2, 100], ["X", "Probe", 1, None, "y"]


def places(book):
    with pytest.raises(InputError) as refusal:
        check_book(book)
    return [f"{fault.sheet}!{fault.cell}" for fault in refusal.value.faults]


def template(folder, example):
    (folder / "new.xlsx").write_bytes(rotor_workbook(example))
    return FileBook(folder / "new.xlsx")


def test_the_example_is_the_papers_rotor(tmp_path):
    book = template(tmp_path, example=True)
    assert read_rotor(book) == replace(THIN_SHAFT, discs=(replace(THIN_SHAFT.discs[0], movable=True),))
    assert "Warning" not in check_book(book)


def test_the_blank_template_says_what_to_fill_in(tmp_path):
    book = template(tmp_path, example=False)
    assert is_rotor_book(book)
    assert places(book) == ["Rotor!B7", "Shaft!A4", "Bearings!A4"]


def test_a_job_with_a_sheet_called_rotor_is_still_a_job(tmp_path):
    assert not is_rotor_book(save(tmp_path / "job.xlsx", {"Runs": [["Run"]], "Rotor": [["Notes"]]}))


def test_units_orders_and_defaults(tmp_path):
    rotor = read_rotor(
        rotor_book(
            tmp_path,
            Rotor=[*SHEETS["Rotor"][:2], ["Top speed (Hz)", 50], ["Speed margin (%)", 15]],
            Shaft=[
                ["A title"],
                [],
                ["element", "Outer diameter (mm)", "Length (in)"],
                [2, 50, 10],
                [],
                [1, 60, "0,5 m"],
            ],
            Bearings=[["Node", "dyy", "kyy (MN/m)"], [1, 300, 70], [3, None, 20], [3, None, 5]],
            Discs=[[*DESIGN_HEADERS, "Max mass (g)"], [7, 2, 0.25, 0.5, "yes", None, 1, 500], ["B", 3, 1, 1, "no", 2]],
            Unbalance=[["Node", "Unbalance (g·mm)"], [3, 1e6]],
            Bound=[["Up to speed (Hz)", "Amplitude (mm)"], [25, 500], ["3000 rpm", 250]],
        )
    )
    assert (rotor.top_speed_rpm, rotor.speed_margin, rotor.internal_damping, rotor.response_node) == (3000, 0.15, 0, 3)
    assert rotor.shaft == (ShaftElement(0.5, 0.06), ShaftElement(0.254, 0.05))
    assert rotor.bearings == (Bearing(1, 7e7, 7e7, 300, 300), Bearing(3, 2e7, 2e7), Bearing(3, 5e6, 5e6))
    assert rotor.discs == (Disc("7", 2, 0.25, 0.5, design=DiscLimits(max_diameter=1, max_mass=0.5)), Disc("B", 3, 1, 1))
    assert rotor.unbalances == (Unbalance(3, 1),)
    assert rotor.bound == (Band(1500, 0.5), Band(3000, 0.25))


@pytest.mark.parametrize(
    "cells",
    [
        {"Discs!E2": 0.3},
        {"Discs!B2": 8},
        {"Discs!C2": None},
        {"Discs!D2": "thick"},
        {"Bearings!A3": 9},
        {"Bearings!A3": "left"},
        {"Bearings!C3": 0},
        {"Shaft!A4": 2},
        {"Shaft!A4": 9},
        {"Shaft!A4": "x"},
        {"Shaft!D5": 0.08},
        {"Shaft!B3": -1},
        {"Unbalance!A2": 0},
        {"Unbalance!A2": 2.5},
        {"Unbalance!B2": "=1/0"},
        {"Rotor!B1": 7.8},
        {"Rotor!B4": None},
        {"Rotor!B5": 99},
        {"Shaft!B3": 0, "Discs!B2": 0, "Unbalance!B2": -1},
    ],
    ids=str,
)
def test_an_impossible_model_is_refused_by_cell(tmp_path, cells):
    assert places(rotor_book(tmp_path, cells)) == list(cells)


@pytest.mark.parametrize(
    ("sheets", "place"),
    [
        ({"Bearings": None}, "Bearings!"),
        ({"Bearings": SHEETS["Bearings"][:1]}, "Bearings!A1"),
        ({"Bearings": SHEETS["Bearings"][:2]}, "Bearings!A1"),
        ({"Shaft": [SHEETS["Shaft"][0], [6, 0.25, 0.08, 0.09], *SHEETS["Shaft"][1:6]]}, "Shaft!D2"),
        ({"Discs": [DESIGN_HEADERS, ["D", 3, 0.2, 0.05, "yes", 0.4, 0.3]]}, "Discs!F2"),
        ({"Discs": [DESIGN_HEADERS, ["D", 3, 0.2, 0.05, "yes"]], "Unbalance": None}, "Unbalance!"),
        ({"Discs": [*SHEETS["Discs"], SHEETS["Discs"][1]]}, "Discs!A3"),
        ({"Discs": [[*DESIGN_HEADERS[:4], "Movable"], *([n, 3, 0.2, 0.05, "yes"] for n in range(6))]}, "Discs!E7"),
        ({"Bound": [["Up to speed", "Amplitude"], [3000, 1e-4], [3000, 1e-4]]}, "Bound!A3"),
        ({"Balancing": [BALANCING_HEADERS, PLANE]}, "Balancing!A1"),
        ({"Balancing": [BALANCING_HEADERS, PLANE[:3], PROBE]}, "Balancing!D2"),
        ({"Balancing": [BALANCING_HEADERS, PLANE, PROBE[:3]]}, "Balancing!E3"),
        ({"Balancing": [BALANCING_HEADERS, PLANE, [*PROBE[:4], "up"]]}, "Balancing!E3"),
        ({"Balancing": [BALANCING_HEADERS, PLANE, [*PROBE, "0; 3000"]]}, "Balancing!F3"),
        ({"Balancing": [BALANCING_HEADERS, ["A", "Plane", 12, 100], PROBE]}, "Balancing!C2"),
        ({"Balancing": [BALANCING_HEADERS, PLANE, PROBE, PROBE]}, "Balancing!A4"),
        ({"Balancing": [BALANCING_HEADERS, PLANE, PROBE, *[["K", "Pickup", None, None, 0]] * 2]}, "Balancing!A5"),
        ({"Rotor": [*SHEETS["Rotor"], ["Vibration unit", "mV pp"]]}, "Rotor!B6"),
        ({"Rotor": [*SHEETS["Rotor"], ["Format", 4]]}, "Rotor!B6"),
    ],
)
def test_impossible_sheets_are_refused_by_place(tmp_path, sheets, place):
    assert places(rotor_book(tmp_path, **sheets)) == [place]


def test_a_misspelt_column_is_warned_of(tmp_path):
    assert "Warning: Shaft!D1" in check_book(rotor_book(tmp_path, {"Shaft!D1": "Iner diameter"}))
