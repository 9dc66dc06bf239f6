"""Laying out a page from the top down: text, tables and charts, with row heights and page breaks."""

import math
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import accumulate, count

from rotorbal.phasor import decimals, degrees
from rotorbal.sheets.grid import Area, Spot
from rotorbal.sheets.writing.page import SIGNATURE, Cell, Chart, Page, PlacedChart, Role

Entry = Cell | str | float | None

SIGNATURE_SPOT = (2, 1)
REPORT_WIDTHS = (22.0, *[9.6] * 8)

_POINTS_PER_CHARACTER = 5.25
_ROW = 15.0
_TALLEST_ROW = 409.0
_LONGEST_TEXT = 8000
# What is left of both A4 and Letter inside the margins, in points.
_PORTRAIT, _LANDSCAPE = (523.0, 700.0), (720.0, 500.0)


def number_format(largest: float, digits: int = 3) -> str:
    """A format that shows the largest number of a column to so many digits."""
    places = min(decimals(largest, digits), 12)
    return "0.00E+00" if abs(largest) >= 1e8 else f"0.{'0' * places}".rstrip(".")


def angle_cell(vector: complex, role: Role = Role.NUMBER, places: int = 0) -> Cell:
    """A vector's angle as a number of degrees."""
    return Cell(degrees(vector), role, f"0.{'0' * places}".rstrip(".") + '"°"')


class PageBuilder:
    """Each call adds rows under the last. The first two rows are the title and our signature."""

    def __init__(self, name: str, title: str, widths: Sequence[float] = REPORT_WIDTHS, landscape: bool = False) -> None:
        self._name, self._widths, self._landscape = name, tuple(widths), landscape
        self._cells: dict[Spot, Cell] = {}
        self._heights: list[float] = []
        self._glued: set[int] = set()
        self._charts: list[PlacedChart] = []
        self._names: dict[str, Area] = {}
        self._data_column = len(widths) + 2
        self.paragraph(title, Role.TITLE)
        self.paragraph(SIGNATURE, Role.NOTE)
        self._heights[-1] = 26.0  # room for the seal, which is added last

    def paragraph(self, text: str, role: Role = Role.TEXT) -> Area:
        """Text across the whole page. A note is printed on the same page as the row before it."""
        if role is Role.NOTE:
            self._glued.add(len(self._heights))
        return self.row([Cell(text, role, span=len(self._widths))])

    def heading(self, text: str) -> None:
        self.gap()
        self._glued.add(self.paragraph(text, Role.HEADING).top)

    def gap(self, height: float = 7.0) -> None:
        self._heights.append(height)

    def row(self, cells: Sequence[Cell]) -> Area:
        """One row, as tall as its text needs."""
        row, column, height = len(self._heights) + 1, 1, _ROW
        for cell in cells:
            self._cells[row, column] = cell._replace(value=_storable(cell.value))
            if isinstance(cell.value, str):
                width = sum(self._widths[column - 1 : column - 1 + cell.span])
                height = max(height, _text_height(cell.value[:_LONGEST_TEXT], cell.role, width))
            column += cell.span
        self._heights.append(min(height, _TALLEST_ROW))
        return Area(row, 1, row, column - 1)

    def table(
        self, headers: Sequence[str], rows: Iterable[Sequence[Entry]], spans: Sequence[int] = (), labels: int = 1
    ) -> Area:
        """A table whose first column names its rows. Returns the area under the header.

        Plain numbers are shown to three digits; a Cell chooses its own role and format. `spans` merges columns.
        The first `labels` headers stand to the left.
        """
        spans = [*spans, *[1] * (len(headers) - len(spans))]
        roles = [Role.LABEL_HEADER] * labels + [Role.HEADER] * (len(headers) - labels)
        top = self.row(
            [Cell(text, role, span=span) for text, role, span in zip(headers, roles, spans, strict=True)]
        ).top
        for entries in rows:
            cells = [_as_cell(entry, first=n == 0) for n, entry in enumerate(entries)]
            self.row([cell._replace(span=span) for cell, span in zip(cells, spans, strict=True)])
        bottom = len(self._heights)
        self._glued.update(range(top, bottom if bottom - top <= 8 else top + 2))
        return Area(top + 1, 1, bottom, sum(spans))

    def charts(self, *charts: Chart, height: float = 255.0) -> None:
        """Charts side by side, sharing the page's width."""
        self.gap()
        top, rows = len(self._heights) + 1, round(height / _ROW)
        self._heights += [_ROW] * rows
        self._glued.update(range(top, top + rows - 1))
        edges = [0.0, *accumulate(self._widths)]
        shares = [edges[-1] * n / len(charts) for n in range(len(charts) + 1)]
        cuts = [min(range(len(edges)), key=lambda n: abs(edges[n] - share)) for share in shares]
        for chart, left, right in zip(charts, cuts, cuts[1:], strict=False):
            width = (edges[right] - edges[left]) * _POINTS_PER_CHARACTER
            self._charts.append(PlacedChart(chart, Area(top, left + 1, top + rows - 1, right), width, rows * _ROW))

    def chart_beside(self, top: int, left: int, chart: Chart, height: float = 255.0) -> None:
        """A chart to the right of rows already added, from row `top` and column `left`, and on their printed page."""
        while sum(self._heights[top - 1 :]) < height:
            self.gap(_ROW)
        bottom = next(row for row in count(top) if sum(self._heights[top - 1 : row]) >= height)
        self._glued.update(range(top, bottom))
        size = sum(self._widths[left - 1 :]) * _POINTS_PER_CHARACTER, sum(self._heights[top - 1 : bottom])
        self._charts.append(PlacedChart(chart, Area(top, left, bottom, len(self._widths)), *size))

    def data(self, name: str, values: Iterable[float | str | None], digits: int = 6) -> Area:
        """A column for a chart or a later step to read, to the right of what is printed. NaN leaves a gap."""
        column, row = self._data_column, 1
        self._data_column += 1
        self._cells[1, column] = Cell(name, Role.DATA)
        for row, value in enumerate(values, 2):
            if (stored := _storable(value, digits)) is not None:
                self._cells[row, column] = Cell(stored, Role.DATA)
        return Area(2, column, max(row, 2), column)

    def name(self, name: str, area: Area) -> None:
        self._names[name] = area

    def build(self, only_to_replace: bool = False) -> Page:
        return Page(
            name=self._name,
            cells=dict(self._cells),
            widths=self._widths,
            heights=dict(enumerate(self._heights, 1)),
            print_area=Area(1, 1, len(self._heights), len(self._widths)),
            charts=tuple(self._charts),
            names=dict(self._names),
            breaks=self._breaks(),
            landscape=self._landscape,
            only_to_replace=only_to_replace,
        )

    def _breaks(self) -> tuple[int, ...]:
        """Break before a row that would overflow, or before the rows that it must stay with."""
        width, height = _LANDSCAPE if self._landscape else _PORTRAIT
        room = height * max(1.0, sum(self._widths) * _POINTS_PER_CHARACTER / width)
        tops = [0.0, 0.0, *accumulate(self._heights)]
        breaks, start, free = [], 1, 1
        for row in range(1, len(self._heights) + 1):
            free = free if row - 1 in self._glued else row
            if tops[row + 1] - tops[start] > room and free > start:
                breaks.append(start := free)
        return tuple(breaks)


def column_of(area: Area, column: int) -> Area:
    """One column of a table, counted from 1."""
    return Area(area.top, column, area.bottom, column)


def _as_cell(entry: Entry, first: bool) -> Cell:
    if isinstance(entry, Cell):
        return entry
    code = "General" if entry is None or isinstance(entry, str | int) else number_format(entry)
    return Cell(entry, Role.LABEL if first else Role.NUMBER, code)


def _storable(value: str | float | None, digits: int = 12) -> str | float | None:
    """The value as any spreadsheet will give it back, so that saving again cannot change it."""
    if isinstance(value, str):
        return "".join(c if c.isprintable() or c == "\n" else " " for c in value[:_LONGEST_TEXT]).strip() or None
    return float(f"{value:.{digits}g}") + 0.0 if value is not None and math.isfinite(value) else None


def _text_height(text: str, role: Role, width: float) -> float:
    style = role.value
    # Prose is narrower than the digits by which columns are measured; the margin is for fonts that stand in for ours.
    per_line = max(1, int(width * 11 / style.size * (1.06 if style.bold else 1.1)) - 1)
    if not text.isascii():
        text = "".join("xx" if unicodedata.east_asian_width(c) in "WF" else c for c in text)
    lines = sum(len(textwrap.wrap(line, per_line)) if len(line) > per_line else 1 for line in text.split("\n"))
    return round(lines * style.size * 1.25 + (6 if style.size > 10 or role is Role.WARNING else 2.5), 1)


def withdrawn_page(name: str, reason: str) -> Page:
    """Replaces an earlier sheet that no longer applies."""
    page = PageBuilder(name, name)
    page.paragraph(reason)
    return page.build(only_to_replace=True)
