"""Series from numbers, and the polar chart, which Excel lacks and a scatter chart stands in for.

A position on a dial is a complex number: its real part points up, to 0°, and its imaginary part across.
"""

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from rotorbal.notation.phasor import Vector, format_number
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import GREY, NAVY, PALE_GREY, Axis, Chart, Series
from rotorbal.sheets.writing.text_metrics import shortened, text_width

_EDGE = 1.22
_FRAME = Axis(minimum=-_EDGE, maximum=_EDGE, hidden=True)
_POINT = 2 * _EDGE / 152
"""A printer's point on a dial of radius 1, where a full page has made the chart as small as it gets."""
_TITLE_WIDTH = 225.0
_DIRECTIONS = np.array([Vector.polar(1, angle) for angle in range(0, 360, 30)])
_LABEL_GAPS = np.array([0.085, 0.2, 0.32, 0.46])[:, None]
"""The distances from a point at which its label is tried, in each of the directions."""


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
    points = list(vectors)
    sign = 1 if clockwise else -1
    x = [None if point is None else sign * round(point.imag, 4) for point in points]
    y = [None if point is None else round(point.real, 4) for point in points]
    return series(page, name, x, y, **look)


def circle(radius: float) -> list[complex | None]:
    """A closed polygon that strays from the circle by 0.2% of the dial's radius, and then a break in the line."""
    sides = max(12, math.ceil(48 * math.sqrt(radius)))
    return [*(cmath.rect(radius, math.tau * n / sides) for n in range(sides + 1)), None]


def dial(title: str, plotted: Sequence[Series]) -> Chart:
    """A square chart without axes, for series from `dial_series`."""
    return Chart("scatter", title, plotted, _FRAME, _FRAME, square=True)


class Polar:
    """A polar plot that holds vectors up to `largest`. Each `look` holds further fields of Series.

    An arrow labelled Rotation always points anticlockwise. Angles grow `clockwise`, or else with that arrow.
    """

    def __init__(self, page: PageBuilder, largest: float, clockwise: bool) -> None:
        step, rings = _ring_step(largest)
        self._page = page
        self._clockwise = clockwise
        self._scale = step * rings
        self._rings = {format_number(step * n): n / rings for n in range(rings, 0, -1)}
        """The radius of each ring, by its label."""
        self._grey_radii = list(self._rings.values())
        self._plotted: list[Series] = []
        self._boxes: list[tuple[complex, complex]] = []
        """The centre and half the size of each mark and text."""
        self._line_points = [np.array([2j])]
        """Points along each line that text should rather not cross. The first is off the chart, so there is one."""

        sign = -1 if clockwise else 1
        arc = [Vector.polar(1.12, sign * angle) for angle in range(33, 58, 4)]
        arrowhead = [Vector.polar(1.17, sign * 52), arc[-1], Vector.polar(1.07, sign * 52)]
        self._draw("Rotation", [*arc, None, *arrowhead], colour=GREY, line=1.0, in_legend=False)
        self._scale_labels = {
            "0°": Vector.polar(1.11, 0),
            "90°": Vector.polar(1.17, 90),
            "180°": Vector.polar(1.11, 180),
            "270°": Vector.polar(1.17, 270),
            "Rotation": Vector.polar(1.45, sign * 42),
        }
        self._boxes += [(point, _half_size(text)) for text, point in self._scale_labels.items()]
        self._boxes += [(point, 0.05 + 0.05j) for point in arc]

    def line(self, name: str, vectors: Sequence[complex | None], **look: Any) -> None:
        """Draw a line through the vectors' ends. None breaks it."""
        points = [None if vector is None else vector / self._scale for vector in vectors]
        if not points:
            return
        self._draw(name, points, **look)
        for start, end in pairwise(points):
            if start is not None and end is not None:
                self._line_points.append(_points_along(start, end))

    def ring(self, name: str, radius: float, **look: Any) -> None:
        """Draw a circle about the origin."""
        scaled_radius = radius / self._scale
        # Spreadsheets differ in which series they draw on top, so it takes the place of a grey ring.
        self._grey_radii = [grey for grey in self._grey_radii if abs(grey - scaled_radius) > 0.01]
        points = circle(scaled_radius)
        self._draw(name, points, **look)
        self._line_points.append(np.array(points[:-1]))

    def marks(self, name: str, vectors: Iterable[complex], size: int, **look: Any) -> None:
        """Draw a marker, `size` points wide, at the end of each vector."""
        points = [vector / self._scale for vector in vectors]
        self._draw(name, points, line=0, marker_size=size, **look)
        half_size = (1 + 1j) * (size + 1) / 2 * _POINT
        self._boxes += [(point, half_size) for point in points]

    def label(self, vectors: Mapping[str, complex]) -> None:
        """Place each text, greedily, at the cheapest of some candidate positions around its vector's end.

        A leader line joins it to the vector, unless it is right beside. A text with no free position is left out.
        """
        positions = {}
        leaders: list[complex | None] = []
        box_centres = np.array([centre for centre, _ in self._boxes])
        for text, vector in vectors.items():
            anchor = vector / self._scale
            half_size = _half_size(text)
            centre_to_edge = 1 / np.maximum(
                np.abs(_DIRECTIONS.real) / half_size.real, np.abs(_DIRECTIONS.imag) / half_size.imag
            )
            leader_ends = (anchor + _LABEL_GAPS * _DIRECTIONS).ravel()
            candidates = (anchor + (_LABEL_GAPS + centre_to_edge) * _DIRECTIONS).ravel()

            # Beside a neighbour's dot too, the text would name either.
            neighbours = box_centres[np.abs(box_centres - anchor) > 1e-9]
            neighbour_distance = np.abs(leader_ends[:, None] - neighbours).min(axis=1)
            ambiguity_cost = np.maximum(3 - 15 * neighbour_distance, 0)
            distance_cost = 12 * np.abs(leader_ends - anchor)
            costs = self._overlap_cost(candidates, half_size) + distance_cost + ambiguity_cost

            best = int(costs.argmin())
            if not np.isfinite(costs[best]):
                continue
            positions[text] = complex(candidates[best])
            self._boxes.append((positions[text], half_size))
            if best >= len(_DIRECTIONS):  # beyond the smallest gap
                leaders += [anchor, complex(leader_ends[best]), None]
                self._line_points.append(_points_along(anchor, leader_ends[best]))
        if leaders:
            self._draw("Leaders", leaders, colour=GREY, line=0.5, in_legend=False)
        self._write("Labels", positions, NAVY)

    def chart(self, title: str) -> Chart:
        """The finished chart: the grid of rings and spokes, and over it all that was drawn."""
        self._label_rings()
        self._write("Scale", self._scale_labels, PALE_GREY)
        grid = [point for radius in self._grey_radii for point in circle(radius)]
        for end in _DIRECTIONS[:6].tolist():
            grid += [end, -end, None]
        rings = dial_series(self._page, True, "Rings", grid, line=0.5, colour=PALE_GREY, in_legend=False)
        return dial(title, [rings, *sorted(self._plotted, key=lambda each: each.in_legend)])

    def _label_rings(self) -> None:
        """Number the rings along the spoke that is clearest, and only where there is room."""
        spokes = np.array([Vector.polar(1, angle) for angle in (165, 195, 15, 345, 135, 225)])
        costs = [self._overlap_cost(radius * spokes, _half_size(text)) for text, radius in self._rings.items()]
        spoke_costs = np.minimum(costs, 20).sum(axis=0)
        spoke = complex(spokes[spoke_costs.argmin()])
        for text, radius in self._rings.items():
            position = radius * spoke
            half_size = _half_size(text)
            if self._overlap_cost(np.array([position]), half_size)[0] == 0:
                self._scale_labels[text] = Vector(position)
                self._boxes.append((position, half_size))

    def _overlap_cost(self, positions: np.ndarray, half_size: complex) -> np.ndarray:
        """For a text at each position: infinite on a mark, on another text or off the chart, and 3 on a line."""

        def overlaps(centres: np.ndarray, reach: Any) -> np.ndarray:
            offsets = positions[:, None] - centres
            is_within = (np.abs(offsets.real) < reach.real) & (np.abs(offsets.imag) < reach.imag)
            return np.asarray(is_within.any(axis=1))

        box_centres, box_half_sizes = np.array(self._boxes).T
        on_box = overlaps(box_centres, box_half_sizes + half_size)
        on_line = overlaps(np.hstack(self._line_points), half_size)
        outside = np.maximum(np.abs(positions.real), np.abs(positions.imag)) > _EDGE - half_size.real
        return np.where(on_box | outside, np.inf, np.where(on_line, 3, 0))

    def _draw(self, name: str, points: Iterable[complex | None], **look: Any) -> None:
        self._plotted.append(dial_series(self._page, self._clockwise, name, points, **look))

    def _write(self, name: str, positions: Mapping[str, complex], colour: str) -> None:
        if positions:
            self._draw(name, positions.values(), colour=colour, line=0, labels=list(positions), in_legend=False)


def _half_size(text: str) -> complex:
    """Half the text's height, and half its width as the imaginary part, which is how a dial has them."""
    return complex(4.5, text_width(text, 8) / 2 + 1) * _POINT


def _points_along(start: complex, end: complex) -> np.ndarray:
    """Evenly spaced points of a segment, at most 0.05 apart."""
    count = 2 + int(abs(end - start) / 0.05)
    return start + (end - start) * np.linspace(0, 1, count)


def _ring_step(largest: float) -> tuple[float, int]:
    """A round distance between rings, and how many of them, up to five, hold the largest vector."""
    largest = largest or 1.0
    decade = 10.0 ** math.floor(math.log10(largest / 5))
    round_steps = (decade * multiple for multiple in (1, 2, 2.5, 5, 10, 20))
    step = next(step for step in round_steps if step * 5 >= largest)
    return step, math.ceil(largest / step - 1e-9)
