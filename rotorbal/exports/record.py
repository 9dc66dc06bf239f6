"""The Imports sheet, which says where each imported run came from."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rotorbal._version import __version__
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.reading.labels import as_text
from rotorbal.sheets.writing.layout import SIGNATURE_SPOT, PageBuilder
from rotorbal.sheets.writing.page import SIGNATURE, Cell, Page, Role

PAGE = "Imports"
_HEADINGS = ("Run", "Imported", "Taken as", "File", "SHA-256 begins", "What was done")
_WIDTHS = (14.0, 17.0, 12.0, 28.0, 18.0, 70.0)
_FIRST_ROW = 4


def earlier_rows(book: Book) -> list[list[str]]:
    """With whatever the engineer has typed beside or below them."""
    sheet, exists = find_sheet(book, PAGE)
    rows: dict[int, list[str]] = {}
    for (row, column), value in sorted(book.grid(sheet).cells.items()) if exists else ():
        if row >= _FIRST_ROW:
            cells = rows.setdefault(row, [])
            cells += [*[""] * (column - 1 - len(cells)), as_text(value)]
    return list(rows.values())


def imports_page(book: Book, run: str, kind: str, paths: Sequence[Path], notes: Sequence[str]) -> Page:
    """The earlier rows, and one more for each file."""
    now = dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC")
    rows = [[run, now, kind, path.name, _digest(path), "" if n else " ".join(notes)] for n, path in enumerate(paths)]
    builder = PageBuilder(PAGE, "Imported readings", _WIDTHS, landscape=True)
    builder.row([Cell(heading, Role.LABEL_HEADER) for heading in _HEADINGS])
    earlier = earlier_rows(book)
    for row in (*earlier, *rows):
        texts = [*row, *[""] * len(_HEADINGS)][: len(_HEADINGS) - 1]
        builder.row([Cell(text, Role.LABEL) for text in (*texts, " ".join(filter(None, row[len(texts) :])))])
    page = builder.build()
    text = f"{SIGNATURE} {__version__}. Each import adds its lines here, and keeps the text of the earlier ones."
    return replace(page, cells={**page.cells, SIGNATURE_SPOT: page.cells[SIGNATURE_SPOT]._replace(value=text)})


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
