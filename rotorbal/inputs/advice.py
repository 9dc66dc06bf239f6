"""What to say of cells that were not read: what they hold, what was assumed instead, and how to have them read."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from rotorbal.errors import InputError
from rotorbal.inputs.clues import Clue
from rotorbal.inputs.declarations import Entry, Field
from rotorbal.inputs.ledger import Zone
from rotorbal.inputs.reader import Reader, quoted
from rotorbal.inputs.settings import is_text
from rotorbal.messages.english import listed
from rotorbal.notation.labels import label_key
from rotorbal.sheets.grid import Grid, Spot, address

_MOST_OFFERED = 4
_ALIKE = 0.55


@dataclass(frozen=True)
class Expected:
    """What a kind of workbook could have held, and what this one was taken to say."""

    part: str
    """Where its settings belong, such as Job."""
    settings: Sequence[Field]
    used: Mapping[str, str]
    """The value in force of each direction, unit and choice, by label."""
    tables: Mapping[str, Sequence[Field]]
    """The columns of each table, its names first."""
    names: Mapping[str, Collection[str]] = field(default_factory=dict)
    """What the rows of a table would be called."""
    every_number: bool = False
    """Whether a number matters anywhere on an input sheet, and not only in a table or among the settings."""
    assumes_a_direction: bool = False
    every_word: Collection[str] = ()
    """The tables in which words under an unknown heading matter too."""


class Stray(NamedTuple):
    spot: Spot
    label: Spot
    clue: Clue
    text: str
    zone: Zone | None

    @property
    def rank(self) -> int:
        """The lower, the more harm it may do."""
        return list(Clue).index(self.clue)


def fitting(reader: Reader, fields: Sequence[Field], text: str) -> list[Field]:
    """The fields that could hold this."""
    found = []
    for each in fields:
        with suppress(InputError, KeyError):
            each.kind.parse(Entry(text, frame=reader.frame))
            found += [] if is_text(each) or each.fatal else [each]
    return found


def advice(reader: Reader, expected: Expected, grid: Grid, group: Sequence[Stray]) -> str:
    """For the cells that share one label."""
    first = min(group, key=lambda stray: stray.rank)
    spots = [address(stray.spot) for stray in (first, *group) if stray.spot != first.label]
    what = quoted(grid.cells[first.label]) if first.label in grid.cells else "a column with no heading"
    if spots:
        what += f" ({quoted(grid.cells[first.spot])} in {listed([*dict.fromkeys(spots)], 3)})"
    way_out = _way_out(reader, expected, grid, first)
    return f"{what} was not read. {way_out} If it is only a remark, add (ignore) to {'its label' if spots else 'it'}."


def _way_out(reader: Reader, expected: Expected, grid: Grid, stray: Stray) -> str:
    key, blank = label_key(grid.cells.get(stray.label)), "The answer is as if it were blank."
    zones = [stray.zone] if stray.zone else [zone for zone in reader.ledger.zones if zone.sheet == grid.sheet]
    columns = fitting(reader, [each for zone in zones[:1] for each in zone.fields], stray.text)
    settings = fitting(reader, expected.settings, stray.text)
    if stray.clue is Clue.DIRECTION:
        settings = [each for each in expected.settings if "direction" in each.label]
    for part, (sheet, area) in reader.ledger.parts.items():
        if stray.zone and area and sheet == grid.sheet and area.holds(stray.zone.corner) and not area.holds(stray.spot):
            return f"It is outside the range rb_{part}. {blank} Widen that name in Formulas > Name Manager."
    if columns and (stray.zone or stray.clue is Clue.YES_NO):
        offered = _nearest(columns, key)
        taken = listed([f"{each.label} is {each.default}" for each in offered if each.kind.choices and each.default])
        blank = f"Where nothing else says so, {taken}." if taken else blank
        return f"{blank} To have it read, put it in the table as {_either(offered)}."
    if stray.clue is Clue.VECTOR:
        return f"{blank} If it is a weight or a reading, put it in the table of runs, under a run's name."
    if stray.zone and stray.zone.fields and stray.clue in (Clue.NUMBER, Clue.CHOICE):
        return f"{blank} The headings that are read here are {listed([each.label for each in stray.zone.fields], 20)}."
    if holders := [part for part, fields in expected.tables.items() if any(key in each.keys for each in fields[1:])]:
        return f"{blank} To have it read, type it under that heading on {' or '.join(holders)}."
    if stray.clue is Clue.NUMBER:  # nearly any label would fit, so offer only those that look like its own
        settings = [each for each in settings if _likeness(each, key) > _ALIKE]
    if not settings:
        return f"{blank} To have it read, give it one of the labels on {expected.part} of a new workbook."
    offered = _nearest(settings, key)
    taken = listed([f'{each.label} "{expected.used[each.label]}"' for each in offered if each.label in expected.used])
    blank = f"The answer uses {taken}." if taken else blank
    return f"{blank} To have it read, type {_either(offered)} on {expected.part}, with its value beside it."


def _likeness(field: Field, key: str) -> float:
    from difflib import SequenceMatcher

    return max(SequenceMatcher(None, key, own).ratio() for own in field.keys)


def _nearest(fields: Sequence[Field], key: str) -> list[Field]:
    named = [each for each in fields if key in each.keys]
    return named or sorted(fields, key=lambda each: -_likeness(each, key))[:_MOST_OFFERED]


def _either(fields: Sequence[Field]) -> str:
    return " or ".join(filter(None, [", ".join(each.label for each in fields[:-1]), fields[-1].label]))
