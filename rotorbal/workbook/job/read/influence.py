"""Reading the coefficients that are known beforehand."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rotorbal.balance.validate import size_faults
from rotorbal.inputs.block import Block, Line, has_phase, looks_numeric
from rotorbal.inputs.declarations import TypedCell, by_label, direction_of
from rotorbal.inputs.parts import find_part
from rotorbal.inputs.reader import Reader, Slot
from rotorbal.inputs.tables import enter_table, find_corner, has_value, is_left_out, table_lines, take_column
from rotorbal.messages import reading as messages
from rotorbal.notation.headings import without_amplitude_word
from rotorbal.notation.labels import Names, as_text, label_key, split_name, split_unit
from rotorbal.sheets.grid import Spot, Unreadable
from rotorbal.workbook.job.fields import COEFFICIENT
from rotorbal.workbook.job.read.runs_table import REMARKS
from rotorbal.workbook.shared_fields import INFLUENCE_UNCERTAINTY, INFLUENCE_UNIT, PHASE_DIRECTION


def _direction(entry: TypedCell) -> str:
    return direction_of(PHASE_DIRECTION.kind.parse(entry), entry.frame.rotation)


_DIRECTION = replace(PHASE_DIRECTION, kind=PHASE_DIRECTION.kind._replace(parse=_direction))
_ABOVE = (INFLUENCE_UNIT, _DIRECTION, INFLUENCE_UNCERTAINTY)


def read_influence(reader: Reader, planes: Names, points: Names) -> dict[str, Any]:
    """The job's settings that Influence holds. Names that Runs lacks are added to `planes` and `points`."""
    block = find_part(reader, "Influence")
    if block is None:
        return {}
    corner = find_corner(reader, block, "Point")
    if corner is None:
        return {}
    grid = block.grid
    table, rows, columns = table_lines(block, corner, points.find)
    stated = _stated_above(reader, block, corner[0])
    table_unit = split_unit(table.cells[corner])[1] or stated.get("unit", "")
    direction = stated.get("phase_direction", reader.frame.phase_direction)
    is_mirrored = direction != reader.frame.phase_direction
    reader = reader.in_frame(reader.frame._replace(phase_direction=direction))
    enter_table(reader, table, corner, rows, ())
    by_plane = _plane_columns(reader, table, corner, columns, planes)
    too_large = size_faults(len(rows), len(by_plane), 0)
    if too_large:
        reader.ledger.stop_if_faulty(too_large)

    influence: dict[str, dict[str, complex]] = {}
    for row in rows:
        name_spot = (row.index, corner[1])
        filled = {plane: pair for plane, pair in by_plane.items() if has_value(table, row.index, pair[0])}
        if is_left_out(reader, grid, name_spot, bool(filled)) or not filled:
            reader.take_as_remark(grid, name_spot)
            continue
        if row.header is None:
            reader.refuse(grid, name_spot, "this row has coefficients but no Point. Type its name here.")
        name = reader.name(grid, name_spot)
        if not name:
            continue
        point = points.add(name)
        if point in influence:
            reader.refuse(grid, name_spot, f'there is already a row for "{name}". Remove one.')
            continue
        reader.remember(("point", point), grid, name_spot)
        influence[point] = {}
        for plane, (column, unit) in filled.items():
            value = _coefficient(reader, table, row, column, unit or table_unit)
            if value is not None:
                influence[point][plane] = value.conjugate() if is_mirrored else value
    return {"influence": influence, "influence_uncertainty": stated.get("influence_uncertainty")}


def _coefficient(reader: Reader, table: Block, row: Line, column: Line, unit: str) -> complex | None:
    spot = (row.index, column.index)
    if spot not in table.cells:
        reader.refuse(table.grid, spot, "the amplitude is missing, though its phase is given. Type it.")
        return None
    phase = (row.index, column.phase or 0)
    slot = Slot(table.grid, spot, unit, phase if phase in table.cells else None, column.phase_unit)
    return reader.read(slot, COEFFICIENT.kind, "a coefficient")


def _stated_above(reader: Reader, block: Block, top: int) -> Mapping[str, Any]:
    """Coefficients copied from another job bring their unit and direction with them."""
    known = by_label(_ABOVE)
    stated = {}
    for row, column in block.find(*known):
        if row >= top:
            break
        reader.take(block.grid, (row, column))
        setting = known[label_key(block.cells[row, column])]
        if (row, column + 1) in block.cells:
            value = reader.read(Slot(block.grid, (row, column + 1)), setting.kind, setting.label)
            if value:
                stated[setting.attribute] = value
    return stated


def _plane_columns(
    reader: Reader, table: Block, corner: Spot, columns: list[Line], planes: Names
) -> dict[str, tuple[Line, str]]:
    """Each plane's column and unit."""
    grid = table.grid
    found: dict[str, tuple[Line, str]] = {}
    are_listed_in_runs = bool(planes.by_key)
    for column in columns:
        header = (corner[0], column.header_index)
        holds_vectors = _holds_vectors(table, corner[0], column)
        if column.header is None:
            if holds_vectors:
                reader.refuse(grid, header, "there are coefficients here under no plane. Type its name here.")
            continue
        if not reader.is_readable(grid, header):
            continue
        name, unit = plane_and_unit(column, planes)
        if not planes.find(name):
            if not name or not holds_vectors or label_key(name) in REMARKS:
                if len(table.transposed.rows[column.index]) == 1:  # a template's name for a plane that was renamed
                    reader.take_as_remark(grid, header)
                continue
            if are_listed_in_runs:
                reader.warn(grid, header, messages.further_plane(name))
        plane = planes.add(name)
        if plane in found:
            reader.refuse(grid, header, f'there is already a column for "{name}". Remove one.')
        found[plane] = (column, unit)
        take_column(reader, table, corner, column)
        reader.remember(("plane", plane), grid, header)
    return found


def _holds_vectors(table: Block, top: int, column: Line) -> bool:
    values = [value for row, value in table.transposed.rows[column.index].items() if row > top]
    if column.phase and any(map(looks_numeric, values)):
        return True
    return any(has_phase(value) or isinstance(value, Unreadable) for value in values)


def plane_and_unit(column: Line, planes: Names) -> tuple[str, str]:
    name = as_text(column.header)
    unit = column.caption_unit
    if planes.find(name):
        return name, unit
    short, bracket = split_name(name)
    if "/" in bracket or " per " in bracket:
        name = short
        unit = bracket
    if column.phase:
        name = without_amplitude_word(name)
    return name, unit
