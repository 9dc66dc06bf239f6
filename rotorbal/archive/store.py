"""Storing a solved copy of a workbook in an archive's folder."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from rotorbal.archive.verify import SEAL_PAGE, Outcome, Status, is_as_typed, judge, read_either, solve_either
from rotorbal.errors import FileError, Progress, no_progress
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.input_seal import record_lines
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import Cell, Page, Role
from rotorbal.sheets.writing.seal import read_seal, sealed
from rotorbal.sheets.xlsx.atomic import create_file
from rotorbal.sheets.xlsx.book import ENDINGS, FileBook
from rotorbal.workbook.job.actions import Solved

_LONGEST_PART = 48
"""In bytes. Four such parts fit the longest name of any common file system."""


def archive_workbook(
    path: Path, folder: Path, progress: Progress = no_progress, open_book: Callable[[Path], FileBook] = FileBook
) -> Path:
    """Store a solved copy under a name that is not yet taken, and return it. The workbook itself is not changed."""
    book = open_book(path)
    outcome = solve_either(book, progress)
    pages = _pages_to_write(book, outcome)
    ending = ENDINGS.get(path.suffix.lower(), ".xlsx")
    is_template = path.suffix.lower().startswith(".xlt")
    data = book.data
    if pages or is_template:
        data = book.with_pages(pages, ending)

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"Cannot use {folder} as the archive: {error.strerror}. Choose another folder.") from error
    stem = _file_stem(path, outcome)
    target = folder / f"{stem}{ending}"
    numbers = count(2)
    while not _create_if_absent(target, data):
        target = folder / f"{stem}_{next(numbers)}{ending}"
    return target


def _pages_to_write(book: Book, outcome: Outcome) -> Sequence[Page]:
    """What the copy needs, to pass `verify` in this version and in every later one."""
    pages = outcome.pages
    status, _ = judge(book, outcome, pages)
    seal = read_seal(book, "Results")
    if seal is None or status is not Status.INTACT:
        return pages
    # Results that still hold are kept: they are what the engineer acted on, perhaps after a longer search.
    if is_as_typed(book, seal):
        return []
    return sealed([_seal_page(outcome)], read_either(book))


def _seal_page(outcome: Outcome) -> Page:
    """A page with the record of the cells as they are archived."""
    builder = PageBuilder(SEAL_PAGE, SEAL_PAGE)
    builder.paragraph(
        "Some cells were edited after the last Solve, but no input value changed. "
        "This sheet records the cells as they were archived, so that they can be verified. Keep it."
    )
    page = builder.build()
    column = len(page.widths) + 2
    record = {(row, column): Cell(line, Role.DATA) for row, line in enumerate(record_lines(outcome.watch.seal), 1)}
    return page._replace(cells={**page.cells, **record})


def _file_stem(path: Path, outcome: Outcome) -> str:
    """Site_Machine_Job_Date. The workbook's own name stands in for the first three, and today for the date."""
    names = [path.stem]
    date = dt.date.today().isoformat()
    if isinstance(outcome, Solved):
        job = outcome.result.job
        details = [job.site, job.machine, job.job_number]
        if any(map(_safe_name, details)):
            names = details
        if _safe_name(job.date):
            date = job.date
    parts = [_safe_name(part) for part in (*names, date)]
    return "_".join(part for part in parts if part)


def _create_if_absent(path: Path, data: bytes) -> bool:
    """Returns False if the name is taken."""
    if path.exists():
        return False
    try:
        create_file(path, data)
    except FileExistsError:
        return False
    return True


def _safe_name(text: str) -> str:
    """Letters and digits of any script, joined by hyphens: no dot or slash is left to lead anywhere."""
    characters = unicodedata.normalize("NFC", text)
    kept = "".join(character if unicodedata.category(character)[0] in "LMN" else "-" for character in characters)
    joined = re.sub("-+", "-", kept).strip("-")
    shortened = joined.encode()[:_LONGEST_PART].decode(errors="ignore")
    return shortened.rstrip("-")
