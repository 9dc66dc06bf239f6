"""The Layouts page: every placement of the movable discs, ranked."""

import math

from rotorbal.rotor.layouts import Layout, by_response
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.stability import stable_up_to
from rotorbal.sheets.writing.layout import CellLike, PageBuilder, withdrawn_page
from rotorbal.sheets.writing.page import Page, Role
from rotorbal.workbook.rotor.pages import charts
from rotorbal.workbook.rotor.pages.results import amount_cell, limit_cell
from rotorbal.workbook.rotor.pages.summary import layouts_sentences
from rotorbal.workbook.rotor.study import Study

_QUIETEST_LISTED = 10


def layouts_page(study: Study) -> Page:
    """The best layouts in words, two charts, and the table of them all."""
    if not study.layouts:
        return withdrawn_page("Layouts", "No disc is Movable any more.")
    rotor = study.rotor
    layouts = study.layouts
    node_headers = [f"Node of {name}" for name in layouts[0].nodes]
    figure_headers = _figure_headers(rotor)
    node_width = max(9.0, (91 - 16 * len(figure_headers)) / len(node_headers))
    widths = [8.0] + [node_width] * len(node_headers) + [16.0] * len(figure_headers)
    page = PageBuilder("Layouts", "Disc layouts", tuple(widths))

    best_is_stable = stable_up_to(layouts[0].stability_limit_rpm) >= rotor.required_speed_rpm
    lead_role = Role.LEAD if best_is_stable else Role.ALERT
    for sentence in layouts_sentences(rotor, layouts):
        page.paragraph(sentence, lead_role)
    page.paragraph(_note(study), Role.NOTE)

    if layouts[-1].stability_limit_rpm is not None:
        page.charts(charts.position_chart(page, rotor, layouts))
    if any(0 < layout.peak < math.inf for layout in layouts):
        page.charts(charts.trade_off_chart(page, rotor, layouts), height=225)
    _add_tables(page, rotor, layouts, ["Rank", *node_headers, *figure_headers])
    return page.build()


def _figure_headers(rotor: Rotor) -> list[str]:
    """The headers of the columns that follow the discs' nodes."""
    headers = ["Stability limit (rpm)"]
    if rotor.all_unbalances:
        headers.append("Peak response (µm)")
        if rotor.bound:
            headers.append("Peak over what is allowed")
        headers.append("Rank by response")
    return headers


def _note(study: Study) -> str:
    """How to read the tables."""
    rotor = study.rotor
    note = (
        f"The discs have their given sizes. A limit in red is below the required {rotor.required_speed_rpm:,.0f} rpm."
    )
    if rotor.all_unbalances:
        note += (
            f" The response is Y at node {rotor.response_node}. An unbalance on Discs moves with its disc, and one on "
            "Unbalance stays at its node. Only stable layouts are ranked by response."
        )
    if study.design and not rotor.place_and_size:
        note += " To choose places and sizes together, set Place and size to yes on Rotor."
    return note


def _add_tables(page: PageBuilder, rotor: Rotor, layouts: list[Layout], headers: list[str]) -> None:
    """Every layout by stability, after the quietest few if the list is long."""
    quietest_first = by_response(rotor, layouts)
    has_response = bool(rotor.all_unbalances)
    # By id, because a layout holds a dictionary and so has no hash.
    response_ranks = {id(layout): rank for rank, layout in enumerate(quietest_first, start=1)}
    rows = {}
    for rank, layout in enumerate(layouts, start=1):
        row: list[CellLike] = [rank, *layout.nodes.values(), limit_cell(rotor, layout.stability_limit_rpm)]
        if has_response:
            row.append(amount_cell(charts.MICRONS * layout.peak))
            if layout.bound_factor is not None:
                row.append(amount_cell(layout.bound_factor))
            row.append(response_ranks.get(id(layout)))
        rows[id(layout)] = row

    if quietest_first and len(layouts) > 2 * _QUIETEST_LISTED:
        page.heading("The quietest stable layouts")
        page.table(headers, [rows[id(layout)] for layout in quietest_first[:_QUIETEST_LISTED]])
    page.heading("Every layout, the most stable first")
    page.table(headers, rows.values())
