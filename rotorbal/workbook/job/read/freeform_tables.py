"""Finding the tables that engineers draw up themselves, and the role of each column, by their headings."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from rotorbal.inputs.block import Block, Line, is_caption, named_rows, without_footer
from rotorbal.inputs.contents import Content, content_of
from rotorbal.notation.headings import (
    Y_PROBE,
    heading,
    is_harmonic,
    is_no_measurement,
    is_unfiltered,
    line_role,
    measure_role,
    naming_role,
    says,
    section_of,
)
from rotorbal.notation.labels import as_text
from rotorbal.notation.typed_vectors import is_vector, number_of
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import (
    AMPLITUDES,
    ANGLES,
    IGNORE,
    MASSES,
    PAPERWORK,
    PLANES,
    POINTS,
    RUN_NAMES,
    RUNS,
    TIMES,
    Words,
)
from rotorbal.sheets.grid import Value

_HEADINGS = RUN_NAMES | PLANES | POINTS | AMPLITUDES | MASSES | ANGLES
_KINDS_OF_WEIGHT = RUN_NAMES | Words("correction balanc* ausgleich* корректир* correcci* 校正")
_PARTS = PLANES | POINTS
QUESTIONS = {
    "unsure": 'may hold weights or readings. Start its heading with "Plane" or with "Probe".',
    "twin": 'heads a second column of the same thing. Name a plane or sensor in each, like "Plane 1 mass". '
    "If it only records the answer, add (ignore) to its heading.",
    "rival": "heads further readings of the same sensors. Add (ignore) to the heading of the pair that is not to be "
    'read. If they are other probes, name the probe in each, like "X amplitude".',
    "planes?": 'may name the planes. If it does, head it "Plane". If not, add (ignore) to its heading.',
}
"""What is asked where a column's role is not certain."""
_MEASURES = ("weight", "reading", "unsure")
_SECTION_OF_NAMES = {"plane": "weights", "point": "readings"}


@dataclass(frozen=True)
class FreeformColumn:
    """A column of a freeform table, with the role that it was taken to have."""

    line: Line
    role: str
    """run, point or plane for names; weight or reading; a `line_role`; a key of QUESTIONS; or else blank."""
    name: str = ""
    """Of its plane or point, unless another column gives that."""
    unit: str = ""


@dataclass(frozen=True)
class FreeformTable:
    """A freeform table, turned so that each row of `view` is a run, or a part of one."""

    view: Block
    top: int
    """The row of the headings."""
    rows: list[Line]
    columns: list[FreeformColumn]

    def having(self, *roles: str) -> list[FreeformColumn]:
        """The columns with any of these roles."""
        return [column for column in self.columns if column.role in roles]


def freeform_tables(block: Block) -> list[FreeformTable]:
    """The tables in a block that hold weights or readings, from top to bottom."""
    end = max(block.rows, default=0) + 1
    tables = []
    for top, next_top in pairwise([*_heading_rows(block), end]):
        first_rows = range(top, min(top + 3, next_top))
        left = min(min(block.rows[row]) for row in first_rows if row in block.rows)
        cells = {spot: value for spot, value in block.cells.items() if top <= spot[0] < next_top and spot[1] >= left}
        table = _table(replace(block, cells=cells), top, left, _section_above(block, top))
        if table.having(*_MEASURES):
            tables.append(table)
    return tables


def _section_above(block: Block, top: int) -> str:
    """The section that a title names, if one stands alone in the row above the headings."""
    above = list(block.rows.get(top - 1, {}).values())
    if len(above) != 1:
        return ""
    return section_of(above[0])


def _is_value(value: Value) -> bool:
    return isinstance(value, dt.datetime) or content_of(value) in (Content.VECTOR, Content.NUMBER, Content.YES_NO)


def _has_values(cells: list[Value]) -> bool:
    """Whether a row holds values. A row of headings may have X, N or 1500 rpm in it, and runs that are numbered."""
    first, *others = cells
    count = len(others)
    is_numbering = count > 1 and others in (list(range(count)), list(range(1, count + 1)))
    if is_numbering and naming_role(first):
        return False
    return any(not isinstance(value, str) or is_vector(value) or value.isdigit() for value in cells)


def _heading_rows(block: Block) -> Iterator[int]:
    """Each row of headings that has values under it."""
    pending = 0  # the last row of headings, until values are met under it
    in_table = False
    for row, cells in block.rows.items():
        if _has_values(list(cells.values())):
            if pending:
                yield pending
                in_table = True
            pending = 0
        elif _starts_table(block, row, pending, in_table):
            pending = row


def _starts_table(block: Block, row: int, pending: int, in_table: bool) -> bool:
    """Whether a row of words is the headings of a new table. A second table stands after a gap or a title."""
    values = list(block.rows[row].values())
    first, *others = values
    if not others or not any(_HEADINGS.within(as_text(value)) or heading(value).role for value in values):
        return False
    are_captions = all(map(is_caption, others))
    if pending and pending == row - 1:
        corner = next(iter(block.rows[pending].values()))
        if are_captions or naming_role(corner):
            return False
    if not in_table:
        return True
    if (are_captions and section_of(first)) or line_role(first) in ("use", "lefton"):
        return False
    follows_gap_or_title = len(block.rows.get(row - 1, ())) < 2
    return follows_gap_or_title or bool(naming_role(first))


def _table(view: Block, top: int, left: int, section: str) -> FreeformTable:
    """The table whose corner is at (top, left), whichever way round its runs stand."""
    corner = view.cells.get((top, left))
    headings = [value for column, value in view.rows[top].items() if column > left]
    rows = [Line(row, cells.get(left), row) for row, cells in view.rows.items() if row > top]
    rows = without_footer(view, rows, left, line_role)
    rows = list(takewhile(lambda row: not _is_paperwork(view, row), rows))
    if rows:
        view = replace(view, cells={spot: value for spot, value in view.cells.items() if spot[0] <= rows[-1].index})

    corner_section = _SECTION_OF_NAMES.get(naming_role(corner), section_of(corner))
    rows_are_measures = {heading(row.header).role for row in rows} >= {"amplitude", "phase"}
    if _are_runs(headings, bool(corner_section) or rows_are_measures):
        return _table_of_column_runs(view, top, left, section or corner_section)

    rows = [row for row in rows if any(map(_is_value, view.rows[row.index].values()))]
    columns = _columns(view, rows, named_rows(view.transposed, top, top + 1, 0), section)
    columns = _with_name_columns(view, rows, columns)
    columns = _with_plane_question(view, rows, columns)
    return FreeformTable(view, top, rows, _without_other_components(columns))


def _table_of_column_runs(view: Block, top: int, left: int, section: str) -> FreeformTable:
    """A table with a column for each run, transposed."""
    run_names = FreeformColumn(Line(top, view.cells.get((top, left)), top), "run")
    runs = [
        run
        for run in named_rows(view.transposed, top, top + 1, left)
        if run.header is not None and not line_role(run.header) and not is_no_measurement(run.header)
    ]
    columns = _columns(view.transposed, runs, named_rows(view, left, left + 1, top), section)
    return FreeformTable(view.transposed, left, runs, [run_names, *columns])


def _is_paperwork(view: Block, row: Line) -> bool:
    """Whether a row starts the form's footer, as Approved by does after an empty row."""
    label = as_text(row.header)
    return row.index - 1 not in view.rows and PAPERWORK.within(label) and not _HEADINGS.within(label)


def _are_runs(headings: list[Value], rows_are_parts: bool) -> bool:
    """Whether these headings are the names of runs. `rows_are_parts` says that the rows are planes or points."""
    named = [value for value in headings if not is_caption(value) or heading(value).name]
    if not named or any(map(naming_role, headings)):
        return False
    if 2 * sum(map(_names_a_run, named)) >= len(named):
        return True
    return rows_are_parts and not any(heading(value).role or line_role(value) for value in headings)


def _names_a_run(value: Value) -> bool:
    """True for "Trial 1" and "3", but not for "Trial mass" or "Run"."""
    text = as_text(value)
    is_other = MASSES.within(text) or says(RUNS, value) or line_role(value) or _PARTS.within(text)
    return text.isdecimal() or (RUN_NAMES.within(text) and not is_other)


def _values(view: Block, rows: list[Line], line: Line) -> list[Value]:
    """The filled cells of a column in these rows."""
    return [view.cells[row.index, line.index] for row in rows if (row.index, line.index) in view.cells]


def _columns(view: Block, rows: list[Line], lines: list[Line], section: str) -> list[FreeformColumn]:
    """The role of each line. An empty line with a title, such as Weights, starts a section."""
    columns = []
    for line in lines:
        values = _values(view, rows, line)
        if line.header is None and all(map(is_caption, values)):
            continue
        is_title = line.header is not None and not (values or line.phase or line_role(line.header))
        if is_title and (section_of(line.header) or not _PARTS.within(as_text(line.header))):
            section = section_of(line.header)
        has_angles = (
            bool(line.phase)
            or any(map(is_vector, values))
            or any(row.phase and (row.phase, line.index) in view.cells for row in rows)
        )
        columns.append(_column(line, values, has_angles, section))
    measures = [column.line for column in columns if column.role in _MEASURES]
    used_rows = [row for row in rows if any((row.index, line.index) in view.cells for line in measures)]
    columns = [_settled(view, used_rows, column, columns) for column in columns]
    return _with_twins_marked(columns)


def _column(line: Line, values: list[Value], has_angles: bool, section: str) -> FreeformColumn:
    """The role of one line, as far as its own heading and values show it."""
    text = as_text(line.header)
    said = heading(line.header)
    if not values or is_no_measurement(text) or IGNORE.within(text):
        return FreeformColumn(line, "")
    if not has_angles or says(TIMES, text):  # 23/12 is a day there
        role = naming_role(line.header) or line_role(line.header)
        is_measure = said.role == "amplitude" or (said.role != "phase" and _PARTS.within(text))
        if role or not is_measure or not all(map(number_of, values)):
            return FreeformColumn(line, role)

    unit = line.caption_unit
    if not unit and said.role == "amplitude" and find_unit(said.unit, "vibration", "mass"):
        unit = said.unit
    # A lone "Vibration 1" keeps its whole heading, since "1" is a poor name.
    is_numbered = said.name.isdigit() and re.search(r"\d$", text) and not (line.phase or unit)
    name = text
    if said.role and not is_numbered:
        name = said.name
    if says(RUN_NAMES, name):
        name = ""
    return FreeformColumn(line, measure_role(text, unit, section), name, unit)


def _settled(
    view: Block, used_rows: list[Line], column: FreeformColumn, columns: list[FreeformColumn]
) -> FreeformColumn:
    """An unsure column, judged by the others.

    Beside readings, grams that the first run lacks are weights. Beside weights, what every run has is a reading.
    """
    if column.role != "unsure":
        return column
    roles = {other.role for other in columns}
    if "reading" in roles and find_unit(column.unit, "mass") and not _values(view, used_rows[:1], column.line):
        return replace(column, role="weight")
    if "weight" in roles and len(_values(view, used_rows, column.line)) == len(used_rows) > 1:
        return replace(column, role="reading")
    return column


def _with_twins_marked(columns: list[FreeformColumn]) -> list[FreeformColumn]:
    """The columns, with the role "twin" for each that repeats an earlier one.

    Two columns headed Mass may be two planes, or two weights on one. So may Trial mass and Correction mass.
    """
    marked = []
    seen = set()
    for column in columns:
        name = column.name
        if column.role == "weight":
            name = _KINDS_OF_WEIGHT.without(name)
        if column.role in ("weight", "reading", "plane", "point") and (column.role, name) in seen:
            marked.append(replace(column, role="twin"))
        else:
            marked.append(column)
        seen.add((column.role, name))
    return marked


def _with_name_columns(view: Block, rows: list[Line], columns: list[FreeformColumn]) -> list[FreeformColumn]:
    """The columns, with an unknown one among the first two taken for whichever names the table lacks."""
    columns = list(columns)
    for position, column in enumerate(columns[:2]):
        values = _values(view, rows, column.line)
        are_names = position == 0 or all(isinstance(value, str) and not is_vector(value) for value in values)
        if column.role or column.line.phase or not values or not are_names:
            continue
        roles = {other.role for other in columns}
        lacks_points = "point" not in roles and any(other.role == "reading" and not other.name for other in columns)
        may_be_points = lacks_points and len(set(values)) < len(values)
        may_be_runs = all(map(_names_a_run, values)) or not (may_be_points or "point" in roles)
        if "run" not in roles and may_be_runs:
            columns[position] = replace(column, role="run")
        elif may_be_points:
            columns[position] = replace(column, role="point")
    return columns


def _with_plane_question(view: Block, rows: list[Line], columns: list[FreeformColumn]) -> list[FreeformColumn]:
    """The columns, with the role "planes?" for any that may name the planes of weights that have none."""
    unnamed = [column for column in columns if column.role == "weight" and not column.name]
    if not unnamed or any(column.role == "plane" for column in columns):
        return columns
    weight_rows = [row for row in rows if _values(view, [row], unnamed[0].line)]
    marked = []
    for column in columns:
        if _may_name_planes(view, weight_rows, column):
            marked.append(replace(column, role="planes?"))
        else:
            marked.append(column)
    return marked


def _may_name_planes(view: Block, weight_rows: list[Line], column: FreeformColumn) -> bool:
    """Whether an unknown column has a word for each weight, and not always the same one."""
    if column.role or IGNORE.within(as_text(column.line.header)):
        return False
    values = _values(view, weight_rows, column.line)
    are_words = all(isinstance(value, str) and not _is_value(value) for value in values)
    return are_words and len(values) == len(weight_rows) and len(set(values)) > 1


def _without_other_components(columns: list[FreeformColumn]) -> list[FreeformColumn]:
    """The columns, with no role for a Direct or a 2X that stands beside the 1X reading itself.

    Where a column names the probes, any other reading beside the plain one, such as Amplitude raw, is its rival.
    As in an export, 2X is a harmonic only where another column names the probes and there is no 2Y.
    """
    readings = [column for column in columns if column.role == "reading"]
    if all(column.name for column in readings):
        return columns
    has_y_probe = any(Y_PROBE.search(column.name) for column in readings)
    has_probe_names = any(column.role == "point" for column in columns)
    has_orders = has_probe_names and not has_y_probe
    kept = []
    for column in columns:
        is_other = is_unfiltered(column.name) or (has_orders and is_harmonic(column.name))
        if column.role == "reading" and is_other:
            kept.append(FreeformColumn(column.line, ""))
        elif column.role == "reading" and column.name and has_probe_names:
            kept.append(replace(column, role="rival"))
        else:
            kept.append(column)
    return kept
