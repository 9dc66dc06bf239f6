"""How a plane's Weight sizes, its Ratio and a run's weights are read from a cell, and typed into one."""

import math
from typing import NamedTuple

from rotorbal.balance.job import Plane, Weight
from rotorbal.errors import InputError
from rotorbal.inputs.declarations import (
    Kind,
    TypedCell,
    angle_in_frame,
    list_entries,
    measure,
    measures,
    typed_vectors_in,
)
from rotorbal.notation.phasor import Vector, format_number, tidy
from rotorbal.notation.typed_vectors import split_count


class Sizes(NamedTuple):
    """The stock of weights that a cell such as "2 x 50; 100" lists."""

    sizes: tuple[float, ...]
    """The distinct masses, in ascending order."""
    counts: tuple[int | None, ...]
    """How many there are of each, with None for no limit. Empty if no size has a count."""
    repeated: tuple[float, ...]
    """The sizes typed more than once, but not each time with a count."""


def _parse_sizes(entry: TypedCell) -> Sizes:
    counts, entry = _take_counts(entry)
    counts_by_size: dict[float, list[int | None]] = {}
    for size, count in zip(measures(entry, measure("mass")), counts, strict=True):
        counts_by_size.setdefault(size, []).append(count)

    sizes = sorted(counts_by_size)
    totals: list[int | None] = []
    repeated = []
    for size in sizes:
        typed_counts = counts_by_size[size]
        if None in typed_counts:
            totals.append(None)
            if len(typed_counts) > 1:
                repeated.append(size)
        else:
            totals.append(sum(filter(None, typed_counts)))
    if all(total is None for total in totals):
        totals = []
    return Sizes(tuple(sizes), tuple(totals), tuple(repeated))


def _take_counts(entry: TypedCell) -> tuple[list[int | None], TypedCell]:
    """The count of each item of a list, and the list without its counts."""
    if not isinstance(entry.value, str):
        return [None], entry
    items = [split_count(tidy(item.text)) for item in list_entries(entry)]
    counts = [count for count, _ in items]
    if all(count is None for count in counts):
        return counts, entry
    return counts, entry._replace(value=";".join(size for _, size in items))


def _parse_ratio(entry: TypedCell) -> complex:
    ratio, *others = typed_vectors_in(entry)
    if others or ratio.count > 1 or ratio.in_hole or ratio.unit:
        raise InputError("it must be one plain ratio with its angle, such as 1∠0 or 1∠180.")
    angle = angle_in_frame(ratio, entry.frame, "weight")
    return Vector.polar(ratio.amplitude, angle or 0.0)


SIZES = Kind(_parse_sizes, typed_as="numbers in text")
RATIO = Kind(_parse_ratio, typed_as="numbers in text", has_phase=True)


def typed_sizes(plane: Plane) -> str:
    """The plane's stock as it is typed under Weight sizes, such as "2 x 50; 100"."""
    items = []
    for size, count in plane.box.items():
        if count == math.inf:
            items.append(f"{size:.10g}")
        else:
            items.append(f"{count:g} x {size:.10g}")
    return "; ".join(items)


def typed_weight(weight: Weight) -> str:
    """The weight as it is typed on Runs, such as "10∠90 (radius 250)"."""
    text = f"{format_number(weight.mass, 8)}∠{weight.angle:.8g}"
    if weight.radius:
        text += f" (radius {weight.radius:.10g})"
    return text
