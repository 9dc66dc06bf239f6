"""The overall level beside 1X, its zones, and the verdict of the six-point check."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from rotorbal import Job, Plane, Point, Run, Vector, Weight, job_from_arrays, read_job, solve
from rotorbal.balance.plan import plan_run
from rotorbal.balance.zones import zones_of
from rotorbal.workbook.job.json_report import result_json
from rotorbal.workbook.job.pages.instruction import summary
from rotorbal.workbook.job.pages.results import results_page
from rotorbal.workbook.job.pages.solved_step import solved_step
from tests.workbook.job.books import read


def fan(overall=5.0, check=None, scale=1.0, **settings):
    """4 at 1X as found, which 10 g at 180° cancels."""
    runs = [
        Run("Initial", {"H": 4 * scale}, overall={"H": overall * scale} if overall else {}),
        Run("Trial", {"H": (4 + 4j) * scale}, [Weight("D", 10, 90)]),
    ]
    if check:
        runs.append(Run("Check", {"H": 0.4 * scale}, [Weight("D", 9, 180)], left_on=True, overall={"H": check * scale}))
    return Job(planes=[Plane("D")], points=[Point("H")], runs=runs, **{"vibration_unit": "mm/s rms", **settings})


def codes(job):
    return [notice.code for notice in solve(job).warnings]


def test_levels_add_in_squares():
    result = solve(fan())
    assert result_json(result)["overall_after"] == pytest.approx({"H": 3})
    assert "5 as found, 3 predicted. Weights can remove about 40%" in summary(result)
    assert result.warnings == ()
    assert "overall_after" not in result_json(solve(fan(overall=None)))


def test_the_level_to_expect_keeps_what_a_max_weight_leaves_and_the_runout():
    capped = replace(fan(), planes=[Plane("D", max_weight=5)])
    assert result_json(solve(capped))["overall_after"]["H"] == pytest.approx(math.hypot(3, 2), rel=1e-5)
    bent = replace(fan(), points=[Point("H", runout=1j)])
    assert result_json(solve(bent))["overall_after"]["H"] == pytest.approx(math.hypot(3, 1))


def test_a_last_run_that_read_only_the_overall_level_gives_the_zone_as_left():
    job = fan(check=2.5, machine_class="medium rigid")
    job = replace(job, runs=[*job.runs[:-1], replace(job.runs[-1], readings={})])
    assert "2.5 as left (zone B)" in summary(solve(job))


def test_most_of_the_vibration_is_not_at_1x():
    assert codes(fan(overall=9)) == ["not-unbalance"]
    assert "still leave about 8.06" in summary(solve(fan(overall=9)))
    assert codes(fan(overall=7)) == []
    assert codes(fan(check=3.03)) == []  # a good balance leaves little at 1X


def test_that_warning_comes_before_the_first_trial():
    job = fan(overall=9)
    plan = plan_run(replace(job, runs=job.runs[:1]))
    assert [notice.code for notice in plan.job.warnings] == ["not-unbalance"]


def test_a_quiet_point_does_not_condemn_the_machine():
    job = job_from_arrays([[10, 20], [0.5, 1]], weights=[[0, 1]])
    first = replace(job.runs[0], overall={"Point 1": 10.5, "Point 2": 3})
    assert codes(replace(job, runs=[first, job.runs[1]])) == []


def test_an_overall_level_under_its_1x_is_doubted():
    assert codes(fan(overall=4 / math.sqrt(2))) == ["doubtful-entry"]
    assert codes(fan(overall=3.9)) == []


@pytest.mark.parametrize(
    ("unit", "scale"), [("mm/s rms", 1), ("mm/s", 1), ("mm/s pk", math.sqrt(2)), ("in/s pk", math.sqrt(2) / 25.4)]
)
def test_zones_as_found_as_left_and_predicted_in_any_unit_of_velocity(unit, scale):
    job = fan(check=2.82, scale=scale, vibration_unit=unit, machine_class="medium rigid")
    result = solve(job)
    text = summary(result)
    assert all(words in text for words in ("found (zone D)", "left (zone C)", "predicted (zone B)"))
    assert ("to be rms" in text) == (unit == "mm/s")
    letters = [cell.value for _, cell in sorted(results_page(result).cells.items()) if cell.value in ("B", "C")]
    assert letters == ["B", "C"]


@pytest.mark.parametrize(
    ("machine_class", "boundaries"),
    [
        ("large rigid", (2.3, 4.5, 7.1)),
        ("large flexible", (3.5, 7.1, 11)),
        ("medium rigid", (1.4, 2.8, 4.5)),
        ("medium flexible", (2.3, 4.5, 7.1)),
    ],
)
def test_a_level_on_a_boundary_is_in_the_lower_zone(machine_class, boundaries):
    zones = zones_of(fan(machine_class=machine_class))
    assert [zones.of(level) + zones.of(level + 0.01) for level in boundaries] == ["AB", "BC", "CD"]


def test_a_machine_class_that_cannot_be_used_in_full_says_so():
    assert "No zones are given" in summary(solve(fan(machine_class="large rigid", vibration_unit="µm pp")))
    assert "By 1X alone: zone B as found, A predicted" in summary(solve(fan(None, machine_class="large rigid")))


def test_the_named_tables_do_not_move():
    plain = results_page(solve(fan(None)))
    assert results_page(solve(fan(9, machine_class="large rigid"))).names == plain.names


def test_the_settings_are_read_from_job():
    job = read(Job=[["Machine class", "Large flexible"], ["Readings are", "1x"]])
    assert (job.machine_class, job.readings_are) == ("large flexible", "1X")


def test_the_shipped_template_filled_in(tmp_path):
    book = openpyxl.load_workbook(Path(__file__).parents[4] / "templates" / "single-plane.xlsx")
    settings = {"Vibration unit": "mm/s rms", "Machine class": "Medium rigid"}
    for label, value, *_ in book["Job"].iter_rows():
        if label.value in settings:
            value.value = settings[label.value]
    runs = book["Runs"]
    lines = {cell.value: cell.row + 1 for cell in runs["A"]}
    runs.cell(lines["Weights"], 3, "10/90")
    runs.cell(lines["Readings"], 2, "4/0")
    runs.cell(lines["Readings"], 3, "8/0")
    runs.cell(lines["Overall"], 2, 5)
    book.save(tmp_path / "job.xlsx")
    assert "5 as found (zone D), 3 predicted (zone C)" in summary(solve(read_job(tmp_path / "job.xlsx")))


def shop(unbalance, with_phase, load=530.7, positions=6, **settings):
    """API 617's worked rotor, which is permitted 337 g·mm at this journal."""
    weights = 1.77 * np.exp(2j * np.pi * np.arange(positions) / positions)
    readings = 1j * (weights + Vector.polar(unbalance / 381, 70))
    job = job_from_arrays(
        [readings if with_phase else np.abs(readings)],
        weights=[weights],
        planes=[Plane("Left", radius=381, journal_load=load)],
        phase_measured=with_phase,
        **{"rotor_mass": 1102.2, "service_speed": 10_000, **settings},
    )
    result = solve(job)
    assert all(line in summary(result) for label, line in solved_step(result).details if label == "Verdict")
    assert ("Verdict" in dict(solved_step(result).details)) == (positions == 6)
    return summary(result)


@pytest.mark.parametrize("with_phase", [True, False])
@pytest.mark.parametrize(("unbalance", "verdict"), [(0, "PASS"), (250, "PASS"), (335, "NOT PROVEN"), (423, "FAIL")])
def test_the_six_point_check_gives_a_verdict(with_phase, unbalance, verdict):
    assert f"Six-point check of plane Left: {verdict} by API 4W/N, which permits 337" in shop(unbalance, with_phase)


def test_the_check_does_not_pass_on_the_whole_rotors_allowance():
    assert "NOT PROVEN" in shop(423, True, load=None)
    assert "PASS" in shop(250, True, load=None)


def test_the_check_says_what_it_lacks_and_needs_six_positions():
    assert "for a pass or fail, type Service speed" in shop(250, True, service_speed=None)
    assert "Six-point" not in shop(250, True, positions=4)
