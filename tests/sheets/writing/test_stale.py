"""The notice `out of date`, calculated by LibreOffice."""

import datetime as dt
import shutil
from dataclasses import replace
from unittest import mock

import pytest
from openpyxl.workbook.defined_name import DefinedName

from rotorbal import read_job, solve, write_results
from rotorbal.archive.verify import Status, verify_paths
from rotorbal.cli import main
from rotorbal.excel import buttons
from rotorbal.sheets.grid import Area
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.writing import stale
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import check_book, solve_book
from rotorbal.workbook.rotor.actions import design_book
from tests import needs
from tests.excel.recalculate import recalculated
from tests.excel.test_buttons import small_rotor
from tests.forms.sites import form, linked_form
from tests.workbook.job.books import edit, save, workbook

NOTICES = {"Results": "J3", "Fitting": "K3", "Try weights": "I3", "Next step": "D1"}
PAGES = tuple(NOTICES)
TIE = 100.0000000000005
"""Just under a tie at 15 digits, which LibreOffice rounds up."""
SHEETS = {
    "Job": [
        ["Machine", "=Form!A1"],
        ["Date", dt.datetime(2024, 5, 6)],
        ["Notes", "Two\nlines 🙂"],
        ["Site", "\xa0"],
        ["Job number", "A\xa0\u30001"],
        ["Engineer", "=Form!A2"],
    ],
    "Planes": [["Plane", "Holes", "Max weight", "Radius"], ["D", 12, 80.5, TIE], ["N", None, 123.4]],
    "Form": [["Fan"]],
}
CHANGES = {
    "digit": ("Runs", "B7", "11.83∠175"),
    "cleared": ("Runs", "C2", ""),
    "run": ("Runs", "E7", "1∠0"),
    "zero": ("Planes", "B3", "0"),
    "number": ("Planes", "C2", "80.500001"),
    "long number": ("Planes", "D2", "100.000001"),
    "error": ("Planes", "B2", "=1/0"),
    "date": ("Job", "B2", "45419"),
    "end of a link": ("Form", "A1", "Pump"),
    "end of a blank link": ("Form", "A2", "0"),
    "link typed over": ("Job", "B1", "Pump"),
    "blank link typed over": ("Job", "B5", "Ana"),
}
HARMLESS = {"note": ("Form", "C9", "a note"), "tried": ("Try weights", "C8", "3")}


def told(book, *sheets):
    return {stale.shows_notice(book.grid(sheet)) for sheet in sheets or PAGES}


def solved(path, action=solve_book):
    book = FileBook(path)
    book.write(action(book).pages)
    return path


@pytest.fixture(scope="module")
def jobs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stale")
    with mock.patch.multiple(stale, _MOST_COPIED=0, _ROWS_PER_TEST=7):
        packed = solved(save(folder / "packed.xlsx", **SHEETS))
    return {"packed": packed, "cell by cell": solved(save(folder / "job.xlsx", **SHEETS))}


def notices(sheets):
    return {sheets.getByName(name).getCellRangeByName(cell).String for name, cell in NOTICES.items()}


@pytest.mark.slow
@pytest.mark.parametrize("copy", ["cell by cell", "packed"])
def test_any_change_of_the_inputs_is_told_until_it_is_undone(office, jobs, copy):
    document = office.open(jobs[copy]).document
    office.calculate()
    for name, (sheet, address, typed) in (CHANGES | HARMLESS).items():
        assert notices(document.Sheets) == {""}, f"before {name}"
        document.Sheets.getByName(sheet).getCellRangeByName(address).Formula = typed
        assert notices(document.Sheets) == {"out of date" if name in CHANGES else ""}, name
        document.UndoManager.undo()


@pytest.mark.slow
@needs.libreoffice
def test_with_decimal_commas_too_and_saving_keeps_the_seal(jobs, tmp_path):
    books = {}
    for copy, job in jobs.items():
        for changed, sheet, cells in ((True, "Planes", {"C2": 80.6}), (False, "Try weights", {"C8": 3})):
            edit(path := shutil.copy(job, tmp_path / "copy.xlsx"), sheet, **cells)
            books[copy, changed] = path.read_bytes()
    for (_, changed), path in recalculated(books, tmp_path).items():
        assert told(book := FileBook(path)) == {changed}
        assert ("is stale" if changed else "is up to date") in check_book(book)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "is_told"),
    [
        (lambda sheets: sheets.Runs.Rows.insertByIndex(7, 1), True),
        (lambda sheets: sheets.Job.Rows.insertByIndex(0, 1), True),
        (lambda sheets: sheets.Runs.Rows.removeByIndex(7, 1), True),
        (lambda sheets: sheets.Runs.Columns.insertByIndex(2, 1), True),
        (lambda sheets: sheets.Runs.Columns.removeByIndex(3, 1), True),
        (lambda sheets: sheets.removeByName("Planes"), True),
        (lambda sheets: sheets.Form.Rows.insertByIndex(0, 1), False),
        (lambda sheets: sheets.Runs.setName("Run's data"), False),
    ],
)
def test_rows_columns_and_sheets_that_come_and_go(office, jobs, change, is_told):
    change(sheets := office.open(jobs["cell by cell"]).document.Sheets)
    office.calculate()
    assert notices(sheets) == {"out of date" if is_told else ""}


def assert_told_only_after(office, path, sheet, cell, value):
    book = office.caller(path)
    office.calculate()
    assert told(LiveBook(book), "Results") == {False}
    book.sheets[sheet].range(cell).value = value
    assert told(LiveBook(book), "Results") == {True}


@pytest.mark.slow
def test_a_rotor(office, tmp_path):
    assert_told_only_after(office, solved(small_rotor(tmp_path), design_book), "Shaft", "B2", 0.3)


@pytest.mark.slow
def test_a_form_read_like_another(office, tmp_path):
    like, filled = linked_form(tmp_path / "form.xlsx"), form(tmp_path / "old.xlsx")
    assert main(["solve", str(filled), "--like", str(like)]) == 0
    assert_told_only_after(office, filled, "Report", "B5", 7.1)


@pytest.mark.slow
def test_a_link_to_the_results_is_no_input(office, tmp_path):
    path = solved(save(tmp_path / "job.xlsx"))
    edit(path, "Runs", A12="Last answer (ignore)", B12="=Results!A4", B7="9∠175")
    assert_told_only_after(office, solved(path), "Runs", "B7", "8∠175")


@pytest.mark.slow
def test_a_run_added_to_a_named_range_is_told(office, tmp_path):
    made = workbook()
    made.defined_names.add(DefinedName("rb_Runs", attr_text="Runs!$A$1:$D$8"))
    made.save(path := tmp_path / "job.xlsx")
    book = office.caller(path)
    buttons.solve()
    assert told(LiveBook(book), "Results") == {False}
    buttons.add_fitted_run()
    assert told(LiveBook(book), "Results") == {True}


def test_an_edit_of_results_still_counts(tmp_path):
    path = solved(save(tmp_path / "job.xlsx"))
    edit(path, "Try weights", C8="heavy")
    assert verify_paths([path])[0].status is Status.INTACT
    edit(path, "Results", A1="Other results")
    assert verify_paths([path])[0].status is Status.CHANGED


def test_the_result_of_another_job_does_not_claim_to_be_current(tmp_path):
    job = read_job(path := save(tmp_path / "job.xlsx"))
    write_results(solve(replace(job, weight_budget=1)), path)
    assert told(FileBook(path), "Results") == {True}
    write_results(solve(job), path)
    assert told(FileBook(path), "Results") == {False}


@pytest.mark.slow
@pytest.mark.parametrize("columns", ["Results.A:C", "Results.A:I", "Fitting.A:I", "'Next step'.A:C"])
def test_a_look_up_typed_among_the_inputs_makes_no_circular_reference(office, jobs, columns):
    sheets = office.open(jobs["cell by cell"]).document.Sheets
    cell = sheets.Runs.getCellRangeByName("G12")
    # Unlike a look-up that ends early, this reads every cell. Excel finds a circle by the range alone.
    cell.Formula = f'=COUNTIF(${columns};"*Written by*")+SUMPRODUCT(0*LEN(${columns.replace(":", "1:")}200))'
    office.calculate()
    assert (cell.getError(), cell.Value) == (0, 1)
    assert notices(sheets) == {"out of date"}


def test_no_formula_is_longer_than_a_mac_takes():
    name = "Readings of the turbine, unit 3"  # as long as Excel allows
    values = {(row, column): row + column / 8 for row in range(8_800, 9_000) for column in range(1, 100)}
    block = stale._Block(name, Area(8_800, 1, 9_060, 120), values, set())
    _, tests = stale._copy_block(block, 9_000, 100)
    assert 200 < max(len(f"={stale._stale_if(test).formula}") for test in tests) <= 255
