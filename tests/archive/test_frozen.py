"""The frozen reader gives the fingerprints that releases 1.0 and 1.1 wrote, and nothing can change it."""

import hashlib
import shutil
from pathlib import Path

import pytest

from rotorbal.archive.frozen.fingerprint import read_as_released
from rotorbal.archive.verify import Status, verify_paths
from rotorbal.sheets.writing.seal import read_seal
from rotorbal.sheets.xlsx.book import FileBook
from tests.test_imports import PACKAGE, imported
from tests.workbook.job.books import RUNS, MemoryBook, edit

FILES = sorted((PACKAGE / "archive" / "frozen").glob("*.py"))
STORED = Path(__file__).parents[1] / "stored"


def test_the_folder_never_changes():
    """If this fails, undo the change: archives that users hold depend on every line."""
    text = "".join(path.name + path.read_text(encoding="utf-8") for path in FILES)
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "7574c23c51e30fb8"


def test_it_imports_nothing_that_could_change_a_reading():
    allowed = {"rotorbal.errors", "rotorbal.sheets.book", "rotorbal.sheets.grid"}
    for path in FILES:
        modules = {name.rpartition(".")[0] for name in imported(path) if name.startswith("rotorbal")}
        living = {module for module in modules if not module.startswith("rotorbal.archive.frozen")}
        if path.name == "shown_weights.py":  # which gives weights to the living job
            living.discard("rotorbal.balance.job")
        assert living <= allowed, path.name


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(STORED.glob("release-1.[01]/*.xlsx")), ids=lambda path: path.stem)
def test_it_gives_the_fingerprint_that_the_release_wrote(path):
    book = FileBook(path)
    seal = read_seal(book, "Results")
    reading = read_as_released(book, seal.version)
    assert reading.fingerprint == seal.inputs
    assert set(reading.pages) <= set(book.sheet_names())


def test_what_came_with_1_1_is_passed_over_as_1_0():
    plain = MemoryBook(Runs=RUNS, Planes=[["Plane", "Holes"], ["D", 8]])
    planes = [["Plane", "Holes", "On rotor", "Old weights", "Density"], ["D", 8, "5@0", "Change", 7850]]
    newer = MemoryBook(Runs=RUNS, Planes=planes, Job=[["Weight budget", 5]])
    assert read_as_released(newer, "1.0.0") == read_as_released(plain, "1.0.0") != read_as_released(newer, "1.1.0")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["release-1.0/weights-in-holes", "release-1.1/trim-from-the-box"])
def test_an_unreadable_entry_is_not_taken_for_the_blank_that_was_there(name, tmp_path):
    path = Path(shutil.copy(STORED / f"{name}.xlsx", tmp_path))
    (label,) = [spot for spot, value in FileBook(path).grid("Job").cells.items() if value == "Balance grade"]
    assert (label[0], 2) not in FileBook(path).grid("Job").cells
    edit(path, "Job", **{f"B{label[0]}": "smooth"})
    assert verify_paths([path])[0].status is Status.UNREADABLE
