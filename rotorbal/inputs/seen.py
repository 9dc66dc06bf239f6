"""A workbook's cells as its user sees them: links followed, and struck-through values removed."""

from dataclasses import replace
from functools import cached_property

from rotorbal.errors import InputError
from rotorbal.inputs.block import looks_numeric
from rotorbal.notation.labels import as_text
from rotorbal.notation.vocabulary import yes_or_no
from rotorbal.sheets.book import Book, glance
from rotorbal.sheets.grid import Grid, Place, Spot

_LONGEST_CHAIN = 20


class SeenBook:
    """Each sheet is worked out once, and is the same whenever it is asked for."""

    def __init__(self, book: Book) -> None:
        self.raw = book
        self._grids: dict[str, Grid] = {}
        self._glances: dict[str, Grid] = {}

    @cached_property
    def sheets(self) -> list[str]:
        return self.raw.sheet_names()

    def grid(self, sheet: str) -> Grid:
        """The sheet's cells, with links followed and struck-through values removed."""
        if sheet not in self._grids:
            self._grids[sheet] = as_seen(self.raw, self.raw.grid(sheet))
        return self._grids[sheet]

    def glance(self, sheet: str) -> Grid:
        """The top left of the sheet, as it is stored."""
        if sheet not in self._glances:
            self._glances[sheet] = glance(self.raw, sheet)
        return self._glances[sheet]


def place_of(grid: Grid, spot: Spot) -> Place:
    """Where a cell is typed: for a link, the cell that it points at."""
    return grid.looks().links.get(spot) or (grid.sheet, spot)


def as_seen(book: Book, grid: Grid, follow_links: bool = True) -> Grid:
    """The grid with each link replaced by the cell at the end of its chain, and without struck-through values.

    Struck words stay, and stay marked, since a table is found by them.
    """
    looks = grid.looks()
    if not (looks.links or looks.struck or looks.texts):
        return grid
    cells = {**grid.cells, **looks.texts}
    units = dict(looks.units)
    struck = set(looks.struck)
    ends = _link_ends(book, grid) if follow_links else {}
    for spot, (source, end) in ends.items():
        source_looks = source.looks()
        cells.pop(spot, None)
        if end in source.cells:
            cells[spot] = source_looks.texts.get(end, source.cells[end])
        if end in source_looks.units:
            units[spot] = source_looks.units[end]
        if end in source_looks.struck:
            struck.add(spot)
    for spot in struck & cells.keys():
        if looks_numeric(cells[spot]) or yes_or_no(as_text(cells[spot])) is not None:
            del cells[spot]
    links = looks.links
    if follow_links:
        links = {spot: (source.sheet, end) for spot, (source, end) in ends.items()}
    seen_looks = replace(looks, struck=struck, units=units, links=links)

    def is_percent(spot: Spot) -> bool:
        if grid.is_percent(spot):
            return True
        if spot not in ends:
            return False
        source, end = ends[spot]
        return source.is_percent(end)

    return Grid(grid.sheet, cells, is_percent, lambda: seen_looks)


def _link_ends(book: Book, grid: Grid) -> dict[Spot, tuple[Grid, Spot]]:
    """The last cell of each link's chain. A link that circles or cannot be followed keeps its stored value."""
    readable = {name.casefold(): name for name in book.sheet_names()}
    ends = {}
    for start in grid.looks().links:
        source = grid
        spot = start
        for step in range(_LONGEST_CHAIN):
            link = source.looks().links.get(spot)
            if link is None or link[0].casefold() not in readable:
                if step:
                    ends[start] = (source, spot)
                break
            sheet, spot = link
            try:
                source = book.grid(readable[sheet.casefold()])
            except InputError:  # too large to read
                del readable[sheet.casefold()]
                break
    return ends


def shown_at(grid: Grid, spot: Spot) -> Spot:
    """The cell whose value shows at this spot: in a merged block, the first."""
    if spot in grid.cells or not grid.looks().merged:
        return spot
    area = grid.looks().merged_at(spot)
    return area.top, area.left
