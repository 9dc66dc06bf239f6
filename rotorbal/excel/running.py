"""Reaching a workbook in a running Excel from outside it. This needs neither macros nor a child process of Excel."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rotorbal.errors import RotorbalError
from rotorbal.excel.folders import on_disk
from rotorbal.excel.link import xlwings


def open_in_excel(path: Path) -> Any | None:
    """The xlwings Book, if Excel for Windows has this file open."""
    if sys.platform != "win32" or not _in_use(path):
        return None
    online = []
    failure = None
    with _excels() as apps:
        for app in apps:
            try:
                books = [book for book in app.books if book.name.casefold() == path.name.casefold()]
                places = [(book, on_disk(book.api.FullName)) for book in books]
            except Exception as error:  # another Excel may have the workbook
                failure = error
                continue
            for book, place in places:
                if place is None:
                    online.append(book)
                elif place.exists() and place.samefile(path):
                    return book
        if failure:
            raise failure
    # A workbook in a synchronised library tells only its web address. It has the name, and something holds the file,
    # unless that is merely read-only.
    if len(online) == 1 and os.access(path, os.W_OK):
        return online[0]
    return None


def active_workbook() -> Any:
    """The xlwings Book that is foremost in Excel."""
    with _excels() as apps:
        if apps and apps[0].api.ActiveWorkbook is not None:
            return apps[0].books.active
    raise RotorbalError("Open a job workbook in Excel first. If it is in Protected View, press Enable Editing.")


def _in_use(path: Path) -> bool:
    """Whether the file cannot be opened for writing, or has Excel's lock file beside it."""
    try:
        path.open("r+b").close()
    except OSError as error:
        return isinstance(error, PermissionError) and path.is_file()
    return path.with_name(f"~${path.name}").exists()


@contextmanager
def _excels() -> Iterator[list[Any]]:
    """Each Excel that has a workbook window, from front to back."""
    try:
        yield list(xlwings().apps)
    except Exception as error:
        raise RotorbalError(
            f"Excel does not answer ({error}). If a cell is being edited, press Enter, and close any dialog. Then try "
            "again."
        ) from error
