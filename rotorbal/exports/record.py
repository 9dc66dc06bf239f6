"""The Imports sheet, which says where each imported run came from."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rotorbal._version import __version__
from rotorbal.notation.labels import as_text
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import Value
from rotorbal.sheets.writing.layout import SIGNATURE_SPOT, PageBuilder
from rotorbal.sheets.writing.page import SIGNATURE, Cell, Page, Role

_PAGE = "Imports"
_HEADINGS = ("Run", "Imported", "Taken as", "rpm", "Entered in", "File", "SHA-256 begins", "What was done")
_WIDTHS = (14.0, 20.0, 13.0, 8.0, 20.0, 26.0, 19.0, 60.0)
_FIRST_ROW = 4


class Entry(NamedTuple):
    """One file that was imported."""

    run: str
    time: str
    kind: str
    speed: float | str
    """If all its readings were taken at one."""
    frame: str
    """The job's unit and direction at the time."""
    file: str
    digest: str
    notes: str


def earlier_entries(book: Book) -> list[Entry]:
    """Whatever the engineer has typed to the right of one joins its notes."""
    sheet, exists = find_sheet(book, _PAGE)
    rows: dict[int, dict[int, Value]] = {}
    for (row, column), value in sorted(book.grid(sheet).cells.items()) if exists else ():
        if row >= _FIRST_ROW:
            rows.setdefault(row, {})[column] = value
    entries = []
    for cells in rows.values():
        run, time, kind, speed, *rest = (cells.pop(column, None) for column in range(1, len(_HEADINGS)))
        rpm = speed if isinstance(speed, float) else as_text(speed)
        notes = " ".join(map(as_text, cells.values()))
        frame, file, digest = map(as_text, rest)
        entries.append(Entry(as_text(run), as_text(time), as_text(kind), rpm, frame, file, digest, notes))
    return entries


def new_entries(run: str, kind: str, speed: float, frame: str, paths: Sequence[Path]) -> list[Entry]:
    now, entries = dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC"), []
    for path in paths:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
        entries.append(Entry(run, now, kind, speed or "", frame, path.name, digest, ""))
    return entries


def imports_page(entries: Sequence[Entry]) -> Page:
    builder = PageBuilder(_PAGE, "Imported readings", _WIDTHS, landscape=True)
    builder.row([Cell(heading, Role.LABEL_HEADER) for heading in _HEADINGS])
    for entry in entries:
        builder.row([Cell(value, Role.LABEL) for value in entry])
    page = builder.build()
    text = f"{SIGNATURE} {__version__}. Each import adds its lines here, and keeps the text of the earlier ones."
    return replace(page, cells={**page.cells, SIGNATURE_SPOT: page.cells[SIGNATURE_SPOT]._replace(value=text)})
