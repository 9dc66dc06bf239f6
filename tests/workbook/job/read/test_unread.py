"""Every filled cell is read or listed, and is warned of only for what it holds."""

import datetime as dt
import random
import re
from dataclasses import replace
from pathlib import Path

import pytest

from rotorbal import InputError, read_job, solve, write_results
from rotorbal.sheets.grid import address
from rotorbal.sheets.writing.seal import fingerprint
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import check_book, solve_book
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.job.understood import cells_not_used
from rotorbal.workbook.rotor.actions import is_rotor_book
from rotorbal.workbook.rotor.read.rotor import read_rotor_book
from tests.workbook.job.books import RUNS, MemoryBook, changed, read, save
from tests.workbook.rotor.books import SHEETS

_ = None
JOB = {
    "Job": [
        ["Vibration unit", "mil pp"],
        ["Mass unit", "oz"],
        ["Length unit", "inch"],
        ["Phase direction", "With rotation"],
        ["Weight direction", "CW"],
        ["Rotation", "CW"],
        ["Weights entered as", "Added"],
        ["Objective", "Least squares"],
        ["Fit tolerance", "5%"],
        ["Phase uncertainty", 4],
        ["Rotor mass", 900],
        ["Balance grade", "G2.5"],
        ["Robust", "yes"],
    ],
    "Runs": [
        ["Run", "Initial", _, "Bad", _, "Trial D", _, "Trial N", _, "Slow roll", _],
        [_, *["Phase", "Amplitude"] * 5],
        ["Use", _, _, "no"],
        ["Left on", _, _, _, _, "yes"],
        ["Speed", 2980, _, 2900, _, 2985, _, 2990],
        ["Radius", _, _, _, _, 12, _, 10],
        ["Weights", *["Mass", "Hole"] * 4],
        ["D", _, _, _, _, 10, 4],
        ["N", _, _, _, _, _, _, 10, 5],
        ["Readings"],
        ["DX", 175, 11.82, 3, 9, 183, 22.46, 127, 7.359, 10, 1],
        ["NX", 20.6, 10.18, 4, 9, 17.9, 16.76, 271, 2.686, 50, 1],
    ],
    "Planes": [
        ["Plane", "Radius", "Holes", "First hole", "Numbering", "Weight sizes", "Correction", "Blocked holes", "Use"],
        ["D", 10, 12, 15, "Against weight angle", "2; 5", "Add", "7-9"],
        ["N", 10, 8, _, _, _, "Remove", _, "no"],
    ],
    "Points": [["Point", "Limit", "Critical", "Speed range"], ["DX", 3, "yes", "Above critical"], ["NX", "90 µm"]],
    "Influence": [["Unit", "µm/g"], ["Phase direction", "Lag"], ["Uncertainty", "30%"], ["Point", "D"], ["DX", "1∠9"]],
}
ROTOR = SHEETS | {"Bound": [["Up to speed", "Amplitude"], [3000, 1e-4]]}


def nonsense(chance):
    letters = chance.choice(["bcdfgklmqvwxzaeiou", "бвгжзклмфцщыэюя", "αβγδζξψω", "甲乙丙丁戊己庚辛"])
    return " ".join("".join(chance.choices(letters, k=chance.randint(5, 8))) for _ in range(chance.randint(1, 2)))


def is_label(value):
    return isinstance(value, str) and value not in VALUES and not value[0].isdigit()


VALUES = {row[1] for row in JOB["Job"]} | {"yes", "no", "Add", "Remove", "Against weight angle", "Above critical"}
VALUES |= {"µm/g", "Lag", "Initial", "Bad", "Trial D", "Trial N", "Wheel", "Slow roll", "DX", "NX"}


FRAMING = {row[0] for row in JOB["Job"][:8]}


def spoilt(sheets, chance):
    """Each sheet renamed, and each label renamed and moved, with the words that would name the place."""
    for name, rows in sheets.items():
        new = nonsense(chance)
        yield {new if key == name else key: value for key, value in sheets.items()}, f"{new}|{name}"
        for r, row in enumerate(rows):
            for c in (c for c, value in enumerate(row) if is_label(value)):
                new, column = nonsense(chance), re.sub(r"\d", "", address((1, c + 1)))
                place = rf"{name}![A-Z]{r + 1}\b|{name}!{column}\d|{new}|{re.escape(row[c])}"
                for text in (new, f"{new} {row[c]}"):
                    yield sheets | {name: [*rows[:r], [*row[:c], text, *row[c + 1 :]], *rows[r + 1 :]]}, place
            if name in ("Job", "Rotor"):
                rest, other = [*rows[:r], *rows[r + 1 :]], chance.choice([key for key in sheets if key != name])
                yield sheets | {name: rest, other: [row, [], *sheets[other]]}, f"{other}![AB]1|{row[0]}"
                if name == "Rotor" or row[0] in FRAMING:  # a number on a sheet that is no input is not looked for
                    yield sheets | {name: rest, (new := nonsense(chance)): [row]}, f"{new}|{row[0]}"


def job_outcome(sheets):
    job, _, ledger = read_job_book(MemoryBook(**sheets))
    return fingerprint(job), ledger


def rotor_outcome(sheets):
    given, ledger = read_rotor_book(MemoryBook(**sheets))
    return fingerprint(given), ledger


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("sheets", "outcome"), [(JOB, job_outcome), (ROTOR, rotor_outcome)], ids=["job", "rotor"])
def test_whatever_is_renamed_or_moved_the_inputs_are_the_same_or_the_place_is_named(sheets, outcome, seed):
    clean, ledger = outcome(sheets)
    assert (ledger.notices, ledger.not_used) == ([], [])
    silent = []
    for variant, place in spoilt(sheets, random.Random(seed)):
        try:
            found, ledger = outcome(variant)
            said = " ".join([*(warning.message for warning in ledger.notices), *cells_not_used(ledger)])
        except InputError as error:
            found, said = "", str(error)
        if found != clean and not re.search(place, said):
            silent.append((place, said))
    assert not silent, "\n".join(map(str, silent))


def told(names=(), **sheets):
    job = read_job_book(MemoryBook(names, **({} if names else {"Runs": RUNS}) | sheets)).job
    return [warning.message for warning in job.warnings if warning.code in ("unread", "doubtful-entry")]


@pytest.mark.parametrize(
    "row",
    [
        ["Zählrichtung der Gewichte", "in Drehrichtung"],
        ["Winkelzählung", "im Uhrzeigersinn"],
        ["Отсчёт углов", "по направлению вращения"],
        ["Фаза", "опережение"],
        ["Sentido de los ángulos", "a favor del giro"],
        ["Sens des masses", "dans le sens de rotation"],
        ["Sentido dos pesos", "anti-horário"],
        ["配重方向", "顺转向"],
        ["Единица массы", "кг"],
        ["振动单位", "mm/s"],
        ["Qwfp", "Total on rotor"],
        ["Qwfp", _, _, "oz"],
        ["Unidad de masa: kg"],
        ["All angles of weights on this form are counted in the direction of rotation."],
        ["Readings are in mils"],
    ],
    ids=str,
)
@pytest.mark.parametrize("sheet", ["Job", "Runs", "Deckblatt"])
def test_a_direction_or_a_unit_is_named_in_any_language_and_on_any_sheet(row, sheet):
    if sheet == "Deckblatt" and row == ["Readings are in mils"]:
        sheet = "Points"
    rest = {"Runs": RUNS, "Points": [["Point", "Limit"]]}.get(sheet, [])
    (message,) = told(**{sheet: [row, [], *rest]})
    assert message.startswith(f"{sheet}!A1: ")
    assert "The answer uses" in message


@pytest.mark.parametrize(
    "row",
    [
        ["Qwfp", _, "yes"],
        ["Montiert?", _, "ja", "nein"],
        ["是否保留配重块", _, "是"],
        ["Qwfp radius", _, 400],
    ],
    ids=str,
)
def test_an_unknown_line_among_the_runs_is_named(row):
    (message,) = told(Runs=[RUNS[0], row, *RUNS[2:]])
    assert message.startswith("Runs!A2: ")


def test_a_warning_says_what_was_assumed_and_the_way_out():
    assert told(Job=[["Weight unit", "oz"]]) == [
        'Job!A1: "Weight unit" ("oz" in B1) was not read. The answer uses Mass unit "g". If that is wrong, change it '
        "on Job. If it is only a remark, add (ignore) to its label."
    ]
    assert told(Job=[["Weight unit (ignore)", "oz"]], **{"Old runs (ignore)": RUNS}) == []


@pytest.mark.parametrize(
    ("sheets", "start"),
    [
        ({"Planes": [["Plane", "Max mass"], ["D", 12]]}, "Planes!B1"),
        ({"Points": [["Point", "Биение вала"], ["DX", "1∠2"]]}, "Points!B1"),
        ({"Job": [["Max weight", 12]]}, "Job!A1"),
        ({"Runs": changed(RUNS, A2="Notes", C2="weight kept on", D2=_)}, "Runs!C2"),
        ({"Job": [["Rotor mass", 2, "t"]]}, "Job!C1"),
        ({"Capteurs": [["Point", "Limit"], ["DX", 3]]}, "Capteurs!A1"),
        ({"Runs (2)": changed(RUNS, C7="24.46∠183")}, "Runs (2)!C7"),
        ({"Runs (2)": changed(RUNS, D2="yes")}, "Runs (2)!D2"),
        ({"Log": [["Point", "Amp", "Phase"], ["DX", 3.1, 175]]}, "Log!A2"),
        ({"Log": [["Amplitude", 11.82, 3.1], ["Phase", 175, 40]]}, "Log!"),
        ({"Runs": changed(RUNS, E1="Prognose", E7="1∠2")}, "Runs!E1"),
        ({"Runs": [*RUNS, ["Probe 3", 29, 24, 28]]}, "Runs!A9"),
        ({"Runs": changed(RUNS, B7="11@4:30", B8="10@8")}, "Runs!B8"),
    ],
)
def test_other_cells_that_may_matter_are_named(sheets, start):
    assert told(**sheets)[0].startswith(start)


@pytest.mark.parametrize(
    ("sheets", "cells"),
    [
        ({"Job": [["Blades", 12], ["RPM", 1485]]}, "Job!A1 Job!B1 Job!A2 Job!B2"),
        ({"Job": [["Machine", "CW pump 2A"], ["Notes", "Lead fitter on site"]]}, ""),
        ({"Job": [["Weight angles", "against rotation"], ["Readings in", "µm"]]}, "Job!A1 Job!B1 Job!A2 Job!B2"),
        ({"Planes": [["Plane", "Löcher"], ["D", 12]]}, "Planes!B1 Planes!B2"),
        ({"Runs": [*RUNS, ["Bearing temp", 61, 63]]}, "Runs!A9 Runs!B9 Runs!C9"),
        ({"Runs": [*RUNS, ["Measured by the day shift with the portable analyser"]]}, "Runs!A9"),
        ({"Runs": [*RUNS[:5], ["Fitted by", _, "JB"], *RUNS[5:]]}, "Runs!A6 Runs!C6"),
        ({"Runs": changed(RUNS, E1="Check", E7="tomorrow")}, "Runs!E7"),
        ({"Runs": [*RUNS, [], ["Amp", "Phase"], [11.8, 175]]}, "Runs!A10 Runs!B10 Runs!A11 Runs!B11"),
        ({"Runs (2)": RUNS, "Runs (3)": [row[:3] for row in RUNS]}, ""),
    ],
    ids=str,
)
def test_what_changes_no_answer_is_only_listed(sheets, cells):
    solved = solve_book(MemoryBook(**{"Runs": RUNS} | sheets))
    assert (solved.result.job.runs, solved.result.job.points, solved.json["warnings"]) == (
        read().runs,
        read().points,
        [],
    )
    assert solved.json["not_used"] == cells.split()


def test_results_and_check_inputs_list_the_cells_not_used():
    book = MemoryBook(Runs=RUNS, Job=[["Blades", 12]])
    line = "Not used: Job!A1 and Job!B1."
    assert line in check_book(book)
    assert line in [cell.value for cell in solve_book(book).pages[0].cells.values()]


def test_text_in_a_run_that_is_not_used_does_not_block_the_job():
    runs = changed([RUNS[0], ["Use"], *RUNS[1:]], E1="Bad", E2="no", E5="the big one", E8="9∠9", E9="tach lost")
    solved = solve_book(MemoryBook(Runs=runs))
    assert solved.result.correction == pytest.approx(solve(read()).correction)
    assert solved.json["not_used"] == ["Runs!E5", "Runs!E9"]
    with pytest.raises(InputError, match="Runs!E5"):  # what stayed on must be known
        read(Runs=changed(runs, E3="yes"))


def test_a_run_beside_a_named_range_is_named():
    (message,) = told([("rb_Runs", "Form!$A$1:$D$8")], Form=changed(RUNS, E1="Trim", E7="1∠2"))
    assert re.match("Form!E1: .* outside the range rb_Runs", message)


def test_a_refusal_for_want_of_a_run_names_the_cells_that_were_not_read():
    with pytest.raises(InputError, match=r"^Koeffizienten!"):
        solve_book(MemoryBook(Runs=[row[:3] for row in RUNS], Koeffizienten=[["Punkt", "N"], ["DX", "1∠2"]]))


def test_cross_coupling_is_not_dropped_from_a_rotor():
    bearings = [["Node", "kyy", "kqq"], [1, 7e6, 2e6], [7, 9e6, 2e6]]
    (notice,) = rotor_outcome(SHEETS | {"Bearings": bearings})[1].notices
    assert (notice.code, notice.message[:18]) == ("unread", 'Bearings!C1: "kqq"')


FORM = [
    ["FIELD BALANCE REPORT", _, _, "Page 1/2"],
    ["Customer:", "North Works", _, "Work order", 4500123],
    ["Unit", 3, _, "Rev", 2],
    ["Lead engineer", "A. N. Other", _, "Date", dt.datetime(2025, 3, 1)],
    ["Fan rotation", "CW from the drive end"],
    ["Motor power", "250 kW", _, "Ambient temperature", 21],
    ["Auftragsnummer", 4711, _, "Подпись", "Иванов"],
    ["Permit signed", "yes", _, "Phone", "+44 20 7946 0000"],
    ["Bearings were greased with the rotor at rest. Mail the report to plant@example.com."],
]
OTHERS = {
    "Parts": [["Part", "Qty", "Unit", "Material", "Fitted"], ["Weight", 5, "kg", "Lead", "yes"], ["Shim", 2, "mm"]],
    "Hours": [["Name", "Role", "Hours"], ["MM", "Lead", 7.5], ["PK", "Fitter", 8]],
    "Trend": [["Time", "DX", "NX"], *([n, 1.5, 2.5] for n in range(300))],
    "Cover": [["Objective", "Reduce the vibration"], ["Format", "A4"], ["Rotation", "CCW"], *FORM],
}


def test_ordinary_paperwork_stays_quiet():
    runs = [*FORM, [], *changed(RUNS, E1="Remarks", E7="2nd probe loose"), ["Load", "80%", "80%"], [], *FORM[6:]]
    points = [["Point", "Location", "Serial no"], ["DX", "Drive end", 88123]]
    job = read(Runs=runs, Job=FORM, Points=points, **OTHERS)
    assert [warning.message for warning in job.warnings] == []
    assert [replace(run, load="") for run in job.runs] == list(read().runs)
    assert told([("rb_Runs", "Form!$A$11:$D$18")], Form=[*FORM, [], *RUNS, [], *FORM[6:]], **OTHERS) == []


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[4] / "templates").rglob("*.xlsx")), ids=lambda p: p.stem
)
def test_what_we_ship_stays_quiet(path):
    book = FileBook(path)
    try:
        said = str((read_rotor_book(book)[1] if is_rotor_book(book) else read_job_book(book).ledger).notices)
    except InputError as error:  # a blank template
        said = str(error)
    assert "not read" not in said


def test_our_own_results_stay_quiet_under_any_name(tmp_path):
    write_results(solve(read_job(path := save(tmp_path / "job.xlsx"))), path)
    book = FileBook(path)
    rows = {name: book.grid(name).cells for name in book.sheet_names()}
    rows = {n: [[c.get((r, k)) for k in range(1, 30)] for r in range(1, 150)] for n, c in rows.items()}
    assert told(**{"First try": rows["Results"], "Influence": rows["Coefficients"]}) == []


def test_what_was_assumed_is_shown():
    book = MemoryBook(Runs=RUNS, Job=[["Weight direction", "With rotation"], ["Mass unit", "oz"]])
    assert solve_book(book).json["assumed"] == ["Vibration unit", "Phase direction", "Weights entered as"]
    assert "Phase direction: against rotation (assumed). Weight direction: with rotation." in check_book(book)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Job": [["Weight direction", _, _, "Same as rotation"]]},
        {"Job": [["Weight direction"], ["With rotation"]]},
        {"Job": [["Mass unit", "Weight direction"], ["g", "With rotation"]]},
        {"Job": [["Weight direction: With rotation"]]},
        {"Job": [["Direction of rotation", "CCW from the drive end"], ["Weight direction", "anticlockwise"]]},
        {"Runs": [["Weight direction", "With rotation"], *RUNS]},
        {"Job details": [["Weight direction", "With rotation"]]},
    ],
    ids=str,
)
def test_a_setting_under_our_label_is_read_wherever_it_stands(sheets):
    assert read(**sheets) == replace(read(), weight_direction="with rotation")


@pytest.mark.parametrize(
    ("copy", "is_new"), [("11.8∠175.4", False), ("11.8∠176.4", True), ("11.8∠355", True), ("12.1∠175", True)]
)
def test_a_copy_of_a_reading_may_differ_only_by_rounding(copy, is_new):
    assert len(read(Summary=[["As found", copy]]).warnings) == is_new
