"""A site's form, as it is before and after an engineer adopts it."""

import io
import zipfile

import openpyxl
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.styles import Font

from rotorbal.forms.adopt import adopt
from rotorbal.sheets.xlsx.book import FileBook
from tests.workbook.job import books

READINGS = [[7, 160, 5, 240], [4.2, 100, 5.5, 220], [6.1, 175, 2.8, 300]]


def form(path, readings=READINGS, machine="ID fan 2A", sheet_name="Report"):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = sheet_name
    sheet.append(["FIELD BALANCE REPORT"])
    sheet.append(["Equipment:", machine])
    for title, weight, (a, b, c, d) in zip(
        ("ORIGINAL", "FIRST", "SECOND"), ((), (50, 180), (40, 75)), readings, strict=True
    ):
        sheet.append([title])
        sheet.append(["Trial weight", weight[0], "g @", weight[1]] if weight else [])
        sheet.append(["Inboard", a, "mils @", b, None, "Outboard", c, "mils @", d])
    sheet["A1"].font, sheet["A1"].comment, sheet["A14"] = Font(size=20), Comment("Edition 3", "site"), "=B5*2"
    chart = BarChart()
    chart.add_data(Reference(sheet, 2, 5, 2, 11))
    sheet.add_chart(chart, "K2")
    book.save(path)
    return path


def adopted(path, planes=2, points=2):
    book = FileBook(path)
    adoption = adopt(book, planes, points)
    book.add_sheets(adoption.new)
    book.write([])
    return adoption


def linked_form(path, **details):
    adoption, report = adopted(form(path, **details)), details.get("sheet_name", "Report")
    links = {"D8": "B7", "E8": "D7", "F9": "B10", "G9": "D10"}
    for (amplitude, phase), row in zip(("BC", "DE", "FG"), (5, 8, 11), strict=True):
        links |= {
            f"{amplitude}11": f"B{row}",
            f"{phase}11": f"D{row}",
            f"{amplitude}12": f"G{row}",
            f"{phase}12": f"I{row}",
        }
    books.edit(path, adoption.runs, **{cell: f"='{report}'!{source}" for cell, source in links.items()})
    books.edit(path, "Job", **beside(path, "Job", {"Machine": f"='{report}'!B2", "Vibration unit": "mil pp"}))
    return path


def beside(path, sheet, values):
    """The values by the cells to the right of their labels."""
    return {
        f"B{cell.row}": values[cell.value] for cell in openpyxl.load_workbook(path)[sheet]["A"] if cell.value in values
    }


def typed_runs(readings=READINGS):
    return books.read(
        Runs=[
            ["Run", "Initial", "Trial 1", "Trial 2"],
            ["Weights"],
            ["Plane 1", None, "50/180"],
            ["Plane 2", None, None, "40/75"],
            ["Readings"],
            *([f"Probe {n + 1}", *(f"{run[2 * n]}/{run[2 * n + 1]}" for run in readings)] for n in range(2)),
        ]
    ).runs


def parts(data):
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        return {name: package.read(name) for name in package.namelist()}
