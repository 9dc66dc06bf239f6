from itertools import combinations, pairwise

import numpy as np
import pytest

from rotorbal.sheets.writing.charts import series
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import Chart
from rotorbal.sheets.writing.pagination import Row, Ties, paginate
from rotorbal.sheets.writing.text_metrics import line_count, shortened, text_width


def fills(page):
    """Of each printed page, on paper with room for 523 by 700 points."""
    paper = 700 * max(1, sum(page.widths) * 5.25 / 523)
    ends = pairwise([1, *page.breaks, len(page.heights) + 1])
    return [sum(page.heights[row] for row in range(*each)) / paper for each in ends]


@pytest.mark.parametrize("charts", [0, 1, 3])
def test_whatever_the_length_no_page_overflows_or_is_mostly_empty_and_no_chart_is_cut(charts):
    for length in range(10, 130, 3):
        builder = PageBuilder("Results", "Title")
        builder.table(["Name", "Value"], [["Point", 1.0]] * length)
        for _ in range(charts):
            builder.charts(Chart("scatter", "Chart", [series(builder, "Line", [0, 1], [0, 1])]))
        builder.heading("Last")
        last = builder.paragraph("Text")
        page = builder.build()
        assert max(fills(page)) <= 1.001
        assert not page.breaks or min(fills(page)) > 0.6
        assert last.top not in page.breaks
        for placed in page.charts:
            assert not [row for row in page.breaks if placed.area.top < row <= placed.area.bottom]
            rows = sum(page.heights[row] for row in range(placed.area.top, placed.area.bottom + 1))
            assert 0.94 * rows < placed.height <= rows


@pytest.mark.parametrize("seed", range(5))
def test_the_breaks_are_the_most_even_of_all_that_use_the_fewest_pages(seed):
    heights = np.random.default_rng(seed).uniform(10, 45, 11).tolist()
    found = paginate([Row(h, h, h) for h in heights], Ties(set(), set()), (1000, 100), width=1)

    def pages(breaks):
        return [sum(heights[a - 1 : b - 1]) for a, b in pairwise([1, *breaks, 12])]

    every = (list(breaks) for count in range(11) for breaks in combinations(range(2, 12), count))
    possible = [breaks for breaks in every if max(pages(breaks)) <= 100]
    assert found.breaks == min(possible, key=lambda breaks: (len(breaks), np.var(pages(breaks))))


def test_rows_that_cannot_stay_together_on_any_page_are_parted():
    builder = PageBuilder("Results", "Title")
    for _ in range(100):
        builder.paragraph("Add a weight.")
    builder.keep_together()
    assert max(fills(builder.build())) <= 1.001


@pytest.mark.parametrize(
    ("text", "ems"),
    [("GENERATOR OUTBOARD", 9.91), ("generator outboard", 7.99), ("WM 10.25", 4.25), ("发电机轴承", 5.0)],
)
def test_text_is_given_a_little_more_room_than_the_font_takes(text, ems):
    """The ems are those of Carlito, which has the widths of Calibri. A Chinese letter takes one."""
    assert 1 <= text_width(text, 10) / (10 * ems) <= 1.15


def test_lines_break_between_words_and_inside_one_that_is_too_long():
    assert [line_count(text, 10, 50) for text in ("1234 567", "12345 67890", "1\n2\n3", "1" * 20)] == [1, 2, 3, 3]


def test_a_long_name_keeps_both_its_ends():
    short = shortened("Generator outboard bearing, horizontal, full load 3", 10, 100)
    assert (short[:5], short[-6:], text_width(short, 10) <= 100) == ("Gener", "load 3", True)


def test_text_too_long_for_a_row_says_that_it_is_cut():
    builder = PageBuilder("Results", "Title")
    area = builder.paragraph("A line.\n" * 100)
    page = builder.build()
    assert (page.cells[area.top, 1].value[-1], page.heights[area.top] <= 409) == ("…", True)
