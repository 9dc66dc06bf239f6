"""Which of a job's known coefficients came from a rotor model. Their errors are unlike those of measured ones."""

from collections.abc import Mapping
from dataclasses import dataclass

from rotorbal.notation.phasor import Vector, format_typed

Table = Mapping[str, Mapping[str, complex]]
"""Coefficients by point and plane."""


@dataclass(frozen=True)
class ModelOrigin:
    values: frozenset[str] = frozenset()
    """The `value_key` of each coefficient that is known to be the model's. They survive a renaming or a sorting."""
    is_calibrated: bool = False
    awaited: frozenset[str] = frozenset()
    """The points that are out of use only because they have no coefficients until the model is calibrated."""


def value_key(coefficient: complex) -> str:
    """A model's coefficient as it is written on Influence."""
    return format_typed(coefficient, digits=5, places=2)


def as_written(coefficient: complex) -> Vector:
    return Vector.parse(value_key(coefficient))


def value_keys(table: Table) -> frozenset[str]:
    return frozenset(value_key(value) for row in table.values() for value in row.values())
