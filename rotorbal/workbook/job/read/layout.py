"""Where each weight and reading stands, whatever kind of table it was found in."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rotorbal.inputs.block import Block, Line, is_caption, looks_numeric
from rotorbal.inputs.reader import Reader, is_not_measured, quoted
from rotorbal.notation.headings import heading
from rotorbal.notation.labels import Names
from rotorbal.notation.vocabulary import plain
from rotorbal.sheets.grid import Grid, Spot, address
from rotorbal.workbook.job.read.vocabulary import PLACES, PLANES, POINTS, RUN_NAMES

_NAMING = RUN_NAMES | PLANES | POINTS | PLACES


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


class WeightSlot(NamedTuple):
    plane: str
    slot: Slot
    radius: Slot | None = None


@dataclass
class RunSlots:
    name: str
    weights: list[WeightSlot] = field(default_factory=list)
    readings: dict[str, Slot] = field(default_factory=dict)
    lines: dict[str, Slot] = field(default_factory=dict)
    """By role: use, lefton, removed and speed."""
    struck: bool = False


@dataclass
class Layout:
    planes: Names = field(default_factory=Names)
    points: Names = field(default_factory=Names)
    runs: list[RunSlots] = field(default_factory=list)
    runouts: dict[str, Slot] = field(default_factory=dict)
    settings: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)
    """What the table itself says of a ("point", name) or a ("plane", name)."""


def tell_odd_words(reader: Reader, view: Block, top: int, column: Line, is_named: bool = False) -> None:
    """The headings of an amplitude and its phase name one thing. A word in only one of them says something else.

    But the amplitude's heading may be alone in naming it, unless another column `is_named` for that.
    """
    heads = [view.cells.get((top, index or 0)) for index in (column.index, column.phase)]
    first, second = ({*plain(heading(head).name).split()} for head in heads)
    odd = first ^ second if first & second or is_named else second
    odd = {word for word in odd if len(word) > 2 and word.isalpha() and not _NAMING.are(word)}
    if odd and all(heading(head).role for head in heads[1:]):
        word = min(odd)
        message = (
            f'"{word}" in this heading was not understood, so the job\'s own units and directions hold. '
            "If it gives another, set that on Job. Then take the word out."
        )
        index = column.index if word in first else column.phase or 0
        reader.warn(view.grid, view.spot(top, index), "unread", message, ("heading", word))


def take_captions(reader: Reader, view: Block, column: Line, rows: Iterable[int]) -> None:
    """A column's cells in rows with no values. Words over a pair may mean another order, unit or direction."""
    for row in rows:
        spots = [
            view.spot(row, index) for index in (column.index, column.phase) if index and (row, index) in view.cells
        ]
        values = {spot: view.grid.cells[spot] for spot in spots}
        reader.take(view.grid, *(spot for spot, value in values.items() if is_caption(value)))
        unknown = [s for s, v in values.items() if not (is_caption(v) or is_not_measured(v)) and isinstance(v, str)]
        if column.phase and len(spots) == 2 and unknown and not all(looks_numeric(values[s]) for s in unknown):
            said = quoted(values[unknown[0]])
            message = (
                f"{said} was not understood. {address(spots[0])} was taken to head amplitudes, and {address(spots[1])} "
                "their phases in degrees. Head them Amplitude and Phase, or Mass and Angle or Hole."
            )
            reader.warn(view.grid, unknown[0], "unread", message, ("caption", said))
            reader.take(view.grid, *spots)
