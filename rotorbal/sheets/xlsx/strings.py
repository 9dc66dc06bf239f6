"""The text of cells and of shared strings, with the fonts within it that change its meaning."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import IO
from xml.parsers import expat

TRUE = ("1", "true")

Piece = tuple[str, bool | None, bool]
"""A part of a cell's text: whether it is struck through (None if it has the cell's font), and whether it is raised."""


def unescape(text: str) -> str:
    """Undo SpreadsheetML's _xHHHH_ spelling of awkward characters."""
    if "_x" not in text:
        return text
    return re.sub(r"_x([0-9A-Ca-cEeFf][0-9A-Fa-f]{3})_", lambda found: chr(int(found[1], 16)), text)


def xml_parser(
    start: Callable[[str, dict[str, str]], None], end: Callable[[str], None], text: Callable[[str], None]
) -> expat.XMLParserType:
    """A streaming parser with these handlers. It refuses a document type, and so any entities."""

    def refuse_doctype(*_: object) -> None:
        raise expat.ExpatError("a workbook has no document type")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    return parser


class Text:
    """Gathers the text of a value or of a string's runs, without the phonetic guides of East Asian text."""

    def __init__(self) -> None:
        self.parts: list[str] = []
        self.pieces: list[Piece] = []
        self._inside = self._phonetic = self._raised = False
        self._struck: bool | None = None
        self._start = 0

    def open(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag in ("v", "t"):
            self._inside = not self._phonetic
        elif tag == "rPh":
            self._phonetic = True
        elif tag == "r":
            self._start = len(self.parts)
            self._struck = None
            self._raised = False
        elif tag in ("rPr", "strike"):
            self._struck = tag == "strike" and attributes.get("val", "1") in TRUE
        elif tag == "vertAlign":
            self._raised = attributes.get("val") == "superscript"

    def close(self, tag: str) -> None:
        self._inside = False
        if tag == "rPh":
            self._phonetic = False
        elif tag == "r":
            self.pieces.append((unescape("".join(self.parts[self._start :])), self._struck, self._raised))

    def add(self, text: str) -> None:
        if self._inside:
            self.parts.append(text)

    def take(self) -> tuple[str, Sequence[Piece]]:
        """The text gathered so far, and its pieces. The next text starts empty."""
        text = unescape("".join(self.parts))
        pieces = self.pieces
        self.parts = []
        self.pieces = []
        return text, pieces


def as_shown(pieces: Sequence[Piece], cell_is_struck: bool) -> str:
    """The text without what is struck through, and with a raised 0 or o after a digit as a degree sign."""
    shown = ""
    for text, struck, raised in pieces:
        if struck is None:
            struck = cell_is_struck
        if struck:
            continue
        if raised and text.strip() in ("0", "o", "O", "о") and shown.rstrip()[-1:].isdigit():
            text = text.replace(text.strip(), "°")
        shown += text
    return shown


def read_strings(stream: IO[bytes]) -> tuple[list[str], dict[int, Sequence[Piece]]]:
    """The shared strings, and by its index the pieces of each that is in several fonts."""
    strings: list[str] = []
    rich: dict[int, Sequence[Piece]] = {}
    text = Text()

    def start(name: str, attributes: dict[str, str]) -> None:
        text.open(name.rpartition(":")[2], attributes)

    def end(name: str) -> None:
        tag = name.rpartition(":")[2]
        text.close(tag)
        if tag == "si":
            whole, pieces = text.take()
            if pieces:
                rich[len(strings)] = pieces
            strings.append(whole)

    xml_parser(start, end, text.add).ParseFile(stream)
    return strings, rich
