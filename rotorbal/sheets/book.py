"""What the two back ends share, and the choice of the sheet that a page goes on."""

from collections.abc import Sequence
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
class _Glancing(Protocol):
    def glance(self, sheet: str) -> Grid: ...


@runtime_checkable
class _Heading(Protocol):
    def head(self, sheet: str) -> Grid: ...


def glance(book: Book, sheet: str) -> Grid:
    """The top left of a sheet. A back end that can stop there does so, since a site's data may be huge."""
    try:
        grid = book.glance(sheet) if isinstance(book, _Glancing) else book.grid(sheet)
    except InputError:  # far too large to hold a job
        return Grid(sheet, {})
    return replace(grid, cells={spot: value for spot, value in grid.cells.items() if GLANCE.holds(spot)})


def find_sheet(book: Book, name: str) -> tuple[str, bool]:
    """The sheet for the page called `name`, and whether it exists. A user's own sheet of that name is passed over."""
    sheets = {sheet.casefold(): sheet for sheet in book.sheet_names()}
    spare, head = f"{name} (rotorbal".casefold(), book.head if isinstance(book, _Heading) else book.grid
    for key, sheet in sheets.items():
        if (key == name.casefold() or _is_spare_name(key, spare)) and is_ours(head(sheet)):
            return sheet, True
    choices = (name if n == 0 else f"{name} (rotorbal{f' {n}' if n > 1 else ''})" for n in count())
    return next(choice for choice in choices if choice.casefold() not in sheets), False


def _is_spare_name(key: str, spare: str) -> bool:
    return key.startswith(spare) and key.removeprefix(spare).strip(" 0123456789") == ")"


def place_pages(book: Book, pages: Sequence[Page]) -> list[tuple[Page, str, bool]]:
    """Each page that is to be written, with its sheet's name and whether that sheet exists."""
    placed = [(page, *find_sheet(book, page.name)) for page in pages]
    return [(page, sheet, exists) for page, sheet, exists in placed if exists or not page.only_to_replace]
