"""The mode shapes on Results, with the balancing planes and the probes marked."""

from typing import Any

from rotorbal.rotor.shapes import Shape
from rotorbal.sheets.writing.layout import Entry, PageBuilder
from rotorbal.sheets.writing.page import GREEN, GREY, NAVY, ORANGE, Axis, Cell, Chart, Role
from rotorbal.workbook.rotor.pages.charts import node_positions, points_series, uncrowded
from rotorbal.workbook.rotor.study import Study


def shapes_section(page: PageBuilder, study: Study) -> None:
    if not (shapes := study.shapes):
        return
    page.heading("Mode shapes, as given")
    for first in range(0, len(shapes), 2):
        page.charts(*(_chart(page, study, shape) for shape in shapes[first : first + 2]), height=195)
    if not study.prediction:
        return
    survey = study.prediction.survey
    places = [(f"{name} (plane)", plane.node, "shaft") for name, plane in survey.planes.items()]
    places += [(f"{name} (probe)", probe.node, probe.reads) for name, probe in survey.probes.items()]
    rows: list[list[Entry]] = [
        [name, *(_share(shape, node, reads) for shape in shapes)] for name, node, reads in places
    ]
    page.gap()
    page.table(["Share of the largest motion", *(f"{_rpm(shape)} rpm" for shape in shapes)], rows, [8 - len(shapes)])


def _share(shape: Shape, node: int, reads: str) -> Cell:
    return Cell(shape.share(node, reads), Role.BAD if shape.is_near_node(node, reads) else Role.NUMBER, "0%")


def _rpm(shape: Shape) -> str:
    return f"{60 * shape.mode.frequency_hz:,.0f}"


def _chart(page: PageBuilder, study: Study, shape: Shape) -> Chart:
    rotor, at = study.rotor, node_positions(study.rotor)
    line, length = dict(zip(at, shape.line.tolist(), strict=True)), at[rotor.node_count]
    numbered = uncrowded(at, length / 14)
    faint: dict[str, Any] = {"colour": GREY, "in_legend": False}
    plotted = [
        points_series(page, "Axis", [(0, 0), (length, 0)], line=0.5, **faint),
        points_series(page, "Nodes", [(at[n], -1.4) for n in numbered], line=0, labels=[*map(str, numbered)], **faint),
        points_series(page, "Shape", [(at[node], line[node]) for node in at], in_legend=False),
    ]

    def mark(name: str, named: list[tuple[str, int]], **look: Any) -> None:
        nodes = sorted({node for _, node in named})
        labels = [", ".join(label for label, place in named if place == node and label) for node in nodes]
        points = [(at[node], line[node]) for node in nodes]
        plotted.append(points_series(page, name, points, line=0, labels=labels if any(labels) else (), **look))

    mark("Bearing or seal", [("", node) for node in rotor.bearing_nodes], colour=NAVY, marker="triangle")
    if study.prediction:
        survey = study.prediction.survey
        planes, probes = ([(name, each.node) for name, each in part.items()] for part in (survey.planes, survey.probes))
        mark("Plane", planes, colour=ORANGE, marker="square", label_side="t")
        mark("Probe", probes, colour=GREEN, marker="circle", hollow=True, label_side="b")
    title = f"{'Critical speed' if shape.is_critical else 'First mode at top speed'}, {_rpm(shape)} rpm"
    ends = Axis(minimum=-0.1 * length, maximum=1.1 * length, hidden=True)
    return Chart("scatter", title, plotted, ends, Axis("", -1.55, 1.4, hidden=True))
