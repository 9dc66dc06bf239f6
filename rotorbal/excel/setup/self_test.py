"""Doctor's test of the installed add-in in real Excel, on a sample job in an Excel of its own."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from rotorbal.errors import RotorbalError
from rotorbal.excel.functions import FUNCTIONS
from rotorbal.excel.functions.registry import WorksheetFunction
from rotorbal.excel.link import xlwings
from rotorbal.excel.reference import formula
from rotorbal.excel.setup.findings import CLEAR_CACHE, Finding, attempt, untried, way_round
from rotorbal.excel.setup.install import addin_path, system
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.live.macros import ADDIN_FILE, Macros
from rotorbal.sheets.live.script import Script, result_of
from rotorbal.sheets.writing.stale import shows_notice
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import check_book, solve_book
from rotorbal.workbook.job.add_run import fitted_run
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.new import example

_SAMPLE = "gas-turbine"
_TIMEOUT_SECONDS = 120
_REPORT = "Report this with the text above. Meanwhile, rotorbal solve works on the saved workbook."
_BY_HAND = "start Excel, choose an example on the Balancing tab, and press Solve."
_NOT_REGISTERED = (-2147221005, -2147221164)
_ALLOW = "Allow macros in add-ins in Excel's Trust Center, or ask whoever manages this computer."


def try_in_excel() -> Iterator[Finding]:
    """Start an Excel, try each step in it, and quit it."""
    try:
        app = xlwings().App(visible=True)
    except Exception as error:
        yield Finding(False, f"Excel does not start: {error}", _cure_for_start(error))
        yield untried("the buttons and the worksheet functions")
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            yield from _steps(app, Path(folder, "rotorbal self-test.xlsx"))
        finally:
            with suppress(Exception):
                app.quit()
    unseen = "the ribbon"
    if system() == "Windows":
        # An Excel that a program starts there loads no add-ins by itself, and allows every macro.
        unseen = (
            "whether Excel loads the add-in as it starts, whether its Trust Center allows the macros, and the ribbon"
        )
    yield untried(f"{unseen}. To try: {_BY_HAND}")


def _cure_for_start(error: Exception) -> str:
    if "gen_py" in str(error):
        return CLEAR_CACHE
    if system() == "macOS" or getattr(error, "hresult", 0) in _NOT_REGISTERED:
        return "Install desktop Excel, and open it once by hand."
    return "Open Excel by hand, answer any question that it asks, and close it. If that does not help, report this."


def _steps(app: Any, sample: Path) -> Iterator[Finding]:
    sample.write_bytes(example(_SAMPLE))
    opened: list[Any] = []
    yield attempt("Excel opens a sample job", lambda: opened.append(app.books.open(sample)), _REPORT)
    if not opened:
        return
    book = opened[0]
    if system() == "Windows":
        cure = "Add the add-in under File > Options > Add-ins > Go > Browse."
        yield attempt("the add-in is in the folder that Excel starts from", partial(_in_startup, app), cure)
    cure = f"{_ALLOW} {way_round()}"
    loaded = attempt("the add-in opens, and its macros run when a program calls them", partial(_load, book), cure)
    yield loaded
    if not loaded.ok:
        yield untried("the buttons and the worksheet functions")
        return
    yield attempt("the job reads as it does from the file", partial(_read, book, sample), _REPORT)
    cure = f"Report this with the text above. {way_round()}"
    yield attempt("the macro of the Solve button starts Python and writes Results", partial(_press_solve, book), cure)
    yield attempt("Results are written again, with formats and charts", partial(_rewrite, book), _REPORT)
    yield attempt("its formulas find Results up to date", partial(_notice, book, False), _REPORT)
    yield attempt("a run is added with the fitted weights", partial(_add_run, book), _REPORT)
    yield attempt("Results then says that it is out of date", partial(_notice, book, True), _REPORT)
    yield attempt("a copy is saved for the archive", partial(_copy, book), _REPORT)
    if system() == "Windows":
        yield from _worksheet_functions(book)


def _worksheet_functions(book: Any) -> Iterator[Finding]:
    for function in FUNCTIONS:
        finding = attempt(f"{function.declaration.name} calculates", partial(_calculate, book, function), _REPORT)
        yield finding
        if not finding.ok:  # each of the others could take a minute to fail in the same way
            yield untried("the other worksheet functions")
            return


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise RotorbalError(otherwise)


def _in_startup(app: Any) -> None:
    _require(Path(app.startup_path) == addin_path().parent, f"Excel starts from {app.startup_path}")


def _load(book: Any) -> None:
    if system() == "Windows":
        book.app.books.open(addin_path())
        book.impl.activate()
    script = Script()
    result_of(script.book.ProtectStructure)
    Macros(book).run("CarryOut", script.text())


def _read(book: Any, sample: Path) -> None:
    live_job = read_job_book(LiveBook(book)).job
    file_job = read_job_book(FileBook(sample)).job
    _require(live_job == file_job, "it differs")


def _press_solve(book: Any) -> None:
    book.app.macro(f"{ADDIN_FILE}!RotorbalSelfTest")()
    # On a Mac the macro returns at once. The button is done when it has cleared the status bar.
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    while str(book.app.status_bar).startswith("rotorbal") and time.monotonic() < deadline:
        time.sleep(0.5)
    _require("is up to date" in check_book(LiveBook(book)), "there are no results, or they are incomplete")


def _rewrite(book: Any) -> None:
    live = LiveBook(book)
    pages = solve_book(live).pages
    live.write(pages)
    _require(not live.lapses, "; ".join(f"{what}: {why}" for what, why in live.lapses.items()))
    _require(len(book.sheets["Results"].charts) == len(pages[0].charts), "the number of charts is wrong")


def _notice(book: Any, wanted: bool) -> None:
    book.app.calculate()
    _require(shows_notice(LiveBook(book).grid("Results")) == wanted, "the notice says otherwise")


def _add_run(book: Any) -> None:
    live = LiveBook(book)
    live.enter(fitted_run(live))
    _require(read_job_book(live).job.runs[-1].weights, "it has no weights")


def _copy(book: Any) -> None:
    live = LiveBook(book)
    with live.saved_copy() as copy:
        _require(read_job_book(FileBook(copy)).job == read_job_book(live).job, "it differs")


def _calculate(book: Any, function: WorksheetFunction) -> None:
    """Compare the first cell of the function's own example, in Excel and in Python."""
    sheet = book.sheets["Job"]
    expected = function(*function.declaration.example)[0][0]
    sheet.range("H1").formula = f"=INDEX({formula(function.declaration, ',')[1:]},1,1)"
    sheet.range("H2").formula = "=RB_WHY(H1)"
    book.app.calculate()
    found, reason = sheet.range("H1:H2").value
    _require(found == expected, reason or f"it gave {found}, not {expected}")
