"""The look of a page in live Excel, as steps of a script: sizes, formats and print set-up."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from rotorbal.sheets.grid import Area, Spot, address
from rotorbal.sheets.live.script import vba_colour
from rotorbal.sheets.live.values import enclosing
from rotorbal.sheets.writing.page import FONT, PALE_GREY, Page, Role, Style

XL = {
    "xlVAlignCenter": -4108,
    "xlEdgeBottom": 9,
    "xlInsideHorizontal": 12,
    "xlContinuous": 1,
    "xlPortrait": 1,
    "xlLandscape": 2,
}
_ALIGNMENT = {"left": -4131, "center": -4108, "right": -4152}
_PLAIN_HEIGHT = 15.0


def lay_out(sheet: Any, page: Page, old_rows: int) -> None:
    """Merges, widths and heights. The `old_rows` of the page that was there go back to a plain height."""
    for (row, column), cell in page.cells.items():
        if cell.span > 1:
            sheet.Range[Area(row, column, row, column + cell.span - 1).address()].Merge()
    for first, last, width in _runs(page.widths):
        sheet.Range[Area(1, first, 1, last).address()].ColumnWidth = width
    heights = (page.heights.get(row, _PLAIN_HEIGHT) for row in range(1, max([old_rows, *page.heights]) + 1))
    for first, last, height in _runs(heights):
        sheet.Range[Area(first, 1, last, 1).address()].RowHeight = height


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
    whole = sheet.Range[enclosing([spot for spots in looks.values() for spot in spots]).address()]
    whole.Font.Name, whole.VerticalAlignment = FONT, XL["xlVAlignCenter"]
    for (role, code), spots in looks.items():
        # Scattered data beside the page would take a step for every gap.
        is_aside = role is Role.DATA and min(column for _, column in spots) > page.print_area.right
        for area in [enclosing(spots)] if is_aside else rectangles(spots):
            _style(sheet.Range[area.address()], role.value, code, area.bottom > area.top)


def _style(block: Any, style: Style, number_format: str, tall: bool) -> None:
    font = block.Font
    font.Size, font.Bold, font.Color = style.size, style.bold, vba_colour(style.colour)
    block.HorizontalAlignment, block.WrapText = _ALIGNMENT[style.align], style.wrap
    if number_format != "General":  # as the cleared cells are already, under whatever name the locale has for it
        block.NumberFormat = number_format
    if style.fill:
        block.Interior.Color = vba_colour(style.fill)
    if style.rule:
        for side in ("xlEdgeBottom", "xlInsideHorizontal")[: 1 + tall]:
            edge = block.Borders.Item[XL[side]]
            edge.LineStyle, edge.Color = XL["xlContinuous"], vba_colour(PALE_GREY)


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


def set_up_page(sheet: Any, page: Page, new: bool) -> None:
    """One page wide."""
    sheet.ResetAllPageBreaks()
    setup = sheet.PageSetup
    setup.PrintArea = page.print_area.address(absolute=True)
    setup.Orientation = XL["xlLandscape" if page.landscape else "xlPortrait"]
    setup.Zoom, setup.FitToPagesWide, setup.FitToPagesTall = False, 1, False
    if new:  # only once, since Excel asks the printer about each
        setup.LeftMargin, setup.RightMargin, setup.TopMargin, setup.BottomMargin = 36, 36, 36, 50
        setup.CenterHorizontally, setup.LeftFooter, setup.RightFooter = True, "&8&F", "&8&A, page &P of &N"
    for row in page.breaks:
        sheet.HPageBreaks.Add(sheet.Range[address((row, 1))])
