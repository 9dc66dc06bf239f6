"""Names, headings and remarks that say more than was read."""

import datetime as dt

import pytest

from rotorbal import InputError
from rotorbal.notation.headings import heading
from rotorbal.notation.phasor import Vector
from tests.workbook.job.books import RUNS, changed, read, transposed

_ = None
TRIALS = changed(RUNS, C2=_, D2=_)
LOG = [
    ["Run", "Plane 1 mass", "Plane 1 angle", "Brg 1 amp", "Brg 1 phase"],
    ["Initial", _, _, 11.82, 175],
    ["Trial", 10, 100, 22.46, 183],
]
LONG = [
    ["Run", "Sensor", "Amplitude", "Phase", "Plane", "Mass", "Angle"],
    ["Initial", "DX", 11.82, 175],
    ["Trial", "DX", 22.46, 183, "D", 10, 100],
]


def places(**sheets):
    notices = [notice for notice in read(**sheets).warnings if notice.code in ("unread", "doubtful-entry")]
    return [notice.message.partition(": ")[0] for notice in notices]


@pytest.mark.parametrize(
    ("cells", "place"),
    [
        ({"A4": "D (with rotation)"}, "A4"),
        ({"A5": "N im Uhrzeigersinn"}, "A5"),
        ({"A8": "NX lead"}, "A8"),
        ({"B1": "Initial (phase lead)"}, "B1"),
        ({"A1": "Run (mils)"}, "A1"),
        ({"A4": "D/oz"}, "A4"),
        ({"A7": "DX (1X, mils)"}, "A7"),
        ({"D1": "Trial N in oz"}, "D1"),
        ({"A8": "NX (in)"}, "A8"),
        ({"A4": "D removed"}, "A4"),
        ({"A8": "DX 2X"}, "A8"),
        ({"A8": "DX slow roll"}, "A8"),
        ({"C1": "Trial D (not removed)"}, "C1"),
        ({"E4": "left on"}, "E4"),
        ({"C2": "×"}, "C2"),
        ({"C2": "yes", "D4": "10∠100"}, "D1"),
        ({"E1": "Langsamlauf", "E7": "3∠40", "E8": "2∠300"}, "E1"),
    ],
    ids=str,
)
def test_what_may_mean_something_else_is_named(cells, place):
    assert places(Runs=changed(TRIALS, **cells)) == [f"Runs!{place}"]


@pytest.mark.parametrize(
    "cells",
    [
        {"A7": "Brg (in)", "A8": "Brg (out)"},
        {"A7": "CW pump DE", "A8": "Lead fan"},
        {"A7": "DX lag", "A8": "NX µm"},
        {"A7": "Brg 1X", "A8": "Brg 2X"},
        {"A7": "DX (3000 rpm)", "A8": "NX (3000 rpm)"},
        {"A7": "DX (full load)", "A8": "NX (full load)"},
        {"A4": "D (hub)", "A5": "LB"},
        {"C1": "Trial 10 g", "D1": "Trial N (removed)"},
        {"C1": "Trial D (left on)", "C2": "no"},
        {"E1": "Nochmal", "E7": "11.9∠176", "E8": "10.1∠21"},
        {"C2": "yes", "E1": "Ergebnis", "E7": "22∠183", "E8": "17∠18"},
    ],
    ids=str,
)
def test_ordinary_names_stay_quiet(cells):
    assert places(Runs=changed(TRIALS, **cells)) == []


@pytest.mark.parametrize("remark", ["Trial weights were left on", "Testgewichte nicht entfernt", "Грузы не снимались"])
def test_a_remark_that_weights_stayed_is_named_until_left_on_is_typed(remark):
    assert places(Runs=TRIALS, Job=[["Notes", remark]]) == ["Job!B1"]
    assert places(Runs=[*TRIALS, [], [remark]]) == ["Runs!A10"]
    assert places(Job=[["Notes", remark]]) == []


@pytest.mark.parametrize("remark", ["Weights were removed after each run.", "Fan kept running for 30 min."])
def test_other_remarks_stay_quiet(remark):
    assert places(Runs=[*TRIALS, ["Notes", _, remark]], Job=[["Notes", remark]]) == []


@pytest.mark.parametrize(
    ("rows", "cells", "place"),
    [
        (LOG, {"C1": "Plane 1 angle forward"}, "C1"),
        (LOG, {"B1": "Plane 1 mass drilled"}, "B1"),
        (LOG, {"D1": "Brg 1 amp (milésimas)"}, "D1"),
        (LOG, {"F1": "Remarks", "F3": "left on"}, "F3"),
        (LONG, {"D1": "Phase ahead"}, "D1"),
        (LONG, {"F1": "Mass uncja"}, "F1"),
    ],
)
def test_odd_words_in_an_ordinary_table_are_named(rows, cells, place):
    assert places(Runs=rows) == []
    assert places(Runs=changed(rows, **cells)) == [f"Runs!{place}"]


def test_a_slow_roll_or_a_prediction_in_a_log_is_no_run():
    rows = [LOG[0], ["Slow roll", _, _, 3, 40], *LOG[1:], ["Predicted", _, _, 1, 9], ["Old (ignore)", _, _, 2, 9]]
    job = read(Runs=rows)
    assert (job.runs, job.points[0].runout) == (read(Runs=LOG).runs, Vector.polar(3, 40))
    assert places(Runs=rows) == ["Runs!A5"]


def test_a_total_under_the_weights_is_no_plane():
    job = read(Runs=[*RUNS[:5], ["Total", _, "10∠100", "10∠120"], *RUNS[5:]])
    assert job.runs == read().runs


@pytest.mark.parametrize(
    ("sheets", "found"),
    [
        ({"Planes": [["Plane", "Verfahren"], ["D", "Remove"]]}, ["Planes!B1"]),
        ({"Planes": [["Plane", "Location", "Notes"], ["D", "coupling hub", "easy to reach"]]}, []),
        ({"Job": [["Correction", "Remove"]]}, ["Job!A1"]),
        ({"Job": [["Notes", "all weights in oz"]]}, ["Job!B1"]),
        ({"Job": [["Fan diameter", 1800], ["Bearing", 22220], ["Stages", 3]]}, []),
        ({"Runs": [["Intervenant", "Jean de la Tour"], ["Objet", "équilibrage"], [], *RUNS]}, []),
    ],
    ids=str,
)
def test_words_and_numbers_beside_the_settings(sheets, found):
    assert places(**sheets) == found


def test_the_first_of_a_list_to_tick_is_not_taken_for_the_answer():
    job = read(Job=[["Weight direction"], ["With rotation", "no"], ["Against rotation", "yes"]])
    assert job.weight_direction == "against rotation"
    assert job.warnings


def test_dates_out_of_order_are_named_where_the_order_matters():
    dates = ["Date", *(dt.datetime(2025, 1, day) for day in (1, 3, 2))]
    assert places(Runs=[*RUNS, dates]) == ["Runs!D1"]
    assert places(Runs=[*TRIALS, dates]) == []


def test_a_weight_beside_the_run_before_its_own_is_named():
    assert places(Runs=[LOG[0], ["First", 10, 100, 11.82, 175], ["Second", _, _, 22.46, 183]]) == ["Runs!A2"]
    assert places(Runs=[LOG[0], LOG[2], LOG[1]]) == []


def test_phases_that_may_be_radians_are_named():
    rows = [*RUNS[:6], ["DX", "11∠3.05", "22∠3.19", "7∠2.22"], ["NX", "10∠0.36", "16∠0.31", "3∠4.73"]]
    assert places(Runs=rows) == ["Runs!B7"]


@pytest.mark.parametrize("text", ["Phase (rad lag)", "Phase [rad, lag]", "phase_rad_lag"])
def test_radians_are_found_beside_a_direction(text):
    assert heading(text) == ("phase", "", "rad lag")


def test_a_correction_beside_a_trial_is_not_a_second_plane():
    rows = changed(LOG, F1="Plane 1 correction mass", G1="Plane 1 correction angle", F3=9, G3=260)
    with pytest.raises(InputError, match=r"Runs!F1: .* second column"):
        read(Runs=rows)


def test_a_log_is_read_on_its_side_whatever_its_runs_are_called():
    rows = changed(LOG, A2="O", A3="T1")
    assert read(Runs=transposed(rows)).runs == read(Runs=rows).runs


def test_no_for_the_use_of_every_trial_was_meant_for_left_on():
    rows = changed(RUNS, A2="Use", C2="no", D2="no")
    assert places(Runs=rows) == ["Runs!C2"]
    assert places(Runs=changed(rows, D2=_)) == []


def test_the_readings_show_that_both_trials_stayed_on():
    """Each gram adds 4 at its own angle, to its own plane's probe."""
    rows = [
        ["Run", "Initial", "Trial D", "Trial N", "Check"],
        ["Left on", _, "no", "no", "yes"],
        ["Weights"],
        ["D", _, "10/0", _, "19/180"],
        ["N", _, _, "10/90", "19/270"],
        ["Readings"],
        ["DX", "40/0", "80/0", "80/0", "4/0"],
        ["NX", "40/90", "40/90", "80/90", "4/90"],
    ]
    (message,) = (notice.message for notice in read(Runs=rows).warnings)
    assert message.startswith("Runs!C2: the weights of Trial D and Trial N were taken as removed, but")
