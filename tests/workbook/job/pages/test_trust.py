from dataclasses import replace

import numpy as np
import pytest

from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.job import Run, Weight
from rotorbal.balance.solve import solve, working
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.json_report import trust_json
from rotorbal.workbook.job.pages.results import results_page
from rotorbal.workbook.job.pages.trust import add_trust_sections
from tests.balance.trust.jobs import table, typed_job


def full_job(limit=1):
    job = EXAMPLES["magnetic-bearing-two-plane"]()
    readings = {"DX": Vector.polar(0.391, 40), "NX": Vector.polar(0.146, 200)}
    return replace(
        job,
        planes=[replace(plane, radius=10) for plane in job.planes],
        points=[replace(point, limit=limit) for point in job.points],
        runs=[*job.runs, Run("Check", readings, [Weight("D", 10.1, 229), Weight("N", 7.64, 147)], left_on=True)],
        what_if=[Weight("D", 1, 230)],
        rotor_mass=10,
        service_speed=10_000,
        balance_grade=2.5,
    )


def rows_of(job):
    steps, page = working(solve(job)), PageBuilder("Results", "Results")
    add_trust_sections(page, steps.ideal, steps.trust)
    rows = {}
    for (row, _), cell in sorted(page.build().cells.items()):
        rows.setdefault(row, []).append(cell.value)
    return list(rows.values())


def text_of(job):
    return "\n".join(value for row in rows_of(job) for value in row if isinstance(value, str))


def json_of(job):
    steps = working(solve(job))
    return trust_json(steps.ideal, steps.trust)


def test_a_job_with_every_section_prints_on_two_pages():
    assert len(results_page(solve(full_job())).breaks) == 1


def test_the_sections_hold_the_numbers():
    job = full_job(limit=0.3)
    rows = rows_of(replace(job, planes=[replace(plane, journal_load=job.rotor_mass / 2) for plane in job.planes]))
    check, what_if = (row for row in rows if row[0] == "DX")
    assert check[3:5] == pytest.approx([0.391, 40])
    assert what_if[1] == pytest.approx(abs(Vector.polar(0.391, 40) + Vector.polar(1.088, 91.7 + 230)), abs=0.05)
    assert ["Plane", "Estimate", "At most (95%)", "ISO G2.5 permits", "API 4W/N permits"] in rows
    assert next(row for row in rows if row[0] == "D, now")[3:] == ["11.9: within", "3.17: over"]


def test_the_comparison_gives_the_cross_effect_and_the_runs():
    text = text_of(EXAMPLES["magnetic-bearing-two-plane"]())
    assert "D: 10.9∠263°" in text
    assert "5 runs against 4" in text


def test_material_to_remove_is_shown_negative_and_opposite():
    job = EXAMPLES["magnetic-bearing-two-plane"]()
    assert "D: -10.1∠49°" in text_of(replace(job, planes=[replace(p, correction="remove") for p in job.planes]))


def test_a_check_run_that_is_not_left_on_is_pointed_out():
    assert "set Left on to yes" in text_of(typed_job(["10@0 20@0 1@0"], ["0 10@0 9@180"]))


def test_a_finished_job_asks_for_no_trim_and_gives_the_unbalance_as_left():
    unfinished, finished = text_of(full_job(limit=0.3)), text_of(full_job())
    for words in ("The correction above is the trim", "D, after", "Other methods"):
        assert (words in unfinished, words in finished) == (True, False)
    assert "D, as left" in finished


def test_a_prediction_that_is_only_rounding_is_quoted_as_zero():
    job = typed_job(["10@30 20@30 30@30 40@30 9@200"], ["0 10@0 20@0 30@0 10@180"])
    (message,) = (notice.message for notice in solve(job).warnings if notice.code == "poor-fit")
    assert "predict 0." in message
    assert "∠" not in message.partition("predict 0.")[2][:30]


def test_the_ranges_are_doubted_when_the_runs_disagree():
    assert "cast doubt" in text_of(typed_job(["2.7@80 9@130 5@95"], ["0 5@0 0"]))
    assert "cast doubt" not in text_of(full_job())


def test_a_job_without_phase_shows_its_misfit_and_no_phase():
    weights = table("0 50@0 50@120 50@240")
    job = job_from_arrays([[10, 7, 12, 18]], weights=weights, phase_measured=False, what_if=[Weight("Plane 1", 50, 0)])
    assert "by more than 0.3 µm pp" in text_of(job)
    assert next(row for row in rows_of(job) if row[0] == "Point 1")[1:3] == [pytest.approx(6.72, abs=0.01), None]
    assert json_of(job)["four_run_misfit"] == pytest.approx(0.292, abs=0.001)


def test_a_long_table_keeps_the_highest_points():
    job = job_from_arrays(np.arange(100.0), influence=np.ones(100), what_if=[Weight("Plane 1", 1, 0)])
    shown = [row[0] for row in rows_of(job) if str(row[0]).startswith("Point ")]
    assert shown == [f"Point {n}" for n in range(100, 70, -1)]


def test_the_json_has_only_the_keys_that_apply():
    assert list(json_of(EXAMPLES["magnetic-bearing-two-plane"]())) == ["residual_range", "correction_range"]
    report = json_of(full_job())
    assert list(report)[2:] == ["chance_within_limits", "what_if", "check_run", "unbalance"]
    assert report["check_run"]["measured"]["NX"] == pytest.approx([0.146, 200])
    assert report["unbalance"]["D"]["api"] == pytest.approx(6350 * 5 / 10_000)
