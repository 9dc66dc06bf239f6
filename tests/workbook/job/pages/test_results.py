from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import openpyxl
import pytest

from rotorbal import Plane, Point, Vector, Weight, job_from_arrays, read_job, solve, write_results
from rotorbal.errors import Notice
from rotorbal.notation.phasor import format_typed
from rotorbal.sheets.grid import parse_reference
from rotorbal.sheets.writing.page import Role
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import check_book, result_pages
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.json_report import result_json
from rotorbal.workbook.job.pages.instruction import instructions, on_rotor, summary
from rotorbal.workbook.job.pages.results import results_page
from tests.simulate import phasors
from tests.workbook.job.books import RUNS, changed, edit, read, save


def test_the_instruction_says_what_must_be_on_the_rotor():
    assert instructions(solve(EXAMPLES["magnetic-bearing-two-plane"]())) == [
        "With Trial D and Trial N removed, add 10.1 g at 229° against rotation to plane D.",
        "Add 7.64 g at 147° against rotation to plane N.",
    ]
    mixed = solve(read())
    assert instructions(mixed)[0].startswith("With Trial N removed, and Trial D left on, add")
    assert on_rotor(mixed) == "This assumes that these stay on the rotor: 10 g at 100° on plane D."
    assert instructions(solve(EXAMPLES["generator-grouped-trials"]()))[0].startswith("With the weights of Run 2 on")


def one_plane(plane, **settings):
    return solve(job_from_arrays([Vector.polar(10, 210)], influence=[[1]], planes=[plane], **settings))


@pytest.mark.parametrize(
    ("plane", "settings", "words"),
    [
        (Plane("P"), {"weight_direction": "with rotation"}, "add 10 g at 330° with rotation to plane P."),
        (Plane("P", correction="remove"), {}, "remove 10 g at 210° against rotation from plane P."),
        (Plane("P", radius=1, correction_radius=2), {}, "add 5 g at 30° against rotation to plane P, at radius 2 mm."),
        (Plane("P", holes=4), {}, "add to plane P: 8.66 g in hole 1 (0°); 5 g in hole 2 (90°)"),
        (Plane("P", holes=12, weight_sizes=[5], max_per_hole=2), {}, "2 × 5 g in hole 2 (30°)"),
    ],
)
def test_the_instruction_follows_the_plane(plane, settings, words):
    assert words in instructions(one_plane(plane, **settings))[0]


def test_a_removal_is_the_same_vector_in_the_table_as_in_the_words():
    page = results_page(one_plane(Plane("P", correction="remove")))
    areas = (page.names[f"rb_Correction_{part}"] for part in ("Amplitude", "Angle"))
    assert [page.cells[area.top, area.left].value for area in areas] == pytest.approx([-10, 210])


def test_named_numbers_are_the_result_and_stay_put_when_warnings_and_limits_change(tmp_path):
    path = save(
        tmp_path / "a.xlsx", Points=[["Point", "Limit"], ["DX"]], Planes=[["Plane", "Max weight"], ["D"], ["N"]]
    )
    places = []
    for tighten in (True, False):
        result = solve(read_job(path))
        write_results(result, path)
        book = FileBook(path)
        places.append({name: parse_reference(text) for name, text in book.defined_names() if name.startswith("rb_")})
        cells = book.grid("Results").cells
        numbers = {name: [cells[r, a.left] for r in range(a.top, a.bottom + 1)] for name, (_, a) in places[-1].items()}
        for name in ("Correction", "Total", "Residual"):
            stored = map(Vector.polar, numbers[f"rb_{name}_Amplitude"], numbers[f"rb_{name}_Angle"])
            assert list(stored) == pytest.approx(list(getattr(result, name.lower()).values()))
        if tighten:
            edit(path, "Points", B2=0.1)
            edit(path, "Planes", B2=1, B3=1)
    assert places[0] == places[1]
    assert "LIMITS NOT MET" in " ".join(map(str, cells.values()))
    assert "OVER LIMIT" in cells.values()


@pytest.mark.slow
def test_users_text_stays_text(tmp_path):
    names = ["=1+1", "<a&\"b'>", "_x0041_", "007"]
    job = job_from_arrays([1, 2, 3, 4], influence=np.eye(4), planes=names, points=names, machine="=HYPERLINK(1)")
    write_results(solve(job), path := tmp_path / "a.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if "1+1" in str(cell.value) or "HYPERLINK" in str(cell.value)} == {"s"}
    assert set(names) <= set(FileBook(path).grid("Results").cells.values())
    assert [plane.name for plane in read_job(path).planes] == names


def plotted(page, name):
    found = next(series for placed in page.charts for series in placed.chart.series if series.name == name)
    columns = ([page.cells.get((row, a.left)) for row in range(a.top, a.bottom + 1)] for a in (found.x, found.y))
    return [(x.value, y.value) for x, y in zip(*columns, strict=True) if x and y]


def test_the_polar_chart_draws_each_run_at_its_angle_with_the_trials_effect_and_the_limit():
    job = job_from_arrays([[Vector.polar(8, 90), Vector.polar(4, 180)]], weights=[[0, 1]], points=[Point("X", limit=2)])
    page = results_page(solve(job))
    assert plotted(page, "Run") == plotted(page, "Trial effect") == [(1, 0), (0, -0.5)]  # 90° is right, 180° down
    assert [np.hypot(*spot) for spot in plotted(page, "Limit")] == pytest.approx([0.25] * 25, abs=1e-3)


@pytest.mark.parametrize(("direction", "side"), [("against rotation", 1), ("with rotation", -1)])
def test_the_polar_plot_turns_the_way_that_the_phase_does(direction, side):
    page = results_page(solve(job_from_arrays([8j], influence=[[1]], phase_direction=direction)))
    assert plotted(page, "Run") == [(side, 0)]
    assert np.sign(dict(labels(page, page.charts[0]))["90°"][0]) == side
    (x, y), (next_x, next_y), *_ = plotted(page, "Rotation")
    assert x * next_y - y * next_x > 0  # the rotor itself always turns anticlockwise


def labels(page, placed):
    one = page._replace(charts=[placed])
    texts = (series for series in placed.chart.series if series.labels)
    return [pair for series in texts for pair in zip(series.labels, plotted(one, series.name), strict=True)]


@pytest.mark.parametrize("seed", range(10))
def test_runs_that_crowd_the_centre_are_all_named_and_no_text_covers_another_or_a_dot(seed):
    random = np.random.default_rng(seed)
    weights = np.array([0, 10, *(-20 + phasors(random, 4))])
    page = results_page(solve(job_from_arrays([20 + weights], weights=[weights], points=[Point("X", limit=1)])))
    texts, scale = labels(page, page.charts[0]), page.charts[0].square_plot[2] / 2.44
    assert {"Initial", *(f"Run {n}" for n in range(1, 6))} <= {text for text, _ in texts}
    # In points: the digits of Calibri at size 8 are 4.06 wide and 5.1 high.
    boxes = [(np.array(spot) * scale, np.array([3.6 * len(text), 7])) for text, spot in texts]
    dots = [(np.array(spot) * scale, np.array([5, 5])) for spot in plotted(page, "Run")]
    for (here, size), (there, other) in [*combinations(boxes, 2), *((box, dot) for box in boxes for dot in dots)]:
        assert (abs(here - there) >= (size + other) / 2).any()


def test_a_sensor_has_one_polar_plot_for_its_worst_point_and_one_chart_against_speed():
    speeds = {"X fast": "3000 rpm", "X slow": "900", "X slow, hot": "900"}
    points = [*(Point(name, sensor="X", speed=speed) for name, speed in speeds.items()), Point("Y")]
    page = results_page(solve(job_from_arrays([8, 4, 5, 6], influence=np.ones(4), points=points)))
    assert [placed.chart.title for placed in page.charts[:3]] == ["X fast (µm pp)", "X against speed", "Y (µm pp)"]
    assert plotted(page, "Before") == [(900, 5), (3000, 8)]
    predicted = plotted(page._replace(charts=page.charts[1:]), "Predicted")
    assert [y for _, y in predicted] == pytest.approx([1, 2], abs=0.01)


@pytest.mark.parametrize(("reading", "left_on", "done"), [(1, True, True), (3, True, False), (1, False, False)])
def test_only_a_check_run_within_the_limits_and_left_on_finishes_the_job(reading, left_on, done):
    job = job_from_arrays([[10, 20, reading]], weights=[[0, 10, -9]], points=[Point("X", limit=2)])
    result = solve(replace(job, runs=[*job.runs[:2], replace(job.runs[2], left_on=left_on)]))
    assert summary(result).startswith("Finished") == bool(roles(result, "Finished")) == done
    assert bool(roles(result, "As left: Run 2")) == left_on
    assert roles(result, f"Plane 1: 9 g at 180°; {'left on' if left_on else 'taken off'}")
    assert result_json(result)["instructions"][0].startswith("Finished") == done
    drawn = {series.name for placed in results_page(result).charts for series in placed.chart.series}
    assert ("As left" in drawn, "Correction" in drawn) == (done, not done)


@pytest.mark.parametrize(("grade", "over"), [(1, True), (40, False)])
def test_a_finished_job_says_at_the_top_if_it_misses_its_balance_grade(grade, over):
    given = {"points": [Point("X", limit=2)], "planes": [Plane("A", radius=100)], "left_on": True}
    rotor = {"rotor_mass": 10, "service_speed": 3000, "balance_grade": grade}  # G1 permits 32 g·mm, and 100 are left
    words = summary(solve(job_from_arrays([[10, 20, 1]], weights=[[0, 10, -19]], **given, **rotor)))
    assert (words.startswith("Finished"), "over what the Balance grade permits on plane A" in words) == (True, over)


def test_an_exact_solve_shows_its_range_and_keeps_zero_only_for_formulas():
    result = one_plane(Plane("P"))
    assert "10 → at most" in summary(result)
    page = results_page(result)
    area = page.names["rb_Residual_Amplitude"]
    after, between = page.cells[area.top, area.left], page.cells[area.top, area.left + 3]
    assert (after.value, after.number_format, between.role) == (0, '"see range"', Role.STRONG)
    assert max(plotted(page, "After, at most (95%)"))[0] == pytest.approx(float(between.value.split()[-1]), abs=0.06)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_usual_report_prints_on_well_filled_pages_with_the_decision_on_the_first(name):
    page = results_page(solve(EXAMPLES[name](), fit_seconds=0.2))
    assert len(page.breaks) == 1 + any("against speed" in placed.chart.title for placed in page.charts)
    assert page.breaks[0] > page.names["rb_Point_Name"].bottom
    paper = 700 * max(1, sum(page.widths) * 5.25 / 523)
    for first, end in pairwise([1, *page.breaks, len(page.heights) + 1]):
        assert 0.65 < sum(page.heights[row] for row in range(first, end)) / paper <= 1.001


def test_the_warning_about_the_answer_comes_before_many_about_cells_and_none_is_lost():
    cells = [Notice("unread", f"Cell {n} was not read. " * 9) for n in range(30)]
    job = job_from_arrays([9], influence=[[1]], planes=[Plane("A", max_weight=1)], points=[Point("X", limit=2)])
    page = results_page(solve(replace(job, warnings=cells, notes="A long story. " * 500 + "The end.")))
    shown = [cell.value for _, cell in sorted(page.cells.items()) if cell.role in (Role.WARNING, Role.TEXT)]
    assert shown[0].startswith("Warning: No weights can keep")
    assert all(words in " ".join(shown) for words in ("The end.", *(notice.message.strip() for notice in cells)))


def test_an_assumed_direction_is_amber_and_says_why():
    result = solve(read())
    assert (roles(result, "to plane N"), roles(result, "Confirm the assumed")) == ([Role.CAUTION], [Role.WARNING])


def test_every_run_of_a_large_job_is_recorded_at_the_same_points():
    readings = np.column_stack([np.arange(1.0, 21), np.arange(40.0, 20, -1)])
    page = results_page(solve(job_from_arrays(readings, weights=[[0, 1]])))
    listed = [str(cell.value) for cell in page.cells.values() if "Point 20: " in str(cell.value)]
    assert [("Point 9: " in text, "Point 8: " in text) for text in listed] == [(True, False)] * 2


def test_coefficients_of_any_size_are_written_as_they_would_be_typed():
    values = [Vector.polar(1.234567 * 10.0**power, 359.999 + 37.123 * power) for power in range(-7, 8)]
    job = job_from_arrays(values, influence=[[value] for value in values])
    cells = result_pages(solve(job), job)[2].cells.values()
    assert [cell.value for cell in cells if "∠" in str(cell.value)] == [format_typed(v, 5, 2) for v in values]


def test_a_large_job_lists_every_point_and_charts_the_worst():
    random = np.random.default_rng(0)
    page = results_page(solve(job_from_arrays(phasors(random, 200), influence=phasors(random, 200, 3))))
    names = page.names["rb_Point_Name"]
    assert (names.bottom - names.top + 1, len(page.charts), len(plotted(page, "Points"))) == (200, 4, 5)


def test_coefficients_serve_as_the_next_jobs_influence_even_in_other_units(tmp_path):
    write_results(solve(read_job(path := save(tmp_path / "a.xlsx"))), path)
    copied = [list(row) for row in openpyxl.load_workbook(path)["Coefficients"].values]
    later = read(Runs=[row[:2] for row in RUNS], Influence=copied, Job=[["Mass unit", "kg"]])
    expected = [weight / 1000 for weight in solve(read()).total.values()]
    assert list(solve(later).correction.values()) == pytest.approx(expected, rel=1e-3)


def test_check_inputs_tells_stale_results_by_value(tmp_path):
    path = save(tmp_path / "a.xlsx")
    assert "no Results sheet yet" in check_book(FileBook(path))
    write_results(solve(read_job(path)), path)
    edit(path, "Runs", B7="11,82 µm @ 175°")
    assert "Results is up to date" in check_book(FileBook(path))
    edit(path, "Runs", B7="11.82∠176")
    assert "Results is stale" in check_book(FileBook(path))


def test_a_job_built_in_python_is_written_whole(tmp_path):
    job = replace(read(Runs=changed(RUNS, C4="5∠90; -2∠10")), points=[Point("DX", limit=3, runout=1j), Point("NX")])
    write_results(solve(job), tmp_path / "a.xlsx")
    assert solve(read_job(tmp_path / "a.xlsx")).correction == pytest.approx(solve(job).correction)
    assert "up to date" in check_book(FileBook(tmp_path / "a.xlsx"))


def roles(result, words):
    return [cell.role for cell in results_page(result).cells.values() if words in str(cell.value)]


def test_a_poor_chance_stands_at_the_top_and_takes_the_green_off_the_instruction():
    sure, unsure = (one_plane(Plane("P"), points=[Point("X", limit=limit)]) for limit in (5, 0.2))
    assert roles(sure, "add 10 g") == [Role.LEAD]
    assert roles(unsure, "add 10 g") == [Role.CAUTION]
    assert roles(unsure, "The chance of meeting every Limit") == [Role.WARNING]


def test_a_vibration_that_was_not_read_with_these_weights_is_marked_as_an_estimate():
    result = solve(job_from_arrays([[10, 20, 2], [50, 60, np.nan]], weights=[[0, 10, -18]], points="XY", left_on=True))
    assert "Before is an estimate, not a reading, at Y." in summary(result)
    assert len(roles(result, "Before is estimated")) == 1


def test_a_weight_that_stays_on_is_listed_with_its_own_radius():
    job = job_from_arrays([[10, 20]], weights=[[0, 10]], planes=[Plane("P", radius=100)], left_on=True)
    trial = replace(job.runs[1], weights=[Weight("P", 5, 0, radius=200)])
    assert "5 g at 0° on plane P (radius 200 mm)" in on_rotor(solve(replace(job, runs=[job.runs[0], trial])))
