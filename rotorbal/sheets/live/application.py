"""Excel's own state while we work in it. A busy Excel's refusal is ignored, since no answer should be lost for that."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

_SECONDS_BETWEEN_REPORTS = 0.25


class StatusBar:
    """Shows progress in the status bar of an xlwings App, with any `advice` after it."""

    def __init__(self, app: Any, advice: str = "") -> None:
        self._app = app
        self._advice = advice
        self._last_work = ""
        self._last_report_time = 0.0

    def progress(self, work: str, fraction: float) -> None:
        """Each report crosses to Excel, so they are throttled."""
        now = time.monotonic()
        if work == self._last_work and now - self._last_report_time <= _SECONDS_BETWEEN_REPORTS:
            return
        self._last_work = work
        self._last_report_time = now
        status = f"rotorbal: {work}"
        if fraction:
            status += f", {fraction:.0%}"
        if self._advice:
            status += f". {self._advice}"
        self._show(status)

    def clear(self) -> None:
        """Give the status bar back to Excel."""
        self._show(False)

    def _show(self, text: str | bool) -> None:
        with suppress(Exception):
            self._app.status_bar = text


def screen_frozen(app: Any) -> AbstractContextManager[None]:
    """Suspend screen updating."""
    return _switched_off(app, "screen_updating")


def input_blocked(app: Any) -> AbstractContextManager[None]:
    """Ignore the keyboard and the mouse. Excel turns every call away while a cell is being edited."""
    return _switched_off(app, "interactive")


@contextmanager
def printer_unasked(app: Any) -> Iterator[None]:
    """Let Excel gather changes of page set-up, and ask the printer about them all at the end."""
    with _switched_off(app.api, "PrintCommunication"):
        yield


@contextmanager
def _switched_off(owner: Any, setting: str) -> Iterator[None]:
    with suppress(Exception):
        setattr(owner, setting, False)
    try:
        yield
    finally:
        with suppress(Exception):
            setattr(owner, setting, True)
