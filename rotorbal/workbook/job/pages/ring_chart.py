"""A drawing of one ring of holes: the zero mark, the direction of rotation, and what is in each hole."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rotorbal.balance.fit import Placement
from rotorbal.balance.fit.ring import Ring
from rotorbal.balance.job import Direction
from rotorbal.phasor import Vector
from rotorbal.sheets.writing.charts import circle, dial, dial_series
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import NAVY, ORANGE, PALE_GREY, RED, Chart, Series

_RADIUS = 0.88
_LABEL_RADII = (1.02, 1.15)
_MOST_HOLES_DRAWN = 120
_EMPTY = "B0B0B0"


def ring_chart(page: PageBuilder, title: str, ring: Ring, placed: Sequence[Placement], direction: Direction) -> Chart:
    """Weight angles grow clockwise from the top, so the rotation's arrow tells from which end it is seen."""
    used = np.isin(np.arange(1, len(ring.angles) + 1), [weight.hole for weight in placed])
    occupied = ring.taken > 0
    size = 9 if len(ring.angles) <= 36 else 7 if len(ring.angles) <= 60 else 6
    empty = ~(used | occupied | ring.blocked) & (len(ring.angles) <= _MOST_HOLES_DRAWN)
    removing = ring.plane.correction == "remove"
    kinds: list[tuple[str, Any, dict[str, Any]]] = [
        ("Empty", empty, {"colour": _EMPTY, "marker": "circle", "marker_size": max(size - 3, 3)}),
        ("Blocked", ring.blocked, {"colour": RED, "marker": "x", "marker_size": size - 1}),
        ("Occupied", occupied, {"colour": NAVY, "marker": "square", "marker_size": size}),
        ("Remove here" if removing else "Fit here", used, {"colour": ORANGE, "marker": "circle", "marker_size": size}),
    ]
    plotted = _guides(page, direction)
    if labels := _hole_labels(placed):
        plotted.append(_text(page, "Hole numbers", labels))
    for name, holes, look in kinds:
        if holes.any():
            spots = [Vector.polar(_RADIUS, angle) for angle in ring.angles[holes].tolist()]
            plotted.append(dial_series(page, name, spots, line=0, **look))
    return dial(title, plotted)


def _guides(page: PageBuilder, direction: Direction) -> list[Series]:
    turn = 1 if direction == "with rotation" else -1
    tip = Vector.polar(0.4, 55 * turn)
    arrow: list[complex | None] = [Vector.polar(0.4, angle * turn) for angle in range(-55, 56, 10)]
    arrow += [None, Vector.polar(0.46, 43 * turn), tip, Vector.polar(0.35, 40 * turn)]
    ticks = [spot for angle in (90, 180, 270) for spot in (Vector.polar(0.76, angle), Vector.polar(0.81, angle), None)]
    words = {"0° mark": 0.59, "Rotation": 0.22} | {f"{angle}°": Vector.polar(0.62, angle) for angle in (90, 180, 270)}
    return [
        dial_series(page, "Rim", [*circle(0.81), *ticks], colour=PALE_GREY, line=0.75, in_legend=False),
        dial_series(page, "Rotation", arrow, colour=NAVY, line=1.25, in_legend=False),
        dial_series(page, "Zero mark", [0.74], colour=NAVY, line=0, marker="triangle", marker_size=9, in_legend=False),
        _text(page, "Words", words),
    ]


def _text(page: PageBuilder, name: str, words: Mapping[str, complex]) -> Series:
    return dial_series(page, name, words.values(), colour=NAVY, line=0, labels=list(words), in_legend=False)


def _hole_labels(placed: Sequence[Placement]) -> dict[str, complex]:
    """The number of each hole used, as far as there is room beside its neighbours'."""
    labels: dict[str, complex] = {}
    for hole, angle in dict.fromkeys((weight.hole, weight.angle) for weight in placed):
        width = 0.045 + 0.05 * len(str(hole))
        for spot in (Vector.polar(radius, angle) for radius in _LABEL_RADII):
            if all(abs((spot - other).imag) > width or abs((spot - other).real) > 0.1 for other in labels.values()):
                labels[str(hole)] = spot
                break
    return labels
