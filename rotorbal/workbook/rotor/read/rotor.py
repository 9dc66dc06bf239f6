"""From the cells of a rotor workbook to a rotor."""

from dataclasses import dataclass, field
from typing import Any

from rotorbal.inputs.ledger import Ledger
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.settings import read_settings
from rotorbal.inputs.tables import Row
from rotorbal.inputs.unused import account_for_unused
from rotorbal.inputs.unused_cell import Expected
from rotorbal.inputs.whole_book import read_book
from rotorbal.notation.labels import label_key
from rotorbal.rotor import Band, Bearing, Rotor, ShaftElement, Unbalance
from rotorbal.rotor.layouts import layout_faults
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
    units = {"vibration_unit": settings.pop("vibration_unit", "µm pp"), "mass_unit": settings.pop("mass_unit", "g")}
    columns = {table.sheet: (table.corner, *table.fields) for table in TABLES}
    account_for_unused(reader, Expected("Rotor", ROTOR_FIELDS, units, columns, every_number=True))
    reader.ledger.stop_if_faulty()
    rotor = _rotor(settings, {part: [row.values for row in rows] for part, rows in tables.items()})
    faults = rotor_faults(rotor)
    if not faults and any(disc.movable for disc in rotor.discs):
        faults += layout_faults(rotor)
    survey = None
    if tables["balancing"]:
        survey = read_survey(reader, rotor, tables["balancing"], **units)
    reader.ledger.stop_if_faulty([placed(reader.ledger, fault) for fault in faults])
    return RotorInput(rotor, survey, _assumed(rotor, survey, typed))


def _check_axes(reader: Reader, bearings: list[Row]) -> None:
    """Makers list kxy and kyx. Their kyy is then our kzz, and renaming only the rest would reverse the rotation."""
    if not bearings:
        return
    grid = bearings[0].grid
    first_row = bearings[0].spot[0]
    heads = [spot for spot, cell in grid.cells.items() if spot[0] < first_row and label_key(cell) in ("kxy", "kyx")]
    filled = [head for head in heads if any(grid.cells.get((row.spot[0], head[1])) for row in bearings)]
    if filled:
        message = (
            "these data are in x and y, and the model is in y and z. If the rotor turns from x towards y, rename "
            "kyy to kzz, kxx to kyy, kxy to kyz and kyx to kzy. Do the same for damping."
        )
        reader.refuse(grid, min(filled), message)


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
    assumed = {each.label: each.default for each in blank}
    for each in blank:
        if each.attribute == "response_node":
            assumed[each.label] = str(rotor.response_node)
    if survey and not survey.has_pickup:
        assumed["Pickup"] = "at y"
    return assumed


def _rotor(settings: dict[str, Any], tables: dict[str, list[dict[str, Any]]]) -> Rotor:
    shaft = tables["shaft"]
    discs = tuple(map(disc_of, tables["discs"]))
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
