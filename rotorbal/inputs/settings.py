"""Settings: each a label with its value beside it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rotorbal.errors import Fault, InputError
from rotorbal.inputs.block import Block
from rotorbal.inputs.clues import Clue, clue, units_named
from rotorbal.inputs.declarations import Field, by_label
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.seen import place_of
from rotorbal.notation.labels import as_text, label_key, split_unit
from rotorbal.notation.vocabulary import IGNORE
from rotorbal.sheets.grid import Grid, Place, Spot

_FARTHEST = 6
"""Columns from a label to its value."""


def is_text(field: Field) -> bool:
    return field.kind.typed_as == "text" and not field.kind.choices


class Settings:
    """The filled settings of one part, such as Job. Their cells are remembered as (subject, attribute)."""

    def __init__(self, block: Block | None, part: str, fields: Sequence[Field], subject: str) -> None:
        self.values: dict[str, Any] = {}
        self.block = block
        self._part, self._subject = part, subject
        self._claimed: set[Place] = set()
        self._known = by_label(fields)
        self._seen: set[str] = set()

    def read(self, reader: Reader, fields: Sequence[Field]) -> None:
        """Those that stand just right of their labels, where a value that does not fit is refused."""
        if self.block is None:
            return
        grid, cells, beside_a_label = self.block.grid, self.block.cells, set[Spot]()
        for spot in sorted(cells):
            if spot in beside_a_label or spot in grid.looks().struck:
                continue
            field, beside = self._known.get(label_key(cells[spot])), (spot[0], spot[1] + 1)
            if field is None:
                if beside in cells and not clue(cells[spot]):
                    reader.warn_near_miss(grid, spot, (field.label for field in self._known.values()))
                continue
            beside = beside if beside in cells else (spot[0], grid.looks().merged_at(spot).right + 1)
            if self._heads_a_column(cells, beside):
                continue
            beside_a_label.add(beside)
            if any(field is each for each in fields):
                reader.remember((self._subject, field.attribute), grid, beside)
                if beside in cells:
                    self._read_one(reader, grid, spot, beside, field)

    def _heads_a_column(self, cells: Mapping[Spot, Any], spot: Spot) -> bool:
        return label_key(cells.get(spot)) in self._known and (spot[0] + 1, spot[1]) in cells

    def _read_one(self, reader: Reader, grid: Grid, label: Spot, beside: Spot, field: Field) -> None:
        unit, faults = split_unit(grid.cells[label])[1], len(reader.ledger.faults)
        if field.lenient:
            value = reader.peek(grid, beside, field.kind, unit)
        else:
            value = reader.read(grid, beside, field.kind, field.label, unit)
            self._claimed.add((grid.sheet, beside))
        if len(reader.ledger.faults) > faults:
            self._seen.add(field.attribute)
            if field.fatal:
                raise InputError(reader.ledger.faults[-1:])
        if value is None:
            return
        self._take(reader, grid, label, beside, field, value)
        if self.values.setdefault(field.attribute, value) != value and not field.lenient:
            reader.refuse(grid, beside, f"{field.label} is given twice, with different values. Clear one.")

    def _take(self, reader: Reader, grid: Grid, label: Spot, spot: Spot, field: Field, value: Any) -> None:
        """With a unit in the next cell, if that changes nothing."""
        reader.take(grid, label, spot)
        self._claimed |= {place for at in (label, spot) for place in ((grid.sheet, at), place_of(grid, at))}
        if is_text(field) and (units_named(value) or (clue(value) is Clue.DIRECTION and len(value.split()) > 2)):
            # A note changes no setting, so `unread` must judge what it says.
            reader.ledger.taken[grid.sheet].discard(spot)
        after = (spot[0], spot[1] + 1)
        unit = as_text(grid.cells.get(after))
        if field.kind.quantity and 0 < len(unit) < 12 and reader.peek(grid, spot, field.kind, unit) == value:
            reader.take(grid, after)

    def gather(self, reader: Reader, grid: Grid, fields: Sequence[Field]) -> bool:
        """Those still unset whose label is anywhere on this sheet, with a value that fits. Says if there were any."""
        before, wanted = len(self.values), {field.attribute for field in fields}
        for label, field, head, within in self._labelled(grid):
            if (grid.sheet, label) in self._claimed:
                continue
            if field.attribute not in wanted or label in grid.looks().struck or IGNORE.within(head):
                continue
            source = replace(grid, cells={label: within}) if within else grid
            for spot in [label] if within else self._near(grid, label, field):
                value = reader.peek(source, spot, field.kind, split_unit(head)[1])
                if value is not None and self.values.setdefault(field.attribute, value) == value:
                    reader.remember((self._subject, field.attribute), grid, spot, again=True)
                    self._take(reader, source, label, spot, field, value)
                    break
        return len(self.values) > before

    def _labelled(self, grid: Grid) -> Iterator[tuple[Spot, Field, str, str]]:
        """Each cell that starts with one of our labels: its field, the label as typed, and what follows a colon."""
        for spot in sorted(at for at, cell in grid.cells.items() if isinstance(cell, str) and cell[:1].isalpha()):
            head, *rest = re.split("[:=：]", str(grid.cells[spot]), maxsplit=1)
            if field := self._known.get(label_key(head)):
                yield spot, field, head, "".join(rest).strip()

    def _near(self, grid: Grid, label: Spot, field: Field) -> Iterator[Spot]:
        """The next filled cell to the right, and the cell below unless that has a label of its own."""
        row, column = label
        reach = 1 if is_text(field) else _FARTHEST
        right = [(row, column + n) for n in range(1, reach + 1)]
        right = [spot for spot in right if spot in grid.cells and spot not in grid.looks().struck][:1]
        in_a_row = any(label_key(grid.cells.get((row, column + n))) in self._known for n in (-1, 1))
        alone = not is_text(field) and (row + 1, column - 1) not in grid.cells
        alone &= not (field.kind.choices and (row + 1, column + 1) in grid.cells)  # or it is one of a list to tick
        for spot in [*right, *([(row + 1, column)] if in_a_row or alone else [])]:
            if (grid.sheet, spot) not in self._claimed and label_key(grid.cells.get(spot)) not in self._known:
                yield spot

    def finish(self, reader: Reader) -> dict[str, Any]:
        """The values by attribute, after noting each required one that is missing."""
        for field in {field.attribute: field for field in self._known.values()}.values():
            if field.required and field.attribute not in {*self.values, *self._seen}:
                missing = Fault(f"{field.label} is missing. {field.help}", (self._subject, field.attribute))
                fault = reader.ledger.locate(missing)
                reader.ledger.faults.append(fault if fault.sheet else replace(fault, sheet=self._part))
        return self.values


def read_settings(reader: Reader, part: str, fields: Sequence[Field], subject: str) -> dict[str, Any]:
    settings = Settings(reader.block(part), part, fields, subject)
    settings.read(reader, fields)
    if settings.block:
        settings.gather(reader, own_cells(settings.block), fields)
    return settings.finish(reader)


def own_cells(block: Block) -> Grid:
    return replace(block.grid, cells=block.cells)
