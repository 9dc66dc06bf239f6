"""Reading one cell by its declaration, and entering it, or what is wrong with it, in the ledger."""

import datetime as dt
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from rotorbal.errors import Fault, InputError, Notice, Subject
from rotorbal.inputs.declarations import Kind, TypedCell
from rotorbal.inputs.ledger import Ledger
from rotorbal.inputs.seen import SeenBook, place_of
from rotorbal.messages import reading as messages
from rotorbal.notation.frame import Frame
from rotorbal.notation.headings import heading
from rotorbal.notation.labels import as_text, label_key, near_miss
from rotorbal.notation.phasor import DecimalMark, tidy
from rotorbal.notation.point_names import without_thousands
from rotorbal.notation.typed_vectors import TypedVector, simple_vector
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import NOT_MEASURED, sense_of
from rotorbal.sheets.grid import Grid, Spot, Unreadable, Value, address

COMMA_THOUSAND = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d.,])")
_LONGEST_QUOTE = 60


class Slot(NamedTuple):
    """A cell, filled or not, with the cell of its phase and what their headings say."""

    grid: Grid
    spot: Spot
    unit: str = ""
    phase: Spot | None = None
    phase_unit: str = ""

    @property
    def is_filled(self) -> bool:
        return self.spot in self.grid.cells or self.phase in self.grid.cells

    @property
    def spots(self) -> list[Spot]:
        if self.phase is None:
            return [self.spot]
        return [self.spot, self.phase]

    @property
    def typed(self) -> list[Value | None]:
        """What its cells hold."""
        return [self.grid.cells.get(spot) for spot in self.spots]


@dataclass(frozen=True)
class Reader:
    """All that the meaning of a cell depends on. What it finds on the way goes in the ledger."""

    book: SeenBook
    marks: Mapping[str, DecimalMark] = field(default_factory=dict)
    """The decimal mark of each sheet on which it matters."""
    frame: Frame = field(default_factory=Frame)
    ledger: Ledger = field(default_factory=Ledger)

    def in_frame(self, frame: Frame) -> "Reader":
        """A reader for values in other units or directions, with the same ledger."""
        return replace(self, frame=frame)

    def read(self, slot: Slot, kind: Kind, what: str) -> Any:
        """The value of a filled cell, or None after noting why it cannot be read as `what`."""
        grid = slot.grid
        self.take(grid, *slot.spots)
        if slot.spot in grid.looks().struck:
            return None
        if kind.quantity and is_not_measured(grid.cells[slot.spot]):
            return None
        if not all(self.is_readable(grid, spot) for spot in slot.spots):
            return None
        entry = self._entry(slot, kind)
        self._tell_formats(slot, kind)
        if kind.typed_as != "text":
            self._note_numbers(slot, entry, kind)
        try:
            return kind.parse(entry)
        except InputError as error:
            self.cannot_read(slot, what, error)
            return None

    def read_simple(self, slot: Slot) -> TypedVector | None:
        """What `read` would give for a plain vector in a plain cell, several times sooner. None for any other."""
        grid, spot, unit, phase, phase_unit = slot
        text = grid.cells.get(spot)
        looks = grid.looks()
        if not isinstance(text, str) or phase or phase_unit or self.marks:
            return None
        if spot in looks.struck or spot in looks.units or looks.links:
            return None
        vector = simple_vector(text, unit)
        if vector:
            self.ledger.taken[grid.sheet].add(spot)
            self.ledger.typed_numbers[grid.sheet].append(text)
        return vector

    def try_read(self, slot: Slot, kind: Kind) -> Any:
        """As `read`, but a cell that is not of this kind is left unread."""
        value = self.peek(slot, kind)
        if value is not None:
            self.take(slot.grid, *slot.spots)
            self._tell_formats(slot, kind)
        return value

    def peek(self, slot: Slot, kind: Kind) -> Any:
        """The value of a cell as this kind, or None. Nothing is entered in the ledger."""
        value = slot.grid.cells.get(slot.spot)
        if value is None or isinstance(value, Unreadable) or slot.spot in slot.grid.looks().struck:
            return None
        try:
            return kind.parse(self._entry(slot, kind))
        except InputError:
            return None

    def _entry(self, slot: Slot, kind: Kind) -> TypedCell:
        grid, spot, unit, phase, phase_unit = slot
        shown = grid.looks().units
        if _is_unit_of(shown.get(spot, ""), kind):
            unit = shown[spot]
        angle = None
        if phase:
            angle = grid.cells.get(phase)
            said = heading(shown.get(phase))
            if said.role == "phase" and said.unit != "°":
                phase_unit = said.unit
        elif phase_unit != "hole":
            # The unit of a line of phases is not that of an angle in the amplitude's own cell.
            phase_unit = sense_of(phase_unit)
        mark = self.marks.get(grid.sheet, DecimalMark.UNKNOWN)
        return TypedCell(
            _value_of(slot, kind), unit, mark, self.frame, lambda: grid.is_percent(spot), angle, phase_unit
        )

    def _tell_formats(self, slot: Slot, kind: Kind) -> None:
        """Warn of words that a number format shows, and that are no unit."""
        shown = slot.grid.looks().units
        words = shown.get(slot.spot, "")
        if kind.quantity and _has_letters(words) and not _is_unit_of(words, kind):
            self.warn(slot.grid, slot.spot, messages.unit_in_format(words))
        if slot.phase and _has_letters(shown.get(slot.phase, "")) and not heading(shown[slot.phase]).role:
            self.warn(slot.grid, slot.phase, messages.unit_in_format(shown[slot.phase]))

    def _note_numbers(self, slot: Slot, entry: TypedCell, kind: Kind) -> None:
        texts = [text for text in (entry.value, entry.phase) if isinstance(text, str)]
        self.ledger.typed_numbers[slot.grid.sheet] += texts
        if entry.mark is DecimalMark.POINT and isinstance(entry.value, str):
            thousand = COMMA_THOUSAND.match(entry.value.strip())
            if thousand:
                self.warn(slot.grid, slot.spot, messages.thousands_separator(thousand[0]))

    def name(self, grid: Grid, spot: Spot, dates: bool = False) -> str:
        """The name in a cell, or blank after noting why it is none."""
        value = grid.cells.get(spot)
        self.take(grid, spot)
        if isinstance(value, dt.datetime | dt.time) and not dates:
            self.refuse(grid, spot, "Excel has turned this name into a date or time. Format it as Text, and retype it.")
            return ""
        if not self.is_readable(grid, spot):
            return ""
        return as_text(value)

    def is_readable(self, grid: Grid, spot: Spot) -> bool:
        """Whether the cell has a value. One that shows an error, or was never calculated, is refused."""
        value = grid.cells.get(spot)
        if not isinstance(value, Unreadable):
            return True
        if value.error:
            self.refuse(grid, spot, f"the cell shows {value.error}. Mend its formula, or type the value.")
        else:
            self.refuse(grid, spot, "the formula has no stored value. Open the workbook in Excel and save it.")
        return False

    def take(self, grid: Grid, *spots: Spot) -> None:
        """Enter cells in the ledger as read, with those that they are linked to."""
        self.ledger.taken[grid.sheet].update(spots)
        links = grid.looks().links
        for spot in links.keys() & spots:
            sheet, source = links[spot]
            self.ledger.taken[sheet].add(source)

    def take_as_remark(self, grid: Grid, spot: Spot) -> None:
        """Enter words that set nothing. They are still judged, in case they state a direction or a unit."""
        self.take(grid, spot)
        words = as_text(grid.cells.get(spot)).split()
        if sum(not word.isdecimal() for word in words) > 1:  # a name such as G or Probe 2 states nothing
            self.ledger.remarks.append((grid.sheet, spot))

    def remember(self, subject: Subject, grid: Grid, spot: Spot, again: bool = False) -> None:
        """Note where something stands, for faults that the arithmetic finds later. The first place given counts."""
        if again or subject not in self.ledger.places:
            self.ledger.places[subject] = place_of(grid, spot)

    def cannot_read(self, slot: Slot, what: str, error: InputError) -> None:
        self.refuse(slot.grid, slot.spot, f"cannot read {quoted(slot.grid.cells[slot.spot])} as {what}: {error}")

    def refuse(self, grid: Grid, spot: Spot | None, message: str) -> None:
        """A fault of a cell, or with no `spot` of its whole sheet."""
        if spot is None:
            self.ledger.faults.append(Fault(message, sheet=grid.sheet))
            return
        self.ledger.told.add((grid.sheet, spot))
        sheet, typed_at = place_of(grid, spot)
        self.ledger.faults.append(Fault(message, sheet=sheet, cell=address(typed_at)))

    def refuse_at(self, subject: Subject, message: str) -> None:
        """A fault of the cell where the subject stands."""
        self.ledger.faults.append(self.ledger.locate(Fault(message, subject)))

    def warn(self, grid: Grid, spot: Spot, notice: Notice, topic: Hashable = None) -> None:
        """A warning about a cell. Of several on one `topic`, only the first is told."""
        self.ledger.told.add((grid.sheet, spot))
        sheet, typed_at = place_of(grid, spot)
        self.ledger.warn(notice, sheet, address(typed_at), topic)

    def warn_at(self, subject: Subject, notice: Notice) -> None:
        """A warning about the cell where the subject stands."""
        place = self.ledger.locate(Fault("", subject))
        self.ledger.warn(notice, place.sheet, place.cell)

    def warn_near_miss(self, grid: Grid, spot: Spot, labels: Iterable[str]) -> None:
        """Warn if the cell is one of the labels but for a slip of the fingers."""
        value = grid.cells.get(spot)
        if not isinstance(value, str):
            return
        key = label_key(value)
        # Another phrase, such as Lead engineer or Mass direction, is no slip.
        alike = [label for label in labels if abs(len(label_key(label)) - len(key)) < 3]
        meant = near_miss(value, [label for label in alike if label_key(label)[0] == key[:1]])
        if meant:
            self.warn(grid, spot, messages.near_label(as_text(value), meant))


def _is_unit_of(words: str, kind: Kind) -> bool:
    if not (words and kind.quantity):
        return False
    quantity = "vibration" if kind.quantity == "influence" else kind.quantity
    return "/" in words or find_unit(words, quantity) is not None


def _value_of(slot: Slot, kind: Kind) -> Value:
    """What a filled cell holds. A speed loses its mark for thousands, whatever the sheet's decimal mark."""
    value = slot.grid.cells[slot.spot]
    if kind.quantity == "speed" and isinstance(value, str):
        return without_thousands(value, slot.unit)
    return value


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))


def quoted(value: Value | None) -> str:
    text = as_text(value)
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 3] + "..."
    return f'"{text}"'


def is_dash(value: Value | None) -> bool:
    """Whether the cell says "nothing here"."""
    return isinstance(value, str) and len(value) < 4 and tidy(value) in "-"


def is_not_measured(value: Value | None) -> bool:
    if not isinstance(value, str) or value[:1].isdigit():
        return False
    return is_dash(value) or NOT_MEASURED.are(value)
