"""A page's charts in live Excel. xlwings adds each empty chart, and addin/ChartHelpers.bas fills it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rotorbal.sheets.live.macros import run_macro, vba_colour
from rotorbal.sheets.live.values import cells_of
from rotorbal.sheets.writing.page import Axis, PlacedChart, Series

# Excel's XlMarkerStyle, XlDataLabelPosition and XlAxisType.
_MARKERS = {"none": -4142, "circle": 8, "square": 1, "diamond": 2, "triangle": 3, "x": -4168}
_LABEL_SIDES = {"ctr": -4108, "t": 0, "b": 1, "l": -4131, "r": -4152}
_ACROSS, _UPRIGHT = 1, 2

Macro = Callable[..., str]


def remove_charts(sheet: Any) -> None:
    # From the last, because a Mac knows each chart by its position.
    for chart in reversed(list(sheet.charts)):
        chart.delete()


def draw_chart(sheet: Any, placed: PlacedChart, name: str) -> None:
    chart, cells = placed.chart, cells_of(sheet, placed.area)
    bars = chart.kind == "bar"
    width, height = cells.width, cells.height
    frame = sheet.charts.add(cells.left, cells.top, width, height, style=None)
    frame.name = name
    frame.chart_type = "column_clustered" if bars else "xy_scatter_lines"
    macro = partial(_chart_macro, sheet.book, sheet.name, name)
    for position, series in enumerate(chart.series, 1):
        _add_series(macro, position, series, bars)
    _set_axis(macro, _ACROSS, chart.x_axis, lined=not bars)
    _set_axis(macro, _UPRIGHT, chart.y_axis, lined=True)
    unlisted = " ".join(str(n) for n in range(len(chart.series), 0, -1) if not chart.series[n - 1].in_legend)
    plot = PlacedChart(chart, placed.area, width, height).square_plot if chart.square else (0.0, 0.0, 0.0)
    macro("FinishChart", _as_caption(chart.title), chart.has_legend, unlisted, *plot)


def _chart_macro(book: Any, sheet: str, chart: str, macro: str, *arguments: str | float | bool) -> str:
    return run_macro(book, macro, sheet, chart, *arguments)


def _add_series(macro: Macro, position: int, series: Series, bars: bool) -> None:
    source = position, series.name[:120], series.x.address(), series.y.address(), bars
    line = vba_colour(series.colour), series.line, series.dashed
    marker = _MARKERS[series.marker], series.marker_size, series.hollow or series.marker == "x"
    labels = "\n".join(map(_as_caption, series.labels)), _LABEL_SIDES[series.label_side]
    macro("AddSeries", *source, *line, *marker, *labels, vba_colour(series.label_colour))


def _set_axis(macro: Macro, which: int, axis: Axis, lined: bool) -> None:
    limits = ("" if limit is None else f"{limit:.12g}" for limit in (axis.minimum, axis.maximum))
    look = axis.log, axis.hidden, lined and not axis.hidden, axis.number_format
    macro("SetAxis", which, _as_caption(axis.title), *limits, *look)


def _as_caption(text: str) -> str:
    """On one line, within Excel's length, and never taken for a link to a cell."""
    line = " ".join(text.split())[:250]
    return f" {line}" if line.startswith("=") else line
