"""The formulas of Try weights, calculated by LibreOffice."""

import cmath
import datetime as dt
import math
import shutil

import numpy as np
import pytest

from rotorbal import solve, write_results
from rotorbal.balance.job import Job, Plane, Point, Run
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import result_pages
from tests import needs
from tests.excel.recalculate import recalculated
from tests.workbook.job.books import edit

TRY = "Try weights"


def row_of(book, name):
    return next(row for (row, column), value in book.grid(TRY).cells.items() if column == 1 and value == name)


@pytest.mark.slow
@needs.libreoffice
def test_predictions_agree_with_the_machine_on_random_jobs(tmp_path):
    expected, files, directions = {}, {}, ("against rotation", "with rotation")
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
        expected[seed], files[seed] = after, path.read_bytes()
    faulty = {
        "Type two numbers": [{f"D{a}": None}, {f"C{a}": "3 g"}, {f"C{a}": "=1/0"}],
        "Type a mass of 0 or more": [{f"C{a}": -1}],
        "Type the angle in degrees": [{f"D{a}": each} for each in (dt.time(4, 30), dt.date(2025, 5, 4), 2450)],
        "Check the mass": [{f"C{a}": dt.date(2025, 5, 4)}],
        "Undo your change to Action": [{f"B{a}": "remove"}],
    }
    for note, edits in faulty.items():
        for n, cells in enumerate(edits):
            edit(copy := shutil.copy(path, tmp_path / "copy.xlsx"), TRY, **cells)
            files[note, n] = copy.read_bytes()
    books = {name: FileBook(path).grid(TRY).cells for name, path in recalculated(files, tmp_path).items()}
    (page,) = [page for page in result_pages(result, job) if page.name == TRY]
    drawn = {each.name: each.x for each in page.charts[0].chart.series}

    def marks(cells, name):
        return [cells[row, drawn[name].left] for row in range(drawn[name].top, drawn[name].bottom + 1)]

    for name, after in expected.items():
        shown = [[books[name].get((first + n, column)) for column in (3, 4, 6)] for n in range(4)]
        assert [cmath.rect(size, math.radians(angle)) for size, angle, _ in shown] == pytest.approx(list(after))
        assert [note for *_, note in shown] == ["OVER LIMIT" if abs(each) > 5 else None for each in after]
        assert marks(books[name], "Predicted") == pytest.approx(np.abs(after))
        assert marks(books[name], "Limit") == [5] * 4
    for name in files.keys() - expected.keys():
        assert [books[name].get((first + n, column)) for n in range(4) for column in (3, 4, 6)] == [None] * 12
        assert books[name][a, 5] == name[0]
        assert max(marks(books[name], "Predicted")) < 0


def test_no_formula_is_too_long_for_excel_on_a_mac():
    random = np.random.default_rng(0)
    planes = [f"Plane {n}" for n in range(30)]
    points = [f"P{n}" for n in range(60)]
    job = Job(
        planes=[Plane(name, correction="remove") for name in planes],
        points=[Point(name, limit=50) for name in points],
        runs=[Run("Initial", {name: complex(*random.normal(size=2)) for name in points})],
        influence={name: {plane: complex(*random.normal(size=2)) for plane in planes} for name in points},
        objective="least squares",
    )
    page = next(page for page in result_pages(solve(job), job) if page.name == TRY)
    assert 100 < max(len(cell.formula or "") for cell in page.cells.values()) < 254
