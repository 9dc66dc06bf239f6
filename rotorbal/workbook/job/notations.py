"""How a box of weights, a Ratio and a weight's own radius are written in a cell."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from rotorbal.balance.job import Plane, Weight
from rotorbal.errors import InputError
from rotorbal.inputs.declarations import (
    WEIGHTS,
    Entry,
    Kind,
    list_entries,
    measure,
    measures,
    turned,
    written,
)
from rotorbal.notation.phasor import Vector, format_number, split_list, tidy
from rotorbal.notation.typed_vectors import Noted

_COUNT = re.compile(r"(\d{1,6}) ?[xXх×*] ?(?=[\d.,])")
_RADIUS = re.compile(r" ?\( ?radius ([^)]+)\)", re.IGNORECASE)


class Sizes(NamedTuple):
    sizes: tuple[float, ...]
    counts: tuple[int | None, ...]
    """Empty if no size has a count."""
    repeated: tuple[float, ...]
    """Those typed more than once, but not each time with a count."""


@dataclass(frozen=True)
class AtRadius(Noted):
    radius: float | None = None


def _sizes(entry: Entry) -> Sizes:
    counts: list[int | None] = [None]
    if isinstance(entry.value, str):
        items = [tidy(item.text) for item in list_entries(entry)]
        found = [_COUNT.match(item) for item in items]
        counts = [int(count[1]) if count else None for count in found]
        if any(found):
            entry = replace(entry, value=";".join(i[c.end() :] if c else i for i, c in zip(items, found, strict=True)))
    typed: dict[float, list[int | None]] = {}
    for size, count in zip(measures(entry, measure("mass")), counts, strict=True):
        typed.setdefault(size, []).append(count)
    sizes = tuple(sorted(typed))
    totals = tuple(None if None in typed[size] else sum(filter(None, typed[size])) for size in sizes)
    repeated = tuple(size for size in sizes if len(typed[size]) > 1 and None in typed[size])
    return Sizes(sizes, totals if set(totals) != {None} else (), repeated)


def _ratio(entry: Entry) -> complex:
    typed, *others = written(entry)
    if others or typed.count > 1 or typed.in_hole or typed.unit:
        raise InputError("it must be one plain ratio with its angle, such as 1∠0 or 1∠180.")
    return Vector.polar(typed.amplitude, turned(typed, entry.frame, "weight") or 0.0)


def _weights(entry: Entry) -> list[Noted]:
    if not isinstance(entry.value, str) or not _RADIUS.search(entry.value):
        return list(WEIGHTS.parse(entry))
    found = [_RADIUS.search(item) for item in split_list(entry.value)]
    radii = [each and measure("length").parse(replace(entry, value=each[1], unit="")) for each in found]
    if any(radius is not None and radius <= 0 for radius in radii):
        raise InputError("a weight's radius must be more than zero.")
    plain = replace(entry, value=_RADIUS.sub("", entry.value))
    WEIGHTS.parse(plain)  # for its checks
    return [AtRadius(**vars(w), radius=radius) for w, radius in zip(written(plain), radii, strict=True) if w.amplitude]


SIZES = Kind(_sizes, typed_as="numbers in text")
RATIO = Kind(_ratio, typed_as="numbers in text", has_phase=True)
WEIGHTS_AT_RADIUS = replace(WEIGHTS, parse=_weights)
"""Each may end as in 10∠90 (radius 250)."""


def typed_sizes(plane: Plane) -> str:
    return "; ".join(f"{'' if n == float('inf') else f'{n:g} x '}{size:.10g}" for size, n in plane.box.items())


def typed_weight(weight: Weight) -> str:
    radius = f" (radius {weight.radius:.10g})" if weight.radius else ""
    return f"{format_number(weight.mass, 8)}∠{weight.angle:.8g}{radius}"
