"""What each column of an export holds, told by its heading."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from rotorbal.exports.dialects import vendor_heading_role
from rotorbal.exports.options import ColumnRoles, given_roles, names_column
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
from rotorbal.notation.vocabulary import (
    AMPLITUDES,
    ANGLES,
    AXES,
    LOADS,
    MASSES,
    PHASES,
    PLACES,
    POINT_LABELS,
    POINTS,
    RUN_NAMES,
    SPEEDS,
    STATUSES,
    UNFILTERED,
    Words,
    plain,
    sense_of,
)

_NOT_1X = UNFILTERED | Words("not predict* limit alarm slow_roll runout")
_FIRST_ORDER = re.compile(r"(?<![\d./])1 ?[x×]|^1?$|^1[.,]0+$|^sync|\d{3}", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d\s*[A-Z°]{0,3}")
_VECTOR = re.compile(r"\d[@∠/<]\d")
_GUARD = "\ue000"
"""Put inside the 1X of a probe's name, which `heading` would otherwise drop."""
_MAX_COLUMNS = 2000
_MAX_ORDER = 30
"""A higher number before an X, as in VT-2003X, is part of a probe's tag."""
_QUANTITIES = AMPLITUDES | ANGLES
_WHERE = PLACES | AXES | POINTS | SPEEDS
_FREQUENCIES = Words("freq* частота 频率")
_LOADS = LOADS | Words("power leistung puissance potencia мощность 功率 mw kw")
FAULTS = Words("overload* over_range clip* saturat* error fault invalid")
"""What heads a column of statuses in which yes means that the sample is bad."""


@dataclass(frozen=True)
class ExportColumn:
    """A column of an export, with the role that it was taken to have."""

    index: int
    role: str
    """amplitude, phase, weight, harmonic, axis, frequency, load, ignore, an `instrument_role`, or blank."""
    text: str
    name: str = ""
    """The probe that its heading names."""
    unit: str = ""
    says_1x: bool = False
    is_given: bool = False
    """Whether the user gave its role."""

    @property
    def title(self) -> str:
        """How a message names it."""
        if self.text:
            return f'"{self.text}"'
        return f"column {self.index + 1}"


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
    rivals: tuple[ExportColumn, ...] = ()
    """Columns that compete to be the amplitude of one probe, or its phase. The table cannot be read until one wins."""
    typed: tuple[str, ...] = ()
    """The headings as they stand in the file, without any titles over them or units under them."""

    def key(self, column: ExportColumn) -> str:
        """How --column names a column: by its heading if that is safe to type and names no other, or by its number."""
        text = self.typed[column.index]
        matches = sum(names_column(text, other, 0) for other in self.typed)
        if text and matches == 1 and not re.search(r'["$`!%\\]|^-', text):
            return text
        return str(column.index + 1)

    @property
    def given(self) -> dict[int, str]:
        """The roles that the user gave, by index."""
        return {column.index: column.role for column in self.columns if column.is_given}

    @property
    def without_phase(self) -> list[ExportColumn]:
        """The columns of amplitudes that are not read for want of a phase, and that may be probes."""
        taken = {reading.amplitude.index for reading in self.readings}
        others = [column for column in self.having("amplitude") if column.index not in taken]
        all_say_1x = all(reading.amplitude.says_1x for reading in self.readings)
        measured = [column for column in others if not is_no_measurement(column.name)]
        return [column for column in measured if column.says_1x or not all_say_1x]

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
        if not is_units_row(row):
            return None
        units = [tidy(cell).strip("()[]") for cell in row[: len(self.cells)]]
        cells = []
        for cell, unit in zip_longest(self.cells, units, fillvalue=""):
            if _is_unit(unit):
                cells.append(f"{cell} ({unit})")
            else:
                cells.append(cell)
        return _header(tuple(cells), self.typed, self.given)


def is_units_row(row: Sequence[str]) -> bool:
    """Whether a row has units, and no figures."""
    cells = [tidy(cell).strip("()[]") for cell in row]
    return any(map(_is_unit, cells)) and not any(_NUMBER.fullmatch(cell) or _VECTOR.search(cell) for cell in cells)


def _is_unit(text: str) -> bool:
    return bool(find_unit(text, "vibration", "speed", "angle") or sense_of(text))


def is_1x(order: str) -> bool:
    """Whether what a file calls its variable or order allows 1X. A blank does, and so does a work order's number."""
    return _FIRST_ORDER.search(order) is not None and not _NOT_1X.within(order)


def read_header(row: Sequence[str], above: Sequence[str] = (), roles: ColumnRoles | None = None) -> Header | None:
    """The header of a table of readings or a list of channels, or None if the row is neither.

    The row `above` may name a probe over each pair of columns. `roles` overrule the headings of a table of readings.
    """
    cells = tuple(tidy(cell[:200]) for cell in row[:_MAX_COLUMNS])
    has_number = any(_NUMBER.fullmatch(cell) and not ORDER.fullmatch(cell) for cell in cells)
    if has_number or sum(map(bool, cells)) < 2:
        return None
    given = given_roles(cells, roles or {})
    header = _header(cells, cells, given)
    if header and header.repeats_a_name and any(above):
        header = _header(_with_titles(header, above), cells, given)
    if given and not (header and header.readings):
        as_headed = _header(cells, cells, {})
        if as_headed and not as_headed.readings:
            return as_headed
    return header


def numbered_header(width: int, roles: ColumnRoles) -> Header | None:
    """The header of a table that has none, from the roles given by number."""
    cells = ("",) * min(width, _MAX_COLUMNS)
    return _header(cells, cells, given_roles(cells, roles))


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


def _header(cells: tuple[str, ...], typed: tuple[str, ...], given: Mapping[int, str]) -> Header | None:
    # 2X is a harmonic beside 1X or where a column names the probe, but a probe beside 2Y.
    suggests_orders = any(says(POINT_LABELS, cell) or "1" in ORDER.findall(cell) for cell in cells)
    has_orders = suggests_orders and not any(map(Y_PROBE.search, cells))
    columns = [_column(index, cell, has_orders) for index, cell in enumerate(cells)]
    for column, following in pairwise(tuple(columns)):  # as in "DE, DE phase"
        is_namesake = following.name and squeeze(following.name) == squeeze(column.name)
        if not column.role and following.role == "phase" and is_namesake:
            columns[column.index] = replace(column, role="amplitude")
    if sum(map(bool, cells)) > 2 and any(column.role == "phase" for column in columns):
        for column in tuple(columns):  # as in "Direct, 1X, Phase"
            if column.says_1x and not column.role and not column.name:
                columns[column.index] = replace(column, role="amplitude")
    for index, role in given.items():
        columns[index] = _with_role(columns[index], role)
    readings, rivals = _settled_readings(columns)
    roles = {column.role for column in columns}
    is_channel_list = "unit" in roles and bool(roles & {"point", "channel"})
    if readings or is_channel_list:
        return Header(cells, tuple(columns), readings, rivals, typed)
    return None


def _with_role(column: ExportColumn, role: str) -> ExportColumn:
    """A column in the role that the user gave it, with whatever name and unit its heading has."""
    if role == column.role:
        return replace(column, is_given=True)
    label, bracket = split_unit(column.text)
    name = ""
    unit = ""
    if role == "speed":
        unit = line_unit(column.text) or column.unit
        if not find_unit(unit, "speed"):
            unit = ""
    elif role in ("amplitude", "phase"):
        said = heading(_guarded(column.text))
        words = (said.name if said.role else label).replace(_GUARD, "").split()
        name = " ".join(word for word in words if not UNFILTERED.are(word))
        unit = bracket
        if said.role == role:
            unit = said.unit
    return ExportColumn(column.index, role, column.text, name, unit, is_given=True)


def _guarded(text: str) -> str:
    return re.sub(r"(?<=1)(?=[xX])", _GUARD, text)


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

    role, name, unit = heading(_guarded(rest))
    if not role and FAULTS.within(rest):
        return ExportColumn(index, "status", text, name=FAULTS.without(name))
    if not role and _FREQUENCIES.within(rest):
        unit = line_unit(rest)
        return ExportColumn(index, "frequency", text, unit=unit if find_unit(unit, "speed") else "Hz")
    if not role and _LOADS.within(rest):
        return ExportColumn(index, "load", text)
    is_mass = role == "amplitude" and measure_role(rest, unit) == "weight"
    is_mass_angle = role == "phase" and MASSES.within(rest)
    if is_mass or is_mass_angle:
        return ExportColumn(index, "weight", text)
    if not role and find_unit(bracket, "vibration"):
        unit = bracket
    return ExportColumn(index, role, text, name.replace(_GUARD, ""), unit, says_1x=bool(order))


def _split_order(text: str, has_orders: bool) -> tuple[str, str]:
    """The order that a heading gives, such as the 2 of "3Y 2X amp", and the heading without it."""
    found = list(ORDER.finditer(text))
    matches = [match for match in found if match[1] == "n" or float(match[1].replace(",", ".")) <= _MAX_ORDER]
    names_probe_too = len(found) > 1 or Y_PROBE.search(text)
    if not matches or not (has_orders or names_probe_too):
        return "", text
    # The order stands next before the quantity, in both "3X 1X amp" and "1X amp 3X".
    before_quantity = [match for match in matches if _QUANTITIES.within(text[match.end() :])]
    order = (before_quantity or matches)[-1]
    rest = f"{text[: order.start()]} {text[order.end() :]}"
    return order[1], rest.replace("( )", "").strip()


def _settled_readings(columns: list[ExportColumn]) -> tuple[tuple[Reading, ...], tuple[ExportColumn, ...]]:
    """The readings, and the first rivals that no given role decides. Those that lose are ignored, in `columns`."""
    while True:
        readings = _readings(columns)
        rivals = next(_rivals(columns, readings), ())
        losers = [column for column in rivals if not column.is_given]
        if len(losers) in (0, len(rivals)):
            return readings, rivals
        phases = Counter(reading.phase for reading in readings)
        if all(any(reading.amplitude == column for reading in readings) for column in rivals):
            own_phases = [each.phase for each in readings if each.amplitude in losers and phases[each.phase] == 1]
            losers += [phase for phase in own_phases if phase and not phase.is_given]
        for column in losers:
            columns[column.index] = replace(column, role="ignore")


def _rivals(columns: Sequence[ExportColumn], readings: Sequence[Reading]) -> Iterator[tuple[ExportColumn, ...]]:
    """Each set of columns that compete to be the amplitude of one probe, and then each that compete to be its phase."""
    by_name: dict[str, list[ExportColumn]] = {}
    for reading in readings:
        by_name.setdefault(reading.amplitude.name, []).append(reading.amplitude)
    yield from (tuple(namesakes) for namesakes in by_name.values() if len(namesakes) > 1)
    yield from _second_sets(columns, [reading.amplitude for reading in readings if reading.phase])

    taken = {index for reading in readings for index in reading.indexes}
    spare = [column for column in columns if column.index not in taken and not is_no_measurement(column.name)]
    is_only = len(readings) == 1
    for role, competes in (("amplitude", _competes_for_amplitude), ("phase", _competes_for_phase)):
        candidates = [column for column in spare if column.role == role]
        for reading in readings:
            holder = reading.phase if role == "phase" else reading.amplitude
            others = [column for column in candidates if reading.phase and competes(column, reading, is_only)]
            if holder and others:
                yield tuple(sorted([holder, *others], key=lambda column: column.index))


def _second_sets(
    columns: Sequence[ExportColumn], amplitudes: Sequence[ExportColumn]
) -> Iterator[tuple[ExportColumn, ...]]:
    """Amplitudes that may be versions of one probe's, as "DE" and "DE last month" are, unless the user gave them all.

    Their names differ by words that tell no place or run: from each other, or from a column that names the probe.
    """
    words = {column: frozenset(plain(column.name).split()) for column in amplitudes}
    groups = []
    if any(column.role == "point" and says(POINTS, column.text) for column in columns):
        groups.append([column for column in amplitudes if not _tells_apart(words[column])])
    for base, base_words in words.items():
        versions = [column for column, own in words.items() if base_words < own and not _tells_apart(own - base_words)]
        groups.append([base, *versions])
    for group in groups:
        if len(group) > 1 and not all(column.is_given for column in group):
            yield tuple(sorted(group, key=lambda column: column.index))


def _tells_apart(words: frozenset[str]) -> bool:
    """Whether any of these words gives a number, a place or a run."""
    return any(re.search(r"\d", word) or _WHERE.are(word) or RUN_NAMES.are(word) for word in words)


def _competes_for_amplitude(spare: ExportColumn, reading: Reading, is_only: bool) -> bool:
    """Whether amplitudes that have no phase could as well have that of this reading."""
    holder = reading.amplitude
    if spare.is_given or spare.says_1x:
        return squeeze(spare.name) == squeeze(holder.name) or (is_only and not holder.says_1x)
    is_matched_by_name = reading.phase is not None and bool(reading.phase.name)
    if holder.says_1x or is_matched_by_name:
        return False
    return spare.index == holder.index - 1


def _competes_for_phase(spare: ExportColumn, reading: Reading, is_only: bool) -> bool:
    """Whether angles that have no amplitude could as well be the phase of this reading."""
    holder = reading.phase
    assert holder is not None
    is_namesake = squeeze(spare.name) == squeeze(holder.name)
    if spare.is_given:
        return is_only or is_namesake
    if not PHASES.within(spare.text) or (holder.says_1x and not spare.says_1x):
        return False
    if is_only and not holder.name:
        return is_namesake or spare.says_1x or abs(spare.index - holder.index) == 1
    return is_namesake and bool(holder.name)


def _readings(columns: list[ExportColumn]) -> tuple[Reading, ...]:
    """The columns of each probe: those that have a phase, or else amplitudes whose cells must hold whole vectors."""
    amplitudes = [column for column in columns if column.role == "amplitude"]
    if not amplitudes:
        return ()
    series = {column.index: _series(column) for column in columns if column.role in ("amplitude", "phase", "weight")}
    phase_of = _phase_indexes(series)
    phase_of |= _given_pairs(columns, phase_of)
    phases = {amplitude: columns[phase] for amplitude, phase in phase_of.items()}
    readings = [
        Reading(amplitude, phases.get(amplitude.index), _status_indexes(amplitude, columns)) for amplitude in amplitudes
    ]
    paired = [reading for reading in readings if reading.phase]
    possible = {line.index for line in possible_phases(list(series.values()))}
    possible |= {column.index for column in columns if column.is_given and column.role == "phase"}
    # If there is a Phase, and only mere angles found their amplitudes, the table was not understood.
    if possible & {reading.indexes[-1] for reading in paired}:
        measured = [
            reading for reading in paired if reading.amplitude.is_given or not is_no_measurement(reading.amplitude.name)
        ]
        return tuple(measured or paired)
    if not possible and any(column.role in ("point", "speed") for column in columns):
        return tuple(readings)
    return ()


def _given_pairs(columns: Sequence[ExportColumn], phase_of: Mapping[int, int]) -> dict[int, int]:
    """The k-th amplitudes left over with the k-th phases, if they are as many and the user gave either kind."""
    paired = {*phase_of, *phase_of.values()}
    spare = [column for column in columns if column.index not in paired]
    amplitudes = [column for column in spare if column.role == "amplitude"]
    phases = [column for column in spare if column.role == "phase"]
    given_amplitudes = [column for column in amplitudes if column.is_given]
    given_phases = [column for column in phases if column.is_given]
    amplitudes = given_amplitudes or amplitudes
    phases = given_phases or phases
    if not (given_amplitudes or given_phases) or len(amplitudes) != len(phases):
        return {}
    return {amplitude.index: phase.index for amplitude, phase in zip(amplitudes, phases, strict=True)}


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
    return True


def _status_indexes(amplitude: ExportColumn, columns: list[ExportColumn]) -> tuple[int, ...]:
    """The status columns that apply to an amplitude: all but those that name another probe."""
    statuses = [column for column in columns if column.role == "status"]
    if not statuses:
        return ()
    probes = {squeeze(column.name) for column in columns if column.role == "amplitude"}
    other_probes = probes - {"", squeeze(amplitude.name)}
    return tuple(status.index for status in statuses if squeeze(status.name) not in other_probes)
