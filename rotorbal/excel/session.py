"""One press of a button: finding the workbook, showing progress, and telling the user how it went."""

import functools
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

from rotorbal.errors import InputError, RotorbalError
from rotorbal.sheets.live.book import LiveBook
from rotorbal.words import counted

P = ParamSpec("P")

_MOST_LINES, _LONGEST_LINE = 12, 400
_SECONDS_BETWEEN_REPORTS = 0.25


class Session:
    """What a button works with. It sets `message` and `place` for what the user should see at the end."""

    def __init__(self, caller: Any) -> None:
        self.app = caller.app
        self.book = LiveBook(caller)
        self.message = ""
        self.place: tuple[str, str] | None = None
        """A sheet and a cell."""
        self._reported = ("", 0.0)

    def progress(self, work: str, fraction: float) -> None:
        """Each report crosses to Excel, so they are rationed."""
        now = time.monotonic()
        if work != self._reported[0] or now - self._reported[1] > _SECONDS_BETWEEN_REPORTS:
            self._reported = work, now
            self._set("status_bar", f"rotorbal: {work}{f', {fraction:.0%}' if fraction else ''}")

    def recalculate(self) -> None:
        """With calculation set to manual, formulas among the inputs would be stale."""
        if self._get("calculation") == "manual":
            self.app.calculate()

    @contextmanager
    def screen_frozen(self) -> Iterator[None]:
        before = self._get("screen_updating")
        self._set("screen_updating", False)
        try:
            yield
        finally:
            self._set("screen_updating", before is not False)

    def finish(self, failed: bool) -> None:
        self._set("status_bar", False)
        if self.place:
            self.book.show(*self.place)
        lines = self.message.splitlines()
        if len(lines) > _MOST_LINES + 1:
            lines[_MOST_LINES:] = [f"... and {counted(len(lines) - _MOST_LINES, 'more line')}."]
        if self.book.lapses:
            lines.append("The values are complete, but Excel did not take the following.")
            lines += [f"{what.capitalize()}: {why}" for what, why in self.book.lapses.items()]
        if lines:
            self._tell("\n".join(line[:_LONGEST_LINE] for line in lines), failed)

    def _tell(self, text: str, failed: bool) -> None:
        try:
            self.app.alert(text, "rotorbal", mode="critical" if failed else "info")
        except Exception:
            # A Mac's bridge shows the last line of this.
            print(" ".join(text.split()), file=sys.stderr)

    # Excel refuses these while it is busy, and no answer should be lost for that.
    def _get(self, setting: str) -> Any:
        with suppress(Exception):
            return getattr(self.app, setting)

    def _set(self, setting: str, value: object) -> None:
        with suppress(Exception):
            setattr(self.app, setting, value)


def button(action: Callable[Concatenate[Session, P], None]) -> Callable[P, None]:
    """Make an action into what the ribbon calls. Every failure ends as a plain message."""

    @functools.wraps(action)
    def press(*args: P.args, **kwargs: P.kwargs) -> None:
        session, failed = Session(calling_book()), True
        try:
            session.progress("Working", 0)
            action(session, *args, **kwargs)
            failed = False
        except InputError as error:
            session.message = str(error)
            session.place = next(((fault.sheet, fault.cell) for fault in error.faults if fault.sheet), None)
        except RotorbalError as error:
            session.message = str(error)
        except Exception as error:
            session.message = _unforeseen(error)
        finally:
            session.finish(failed)

    return press


def calling_book() -> Any:
    """The workbook whose ribbon was pressed. Our bridge passes its name in hexadecimal, which xlwings cannot read."""
    import xlwings as xw

    launch = dict(argument.split("=", 1) for argument in sys.argv if argument.startswith("--") and "=" in argument)
    if launch.get("--from_xl") == "1":
        name = bytes.fromhex(launch["--wb"]).decode("utf-16-be")
        if "--hwnd" in launch:
            xw.App(impl=xw._xlwindows.App(xl=int(launch["--hwnd"]))).books[name].set_mock_caller()
        else:
            xw.Book(name, from_xl=True).set_mock_caller()
    return xw.Book.caller()


def _unforeseen(error: Exception) -> str:
    message = f"rotorbal could not finish: {error}\nIf Excel was busy or a cell was being edited, try again."
    log = Path(tempfile.gettempdir(), "rotorbal-error.log")
    with suppress(OSError):
        log.write_text("".join(traceback.format_exception(error)), "utf-8")
        message += f" Otherwise report it, with the file {log}."
    return message
