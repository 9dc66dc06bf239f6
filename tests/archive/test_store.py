import shutil
from pathlib import Path

import openpyxl
import pytest

from rotorbal import Vector, read_job, solve, write_results
from rotorbal.archive.store import archive_workbook
from rotorbal.archive.verify import Status, verify_paths
from rotorbal.balance import solve as solving
from rotorbal.balance.optimise.optimum import Optimum
from tests.needs import libreoffice
from tests.workbook.job.books import edit, save
from tools.render import convert

DETAILS = [["Site", "North Works"], ["Machine", "風機 2"], ["Job number", "J/17"], ["Date", "2025-03-31"]]


@pytest.fixture
def archived(tmp_path):
    source = save(tmp_path / "job.xlsx", Job=DETAILS, Planes=[["Plane", "Holes", "Weight sizes"], ["D", 12, "2; 5"]])
    return archive_workbook(source, tmp_path / "archive")


def verdict(path):
    (found,) = verify_paths([path])
    return found.status, found.reason


@pytest.mark.slow
def test_a_solved_copy_is_stored_under_a_new_name_each_time(archived, tmp_path):
    source, first = (tmp_path / "job.xlsx").read_bytes(), archived.read_bytes()
    again = archive_workbook(tmp_path / "job.xlsx", archived.parent)
    assert [archived.name, again.name] == [f"North-Works_風機-2_J-17_2025-03-31{end}.xlsx" for end in ("", "_2")]
    assert ((tmp_path / "job.xlsx").read_bytes(), archived.read_bytes()) == (source, first)
    assert [found.status for found in verify_paths([archived.parent])] == [Status.INTACT] * 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["../../up", "/etc/x", "C:\\x\\..", "..", "a\nb:*?", "é" * 400, "CON"])
def test_no_name_leads_outside_the_folder(tmp_path, name):
    source = save(tmp_path / "job.xlsx", Job=[[label, name] for label, _ in DETAILS])
    stored = archive_workbook(source, tmp_path / "archive")
    assert list((tmp_path / "archive").iterdir()) == [stored]
    assert not set(stored.stem) & set('./\\:*?"<>|\n')


@pytest.mark.slow
def test_results_that_still_hold_are_stored_as_they_are_and_stale_ones_are_not(tmp_path):
    write_results(solve(read_job(source := save(tmp_path / "job.xlsx"))), source)
    assert archive_workbook(source, tmp_path / "a").read_bytes() == source.read_bytes()
    edit(source, "Runs", B7="12∠170")
    assert verdict(archive_workbook(source, tmp_path / "a"))[0] is Status.INTACT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sheet", "cells", "status", "words"),
    [
        ("Runs", {"B7": "11.820 @ 175°", "H20": "a remark"}, Status.INTACT, "as solved"),
        ("Runs", {"B7": "11.83∠175"}, Status.CHANGED, "inputs have changed"),
        ("Job", {"B1": "South Works"}, Status.CHANGED, "inputs have changed"),
        ("Results", {"A4": "Add 1 kg"}, Status.CHANGED, "Results has been edited"),
        ("Fitting", {"B9": 99}, Status.CHANGED, "Fitting has been edited"),
        ("Coefficients", {"B8": "1∠0"}, Status.CHANGED, "Coefficients has been edited"),
        ("Runs", {"B7": "11.82∠"}, Status.UNREADABLE, "Runs!B7"),
    ],
)
def test_verify_judges_by_values(archived, sheet, cells, status, words):
    book = openpyxl.load_workbook(archived)
    for address, value in cells.items():
        merged = next((area for area in book[sheet].merged_cells.ranges if address in area), None)
        book[sheet][merged.coord.split(":")[0] if merged else address] = value
    book.save(archived)
    found, reason = verdict(archived)
    assert (found, words in reason) == (status, True)


@pytest.mark.slow
@pytest.mark.parametrize("sheet", ["Results", "Fitting"])
def test_a_removed_sheet_is_a_change(archived, sheet):
    book = openpyxl.load_workbook(archived)
    del book[sheet]
    book.save(archived)
    assert verdict(archived)[0] is Status.CHANGED


def test_an_answer_that_solving_again_does_not_give_is_a_change(tmp_path, monkeypatch):
    stored, optimise = archive_workbook(save(tmp_path / "job.xlsx"), tmp_path / "a"), solving.optimise
    monkeypatch.setattr(solving, "optimise", lambda *a: Optimum(optimise(*a).correction * Vector.polar(1, 2)))
    assert "other values for rb_Correction" in verdict(stored)[1]


MISREAD = Path(__file__).parents[1] / "stored" / "release-1.0"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "remark", "cell"),
    [
        ("dropped-lines", "it reads cells that were dropped", "B9"),
        ("misread-looks", "it reads cells that were dropped", "B8"),
        ("now-refused", "it refuses the inputs. Runs!", "B8"),
    ],
)
def test_an_archive_that_release_1_0_misread_is_intact_until_it_is_edited(name, remark, cell, tmp_path):
    path = Path(shutil.copy(MISREAD / f"{name}.xlsx", tmp_path))
    status, reason = verdict(path)
    assert (status, f"This version answers otherwise: {remark}" in reason) == (Status.INTACT, True)
    edit(path, "Runs", **{cell: "12@170" if name == "dropped-lines" else 12})
    assert verdict(path)[0] is not Status.INTACT


def test_archiving_what_release_1_0_misread_solves_it_again(tmp_path):
    assert verdict(archive_workbook(MISREAD / "dropped-lines.xlsx", tmp_path))[1].endswith("UTC.")


@pytest.mark.slow
@libreoffice
def test_saving_again_in_libreoffice_changes_nothing(archived, tmp_path):
    assert verdict(convert(archived, "xlsx", tmp_path / "saved"))[0] is Status.INTACT
