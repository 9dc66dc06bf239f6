"""Calling the add-in's own VBA, in addin/SheetHelpers.bas and addin/ChartHelpers.bas."""

from typing import Any

from rotorbal.errors import RotorbalError

ADDIN_FILE = "rotorbal.xlam"

_DONE = "done:"


class MacroError(RotorbalError):
    """A macro of the add-in failed, or could not be started."""


def run_macro(book: Any, name: str, *arguments: str | float | bool) -> str:
    """The answer of the macro Rotorbal<name>, which is given the workbook's name and then these arguments."""
    # Doubles are the one kind of number that every route to VBA carries alike.
    sent = [float(argument) if type(argument) is int else argument for argument in arguments]
    try:
        answer = str(book.app.macro(f"{ADDIN_FILE}!Rotorbal{name}")(book.name, *sent))
    except Exception as error:
        raise MacroError(f"the add-in {ADDIN_FILE} did not answer ({str(error) or type(error).__name__})") from error
    if not answer.startswith(_DONE):
        raise MacroError(answer)
    return answer.removeprefix(_DONE)


def vba_colour(colour: str | None) -> int:
    """RRGGBB as VBA counts it, or -1 for none."""
    return -1 if colour is None else int.from_bytes(bytes.fromhex(colour), "little")
