"""Reading cells by their declarations, and keeping every fault with its place until all can be told at once."""

import datetime as dt
import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rotorbal.errors import Fault, InputError, Notice, Subject
from rotorbal.inputs.block import Block
from rotorbal.inputs.declarations import Entry, Kind
from rotorbal.inputs.ledger import Ledger
from rotorbal.inputs.seen import SeenBook, place_of
from rotorbal.notation.frame import Frame
from rotorbal.notation.headings import heading
from rotorbal.notation.labels import as_text, label_key, near_miss
from rotorbal.notation.phasor import DecimalMark, tidy
from rotorbal.notation.typed_vectors import Noted, simple_vector
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import IGNORE, NOT_MEASURED, sense_of
from rotorbal.sheets.grid import Area, Grid, Spot, Unreadable, Value, address, parse_reference
from rotorbal.sheets.writing.page import is_ours

MAX_LINES = 5000
"""The most filled rows, or columns, of one input sheet or named range."""

COMMA_THOUSAND = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d.,])")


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

    def other_sheets(self, used: Collection[str]) -> list[Grid]:
        """The top left of each sheet that is not among those `used`, and that we did not write."""
        names = [sheet for sheet in self.book.sheets if sheet not in used and not IGNORE.within(sheet)]
        return [grid for grid in map(self.book.glance, names) if not is_ours(grid)]

    def whole(self, part: str, sheet: str, area: Area | None = None) -> Block:
        """A sheet or a range of it, entered in the ledger as that part of the input."""
        self.ledger.parts[part] = sheet, area
        return _block(self.book.grid(sheet), area)

    def block(self, name: str) -> Block | None:
        """As `find_block`, with a warning for each sheet whose name is nearly that of a missing part."""
        block = self.find_block(name)
        if block is None:
            self.warn_near_sheets(name)
        return block

    def find_block(self, name: str) -> Block | None:
        """The range named rb_ and this name, or else the sheet of this name, or None if there is neither."""
        if formulas := self._formulas_of(name):
            return self._named_block(name, formulas)
        sheets = [sheet for sheet in self.book.sheets if label_key(sheet) == label_key(name)]
        # Excel calls a copied sheet "Runs (2)", so a plain name wins over one with brackets.
        sheets = [sheet for sheet in sheets if not re.search(r"[(\[]", sheet)] or sheets
        if len(sheets) > 1:
            message = f'this and "{sheets[0]}" both count as {name}. Rename one.'
            self.ledger.faults.append(Fault(message, sheet=sheets[1]))
        return self.whole(name, sheets[0]) if sheets else None

    def warn_near_sheets(self, name: str, but: str = "") -> None:
        if self._formulas_of(name):
            return
        for sheet in self.book.sheets:
            if sheet != but and near_miss(sheet, [name]):
                notice = Notice("near-miss", f'The sheet "{sheet}" was not read. Is it meant as {name}?')
                self.ledger.warnings.setdefault(("sheet", sheet), notice)

    def _formulas_of(self, part: str) -> list[str]:
        wanted = f"rb_{part}".casefold()
        return [formula for name, formula in self.book.raw.defined_names() if name.casefold() == wanted]

    def _named_block(self, name: str, formulas: list[str]) -> Block | None:
        targets = {parse_reference(formula) for formula in formulas}
        target = targets.pop()
        if targets or target is None or target[0] not in self.book.sheets:
            self.complain(
                f"the name rb_{name} refers to {' and '.join(formulas)}, which is not one range in this workbook. "
                "Point it at the table in Formulas > Name Manager, or delete it."
            )
            return None
        return self.whole(name, *target)

    def read(
        self,
        grid: Grid,
        spot: Spot,
        kind: Kind,
        what: str,
        unit: str = "",
        phase: Spot | None = None,
        phase_unit: str = "",
    ) -> Any:
        """The value of a filled cell, or None after noting why it cannot be read."""
        self.take(grid, spot, *filter(None, [phase]))
        if spot in grid.looks().struck or (kind.quantity and is_not_measured(grid.cells[spot])):
            return None
        if not self.is_readable(grid, spot) or (phase and not self.is_readable(grid, phase)):
            return None
        entry = self._entry(grid, spot, kind, unit, phase, phase_unit)
        if kind.typed_as != "text":
            self.ledger.typed_numbers[grid.sheet] += [
                text for text in (entry.value, entry.phase) if isinstance(text, str)
            ]
            self._note_thousands(grid, spot, entry.value)
        try:
            return kind.parse(entry)
        except InputError as error:
            self.cannot_read(grid, spot, what, error)
            return None

    def read_simple(self, grid: Grid, spot: Spot, unit: str) -> Noted | None:
        """What `read` would give for a plain vector in a plain cell, several times sooner. None for any other."""
        text, looks = grid.cells.get(spot), grid.looks()
        if not isinstance(text, str) or self.marks or spot in looks.struck or spot in looks.units or looks.links:
            return None
        if vector := simple_vector(text, unit):
            self.ledger.taken[grid.sheet].add(spot)
            self.ledger.typed_numbers[grid.sheet].append(text)
        return vector

    def try_read(self, grid: Grid, spot: Spot, kind: Kind, unit: str = "") -> Any:
        """As `read`, but a cell that is not of this kind is left unread."""
        value = self.peek(grid, spot, kind, unit)
        if value is not None:
            self.take(grid, spot)
        return value

    def peek(self, grid: Grid, spot: Spot, kind: Kind, unit: str = "") -> Any:
        """The value of a cell as this kind, or None. The cell is not entered as read."""
        if spot not in grid.cells or spot in grid.looks().struck or isinstance(grid.cells[spot], Unreadable):
            return None
        try:
            return kind.parse(self._entry(grid, spot, kind, unit, None, ""))
        except InputError:
            return None

    def _entry(self, grid: Grid, spot: Spot, kind: Kind, unit: str, phase: Spot | None, phase_unit: str) -> Entry:
        shown = grid.looks().units
        if kind.quantity and (words := shown.get(spot)):
            if "/" in words or find_unit(words, kind.quantity if kind.quantity != "influence" else "vibration"):
                unit = words
            elif any(map(str.isalpha, words)):
                self.warn(grid, spot, "unread", f'its format shows "{words}", which was not read. Type the unit in.')
        if phase and phase in shown and (said := heading(shown[phase])).role == "phase" and said.unit != "°":
            phase_unit = said.unit
        elif phase and not heading(shown.get(phase)).role and any(map(str.isalpha, shown.get(phase, ""))):
            self.warn(grid, phase, "unread", f'its format shows "{shown[phase]}", which was not read. Type it in.')
        # The unit of a line of phases is not that of an angle in the amplitude's own cell.
        if phase is None and phase_unit and phase_unit != "hole":
            phase_unit = sense_of(phase_unit)
        mark, angle = self.marks.get(grid.sheet, DecimalMark.UNKNOWN), grid.cells.get(phase) if phase else None
        return Entry(grid.cells[spot], unit, mark, self.frame, lambda: grid.is_percent(spot), angle, phase_unit)

    def cannot_read(self, grid: Grid, spot: Spot, what: str, error: InputError) -> None:
        self.refuse(grid, spot, f"cannot read {quoted(grid.cells[spot])} as {what}: {error}")

    def take(self, grid: Grid, *spots: Spot) -> None:
        """Enter cells in the ledger as read, with those that they are linked to."""
        self.ledger.taken[grid.sheet].update(spots)
        if links := grid.looks().links:
            for sheet, spot in (links[spot] for spot in spots if spot in links):
                self.ledger.taken[sheet].add(spot)

    def shown_at(self, grid: Grid, spot: Spot) -> Spot:
        """The cell whose value the eye sees here: in a merged block, the first."""
        if spot in grid.cells or not grid.looks().merged:
            return spot
        area = grid.looks().merged_at(spot)
        return area.top, area.left

    def is_readable(self, grid: Grid, spot: Spot) -> bool:
        value = grid.cells.get(spot)
        if isinstance(value, Unreadable) and value.error:
            self.refuse(grid, spot, f"the cell shows {value.error}. Mend its formula, or type the value.")
        elif isinstance(value, Unreadable):
            self.refuse(grid, spot, "the formula has no stored value. Open the workbook in Excel and save it.")
        return not isinstance(value, Unreadable)

    def name(self, grid: Grid, spot: Spot, dates: bool = False) -> str:
        """The name in a cell, or blank after noting why it is none."""
        value = grid.cells.get(spot)
        self.take(grid, spot)
        if isinstance(value, dt.datetime | dt.time) and not dates:
            self.refuse(grid, spot, "Excel has turned this name into a date or time. Format it as Text, and retype it.")
            return ""
        return as_text(value) if self.is_readable(grid, spot) else ""

    def _note_thousands(self, grid: Grid, spot: Spot, value: Value) -> None:
        if (
            self.marks.get(grid.sheet) is DecimalMark.POINT
            and isinstance(value, str)
            and (found := COMMA_THOUSAND.match(value.strip()))
        ):
            message = f"{found[0]} was read as {found[0].replace(',', '')}, because other cells have decimal points."
            self.warn(grid, spot, "thousands-separator", f"{message} If that is wrong, retype it with a point.")

    def complain(self, message: str) -> None:
        """A fault of the workbook as a whole."""
        self.ledger.faults.append(Fault(message[0].upper() + message[1:]))

    def refuse(self, grid: Grid, spot: Spot | None, message: str) -> None:
        self.ledger.faults.append(self._fault(grid, spot, message) if spot else Fault(message, sheet=grid.sheet))

    def refuse_at(self, subject: Subject, message: str) -> None:
        """A fault in the cell where the subject stands."""
        self.ledger.faults.append(self.ledger.locate(Fault(message, subject)))

    def warn(self, grid: Grid, spot: Spot, code: str, message: str, topic: Hashable = None) -> None:
        """Of several warnings on one `topic`, only the first is told."""
        if topic not in self.ledger.warnings:
            self.note(self._fault(grid, spot, message), code, topic)

    def note(self, fault: Fault, code: str = "unread", topic: Hashable = None) -> None:
        self.ledger.warnings.setdefault(topic or fault, Notice(code, str(fault)))
        if code in ("unread", "near-miss"):
            self.ledger.unread.append(fault)

    def _fault(self, grid: Grid, spot: Spot, message: str) -> Fault:
        self.ledger.told.add((grid.sheet, spot))
        sheet, spot = place_of(grid, spot)
        return Fault(message, sheet=sheet, cell=address(spot))

    def warn_near_miss(self, grid: Grid, spot: Spot, labels: Iterable[str]) -> None:
        value = grid.cells.get(spot)
        key = label_key(value)
        # A slip of the fingers, and not another phrase such as Lead engineer or Mass direction.
        labels = [
            label for label in labels if abs(len(label_key(label)) - len(key)) < 3 and label_key(label)[0] == key[:1]
        ]
        if isinstance(value, str) and (meant := near_miss(value, labels)):
            self.warn(
                grid,
                spot,
                "near-miss",
                f'"{as_text(value)}" was not read, so the default holds. If it means {meant}, retype it so.',
            )

    def remember(self, subject: Subject, grid: Grid, spot: Spot, again: bool = False) -> None:
        """Note where something stands, for faults that the arithmetic finds later. The first place given counts."""
        if again or subject not in self.ledger.places:
            self.ledger.places[subject] = place_of(grid, spot)


def quoted(value: Value | None) -> str:
    text = as_text(value)
    return f'"{text if len(text) <= 60 else text[:57] + "..."}"'


def _is_dash(value: Value | None) -> bool:
    return isinstance(value, str) and len(value) < 4 and tidy(value) in "-"


def is_not_measured(value: Value | None) -> bool:
    return isinstance(value, str) and not value[:1].isdigit() and (_is_dash(value) or NOT_MEASURED.are(value))


def _block(grid: Grid, area: Area | None = None) -> Block:
    cells = grid.cells if area is None else {spot: value for spot, value in grid.cells.items() if area.holds(spot)}
    if len(cells) > MAX_LINES and max(len({spot[axis] for spot in cells}) for axis in (0, 1)) > MAX_LINES:
        message = f"more than {MAX_LINES:,} rows or columns are filled. Split the job, or move other data elsewhere."
        raise InputError([Fault(message, sheet=grid.sheet)])
    # A dash is how people write "nothing here".
    dashes = {spot for spot, value in cells.items() if isinstance(value, str) and len(value) < 4 and _is_dash(value)}
    return Block(grid, {spot: value for spot, value in cells.items() if spot not in dashes} if dashes else cells)
