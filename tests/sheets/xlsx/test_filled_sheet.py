import openpyxl
from pyofficeeditor import XmlDocument

from rotorbal.sheets.grid import Area
from rotorbal.sheets.writing.edit import Edit
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.sheets.xlsx.filled_sheet import fill_sheet
from tests.workbook.job import books


def filled(body, edit):
    document = XmlDocument.parse(f'<x:worksheet xmlns:x="main">{body}</x:worksheet>'.encode())
    fill_sheet(document.root, edit, [])
    return document.to_text().replace("x:", "").removeprefix('<worksheet xmlns:x="main">').removesuffix("</worksheet>")


def test_cells_and_rows_go_in_order_even_among_those_with_no_address():
    body = '<x:sheetData><x:row><x:c s="1"/><x:c r="D1"/></x:row><x:row r="5" spans="1:1"/></x:sheetData>'
    assert filled(body, Edit("", {(1, 3): 2.5, (3, 1): 7.0, (1, 1): 1.0})) == (
        '<sheetData><row><c s="1"><v>1.0</v></c><c r="C1"><v>2.5</v></c><c r="D1"/></row>'
        '<row r="3"><c r="A3"><v>7.0</v></c></row><row r="5" spans="1:1"/></sheetData>'
    )


def test_a_new_cell_keeps_the_format_of_its_row_or_column():
    body = '<x:cols><x:col min="1" max="9" style="4"/></x:cols>'
    body += '<x:sheetData><x:row r="2" s="6" customFormat="1"/></x:sheetData>'
    xml = filled(body, Edit("", {(1, 2): 1.0, (2, 2): 1.0}))
    assert '<c r="B1" s="4">' in xml
    assert '<c r="B2" s="6">' in xml


def test_one_column_of_a_hidden_group_is_shown():
    body = '<x:cols><x:col min="2" max="4" hidden="1"/></x:cols><x:sheetData/>'
    assert filled(body, Edit("", {}, unhidden={3})).startswith(
        '<cols><col min="2" max="2" hidden="1"/><col min="3" max="3"/><col min="4" max="4" hidden="1"/></cols>'
    )


def test_a_look_is_copied_and_nothing_reaches_the_disk_before_write(tmp_path):
    workbook = books.workbook()
    workbook["Runs"]["D7"].number_format, workbook["Runs"].column_dimensions["D"].width = "@", 21
    workbook.save(path := tmp_path / "job.xlsx")
    book = FileBook(path)
    book.enter(Edit("Runs", {(1, 5): "=Check"}, (Area(1, 4, 8, 4), Area(1, 5, 8, 5))))
    assert (1, 5) not in FileBook(path).grid("Runs").cells
    book.write([])
    sheet = openpyxl.load_workbook(path)["Runs"]
    assert (sheet["E1"].data_type, sheet["E7"].number_format, sheet.column_dimensions["E"].width) == ("s", "@", 21)
