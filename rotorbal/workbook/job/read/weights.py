"""From weights as they were typed to masses and angles: holes, counts, moments and radii need the plane."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from rotorbal.balance.job import Plane, Weight
from rotorbal.balance.validate import MAX_HOLES
from rotorbal.errors import InputError
from rotorbal.inputs.declarations import angle_in_frame
from rotorbal.inputs.reader import Reader, Slot
from rotorbal.messages import reading as messages
from rotorbal.messages.english import plane_title
from rotorbal.notation.typed_vectors import TypedVector
from rotorbal.notation.units import mass_factor, parse_unit, unit_factor


class TypedWeight(NamedTuple):
    plane: str
    noted: TypedVector
    slot: Slot
    line_radius: float | None = None
    """From a Radius line."""

    @property
    def radius(self) -> float | None:
        """The radius in its own cell, or else that of its run."""
        return self.noted.radius or self.line_radius


def with_radius(reader: Reader, plane: Plane, weights: Sequence[TypedWeight]) -> Plane:
    """A plane with no Radius takes the first that its runs give."""
    own = [weight for weight in weights if weight.plane == plane.name]
    first = next((weight for weight in own if weight.radius), None)
    if plane.radius or first is None or first.radius is None:
        return plane
    if any(weight.radius != first.radius for weight in own):
        notice = messages.radius_from_runs(plane.name, first.radius, reader.frame.length_unit)
        reader.warn(first.slot.grid, first.slot.spot, notice)
    return replace(plane, radius=first.radius)


def for_moments(reader: Reader, plane: Plane) -> Plane:
    """A moment is the same at every radius, so the answer must not be scaled to another."""
    if _in_moments(reader) and plane.correction_radius:
        return replace(plane, radius=plane.correction_radius, correction_radius=None)
    return plane


def _in_moments(reader: Reader) -> bool:
    return parse_unit(reader.frame.mass_unit, "mass").quantity == "unbalance"


def placed(reader: Reader, weights: Iterable[TypedWeight], planes: Mapping[str, Plane]) -> tuple[Weight, ...]:
    """The weights in the job's mass unit and weight direction."""
    frame = reader.frame
    found: list[Weight] = []
    for weight in weights:
        plane = planes[weight.plane]
        typed = weight.noted
        try:
            radius_mm = (weight.radius or plane.radius or 0) * unit_factor(frame.length_unit, "mm", "length")
            mass = typed.amplitude * mass_factor(typed.unit, frame.mass_unit, radius_mm)
            angle = _hole_angle(plane, typed) if typed.in_hole else angle_in_frame(typed, frame, "weight")
        except InputError as error:
            reader.cannot_read(weight.slot, "a weight", error)
            continue
        own_radius = weight.radius
        if own_radius == plane.radius or _in_moments(reader):
            own_radius = None
        found += [Weight(plane.name, mass, angle or 0.0, radius=own_radius)] * typed.count
    return tuple(found)


def _hole_angle(plane: Plane, typed: TypedVector) -> float:
    if not plane.holes or (isinstance(plane.holes, int) and not 0 < plane.holes <= MAX_HOLES):
        raise InputError(f"a hole number needs the Holes of {plane_title(plane.name)}. Give them on Planes.")
    angles = plane.hole_angles
    hole = int(typed.angle or 0)
    if not 1 <= hole <= len(angles):
        raise InputError(f"{plane_title(plane.name)} has no hole {hole}. Its holes are numbered 1 to {len(angles)}.")
    return angles[hole - 1]
