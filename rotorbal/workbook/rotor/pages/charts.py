"""The charts of a rotor's results."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, cycle
from typing import Any, NamedTuple

import numpy as np

from rotorbal.rotor.analysis import Analysis, campbell, campbell_top_rpm, decay_rates, response_curve
from rotorbal.rotor.design import DiscDesign
from rotorbal.rotor.disc import Disc
from rotorbal.rotor.layouts import Layout
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.response import bound_spans
from rotorbal.sheets.writing.charts import series
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import BLUE, GREEN, GREY, NAVY, ORANGE, PALETTE, RED, Axis, Chart, Series
from rotorbal.workbook.rotor.study import Study

Points = Iterable[tuple[float | None, float | None]]

MICRONS = 1e6
"""In a metre."""
_GAP = (None, None)
"""A point that breaks a line."""
_LIMIT_STYLE: dict[str, Any] = {"colour": RED, "dashed": True, "line": 1.0}
_SKETCH_ASPECT = 0.24
"""About the height of the sketch's plot over its width."""


class RotorVariant(NamedTuple):
    """The rotor before or after the design, with its name and its colour on the page."""

    name: str
    analysis: Analysis
    colour: str


def variants(study: Study) -> list[RotorVariant]:
    """The rotor as given, and then as designed if there is a design."""
    as_given = RotorVariant("As given", study.analysis, BLUE)
    if study.design is None:
        return [as_given]
    return [as_given, RotorVariant(design_name(study), study.design.analysis, ORANGE)]


def design_name(study: Study) -> str:
    """What the page calls the rotor after the design."""
    return "Designed" if study.feasible else "Nearest"


def node_positions(rotor: Rotor) -> dict[int, float]:
    """Each node's distance from the first, in metres."""
    distances = accumulate((element.length for element in rotor.shaft), initial=0.0)
    return dict(enumerate(distances, start=1))


def nodes_to_label(positions: dict[int, float], spacing: float) -> list[int]:
    """The nodes whose numbers fit side by side, at least `spacing` apart."""
    nodes = [1]
    for node, position in positions.items():
        if position - positions[nodes[-1]] >= spacing:
            nodes.append(node)
    return nodes


def sketch(page: PageBuilder, study: Study) -> Chart:
    """A side view of the rotor, with its nodes, bearings, discs and unbalances."""
    rotor = study.rotor
    positions = node_positions(rotor)
    length = positions[rotor.node_count]
    half_height = max(1.5 * _largest_radius(study), _SKETCH_ASPECT * length / 2)

    def disc_outlines(discs: Iterable[Disc]) -> Points:
        for disc in discs:
            # One with no size is a line across the shaft.
            diameter = disc.diameter or 1.5 * half_height
            centre = positions[disc.node]
            yield from _rectangle(centre - disc.thickness / 2, centre + disc.thickness / 2, diameter)

    def markers(name: str, nodes: list[int], side: int, **style: Any) -> Series:
        """Markers just above the shaft, with `side` 1, or just below it, with -1."""
        points = []
        for node in nodes:
            offset = rotor.shaft_diameter_at(node) / 2 + 0.1 * half_height
            points.append((positions[node], side * offset))
        return points_series(page, name, points, line=0, **style)

    labelled = nodes_to_label(positions, length / 36)
    label_points = [(positions[node], -0.88 * half_height) for node in labelled]
    labels = [str(node) for node in labelled]
    plotted = [
        points_series(page, "Shaft", _shaft_outlines(rotor, positions), colour=GREY, line=0.75),
        points_series(page, "Nodes", label_points, colour=GREY, line=0, in_legend=False, labels=labels),
        markers("Bearing or seal", rotor.bearing_nodes, -1, colour=NAVY, marker="triangle", marker_size=10),
    ]
    if rotor.discs:
        plotted.append(points_series(page, "Disc as given", disc_outlines(rotor.discs)))
    if study.design:
        plotted.append(points_series(page, design_name(study), disc_outlines(study.changed_discs), colour=ORANGE))
    if rotor.all_unbalances:
        unbalance_nodes = [unbalance.node for unbalance in rotor.all_unbalances]
        plotted.append(markers("Unbalance", unbalance_nodes, 1, colour=RED, marker="circle"))
        response_point = (positions[rotor.response_node], 0)
        plotted.append(points_series(page, "Response node", [response_point], colour=GREEN, line=0, marker="diamond"))

    x_axis = Axis(minimum=-0.06 * length, maximum=1.06 * length, hidden=True)
    y_axis = Axis("", -half_height, half_height, hidden=True)
    return Chart("scatter", f"The rotor, {length:.4g} m long, and its nodes", plotted, x_axis, y_axis)


def _largest_radius(study: Study) -> float:
    """Over the shaft, its sleeves, and the discs before and after the design."""
    diameters = [element.sleeve_diameter or element.outer_diameter for element in study.rotor.shaft]
    for variant in variants(study):
        diameters += [disc.diameter for disc in variant.analysis.rotor.discs]
    return max(diameters) / 2


def _shaft_outlines(rotor: Rotor, positions: dict[int, float]) -> Points:
    """A rectangle for each element, and one for any bore and any sleeve."""
    for node, element in enumerate(rotor.shaft, start=1):
        for diameter in (element.outer_diameter, element.inner_diameter, element.sleeve_diameter):
            if diameter:
                yield from _rectangle(positions[node], positions[node + 1], diameter)


def _rectangle(left: float, right: float, diameter: float) -> Points:
    """The outline of a cylinder on the axis."""
    radius = diameter / 2
    return [(left, -radius), (left, radius), (right, radius), (right, -radius), (left, -radius), _GAP]


def response_chart(page: PageBuilder, study: Study) -> Chart:
    """Y against speed on a logarithmic scale, with what is allowed and what is certified."""
    curves = []
    for variant in variants(study):
        speeds, amplitudes = response_curve(variant.analysis.rotor)
        if math.isinf(variant.analysis.peak.amplitude):
            amplitudes = np.minimum(amplitudes, 100 * np.median(amplitudes))
        curves.append((variant, speeds, MICRONS * amplitudes))
    lowest_peak = min(microns.max() for _, _, microns in curves)
    floor = 10.0 ** math.floor(math.log10(lowest_peak / 300))

    plotted = []
    for variant, speeds, microns in curves:
        shown = microns >= floor
        plotted.append(series(page, variant.name, speeds[shown], microns[shown], colour=variant.colour))
    if study.rotor.bound:
        plotted.append(points_series(page, "Allowed", _bound_outline(study.rotor, 1.0), **_LIMIT_STYLE))
    if study.design and math.isfinite(study.design.bound_factor):
        certified = _bound_outline(study.rotor, study.design.bound_factor)
        style = _LIMIT_STYLE | {"colour": GREEN}
        plotted.append(points_series(page, "Certified bound", certified, **style))

    title = f"Worst-case unbalance response at node {study.rotor.response_node}"
    y_axis = Axis("µm, zero to peak", minimum=floor, log=True)
    return Chart("scatter", title, plotted, _speed_axis(study.rotor.top_speed_rpm), y_axis)


def _bound_outline(rotor: Rotor, factor: float) -> Points:
    """The staircase of a multiple of what is allowed, in rpm and µm."""
    for span in bound_spans(rotor):
        microns = MICRONS * factor * span.allowed
        yield span.low / RPM, microns
        yield span.high / RPM, microns


def convergence_chart(page: PageBuilder, design: DiscDesign) -> Chart:
    """The certified bound after each step from each start."""
    if design.rotor.bound:
        scale = 1.0
        unit = "Times what is allowed"
    else:
        scale = MICRONS
        unit = "µm"

    def curve(history: Sequence[float]) -> Points:
        return [(step, scale * bound) for step, bound in enumerate(history)]

    best, *others = design.histories
    plotted = []
    if others:
        points = [point for history in others for point in (*curve(history), _GAP)]
        plotted.append(
            points_series(page, "Other starts", points, colour=GREY, line=0.5, marker="circle", marker_size=3)
        )
    plotted.append(points_series(page, "Best start", curve(best), colour=ORANGE, marker="circle", marker_size=5))

    longest = max(len(history) for history in design.histories)
    bounds = [bound for history in design.histories for bound in history]
    x_axis = _whole_number_axis("LMI step", longest)
    return Chart("scatter", "Convergence of the bound", plotted, x_axis, _amplitude_axis(unit, bounds))


def decay_chart(page: PageBuilder, study: Study) -> Chart:
    """The least decay rate against speed, up to a little past the required speed and any near stability limit."""
    required = study.rotor.required_speed_rpm
    highest_limit = max(variant.analysis.stability_limit_rpm or 0.0 for variant in variants(study))
    top_rpm = 1.1 * max(required, min(highest_limit, 5 * required))
    speeds = np.linspace(0, top_rpm, 61)

    plotted = [points_series(page, "Zero", [(0, 0), (speeds[-1], 0)], colour=GREY, line=0.75, in_legend=False)]
    all_rates = np.zeros(1)
    for variant in variants(study):
        # Rounded, so that an undamped rotor shows as zero and not as noise.
        rates = decay_rates(variant.analysis.rotor, speeds).round(6)
        plotted.append(series(page, variant.name, speeds, rates, colour=variant.colour))
        all_rates = np.concatenate([all_rates, rates])
    required_line = [(required, all_rates.min()), (required, all_rates.max())]
    plotted.append(points_series(page, "Required speed", required_line, **_LIMIT_STYLE))
    return Chart("scatter", "Decay rate (below zero is unstable)", plotted, _speed_axis(speeds[-1]), Axis("1/s"))


def campbell_chart(page: PageBuilder, variant: RotorVariant) -> Chart:
    """Natural frequencies against speed by whirl direction, with the critical speeds marked."""
    analysis = variant.analysis
    top_rpm = campbell_top_rpm(analysis.rotor)
    lowest_modes_hz = [mode.frequency_hz for mode in analysis.modes[:4]]
    highest_hz = 1.25 * max([top_rpm / 60, *lowest_modes_hz])
    modes = campbell(analysis.rotor, np.linspace(top_rpm / 30, top_rpm, 30), highest_hz)

    plotted = [points_series(page, "Spin", [(0, 0), (top_rpm, top_rpm / 60)], colour=GREY, line=1.0)]
    for whirl, colour in (("forward", BLUE), ("backward", GREEN), ("planar", GREY)):
        points = [(mode.speed_rpm, mode.frequency_hz) for mode in modes if mode.whirl == whirl]
        if points:
            plotted.append(
                points_series(page, whirl.title(), points, colour=colour, line=0, marker="circle", marker_size=3)
            )
    criticals = [(mode.speed_rpm, mode.frequency_hz) for mode in analysis.critical_speeds]
    if criticals:
        plotted.append(points_series(page, "Critical", criticals, colour=RED, line=0, marker="circle", hollow=True))
    title = f"Campbell diagram, {variant.name.lower()}"
    return Chart("scatter", title, plotted, _speed_axis(top_rpm), Axis("Frequency (Hz)", 0))


def position_chart(page: PageBuilder, rotor: Rotor, layouts: Sequence[Layout]) -> Chart:
    """Each disc's best and worst stability limit at each node, over all the places of the others."""

    def limit_series(label: str, limits: dict[int, float | None], **style: Any) -> Series:
        points = [(node, limits.get(node)) for node in range(1, rotor.node_count + 1)]
        return points_series(page, label, points, marker="circle", marker_size=5, **style)

    names = list(layouts[0].nodes)
    plotted = []
    for name, colour in zip(names, cycle(PALETTE)):
        # The layouts are the most stable first, and a dictionary keeps the last value for each node.
        worst = {layout.nodes[name]: layout.stability_limit_rpm for layout in layouts}
        best = {layout.nodes[name]: layout.stability_limit_rpm for layout in reversed(layouts)}
        if len(names) == 1:
            plotted.append(limit_series(name, best, colour=colour))
        else:
            plotted.append(limit_series(f"{name}, best", best, colour=colour))
            plotted.append(limit_series(f"{name}, worst", worst, colour=colour, dashed=True, hollow=True))
    required_line = [(1, rotor.required_speed_rpm), (rotor.node_count, rotor.required_speed_rpm)]
    plotted.append(points_series(page, "Required speed", required_line, **_LIMIT_STYLE))
    x_axis = _whole_number_axis("Node", rotor.node_count + 1)
    return Chart("scatter", "Stability limit by position", plotted, x_axis, Axis("rpm", number_format="#,##0"))


def trade_off_chart(page: PageBuilder, rotor: Rotor, layouts: Sequence[Layout]) -> Chart:
    """Each layout's peak against its stability limit, or against its first disc's node if the best has no limit."""
    shown = [layout for layout in layouts if 0 < layout.peak < math.inf]
    peaks = [MICRONS * layout.peak for layout in shown]
    has_limits = layouts[0].stability_limit_rpm is not None
    if has_limits:
        x_values = [layout.stability_limit_rpm for layout in shown]
        x_axis = Axis("Stability limit (rpm)", number_format="#,##0")
    else:
        first_disc = next(iter(layouts[0].nodes))
        x_values = [layout.nodes[first_disc] for layout in shown]
        x_axis = _whole_number_axis(f"Node of {first_disc}", rotor.node_count + 1)

    marker_size = 3 if len(shown) > 50 else 6
    plotted = [series(page, "Layouts", x_values, peaks, line=0, marker="circle", marker_size=marker_size)]
    if has_limits:
        required_line = [(rotor.required_speed_rpm, min(peaks)), (rotor.required_speed_rpm, max(peaks))]
        plotted.append(points_series(page, "Required speed", required_line, **_LIMIT_STYLE))
    return Chart("scatter", "Peak response of each layout", plotted, x_axis, _amplitude_axis("µm", peaks))


def points_series(page: PageBuilder, name: str, points: Points, **style: Any) -> Series:
    """A series from (x, y) pairs. `style` holds further fields of Series."""
    x, y = zip(*points, strict=True)
    return series(page, name, x, y, **style)


def _speed_axis(top_rpm: float) -> Axis:
    """From rest to a round speed at or above `top_rpm`."""
    step = 10 ** math.floor(math.log10(top_rpm)) / 5
    maximum = step * math.ceil(top_rpm / step)
    if top_rpm > 9000:
        # Five-figure labels would run together on a half-width chart.
        return Axis("Speed (1000 rpm)", 0, maximum, number_format="0.0,")
    return Axis("Speed (rpm)", 0, maximum, number_format="0")


def _whole_number_axis(title: str, largest: int) -> Axis:
    """From zero to at least ten, because on a shorter axis Excel would mark fractions."""
    return Axis(title, 0, max(10, largest), number_format="0")


def _amplitude_axis(title: str, values: Sequence[float]) -> Axis:
    """Logarithmic if the values span a wide range."""
    return Axis(title, log=max(values) > 20 * min(values))
