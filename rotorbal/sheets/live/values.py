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
"""In days: an angle typed as 720:00 is stored as this."""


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
        if given in _ERRORS.values():
            return Unreadable(given)
        return given
    if isinstance(given, dt.datetime):
        if given.date() < _DAY_ZERO.date():  # a time with no date
            return given.time()
        return given.replace(tzinfo=None)
    if isinstance(given, bool | dt.time | Unreadable):
        return given
    if isinstance(given, int | float | Decimal):
        error_number = float(given) - _COM_ERROR
        if 2000 <= error_number < 2100:
            return Unreadable(_ERRORS.get(int(error_number), "an error"))
        return float(given)
    return Unreadable("an error")


def cells_of(sheet: Any, area: Area) -> Any:
    return sheet.range(area.address())


def read_block(sheet: Any, area: Area) -> dict[Spot, Value]:
    """The cells of a block that are not blank."""
    block = cells_of(sheet, area)
    if sys.platform == "darwin":
        rows = _read_on_mac(block)
    else:  # not through xlwings' converters, which ask Excel a dozen questions about each range
        rows = block.impl.raw_value
    if not isinstance(rows, list | tuple):  # a single cell
        rows = [[rows]]
    values = {}
    for row, cells in enumerate(rows, area.top):
        for column, cell in enumerate(cells, area.left):
            if cell is None:
                continue
            value = cell_value(cell)
            if value is not None:
                values[row, column] = value
    return values


def _read_on_mac(block: Any) -> list[list[Any]]:
    """The rows of a block, with errors recovered from the text that each cell shows.

    On a Mac an error arrives as a blank, and xlwings' err_to_str fails on more than one row.
    """
    rows = block.options(ndim=2).value
    shown = block.api.string_value.get()
    if not isinstance(shown, list):  # a single cell
        shown = [shown]
    if not isinstance(shown[0], list):  # a single row
        shown = [shown]
    return [
        [_value_or_error(cell, text) for cell, text in zip(cells, texts, strict=True)]
        for cells, texts in zip(rows, shown, strict=True)
    ]


def _value_or_error(value: Any, shown: object) -> Any:
    if value is None and isinstance(shown, str) and shown.startswith("#"):
        return Unreadable(shown)
    return value


def number_format(sheet: Any, area: Area) -> str | None:
    """The format of a block without its literal text, or None if its cells differ."""
    try:
        code = cells_of(sheet, area).number_format
    except UNSUPPORTED:
        return "General"
    if not isinstance(code, str):
        return None
    return re.sub(r'"[^"]*"|\\.', "", code)


def times_among(sheet: Any, cells: Mapping[Spot, Value]) -> dict[Spot, Value]:
    """The numbers that are shown as times. Excel hands 4:30 over as 0.1875, which must not pass for an angle."""
    # Excel is asked only about numbers that are a whole number of seconds.
    seconds = {}
    for spot, value in cells.items():
        if isinstance(value, float) and 0 < value < _LONGEST_TIME:
            whole_seconds = round(value * _DAY)
            if abs(value * _DAY - whole_seconds) < 1e-6:
                seconds[spot] = whole_seconds
    by_column = sorted(seconds, key=lambda spot: spot[::-1])
    times: dict[Spot, Value] = {}
    for spot in _shown_as_time(sheet, by_column):
        moment = _DAY_ZERO + dt.timedelta(seconds=seconds[spot])
        if seconds[spot] < _DAY:
            times[spot] = moment.time()
        else:  # 175:30 must not pass for 7:30
            times[spot] = moment
    return times


def read_range(cells: Any) -> list[list[Value | None]]:
    """The rows of an xlwings Range, with times as times."""
    sheet = cells.sheet
    height, width = cells.shape
    top = cells.row
    left = cells.column
    found = read_block(sheet, Area(top, left, top + height - 1, left + width - 1))
    found |= times_among(sheet, found)
    return [[found.get((top + row, left + column)) for column in range(width)] for row in range(height)]


def _shown_as_time(sheet: Any, spots: Sequence[Spot]) -> Iterator[Spot]:
    """The cells that have a time format, by bisection: each call to Excel is slow, and most blocks have one format."""
    if not spots:
        return
    code = number_format(sheet, enclosing(spots))
    if code is None and len(spots) > 1:
        middle = len(spots) // 2
        yield from _shown_as_time(sheet, spots[:middle])
        yield from _shown_as_time(sheet, spots[middle:])
    elif code and ":" in code:
        yield from spots


def links_among(sheet: Any, spots: Sequence[Spot]) -> dict[Spot, Place]:
    """The cells that only point at another, found with one call to Excel."""
    if not spots:
        return {}
    area = enclosing(spots)
    name = sheet.name
    try:
        rows = cells_of(sheet, area).formula
    except Exception:  # as on a protected sheet that hides its formulas
        return {}
    if isinstance(rows, str):  # a single cell
        rows = [[rows]]
    links = {}
    for row, formulas in enumerate(rows, area.top):
        for column, formula in enumerate(formulas, area.left):
            if str(formula).startswith("=") and (link := plain_link(formula, name)):
                links[row, column] = link
    return links


def enclosing(spots: Sequence[Spot]) -> Area:
    """The bounding box of the cells."""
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
        changed = {spot for spot, value in values.items() if not _arrived_intact(value, stored.get(spot))}
        if not changed:
            return
        quoted |= {spot for spot in changed if isinstance(values[spot], str)}
    raise WriteError(sheet.name)


def _arrived_intact(sent: str | float, stored: Value | None) -> bool:
    if isinstance(sent, str):
        if isinstance(stored, Unreadable):  # text such as #N/A
            stored = stored.error
        return isinstance(stored, str) and stored.split() == sent.split()
    # A cell formatted as text may keep a number as text.
    return stored is not None
