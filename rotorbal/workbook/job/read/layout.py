"""Where each weight and reading stands, whatever kind of table it was found in."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rotorbal.inputs.block import Block, Line, is_caption, looks_numeric
from rotorbal.inputs.reader import Reader, Slot, is_not_measured, quoted
from rotorbal.messages import reading as messages
from rotorbal.notation.headings import heading
from rotorbal.notation.labels import Names
from rotorbal.notation.vocabulary import PLACES, PLANES, POINTS, RUN_NAMES, plain
from rotorbal.sheets.grid import address, column_letters

_NAMING = RUN_NAMES | PLANES | POINTS | PLACES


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
    """By role: use, lefton, removed, speed and load."""
    overall: dict[str, Slot] = field(default_factory=dict)
    slow_roll: dict[str, Slot] = field(default_factory=dict)
    """From any slow roll after the first that stands before this run."""
    struck: bool = False


@dataclass
class Layout:
    planes: Names = field(default_factory=Names)
    points: Names = field(default_factory=Names)
    runs: list[RunSlots] = field(default_factory=list)
    runouts: dict[str, Slot] = field(default_factory=dict)
    settings: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)
    """What the table itself says of a ("point", name) or a ("plane", name)."""


def line_name(line: Line, is_column: bool) -> str:
    """Where a line is on its sheet, such as "row 7" or "columns B and C"."""
    indexes = [line.index]
    if line.phase:
        indexes.append(line.phase)
    names = [column_letters(index) if is_column else str(index) for index in indexes]
    noun = "column" if is_column else "row"
    plural = "s" if line.phase else ""
    return f"{noun}{plural} {' and '.join(names)}"


def tell_odd_words(reader: Reader, view: Block, top: int, column: Line, is_named: bool = False) -> None:
    """The headings of an amplitude and its phase name one thing. A word in only one of them says something else.

    But the amplitude's heading may be alone in naming it, unless another column `is_named` for that.
    """
    amplitude = heading(view.cells.get((top, column.index)))
    phase = heading(view.cells.get((top, column.phase or 0)))
    if not phase.role:
        return
    amplitude_words = set(plain(amplitude.name).split())
    phase_words = set(plain(phase.name).split())
    unshared = phase_words
    if is_named or amplitude_words & phase_words:
        unshared = amplitude_words ^ phase_words
    odd = [word for word in unshared if len(word) > 2 and word.isalpha() and not _NAMING.are(word)]
    if odd:
        word = min(odd)
        index = column.index if word in amplitude_words else column.phase or 0
        reader.warn(view.grid, view.spot(top, index), messages.odd_word_in_heading(word), ("heading", word))


def take_captions(reader: Reader, view: Block, column: Line, rows: Iterable[int]) -> None:
    """Enter a column's cells in rows with no values. Words over a pair may mean another order, unit or direction."""
    grid = view.grid
    for row in rows:
        indexes = [index for index in (column.index, column.phase) if index and (row, index) in view.cells]
        spots = [view.spot(row, index) for index in indexes]
        captions = [spot for spot in spots if is_caption(grid.cells[spot])]
        reader.take(grid, *captions)
        texts = [spot for spot in spots if isinstance(grid.cells[spot], str) and spot not in captions]
        unknown = [spot for spot in texts if not is_not_measured(grid.cells[spot])]
        if len(spots) == 2 and not all(looks_numeric(grid.cells[spot]) for spot in unknown):
            caption = quoted(grid.cells[unknown[0]])
            notice = messages.unknown_caption(caption, address(spots[0]), address(spots[1]))
            reader.warn(grid, unknown[0], notice, ("caption", caption))
            reader.take(grid, *spots)
