"""The sheets written into a rotor workbook: Results, Layouts and Coefficients."""

import math
from collections.abc import Callable, Sequence

from rotorbal.phasor import format_vector
from rotorbal.rotor.analysis import Analysis, campbell_top_rpm
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.modes import Mode
from rotorbal.rotor.stability import search_ceiling_rpm
from rotorbal.workbook.grid import Area
from rotorbal.workbook.job_fields import INFLUENCE_UNIT, PHASE_DIRECTION
from rotorbal.workbook.layout import Entry, PageBuilder, number_format
from rotorbal.workbook.page import Cell, Page, Role
from rotorbal.workbook.rotor import plots
from rotorbal.workbook.rotor.plots import MICRONS, compared
from rotorbal.workbook.rotor.report import analysis_sentence, design_sentence, layouts_sentence
from rotorbal.workbook.rotor.study import Study

_WIDTHS = (12.4,) * 8
_RPM = "#,##0"


def rotor_pages(study: Study) -> list[Page]:
    return [
        _results(study),
        _layouts(study) if study.layouts else _withdrawn("Layouts", "No disc is Movable any more."),
    ]


def _withdrawn(name: str, reason: str) -> Page:
    page = PageBuilder(name, name)
    page.paragraph(reason)
    return page.build(only_to_replace=True)


def _results(study: Study) -> Page:
    design = study.design
    page = PageBuilder("Results", "Disc design" if design else "Rotor analysis", _WIDTHS)
    lead = design_sentence(design) if design else analysis_sentence(study.analysis)
    page.paragraph(lead, Role.LEAD if (design.feasible if design else study.analysis.stable) else Role.ALERT)
    for notice in study.notices:
        page.paragraph(notice.message, Role.WARNING)
    page.charts(plots.sketch(page, study), height=180)
    _behaviour(page, study)
    _discs(page, study)
    if study.analysis.peak.amplitude:
        page.charts(plots.response_chart(page, study), height=225)
    convergence = [plots.convergence_chart(page, design)] if design and design.histories else []
    page.charts(plots.decay_chart(page, study), *convergence, height=225)
    page.charts(*(plots.campbell_chart(page, name, analysis) for name, analysis, _ in compared(study)), height=225)
    _modes(page, study)
    return page.build()


def _behaviour(page: PageBuilder, study: Study) -> None:
    rotor, analyses = study.rotor, [analysis for _, analysis, _ in compared(study)]

    def row(label: str, cell: Callable[[Analysis], Entry]) -> list[Entry]:
        return [label, *map(cell, analyses)]

    def certified(label: str, value: float) -> list[Entry]:
        return [label, None, _amount(value)]

    required = f"Stability limit (rpm); {rotor.required_speed_rpm:,.0f} is required"
    rows = [row(required, lambda each: _limit(rotor, each.stability_limit_rpm))]
    if rotor.unbalances:
        rows.append(row("Peak response Y, full model (µm)", lambda each: _amount(MICRONS * each.peak.amplitude)))
        rows += (
            [certified("Bound on Y, certified by the LMIs (µm)", MICRONS * study.design.bound)] if study.design else []
        )
        rows.append(row("Speed of the peak (rpm)", lambda each: Cell(each.peak.speed_rpm, Role.NUMBER, _RPM)))
        rows.append(row("Peak major semi-axis (µm)", lambda each: _amount(MICRONS * each.peak_semi_axis.amplitude)))
    if rotor.bound:
        rows.append(row("Peak of Y over what is allowed", lambda each: _amount(each.bound_factor or 0.0)))
        rows += [certified("Bound on that ratio, certified (γ)", study.design.bound_factor)] if study.design else []
    page.heading("Stability and response")
    headers = ["", *(name for name, _, _ in compared(study))]
    table = page.table(headers, rows, [8 - 2 * len(analyses), *[2] * len(analyses)])
    names = ["rb_Stability_Limit", "rb_Peak_Response"] if rotor.unbalances else ["rb_Stability_Limit"]
    for top, name in enumerate(names, table.top):
        page.name(name, Area(top, table.right - 1, top, table.right - 1))
    if rotor.unbalances:
        page.paragraph(
            f"Y adds up, over the unbalances, the motion in both directions at node {rotor.response_node}, "
            f"zero to peak, up to {rotor.top_speed_rpm:,.0f} rpm. No angles of the unbalances give a wider orbit. "
            "For a circular orbit, Y is 1.41 times its radius.",
            Role.NOTE,
        )


def _discs(page: PageBuilder, study: Study) -> None:
    discs = [(disc.name + (", as given" if disc.design else ""), disc, Role.NUMBER) for disc in study.rotor.discs]
    if study.design:
        after = compared(study)[1][0].lower()
        discs += [(f"{name}, {after}", disc, Role.STRONG) for name, disc in study.design.discs.items()]
    rows: list[list[Entry]] = []
    for name, disc, role in discs:
        sizes = [1000 * disc.diameter, 1000 * disc.thickness, 1000 * disc.bore]
        mass = disc.mass(study.rotor.density)
        rows.append(
            [name, disc.node, *(Cell(size, role, "0.00") for size in sizes), Cell(mass, role, number_format(mass, 4))]
        )
    if rows:
        page.heading("Discs")
        page.table(["Disc", "Node", "Diameter (mm)", "Thickness (mm)", "Bore (mm)", "Mass (kg)"], rows, [3])


def _modes(page: PageBuilder, study: Study) -> None:
    def damping(mode: Mode) -> Cell:
        ratio = round(mode.damping_ratio, 6)
        return Cell(ratio, Role.BAD if ratio < 0 else Role.NUMBER, "0.00%")

    def table(heading: str, headers: Sequence[str], rows: list[list[Entry]]) -> None:
        page.heading(heading)
        if rows:
            page.table(["Rotor", *headers, "Damping ratio"], rows, [2] * 4)
        else:
            page.paragraph("None.")

    criticals: list[list[Entry]] = [
        [name, Cell(mode.speed_rpm, Role.NUMBER, _RPM), mode.whirl, damping(mode)]
        for name, analysis, _ in compared(study)
        for mode in analysis.critical_speeds
    ]
    table(f"Critical speeds up to {campbell_top_rpm(study.rotor):,.0f} rpm", ["Speed (rpm)", "Whirl"], criticals)
    at_rest: list[list[Entry]] = [
        [name, number, Cell(mode.frequency_hz, Role.NUMBER, "0.0"), damping(mode)]
        for name, analysis, _ in compared(study)
        for number, mode in enumerate(analysis.modes, start=1)
    ]
    table("Natural frequencies at rest", ["Mode", "Frequency (Hz)"], at_rest)


def _amount(value: float) -> Cell:
    if math.isinf(value):
        return Cell("unbounded", Role.BAD)
    return Cell(value, Role.NUMBER, _RPM if value >= 1000 else number_format(value))


def _limit(rotor: Rotor, limit: float | None) -> Cell:
    if limit is None:
        return Cell(f"none up to {search_ceiling_rpm(rotor):,.0f}", Role.NUMBER)
    return Cell(limit, Role.BAD if limit < rotor.required_speed_rpm else Role.NUMBER, _RPM)


def _layouts(study: Study) -> Page:
    rotor, layouts, names = study.rotor, study.layouts, list(study.layouts[0].nodes)
    page = PageBuilder("Layouts", "Disc layouts", (12.0, *[65 / len(names)] * len(names), 22.0))
    stable = (layouts[0].stability_limit_rpm or math.inf) >= rotor.required_speed_rpm
    page.paragraph(layouts_sentence(rotor, layouts), Role.LEAD if stable else Role.ALERT)
    page.paragraph(
        f"The discs have their given sizes. A limit in red is below the required {rotor.required_speed_rpm:,.0f} rpm.",
        Role.NOTE,
    )
    if layouts[-1].stability_limit_rpm is not None:
        page.charts(plots.position_chart(page, rotor, layouts))
    page.heading("Every layout, the most stable first")
    rows: list[list[Entry]] = [
        [rank, *layout.nodes.values(), _limit(rotor, layout.stability_limit_rpm)]
        for rank, layout in enumerate(layouts, start=1)
    ]
    page.table(["Rank", *(f"Node of {name}" for name in names), "Stability limit (rpm)"], rows)
    return page.build()


def coefficients_page(study: Study) -> Page:
    if (survey := study.survey) is None:
        return _withdrawn("Coefficients", "Balancing lists no planes or probes any more.")
    widths = (26.0, *[max(18.0, 73 / len(survey.planes))] * len(survey.planes))
    page = PageBuilder("Coefficients", "Predicted influence coefficients", widths, landscape=len(survey.planes) > 4)
    radii = "; ".join(f"{name} {1000 * plane.radius:.4g} mm" for name, plane in survey.planes.items())
    page.paragraph(
        "From the model with the discs as given, not from measurement. Plan a trial with them, then check by a run.",
        Role.WARNING,
    )
    page.paragraph(
        "Angles are phase lag, for weight angles that count against rotation from the mark that the pickup sees. "
        f"The pickup stands at {survey.pickup_angle % 360:g}° from y. Motion towards a probe is positive. "
        f"Radii of the weights: {radii}. Copy from Unit down, and paste it over the table on a job's Influence sheet.",
        Role.NOTE,
    )
    page.gap()
    page.row([Cell(INFLUENCE_UNIT.label, Role.LABEL), Cell(f"{survey.vibration_unit}/{survey.mass_unit}", Role.STRONG)])
    page.row([Cell(PHASE_DIRECTION.label, Role.LABEL), Cell("Against rotation", Role.STRONG)])
    rows = [[point, *map(format_vector, row.values())] for point, row in study.influence.items()]
    page.table(["Point", *survey.planes], rows)
    return page.build()
