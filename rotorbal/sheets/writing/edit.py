"""Changes to a user's own workbook, as values: cells to fill and sheets to add."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace

from rotorbal.errors import Fault, InputError
from rotorbal.sheets.book import Book, glance
from rotorbal.sheets.grid import Area, Grid, Spot, Value, address
from rotorbal.sheets.writing.page import Page


@dataclass(frozen=True)
class Edit:
    """Values for empty cells of one of the user's own sheets."""

    sheet: str
    cells: Mapping[Spot, str | float]
    look: tuple[Area, Area] | None = None
    """The cells to copy formats from, and those to copy them to, over and over if they are more."""
    grown: Mapping[str, Area] = field(default_factory=dict)
    """What defined names must grow to, by their names in lower case."""
    placeholders: Set[Spot] = field(default=frozenset(), kw_only=True)
    """Those of `cells` that hold a template's name, and may be overwritten. An empty text clears one."""
    unhidden: Set[int] = field(default=frozenset(), kw_only=True)
    """Columns to show, if they are folded away."""

    def refuse_filled(self, grid: Grid) -> None:
        """Raise InputError if a cell to be filled holds a value or a formula, or is merged into another."""
        looks = grid.looks()
        for spot in self.cells:
            block = looks.merged_at(spot)
            is_typed = spot in grid.cells and spot not in self.placeholders
            if is_typed or spot in looks.formulas or (block.top, block.left) != spot:
                message = (
                    "this cell is needed, but it is filled or merged. Nothing was changed. Clear it, or unmerge it."
                )
                raise InputError([Fault(message, sheet=self.sheet, cell=address(spot))])

    def applied_to(self, cells: Mapping[Spot, Value]) -> dict[Spot, Value]:
        """The cells after the edit. The user's own stay, so that an edit which overwrites one fails to read back."""
        own = {spot: value for spot, value in cells.items() if spot not in self.placeholders}
        entered: dict[Spot, Value] = {spot: value for spot, value in self.cells.items() if value != ""}
        return entered | own


@dataclass(frozen=True)
class NewSheets:
    """Sheets to copy from another workbook, to stand after the last. No sheet has any of their names yet."""

    source: bytes
    sheets: Sequence[str]
    names: Mapping[str, str] = field(default_factory=dict)
    """Workbook names with their formulas. Each takes the place of any name spelled like it."""


@dataclass(frozen=True)
class Preview:
    """The workbook as it would be after an edit."""

    book: Book
    edit: Edit

    def sheet_names(self) -> list[str]:
        return self.book.sheet_names()

    def grid(self, sheet: str) -> Grid:
        grid = self.book.grid(sheet)
        if sheet != self.edit.sheet:
            return grid
        return replace(grid, cells=self.edit.applied_to(grid.cells))

    def glance(self, sheet: str) -> Grid:
        return glance(self.book, sheet)

    def defined_names(self) -> Sequence[tuple[str, str]]:
        grown = {name: area.reference(self.edit.sheet) for name, area in self.edit.grown.items()}
        return [(name, grown.get(name.casefold(), formula)) for name, formula in self.book.defined_names()]

    def write(self, pages: Sequence[Page]) -> None:
        raise NotImplementedError("This is only a preview.")
