import openpyxl
import pytest

from rotorbal.cli import main
from rotorbal.cli.forms import open_book
from rotorbal.errors import InputError
from rotorbal.workbook.job.read.job import read_job_book
from tests import needs
from tests.forms.sites import form, linked_form, parts, typed_runs
from tests.workbook.job import books
from tools.render import convert

OLDER = [[7.3, 158, 5.1, 244], [4.4, 101, 5.6, 223], [6.3, 172, 2.9, 304]]


@pytest.fixture
def like(tmp_path):
    return linked_form(tmp_path / "form.xlsx")


@pytest.fixture
def filled(tmp_path):
    (tmp_path / "old").mkdir()
    return form(tmp_path / "old" / "2019.xlsx", OLDER, "ID fan 2B")


def test_a_filled_copy_is_its_own_job_and_reading_does_not_change_it(like, filled):
    before = filled.read_bytes()
    job = read_job_book(open_book(filled, None, like)).job
    assert (job.runs, job.machine, job.vibration_unit, job.warnings) == (typed_runs(OLDER), "ID fan 2B", "mil pp", ())
    assert filled.read_bytes() == before


@pytest.mark.slow
@needs.libreoffice
def test_no_value_that_a_spreadsheet_stored_in_the_form_reaches_the_copy(like, filled, tmp_path):
    book = open_book(filled, None, convert(like, "xlsx", tmp_path / "saved"))
    assert read_job_book(book).job.runs == typed_runs(OLDER)
    book.write([])
    assert openpyxl.load_workbook(filled, data_only=True)["Runs"]["B11"].value is None
    assert (
        openpyxl.load_workbook(convert(filled, "xlsx", tmp_path / "saved"), data_only=True)["Runs"]["B11"].value == 7.3
    )


@pytest.mark.slow
def test_what_is_solved_or_archived_needs_the_form_no_more(like, filled, tmp_path, capsys):
    before = filled.read_bytes()
    assert main(["archive", str(filled), "--to", str(tmp_path / "archive"), "--like", str(like)]) == 0
    assert filled.read_bytes() == before
    assert main(["solve", str(filled), "--like", str(like)]) == 0
    assert parts(filled.read_bytes())["xl/worksheets/sheet1.xml"] == parts(before)["xl/worksheets/sheet1.xml"]
    like.unlink()
    for folder in ("archive", "old"):
        assert main(["verify", str(tmp_path / folder)]) == 0
        assert main(["history", str(tmp_path / folder), "--machine", "ID fan 2B"]) == 0
        assert "ID fan 2B: 1 job" in capsys.readouterr().out


@pytest.mark.slow
def test_history_takes_old_forms_beside_whole_jobs(like, filled, capsys):
    linked_form(filled.with_name("2024.xlsx"), machine="ID fan 2B")
    form(filled.with_name("other.xlsx"), sheet_name="Invoice")
    assert main(["history", str(filled.parent), "--machine", "ID fan 2B", "--like", str(like)]) == 0
    said = capsys.readouterr()
    assert "ID fan 2B: 2 jobs" in said.out
    assert 'other.xlsx is not like form.xlsx: it has no sheet "Report"' in said.err


@pytest.mark.slow
def test_input_sheets_of_its_own_are_kept_and_that_is_said(like, filled, capsys):
    open_book(filled, None, like).write([])
    open_book(filled, None, like)
    assert capsys.readouterr().err == ""
    books.edit(like, "Runs", D6="yes")
    assert read_job_book(open_book(filled, None, like)).job.runs == typed_runs(OLDER)
    assert "those of form.xlsx were not used" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("change", ["row", "column", "swap"])
def test_another_edition_of_the_form_is_refused(like, filled, change):
    book = openpyxl.load_workbook(filled)
    sheet = book["Report"]
    if change == "swap":
        sheet["A8"], sheet["F8"] = "Outboard", "Inboard"
    else:
        sheet.insert_rows(9) if change == "row" else sheet.insert_cols(7)
    book.save(filled)
    with pytest.raises(InputError, match=r"2019.xlsx is not like form.xlsx: Report![A-Z]\d+ holds"):
        open_book(filled, None, like)


@pytest.mark.slow
@pytest.mark.parametrize(("ours", "its"), [("mils @", "µm @"), ("Phase lag", "Phase lead"), ("g @", "oz @")])
def test_a_copy_in_another_unit_or_direction_is_refused(like, filled, ours, its):
    books.edit(like, "Report", C5=ours)
    books.edit(filled, "Report", C5=its)
    with pytest.raises(InputError, match=f'Report!C5 holds "{its}", where the form has "{ours}"'):
        open_book(filled, None, like)


def test_an_entry_that_is_not_linked_may_differ(like, filled):
    books.edit(like, "Report", G3="by the day shift", G2="CW", H2="2 t")
    books.edit(filled, "Report", G3="by the night shift", G2="CCW", H2="900 kg")
    assert read_job_book(open_book(filled, None, like)).job.runs == typed_runs(OLDER)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "said"), [("=Report!B5*1", "Runs!B11: only Excel"), (7, "Runs!B11: this reading is typed")]
)
def test_a_form_that_would_pass_on_its_own_readings_is_refused(like, filled, typed, said):
    books.edit(like, "Runs", B11=typed)
    with pytest.raises(InputError, match=said):
        open_book(filled, None, like)


def test_a_form_must_be_adopted_first(filled):
    with pytest.raises(InputError, match="Add them with rotorbal adopt"):
        open_book(filled, None, filled)
