"""Reading one worksheet's XML into a Grid.

openpyxl needs two passes to tell a formula with no value from a blank, and takes many seconds over a sheet formatted
to its last row. This reads the few elements that hold values in one pass, and skips empty rows unparsed.
"""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO
from xml.parsers import expat

from rotorbal.errors import Fault, InputError
from rotorbal.sheets.grid import MAX_CELLS, Area, Grid, Spot, Unreadable, Value, column_number

_CHUNK = 1 << 16
_FILLED_MARKS = (b"v>", b"<f", b"is>", b"sheetData")


@dataclass(frozen=True)
class Shared:
    """What a sheet's cells refer to in the rest of the workbook."""

    strings: Sequence[str]
    date_styles: frozenset[str]
    percent_styles: frozenset[str]
    epoch: dt.datetime
    zero_is_placeholder: bool
    """Some libraries store 0 as the value of every formula, for Excel to replace."""


def unescape(text: str) -> str:
    """Undo SpreadsheetML's _xHHHH_ spelling of awkward characters."""
    return re.sub(r"_x([0-9A-Ca-cEeFf][0-9A-Fa-f]{3})_", lambda m: chr(int(m[1], 16)), text) if "_x" in text else text


def xml_parser(
    start: Callable[[str, dict[str, str]], None], end: Callable[[str], None], text: Callable[[str], None]
) -> expat.XMLParserType:
    def refuse_doctype(*_: object) -> None:
        raise expat.ExpatError("a workbook has no document type")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    return parser


class _Text:
    """Gathers the text of a value or of a string's runs, without the phonetic guides of East Asian text."""

    def __init__(self) -> None:
        self.parts: list[str] = []
        self._inside = self._phonetic = False

    def mark(self, tag: str, opening: bool) -> None:
        if tag == "rPh":
            self._phonetic = opening
        elif tag in ("v", "t"):
            self._inside = opening and not self._phonetic

    def add(self, text: str) -> None:
        if self._inside:
            self.parts.append(text)

    def take(self) -> str:
        text, self.parts = "".join(self.parts), []
        return unescape(text)


def read_strings(stream: IO[bytes]) -> list[str]:
    strings: list[str] = []
    text = _Text()

    def end(name: str) -> None:
        tag = name.rpartition(":")[2]
        text.mark(tag, False)
        if tag == "si":
            strings.append(text.take())

    xml_parser(lambda name, _: text.mark(name.rpartition(":")[2], True), end, text.add).ParseFile(stream)
    return strings


def read_grid(sheet: str, stream: IO[bytes], shared: Shared) -> Grid:
    reader = _SheetReader(sheet, shared)
    parser = xml_parser(reader.start, reader.end, reader.text.add)
    for piece in _without_empty_rows(stream):
        parser.Parse(piece)
    parser.Parse(b"", True)
    return Grid(sheet, reader.cells, reader.percent.__contains__, lambda spot: reader.merged.get(spot, spot[1]))


def _without_empty_rows(stream: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := stream.read(_CHUNK):
        rest += chunk
        cut = rest.rfind(b"<row ")
        cut = cut if cut > 0 or len(rest) < 64 * _CHUNK else len(rest)
        if cut <= 0:
            continue
        piece, rest = rest[:cut], rest[cut:]
        whole_rows = piece.startswith(b'<row r="') and rest.startswith(b'<row r="')
        if not whole_rows or any(mark in piece for mark in _FILLED_MARKS):
            yield piece
    yield rest


class _SheetReader:
    def __init__(self, sheet: str, shared: Shared) -> None:
        self.cells: dict[Spot, Value] = {}
        self.percent: set[Spot] = set()
        self.merged: dict[Spot, int] = {}
        self.text = _Text()
        self._sheet, self._shared = sheet, shared
        self._row = self._column = self._seen = 0
        self._attributes: dict[str, str] = {}
        self._formula = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")[:3]
            self._column = column_number(letters) if letters else self._column + 1
            self._attributes, self._formula = attributes, False
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "f":
            self._formula = True
        elif tag == "mergeCell" and (area := Area.parse(attributes.get("ref", ""))):
            self.merged[area.top, area.left] = area.right
        else:
            self.text.mark(tag, True)

    def end(self, name: str) -> None:
        tag = name.rpartition(":")[2]
        if tag != "c":
            self.text.mark(tag, False)
        elif self.text.parts or self._formula:
            self._seen += 1
            if self._seen > MAX_CELLS:
                message = f"the sheet has more than {MAX_CELLS:,} filled cells. Move other data to another sheet."
                raise InputError([Fault(message, sheet=self._sheet)])
            value = self._value(self.text.take())
            if not isinstance(value, str) or value.strip():
                self.cells[self._row, self._column] = value

    def _value(self, text: str) -> Value:
        kind, style = self._attributes.get("t", "n"), self._attributes.get("s", "0")
        if kind in ("str", "inlineStr"):
            return text
        if not text.strip() or (self._formula and text == "0" and self._shared.zero_is_placeholder):
            return Unreadable() if self._formula else ""
        if kind == "s":
            return self._shared.strings[int(text)]
        if kind == "b":
            return text in ("1", "true")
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
            self.percent.add((self._row, self._column))
        return number

    def _date(self, days: float) -> Value:
        try:
            moment = self._shared.epoch + dt.timedelta(seconds=round(days * 86400))
        except OverflowError:
            return Unreadable("####")
        return moment.time() if 0 <= days < 1 else moment
