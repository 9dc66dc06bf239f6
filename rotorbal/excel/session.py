"""One press of a button: finding the workbook, showing progress, and telling the user how it went."""

import functools
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

from rotorbal.errors import InputError, RotorbalError
from rotorbal.excel.link import xlwings
from rotorbal.messages.english import counted
from rotorbal.sheets.live.book import LiveBook

P = ParamSpec("P")

_MOST_LINES = 12
_LONGEST_LINE = 400
_SECONDS_BETWEEN_REPORTS = 0.25


class Session:
    """What a button works with. It sets `message` and `place` for what the user should see at the end."""

    def __init__(self, caller: Any) -> None:
        self.app = caller.app
        self.book = LiveBook(caller)
        self.message = ""
        self.place: tuple[str, str] | None = None
        """A sheet and a cell."""
        self._last_work = ""
        self._last_report_time = 0.0

    def progress(self, work: str, fraction: float) -> None:
        """Show progress in the status bar. Each report crosses to Excel, so they are throttled."""
        now = time.monotonic()
        if work == self._last_work and now - self._last_report_time <= _SECONDS_BETWEEN_REPORTS:
            return
        self._last_work = work
        self._last_report_time = now
        status = f"rotorbal: {work}"
        if fraction:
            status += f", {fraction:.0%}"
        self._set_status(status)

    def finish(self, failed: bool) -> None:
        """Give the status bar back to Excel, go to `place`, and show `message` with any lapses."""
        self._set_status(False)
        if self.place:
            self.book.show(*self.place)
        paragraphs = [boxed(text) for text in (self.message, *self.book.lapse_lines())]
        text = "\n".join(filter(None, paragraphs))
        if text:
            self._tell(text, failed)

    def _tell(self, text: str, failed: bool) -> None:
        try:
            self.app.alert(text, "rotorbal", mode="critical" if failed else "info")
        except Exception:
            # A Mac's bridge shows the last line of this.
            print(" ".join(text.split()), file=sys.stderr)

    def _set_status(self, text: str | bool) -> None:
        # Excel refuses this while it is busy, and no answer should be lost for that.
        with suppress(Exception):
            self.app.status_bar = text


def boxed(message: str) -> str:
    """As much as a message box can hold. The last line stays, since it often says what was written where."""
    lines = message.splitlines()
    if len(lines) > _MOST_LINES + 2:
        lines[_MOST_LINES:-1] = [f"... and {counted(len(lines) - _MOST_LINES - 1, 'more line')}."]
    for n, line in enumerate(lines):
        if len(line) > _LONGEST_LINE:
            lines[n] = f"{line[:_LONGEST_LINE]} ... (cut short)"
    return "\n".join(lines)


def button(action: Callable[Concatenate[Session, P], None]) -> Callable[P, None]:
    """Make an action into what the ribbon calls. Every failure ends as a plain message."""

    @functools.wraps(action)
    def press(*args: P.args, **kwargs: P.kwargs) -> None:
        session = Session(calling_book())
        failed = True
        try:
            session.progress("Working", 0)
            action(session, *args, **kwargs)
            failed = False
        except InputError as error:
            session.message = str(error)
            session.book.show_fault(error)
        except RotorbalError as error:
            session.message = str(error)
        except Exception as error:
            session.message = _report_unexpected(error)
        finally:
            session.finish(failed)

    return press


def calling_book() -> Any:
    """The workbook whose ribbon was pressed. Our bridge passes its name in hexadecimal, which xlwings cannot read."""
    xw = xlwings()
    launch = dict(argument.split("=", 1) for argument in sys.argv if argument.startswith("--") and "=" in argument)
    if launch.get("--from_xl") == "1":
        name = bytes.fromhex(launch["--wb"]).decode("utf-16-be")
        if "--hwnd" in launch:
            app = xw.App(impl=xw._xlwindows.App(xl=int(launch["--hwnd"])))
            app.books[name].set_mock_caller()
        else:
            xw.Book(name, from_xl=True).set_mock_caller()
    return xw.Book.caller()


def _report_unexpected(error: Exception) -> str:
    """Log the traceback of an error that is not one of ours, and return the message for the user."""
    message = f"rotorbal could not finish: {error}\nIf Excel was busy or a cell was being edited, try again."
    log = Path(tempfile.gettempdir(), "rotorbal-error.log")
    with suppress(OSError):
        log.write_text("".join(traceback.format_exception(error)), "utf-8")
        message += f" Otherwise report it, with the file {log}."
    return message
