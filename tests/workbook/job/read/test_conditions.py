"""What is measured beside the readings: overall levels, the load, and a slow roll that changes."""

from dataclasses import replace

import pytest

from rotorbal import InputError, Vector, read_job
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.job.template import job_workbook
from tests.workbook.job.books import RUNS, MemoryBook, changed, read, transposed

_ = None
OVERALL = [["Overall"], ["DX", 14, "25,5"], ["NX (mil)", _, _, 0.5]]
LEVELS = [{"DX": 14}, {"DX": 25.5}, {"NX": pytest.approx(12.7)}]
SLOW_ROLLS = [
    ["Run", "Slow roll", "Initial", "Slow roll 2", "Trial", "Check"],
    ["Weights"],
    ["P", _, _, _, "10/0", "5/90"],
    ["Readings"],
    ["A", "4/279", "10/310", "1/292", "6/350", "3/20"],
    ["B", "2/100", "8/30", _, "5/50", "2/70"],
]


@pytest.mark.parametrize("rows", [[*RUNS, *OVERALL], [*RUNS, [], *OVERALL], transposed([*RUNS, *OVERALL])])
def test_overall_levels_are_read_by_point_and_run(rows):
    job, _, ledger = read_job_book(MemoryBook(Runs=rows))
    assert [run.overall for run in job.runs] == LEVELS
    assert ([replace(run, overall={}) for run in job.runs], job.warnings) == (list(read().runs), ())
    assert ledger.not_used == []


@pytest.mark.parametrize(
    ("row", "place"),
    [
        (["Probe 3", 14, 25], "A10"),
        (["Probe 3", "14/20", "25/30"], "A10"),
        (["DX", "14/20"], "B10"),
        (["All in oz"], "A10"),
    ],
)
def test_what_is_lost_under_overall_is_named(row, place):
    assert [warning.message.split(":")[0] for warning in read(Runs=[*RUNS, ["Overall"], row]).warnings] == [
        f"Runs!{place}"
    ]


def test_other_lines_may_follow_the_overall_levels():
    job = read(Runs=[*RUNS, *OVERALL, ["Bearing temp", 61, 63], ["Speed", 1480, 1485], ["Load (MW)", 300, "0 MW"]])
    assert [(run.speed, run.load) for run in job.runs] == [(1480, "300 MW"), (1485, "0 MW"), (None, "")]
    assert ([run.overall for run in job.runs], job.warnings) == (LEVELS, ())


@pytest.mark.parametrize("level", ["3 mm/s", -3])
def test_an_overall_level_that_cannot_be_one_is_refused(level):
    with pytest.raises(InputError, match="Runs!B10"):
        read(Runs=changed([*RUNS, *OVERALL], B10=level))


def test_each_slow_roll_holds_for_the_runs_after_it():
    log = [
        ["Run", "Plane P", "Probe A", "Probe B"],
        *([row[0], row[2], row[4], row[5]] for row in transposed(SLOW_ROLLS)[1:]),
    ]
    for rows, name in ((SLOW_ROLLS, "A"), (log, "Probe A")):
        job = read(Runs=rows)
        assert [point.runout for point in job.points] == [Vector.polar(4, 279), Vector.polar(2, 100)]
        assert [run.slow_roll for run in job.runs] == [{}, *[{name: Vector.polar(1, 292)}] * 2]


def test_they_survive_being_written_to_a_new_workbook(tmp_path):
    job = read(Runs=[*SLOW_ROLLS, ["Load", _, "80%"], ["Overall"], ["A", _, 12]])
    (tmp_path / "job.xlsx").write_bytes(job_workbook(job))
    again = read_job(tmp_path / "job.xlsx")
    assert [(run.name, run.load, run.overall) for run in again.runs] == [
        ("Initial", "80%", {"A": 12}),
        ("Trial", "", {}),
        ("Check", "", {}),
    ]
    assert [run.slow_roll.get("A") for run in again.runs] == pytest.approx([None, *[Vector.polar(1, 292)] * 2])
