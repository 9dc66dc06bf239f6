"""The shipped template, filled in and then edited in several ordinary ways at once.

The truth is a linear machine: its readings are made here, and the weights that cancel them are known.
"""

import random
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from rotorbal import InputError, Vector
from rotorbal.inputs.printed_text import is_hint
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.job.read.job import read_job_book

ROOT = Path(__file__).parents[4]
RIGHT = np.array([Vector.polar(28, 50), Vector.polar(22, 245)])
TRIALS = [Vector.polar(20, 30), Vector.polar(25, 120)]
INFLUENCE = np.array([[Vector.polar(3.1, 40), Vector.polar(1.2, 200)], [Vector.polar(0.9, 310), Vector.polar(2.7, 75)]])


def typed(vector):
    return f"{abs(vector):.3f}/{Vector(vector).angle:.2f}"


def readings(weights):
    return INFLUENCE @ (np.array(weights) - RIGHT)


def find(sheet, label):
    return next(cell for row in sheet.iter_rows() for cell in row if cell.value == label)


def entry(book, sheet, label, offset=1):
    return find(book[sheet], label).offset(0, offset)


def filled():
    book = openpyxl.load_workbook(ROOT / "templates" / "two-plane.xlsx")
    entry(book, "Job", "Confidence").value = None
    for run, weights in enumerate([(0, 0), (TRIALS[0], 0), (0, TRIALS[1])], 1):
        for n, reading in enumerate(readings(weights), 1):
            entry(book, "Runs", f"Probe {n}", run).value = typed(reading)
        if run > 1:
            entry(book, "Runs", f"Plane {run - 1}", run).value = typed(TRIALS[run - 2])
            entry(book, "Runs", "Left on", run).value = "no"
    return book


def insert(sheet, row, values):
    sheet.insert_rows(row)
    for column, value in enumerate(values, 1):
        sheet.cell(row, column, value)


def names_the_machine(book, chance):
    entry(book, "Job", "Machine").value = chance.choice(["CW pump 2A", "Lead mill fan", "Rotor", "Mass unit: 3"])


def writes_notes(book, chance):
    entry(book, "Job", "Notes").value = chance.choice(["Fan turns CW.", "Bearing 2 at 61 °C", "Called at 14:00"])


def adds_a_particular(book, chance):
    row = chance.choice([["Blades", 12], ["RPM", 1485], ["Cleaned", "yes"], ["Order", "2025/117"], ["Motor", "250 kW"]])
    insert(book["Job"], chance.randint(5, 15), row)


def types_a_speed(book, chance):
    entry(book, "Job", "Service speed").value = chance.choice(["1,485", "1485 rpm", 1485])


def logs_a_condition(book, chance):
    row = chance.choice([["Damper", "100%", "100%"], ["Bearing temp", 61, 63, 64], ["Amps", 112, 115], ["By", "JB"]])
    under = chance.choice(["Left on", "Probe 1", "Probe 2"])
    insert(book["Runs"], find(book["Runs"], under).row + 1, row)


def adds_a_note_below(book, chance):
    note = chance.choice(["Measured by the day shift with the portable analyser", "Signed JB", "Fan tripped @ 14:00."])
    book["Runs"].cell(book["Runs"].max_row + chance.randint(1, 3), 1, note)


def remarks_in_a_spare_run(book, chance):
    entry(book, "Runs", "Probe 1", 6).value = "if needed"


def keeps_a_copy(book, chance):
    book.copy_worksheet(book[chance.choice(["Job", "Runs", "Planes"])])


def pastes_the_readings(book, chance):
    sheet = book.create_sheet("Analyser")
    sheet.append(["Point", "RPM", "Amp", "Phase"])
    for n, reading in enumerate(readings((0, 0)), 1):
        sheet.append([f"Probe {n}", 1485, round(abs(reading), 1), round(Vector(reading).angle)])


def adds_a_column(book, chance):
    sheet = book["Points"]
    sheet.cell(4, sheet.max_column + 1, "Serial no").offset(1, 0).value = 88123


def inserts_a_column_on_job(book, chance):
    book["Job"].insert_cols(chance.choice([1, 3]))


HARMLESS = [
    names_the_machine,
    writes_notes,
    types_a_speed,
    adds_a_particular,
    remarks_in_a_spare_run,
    logs_a_condition,
    adds_a_note_below,
    pastes_the_readings,
    adds_a_column,
    inserts_a_column_on_job,
    keeps_a_copy,
]


def mirror_the_weights(book, suffix=""):
    for n, trial in enumerate(TRIALS, 1):
        entry(book, "Runs", f"Plane {n}", n + 1).value = typed(trial.conjugate()) + suffix


# Each of these makes the plain reading wrong, and returns what a message must name.


def counts_clockwise(book, chance):
    mirror_the_weights(book, " CW")
    return "Runs!"


def says_the_direction_elsewhere(book, chance):
    mirror_the_weights(book)
    sheet = chance.choice(["Job", "Runs", "Planes"])
    row = chance.choice([["Weight angles", "with rotation"], ["All weights are counted with rotation"]])
    insert(book[sheet], 4, row)
    return f"{sheet}!"


def says_the_unit_elsewhere(book, chance):
    insert(book["Runs"], 4, chance.choice([["Trial weights in oz"], ["Weight unit", "kg"], ["Mass unit", "oz"]]))
    return "Runs!"


def works_on_a_copy(book, chance):
    copy = book.copy_worksheet(book["Runs"])
    find(copy, "Probe 1").offset(0, 4).value = "12.9/246.2"
    return f"{copy.title}!"


def types_a_run_below(book, chance):
    insert(book["Runs"], book["Runs"].max_row + 3, ["After the fix", "12.9/246.2"])
    return "Runs!"


def forgets_the_phases(book, chance):
    for run in (1, 2, 3):
        cell = entry(book, "Runs", "Probe 2", run)
        cell.value = cell.value.partition("/")[0]
    return "Runs!"


def misspells_a_label(book, chance):
    mirror_the_weights(book)
    entry(book, "Job", "Weight direction").value = "With rotation"
    find(book["Job"], "Weight direction").value = chance.choice(["Wieght direction", "Gewichtsrichtung"])
    return "Job!"


HARMFUL = [
    counts_clockwise,
    says_the_direction_elsewhere,
    says_the_unit_elsewhere,
    works_on_a_copy,
    types_a_run_below,
    forgets_the_phases,
    misspells_a_label,
]


def outcome(book, chance, path):
    """The correction, or None, and the messages, after four harmless edits."""
    for edit in sorted(chance.sample(HARMLESS, 4), key=HARMLESS.index):
        edit(book, chance)
    book.save(path)
    try:
        result = solve_book(FileBook(path)).result
    except InputError as error:
        return None, str(error).splitlines()
    return list(result.correction.values()), [notice.message for notice in result.warnings]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_harmless_edits_leave_the_answer_right_and_quiet(seed, tmp_path):
    assert outcome(filled(), random.Random(seed), tmp_path / "job.xlsx") == (pytest.approx(RIGHT, abs=0.02), [])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("edit", HARMFUL)
def test_among_harmless_edits_a_harmful_one_is_named(edit, seed, tmp_path):
    chance = random.Random(seed)
    book = filled()
    place = edit(book, chance)
    _, said = outcome(book, chance, tmp_path / "job.xlsx")
    assert any(message.startswith(place) for message in said), said


def test_a_filled_template_has_no_cell_unused_and_no_rotation(tmp_path):
    filled().save(tmp_path / "job.xlsx")
    ledger = read_job_book(FileBook(tmp_path / "job.xlsx")).ledger
    assert (ledger.not_used, ledger.taken_as) == ([], [])


@pytest.mark.parametrize(
    ("rotation", "angle"),
    [
        ("CW", 50),
        ("clockwise (from the motor)", 50),
        ("CCW seen from the motor", 310),
        ("CW or CCW", None),
        ("not CW", None),
        ("CW pump", None),
        (None, None),
    ],
)
def test_only_the_whole_entry_cell_gives_the_rotation(rotation, angle, tmp_path):
    book = filled()
    entry(book, "Job", "Rotation").value = rotation
    entry(book, "Job", "Notes").value = "Rotation: CCW"
    entry(book, "Runs", "Plane 1", 2).value = "20/50 CCW"
    book.save(tmp_path / "job.xlsx")
    if angle is None:
        with pytest.raises(InputError, match="needs the sense of rotation"):
            read_job_book(FileBook(tmp_path / "job.xlsx"))
    else:
        assert read_job_book(FileBook(tmp_path / "job.xlsx")).job.runs[1].weights[0].angle == angle


def test_a_column_typed_beside_the_entries_sets_nothing(tmp_path):
    book = filled()
    book["Job"].insert_cols(3)
    entry(book, "Job", "Weight direction").value = None
    entry(book, "Job", "Weight direction", 2).value = "With rotation"
    book.save(tmp_path / "job.xlsx")
    job = read_job_book(FileBook(tmp_path / "job.xlsx")).job
    assert (job.weight_direction, job.warnings[0].message[:4]) == ("against rotation", "Job!")


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "stored").rglob("*.xlsx")), ids=lambda path: path.stem)
def test_the_hints_of_older_templates_are_known(path):
    book = FileBook(path)
    sheets = [book.grid(name).cells for name in ("Job", "Rotor") if name in book.sheet_names()]
    beside_entries = [value for cells in sheets for (_, column), value in cells.items() if column == 3]
    hints = [value for value in beside_entries if str(value).startswith(" ")]
    assert [hint for hint in hints if not is_hint(hint)] == []
