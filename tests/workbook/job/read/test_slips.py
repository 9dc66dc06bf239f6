"""Slips in the entries of the shipped template, among harmless edits. Each must be named with its cell."""

import datetime as dt
import random

import openpyxl
import pytest

from rotorbal import InputError, Vector
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.job.pages.solved_step import solved_step
from tests.workbook.job.read.test_hurried_edits import (
    RIGHT,
    TRIALS,
    adds_a_note_below,
    adds_a_particular,
    entry,
    filled,
    find,
    insert,
    logs_a_condition,
    readings,
    typed,
)

INITIAL, TRIAL_1, TRIAL_2, CHECK, TRIM = range(1, 6)
FITTED = (Vector.polar(25, 55), Vector.polar(20, 240))


def put(book, label, run, value):
    cell = entry(book, "Runs", label, run)
    cell.value = value
    return cell


def put_readings(book, run, weights):
    return [put(book, f"Probe {n}", run, typed(reading)) for n, reading in enumerate(readings(weights), 1)]


def put_check(book, left_on="yes", already_on=(0, 0)):
    for n, weight in enumerate(FITTED, 1):
        put(book, f"Plane {n}", CHECK, typed(weight))
    put_readings(book, CHECK, [a + b for a, b in zip(FITTED, already_on, strict=True)])
    return put(book, "Left on", CHECK, left_on)


def put_line(book, values):
    insert(book["Runs"], find(book["Runs"], "Probe 2").row + 1, values)


# Each slip returns the cell that a message must name.


def leaves_the_check_blank(book):
    return put_check(book, left_on=None)


def leaves_a_renamed_check_blank(book):
    put(book, "Run", CHECK, "Tuesday")
    return put_check(book, left_on=None)


def says_no_with_totals(book):
    entry(book, "Job", "Weights entered as").value = "Total on rotor"
    return put(book, "Left on", TRIAL_2, "no")


def says_yes_with_totals(book):
    entry(book, "Job", "Weights entered as").value = "Total on rotor"
    put(book, "Left on", TRIAL_2, None)
    return put(book, "Left on", TRIAL_1, "yes")


def types_left_on_under_use(book):
    put(book, "Left on", TRIAL_1, None)
    return put(book, "Use", TRIAL_1, "yes")


def leaves_a_trial_on_unsaid(book):
    put_readings(book, TRIAL_2, TRIALS)
    put_check(book, already_on=(TRIALS[0], 0))
    return put(book, "Left on", TRIAL_1, None)


def tries_again_under_check(book):
    put(book, "Run", CHECK, "Trial 3")
    put(book, "Plane 2", CHECK, typed(Vector.polar(abs(TRIALS[1]), 200)))
    put_readings(book, CHECK, (0, Vector.polar(abs(TRIALS[1]), 200)))
    return entry(book, "Runs", "Left on", CHECK)


def redoes_a_trial_under_check(book):
    heavier = -1.5 * RIGHT[0]
    put(book, "Plane 1", CHECK, typed(heavier))
    put_readings(book, CHECK, (heavier, 0))
    return entry(book, "Runs", "Left on", CHECK)


def types_yes_a_column_early(book):
    put(book, "Left on", INITIAL, "yes")
    return put(book, "Left on", TRIAL_1, None)


def loses_a_decimal_point(book):
    amplitude, phase = entry(book, "Runs", "Probe 1", TRIAL_2).value.split("/")
    return put(book, "Probe 1", TRIAL_2, f"{10 * float(amplitude):g}/{phase}")


def pastes_a_run_one_row_down(book):
    put(book, "Probe 2", CHECK, "12/30")
    return put(book, "Overall", CHECK, "9/250")


def runs_again_with_the_trial_on(book):
    put_readings(book, CHECK, (0, TRIALS[1] * 1.02))
    return entry(book, "Runs", "Left on", TRIAL_2)


def remarks_that_a_trial_stayed(book):
    put_line(book, ["Remarks", None, "left on"])
    return entry(book, "Runs", "Remarks", TRIAL_1)


def forgets_a_trial_weight(book):
    return put(book, "Plane 2", TRIAL_2, None)


def types_0_for_a_trial_weight(book):
    return put(book, "Plane 2", TRIAL_2, 0)


def forgets_the_fitted_weights(book):
    put_readings(book, CHECK, FITTED)
    return entry(book, "Runs", "Plane 1", CHECK)


def types_both_trials_on_one_plane(book):
    put(book, "Plane 2", TRIAL_2, None)
    return put(book, "Plane 1", TRIAL_2, typed(TRIALS[1]))


def swaps_the_planes_of_named_trials(book):
    put(book, "Run", TRIAL_1, "Trial plane 2")
    return entry(book, "Runs", "Plane 1", TRIAL_1)


def types_a_weight_a_column_late(book):
    put(book, "Plane 2", CHECK, typed(TRIALS[1]))
    put(book, "Plane 2", TRIAL_2, None)
    return entry(book, "Runs", "Plane 1", TRIAL_2)


def types_a_weight_under_initial(book):
    put(book, "Plane 1", INITIAL, typed(TRIALS[0]))
    put(book, "Plane 1", TRIAL_1, None)
    return entry(book, "Runs", "Run", INITIAL)


def leaves_initial_empty(book):
    put(book, "Probe 2", INITIAL, None)
    return put(book, "Probe 1", INITIAL, None)


def copies_the_first_trial(book):
    return put_readings(book, TRIAL_2, (TRIALS[0], 0))[0]


def copies_the_initial_run(book):
    return put_readings(book, TRIAL_2, (0, 0))[0]


def copies_one_reading(book):
    return put(book, "Probe 2", TRIAL_2, entry(book, "Runs", "Probe 2", TRIAL_1).value)


def copies_a_probe(book):
    runs = (INITIAL, TRIAL_1, TRIAL_2)
    cells = [put(book, "Probe 2", run, entry(book, "Runs", "Probe 1", run).value) for run in runs]
    return cells[0]


def holds_a_run_with_zeros(book):
    put(book, "Probe 2", TRIAL_2, "0/0")
    return put(book, "Probe 1", TRIAL_2, "0∠0")


def types_a_bare_0(book):
    return put(book, "Probe 2", TRIAL_1, 0)


def names_a_run_as_bad(book):
    return put(book, "Run", TRIAL_2, "Trial 2 (do not use)")


def remarks_that_a_run_is_bad(book):
    put_line(book, ["Remarks", None, None, "invalid"])
    return entry(book, "Runs", "Remarks", TRIAL_2)


def times_the_check_before_a_trial(book):
    put_check(book)
    put_line(book, ["Time", dt.time(9), "10:00", dt.time(14), "12:00"])
    return entry(book, "Runs", "Run", CHECK)


def dates_the_check_before_a_trial(book):
    put_check(book)
    put_line(book, ["Date", "2025-03-01", "2025-03-01", "2025-03-03", "2025-03-02"])
    return entry(book, "Runs", "Run", CHECK)


SLIPS = [
    leaves_the_check_blank,
    leaves_a_renamed_check_blank,
    says_no_with_totals,
    says_yes_with_totals,
    types_left_on_under_use,
    leaves_a_trial_on_unsaid,
    tries_again_under_check,
    redoes_a_trial_under_check,
    types_yes_a_column_early,
    loses_a_decimal_point,
    pastes_a_run_one_row_down,
    runs_again_with_the_trial_on,
    remarks_that_a_trial_stayed,
    forgets_a_trial_weight,
    types_0_for_a_trial_weight,
    forgets_the_fitted_weights,
    types_both_trials_on_one_plane,
    swaps_the_planes_of_named_trials,
    types_a_weight_a_column_late,
    types_a_weight_under_initial,
    leaves_initial_empty,
    copies_the_first_trial,
    copies_the_initial_run,
    copies_one_reading,
    copies_a_probe,
    holds_a_run_with_zeros,
    types_a_bare_0,
    names_a_run_as_bad,
    remarks_that_a_run_is_bad,
    times_the_check_before_a_trial,
    dates_the_check_before_a_trial,
]


def edited(edit, path):
    """Save the filled template after some harmless edits and this one, and return what the edit returns."""
    book = filled()
    chance = random.Random(edit.__name__)
    for harmless in (adds_a_particular, logs_a_condition, adds_a_note_below):
        harmless(book, chance)
    returned = edit(book)
    book.save(path)
    return returned


def doubts_and_calls_for_a_run(path):
    try:
        warnings = solve_book(FileBook(path)).result.warnings
    except InputError as error:
        return str(error).splitlines()
    return [notice.message for notice in warnings if notice.code in ("doubtful-entry", "weak-trial")]


@pytest.mark.slow
@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_named_with_its_cell_and_sends_nobody_to_the_machine(slip, tmp_path):
    cell = edited(slip, tmp_path / "job.xlsx")
    said = doubts_and_calls_for_a_run(tmp_path / "job.xlsx")
    if slip in (copies_one_reading, copies_a_probe):  # which may be chance, and then the trial really was weak
        assert "too weak" in said.pop()
    assert [message.partition(": ")[0] for message in said] == [f"Runs!{cell.coordinate}"], said
    assert "Next run" not in said[0]


def test_a_slip_is_shown_before_the_warnings_that_it_causes(tmp_path):
    cell = edited(forgets_the_fitted_weights, tmp_path / "job.xlsx")
    shown = solved_step(solve_book(FileBook(tmp_path / "job.xlsx")).result).warnings
    assert [notice.code for notice in shown[:2]] == ["doubtful-entry", "not-repeatable"]
    assert cell.coordinate in shown[0].message


def makes_a_check_run(book):
    put_check(book)


def takes_the_correction_off(book):
    put_check(book, left_on="no")


def repeats_the_initial_run(book):
    put_readings(book, CHECK, (0.3, 0.2j))


def repeats_the_check_run_exactly(book):
    put_check(book)
    put_readings(book, TRIM, FITTED)


def checks_the_next_morning(book):
    put_check(book)
    put_line(book, ["Time", "13:00", "14:00", "16:30", "08:00"])


def types_days_like_vectors(book):
    insert(book["Runs"], find(book["Runs"], "Weights").row, ["Date", "23/12", "23/12", "24/12"])


def lists_spares_on_another_sheet(book):
    spares = book.create_sheet("Spares")
    for row in (["Item", "Size"], ["Washer", "M12"], ["Bolt", "M16"]):
        spares.append(row)


def types_use_for_every_run(book):
    for run in (INITIAL, TRIAL_1, TRIAL_2):
        put(book, "Use", run, "yes")
        put(book, "Left on", run, None)


def leaves_out_a_bad_run(book):
    put(book, "Run", CHECK, "Bad run")
    put(book, "Probe 1", CHECK, "0/0")
    put(book, "Use", CHECK, "no")


def types_0_for_no_weight(book):
    put(book, "Plane 1", INITIAL, 0)
    put(book, "Plane 2", TRIAL_1, "0/0")


@pytest.mark.parametrize(
    "edit",
    [
        makes_a_check_run,
        takes_the_correction_off,
        repeats_the_initial_run,
        repeats_the_check_run_exactly,
        checks_the_next_morning,
        types_days_like_vectors,
        lists_spares_on_another_sheet,
        types_use_for_every_run,
        leaves_out_a_bad_run,
        types_0_for_no_weight,
    ],
)
def test_honest_entries_stay_quiet(edit, tmp_path):
    edited(edit, tmp_path / "job.xlsx")
    result = solve_book(FileBook(tmp_path / "job.xlsx")).result
    assert result.warnings == ()
    assert list(result.total.values()) == pytest.approx(RIGHT, abs=0.5)


def has_not_made_the_second_trial(book):
    put(book, "Probe 1", TRIAL_2, None)
    put(book, "Probe 2", TRIAL_2, None)


def tries_the_first_plane_twice(book):
    put(book, "Plane 2", TRIAL_2, None)
    put(book, "Plane 1", TRIAL_2, typed(TRIALS[1]))
    put_readings(book, TRIAL_2, (TRIALS[1], 0))


@pytest.mark.parametrize("edit", [has_not_made_the_second_trial, tries_the_first_plane_twice])
def test_a_job_that_needs_a_run_still_says_so(edit, tmp_path):
    edited(edit, tmp_path / "job.xlsx")
    with pytest.raises(InputError, match=r"do not determine Plane 2\. Next run") as refusal:
        solve_book(FileBook(tmp_path / "job.xlsx"))
    assert len(refusal.value.faults) == 1


def test_the_cell_of_a_missing_weight_is_found_in_a_table_on_its_side(tmp_path):
    book = filled()
    cell = forgets_a_trial_weight(book)
    top = find(book["Runs"], "Run").row
    turned = openpyxl.Workbook()
    turned.active.title = "Runs"
    for column in book["Runs"].iter_cols(min_row=top, values_only=True):
        turned.active.append(column)
    turned.save(tmp_path / "job.xlsx")
    expected = turned.active.cell(cell.column, cell.row - top + 1).coordinate
    with pytest.raises(InputError, match=f"^Runs!{expected}: no new weight"):
        solve_book(FileBook(tmp_path / "job.xlsx"))
