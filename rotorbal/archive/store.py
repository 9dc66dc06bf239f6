"""Storing a solved copy of a workbook in an archive's folder."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from itertools import count
from pathlib import Path

from rotorbal.archive.verify import Status, judge, solve_either
from rotorbal.errors import FileError, Progress, no_progress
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
    pages = outcome.pages
    # Results that still hold are kept: they are what the engineer acted on, perhaps after a longer search.
    stale = [] if judge(book, outcome, pages)[0] is Status.INTACT else pages
    ending = ENDINGS.get(path.suffix.lower(), ".xlsx")
    data = book.with_pages(stale, ending) if stale or path.suffix.lower().startswith(".xlt") else book.data
    today = dt.date.today().isoformat()
    parts = [path.stem, today]
    if isinstance(outcome, Solved):
        job = outcome.result.job
        named = [job.site, job.machine, job.job_number]
        parts = [*(named if any(map(_safe, named)) else [path.stem]), job.date if _safe(job.date) else today]
    stem = "_".join(filter(None, map(_safe, parts)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"Cannot use {folder} as the archive: {error.strerror}. Choose another folder.") from error
    names = (folder / f"{stem}{f'_{n}' if n > 1 else ''}{ending}" for n in count(1))
    return next(name for name in names if _stored(name, data))


def _stored(path: Path, data: bytes) -> bool:
    if path.exists():
        return False
    try:
        create_file(path, data)
    except FileExistsError:
        return False
    return True


def _safe(text: str) -> str:
    """Letters and digits of any script, joined by hyphens: no dot or slash is left to lead anywhere."""
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" else "-" for c in unicodedata.normalize("NFC", text))
    return re.sub("-+", "-", kept).strip("-").encode()[:_LONGEST_PART].decode(errors="ignore").rstrip("-")
