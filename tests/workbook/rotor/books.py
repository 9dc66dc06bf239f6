"""Plain rotor workbooks, as a user would type them."""

from openpyxl import Workbook

from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.rotor.read.rotor import read_rotor_book

SHEETS = {
    "Rotor": [
        ["Density", 7800],
        ["Young's modulus (GPa)", 200],
        ["Internal damping", 0.0002],
        ["Top speed (rpm)", 5000],
        ["Response node", 3],
    ],
    "Shaft": [["Element", "Length", "Outer diameter", "Inner diameter"], *([n, 0.25, 0.08] for n in range(1, 7))],
    "Bearings": [["Node", "kyy", "kzz", "dyy", "dzz"], [1, 7e6, 4e6, 9000, 6000], [7, 9e6, 5e6, 7000, 8000]],
    "Discs": [["Disc", "Node", "Diameter", "Thickness", "Bore"], ["Wheel", 6, 0.2, 0.05]],
    "Unbalance": [["Node", "Unbalance"], [6, 0.002]],
}
DESIGN_HEADERS = ["Disc", "Node", "Diameter", "Thickness", "Design", "Min diameter", "Max diameter"]
BALANCING_HEADERS = ["Name", "Role", "Node", "Radius (mm)", "Direction", "Speeds"]


def save(path, sheets, cells=None):
    """`cells` overwrites single cells, such as {"Shaft!B2": 0}. A sheet given as None is left out."""
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        if rows is not None:
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
    for place, value in (cells or {}).items():
        name, address = place.split("!")
        workbook[name][address] = value
    workbook.save(path)
    return FileBook(path)


def rotor_book(folder, cells=None, **sheets):
    return save(folder / "rotor.xlsx", SHEETS | sheets, cells)


def read_rotor(book):
    return read_rotor_book(book)[0].rotor
