"""Reading the coefficients that are known beforehand."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rotorbal.balance.validate import size_faults
from rotorbal.inputs.block import Block, Line, has_phase, is_caption, looks_numeric, without_amplitude_word
from rotorbal.inputs.declarations import by_label, direction_of
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.tables import enter_table, find_corner, is_left_out, table_lines, take_column
from rotorbal.notation.labels import Names, as_text, label_key, split_name, split_unit
from rotorbal.sheets.grid import Spot, Unreadable
from rotorbal.workbook.job.fields import COEFFICIENT
from rotorbal.workbook.job.read.runs_table import REMARKS
from rotorbal.workbook.shared_fields import INFLUENCE_UNCERTAINTY, INFLUENCE_UNIT, PHASE_DIRECTION

_DIRECTION = replace(
    PHASE_DIRECTION,
    kind=replace(
        PHASE_DIRECTION.kind,
        parse=lambda entry: direction_of(PHASE_DIRECTION.kind.parse(entry), entry.frame.rotation),
    ),
)
_ABOVE = (INFLUENCE_UNIT, _DIRECTION, INFLUENCE_UNCERTAINTY)


def read_influence(reader: Reader, planes: Names, points: Names) -> dict[str, Any]:
    """The job's settings that Influence holds. Names that Runs lacks are added to `planes` and `points`."""
    block = reader.block("Influence")
    corner = find_corner(reader, block, "Point") if block else None
    if block is None or corner is None:
        return {}
    grid, (top, left) = block.grid, corner
    table, rows, columns = table_lines(block, corner, points.find)
    stated = _stated_above(reader, block, top)
    table_unit = split_unit(table.cells[corner])[1] or stated.get("unit", "")
    direction = stated.get("phase_direction", reader.frame.phase_direction)
    mirrored = direction != reader.frame.phase_direction
    reader = reader.in_frame(replace(reader.frame, phase_direction=direction))
    enter_table(reader, table, corner, rows, ())
    by_plane = _plane_columns(reader, table, corner, columns, planes)
    if faults := size_faults(len(rows), len(by_plane), 0):
        reader.ledger.stop_if_faulty(faults)

    influence: dict[str, dict[str, complex]] = {}
    seen = Names()
    for row in rows:
        cells = table.rows[row.index]
        filled = {
            plane: (column, unit)
            for plane, (column, unit) in by_plane.items()
            if any(c in cells and not is_caption(cells[c]) for c in (column.index, column.phase or 0))
        }
        if is_left_out(reader, grid, (row.index, left), bool(filled)) or not filled:
            reader.take(grid, *[(row.index, left)] * bool(points.find(as_text(row.header))))
            continue
        if row.header is None:
            reader.refuse(grid, (row.index, left), "this row has coefficients but no Point. Type its name here.")
        name = reader.name(grid, (row.index, left))
        if seen.find(name):
            reader.refuse(grid, (row.index, left), f'there is already a row for "{name}". Remove one.')
        elif name:
            point = points.add(name)
            seen.add(name)
            reader.remember(("point", point), grid, (row.index, left))
            values = {p: _coefficient(reader, table, row, c, unit or table_unit) for p, (c, unit) in filled.items()}
            influence[point] = {p: v.conjugate() if mirrored else v for p, v in values.items() if v is not None}
    return {"influence": influence, "influence_uncertainty": stated.get("influence_uncertainty")}


def _coefficient(reader: Reader, table: Block, row: Line, column: Line, unit: str) -> complex | None:
    spot, phase = (row.index, column.index), (row.index, column.phase or 0)
    if spot not in table.cells:
        reader.refuse(table.grid, spot, "the amplitude is missing, though its phase is given. Type it.")
        return None
    beside = phase if phase in table.cells else None
    return reader.read(table.grid, spot, COEFFICIENT.kind, "a coefficient", unit, beside, column.phase_unit)


def _stated_above(reader: Reader, block: Block, top: int) -> Mapping[str, Any]:
    """Coefficients copied from another job bring their unit and direction with them."""
    known, stated = by_label(_ABOVE), {}
    for row, column in block.find(*known):
        setting, beside = known[label_key(block.cells[row, column])], (row, column + 1)
        if row < top and beside in block.cells:
            reader.take(block.grid, (row, column))
            if value := reader.read(block.grid, beside, setting.kind, setting.label):
                stated[setting.attribute] = value
    return stated


def _plane_columns(
    reader: Reader, table: Block, corner: Spot, columns: list[Line], planes: Names
) -> dict[str, tuple[Line, str]]:
    """Each plane's column and unit."""
    found: dict[str, tuple[Line, str]] = {}
    listed_in_runs = bool(planes.by_key)
    for column in columns:
        header = (corner[0], column.header_index)
        values = [value for row, value in table.transposed.rows[column.index].items() if row > corner[0]]
        is_vectors = any(
            has_phase(v) or isinstance(v, Unreadable) or (column.phase and looks_numeric(v)) for v in values
        )
        if column.header is None:
            if is_vectors:
                reader.refuse(table.grid, header, "there are coefficients here under no plane. Type its name here.")
            continue
        name = as_text(column.header) if reader.is_readable(table.grid, header) else ""
        unit = column.caption_unit
        if not planes.find(name):
            short, bracket = split_name(name)
            name, unit = (short, bracket) if "/" in bracket or " per " in bracket else (name, unit)
            name = without_amplitude_word(name) if column.phase else name
        if not name or not (planes.find(name) or (is_vectors and label_key(name) not in REMARKS)):
            continue
        if listed_in_runs and not planes.find(name):
            message = f'"{name}" is not a plane in Runs, so it was taken as a further plane. Check its spelling.'
            reader.warn(table.grid, header, "near-miss", message)
        if (plane := planes.add(name)) in found:
            reader.refuse(table.grid, header, f'there is already a column for "{name}". Remove one.')
        found[plane] = (column, unit)
        take_column(reader, table, corner, column)
        reader.remember(("plane", plane), table.grid, header)
    return found
