"""Series from numbers, and the polar chart, which Excel lacks and a scatter chart stands in for."""

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from rotorbal.notation.phasor import Vector, format_number
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.lettering import shortened, text_width
from rotorbal.sheets.writing.page import GREY, NAVY, PALE_GREY, Axis, Chart, Series

_EDGE = 1.22
_FRAME = Axis(minimum=-_EDGE, maximum=_EDGE, hidden=True)
_POINT = 2 * _EDGE / 152
"""A printer's point on a dial of radius 1, where a full page has made the chart as small as it gets."""
_TITLE_WIDTH = 225.0
_AROUND = np.array([Vector.polar(1, angle) for angle in range(0, 360, 30)])


def series(page: PageBuilder, name: str, x: Iterable[float | None], y: Iterable[float | None], **look: Any) -> Series:
    """Store the numbers beside the page and plot them. `look` holds further fields of Series."""
    return Series(name, page.data(f"{name} x", x), page.data(f"{name} y", y), **look)


def chart_title(name: str, rest: str = "") -> str:
    """On one line of a chart that is half a page wide."""
    return shortened(name, 10, _TITLE_WIDTH - text_width(rest, 10)) + rest


def dial_series(
    page: PageBuilder, clockwise: bool, name: str, vectors: Iterable[complex | None], **look: Any
) -> Series:
    """Vectors of length up to about 1, with 0° at the top. None breaks the line."""
    points, across = list(vectors), 1 if clockwise else -1
    x = [None if point is None else across * round(point.imag, 4) for point in points]
    y = [None if point is None else round(point.real, 4) for point in points]
    return series(page, name, x, y, **look)


def circle(radius: float) -> list[complex | None]:
    return [*(cmath.rect(radius, math.tau * n / 60) for n in range(61)), None]


def dial(title: str, plotted: Sequence[Series]) -> Chart:
    """A square chart without axes, for series from `dial_series`."""
    return Chart("scatter", title, plotted, _FRAME, _FRAME, square=True)


class Polar:
    """A polar plot that holds vectors up to `largest`. Each `look` holds further fields of Series.

    The rotor turns anticlockwise, so angles against rotation grow `clockwise`.
    """

    def __init__(self, page: PageBuilder, largest: float, clockwise: bool) -> None:
        step, rings = _ring_step(largest)
        self._page, self._clockwise, self._scale = page, clockwise, step * rings
        self._rings = {format_number(step * n): n / rings for n in range(rings, 0, -1)}
        self._plotted: list[Series] = []
        self._boxes: list[tuple[complex, complex]] = []
        """The centre and half the size of each mark and text."""
        self._ink = [np.array([2j])]
        """Spots along each line that text should rather not cross."""
        self._grey = list(self._rings.values())
        turn = -1 if clockwise else 1
        arc = [Vector.polar(1.12, turn * angle) for angle in range(33, 58, 4)]
        head = [Vector.polar(1.17, turn * 52), arc[-1], Vector.polar(1.07, turn * 52)]
        self._draw("Rotation", [*arc, None, *head], colour=GREY, line=1.0, in_legend=False)
        self._words = {f"{a}°": Vector.polar(1.17 if a % 180 else 1.11, a) for a in range(0, 360, 90)}
        self._words["Rotation"] = Vector.polar(1.45, turn * 42)
        self._boxes += [(spot, _half_size(text)) for text, spot in self._words.items()]
        self._boxes += [(spot, 0.05 + 0.05j) for spot in arc]

    def line(self, name: str, vectors: Sequence[complex | None], **look: Any) -> None:
        if spots := [None if vector is None else vector / self._scale for vector in vectors]:
            self._draw(name, spots, **look)
            self._ink += [_along(a, b) for a, b in pairwise(spots) if a is not None and b is not None]

    def ring(self, name: str, radius: float, **look: Any) -> None:
        # Spreadsheets differ in which series they draw on top, so it takes the place of a grey ring.
        self._grey = [grey for grey in self._grey if abs(grey - radius / self._scale) > 0.01]
        spots = circle(radius / self._scale)
        self._draw(name, spots, **look)
        self._ink.append(np.array(spots[:-1]))

    def marks(self, name: str, vectors: Iterable[complex], size: int, **look: Any) -> None:
        spots = [vector / self._scale for vector in vectors]
        self._draw(name, spots, line=0, marker_size=size, **look)
        self._boxes += [(spot, (1 + 1j) * (size + 1) / 2 * _POINT) for spot in spots]

    def label(self, vectors: Mapping[str, complex]) -> None:
        """Each text goes in the nearest free place. A thin line joins it to its vector, unless it is right beside."""
        spots, leaders = {}, list[complex | None]()
        centres = np.array([centre for centre, _ in self._boxes])
        for text, vector in vectors.items():
            at, half = vector / self._scale, _half_size(text)
            # How far the text's centre is from its edge, in each direction.
            edges = 1 / np.maximum(np.abs(_AROUND.real) / half.real, np.abs(_AROUND.imag) / half.imag)
            gaps = np.array([0.085, 0.2, 0.32, 0.46])[:, None]
            ends, places = (at + gaps * _AROUND).ravel(), (at + (gaps + edges) * _AROUND).ravel()
            # Beside a neighbour's dot too, the text would name either.
            others = np.abs(ends[:, None] - centres[np.abs(centres - at) > 1e-9]).min(axis=1)
            costs = self._clash(places, half) + 12 * np.abs(ends - at) + np.maximum(3 - 15 * others, 0)
            if np.isfinite(costs[best := int(costs.argmin())]):
                spots[text] = complex(places[best])
                self._boxes.append((spots[text], half))
                if best >= len(_AROUND):
                    leaders += [at, complex(ends[best]), None]
                    self._ink.append(_along(at, ends[best]))
        if leaders:
            self._draw("Leaders", leaders, colour=GREY, line=0.5, in_legend=False)
        self._write("Labels", spots, NAVY)

    def chart(self, title: str) -> Chart:
        """The rings are numbered along the spoke that is clearest, and only where there is room."""
        spokes = np.array([Vector.polar(1, angle) for angle in (165, 195, 15, 345, 135, 225)])
        costs = [self._clash(radius * spokes, _half_size(text)) for text, radius in self._rings.items()]
        spoke = complex(spokes[np.minimum(costs, 20).sum(axis=0).argmin()])
        for text, radius in self._rings.items():
            if self._clash(np.array([radius * spoke]), _half_size(text))[0] == 0:
                self._words[text] = Vector(radius * spoke)
                self._boxes.append((radius * spoke, _half_size(text)))
        self._write("Scale", self._words, PALE_GREY)
        web = [spot for radius in self._grey for spot in circle(radius)]
        web += [spot for end in _AROUND[:6].tolist() for spot in (end, -end, None)]
        rings = dial_series(self._page, True, "Rings", web, line=0.5, colour=PALE_GREY, in_legend=False)
        return dial(title, [rings, *sorted(self._plotted, key=lambda each: each.in_legend)])

    def _clash(self, places: np.ndarray, half: complex) -> np.ndarray:
        """For a text at each place: infinite on a mark, on another text or off the chart, and 3 on a line."""

        def touches(centres: np.ndarray, reach: Any) -> np.ndarray:
            apart = places[:, None] - centres
            return np.asarray(((np.abs(apart.real) < reach.real) & (np.abs(apart.imag) < reach.imag)).any(axis=1))

        centres, halves = np.array(self._boxes).T
        outside = np.maximum(np.abs(places.real), np.abs(places.imag)) > _EDGE - half.real
        return np.where(touches(centres, halves + half) | outside, np.inf, 3 * touches(np.hstack(self._ink), half))

    def _draw(self, name: str, spots: Iterable[complex | None], **look: Any) -> None:
        self._plotted.append(dial_series(self._page, self._clockwise, name, spots, **look))

    def _write(self, name: str, spots: Mapping[str, complex], colour: str) -> None:
        if spots:
            self._draw(name, spots.values(), colour=colour, line=0, labels=list(spots), in_legend=False)


def _half_size(text: str) -> complex:
    """Half its height, and half its width as the imaginary part, which is how a dial has them."""
    return complex(4.5, text_width(text, 8) / 2 + 1) * _POINT


def _along(start: complex, end: complex) -> np.ndarray:
    return start + (end - start) * np.linspace(0, 1, 2 + int(abs(end - start) / 0.05))


def _ring_step(largest: float) -> tuple[float, int]:
    """A round distance between rings, and how many of them hold the largest vector."""
    largest = largest or 1.0
    decade = 10.0 ** math.floor(math.log10(largest / 5))
    step = next(decade * multiple for multiple in (1, 2, 2.5, 5, 10, 20) if decade * multiple * 5 >= largest)
    return step, math.ceil(largest / step - 1e-9)
