"""The mode shapes on Results, with the balancing planes and the probes marked."""

from typing import Any

from rotorbal.rotor.shapes import ModeShape
from rotorbal.sheets.writing.layout import CellLike, PageBuilder
from rotorbal.sheets.writing.page import GREEN, GREY, NAVY, ORANGE, Axis, Cell, Chart, Role, Series
from rotorbal.workbook.rotor.pages.charts import node_positions, nodes_to_label, points_series
from rotorbal.workbook.rotor.read.balancing import Survey
from rotorbal.workbook.rotor.study import Study


def add_mode_shapes(page: PageBuilder, study: Study) -> None:
    """A chart of each shape, two to a row, and a table of how much each plane and probe moves in it."""
    shapes = study.shapes
    if not shapes:
        return
    page.heading("Mode shapes, as given")
    for first in range(0, len(shapes), 2):
        pair = [_shape_chart(page, study, shape) for shape in shapes[first : first + 2]]
        page.charts(*pair, height=195)
    if study.prediction:
        _add_amplitudes(page, shapes, study.prediction.survey)


def _add_amplitudes(page: PageBuilder, shapes: list[ModeShape], survey: Survey) -> None:
    """The relative amplitude of each plane and probe in each mode."""
    rows: list[list[CellLike]] = []
    for name, plane in survey.planes.items():
        cells = [_amplitude_cell(shape, plane.node, "shaft") for shape in shapes]
        rows.append([f"{name} (plane)", *cells])
    for name, probe in survey.probes.items():
        cells = [_amplitude_cell(shape, probe.node, probe.reads) for shape in shapes]
        rows.append([f"{name} (probe)", *cells])
    headers = ["Share of the largest motion", *(_frequency_words(shape) for shape in shapes)]
    page.gap()
    page.table(headers, rows, [8 - len(shapes)])


def _amplitude_cell(shape: ModeShape, node: int, reads: str) -> Cell:
    """A relative amplitude, in red near a node of the mode."""
    role = Role.BAD if shape.is_near_node(node, reads) else Role.NUMBER
    return Cell(shape.amplitude(node, reads), role, "0%")


def _frequency_words(shape: ModeShape) -> str:
    return f"{60 * shape.mode.frequency_hz:,.0f} rpm"


def _shape_chart(page: PageBuilder, study: Study, shape: ModeShape) -> Chart:
    """The shaft's deflection in one mode, with the bearings, planes and probes marked on it."""
    rotor = study.rotor
    positions = node_positions(rotor)
    length = positions[rotor.node_count]
    deflections = dict(zip(positions, shape.line.tolist(), strict=True))
    curve = {node: (position, deflections[node]) for node, position in positions.items()}

    def markers(name: str, places: list[tuple[str, int]], **style: Any) -> Series:
        """One marker for each node among the places, labelled with the names of those that are there."""
        nodes = sorted({node for _, node in places})
        labels = [", ".join(label for label, at in places if at == node and label) for node in nodes]
        points = [curve[node] for node in nodes]
        return points_series(page, name, points, line=0, labels=labels if any(labels) else (), **style)

    labelled = nodes_to_label(positions, length / 14)
    label_points = [(positions[node], -1.4) for node in labelled]
    node_labels = [str(node) for node in labelled]
    bearings = [("", node) for node in rotor.bearing_nodes]
    plotted = [
        points_series(page, "Axis", [(0, 0), (length, 0)], line=0.5, colour=GREY, in_legend=False),
        points_series(page, "Nodes", label_points, line=0, labels=node_labels, colour=GREY, in_legend=False),
        points_series(page, "Shape", curve.values(), in_legend=False),
        markers("Bearing or seal", bearings, colour=NAVY, marker="triangle"),
    ]
    if study.prediction:
        survey = study.prediction.survey
        planes = [(name, plane.node) for name, plane in survey.planes.items()]
        probes = [(name, probe.node) for name, probe in survey.probes.items()]
        plotted.append(markers("Plane", planes, colour=ORANGE, marker="square", label_side="t"))
        plotted.append(markers("Probe", probes, colour=GREEN, marker="circle", hollow=True, label_side="b"))

    kind = "Critical speed" if shape.is_critical else "First mode at top speed"
    x_axis = Axis(minimum=-0.1 * length, maximum=1.1 * length, hidden=True)
    y_axis = Axis("", -1.55, 1.4, hidden=True)
    return Chart("scatter", f"{kind}, {_frequency_words(shape)}", plotted, x_axis, y_axis)
