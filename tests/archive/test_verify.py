"""An archive is judged by what was typed in it, whatever a later reader makes of that."""

import datetime as dt
import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from openpyxl.styles import Font, PatternFill
from openpyxl.workbook.defined_name import DefinedName

from rotorbal.archive import verify
from rotorbal.archive.store import archive_workbook
from rotorbal.archive.verify import SEAL_PAGE, Status, verify_paths
from rotorbal.errors import InputError
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.writing.input_seal import Changes, changes_since, read_record
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job import actions
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.rotor import actions as rotor_actions
from tests.needs import libreoffice
from tests.workbook.job.books import RUNS, changed, edit, save, workbook
from tests.workbook.rotor.books import rotor_book
from tools.render import convert

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "stored"


def verdict(path):
    (found,) = verify_paths([path])
    return found.status, found.reason


def changes(path):
    book = FileBook(path)
    return changes_since(read_record(book.grid("Results")), book)


def modify(path, change):
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(path)


def add_sheet(book, name, rows):
    sheet = book.create_sheet(name)
    for row in rows:
        sheet.append(row)


def change_reader(monkeypatch, how):
    """Stand in for a later release, whose reader finds a tiny Max weight and no holes, or refuses every job."""
    read_today = actions.read_job_book

    def read_later(book, **options):
        read = read_today(book, **options)
        if how == "refuses":
            raise InputError("A later reader has a doubt.")
        first, *others = read.job.planes
        job = replace(read.job, planes=(replace(first, max_weight=1e-3, holes=None, weight_sizes=()), *others))
        return read._replace(job=job)

    monkeypatch.setattr(actions, "read_job_book", read_later)
    monkeypatch.setattr(verify, "read_job_book", read_later)


@pytest.fixture(params=["reads otherwise", "refuses"])
def later_reader(request, monkeypatch):
    return lambda: change_reader(monkeypatch, request.param)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A job with links, looks, odd values, and formulas that are no inputs."""
    book = workbook(
        Runs=changed(RUNS, B7="=Form!B1", C7="=form!B2", E7="=Form!B3"),
        Job=[["Date", dt.datetime(2025, 3, 31, 14, 5)], ["Robust", False], ["Rotor mass", 1000 / 3]],
        Points=[["Point", "Importance", "Limit"], ["DX", 0.5, 50], ["NX", 1, 60]],
        Form=[["First", "11.82∠175"], ["Second", "22.46∠183"]],
        Diary=[["Monday", "rain\nand wind"]],
    )
    book["Job"]["H20"] = "=NOW()"
    book["Job"]["H21"] = "=Results!A1"
    book["Job"]["A9"] = "old remark"
    book["Job"]["A9"].font = Font(strike=True)
    book["Job"].merge_cells("A9:C9")
    book["Job"].row_dimensions[9].hidden = True
    book["Points"]["B2"].number_format = "0%"
    book["Points"]["C2"].number_format = '0" µm"'
    path = tmp_path_factory.mktemp("source") / "job.xlsx"
    book.save(path)
    return path


@pytest.fixture(scope="module")
def original(source):
    return archive_workbook(source, source.parent / "archive")


@pytest.fixture
def archived(original, tmp_path):
    return Path(shutil.copy(original, tmp_path))


def setting(sheet, address, **attributes):
    def change(book):
        for name, value in attributes.items():
            setattr(book[sheet][address], name, value)

    return change


HARMLESS = {
    "saved again": lambda book: None,
    "formatted": setting(
        "Points", "C3", font=Font(bold=True), fill=PatternFill("solid", "FFFF00"), number_format="0.0"
    ),
    "an own sheet added": lambda book: add_sheet(book, "Costs", [["Crane", 1200], ["Mass", "3 kg"]]),
    "an own sheet edited": setting("Diary", "B1", value="sun"),
    "an own sheet removed": lambda book: book.remove(book["Diary"]),
    "a cell beside a link's end": setting("Form", "D9", value="checked"),
    "a copy of Results": lambda book: book.copy_worksheet(book["Results"]),
}
EDITS = {
    "a reading": setting("Runs", "B8", value="10.19∠20.6"),
    "a cleared cell": setting("Points", "C3", value=None),
    "a new cell": setting("Runs", "B2", value="yes"),
    "a link's end": setting("Form", "B2", value="22.47∠183"),
    "a link's blank end": setting("Form", "B3", value="1∠2"),
    "a struck cell": setting("Points", "C3", font=Font(strike=True)),
    "a struck link's end": setting("Form", "B1", font=Font(strike=True)),
    "a unit in a format": setting("Points", "C3", number_format='0" mil"'),
    "a percent format": setting("Points", "B3", number_format="0%"),
    "a merge": lambda book: book["Runs"].merge_cells("C4:D4"),
    "a hidden run": lambda book: setattr(book["Runs"].column_dimensions["D"], "hidden", True),
    "a value over a formula": setting("Job", "H20", value="Mass unit: oz"),
    "a new Planes": lambda book: add_sheet(book, "Planes", [["Plane", "Max weight"], ["N", 2]]),
    "a removed Points": lambda book: book.remove(book["Points"]),
    "a new named range": lambda book: book.defined_names.add(DefinedName("rb_Runs", attr_text="Runs!$A$1:$D$7")),
    "a removed Coefficients": lambda book: book.remove(book["Coefficients"]),
    "an edited Results": setting("Results", "A1", value="Other results"),
}


def test_an_untouched_archive_is_intact_under_a_later_reader(archived, later_reader):
    assert verdict(archived)[1].endswith("UTC.")
    later_reader()
    status, reason = verdict(archived)
    assert (status, "This version answers otherwise" in reason) == (Status.INTACT, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", HARMLESS)
def test_what_is_no_input_may_change(archived, later_reader, name):
    modify(archived, HARMLESS[name])
    later_reader()
    assert verdict(archived)[0] is Status.INTACT


@pytest.mark.slow
@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_caught_under_a_later_reader(archived, later_reader, name):
    modify(archived, EDITS[name])
    later_reader()
    assert verdict(archived)[0] is not Status.INTACT


@pytest.mark.slow
@pytest.mark.parametrize("sheet", ["Planes", "Setup", "Diary"])
def test_a_sheet_that_has_become_an_input_is_caught(tmp_path, sheet):
    """With no Job sheet, settings are read from a sheet of any name."""
    path = archive_workbook(save(tmp_path / "job.xlsx", Diary=[["Monday"]]), tmp_path / "archive")
    rows = [["Plane", "Max weight"], ["N", 2]] if sheet == "Planes" else [["Mass unit", "oz"]]
    if sheet == "Diary":
        edit(path, sheet, A3="Mass unit", B3="oz")
    else:
        modify(path, lambda book: add_sheet(book, sheet, rows))
    assert verdict(path) == (Status.CHANGED, "the inputs have changed since the results were written.")


@pytest.mark.slow
def test_a_value_spelt_anew_is_intact_though_its_cell_has_changed(archived):
    edit(archived, "Form", B1="11,82/175")
    assert (changes(archived).inputs, verdict(archived)[0]) == (["Runs"], Status.INTACT)


@pytest.mark.slow
def test_a_remark_typed_between_solving_and_archiving_is_sealed_and_the_results_are_kept(archived, later_reader):
    edit(archived, "Runs", H20="typed after the last Solve")
    stored = archive_workbook(archived, archived.parent / "archive")
    assert FileBook(stored).grid("Results").cells == FileBook(archived).grid("Results").cells
    assert set(FileBook(stored).sheet_names()) - set(FileBook(archived).sheet_names()) == {SEAL_PAGE}
    later_reader()
    assert verdict(stored)[0] is Status.INTACT
    edit(stored, "Runs", B8="10.19∠20.6")
    assert verdict(stored)[0] is not Status.INTACT


@pytest.mark.slow
@pytest.mark.parametrize("name", ["release-1.0/weights-in-holes", "release-1.1/trim-from-the-box"])
@pytest.mark.parametrize("change", ["none", "a reading", "no Fitting"])
def test_an_old_archive_is_judged_as_its_release_read_it(name, change, later_reader, tmp_path):
    path = Path(shutil.copy(STORED / f"{name}.xlsx", tmp_path))
    if change == "a reading":
        row, column = max(spot for spot, value in FileBook(path).grid("Runs").cells.items() if "∠" in str(value))
        modify(path, lambda book: book["Runs"].cell(row, column, "9.87∠65"))
    elif change == "no Fitting":
        modify(path, lambda book: book.remove(book["Fitting"]))
    later_reader()
    assert (verdict(path)[0] is Status.INTACT) == (change == "none")


@pytest.mark.slow
def test_a_rotor_is_judged_by_its_cells_too(tmp_path, monkeypatch):
    path = archive_workbook(rotor_book(tmp_path).path, tmp_path / "archive")

    def refuse(book):
        raise InputError("A later reader has a doubt.")

    monkeypatch.setattr(rotor_actions, "read_rotor_book", refuse)
    assert verdict(path)[0] is Status.INTACT
    edit(path, "Shaft", B2=0.123)
    assert verdict(path)[0] is not Status.INTACT


def test_live_excel_and_the_file_give_one_seal(source, excel):
    assert solve_book(LiveBook(excel.open(source))).watch.seal == solve_book(FileBook(source)).watch.seal


@pytest.mark.slow
def test_what_live_excel_sealed_holds_in_the_saved_file(archived, excel, tmp_path):
    live = LiveBook(excel.open(archived))
    live.write(solve_book(live).pages)
    with live.saved_copy() as saved:
        assert changes(saved) == Changes()


@libreoffice
@pytest.mark.slow
def test_the_seal_holds_once_libreoffice_has_calculated_and_saved(archived, tmp_path):
    assert changes(convert(archived, "xlsx", tmp_path / "saved")) == Changes()


def test_the_digests_are_those_of_the_workbook_format(original):
    """Archives hold these, so no later version may compute others."""
    record = read_record(FileBook(original).grid("Results"))
    assert record.names == "4f53cda18c2baa0c"
    assert record.inputs == {"Runs": "084a424ceb37f56a", "Job": "36761bafb6f8249e", "Points": "5182918a0bb1fe0c"}
    assert record.others == {"Form": "0a471a421b2759e5", "Diary": "7a90cefd46f07696"}
