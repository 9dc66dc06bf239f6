"""Reading one worksheet's XML into a Grid.

openpyxl needs two passes to tell a formula with no value from a blank, and takes many seconds over a sheet formatted
to its last row. This reads the few elements that hold values in one pass, and skips what is empty unparsed.
"""

import datetime as dt
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO

from rotorbal.errors import Fault, InputError
from rotorbal.sheets.grid import (
    LAST_COLUMN,
    LAST_ROW,
    MAX_CELLS,
    Area,
    Grid,
    Looks,
    Place,
    Spot,
    Unreadable,
    Value,
    column_number,
    plain_link,
)
from rotorbal.sheets.xlsx.strings import TRUE, Piece, Text, as_shown, xml_parser

_CHUNK = 1 << 16
_FILLED_MARKS = (b"v>", b"<f", b"is>", b"sheetData", b'hidden="1', b'hidden="t')
_EMPTY_CELL = re.compile(rb'<c r="\w+" s="\d+"(?: t="n")? ?(?:/>|></c>)')
_UNPLACED = re.compile(rb"<c(?:/?>| [^r])")
"""A cell with no address follows the one before it, which then counts even if it is empty."""


@dataclass(frozen=True)
class Shared:
    """What a sheet's cells refer to in the rest of the workbook."""

    strings: Sequence[str]
    pieces: Mapping[int, Sequence[Piece]]
    """Of the strings that are in several fonts."""
    struck_styles: frozenset[str]
    unit_styles: Mapping[str, str]
    text_unit_styles: Mapping[str, str]
    date_styles: frozenset[str]
    percent_styles: frozenset[str]
    epoch: dt.datetime
    zero_is_placeholder: bool
    """Some libraries store 0 as the value of every formula, for Excel to replace."""


def read_grid(sheet: str, stream: IO[bytes], shared: Shared, last_row: int = LAST_ROW) -> Grid:
    """Reading stops soon after `last_row`."""
    reader = _SheetReader(sheet, shared)
    parser = xml_parser(reader.start, reader.end, reader.characters)
    for piece in _without_empty_rows(stream):
        parser.Parse(piece)
        if reader.row > last_row:
            break
    else:
        parser.Parse(b"", True)
    looks = reader.looks()
    return Grid(sheet, reader.cells, reader.percent.__contains__, lambda: looks)


def _without_empty_rows(stream: IO[bytes]) -> Iterator[bytes]:
    rest, size = b"", _CHUNK // 32  # small at first, for those who want only the top of a sheet
    while chunk := stream.read(size):
        rest, size = rest + chunk, min(2 * size, _CHUNK)
        cut = rest.rfind(b"<row ")
        cut = cut if cut > 0 or len(rest) < 64 * _CHUNK else len(rest)
        if cut <= 0:
            continue
        piece, rest = rest[:cut], rest[cut:]
        whole_rows = piece.startswith(b'<row r="') and rest.startswith(b'<row r="')
        if not whole_rows or any(mark in piece for mark in _FILLED_MARKS):
            yield piece if _UNPLACED.search(piece) else _EMPTY_CELL.sub(b"", piece)
    yield rest


class _SheetReader:
    def __init__(self, sheet: str, shared: Shared) -> None:
        self.cells: dict[Spot, Value] = {}
        self.percent: set[Spot] = set()
        self.row = self._column = self._seen = 0
        self._sheet, self._shared, self._text = sheet, shared, Text()
        self._attributes: dict[str, str] = {}
        self._formula: dict[str, str] | None = None
        self._formula_text: str | None = None
        self._filled_from: dict[str, tuple[Spot, str]] = {}
        self._merged: list[Area] = []
        self._struck: set[Spot] = set()
        self._hidden: tuple[set[int], set[int]] = (set(), set())
        self._texts: dict[Spot, str] = {}
        self._units: dict[Spot, str] = {}
        self._links: dict[Spot, Place] = {}
        self._formulas: set[Spot] = set()

    def looks(self) -> Looks:
        return Looks(self._merged, self._struck, *self._hidden, self._texts, self._units, self._links, self._formulas)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")[:3]
            self._column = column_number(letters) if letters else self._column + 1
            self._attributes, self._formula = attributes, None
        elif tag == "row":
            self.row, self._column = int(attributes.get("r", self.row + 1)), 0
            if attributes.get("hidden") in TRUE:
                self._hidden[0].add(self.row)
        elif tag == "f":
            self._formula, self._formula_text = attributes, ""
        elif tag == "col" and attributes.get("hidden") in TRUE:
            self._hidden[1].update(range(int(attributes["min"]), min(int(attributes["max"]), LAST_COLUMN) + 1))
        elif tag == "mergeCell" and (area := Area.parse(attributes.get("ref", ""))):
            self._merged.append(area)
        else:
            self._text.open(tag, attributes)

    def characters(self, text: str) -> None:
        if self._formula_text is None:
            self._text.add(text)
        else:
            self._formula_text += text

    def end(self, name: str) -> None:
        tag = name.rpartition(":")[2]
        if tag == "f":
            # Outside a cell, it belongs to a drop-down or a sparkline.
            if self._attributes:
                self._note_link(self._formula_text or "", (self._formula or {}).get("si"))
            self._formula_text = None
        elif tag != "c":
            self._text.close(tag)
        else:
            if self._text.parts or self._formula is not None:
                self._keep_cell()
            self._attributes = {}

    def _note_link(self, formula: str, shared: str | None) -> None:
        """A formula that was filled across or down is stored only in its first cell."""
        here = first = (self.row, self._column)
        self._formulas.add(here)
        if shared is not None:
            first, formula = self._filled_from.setdefault(shared, (here, formula))
        if link := plain_link(formula, self._sheet):
            cell, (row, column) = formula.rpartition("!")[2].lstrip("+"), link[1]
            row += 0 if "$" in cell[1:] else here[0] - first[0]
            column += 0 if cell.startswith("$") else here[1] - first[1]
            self._links[here] = link[0], (row, column)

    def _keep_cell(self) -> None:
        self._seen += 1
        if self._seen > MAX_CELLS:
            message = f"the sheet has more than {MAX_CELLS:,} filled cells. Move other data to another sheet."
            raise InputError([Fault(message, sheet=self._sheet)])
        text, pieces = self._text.take()
        value, spot, style = self._value(text), (self.row, self._column), self._attributes.get("s", "0")
        if isinstance(value, str) and not value.strip():
            return
        self.cells[spot], struck = value, style in self._shared.struck_styles
        if isinstance(value, str) and self._attributes.get("t") == "s":
            pieces = self._shared.pieces.get(int(text), ())
        if pieces:
            seen = as_shown(pieces, struck)
            struck = not seen.strip()
            if not struck and seen != value:
                self._texts[spot] = seen
        if struck:
            self._struck.add(spot)
        units = self._shared.text_unit_styles if isinstance(value, str) else self._shared.unit_styles
        if style in units:
            self._units[spot] = units[style]

    def _value(self, text: str) -> Value:
        kind, style = self._attributes.get("t", "n"), self._attributes.get("s", "0")
        if kind in ("str", "inlineStr"):
            return text
        is_formula = self._formula is not None
        if not text.strip() or (is_formula and text == "0" and self._shared.zero_is_placeholder):
            return Unreadable() if is_formula else ""
        if kind == "s":
            return self._shared.strings[int(text)]
        if kind == "b":
            return text in TRUE
        if kind == "e":
            return Unreadable(text)
        if kind == "d":
            return dt.datetime.fromisoformat(text) if "-" in text else dt.time.fromisoformat(text)
        number = float(text)
        if not math.isfinite(number):
            return Unreadable("#NUM!")
        if style in self._shared.date_styles:
            return self._date(number)
        if style in self._shared.percent_styles:
            self.percent.add((self.row, self._column))
        return number

    def _date(self, days: float) -> Value:
        try:
            moment = self._shared.epoch + dt.timedelta(seconds=round(days * 86400))
        except OverflowError:
            return Unreadable("####")
        return moment.time() if 0 <= days < 1 else moment
