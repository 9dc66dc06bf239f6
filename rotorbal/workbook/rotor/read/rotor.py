"""From the cells of a rotor workbook to a rotor."""

from dataclasses import dataclass, field
from typing import Any

from rotorbal.inputs.advice import Expected
from rotorbal.inputs.ledger import Ledger
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.settings import read_settings
from rotorbal.inputs.tables import Row
from rotorbal.inputs.unread import tell_unread
from rotorbal.inputs.whole_book import read_book
from rotorbal.notation.labels import label_key
from rotorbal.rotor.layouts import layout_faults
from rotorbal.rotor.model import Band, Bearing, Rotor, ShaftElement, Unbalance
from rotorbal.rotor.validate import rotor_faults
from rotorbal.sheets.book import Book
from rotorbal.workbook.rotor.fields import ROTOR_FIELDS, TABLES
from rotorbal.workbook.rotor.read.balancing import Survey, check_roles, read_survey
from rotorbal.workbook.rotor.read.discs import check_discs, disc_of
from rotorbal.workbook.rotor.read.tables import TABLES_BY_PART, placed, read_rows


@dataclass(frozen=True)
class RotorInput:
    rotor: Rotor
    survey: Survey | None
    assumed: dict[str, str] = field(default_factory=dict, compare=False)
    """By label, the default taken by each blank setting that bears on the answer."""


def read_rotor_book(book: Book) -> tuple[RotorInput, Ledger]:
    return read_book(book, _read)


def _read(reader: Reader) -> RotorInput:
    settings = read_settings(reader, "Rotor", ROTOR_FIELDS, "rotor")
    tables = {part: read_rows(reader, table, part) for part, table in TABLES_BY_PART.items()}
    check_roles(reader, tables["balancing"])
    check_discs(reader, tables["discs"])
    _check_axes(reader, tables["bearings"])
    typed = set(settings)
    units = settings.pop("vibration_unit", "µm pp"), settings.pop("mass_unit", "g")
    used = dict(zip(("Vibration unit", "Mass unit"), units, strict=True))
    columns = {table.sheet: (table.corner, *table.fields) for table in TABLES}
    tell_unread(reader, Expected("Rotor", ROTOR_FIELDS, used, columns, every_number=True))
    reader.ledger.stop_if_faulty()
    rotor = _rotor(settings, {part: [row.values for row in rows] for part, rows in tables.items()})
    faults = rotor_faults(rotor)
    if not faults and any(disc.movable for disc in rotor.discs):
        faults += layout_faults(rotor)
    survey = read_survey(reader, rotor, tables["balancing"], *units) if tables["balancing"] else None
    reader.ledger.stop_if_faulty([placed(reader.ledger, fault) for fault in faults])
    return RotorInput(rotor, survey, _assumed(rotor, survey, typed))


def _check_axes(reader: Reader, bearings: list[Row]) -> None:
    """Makers list kxy and kyx. Their kyy is then our kzz, and renaming only the rest would reverse the rotation."""
    if bearings:
        grid, top = bearings[0].grid, bearings[0].spot[0]
        heads = [spot for spot, cell in grid.cells.items() if spot[0] < top and label_key(cell) in ("kxy", "kyx")]
        if spots := [head for head in heads if any(grid.cells.get((row.spot[0], head[1])) for row in bearings)]:
            message = (
                "these data are in x and y, and the model is in y and z. If the rotor turns from x towards y, rename "
                "kyy to kzz, kxx to kyy, kxy to kyz and kyx to kzy. Do the same for damping."
            )
            reader.refuse(grid, min(spots), message)


def _assumed(rotor: Rotor, survey: Survey | None, typed: set[str]) -> dict[str, str]:
    bears = {
        "internal_damping": True,
        "speed_margin": True,
        "response_node": bool(rotor.all_unbalances),
        "shear": True,
        "poissons_ratio": rotor.shear,
        "place_and_size": any(disc.movable for disc in rotor.discs) and any(disc.design for disc in rotor.discs),
        "vibration_unit": bool(survey),
        "mass_unit": bool(survey),
    }
    blank = [each for each in ROTOR_FIELDS if bears.get(each.attribute) and each.attribute not in typed]
    assumed = {
        each.label: str(rotor.response_node) if each.attribute == "response_node" else each.default for each in blank
    }
    return assumed | ({"Pickup": "at y"} if survey and not survey.has_pickup else {})


def _rotor(settings: dict[str, Any], tables: dict[str, list[dict[str, Any]]]) -> Rotor:
    shaft, discs = tables["shaft"], tuple(map(disc_of, tables["discs"]))
    unbalances = tuple(Unbalance(**row) for row in tables["unbalances"])
    nodes = [*(each.node for each in unbalances), *(disc.node for disc in discs if disc.unbalance)]
    on_shaft = [node for node in nodes if 1 <= node <= len(shaft) + 1]
    settings.pop("format", None)
    settings.setdefault("response_node", on_shaft[0] if on_shaft else len(shaft) // 2 + 1)
    return Rotor(
        **settings,
        shaft=tuple(ShaftElement(**{key: row[key] for key in row.keys() - {"element"}}) for row in shaft),
        bearings=tuple(Bearing(**{"kzz": row["kyy"], "dzz": row.get("dyy", 0)} | row) for row in tables["bearings"]),
        discs=discs,
        unbalances=unbalances,
        bound=tuple(Band(**row) for row in tables["bound"]),
    )
