"""The add-in's own command lines, xlwings' real library, and real COM between processes."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from rotorbal.archive.store import archive_workbook
from rotorbal.archive.verify import Status, verify_paths
from rotorbal.excel.functions import FUNCTIONS
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import check_book
from tests.excel.setup.test_vba import VALUE_ERROR, Control, example_ranges
from tests.excel.simulator import Com
from tests.excel.test_buttons import small_rotor
from tests.windows.served import Windows32, held, served_excel
from tests.workbook.job.books import RUNS, changed, save

# One at a time, since a program that looks for Excel finds every test's.
pytestmark = [
    pytest.mark.xdist_group("excel"),
    pytest.mark.skipif("ROTORBAL_TYPE_LIBRARY" not in os.environ, reason="run bash .ci/run windows"),
]

NAME = "Müller & Söhne=1 Турбина.xlsx"
HOLES = [["Plane", "Holes"], ["D", 12]]
ROTORBAL = [sys.executable, "-m", "rotorbal"]
DESKTOP = [str(Path(sys.executable).with_name("pythonw.exe")), "-m", "rotorbal.cli.desktop"]


@pytest.fixture
def excel(addin):
    with served_excel(addin) as excel:
        yield excel


def use_python(excel, python):
    Com(excel.excel.application).ThisWorkbook.Worksheets("rotorbal.conf").Range("B1").Value = str(python)


def copy_of_python(folder, with_libraries):
    home = Path(sys.executable).parent
    shutil.copytree(home, folder, ignore=shutil.ignore_patterns("Lib"))
    if with_libraries:
        (packages := folder / "Lib" / "site-packages").mkdir(parents=True)
        (packages / "rest.pth").write_text(f"import site; site.addsitedir({str(home / 'Lib' / 'site-packages')!r})")
    return folder / "python.exe"


def assert_solved_and_formatted(book):
    assert "Results is up to date" in check_book(LiveBook(book))
    results = book.sheets["Results"]
    assert (results.range("A1").api.Font.Size, len(results.charts)) == (16, 2)


def test_every_function_from_a_python_whose_path_is_outside_the_code_page(excel, tmp_path, monkeypatch):
    use_python(excel, copy_of_python(tmp_path / "Иван 転", with_libraries=True))
    for variable in ("TEMP", "TMP"):
        monkeypatch.setenv(variable, str(tmp_path / "Иван 転"))
    sheet, before = excel.open(save(tmp_path / "job.xlsx")).sheets.add("Arguments"), os.getcwd()
    for function in FUNCTIONS:
        found = excel.run(function.declaration.name, *example_ranges(sheet, function))
        rows = [list(row) for row in found] if isinstance(found, tuple) else [[found]]
        assert rows == function(*function.declaration.example), excel.windows.failure
    sheet.range("Z1").value, sheet.range("Z2").formula = "4:30", "=NA()"
    assert excel.run("RB_VECTOR", 10.0, sheet.api.Range("Z1").target) == "10∠135°"
    assert excel.run("RB_VECTOR", 10.0, sheet.api.Range("Z2").target) == VALUE_ERROR
    assert os.getcwd() == before


def test_a_python_that_cannot_start_fails_at_once_and_says_why(excel, tmp_path):
    use_python(excel, copy_of_python(tmp_path / "bare", with_libraries=False))
    excel.open(save(tmp_path / "job.xlsx"))
    assert excel.run("RB_AMP", "3<4") == VALUE_ERROR
    # Behind cmd /K, the library would not notice and would wait for two minutes.
    assert "process exited" in excel.windows.failure
    excel.run("RotorbalSolve", Control())
    assert "No module named 'rotorbal'" in excel.excel.dialogs[0][1]


def press(excel, action, *answers):
    """A button that first asks with a dialog, which the simulator lacks."""
    texts = (f"bytes.fromhex('{str(each).encode('utf-16-be').hex()}').decode('utf-16-be')" for each in answers)
    excel.excel.add_module("Sub Press(words)\nLaunchPermitted = True\nRunPython words\nEnd Sub", name="Pressing")
    excel.run("Press", f"import rotorbal.excel.buttons as b; b.{action}({', '.join(texts)})")


def test_the_buttons_that_open_a_workbook(excel, tmp_path):
    excel.open(job := save(tmp_path / NAME, Job=[["Machine", "Fan 2"]]))
    archive_workbook(job, tmp_path / "archive")
    press(excel, "new_job_from_history", tmp_path / "archive", "Fan 2")
    assert "Type the initial run" in excel.windows.boxes.pop()
    for button in ("Help", "NewJob", "NewRotor", "Example", "Help"):
        excel.run(f"Rotorbal{button}", Control())
    assert (excel.excel.dialogs, excel.windows.boxes) == ([], [])
    assert [book.name[:3] for book in excel.app.books][2:] == ["Job", "rot", "Job", "Rot", "gas"]
    assert excel.app.books.active.name.endswith("help.xlsx")


def test_the_buttons_that_work_on_a_job(excel, tmp_path):
    book = excel.open(save(tmp_path / NAME, Planes=HOLES))
    for button in ("Coefficients", "Solve", "FitToHoles"):
        excel.run(f"Rotorbal{button}", Control())
    assert (excel.excel.dialogs, excel.windows.boxes) == ([], [])
    assert_solved_and_formatted(book)
    excel.run("RotorbalCheckInputs", Control())
    assert "Results is up to date" in excel.windows.boxes.pop()
    excel.run("RotorbalDesignDisc", Control())
    assert "not a rotor model" in excel.windows.boxes.pop()
    press(excel, "archive", tmp_path / "archive")
    assert [verdict.status for verdict in verify_paths([tmp_path / "archive"])] == [Status.INTACT]
    excel.run("RotorbalAddFittedRun", Control())
    assert "∠" in book.sheets["Runs"].range("E4").value
    excel.run("RotorbalAddRun", Control())
    assert excel.excel.dialogs == []


def test_the_command_line_of_release_1_0s_add_in_gets_formatted_pages(excel, tmp_path):
    book = excel.open(save(tmp_path / NAME))
    del excel.excel.interpreter.modules["scripts"]
    start = (
        'import xlwings.utils;xlwings.utils.prepare_sys_path("false"); import rotorbal.excel.buttons as b; b.solve()'
    )
    launch = [
        f"--wb={NAME.encode('utf-16-be').hex()}",
        "--from_xl=1",
        "--app=Excel",
        f"--hwnd={book.api.Application.Hwnd}",
    ]
    done = excel.windows.run([sys.executable, "-P", "-B", "-c", start, *launch])
    assert (done.returncode, done.stdout, excel.windows.boxes) == (0, "", [])
    assert_solved_and_formatted(book)


def test_solve_works_on_the_open_workbook_with_no_macros(excel, tmp_path):
    book = excel.open(path := save(tmp_path / NAME, Runs=changed(RUNS, B7="not saved")))
    book.sheets["Runs"].range("B7").value = RUNS[6][1]
    excel.excel.interpreter.run = lambda macro, arguments: pytest.fail(f"{macro} was called")
    before = path.read_bytes()
    with held(path):
        copied = excel.windows.run([*ROTORBAL, "solve", str(path), "-o", str(tmp_path / "copy.xlsx")])
        assert (copied.returncode, LiveBook(book).sheet_names()) == (0, ["Runs"]), copied.stdout
        done = excel.windows.run([*ROTORBAL, "solve", str(path)])
    assert (done.returncode, done.stdout.endswith(f"{NAME}, which is open in Excel. Save it there.\n")) == (0, True), (
        done.stdout
    )
    assert_solved_and_formatted(book)
    assert path.read_bytes() == before
    assert "Results is up to date" in check_book(FileBook(tmp_path / "copy.xlsx"))


def test_another_workbook_of_the_same_name_is_left_alone(excel, tmp_path):
    (tmp_path / "other").mkdir()
    book = excel.open(save(tmp_path / "other" / "job.xlsx"))
    with held(path := save(tmp_path / "job.xlsx")):
        done = excel.windows.run([*ROTORBAL, "solve", str(path)])
    assert (done.returncode, "The answer was not saved" in done.stdout) == (2, True)
    assert LiveBook(book).sheet_names() == ["Runs"]


def test_the_start_menu_takes_the_active_workbook_and_shows_a_bad_cell(excel, tmp_path):
    book = excel.open(save(tmp_path / "job.xlsx", Runs=changed(RUNS, C7="22.46 /")))
    assert excel.windows.run(DESKTOP).returncode == 2
    assert (excel.windows.boxes.pop().startswith("Runs!C7"), book.app.selection.address) == (True, "$C$7")


def test_the_start_menu_designs_a_rotor_that_is_open(excel, tmp_path):
    book = excel.open(small_rotor(tmp_path))
    assert excel.windows.run(DESKTOP).returncode == 0, excel.windows.boxes
    assert excel.windows.boxes.pop().endswith("which is open in Excel. Save it there.")
    assert len(book.sheets["Results"].charts) > 0


def test_the_start_menu_says_so_when_there_is_no_excel():
    assert (windows := Windows32()).run(DESKTOP).returncode == 2
    assert "Open a job workbook in Excel first" in windows.boxes.pop()


def test_solve_to_a_copy(excel, tmp_path):
    book = excel.open(path := save(tmp_path / NAME, Planes=HOLES))
    with held(path):
        excel.run("RotorbalSolveToCopy", Control())
    copy = path.with_stem(f"{path.stem} (solved)")
    assert str(copy) in excel.excel.dialogs[0][1]
    assert (excel.app.books.active.name, LiveBook(book).sheet_names()) == (copy.name, ["Runs", "Planes"])
    assert "Results is up to date" in check_book(FileBook(copy))
