"""A sheet of results described as values. The back ends only put it in place."""

from collections.abc import Mapping, Sequence
from enum import Enum
from types import MappingProxyType
from typing import Literal, NamedTuple

from rotorbal.sheets.grid import Area, Grid, Spot

SIGNATURE = "Written by rotorbal"
"""How a cell in the first column of each of our sheets begins. A sheet without it is the user's."""
SIGNATURE_ROWS = 20
STALE = "out of date"

FONT = "Calibri"
NAVY = "1F3864"
BLUE = "2F75B5"
ORANGE = "E07B00"
GREEN = "2E7D32"
RED = "C00000"
GREY = "6B6B6B"
PALE_GREY = "D0D0D0"
PALETTE = (BLUE, ORANGE, GREEN, "7B3FA0", "00838F", "8D6E63", "C2185B", "827717")


class Style(NamedTuple):
    size: int = 10
    bold: bool = False
    colour: str = "000000"
    fill: str | None = None
    align: Literal["left", "center", "right"] = "left"
    wrap: bool = True
    rule: bool = False
    """A thin pale line under the cell."""


class Role(Enum):
    """What a cell is for, which settles how it looks."""

    __hash__ = object.__hash__  # Enum's own is slow, and a style is looked up for every cell

    TITLE = Style(16, True, NAVY)
    HEADING = Style(12, True, NAVY)
    TEXT = Style()
    NOTE = Style(9, colour=GREY)
    LEAD = Style(13, True, "14401A", "E2F0D9")
    CAUTION = Style(13, True, "5F4400", "FFE699")
    ALERT = Style(13, True, "FFFFFF", RED)
    WARNING = Style(10, colour="5F4400", fill="FFF2CC")
    HEADER = Style(10, True, "FFFFFF", NAVY, "right")
    LABEL_HEADER = Style(10, True, "FFFFFF", NAVY)
    LABEL = Style(rule=True)
    KEY = Style(bold=True, colour=NAVY, rule=True)
    TASK = Style(bold=True, fill="EAF1FA", rule=True)
    NUMBER = Style(align="right", rule=True)
    STRONG = Style(bold=True, align="right", rule=True)
    BAD = Style(bold=True, colour=RED, fill="FDE3E1", align="right", rule=True)
    STALE = Style(14, True, RED, align="right", wrap=False)
    FLAG = Style(bold=True, colour=RED, align="right", rule=True)
    ENTRY = Style(bold=True, fill="FFF9DB", align="right", rule=True)
    DATA = Style(8, colour="9A9A9A", wrap=False)


class Cell(NamedTuple):
    """Text is always stored as text, even if it starts with = or looks like a number."""

    value: str | float | None
    role: Role = Role.TEXT
    number_format: str = "General"
    span: int = 1
    """The columns merged into this cell."""
    formula: str = ""
    """In English, without the =. `value` is then what it gives as the page is written."""


class Series(NamedTuple):
    """Cells of the page to plot. A blank cell breaks the line."""

    name: str
    x: Area
    y: Area
    colour: str = BLUE
    line: float = 1.5
    """Width in points, or 0 for none."""
    dashed: bool = False
    marker: Literal["none", "circle", "square", "diamond", "triangle", "x"] = "none"
    marker_size: int = 7
    hollow: bool = False
    labels: Sequence[str] = ()
    """Text drawn at each point, in order; blank for none."""
    label_side: Literal["ctr", "t", "b", "l", "r"] = "ctr"
    in_legend: bool = True

    @property
    def label_colour(self) -> str:
        """The series' colour, unless text would be too faint in it."""
        if self.colour == PALE_GREY:
            return GREY
        return self.colour


class Axis(NamedTuple):
    title: str = ""
    minimum: float | None = None
    maximum: float | None = None
    log: bool = False
    hidden: bool = False
    number_format: str = "General"


class Chart(NamedTuple):
    """A native chart. In a bar chart, each series' x holds the names of the categories."""

    kind: Literal["scatter", "bar"]
    title: str
    series: Sequence[Series]
    x_axis: Axis = Axis()
    y_axis: Axis = Axis()
    square: bool = False
    """Draw the plot as a square, so that circles are round."""

    @property
    def has_legend(self) -> bool:
        entries = sum(series.in_legend for series in self.series)
        return entries > 1 or (self.square and self.series[-1].in_legend)


class PlacedChart(NamedTuple):
    chart: Chart
    area: Area
    width: float
    height: float
    """The size of `area`, in points."""

    @property
    def square_plot(self) -> tuple[float, float, float]:
        """Left, top and side of a square plot in points, leaving room for the title and the legend."""
        top = 26.0
        below = 36.0 if self.chart.has_legend else 6.0
        side = min(self.width - 12, self.height - top - below)
        return (self.width - side) / 2, top, side


class Page(NamedTuple):
    name: str
    cells: Mapping[Spot, Cell]
    widths: Sequence[float]
    """Of the first columns, in characters."""
    heights: Mapping[int, float]
    """Of every printed row, in points: Excel does not fit merged cells by itself."""
    print_area: Area
    """Printed one page wide. The workings stand to the right of it."""
    charts: Sequence[PlacedChart] = ()
    names: Mapping[str, Area] = MappingProxyType({})
    """Workbook names, each starting with rb_. Any other rb_ name that points at this sheet is dropped."""
    breaks: Sequence[int] = ()
    """The rows that start a new printed page."""
    landscape: bool = False
    only_to_replace: bool = False
    """Written only over an earlier sheet of ours, whose instructions would otherwise stand out of date."""
    for_typing: bool = False
    """The user is meant to type on it, so its cells are not sealed."""
    opens: bool = False
    """The workbook is to open on this sheet, with no other selected."""

    @property
    def workings(self) -> range:
        """The columns that are hidden: all from the end of `widths` to the last cell."""
        last = max(column for _, column in self.cells)
        return range(len(self.widths) + 1, last + 1)


def is_ours(grid: Grid) -> bool:
    """Whether the sheet carries our signature."""
    first_column = (grid.cells.get((row, 1)) for row in range(1, SIGNATURE_ROWS + 1))
    return any(isinstance(value, str) and value.startswith(SIGNATURE) for value in first_column)
