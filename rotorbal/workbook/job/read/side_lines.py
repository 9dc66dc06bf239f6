"""Telling what else stands in a table of runs from its runs, planes and points. What is left out here is `unread`."""

import re
from collections.abc import Collection, Mapping, Sequence

from rotorbal.inputs.block import SIGNS, Block, Line, is_caption
from rotorbal.inputs.clues import Clue, clue
from rotorbal.inputs.reader import Reader, is_not_measured, quoted
from rotorbal.notation.headings import heading
from rotorbal.notation.labels import as_text
from rotorbal.notation.typed_vectors import is_vector
from rotorbal.notation.vocabulary import IGNORE, PAPERWORK, yes_or_no
from rotorbal.sheets.grid import Unreadable, Value
from rotorbal.workbook.job.read.vocabulary import POINTS, RUN_NAMES, is_no_measurement, line_role

_NO_SETTING = PAPERWORK | IGNORE
_EMAIL = re.compile(r"@[^\W\d][\w-]*\.\w")


def _values(table: Block, line: Line, name_column: int) -> list[Value]:
    return [value for column, value in table.rows[line.index].items() if column > name_column]


def _is_meant_as_vector(value: Value) -> bool:
    return isinstance(value, str) and (is_vector(value) or not (SIGNS.isdisjoint(value) or _EMAIL.search(value)))


def has_angles(table: Block, line: Line, pairs: Sequence[Line]) -> bool:
    cells = table.rows[line.index]
    in_pairs = any(
        column.index in cells and column.phase in cells and not is_caption(cells[column.index]) for column in pairs
    )
    return (
        bool(line.phase)
        or in_pairs
        or any(_is_meant_as_vector(value) for value in cells.values() if value != line.header)
    )


def is_reference(table: Block, line: Line, name_column: int) -> bool:
    """The 2025/117 beside Job ref is no vector."""
    values = _values(table, line, name_column)
    is_slashed = len(values) == 1 and re.fullmatch(r"\d+/\d+", as_text(values[0]))
    return bool(is_slashed) and line.index - 1 not in table.rows and PAPERWORK.within(as_text(line.header))


def side_role(table: Block, line: Line, name_column: int, phased: Collection[int]) -> str:
    """The `line_role` of a line whose values bear its label out. A point may well be called Load."""
    role = line_role(line.header)
    if role in ("use", "lefton", "removed"):
        return role if all(yes_or_no(as_text(value)) is not None for value in _values(table, line, name_column)) else ""
    return "aside" if IGNORE.within(as_text(line.header)) else "" if line.index in phased else role


def is_foreign(table: Block, line: Line, name_column: int, others_have_phases: bool) -> bool:
    """Whether a line with no angles is no plane or point: it has yes and no, or numbers among others' vectors."""
    values, text = _values(table, line, name_column), as_text(line.header)
    clues = {clue(value) for value in values if not is_not_measured(value)}
    if clues and clues <= {Clue.YES_NO, Clue.DIRECTION, Clue.UNIT}:
        return True
    is_sensor = POINTS.within(text) or heading(text).role or any(isinstance(value, Unreadable) for value in values)
    is_words = any(isinstance(value, str) and clue(value) is None for value in values) and not PAPERWORK.within(text)
    return others_have_phases and any(value not in (0, "0") for value in values) and not (is_sensor or is_words)


def is_no_run(
    table: Block, column: Line, lines: Mapping[str, list[Line]], use_row: int, phased: Collection[int]
) -> bool:
    """Whether a column is a prediction or a slow roll, or has no angles where the others have."""
    cells, text = table.transposed.rows[column.index], as_text(column.header)
    weights, readings = ([cells[line.index] for line in lines[kind] if line.index in cells] for kind in lines)
    if is_no_measurement(text) or IGNORE.within(text):
        return yes_or_no(as_text(cells.get(use_row))) is not False
    stacked = any(line.phase in cells for kind in lines for line in lines[kind])
    if (
        column.phase
        or stacked
        or any(_is_meant_as_vector(v) or isinstance(v, Unreadable) for v in (*weights, *readings))
    ):
        return False
    if line_role(text):
        return True
    values = [value for value in (*weights, *readings) if not is_not_measured(value) and value not in (0, "0")]
    is_phased = any(line.index in phased for line in lines["readings"])
    return bool(values) and not RUN_NAMES.within(text) and (is_phased or not any(map(clue, values)))


def tell_if_point(reader: Reader, table: Block, line: Line, name_column: int) -> None:
    """Among amplitudes alone, only its label shows that Load is not the bearing at the load."""
    text = as_text(line.header)
    if text.isalpha() and any(isinstance(value, float) for value in _values(table, line, name_column)):
        message = "was not read as a point. If it is one, give it another name. If not, add its unit in brackets."
        reader.warn(table.grid, table.spot(line.index, name_column), "unread", f'"{text}" {message}')


def tell_words(reader: Reader, table: Block, line: Line, name_column: int, columns: Sequence[Line]) -> None:
    """A word or two for each trial, and none for the first run, is a Left on in a language that we do not know."""
    values, spot = _values(table, line, name_column), table.spot(line.header_index, name_column)
    is_brief = values and all(
        isinstance(v, str) and len(v.split()) < 3 and not clue(v) and not is_caption(v) for v in values
    )
    if not is_brief or line.header is None or _NO_SETTING.within(as_text(line.header)):
        return
    # The first run has no weights, so it has nothing here, or a word of its own such as "none".
    first = next((table.cells.get((line.index, column.index)) for column in columns), None)
    others = [value for value in values if value != first]
    is_for_trials = others and first not in values[-len(others) :] and not any(map(RUN_NAMES.within, map(str, others)))
    if is_for_trials and (table.grid.sheet, spot) not in reader.ledger.told:
        message = "was not read. If it says which weights stayed on, label it Left on, with yes or no for each run."
        reader.warn(table.grid, spot, "unread", f"{quoted(line.header)} {message} If not, add (ignore) to its label.")
