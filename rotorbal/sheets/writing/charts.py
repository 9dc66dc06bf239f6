"""Series from numbers, and the polar chart, which Excel lacks and a scatter chart stands in for."""

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rotorbal.phasor import Vector, format_number
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import PALE_GREY, Axis, Chart, Series

_FRAME = Axis(minimum=-1.22, maximum=1.22, hidden=True)


def series(page: PageBuilder, name: str, x: Iterable[float | None], y: Iterable[float | None], **look: Any) -> Series:
    """Store the numbers beside the page and plot them. `look` holds further fields of Series."""
    return Series(name, page.data(f"{name} x", x), page.data(f"{name} y", y), **look)


def dial_series(page: PageBuilder, name: str, vectors: Iterable[complex | None], **look: Any) -> Series:
    """Vectors of length up to about 1, with 0° at the top and angles growing clockwise. None breaks the line."""
    points = list(vectors)
    x = [None if point is None else round(point.imag, 4) for point in points]
    y = [None if point is None else round(point.real, 4) for point in points]
    return series(page, name, x, y, **look)


def circle(radius: float) -> list[complex | None]:
    return [*(cmath.rect(radius, math.tau * n / 60) for n in range(61)), None]


def dial(title: str, plotted: Sequence[Series]) -> Chart:
    """A square chart without axes, for series from `dial_series`."""
    return Chart("scatter", title, plotted, _FRAME, _FRAME, square=True)


def polar_chart(
    page: PageBuilder, title: str, groups: Sequence[tuple[str, Sequence[complex], Mapping[str, Any]]]
) -> Chart:
    """Each group is a name, its vectors and the look of their series. Each vector is a line from the centre."""
    step, rings = _ring_step(max((abs(vector) for _, vectors, _ in groups for vector in vectors), default=0.0))
    angles, radii = range(0, 360, 30), [n / rings for n in range(1, rings + 1)]
    web = [point for radius in radii for point in circle(radius)]
    web += [point for angle in angles for point in (0j, Vector.polar(1, angle), None)]
    marks = {f"{angle}°": Vector.polar(1.12, angle) for angle in angles}
    marks |= {format_number(step * n): Vector.polar(radius - 0.07, 15) for n, radius in enumerate(radii, 1)}
    faint: dict[str, Any] = {"colour": PALE_GREY, "in_legend": False}
    plotted = [
        dial_series(page, "Rings", web, line=0.5, **faint),
        dial_series(page, "Scale", marks.values(), line=0, labels=list(marks), **faint),
    ]
    for name, vectors, look in groups:
        tips = [vector / (step * rings) for vector in vectors]
        if len(tips) <= 24:
            spokes = [point for tip in tips for point in (0j, tip, None)]
            plotted.append(
                dial_series(page, f"{name} lines", spokes, colour=look["colour"], line=0.75, in_legend=False)
            )
        plotted.append(dial_series(page, name, tips, line=0, **look))
    return dial(title, plotted)


def _ring_step(largest: float) -> tuple[float, int]:
    """A round distance between rings, and how many of them hold the largest vector."""
    largest = largest or 1.0
    decade = 10.0 ** math.floor(math.log10(largest / 4))
    step = next(decade * multiple for multiple in (1, 2, 2.5, 5, 10, 20) if decade * multiple * 4 >= largest)
    return step, math.ceil(largest / step - 1e-9)
