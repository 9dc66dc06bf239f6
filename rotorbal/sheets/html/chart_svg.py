"""A page's chart as SVG. Lengths are in points, with y downwards."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby
from typing import NamedTuple

from rotorbal.sheets.grid import Area
from rotorbal.sheets.html.number_formats import formatted
from rotorbal.sheets.writing.page import GREY, PALE_GREY, Axis, Page, PlacedChart, Series
from rotorbal.sheets.writing.text_metrics import shortened, text_width

_TEXT_SIZE = 8
_LINE = 11
_TICKS = 5
_LABEL_OFFSETS = {"ctr": (0, 3, "middle"), "t": (0, -7, "middle"), "b": (0, 13, "middle")}
_LABEL_OFFSETS |= {"l": (-7, 3, "end"), "r": (7, 3, "start")}
_MARKER_CORNERS = {
    "square": ((-1, -1), (1, -1), (1, 1), (-1, 1)),
    "diamond": ((0, -1), (1, 0), (0, 1), (-1, 0)),
    "triangle": ((0, -1), (1, 1), (-1, 1)),
}


class _Scale(NamedTuple):
    """Takes values from `low` to `high` to positions from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float
    log: bool
    ticks: Sequence[float]

    def at(self, value: float) -> float:
        if self.log:
            fraction = math.log(max(value, self.low / 10) / self.low) / math.log(self.high / self.low)
        else:
            fraction = (value - self.low) / (self.high - self.low)
        return self.start + fraction * (self.end - self.start)


def chart_svg(placed: PlacedChart, page: Page) -> str:
    chart = placed.chart
    legend = _legend_rows(placed)
    if chart.square:
        left, top, side = placed.square_plot
        right = left + side
        bottom = top + side
        # On a sheet the chart may be as tall as the text beside it.
        placed = placed._replace(height=bottom + 8 + _LINE * len(legend))
    else:
        left = 48.0
        top = 26.0
        right = placed.width - 14
        bottom = placed.height - 32 - _LINE * len(legend)
    heights = [value for series in chart.series for value in _numbers(page, series.y)]
    y_scale = _scale(chart.y_axis, [*heights, 0.0] if chart.kind == "bar" else heights, bottom, top)
    parts = [_text(placed.width / 2, 15, shortened(chart.title, 10, placed.width), size=10, bold=True)]
    parts += _y_axis(chart.y_axis, y_scale, left, right)
    if chart.kind == "bar":
        parts += _bars(chart.series, page, y_scale, left, right)
    else:
        abscissae = [value for series in chart.series for value in _numbers(page, series.x)]
        x_scale = _scale(chart.x_axis, abscissae, left, right)
        parts += _x_axis(chart.x_axis, x_scale, top, bottom)
        for series in chart.series:
            parts += _curve(series, page, x_scale, y_scale)
    if chart.x_axis.title and not chart.x_axis.hidden:
        parts.append(_text((left + right) / 2, bottom + 24, chart.x_axis.title))
    parts += _legend(legend, placed)
    frame = f'viewBox="0 0 {placed.width:.0f} {placed.height:.0f}" style="max-width:{1.25 * placed.width:.0f}pt"'
    return f'<svg {frame} role="img" aria-label="{escape(chart.title)}">{"".join(parts)}</svg>'


def _values(page: Page, area: Area) -> list[str | float | None]:
    spots = [(row, column) for row in range(area.top, area.bottom + 1) for column in range(area.left, area.right + 1)]
    return [page.cells[spot].value if spot in page.cells else None for spot in spots]


def _numbers(page: Page, area: Area) -> list[float]:
    return [value for value in _values(page, area) if isinstance(value, float | int)]


def _scale(axis: Axis, values: Sequence[float], start: float, end: float) -> _Scale:
    """The axis's own ends where it has them, and else round ones that hold the values."""
    if axis.log:
        positive = [value for value in values if value > 0] or [1.0]
        low = axis.minimum or 10.0 ** math.floor(math.log10(min(positive)))
        high = max(axis.maximum or 10.0 ** math.ceil(math.log10(max(positive))), 1.001 * low)
        decades = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        return _Scale(low, high, start, end, True, [10.0**decade for decade in decades])
    low = min(values, default=0.0) if axis.minimum is None else axis.minimum
    high = max(values, default=1.0) if axis.maximum is None else axis.maximum
    if high <= low:
        high = low + (abs(low) or 1.0)
    magnitude = 10.0 ** math.floor(math.log10((high - low) / _TICKS))
    step = next(factor * magnitude for factor in (1, 2, 5, 10) if factor * magnitude * _TICKS * 1.3 >= high - low)
    if axis.minimum is None:
        low = step * math.floor(low / step)
    if axis.maximum is None:
        high = step * math.ceil(high / step)
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return _Scale(low, high, start, end, False, [multiple * step for multiple in multiples])


def _y_axis(axis: Axis, scale: _Scale, left: float, right: float) -> Iterator[str]:
    if axis.hidden:
        return
    for tick in scale.ticks:
        y = scale.at(tick)
        yield _path([(left, y), (right, y)], PALE_GREY, 0.5)
        yield _text(left - 4, y + 3, formatted(tick, axis.number_format), "end")
    middle = (scale.start + scale.end) / 2
    yield f'<g transform="rotate(-90 11 {middle:.1f})">{_text(11, middle, axis.title)}</g>'


def _x_axis(axis: Axis, scale: _Scale, top: float, bottom: float) -> Iterator[str]:
    if axis.hidden:
        return
    for tick in scale.ticks:
        x = scale.at(tick)
        yield _path([(x, top), (x, bottom)], PALE_GREY, 0.5)
        yield _text(x, bottom + 11, formatted(tick, axis.number_format))


def _bars(every_series: Sequence[Series], page: Page, scale: _Scale, left: float, right: float) -> Iterator[str]:
    names = [formatted(name, "General") for name in _values(page, every_series[0].x)]
    pitch = (right - left) / len(names)
    width = pitch / (len(every_series) + 0.6)
    for order, series in enumerate(every_series):
        for group, value in enumerate(_values(page, series.y)):
            if isinstance(value, float | int):
                x = left + group * pitch + (0.3 + order) * width
                y, base = sorted((scale.at(value), scale.at(max(scale.low, 0.0))))
                box = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{base - y:.1f}"'
                yield f'<rect {box} fill="#{series.colour}"/>'
    # Where the names would collide, only every second or third is shown.
    stride = math.ceil(min(max(text_width(name, _TEXT_SIZE) for name in names) + 4, 80) / pitch)
    for group in range(0, len(names), stride):
        name = shortened(names[group], _TEXT_SIZE, stride * pitch)
        yield _text(left + (group + 0.5) * pitch, scale.start + 11, name)


def _curve(series: Series, page: Page, x_scale: _Scale, y_scale: _Scale) -> Iterator[str]:
    points: list[tuple[float, float] | None] = []
    for x, y in zip(_values(page, series.x), _values(page, series.y), strict=False):
        if isinstance(x, float | int) and isinstance(y, float | int):
            points.append((x_scale.at(x), y_scale.at(y)))
        else:
            points.append(None)
    if series.line:
        for _, piece in groupby(points, key=bool):
            yield _path([point for point in piece if point], series.colour, series.line, series.dashed)
    for marked in filter(None, points):
        yield _marker(series, *marked)
    across, down, anchor = _LABEL_OFFSETS[series.label_side]
    for point, label in zip(points, series.labels, strict=False):
        if point and label:
            yield _text(point[0] + across, point[1] + down, label, anchor, colour=series.label_colour)


def _marker(series: Series, x: float, y: float) -> str:
    radius = series.marker_size / 2
    fill = "none" if series.hollow else f"#{series.colour}"
    paint = f'fill="{fill}" stroke="#{series.colour}"'
    if series.marker == "none":
        return ""
    if series.marker == "circle":
        return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" {paint}/>'
    if series.marker == "x":
        strokes = [[(x - radius, y - sign * radius), (x + radius, y + sign * radius)] for sign in (1, -1)]
        return "".join(_path(stroke, series.colour, 1) for stroke in strokes)
    corners = [(x + across * radius, y + down * radius) for across, down in _MARKER_CORNERS[series.marker]]
    return f'<polygon points="{_coordinates(corners)}" {paint}/>'


def _entry_width(series: Series) -> float:
    return text_width(series.name, _TEXT_SIZE) + 28


def _legend_rows(placed: PlacedChart) -> list[list[Series]]:
    rows: list[list[Series]] = []
    if not placed.chart.has_legend:
        return rows
    for series in placed.chart.series:
        if not series.in_legend:
            continue
        if not rows or sum(map(_entry_width, [*rows[-1], series])) > placed.width:
            rows.append([])
        rows[-1].append(series)
    return rows


def _legend(rows: Sequence[Sequence[Series]], placed: PlacedChart) -> Iterator[str]:
    for number, row in enumerate(rows):
        x = (placed.width - sum(map(_entry_width, row))) / 2
        y = placed.height - _LINE * (len(rows) - number)
        for series in row:
            if placed.chart.kind == "bar":
                yield _path([(x + 4, y), (x + 14, y)], series.colour, 7)
            else:
                yield _path([(x, y), (x + 16, y)], series.colour, series.line, series.dashed)
                yield _marker(series, x + 8, y)
            yield _text(x + 19, y + 3, series.name, "start")
            x += _entry_width(series)


def _coordinates(points: Sequence[tuple[float, float]]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _path(points: Sequence[tuple[float, float]], colour: str, width: float, dashed: bool = False) -> str:
    dashes = ' stroke-dasharray="4 3"' if dashed else ""
    return f'<polyline points="{_coordinates(points)}" fill="none" stroke="#{colour}" stroke-width="{width}"{dashes}/>'


def _text(
    x: float,
    y: float,
    text: str,
    anchor: str = "middle",
    size: int = _TEXT_SIZE,
    bold: bool = False,
    colour: str = GREY,
) -> str:
    look = f'font-size="{size}" text-anchor="{anchor}" fill="#{colour}"'
    if bold:
        look += ' font-weight="bold"'
    return f'<text x="{x:.1f}" y="{y:.1f}" {look}>{escape(text)}</text>'
