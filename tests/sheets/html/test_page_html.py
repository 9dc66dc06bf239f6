import re
import xml.etree.ElementTree as ElementTree

import pytest

from rotorbal.sheets.html.number_formats import formatted
from rotorbal.sheets.html.page_html import page_html
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import Axis, Cell, Chart, Role, Series
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job.actions import solve_book


def tree(html):
    return ElementTree.fromstring(re.sub(r"(<col [^>]*)>", r"\1/>", html))


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (2.5, "0", "3"),
        (0.125, "0.00", "0.13"),
        (1.005, "0.00", "1.01"),
        (-0.004, "0.00", "0.00"),
        (175.2, '0"°"', "175°"),
        (7, '"Hole "0', "Hole 7"),
        (4e-8, '"–"', "–"),
        (0.125, "0%", "13%"),
        (12345.6, "#,##0", "12,346"),
        (1.5e9, "0.00E+00", "1.50E+09"),
        (0.1 + 0.2, "General", "0.3"),
        ("=1+1", "0", "=1+1"),
    ],
)
def test_numbers_are_shown_as_a_spreadsheet_shows_them(value, code, text):
    assert formatted(value, code) == text


def test_text_stays_text_in_cells_and_in_charts():
    text = '<img src=x onerror="alert(1)"> & Co'
    page = PageBuilder("Results", text)
    series = Series(text, page.data("x", [1, 2]), page.data("y", [3, 4]), labels=[text, ""])
    page.charts(Chart("scatter", text, [series, series], Axis(text), Axis(text)))
    root = tree(page_html(page.build()))
    assert not list(root.iter("img"))
    assert [element.text for element in root.iter() if element.tag in ("h2", "text")].count(text) >= 5


@pytest.mark.parametrize(("axis", "share"), [(Axis(minimum=0, maximum=100), 0.1), (Axis("", 1, 100, log=True), 0.5)])
def test_a_point_is_drawn_where_its_axis_puts_it(axis, share):
    page = PageBuilder("Results", "Title")
    values = [axis.minimum, 10, 100]
    page.charts(
        Chart("scatter", "", [Series("", page.data("x", values), page.data("y", values), marker="circle")], axis, axis)
    )
    circles = list(tree(page_html(page.build())).iter("circle"))
    for coordinate, sign in (("cx", 1), ("cy", -1)):
        first, middle, last = (float(circle.get(coordinate)) for circle in circles)
        assert (middle - first) / (last - first) == pytest.approx(share, abs=0.002)
        assert sign * (last - first) > 0


def test_text_that_runs_on_below_a_chart_stays_in_its_column():
    page = PageBuilder("Next step", "Title", [40, 40])
    for number in range(20):
        page.row([Cell(f"Line {number}")])
    page.row([Cell("The warning", Role.WARNING)])
    page.row([Cell("Across the page", span=2)])
    series = Series("", page.data("x", [1, 2]), page.data("y", [3, 4]))
    page.chart_beside(3, 2, Chart("scatter", "", [series]), height=100)
    root = tree(page_html(page.build()))
    assert list(root.find("div[@class='band']/table").itertext())[-1] == "The warning"
    assert "".join(root[-1].itertext()) == "Across the page"


def test_every_printed_cell_and_chart_of_a_job_is_shown(tmp_path):
    (tmp_path / "job.xlsx").write_bytes(new.example("gas-turbine"))
    for page in solve_book(FileBook(tmp_path / "job.xlsx")).pages:
        root = tree(page_html(page))
        shown = ["".join(cell.itertext()) for cell in root.iter() if cell.tag in ("td", "th")]
        printed = [cell for spot, cell in sorted(page.cells.items()) if page.print_area.holds(spot)]
        assert list(filter(None, shown)) == [text for c in printed if (text := formatted(c.value, c.number_format))]
        codes = {cell.number_format for cell in printed} - {"General", "@"}
        assert [code for code in codes if formatted(1 / 3, code) == formatted(1 / 3, "General")] == []
        assert len(list(root.iter("svg"))) == len(page.charts)
