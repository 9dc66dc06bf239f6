"""The Fitting page says what the fit says, in its tables and in its drawings."""

import math
from dataclasses import replace
from itertools import combinations

import pytest

from rotorbal import Point, job_from_arrays, solve
from rotorbal.balance.job import Plane, Weight
from rotorbal.balance.solve import working
from rotorbal.errors import Notice
from rotorbal.sheets.writing.page import Role
from rotorbal.workbook.job.actions import result_pages
from rotorbal.workbook.job.pages.fitting import fitting_page
from tests.balance.fit.jobs import gas_turbine, nuclear_turbine, random_machine


def made(job):
    result = solve(job, fit_seconds=math.inf)
    return working(result).ideal, result.fit, fitting_page(result)


@pytest.fixture(scope="module")
def nuclear():
    return made(nuclear_turbine())


def rows(page):
    printed = sorted((spot, cell.value) for spot, cell in page.cells.items() if spot[1] <= len(page.widths))
    return [[value for (row, _), value in printed if row == n] for n in page.heights]


def text(page):
    return "\n".join(value for row in rows(page) for value in row if isinstance(value, str))


def tables(page, corner):
    """The rows under each header that starts with `corner`."""
    every, found = rows(page), []
    for top, header in enumerate(every):
        if header[:1] == [corner]:
            bottom = next(n for n in range(top + 1, len(every)) if len(every[n]) != len(header))
            found.append(every[top + 1 : bottom])
    return found


def drawn_angles(page, chart, name):
    """Clockwise from the top, as a reader would measure them."""
    series = next(series for series in chart.chart.series if series.name == name)
    spots = [[page.cells.get((row, a.left)) for a in (series.x, series.y)] for row in range(2, series.x.bottom + 1)]
    return [round(math.degrees(math.atan2(x.value, y.value)), 1) % 360 for x, y in spots if x]


def test_with_no_fit_the_page_only_replaces_an_old_one():
    page = fitting_page(solve(random_machine(0, 2, [Plane("A")], 5)))
    assert (page.name, page.only_to_replace) == ("Fitting", True)
    assert "nothing to fit" in text(page)


def test_each_weight_is_in_its_planes_table_and_on_its_ring(nuclear):
    _, fit, page = nuclear
    for (name, placed), table, chart in zip(fit.weights.items(), tables(page, "Place"), page.charts[:3], strict=True):
        assert table == [[w.hole, w.angle, w.mass, "new"] for w in placed]
        assert name in chart.chart.title
        assert drawn_angles(page, chart, "Fit here") == [w.angle for w in placed]
        assert drawn_angles(page, chart, "Hole numbers") == [w.angle for w in placed]
        assert drawn_angles(page, chart, "Zero mark") == [0]


def test_vibration_and_trade_off_tables(nuclear):
    ideal, fit, page = nuclear
    ((*_, last),), (trade_off,) = tables(page, "Point"), tables(page, "Weights")
    best = abs(ideal.residuals(ideal.optimum.correction)["No.8 rated"])
    assert last[:5] == pytest.approx(["No.8 rated", 23, best, abs(fit.residual["No.8 rated"]), 10])
    assert trade_off[0] == [0, 85, 85, "480%"]
    assert trade_off[-1][:2] == pytest.approx([7, fit.objective])
    assert "Proven best: no other" in text(page)


def test_charts_cover_no_cells_nor_each_other_and_stay_on_one_printed_page(nuclear):
    page = nuclear[2]
    for area in (chart.area for chart in page.charts):
        assert not [row for row in page.breaks if area.top < row <= area.bottom]
        beside = [(column, cell) for (row, column), cell in page.cells.items() if area.top <= row <= area.bottom]
        assert all(column + cell.span <= area.left or column > area.right for column, cell in beside)
    assert all(first.area.bottom < second.area.top for first, second in combinations(page.charts, 2))


def test_an_unproven_answer_states_its_gap_rounded_up():
    result = solve(job_from_arrays([9], influence=[[1]], planes=[Plane("A", holes=8, weight_sizes=[5])]))
    fit = replace(result.fit, proven_optimal=False, bound=result.fit.objective - 0.231)
    page = fitting_page(replace(result, fit=fit))
    assert "Not proven best" in text(page)
    assert "by more than 0.24 µm pp" in text(page)


@pytest.mark.parametrize(
    ("direction", "drawn", "way"), [("against rotation", 30, "clockwise"), ("with rotation", 330, "anticlockwise")]
)
def test_the_rotor_is_drawn_turning_anticlockwise_and_the_angles_go_the_jobs_way(direction, drawn, way):
    page = made(random_machine(0, 1, [Plane("A", holes=12, blocked_holes=[2])], 5, weight_direction=direction))[2]
    assert "rotor turns anticlockwise" in text(page)
    assert drawn_angles(page, page.charts[0], "Rotation")[-2] == 305
    assert drawn_angles(page, page.charts[0], "Blocked") == [drawn]
    assert f"the numbers rise {way} in" in text(page)


def test_blocked_occupied_removed_and_free_planes_are_all_told():
    planes = [
        Plane("A", holes=12, blocked_holes=[2, 3], weight_sizes=[2], max_holes=1, max_per_hole=3),
        Plane("B", holes=8, correction="remove", radius=100, correction_radius=150),
        Plane("C"),
    ]
    job = random_machine(2, 3, planes, 6)
    ideal, fit, page = made(replace(job, runs=[replace(job.runs[0], weights=[Weight("A", 1, 90)], left_on=True)]))
    assert drawn_angles(page, page.charts[0], "Blocked") == [30, 60]
    assert drawn_angles(page, page.charts[0], "Stays") == [90]
    stacked, removed, (free,) = tables(page, "Place")
    assert sorted(row[2:] for row in stacked) == [[1, "stays"], *[[2, "new"]] * 3]
    assert [row[2] for row in removed] == [float(f"{weight.mass:.3g}") for weight in fit.weights["B"]]
    assert "Plane B as it will stand. Work: material REMOVED at 2 places" in text(page)
    assert "radius 150 mm" in text(page)
    wanted = ideal.by_plane(fit.correction)["C"]
    assert free[1:3] == [round(wanted.angle), float(f"{abs(wanted):.3g}")]


def named(page, name):
    area = page.names[f"rb_Fit_{name}"]
    return [page.cells[row, area.left].value for row in range(area.top, area.bottom + 1)]


def test_the_work_order_takes_off_then_moves_then_puts_on_and_the_ring_shows_each():
    plane = Plane("A", holes=4, weight_sizes=[20], weight_counts=[1], old_weights="change", max_hole_mass=20)
    old = [Weight("A", 30, 180), Weight("A", 7, 270)]
    page = made(job_from_arrays([-50 - 14j], influence=[[1]], planes=[plane], on_rotor=old))[2]
    assert list(zip(*(named(page, name) for name in ("Plane", "Action", "Hole", "Angle", "Mass")), strict=True)) == [
        ("A", "Take off", 3, 180, 30),
        ("A", "Move from", 4, 270, 7),
        ("A", "Move to", 2, 90, 7),
        ("A", "Put on", 1, 0, 20),
    ]
    assert tables(page, "Place") == [[[1, 0, 20, "new"], [2, 90, 7, "moved"]]]
    drawn = [drawn_angles(page, page.charts[0], name) for name in ("Take off", "Move from", "Fit here")]
    assert drawn == [[180], [270], [90, 0]]
    assert "before the next Solve: 0 x 20; 1 x 30" in text(page)


def test_a_job_that_has_lost_its_holes_points_the_names_at_its_present_weights():
    page = fitting_page(solve(job_from_arrays([-3j], influence=[[1]])))
    assert [named(page, name) for name in ("Action", "Hole", "Angle", "Mass")] == [["Put on"], [None], [90], [3]]


def test_a_low_chance_is_on_the_page_that_goes_to_the_machine():
    job = job_from_arrays([9], influence=[[1]], planes=[Plane("A", holes=8)], points=[Point("S", limit=0.05)])
    assert "Warning: The chance of truly meeting" in text(result_pages(solve(job), job)[1])


def test_warnings_that_do_not_fit_are_counted():
    job = job_from_arrays([9], influence=[[1]], planes=[Plane("A", holes=8)])
    page = made(replace(job, warnings=[Notice("unread", f"Cell {n} was not read.") for n in range(15)]))[2]
    assert "See 3 more warnings on Results." in text(page)


def test_broken_limits_are_shouted():
    job = gas_turbine((1, 1))
    page = made(replace(job, points=[replace(point, limit=5) for point in job.points]))[2]
    assert page.cells[4, 1].role is Role.ALERT
    assert "OVER LIMIT" in text(page)
    assert "Warning: No weights that fit the holes can keep every Limit" in text(page)
