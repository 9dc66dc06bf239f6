"""Cell values on their way from and to live Excel, through xlwings' ranges."""

import datetime as dt
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from rotorbal.errors import RotorbalError
from rotorbal.sheets.grid import Area, Place, Spot, Unreadable, Value, plain_link

UNSUPPORTED = (NotImplementedError, AttributeError)
"""What an xlwings engine other than desktop Excel raises for a feature that it lacks."""

_ERRORS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2045: "#SPILL!",
    2050: "#CALC!",
}
_COM_ERROR = -2146828288
"""COM delivers Excel's error number n as this plus n."""
_DAY = 86400
_DAY_ZERO = dt.datetime(1899, 12, 31)
_LONGEST_TIME = 30
"""In days: a phase typed as 720:00 is stored as this."""


class WriteError(RotorbalError):
    """Excel would not take what was written to a sheet."""

    def __init__(self, sheet: str) -> None:
        super().__init__(
            f'Excel would not write to the sheet "{sheet}". If it is protected, choose Review > Unprotect Sheet. '
            "If a cell is being edited, press Enter. Then try again."
        )


def cell_value(given: Any) -> Value | None:
    """What xlwings read from a cell, as the file back end would have it. None is a blank."""
    if given is None or given == "":
        return None
    if isinstance(given, str):
        return Unreadable(given) if given in _ERRORS.values() else given
    if isinstance(given, dt.datetime):
        return given.time() if given.date() < _DAY_ZERO.date() else given.replace(tzinfo=None)
    if isinstance(given, bool | dt.time | Unreadable):
        return given
    if isinstance(given, int | float | Decimal):
        number = float(given) - _COM_ERROR
        return Unreadable(_ERRORS.get(int(number), "an error")) if 2000 <= number < 2100 else float(given)
    return Unreadable("an error")


def cells_of(sheet: Any, area: Area) -> Any:
    return sheet.range(area.address())


def read_block(sheet: Any, area: Area) -> dict[Spot, Value]:
    """The cells of a block that are not blank."""
    block = cells_of(sheet, area)
    # Not through xlwings' converters, which ask Excel a dozen questions about each range.
    rows = _read_on_mac(block) if sys.platform == "darwin" else block.impl.raw_value
    rows = rows if isinstance(rows, list | tuple) else [[rows]]
    return {
        (row, column): value
        for row, cells in enumerate(rows, area.top)
        for column, cell in enumerate(cells, area.left)
        if cell is not None and (value := cell_value(cell)) is not None
    }


def _read_on_mac(block: Any) -> list[list[Any]]:
    """An error arrives as a blank, and xlwings' err_to_str fails on more than one row. So see what the cell shows."""
    rows, shown = block.options(ndim=2).value, block.api.string_value.get()
    shown = shown if isinstance(shown, list) else [shown]
    shown = shown if isinstance(shown[0], list) else [shown]
    return [
        [_error_shown(text) if cell is None else cell for cell, text in zip(cells, texts, strict=True)]
        for cells, texts in zip(rows, shown, strict=True)
    ]


def _error_shown(text: object) -> Unreadable | None:
    return Unreadable(text) if isinstance(text, str) and text.startswith("#") else None


def number_format(sheet: Any, area: Area) -> str | None:
    """The format of a block, or None if its cells differ."""
    try:
        code = cells_of(sheet, area).number_format
    except UNSUPPORTED:
        return "General"
    return re.sub(r'"[^"]*"|\\.', "", code) if isinstance(code, str) else None


def times_among(sheet: Any, cells: Mapping[Spot, Value]) -> dict[Spot, Value]:
    """The numbers that are shown as times. Excel hands 4:30 over as 0.1875, which must not pass for an angle."""
    seconds = {
        spot: round(value * _DAY)
        for spot, value in cells.items()
        if isinstance(value, float) and 0 < value < _LONGEST_TIME and abs(value * _DAY - round(value * _DAY)) < 1e-6
    }
    timed = _shown_as_time(sheet, sorted(seconds, key=lambda spot: spot[::-1]))
    moments = {spot: _DAY_ZERO + dt.timedelta(seconds=seconds[spot]) for spot in timed}
    # 175:30 must not pass for 7:30.
    return {spot: moment.time() if seconds[spot] < _DAY else moment for spot, moment in moments.items()}


def read_range(cells: Any) -> list[list[Value | None]]:
    """The rows of an xlwings Range, with times as times."""
    sheet, (height, width), top, left = cells.sheet, cells.shape, cells.row, cells.column
    found = read_block(sheet, Area(top, left, top + height - 1, left + width - 1))
    found |= times_among(sheet, found)
    return [[found.get((top + row, left + column)) for column in range(width)] for row in range(height)]


def _shown_as_time(sheet: Any, spots: Sequence[Spot]) -> Iterator[Spot]:
    """Found by halving, since each question to Excel is slow and most blocks have one format."""
    if not spots:
        return
    code = number_format(sheet, enclosing(spots))
    if code is None and len(spots) > 1:
        yield from _shown_as_time(sheet, spots[: len(spots) // 2])
        yield from _shown_as_time(sheet, spots[len(spots) // 2 :])
    elif code and ":" in code:
        yield from spots


def links_among(sheet: Any, spots: Sequence[Spot]) -> dict[Spot, Place]:
    """The cells that only point at another, found with one question."""
    if not spots:
        return {}
    area, name = enclosing(spots), sheet.name
    try:
        rows = cells_of(sheet, area).formula
    except Exception:  # as on a protected sheet that hides its formulas
        return {}
    return {
        (row, column): link
        for row, cells in enumerate([[rows]] if isinstance(rows, str) else rows, area.top)
        for column, cell in enumerate(cells, area.left)
        if str(cell).startswith("=") and (link := plain_link(cell, name))
    }


def enclosing(spots: Sequence[Spot]) -> Area:
    rows, columns = zip(*spots, strict=True)
    return Area(min(rows), min(columns), max(rows), max(columns))


def write_block(sheet: Any, values: Mapping[Spot, str | float]) -> None:
    """Write these values, and blanks between them, and check that they arrived as they were sent.

    Excel takes text as if it were typed, so 3 or May 5 would be converted. What it converts depends on the locale, so
    any text that comes back changed is sent again behind an apostrophe. Text that could be a formula always is.
    """
    area = enclosing(list(values))
    quoted = {spot for spot, value in values.items() if isinstance(value, str) and value.lstrip()[:1] in "=+-@'#"}
    for _ in range(2):
        sent = {spot: value if isinstance(value, str) else float(value) for spot, value in values.items()}
        sent |= {spot: f"'{values[spot]}" for spot in quoted}
        columns = range(area.left, area.right + 1)
        rows = [[sent.get((row, column), "") for column in columns] for row in range(area.top, area.bottom + 1)]
        try:
            cells_of(sheet, area).impl.raw_value = rows
        except Exception as error:
            raise WriteError(sheet.name) from error
        # On a Mac, a write to a protected sheet fails without a word.
        stored = read_block(sheet, area)
        changed = {spot for spot, value in values.items() if not _same(value, stored.get(spot))}
        if not changed:
            return
        quoted |= {spot for spot in changed if isinstance(values[spot], str)}
    raise WriteError(sheet.name)


def _same(sent: str | float, stored: Value | None) -> bool:
    if isinstance(sent, str):
        stored = stored.error if isinstance(stored, Unreadable) else stored
        return isinstance(stored, str) and stored.split() == sent.split()
    # A cell formatted as text may keep a number as text.
    return stored is not None
