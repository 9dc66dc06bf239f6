"""What the Start menu and a workbook's right-click menu run. They have no console, so they end in a message box.

pythonw -m rotorbal.cli.desktop [WORKBOOK | --doctor]
"""

import ctypes
import io
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from rotorbal.cli import explained, main
from rotorbal.cli.solve import work_on
from rotorbal.errors import FileError, InputError, Progress
from rotorbal.excel.folders import own_folder
from rotorbal.excel.message_box import boxed
from rotorbal.excel.running import active_workbook, open_in_excel
from rotorbal.sheets.book import Book
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_or_plan
from rotorbal.workbook.outcome import Outcome
from rotorbal.workbook.rotor.actions import design_book, is_rotor_book

_WAY_OUT = (
    "Or press Solve to a copy on the Balancing tab. Or save and close the workbook, right-click its file, and choose "
    "Solve with rotorbal."
)
# The flags of Windows' MessageBox.
_INFORMATION = 0x40
_WARNING = 0x30
_IN_FRONT = 0x50000


def outcome(words: Sequence[str]) -> tuple[int, str]:
    """The exit status, and all that the command line would have printed, with any refusal first."""
    with redirect_stdout(io.StringIO()) as said, redirect_stderr(io.StringIO()) as refused:
        status = explained(lambda: _run(words))
    return status, refused.getvalue() + said.getvalue()


def _run(words: Sequence[str]) -> int:
    if words == ["--doctor"]:
        return _doctor()
    return _solve(_open(words))


def _open(words: Sequence[str]) -> FileBook | LiveBook:
    """The workbook that is named, in Excel if it is open there. If none is named, the one in front in Excel."""
    if not words:
        return LiveBook(active_workbook(), macros=False)
    path = Path(words[0])
    open_book = open_in_excel(path)
    if open_book is None:
        return FileBook(path)
    return LiveBook(open_book, macros=False)


def _solve(book: FileBook | LiveBook) -> int:
    work: Callable[[Book, Progress], Outcome] = solve_or_plan
    if is_rotor_book(book):
        work = design_book
    if isinstance(book, FileBook):
        return work_on(book, work)
    status = book.status_bar()
    try:
        return work_on(book, lambda live, _: work(live, status.progress))
    except InputError as error:
        book.show_fault(error)
        raise
    except FileError as error:
        raise FileError(f"{error}\n{_WAY_OUT}") from error
    finally:
        status.clear()


def _doctor() -> int:
    """Save doctor's full report, and print only what is not in order."""
    report = own_folder() / "rotorbal doctor.txt"
    with redirect_stdout(io.StringIO()) as findings:
        status = main(["doctor", "--report", str(report)])
    print(*(line for line in findings.getvalue().splitlines() if not line.startswith("ok ")), sep="\n")
    return status


if __name__ == "__main__" and sys.platform == "win32":
    code, text = outcome(sys.argv[1:])
    icon = _WARNING if code else _INFORMATION
    ctypes.windll.user32.MessageBoxW(None, boxed(text), "rotorbal", _IN_FRONT | icon)
    raise SystemExit(code)
