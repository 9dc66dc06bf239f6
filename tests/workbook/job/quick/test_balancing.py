"""What the page says, calculated by the engine that stores its values."""

import datetime as dt

import pytest

from tests.workbook.job.quick.filling import calculated, filled, solved, vector

# 10 g at 0° moves the reading from 4∠0° by 4∠90°, so 10 g at 90° moves it by 4∠180°.
ONE = {"Readings": [[4, 0, 32**0.5, 45]], "Trial_1": [[10, 0]]}
# The same on each of two planes that do not feel each other, the second turned by 30°.
TWO = {
    "Readings": [[4, 0, 32**0.5, 45, 4, 0], [4, 0, 4, 0, 32**0.5, 45]],
    "Trial_1": [[10, 0]],
    "Trial_2": [[20, 30]],
}
CHECKED = ONE | {"Fitted": [[10, 90]], "Check": [[0.4, 0]]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entries", "weights", "words"),
    [
        (ONE, [(10, 90)], ["Trial weight 1 must be off", "add a weight of 10 g at 90°, counted against rotation."]),
        (ONE | {"Weight_Direction": "With rotation"}, [(10, 270)], ["10 g at 270°, counted with rotation."]),
        (
            ONE | {"Left_On_1": " Yes"},
            [(200**0.5, 135)],
            ["Leave trial weight 1 on", "14.1 g at 135°", "take trial weight 1 off, and add 10 g at 90° instead."],
        ),
        (ONE | {"Trial_1": [[-10, 180]]}, [(10, 90)], []),
        (ONE | {"Readings": [[0, 10, 4, 90]], "Holes": [[8, 0]]}, [(0, 0)], ["add nothing"]),
        (ONE | {"Holes": [[6, 0]]}, [(10, 90)], ["5.8 g in hole 2 (60°) and 5.8 g in hole 3 (120°)."]),
        (ONE | {"Holes": [[6, 120]]}, [(10, 90)], ["5.8 g in hole 6 (60°) and 5.8 g in hole 1 (120°)."]),
        (ONE | {"Holes": [[4, 0]]}, [(10, 90)], ["holes: 10 g in hole 2 (90°)."]),
        (TWO, [(10, 90), (20, 120)], ["Trial weight 2 must be off", "Plane 2: add a weight of 20 g at 120°"]),
        (CHECKED, [(10, 90)], ["Do not fit it again", "Leave everything on"]),
    ],
)
def test_jobs_worked_by_hand(entries, weights, words):
    shown = calculated(entries)
    assert shown.vectors("Correction") == pytest.approx([vector(*weight) for weight in weights])
    assert [said for said in words if said not in shown.words] == []
    assert shown.errors == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entries", "withheld", "words"),
    [
        (ONE | {"Readings": [[4, None, 5, 45]]}, "Correction", "Type the phase of point 1 in the initial run (C17)."),
        (ONE | {"Readings": [[4, 0, " ", 45]]}, "Correction", "Type the amplitude of point 1 in trial 1"),
        (ONE | {"Readings": [["4", 0, 5, 45]]}, "Correction", "Retype the amplitude"),
        (ONE | {"Readings": [[-4, 0, 5, 45]]}, "Correction", "from 0 to"),
        (ONE | {"Readings": [[dt.date(2026, 5, 4), 0, 5, 45]]}, "Correction", "not a date"),
        (ONE | {"Trial_1": [[10, dt.time(4, 30)]]}, "Correction", "not a clock position"),
        (ONE | {"Readings": [[4, True, 5, 45]]}, "Correction", "Retype the phase"),
        (ONE | {"Readings": [[4, 1800, 5, 45]]}, "Correction", "from -720 to 720"),
        (ONE | {"Readings": [[1e300, 0, 5, 45]]}, "Correction", "Retype the amplitude"),
        (ONE | {"Readings": [[4, "=1/0", 5, 45]]}, "Correction", "It holds an error"),
        (ONE | {"Readings": [[4, 10, 4, 370]]}, "Correction", "Trial 1 changed nothing"),
        (ONE | {"Readings": [[0, 10, 0, 20]]}, "Correction", "Trial 1 changed nothing"),
        (ONE | {"Readings": [[4, 10, 0, 0]]}, "Correction", "in trial 1 (D17). 0 at 0 is no reading"),
        (CHECKED | {"Check": [[0, 0]]}, "Trim", "0 at 0 is no reading"),
        (CHECKED | {"Check": [[4, 0]]}, "Trim", "are exactly those in B17:C17"),
        (
            TWO | {"Readings": [[4, 0, 6, 9, 6, 9], [2, 9, 3, 5, 3, 5]]},
            "Correction",
            "exactly those in D17:E18",
        ),
        (ONE | {"Trial_1": [[10, None]]}, "Correction", "Type the angle of trial weight 1"),
        (ONE | {"Trial_1": [[0, 0]]}, "Correction", "It cannot be 0"),
        (ONE | {"Left_On_1": None}, "Correction", "Type Left on for trial 1"),
        (ONE | {"Left_On_1": "ja"}, "Correction", "It must be yes or no"),
        (ONE | {"Phase_Direction": "lead"}, "Correction", "Retype the phase direction"),
        (TWO | {"Readings": [[4, 0, 6, 0, 8, 0], [2, 9, 3, 9, 4, 9]]}, "Correction", "cannot tell them apart"),
        (ONE | {"Holes": [[2, 0]]}, "Correction_Split", "a whole number from 3"),
        (ONE | {"Holes": [[7.5, 0]]}, "Correction_Split", "a whole number from 3"),
        (ONE | {"Holes": [[8, None]]}, "Correction_Split", "Type the angle of hole 1"),
        (ONE, "Trim", "After the check run"),
        (CHECKED | {"Check": [[0.4, None]]}, "Trim", "Type the phase of point 1 in the check run"),
        (CHECKED | {"Fitted": [[None, None]]}, "Trim", "Type the mass of fitted weight 1"),
        (CHECKED | {"Fitted": [[10, 90, 2]]}, "Trim", "Type the angle of fitted weight 2"),
        (CHECKED | {"Fitted": [[10, 90, -10, 90]]}, "Trim", "come to nothing"),
        (CHECKED | {"Fitted": [[10, 0]], "Check": [[32**0.5, -45]]}, "Trim", "contradicts the trials"),
    ],
)
def test_a_bad_entry_gives_no_answer_and_says_what_to_mend(entries, withheld, words):
    shown = calculated(entries)
    assert words in shown.words
    assert not any(shown[withheld])
    assert all(shown["Correction"]) == (withheld != "Correction")
    assert len(shown.errors) == ("error" in words)  # the entry itself


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entries", "raised"),
    [
        (ONE | {"Readings": [[10, 0, 13, 0]]}, set()),
        (ONE | {"Readings": [[10, 0, 12.9, 0]]}, {"weak-trial"}),
        (ONE | {"Readings": [[10, 350, 10, 20]]}, set()),
        (ONE | {"Readings": [[10, 350, 10, 7]]}, {"weak-trial"}),
        (ONE | {"Readings": [[10, 0, 11, 0]]}, {"weak-trial", "large-correction"}),
        (TWO | {"Readings": [[100, 0, 105, 0, 200, 0], [1, 0, 2, 0, 1, 0]]}, {"weak-trial"}),
        (TWO | {"Readings": [[4, 0, 8, 0, 8, 0], [4, 0, 8, 0, 8, 5]]}, {"dependent-planes"}),
        (CHECKED | {"Check": [[5, 180]]}, {"worse-than-initial"}),
    ],
)
def test_the_warnings_are_those_of_a_solve(entries, raised, tmp_path):
    words = {
        "weak-trial": "too weak",
        "large-correction": "times the weight tried",
        "dependent-planes": "nearly the same effect",
        "worse-than-initial": "worse than the initial",
    }
    shown = calculated(entries)
    assert {code for code, said in words.items() if said in shown.words} == raised
    assert {warning.code for warning in solved(filled(entries), tmp_path).warnings} & words.keys() == raised
    assert all(shown["Correction"])


@pytest.mark.slow
def test_a_check_run_far_from_its_prediction_is_doubted():
    assert "The trim is over 5 times" in calculated(CHECKED | {"Check": [[7, 10]]}).words
    assert "far from its prediction" in calculated(CHECKED | {"Check": [[3, 90]]}).words
    assert "Before you trim" not in calculated(CHECKED).words
