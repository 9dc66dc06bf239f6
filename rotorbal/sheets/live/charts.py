"""A page's charts in live Excel, as steps of a script."""

from typing import Any

from rotorbal.sheets.live.script import vba_colour
from rotorbal.sheets.writing.page import Axis, Chart, PlacedChart, Series

XL = {
    "xlXYScatterLines": 74,
    "xlColumnClustered": 51,
    "xlCategory": 1,
    "xlValue": 2,
    "xlScaleLogarithmic": -4133,
    "xlNone": -4142,
    "xlAxisCrossesMinimum": 4,
    "xlTickLabelPositionLow": -4134,
    "xlNotPlotted": 1,
    "xlLegendPositionBottom": -4107,
    "msoLineDash": 4,
}
# Excel's XlMarkerStyle and XlDataLabelPosition.
_MARKERS = {"none": -4142, "circle": 8, "square": 1, "diamond": 2, "triangle": 3, "x": -4168}
_LABEL_SIDES = {"ctr": -4108, "t": 0, "b": 1, "l": -4131, "r": -4152}
_GRIDLINES = "E6E6E6"


def remove_charts(sheet: Any) -> None:
    """Delete an xlwings Sheet's charts. From the last: a Mac knows each by its position."""
    for chart in reversed(list(sheet.charts)):
        chart.delete()


def draw_chart(sheet: Any, sheet_name: str, placed: PlacedChart) -> None:
    """Record the steps that draw a chart. `sheet` is a script's worksheet."""
    chart = placed.chart
    cells = sheet.Range[placed.area.address()]
    bars = chart.kind == "bar"
    plot = sheet.ChartObjects().Add(cells.Left, cells.Top, cells.Width, cells.Height).Chart
    plot.ChartArea.ClearContents()  # any series that Excel made by itself from the selected cells
    for number, series in enumerate(chart.series):
        added = plot.SeriesCollection().NewSeries()
        added.Values = f"={series.y.reference(sheet_name)}"
        if number == 0:  # Excel may refuse a type while the chart is empty
            plot.ChartType = XL["xlColumnClustered" if bars else "xlXYScatterLines"]
        added.XValues = f"={series.x.reference(sheet_name)}"
        # As a quoted constant, or a name that starts with = would be a formula.
        added.Name = '="{}"'.format(series.name[:120].replace('"', '""'))
        if bars:
            plot.ChartGroups(1).GapWidth = 60
            added.Format.Fill.Solid()
            added.Format.Fill.ForeColor.RGB = vba_colour(series.colour)
        else:
            _set_line(added, series)
            _set_marker(added, series)
            _set_labels(added, series)
    _set_axis(plot.Axes(XL["xlCategory"]), chart.x_axis, gridlines=not bars)
    _set_axis(plot.Axes(XL["xlValue"]), chart.y_axis, gridlines=True)
    _set_title_and_legend(plot, chart)
    if chart.square:
        left, top, side = placed.square_plot
        area = plot.PlotArea
        area.InsideWidth = side
        area.InsideHeight = side
        area.InsideLeft = left
        area.InsideTop = top


def _set_line(added: Any, series: Series) -> None:
    if not series.line:
        added.Border.LineStyle = XL["xlNone"]  # hiding Format.Line would hide the markers' outline too
        return
    line = added.Format.Line
    line.Visible = True
    line.ForeColor.RGB = vba_colour(series.colour)
    line.Weight = series.line
    if series.dashed:
        line.DashStyle = XL["msoLineDash"]


def _set_marker(added: Any, series: Series) -> None:
    added.MarkerStyle = _MARKERS[series.marker]
    if series.marker == "none":
        return
    added.MarkerSize = series.marker_size
    added.MarkerForegroundColor = vba_colour(series.colour)
    if series.hollow or series.marker == "x":
        added.MarkerBackgroundColorIndex = XL["xlNone"]
    else:
        added.MarkerBackgroundColor = vba_colour(series.colour)


def _set_labels(added: Any, series: Series) -> None:
    for number, text in enumerate(series.labels, 1):
        if text:
            point = added.Points(number)
            point.HasDataLabel = True
            label = point.DataLabel
            label.Text = _as_caption(text)
            label.Position = _LABEL_SIDES[series.label_side]
            font = label.Font
            font.Size = 8
            font.Color = vba_colour(series.label_colour)


def _set_axis(excel_axis: Any, axis: Axis, gridlines: bool) -> None:
    if axis.log:
        excel_axis.ScaleType = XL["xlScaleLogarithmic"]
    if axis.minimum is not None:
        excel_axis.MinimumScale = axis.minimum
    if axis.maximum is not None:
        excel_axis.MaximumScale = axis.maximum
    excel_axis.HasMajorGridlines = gridlines and not axis.hidden
    if axis.hidden:  # not removed, since the scale would go with it
        excel_axis.TickLabelPosition = XL["xlNone"]
        excel_axis.MajorTickMark = XL["xlNone"]
        excel_axis.Format.Line.Visible = False
        return
    if gridlines:
        excel_axis.MajorGridlines.Format.Line.ForeColor.RGB = vba_colour(_GRIDLINES)
    excel_axis.Crosses = XL["xlAxisCrossesMinimum"]
    excel_axis.TickLabelPosition = XL["xlTickLabelPositionLow"]
    excel_axis.TickLabels.Font.Size = 8
    if axis.number_format != "General":
        excel_axis.TickLabels.NumberFormat = axis.number_format
    if axis.title:
        excel_axis.HasTitle = True
        _set_title(excel_axis.AxisTitle, axis.title, size=8, bold=False)


def _set_title(title: Any, text: str, size: int, bold: bool) -> None:
    title.Text = _as_caption(text)
    title.Font.Size = size
    title.Font.Bold = bold


def _set_title_and_legend(plot: Any, chart: Chart) -> None:
    plot.DisplayBlanksAs = XL["xlNotPlotted"]
    plot.PlotVisibleOnly = False  # its data are about to be hidden
    plot.HasTitle = True
    plot.ChartArea.Format.Line.Visible = False
    _set_title(plot.ChartTitle, chart.title, size=10, bold=True)
    plot.HasLegend = chart.has_legend
    if chart.has_legend:
        legend = plot.Legend
        legend.Position = XL["xlLegendPositionBottom"]
        legend.Font.Size = 8
        # From the last, since deleting an entry renumbers those after it.
        for number in range(len(chart.series), 0, -1):
            if not chart.series[number - 1].in_legend:
                legend.LegendEntries(number).Delete()


def _as_caption(text: str) -> str:
    """The text on one line, within Excel's length, and never taken for a link to a cell."""
    line = " ".join(text.split())[:250]
    if line.startswith("="):
        return f" {line}"
    return line
