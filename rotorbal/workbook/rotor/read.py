"""From the cells of a rotor workbook to a rotor."""

import dataclasses
from dataclasses import dataclass, replace
from typing import Any

from rotorbal.errors import Fault
from rotorbal.rotor.checks import rotor_faults
from rotorbal.rotor.influence import BalancePlane, Probe, plane_faults, probe_faults, speed_faults
from rotorbal.rotor.layouts import layout_faults
from rotorbal.rotor.model import Band, Bearing, Disc, DiscLimits, Rotor, ShaftElement, Unbalance
from rotorbal.workbook.fields import TEXT
from rotorbal.workbook.grid import Area, Book
from rotorbal.workbook.labels import label_key, name_key, split_unit
from rotorbal.workbook.reader import Reader, read_book
from rotorbal.workbook.rotor.fields import BALANCING, BEARINGS, BOUND, DISCS, ROTOR_FIELDS, SHAFT, UNBALANCE, Table
from rotorbal.workbook.tables import Row, read_settings, read_table

# Under the names that the rotor's faults have for them.
_TABLES = {
    "shaft": SHAFT,
    "bearings": BEARINGS,
    "discs": DISCS,
    "unbalances": UNBALANCE,
    "bound": BOUND,
    "balancing": BALANCING,
}
_ROLE_NEEDS = {"plane": {"node", "radius"}, "probe": {"node", "angle"}, "pickup": {"angle"}}
_LIMITS = [field.name for field in dataclasses.fields(DiscLimits)]


@dataclass(frozen=True)
class Survey:
    """What the Balancing sheet asks for."""

    planes: dict[str, BalancePlane]
    points: dict[str, tuple[Probe, float]]
    """Each is a probe at one speed in rpm."""
    pickup_angle: float
    vibration_unit: str
    mass_unit: str


@dataclass(frozen=True)
class RotorInput:
    rotor: Rotor
    survey: Survey | None


def read_rotor_book(book: Book) -> tuple[RotorInput, Reader]:
    return read_book(book, _read)


def _read(reader: Reader) -> RotorInput:
    settings = read_settings(reader, "Rotor", ROTOR_FIELDS, "rotor")
    tables = {part: _rows(reader, table, part) for part, table in _TABLES.items()}
    _check_roles(reader, tables["balancing"])
    reader.stop_if_faulty()
    units = settings.pop("vibration_unit", "µm pp"), settings.pop("mass_unit", "g")
    rotor = _rotor(settings, {part: [row.values for row in rows] for part, rows in tables.items()})
    faults = rotor_faults(rotor)
    if not faults and any(disc.movable for disc in rotor.discs):
        faults += layout_faults(rotor)
    survey = _survey(reader, rotor, tables["balancing"], *units) if tables["balancing"] else None
    reader.stop_if_faulty([_placed(reader, fault) for fault in faults])
    return RotorInput(rotor, survey)


def _placed(reader: Reader, fault: Fault) -> Fault:
    """With its own cell, or else its table's first cell, or else the name of the sheet that is missing."""
    sheet = _TABLES[fault.subject[0]].sheet if fault.subject[0] in _TABLES else "Rotor"
    fault = reader.locate(replace(reader.locate(fault), subject=(sheet,)))
    return replace(fault, sheet=fault.sheet or sheet)


def _rows(reader: Reader, table: Table, part: str) -> list[Row]:
    """The rows in the rotor's order, each named by its position, with its first cell among its values."""
    faults_before = len(reader.faults)
    rows = read_table(reader, table.sheet, table.corner.label, table.fields, table.sheet)
    if not rows:
        if table.required and len(reader.faults) == faults_before:
            message = f"a rotor needs its {part}, and none is listed. Fill in a {table.sheet} sheet as in the template."
            reader.faults.append(_placed(reader, Fault(message, (part,))))
        return []
    grid, (top, left) = rows[0].grid, rows[0].spot
    above = (grid.cells.get((row, left)) for row in range(top - 1, 0, -1))
    unit = next((split_unit(cell)[1] for cell in above if label_key(cell) in table.corner.keys), "")
    for row in rows:
        first = reader.read(grid, row.spot, table.corner.kind, table.corner.label, unit)
        row.values[table.corner.attribute] = row.name if table.corner.kind is TEXT else first
    if table is SHAFT:
        _check_numbering(reader, rows)
        rows.sort(key=lambda row: row.values["element"] or 0)
    _remember_by_position(reader, table, part, rows)
    return [replace(row, name=str(position)) for position, row in enumerate(rows)]


def _remember_by_position(reader: Reader, table: Table, part: str, rows: list[Row]) -> None:
    """The reader knows rows by name, but two bearings may share a node."""
    for field in (table.corner, *table.fields):
        known = Area.parse(reader.locate(Fault("", (table.sheet, rows[0].name, field.attribute))).cell)
        assert known is not None
        for position, row in enumerate(rows):
            reader.remember((part, str(position), field.attribute), row.grid, (row.spot[0], known.left))


def _check_numbering(reader: Reader, shaft: list[Row]) -> None:
    seen: set[int] = set()
    for row in shaft:
        number = row.values["element"]
        if number is not None and (number in seen or not 1 <= number <= len(shaft)):
            reader.refuse(row.grid, row.spot, f"number the elements from 1 to {len(shaft)}, with none twice.")
        seen.add(number)


def _rotor(settings: dict[str, Any], tables: dict[str, list[dict[str, Any]]]) -> Rotor:
    shaft = tables["shaft"]
    unbalances = tuple(Unbalance(**row) for row in tables["unbalances"])
    on_shaft = [each.node for each in unbalances if 1 <= each.node <= len(shaft) + 1]
    settings.pop("format", None)
    settings.setdefault("response_node", on_shaft[0] if on_shaft else len(shaft) // 2 + 1)
    return Rotor(
        **settings,
        shaft=tuple(ShaftElement(row["length"], row["outer_diameter"], row.get("inner_diameter", 0)) for row in shaft),
        bearings=tuple(Bearing(**{"kzz": row["kyy"], "dzz": row.get("dyy", 0)} | row) for row in tables["bearings"]),
        discs=tuple(_disc(row) for row in tables["discs"]),
        unbalances=unbalances,
        bound=tuple(Band(**row) for row in tables["bound"]),
    )


def _disc(values: dict[str, Any]) -> Disc:
    limits = DiscLimits(**{name: values[name] for name in _LIMITS if name in values})
    own = {name: value for name, value in values.items() if name not in (*_LIMITS, "design")}
    return Disc(**own, design=limits if values.get("design") else None)


def _check_roles(reader: Reader, rows: list[Row]) -> None:
    if reader.faults or not rows:
        # A cell that could not be read would be reported again as missing.
        return
    roles = [row.values["role"] for row in rows]
    for row, role in zip(rows, roles, strict=True):
        for field in BALANCING.fields:
            if field.attribute in _ROLE_NEEDS[role] - row.values.keys():
                fault = Fault(
                    f"a {role} needs its {field.label}. {field.help}", ("balancing", row.name, field.attribute)
                )
                reader.faults.append(reader.locate(fault))
    for row in [row for row in rows if row.values["role"] == "pickup"][1:]:
        reader.refuse(row.grid, row.spot, "there is already a Pickup. Remove one.")
    for role in ("plane", "probe"):
        if role not in roles:
            message = f"coefficients cannot be predicted without a {role}. Add one, or clear this table."
            reader.faults.append(_placed(reader, Fault(message, ("balancing",))))


def _survey(reader: Reader, rotor: Rotor, rows: list[Row], vibration_unit: str, mass_unit: str) -> Survey:
    planes: dict[str, BalancePlane] = {}
    points: dict[str, tuple[Probe, float]] = {}
    pickup_angle, faults = 0.0, list[Fault]()

    def add(row: Row, named: dict[str, Any], name: str, value: object) -> None:
        if name_key(name) in map(name_key, named):
            reader.refuse(row.grid, row.spot, f'there is already a "{name}". Give each its own name.')
        named[name] = value

    for row in rows:
        values, subject = row.values, ("balancing", row.name)
        if values["role"] == "plane":
            add(row, planes, values["name"], plane := BalancePlane(values["node"], values["radius"]))
            faults += plane_faults(rotor, plane, subject)
        elif values["role"] == "probe":
            probe, speeds = Probe(values["node"], values["angle"]), values.get("speeds", (rotor.top_speed_rpm,))
            faults += [*probe_faults(rotor, probe, subject), *speed_faults(speeds, (*subject, "speeds"))]
            for speed in speeds:
                add(row, points, values["name"] + (f" {speed:g} rpm" if len(speeds) > 1 else ""), (probe, speed))
        else:
            pickup_angle = values["angle"]
    reader.faults += map(reader.locate, faults)
    return Survey(planes, points, pickup_angle, vibration_unit, mass_unit)
