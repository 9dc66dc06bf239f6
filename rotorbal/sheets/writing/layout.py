"""Laying out a page from the top down: text, tables and charts, with row heights and page breaks."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, count, pairwise, starmap

from rotorbal.notation.phasor import decimals, degrees
from rotorbal.sheets.grid import Area, Spot
from rotorbal.sheets.writing.page import SIGNATURE, Cell, Chart, Page, PlacedChart, Role, Style
from rotorbal.sheets.writing.pagination import Row, Ties, paginate
from rotorbal.sheets.writing.text_metrics import line_count, text_width

CellLike = Cell | str | float | None

SIGNATURE_SPOT = (2, 1)
DASH = '"–"'
"""The format of a number that would mislead a reader, but that a formula may need."""

_WIDTHS = (22.0, *[9.6] * 8)
_POINTS_PER_CHARACTER = 5.25
_ROW = 15.0
_PIXEL = 0.75
"""In points. Spreadsheets round each row down to a whole number of them."""
_CHART_ROW = Row(_ROW, 0.86 * _ROW, 1.25 * _ROW)
_PADDING = 4.0
"""The most that a row of text grows to fill a page."""
_TALLEST_ROW = 409.0
_LONGEST_TEXT = 8000
# What is left of both A4 and Letter inside the margins, in points.
_PORTRAIT = (523.0, 700.0)
_LANDSCAPE = (720.0, 500.0)


def number_format(largest: float, digits: int = 3) -> str:
    """A format that shows the largest number of a column to so many digits."""
    places = min(decimals(largest, digits), 12)
    if abs(largest) >= 1e8:
        return "0.00E+00"
    return _fixed_point_format(places)


def _fixed_point_format(places: int) -> str:
    return f"0.{'0' * places}".rstrip(".")


def angle_cell(vector: complex, role: Role = Role.NUMBER, places: int = 0) -> Cell:
    """A vector's angle as a number of degrees."""
    return Cell(degrees(vector), role, _fixed_point_format(places) + '"°"')


class PageBuilder:
    """Each call adds rows under the last. The first two rows are the title and our signature."""

    def __init__(
        self, name: str, title: str, widths: Sequence[float] = _WIDTHS, landscape: bool = False, data_column: int = 0
    ) -> None:
        """`data_column` is the first that `data` fills. By default, it is the second past the printed ones."""
        self._data_column = data_column or len(widths) + 2
        self._name = name
        self._widths = tuple(widths)
        self._landscape = landscape
        self._edges = [0.0, *accumulate(width * _POINTS_PER_CHARACTER for width in widths)]
        """The boundaries of the columns, in points from the left."""
        self._cells: dict[Spot, Cell] = {}
        self._rows: list[Row] = []
        self._ties = Ties(always=set(), preferred=set())
        self._charts: list[tuple[Chart, Area]] = []
        self._names: dict[str, Area] = {}
        self._data: dict[tuple[str | float | None, ...], Area] = {}
        self.paragraph(title, Role.TITLE)
        self.paragraph(SIGNATURE, Role.NOTE)
        self._rows[-1] = Row(26.0, 26.0, 26.0)  # room for the seal, which is added last

    def paragraph(self, text: str, role: Role = Role.TEXT) -> Area:
        """Text across the whole page. A note is printed on the same page as the row before it."""
        if role is Role.NOTE:
            self._ties.always.add(len(self._rows))
        return self.row([Cell(text, role, span=len(self._widths))])

    def heading(self, text: str) -> None:
        self.gap()
        area = self.paragraph(text, Role.HEADING)
        self._ties.always.add(area.top)

    def gap(self, height: float = 7.0) -> None:
        self._rows.append(Row(height, height, height))

    @property
    def height(self) -> float:
        """Of the rows so far, in points."""
        return sum(row.natural for row in self._rows)

    def height_of(self, cell: Cell) -> float:
        """Of a row that holds this text, from the first column on."""
        return max(_text_height(str(cell.value), cell.role.value, self._edges[cell.span]), _ROW)

    def keep_together(self) -> None:
        """Print all the rows so far on the first page, if they fit."""
        self._ties.always.update(range(1, len(self._rows)))

    def row(self, cells: Iterable[Cell]) -> Area:
        """One row, as tall as its text needs."""
        row = len(self._rows) + 1
        column = 1
        height = _ROW
        for cell in cells:
            value, role, code, span, formula = cell
            stored = _storable(value)
            if isinstance(stored, str):
                width = self._edges[column - 1 + span] - self._edges[column - 1]
                stored, text_height = _fit_text(stored, role._value_, width)
                if text_height > height:
                    height = text_height
            if stored is not value:
                cell = Cell(stored, role, code, span, formula)
            self._cells[row, column] = cell
            column += span
        self._rows.append(Row(height, height, min(height + _PADDING, _TALLEST_ROW)))
        return Area(row, 1, row, column - 1)

    def table(
        self,
        headers: Sequence[str],
        rows: Iterable[Sequence[CellLike]],
        spans: Sequence[int] = (),
        labels: int = 1,
        height: float = _ROW,
    ) -> Area:
        """A table whose first column names its rows. Returns the area under the header.

        Plain numbers are shown to three digits; a Cell chooses its own role and format. `spans` merges columns.
        The first `labels` headers stand to the left. No row is lower than `height`.
        """
        spans = [*spans, *[1] * (len(headers) - len(spans))]
        roles = [Role.LABEL_HEADER] * labels + [Role.HEADER] * (len(headers) - labels)
        header = self.row([Cell(text, role, span=span) for text, role, span in zip(headers, roles, spans, strict=True)])
        top = header.top
        roles = [Role.LABEL, *[Role.NUMBER] * (len(headers) - 1)]
        for entries in rows:
            self.row(starmap(_as_cell, zip(entries, roles, spans, strict=True)))
            if self._rows[-1].natural < height:
                self._rows[-1] = Row(height, height, height + _PADDING)
        bottom = len(self._rows)
        self._ties.preferred.update(range(top, bottom))
        # Neither the header, nor the first row, nor the last, may be left alone on a page.
        self._ties.always.update(row for row in (top, top + 1, bottom - 1) if top <= row < bottom)
        return Area(top + 1, 1, bottom, sum(spans))

    def packed(self, items: Iterable[str], first: int, last: int) -> str:
        """A list for a cell across these columns, with its lines broken between the items and not inside them."""
        width = self._edges[last] - self._edges[first - 1] - 6
        lines: list[str] = []
        for item in items:
            if lines and text_width(f"{lines[-1]}; {item}", Role.TEXT.value.size) <= width:
                lines[-1] += f"; {item}"
            else:
                lines.append(item)
        return "\n".join(lines)

    def charts(self, *charts: Chart, height: float = 255.0) -> None:
        """Charts side by side, sharing the page's width. Their height gives way to fill the printed page."""
        self.gap()
        top = len(self._rows) + 1
        self._rows += [_CHART_ROW] * round(height / _ROW)
        self._ties.always.update(range(top, len(self._rows)))
        boundaries = [self._nearest_edge(self._edges[-1] * n / len(charts)) for n in range(len(charts) + 1)]
        for chart, (left, right) in zip(charts, pairwise(boundaries), strict=True):
            self._charts.append((chart, Area(top, left + 1, len(self._rows), right)))

    def _nearest_edge(self, position: float) -> int:
        """The index of the column boundary that is nearest to a position in points."""
        distances = [abs(edge - position) for edge in self._edges]
        return distances.index(min(distances))

    def chart_beside(self, top: int, left: int, chart: Chart, height: float = 255.0, right: int | None = None) -> None:
        """A chart beside rows already added, from row `top` and column `left` to `right` or the edge, on their page."""

        def height_down_to(bottom: int) -> float:
            return sum(row.natural for row in self._rows[top - 1 : bottom])

        while height_down_to(len(self._rows)) < height:
            self._rows.append(_CHART_ROW)
        bottom = next(row for row in count(top) if height_down_to(row) >= height)
        self._ties.always.update(range(top, bottom))
        self._charts.append((chart, Area(top, left, bottom, right or len(self._widths))))

    def data(self, name: str, values: Iterable[float | str | None], digits: int = 6) -> Area:
        """A column for a chart or a later step to read, among the page's hidden workings. NaN leaves a gap."""
        stored = (name, *(_storable(value, digits) for value in values))
        if stored not in self._data:  # charts share their rings
            column = self._data_column + len(self._data)
            self._data[stored] = Area(2, column, max(len(stored), 2), column)
            for row, value in enumerate(stored, 1):
                if value is not None:
                    self._cells[row, column] = Cell(value, Role.DATA)
        return self._data[stored]

    def name(self, name: str, area: Area) -> None:
        self._names[name] = area

    def build(self, only_to_replace: bool = False) -> Page:
        """The finished page, with its rows and columns sized for printing."""
        paper = _LANDSCAPE if self._landscape else _PORTRAIT
        printing = paginate(self._rows, self._ties, paper, self._edges[-1])
        widths = tuple(round(width * printing.widening, 2) for width in self._widths)

        def placed(chart: Chart, area: Area) -> PlacedChart:
            width = sum(widths[area.left - 1 : area.right]) * _POINTS_PER_CHARACTER
            row_heights = printing.heights[area.top - 1 : area.bottom]
            height = sum(row_height // _PIXEL * _PIXEL for row_height in row_heights)
            return PlacedChart(chart, area, width, height)

        return Page(
            name=self._name,
            cells=dict(self._cells),
            widths=widths,
            heights=dict(enumerate(printing.heights, 1)),
            print_area=Area(1, 1, len(self._rows), len(widths)),
            charts=tuple(placed(*each) for each in self._charts),
            names=dict(self._names),
            breaks=tuple(printing.breaks),
            landscape=self._landscape,
            only_to_replace=only_to_replace,
        )


def column_of(area: Area, column: int) -> Area:
    """One column of a table, counted from 1."""
    return Area(area.top, column, area.bottom, column)


def _as_cell(entry: CellLike, role: Role, span: int) -> Cell:
    if isinstance(entry, Cell):
        if entry.span == span:
            return entry
        return entry._replace(span=span)
    if isinstance(entry, float):
        return Cell(entry, role, number_format(entry), span)
    return Cell(entry, role, "General", span)


def _storable(value: str | float | None, digits: int = 12) -> str | float | None:
    """The value as any spreadsheet will give it back, so that saving again cannot change it."""
    if isinstance(value, str):
        if not value.isprintable():
            value = "".join(c if c.isprintable() or c == "\n" else " " for c in value)
        return value[:_LONGEST_TEXT].strip() or None
    if value is None or not math.isfinite(value):
        return None
    return float(f"{value:.{digits}g}") + 0.0  # the addition turns -0.0 into 0.0


def _fit_text(text: str, style: Style, width: float) -> tuple[str, float]:
    """The text and its height, cut short to fit the tallest row. Excel would hide both its ends without a sign."""
    height = _text_height(text, style, width)
    while height > _TALLEST_ROW:
        text = f"{text[: len(text) * 9 // 10]}…"
        height = _text_height(text, style, width)
    return text, height


def _text_height(text: str, style: Style, width: float) -> float:
    """The height in points of a row that holds the text, wrapped to this width."""
    size = style.size
    effective_size = 1.03 * size if style.bold else size
    lines = line_count(text, effective_size, width - 3)
    is_banner = size > 10 or (style.fill and not style.bold)
    padding = 6 if is_banner else 2.5
    return lines * size * 1.25 + padding


def with_signature(page: Page, text: str) -> Page:
    """The page with this text in its signature's cell."""
    signature = page.cells[SIGNATURE_SPOT]._replace(value=text)
    return page._replace(cells={**page.cells, SIGNATURE_SPOT: signature})


def withdrawn_page(name: str, reason: str) -> Page:
    """Replaces an earlier sheet that no longer applies."""
    page = PageBuilder(name, name)
    page.paragraph(reason)
    return page.build(only_to_replace=True)
