"""The rotor workbook ready to fill in: blank, or holding the rotor of Chandraker, Maurya and Roy."""

from rotorbal.inputs.entry_sheets import (
    HEADER_ROW,
    Typed,
    hint,
    new_workbook,
    settings_sheet,
    table_sheet,
    to_bytes,
)
from rotorbal.sheets.grid import Area
from rotorbal.workbook.rotor.examples import CREDIT, EXAMPLE_SETTINGS, EXAMPLE_TABLES, Rows
from rotorbal.workbook.rotor.fields import BEARINGS, ROTOR_FIELDS, SHAFT, TABLES
from rotorbal.workbook.shared_fields import FORMAT

_STEEL: dict[str, Typed] = {"format": FORMAT, "density": 7800, "youngs_modulus": 200}
_ADVICE = "Fill in the yellow cells here and on Shaft, Bearings, Discs and Unbalance, and press Design disc.\n"
_UNITS = "To work in other units, change the unit in a label's brackets, such as Length (mm)."


def rotor_workbook(example: bool) -> bytes:
    """The bytes of a rotor workbook: the example, or a blank one for a steel rotor."""
    if example:
        return filled_rotor_workbook(EXAMPLE_SETTINGS, EXAMPLE_TABLES, CREDIT)
    return filled_rotor_workbook({}, {})


def filled_rotor_workbook(settings: dict[str, Typed], rows_by_sheet: dict[str, Rows], remark: str = _UNITS) -> bytes:
    """A workbook with these settings and rows, each by attribute. The rotor is of steel unless they say otherwise."""
    workbook = new_workbook()
    settings_sheet(workbook, "Rotor", "Rotor", _ADVICE + remark, ROTOR_FIELDS, _STEEL | settings)
    for table in TABLES:
        rows = rows_by_sheet.get(table.sheet, [])
        row_count = max(len(rows), 24 if table in (SHAFT, BEARINGS) else 8)
        header = table.corner.label
        if table.corner.unit:
            header += f" ({table.corner.unit})"
        sheet = table_sheet(
            workbook, table.sheet, table.sheet, table.advice, header, table.fields, rows, spare=row_count - len(rows)
        )
        hint(sheet, Area(HEADER_ROW + 1, 1, HEADER_ROW + row_count, 1), table.corner)
    return to_bytes(workbook)
