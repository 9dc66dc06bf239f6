"""Solve to a copy: the way out when Excel will not be written to. It uses the file back end, and no COM.

The add-in saves the workbook as it stands, calls `press`, and reads the answer from the last line of Python's log.
"""

import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from urllib.parse import unquote

from rotorbal.errors import FileError, RotorbalError
from rotorbal.excel.folders import on_disk, own_folder
from rotorbal.excel.link import xlwings
from rotorbal.excel.message_box import boxed
from rotorbal.sheets.book import Book
from rotorbal.sheets.xlsx.atomic import create_file
from rotorbal.sheets.xlsx.book import ENDINGS, FileBook
from rotorbal.workbook.job.actions import solve_or_plan
from rotorbal.workbook.outcome import Outcome
from rotorbal.workbook.rotor.actions import design_book, is_rotor_book

Work = Callable[[Book], Outcome]

_LONGEST_STEM = 100
"""Excel opens no file whose whole path is over 218 characters."""
_EARLIER_MARK = re.compile(r" \(solved( \d+)?\)$")


def press(saved: str, full_name: str) -> None:
    """Solve the file `saved`, which holds the workbook that Excel calls `full_name`, and is then deleted."""
    if sys.platform == "darwin":
        xlwings()  # which has the add-in read the log as Python ends
    try:
        copy = solve_to_copy(Path(saved), full_name)
        opened = str(copy)
        message = carry_on_in(copy)
    except RotorbalError as error:
        opened = ""
        message = str(error)
    finally:
        with suppress(OSError):
            Path(saved).unlink()
    shown = boxed(message).replace("∠", "<")  # VBA's box has only the letters of the code page
    print("answer", _hexadecimal(opened), _hexadecimal(shown), sep=":", file=sys.stderr, flush=True)


def carry_on_in(copy: Path) -> str:
    """What to tell the user once the copy is open."""
    return f"The results are in {copy}\nCarry on in that copy. The first workbook does not have them."


def _solve_or_design(book: Book) -> Outcome:
    if is_rotor_book(book):
        return design_book(book)
    return solve_or_plan(book)


def solve_to_copy(saved: Path, full_name: str, work: Work = _solve_or_design) -> Path:
    """Solve `saved` into a new file, beside the workbook `full_name` or else in our own folder. Returns its path."""
    name = _file_name(full_name)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        named = Path(folder, name)  # so that a refusal speaks of the user's workbook
        named.write_bytes(saved.read_bytes())
        book = FileBook(named)
    ending = ENDINGS.get(name.suffix.lower(), ".xlsx")
    data = book.with_pages(work(book).pages, ending)
    stem = _EARLIER_MARK.sub("", name.stem)[:_LONGEST_STEM]
    original = on_disk(full_name)
    if original is not None and original.is_absolute():
        with suppress(FileError):
            return _create_numbered(original.parent, stem, ending, data)
    return _create_numbered(own_folder(), stem, ending, data)


def _file_name(full_name: str) -> Path:
    """The last part of a path or a web address. A workbook that was never saved has no ending."""
    if "://" in full_name:
        name = re.sub(r'[<>:"/\\|?*]', "_", unquote(full_name.rpartition("/")[2]))
    else:
        name = Path(full_name).name
    if not Path(name).suffix.lower().startswith(".xl"):
        name += ".xlsx"
    return Path(name)


def _names(stem: str, ending: str) -> Iterator[str]:
    yield f"{stem} (solved){ending}"
    for number in count(2):
        yield f"{stem} (solved {number}){ending}"


def _create_numbered(folder: Path, stem: str, ending: str, data: bytes) -> Path:
    """Create a file under the first name that is free."""
    names = _names(stem, ending)
    while True:
        path = folder / next(names)
        with suppress(FileExistsError):
            if not path.exists():
                create_file(path, data)
                return path


def _hexadecimal(text: str) -> str:
    return text.encode("utf-16-be", "surrogatepass").hex()
