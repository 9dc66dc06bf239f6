"""What the Start menu and a workbook's right-click menu run. They have no console, so they end in a message box.

pythonw -m rotorbal.cli.desktop [WORKBOOK | --doctor]
"""

import ctypes
import io
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from rotorbal.cli import explained, main
from rotorbal.cli.solve import work_on
from rotorbal.errors import InputError
from rotorbal.excel.folders import own_folder
from rotorbal.excel.running import active_workbook, open_in_excel
from rotorbal.excel.session import boxed
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.rotor.actions import design_book, is_rotor_book

_INFORMATION, _WARNING, _IN_FRONT = 0x40, 0x30, 0x50000


def outcome(words: Sequence[str]) -> tuple[int, str]:
    """The exit status, and all that the command line would have printed, with any refusal first."""
    with redirect_stdout(io.StringIO()) as said, redirect_stderr(io.StringIO()) as refused:
        status = explained(lambda: _doctor() if words == ["--doctor"] else _solve(Path(words[0]) if words else None))
    return status, refused.getvalue() + said.getvalue()


def _solve(path: Path | None) -> int:
    shown = open_in_excel(path) if path else active_workbook()
    book = FileBook(path) if path and shown is None else LiveBook(shown, macros=False)
    try:
        return work_on(book, design_book if is_rotor_book(book) else solve_book)
    except InputError as error:
        if isinstance(book, LiveBook):
            book.show_fault(error)
        raise


def _doctor() -> int:
    report = own_folder() / "rotorbal doctor.txt"
    with redirect_stdout(io.StringIO()) as findings:
        status = main(["doctor", "--report", str(report)])
    print(*(line for line in findings.getvalue().splitlines() if not line.startswith("ok ")), sep="\n")
    return status


if __name__ == "__main__" and sys.platform == "win32":
    code, text = outcome(sys.argv[1:])
    ctypes.windll.user32.MessageBoxW(None, boxed(text), "rotorbal", _IN_FRONT | (_WARNING if code else _INFORMATION))
    raise SystemExit(code)
