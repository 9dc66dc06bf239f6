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
_PLAIN_WIDTH = 9.0


def lay_out(sheet: Any, page: Page, old_rows: int) -> None:
    """Merges, widths and heights. The `old_rows` of the page that was there go back to a plain height."""
    for (row, column), cell in page.cells.items():
        if cell.span > 1:
            sheet.Range[Area(row, column, row, column + cell.span - 1).address()].Merge()
    # The workings are shown until the charts are drawn: a new chart has no points in hidden cells.
    for first, last, width in _runs([*page.widths, *[_PLAIN_WIDTH] * len(page.workings)]):
        sheet.Range[Area(1, first, 1, last).address()].ColumnWidth = width
    last_row = max([old_rows, *page.heights])
    heights = (page.heights.get(row, _PLAIN_HEIGHT) for row in range(1, last_row + 1))
    for first, last, height in _runs(heights):
        sheet.Range[Area(first, 1, last, 1).address()].RowHeight = height


def hide_workings(sheet: Any, page: Page) -> None:
    """Hide the columns of the page's workings. To Excel, that is to give them no width."""
    columns = page.workings
    sheet.Range[Area(1, columns[0], 1, columns[-1]).address()].ColumnWidth = 0


def _runs(sizes: Iterable[float]) -> Iterator[tuple[int, int, float]]:
    """Run-length encoding: the first and last position, from 1, of each run of one size, and that size."""
    last = 0
    for size, run in groupby(sizes):
        first = last + 1
        last += len(list(run))
        yield first, last, size


def style_cells(sheet: Any, page: Page) -> None:
    """Format the page's cells, a rectangle of like cells at a time. Nobody sees the workings, so they stay plain."""
    groups: dict[tuple[Role, str], list[Spot]] = defaultdict(list)
    for (row, column), cell in page.cells.items():
        if column <= len(page.widths):
            groups[cell.role, cell.number_format].extend((row, column + n) for n in range(cell.span))
    every_spot = [spot for spots in groups.values() for spot in spots]
    whole = sheet.Range[enclosing(every_spot).address()]
    whole.Font.Name = FONT
    whole.VerticalAlignment = XL["xlVAlignCenter"]
    for (role, code), spots in groups.items():
        for area in rectangles(spots):
            _style(sheet.Range[area.address()], role.value, code, has_several_rows=area.bottom > area.top)


def _style(block: Any, style: Style, number_format: str, has_several_rows: bool) -> None:
    font = block.Font
    font.Size = style.size
    font.Bold = style.bold
    font.Color = vba_colour(style.colour)
    block.HorizontalAlignment = _ALIGNMENT[style.align]
    block.WrapText = style.wrap
    if number_format != "General":  # as the cleared cells are already, under whatever name the locale has for it
        block.NumberFormat = number_format
    if style.fill:
        block.Interior.Color = vba_colour(style.fill)
    if style.rule:
        sides = ["xlEdgeBottom"]
        if has_several_rows:
            sides.append("xlInsideHorizontal")
        for side in sides:
            edge = block.Borders.Item[XL[side]]
            edge.LineStyle = XL["xlContinuous"]
            edge.Color = vba_colour(PALE_GREY)


def rectangles(spots: Iterable[Spot]) -> list[Area]:
    """Few blocks that hold just these cells: runs down each column, joined where neighbours match."""
    by_column = sorted(spots, key=lambda spot: spot[::-1])
    columns_of_run: dict[tuple[int, int], list[int]] = defaultdict(list)
    for column, cells in groupby(by_column, key=lambda spot: spot[1]):
        for top, bottom in _consecutive_runs(row for row, _ in cells):
            columns_of_run[top, bottom].append(column)
    areas = []
    for (top, bottom), columns in columns_of_run.items():
        for left, right in _consecutive_runs(columns):
            areas.append(Area(top, left, bottom, right))
    return areas


def _consecutive_runs(ascending: Iterable[int]) -> Iterator[tuple[int, int]]:
    """The first and last number of each run of consecutive numbers."""
    for _, run in groupby(enumerate(ascending), key=lambda pair: pair[1] - pair[0]):
        numbers = [number for _, number in run]
        yield numbers[0], numbers[-1]


def set_up_paper(sheet: Any, page: Page, new: bool) -> None:
    """Set the sheet to print one page wide. Excel need not ask the printer about these one by one."""
    setup = sheet.PageSetup
    setup.Orientation = XL["xlLandscape" if page.landscape else "xlPortrait"]
    setup.Zoom = False
    setup.FitToPagesWide = 1
    setup.FitToPagesTall = False
    if new:
        setup.LeftMargin = 36
        setup.RightMargin = 36
        setup.TopMargin = 36
        setup.BottomMargin = 50
        setup.CenterHorizontally = True


def set_up_page(sheet: Any, page: Page, new: bool) -> None:
    """Set what is printed, with the page's breaks and footers."""
    sheet.ResetAllPageBreaks()
    setup = sheet.PageSetup
    setup.PrintArea = page.print_area.address(absolute=True)
    if new:  # only once, since Excel asks the printer about each
        setup.LeftFooter = "&8&F"
        setup.RightFooter = "&8&A, page &P of &N"
    for row in page.breaks:
        sheet.HPageBreaks.Add(sheet.Range[address((row, 1))])
