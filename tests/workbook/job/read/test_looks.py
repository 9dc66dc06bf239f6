"""What the eye sees counts, in a file and in open Excel alike."""

import zipfile

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from rotorbal import InputError, Weight
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.sheets.xlsx.parts import Parts
from rotorbal.workbook.job.read.job import read_job_book
from tests.excel import simulator
from tests.workbook.job.books import RUNS, changed, read, transposed, workbook
from tests.workbook.job.read.test_job import APART

STRUCK = Font(strike=True)


@pytest.fixture(params=["file", "excel"])
def job_of(request, tmp_path):
    def job_of(made):
        made.save(path := tmp_path / f"job {len([*tmp_path.iterdir()])}.xlsx")
        if request.param == "file":
            return read_job_book(FileBook(path)).job
        app = request.getfixturevalue(request.param)
        return read_job_book(LiveBook(app.open(path) if request.param == "excel" else app.caller(path))).job

    return job_of


@pytest.mark.parametrize("job_of", ["file", "office"], indirect=True)  # the simulator keeps no fonts within a cell
def test_what_is_struck_through_is_left_out(job_of):
    made = workbook(Runs=changed(RUNS, C5="3@4", E1="Bad", E4="1@2", E7="9@9"), Job=[["Mass unit", "oz"]])
    for cell in ("C5", "E1", "E4", "E7"):
        made["Runs"][cell].font = STRUCK
    made["Job"]["B1"].font = STRUCK
    made["Runs"]["C4"] = CellRichText(TextBlock(InlineFont(strike=True), "30@90"), "\n10@100")
    made["Runs"]["D5"] = CellRichText("10@120", TextBlock(InlineFont(vertAlign="superscript"), "0"))
    job = job_of(made)
    assert (job, job.warnings) == (read(), ())


def test_a_struck_name_takes_its_run_out_of_use(job_of):
    made = workbook()
    made["Runs"]["D1"].font = STRUCK
    assert [run.use for run in job_of(made).runs] == [True, True, False]


def test_a_hidden_line_is_used_and_named(job_of):
    made = workbook()
    made["Runs"].row_dimensions[8].hidden = made["Runs"].column_dimensions["C"].hidden = True
    job = job_of(made)
    assert (job, sorted(warning.message[:7] for warning in job.warnings)) == (read(), ["Runs!A8", "Runs!C1"])


@pytest.mark.parametrize(("left_on", "last"), [("no", [Weight("D", 10, 100)]), ("yes", [])])
def test_a_weight_merged_across_runs_is_on_once_in_each(job_of, left_on, last):
    made = workbook(Runs=changed(RUNS, C2=left_on, D2=None), Planes=[["Plane", "Holes"], ["D", 8], ["N"]])
    for sheet, cells in (("Runs", "C4:D4"), ("Runs", "C2:D2"), ("Planes", "B2:B3")):
        made[sheet].merge_cells(cells)
    job = job_of(made)
    assert (job.runs[2].weights, job.runs[2].left_on) == ((*last, Weight("N", 10, 120)), left_on == "yes")
    assert job.planes[1].holes == 8


def test_a_unit_in_a_number_format(job_of):
    made = workbook(Runs=changed(APART, D4=0.01))
    made["Runs"]["D4"].number_format = '0.00 "kg"'
    assert job_of(made) == read()


@pytest.mark.parametrize("code", ['@" kg"', '0 "oz";0;0;@ "kg"'])
def test_a_unit_in_the_format_of_text(job_of, code):
    made = workbook(Runs=changed(RUNS, C4="0.01@100"))
    made["Runs"]["C4"].number_format = code
    assert job_of(made) == read()


def linked():
    made = workbook(Runs=APART, Form=APART)
    for row in made["Runs"]["B4:G5"] + made["Runs"]["B7:G8"]:
        for cell in row:
            cell.value = f"=Form!{cell.coordinate}"
    return made


def test_a_link_is_read_from_its_source_so_that_a_blank_stays_blank(job_of):
    made = linked()
    job = job_of(made)
    assert job == read()
    made["Form"]["E8"], made["Form"]["B7"] = None, "#N/A"
    with pytest.raises(InputError, match=r"(?s)Form!B7: the cell shows #N/A.*Type it in Form!E8"):
        job_of(made)


def test_links_filled_across_are_followed(tmp_path):
    linked().save(path := tmp_path / "job.xlsx")
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "shared.xlsx", "w") as target:
        for name in source.namelist():
            data = source.read(name).replace(b"<f>Form!B7</f>", b'<f t="shared" ref="B7:C8" si="0">Form!B7</f>')
            target.writestr(name, data.replace(b"<f>Form!C8</f>", b'<f t="shared" si="0"/>'))
    assert FileBook(tmp_path / "shared.xlsx").grid("Runs").looks().links[8, 3] == ("Form", (8, 3))


def test_if_excel_gives_no_copy_links_are_still_followed_and_the_rest_is_said(excel, tmp_path, monkeypatch):
    linked().save(path := tmp_path / "job.xlsx")
    monkeypatch.setattr(simulator.excel_io, "save_workbook", lambda book, to: to.write_bytes(b"encrypted"))
    job = read_job_book(LiveBook(excel.open(path))).job
    assert job == read()
    assert "Excel would not show how the cells look" in job.warnings[-1].message


def test_a_glance_stops_near_the_top_of_a_long_sheet(tmp_path):
    workbook(Trend=[[n, n] for n in range(5000)]).save(path := tmp_path / "job.xlsx")
    assert 400 <= len(Parts(path.read_bytes()).glance("Trend").cells) < 4000


def test_a_hidden_line_of_an_engineers_own_table_is_named(job_of):
    log = [
        ["Run", "Plane 1 (g)", "Probe 1", "Probe 2"],
        ["Initial", None, "9@10", "8@50"],
        ["Trial", "5@0", "4@70", "3@90"],
    ]
    for rows, hidden in ((log, ["Runs!A3", "Runs!D1"]), (transposed(log), ["Runs!A3"])):
        made = workbook(Runs=rows)
        made["Runs"].row_dimensions[3].hidden = True
        made["Runs"].column_dimensions["D"].hidden = True
        assert sorted(warning.message[:7] for warning in job_of(made).warnings) == hidden


def test_a_load_that_is_formatted_as_a_percentage(job_of):
    made = workbook(Runs=[*RUNS, ["Load", 0.8, "80%"]])
    made["Runs"]["B9"].number_format = "0%"
    assert [run.load for run in job_of(made).runs] == ["80%", "80%", ""]
