"""The Results page of a rotor: its behaviour as given, and as designed."""

import math
from collections.abc import Callable, Sequence

from rotorbal.rotor.analysis import Analysis, campbell_top_rpm
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.modes import Mode
from rotorbal.rotor.stability import known_stable_rpm
from rotorbal.sheets.grid import Area
from rotorbal.sheets.writing.layout import Entry, PageBuilder, number_format
from rotorbal.sheets.writing.page import Cell, Page, Role
from rotorbal.workbook.rotor.pages import charts
from rotorbal.workbook.rotor.pages.charts import MICRONS, compared
from rotorbal.workbook.rotor.pages.shapes import shapes_section
from rotorbal.workbook.rotor.pages.summary import analysis_sentence, design_sentence
from rotorbal.workbook.rotor.study import Study

_WIDTHS = (12.4,) * 8
_RPM = "#,##0"


def results_page(study: Study) -> Page:
    design = study.design
    page = PageBuilder("Results", "Disc design" if design else "Rotor analysis", _WIDTHS)
    lead = design_sentence(design) if design else analysis_sentence(study.analysis)
    page.paragraph(lead, Role.LEAD if (design.feasible if design else study.analysis.stable) else Role.ALERT)
    for notice in study.notices:
        page.paragraph(notice.message, Role.WARNING)
    if study.assumed:
        taken = " ".join(f"{label}: {value}." for label, value in study.assumed.items())
        page.paragraph(f"Left blank, and so assumed. {taken}", Role.NOTE)
    page.charts(charts.sketch(page, study), height=180)
    _behaviour(page, study)
    _discs(page, study)
    if study.analysis.peak.amplitude:
        page.charts(charts.response_chart(page, study), height=225)
    convergence = [charts.convergence_chart(page, design)] if design and design.histories else []
    page.charts(charts.decay_chart(page, study), *convergence, height=225)
    page.charts(*(charts.campbell_chart(page, name, analysis) for name, analysis, _ in compared(study)), height=225)
    shapes_section(page, study)
    _modes(page, study)
    return page.build()


def _behaviour(page: PageBuilder, study: Study) -> None:
    rotor, analyses = study.rotor, [analysis for _, analysis, _ in compared(study)]

    def row(label: str, cell: Callable[[Analysis], Entry]) -> list[Entry]:
        return [label, *map(cell, analyses)]

    def certified(label: str, value: float) -> list[Entry]:
        return [label, None, amount_cell(value)]

    required = f"Stability limit (rpm); {rotor.required_speed_rpm:,.0f} is required"
    rows = [row(required, lambda each: limit_cell(rotor, each.stability_limit_rpm))]
    if rotor.all_unbalances:
        rows.append(row("Peak response Y, full model (µm)", lambda each: amount_cell(MICRONS * each.peak.amplitude)))
        rows += (
            [certified("Bound on Y, certified by the LMIs (µm)", MICRONS * study.design.bound)] if study.design else []
        )
        rows.append(row("Speed of the peak (rpm)", lambda each: Cell(each.peak.speed_rpm, Role.NUMBER, _RPM)))
        rows.append(row("Peak major semi-axis (µm)", lambda each: amount_cell(MICRONS * each.peak_semi_axis.amplitude)))
    if rotor.bound:
        rows.append(row("Peak of Y over what is allowed", lambda each: amount_cell(each.bound_factor or 0.0)))
        rows += [certified("Bound on that ratio, certified (γ)", study.design.bound_factor)] if study.design else []
    page.heading("Stability and response")
    headers = ["", *(name for name, _, _ in compared(study))]
    table = page.table(headers, rows, [8 - 2 * len(analyses), *[2] * len(analyses)])
    names = ["rb_Stability_Limit", "rb_Peak_Response"] if rotor.all_unbalances else ["rb_Stability_Limit"]
    for top, name in enumerate(names, table.top):
        page.name(name, Area(top, table.right - 1, top, table.right - 1))
    if rotor.all_unbalances:
        page.paragraph(
            f"Y adds up, over the unbalances, the motion in both directions at node {rotor.response_node}, "
            f"zero to peak, up to {rotor.top_speed_rpm:,.0f} rpm. No angles of the unbalances give a wider orbit. "
            "For a circular orbit, Y is 1.41 times its radius."
            + (
                " The LMIs certify the response only. Stability is checked by a scan of speeds." if study.design else ""
            ),
            Role.NOTE,
        )


def _discs(page: PageBuilder, study: Study) -> None:
    discs = [(disc.name + (", as given" if disc.design else ""), disc, Role.NUMBER) for disc in study.rotor.discs]
    if study.design:
        after = compared(study)[1][0].lower()
        discs += [(f"{disc.name}, {after}", disc, Role.STRONG) for disc in study.changed_discs]
    rows: list[list[Entry]] = []
    for name, disc, role in discs:
        sizes = [1000 * disc.diameter, 1000 * disc.thickness, 1000 * disc.bore]
        mass = disc.mass(study.rotor.density)
        rows.append(
            [
                name,
                disc.node,
                *(Cell(size if disc.diameter else None, role, "0.00") for size in sizes),
                Cell(mass, role, number_format(mass, 4)),
            ]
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
    running: list[list[Entry]] = [
        [name, Cell(mode.frequency_hz, Role.NUMBER, "0.0"), mode.whirl, damping(mode)]
        for name, analysis, _ in compared(study)
        for mode in analysis.running_modes[:6]
    ]
    table(f"Natural frequencies at {study.rotor.top_speed_rpm:,.0f} rpm", ["Frequency (Hz)", "Whirl"], running)


def amount_cell(value: float) -> Cell:
    if math.isinf(value):
        return Cell("unbounded", Role.BAD)
    return Cell(value, Role.NUMBER, _RPM if value >= 1000 else number_format(value))


def limit_cell(rotor: Rotor, limit: float | None) -> Cell:
    if limit is None:
        return Cell(f"none up to {known_stable_rpm(rotor):,.0f}", Role.NUMBER)
    return Cell(limit, Role.BAD if limit < rotor.required_speed_rpm else Role.NUMBER, _RPM)
