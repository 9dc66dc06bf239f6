"""From the cells of a rotor workbook to a rotor."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from rotorbal.rotor.layouts import layout_faults
from rotorbal.rotor.model import Band, Bearing, Disc, DiscLimits, Rotor, ShaftElement, Unbalance
from rotorbal.rotor.validate import rotor_faults
from rotorbal.sheets.book import Book
from rotorbal.sheets.reading.advice import Expected
from rotorbal.sheets.reading.reader import Reader
from rotorbal.sheets.reading.settings import read_settings
from rotorbal.sheets.reading.unread import tell_unread
from rotorbal.sheets.reading.whole_book import read_book
from rotorbal.workbook.rotor.fields import ROTOR_FIELDS, TABLES
from rotorbal.workbook.rotor.read.balancing import Survey, check_roles, read_survey
from rotorbal.workbook.rotor.read.tables import TABLES_BY_PART, placed, read_rows

# Under the names that the rotor's faults have for them.
_LIMITS = [field.name for field in dataclasses.fields(DiscLimits)]


@dataclass(frozen=True)
class RotorInput:
    rotor: Rotor
    survey: Survey | None


def read_rotor_book(book: Book, as_1_0: bool = False) -> tuple[RotorInput, Reader]:
    return read_book(book, _read, as_1_0)


def _read(reader: Reader) -> RotorInput:
    settings = read_settings(reader, "Rotor", ROTOR_FIELDS, "rotor")
    tables = {part: read_rows(reader, table, part) for part, table in TABLES_BY_PART.items()}
    check_roles(reader, tables["balancing"])
    units = settings.pop("vibration_unit", "µm pp"), settings.pop("mass_unit", "g")
    used = dict(zip(("Vibration unit", "Mass unit"), units, strict=True))
    columns = {table.sheet: (table.corner, *table.fields) for table in TABLES}
    tell_unread(reader, Expected("Rotor", ROTOR_FIELDS, used, columns, every_number=True))
    reader.stop_if_faulty()
    rotor = _rotor(settings, {part: [row.values for row in rows] for part, rows in tables.items()})
    faults = rotor_faults(rotor)
    if not faults and any(disc.movable for disc in rotor.discs):
        faults += layout_faults(rotor)
    survey = read_survey(reader, rotor, tables["balancing"], *units) if tables["balancing"] else None
    reader.stop_if_faulty([placed(reader, fault) for fault in faults])
    return RotorInput(rotor, survey)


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
