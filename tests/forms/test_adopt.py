import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

from rotorbal.cli import main
from rotorbal.errors import FileError, InputError
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job.read.job import read_job_book
from tests.forms.sites import adopted, form, linked_form, parts, typed_runs
from tests.workbook.job import books


def test_the_form_keeps_its_parts_and_its_formats(tmp_path):
    path = form(tmp_path / "form.xlsx")
    before = parts(path.read_bytes())
    adopted(path)
    after = parts(path.read_bytes())
    changed = {name for name in before if after[name] != before[name]}
    assert changed == {"[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"}
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["Report", "Job", "Runs", "Points", "Planes", "Influence"]
    assert (book["Report"]["A1"].font.size, book["Runs"]["B11"].fill.fgColor.rgb) == (20, "00FFFBE6")
    assert not any(sheet.sheet_view.tabSelected for sheet in book.worksheets[1:])


def test_the_command_takes_the_names_of_planes_and_points(tmp_path):
    path = form(tmp_path / "form.xlsx")
    assert main(["adopt", str(path), "--planes", "Fan", "--points", "DE,NDE"]) == 0
    assert [cell.value for cell in openpyxl.load_workbook(path)["Runs"]["A"][7:]] == ["Fan", "Readings", "DE", "NDE"]


def test_every_input_cell_takes_a_link(tmp_path):
    adopted(path := form(tmp_path / "form.xlsx"))
    sheets = openpyxl.load_workbook(path).worksheets[1:]
    assert "@" not in {cell.number_format for sheet in sheets for row in sheet.iter_rows() for cell in row}
    assert {rule.showErrorMessage for sheet in sheets for rule in sheet.data_validations.dataValidation} == {False}


@pytest.mark.slow
@pytest.mark.parametrize("sheet_name", ["Report", "runs", "Planes (old)"])
def test_a_linked_form_is_the_job_as_typed(tmp_path, sheet_name):
    job = read_job_book(FileBook(linked_form(tmp_path / "form.xlsx", sheet_name=sheet_name))).job
    assert (job.runs, job.machine, job.warnings) == (typed_runs(), "ID fan 2A", ())


def test_a_form_may_have_sheets_named_as_all_of_ours(tmp_path):
    own = {name: [["Order no", 4417]] for name in ("Job", "Runs", "Points", "Planes", "Influence")}
    adopted(path := books.save(tmp_path / "form.xlsx", **own), 1, 1)
    books.edit(path, "Runs (rotorbal)", B10="7/160", D8="50/180", D10=4.2, E10=100)
    books.edit(path, "Job (rotorbal)", B5="Fan")
    job = read_job_book(FileBook(path)).job
    assert (job.machine, len(job.runs), job.warnings) == ("Fan", 2, ())


def test_an_empty_cell_of_the_form_is_named(tmp_path):
    books.edit(path := linked_form(tmp_path / "form.xlsx"), "Report", I8=None)
    with pytest.raises(InputError, match=r"the phase is missing. Type it in Report!I8"):
        read_job_book(FileBook(path))


def test_a_name_that_pointed_at_the_form_is_moved_and_that_is_said(tmp_path):
    book = openpyxl.load_workbook(path := form(tmp_path / "form.xlsx"))
    book.defined_names["rb_Runs"] = DefinedName("rb_Runs", attr_text="Report!$A$3:$I$11")
    book.save(path)
    assert "rb_Runs pointed at Report!$A$3:$I$11" in adopted(path).summary
    assert [formula[:6] for _, formula in FileBook(path).defined_names()] == ["'Runs'"]


def test_what_cannot_be_adopted_is_left_alone(tmp_path):
    adopted(twice := form(tmp_path / "twice.xlsx"))
    new.save_new(rotor := tmp_path / "rotor.xlsx", new.blank_rotor())
    book = books.workbook(Runs=[["Order", "Due"], [1, 2]])
    book["Runs"].add_table(Table(displayName="rb_Runs", ref="A1:B2"))
    book.save(table := tmp_path / "table.xlsx")
    for path, said in ((twice, "input sheets already"), (rotor, "rotor model"), (table, "Excel table called rb_Runs")):
        before = path.read_bytes()
        with pytest.raises((InputError, FileError), match=said):
            adopted(path)
        assert path.read_bytes() == before
