"""Values for blank cells of a user's own sheet, and the workbook as it would be with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from rotorbal.sheets.book import Book, glance
from rotorbal.sheets.grid import Area, Grid, Spot
from rotorbal.sheets.writing.page import Page


@dataclass(frozen=True)
class Edit:
    sheet: str
    cells: Mapping[Spot, str | float]
    look: tuple[Area, Area] | None = None
    """The cells to copy formats from, and those to copy them to."""
    grown: Mapping[str, Area] = field(default_factory=dict)
    """What defined names must grow to, by their names in lower case."""


@dataclass(frozen=True)
class Preview:
    book: Book
    edit: Edit

    def sheet_names(self) -> list[str]:
        return self.book.sheet_names()

    def grid(self, sheet: str) -> Grid:
        grid = self.book.grid(sheet)
        # The user's own cells stay, so that an edit which would overwrite one does not read back.
        return replace(grid, cells={**self.edit.cells, **grid.cells}) if sheet == self.edit.sheet else grid

    def glance(self, sheet: str) -> Grid:
        return glance(self.book, sheet)

    def defined_names(self) -> Sequence[tuple[str, str]]:
        grown = {name: area.reference(self.edit.sheet) for name, area in self.edit.grown.items()}
        return [(name, grown.get(name.casefold(), formula)) for name, formula in self.book.defined_names()]

    def write(self, pages: Sequence[Page]) -> None:
        raise NotImplementedError("This is only a preview.")
