"""Cells as both back ends deliver them."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

LAST_ROW = 1_048_576
LAST_COLUMN = 16_384
MAX_CELLS = 1_000_000
"""The most filled cells that we read from one sheet."""

Spot = tuple[int, int]
"""Row and column, counted from 1."""
Place = tuple[str, Spot]
"""A sheet's name, and a cell of it."""


@dataclass(frozen=True)
class Unreadable:
    """A cell that is not blank but has no value: an error such as #N/A, or a formula never calculated."""

    error: str = ""

    def __str__(self) -> str:
        return self.error


Value = str | float | bool | dt.datetime | dt.time | Unreadable


class Area(NamedTuple):
    """A block of cells, both corners included."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: str) -> "Area | None":
        """From A1, $A$1:$C$9, $A:$C or $2:$9."""
        found = re.fullmatch(r"([A-Z]{0,3})(\d{0,7})(?::([A-Z]{0,3})(\d{0,7}))?", text.replace("$", "").upper())
        if found is None or not (all(found.group(1, 2)) or any(found.group(3, 4))):
            return None
        left, top = found.group(1, 2)
        right, bottom = found.group(3, 4) if ":" in text else (left, top)
        return cls(
            int(top or 1), column_number(left) or 1, int(bottom or LAST_ROW), column_number(right) or LAST_COLUMN
        )

    def holds(self, spot: Spot) -> bool:
        return self.top <= spot[0] <= self.bottom and self.left <= spot[1] <= self.right

    def address(self, absolute: bool = False) -> str:
        """In A1 notation. A single cell is written once."""
        corners = dict.fromkeys([(self.top, self.left), (self.bottom, self.right)])
        if absolute:
            return ":".join(f"${column_letters(column)}${row}" for row, column in corners)
        return ":".join(map(address, corners))

    def reference(self, sheet: str, absolute: bool = True) -> str:
        """As a formula writes it, such as 'Results'!$A$1:$C$9."""
        quoted = sheet.replace("'", "''")
        return f"'{quoted}'!{self.address(absolute)}"


@cache
def column_letters(column: int) -> str:
    """A for 1, Z for 26, AA for 27: bijective base 26."""
    if not column:
        return ""
    leading, last = divmod(column - 1, 26)
    return column_letters(leading) + chr(ord("A") + last)


@cache
def column_number(letters: str) -> int:
    """The inverse of `column_letters`."""
    if not letters:
        return 0
    last = ord(letters[-1]) - ord("A") + 1
    return 26 * column_number(letters[:-1]) + last


def address(spot: Spot) -> str:
    return f"{column_letters(spot[1])}{spot[0]}"


def parse_reference(formula: str) -> tuple[str, Area] | None:
    """The sheet and cells that a defined name refers to, or None if that is not one plain range."""
    found = re.fullmatch(r"=?(?:'((?:[^']|'')+)'|([^'!(),]+))!([^!]+)", formula.strip())
    if found is None:
        return None
    quoted_sheet, bare_sheet, cells = found.groups()
    area = Area.parse(cells)
    if area is None:
        return None
    return (quoted_sheet or bare_sheet).replace("''", "'"), area


def our_names(names: Iterable[tuple[str, str]], tables: Mapping[str, str]) -> list[tuple[str, str]]:
    """The names and Excel tables that start with rb_, with their formulas. A whole table becomes its range."""
    ranges = {table.casefold(): reference for table, reference in tables.items()}
    resolved = []
    for name, formula in names:
        table = re.sub(r"^=|\[(#All)?\]$", "", formula).casefold()
        resolved.append((name, ranges.get(table, formula)))
    resolved.extend(tables.items())
    return [(name, formula) for name, formula in resolved if name.lower().startswith("rb_")]


def _never(spot: Spot) -> bool:
    return False


def plain_link(formula: str, sheet: str) -> Place | None:
    """The cell that a formula on `sheet` points at, if it does nothing else."""
    found = re.fullmatch(r"=?\+?(?:'((?:[^']|'')+)'!|([\w.]+)!)?\$?([A-Z]{1,3})\$?(\d{1,7})", formula.strip())
    if found is None:
        return None
    quoted_sheet, bare_sheet, letters, row = found.groups()
    target_sheet = (quoted_sheet or "").replace("''", "'") or bare_sheet or sheet
    return target_sheet, (int(row), column_number(letters))


@dataclass(frozen=True)
class Looks:
    """A sheet's formatting and formulas, as far as they change what its values mean to a reader."""

    merged: Sequence[Area] = ()
    struck: Set[Spot] = frozenset()
    hidden_rows: Set[int] = frozenset()
    hidden_columns: Set[int] = frozenset()
    texts: Mapping[Spot, str] = field(default_factory=dict)
    """Text in several fonts, without what is struck through, and with a raised 0 as a degree sign."""
    units: Mapping[Spot, str] = field(default_factory=dict)
    """The words that a cell's format shows beside it."""
    links: Mapping[Spot, Place] = field(default_factory=dict)
    formulas: Set[Spot] = frozenset()
    """Links included, and those that show nothing."""
    complete: bool = True
    """False if Excel would tell only the links."""

    def merged_at(self, spot: Spot) -> Area:
        """The merged block that holds a cell, or else that cell alone."""
        for area in self._merged_in_column.get(spot[1], ()):
            if area.holds(spot):
                return area
        return Area(*spot, *spot)

    @cached_property
    def _merged_in_column(self) -> dict[int, list[Area]]:
        columns: dict[int, list[Area]] = {}
        for area in self.merged:
            for column in range(area.left, area.right + 1):
                columns.setdefault(column, []).append(area)
        return columns


class InputRange(NamedTuple):
    """A part of a workbook that was read as input: a whole sheet, or a named range."""

    sheet: str
    area: Area | None
    """None for the whole sheet."""
    used: Set[Spot]
    """The cells of that sheet that were read."""


GLANCE = Area(1, 1, 200, 60)
"""The part of any other sheet that is searched for inputs."""


@dataclass(frozen=True)
class Grid:
    """The cells of one sheet that are not blank. A merged block has its value in its first cell only."""

    sheet: str
    cells: Mapping[Spot, Value]
    is_percent: Callable[[Spot], bool] = field(default=_never, compare=False)
    """Whether a number is shown as a percentage. Asked of very few cells, so live Excel can look each one up."""
    looks: Callable[[], Looks] = field(default=Looks, compare=False)
