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
from rotorbal.workbook.rotor.examples import CREDIT, EXAMPLE_SETTINGS, EXAMPLE_TABLES
from rotorbal.workbook.rotor.fields import BEARINGS, ROTOR_FIELDS, SHAFT, TABLES
from rotorbal.workbook.shared_fields import FORMAT

_STEEL: dict[str, Typed] = {"format": FORMAT, "density": 7800, "youngs_modulus": 200}
_ADVICE = "Fill in the yellow cells here and on Shaft, Bearings, Discs and Unbalance, and press Design disc.\n"
_UNITS = "To work in other units, change the unit in a label's brackets, such as Length (mm)."


def rotor_workbook(example: bool) -> bytes:
    workbook = new_workbook()
    settings = _STEEL | EXAMPLE_SETTINGS if example else _STEEL
    settings_sheet(workbook, "Rotor", "Rotor", _ADVICE + (CREDIT if example else _UNITS), ROTOR_FIELDS, settings)
    for table in TABLES:
        rows, corner = EXAMPLE_TABLES.get(table.sheet, []) if example else [], table.corner
        header = f"{corner.label} ({corner.unit})" if corner.unit else corner.label
        length = 24 if table in (SHAFT, BEARINGS) else 8
        sheet = table_sheet(
            workbook, table.sheet, table.sheet, table.advice, header, table.fields, rows, spare=length - len(rows)
        )
        hint(sheet, Area(HEADER_ROW + 1, 1, HEADER_ROW + length, 1), corner)
    return to_bytes(workbook)
