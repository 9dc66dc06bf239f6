"""Reading one worksheet's XML into a Grid.

openpyxl needs two passes to tell a formula with no value from a blank, and takes many seconds over a sheet formatted
to its last row. This reads the few elements that hold values in one pass, and skips what is empty unparsed.
"""

import datetime as dt
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, NamedTuple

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


class Shared(NamedTuple):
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
    """The sheet's XML in pieces that end between rows, less most of its empty rows and cells."""
    rest = b""
    size = _CHUNK // 32  # small at first, for those who want only the top of a sheet
    while chunk := stream.read(size):
        rest += chunk
        size = min(2 * size, _CHUNK)
        cut = rest.rfind(b"<row ")
        if cut <= 0:
            if len(rest) < 64 * _CHUNK:
                continue
            cut = len(rest)  # no row starts in all this, so pass it on before it fills the memory
        piece = rest[:cut]
        rest = rest[cut:]
        whole_rows = piece.startswith(b'<row r="') and rest.startswith(b'<row r="')
        if whole_rows and not any(mark in piece for mark in _FILLED_MARKS):
            continue
        if _UNPLACED.search(piece):
            yield piece
        else:
            yield _EMPTY_CELL.sub(b"", piece)
    yield rest


class _SheetReader:
    """The handlers of an expat parser, which gather a sheet's cells and their looks."""

    def __init__(self, sheet: str, shared: Shared) -> None:
        self.cells: dict[Spot, Value] = {}
        self.percent: set[Spot] = set()
        self.row = 0
        self._column = 0
        self._cell_count = 0
        self._sheet = sheet
        self._shared = shared
        self._text = Text()
        self._attributes: dict[str, str] = {}
        self._formula: dict[str, str] | None = None
        self._formula_text: str | None = None
        self._filled_from: dict[str, tuple[Spot, str]] = {}
        self._merged: list[Area] = []
        self._struck: set[Spot] = set()
        self._hidden_rows: set[int] = set()
        self._hidden_columns: set[int] = set()
        self._texts: dict[Spot, str] = {}
        self._units: dict[Spot, str] = {}
        self._links: dict[Spot, Place] = {}
        self._formulas: set[Spot] = set()

    def looks(self) -> Looks:
        return Looks(
            merged=self._merged,
            struck=self._struck,
            hidden_rows=self._hidden_rows,
            hidden_columns=self._hidden_columns,
            texts=self._texts,
            units=self._units,
            links=self._links,
            formulas=self._formulas,
        )

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")[:3]
            if letters:
                self._column = column_number(letters)
            else:
                self._column += 1
            self._attributes = attributes
            self._formula = None
        elif tag == "row":
            self.row = int(attributes.get("r", self.row + 1))
            self._column = 0
            if attributes.get("hidden") in TRUE:
                self._hidden_rows.add(self.row)
        elif tag == "f":
            self._formula = attributes
            self._formula_text = ""
        elif tag == "col" and attributes.get("hidden") in TRUE:
            first = int(attributes["min"])
            last = min(int(attributes["max"]), LAST_COLUMN)
            self._hidden_columns.update(range(first, last + 1))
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
                self._record_formula(self._formula_text or "", (self._formula or {}).get("si"))
            self._formula_text = None
        elif tag != "c":
            self._text.close(tag)
        else:
            if self._text.parts or self._formula is not None:
                self._record_cell()
            self._attributes = {}

    def _record_formula(self, formula: str, shared_index: str | None) -> None:
        """Note that the cell has a formula, and where it points if it is a plain link."""
        here = first = (self.row, self._column)
        self._formulas.add(here)
        if shared_index is not None:  # a formula that was filled across or down is stored only in its first cell
            first, formula = self._filled_from.setdefault(shared_index, (here, formula))
        link = plain_link(formula, self._sheet)
        if link is None:
            return
        sheet, (row, column) = link
        reference = formula.rpartition("!")[2].lstrip("+")
        if "$" not in reference[1:]:
            row += here[0] - first[0]
        if not reference.startswith("$"):
            column += here[1] - first[1]
        self._links[here] = sheet, (row, column)

    def _record_cell(self) -> None:
        """Keep the cell that has just ended, with its looks, unless it is blank."""
        self._cell_count += 1
        if self._cell_count > MAX_CELLS:
            message = f"the sheet has more than {MAX_CELLS:,} filled cells. Move other data to another sheet."
            raise InputError([Fault(message, sheet=self._sheet)])
        text, pieces = self._text.take()
        value = self._value(text)
        if isinstance(value, str) and not value.strip():
            return
        spot = (self.row, self._column)
        self.cells[spot] = value

        style = self._attributes.get("s", "0")
        struck = style in self._shared.struck_styles
        if isinstance(value, str) and self._attributes.get("t") == "s":
            pieces = self._shared.pieces.get(int(text), ())
        if pieces:
            shown = as_shown(pieces, struck)
            struck = not shown.strip()
            if not struck and shown != value:
                self._texts[spot] = shown
        if struck:
            self._struck.add(spot)
        units = self._shared.text_unit_styles if isinstance(value, str) else self._shared.unit_styles
        if style in units:
            self._units[spot] = units[style]

    def _value(self, text: str) -> Value:
        """The current cell's value, from its stored text, its type and its style."""
        kind = self._attributes.get("t", "n")
        style = self._attributes.get("s", "0")
        if kind in ("str", "inlineStr"):
            return text
        is_formula = self._formula is not None
        if not text.strip() or (is_formula and text == "0" and self._shared.zero_is_placeholder):
            if is_formula:
                return Unreadable()
            return ""
        if kind == "s":
            return self._shared.strings[int(text)]
        if kind == "b":
            return text in TRUE
        if kind == "e":
            return Unreadable(text)
        if kind == "d":
            if "-" in text:
                return dt.datetime.fromisoformat(text)
            return dt.time.fromisoformat(text)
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
        if 0 <= days < 1:
            return moment.time()
        return moment
