"""The small spectra on Imports. Their numbers stand to the right of the table, and the next import reads them back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count, takewhile

from rotorbal.notation.labels import as_text
from rotorbal.sheets.grid import Spot, Value
from rotorbal.sheets.writing.charts import chart_title
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import GREY, PALETTE, Axis, Chart, Series

MAX_PICTURES = 40
"""Beyond these, the oldest are dropped."""
_PREFIX = "Spectrum "
_HEIGHT = 165.0


@dataclass(frozen=True)
class Curve:
    probe: str
    hertz: Sequence[float]
    amplitudes: Sequence[float]


@dataclass(frozen=True)
class Picture:
    run: str
    file: str
    unit: str
    rpm: float
    scale: float
    """The scale that was applied, or 0 if the file's own unit was used. Later imports are compared with it."""
    curves: Sequence[Curve]


def stored_pictures(cells: Mapping[Spot, Value]) -> list[Picture]:
    """The pictures on the sheet. One whose numbers have been spoiled is dropped."""
    stored = {}
    for (top, column), title in cells.items():
        if isinstance(title, str) and title.startswith(_PREFIX):
            values = (cells.get((row, column)) for row in count(top + 1))
            stored[title] = list(takewhile(lambda value: value is not None, values))

    def numbers(name: str) -> list[float]:
        return [value for value in stored.get(name, []) if isinstance(value, float)]

    pictures = []
    for number in range(1, MAX_PICTURES + 1):
        name = f"{_PREFIX}{number}"
        labels = [as_text(value) for value in stored.get(name, [])]
        settings = numbers(f"{name} rpm and scale")
        curves = [
            Curve(probe, numbers(f"{name}.{index} Hz"), numbers(f"{name}.{index} amplitude"))
            for index, probe in enumerate(labels[3:], 1)
        ]
        if curves and len(settings) == 2 and all(0 < len(each.hertz) == len(each.amplitudes) for each in curves):
            pictures.append(Picture(labels[0], labels[1], labels[2], settings[0], settings[1], curves))
    return pictures


def add_pictures(page: PageBuilder, pictures: Sequence[Picture]) -> None:
    """Draw them two abreast, under what the page has so far."""
    latest = pictures[-MAX_PICTURES:]
    charts = [_chart(page, f"{_PREFIX}{number}", picture) for number, picture in enumerate(latest, 1)]
    for first in range(0, len(charts), 2):
        page.charts(*charts[first : first + 2], height=_HEIGHT)


def _chart(page: PageBuilder, name: str, picture: Picture) -> Chart:
    page.data(name, [picture.run, picture.file, picture.unit, *(curve.probe for curve in picture.curves)])
    page.data(f"{name} rpm and scale", [picture.rpm, picture.scale], 12)
    plotted = []
    for index, curve in enumerate(picture.curves, 1):
        hertz = page.data(f"{name}.{index} Hz", curve.hertz, 5)
        amplitudes = page.data(f"{name}.{index} amplitude", curve.amplitudes, 4)
        plotted.append(Series(curve.probe, hertz, amplitudes, PALETTE[(index - 1) % len(PALETTE)], line=1.0))

    highest = max(max(curve.amplitudes) for curve in picture.curves)
    x = page.data(f"{name} 1X Hz", [picture.rpm / 60] * 2, 5)
    y = page.data(f"{name} 1X amplitude", [0.0, 1.15 * highest], 2)
    mark = Series("1X", x, y, GREY, line=0.75, dashed=True, labels=("", "1X"), label_side="r", in_legend=False)
    title = chart_title(f"{picture.run}: {picture.file}", f", {picture.rpm:.0f} rpm")
    return Chart("scatter", title, [mark, *plotted], Axis("Hz", minimum=0), Axis(picture.unit, minimum=0))
