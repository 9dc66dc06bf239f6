"""An import with more points than the shipped template has lines for."""

import shutil
from pathlib import Path

import openpyxl
import pytest

from rotorbal import read_job
from rotorbal.exports.import_run import import_run
from rotorbal.exports.placing import Draft
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.job_state import read_state
from tests.workbook.job.books import save

TEMPLATE = Path(__file__).parents[2] / "templates" / "two-plane.xlsx"
PROBES = ["1X", "1Y", "2X", "2Y", "3X"]
NOTE = "Measured by the day shift with the portable analyser"


@pytest.fixture
def job(tmp_path):
    book = openpyxl.load_workbook(shutil.copy(TEMPLATE, tmp_path / "job.xlsx"))
    book["Runs"]["A16"] = NOTE
    book.create_sheet("Report")["A1"] = "=Runs!A16"
    book.save(tmp_path / "job.xlsx")
    rows = [f"{probe},{10 + n},{30 * n}" for n, probe in enumerate(PROBES)]
    (tmp_path / "export.csv").write_text("\n".join(["Point,Amplitude (um pp),Phase", *rows]), encoding="utf-8")
    return tmp_path / "job.xlsx"


def imported(book, job, run="Initial"):
    found = import_run(book, [job.with_name("export.csv")], run)
    for edit in found.edits:
        book.enter(edit)
    found.check(book)
    return [value for (_, column), value in sorted(book.grid("Runs").cells.items()) if column == 1]


def test_what_stands_below_is_moved_down_and_references_follow(job):
    book = FileBook(job)
    assert imported(book, job)[-13:] == ["Readings", *PROBES, "Overall", *PROBES, NOTE]
    book.write([])
    assert openpyxl.load_workbook(job)["Report"]["A1"].value == "=Runs!A22"
    assert [abs(reading) for reading in read_job(job).runs[0].readings.values()] == pytest.approx([10, 11, 12, 13, 14])


@pytest.mark.slow
def test_the_same_in_open_excel(job, excel):
    assert imported(LiveBook(excel.open(job), macros=False), job)[-13:] == [
        "Readings",
        *PROBES,
        "Overall",
        *PROBES,
        NOTE,
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("run", "left_on"), [("Check", True), ("Trial 3", None)])
def test_the_templates_left_on_is_for_a_check_run_only(job, run, left_on):
    book = FileBook(job)
    for name in ("Initial", "Trial 1", "Trial 2", run):
        imported(book, job, name)
    assert read_state(book).runs[run].lines.get("left_on") is left_on


def test_a_table_gains_overall_lines_when_there_are_levels(tmp_path):
    draft = Draft(FileBook(save(tmp_path / "job.xlsx")))
    draft.add_overall(draft.state.column("Trial D"), {"NX": 21.25})
    book = FileBook(tmp_path / "job.xlsx")
    for edit in draft.edits:
        book.enter(edit)
    book.write([])
    assert [run.overall for run in read_job(tmp_path / "job.xlsx").runs] == [{}, {"NX": 21.25}, {}]
