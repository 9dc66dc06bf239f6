"""The Layouts page: every placement of the movable discs, ranked."""

import math

from rotorbal.sheets.writing.layout import Entry, PageBuilder, withdrawn_page
from rotorbal.sheets.writing.page import Page, Role
from rotorbal.workbook.rotor.pages import charts
from rotorbal.workbook.rotor.pages.results import limit_cell
from rotorbal.workbook.rotor.pages.summary import layouts_sentence
from rotorbal.workbook.rotor.study import Study


def layouts_page(study: Study) -> Page:
    if not study.layouts:
        return withdrawn_page("Layouts", "No disc is Movable any more.")
    rotor, layouts, names = study.rotor, study.layouts, list(study.layouts[0].nodes)
    page = PageBuilder("Layouts", "Disc layouts", (12.0, *[65 / len(names)] * len(names), 22.0))
    stable = (layouts[0].stability_limit_rpm or math.inf) >= rotor.required_speed_rpm
    page.paragraph(layouts_sentence(rotor, layouts), Role.LEAD if stable else Role.ALERT)
    page.paragraph(
        f"The discs have their given sizes. A limit in red is below the required {rotor.required_speed_rpm:,.0f} rpm.",
        Role.NOTE,
    )
    if layouts[-1].stability_limit_rpm is not None:
        page.charts(charts.position_chart(page, rotor, layouts))
    page.heading("Every layout, the most stable first")
    rows: list[list[Entry]] = [
        [rank, *layout.nodes.values(), limit_cell(rotor, layout.stability_limit_rpm)]
        for rank, layout in enumerate(layouts, start=1)
    ]
    page.table(["Rank", *(f"Node of {name}" for name in names), "Stability limit (rpm)"], rows)
    return page.build()
