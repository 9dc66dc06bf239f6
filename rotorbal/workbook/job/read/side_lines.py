"""Telling the runs, planes and points of our own kind of table from whatever else stands in it."""

import re
from collections.abc import Collection, Sequence

from rotorbal.inputs.block import SIGNS, Block, Line, is_caption, looks_numeric
from rotorbal.inputs.contents import Content, content_of
from rotorbal.inputs.reader import is_not_measured
from rotorbal.notation.headings import is_no_measurement, line_role, says
from rotorbal.notation.labels import as_text
from rotorbal.notation.typed_vectors import is_vector, number_of
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import (
    CONDITIONS,
    IGNORE,
    LOADS,
    PAPERWORK,
    PLACES,
    PLANES,
    POINTS,
    RUN_NAMES,
    yes_or_no,
)
from rotorbal.sheets.grid import Unreadable, Value

_MOST_WORDS_IN_A_NAME = 4
_TWO_NUMBERS = re.compile(r"[-+]?[\d.,]+(?:[^\d:.,-]{1,12}[-+]?[\d.,]+\D{0,12})")
_STARTS_AS_WEIGHT = r"(?:\d+ ?[x×] ?)?[-+]?[\d.,]+ ?[a-z]{0,3} ?/ ?\d{1,3}(?![\d/])"


def values_of(table: Block, line: Line, name_column: int) -> list[Value]:
    """The filled cells of a line, after its name."""
    return [value for column, value in table.rows[line.index].items() if column > name_column]


def is_meant_as_value(value: Value) -> bool:
    """Whether a cell starts as a number or a vector does, and so is no remark."""
    return looks_numeric(value) or as_text(value).startswith(("∠", "@", "(", "=")) or is_vector(value)


def _is_meant_as_vector(value: Value) -> bool:
    """Whether it is a vector, or a mistyped one."""
    if not isinstance(value, str):
        return False
    if is_vector(value):
        return True
    return is_meant_as_value(value) and (not SIGNS.isdisjoint(value) or _TWO_NUMBERS.fullmatch(value) is not None)


def has_angles(table: Block, line: Line, pairs: Sequence[Line]) -> bool:
    """Whether any value of a line has an angle: in its own cell, on a line of phases or in a column of them."""
    if line.phase:
        return True
    cells = table.rows[line.index]
    for column in pairs:
        if column.index in cells and column.phase in cells and is_meant_as_value(cells[column.index]):
            return True
    return any(_is_meant_as_vector(value) for value in cells.values() if value != line.header)


def is_afterthought(table: Block, line: Line, name_column: int, run_count: int) -> bool:
    """Whether a line after a gap holds one vector where a point would have several, as Job ref 2025/117 does."""
    values = values_of(table, line, name_column)
    if line.index - 1 in table.rows or len(values) != 1 or not is_vector(values[0]):
        return False
    return run_count > 1 or PAPERWORK.within(as_text(line.header))


def side_role(table: Block, line: Line, name_column: int, phased: Collection[int]) -> str:
    """The `line_role` of a line whose values bear its label out. A point may well be called Load."""
    role = line_role(line.header)
    if role in ("use", "lefton", "removed"):
        answers = [yes_or_no(as_text(value)) for value in values_of(table, line, name_column)]
        return "" if None in answers else role
    if IGNORE.within(as_text(line.header)):
        return "aside"
    if line.index in phased:
        return ""
    return with_load(role, line.header)


def with_load(role: str, label: Value | None) -> str:
    """A `line_role`, with the load told from the other conditions."""
    if role == "aside" and says(LOADS, label):
        return "load"
    return role


def is_remark(table: Block, line: Line, name_column: int, section: str, others_have_phases: bool) -> bool:
    """Whether a line with no angles, and which Planes or Points does not list, is no plane or point."""
    label = as_text(line.header)
    values = [value for value in values_of(table, line, name_column) if not is_not_measured(value)]
    if any(isinstance(value, Unreadable) for value in values):
        return False
    if not values:
        return not _could_be_a_name(label)
    if all(value in (0, "0") for value in values):
        return False
    quantity = "mass" if section == "weights" else "vibration"
    if not any(_is_amount(value, quantity) for value in values):
        if section == "weights":
            return not (PLANES.within(label) or _has_mistyped_weight(label, values))
        return others_have_phases or not (names_a_sensor(label) and any(map(is_meant_as_value, values)))
    if section == "weights":  # a mass whose angle was forgotten must not be passed over
        return False
    return others_have_phases or _is_condition(label)


def _has_mistyped_weight(label: str, values: Sequence[Value]) -> bool:
    """Whether a cell starts as a weight does, such as "25/30,5/60", on a line that is not for the likes of a date."""
    return not PAPERWORK.within(label) and any(re.match(_STARTS_AS_WEIGHT, as_text(value)) for value in values)


def may_be_a_point(table: Block, line: Line, name_column: int) -> bool:
    """Whether a line with no phases is named as a sensor is, and holds amplitudes or words in their place."""
    values = values_of(table, line, name_column)
    label = as_text(line.header)
    if any(_is_amount(value, "vibration") for value in values):
        return names_a_sensor(label)
    return bool(values) and names_a_sensor(label) and any(map(str.isdigit, label))


def names_a_sensor(label: str) -> bool:
    """Such as Probe 2, 3Y or NDE."""
    if _is_condition(label) or PAPERWORK.within(label):
        return False
    return (POINTS | PLACES).within(label) or len(label) <= 3


def _is_condition(label: str) -> bool:
    return CONDITIONS.within(label) or is_no_measurement(label)


def _is_amount(value: Value, quantity: str) -> bool:
    """Whether it is a number with no unit, or with one of this quantity."""
    number = number_of(value)
    if number is None:
        return looks_numeric(value) and content_of(value) is Content.NUMBER
    return not number[1] or find_unit(number[1], quantity) is not None


def _could_be_a_name(label: str) -> bool:
    words = label.split()
    if len(words) > 2 * _MOST_WORDS_IN_A_NAME or label.endswith((".", ":", "!", "?")):
        return False
    if (POINTS | PLANES).within(label) and any(map(str.isdigit, label)):
        return True
    return len(words) <= _MOST_WORDS_IN_A_NAME and not PAPERWORK.within(label)


def is_no_run(table: Block, column: Line, lines: Sequence[Line], use_row: int, has_phases: bool) -> bool:
    """Whether a column is a prediction or a slow roll, or has no angles where the others have."""
    cells = table.transposed.rows[column.index]
    name = as_text(column.header)
    if is_no_measurement(name) or IGNORE.within(name):
        return yes_or_no(as_text(cells.get(use_row))) is not False
    values = [cells[line.index] for line in lines if line.index in cells]
    is_stacked = any(line.phase in cells for line in lines)
    if column.phase or is_stacked:
        return False
    if any(_is_meant_as_vector(value) or isinstance(value, Unreadable) for value in values):
        return False
    if line_role(name):
        return True
    values = [value for value in values if not is_not_measured(value) and value not in (0, "0")]
    if not values or RUN_NAMES.within(name):
        return False
    return has_phases or not any(map(content_of, values))


def is_title(view: Block, row: int, column: int) -> bool:
    """Whether nothing but captions stands beside a label."""
    return all(is_caption(value) for at, value in view.rows[row].items() if at > column)
