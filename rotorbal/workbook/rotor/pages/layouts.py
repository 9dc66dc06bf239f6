"""The Layouts page: every placement of the movable discs, ranked."""

import math

from rotorbal.rotor.layouts import Layout, by_response
from rotorbal.rotor.stability import stable_up_to
from rotorbal.sheets.writing.layout import Entry, PageBuilder, withdrawn_page
from rotorbal.sheets.writing.page import Page, Role
from rotorbal.workbook.rotor.pages import charts
from rotorbal.workbook.rotor.pages.results import amount_cell, limit_cell
from rotorbal.workbook.rotor.pages.summary import layouts_sentences
from rotorbal.workbook.rotor.study import Study

_QUIETEST = 10


def layouts_page(study: Study) -> Page:
    if not study.layouts:
        return withdrawn_page("Layouts", "No disc is Movable any more.")
    rotor, layouts, names = study.rotor, study.layouts, list(study.layouts[0].nodes)
    has_peak, quiet = bool(rotor.all_unbalances), by_response(rotor, layouts)
    figures = ["Stability limit (rpm)", *(["Peak response (µm)", "Rank by response"] if has_peak else [])]
    figures[2:2] = ["Peak over what is allowed"] if has_peak and rotor.bound else []
    nodes = (max(9.0, (91 - 16 * len(figures)) / len(names)),) * len(names)
    page = PageBuilder("Layouts", "Disc layouts", (8.0, *nodes, *[16.0] * len(figures)))
    stable = stable_up_to(layouts[0].stability_limit_rpm) >= rotor.required_speed_rpm
    for sentence in layouts_sentences(rotor, layouts):
        page.paragraph(sentence, Role.LEAD if stable else Role.ALERT)
    note = (
        f"The discs have their given sizes. A limit in red is below the required {rotor.required_speed_rpm:,.0f} rpm."
    )
    if has_peak:
        note += (
            f" The response is Y at node {rotor.response_node}. An unbalance on Discs moves with its disc, and one on "
            "Unbalance stays at its node. Only stable layouts are ranked by response."
        )
    if study.design and not rotor.place_and_size:
        note += " To choose places and sizes together, set Place and size to yes on Rotor."
    page.paragraph(note, Role.NOTE)
    if layouts[-1].stability_limit_rpm is not None:
        page.charts(charts.position_chart(page, rotor, layouts))
    if any(0 < layout.peak < math.inf for layout in layouts):
        page.charts(charts.trade_chart(page, rotor, layouts), height=225)
    ranks = {id(layout): rank for rank, layout in enumerate(quiet, start=1)}

    def row(rank: int, layout: Layout) -> list[Entry]:
        cells: list[Entry] = [rank, *layout.nodes.values(), limit_cell(rotor, layout.stability_limit_rpm)]
        if has_peak:
            factor = [] if layout.bound_factor is None else [amount_cell(layout.bound_factor)]
            cells += [amount_cell(charts.MICRONS * layout.peak), *factor, ranks.get(id(layout))]
        return cells

    headers = ["Rank", *(f"Node of {name}" for name in names), *figures]
    rows = {id(layout): row(rank, layout) for rank, layout in enumerate(layouts, start=1)}
    if quiet and len(layouts) > 2 * _QUIETEST:
        page.heading("The quietest stable layouts")
        page.table(headers, [rows[id(layout)] for layout in quiet[:_QUIETEST]])
    page.heading("Every layout, the most stable first")
    page.table(headers, rows.values())
    return page.build()
