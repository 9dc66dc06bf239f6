"""Small workbooks for tests, in memory or on disk, from rows of values."""

import openpyxl

from rotorbal.sheets.grid import Grid
from rotorbal.workbook.job.read.job import read_job_book

RUNS = [
    ["Run", "Initial", "Trial D", "Trial N"],
    ["Left on", None, "yes", "no"],
    ["Weights"],
    ["D", None, "10∠100", None],
    ["N", None, None, "10∠120"],
    ["Readings"],
    ["DX", "11.82∠175", "22.46∠183", "7.359∠127"],
    ["NX", "10.18∠20.6", "16.76∠17.9", "2.686∠271"],
]


class MemoryBook:
    def __init__(self, names=(), **sheets):
        self.names, self.sheets = names, sheets

    def sheet_names(self):
        return list(self.sheets)

    def grid(self, sheet):
        cells = {
            (r, c): float(value) if type(value) is int else value
            for r, row in enumerate(self.sheets[sheet], 1)
            for c, value in enumerate(row, 1)
            if value is not None
        }
        return Grid(sheet, cells)

    def defined_names(self):
        return self.names


def read(**sheets):
    return read_job_book(MemoryBook(**{"Runs": RUNS, **sheets})).job


def changed(rows, **cells):
    """A copy with cells replaced, such as B7="1∠2"."""
    rows = [[*row, *[None] * (8 - len(row))] for row in rows]
    for address, value in cells.items():
        rows[int(address[1:]) - 1][ord(address[0]) - ord("A")] = value
    return rows


def transposed(rows):
    width = max(map(len, rows))
    return [list(line) for line in zip(*([*row, *[None] * (width - len(row))] for row in rows), strict=True)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in {"Runs": RUNS, **sheets}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def save(path, **sheets):
    workbook(**sheets).save(path)
    return path


def edit(path, sheet, **cells):
    """Change cells as a user would, by way of another library."""
    book = openpyxl.load_workbook(path)
    for address, value in cells.items():
        book[sheet][address] = value
    book.save(path)


def named(path, name):
    book = openpyxl.load_workbook(path)
    ((sheet, area),) = book.defined_names[name].destinations
    cells = book[sheet][area.replace("$", "")]
    return [row[0].value for row in cells] if isinstance(cells, tuple) else [cells.value]


def texts(path, sheet):
    return [v for row in openpyxl.load_workbook(path)[sheet].values for v in row if isinstance(v, str)]
