"""The reader's shortcuts for large jobs give what its general paths give."""

import random

import pytest

from rotorbal import InputError
from rotorbal.inputs.reader import Reader
from rotorbal.workbook.job.read import template_layout
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.job.read.template_slots import value_slot
from tests.workbook.job.books import RUNS, MemoryBook, changed, transposed

CHOICES = {
    "A6": ["Readings (mil)", "Readings (lead)", "Readings (mil, lead)"],
    "A7": ["DX (mil)", "DX lead"],
    "B1": ["Initial (mil)"],
    "B6": ["mil", "Amp", "Phase lead"],
    "B7": ["11.82@175", "0∠0", "5∠7", "5∠7.5", "5∠360", "5∠361", "5∠4:30", "1,5∠20", "1.234∠20", "Amp", "n/a", 5, None],
    "C8": ["16.76@17.9", "16∠12", "1,234∠5", "2 mil∠5", "16∠17 lead"],
    "E1": ["Unit", "Phase"],
    "E7": ["mil", 40],
}


def outcome(rows):
    try:
        job, _, ledger = read_job_book(MemoryBook(Runs=rows))
    except InputError as error:
        return str(error)
    return job, job.warnings, ledger.taken, ledger.typed_numbers


def general_slots(reader, table, points, run):
    slots = {point.name: value_slot(reader, table, table.readings, point, run) for point in points}
    return {name: slot for name, slot in slots.items() if slot}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_job_is_the_same_without_the_shortcuts(seed, monkeypatch):
    chance = random.Random(seed)
    tables = []
    for _ in range(50):
        cells = chance.sample(sorted(CHOICES), chance.randint(1, 3))
        rows = changed(RUNS, **{cell: chance.choice(CHOICES[cell]) for cell in cells})
        tables.append(chance.choice([rows, transposed(rows)]))
    fast = [outcome(rows) for rows in tables]
    monkeypatch.setattr(Reader, "read_simple", lambda reader, slot: None)
    monkeypatch.setattr(template_layout, "reading_slots", general_slots)
    assert [outcome(rows) for rows in tables] == fast
    assert sum(not isinstance(each, str) for each in fast) > 20
