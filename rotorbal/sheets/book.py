"""What the two back ends share, and the choice of the sheet that a page goes on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Protocol, runtime_checkable

from rotorbal.errors import InputError
from rotorbal.sheets.grid import GLANCE, Grid
from rotorbal.sheets.writing.page import Page, is_ours


class Book(Protocol):
    """A workbook, on disk or open in Excel."""

    def sheet_names(self) -> list[str]: ...

    def grid(self, sheet: str) -> Grid: ...

    def defined_names(self) -> Sequence[tuple[str, str]]:
        """As `our_names` gives them, and without their sheet if they have one."""
        ...

    def write(self, pages: Sequence[Page]) -> None:
        """Put each page on the sheet that `place_pages` picks for it, and touch nothing else."""
        ...


@runtime_checkable
class _SupportsGlance(Protocol):
    def glance(self, sheet: str) -> Grid: ...


@runtime_checkable
class _SupportsHead(Protocol):
    def head(self, sheet: str) -> Grid: ...


def glance(book: Book, sheet: str) -> Grid:
    """The top left of a sheet. A back end that can stop there does so, since a sheet of other data may be huge."""
    try:
        grid = book.glance(sheet) if isinstance(book, _SupportsGlance) else book.grid(sheet)
    except InputError:  # far too large to hold inputs
        return Grid(sheet, {})
    return replace(grid, cells={spot: value for spot, value in grid.cells.items() if GLANCE.holds(spot)})


def find_sheet(book: Book, name: str) -> tuple[str, bool]:
    """The sheet for the page called `name`, and whether it exists. A user's own sheet of that name is passed over."""
    sheets = {sheet.casefold(): sheet for sheet in book.sheet_names()}
    read_head = book.head if isinstance(book, _SupportsHead) else book.grid
    for key, sheet in sheets.items():
        if _is_name_for_page(key, name) and is_ours(read_head(sheet)):
            return sheet, True
    free_name = next(choice for choice in _candidate_names(name) if choice.casefold() not in sheets)
    return free_name, False


def _candidate_names(name: str) -> Iterator[str]:
    """The names that a page's sheet may have, in order of preference."""
    yield name
    yield f"{name} (rotorbal)"
    for number in count(2):
        yield f"{name} (rotorbal {number})"


def _is_name_for_page(key: str, name: str) -> bool:
    """Whether `key`, a sheet's name in lower case, has the form of one of the page's candidate names."""
    if key == name.casefold():
        return True
    prefix = f"{name} (rotorbal".casefold()
    return key.startswith(prefix) and key.removeprefix(prefix).strip(" 0123456789") == ")"


def place_pages(book: Book, pages: Sequence[Page]) -> list[tuple[Page, str, bool]]:
    """Each page that is to be written, with its sheet's name and whether that sheet exists.

    The page to open on comes first, so that its tab is the first after the inputs.
    """
    placed = []
    for page in sorted(pages, key=lambda page: not page.opens):
        sheet, exists = find_sheet(book, page.name)
        if exists or not page.only_to_replace:
            placed.append((page, sheet, exists))
    return placed
