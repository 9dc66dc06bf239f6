"""Adopt, Import and a job from a model, on open workbooks, beside what the commands do to files."""

import shutil

import openpyxl
import pytest

from rotorbal import read_job
from rotorbal.cli import main
from rotorbal.excel import buttons
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job.read.job import read_job_book
from tests.excel.test_buttons import contents, example

SWEEP = "Point,Speed,Amplitude,Phase\n" + "".join(
    f"{probe},{speed},{n + speed / 100},{10 * n + speed / 50}\n"
    for n, probe in enumerate(["1X", "=1Y", "2X"], 1)
    for speed in range(200, 3001, 100)
)


@pytest.fixture
def blank(tmp_path):
    (tmp_path / "run up.csv").write_text(SWEEP)
    (path := tmp_path / "job.xlsx").write_bytes(new.blank_job(2, 2))
    return path


@pytest.mark.slow
def test_adopt_adds_the_sheets_that_the_command_does(office, tmp_path):
    form = openpyxl.Workbook()
    form.active.title, form.active["B8"] = "Runs", "our own log"
    form.save(path := tmp_path / "form.xlsx")
    book = office.caller(path)
    buttons.adopt_form("Inboard; Outboard", "3")
    assert (
        main(
            [
                "adopt",
                str(copy := shutil.copy(path, tmp_path / "by file.xlsx")),
                "--planes",
                "Inboard; Outboard",
                "--points",
                "3",
            ]
        )
        == 0
    )
    assert contents(LiveBook(book)) == contents(FileBook(copy))
    assert [name for name, _ in LiveBook(book).defined_names()] == ["rb_Runs"]
    assert "Link the yellow cells of Runs (rotorbal)" in office.alerts.pop()
    assert [each.name for each in office.opened] == ["form.xlsx"]


@pytest.mark.slow
def test_import_gives_the_job_that_the_command_does(office, blank):
    book, options = office.caller(blank), "--speeds 1500 2950 --slow-roll 200"
    buttons.import_readings(str(blank.parent), "run up.csv\n", "Initial", options)
    assert office.alerts.pop().startswith("Imported 6 readings into Initial")
    copy = shutil.copy(blank, blank.with_name("by file.xlsx"))
    assert main(["import", str(copy), str(blank.with_name("run up.csv")), "--run", "Initial", *options.split()]) == 0
    assert read_job_book(LiveBook(book)).job == read_job(copy)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "protected", "words"),
    [
        ("--speed 1500", "", "Cannot read the options"),
        ('--pick "a', "", "quotation"),
        ("--slow-roll 200", "Points", "protected"),
    ],
)
def test_a_refused_import_changes_nothing(office, blank, options, protected, words):
    book = office.caller(blank)
    if protected:
        book.sheets[protected].impl.sheet.protect("")
    before = contents(LiveBook(book))
    buttons.import_readings(str(blank.parent), "run up.csv\n", "Initial", options)
    assert words in office.alerts.pop()
    assert contents(LiveBook(book)) == before


@pytest.mark.slow
def test_a_job_starts_from_the_open_model(office, tmp_path, home):
    office.caller(example(tmp_path, new.ROTOR_EXAMPLE))
    buttons.new_job_from_model()
    assert office.alerts == []
    made = FileBook(office.opened[-1].fullname).grid("Influence").cells
    assert (made[4, 2], made[4, 3], "∠" in made[5, 2]) == ("Disc", "Collar", True)


@pytest.mark.slow
def test_calibrate_gives_the_job_that_the_command_does(office, tmp_path):
    path = tmp_path / "t.xlsx"
    assert main(["new", str(path), "--example", "run-up"]) == 0
    copy = shutil.copy(path, tmp_path / "by file.xlsx")
    book = office.caller(path)
    before = contents(LiveBook(book))
    book.sheets["Calibration"].impl.sheet.protect("")
    buttons.calibrate(str(tmp_path), "t rotor.xlsx")
    assert "protected" in office.alerts.pop()
    assert contents(LiveBook(book)) == before

    book.sheets["Calibration"].impl.sheet.unprotect("")
    buttons.calibrate(str(tmp_path), "t rotor.xlsx")
    assert main(["calibrate", str(copy), "--model", str(tmp_path / "t rotor.xlsx")]) == 0
    job = read_job_book(LiveBook(book)).job
    assert job == read_job(copy)
    assert job.origin.is_calibrated
    assert office.alerts == []
