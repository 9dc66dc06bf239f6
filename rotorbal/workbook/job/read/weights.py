"""From weights as they were typed to masses and angles: holes, counts, moments and radii need the plane."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from rotorbal.balance.job import Plane, Weight
from rotorbal.balance.validate import MAX_HOLES
from rotorbal.errors import InputError
from rotorbal.inputs.declarations import turned
from rotorbal.inputs.reader import Reader
from rotorbal.messages.english import plane_title
from rotorbal.notation.typed_vectors import Noted
from rotorbal.notation.units import mass_factor, parse_unit, unit_factor
from rotorbal.workbook.job.read.layout import Slot


class TypedWeight(NamedTuple):
    plane: str
    noted: Noted
    slot: Slot
    radius: float | None = None


def with_radius(reader: Reader, plane: Plane, weights: Sequence[TypedWeight]) -> Plane:
    """A plane with no Radius takes the first that its runs give."""
    own = [weight for weight in weights if weight.plane == plane.name]
    first = next((weight for weight in own if weight.radius), None)
    if first and not plane.radius:
        plane = replace(plane, radius=first.radius)
        if any(weight.radius != first.radius for weight in own):
            radius = f"{first.radius:g} {reader.frame.length_unit}"
            message = (
                f"{plane_title(plane.name)} has no Radius, so the answer, and any weight with none, are at {radius}."
            )
            reader.warn(first.slot.grid, first.slot.spot, "unread", f"{message} Give its Radius on Planes.")
    return plane


def for_moments(reader: Reader, plane: Plane) -> Plane:
    """A moment is the same at every radius, so the answer must not be scaled to another."""
    if not (_in_moments(reader) and plane.correction_radius):
        return plane
    return replace(plane, radius=plane.correction_radius, correction_radius=None)


def _in_moments(reader: Reader) -> bool:
    return parse_unit(reader.frame.mass_unit, "mass").quantity == "unbalance"


def placed(reader: Reader, weights: Iterable[TypedWeight], planes: Mapping[str, Plane]) -> tuple[Weight, ...]:
    found: list[Weight] = []
    for name, noted, slot, radius in weights:
        plane = planes[name]
        try:
            millimetres = (radius or plane.radius or 0) * unit_factor(reader.frame.length_unit, "mm", "length")
            mass = noted.amplitude * mass_factor(noted.unit, reader.frame.mass_unit, millimetres)
            angle = _hole_angle(plane, noted) if noted.in_hole else turned(noted, reader.frame, "weight")
        except InputError as error:
            reader.cannot_read(slot.grid, slot.spot, "a weight", error)
            continue
        own = None if radius == plane.radius or _in_moments(reader) else radius
        found += [Weight(name, mass, angle or 0.0, radius=own)] * noted.count
    return tuple(found)


def _hole_angle(plane: Plane, noted: Noted) -> float:
    if not plane.holes or (isinstance(plane.holes, int) and not 0 < plane.holes <= MAX_HOLES):
        raise InputError(f"a hole number needs the Holes of {plane_title(plane.name)}. Give them on Planes.")
    angles, hole = plane.hole_angles, int(noted.angle or 0)
    if not 1 <= hole <= len(angles):
        raise InputError(f"{plane_title(plane.name)} has no hole {hole}. Its holes are numbered 1 to {len(angles)}.")
    return angles[hole - 1]
