"""The fingerprint that release 1.0 or 1.1 gave to a workbook's inputs."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, NamedTuple

from rotorbal.archive.frozen.job import read_job_book
from rotorbal.archive.frozen.notation import degrees, label_key
from rotorbal.archive.frozen.rotor import read_rotor_book
from rotorbal.errors import InputError
from rotorbal.sheets.book import Book


class Reading(NamedTuple):
    fingerprint: str
    pages: tuple[str, ...]
    """Those that the release wrote for such inputs, whatever the answer."""


def read_as_released(book: Book, version: str) -> Reading | None:
    """None if that release could not read the inputs."""
    as_1_0 = version.startswith("1.0.")
    parts = {name.casefold().removeprefix("rb_") for name, _ in book.defined_names()}
    parts |= {label_key(sheet) for sheet in book.sheet_names()}
    try:
        if "runs" not in parts and parts & {"rotor", "shaft", "bearings"}:
            return Reading(_fingerprint(read_rotor_book(book, as_1_0)), ("Results",))
        job = read_job_book(book, as_1_0)
    except InputError:
        return None
    fitting = ("Fitting",) if any(plane.is_fitted for plane in job.planes) else ()
    return Reading(_fingerprint(job), ("Results", *fitting, "Coefficients"))


def _fingerprint(inputs: object) -> str:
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
        pairs = ((field, _canonical(getattr(value, field.name))) for field in fields(value) if field.compare)
        return {
            field.name: item
            for field, item in pairs
            if item not in ([], {}) and (field.default is MISSING or item != _canonical(field.default))
        }
    if isinstance(value, Mapping):
        return {str(key): item for key, entry in value.items() if (item := _canonical(entry)) != {}}
    return [_canonical(item) for item in value] if isinstance(value, Iterable) else str(value)
