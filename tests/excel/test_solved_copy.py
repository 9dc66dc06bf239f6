"""Solve to a copy: from the ribbon through the real bridge, and as it is offered when a write fails."""

import re
import sys
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path

import pytest
from pyopenvba.interpreter import VBAInt, VBAObject, method

from rotorbal.cli import desktop
from rotorbal.errors import FileError
from rotorbal.excel import buttons, solved_copy
from rotorbal.excel.setup.build import vba_modules
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job.actions import check_book
from tests.excel.office import Office
from tests.excel.setup.test_vba import AWKWARD_NAME, Control
from tests.excel.simulator import Com, SimulatedExcel
from tests.excel.test_buttons import small_rotor
from tests.workbook.job.books import RUNS, changed, save


class Shell(VBAObject):
    """Runs the statements of the bridge's command line here, and keeps their log."""

    @method
    def Run(self, command, style, wait):
        self.command = command
        calls = Com.calls
        with redirect_stderr(StringIO()) as self.log:
            exec(re.search(r"; (import rotorbal[^\"]*)\"", command)[1])
        assert Com.calls == calls
        return VBAInt(0)

    @method
    def LastLine(self):
        return self.log.getvalue().splitlines()[-1]


@pytest.fixture
def ribbon(addin, tmp_path, home):
    excel = SimulatedExcel(addin, real_bridge=True)
    (tmp_path / "temp").mkdir()
    source = vba_modules()["Bridge"].replace('Environ("TEMP") & "\\', f'"{tmp_path / "temp"}" & "/')
    source = re.sub(r"(?s)channel = FreeFile.*?Close #channel", 'LastError = CreateObject("Log").LastLine()', source)
    excel.excel.add_module(source.replace("Kill logFile", ""), name="Bridge")
    excel.shell = Shell()
    excel.excel.interpreter.host.create = lambda name: excel.shell
    return excel


@pytest.mark.slow
def test_the_workbook_as_it_stands_is_solved_into_a_new_file_that_is_opened(ribbon, tmp_path):
    path = save(tmp_path / AWKWARD_NAME, Runs=changed(RUNS, B7="not saved"))
    before = path.read_bytes()
    taken = path.with_stem(f"{path.stem} (solved)")
    taken.write_bytes(b"somebody's")
    book = ribbon.open(path)
    book.sheets["Runs"].range("B7").value = RUNS[6][1]

    ribbon.run("RotorbalSolveToCopy", Control())
    copy = path.with_stem(f"{path.stem} (solved 2)")
    assert ribbon.app.books.active.name == copy.name
    assert "Results is up to date" in check_book(FileBook(copy))
    assert str(copy) in ribbon.excel.dialogs[0][1]
    assert (path.read_bytes(), taken.read_bytes(), LiveBook(book).sheet_names()) == (before, b"somebody's", ["Runs"])
    assert re.fullmatch(r"[\w .,;:=()'\[\]\"-]+", ribbon.shell.command.removeprefix(f'"{sys.executable}"'), re.ASCII)
    assert list((tmp_path / "temp").iterdir()) == []

    ribbon.run("RotorbalSolveToCopy", Control())
    assert ribbon.app.books.active.name == f"{path.stem} (solved 3).xlsx"


def test_a_bad_cell_is_named_and_no_file_is_made(ribbon, tmp_path):
    ribbon.open(save(tmp_path / "job.xlsx", Runs=changed(RUNS, C7="22.46 /")))
    ribbon.run("RotorbalSolveToCopy", Control())
    assert ribbon.excel.dialogs[0][1].startswith("Runs!C7")
    assert [path.name for path in tmp_path.rglob("*.*")] == ["job.xlsx"]


@pytest.mark.parametrize(
    ("full_name", "name"),
    [("Book1", "Book1 (solved).xlsx"), ("https://site.example/Fan%202%2F3.xltx", "Fan 2_3 (solved).xlsx")],
)
def test_it_plans_and_a_workbook_with_no_folder_here_goes_to_documents(tmp_path, home, monkeypatch, full_name, name):
    monkeypatch.setattr(solved_copy, "own_folder", lambda: home)
    (saved := tmp_path / "saved.tmp").write_bytes(new.blank_job(planes=1, points=1))
    assert solved_copy.solve_to_copy(saved, full_name) == home / name
    assert FileBook(home / name).sheet_names()[-1] == "Next step"


def test_a_folder_that_cannot_be_written_is_passed_over(tmp_path, home, monkeypatch):
    monkeypatch.setattr(solved_copy, "own_folder", lambda: home)
    assert solved_copy.solve_to_copy(save(tmp_path / "saved.xlsx"), str(tmp_path / "gone" / "job.xlsx")).parent == home


def test_an_old_format_is_refused_under_the_users_name(tmp_path):
    (saved := tmp_path / "saved.tmp").write_bytes(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600))
    with pytest.raises(FileError, match=r"^form.xls is an old .xls workbook"):
        solved_copy.solve_to_copy(saved, str(tmp_path / "form.xls"))


@pytest.mark.slow
def test_a_rotor_is_designed(tmp_path):
    path = small_rotor(tmp_path)
    assert "Results" in FileBook(solved_copy.solve_to_copy(path, str(path))).sheet_names()


@pytest.mark.slow
@pytest.mark.parametrize("reply", ["yes", "no"])
@pytest.mark.parametrize("fault", ["all", "formats"])
def test_it_is_offered_when_writing_fails(office, tmp_path, monkeypatch, fault, reply):
    office.caller(save(tmp_path / "job.xlsx"))
    monkeypatch.setattr(Office, "reply", reply)
    if fault == "all":
        monkeypatch.setattr("rotorbal.sheets.live.pages.write_block", lambda sheet, values: 1 / 0)
    else:
        monkeypatch.delattr(Office, "run")
    buttons.solve()
    assert "Solve to a copy instead?" in office.alerts[0]
    copies = [Path(book.fullname) for book in office.opened[1:]]
    assert copies == list(tmp_path.glob("*(solved).xlsx"))
    assert ["Results is up to date" in check_book(FileBook(copy)) for copy in copies] == [True] * (reply == "yes")


def test_it_is_not_offered_for_a_bad_cell(office, tmp_path):
    office.caller(save(tmp_path / "job.xlsx", Runs=changed(RUNS, C7="22.46 /")))
    buttons.solve()
    assert "copy" not in office.alerts.pop()


def test_the_start_menu_names_it_when_writing_fails(excel, tmp_path, monkeypatch):
    book = excel.open(save(tmp_path / "job.xlsx"))
    book.api.Protect(Structure=True)
    monkeypatch.setattr(desktop, "active_workbook", lambda: book)
    status, text = desktop.outcome([])
    assert (status, "Solve to a copy" in text, book.app.status_bar) == (2, True, False)
