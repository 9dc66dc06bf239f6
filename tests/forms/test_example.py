import openpyxl
import pytest

from rotorbal.cli import main
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_book
from tests import needs
from tests.workbook.job import books
from tools.render import convert


@pytest.mark.slow
@needs.libreoffice
def test_the_form_shows_its_answer_and_is_still_quiet_when_it_does(tmp_path):
    path = tmp_path / "fan.xlsx"
    assert main(["new", str(path), "--example", "site-form"]) == 0
    solved = solve_book(book := FileBook(path))
    book.write(solved.pages)
    saved = convert(path, "xlsx", tmp_path / "saved")
    report = openpyxl.load_workbook(saved, data_only=True)["Report"]
    rows = [row[:5] for row in report.iter_rows(min_row=28, values_only=True)]
    expected = [row[1] for row in rows if str(row[0]).startswith("Expected")]
    assert expected == pytest.approx([amplitude for amplitude, _ in solved.json["fit"]["residual"].values()])
    assert [row[0] for row in rows[:3] if row[0]] == books.named(path, "rb_Instruction")
    order = [(plane, hole, angle, mass) for plane, _, hole, angle, mass in rows[4:12] if plane]
    weights = solved.json["fit"]["weights"]
    assert sorted(order) == sorted(
        (plane, w["hole"], w["angle"], w["mass"]) for plane in weights for w in weights[plane]
    )
    again = solve_book(FileBook(saved)).result.job
    assert (again.runs, again.warnings) == (solved.result.job.runs, ())
