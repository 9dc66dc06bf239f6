import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from rotorbal.balance.estimate.runlog import run_log
from rotorbal.balance.job import Weight
from rotorbal.errors import InputError
from rotorbal.sheets.grid import Area
from rotorbal.sheets.writing.edit import Preview
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import Cell
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.job.add_run import blank_run, fitted_run
from rotorbal.workbook.job.read.job import read_job_book
from tests.workbook.job.books import RUNS, MemoryBook, changed, save, transposed
from tests.workbook.job.read.test_job import APART, LAYOUTS

HOLES = [["Plane", "Holes"], ["D", 12]]


def put(book, sheet, cells):
    """Into cells that must be blank."""
    rows = book.sheets[sheet] = [list(row) for row in book.sheets.get(sheet, [])]
    for (row, column), value in cells.items():
        rows += [[] for _ in range(row - len(rows))]
        rows[row - 1] += [None] * (column - len(rows[row - 1]))
        assert rows[row - 1][column - 1] is None
        rows[row - 1][column - 1] = value


def solved(names=(), **sheets):
    book = MemoryBook(list(names), **{"Runs": RUNS, **sheets})
    outcome = solve_book(book)
    for page in outcome.pages:
        put(book, page.name, {spot: cell.value for spot, cell in page.cells.items()})
        book.names += [(name, area.reference(page.name)) for name, area in page.names.items()]
    return book, outcome.result


def entered(book):
    run = fitted_run(book)
    put(book, run.sheet, run.cells)
    return read_job_book(book).job


def predicted(job, before):
    """The vibration that the new run should read, from the rotor as it stood and the weights as they read back."""
    added = run_log(job).states[:, -1] - run_log(before.job).standing
    coefficients = np.array(
        [[before.influence[point.name][plane.name] for plane in job.planes] for point in job.points]
    )
    stood = run_log(before.job)
    now = stood.readings[:, 0] + coefficients @ stood.standing
    return now + coefficients @ added


def rounding(result):
    """The most vibration that three digits and whole degrees can leave: 1% of each plane's effect."""
    weights = result.correction
    return 0.01 * max(sum(abs(row[plane] * weights[plane]) for plane in row) for row in result.influence.values())


@pytest.mark.slow
@pytest.mark.parametrize("planes", [[], HOLES], ids=["any angle", "holes"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_in_every_layout_the_fitted_weights_read_back_and_balance_the_rotor(layout, planes):
    book, result = solved(Runs=LAYOUTS[layout], Planes=planes)
    job = entered(book)
    assert job.runs[:-1] == result.job.runs
    assert job.runs[-1].left_on
    assert len(job.runs[-1].weights) == 2 + bool(planes)
    assert np.abs(predicted(job, result)).max() < rounding(result)


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "phase first"])
def test_a_blank_run_takes_a_weight_in_its_first_cell(layout):
    book = MemoryBook(Runs=LAYOUTS[layout])
    run = blank_run(book)
    put(book, "Runs", {**run.cells, run.first: "5 g∠30"})
    last = read_job_book(book).job.runs[-1]
    assert (last.name, last.weights[0].plane, last.weights[0].mass) == (run.name, "D", 5)


@pytest.mark.slow
@pytest.mark.parametrize("entered_as", ["Added", "Total on rotor"])
@pytest.mark.parametrize("direction", ["Against rotation", "With rotation"])
@pytest.mark.parametrize(
    "settings",
    [
        [["Plane", "Radius", "Correction radius"], ["D", 100, 250]],
        [["Plane", "Correction"], ["N", "Remove"]],
        [
            ["Plane", "Holes", "Correction", "Radius", "Correction radius"],
            ["D", 7, "Remove", 3, 2],
            ["N", None, "Remove"],
        ],
        [["Plane", "Holes", "Weight sizes", "Max per hole", "Max holes"], ["N", 8, "2.5; 4", 3, 2]],
    ],
    ids=["radius", "removal", "drilling", "sizes"],
)
def test_the_run_does_what_results_predicted(settings, direction, entered_as):
    book, result = solved(Planes=settings, Job=[["Weight direction", direction], ["Weights entered as", entered_as]])
    promised = (result.fit or result).residual
    assert predicted(entered(book), result) == pytest.approx(list(promised.values()), abs=rounding(result))


def test_a_run_that_waits_for_its_readings_gets_no_second_run():
    runs = changed(RUNS, E1="Check", E2="yes", E4="8∠250", E5="5∠140")
    with pytest.raises(InputError, match="Check has its weights already"):
        fitted_run(solved(Runs=runs)[0])


def test_weights_at_another_radius_are_entered_at_the_planes(tmp_path):
    runs = [RUNS[0], ["Radius", None, 400, 400], *changed(RUNS, D4="10∠100")[2:]]
    sheets = {"Job": [["Weights entered as", "Total on rotor"]], "Planes": [["Plane", "Radius"], ["D", 200]]}
    book = FileBook(save(tmp_path / "job.xlsx", Runs=runs, **sheets))
    book.write(solve_book(book).pages)
    added = read_job_book(Preview(book, fitted_run(book))).job.runs[-1]
    assert added.weights[0] == Weight("D", 20, 100)


def test_the_table_keeps_its_own_way_of_writing():
    book, _ = solved(Runs=APART)
    assert [type(value) for _, value in sorted(fitted_run(book).cells.items())] == [str, str, str, *[float] * 4]
    book, _ = solved(Runs=LAYOUTS["decimal commas"])
    assert "." not in "".join(fitted_run(book).cells.values())


def test_what_is_entered_is_what_was_shown_and_not_a_new_solve(monkeypatch):
    book, result = solved(Planes=[["Plane", "Holes", "Weight sizes"], ["D", 12, "3; 5"], ["N", 9, 4]])
    monkeypatch.setattr("rotorbal.balance.solve.fit_holes", None)
    shown = [(plane, each.mass, each.angle) for plane, placed in result.fit.weights.items() for each in placed]
    assert [(w.plane, w.mass, w.angle) for w in entered(book).runs[-1].weights] == shown


@pytest.mark.parametrize("planes", [[], HOLES], ids=["any angle", "holes"])
def test_the_wording_of_the_pages_does_not_matter(planes, monkeypatch):
    plain = entered(solved(Planes=planes)[0])
    monkeypatch.setattr(PageBuilder, "row", lambda page, cells, row=PageBuilder.row: row(page, [Cell("reworded")]))
    monkeypatch.setattr(PageBuilder, "name", lambda *_: None)
    assert entered(solved(Planes=planes)[0]) == plain


def test_stale_edited_or_missing_results_are_refused():
    book, _ = solved()
    entered(book)
    with pytest.raises(InputError, match="stale"):
        fitted_run(book)
    book, _ = solved()
    put(book, "Results", {(200, 1): "mine"})
    with pytest.raises(InputError, match="edited"):
        fitted_run(book)
    with pytest.raises(InputError, match="no Results sheet"):
        fitted_run(MemoryBook(Runs=RUNS))


def test_a_table_that_cannot_say_left_on_gets_a_remark():
    book, _ = solved(Runs=[RUNS[0], *RUNS[2:]])
    assert "no Left on line" in fitted_run(book).remark


def test_a_plane_known_only_from_influence_needs_its_line():
    book, _ = solved(Runs=[["Run", "Initial"], ["Readings"], ["DX", "3@0"]], Influence=[["Point", "D"], ["DX", "1@0"]])
    with pytest.raises(InputError, match="no line for plane D"):
        fitted_run(book)


def test_a_row_grows_to_show_its_several_weights(tmp_path):
    path = shutil.copy(Path(__file__).parents[3] / "templates/examples/gas-turbine.xlsx", tmp_path)
    book = FileBook(path)
    book.write(solve_book(book).pages)
    book.enter(fitted_run(book))
    runs = openpyxl.load_workbook(io.BytesIO(book.data))["Runs"]
    for cell in (runs["C8"], runs["C9"]):
        assert cell.alignment.wrap_text
        assert runs.row_dimensions[cell.row].height == 15 * len(cell.value.split(";")) > 60


def test_a_new_job_offers_its_first_spare_run(tmp_path):
    (path := tmp_path / "job.xlsx").write_bytes(new.blank_job(2, 2))
    run = blank_run(FileBook(path))
    assert (run.name, run.cells, run.look) == ("Initial", {}, None)


def test_the_users_own_cells_are_passed_over_or_the_run_is_refused():
    run = blank_run(MemoryBook(Runs=changed(RUNS, E7="probe loose?", D1="Run 3")))
    assert run.cells == {(1, 6): "Run 4"}
    with pytest.raises(InputError, match="Runs!E1: there is no room"):
        blank_run(MemoryBook([("rb_Runs", "=Runs!A1:D8")], Runs=changed(RUNS, E7=42)))


@pytest.mark.parametrize(("rows", "area", "grown"), [(RUNS, "A1:D8", "A1:E8"), (transposed(RUNS), "A1:H4", "A1:H5")])
def test_a_named_table_grows_with_the_run(rows, area, grown):
    book, _ = solved([("rb_Runs", f"=Runs!{area}")], Runs=rows)
    assert blank_run(book).grown == fitted_run(book).grown == {"rb_runs": Area.parse(grown)}
    roomy = MemoryBook([("rb_Runs", "=Runs!A1:K11")], Runs=rows)
    assert blank_run(roomy) == replace(blank_run(book), grown={})
