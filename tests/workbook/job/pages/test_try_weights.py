"""The formulas of Try weights and of the notice `out of date`, recalculated by LibreOffice."""

import cmath
import datetime as dt
import math
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from rotorbal import read_job, solve, write_results
from rotorbal.archive.verify import Status, verify_paths
from rotorbal.balance.job import Job, Plane, Point, Run
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job.actions import check_book, solve_book
from rotorbal.workbook.rotor.actions import design_book
from tests.workbook.job.books import edit, save

needs_office = pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
STALE, TRY = "out of date", "Try weights"


def recalculated(folder):
    """Every workbook in the folder. openpyxl has dropped their stored values, so LibreOffice must calculate."""
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--convert-to"]
    books = sorted(folder.glob("*.xlsx"))
    subprocess.run([*command, "xlsx", "--outdir", folder / "out", *books], check=True, capture_output=True)
    return {path.stem: FileBook(folder / "out" / path.name) for path in books}


def says_stale(book, sheet):
    return STALE in [value for (row, column), value in book.grid(sheet).cells.items() if row <= 3 and column < 10]


def row_of(book, name):
    return next(row for (row, column), value in book.grid(TRY).cells.items() if column == 1 and value == name)


def solved(path, action=solve_book):
    book = FileBook(path)
    book.write(action(book).pages)
    return path


@needs_office
def test_any_change_of_the_inputs_is_told_and_nothing_else(tmp_path):
    job = [["Machine", "=Form!A1"], ["Date", dt.datetime(2024, 5, 6)], ["Notes", "Two\nlines"], ["Site", "\xa0"]]
    base = solved(save(tmp_path / "base.xlsx", Job=job, Planes=[["Plane", "Holes"], ["D", 12]], Form=[["Fan"]]))
    changes = {
        "digit": ("Runs", {"B7": "11.83∠175"}),
        "swap": ("Runs", {"B7": "10.18∠20.6", "B8": "11.82∠175"}),
        "cleared": ("Runs", {"C2": None}),
        "run": ("Runs", {"E7": "1∠0"}),
        "zero": ("Planes", {"C2": 0}),
        "number": ("Planes", {"B2": 12.000001}),
        "error": ("Planes", {"B2": "=1/0"}),
        "date": ("Job", {"B2": dt.datetime(2024, 5, 7)}),
        "link": ("Form", {"A1": "Pump"}),
    }
    harmless = {"same": ("Form", {"C9": "a note"}), "tried": (TRY, {f"C{row_of(FileBook(base), 'D')}": 3})}
    for name, (sheet, cells) in (changes | harmless).items():
        edit(shutil.copy(base, tmp_path / f"{name}.xlsx"), sheet, **cells)
    book = openpyxl.load_workbook(base)
    book.remove(book["Planes"])
    book.save(tmp_path / "deleted.xlsx")
    (rotor := tmp_path / "rotor.xlsx").write_bytes(new.example("disc-design"))
    edit(solved(rotor, design_book), "Shaft")
    edit(shutil.copy(rotor, tmp_path / "rotor changed.xlsx"), "Shaft", B40=1)
    books = recalculated(tmp_path)
    assert [says_stale(books.pop(name), "Results") for name in ("rotor", "rotor changed")] == [False, True]
    for name, book in books.items():
        told = [says_stale(book, sheet) for sheet in ("Results", "Fitting", TRY)]
        assert told == [name in changes or name == "deleted"] * 3, name
    assert "is up to date" in check_book(books["tried"])
    assert [verdict.status for verdict in verify_paths([books["tried"].path, books["digit"].path])] == [0, 1]


def test_an_edit_of_results_still_counts(tmp_path):
    path = solved(save(tmp_path / "job.xlsx"))
    edit(path, TRY, C8="heavy")
    assert verify_paths([path])[0].status is Status.INTACT
    edit(path, "Results", A1="Other results")
    assert verify_paths([path])[0].status is Status.CHANGED


def test_the_result_of_another_job_does_not_claim_to_be_current(tmp_path):
    job = read_job(path := save(tmp_path / "job.xlsx"))
    write_results(solve(replace(job, weight_budget=1)), path)
    assert says_stale(FileBook(path), "Results")
    write_results(solve(job), path)
    assert not says_stale(FileBook(path), "Results")


@needs_office
def test_predictions_agree_with_the_machine_on_random_jobs(tmp_path):
    expected, directions = {}, ("against rotation", "with rotation")
    for seed in range(4):
        random = np.random.default_rng(seed)
        effect = random.normal(size=(4, 3, 2)) @ [1, 1j]
        job = Job(
            planes=[Plane("A", radius=100, correction_radius=150), Plane("B", correction="remove", holes=12)],
            points=[Point(f"P{n}", limit=5) for n in range(4)],
            runs=[Run("Initial", {f"P{n}": effect[n, 2] for n in range(4)})],
            influence={f"P{n}": {"A": effect[n, 0], "B": effect[n, 1]} for n in range(4)},
            phase_direction=directions[seed & 1],
            weight_direction=directions[seed >> 1 & 1],
        )
        write_results(result := solve(job), path := tmp_path / f"{seed}.xlsx")
        book, cells = FileBook(path), {}
        a, b, first = (row_of(book, name) for name in ("A", "B", "P0"))
        after = [result.fit.residual[f"P{n}"] for n in range(4)]
        assert [book.grid(TRY).cells[first + n, 3] for n in range(4)] == pytest.approx(np.abs(after))
        if seed > 0:
            masses, angles = random.uniform(0, 4, 2), random.uniform(-90, 400, 2)
            cells = {f"C{a}": masses[0], f"D{a}": angles[0], f"C{b}": masses[1], f"D{b}": angles[1]}
            turn = 1 if job.phase_direction == job.weight_direction else -1
            after = effect @ [*(masses * np.exp(1j * turn * np.radians(angles)) * [1.5, -1]), 1]
        edit(path, TRY, **cells)
        expected[str(seed)] = after
    faulty = {"half": {f"D{a}": None}, "text": {f"C{a}": "3 g"}, "negative": {f"C{b}": -1}}
    for name, cells in faulty.items():
        edit(shutil.copy(path, tmp_path / f"{name}.xlsx"), TRY, **cells)
    books = recalculated(tmp_path)
    for name, after in expected.items():
        shown = [[books[name].grid(TRY).cells.get((first + n, column)) for column in (3, 4, 6)] for n in range(4)]
        assert [cmath.rect(size, math.radians(angle)) for size, angle, _ in shown] == pytest.approx(list(after))
        assert [note for *_, note in shown] == ["OVER LIMIT" if abs(each) > 5 else None for each in after]
        assert not says_stale(books[name], "Results")
    for name in faulty:
        cells = books[name].grid(TRY).cells
        assert [cells.get((first + n, column)) for n in range(4) for column in (3, 4, 6)] == [None] * 12
        assert any(str(cells.get((row, 5))).startswith("Type two numbers") for row in (a, b))
