"""A sheet as its reader sees it: links followed, and what is struck through left out."""

from dataclasses import replace

from rotorbal.archive.frozen.block import looks_numeric
from rotorbal.archive.frozen.labels import as_text
from rotorbal.archive.frozen.vocabulary import yes_or_no
from rotorbal.errors import InputError
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import Grid, Spot

_LONGEST_CHAIN = 20


def as_seen(book: Book, grid: Grid, follow_links: bool = True) -> Grid:
    """Struck words stay, and stay marked, since a table is found by them. Each link leads to the end of its chain."""
    looks = grid.looks()
    if not (looks.links or looks.struck or looks.texts):
        return grid
    cells, units, struck = {**grid.cells, **looks.texts}, dict(looks.units), set(looks.struck)
    sources = _Sources(book)
    ends = {spot: end for spot in looks.links if follow_links and (end := sources.follow(grid, spot))}
    for spot, (source, at) in ends.items():
        shown = source.looks()
        cells.pop(spot, None)
        if at in source.cells:
            cells[spot] = shown.texts.get(at, source.cells[at])
        if at in shown.units:
            units[spot] = shown.units[at]
        if at in shown.struck:
            struck.add(spot)
    for spot in struck & cells.keys():
        if looks_numeric(cells[spot]) or yes_or_no(as_text(cells[spot])) is not None:
            del cells[spot]
    links = {spot: (source.sheet, at) for spot, (source, at) in ends.items()} if follow_links else looks.links
    seen = replace(looks, struck=struck, units=units, links=links)

    def is_percent(spot: Spot) -> bool:
        return grid.is_percent(spot) or (spot in ends and ends[spot][0].is_percent(ends[spot][1]))

    return Grid(grid.sheet, cells, is_percent, lambda: seen)


class _Sources:
    def __init__(self, book: Book) -> None:
        self._book, self._sheets = book, {name.casefold(): name for name in book.sheet_names()}

    def follow(self, grid: Grid, spot: Spot) -> tuple[Grid, Spot] | None:
        """None if the link goes round in a circle or cannot be followed. Its stored value is then all there is."""
        for step in range(_LONGEST_CHAIN):
            link = grid.looks().links.get(spot)
            if link is None or link[0].casefold() not in self._sheets:
                return (grid, spot) if step else None
            try:
                grid, spot = self._book.grid(self._sheets[link[0].casefold()]), link[1]
            except InputError:  # too large to read
                del self._sheets[link[0].casefold()]
                return None
        return None
