"""What each column of an export holds, told by its heading."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, zip_longest

from rotorbal.notation.headings import heading
from rotorbal.notation.labels import split_unit, squeeze
from rotorbal.notation.phasor import tidy
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import AMPLITUDES, ANGLES, FILLER, MASSES, PHASES, Words, sense_of
from rotorbal.workbook.job.read.vocabulary import PLANES, POINTS, RUNS, line_role, line_unit, says

_UNITS = Words("unit units *einheit einheiten unité* unidad* единиц* 单位")
_OF_READINGS = AMPLITUDES | POINTS | FILLER | Words("y axis eng engineering measur* scale display data de измерени*")
SPEEDS = Words("speed rpm *drehzahl обороты vitesse velocidad rotação 转速")
_STATUS = Words("status validity valid quality статус 状态")
_TIMES = Words("time timestamp date datum zeit время 时间")
_LABELS = POINTS | Words("name tag position condition operating_condition zustand *zustand betriebspunkt режим 工况")
_ASPECTS = {
    "direction": Words("direction dir axis orientation *richtung направление 方向"),
    "order": Words("variable order harmonic ordnung гармоника"),
    "detector": Words("detector detection scaling subunit"),
    "sense": Words("convention sense"),
}
_NOT_1X = Words("direct overall gap bandpass not broadband gesamt* predict* limit alarm slow_roll runout")
_ORDER = re.compile(r"(?<![^\W_])(?<![.,])(\d+(?:[.,]\d+)?|n) ?[xX×](?![a-z\d])")
_Y_PROBE = re.compile(r"(?<![^\W_])\d+ ?[yY](?![a-z\d])")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d\s*[A-Z°]{0,3}")
_KEPT = "\ue000"
"""Hides the 1X of a probe's name from `heading`, which would drop it."""
_WIDEST = 2000


@dataclass(frozen=True)
class Column:
    index: int
    role: str
    text: str
    name: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Reading:
    """The columns of one probe. With no `phase`, each cell holds both numbers."""

    amplitude: Column
    phase: Column | None
    statuses: tuple[int, ...]


@dataclass(frozen=True)
class Header:
    cells: tuple[str, ...]
    columns: tuple[Column, ...]
    readings: tuple[Reading, ...]
    """None in a table that only describes the channels."""

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    @property
    def last(self) -> int:
        return max(
            (column.index for each in self.readings for column in filter(None, (each.amplitude, each.phase))), default=1
        )

    @property
    def merit(self) -> int:
        return sum(bool(column.role) for column in self.columns) + sum(bool(each.phase) for each in self.readings)

    def with_units(self, row: Sequence[str]) -> "Header | None":
        """If the row under the headings gives their units."""
        units = [tidy(cell).strip("()[]") for cell in row]
        said = [bool(find_unit(unit, "vibration", "speed", "angle") or sense_of(unit)) for unit in units]
        if not any(said) or any(map(_NUMBER.fullmatch, units)) or any(re.search(r"\d[@∠/<]\d", unit) for unit in units):
            return None
        pairs = zip_longest(self.cells, units, said, fillvalue="")
        return read_header([f"{cell} ({unit})" if is_unit else str(cell) for cell, unit, is_unit in pairs])


def is_1x(order: str) -> bool:
    """Of what a file calls its variable or order. A blank passes, and so does a work order's number."""
    return re.search(r"(?i)(?<![\d./])1 ?[x×]|^1?$|^1[.,]0+$|^sync|\d{3}", order) is not None and not _NOT_1X.within(
        order
    )


def known_words(text: str) -> int:
    words = re.findall(r"[^\s,;|\"()\[\]]+", text)
    vocabulary = AMPLITUDES | ANGLES | SPEEDS | POINTS
    return sum(
        vocabulary.within(word) or bool(re.search("°(?![^\x00-\x7f])|µm|∠", word))
        for word in words
        if not word.isascii()
    )


def read_header(row: Sequence[str], above: Sequence[str] = ()) -> Header | None:
    """None unless the row heads readings or a list of channels. The row `above` may name a probe over each pair."""
    cells = tuple(tidy(cell[:200]) for cell in row[:_WIDEST])
    if sum(map(bool, cells)) < 2 or any(map(_NUMBER.fullmatch, (cell for cell in cells if not _ORDER.fullmatch(cell)))):
        return None
    header = _header(cells)
    if header and len({each.amplitude.name for each in header.readings}) < len(header.readings) and any(above):
        titles = [*map(tidy, above), *[""] * len(cells)]
        names: Iterable[str] = accumulate(titles, lambda left, own: own or left)
        paired = header.having("amplitude", "phase")
        joined = [
            f"{name} {cell}" if any(c.index == n for c in paired) else cell
            for n, (name, cell) in enumerate(zip(names, cells, strict=False))
        ]
        return _header(tuple(joined))
    return header


def _header(cells: tuple[str, ...]) -> Header | None:
    # 2X is a harmonic beside 1X or where a column names the probe, but a probe beside 2Y.
    has_y = any(map(_Y_PROBE.search, cells))
    has_orders = any(says(_LABELS, cell) or "1" in _ORDER.findall(cell) for cell in cells) and not has_y
    columns = [_column(n, cell, has_orders) for n, cell in enumerate(cells)]
    for n, (column, following) in enumerate(pairwise(columns)):
        if (
            not column.role
            and following.role == "phase"
            and following.name
            and squeeze(following.name) == squeeze(column.name)
        ):
            columns[n] = replace(column, role="amplitude")
    roles = {column.role for column in columns}
    readings = _readings(columns)
    is_list = not readings and "unit" in roles and bool(roles & {"point", "channel"})
    return Header(cells, tuple(columns), readings) if readings or is_list else None


def _column(index: int, text: str, has_orders: bool) -> Column:
    orders = list(_ORDER.finditer(text))
    order = orders[-1] if orders and (has_orders or len(orders) > 1 or _Y_PROBE.search(text)) else None
    if _NOT_1X.within(text) or (order and order[1] != "1"):
        return Column(index, "harmonic" if order else "", text)
    rest = f"{text[: order.start()]} {text[order.end() :]}".replace("( )", "").strip() if order else text
    if role := side_role(rest):
        unit = line_unit(rest) if role == "speed" and find_unit(line_unit(rest), "speed") else ""
        return Column(index, role, text, _STATUS.without(heading(rest).name) if role == "status" else "", unit)
    if squeeze(split_unit(rest)[0]) == "yaxisvalue":
        return Column(index, "amplitude", text, unit=split_unit(rest)[1])
    said = heading(re.sub(r"(?<=1)(?=[xX])", _KEPT, rest))
    name, unit = said.name.replace(_KEPT, ""), said.unit
    if said.role and (MASSES.within(rest) or (PLANES.within(rest) and find_unit(unit, "mass"))):
        return Column(index, "weight", text)
    if not said.role and find_unit(bracket := split_unit(rest)[1], "vibration"):
        unit = bracket
    return Column(index, said.role, text, name, unit)


def side_role(text: str) -> str:
    """What a column beside the readings holds, or a labelled line above them."""
    key = squeeze(label := split_unit(text)[0])
    if _STATUS.within(text):
        return "status"
    if _UNITS.within(label):
        if ANGLES.within(text):
            return "phase unit"
        if SPEEDS.within(text) or key.startswith("xaxis"):
            return "speed unit"
        return "unit" if (_UNITS | _OF_READINGS).are(label) else "other unit"
    subject = (PHASES if _ASPECTS["sense"].within(label) else POINTS | AMPLITUDES).without(label)
    if aspect := next((role for role, words in _ASPECTS.items() if words.are(subject)), ""):
        return aspect
    if key == "xaxisvalue":
        return "axis"
    if line_role(text) == "speed" or (SPEEDS.within(text) and not heading(text).role):
        return "speed"
    if says(RUNS, text):
        return "run"
    if says(_LABELS, text):
        return "channel" if key in ("ch", "chno", "channel", "channelno", "channelnumber") else "point"
    return "time" if _TIMES.within(text) else ""


def _readings(columns: list[Column]) -> tuple[Reading, ...]:
    amplitudes = [column for column in columns if column.role == "amplitude"]
    angles = [column for column in columns if column.role == "phase"]
    # Beside a Phase, or after a mass, a mere Angle is that of a weight or of the probe.
    phases = [column for column in angles if PHASES.within(column.text)]
    phases = phases or [
        column
        for column in angles
        if (not column.index or columns[column.index - 1].role != "weight")
        and (not POINTS.are(column.name) or any(column.name == each.name for each in amplitudes))
    ]
    statuses = [column for column in columns if column.role == "status"]
    names = {squeeze(column.name) for column in amplitudes} - {""}
    readings = []
    for amplitude in amplitudes:
        phase = _phase_of(amplitude, amplitudes, phases)
        own = [s.index for s in statuses if squeeze(s.name) not in names - {squeeze(amplitude.name)}]
        readings.append(Reading(amplitude, phase, tuple(own)))
    if any(reading.phase for reading in readings):
        return tuple(reading for reading in readings if reading.phase)
    return tuple(readings) if not phases and any(column.role in ("point", "speed") for column in columns) else ()


def _phase_of(amplitude: Column, amplitudes: list[Column], phases: list[Column]) -> Column | None:
    """The one of the same name, or else the one that follows it."""
    namesakes = [[c for c in kind if squeeze(c.name) == squeeze(amplitude.name)] for kind in (amplitudes, phases)]
    if len(namesakes[0]) == len(namesakes[1]):
        return namesakes[1][namesakes[0].index(amplitude)]
    if len(phases) == 1 and (len(amplitudes) == 1 or len(namesakes[0]) > 1):
        return phases[0]
    return next((phase for phase in phases if phase.index == amplitude.index + 1 and not phase.name), None)
