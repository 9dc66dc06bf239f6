"""Settings: each a label and its value. Where they stand is settled first, from the labels alone."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rotorbal.errors import Fault, InputError
from rotorbal.inputs.block import Block
from rotorbal.inputs.contents import content_of
from rotorbal.inputs.declarations import Field, by_label
from rotorbal.inputs.parts import find_part
from rotorbal.inputs.printed_text import is_hint
from rotorbal.inputs.reader import Reader, Slot
from rotorbal.notation.labels import as_text, label_key, split_unit
from rotorbal.notation.vocabulary import IGNORE
from rotorbal.sheets.grid import Grid, Spot, Value

_FARTHEST = 6
"""Columns from a label to its value."""
_LONGEST_UNIT = 11


class Label(NamedTuple):
    """One of our labels on a sheet, and the cells that may hold its value."""

    field: Field
    grid: Grid
    spot: Spot
    entry: Slot | None
    """The cell that is meant for its value, filled or not. A value there that does not fit is refused."""
    nearby: tuple[Slot, ...] = ()
    """Other cells, nearest first. One counts only if the whole of it fits."""


def is_text(field: Field) -> bool:
    return field.kind.typed_as == "text" and not field.kind.choices


def own_cells(block: Block) -> Grid:
    return replace(block.grid, cells=block.cells)


def find_labels(grid: Grid, fields: Sequence[Field], has_entries: bool) -> list[Label]:
    """Our labels on a sheet, in reading order. `has_entries` says that these cells are meant for settings.

    On a sheet from one of our templates, a value is read from its entry cell and from nowhere else.
    """
    known = by_label(fields)
    labelled = list(_labelled_cells(grid, known))
    entry_offset = _entry_offset(grid, [spot for spot, *_ in labelled])
    values: set[Spot] = set()
    labels = []
    for spot, field, unit, inline in labelled:
        if spot in values:  # free text may well read like a label
            continue
        beside = _cell_beside(grid, spot, entry_offset or 1)
        if inline:
            slot = Slot(replace(grid, cells={spot: inline}), spot, unit)
            labels.append(Label(field, grid, spot, None, (slot,)))
        elif _heads_a_column(grid, beside, known):
            labels.append(Label(field, grid, spot, None, _slots(grid, _cells_near(grid, spot, field, known), unit)))
        elif is_hint(grid.cells.get(beside)):
            labels.append(Label(field, grid, spot, None))
        else:
            values.add(beside)
            nearby = [beside] if entry_offset else _cells_near(grid, spot, field, known)
            entry = Slot(grid, beside, unit) if has_entries else None
            labels.append(Label(field, grid, spot, entry, _slots(grid, nearby, unit)))
    return labels


def _slots(grid: Grid, spots: Sequence[Spot], unit: str) -> tuple[Slot, ...]:
    return tuple(Slot(grid, spot, unit) for spot in spots)


def _labelled_cells(grid: Grid, known: Mapping[str, Field]) -> Iterator[tuple[Spot, Field, str, str]]:
    """Each cell that starts with one of our labels: its field, the unit in its brackets, and what follows a colon."""
    words = {spot: cell for spot, cell in grid.cells.items() if isinstance(cell, str) and not "0" <= cell < ":"}
    for spot in sorted(words.keys() - grid.looks().struck):
        head, *rest = re.split("[:=：]", words[spot], maxsplit=1)
        field = known.get(label_key(head))
        if field and not IGNORE.within(head):
            yield spot, field, split_unit(head)[1], "".join(rest).strip()


def _entry_offset(grid: Grid, labels: Sequence[Spot]) -> int:
    """On a template's sheet, how far right of the labels the entry cells stand. On any other sheet, 0.

    A column may have been inserted on either side of them, so they are in the column where most values are.
    """
    hinted = 0
    offsets: Counter[int] = Counter()
    for row, column in labels:
        cells = {n: grid.cells[row, column + n] for n in range(1, _FARTHEST + 1) if (row, column + n) in grid.cells}
        hints = [n for n, value in cells.items() if is_hint(value)]
        if hints:
            hinted += 1
            offsets.update(n for n in cells if n < hints[0])
    if not hinted:
        return 0
    return min(offsets, key=lambda offset: (-offsets[offset], offset), default=1)


def _cell_beside(grid: Grid, label: Spot, offset: int) -> Spot:
    row, column = label
    if (row, column + offset) in grid.cells:
        return row, column + offset
    return row, max(column + offset, grid.looks().merged_at(label).right + 1)


def _heads_a_column(grid: Grid, spot: Spot, known: Mapping[str, Field]) -> bool:
    return label_key(grid.cells.get(spot)) in known and (spot[0] + 1, spot[1]) in grid.cells


def _cells_near(grid: Grid, label: Spot, field: Field, known: Mapping[str, Field]) -> list[Spot]:
    """The next filled cell to the right, and the cell below unless that has a label of its own."""
    row, column = label
    cells = grid.cells
    reach = 1 if is_text(field) else _FARTHEST
    to_the_right = [(row, column + n) for n in range(1, reach + 1)]
    spots = [spot for spot in to_the_right if spot in cells and spot not in grid.looks().struck][:1]
    is_in_a_row = any(label_key(cells.get((row, column + n))) in known for n in (-1, 1))
    is_in_tick_list = bool(field.kind.choices) and (row + 1, column + 1) in cells
    stands_alone = not is_text(field) and (row + 1, column - 1) not in cells and not is_in_tick_list
    if is_in_a_row or stands_alone:
        spots.append((row + 1, column))
    return [spot for spot in spots if _could_be_a_value(cells.get(spot), known)]


def _could_be_a_value(value: Value | None, known: Mapping[str, Field]) -> bool:
    return value is not None and label_key(value) not in known and not is_hint(value)


def read_values(reader: Reader, labels: Sequence[Label], fields: Sequence[Field], subject: str) -> dict[str, Any]:
    """The filled settings among `fields`, by attribute. Their cells are remembered as (subject, attribute).

    An entry cell goes before a value found anywhere else. A setting that cannot be read has the value None.
    """
    by_attribute: dict[str, list[Label]] = defaultdict(list)
    for label in labels:
        by_attribute[label.field.attribute].append(label)
    values = {}
    for field in fields:
        own = by_attribute[field.attribute]
        found = _entered(reader, own, subject) or _found_nearby(reader, own)
        if found:
            values[field.attribute] = _agreed(reader, found, subject)
    return values


def _entered(reader: Reader, labels: Sequence[Label], subject: str) -> list[tuple[Label, Slot, Any]]:
    found = []
    for label in labels:
        field, grid, spot, entry, _ = label
        if entry is None:
            continue
        reader.take(grid, spot)
        reader.remember((subject, field.attribute), grid, entry.spot)
        if entry.spot not in grid.cells:
            continue
        faults = reader.ledger.faults
        count = len(faults)
        value = reader.peek(entry, field.kind) if field.lenient else reader.read(entry, field.kind, field.label)
        is_refused = len(faults) > count
        if is_refused and field.fatal:
            raise InputError(faults[-1:])
        if is_refused or value is not None:
            found.append((label, entry, value))
    return found


def _found_nearby(reader: Reader, labels: Sequence[Label]) -> list[tuple[Label, Slot, Any]]:
    found = []
    for label in labels:
        for slot in label.nearby:
            value = reader.peek(slot, label.field.kind)
            if value is not None:
                found.append((label, slot, value))
                break
    return found


def _agreed(reader: Reader, found: Sequence[tuple[Label, Slot, Any]], subject: str) -> Any:
    """The one value that all these cells give. Two values are a question."""
    first, first_slot, first_value = found[0]
    field = first.field
    reader.remember((subject, field.attribute), first_slot.grid, first_slot.spot, again=True)
    agreed = first_value
    for label, slot, value in found:
        if value == first_value or None in (value, first_value):
            _take(reader, label, slot, value)
        elif field.lenient:
            agreed = None
        elif label.entry or not is_text(field):
            reader.refuse(slot.grid, slot.spot, f"{field.label} is given twice, with different values. Clear one.")
    return agreed


def _take(reader: Reader, label: Label, slot: Slot, value: Any) -> None:
    """Enter a setting as read, with a unit in the next cell if that changes nothing."""
    reader.take(label.grid, label.spot)
    reader.try_read(slot, label.field.kind)
    after = (slot.spot[0], slot.spot[1] + 1)
    unit = as_text(slot.grid.cells.get(after))
    could_be_unit = bool(label.field.kind.quantity) and 0 < len(unit) <= _LONGEST_UNIT
    if could_be_unit and reader.peek(slot._replace(unit=unit), label.field.kind) == value:
        reader.take(slot.grid, after)


def tell_misspelt_labels(reader: Reader, grid: Grid, labels: Sequence[Label], fields: Sequence[Field]) -> None:
    """Warn of each word that is nearly one of our labels, and has a value beside it."""
    understood = {label.spot for label in labels}
    understood |= {label.entry.spot for label in labels if label.entry}
    names = [field.label for field in fields]
    for row, column in sorted(grid.cells.keys() - understood - grid.looks().struck):
        value = grid.cells[row, column]
        beside = grid.cells.get((row, column + 1))
        if beside is not None and not is_hint(beside) and not content_of(value):
            reader.warn_near_miss(grid, (row, column), names)


def read_settings(reader: Reader, part: str, fields: Sequence[Field], subject: str) -> dict[str, Any]:
    """The filled settings of a part such as Rotor, by attribute, after noting each required one that is missing."""
    block = find_part(reader, part)
    values: dict[str, Any] = {}
    if block:
        grid = own_cells(block)
        labels = find_labels(grid, fields, has_entries=True)
        values = read_values(reader, labels, fields, subject)
        tell_misspelt_labels(reader, grid, labels, fields)
    for field in fields:
        if field.required and field.attribute not in values:
            fault = reader.ledger.locate(Fault(f"{field.label} is missing. {field.help}", (subject, field.attribute)))
            reader.ledger.faults.append(replace(fault, sheet=fault.sheet or part))
    return {attribute: value for attribute, value in values.items() if value is not None}
