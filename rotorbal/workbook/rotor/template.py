"""The rotor workbook ready to fill in: blank, or holding the rotor of Chandraker, Maurya and Roy."""

from collections.abc import Mapping

from rotorbal.workbook.fields import FORMAT
from rotorbal.workbook.grid import Area
from rotorbal.workbook.rotor.fields import BALANCING, BEARINGS, DISCS, ROTOR_FIELDS, SHAFT, TABLES, UNBALANCE
from rotorbal.workbook.stationery import HEADER_ROW, Typed, hint, new_workbook, settings_sheet, table_sheet, to_bytes

_Rows = list[tuple[Typed, Mapping[str, Typed]]]

_STEEL: dict[str, Typed] = {"format": FORMAT, "density": 7800, "youngs_modulus": 200}
_ADVICE = "Fill in the yellow cells here and on Shaft, Bearings, Discs and Unbalance, and press Design disc.\n"
_UNITS = "To work in other units, change the unit in a label's brackets, such as Length (mm)."
_CREDIT = "The rotor of Chandraker, Maurya and Roy, on a 0.1 m shaft. They state no top speed, node or limits."

_EXAMPLE_SETTINGS: dict[str, Typed] = {"internal_damping": 0.0002, "top_speed_rpm": 5800, "response_node": 6}
_EXAMPLE_DISC: dict[str, Typed] = {
    "node": 6,
    "diameter": 0.2,
    "thickness": 0.05,
    "movable": "yes",
    "design": "yes",
    "min_diameter": 0.16,
    "max_diameter": 0.4,
    "min_thickness": 0.02,
    "max_thickness": 0.08,
    "max_mass": 60,
}
_EXAMPLE_TABLES: dict[str, _Rows] = {
    SHAFT.sheet: [(element, {"length": 0.1, "outer_diameter": 0.1}) for element in range(1, 14)],
    BEARINGS.sheet: [(node, {"kyy": 70e6, "kzz": 50e6, "dyy": 700, "dzz": 500}) for node in (1, 14)],
    DISCS.sheet: [("Disc 1", _EXAMPLE_DISC)],
    UNBALANCE.sheet: [(6, {"amount": 0.002})],
    BALANCING.sheet: [
        ("Disc", {"role": "Plane", "node": 6, "radius": 0.08}),
        ("Collar", {"role": "Plane", "node": 12, "radius": 0.05}),
        ("Left Y", {"role": "Probe", "node": 2, "angle": "y", "speeds": "3000; 5000"}),
        ("Right Z", {"role": "Probe", "node": 13, "angle": "z", "speeds": "3000; 5000"}),
        ("Once per turn", {"role": "Pickup", "angle": "y"}),
    ],
}


def rotor_workbook(example: bool) -> bytes:
    workbook = new_workbook()
    settings = _STEEL | _EXAMPLE_SETTINGS if example else _STEEL
    settings_sheet(workbook, "Rotor", "Rotor", _ADVICE + (_CREDIT if example else _UNITS), ROTOR_FIELDS, settings)
    for table in TABLES:
        rows, corner = _EXAMPLE_TABLES.get(table.sheet, []) if example else [], table.corner
        header = f"{corner.label} ({corner.unit})" if corner.unit else corner.label
        length = 24 if table is SHAFT else 8
        sheet = table_sheet(
            workbook, table.sheet, table.sheet, table.advice, header, table.fields, rows, spare=length - len(rows)
        )
        hint(sheet, Area(HEADER_ROW + 1, 1, HEADER_ROW + length, 1), corner)
    return to_bytes(workbook)
