"""A workbook on disk."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from rotorbal.errors import FileError, RotorbalError
from rotorbal.sheets.book import place_pages
from rotorbal.sheets.grid import Grid
from rotorbal.sheets.writing.edit import Edit, NewSheets
from rotorbal.sheets.writing.page import SIGNATURE, SIGNATURE_ROWS, Page, is_ours
from rotorbal.sheets.xlsx.atomic import replace_file
from rotorbal.sheets.xlsx.parts import MAX_UNPACKED, Parts, UnsuitableError

ENDINGS = {".xlsx": ".xlsx", ".xltx": ".xlsx", ".xlsm": ".xlsm", ".xltm": ".xlsm"}
"""The ending of a workbook made from each kind of file."""

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ParseError, ExpatError, LookupError, ValueError, RuntimeError)
_SOLVED_AT = re.compile(rf"{SIGNATURE} \S+ on [^.]+".encode())


class FileBook:
    """Read once, when opened. `write` replaces the file itself, or `output` if that is given.

    `add_sheets` and `enter` change only `data`, until then.
    """

    def __init__(self, path: str | PathLike[str], output: str | PathLike[str] | None = None) -> None:
        self.path = Path(path)
        self.output = Path(output or path)
        self._on_disk = _read(self.path)
        self._load(self._on_disk)
        self.kept: Path | None = None
        """Where `write` put the different file that had the name of `output`."""

    def _load(self, data: bytes) -> None:
        with self._as_file_error():
            self._parts = Parts(data)
        self.data = data
        self._grids: dict[str, Grid] = {}
        self._heads: dict[str, Grid] = {}

    def sheet_names(self) -> list[str]:
        return list(self._parts.sheets)

    def grid(self, sheet: str) -> Grid:
        if sheet not in self._grids:
            with self._as_file_error():
                self._grids[sheet] = self._parts.grid(sheet)
        return self._grids[sheet]

    def head(self, sheet: str) -> Grid:
        """Enough of a sheet to tell whether we wrote it."""
        if sheet in self._grids:
            return self._grids[sheet]
        if sheet not in self._heads:
            with self._as_file_error():
                head = self._parts.grid(sheet, 2)
                if not is_ours(head):  # rows may have been inserted above the signature
                    head = self._parts.grid(sheet, SIGNATURE_ROWS)
            self._heads[sheet] = head
        return self._heads[sheet]

    def glance(self, sheet: str) -> Grid:
        """The top of a sheet. One of ours holds no inputs, so its head will do."""
        head = self.head(sheet)
        if is_ours(head):
            return head
        with self._as_file_error():
            return self._grids.get(sheet) or self._parts.glance(sheet)

    def defined_names(self) -> Sequence[tuple[str, str]]:
        with self._as_file_error():
            return self._parts.defined_names

    def add_sheets(self, new: NewSheets) -> None:
        from rotorbal.sheets.xlsx.package import with_sheets

        with self._as_file_error():
            self._load(with_sheets(self.data, new))

    def enter(self, edit: Edit) -> None:
        """Fill empty cells of the user's own sheet, which is then read back."""
        from rotorbal.sheets.xlsx.package import with_edit

        before = self.grid(edit.sheet)
        edit.refuse_filled(before)
        with self._as_file_error():
            data = with_edit(self.data, edit)
            after = Parts(data).grid(edit.sheet)
            expected = edit.applied_to_grid(before)
            if after.cells != expected.cells or after.looks().formulas != expected.looks().formulas:
                raise UnsuitableError(
                    f"was left alone, because {edit.sheet} would not read back as it was filled. "
                    "Check that the cells to be filled are not formatted as dates."
                )
        self._load(data)

    def with_pages(self, pages: Sequence[Page], ending: str = "") -> bytes:
        """The bytes of this workbook with the pages in it. A template given a workbook's ending becomes a workbook."""
        from rotorbal.sheets.xlsx.package import with_pages

        placed = place_pages(self, pages)
        with self._as_file_error():
            return with_pages(self.data, placed, ending)

    def write(self, pages: Sequence[Page]) -> None:
        data = self.with_pages(pages, self.output.suffix.lower())
        in_place = self.output.resolve() == self.path.resolve()
        if not in_place:
            self._check_output()
        elif _read(self.path) != self._on_disk:
            raise FileError(
                f"{self.path.name} was saved again while it was being solved, so it is unchanged. Try again."
            )
        keep_old = not in_place and _would_lose(self.output, data)
        self.kept = replace_file(self.output, data, keep=keep_old)
        if in_place:
            self._on_disk = data
            self._load(data)

    def _check_output(self) -> None:
        """Refuse an output with the wrong ending, or one that would replace a workbook that holds no results."""
        own = self.path.suffix.lower()
        if own in ENDINGS and self.output.suffix.lower() not in (own, ENDINGS[own]):
            raise FileError(f"Excel could not open the copy as {self.output.name}. Give it the ending {ENDINGS[own]}.")
        try:
            other = FileBook(self.output)
            solved = any(is_ours(other.head(sheet)) for sheet in other.sheet_names())
        except RotorbalError:
            return
        if not solved:
            raise FileError(f"{self.output.name} is another workbook, not an earlier result. Choose a new name.")

    @contextmanager
    def _as_file_error(self) -> Iterator[None]:
        """Turn the errors of a damaged or unsuitable file into a FileError that names it."""
        try:
            yield
        except UnsuitableError as error:
            raise FileError(f"{self.path.name} {error}") from error
        except _DAMAGE as error:
            raise FileError(
                f"{self.path.name} is damaged or cut short. Copy it again from its source, or open it in Excel, let "
                "Excel repair it, and save it."
            ) from error


def _would_lose(path: Path, data: bytes) -> bool:
    """Whether the file there holds anything that the new one does not, besides the time of its solve."""
    if not path.is_file() or not path.stat().st_size:
        return False
    try:
        old = _read(path)
        Parts(old)  # refuses one that is too large to unpack
        return _parts_without_time(old) != _parts_without_time(data)
    except (RotorbalError, UnsuitableError, *_DAMAGE):
        return True


def _parts_without_time(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        return {name: _SOLVED_AT.sub(b"", package.read(name)) for name in package.namelist()}


def _read(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise FileError(f"{path} is not a file. Give the name of a workbook.")
        if path.stat().st_size > MAX_UNPACKED // 4:
            raise FileError(f"{path.name} is far larger than any job. Copy the job's sheets to a new workbook.")
        return path.read_bytes()
    except FileNotFoundError as error:
        raise FileError(f"There is no file {path}. Check the name, or create it with rotorbal new.") from error
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Close it in other programs, and try again.") from error
