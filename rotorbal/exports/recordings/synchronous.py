"""Waveforms that start at the keyphasor and last a whole number of turns, as System 1 exports them.

Each block has lines such as "Number of Revs,2" and "Sample Speed, 4762 rpm", and then a row of time and value a sample.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rotorbal.errors import InputError
from rotorbal.exports.recordings.lines import Splitter, is_number, number_of
from rotorbal.exports.recordings.recording import cut_short, holds_spectrum
from rotorbal.notation.labels import squeeze
from rotorbal.notation.phasor import LARGEST, Floats
from rotorbal.notation.units import find_unit

_LAYOUT = re.compile(r"(\d+) ?X ?/ ?(\d+) ?rev", re.IGNORECASE)
"""The samples a turn and the turns, as in "Disp Wf(32X/2revs)"."""
_SPEED = re.compile(r"(\d+(?:[.,]\d+)?) ?(.*)")
_AXES = ["xaxisvalue", "yaxisvalue"]
_MIN_SAMPLES_A_TURN = 5


@dataclass(frozen=True)
class Waveform:
    point: str
    unit: str
    rpm: float
    turns: int
    values: Floats


@dataclass
class _Block:
    head: dict[str, str] = field(default_factory=dict)
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)


def is_synchronous(place: str, lines: Sequence[str], splitter: Splitter) -> bool:
    """Whether a file's first lines are of this layout. Raises InputError for a spectrum in the same layout."""
    rows = [splitter.cells(line) for line in lines]
    if not any([squeeze(cell) for cell in cells] == _AXES for cells in rows if len(cells) == 2):
        return False
    head = {squeeze(cells[0]): cells[1] for cells in reversed(rows) if len(cells) > 1}
    axis_unit = squeeze(head.get("xaxisunit", ""))
    if axis_unit in ("hz", "khz", "cpm", "kcpm", "order", "orders", "x"):
        raise holds_spectrum(place)
    return "numberofrevs" in head or _LAYOUT.search(head.get("variable", "")) is not None


def read_waveforms(place: str, name: str, lines: Iterable[str], splitter: Splitter, notes: list[str]) -> list[Waveform]:
    """The blocks that are valid and have a speed. `name` is for a point that has none."""
    blocks = list(_blocks(place, lines, splitter))
    waveforms = [_waveform(place, name, block) for block in blocks if _is_current(block)]
    if not waveforms:
        raise InputError(
            f"No waveform in {place} is Valid and has a Sample Speed. Export one from the running machine."
        )
    if len(waveforms) < len(blocks):
        stale = len(blocks) - len(waveforms)
        notes.append(f"Left out {stale} of the {len(blocks)} waveforms in {place}, as not Valid or with no speed.")
    return waveforms


def _blocks(place: str, lines: Iterable[str], splitter: Splitter) -> Iterator[_Block]:
    block = _Block()
    for number, line in enumerate(lines, 1):
        cells = splitter.cells(line)
        if not cells:
            continue
        if not is_number(cells[0]):
            if block.values or "xaxisvalue" in block.head:
                yield block
                block = _Block({key: block.head[key] for key in ("pointname", "yaxisunit") if key in block.head})
            block.head[squeeze(cells[0])] = " ".join(cells[1:])
        elif len(cells) == 2 and is_number(cells[1]) and abs(number_of(cells[1])) < LARGEST:
            block.times.append(number_of(cells[0]))
            block.values.append(number_of(cells[1]))
        elif not line.endswith("\n"):
            raise cut_short(place, f"its last line, {number}, has no value")
        elif _is_current(block):
            raise InputError(
                f'{place}, line {number}: "{line.strip()[:60]}" is not a time and a value. Export it again.'
            )
    yield block


def _rpm(block: _Block) -> float:
    """The block's speed, or 0 for the likes of "N/A rpm"."""
    speed = _SPEED.fullmatch(block.head.get("samplespeed", ""))
    unit = find_unit(speed[2] or "rpm", "speed") if speed else None
    if speed is None or unit is None:
        return 0.0
    return number_of(speed[1]) * unit.size


def _is_current(block: _Block) -> bool:
    return _rpm(block) > 0 and squeeze(block.head.get("samplestatus", "valid")) == "valid"


def _waveform(place: str, name: str, block: _Block) -> Waveform:
    """A block, whose length is checked against all that its head says."""
    head = block.head
    count = len(block.values)
    layout = _LAYOUT.search(head.get("variable", ""))
    stated_turns = head.get("numberofrevs", layout[2] if layout else "")
    if not is_number(stated_turns) or number_of(stated_turns) % 1 or number_of(stated_turns) < 1:
        raise InputError(f"A waveform in {place} has no whole Number of Revs. Export the synchronous waveform.")
    turns = int(number_of(stated_turns))
    if count < _MIN_SAMPLES_A_TURN * turns:
        raise cut_short(place, f"a waveform has {count} samples for {turns} turns")
    if layout and count < int(layout[1]) * turns:
        raise cut_short(place, f"a waveform has {count} of its {int(layout[1]) * turns} samples")

    time_unit = find_unit(head.get("xaxisunit", ""), "time")
    found_turns = float(turns)
    if time_unit:
        step = (block.times[-1] - block.times[0]) / (count - 1) * time_unit.size
        found_turns = count * step * _rpm(block) / 60
    if count % turns == 1:  # The last sample starts the next turn.
        count -= 1
    if count % turns or abs(found_turns - turns) > 0.03 * turns or (layout and count > int(layout[1]) * turns):
        raise InputError(
            f"A waveform in {place} is cut short, or is not synchronous: its {count} samples are not {turns} whole "
            f"turns at {_rpm(block):g} rpm. Export the synchronous waveform again."
        )
    values = np.array(block.values[:count])
    return Waveform(head.get("pointname") or name, head.get("yaxisunit", ""), _rpm(block), turns, values)
