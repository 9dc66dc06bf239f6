"""A drawing of one plane: the zero mark, the direction of rotation, and what comes off, moves, goes on and stays."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from rotorbal.balance.job import Direction, Plane, Weight
from rotorbal.balance.work_order import WorkOrderStep
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.writing.charts import chart_title, circle, dial, dial_series
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import BLUE, GREEN, NAVY, ORANGE, PALE_GREY, RED, Chart, Series

_RADIUS, _INSIDE = 0.88, 0.74
_LABEL_RADII = (1.02, 1.15)
_MOST_HOLES_DRAWN = 120
_EMPTY = "B0B0B0"

Draw = Callable[..., Series]


def ring_chart(
    page: PageBuilder,
    title: str,
    plane: Plane,
    steps: Sequence[WorkOrderStep],
    staying: Sequence[Weight],
    direction: Direction,
) -> Chart:
    """Seen from the end at which the rotor turns anticlockwise, as the polar plots are."""
    draw = partial(dial_series, page, direction == "against rotation")
    holes = plane.hole_angles
    size = 9 if len(holes) <= 36 else 7 if len(holes) <= 60 else 6

    def angles(*actions: str) -> list[float]:
        return list(dict.fromkeys(step.weight.angle for step in steps if step.action in actions))

    def at(radius: float, marked: Iterable[float]) -> list[complex]:
        return [Vector.polar(radius, angle) for angle in marked]

    # Spreadsheets differ in which series they draw on top, so no two marks share a spot. What leaves is inside the rim.
    new, off = at(_RADIUS, angles("Put on", "Remove", "Move to", "Slide to")), at(_INSIDE, angles("Take off"))
    moved = at(_INSIDE, angles("Move from", "Slide from"))
    blocked = at(_RADIUS, (holes[hole - 1] for hole in plane.blocked_holes))
    old = [s * (0.92 if _among(s, [*new, *blocked]) else 1) for s in at(_RADIUS, (w.angle for w in staying))]
    empty = [s for s in at(_RADIUS, holes) if len(holes) <= _MOST_HOLES_DRAWN and not _among(s, [*new, *old, *blocked])]
    fitted = "Remove here" if plane.correction == "remove" else "Fit here"
    kinds: list[tuple[str, list[complex], dict[str, Any]]] = [
        ("Empty", empty, {"colour": _EMPTY, "marker": "circle", "marker_size": max(size - 3, 3)}),
        ("Blocked", blocked, {"colour": RED, "marker": "x", "marker_size": size - 1}),
        ("Stays", old, {"colour": NAVY, "marker": "square", "marker_size": size}),
        ("Take off", off, {"colour": GREEN, "marker": "diamond", "marker_size": size + 1}),
        ("Move from", moved, {"colour": BLUE, "marker": "circle", "marker_size": size - 2}),
        (fitted, new, {"colour": ORANGE, "marker": "circle", "marker_size": size}),
    ]
    plotted = _guides(draw, direction)
    if labels := _hole_labels(steps):
        plotted.append(_text(draw, "Hole numbers", labels))
    if arrows := _arrows(steps):
        plotted.append(draw("Moves", arrows, colour=BLUE, line=1.25, in_legend=False))
    plotted += [draw(name, spots, line=0, **look) for name, spots, look in kinds if spots]
    return dial(chart_title(title), plotted)


def _among(spot: complex, others: Sequence[complex]) -> bool:
    return any(abs(spot - other) < 0.02 for other in others)


def _arrows(steps: Sequence[WorkOrderStep]) -> list[complex | None]:
    """An arc inside the rim for each weight that moves, the short way round."""
    spots: list[complex | None] = []
    moves = [(a.weight.angle, b.weight.angle) for a, b in pairwise(steps) if a.action.endswith("from")]
    for n, (start, end) in enumerate(moves):
        radius, turn = _INSIDE + 0.035 * (0, 1, -1)[n % 3], (end - start + 180) % 360 - 180
        back = end - math.copysign(5, turn)
        spots += [Vector.polar(_INSIDE, start), *(Vector.polar(radius, start + turn * k / 16) for k in range(17)), None]
        spots += [
            Vector.polar(radius + 0.035, back),
            Vector.polar(radius, end),
            Vector.polar(radius - 0.035, back),
            None,
        ]
    return spots


def _guides(draw: Draw, direction: Direction) -> list[Series]:
    turn = 1 if direction == "with rotation" else -1
    tip = Vector.polar(0.4, 55 * turn)
    arrow: list[complex | None] = [Vector.polar(0.4, angle * turn) for angle in range(-55, 56, 10)]
    arrow += [None, Vector.polar(0.46, 43 * turn), tip, Vector.polar(0.35, 40 * turn)]
    ticks = [spot for angle in (90, 180, 270) for spot in (Vector.polar(0.76, angle), Vector.polar(0.81, angle), None)]
    words = {"0° mark": 0.59, "Rotation": 0.22} | {f"{angle}°": Vector.polar(0.62, angle) for angle in (90, 180, 270)}
    return [
        draw("Rim", [*circle(0.81), *ticks], colour=PALE_GREY, line=0.75, in_legend=False),
        draw("Rotation", arrow, colour=NAVY, line=1.25, in_legend=False),
        draw("Zero mark", [0.74], colour=NAVY, line=0, marker="triangle", marker_size=9, in_legend=False),
        _text(draw, "Words", words),
    ]


def _text(draw: Draw, name: str, words: Mapping[str, complex]) -> Series:
    return draw(name, words.values(), colour=NAVY, line=0, labels=list(words), in_legend=False)


def _hole_labels(steps: Sequence[WorkOrderStep]) -> dict[str, complex]:
    """The number of each hole used, as far as there is room beside its neighbours'."""
    labels: dict[str, complex] = {}
    for hole, angle in dict.fromkeys((step.hole, step.weight.angle) for step in steps if step.hole):
        width = 0.045 + 0.05 * len(str(hole))
        for spot in (Vector.polar(radius, angle) for radius in _LABEL_RADII):
            if all(abs((spot - other).imag) > width or abs((spot - other).real) > 0.1 for other in labels.values()):
                labels[str(hole)] = spot
                break
    return labels
