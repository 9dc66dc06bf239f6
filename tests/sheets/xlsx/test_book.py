import datetime as dt
import errno
import io
import os
import re
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.drawing.image import Image
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table
from PIL import Image as Picture

from rotorbal import InputError, read_job, solve, write_results
from rotorbal.errors import FileError
from rotorbal.sheets.grid import Unreadable
from rotorbal.sheets.xlsx import package, parts
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_book
from tests.needs import libreoffice
from tests.workbook.job.books import RUNS, changed, edit, named, read, save, texts, workbook
from tools.render import convert


def solve_file(path):
    write_results(solve(read_job(path)), path)


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repack(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def replace_in(path, part, old, new):
    members = contents(path)
    assert old in members[part]
    repack(path, members | {part: members[part].replace(old, new)})


@pytest.fixture
def job(tmp_path):
    return save(tmp_path / "job.xlsx")


def test_our_reader_agrees_with_openpyxl(tmp_path):
    values = ["a & <b>", " x\ny ", "叶", 1.5, -2, 1e-9, True, dt.datetime(2025, 3, 1, 4, 5), dt.time(4, 30), 0]
    book = workbook(Other=[values, [], [None, 0.02, 3.5]])
    book["Other"]["B3"].number_format, book["Other"]["C3"].number_format = "0.0%", '0.0 "mils"'
    book.save(tmp_path / "a.xlsx")
    grid = FileBook(tmp_path / "a.xlsx").grid("Other")
    rows = openpyxl.load_workbook(tmp_path / "a.xlsx")["Other"].iter_rows()
    assert grid.cells == {(c.row, c.column): c.value for row in rows for c in row if c.value is not None}
    assert (grid.is_percent((3, 2)), grid.is_percent((3, 3))) == (True, False)


def test_a_formula_gives_its_stored_value_and_is_never_a_blank(tmp_path):
    path = save(tmp_path / "a.xlsx", Other=[["=1+1", "=2+2", '=""', "#N/A"]])
    members = contents(path)
    sheet = re.sub(rb"(<f>2\+2</f>)<v ?/?>(</v>)?", rb"\1<v>4</v>", members["xl/worksheets/sheet2.xml"])
    repack(path, members | {"xl/worksheets/sheet2.xml": sheet.replace(b'<c r="C1"', b'<c r="C1" t="str"')})
    assert FileBook(path).grid("Other").cells == {(1, 1): Unreadable(), (1, 2): 4, (1, 4): Unreadable("#N/A")}


def test_a_merged_label_has_its_value_after_the_merge(tmp_path):
    book = workbook(Job=[["Site", None, None, "North"], ["Weight direction", None, None, "With rotation"]])
    for area in ("A1:C1", "A2:C2"):
        book["Job"].merge_cells(area)
    book.save(tmp_path / "a.xlsx")
    job = read_job(tmp_path / "a.xlsx")
    assert (job.site, job.weight_direction) == ("North", "with rotation")


def test_a_defined_name_may_point_at_an_excel_table(tmp_path):
    book = workbook(Form=[["Plane", "Max weight"], ["D", 4], ["Not in the table", 1]])
    book["Form"].add_table(Table(displayName="Limits", ref="A1:B2"))
    book.defined_names["rb_Planes"] = DefinedName("rb_Planes", attr_text="Limits[#All]")
    book.save(tmp_path / "a.xlsx")
    assert read_job(tmp_path / "a.xlsx").planes[0].max_weight == 4


def test_empty_formatted_rows_are_skipped_but_a_value_among_them_is_not(job):
    rows = [f'<row r="{r}"><c r="A{r}" s="0"/><c r="B{r}" s="0"></c></row>' for r in range(9, 60_000)]
    rows[30_000] = '<row r="30009"><c r="B30009"><v>7</v></c></row>'
    replace_in(job, "xl/worksheets/sheet1.xml", b"</sheetData>", "".join(rows).encode() + b"</sheetData>")
    cells = FileBook(job).grid("Runs").cells
    assert (len(cells), cells[30_009, 2]) == (sum(cell is not None for row in RUNS for cell in row) + 1, 7)


@pytest.mark.slow
@libreoffice
def test_libreoffice_calculates_a_sites_formulas_from_our_names_and_its_file_reads_the_same(tmp_path):
    path = save(tmp_path / "a.xlsx", Runs=changed(RUNS, B7='=11.82&"∠"&175'))
    with pytest.raises(InputError, match="Runs!B7"):
        read_job(path)
    assert read_job(convert(path, "xlsx", tmp_path / "saved")) == read()
    path = save(tmp_path / "b.xlsx", Mine=[["=INDEX(rb_Correction_Amplitude,2)"]])
    solve_file(path)
    mine = FileBook(convert(path, "xlsx", tmp_path / "saved")).grid("Mine")
    assert mine.cells[1, 1] == pytest.approx(abs(solve(read()).correction["N"]))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"Run;Initial\n", "not an Excel workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old .xls"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "Remove its password"),
        ({"mimetype": b"application/vnd.oasis.opendocument.spreadsheet"}, ".ods"),
        ({"notes.txt": b"hello"}, "not an Excel workbook"),
    ],
)
def test_other_kinds_of_file_are_named_with_the_way_out(job, data, words):
    repack(job, data) if isinstance(data, dict) else job.write_bytes(data)
    with pytest.raises(FileError, match=words):
        read_job(job)


def test_damage_anywhere_gives_our_own_error(job):
    whole, outcomes = job.read_bytes(), set()
    for cut in range(4, len(whole), 41):
        for data in (whole[:cut], whole[:cut] + b"\xff\x00\xff" + whole[cut + 3 :]):
            job.write_bytes(data)
            try:
                outcomes.add(read_job(job) == read())
            except (FileError, InputError):
                outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_file_that_unpacks_beyond_the_limit_is_refused(job, monkeypatch):
    monkeypatch.setattr(parts, "MAX_UNPACKED", 1000)
    with pytest.raises(FileError, match="unpacks to more"):
        read_job(job)


@pytest.fixture
def rich(tmp_path):
    """A macro workbook with a logo, a chart, a comment, a formula and its own sheet called Results."""
    book = workbook(results=[["My own", 1, "=B1*2"]])
    logo = io.BytesIO()
    Picture.new("RGB", (8, 8), "red").save(logo, "PNG")
    book["Runs"].add_image(Image(logo), "H1")
    book["Runs"]["A1"].comment = Comment("Mind the probe", "site")
    chart = BarChart()
    chart.add_data(Reference(book["results"], 2, 1, 3, 1))
    book["results"].add_chart(chart, "A3")
    book["results"].print_area = "A1:C9"
    path = tmp_path / "rich.xlsm"
    book.save(path)
    relation = b'<Relationship Id="vba" Type="http://schemas.microsoft.com/office/2006/relationships/vbaProject" '
    replace_in(path, "xl/_rels/workbook.xml.rels", b"</Rel", relation + b'Target="vbaProject.bin"/></Rel')
    repack(path, contents(path) | {"xl/vbaProject.bin": b"macros"})
    return path


def test_writing_changes_only_our_sheets_and_the_lists_that_name_them(rich):
    before = contents(rich)
    solve_file(rich)
    solve_file(rich)
    after = contents(rich)
    lists = {"[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"}
    assert {name for name in before if after[name] != before[name]} == lists
    assert all(
        ElementTree.fromstring(data) is not None for name, data in after.items() if name.endswith(("ml", "rels"))
    )
    book = openpyxl.load_workbook(rich)
    assert book.sheetnames == ["Runs", "results", "Next step", "Results (rotorbal)", "Coefficients", "Try weights"]
    assert (book["results"].print_area, len(book["Results (rotorbal)"]._charts)) == ("'results'!$A$1:$C$9", 2)
    assert named(rich, "rb_Plane_Name") == ["D", "N"]


def test_solving_again_does_not_grow_the_file(job):
    solve_file(job)
    once = {name: len(data) for name, data in contents(job).items()}
    solve_file(job)
    solve_file(job)
    assert {name: len(data) for name, data in contents(job).items()} == once


@pytest.mark.slow
def test_a_renamed_copy_of_results_is_the_users_to_keep(job):
    solve_file(job)
    book = openpyxl.load_workbook(job)
    book["Results"].title = "First try"
    book.save(job)
    kept = texts(job, "First try")
    edit(job, "Runs", B7="30∠10")
    solve_file(job)
    assert texts(job, "First try") == kept != texts(job, "Results")


def holes_to_use(path):
    """What the work order has under Hole, in each row with a box to tick."""
    cells = FileBook(path).grid("Fitting").cells
    top, column = min(spot for spot, value in cells.items() if value == "Hole")
    found = (cells.get((row, column)) for (row, _), value in cells.items() if value == "☐" and row > top)
    return [hole for hole in found if hole is not None]


@pytest.mark.slow
def test_instructions_for_holes_that_are_gone_do_not_stay_behind(tmp_path):
    path = save(tmp_path / "a.xlsx", Planes=[["Plane", "Holes"], ["D", 8]])
    solve_file(path)
    assert holes_to_use(path)
    edit(path, "Planes", B2=None)
    solve_file(path)
    assert holes_to_use(path) == []


def test_a_package_written_with_prefixes_and_no_styles_takes_our_pages(job):
    members = contents(job)
    prefixed = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", members["xl/workbook.xml"]).replace(b'xmlns="', b'xmlns:x="')
    relations = re.sub(rb"<Relationship [^>]*styles[^>]*>", b"", members["xl/_rels/workbook.xml.rels"])
    del members["xl/styles.xml"]
    repack(job, members | {"xl/workbook.xml": prefixed, "xl/_rels/workbook.xml.rels": relations})
    solve_file(job)
    assert "Plane" in FileBook(job).grid("Results").cells.values()


def test_a_writer_that_would_lose_a_part_is_stopped(rich, monkeypatch):
    finish = package._Editor.finish
    monkeypatch.setattr(
        package._Editor, "finish", lambda e, ending: e._package.remove_part("xl/vbaProject.bin") or finish(e, ending)
    )
    before = rich.read_bytes()
    with pytest.raises(FileError, match="vbaProject"):
        solve_file(rich)
    assert rich.read_bytes() == before


@pytest.mark.parametrize(
    ("step", "failure", "raised", "words"),
    [
        ("fsync", OSError(errno.ENOSPC, "full"), FileError, "disk is full"),
        ("replace", PermissionError(errno.EACCES, "locked"), FileError, "open in another program"),
        ("fsync", KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
    ],
)
def test_a_failed_write_leaves_the_original_whole_and_no_litter(job, monkeypatch, step, failure, raised, words):
    def fail(*_):
        raise failure

    before = job.read_bytes()
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(raised, match=words):
        solve_file(job)
    assert (job.read_bytes(), list(job.parent.iterdir())) == (before, [job])


@pytest.mark.parametrize("lock", ["~$job.xlsx", ".~lock.job.xlsx#", None])
def test_an_open_or_read_only_workbook_is_not_replaced(job, lock, monkeypatch):
    if lock:
        job.with_name(lock).touch()
    else:  # a file's mode would not stop the root user, as whom CI runs
        monkeypatch.setattr(os, "access", lambda *_: False)
    before = job.read_bytes()
    with pytest.raises(FileError, match="is open in Excel" if lock else "read-only"):
        solve_file(job)
    assert job.read_bytes() == before


def test_an_edit_saved_during_the_solve_is_not_lost(job):
    book = FileBook(job)
    pages = solve_book(book).pages
    edit(job, "Runs", B7="30∠10")
    with pytest.raises(FileError, match="saved again"):
        book.write(pages)


@pytest.mark.skipif(os.name == "nt", reason="needs links and file modes")
def test_a_link_is_followed_and_the_file_keeps_its_mode(job):
    job.chmod(0o640)
    (link := job.with_name("link.xlsx")).symlink_to(job)
    solve_file(link)
    assert (link.is_symlink(), job.stat().st_mode & 0o777, named(job, "rb_Plane_Name")) == (True, 0o640, ["D", "N"])
