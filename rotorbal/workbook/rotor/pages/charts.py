"""The charts of a rotor's results."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, cycle
from typing import Any

import numpy as np

from rotorbal.rotor.analysis import Analysis, campbell, campbell_top_rpm, decay_rates, response_curve
from rotorbal.rotor.design import DiscDesign
from rotorbal.rotor.layouts import Layout
from rotorbal.rotor.model import RPM, Disc, Rotor
from rotorbal.rotor.response import bound_spans
from rotorbal.sheets.writing.charts import series
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import BLUE, GREEN, GREY, NAVY, ORANGE, PALETTE, RED, Axis, Chart, Series
from rotorbal.workbook.rotor.study import Study

Points = Iterable[tuple[float | None, float | None]]

MICRONS = 1e6
_GAP = (None, None)
_LIMIT: dict[str, Any] = {"colour": RED, "dashed": True, "line": 1.0}
_SKETCH_ASPECT = 0.24
"""About the height of the sketch's plot over its width."""


def compared(study: Study) -> list[tuple[str, Analysis, str]]:
    """The rotor before and after the design, each with its name and its colour."""
    after = [("Designed" if study.feasible else "Nearest", study.design.analysis, ORANGE)] if study.design else []
    return [("As given", study.analysis, BLUE), *after]


def node_positions(rotor: Rotor) -> dict[int, float]:
    return dict(enumerate(accumulate((element.length for element in rotor.shaft), initial=0.0), start=1))


def sketch(page: PageBuilder, study: Study) -> Chart:
    rotor = study.rotor
    at = node_positions(rotor)
    length, discs = at[rotor.node_count], [disc for _, each, _ in compared(study) for disc in each.rotor.discs]
    radius = (
        max(
            [*(each.sleeve_diameter or each.outer_diameter for each in rotor.shaft), *(disc.diameter for disc in discs)]
        )
        / 2
    )
    reach = max(1.5 * radius, _SKETCH_ASPECT * length / 2)

    def outlines(shown: Iterable[Disc]) -> Points:
        for disc in shown:
            # One with no size is a line across the shaft.
            diameter = disc.diameter or 1.5 * reach
            yield from _box(at[disc.node] - disc.thickness / 2, at[disc.node] + disc.thickness / 2, diameter)

    def marks(name: str, nodes: list[int], side: int, **look: Any) -> Series:
        points = [(at[node], side * (rotor.shaft_diameter_at(node) / 2 + 0.1 * reach)) for node in nodes]
        return points_series(page, name, points, line=0, **look)

    walls = [
        point
        for node, element in enumerate(rotor.shaft, start=1)
        for diameter in filter(None, (element.outer_diameter, element.inner_diameter, element.sleeve_diameter))
        for point in _box(at[node], at[node + 1], diameter)
    ]
    numbered = uncrowded(at, length / 36)
    plotted = [
        points_series(page, "Shaft", walls, colour=GREY, line=0.75),
        points_series(
            page,
            "Nodes",
            [(at[node], -0.88 * reach) for node in numbered],
            colour=GREY,
            line=0,
            in_legend=False,
            labels=[*map(str, numbered)],
        ),
        marks("Bearing or seal", rotor.bearing_nodes, -1, colour=NAVY, marker="triangle", marker_size=10),
    ]
    if rotor.discs:
        plotted.append(points_series(page, "Disc as given", outlines(rotor.discs)))
    if study.design:
        plotted.append(points_series(page, compared(study)[1][0], outlines(study.changed_discs), colour=ORANGE))
    if rotor.all_unbalances:
        plotted.append(marks("Unbalance", [each.node for each in rotor.all_unbalances], 1, colour=RED, marker="circle"))
        plotted.append(
            points_series(page, "Response node", [(at[rotor.response_node], 0)], colour=GREEN, line=0, marker="diamond")
        )
    ends = Axis(minimum=-0.06 * length, maximum=1.06 * length, hidden=True)
    return Chart(
        "scatter", f"The rotor, {length:.4g} m long, and its nodes", plotted, ends, Axis("", -reach, reach, hidden=True)
    )


def response_chart(page: PageBuilder, study: Study) -> Chart:
    curves = []
    for name, analysis, colour in compared(study):
        speeds, heights = response_curve(analysis.rotor)
        if math.isinf(analysis.peak.amplitude):
            heights = np.minimum(heights, 100 * np.median(heights))
        curves.append((name, speeds, MICRONS * heights, colour))
    floor = 10.0 ** math.floor(math.log10(min(heights.max() for _, _, heights, _ in curves) / 300))
    plotted = [
        series(page, name, speeds[heights >= floor], heights[heights >= floor], colour=colour)
        for name, speeds, heights, colour in curves
    ]
    if study.rotor.bound:
        plotted.append(points_series(page, "Allowed", _steps(study.rotor, 1.0), **_LIMIT))
    if study.design and math.isfinite(study.design.bound_factor):
        steps = _steps(study.rotor, study.design.bound_factor)
        plotted.append(points_series(page, "Certified bound", steps, **_LIMIT | {"colour": GREEN}))
    title = f"Worst-case unbalance response at node {study.rotor.response_node}"
    amplitude = Axis("µm, zero to peak", minimum=floor, log=True)
    return Chart("scatter", title, plotted, _speed_axis(study.rotor.top_speed_rpm), amplitude)


def convergence_chart(page: PageBuilder, design: DiscDesign) -> Chart:
    scale, unit = (1.0, "Times what is allowed") if design.rotor.bound else (MICRONS, "µm")
    won, *lost = ([(step, scale * bound) for step, bound in enumerate(history)] for history in design.histories)
    others = [point for history in lost for point in (*history, _GAP)]
    plotted = (
        [points_series(page, "Other starts", others, colour=GREY, line=0.5, marker="circle", marker_size=3)]
        if lost
        else []
    )
    plotted.append(points_series(page, "Best start", won, colour=ORANGE, marker="circle", marker_size=5))
    # With fewer steps than this, Excel would mark fractions of one.
    steps = Axis("LMI step", 0, max(10, *map(len, design.histories)), number_format="0")
    bounds = [bound for history in design.histories for bound in history]
    return Chart("scatter", "Convergence of the bound", plotted, steps, Axis(unit, log=max(bounds) > 20 * min(bounds)))


def decay_chart(page: PageBuilder, study: Study) -> Chart:
    required = study.rotor.required_speed_rpm
    limits = [analysis.stability_limit_rpm or 0.0 for _, analysis, _ in compared(study)]
    speeds = np.linspace(0, 1.1 * max(required, min(max(limits), 5 * required)), 61)
    # Rounded, so that an undamped rotor shows as zero and not as noise.
    curves = [(name, decay_rates(each.rotor, speeds).round(6), colour) for name, each, colour in compared(study)]
    rates = np.concatenate([[0.0], *(rate for _, rate, _ in curves)])
    plotted = [
        points_series(page, "Zero", [(0, 0), (speeds[-1], 0)], colour=GREY, line=0.75, in_legend=False),
        *(series(page, name, speeds, rate, colour=colour) for name, rate, colour in curves),
        points_series(page, "Required speed", [(required, rates.min()), (required, rates.max())], **_LIMIT),
    ]
    return Chart("scatter", "Decay rate (below zero is unstable)", plotted, _speed_axis(speeds[-1]), Axis("1/s"))


def campbell_chart(page: PageBuilder, name: str, analysis: Analysis) -> Chart:
    top = campbell_top_rpm(analysis.rotor)
    highest = 1.25 * max([top / 60, *(mode.frequency_hz for mode in analysis.modes[:4])])
    modes = campbell(analysis.rotor, np.linspace(top / 30, top, 30), highest)
    plotted = [points_series(page, "Spin", [(0, 0), (top, top / 60)], colour=GREY, line=1.0)]
    for whirl, colour in (("forward", BLUE), ("backward", GREEN), ("planar", GREY)):
        if points := [(mode.speed_rpm, mode.frequency_hz) for mode in modes if mode.whirl == whirl]:
            plotted.append(
                points_series(page, whirl.title(), points, colour=colour, line=0, marker="circle", marker_size=3)
            )
    if points := [(mode.speed_rpm, mode.frequency_hz) for mode in analysis.critical_speeds]:
        plotted.append(points_series(page, "Critical", points, colour=RED, line=0, marker="circle", hollow=True))
    return Chart("scatter", f"Campbell diagram, {name.lower()}", plotted, _speed_axis(top), Axis("Frequency (Hz)", 0))


def position_chart(page: PageBuilder, rotor: Rotor, layouts: Sequence[Layout]) -> Chart:
    """Each disc's best and worst stability limit at each node, over all the places of the others."""
    names, plotted = list(layouts[0].nodes), []
    for name, colour in zip(names, cycle(PALETTE)):
        worst = {layout.nodes[name]: layout.stability_limit_rpm for layout in layouts}
        best = {layout.nodes[name]: layout.stability_limit_rpm for layout in reversed(layouts)}
        ends = [(f"{name}, best", best), (f"{name}, worst", worst)] if len(names) > 1 else [(name, best)]
        for label, limits in ends:
            points = [(node, limits.get(node)) for node in range(1, rotor.node_count + 1)]
            look = {"colour": colour, "dashed": limits is worst, "hollow": limits is worst}
            plotted.append(points_series(page, label, points, marker="circle", marker_size=5, **look))
    required = rotor.required_speed_rpm
    plotted.append(points_series(page, "Required speed", [(1, required), (rotor.node_count, required)], **_LIMIT))
    nodes = Axis("Node", 0, max(10, rotor.node_count + 1), number_format="0")
    return Chart("scatter", "Stability limit by position", plotted, nodes, Axis("rpm", number_format="#,##0"))


def trade_chart(page: PageBuilder, rotor: Rotor, layouts: Sequence[Layout]) -> Chart:
    """Each layout's peak against its stability limit, or against its first disc's node if none has a limit."""
    first, is_limited = next(iter(layouts[0].nodes)), layouts[0].stability_limit_rpm is not None
    points = [
        (each.stability_limit_rpm if is_limited else each.nodes[first], MICRONS * each.peak)
        for each in layouts
        if 0 < each.peak < math.inf
    ]
    peaks = [peak for _, peak in points]
    plotted = [
        points_series(page, "Layouts", points, line=0, marker="circle", marker_size=3 if len(points) > 50 else 6)
    ]
    across = Axis(f"Node of {first}", 0, max(10, rotor.node_count + 1), number_format="0")
    if is_limited:
        ends = [(rotor.required_speed_rpm, peak) for peak in (min(peaks), max(peaks))]
        plotted.append(points_series(page, "Required speed", ends, **_LIMIT))
        across = Axis("Stability limit (rpm)", number_format="#,##0")
    return Chart(
        "scatter", "Peak response of each layout", plotted, across, Axis("µm", log=max(peaks) > 20 * min(peaks))
    )


def points_series(page: PageBuilder, name: str, points: Points, **look: Any) -> Series:
    x, y = zip(*points, strict=True)
    return series(page, name, x, y, **look)


def _speed_axis(top: float) -> Axis:
    step = 10 ** math.floor(math.log10(top)) / 5
    # Five-figure labels would run together on a half-width chart.
    title, code = ("Speed (1000 rpm)", "0.0,") if top > 9000 else ("Speed (rpm)", "0")
    return Axis(title, 0, step * math.ceil(top / step), number_format=code)


def _steps(rotor: Rotor, factor: float) -> Points:
    spans = bound_spans(rotor)
    return [(speed / RPM, MICRONS * factor * span.allowed) for span in spans for speed in (span.low, span.high)]


def _box(left: float, right: float, diameter: float) -> Points:
    top = diameter / 2
    return [(left, -top), (left, top), (right, top), (right, -top), (left, -top), _GAP]


def uncrowded(positions: dict[int, float], spacing: float) -> list[int]:
    """The nodes whose numbers fit side by side."""
    nodes = [1]
    for node, position in positions.items():
        if position - positions[nodes[-1]] >= spacing:
            nodes.append(node)
    return nodes
