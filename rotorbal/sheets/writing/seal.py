"""The signature under each page's title: who wrote it and when, from which inputs, and a check of its own cells.

The fingerprint is a digest of the inputs as they were read, so it tells whether today's reading is what was solved.
What was typed has a record of its own, in `input_seal`. The signature's pattern and both of its digests are part of
workbook format 1: given the same values, they must come out the same in every later version.
"""

import datetime as dt
import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, NamedTuple

from rotorbal._version import __version__
from rotorbal.notation.phasor import degrees
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import Grid, Spot, Unreadable
from rotorbal.sheets.writing.layout import SIGNATURE_SPOT, with_signature
from rotorbal.sheets.writing.page import SIGNATURE, STALE, Page

_SEAL = re.compile(
    rf"{SIGNATURE} (?P<version>\S+) on (?P<time>[^.]+)\..*\s"
    r"Inputs fingerprint (?P<inputs>\w+), sheet check (?P<check>\w+)\.",
    re.DOTALL,
)
_UNCHECKED = (STALE, Unreadable())
"""The formulas that watch the inputs give STALE or nothing, and some programs save them with no value."""


class Seal(NamedTuple):
    """What a sheet's signature says. Its texts are blank if the signature is damaged."""

    sheet: str
    version: str
    time: str
    inputs: str
    """The fingerprint of the inputs."""
    intact: bool
    """Whether the sheet's cells are still those that were written."""


def fingerprint(inputs: object) -> str:
    """A digest of the values of a job or a rotor, however they were spelled or laid out."""
    text = json.dumps(_canonical(inputs), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _canonical(value: Any) -> Any:
    """The value as JSON can hold it, with numbers rounded to 10 digits and with nothing that is empty."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, (float, int)):
        return f"{value + 0.0:.10g}"  # adding zero turns -0.0 into 0.0
    if isinstance(value, str):
        return str(value)
    if isinstance(value, complex):
        angle = round(degrees(value), 7) % 360
        return f"{abs(value):.10g}@{angle:.7f}"
    if is_dataclass(value):
        return _canonical_fields(value)
    if isinstance(value, Mapping):
        items = {str(key): _canonical(item) for key, item in value.items()}
        return {key: item for key, item in items.items() if item != {}}
    if isinstance(value, Iterable):
        return [_canonical(item) for item in value]
    return str(value)


def _canonical_fields(value: Any) -> dict[str, Any]:
    """A dataclass's fields. One at its default is left out, so that a later version may add fields."""
    items = {}
    for field in fields(value):
        if not field.compare:
            continue
        item = _canonical(getattr(value, field.name))
        is_default = field.default is not MISSING and item == _canonical(field.default)
        if not is_default and item not in ([], {}):
            items[field.name] = item
    return items


def sealed(pages: Sequence[Page], inputs: object) -> list[Page]:
    """The pages with their signature completed."""
    time = dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC")
    inputs_fingerprint = fingerprint(inputs)
    result = []
    for page in pages:
        digests = f"Inputs fingerprint {inputs_fingerprint}"
        if not page.for_typing:
            values = {spot: cell.value for spot, cell in page.cells.items() if cell.value is not None}
            digests += f", sheet check {_sheet_check(values, SIGNATURE_SPOT)}"
        text = (
            f"{SIGNATURE} {__version__} on {time}. Solving again replaces this sheet; rename it to keep it.\n{digests}."
        )
        result.append(with_signature(page, text))
    return result


def _sheet_check(values: Mapping[Spot, object], signature: Spot) -> str:
    """A digest of a sheet's values in reading order, without its signature."""
    checked = []
    for spot in sorted(values):
        value = values[spot]
        # Most values are numbers, which need no comparing.
        if spot == signature or (not isinstance(value, float) and value in _UNCHECKED):
            continue
        if isinstance(value, str):
            value = " ".join(value.split())
        checked.append(value)
    return fingerprint(checked)[:8]


def sealed_inputs(page: Page) -> str:
    """The fingerprint of the inputs that a sealed page was made from."""
    found = _SEAL.match(str(page.cells[SIGNATURE_SPOT].value))
    if found is None:
        return ""
    return found["inputs"]


def read_seal(book: Book, page: str) -> Seal | None:
    """The seal on our sheet for that page, or None if there is no such sheet."""
    sheet, exists = find_sheet(book, page)
    if not exists:
        return None
    return _seal_of(book.grid(sheet))


def _seal_of(grid: Grid) -> Seal:
    """The signature is searched for, since rows may have been inserted above it."""
    for spot, value in grid.cells.items():
        if not isinstance(value, str):
            continue
        found = _SEAL.match(value)
        if found:
            intact = _sheet_check(grid.cells, spot) == found["check"]
            return Seal(grid.sheet, found["version"], found["time"], found["inputs"], intact)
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
