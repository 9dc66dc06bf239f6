"""The two plain shapes of input: settings with the value beside the label, and tables of declared columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rotorbal.errors import Fault, InputError
from rotorbal.sheets.grid import Grid, Spot, Value
from rotorbal.sheets.reading.block import Block, Line, is_caption, looks_numeric, named_rows, without_footer
from rotorbal.sheets.reading.declarations import Entry, Field
from rotorbal.sheets.reading.labels import as_text, label_key, split_unit, squeeze
from rotorbal.sheets.reading.reader import Reader


@dataclass(frozen=True)
class Row:
    """A row of a table: the name in its first column, and its filled cells by attribute."""

    name: str
    values: dict[str, Any]
    grid: Grid
    spot: Spot
    filled: bool
    """Whether any declared column holds something, readable or not."""


def _by_key(fields: Sequence[Field]) -> dict[str, Field]:
    return {key: field for field in fields for key in field.keys}


def read_settings(reader: Reader, sheet: str, fields: Sequence[Field], subject: str) -> dict[str, Any]:
    """The filled settings by attribute. Their cells are remembered as (subject, attribute)."""
    block, known = reader.block(sheet), _by_key(fields)
    values: dict[str, Any] = {}
    taken: set[Spot] = set()
    seen: set[str] = set()
    for spot in sorted(block.cells) if block else ():
        assert block is not None
        if spot in taken:
            continue
        grid, field = block.grid, known.get(label_key(block.cells[spot]))
        beside = (spot[0], spot[1] + 1)
        if field is None:
            if beside in block.cells:
                reader.warn_near_miss(grid, spot, (field.label for field in fields))
            continue
        beside = beside if beside in block.cells else (spot[0], grid.last_column(spot) + 1)
        taken.add(beside)
        reader.remember((subject, field.attribute), grid, beside)
        if beside in block.cells:
            seen.add(field.attribute)
            _read_setting(reader, block, spot, beside, field, known, values)
        else:
            _check_stray_value(reader, block, beside, field)
    for field in fields:
        if field.required and field.attribute not in seen:
            fault = reader.locate(Fault(f"{field.label} is missing. {field.help}", (subject, field.attribute)))
            reader.faults.append(fault if fault.sheet else replace(fault, sheet=sheet))
    return values


def _read_setting(
    reader: Reader,
    block: Block,
    label: Spot,
    beside: Spot,
    field: Field,
    known: dict[str, Field],
    values: dict[str, Any],
) -> None:
    if label_key(block.cells[beside]) in known and (beside[0] + 1, beside[1]) in block.cells and not _is_text(field):
        reader.refuse(block.grid, beside, f"the value of {field.label} belongs here, to the right of its label.")
        return
    value = reader.read(block.grid, beside, field.kind, field.label, split_unit(block.cells[label])[1])
    if value is None and field.fatal:
        raise InputError(reader.faults[-1:])
    if value is not None and values.setdefault(field.attribute, value) != value:
        reader.refuse(block.grid, beside, f"{field.label} is given twice, with different values. Clear one.")


def _is_text(field: Field) -> bool:
    return field.kind.typed_as == "text" and not field.kind.choices


def _check_stray_value(reader: Reader, block: Block, beside: Spot, field: Field) -> None:
    """A value one cell too far, or under its label, must not pass for the default."""
    for spot in ((beside[0], beside[1] + 1), (beside[0] + 1, beside[1] - 1)):
        value = block.cells.get(spot)
        if value is None or _is_text(field) or squeeze(as_text(value)) == squeeze(field.default):
            continue
        try:
            field.kind.parse(Entry(value, job_units=reader.job_units))
        except InputError:
            continue
        reader.refuse(block.grid, spot, f"if this is the {field.label}, move it to the cell just right of that label.")


def find_corner(reader: Reader, block: Block, corner: str, headers: Sequence[str] = ()) -> Spot | None:
    """The corner header with the most known headers beside it, then the most of any kind."""

    def merit(spot: Spot) -> tuple[int, int]:
        beside = [value for column, value in block.rows[spot[0]].items() if column != spot[1]]
        return sum(label_key(value) in headers for value in beside), min(len(beside), 2)

    candidates = block.find(squeeze(corner), squeeze(f"{corner} name"))
    if not candidates and block.cells:
        message = f'no table starts here. Type "{corner}" above its names, or rename the sheet if it is not ours.'
        reader.refuse(block.grid, None, message)
    return max(candidates, key=merit, default=None)


def table_lines(block: Block, corner: Spot, is_known: Callable[[str], object]) -> tuple[Block, list[Line], list[Line]]:
    """The table at this corner, with its named rows and its other columns, on either side of the names."""
    top, left = corner
    table = block.from_corner(top, min(block.rows[top]))
    rows = [Line(index, cells.get(left), index) for index, cells in table.rows.items() if index > top]
    rows = without_footer(table, rows, left, is_known)
    columns = [line for line in named_rows(table.transposed, top, top + 1, 0) if line.header_index != left]
    return table, rows, columns


def read_table(
    reader: Reader,
    sheet: str,
    corner: str,
    fields: Sequence[Field],
    subject: str,
    rename: Callable[[str], str | None] = str,
) -> list[Row]:
    """The rows of the table whose first header is `corner`. Cells are remembered as (subject, name, attribute).

    `rename` gives the spelling of a name that the rest of the workbook uses.
    """
    block, known = reader.block(sheet), _by_key(fields)
    spot = find_corner(reader, block, corner, list(known)) if block else None
    if block is None or spot is None:
        return []
    reader.remember((subject,), block.grid, spot)
    table, lines, columns = table_lines(block, spot, rename)
    declared = _declared_columns(reader, table, spot, columns, fields)
    rows = []
    for line in lines:
        cells = table.rows[line.index]
        filled = [c for c in declared.values() if _is_value(cells.get(c.index)) or _is_value(cells.get(c.phase or 0))]
        if line.header is None:
            if filled:
                reader.refuse(table.grid, (line.index, spot[1]), f"this row has values but no {corner}. Type it here.")
        elif name := reader.name(table.grid, (line.index, spot[1])):
            name = rename(name) or name
            values = _read_row(reader, table, line.index, declared, fields, (subject, name))
            reader.remember((subject, name), table.grid, (line.index, spot[1]))
            rows.append(Row(name, values, table.grid, (line.index, spot[1]), bool(filled)))
    return rows


def _is_value(value: Value | None) -> bool:
    return value is not None and not is_caption(value)


def _declared_columns(
    reader: Reader, table: Block, corner: Spot, columns: list[Line], fields: Sequence[Field]
) -> dict[str, Line]:
    known, grid = _by_key(fields), table.grid
    declared: dict[str, Line] = {}
    for column in columns:
        header, field = (corner[0], column.header_index), known.get(label_key(column.header))
        if field is None:
            if reader.is_readable(grid, header):
                reader.warn_near_miss(grid, header, (field.label for field in fields))
        elif field.attribute in declared:
            reader.refuse(grid, header, f"there are two {field.label} columns. Remove or rename one.")
        elif field.kind.has_phase or column.phase is None:
            declared[field.attribute] = column
        else:  # a neighbour that only looked like its phases
            declared[field.attribute] = Line(column.header_index, column.header, column.header_index)
            neighbour = table.transposed.rows[column.header_index + 1]
            if corner[0] not in neighbour and any(map(looks_numeric, neighbour.values())):
                message = "the numbers in this column were not read, because it has no header."
                reader.warn(grid, (corner[0], column.header_index + 1), "near-miss", message)
    for field in fields:
        if field.required and field.attribute not in declared:
            reader.refuse(grid, corner, f"this table has no {field.label} column. Add one.")
    return declared


def _read_row(
    reader: Reader, table: Block, row: int, declared: dict[str, Line], fields: Sequence[Field], subject: tuple[str, str]
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in fields:
        if (column := declared.get(field.attribute)) is None:
            continue
        spot, phase = (row, column.index), (row, column.phase or 0)
        reader.remember((*subject, field.attribute), table.grid, spot)
        if spot in table.cells:
            unit = next((unit for _, unit in column.captions if unit), split_unit(column.header)[1])
            angle = phase if phase in table.cells else None
            value = reader.read(table.grid, spot, field.kind, field.label, unit, angle, column.phase_unit)
            values |= {} if value is None else {field.attribute: value}
        elif field.required or phase in table.cells:
            reader.refuse(table.grid, spot, f"{field.label} is missing. {field.help}")
    return values
