"""The Results page of a rotor: its behaviour as given, and as designed."""

import math
from collections.abc import Sequence

from rotorbal.rotor.analysis import campbell_top_rpm
from rotorbal.rotor.disc import Disc
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.modes import Mode
from rotorbal.rotor.stability import known_stable_rpm
from rotorbal.sheets.grid import Area
from rotorbal.sheets.writing.layout import CellLike, PageBuilder, number_format
from rotorbal.sheets.writing.page import Cell, Page, Role
from rotorbal.workbook.rotor.pages import charts
from rotorbal.workbook.rotor.pages.charts import MICRONS, design_name, variants
from rotorbal.workbook.rotor.pages.shapes import add_mode_shapes
from rotorbal.workbook.rotor.pages.summary import analysis_sentence, design_sentence
from rotorbal.workbook.rotor.study import Study

_COLUMN_COUNT = 8
_WIDTHS = (12.4,) * _COLUMN_COUNT
_THOUSANDS = "#,##0"
_RUNNING_MODES_LISTED = 6


def results_page(study: Study) -> Page:
    """The verdict and the warnings, and then the rotor's figures, charts and modes."""
    title = "Disc design" if study.design else "Rotor analysis"
    page = PageBuilder("Results", title, _WIDTHS)
    _add_verdict(page, study)
    page.charts(charts.sketch(page, study), height=180)
    _add_behaviour(page, study)
    _add_discs(page, study)
    _add_charts(page, study)
    add_mode_shapes(page, study)
    _add_modes(page, study)
    return page.build()


def _add_verdict(page: PageBuilder, study: Study) -> None:
    """The result in one sentence, the warnings, and what was assumed."""
    if study.design:
        verdict = design_sentence(study.design)
        is_acceptable = study.design.feasible
    else:
        verdict = analysis_sentence(study.analysis)
        is_acceptable = study.analysis.stable
    page.paragraph(verdict, Role.LEAD if is_acceptable else Role.ALERT)
    for notice in study.notices:
        page.paragraph(notice.message, Role.WARNING)
    if study.assumed:
        assumptions = " ".join(f"{label}: {value}." for label, value in study.assumed.items())
        page.paragraph(f"Left blank, and so assumed. {assumptions}", Role.NOTE)


def _add_behaviour(page: PageBuilder, study: Study) -> None:
    """The table of stability and response, with a column for the rotor as given and one as designed."""
    rotor = study.rotor
    variant_names = [variant.name for variant in variants(study)]
    spans = [_COLUMN_COUNT - 2 * len(variant_names)] + [2] * len(variant_names)
    page.heading("Stability and response")
    table = page.table(["", *variant_names], _behaviour_rows(study), spans)

    # The names are for the last variant, whose cells are two columns wide.
    column = table.right - 1
    page.name("rb_Stability_Limit", Area(table.top, column, table.top, column))
    if not rotor.all_unbalances:
        return
    page.name("rb_Peak_Response", Area(table.top + 1, column, table.top + 1, column))
    note = (
        f"Y adds up, over the unbalances, the motion in both directions at node {rotor.response_node}, "
        f"zero to peak, up to {rotor.top_speed_rpm:,.0f} rpm. No angles of the unbalances give a wider orbit. "
        "For a circular orbit, Y is 1.41 times its radius."
    )
    if study.design:
        note += " The LMIs certify the response only. Stability is checked by a scan of speeds."
    page.paragraph(note, Role.NOTE)


def _behaviour_rows(study: Study) -> list[list[CellLike]]:
    """The stability limit, and then the figures of the response if there is any unbalance."""
    rotor = study.rotor
    analyses = [variant.analysis for variant in variants(study)]
    limits = [limit_cell(rotor, analysis.stability_limit_rpm) for analysis in analyses]
    rows: list[list[CellLike]] = [[f"Stability limit (rpm); {rotor.required_speed_rpm:,.0f} is required", *limits]]
    if rotor.all_unbalances:
        peaks = [amount_cell(MICRONS * analysis.peak.amplitude) for analysis in analyses]
        peak_speeds = [_rpm_cell(analysis.peak.speed_rpm) for analysis in analyses]
        semi_axes = [amount_cell(MICRONS * analysis.peak_semi_axis.amplitude) for analysis in analyses]
        rows.append(["Peak response Y, full model (µm)", *peaks])
        if study.design:
            rows.append(["Bound on Y, certified by the LMIs (µm)", None, amount_cell(MICRONS * study.design.bound)])
        rows.append(["Speed of the peak (rpm)", *peak_speeds])
        rows.append(["Peak major semi-axis (µm)", *semi_axes])
    if rotor.bound:
        factors = [amount_cell(analysis.bound_factor or 0.0) for analysis in analyses]
        rows.append(["Peak of Y over what is allowed", *factors])
        if study.design:
            rows.append(["Bound on that ratio, certified (γ)", None, amount_cell(study.design.bound_factor)])
    return rows


def _add_discs(page: PageBuilder, study: Study) -> None:
    """The table of the given discs, and of those that the design changed."""
    density = study.rotor.density
    rows = []
    for disc in study.rotor.discs:
        label = disc.name
        if disc.design:
            label += ", as given"
        rows.append(_disc_row(label, disc, density, Role.NUMBER))
    for disc in study.changed_discs:
        rows.append(_disc_row(f"{disc.name}, {design_name(study).lower()}", disc, density, Role.STRONG))
    if rows:
        page.heading("Discs")
        page.table(["Disc", "Node", "Diameter (mm)", "Thickness (mm)", "Bore (mm)", "Mass (kg)"], rows, [3])


def _disc_row(label: str, disc: Disc, density: float, role: Role) -> list[CellLike]:
    """A disc's node, sizes and mass. The sizes are blank if it is given by mass alone."""
    millimetres: list[float | None] = [None, None, None]
    if disc.diameter:
        millimetres = [1000 * disc.diameter, 1000 * disc.thickness, 1000 * disc.bore]
    size_cells = [Cell(size, role, "0.00") for size in millimetres]
    mass = disc.mass(density)
    return [label, disc.node, *size_cells, Cell(mass, role, number_format(mass, 4))]


def _add_charts(page: PageBuilder, study: Study) -> None:
    """The response; the decay rate beside the design's convergence; and the Campbell diagrams."""
    if study.analysis.peak.amplitude:
        page.charts(charts.response_chart(page, study), height=225)
    convergence = []
    if study.design and study.design.histories:
        convergence.append(charts.convergence_chart(page, study.design))
    page.charts(charts.decay_chart(page, study), *convergence, height=225)
    diagrams = [charts.campbell_chart(page, variant) for variant in variants(study)]
    page.charts(*diagrams, height=225)


def _add_modes(page: PageBuilder, study: Study) -> None:
    """The tables of critical speeds, and of natural frequencies at rest and at top speed."""
    criticals: list[list[CellLike]] = []
    at_rest: list[list[CellLike]] = []
    running: list[list[CellLike]] = []
    for name, analysis, _ in variants(study):
        for mode in analysis.critical_speeds:
            criticals.append([name, _rpm_cell(mode.speed_rpm), mode.whirl, _damping_cell(mode)])
        for number, mode in enumerate(analysis.modes, start=1):
            at_rest.append([name, number, _frequency_cell(mode), _damping_cell(mode)])
        for mode in analysis.running_modes[:_RUNNING_MODES_LISTED]:
            running.append([name, _frequency_cell(mode), mode.whirl, _damping_cell(mode)])

    criticals_heading = f"Critical speeds up to {campbell_top_rpm(study.rotor):,.0f} rpm"
    running_heading = f"Natural frequencies at {study.rotor.top_speed_rpm:,.0f} rpm"
    _add_mode_table(page, criticals_heading, ["Speed (rpm)", "Whirl"], criticals)
    _add_mode_table(page, "Natural frequencies at rest", ["Mode", "Frequency (Hz)"], at_rest)
    _add_mode_table(page, running_heading, ["Frequency (Hz)", "Whirl"], running)


def _add_mode_table(page: PageBuilder, heading: str, headers: Sequence[str], rows: list[list[CellLike]]) -> None:
    """A table whose `headers` stand between the variant's name and the damping ratio."""
    page.heading(heading)
    if rows:
        page.table(["Rotor", *headers, "Damping ratio"], rows, [2] * 4)
    else:
        page.paragraph("None.")


def _rpm_cell(rpm: float) -> Cell:
    return Cell(rpm, Role.NUMBER, _THOUSANDS)


def _frequency_cell(mode: Mode) -> Cell:
    return Cell(mode.frequency_hz, Role.NUMBER, "0.0")


def _damping_cell(mode: Mode) -> Cell:
    """The damping ratio, in red if it is below zero by more than rounding."""
    ratio = round(mode.damping_ratio, 6)
    role = Role.BAD if ratio < 0 else Role.NUMBER
    return Cell(ratio, role, "0.00%")


def amount_cell(value: float) -> Cell:
    """An amplitude or a ratio, which may be infinite."""
    if math.isinf(value):
        return Cell("unbounded", Role.BAD)
    if value >= 1000:
        return Cell(value, Role.NUMBER, _THOUSANDS)
    return Cell(value, Role.NUMBER, number_format(value))


def limit_cell(rotor: Rotor, limit_rpm: float | None) -> Cell:
    """A stability limit, in red if it is below the required speed."""
    if limit_rpm is None:
        return Cell(f"none up to {known_stable_rpm(rotor):,.0f}", Role.NUMBER)
    if limit_rpm < rotor.required_speed_rpm:
        return Cell(limit_rpm, Role.BAD, _THOUSANDS)
    return _rpm_cell(limit_rpm)
