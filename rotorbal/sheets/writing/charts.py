"""Series from numbers, and the polar chart, which Excel lacks and a scatter chart stands in for."""

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rotorbal.phasor import Vector, format_number
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import GREY, NAVY, PALE_GREY, Axis, Chart, Series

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


class Polar:
    """A polar plot that holds vectors up to `largest`. Each `look` holds further fields of Series."""

    def __init__(self, page: PageBuilder, largest: float) -> None:
        step, rings = _ring_step(largest)
        self._page, self._scale = page, step * rings
        angles, radii = range(0, 360, 30), [n / rings for n in range(1, rings + 1)]
        web = [point for radius in radii for point in circle(radius)]
        web += [point for angle in angles for point in (0j, Vector.polar(1, angle), None)]
        self._plotted = [dial_series(page, "Rings", web, line=0.5, colour=PALE_GREY, in_legend=False)]
        self._marks: dict[str, complex] = {f"{angle}°": Vector.polar(1.14, angle) for angle in range(0, 360, 90)}
        self._rings = {format_number(step * n): radius for n, radius in enumerate(radii, 1)}
        self._taken = list(self._marks.values())

    def add(self, name: str, vectors: Sequence[complex | None], **look: Any) -> None:
        if spots := [None if vector is None else vector / self._scale for vector in vectors]:
            self._plotted.append(dial_series(self._page, name, spots, **look))
            self._taken += [spot for spot in spots if spot is not None]

    def ring(self, name: str, radius: float, **look: Any) -> None:
        self._plotted.append(dial_series(self._page, name, circle(radius / self._scale), **look))

    def rotation(self, clockwise: bool) -> None:
        """An arrow in the corner, which tells which way the angles turn against the rotor."""
        turn = 1 if clockwise else -1
        arc = [Vector.polar(1.14, 45 + turn * angle) for angle in range(-12, 13, 4)]
        head = [Vector.polar(1.19, 45 + turn * 7), arc[-1], Vector.polar(1.09, 45 + turn * 7)]
        self._plotted.append(
            dial_series(self._page, "Rotation", [*arc, None, *head], colour=GREY, line=1.0, in_legend=False)
        )
        self._marks["Rotation"] = Vector.polar(1.45, 41)

    def label(self, vectors: Mapping[str, complex]) -> None:
        """Put each text on the side of its vector that has most room, or leave it out if there is none."""
        spots = {}
        for text, vector in vectors.items():
            spot = max((vector / self._scale + Vector.polar(0.13, a) for a in range(0, 360, 45)), key=self._room)
            if self._room(spot) > 0.1:
                spots[text] = spot
                self._taken.append(spot)
        self._write("Labels", spots, NAVY)

    def chart(self, title: str) -> Chart:
        """The rings are numbered along the line that is clearest of everything else."""
        lines = (
            {text: Vector.polar(radius - 0.06, angle) for text, radius in self._rings.items()}
            for angle in (15, 165, 195, 345, 135, 225, 315)
        )
        self._write("Scale", self._marks | max(lines, key=lambda line: min(map(self._room, line.values()))), PALE_GREY)
        return dial(title, self._plotted)

    def _room(self, spot: complex) -> float:
        return min(abs(spot - other) for other in self._taken)

    def _write(self, name: str, spots: Mapping[str, complex], colour: str) -> None:
        if spots:
            look: dict[str, Any] = {"colour": colour, "line": 0, "labels": list(spots), "in_legend": False}
            self._plotted.insert(1, dial_series(self._page, name, spots.values(), **look))


def _ring_step(largest: float) -> tuple[float, int]:
    """A round distance between rings, and how many of them hold the largest vector."""
    largest = largest or 1.0
    decade = 10.0 ** math.floor(math.log10(largest / 4))
    step = next(decade * multiple for multiple in (1, 2, 2.5, 5, 10, 20) if decade * multiple * 4 >= largest)
    return step, math.ceil(largest / step - 1e-9)
