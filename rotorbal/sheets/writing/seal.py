"""The line under each page's title: who wrote it and when, from which inputs, and a check of its own cells.

Both fingerprints are part of workbook format 1. They must come out the same in every later version.
"""

import datetime as dt
import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, is_dataclass, replace
from typing import Any

from rotorbal._version import __version__
from rotorbal.notation.phasor import degrees
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import Grid, Spot, Unreadable
from rotorbal.sheets.writing.layout import SIGNATURE_SPOT
from rotorbal.sheets.writing.page import SIGNATURE, STALE, Page

_SEAL = re.compile(rf"{SIGNATURE} (\S+) on ([^.]+)\..*\sInputs fingerprint (\w+), sheet check (\w+)\.", re.DOTALL)
_UNSEALED = (STALE, Unreadable())


@dataclass(frozen=True)
class Seal:
    sheet: str
    version: str
    time: str
    inputs: str
    intact: bool
    """Whether the sheet's cells are still those that were written."""


def fingerprint(inputs: object) -> str:
    """Of a job or a rotor: its values, however they were spelled or laid out."""
    return hashlib.sha256(json.dumps(_canonical(inputs), sort_keys=True).encode()).hexdigest()[:16]


def _canonical(value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, (float, int)):
        return f"{value + 0.0:.10g}"
    if isinstance(value, str):
        return str(value)
    if isinstance(value, complex):
        return f"{abs(value):.10g}@{round(degrees(value), 7) % 360:.7f}"
    if is_dataclass(value):
        # A field at its default is left out, so that a later version may add fields.
        pairs = ((field, _canonical(getattr(value, field.name))) for field in fields(value) if field.compare)
        return {
            field.name: item
            for field, item in pairs
            if item not in ([], {}) and (field.default is MISSING or item != _canonical(field.default))
        }
    if isinstance(value, Mapping):
        return {str(key): item for key, entry in value.items() if (item := _canonical(entry)) != {}}
    return [_canonical(item) for item in value] if isinstance(value, Iterable) else str(value)


def sealed(pages: Sequence[Page], inputs: object) -> list[Page]:
    """The pages with their signature completed."""
    now, source = dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC"), fingerprint(inputs)
    result = []
    for page in pages:
        values = {spot: cell.value for spot, cell in page.cells.items() if cell.value is not None}
        check = "" if page.for_typing else f", sheet check {_check(values, SIGNATURE_SPOT)}"
        text = (
            f"{SIGNATURE} {__version__} on {now}. Solving again replaces this sheet; rename it to keep it.\n"
            f"Inputs fingerprint {source}{check}."
        )
        signature = page.cells[SIGNATURE_SPOT]._replace(value=text)
        result.append(replace(page, cells={**page.cells, SIGNATURE_SPOT: signature}))
    return result


def _check(values: Mapping[Spot, object], signature: Spot) -> str:
    # The formulas that watch the inputs give STALE or nothing, and some programs save them with no value.
    every = (values[spot] for spot in sorted(values) if spot != signature)
    ordered = (value for value in every if isinstance(value, float) or value not in _UNSEALED)
    return fingerprint([" ".join(value.split()) if isinstance(value, str) else value for value in ordered])[:8]


def sealed_inputs(page: Page) -> str:
    """The fingerprint of the inputs that a sealed page was made from."""
    found = _SEAL.match(str(page.cells[SIGNATURE_SPOT].value))
    return found[3] if found else ""


def read_seal(book: Book, page: str) -> Seal | None:
    """The seal on our sheet for that page, or None if there is no such sheet."""
    sheet, exists = find_sheet(book, page)
    return _seal_of(book.grid(sheet)) if exists else None


def _seal_of(grid: Grid) -> Seal:
    for spot, value in grid.cells.items():
        if isinstance(value, str) and (found := _SEAL.match(value)):
            return Seal(grid.sheet, found[1], found[2], found[3], _check(grid.cells, spot) == found[4])
    return Seal(grid.sheet, "", "", "", intact=False)


def freshness(book: Book, page: str, inputs: object) -> str:
    """A sentence on whether that page still belongs to these inputs."""
    seal = read_seal(book, page)
    if seal is None:
        return f"There is no {page} sheet yet."
    if not seal.intact:
        return f"{seal.sheet} has been edited since it was written. Solve again before using it."
    if seal.inputs != fingerprint(inputs):
        return f"{seal.sheet} is stale: the inputs have changed since {seal.time}. Solve again."
    return f"{seal.sheet} is up to date."
