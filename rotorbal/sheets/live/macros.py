"""Calling the add-in's own VBA, in addin/Scripts.bas and addin/SheetHelpers.bas, and doing without it."""

import sys
from collections.abc import Callable
from functools import cached_property
from typing import Any

from rotorbal.errors import RotorbalError
from rotorbal.sheets.live.script import Script

ADDIN_FILE = "rotorbal.xlam"

_DONE = "done:"
_UNKNOWN = "unknown:"
_REINSTALL = "Close Excel and run: rotorbal addin install"


class MacroError(RotorbalError):
    """A macro of the add-in failed, or could not be started."""


class NoMacroError(MacroError):
    """The add-in is not there, may not run, or is too old for what was asked."""


class Macros:
    """The add-in's macros, for one xlwings Book. Unless `allowed`, Excel is never asked for one."""

    def __init__(self, book: Any, allowed: bool = True) -> None:
        self._book = book
        self._allowed = allowed

    @cached_property
    def _app_and_book_name(self) -> tuple[Any, str]:
        return self._book.app, self._book.name

    def run(self, name: str, *arguments: str) -> str:
        """The answer of the macro Rotorbal<name>, which is given the workbook's name and then these arguments."""
        if not self._allowed:
            raise NoMacroError("this needs a button of the add-in")
        try:
            app, book_name = self._app_and_book_name
            answer = str(app.macro(f"{ADDIN_FILE}!Rotorbal{name}")(book_name, *arguments))
        except Exception as error:
            why = str(error)[:200] or type(error).__name__
            raise NoMacroError(f"{ADDIN_FILE} may be missing or out of date. {_REINSTALL} ({why})") from error
        if answer.startswith(_UNKNOWN):
            raise NoMacroError(f"the add-in does not know {answer.removeprefix(_UNKNOWN)}. {_REINSTALL}")
        if not answer.startswith(_DONE):
            raise MacroError(answer)
        return answer.removeprefix(_DONE)

    def carry_out(self, script: Script, undo: Callable[[], None] | None = None) -> bool:
        """Run a script, in one call if the add-in can, or else step by step. True if its last step gave True.

        A script of which the macro could not take every step is run again, after `undo`.
        """
        try:
            return self.run("CarryOut", script.text()) == "yes"
        except MacroError as error:
            if sys.platform == "darwin":  # its scripting has other names for everything
                raise
            if undo and not isinstance(error, NoMacroError):
                undo()
        return script.carry_out(self._book.api) is True
