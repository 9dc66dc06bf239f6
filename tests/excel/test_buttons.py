"""Every button, through xw.Book.caller(), on a workbook that is open in LibreOffice."""

import shutil
import sys

import numpy as np
import openpyxl
import pytest
import xlwings as xw

from rotorbal.archive.verify import Status, verify_paths
from rotorbal.cli.solve import work_on
from rotorbal.excel import buttons, session
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.grid import parse_reference
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.writing.layout import SIGNATURE_SPOT
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job import actions
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.rotor.actions import design_book, is_rotor_book
from tests.excel.office import Office
from tests.excel.simulator import Com, windows_xlwings
from tests.workbook.job.books import RUNS, changed, edit, save

HOLES = [["Plane", "Holes"], ["D", 12]]


def example(folder, name):
    path = folder / f"{name}.xlsx"
    path.write_bytes(new.example(name))
    return path


def contents(book):
    """The signature is left out for its time."""
    return {s: {k: v for k, v in book.grid(s).cells.items() if k != SIGNATURE_SPOT} for s in book.sheet_names()}


def assert_same_as_the_file_back_end(office, book, path, action):
    file = FileBook(shutil.copy(path, path.with_name("by file.xlsx")))
    pages = action(file).pages
    file.write(pages)
    live = LiveBook(book)
    written = contents(live)
    assert list(written) == file.sheet_names()
    for sheet, cells in contents(file).items():
        # What formulas give, and what is stored for them, differ by rounding.
        formulas = file.grid(sheet).looks().formulas
        assert written[sheet] == {
            spot: pytest.approx(value, abs=1e-8) if spot in formulas else value for spot, value in cells.items()
        }
    assert {(n, f.lstrip("=").replace("'", "")) for n, f in live.defined_names()} == {
        (n, f.replace("'", "")) for n, f in file.defined_names()
    }
    for page in pages:
        assert len(book.impl.charts.get(page.name, [])) == len(page.charts)
    assert office.alerts == []
    assert (office.status_bar, office.screen_updating) == (False, True)


def selected(book):
    return book.impl.document.CurrentSelection.AbsoluteName.replace("$", "")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["magnetic-bearing-two-plane", "generator-grouped-trials", "gas-turbine"])
def test_solve(office, tmp_path, name):
    book = office.caller(path := example(tmp_path, name))
    buttons.solve()
    buttons.solve()
    assert_same_as_the_file_back_end(office, book, path, actions.solve_book)
    assert selected(book) == "'Next step'.A1"
    assert "rotorbal: Writing the results" in office.statuses
    title = book.sheets["Results"].range("A1").impl.cells
    assert (title.CharHeight, title.IsCellBackgroundTransparent) == (16, True)


@pytest.mark.slow
def test_coefficients(office, tmp_path):
    book = office.caller(path := example(tmp_path, "magnetic-bearing-two-plane"))
    buttons.coefficients()
    assert_same_as_the_file_back_end(office, book, path, actions.coefficients_book)


@pytest.mark.slow
def test_fit_to_holes(office, tmp_path):
    book = office.caller(path := save(tmp_path / "job.xlsx", Planes=HOLES))
    buttons.fit_to_holes()
    assert_same_as_the_file_back_end(office, book, path, actions.solve_book)
    assert selected(book) == "Fitting.A1"


def small_rotor(folder):
    sheets = {
        "Rotor": [["Density", 7800], ["Young's modulus", 2e11], ["Internal damping", 2e-4], ["Top speed", 1000]],
        "Shaft": [["Element", "Length", "Outer diameter"], *([n, 0.25, 0.03] for n in range(1, 5))],
        "Bearings": [["Node", "kyy", "dyy"], [1, 1e7, 500], [5, 1e7, 500]],
        "Discs": [["Disc", "Node", "Diameter", "Thickness", "Movable"], ["Fan", 3, 0.3, 0.03, "yes"]],
        "Unbalance": [["Node", "Unbalance"], [3, 1e-4]],
    }
    made = openpyxl.load_workbook(path := save(folder / "rotor.xlsx", **sheets))
    del made["Runs"]
    made.save(path)
    return path


@pytest.mark.slow
def test_design_disc(office, tmp_path):
    book = office.caller(path := small_rotor(tmp_path))
    buttons.design_disc()
    assert_same_as_the_file_back_end(office, book, path, design_book)
    buttons.check_inputs()
    assert "rotor model is complete" in office.alerts.pop()
    buttons.solve()
    assert "Press Design disc" in office.alerts.pop()


@pytest.mark.parametrize(
    ("press", "words"),
    [
        (buttons.fit_to_holes, "No plane in use has holes"),
        (buttons.design_disc, "not a rotor model"),
        (buttons.add_fitted_run, "Solve"),
    ],
)
def test_a_button_that_does_not_apply_says_so_and_changes_nothing(office, tmp_path, press, words):
    book = office.caller(path := save(tmp_path / "job.xlsx"))
    press()
    assert words in office.alerts.pop()
    assert contents(LiveBook(book)) == contents(FileBook(path))


@pytest.mark.slow
def test_check_inputs_sees_unsaved_edits_and_stale_results(office, tmp_path):
    book = office.caller(save(tmp_path / "job.xlsx"))
    buttons.solve()
    buttons.check_inputs()
    assert "Results is up to date" in office.alerts.pop()
    book.sheets["Runs"].range("B7").value = "12@175"
    buttons.check_inputs()
    assert "Results is stale" in office.alerts.pop()


@pytest.mark.parametrize("press", [buttons.solve, buttons.check_inputs, buttons.coefficients])
def test_a_bad_cell_is_selected_and_explained(office, tmp_path, press):
    book = office.caller(save(tmp_path / "job.xlsx", Runs=changed(RUNS, C7="22.46 @", D8="=NA()")))
    press()
    (alert,) = office.alerts
    assert "Runs!C7" in alert
    assert "Runs!D8: the cell shows #N/A" in alert
    assert selected(book) == "Runs.C7"
    assert LiveBook(book).sheet_names() == ["Runs"]


def named_column(book, name):
    sheet, area = parse_reference(dict(book.defined_names())[name])
    return [book.grid(sheet).cells[row, area.left] for row in range(area.top, area.bottom + 1)]


@pytest.mark.slow
@pytest.mark.parametrize("way", ["button", "command line"])
def test_manual_calculation_is_brought_up_to_date_before_the_inputs_are_read(office, tmp_path, way):
    """Writing the results calculates too, so the input ends up right in any case. Only the answer can tell."""
    book = office.caller(save(tmp_path / "job.xlsx", Runs=changed(RUNS, B7='=Other!A1&"@175"'), Other=[[5]]))
    book.impl.document.enableAutomaticCalculation(False)
    office.calculation = "manual"
    book.sheets["Other"].range("A1").value = 7
    live = LiveBook(book)
    assert live.grid("Runs").cells[7, 2] == "5@175"

    if way == "button":
        buttons.solve()
    else:
        work_on(live, actions.solve_book)

    initial = np.array([Vector.polar(7, 175), Vector.polar(10.18, 20.6)])
    with_d = np.array([Vector.polar(22.46, 183), Vector.polar(16.76, 17.9)])
    with_both = np.array([Vector.polar(7.359, 127), Vector.polar(2.686, 271)])
    trial_weights = np.array([Vector.polar(10, 100), Vector.polar(10, 120)])
    influence = np.column_stack([with_d - initial, with_both - with_d]) / trial_weights
    expected = np.linalg.solve(influence, -initial)
    solved = LiveBook(book)
    assert named_column(solved, "rb_Total_Amplitude") == pytest.approx(np.abs(expected))
    assert named_column(solved, "rb_Total_Angle") == pytest.approx(np.angle(expected, deg=True) % 360)
    assert office.calculation == "manual"


@pytest.mark.parametrize("with_add_in", [True, False])
def test_a_protected_sheet_gets_a_clear_message(office, tmp_path, monkeypatch, with_add_in):
    book = office.caller(save(tmp_path / "job.xlsx"))
    book.sheets["Runs"].impl.sheet.protect("")
    if not with_add_in:
        monkeypatch.delattr(Office, "run")
    buttons.add_run()
    assert "Unprotect Sheet" in office.alerts.pop()
    assert (office.status_bar, office.screen_updating) == (False, True)


def test_an_unforeseen_failure_restores_excel_and_shows_no_traceback(office, tmp_path, monkeypatch):
    office.caller(save(tmp_path / "job.xlsx"))
    monkeypatch.setattr(LiveBook, "write", lambda *arguments: 1 / 0)
    monkeypatch.setattr(session.tempfile, "gettempdir", lambda: tmp_path)
    buttons.solve()
    assert "division by zero" in office.alerts[0]
    assert "Traceback" not in office.alerts[0]
    assert "Traceback" in (tmp_path / "rotorbal-error.log").read_text()
    assert (office.status_bar, office.screen_updating) == (False, True)


def test_failed_decoration_is_reported_beside_a_complete_answer(office, tmp_path, monkeypatch):
    book = office.caller(save(tmp_path / "job.xlsx"))
    monkeypatch.delattr(Office, "run")
    buttons.solve()
    assert "The values are complete" in office.alerts.pop()
    assert "Results is up to date" in actions.check_book(LiveBook(book))


@pytest.mark.slow
def test_add_run_then_the_fitted_weights_then_a_trim(office, tmp_path):
    book = office.caller(save(tmp_path / "job.xlsx", Planes=HOLES))
    buttons.add_run()
    assert (book.sheets["Runs"].range("E1").value, selected(book)) == ("Run 3", "Runs.E4")
    buttons.solve()
    predicted = actions.solve_book(LiveBook(book)).result.fit.residual
    buttons.add_fitted_run()
    assert selected(book) == "Runs.E7"
    assert max(map(abs, predicted.values())) < 1e-6
    trim = actions.solve_book(LiveBook(book)).result.correction
    assert max(map(abs, trim.values())) < 0.1
    assert office.alerts == []


def test_add_run_leaves_a_formula_that_shows_nothing(office, tmp_path):
    book = office.caller(save(tmp_path / "job.xlsx", Runs=changed(RUNS, E1='=""')))
    buttons.add_run()
    assert "Runs!E1" in office.alerts.pop()
    assert book.sheets["Runs"].range("E1").formula == '=""'


@pytest.mark.slow
def test_new_workbooks_open_and_never_replace_one_another(office, tmp_path, home):
    office.caller(save(tmp_path / "job.xlsx"))
    buttons.new_job()
    buttons.new_job()
    buttons.new_rotor()
    buttons.example("gas-turbine")
    buttons.show_help()
    office.foremost = None
    buttons.show_help()
    assert office.foremost.endswith("help.xlsx")
    assert office.alerts == []
    _, first, second, rotor, sample, guide = (LiveBook(xw.Book(impl=impl)) for impl in office.opened)
    assert "Runs" in first.sheet_names() == second.sheet_names()
    assert is_rotor_book(rotor)
    assert read_job_book(sample).job == read_job_book(FileBook(example(tmp_path, "gas-turbine"))).job
    assert "Fit to holes" in guide.grid("Buttons").cells.values()
    assert "RB_SOLVE" in guide.grid("Functions").cells.values()
    assert len(list((home / "Documents" / "rotorbal").glob("*.xlsx"))) == 5


@pytest.mark.slow
def test_archive_stores_unsaved_edits_and_the_next_job_starts_from_it(office, tmp_path, home):
    edit(path := save(tmp_path / "job.xlsx", Job=[["Machine", "old name"]]), "Runs", C2="no")
    before, book = path.read_bytes(), office.caller(path)
    book.sheets["Job"].range("B1").value = "Fan 2"
    buttons.archive(str(tmp_path / "archive"))
    (stored,) = (tmp_path / "archive").iterdir()
    assert stored.name.startswith("Fan-2_")
    assert office.alerts.pop() == f"Archived as {stored}"
    assert verify_paths([stored])[0].status is Status.INTACT
    assert path.read_bytes() == before

    buttons.new_job_from_history(str(stored.parent), "fan 2")
    following = xw.Book(impl=office.opened[-1])
    following.sheets["Runs"].range("B11").value = [[RUNS[6][1]], [RUNS[7][1]]]
    found, expected = (actions.solve_book(each).result.correction for each in (LiveBook(following), FileBook(path)))
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_the_caller_is_found_from_the_bridges_command_line(excel, tmp_path, monkeypatch):
    name = "a=b 転子.xlsx"
    book = excel.open(save(tmp_path / name))
    excel.open(save(tmp_path / "opened later.xlsx"))
    monkeypatch.setattr(windows_xlwings()[0], "get_xl_app_from_hwnd", lambda window: Com(excel.excel.application))
    monkeypatch.setattr(sys, "argv", ["-c", f"--wb={name.encode('utf-16-be').hex()}", "--from_xl=1", "--hwnd=4242"])
    monkeypatch.setattr(xw.Book, "_mock_caller", None, raising=False)
    buttons.solve()
    assert "Results is up to date" in actions.check_book(LiveBook(book))
    assert len(book.sheets["Results"].charts) == 2
