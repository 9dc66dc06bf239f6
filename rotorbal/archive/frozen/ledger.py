"""The record of which cells were read, so that `unread` can answer for the rest."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rotorbal.archive.frozen.declarations import Field
from rotorbal.errors import Fault
from rotorbal.sheets.grid import Area, Place, Spot


class Zone(NamedTuple):
    """A table that was read. Whatever else stands in it is presumed to be meant for us."""

    sheet: str
    area: Area
    corner: Spot
    """In the row of its headings and the column of its names."""
    fields: Sequence[Field]


@dataclass
class Ledger:
    taken: dict[str, set[Spot]] = field(default_factory=lambda: defaultdict(set))
    told: set[Place] = field(default_factory=set)
    """The cells that a message already names."""
    parts: dict[str, tuple[str, Area | None]] = field(default_factory=dict)
    """For each part found, such as Planes: its sheet, and its range if it has a defined name."""
    zones: list[Zone] = field(default_factory=list)
    unread: list[Fault] = field(default_factory=list)
    """Told with a refusal too, which may be for want of just these cells."""
