"""What a solved workbook shows on the screen, from both back ends."""

import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest

from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.writing.page import Role
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_or_plan
from rotorbal.workbook.rotor.actions import design_book
from tests.excel.test_buttons import example, small_rotor
from tests.workbook.job.books import save

STORED = Path(__file__).parents[1] / "stored"


def assert_only_the_workings_are_hidden(path, pages):
    book = openpyxl.load_workbook(path)
    assert any(cell.role is Role.DATA for page in pages for cell in page.cells.values())
    for page in pages:
        if page.name not in book:
            continue
        spans = [each for each in book[page.name].column_dimensions.values() if each.hidden]
        hidden = {column for each in spans for column in range(each.min, each.max + 1)}
        wrong = [spot for spot, cell in page.cells.items() if (spot[1] in hidden) != (cell.role is Role.DATA)]
        assert wrong == [], page.name


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["job", "rotor"])
def test_in_a_file(tmp_path, kind):
    path, work = example(tmp_path, "gas-turbine"), solve_or_plan
    if kind == "rotor":
        path, work = small_rotor(tmp_path), design_book
    book = FileBook(path)
    book.write(pages := work(book).pages)
    assert_only_the_workings_are_hidden(path, pages)
    assert max(len(cell.formula) for page in pages for cell in page.cells.values()) < 255  # as a Mac needs
    with zipfile.ZipFile(path) as package:
        charts = [package.read(name) for name in package.namelist() if name.startswith("xl/charts/chart")]
    assert {b'<c:plotVisOnly val="0"/>' in chart for chart in charts} == {True}


@pytest.mark.slow
def test_in_excel_over_sheets_whose_hidden_columns_were_others(excel, tmp_path):
    book = excel.open(save(tmp_path / "job.xlsx"))
    live = LiveBook(book)
    pages = solve_or_plan(live).pages
    live.write(pages)
    book.sheets["Results"].range("C1:K1").column_width = 0
    book.sheets["Results"].range("L1:P1").column_width = 9
    book.sheets["Runs"].impl.activate()
    book.sheets["Next step"].visible = False
    live.write(pages)
    assert (live.lapses, book.sheets.active.name) == ({}, "Next step")
    with live.saved_copy() as copy:
        assert_only_the_workings_are_hidden(copy, pages)
    charts = book.sheets["Results"].api.ChartObjects().target.items
    assert {frame["Chart.PlotVisibleOnly"] for frame in charts} == {False}


@pytest.mark.slow
@pytest.mark.parametrize("in_excel", [True, False])
def test_over_the_sheets_of_release_1_1(excel, tmp_path, in_excel):
    path = shutil.copy(STORED / "release-1.1" / "set-and-least-weight.xlsx", tmp_path / "job.xlsx")
    assert (3, 1) in FileBook(path).grid("Results").looks().formulas
    book = LiveBook(excel.open(path), macros=False) if in_excel else FileBook(path)
    book.write(pages := solve_or_plan(book).pages)
    if in_excel:
        with book.saved_copy() as copy:
            shutil.copy(copy, path)
    assert_only_the_workings_are_hidden(path, pages)
    looks = FileBook(path).grid("Results").looks()
    assert [spot for spot in looks.formulas if spot[1] not in looks.hidden_columns] == [(3, 10)]
    assert [area for area in looks.merged if area.top == 3] == []
