"""Finding the tables that engineers draw up themselves, and the role of each column, by their headings."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

from rotorbal.archive.frozen.block import Block, Line, is_caption, named_rows, without_footer
from rotorbal.archive.frozen.clues import Clue, clue
from rotorbal.archive.frozen.headings import heading
from rotorbal.archive.frozen.job_vocabulary import (
    PLANES,
    POINTS,
    RUN_NAMES,
    RUNS,
    is_no_measurement,
    line_role,
    says,
    section_of,
)
from rotorbal.archive.frozen.labels import as_text, split_unit
from rotorbal.archive.frozen.typed_vectors import is_vector, number_of
from rotorbal.archive.frozen.units import find_unit
from rotorbal.archive.frozen.vocabulary import AMPLITUDES, ANGLES, IGNORE, MASSES, PAPERWORK, Words
from rotorbal.sheets.grid import Value

_HEADINGS = RUN_NAMES | PLANES | POINTS | AMPLITUDES | MASSES | ANGLES
_KINDS_OF_WEIGHT = RUN_NAMES | Words("correction balanc* ausgleich* корректир* correcci* 校正")
_PARTS = PLANES | POINTS
QUESTIONS = {
    "unsure": 'may hold weights or readings. Start its heading with "Plane" or with "Probe".',
    "twin": 'heads a second column of the same thing. Name a plane or sensor in each, like "Plane 1 mass". '
    "If it only records the answer, add (ignore) to its heading.",
    "planes?": 'may name the planes. If it does, head it "Plane". If not, add (ignore) to its heading.',
}
"""What is asked where a column's role is not certain."""
_MEASURES = ("weight", "reading", "unsure")
_NAMING = (("run", RUNS), ("point", POINTS), ("plane", PLANES))


@dataclass(frozen=True)
class Column:
    line: Line
    role: str
    """run, point or plane for names; weight or reading; a `line_role`; a key of QUESTIONS; or else blank."""
    name: str = ""
    """Of its plane or point, unless another column gives that."""
    unit: str = ""


@dataclass(frozen=True)
class Table:
    """In `view`, a row is a run, or a part of one."""

    view: Block
    top: int
    rows: list[Line]
    columns: list[Column]

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]


def freeform_tables(block: Block) -> list[Table]:
    """Those that hold weights or readings."""
    tops = list(_heading_rows(block))
    tables = []
    for top, below in zip(tops, [*tops[1:], max(block.rows, default=0) + 1], strict=False):
        above = list(block.rows.get(top - 1, {}).values())
        title = section_of(above[0]) if len(above) == 1 else ""
        left = min(min(cells) for row, cells in block.rows.items() if top <= row <= top + 2 and row < below)
        own = {(r, c): value for (r, c), value in block.cells.items() if top <= r < below and c >= left}
        tables.append(_table(replace(block, cells=own), top, left, title))
    return [table for table in tables if table.having(*_MEASURES)]


def _is_value(value: Value) -> bool:
    return isinstance(value, dt.datetime) or clue(value) in (Clue.VECTOR, Clue.NUMBER, Clue.YES_NO)


def _has_values(cells: list[Value]) -> bool:
    """A row of headings may have X, N or 1500 rpm in it, and runs that are numbered."""
    first, *others = cells
    if len(others) > 1 and others in ([*range(len(others))], [*range(1, len(others) + 1)]) and _naming_role(first):
        return False
    return any(not isinstance(value, str) or is_vector(value) or value.isdigit() for value in cells)


def _naming_role(head: Value | None) -> str:
    return next((role for role, words in _NAMING if says(words, head)), "")


def _heading_rows(block: Block) -> Iterator[int]:
    """Each row of headings that has values under it. A second one stands after a gap or a title."""
    top, in_table = 0, False
    for row, cells in block.rows.items():
        first, *others = values = list(cells.values())
        if _has_values(values):
            if top:
                yield top
            top, in_table = 0, in_table or bool(top)
        elif others and any(_HEADINGS.within(as_text(value)) or heading(value).role for value in values):
            is_captions = all(map(is_caption, others)) and (top == row - 1 > 0 or (in_table and section_of(first)))
            is_first_row = top == row - 1 > 0 and _naming_role(next(iter(block.rows[top].values())))
            is_apart = not in_table or _naming_role(first) or len(block.rows.get(row - 1, ())) < 2
            if is_apart and not (is_captions or is_first_row or (in_table and line_role(first) in ("use", "lefton"))):
                top = row


def _table(view: Block, top: int, left: int, title: str) -> Table:
    corner, heads = view.cells.get((top, left)), [value for column, value in view.rows[top].items() if column > left]
    rows = [Line(row, cells.get(left), row) for row, cells in view.rows.items() if row > top]
    rows = list(takewhile(lambda row: not _is_paperwork(view, row), without_footer(view, rows, left, line_role)))
    view = replace(view, cells={spot: v for spot, v in view.cells.items() if not rows or spot[0] <= rows[-1].index})
    kind = {"plane": "weights", "point": "readings"}.get(_naming_role(corner), section_of(corner))
    are_measures = {heading(row.header).role for row in rows} >= {"amplitude", "phase"}
    if not _are_runs(heads, bool(kind) or are_measures):
        rows = [row for row in rows if any(map(_is_value, view.rows[row.index].values()))]
        columns = _columns(view, rows, named_rows(view.transposed, top, top + 1, 0), title)
        return Table(view, top, rows, _named(view, rows, columns))
    view = view.transposed
    rows = [row for row in named_rows(view, top, top + 1, left) if row.header is not None]
    rows = [row for row in rows if not (line_role(row.header) or is_no_measurement(row.header))]
    columns = _columns(view, rows, named_rows(view.transposed, left, left + 1, top), title or kind)
    return Table(view, left, rows, [Column(Line(top, corner, top), "run"), *columns])


def _is_paperwork(view: Block, row: Line) -> bool:
    label = as_text(row.header)
    return row.index - 1 not in view.rows and PAPERWORK.within(label) and not _HEADINGS.within(label)


def _are_runs(heads: list[Value], beside_names: bool) -> bool:
    """Whether these headings are runs. `beside_names` says that the rows are planes or points."""
    named = [head for head in heads if not is_caption(head) or heading(head).name]
    if any(map(_naming_role, heads)) or not named:
        return False
    is_plain = not any(heading(head).role or line_role(head) for head in heads)
    return 2 * sum(map(_names_a_run, named)) >= len(named) or (beside_names and is_plain)


def _names_a_run(head: Value) -> bool:
    text = as_text(head)
    is_other = MASSES.within(text) or says(RUNS, head) or line_role(head) or _PARTS.within(text)
    return text.isdecimal() or (RUN_NAMES.within(text) and not is_other)


def _values(view: Block, rows: list[Line], line: Line) -> list[Value]:
    return [view.cells[row.index, line.index] for row in rows if (row.index, line.index) in view.cells]


def _columns(view: Block, rows: list[Line], lines: list[Line], section: str) -> list[Column]:
    columns = []
    for line in lines:
        values = _values(view, rows, line)
        if line.header is None and all(map(is_caption, values)):
            continue
        if not values and not line.phase and not line_role(line.header) and line.header is not None:
            text = as_text(line.header)
            if section_of(line.header) or not _PARTS.within(text):
                section = section_of(line.header)
        has_angles = bool(line.phase) or any(map(is_vector, values))
        has_angles = has_angles or any(row.phase and (row.phase, line.index) in view.cells for row in rows)
        columns.append(_column(line, values, has_angles, section))
    used = [row for row in rows if any(_values(view, [row], c.line) for c in columns if c.role in _MEASURES)]
    return _without_twins([_settled(view, used, column, columns) for column in columns])


def _settled(view: Block, used: list[Line], column: Column, columns: list[Column]) -> Column:
    """Grams that the first run lacks are weights. Beside weights, what every run has is a reading."""
    if column.role != "unsure":
        return column
    roles = {other.role for other in columns}
    if "reading" in roles and find_unit(column.unit, "mass") and not _values(view, used[:1], column.line):
        return replace(column, role="weight")
    is_full = len(_values(view, used, column.line)) == len(used) > 1
    return replace(column, role="reading") if "weight" in roles and is_full else column


def _without_twins(columns: list[Column]) -> list[Column]:
    """Two columns headed Mass may be two planes, or two weights on one. So may Trial mass and Correction mass."""
    keys = [(c.role, _KINDS_OF_WEIGHT.without(c.name) if c.role == "weight" else c.name) for c in columns]
    is_twin = [key[0] in ("weight", "reading", "plane", "point") and key in keys[:n] for n, key in enumerate(keys)]
    return [replace(column, role="twin") if twin else column for column, twin in zip(columns, is_twin, strict=True)]


def _column(line: Line, values: list[Value], has_angles: bool, section: str) -> Column:
    text, said = as_text(line.header), heading(line.header)
    if not values or is_no_measurement(text) or IGNORE.within(text):
        return Column(line, "")
    if not has_angles:
        role = _naming_role(line.header) or line_role(line.header)
        is_measure = said.role == "amplitude" or POINTS.within(text) or PLANES.within(text)
        if role or not is_measure or said.role == "phase" or not all(map(number_of, values)):
            return Column(line, role)
    unit = said.unit if said.role == "amplitude" else ""
    unit = line.caption_unit or (unit if find_unit(unit, "vibration", "mass") else "")
    name = (
        said.name
        if said.role and (line.phase or unit or not re.search(r"\d$", text) or not said.name.isdigit())
        else text
    )
    name = "" if says(RUN_NAMES, name) else name
    return Column(line, _weight_or_reading(split_unit(line.header)[0], unit, section), name, unit)


def _weight_or_reading(text: str, unit: str, section: str) -> str:
    is_mass, is_vibration = find_unit(unit, "mass"), find_unit(unit, "vibration")
    for is_weight, is_reading in (
        (MASSES.within(text) or (is_mass and not is_vibration), is_vibration and not is_mass),
        (section == "weights", section == "readings"),
        (False, AMPLITUDES.within(text)),
        (PLANES.within(text), POINTS.within(text)),
    ):
        if bool(is_weight) != bool(is_reading):
            return "weight" if is_weight else "reading"
    return "unsure"


def _named(view: Block, rows: list[Line], columns: list[Column]) -> list[Column]:
    """A column of names with no heading that we know holds whichever names the table lacks."""
    for n, column in enumerate(columns[:2]):
        roles, values = {each.role for each in columns}, _values(view, rows, column.line)
        is_names = all(isinstance(value, str) and not is_vector(value) for value in values) or n == 0
        if column.role or not values or not is_names or column.line.phase:
            continue
        lacks_points = "point" not in roles and any(each.role == "reading" and not each.name for each in columns)
        recurs = len({*values}) < len(values)
        if "run" not in roles and (
            all(map(_names_a_run, values)) or not ((lacks_points and recurs) or "point" in roles)
        ):
            columns[n] = replace(column, role="run")
        elif lacks_points and recurs:
            columns[n] = replace(column, role="point")
    unnamed = [
        c for c in columns if c.role == "weight" and not c.name and all(each.role != "plane" for each in columns)
    ]
    return [replace(c, role="planes?") if unnamed and _goes_with(view, rows, c, unnamed[0]) else c for c in columns]


def _goes_with(view: Block, rows: list[Line], column: Column, weights: Column) -> bool:
    """Whether an unknown column has a word for each weight, and not always the same one."""
    words = [_values(view, [row], column.line) for row in rows if _values(view, [row], weights.line)]
    is_names = all(each and isinstance(each[0], str) and not _is_value(each[0]) for each in words)
    return (
        not column.role
        and is_names
        and len({*map(tuple, words)}) > 1
        and not IGNORE.within(as_text(column.line.header))
    )
