"""Tables of declared columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rotorbal.inputs.block import Block, Line, is_caption, named_rows, without_footer
from rotorbal.inputs.declarations import Field, by_label
from rotorbal.inputs.ledger import Zone
from rotorbal.inputs.reader import Reader, quoted
from rotorbal.notation.labels import label_key, split_unit, squeeze
from rotorbal.sheets.grid import LAST_COLUMN, Area, Grid, Spot, Value


@dataclass(frozen=True)
class Row:
    """A row of a table: the name in its first column, and its filled cells by attribute."""

    name: str
    values: dict[str, Any]
    grid: Grid
    spot: Spot
    filled: bool
    """Whether any declared column holds something, readable or not."""
    spots: dict[str, Spot]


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
    beside = replace(table, cells={spot: value for spot, value in table.cells.items() if spot[1] != left})
    return table, rows, named_rows(beside.transposed, top, top + 1, 0)


def enter_table(reader: Reader, table: Block, corner: Spot, lines: Sequence[Line], fields: Sequence[Field]) -> None:
    """Put a table in the ledger, with its corner and its captions."""
    last = max([corner[0], *(line.index for line in lines)])
    reader.ledger.zones.append(Zone(table.grid.sheet, Area(corner[0], 1, last, LAST_COLUMN), corner, fields))
    reader.take(table.grid, corner)


def take_column(reader: Reader, table: Block, corner: Spot, column: Line) -> None:
    """Its headings and captions are understood. A caption over a pair that is not may mean the other order."""
    lines = [column.index, *filter(None, [column.phase])]
    reader.take(table.grid, *((corner[0], line) for line in lines))
    for line, captions in zip(lines, (column.captions, column.phase_captions), strict=False):
        reader.take(table.grid, *((row, line) for row, _ in captions))


def is_left_out(reader: Reader, grid: Grid, spot: Spot, filled: bool) -> bool:
    """Whether the row with this name is struck out. One that is only hidden counts, with a word."""
    if spot in grid.looks().struck:
        if filled:
            message = "is struck through, so its row was not read. Strike or clear the whole row, or restore the name."
            reader.warn(grid, spot, "unread", f"{quoted(grid.cells.get(spot))} {message}")
        return True
    if filled and spot[0] in grid.looks().hidden_rows:
        reader.warn(
            grid, spot, "unread", "this row is hidden, but it was used. Unhide it, or clear it to leave it out."
        )
    return False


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
    block, known = reader.block(sheet), by_label(fields)
    spot = find_corner(reader, block, corner, list(known)) if block else None
    if block is None or spot is None:
        return []
    reader.remember((subject,), block.grid, spot)
    table, lines, columns = table_lines(block, spot, rename)
    enter_table(reader, table, spot, lines, fields)
    declared = _declared_columns(reader, table, spot, columns, known)
    rows = []
    for line in lines:
        cells = table.rows[line.index]
        filled = [c for c in declared.values() if _is_value(cells.get(c.index)) or _is_value(cells.get(c.phase or 0))]
        here = (line.index, spot[1])
        if is_left_out(reader, table.grid, here, bool(filled)):
            continue
        if line.header is None:
            if filled:
                reader.refuse(table.grid, here, f"this row has values but no {corner}. Type it here.")
        elif name := reader.name(table.grid, here):
            name = rename(name) or name
            values = _read_row(reader, table, line.index, declared, fields, (subject, name))
            reader.remember((subject, name), table.grid, here)
            spots = {attribute: (line.index, column.index) for attribute, column in declared.items()}
            rows.append(Row(name, values, table.grid, here, bool(filled), spots))
    return rows


def _is_value(value: Value | None) -> bool:
    return value is not None and not is_caption(value)


def _declared_columns(
    reader: Reader, table: Block, corner: Spot, columns: list[Line], known: dict[str, Field]
) -> dict[str, Line]:
    grid = table.grid
    declared: dict[str, Line] = {}
    for column in _unpaired(table, corner, columns, known):
        header, field = (corner[0], column.header_index), known.get(label_key(column.header))
        field = None if header in grid.looks().struck else field
        if field is None:
            if reader.is_readable(grid, header):
                reader.warn_near_miss(grid, header, (field.label for field in known.values()))
        elif field.attribute in declared:
            reader.refuse(grid, header, f"there are two {field.label} columns. Remove or rename one.")
        else:
            declared[field.attribute] = column
            take_column(reader, table, corner, column)
    for field in {field.attribute: field for field in known.values()}.values():
        if field.required and field.attribute not in declared:
            reader.refuse(grid, corner, f"this table has no {field.label} column. Add one.")
    return declared


def _unpaired(table: Block, corner: Spot, columns: list[Line], known: dict[str, Field]) -> Iterator[Line]:
    """Only a vector has phases. Any other column's neighbour, such as Sensor angle, stands by itself."""
    for column in columns:
        field = known.get(label_key(column.header))
        others = [index for index in (column.index, column.phase) if index and index != column.header_index]
        if not others or (
            field and field.kind.has_phase and label_key(table.cells.get((corner[0], others[0]))) not in known
        ):
            yield column
        else:
            for index in (column.header_index, *others):
                captions = column.captions if index == column.index else column.phase_captions
                yield Line(index, table.cells.get((corner[0], index)), index, captions=captions)


def _read_row(
    reader: Reader, table: Block, row: int, declared: dict[str, Line], fields: Sequence[Field], subject: tuple[str, str]
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in fields:
        if (column := declared.get(field.attribute)) is None:
            continue
        spot, phase = (row, column.index), (row, column.phase or 0)
        reader.remember((*subject, field.attribute), table.grid, spot)
        if (shown := reader.shown_at(table.grid, spot))[1] == spot[1] and label_key(
            table.cells.get(shown)
        ) not in field.keys:
            spot, phase = shown, (shown[0], phase[1])
        if spot in table.cells:
            unit = column.caption_unit or split_unit(column.header)[1]
            angle = phase if phase in table.cells else None
            value = reader.read(table.grid, spot, field.kind, field.label, unit, angle, column.phase_unit)
            values |= {} if value is None else {field.attribute: value}
            if value is None and field.required and (table.grid.sheet, spot) not in reader.ledger.told:
                reader.refuse(table.grid, spot, f"{field.label} is missing. {field.help}")
        elif field.required or phase in table.cells:
            reader.refuse(table.grid, spot, f"{field.label} is missing. {field.help}")
    return values
