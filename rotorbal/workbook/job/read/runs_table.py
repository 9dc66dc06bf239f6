"""Finding the Runs table: which lines are runs, planes and points, whichever way round it stands."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from rotorbal.sheets.grid import Spot, Value
from rotorbal.sheets.reading.block import Block, Line, has_phase, is_caption, looks_numeric, named_rows, without_footer
from rotorbal.sheets.reading.labels import label_key, split_unit
from rotorbal.sheets.reading.reader import Reader

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")
REMARKS = (*_NOTES, "description", "sensor", "speed")
"""Headers of columns that are neither runs nor planes."""
_SECTIONS = {"weights": "weights", "trialweights": "weights", "readings": "readings"}
_CONTROLS = ("use", "lefton")


@dataclass(frozen=True)
class Section:
    start: int
    unit: str
    lines: tuple[Line, ...]


@dataclass(frozen=True)
class RunsTable:
    """In `view`, runs are always columns. `view.spot` gives a cell's place on the sheet."""

    view: Block
    header_row: int
    name_column: int
    runs: tuple[Line, ...]
    """Every named column, spare ones included."""
    unnamed: tuple[Line, ...]
    unit_column: int | None
    controls: dict[str, int]
    """The rows of "use" and "lefton", where the table has them."""
    weights: Section
    readings: Section


def is_reserved(name: str) -> bool:
    """Whether the table would take this name of a plane or point for one of its own labels."""
    return label_key(name) in (*_SECTIONS, *_CONTROLS, *_NOTES, "run", "phase", "angle", "total", "totals")


def find_runs(reader: Reader) -> RunsTable | None:
    """The table, or None after noting why there is none."""
    faults = len(reader.faults)
    block = reader.block("Runs")
    if block is None:
        if len(reader.faults) == faults:
            reader.complain(
                "there is no Runs sheet. Start from a new job, or point the name rb_Runs at your table. "
                "For a rotor workbook, use Design disc or rotorbal design."
            )
        return None
    found = [(view, *place) for view in (block, block.transposed) for place in _corners(view)]
    if not found:
        reader.refuse(block.grid, None, 'no table of runs is here. It needs "Run" in its corner, and "Readings" below.')
        return None
    if len(found) > 1:
        reader.refuse(block.grid, found[1][0].spot(*found[1][1]), "a second table of runs starts here. Keep only one.")
        return None
    view, corner, section_column = found[0]
    reader.remember(("runs",), block.grid, view.spot(*corner))
    return _table(reader, view, corner, section_column)


def _corners(view: Block) -> list[tuple[Spot, int]]:
    """Each corner with the column of its Readings label, which may be merged down the column before the names."""
    corners = view.find("run", "runname") or view.find("runs")
    found = {}
    for row, column in view.find("readings"):
        above = [corner for corner in corners if corner[0] < row and corner[1] in (column, column + 1)]
        if above:
            found[max(above)] = column
    return list(found.items())


def _table(reader: Reader, view: Block, corner: Spot, section_column: int) -> RunsTable:
    starts = [
        (row, _SECTIONS[key], split_unit(cells[section_column])[1])
        for row, cells in view.rows.items()
        if row > corner[0] and (key := label_key(cells.get(section_column))) in _SECTIONS
    ]
    for n, (row, kind, _) in enumerate(starts):
        if any(kind == earlier for _, earlier, _ in starts[:n]):
            reader.refuse(view.grid, view.spot(row, section_column), f"the table has its {kind} twice. Join the two.")
    top, name_column = _where_names_stand(view, corner, section_column, [row for row, _, _ in starts])
    table = view.from_corner(top, section_column)
    rows = without_footer(table, named_rows(table, name_column, name_column + 1, top), name_column, is_reserved)

    controls: dict[str, int] = {}
    lines: dict[str, list[Line]] = {"weights": [], "readings": []}
    for line in rows:
        row = line.header_index
        key = label_key(line.header) or label_key(table.cells.get((row, section_column)))
        section = next((kind for start, kind, _ in reversed(starts) if start <= row), None)
        if key in _CONTROLS:
            if controls.setdefault(key, row) != row:
                reader.refuse(view.grid, view.spot(row, name_column), "this line appears twice. Remove one.")
        elif section is None:
            reader.warn_near_miss(view.grid, view.spot(row, name_column), ("Use", "Left on", "Weights"))
            _refuse_stray(reader, table, line, name_column, lambda value: has_phase(value) and "/" not in str(value))
        elif line.header is not None and key not in _SECTIONS and key not in _NOTES:
            lines[section].append(line)
        elif key not in _NOTES:
            _refuse_stray(reader, table, line, name_column, looks_numeric)
    _refuse_runs_before_names(reader, view, lines["readings"], (top, section_column))

    last = max((max(line.index, line.phase or 0) for line in rows), default=top)
    body = replace(table, cells={spot: value for spot, value in table.cells.items() if spot[0] <= last})
    columns = named_rows(body.transposed, top, top + 1, name_column)
    units = [column.index for column in columns if label_key(column.header) in ("unit", "units")]
    sections = {kind: Section(row, unit, tuple(lines[kind])) for row, kind, unit in starts}
    return RunsTable(
        view=body,
        header_row=top,
        name_column=name_column,
        runs=tuple(c for c in columns if c.header is not None and c.index not in units and not _is_remark(body, c)),
        unnamed=tuple(column for column in columns if column.header is None),
        unit_column=units[0] if units else None,
        controls=controls,
        weights=sections.get("weights", Section(top, "", ())),
        readings=sections["readings"],
    )


def _where_names_stand(view: Block, corner: Spot, section_column: int, section_rows: list[int]) -> Spot:
    """The row of the runs' names and the column of the others, which merged headers can move off the corner."""
    top, left = corner
    beside = [view.cells.get((row, left + 1)) for row in section_rows]
    named_beside = (top, left + 1) not in view.cells and all(v is not None and not is_caption(v) for v in beside)
    if named_beside and section_column == left:
        left += 1
    first_header = next((value for column, value in view.rows[top].items() if column > left), None)
    return (top - 1 if is_caption(first_header) and top - 1 in view.rows else top), left


def _is_remark(table: Block, column: Line) -> bool:
    return label_key(column.header) in REMARKS and not any(map(has_phase, table.transposed.rows[column.index].values()))


def _refuse_stray(reader: Reader, table: Block, line: Line, name_column: int, counts: Callable[[Value], bool]) -> None:
    for row in filter(None, (line.index, line.phase)):
        stray = [column for column, value in table.rows[row].items() if column > name_column and counts(value)]
        if stray:
            message = "this value belongs to no plane or point. Put it on a named line under Weights or Readings."
            reader.refuse(table.grid, table.spot(row, stray[0]), message)


def _refuse_runs_before_names(reader: Reader, view: Block, points: list[Line], corner: Spot) -> None:
    for column in (column for column in view.rows[corner[0]] if column < corner[1]):
        if any(has_phase(view.cells.get((point.index, column), "")) for point in points):
            message = "this run stands before the names, where it is not read. Move it after them, in time order."
            reader.refuse(view.grid, view.spot(corner[0], column), message)
