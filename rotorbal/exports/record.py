"""The Imports sheet, which says where each imported run came from."""

import datetime as dt
import hashlib
import textwrap
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from rotorbal._version import __version__
from rotorbal.exports.recordings.pictures import Picture, add_pictures, stored_pictures
from rotorbal.notation.labels import as_text
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import Value
from rotorbal.sheets.writing.layout import PageBuilder, with_signature
from rotorbal.sheets.writing.page import SIGNATURE, Cell, Page, Role
from rotorbal.workbook.job.read.imported_frames import DATA_COLUMN, FIRST_ROW, PAGE, ImportedReading, data_cells

_HEADINGS = ("Run", "Imported", "Taken as", "rpm", "Entered in", "File", "SHA-256 begins", "What was done")
_WIDTHS = (14.0, 20.0, 13.0, 8.0, 20.0, 26.0, 19.0, 60.0)
_COLUMNS_DELETED = len(_HEADINGS)
"""How far to the left the data may have moved."""
_PICTURES_COLUMN = DATA_COLUMN + len(ImportedReading._fields) + 1
_NOTES_ROOM = 1500
"""The characters that the tallest row can show."""


class ImportedFile(NamedTuple):
    """One file that was imported."""

    run: str
    time: str
    kind: str
    """Run-up, run-down or spot readings."""
    speed: float | str
    """In rpm, if all its readings were taken at one speed. Otherwise blank."""
    frame: str
    """The job's unit and direction at the time."""
    file: str
    digest: str
    notes: str


def earlier_imports(book: Book) -> list[ImportedFile]:
    """The rows of the Imports sheet. Whatever the engineer has typed to the right of one joins its notes."""
    sheet, exists = find_sheet(book, PAGE)
    if not exists:
        return []
    rows: dict[int, dict[int, Value]] = {}
    for (row, column), value in sorted(book.grid(sheet).cells.items()):
        if row >= FIRST_ROW and column < DATA_COLUMN - _COLUMNS_DELETED:
            rows.setdefault(row, {})[column] = value
    return [_read_row(cells) for cells in rows.values()]


def earlier_pictures(book: Book) -> list[Picture]:
    """The spectra that the Imports sheet shows."""
    sheet, exists = find_sheet(book, PAGE)
    if not exists:
        return []
    return stored_pictures(book.grid(sheet).cells)


def _read_row(cells: Mapping[int, Value]) -> ImportedFile:
    notes_column = len(_HEADINGS)
    run, time, kind, speed, frame, file, digest = (cells.get(column) for column in range(1, notes_column))
    if not isinstance(speed, float):
        speed = as_text(speed)
    notes = " ".join(as_text(value) for column, value in cells.items() if column >= notes_column)
    return ImportedFile(
        as_text(run), as_text(time), as_text(kind), speed, as_text(frame), as_text(file), as_text(digest), notes
    )


def new_imports(run: str, kind: str, speed: float, frame: str, paths: Sequence[Path]) -> list[ImportedFile]:
    """A row for each of these files, imported at this moment."""
    now = dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC")
    imports = []
    for path in paths:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
        imports.append(ImportedFile(run, now, kind, speed or "", frame, path.name, digest, ""))
    return imports


def with_notes(imports: Sequence[ImportedFile], notes: Sequence[str]) -> list[ImportedFile]:
    """The rows of one import with its notes beside them, and further rows for the notes that they cannot show."""
    texts = [""]
    for note in notes:
        for part in textwrap.wrap(note, _NOTES_ROOM):
            if len(texts[-1]) + len(part) > _NOTES_ROOM:
                texts.append("")
            texts[-1] = f"{texts[-1]} {part}".strip()
    blank = ImportedFile("", "", "", "", "", "", "", "")
    return [(row or blank)._replace(notes=text or "") for row, text in zip_longest(imports, texts)]


def imports_page(
    imports: Sequence[ImportedFile], readings: Sequence[ImportedReading], pictures: Sequence[Picture]
) -> Page:
    builder = PageBuilder(PAGE, "Imported readings", _WIDTHS, landscape=True, data_column=_PICTURES_COLUMN)
    builder.row([Cell(heading, Role.LABEL_HEADER) for heading in _HEADINGS])
    for imported in imports:
        builder.row([Cell(value, Role.LABEL) for value in imported])
    add_pictures(builder, pictures)
    page = builder.build()
    text = f"{SIGNATURE} {__version__}. Each import adds its lines here, and keeps the text of the earlier ones."
    return with_signature(page._replace(cells={**page.cells, **data_cells(readings)}), text)
