"""Tables of declared columns, such as Planes."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rotorbal.inputs.block import Block, Line, is_caption, named_rows, without_footer
from rotorbal.inputs.declarations import Field, by_label
from rotorbal.inputs.ledger import Zone
from rotorbal.inputs.parts import find_part
from rotorbal.inputs.reader import Reader, Slot, quoted
from rotorbal.inputs.seen import shown_at
from rotorbal.messages import reading as messages
from rotorbal.notation.labels import as_text, label_key, name_key, split_unit, squeeze
from rotorbal.sheets.grid import LAST_COLUMN, Area, Grid, Spot


class Row(NamedTuple):
    """A row of a table: the name in its first column, and its filled cells by attribute."""

    name: str
    values: dict[str, Any]
    grid: Grid
    spot: Spot
    filled: bool
    """Whether any declared column holds something, readable or not."""
    spots: dict[str, Spot]


def _corners(block: Block, corner: str) -> list[Spot]:
    return block.find(squeeze(corner), squeeze(f"{corner} name"))


def find_corner(reader: Reader, block: Block, corner: str, headers: Collection[str] = ()) -> Spot | None:
    """The corner header with the most known headers beside it, then the most of any kind."""

    def merit(spot: Spot) -> tuple[int, int]:
        beside = [value for column, value in block.rows[spot[0]].items() if column != spot[1]]
        known = sum(label_key(value) in headers for value in beside)
        return known, min(len(beside), 2)

    candidates = _corners(block, corner)
    if not candidates and block.cells:
        message = f'no table starts here. Type "{corner}" above its names, or rename the sheet if it is not ours.'
        reader.refuse(block.grid, None, message)
    return max(candidates, key=merit, default=None)


def names_listed(reader: Reader, part: str, corner: str) -> set[str]:
    """The keys of all that stands under the corner of a part's table."""
    block = find_part(reader, part)
    if block is None:
        return set()
    names = set()
    for top, left in _corners(block, corner):
        names |= {name_key(as_text(cells[left])) for row, cells in block.rows.items() if row > top and left in cells}
    return names


def table_lines(
    block: Block, corner: Spot, is_known: Callable[[str], object], labels: Collection[str] = ()
) -> tuple[Block, list[Line], list[Line]]:
    """The table at this corner, with its named rows and its other columns, on either side of the names."""
    top, left = corner
    table = block.from_corner(top, min(block.rows[top]))
    rows = [Line(index, cells.get(left), index) for index, cells in table.rows.items() if index > top]
    rows = without_footer(table, rows, left, is_known)
    beside_names = replace(table, cells={spot: value for spot, value in table.cells.items() if spot[1] != left})
    columns = named_rows(beside_names.transposed, top, top + 1, 0, labels)
    return table, rows, columns


def enter_table(reader: Reader, table: Block, corner: Spot, lines: Sequence[Line], fields: Sequence[Field]) -> None:
    """Put a table in the ledger, with its corner."""
    last = max([corner[0], *(line.index for line in lines)])
    area = Area(corner[0], 1, last, LAST_COLUMN)
    reader.ledger.zones.append(Zone(table.grid.sheet, area, corner, fields, has_declared_columns=bool(fields)))
    reader.take(table.grid, corner)


def take_column(reader: Reader, table: Block, corner: Spot, column: Line) -> None:
    """Enter a column's headings and captions as read."""
    reader.take(table.grid, (corner[0], column.index), *((row, column.index) for row, _ in column.captions))
    if column.phase:
        reader.take(table.grid, (corner[0], column.phase), *((row, column.phase) for row, _ in column.phase_captions))


def is_left_out(reader: Reader, grid: Grid, spot: Spot, filled: bool) -> bool:
    """Whether the row with this name is struck out. One that is only hidden counts, with a warning."""
    if spot in grid.looks().struck:
        if filled:
            reader.warn(grid, spot, messages.struck_name(quoted(grid.cells.get(spot))))
        return True
    if filled and spot[0] in grid.looks().hidden_rows:
        reader.warn(grid, spot, messages.hidden_line())
    return False


def has_value(table: Block, row: int, column: Line) -> bool:
    """Whether a row holds anything but a caption in this column, or in that of its phases."""
    cells = table.rows[row]
    return any(index in cells and not is_caption(cells[index]) for index in (column.index, column.phase) if index)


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
    block = find_part(reader, sheet)
    if block is None:
        return []
    known = by_label(fields)
    corner_spot = find_corner(reader, block, corner, known)
    if corner_spot is None:
        return []
    reader.remember((subject,), block.grid, corner_spot)
    table, lines, columns = table_lines(block, corner_spot, rename, known)
    enter_table(reader, table, corner_spot, lines, fields)
    declared = _declared_columns(reader, table, corner_spot, columns, known)
    rows = []
    for line in lines:
        filled = any(has_value(table, line.index, column) for column in declared.values())
        name_spot = (line.index, corner_spot[1])
        if is_left_out(reader, table.grid, name_spot, filled):
            continue
        if line.header is None:
            if filled:
                reader.refuse(table.grid, name_spot, f"this row has values but no {corner}. Type it here.")
            continue
        name = reader.name(table.grid, name_spot)
        if not name:
            continue
        name = rename(name) or name
        values = _read_row(reader, table, line.index, declared, fields, (subject, name))
        reader.remember((subject, name), table.grid, name_spot)
        spots = {attribute: (line.index, column.index) for attribute, column in declared.items()}
        rows.append(Row(name, values, table.grid, name_spot, filled, spots))
    return rows


def _declared_columns(
    reader: Reader, table: Block, corner: Spot, columns: list[Line], known: Mapping[str, Field]
) -> dict[str, Line]:
    """The column of each attribute."""
    grid = table.grid
    declared: dict[str, Line] = {}
    for column in _unpaired(table, corner, columns, known):
        header = (corner[0], column.header_index)
        field = known.get(label_key(column.header))
        if field is None or header in grid.looks().struck:
            if reader.is_readable(grid, header):
                reader.warn_near_miss(grid, header, (each.label for each in known.values()))
        elif field.attribute in declared:
            reader.refuse(grid, header, f"there are two {field.label} columns. Remove or rename one.")
        else:
            declared[field.attribute] = column
            take_column(reader, table, corner, column)
    required = {each.attribute: each for each in known.values() if each.required}
    for attribute, field in required.items():
        if attribute not in declared:
            reader.refuse(grid, corner, f"this table has no {field.label} column. Add one.")
    return declared


def _unpaired(table: Block, corner: Spot, columns: list[Line], known: Mapping[str, Field]) -> Iterator[Line]:
    """Only a vector has phases. Any other column's neighbour, such as Sensor angle, stands by itself."""
    top = corner[0]
    for column in columns:
        if not column.phase:
            yield column
            continue
        field = known.get(label_key(column.header))
        other = column.phase if column.index == column.header_index else column.index
        if field and field.kind.has_phase and label_key(table.cells.get((top, other))) not in known:
            yield column
            continue
        for index in (column.header_index, other):
            captions = column.captions if index == column.index else column.phase_captions
            yield Line(index, table.cells.get((top, index)), index, captions=captions)


def _read_row(
    reader: Reader, table: Block, row: int, declared: dict[str, Line], fields: Sequence[Field], subject: tuple[str, str]
) -> dict[str, Any]:
    grid = table.grid
    values: dict[str, Any] = {}
    for field in fields:
        if field.attribute not in declared:
            continue
        column = declared[field.attribute]
        reader.remember((*subject, field.attribute), grid, (row, column.index))
        value_row = _row_of_merged_value(table, (row, column.index), field)
        spot = (value_row, column.index)
        phase = (value_row, column.phase or 0)
        faults = len(reader.ledger.faults)
        if spot in table.cells:
            unit = column.caption_unit or split_unit(column.header)[1]
            slot = Slot(grid, spot, unit, phase if phase in table.cells else None, column.phase_unit)
            value = reader.read(slot, field.kind, field.label)
            if value is not None:
                values[field.attribute] = value
        is_needed = field.required or (phase in table.cells and spot not in table.cells)
        if is_needed and field.attribute not in values and len(reader.ledger.faults) == faults:
            reader.refuse(grid, spot, f"{field.label} is missing. {field.help}")
    return values


def _row_of_merged_value(table: Block, spot: Spot, field: Field) -> int:
    """A value merged down a column holds for each row. The column's heading does not."""
    first = shown_at(table.grid, spot)
    if first[1] == spot[1] and label_key(table.cells.get(first)) not in field.keys:
        return first[0]
    return spot[0]
