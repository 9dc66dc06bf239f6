"""Storing the values of formulas, which openpyxl leaves out. Previews and Protected View show only stored values."""

from pyofficeeditor.excel import Workbook


def with_values(data: bytes) -> bytes:
    """For workbooks of our own making. Excel still calculates them afresh when it opens them."""
    workbook = Workbook.from_bytes(data)
    report = workbook.calculate()
    if not report.complete:
        raise ValueError(f"Some formulas could not be calculated: {report}")
    return workbook.to_bytes()
