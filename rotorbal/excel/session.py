"""One press of a button: finding the workbook, showing progress, and telling the user how it went."""

import functools
import sys
import tempfile
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

from rotorbal.errors import InputError, RotorbalError
from rotorbal.excel.link import xlwings
from rotorbal.excel.message_box import boxed
from rotorbal.excel.solved_copy import Work, carry_on_in, solve_to_copy
from rotorbal.sheets.live.application import StatusBar
from rotorbal.sheets.live.book import LiveBook

P = ParamSpec("P")

_OFFER = "Solve to a copy instead? That writes the results into a new file, and opens it."


class Session:
    """What a button works with. It sets `message` and `place` for what the user should see at the end."""

    def __init__(self, caller: Any) -> None:
        self.app = caller.app
        self._caller = caller
        self.book = LiveBook(caller)
        self.message = ""
        self.place: tuple[str, str] | None = None
        """A sheet and a cell."""
        self.work_for_copy: Work | None = None
        """What to offer to do to a copy, if writing into the open workbook fails in whole or in part."""
        self._status = StatusBar(self.app)
        self.progress = self._status.progress

    def finish(self, failed: bool) -> None:
        """Give the status bar back to Excel, go to `place`, and show `message` with any lapses."""
        self._status.clear()
        if self.place:
            self.book.show(*self.place)
        paragraphs = [boxed(text) for text in (self.message, *self.book.lapse_lines())]
        text = "\n".join(filter(None, paragraphs))
        if self.work_for_copy and (failed or self.book.lapses):
            if self._tell(f"{text}\n\n{_OFFER}", failed, buttons="yes_no") == "yes":
                self._solve_to_copy(self.work_for_copy)
        elif text:
            self._tell(text, failed)

    def _solve_to_copy(self, work: Work) -> None:
        try:
            self.progress("Solving to a copy", 0)
            with self.book.saved_copy() as saved:
                copy = solve_to_copy(saved, self._caller.fullname, work)
            self.app.books.open(copy)
            message = carry_on_in(copy)
            failed = False
        except Exception as error:  # the button needs no COM, which may be what fails
            message = f"{error}\nPress Enter in Excel, and then Solve to a copy on the Balancing tab."
            failed = True
        self._status.clear()
        self._tell(boxed(message), failed)

    def _tell(self, text: str, failed: bool, buttons: str = "ok") -> object:
        """Show a message box, and return the name of the button that was pressed."""
        try:
            return self.app.alert(text, "rotorbal", buttons, mode="critical" if failed else "info")
        except Exception:
            # A Mac's bridge shows the last line of this.
            print(" ".join(text.split()), file=sys.stderr)
            return None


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
    message += " Solve to a copy may work where Solve does not."
    log = Path(tempfile.gettempdir(), "rotorbal-error.log")
    with suppress(OSError):
        log.write_text("".join(traceback.format_exception(error)), "utf-8")
        message += f"\nIf it happens again, report it with the file {log}."
    return message
