"""What a reading of a workbook leaves beside its values: the cell of each, the faults and the warnings.

It is only added to while cells are read. No value depends on what it holds.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rotorbal.errors import Fault, InputError, Notice, Subject
from rotorbal.inputs.declarations import Field
from rotorbal.messages.catalogue import Severity, severity_of
from rotorbal.messages.reading import at
from rotorbal.sheets.grid import Area, InputRange, Place, Spot, address


class Zone(NamedTuple):
    """A table that was read. Whatever else stands in it is presumed to be meant for us."""

    sheet: str
    area: Area
    corner: Spot
    """In the row of its headings and the column of its names."""
    fields: Sequence[Field]
    has_declared_columns: bool = False
    """True for a table such as Planes, whose headings are the labels of its fields."""


@dataclass
class Ledger:
    places: dict[Subject, Place] = field(default_factory=dict)
    """The cell of each thing read, for faults that the arithmetic finds later."""
    taken: dict[str, set[Spot]] = field(default_factory=lambda: defaultdict(set))
    """By sheet, the cells that were read."""
    told: set[Place] = field(default_factory=set)
    """The cells that a message names."""
    parts: dict[str, tuple[str, Area | None]] = field(default_factory=dict)
    """For each part found, such as Planes: its sheet, and its range if it has a defined name."""
    zones: list[Zone] = field(default_factory=list)
    typed_numbers: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """By sheet, the numbers that were typed as text, which show its decimal mark."""
    faults: list[Fault] = field(default_factory=list)
    warnings: dict[Hashable, Notice] = field(default_factory=dict)
    """By topic, so that each is told once."""
    unread: list[Fault] = field(default_factory=list)
    """Told with a refusal too, which may be for want of just these cells."""
    remarks: list[Place] = field(default_factory=list)
    """Free text that was read, and that sets nothing."""
    not_used: list[Place] = field(default_factory=list)
    """The filled cells of the input sheets that were not read."""
    taken_as: list[str] = field(default_factory=list)
    """For a table that is not from one of our templates, what each of its lines was read as."""

    def warn(self, notice: Notice, sheet: str = "", cell: str = "", topic: Hashable = None) -> None:
        """Add a warning about a cell, unless there is one on the same `topic`."""
        placed = at(sheet, cell, notice)
        if (topic or placed) in self.warnings:
            return
        self.warnings[topic or placed] = placed
        if severity_of(notice) is Severity.INPUT_IGNORED:
            self.unread.append(Fault(notice.message, sheet=sheet, cell=cell))

    @property
    def notices(self) -> list[Notice]:
        return list(self.warnings.values())

    @property
    def ranges(self) -> list[InputRange]:
        """The sheets and named ranges that were read as inputs."""
        parts = dict.fromkeys(self.parts.values())
        return [InputRange(sheet, area, self.taken[sheet]) for sheet, area in parts]

    def locate(self, fault: Fault) -> Fault:
        """The fault with the cell of its subject, or of the nearest thing that holds its subject."""
        if fault.sheet:
            return fault
        for length in range(len(fault.subject), 0, -1):
            place = self.places.get(fault.subject[:length])
            if place:
                sheet, spot = place
                return replace(fault, sheet=sheet, cell=address(spot))
        return fault

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give cells to the faults of an InputError raised inside."""
        try:
            yield
        except InputError as error:
            faults = [*self.unread, *map(self.locate, error.faults)]
            # A slip that was a warning may also be the refusal.
            raise InputError({str(fault): fault for fault in faults}.values()) from None

    def stop_if_faulty(self, more: Sequence[Fault] = ()) -> None:
        """Raise an InputError with every fault so far and with `more`, if there are any."""
        if self.faults or more:
            raise InputError(dict.fromkeys([*self.faults, *self.unread, *map(self.locate, more)]))
