"""Which of the cells that nobody read may have been meant for us.

A cell is judged by its value and its place. Its label can excuse only a number or a yes, so a label in a language that
we do not know hides nothing. Words that mean nothing to us are named if their label asks for such a setting.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from rotorbal.inputs.advice import Expected, Stray, fitting
from rotorbal.inputs.clues import (
    Clue,
    asks_for,
    clue,
    is_same_unit,
    is_sense_of_rotation,
    may_be_a_direction,
    units_named,
)
from rotorbal.inputs.declarations import YES_NO
from rotorbal.inputs.ledger import Zone
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.settings import is_text
from rotorbal.notation.labels import as_text, label_key, squeeze
from rotorbal.notation.typed_vectors import number_of
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import (
    ANGLES,
    CONDITIONS,
    FILLER,
    HOLES,
    IGNORE,
    LIMITS,
    MASSES,
    MEANS,
    PAPERWORK,
    PHASES,
    Words,
    sense_of,
)
from rotorbal.sheets.grid import Area, Grid, Spot, Unreadable

_BESIDE = 2
"""Cells round a named range that count as part of its table."""
_OURS = (
    ANGLES
    | HOLES
    | MASSES
    | Words(
        "radi* limit* max* min* toleran* uncertain* runout left use* size* node blades speed rpm grade remov* drill*"
    )
)
_PARTICULARS = PAPERWORK | Words(
    "site machine* equipment asset engineer technician name title company contact address location area department "
    "instrument* analyser analyzer tach* sensor* probe* motor drive* coupling bearing* foundation mounting "
    "reason purpose scope status condition result* conclusion* recommend* finding* problem procedure standard service "
    "ort standort maschine gerät hersteller firma bearbeiter объект агрегат оборудование прибор исполнитель место "
    "rotation work task job subject lieu appareil equipo máquina lugar 设备 地点 仪器"
)
_DIMENSIONS = _PARTICULARS | Words("diameter width length height frame stages duration count qty quantity *stelle")
_DESCRIBING = (
    PAPERWORK | FILLER | Words("name label location place side end access drawing part plane lage ort bezeichnung")
)
_ANGLES_OF = ANGLES | MASSES | Words("counted measured direction")
_HINT = re.compile(r".*\. Blank: .*\.")
_LABELLED = re.compile(r"(\D{2,40}?) ?[:=：] ?(.+)")


class _Cell(NamedTuple):
    spot: Spot
    label: str
    text: str
    zone: Zone | None


class Strays:
    """Those of one sheet."""

    def __init__(self, reader: Reader, expected: Expected, grid: Grid) -> None:
        self._reader, self._expected, self._grid = reader, expected, grid
        self._taken = reader.ledger.taken[grid.sheet]
        self._parts = {part: area for part, (sheet, area) in reader.ledger.parts.items() if sheet == grid.sheet}
        self._is_own = None in self._parts.values()
        """Whether the whole sheet is an input, and not a form of the site's or any other sheet."""
        self._zones = [zone for zone in reader.ledger.zones if zone.sheet == grid.sheet]
        every = [*expected.settings, *(each for fields in expected.tables.values() for each in fields)]
        chosen = [each for each in every if each.kind.only_choices and each.kind is not YES_NO and not each.lenient]
        self._choices = {squeeze(choice) for each in chosen for choice in each.kind.choices}
        self._labels = {key: f for f in expected.settings if not (is_text(f) or f.fatal or f.lenient) for key in f.keys}
        self._hints = tuple(each.help[:30] for each in every if each.help)

    def __iter__(self) -> Iterator[Stray]:
        grid, looks = self._grid, self._grid.looks()
        for spot in sorted(grid.cells.keys() - self._taken - looks.struck):
            if as_text(grid.cells[spot]).startswith(self._hints):
                continue
            if not self._parts and (spot in looks.links or not self._is_worth_a_look(spot)):
                continue
            zone = next((zone for zone in self._zones if self._holds(zone, spot)), None)
            at = self._label(spot, zone)
            if {(grid.sheet, spot), (grid.sheet, at)} & self._reader.ledger.told or at in looks.struck:
                continue
            cell = _Cell(spot, "" if at == spot else as_text(grid.cells.get(at)), as_text(grid.cells[spot]), zone)
            if found := self._judge(cell):
                yield Stray(spot, at, *found, zone)

    def _is_worth_a_look(self, spot: Spot) -> bool:
        """On another sheet, a number counts only beside one of our labels."""
        value, before = self._grid.cells[spot], self._grid.cells.get((spot[0], spot[1] - 1))
        return isinstance(value, str) or label_key(before) in self._labels

    def _holds(self, zone: Zone, spot: Spot) -> bool:
        named = next((area for area in self._parts.values() if area and area.holds(zone.corner)), None)
        if named is None:
            return zone.area.holds(spot)
        across = Area(named.top, named.left - _BESIDE, named.bottom, named.right + _BESIDE)
        return across.holds(spot) or Area(named.top - 1, named.left, named.bottom + _BESIDE, named.right).holds(spot)

    def _label(self, spot: Spot, zone: Zone | None) -> Spot:
        """The heading of an unknown line, or else the nearest words to the left or above. Failing those, the cell."""
        (row, column), cells = spot, self._grid.cells
        if zone and row >= zone.corner[0]:
            head, name = (zone.corner[0], column), (row, zone.corner[1])
            if head not in self._taken and name in self._taken:
                return head
            if head in self._taken and name in cells:
                return spot if name in self._taken else name
        near = [*((row, c) for c in range(column - 1, max(0, column - 13), -1)), (row - 1, column)]
        found = next((at for at in near if isinstance(cells.get(at), str) and clue(cells[at]) is None), spot)
        return spot if found in self._taken else found

    def _judge(self, cell: _Cell) -> tuple[Clue, str] | None:
        """What the cell is and the words that show it, or None if it is harmless."""
        if _HINT.fullmatch(cell.text) or IGNORE.within(f"{cell.label} {cell.text}"):
            return None
        if (both := _LABELLED.fullmatch(cell.text)) and (clue(both[2]) or squeeze(both[2]) in self._choices):
            cell = cell._replace(label=both[1], text=both[2])
        found = self._clue(cell)
        if self._is_under_our_label(cell):
            return found or Clue.CHOICE, cell.text
        if found is None and self._is_odd_answer(cell) and (asked := asks_for(cell.label)):
            return asked, cell.text
        if found is None and self._may_be_a_direction(cell):
            return Clue.DIRECTION, cell.text
        if found is None and self._is_under_odd_heading(cell):
            return Clue.CHOICE, cell.text
        if found is None:
            units = units_named(cell.text) if self._parts else []
            return next(((Clue.UNIT, unit) for unit in units if not self._is_job_unit(unit)), None)
        matters = {
            Clue.DIRECTION: self._direction_matters,
            Clue.UNIT: self._unit_matters,
            Clue.CHOICE: self._choice_matters,
            Clue.VECTOR: self._vector_matters,
            Clue.YES_NO: self._yes_matters,
            Clue.NUMBER: self._number_matters,
        }[found]
        return (found, cell.text) if matters(cell) else None

    def _clue(self, cell: _Cell) -> Clue | None:
        value, (row, column) = self._grid.cells[cell.spot], cell.spot
        if not isinstance(value, str):
            return Clue.NUMBER if cell.zone and isinstance(value, Unreadable) else clue(value)
        if (row, column - 1) in self._taken and find_unit(cell.text, "mass", "length", "speed", "pressure"):
            return Clue.UNIT
        return clue(cell.text) or (Clue.CHOICE if squeeze(cell.text) in self._choices else None)

    def _is_odd_answer(self, cell: _Cell) -> bool:
        """A few words that stand alone beside their label, on a sheet that we read."""
        (row, column), cells = cell.spot, self._grid.cells
        is_brief = isinstance(cells[cell.spot], str) and len(cell.text.split()) < 6 and not asks_for(cell.text)
        reach = 6 if self._among_settings(cell) else 1
        is_beside = bool(cell.label) and any(
            as_text(cells.get((row, column - n))) == cell.label for n in range(1, reach + 1)
        )
        is_alone = self._among_settings(cell) or (row, column + 1) not in cells
        is_ours = bool(self._parts) or (self._expected.assumes_a_direction and _ANGLES_OF.are(cell.label))
        return is_ours and not cell.zone and is_brief and is_beside and is_alone

    def _is_under_odd_heading(self, cell: _Cell) -> bool:
        """Words for a row that was read: a limit, or any in a column that is not known to describe the row."""
        tables = [self._expected.tables[part][1:] for part in self._expected.every_word]
        if not cell.zone or cell.zone.fields not in tables:
            return False
        (top, left), (row, column) = cell.zone.corner, cell.spot
        is_column = (top, column) in self._grid.cells and (top, column) not in self._taken
        is_limit = LIMITS.within(cell.text) and any(map(str.isdigit, cell.text))
        return is_column and row > top and (row, left) in self._taken and (is_limit or not _DESCRIBING.are(cell.label))

    def _may_be_a_direction(self, cell: _Cell) -> bool:
        """While a direction is only assumed, a setting in words that we do not know may be that one."""
        if not self._expected.assumes_a_direction or _PARTICULARS.within(cell.label) or _PARTICULARS.are(cell.text):
            return False
        return may_be_a_direction(cell.text, self._among_settings(cell)) and self._is_odd_answer(cell)

    def _is_under_our_label(self, cell: _Cell) -> bool:
        """A value for one of our settings, other than the one in force."""
        field = self._labels.get(label_key(cell.label))
        if field is None or cell.text.casefold() == self._expected.used.get(field.label, "").casefold():
            return False
        is_odd = self._among_settings(cell) and all(label_key(cell.text) not in f.keys for f in self._expected.settings)
        return is_odd or bool(fitting(self._reader, [field], cell.text))

    def _among_settings(self, cell: _Cell) -> bool:
        area = self._parts.get(self._expected.part, Area(0, 0, 0, 0))
        return bool(cell.label) and (area is None or area.holds(cell.spot))

    def _direction_matters(self, cell: _Cell) -> bool:
        sense, used = sense_of(cell.text), self._expected.used
        if is_sense_of_rotation(cell.label, cell.text):
            return False
        # Lead is a metal and a job title too.
        is_weak = len(cell.text.split()) == 1 and cell.text.isascii() and sense not in ("cw", "ccw")
        if is_weak and not ANGLES.within(cell.label) and (not self._parts or PAPERWORK.within(cell.label)):
            return False
        labels = ["Phase direction"] if sense in MEANS else [label for label in used if "direction" in label]
        if MASSES.within(cell.text) and not PHASES.within(cell.text):
            labels = [label for label in labels if MASSES.within(label)]
        is_in_force = all(used.get(label) == MEANS.get(sense, sense) for label in labels)
        return bool(cell.zone) or self._among_settings(cell) or not is_in_force

    def _unit_matters(self, cell: _Cell) -> bool:
        (row, column), cells = cell.spot, self._grid.cells
        if number_of(cells.get((row, column - 1))):  # the unit of that number
            return (row, column - 1) in self._taken and not self._is_job_unit(cell.text)
        in_a_list = any(number_of(cells.get(at)) for at in ((row + 1, column), (row, column + 1), (row, column - 2)))
        return self._among_settings(cell) or not (self._is_job_unit(cell.text) or (in_a_list and not self._parts))

    def _is_job_unit(self, text: str) -> bool:
        return any(is_same_unit(text, own) for label, own in self._expected.used.items() if label.endswith(" unit"))

    def _choice_matters(self, cell: _Cell) -> bool:
        """Outside its own table, a single word such as Add or Probe is anybody's."""
        fields = cell.zone.fields if cell.zone else self._expected.settings if self._among_settings(cell) else ()
        if self._among_settings(cell):
            columns = (each for table in self._expected.tables.values() for each in table)
            fields = [*fields, *(each for each in columns if label_key(cell.label) in each.keys)]
        return bool(re.search("[ -]", cell.text) or fitting(self._reader, fields, cell.text))

    def _vector_matters(self, cell: _Cell) -> bool:
        """With only a slash, it may be a page or a job's number."""
        is_plain = re.search("[@∠°]", cell.text)
        return bool(is_plain or ((cell.zone or (self._is_own and cell.label)) and not _is_paperwork(cell)))

    def _yes_matters(self, cell: _Cell) -> bool:
        row, column = cell.spot
        if cell.zone and not self._taken.isdisjoint((row + n, c) for n in (-1, 0, 1) for c in range(1, column + 1)):
            return True
        return bool(cell.zone or self._is_own or self._among_settings(cell)) and not _is_paperwork(cell)

    def _number_matters(self, cell: _Cell) -> bool:
        every = self._expected.every_number
        if _is_paperwork(cell) or (cell.text.isdecimal() and len(cell.text) > 5 and not every):
            return False
        if cell.zone:
            return True
        if self._among_settings(cell):
            return every or _OURS.within(cell.label) or not _DIMENSIONS.within(cell.label)
        is_share = cell.label and (cell.text.endswith("%") or "Influence" in self._parts)
        return self._is_own and bool(every or is_share or _OURS.within(cell.label))


def _is_paperwork(cell: _Cell) -> bool:
    """In a table, "No of blades" is no reference number."""
    if cell.zone and not CONDITIONS.within(cell.label):
        return PAPERWORK.within(cell.label) and not FILLER.without(PAPERWORK.without(cell.label))
    return PAPERWORK.within(cell.label) and not _OURS.within(cell.label)
