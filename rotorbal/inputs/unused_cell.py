"""Whether one unused cell states a direction, a unit or a choice other than the one in force."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rotorbal.errors import InputError, Notice
from rotorbal.inputs.contents import COUNTED, Content, content_of, is_same_unit, units_stated
from rotorbal.inputs.declarations import YES_NO, Field, TypedCell, direction_of
from rotorbal.inputs.ledger import Zone
from rotorbal.inputs.printed_text import is_printed
from rotorbal.inputs.reader import Reader, Slot
from rotorbal.inputs.settings import is_text
from rotorbal.messages import reading as messages
from rotorbal.notation.frame import Frame
from rotorbal.notation.labels import as_text, label_key, squeeze
from rotorbal.notation.typed_vectors import TypedVector, number_of
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import (
    ANGLES,
    IGNORE,
    MASSES,
    MEANS,
    PAPERWORK,
    PHASES,
    ROTATION,
    STAYED,
    plain,
    sense_of,
)
from rotorbal.sheets.grid import Area, Grid, Spot, Unreadable

Wording = Callable[[str], Notice]
"""Makes a warning from the words that quote the cells."""

_BESIDE = 2
"""Cells round a named range that count as part of its table."""
_FARTHEST_LABEL = 12
_LABEL_AND_VALUE = r"(\D{2,40}?) ?[:=：] ?(.+)"


@dataclass(frozen=True)
class Expected:
    """What a kind of workbook could have held, and what this one was taken to say."""

    part: str
    """Where its settings belong, such as Job."""
    settings: Sequence[Field]
    in_force: Mapping[str, str]
    """By attribute, the value of each direction, unit and choice among the settings."""
    tables: Mapping[str, Sequence[Field]]
    """The columns of each table, its names first."""
    frame: Frame = field(default_factory=Frame)
    vectors: Sequence[tuple[TypedVector, Slot]] | None = None
    """The weights and readings that were read. None for a kind of workbook that has none."""
    all_came_off: bool = False
    """Whether the answer takes every weight as removed after its run."""
    history_starts: str = ""
    """The words after which a remark tells of earlier jobs, whose vectors are not this one's."""
    every_number: bool = False
    """Whether every number on an input sheet is meant for the answer."""

    def among(self, *attributes: str) -> dict[str, str]:
        """Those of these settings that the workbook has, by label, with their values."""
        chosen = [each for each in self.settings if each.attribute in attributes and each.attribute in self.in_force]
        return {each.label: self.in_force[each.attribute] for each in chosen}

    @cached_property
    def homes(self) -> dict[str, tuple[Field, str]]:
        """By the key of its label, each setting or column that bears on the answer, and the part that holds it."""
        placed = [(each, part) for part, columns in self.tables.items() for each in columns[1:]]
        placed += [(each, self.part) for each in self.settings]
        bearing = [(each, part) for each, part in placed if not (is_text(each) or each.fatal or each.lenient)]
        return {key: (each, part) for each, part in bearing for key in each.keys}


class UnusedCell(NamedTuple):
    spot: Spot
    text: str
    label_spot: Spot
    """The cell itself, if it has no label."""
    label: str
    zone: Zone | None


class Sheet:
    """A sheet after the workbook has been read."""

    def __init__(self, reader: Reader, grid: Grid, is_input: bool) -> None:
        ledger = reader.ledger
        self.grid = grid
        self.is_input = is_input
        self.taken = ledger.taken[grid.sheet]
        self.is_read = is_input or bool(self.taken)
        """True for a form that is read through links, too."""
        self._told = {spot for sheet, spot in ledger.told if sheet == grid.sheet}
        self._parts = {part: area for part, (sheet, area) in ledger.parts.items() if sheet == grid.sheet}
        self._zones = [zone for zone in ledger.zones if zone.sheet == grid.sheet]

    def cell(self, spot: Spot) -> UnusedCell:
        zone = next((zone for zone in self._zones if self._is_in(zone, spot)), None)
        label_spot = self._label_of(spot, zone)
        label = ""
        if label_spot != spot:
            label = as_text(self.grid.cells.get(label_spot))
        return UnusedCell(spot, as_text(self.grid.cells[spot]), label_spot, label, zone)

    def is_worth_a_look(self, spot: Spot) -> bool:
        """On a sheet that holds no input, a number counts only beside words."""
        row, column = spot
        cells = self.grid.cells
        return self.is_input or isinstance(cells[spot], str) or isinstance(cells.get((row, column - 1)), str)

    def is_excused(self, cell: UnusedCell) -> bool:
        """Whether a message names it already, or its owner has said to leave it."""
        if {cell.spot, cell.label_spot} & self._told or cell.label_spot in self.grid.looks().struck:
            return True
        if IGNORE.are(cell.label) and content_of(cell.text) is Content.YES_NO:
            return False  # a line headed Ignore, which is meant as the opposite of Use
        return IGNORE.within(f"{cell.label} {cell.text}")

    def is_among(self, part: str, spot: Spot) -> bool:
        if part not in self._parts:
            return False
        area = self._parts[part]
        return area is None or area.holds(spot)

    def range_outgrown_by(self, cell: UnusedCell) -> str:
        """The part whose named range ends just short of this cell, if there is one."""
        for part, area in self._parts.items():
            if cell.zone and area and area.holds(cell.zone.corner) and not area.holds(cell.spot):
                return part
        return ""

    def heading_over(self, spot: Spot) -> str:
        """The nearest words above a cell."""
        row, column = spot
        return self._first_words([(above, column) for above in range(row - 1, 0, -1)])[1]

    def _is_in(self, zone: Zone, spot: Spot) -> bool:
        named = next((area for area in self._parts.values() if area and area.holds(zone.corner)), None)
        if named is None:
            return zone.area.holds(spot)
        wider = Area(named.top, named.left - _BESIDE, named.bottom, named.right + _BESIDE)
        taller = Area(named.top - 1, named.left, named.bottom + _BESIDE, named.right)
        return wider.holds(spot) or taller.holds(spot)

    def _label_of(self, spot: Spot, zone: Zone | None) -> Spot:
        """The heading of an unknown line, or else the nearest words to the left or above. Failing those, the cell."""
        row, column = spot
        if zone and row >= zone.corner[0]:
            head = (zone.corner[0], column)
            name = (row, zone.corner[1])
            if head not in self.taken and name in self.taken:
                return head
            if head in self.taken and name in self.grid.cells:
                return spot if name in self.taken else name
        to_the_left = [(row, left) for left in range(column - 1, max(0, column - 1 - _FARTHEST_LABEL), -1)]
        found, _ = self._first_words([*to_the_left, (row - 1, column)])
        if found is None or (found in self.taken and (zone or found[0] != row)):
            return spot
        return found

    def _first_words(self, spots: Sequence[Spot]) -> tuple[Spot | None, str]:
        for spot in spots:
            value = self.grid.cells.get(spot)
            if isinstance(value, str) and content_of(value) is None and not is_printed(value):
                return spot, value
        return None, ""


def statement_in(cell: UnusedCell, sheet: Sheet, expected: Expected) -> Wording | None:
    """The warning for a cell that contradicts what the answer assumes, or None."""
    both = re.fullmatch(_LABEL_AND_VALUE, cell.text)
    if both and (content_of(both[2]) or _choosers(both[2], expected.settings)):
        cell = cell._replace(label=both[1], text=both[2])
    for rule in (_direction, _unit, _choice, _under_our_label, _yes_or_no, _number_in_table):
        wording = rule(cell, sheet, expected)
        if wording:
            return wording
    return None


def _against(in_force: Mapping[str, str], expected: Expected) -> Wording | None:
    if not in_force:
        return None
    return lambda what: messages.unused_setting(what, in_force, expected.part)


def _direction(cell: UnusedCell, sheet: Sheet, expected: Expected) -> Wording | None:
    sense = sense_of(cell.text)
    words = f"{cell.label} {cell.text}"
    is_labelled = bool(sense) and ANGLES.within(cell.label)
    if content_of(cell.text) is not Content.DIRECTION and not is_labelled:
        return None
    # Every form says which way the machine turns. That alone changes no angle.
    if sense in ("cw", "ccw") and ROTATION.within(words) and not COUNTED.within(words):
        return None
    # Lead is a metal and a job title too.
    is_common_word = len(cell.text.split()) == 1 and cell.text.isascii() and sense not in ("cw", "ccw")
    if is_common_word and not is_labelled and (not sheet.is_input or PAPERWORK.within(cell.label)):
        return None
    attributes = ["phase_direction", "weight_direction"]
    if sense in MEANS or (PHASES.within(words) and not MASSES.within(words)):
        attributes = ["phase_direction"]
    elif MASSES.within(words) and not PHASES.within(words):
        attributes = ["weight_direction"]
    in_force = expected.among(*attributes)
    is_comparable = sense not in ("cw", "ccw") or bool(expected.frame.rotation)
    if is_comparable and set(in_force.values()) == {direction_of(sense, expected.frame.rotation)}:
        return None
    return _against(in_force, expected)


def _unit(cell: UnusedCell, sheet: Sheet, expected: Expected) -> Wording | None:
    row, column = cell.spot
    cells = sheet.grid.cells
    own_units = expected.among("vibration_unit", "mass_unit", "length_unit").values()
    if number_of(cells.get((row, column - 1))) and find_unit(cell.text, "vibration", "mass", "speed", "pressure"):
        is_lost = (row, column - 1) in sheet.taken and not any(is_same_unit(cell.text, own) for own in own_units)
        return messages.unused_unit if is_lost else None
    units = []
    if content_of(cell.text) is Content.UNIT:
        is_in_a_list = any(number_of(cells.get(at)) for at in ((row + 1, column), (row, column + 1), (row, column - 2)))
        unit = find_unit(cell.text, "mass")
        is_a_thing = unit is not None and unit.quantity == "pieces"  # such as Washer, in a list of spares
        if sheet.is_read or not (is_in_a_list or is_a_thing):
            units = [cell.text]
    elif sheet.is_read and not content_of(cell.text):
        units = units_stated(cell.text)
    for text in units:
        if not any(is_same_unit(text, own) for own in own_units):
            kinds = [kind for kind in ("vibration", "mass") if find_unit(text, kind)] or ["vibration", "mass"]
            return _against(expected.among(*(f"{kind}_unit" for kind in kinds)), expected)
    return None


def _choosers(text: str, fields: Sequence[Field]) -> list[Field]:
    """The fields that offer this text as a choice."""
    chosen = [each for each in fields if each.kind.only_choices and each.kind is not YES_NO and not each.lenient]
    return [each for each in chosen if squeeze(text) in map(squeeze, each.kind.choices)]


def _choice(cell: UnusedCell, sheet: Sheet, expected: Expected) -> Wording | None:
    """Outside its own table, a single word such as Added or Velocity is anybody's."""
    if cell.zone:
        columns = _choosers(cell.text, cell.zone.fields)
        if any(squeeze(each.default) != squeeze(cell.text) for each in columns):
            return _in_table(cell.zone)
    if content_of(cell.text) or not (re.search("[ -]", cell.text) or sheet.is_among(expected.part, cell.spot)):
        return None
    settings = _choosers(cell.text, expected.settings)
    differing = [
        each.attribute for each in settings if squeeze(expected.in_force.get(each.attribute, "")) != squeeze(cell.text)
    ]
    return _against(expected.among(*differing), expected)


def _under_our_label(cell: UnusedCell, sheet: Sheet, expected: Expected) -> Wording | None:
    """A value for one of our settings or columns, where that is not read."""
    if label_key(cell.label) not in expected.homes:
        return None
    own, part = expected.homes[label_key(cell.label)]
    is_among_settings = sheet.is_among(expected.part, cell.spot)
    if part != expected.part and not is_among_settings:
        return None
    try:
        value = own.kind.parse(TypedCell(cell.text, frame=expected.frame))
    except InputError:
        # Beside a setting that was typed, or beyond our hint, other words are a remark on it.
        row, label_column = cell.label_spot
        between = [(row, column) for column in range(label_column + 1, cell.spot[1])]
        is_only_value = not any(spot in sheet.grid.cells for spot in between)
        if not (is_among_settings and is_only_value and own.attribute in expected.in_force):
            return None
    else:
        is_same = expected.in_force.get(own.attribute, "").casefold() in (cell.text.casefold(), str(value))
        if is_same or content_of(cell.text) in (Content.DIRECTION, Content.UNIT):  # those were compared already
            return None
        if own.attribute not in expected.in_force and not (sheet.is_input or expected.every_number):
            return None
    return _against(expected.among(own.attribute), expected) or (
        lambda what: messages.misplaced_value(what, own.label, part)
    )


def _yes_or_no(cell: UnusedCell, sheet: Sheet, expected: Expected) -> Wording | None:
    """In a table, or wherever it says that weights stayed on."""
    if content_of(sheet.grid.cells[cell.spot]) is not Content.YES_NO or not sheet.is_read:
        return None
    if cell.zone and not PAPERWORK.within(cell.label):
        return _in_table(cell.zone)
    labels = (cell.label, sheet.heading_over(cell.spot))
    if expected.all_came_off and YES_NO.parse(TypedCell(cell.text)) and any(map(STAYED.within, labels)):
        return lambda what: messages.misplaced_value(what, "Left on", "Runs")
    return None


def _number_in_table(cell: UnusedCell, sheet: Sheet, expected: Expected) -> Wording | None:
    """Under a heading that shares a word with one of the table's own, such as Max mass."""
    value = sheet.grid.cells[cell.spot]
    if not sheet.is_input or not (content_of(value) is Content.NUMBER or isinstance(value, Unreadable)):
        return None
    if expected.every_number and not PAPERWORK.within(cell.label):
        headings = [each.label for each in (cell.zone.fields if cell.zone else expected.settings)]
        return lambda what: messages.unused_in_table(what, headings)
    if not cell.zone:
        return None
    # A speed is only compared, and changes no weight.
    measures = [each for each in cell.zone.fields if each.kind.typed_as != "text" and each.kind.quantity != "speed"]
    names = [each for each in cell.zone.fields if each.kind.typed_as == "text" and not each.kind.choices]
    if (_words_of(measures) - _words_of(names)) & set(plain(cell.label).split()):
        return _in_table(cell.zone)
    return None


def _words_of(fields: Sequence[Field]) -> set[str]:
    return {word for each in fields for word in plain(each.label).split() if len(word) > 2}


def _in_table(zone: Zone) -> Wording:
    headings = [each.label for each in zone.fields]
    return lambda what: messages.unused_in_table(what, headings)
