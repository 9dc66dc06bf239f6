"""Our own kind of table of runs: which lines are runs, planes and points, whichever way round it stands."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from rotorbal.errors import InputError
from rotorbal.inputs.block import (
    Block,
    Line,
    has_phase,
    is_caption,
    looks_numeric,
    named_rows,
    without_footer,
)
from rotorbal.inputs.reader import Reader
from rotorbal.notation.labels import as_text, label_key, split_unit
from rotorbal.notation.vocabulary import SENSES, sense_of
from rotorbal.sheets.grid import LAST_ROW, Area, Spot, Value
from rotorbal.workbook.job.read.side_lines import (
    has_angles,
    is_foreign,
    is_no_run,
    is_reference,
    side_role,
    tell_if_point,
    tell_words,
)
from rotorbal.workbook.job.read.vocabulary import RUNS, SLOW_ROLL, line_role, says, section_of

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")
REMARKS = (*_NOTES, "description", "sensor", "speed")
"""Headers of columns that are neither runs nor planes."""
_SECTIONS = {"weights": "weights", "trialweights": "weights", "readings": "readings"}
_CONTROLS = ("use", "lefton")
_TOTALS = ("total", "totals")


class Section(NamedTuple):
    start: int
    unit: str
    lines: tuple[Line, ...]
    sense: str = ""
    """The direction of its angles, if its title gives one."""


class RunsTable(NamedTuple):
    """In `view`, runs are always columns. `view.spot` gives a cell's place on the sheet."""

    view: Block
    header_row: int
    name_column: int
    runs: tuple[Line, ...]
    """Every named column, spare ones included."""
    unnamed: tuple[Line, ...]
    unit_column: int | None
    controls: dict[str, int]
    """The row of each `line_role` that the table has, apart from its radii."""
    radii: list[int]
    """One row for all planes, or one under each."""
    last_row: int
    """Below it there is only a footer."""
    titles: list[int]
    speed_column: Line | None
    slow_roll: Line | None
    weights: Section
    readings: Section


def is_reserved(name: str) -> bool:
    """Whether the table would take this name of a plane or point for one of its own labels."""
    return label_key(name) in (*_SECTIONS, *_CONTROLS, *_NOTES, *_TOTALS, "run", "phase", "angle")


def runs_table(reader: Reader, block: Block) -> RunsTable | None:
    """None if the block has no table of this kind."""
    found = corners(block)
    if len(found) > 1:
        reader.refuse(block.grid, found[1][0].spot(*found[1][1]), "a second table of runs starts here. Keep only one.")
        raise InputError(reader.ledger.faults)
    if not found:
        return None
    view, corner, section_column = found[0]
    reader.remember(("runs",), block.grid, view.spot(*corner))
    return _table(reader, view, corner, section_column)


def corners(block: Block) -> list[tuple[Block, Spot, int]]:
    """Each corner with the column of its Readings label, which may be merged down the column before the names."""
    for find in (_our_labels, _other_labels):
        found = {}
        for view in (block, block.transposed):
            runs, readings = find(view)
            for row, column in readings:
                if above := [corner for corner in runs if corner[0] < row and corner[1] in (column, column + 1)]:
                    found[view.flipped, max(above)] = (view, max(above), column)
        if found:
            return list(found.values())
    return []


def _our_labels(view: Block) -> tuple[list[Spot], list[Spot]]:
    readings = view.find("readings")
    return (view.find("run", "runname") or view.find("runs")) if readings else [], readings


def _other_labels(view: Block) -> tuple[list[Spot], list[Spot]]:
    """In another language. There, a title is known by having no values beside it."""
    words = {spot: value for spot, value in view.words.items() if value[:1].isalpha()}
    titles = [spot for spot, value in words.items() if section_of(value) == "readings" and _is_title(view, *spot)]
    return [spot for spot, value in words.items() if titles and says(RUNS, value)], titles


def _is_title(view: Block, row: int, column: int) -> bool:
    return all(is_caption(value) for at, value in view.rows[row].items() if at > column)


def _titles(reader: Reader, view: Block, top: int, column: int) -> list[tuple[int, str, str]]:
    """The row, kind and brackets of each section's title."""
    labels = {row: cells[column] for row, cells in view.rows.items() if row > top and column in cells}
    kinds = {row: _SECTIONS[label_key(label)] for row, label in labels.items() if label_key(label) in _SECTIONS}
    for row, label in labels.items():
        if len(kinds) < 2 and (kind := section_of(label)) not in ("", *kinds.values()) and _is_title(view, row, column):
            kinds[row] = kind
    starts = [(row, kinds[row], split_unit(labels[row])[1]) for row in sorted(kinds)]
    for n, (row, kind, _) in enumerate(starts):
        reader.take(view.grid, view.spot(row, column))
        if any(kind == earlier for _, earlier, _ in starts[:n]):
            reader.refuse(view.grid, view.spot(row, column), f"the table has its {kind} twice. Join the two.")
    return starts


def _table(reader: Reader, view: Block, corner: Spot, section_column: int) -> RunsTable:
    starts = _titles(reader, view, corner[0], section_column)
    titles = [row for row, _, _ in starts]
    top, name_column = _where_names_stand(view, corner, section_column, titles)
    table = view.from_corner(top, section_column)
    rows = without_footer(table, named_rows(table, name_column, name_column + 1, top), name_column, is_reserved)
    last = max((max(line.index, line.phase or 0) for line in rows), default=top)
    body = table.inside(Area(1, 1, last, LAST_ROW))
    columns = named_rows(body.transposed, top, top + 1, name_column)
    pairs = [column for column in columns if column.phase]
    phased = {line.index for line in rows if has_angles(body, line, pairs)}
    controls, radii = _side_lines(reader, body, rows, (name_column, section_column), titles, phased)
    readings_start = next(row for row, kind, _ in starts if kind == "readings")
    phased -= {line.index for line in rows if is_reference(body, line, name_column)}
    last_phased = max((index for index in phased if index > readings_start), default=0)
    gaps = [b.index for a, b in pairwise(rows) if b.index > max(a.index, a.phase or 0) + 1 and b.index > last_phased]
    footer = gaps[0] if gaps and last_phased else last + 1

    lines: dict[str, list[Line]] = {"weights": [], "readings": []}
    for line in rows:
        row, key = line.header_index, _key(body, line, section_column)
        section = next((kind for start, kind, _ in reversed(starts) if start <= row), None)
        is_title = key in _SECTIONS or (row in titles and (line.header is None or name_column == section_column))
        if role := key if key in _CONTROLS else "" if is_title else side_role(body, line, name_column, phased):
            if role == "aside" and section == "readings" and not last_phased:
                tell_if_point(reader, body, line, name_column)
            continue
        if section is None:
            reader.warn_near_miss(view.grid, view.spot(row, name_column), ("Use", "Left on", "Weights"))
            _refuse_stray(reader, table, line, name_column, lambda value: has_phase(value) and "/" not in str(value))
            tell_words(reader, body, line, name_column, columns)
        elif key in _NOTES or key in _TOTALS or (row >= footer and line.index not in phased):
            continue
        elif line.header is None or is_title:
            _refuse_stray(reader, table, line, name_column, lambda v: looks_numeric(v) and not is_caption(v))
        elif line.index in phased or not is_foreign(body, line, name_column, section == "readings" and last_phased > 0):
            lines[section].append(line)
    _refuse_runs_before_names(reader, view, lines["readings"], (top, section_column))

    units = [column.index for column in columns if label_key(column.header) in ("unit", "units")]
    named = [c for c in columns if c.header is not None and c.index not in units and not _is_remark(body, c)]
    others = [c for c in named if is_no_run(body, c, lines, controls.get("use", 0), phased)]
    sections = {kind: _section(body, row, brackets, lines[kind]) for row, kind, brackets in starts}
    return RunsTable(
        view=body,
        header_row=top,
        name_column=name_column,
        runs=tuple(column for column in named if column not in others),
        unnamed=tuple(column for column in columns if column.header is None),
        unit_column=units[0] if units else None,
        controls=controls,
        radii=radii,
        last_row=max(
            [
                footer - 1,
                *(
                    row
                    for row, cells in body.rows.items()
                    if row >= footer and sum(type(v) is float for v in cells.values()) > 1
                ),
            ]
        ),
        titles=titles,
        speed_column=next(
            (c for c in columns if line_role(c.header) == "speed" and (c in others or c not in named)), None
        ),
        slow_roll=next((column for column in others if SLOW_ROLL.within(as_text(column.header))), None),
        weights=sections.get("weights", Section(top, "", ())),
        readings=sections["readings"],
    )


def _key(table: Block, line: Line, section_column: int) -> str:
    return label_key(line.header) or label_key(table.cells.get((line.header_index, section_column)))


def _side_lines(
    reader: Reader, table: Block, rows: list[Line], columns: Spot, titles: list[int], phased: set[int]
) -> tuple[dict[str, int], list[int]]:
    """The `controls` and the `radii`. Our own label goes before any other for the same thing."""
    (name_column, section_column), controls, radii = columns, dict[str, int](), []
    for line in sorted(rows, key=lambda line: _key(table, line, section_column) not in _CONTROLS):
        row, key = line.header_index, _key(table, line, section_column)
        role = key if key in _CONTROLS else "" if row in titles else side_role(table, line, name_column, phased)
        if role in ("", "aside") or table.spot(row, name_column) in table.grid.looks().struck:
            continue
        if role == "radius":
            radii.append(row)
        elif controls.setdefault(role, row) != row and key in _CONTROLS:
            reader.refuse(table.grid, table.spot(row, name_column), "this line appears twice. Remove one.")
    return controls, radii


def _section(table: Block, row: int, brackets: str, lines: list[Line]) -> Section:
    """Its unit is in its brackets, perhaps with a direction, or alone beside its title."""
    _, *beside = table.rows.get(row, {0: ""}).values()
    if len(beside) == 1 and (said := table.caption(beside[0])) and said.role == "amplitude":
        brackets = brackets or said.unit
    if not (sense := sense_of(brackets)):
        return Section(row, brackets, tuple(lines))
    units = [part.strip() for part in re.split("[,;@∠]", brackets) if not SENSES.within(part)]
    return Section(row, next(iter(units), ""), tuple(lines), sense)


def _where_names_stand(view: Block, corner: Spot, section_column: int, section_rows: list[int]) -> Spot:
    """The row of the runs' names and the column of the others, which merged headers can move off the corner."""
    top, left = corner
    beside = [view.cells.get((row, left + 1)) for row in section_rows]
    named_beside = (top, left + 1) not in view.cells and all(v is not None and not view.caption(v) for v in beside)
    if named_beside and section_column == left:
        left += 1
    first_header = next((value for column, value in view.rows[top].items() if column > left), None)
    return (top - 1 if view.caption(first_header) and top - 1 in view.rows else top), left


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
