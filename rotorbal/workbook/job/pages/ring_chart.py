"""A drawing of one plane: the zero mark, the direction of rotation, and what comes off, moves, goes on and stays."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise

from rotorbal.balance.job import Direction, Plane, Weight
from rotorbal.balance.work_order import WorkOrderStep
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.writing.charts import chart_title, circle, dial, dial_series
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import BLUE, GREEN, NAVY, ORANGE, PALE_GREY, RED, Chart, Series
from rotorbal.workbook.job.pages.instruction import MOVE_VERBS

# Radii are in the units of the chart's axes.
_HOLE_RADIUS = 0.88
_INNER_RADIUS = 0.74
_LABEL_RADII = (1.02, 1.15)
_MOST_HOLES_DRAWN = 120
_EMPTY_COLOUR = "B0B0B0"

Draw = Callable[..., Series]


def ring_chart(
    page: PageBuilder,
    title: str,
    plane: Plane,
    steps: Sequence[WorkOrderStep],
    staying: Sequence[Weight],
    direction: Direction,
) -> Chart:
    """The plane as seen from the end at which the rotor turns anticlockwise, as the polar plots are."""
    draw = partial(dial_series, page, direction == "against rotation")
    plotted = _guides(draw, direction)
    labels = _hole_labels(steps)
    if labels:
        plotted.append(_text(draw, "Hole numbers", labels))
    arrows = _move_arrows(steps)
    if arrows:
        plotted.append(draw("Moves", arrows, colour=BLUE, line=1.25, in_legend=False))
    plotted += _markers(draw, plane, steps, staying)
    return dial(chart_title(title), plotted)


def _markers(draw: Draw, plane: Plane, steps: Sequence[WorkOrderStep], staying: Sequence[Weight]) -> list[Series]:
    """A series for each kind of place that the plane has: empty, blocked, and each thing that happens to a weight."""
    holes = plane.hole_angles
    # Spreadsheets differ in which series they draw on top, so no two marks share a spot. What leaves is inside the rim.
    new = _on_circle(_HOLE_RADIUS, _angles_of(steps, "Put on", "Remove", "Move to", "Slide to"))
    taken_off = _on_circle(_INNER_RADIUS, _angles_of(steps, "Take off"))
    moved = _on_circle(_INNER_RADIUS, _angles_of(steps, *MOVE_VERBS))
    blocked = _on_circle(_HOLE_RADIUS, [holes[hole - 1] for hole in plane.blocked_holes])
    old = []
    for spot in _on_circle(_HOLE_RADIUS, [weight.angle for weight in staying]):
        if _overlaps(spot, [*new, *blocked]):
            spot *= 0.92
        old.append(spot)
    empty = []
    if len(holes) <= _MOST_HOLES_DRAWN:
        occupied = [*new, *old, *blocked]
        empty = [spot for spot in _on_circle(_HOLE_RADIUS, holes) if not _overlaps(spot, occupied)]

    size = _marker_size(len(holes))
    new_name = "Remove here" if plane.correction == "remove" else "Fit here"
    kinds = [
        ("Empty", empty, _EMPTY_COLOUR, "circle", max(size - 3, 3)),
        ("Blocked", blocked, RED, "x", size - 1),
        ("Stays", old, NAVY, "square", size),
        ("Take off", taken_off, GREEN, "diamond", size + 1),
        ("Move from", moved, BLUE, "circle", size - 2),
        (new_name, new, ORANGE, "circle", size),
    ]
    return [
        draw(name, spots, line=0, colour=colour, marker=marker, marker_size=marker_size)
        for name, spots, colour, marker, marker_size in kinds
        if spots
    ]


def _marker_size(hole_count: int) -> int:
    """In points: smaller where the holes are closer together."""
    if hole_count <= 36:
        return 9
    if hole_count <= 60:
        return 7
    return 6


def _angles_of(steps: Sequence[WorkOrderStep], *actions: str) -> list[float]:
    """The distinct angles at which one of these actions is done."""
    return list(dict.fromkeys(step.weight.angle for step in steps if step.action in actions))


def _on_circle(radius: float, angles: Iterable[float]) -> list[complex]:
    return [Vector.polar(radius, angle) for angle in angles]


def _overlaps(spot: complex, others: Sequence[complex]) -> bool:
    return any(abs(spot - other) < 0.02 for other in others)


def _move_arrows(steps: Sequence[WorkOrderStep]) -> list[complex | None]:
    """An arrow inside the rim for each weight that moves, the short way round. None lifts the pen."""
    moves = [(step.weight.angle, then.weight.angle) for step, then in pairwise(steps) if step.action in MOVE_VERBS]
    spots: list[complex | None] = []
    for n, (start, end) in enumerate(moves):
        lane = (0, 1, -1)[n % 3]  # keeps neighbouring arcs apart
        radius = _INNER_RADIUS + 0.035 * lane
        turn = (end - start + 180) % 360 - 180
        arc = _on_circle(radius, [start + turn * k / 16 for k in range(17)])
        barb_angle = end - math.copysign(5, turn)
        outer_barb = Vector.polar(radius + 0.035, barb_angle)
        inner_barb = Vector.polar(radius - 0.035, barb_angle)
        spots += [Vector.polar(_INNER_RADIUS, start), *arc, None]
        spots += [outer_barb, Vector.polar(radius, end), inner_barb, None]
    return spots


def _guides(draw: Draw, direction: Direction) -> list[Series]:
    """The rim with its ticks, the arrow of rotation, the zero mark, and their labels."""
    sense = 1 if direction == "with rotation" else -1
    arc = _on_circle(0.4, [angle * sense for angle in range(-55, 56, 10)])
    head = [Vector.polar(0.46, 43 * sense), Vector.polar(0.4, 55 * sense), Vector.polar(0.35, 40 * sense)]
    arrow = [*arc, None, *head]
    ticks: list[complex | None] = []
    words: dict[str, complex] = {"0° mark": 0.59, "Rotation": 0.22}
    for angle in (90, 180, 270):
        ticks += [Vector.polar(0.76, angle), Vector.polar(0.81, angle), None]
        words[f"{angle}°"] = Vector.polar(0.62, angle)
    return [
        draw("Rim", [*circle(0.81), *ticks], colour=PALE_GREY, line=0.75, in_legend=False),
        draw("Rotation", arrow, colour=NAVY, line=1.25, in_legend=False),
        draw("Zero mark", [0.74], colour=NAVY, line=0, marker="triangle", marker_size=9, in_legend=False),
        _text(draw, "Words", words),
    ]


def _text(draw: Draw, name: str, words: Mapping[str, complex]) -> Series:
    """An invisible series that carries each text as the label of its spot."""
    return draw(name, words.values(), colour=NAVY, line=0, labels=list(words), in_legend=False)


def _hole_labels(steps: Sequence[WorkOrderStep]) -> dict[str, complex]:
    """The number of each hole used, as far as there is room beside its neighbours'."""
    labels: dict[str, complex] = {}
    for hole, angle in dict.fromkeys((step.hole, step.weight.angle) for step in steps if step.hole):
        width = 0.045 + 0.05 * len(str(hole))
        for radius in _LABEL_RADII:
            spot = Vector.polar(radius, angle)
            # Zero is at the top, so the imaginary part runs across the page.
            offsets = [spot - other for other in labels.values()]
            if all(abs(offset.imag) > width or abs(offset.real) > 0.1 for offset in offsets):
                labels[str(hole)] = spot
                break
    return labels
