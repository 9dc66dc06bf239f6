"""The Discs sheet: each disc is given by its size, or by its mass and inertia."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from rotorbal.errors import Fault
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.tables import Row
from rotorbal.rotor.model import Disc, DiscLimits, Inertia

_LIMITS, _INERTIA = ([field.name for field in fields(kind)] for kind in (DiscLimits, Inertia))
_SIZE = ("diameter", "thickness")


def check_discs(reader: Reader, rows: list[Row]) -> None:
    for row in rows:
        if "mass" in row.values and "density" not in row.values:
            reader.remember(("discs", row.name, "density"), row.grid, row.spots["mass"], again=True)
        # A cell that could not be read would be reported again as missing.
        if not reader.ledger.faults or reader.ledger.told.isdisjoint(
            (row.grid.sheet, spot) for spot in row.spots.values()
        ):
            faults = (Fault(message, ("discs", row.name, name)) for name, message in _gaps(row.values))
            reader.ledger.faults += map(reader.ledger.locate, faults)


def _gaps(values: dict[str, Any]) -> Iterator[tuple[str, str]]:
    missing, has_inertia = [name for name in _SIZE if name not in values], "polar" in values or "diametral" in values
    if "mass" not in values and has_inertia:
        yield "mass", "an inertia needs the disc's Mass too. Type it, or clear the inertias."
    elif missing and ("mass" not in values or len(missing) == 1):
        yield missing[0], f"{missing[0].title()} is missing. Give the disc's Diameter and Thickness, or else its Mass."
    elif not missing and "diametral" in values and "polar" not in values:
        yield "polar", "Polar inertia is missing. Type it, or clear Diametral inertia to have both from the size."
    if "mass" in values and "density" in values:
        yield "density", "the disc has both a Mass and a Density. Clear one."


def disc_of(values: dict[str, Any]) -> Disc:
    limits, inertia = ({name: values[name] for name in names if name in values} for names in (_LIMITS, _INERTIA))
    own = {name: value for name, value in values.items() if name not in (*_LIMITS, *_INERTIA, "design")}
    disc = Disc(
        **{"diameter": 0.0, "thickness": 0.0, **own}, design=DiscLimits(**limits) if values.get("design") else None
    )
    if list(inertia) == ["mass"] and (volume := disc.mass(1.0)) > 0:
        return replace(disc, density=inertia["mass"] / volume)
    return replace(disc, inertia=Inertia(**inertia)) if inertia else disc
