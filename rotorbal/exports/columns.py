"""What each column of an export holds, told by its heading."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from rotorbal.exports.dialects import vendor_heading_role
from rotorbal.notation.headings import (
    ORDER,
    Y_PROBE,
    Heading,
    heading,
    instrument_role,
    is_no_measurement,
    line_unit,
    measure_role,
    says,
)
from rotorbal.notation.labels import split_unit, squeeze
from rotorbal.notation.pairing import Pair, Series, best_pairs, candidate_pairs, possible_phases
from rotorbal.notation.phasor import tidy
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import MASSES, POINT_LABELS, STATUSES, UNFILTERED, Words, sense_of

_NOT_1X = UNFILTERED | Words("not predict* limit alarm slow_roll runout")
_FIRST_ORDER = re.compile(r"(?<![\d./])1 ?[x×]|^1?$|^1[.,]0+$|^sync|\d{3}", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d\s*[A-Z°]{0,3}")
_VECTOR = re.compile(r"\d[@∠/<]\d")
_GUARD = "\ue000"
"""Put inside the 1X of a probe's name, which `heading` would otherwise drop."""
_MAX_COLUMNS = 2000


@dataclass(frozen=True)
class ExportColumn:
    """A column of an export, with the role that it was taken to have."""

    index: int
    role: str
    """amplitude, phase, weight, harmonic, axis, an `instrument_role`, or blank."""
    text: str
    name: str = ""
    """The probe that its heading names."""
    unit: str = ""


@dataclass(frozen=True)
class Reading:
    """The columns of one probe. With no `phase`, each cell holds both numbers."""

    amplitude: ExportColumn
    phase: ExportColumn | None
    statuses: tuple[int, ...]
    """The indexes of the columns that must say Valid."""

    @property
    def indexes(self) -> list[int]:
        """The indexes of its amplitude and, if it has one, its phase."""
        return [column.index for column in (self.amplitude, self.phase) if column]


@dataclass(frozen=True)
class Header:
    """A row of headings, understood."""

    cells: tuple[str, ...]
    columns: tuple[ExportColumn, ...]
    readings: tuple[Reading, ...]
    """Empty for a table that only describes the channels."""

    def having(self, *roles: str) -> list[ExportColumn]:
        """The columns with any of these roles."""
        return [column for column in self.columns if column.role in roles]

    @property
    def last(self) -> int:
        """The index of the last column that a row needs to hold a sample."""
        return max((index for reading in self.readings for index in reading.indexes), default=1)

    @property
    def score(self) -> int:
        """How much was understood: the columns with a role, plus the readings with a phase."""
        known = sum(bool(column.role) for column in self.columns)
        paired = sum(bool(reading.phase) for reading in self.readings)
        return known + paired

    @property
    def repeats_a_name(self) -> bool:
        """Whether two readings have the same name, or none."""
        return len({reading.amplitude.name for reading in self.readings}) < len(self.readings)

    def with_units(self, row: Sequence[str]) -> "Header | None":
        """The header with the units from the row under it, or None if that is no row of units."""
        units = [tidy(cell).strip("()[]") for cell in row]
        if not any(map(_is_unit, units)) or any(_NUMBER.fullmatch(unit) or _VECTOR.search(unit) for unit in units):
            return None
        cells = []
        for cell, unit in zip_longest(self.cells, units, fillvalue=""):
            if _is_unit(unit):
                cells.append(f"{cell} ({unit})")
            else:
                cells.append(cell)
        return read_header(cells)


def _is_unit(text: str) -> bool:
    return bool(find_unit(text, "vibration", "speed", "angle") or sense_of(text))


def is_1x(order: str) -> bool:
    """Whether what a file calls its variable or order allows 1X. A blank does, and so does a work order's number."""
    return _FIRST_ORDER.search(order) is not None and not _NOT_1X.within(order)


def read_header(row: Sequence[str], above: Sequence[str] = ()) -> Header | None:
    """The header of a table of readings or a list of channels, or None if the row is neither.

    The row `above` may name a probe over each pair of columns.
    """
    cells = tuple(tidy(cell[:200]) for cell in row[:_MAX_COLUMNS])
    has_number = any(_NUMBER.fullmatch(cell) and not ORDER.fullmatch(cell) for cell in cells)
    if has_number or sum(map(bool, cells)) < 2:
        return None
    header = _header(cells)
    if header and header.repeats_a_name and any(above):
        return _header(_with_titles(header, above))
    return header


def _with_titles(header: Header, above: Sequence[str]) -> tuple[str, ...]:
    """The headings, each amplitude and phase after the nearest title above it or to the left of that."""
    cells = []
    title = ""
    for column in header.columns:
        if column.index < len(above):
            title = tidy(above[column.index]) or title
        if column.role in ("amplitude", "phase"):
            cells.append(f"{title} {column.text}")
        else:
            cells.append(column.text)
    return tuple(cells)


def _header(cells: tuple[str, ...]) -> Header | None:
    # 2X is a harmonic beside 1X or where a column names the probe, but a probe beside 2Y.
    suggests_orders = any(says(POINT_LABELS, cell) or "1" in ORDER.findall(cell) for cell in cells)
    has_orders = suggests_orders and not any(map(Y_PROBE.search, cells))
    columns = [_column(index, cell, has_orders) for index, cell in enumerate(cells)]
    for column, following in pairwise(tuple(columns)):  # as in "DE, DE phase"
        is_namesake = following.name and squeeze(following.name) == squeeze(column.name)
        if not column.role and following.role == "phase" and is_namesake:
            columns[column.index] = replace(column, role="amplitude")
    readings = _readings(columns)
    roles = {column.role for column in columns}
    is_channel_list = "unit" in roles and bool(roles & {"point", "channel"})
    if readings or is_channel_list:
        return Header(cells, tuple(columns), readings)
    return None


def _column(index: int, text: str, has_orders: bool) -> ExportColumn:
    """The role of one column. `has_orders` says that a 2X in this table is a harmonic, and no probe."""
    order, rest = _split_order(text, has_orders)
    if order and (order != "1" or _NOT_1X.within(text)):
        return ExportColumn(index, "harmonic", text)
    if _NOT_1X.within(text):
        return ExportColumn(index, "", text)

    _, bracket = split_unit(rest)
    role = vendor_heading_role(rest) or instrument_role(rest)
    if role == "amplitude":
        return ExportColumn(index, role, text, unit=bracket)
    if role == "status":
        return ExportColumn(index, role, text, name=STATUSES.without(heading(rest).name))
    if role == "speed" and find_unit(line_unit(rest), "speed"):
        return ExportColumn(index, role, text, unit=line_unit(rest))
    if role:
        return ExportColumn(index, role, text)

    role, name, unit = heading(re.sub(r"(?<=1)(?=[xX])", _GUARD, rest))
    is_mass = role == "amplitude" and measure_role(rest, unit) == "weight"
    is_mass_angle = role == "phase" and MASSES.within(rest)
    if is_mass or is_mass_angle:
        return ExportColumn(index, "weight", text)
    if not role and find_unit(bracket, "vibration"):
        unit = bracket
    return ExportColumn(index, role, text, name.replace(_GUARD, ""), unit)


def _split_order(text: str, has_orders: bool) -> tuple[str, str]:
    """The order that a heading gives, such as the 2 of "3Y 2X amp", and the heading without it."""
    matches = list(ORDER.finditer(text))
    names_probe_too = len(matches) > 1 or Y_PROBE.search(text)
    if not matches or not (has_orders or names_probe_too):
        return "", text
    order = matches[-1]
    rest = f"{text[: order.start()]} {text[order.end() :]}"
    return order[1], rest.replace("( )", "").strip()


def _readings(columns: list[ExportColumn]) -> tuple[Reading, ...]:
    """The columns of each probe: those that have a phase, or else amplitudes whose cells must hold whole vectors."""
    amplitudes = [column for column in columns if column.role == "amplitude"]
    if not amplitudes:
        return ()
    series = {column.index: _series(column) for column in columns if column.role in ("amplitude", "phase", "weight")}
    phase_of = _phase_indexes(series)
    phases = {amplitude: columns[phase] for amplitude, phase in phase_of.items()}
    readings = [
        Reading(amplitude, phases.get(amplitude.index), _status_indexes(amplitude, columns)) for amplitude in amplitudes
    ]
    paired = [reading for reading in readings if reading.phase]
    possible = {line.index for line in possible_phases(list(series.values()))}
    # If there is a Phase, and only mere angles found their amplitudes, the table was not understood.
    if possible & {reading.indexes[-1] for reading in paired}:
        measured = [reading for reading in paired if not is_no_measurement(reading.amplitude.name)]
        return tuple(measured or paired)
    if not possible and any(column.role in ("point", "speed") for column in columns):
        return tuple(readings)
    return ()


def _series(column: ExportColumn) -> Series:
    """What the pairing needs to know of a column."""
    said = Heading(column.role, column.name, column.unit)
    if column.role == "weight":  # a mass, or its angle
        said = heading(column.text)
    return Series(column.index, column.text, said, is_angle=said.role == "phase")


def _phase_indexes(series: dict[int, Series]) -> dict[int, int]:
    """The index of the phases for each column of amplitudes."""
    candidates = [pair for pair in candidate_pairs(list(series.values())) if _is_allowed(pair, series)]
    phase_of = best_pairs(candidates)
    # Amplitudes of one name share the only phase, so that the table is refused and neither is picked.
    owners = {phase: series[amplitude] for amplitude, phase in phase_of.items()}
    for pair in candidates:
        owner = owners.get(pair.angle)
        if owner and owner.is_reading and owner.name == series[pair.amplitude].name:
            phase_of.setdefault(pair.amplitude, pair.angle)
    return phase_of


def _is_allowed(pair: Pair, series: dict[int, Series]) -> bool:
    """Whether to trust a pair in an export, whose headings a program wrote and whose weights are not imported."""
    amplitude = series[pair.amplitude]
    angle = series[pair.angle]
    if amplitude.is_angle:
        return False
    if amplitude.is_weight:
        return not angle.is_phase or MASSES.within(angle.text)
    if MASSES.within(angle.text):
        return False
    if pair.rule == "position":
        # Position proves nothing of a phase that names another probe, or of a mere angle that comes first.
        return not angle.name and (angle.is_phase or angle.index > amplitude.index)
    return not (angle.name and _has_spare_angles(angle, series))


def _has_spare_angles(angle: Series, series: dict[int, Series]) -> bool:
    """Whether this angle's probe has rival columns for its phase, with nothing to choose between them."""
    namesakes = [line for line in series.values() if line.name == angle.name]
    rivals = sum(line.is_angle and line.is_phase == angle.is_phase for line in namesakes)
    return rivals > max(1, sum(not line.is_angle for line in namesakes))


def _status_indexes(amplitude: ExportColumn, columns: list[ExportColumn]) -> tuple[int, ...]:
    """The status columns that apply to an amplitude: all but those that name another probe."""
    statuses = [column for column in columns if column.role == "status"]
    if not statuses:
        return ()
    probes = {squeeze(column.name) for column in columns if column.role == "amplitude"}
    other_probes = probes - {"", squeeze(amplitude.name)}
    return tuple(status.index for status in statuses if squeeze(status.name) not in other_probes)
