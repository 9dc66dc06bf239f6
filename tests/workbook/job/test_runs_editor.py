import random

import pytest

from rotorbal.inputs.declarations import TypedCell, typed_vectors_in
from rotorbal.notation.phasor import DecimalMark, format_number
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.job.runs_editor import RunsEditor, Typist, VectorCells, VectorText
from tests.workbook.job.books import RUNS, MemoryBook

TOGETHER = VectorCells((1, 1), None)
APART = VectorCells((1, 1), (1, 2))


@pytest.mark.parametrize("cells", [TOGETHER, APART], ids=["together", "apart"])
@pytest.mark.parametrize(
    ("uses_comma", "mark"),
    # A sheet with commas loses its mark if the user clears its other cells.
    [(False, DecimalMark.POINT), (False, DecimalMark.UNKNOWN), (True, DecimalMark.COMMA), (True, DecimalMark.UNKNOWN)],
)
def test_what_is_typed_reads_back(cells, uses_comma, mark):
    rng = random.Random(22)
    for _ in range(100):
        unit = rng.choice(["", "g"])
        meant = [
            (round(rng.uniform(1, 1200), rng.randrange(5)), round(rng.uniform(0, 360), rng.randrange(5)), unit)
            for _ in range(rng.choice([1, 1, 3]))
        ]
        texts = [VectorText(format_number(mass, 8), format_number(angle, 8), unit) for mass, angle, _ in meant]
        values = Typist(uses_comma).vectors(cells, texts)
        found = typed_vectors_in(TypedCell(values[cells.amplitude], mark=mark, phase=values.get(cells.phase)))
        assert [(vector.amplitude, vector.angle, vector.unit) for vector in found] == meant


def test_only_bare_numbers_that_stand_apart_are_stored_as_numbers():
    bare = VectorText("1.5", "30")
    at_radius = bare._replace(note=" (radius 4 in)")
    assert Typist(True).vectors(APART, [bare]) == {(1, 1): 1.5, (1, 2): 30.0}
    assert Typist(True).vectors(APART, [at_radius]) == {(1, 1): "1,5 (radius 4 in)", (1, 2): "30"}
    assert Typist(False).vectors(TOGETHER, [bare, at_radius]) == {(1, 1): "1.5∠30; 1.5∠30 (radius 4 in)"}


@pytest.mark.parametrize(("empty_rows", "inserted"), [(1, [9]), (2, [])])
def test_an_empty_row_stays_between_a_new_point_and_what_follows(empty_rows, inserted):
    book = MemoryBook(Runs=[*RUNS, *[[]] * empty_rows, ["Measured by the day shift."]])
    table = read_job_book(book).runs.table
    edits = RunsEditor(book, table).add_lines(table.readings, ["NY"], spare_rows=[])
    assert [row for edit in edits for row in edit.inserted] == inserted
    assert edits[-1].cells == {(9, 1): "NY"}
