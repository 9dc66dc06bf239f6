"""The Discs sheet: each disc is given by its size, or by its mass and inertia."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from rotorbal.inputs.reader import Reader
from rotorbal.inputs.tables import Row
from rotorbal.rotor import Disc, DiscLimits, Inertia

_LIMITS = [field.name for field in fields(DiscLimits)]
_INERTIA = [field.name for field in fields(Inertia)]
_SIZE = ("diameter", "thickness")


def check_discs(reader: Reader, rows: list[Row]) -> None:
    for row in rows:
        if "mass" in row.values and "density" not in row.values:
            reader.remember(("discs", row.name, "density"), row.grid, row.spots["mass"], again=True)
        # A cell that could not be read would be reported again as missing.
        is_named = any((row.grid.sheet, spot) in reader.ledger.told for spot in row.spots.values())
        if reader.ledger.faults and is_named:
            continue
        for attribute, message in _gaps(row.values):
            reader.refuse_at(("discs", row.name, attribute), message)


def _gaps(values: dict[str, Any]) -> Iterator[tuple[str, str]]:
    missing = [name for name in _SIZE if name not in values]
    has_inertia = "polar" in values or "diametral" in values
    if "mass" not in values and has_inertia:
        yield "mass", "an inertia needs the disc's Mass too. Type it, or clear the inertias."
    elif missing and ("mass" not in values or len(missing) == 1):
        yield missing[0], f"{missing[0].title()} is missing. Give the disc's Diameter and Thickness, or else its Mass."
    elif not missing and "diametral" in values and "polar" not in values:
        yield "polar", "Polar inertia is missing. Type it, or clear Diametral inertia to have both from the size."
    if "mass" in values and "density" in values:
        yield "density", "the disc has both a Mass and a Density. Clear one."


def disc_of(values: dict[str, Any]) -> Disc:
    """The disc of one row. A Mass alone sets its density, and a Mass with inertias replaces what its size gives."""
    limits = {name: values[name] for name in _LIMITS if name in values}
    inertia = {name: values[name] for name in _INERTIA if name in values}
    own = {name: value for name, value in values.items() if name not in (*_LIMITS, *_INERTIA, "design")}
    disc = Disc(**{"diameter": 0.0, "thickness": 0.0, **own})
    if values.get("design"):
        disc = replace(disc, design=DiscLimits(**limits))
    volume = disc.mass(1.0)
    if list(inertia) == ["mass"] and volume > 0:
        return replace(disc, density=inertia["mass"] / volume)
    if inertia:
        return replace(disc, inertia=Inertia(**inertia))
    return disc
