"""The look of a page in live Excel: sizes, formats and print set-up."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from rotorbal.sheets.grid import Area, Spot
from rotorbal.sheets.live.macros import run_macro, vba_colour
from rotorbal.sheets.writing.page import FONT, PALE_GREY, Page, Role

_ALIGNMENT = {"left": -4131, "center": -4108, "right": -4152}
_PLAIN_HEIGHT = 15.0


def lay_out(sheet: Any, page: Page, old_rows: int) -> None:
    """Merges, widths and heights. The `old_rows` of the page that was there go back to a plain height."""
    spans = (Area(r, c, r, c + cell.span - 1) for (r, c), cell in page.cells.items() if cell.span > 1)
    widths = (f"{Area(1, first, 1, last).address()}={size:g}" for first, last, size in _runs(page.widths))
    every_height = (page.heights.get(row, _PLAIN_HEIGHT) for row in range(1, max([old_rows, *page.heights]) + 1))
    heights = (f"{Area(first, 1, last, 1).address()}={size:g}" for first, last, size in _runs(every_height))
    run_macro(sheet.book, "LayOut", sheet.name, _addresses(spans), " ".join(widths), " ".join(heights))


def _runs(sizes: Iterable[float]) -> Iterator[tuple[int, int, float]]:
    """First and last position, from 1, of each run of one size."""
    last = 0
    for size, run in groupby(sizes):
        first, last = last + 1, last + len(list(run))
        yield first, last, size


def style_cells(sheet: Any, page: Page) -> None:
    looks: dict[tuple[Role, str], list[Spot]] = defaultdict(list)
    for (row, column), cell in page.cells.items():
        looks[cell.role, cell.number_format].extend((row, column + n) for n in range(cell.span))
    book, name = sheet.book, sheet.name
    for (role, code), spots in looks.items():
        style = role.value
        font = FONT, style.size, style.bold, vba_colour(style.colour)
        box = vba_colour(style.fill), _ALIGNMENT[style.align], style.wrap, vba_colour(PALE_GREY if style.rule else None)
        run_macro(book, "Style", name, _addresses(rectangles(spots)), *font, *box, code)


def rectangles(spots: Iterable[Spot]) -> list[Area]:
    """Few blocks that hold just these cells: runs down each column, joined where neighbours match."""
    columns: dict[tuple[int, int], list[int]] = defaultdict(list)
    for column, cells in groupby(sorted(spots, key=lambda spot: spot[::-1]), key=lambda spot: spot[1]):
        for ends in _unbroken(row for row, _ in cells):
            columns[ends].append(column)
    return [Area(top, left, bottom, right) for (top, bottom), at in columns.items() for left, right in _unbroken(at)]


def _unbroken(ascending: Iterable[int]) -> Iterator[tuple[int, int]]:
    for _, run in groupby(enumerate(ascending), key=lambda pair: pair[1] - pair[0]):
        numbers = [number for _, number in run]
        yield numbers[0], numbers[-1]


def _addresses(areas: Iterable[Area]) -> str:
    return " ".join(area.address() for area in areas)


def set_up_page(sheet: Any, page: Page) -> None:
    area, breaks = page.print_area.address(absolute=True), " ".join(map(str, page.breaks))
    run_macro(sheet.book, "SetUpPage", sheet.name, area, page.landscape, breaks)
