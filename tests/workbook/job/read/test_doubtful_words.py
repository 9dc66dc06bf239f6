"""Words and marks that may mean more than we can tell."""

import pytest

from rotorbal import InputError
from tests.workbook.job.books import RUNS, changed, read

TYPED = [["Phase direction", "Against rotation"], ["Weight direction", "With rotation"]]


def warnings(**sheets):
    return [notice.message for notice in read(**sheets).warnings]


@pytest.mark.parametrize("row", [["Location", "boiler house"], ["Leverantör", "Nordic Fans"], ["Typ", "radial 4b"]])
def test_particulars_names_and_codes_stay_quiet(row):
    assert warnings(Job=[row]) == []


def test_a_direction_in_the_notes_is_named_unless_the_job_has_it():
    note = ["Notes", "weight angles are counted with rotation"]
    assert [message[:6] for message in warnings(Job=[note])] == ["Job!B1"]
    assert warnings(Job=[*TYPED, note]) == []


def test_a_cross_is_yes_only_where_there_is_no_other_yes():
    assert [run.left_on for run in read(Runs=changed(RUNS, C2="x", D2=None)).runs] == [False, True, False]
    with pytest.raises(InputError, match="Runs!D2: this cross"):
        read(Runs=changed(RUNS, C2="✓", D2="x"))


@pytest.mark.parametrize("mark", ["x", "✓"])
def test_blanks_among_marks_for_use_are_named(mark):
    assert [message[:7] for message in warnings(Runs=[RUNS[0], ["Use", mark, mark], *RUNS[1:]])] == ["Runs!B2"]
    assert warnings(Runs=[RUNS[0], ["Use", mark, mark, mark], *RUNS[1:]]) == []
