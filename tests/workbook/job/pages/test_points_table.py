"""The columns that every table of points shares."""

import math

from rotorbal import Job, Point
from rotorbal.sheets.writing.layout import DASH, PageBuilder
from rotorbal.sheets.writing.page import Role
from rotorbal.workbook.job.pages.points_table import PointsTable

POINTS = [Point("over", limit=4), Point("at", limit=5), Point("unused", limit=1, use=False), Point("unknown", limit=1)]
VIBRATION = {"over": 5j, "at": 3 + 4j, "unused": -5}


def new_table(**settings):
    return PointsTable(Job(planes=(), points=POINTS, runs=(), **settings), POINTS, "0.0")


def column(table, number):
    page = PageBuilder("Sheet", "Title")
    area = table.add_to(page)
    cells = page.build().cells
    return [cells[row, number] for row in range(area.top, area.bottom + 1)]


def test_only_a_used_point_above_its_limit_is_red_and_no_mask_hides_it():
    table = new_table()
    table.judged_amplitudes("After", VIBRATION, masked={"over", "at"})
    assert [(cell.value, cell.role, cell.number_format) for cell in column(table, 2)] == [
        (5, Role.BAD, "0.0"),
        (5, Role.STRONG, DASH),
        (5, Role.STRONG, "0.0"),
        (None, Role.NUMBER, "General"),
    ]


def test_a_missed_reading_is_blank_and_not_over():
    table = new_table()
    table.judged_amplitudes("As left", {"over": math.nan})
    assert table.over_limit({"over": math.nan}) == set()
    assert column(table, 2)[0].value is None


def test_phases_are_shown_only_where_they_were_measured():
    measured = new_table()
    measured.phases(VIBRATION)
    assert [cell.value and round(cell.value) for cell in column(measured, 2)] == [90, 53, 180, None]
    unmeasured = new_table(phase_measured=False)
    unmeasured.phases(VIBRATION)
    assert [cell.value for cell in column(unmeasured, 2)] == [None] * 4


def test_the_limit_of_an_unused_point_can_be_left_out():
    table = new_table()
    table.limits()
    table.limits(used_only=True)
    assert [cell.value for cell in column(table, 2)] == [4, 5, 1, 1]
    assert [cell.value for cell in column(table, 3)] == [4, 5, None, 1]
