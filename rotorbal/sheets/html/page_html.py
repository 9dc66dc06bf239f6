"""The printed part of a page as HTML. Charts that stand beside text go under it in a narrow window."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from rotorbal.sheets.grid import Area
from rotorbal.sheets.html.chart_svg import chart_svg
from rotorbal.sheets.html.number_formats import formatted
from rotorbal.sheets.writing.page import PALE_GREY, Cell, Page, PlacedChart, Role

_HEADERS = (Role.HEADER, Role.LABEL_HEADER)
_HEADINGS = {Role.TITLE: "h2", Role.HEADING: "h3"}


class _Band(NamedTuple):
    """Rows of a page, and the charts that lie within them."""

    rows: range
    charts: Sequence[PlacedChart] = ()


def style_sheet() -> str:
    """CSS with a class for each role of a cell."""
    rules = []
    for role in Role:
        style = role.value
        rule = f"font-size:{style.size / 10}em;color:#{style.colour};text-align:{style.align}"
        rule += f";font-weight:{'bold' if style.bold else 'normal'}"
        if style.fill:
            rule += f";background:#{style.fill}"
        if style.rule:
            rule += f";border-bottom:1px solid #{PALE_GREY}"
        rules.append(f".sheet .{role.name.lower()}{{{rule}}}")
    return "\n".join(rules)


def page_html(page: Page) -> str:
    parts = []
    for band in _bands(page):
        table = _table(page, band)
        if not band.charts:
            parts.append(table)
            continue
        charts = "".join(chart_svg(placed, page) for placed in band.charts)
        parts.append(f'<div class="band">{table}<div class="charts">{charts}</div></div>')
    return f'<div class="sheet">{"".join(parts)}</div>'


def _bands(page: Page) -> list[_Band]:
    """The printed rows, cut above and below each group of charts that share rows or stand one under the other."""
    bands: list[_Band] = []
    next_row = page.print_area.top
    for placed in sorted(page.charts, key=lambda placed: (placed.area.top, placed.area.left)):
        area = placed.area._replace(bottom=_last_row_beside(page, placed.area))
        if bands and area.top <= next_row and (area.top < next_row or area.left > 1):
            last = bands.pop()
            band = _Band(range(last.rows.start, max(next_row, area.bottom + 1)), [*last.charts, placed])
        else:
            bands.append(_Band(range(next_row, area.top)))
            band = _Band(range(area.top, area.bottom + 1), [placed])
        bands.append(band)
        next_row = band.rows.stop
    return [*bands, _Band(range(next_row, page.print_area.bottom + 1))]


def _last_row_beside(page: Page, chart: Area) -> int:
    """The chart's last row, or the last of the text that runs on at its left.

    Charts are taller here than on a sheet. Text that was cut at their foot would stand far below, off the screen.
    """
    for row in range(chart.bottom + 1, page.print_area.bottom + 1):
        columns = range(1, page.print_area.right + 1)
        cells = {column: page.cells[row, column] for column in columns if (row, column) in page.cells}
        is_at_left = all(column + cell.span <= chart.left for column, cell in cells.items())
        starts_section = any(cell.role in _HEADINGS for cell in cells.values())
        if not cells or not is_at_left or starts_section:
            return row - 1
    return max(chart.bottom, page.print_area.bottom)


def _table(page: Page, band: _Band) -> str:
    """Blank if the band has no text."""
    columns = range(1, page.print_area.right + 1)
    cells = {
        (row, column): page.cells[row, column] for row in band.rows for column in columns if (row, column) in page.cells
    }
    filled = [column + cell.span - 1 for (_, column), cell in cells.items() if cell.value is not None]
    if not filled:
        return ""
    last_column = max(filled) if band.charts else page.print_area.right
    last_row = max(row for (row, _), cell in cells.items() if cell.value is not None)
    widths = page.widths[:last_column]
    parts = [f'<col style="width:{100 * width / sum(widths):.1f}%">' for width in widths]
    for row in range(band.rows.start, last_row + 1):
        parts.append("<tr>")
        column = 1
        while column <= last_column:
            cell = cells.get((row, column), Cell(None))
            parts.append(_cell(cell))
            column += cell.span
        parts.append("</tr>")
    return f"<table>{''.join(parts)}</table>"


def _cell(cell: Cell) -> str:
    text = escape(formatted(cell.value, cell.number_format))
    if cell.role in _HEADINGS:
        tag = _HEADINGS[cell.role]
        text = f"<{tag}>{text}</{tag}>"
    tag = "th" if cell.role in _HEADERS else "td"
    return f'<{tag} class="{cell.role.name.lower()}" colspan="{cell.span}">{text}</{tag}>'
