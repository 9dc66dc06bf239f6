"""Changes to a user's own workbook, as values: cells to fill and sheets to add."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from typing import NamedTuple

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
    wrapped: Set[Spot] = field(default=frozenset(), kw_only=True)
    """Those of `cells` whose rows must grow to show them. Excel sees to that in an open workbook."""
    inserted: range = field(default=range(0), kw_only=True)
    """Empty rows to insert, as Excel's Insert does. An edit that has them has no cells."""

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
        own = {self.moved(spot): value for spot, value in cells.items() if spot not in self.placeholders}
        entered: dict[Spot, Value] = {spot: value for spot, value in self.cells.items() if value != ""}
        return entered | own

    def moved(self, spot: Spot) -> Spot:
        """Where a cell stands after the rows are inserted."""
        row, column = spot
        if row < self.inserted.start:
            return spot
        return row + len(self.inserted), column

    def applied_to_grid(self, grid: Grid) -> Grid:
        """The sheet after the edit, with the looks of its cells."""
        cells = self.applied_to(grid.cells)
        if not self.inserted:
            return replace(grid, cells=cells)
        old = grid.looks()
        move = self.moved
        links = {}
        for spot, (sheet, target) in old.links.items():
            links[move(spot)] = (sheet, move(target) if sheet == grid.sheet else target)
        looks = replace(
            old,
            merged=[Area(*move((each.top, each.left)), *move((each.bottom, each.right))) for each in old.merged],
            struck=set(map(move, old.struck)),
            hidden_rows={move((row, 1))[0] for row in old.hidden_rows},
            texts={move(spot): text for spot, text in old.texts.items()},
            units={move(spot): unit for spot, unit in old.units.items()},
            links=links,
            formulas=set(map(move, old.formulas)),
        )
        origins = {move(spot): spot for spot in grid.cells}
        return Grid(grid.sheet, cells, lambda spot: spot in origins and grid.is_percent(origins[spot]), lambda: looks)


@dataclass(frozen=True)
class NewSheets:
    """Sheets to copy from another workbook, to stand after the last. No sheet has any of their names yet."""

    source: bytes
    sheets: Sequence[str]
    names: Mapping[str, str] = field(default_factory=dict)
    """Workbook names with their formulas. Each takes the place of any name spelled like it."""


class Preview(NamedTuple):
    """The workbook as it would be after an edit."""

    book: Book
    edit: Edit

    def sheet_names(self) -> list[str]:
        return self.book.sheet_names()

    def grid(self, sheet: str) -> Grid:
        grid = self.book.grid(sheet)
        if sheet != self.edit.sheet:
            return grid
        return self.edit.applied_to_grid(grid)

    def glance(self, sheet: str) -> Grid:
        return glance(self.book, sheet)

    def defined_names(self) -> Sequence[tuple[str, str]]:
        grown = {name: area.reference(self.edit.sheet) for name, area in self.edit.grown.items()}
        return [(name, grown.get(name.casefold(), formula)) for name, formula in self.book.defined_names()]

    def write(self, pages: Sequence[Page]) -> None:
        raise NotImplementedError("This is only a preview.")
