"""The rows of a rotor's tables, and the cells that its faults belong to."""

from dataclasses import replace

from rotorbal.errors import Fault
from rotorbal.inputs.declarations import TEXT
from rotorbal.inputs.ledger import Ledger
from rotorbal.inputs.reader import Reader, Slot
from rotorbal.inputs.tables import Row, read_table
from rotorbal.notation.labels import label_key, split_unit
from rotorbal.sheets.grid import Area
from rotorbal.workbook.rotor.fields import BALANCING, BEARINGS, BOUND, DISCS, SHAFT, UNBALANCE, TableSheet

TABLES_BY_PART = {
    "shaft": SHAFT,
    "bearings": BEARINGS,
    "discs": DISCS,
    "unbalances": UNBALANCE,
    "bound": BOUND,
    "balancing": BALANCING,
}


def placed(ledger: Ledger, fault: Fault) -> Fault:
    """With its own cell, or else its table's first cell, or else the name of the sheet that is missing."""
    sheet = TABLES_BY_PART[fault.subject[0]].sheet if fault.subject[0] in TABLES_BY_PART else "Rotor"
    fault = ledger.locate(replace(ledger.locate(fault), subject=(sheet,)))
    return replace(fault, sheet=fault.sheet or sheet)


def read_rows(reader: Reader, table: TableSheet, part: str) -> list[Row]:
    """The rows in the rotor's order, each named by its position, with its first cell among its values."""
    faults_before = len(reader.ledger.faults)
    rows = read_table(reader, table.sheet, table.corner.label, table.fields, table.sheet)
    if not rows:
        if table.required and len(reader.ledger.faults) == faults_before:
            message = f"a rotor needs its {part}, and none is listed. Fill in a {table.sheet} sheet as in the template."
            reader.ledger.faults.append(placed(reader.ledger, Fault(message, (part,))))
        return []
    grid = rows[0].grid
    top, left = rows[0].spot
    above = (grid.cells.get((row, left)) for row in range(top - 1, 0, -1))
    unit = next((split_unit(cell)[1] for cell in above if label_key(cell) in table.corner.keys), "")
    for row in rows:
        first = reader.read(Slot(grid, row.spot, unit), table.corner.kind, table.corner.label)
        row.values[table.corner.attribute] = row.name if table.corner.kind is TEXT else first
    if table is SHAFT:
        _check_numbering(reader, rows)
        rows.sort(key=lambda row: row.values["element"] or 0)
    _remember_by_position(reader, table, part, rows)
    return [row._replace(name=str(position)) for position, row in enumerate(rows)]


def _remember_by_position(reader: Reader, table: TableSheet, part: str, rows: list[Row]) -> None:
    """The reader knows rows by name, but two bearings may share a node."""
    for field in (table.corner, *table.fields):
        known = Area.parse(reader.ledger.locate(Fault("", (table.sheet, rows[0].name, field.attribute))).cell)
        assert known is not None
        for position, row in enumerate(rows):
            reader.remember((part, str(position), field.attribute), row.grid, (row.spot[0], known.left))


def _check_numbering(reader: Reader, shaft: list[Row]) -> None:
    seen: set[int] = set()
    for row in shaft:
        number = row.values["element"]
        if number is not None and (number in seen or not 1 <= number <= len(shaft)):
            hint = " A sleeve goes on its element's row, under Sleeve diameter." if number in seen else ""
            reader.refuse(row.grid, row.spot, f"number the elements from 1 to {len(shaft)}, with none twice.{hint}")
        seen.add(number)
