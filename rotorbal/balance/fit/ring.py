"""The holes of one plane: where they are, and what each can still take."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.drill import drill_of
from rotorbal.balance.installed_weights import hole_of, turn_between
from rotorbal.balance.job import Job, Plane, Weight, correction_sign
from rotorbal.balance.optimise.problem import Problem
from rotorbal.balance.sets import as_planes
from rotorbal.notation.phasor import Complexes, Flags, Floats, Vector, degrees

Integers = NDArray[np.signedinteger]

RingChanges = tuple[tuple[int, float], ...]
"""What is done on one ring: for each operation, its place and its mass, which is never negative.

A place is a hole, counted from 0, that gains the mass. After the holes come the removable weights, which lose it.
"""

ROUNDING = 1e-9
"""Masses that differ by less than this fraction are the same."""

REMOVAL_DISCOUNT = 1 - 1e-6
"""Mass taken off counts a little less than mass put on, so that of equal answers it is preferred."""

_DRILL_PITCH = 1.5
"""Diameters between the centres of drilled holes, where the plane lists none."""


@dataclass(frozen=True)
class RemovableWeight:
    """An old weight that may be taken off or cut."""

    weight: Weight
    hole: int | None
    """None if it is between the holes."""
    mass: float
    """What it equals at the correction radius."""
    unit: complex
    """The correction made by taking off one unit of its mass."""
    movable: bool
    """Whether it may go into another hole. A weight from another radius may not."""


@dataclass(frozen=True)
class Ring:
    """The arrays have one entry for each hole."""

    plane: Plane
    angles: Floats
    """In the weight direction."""
    units: Complexes
    """The correction, in the problem's frame, that one unit of mass added to (or removed from) each hole makes."""
    blocked: Flags
    in_sector: Flags
    installed_count: Integers
    """The number of weights already in the hole."""
    installed_mass: Floats
    mass_capacity: Floats
    """The mass that the hole takes when it is empty."""
    count_capacity: Floats
    """The number of weights that it takes when it is empty, which may be infinite."""
    between_holes: tuple[Weight, ...]
    """Weights left on that are in no hole."""
    removable: tuple[RemovableWeight, ...]
    """Empty unless Old weights is Change or Swap."""

    @cached_property
    def hole_count(self) -> int:
        return len(self.units)

    @property
    def swaps(self) -> bool:
        """Whether a hole can only have its one weight replaced by another."""
        return self.plane.old_weights == "swap"

    def room_beside(self, mass: Floats) -> Floats:
        """The mass that each hole could take if it held `mass`."""
        full = mass >= self.mass_capacity * (1 - ROUNDING)
        room = np.where(full, 0.0, self.mass_capacity - np.maximum(mass, 0.0))
        return np.minimum(room, self.max_mass)

    @cached_property
    def room(self) -> Floats:
        """The mass that each hole can still take."""
        return self.room_beside(self.installed_mass)

    @cached_property
    def open(self) -> Flags:
        """The holes that can gain mass, if need be by a heavier weight in place of an old one."""
        occupied = [old.hole for old in self.removable if old.hole is not None]
        can_be_emptied = np.isin(np.arange(self.hole_count), occupied)
        has_place = can_be_emptied | (self.installed_count < self.count_capacity)
        if self.swaps:
            has_place = can_be_emptied
        has_room = self.room > 0
        if self.plane.weight_sizes:
            lightest = min([*self.plane.weight_sizes, *(old.mass for old in self.removable)])
            has_room &= self.room * (1 + ROUNDING) >= lightest
            has_room |= can_be_emptied
        return ~self.blocked & self.in_sector & has_place & has_room

    @cached_property
    def effects(self) -> Complexes:
        """The correction made by a unit of mass at each place: the holes, then the removable weights."""
        return np.concatenate([self.units, [old.unit for old in self.removable]])

    @cached_property
    def removal_vectors(self) -> Complexes:
        """The correction made by taking off the whole of each removable weight."""
        return np.array([old.mass * old.unit for old in self.removable], complex)

    @property
    def max_holes(self) -> int:
        """How many holes may gain mass."""
        return min(self.plane.max_holes or self.hole_count, int(self.open.sum()))

    @property
    def max_mass(self) -> float:
        """How much mass the holes may gain together."""
        return self.plane.max_total_mass or np.inf

    def removable_at(self, place: int) -> RemovableWeight:
        return self.removable[place - self.hole_count]

    def additions(self, changes: RingChanges) -> RingChanges:
        """The operations that put mass into holes."""
        return tuple((place, mass) for place, mass in changes if place < self.hole_count)

    def exceeds_max_holes(self, split: RingChanges) -> bool:
        """Whether a split, which has one operation to a hole, uses too many holes."""
        return len(self.additions(split)) > self.max_holes

    def handled_mass(self, changes: RingChanges) -> float:
        """The mass put on plus the mass taken off."""
        return sum(mass if place < self.hole_count else mass * REMOVAL_DISCOUNT for place, mass in changes)

    def vector(self, changes: RingChanges) -> complex:
        """The correction that the changes make."""
        return sum(mass * self.effects[place] for place, mass in changes)


def mass_used(
    problem: Problem, rings: Mapping[int, Ring], correction: Complexes, changes: Mapping[int, RingChanges]
) -> float:
    """The mass that Least weight and the Weight budget count. In holes, that is more than the vector's length."""
    masses = np.abs(correction)
    for plane, ring_changes in changes.items():
        masses[plane] = rings[plane].handled_mass(ring_changes)
    return float(masses @ problem.free_mass_per_unit)


def with_changes(correction: Complexes, rings: Mapping[int, Ring], changes: Mapping[int, RingChanges]) -> Complexes:
    """The correction, with the vector of each plane in `changes` replaced by that of its weights."""
    correction = correction.copy()
    for plane, ring_changes in changes.items():
        correction[plane] = rings[plane].vector(ring_changes)
    return correction


def build_rings(ideal: ContinuousSolution) -> dict[int, Ring]:
    """The ring of each used plane that has holes to fill or drill, by the plane's place in the job."""
    targets = as_planes(ideal.job, ideal.optimum.correction).tolist()
    rings = {}
    for index, plane in enumerate(ideal.job.planes):
        if not plane.use or plane.correction == "slide":
            continue
        angles = plane.hole_angles or _drilled_angles(plane, ideal.job.mirror(targets[index]))
        if angles:
            rings[index] = build_ring(ideal, plane, np.array(angles), targets[index])
    return rings


def _drilled_angles(plane: Plane, target: complex) -> tuple[float, ...]:
    """With a Max depth but no Holes: evenly spaced holes, of which the first is at the ideal cut."""
    radius = plane.correction_radius or plane.radius
    if not (plane.max_depth and plane.drill_diameter and radius):
        return ()
    half_pitch_angle = np.arcsin(min(_DRILL_PITCH * plane.drill_diameter / (2 * radius), 1.0))
    count = int(np.clip(np.pi / half_pitch_angle, 1, 360))
    first = round(degrees(-target), 3)
    return tuple((first + 360 * hole / count) % 360 for hole in range(count))


def build_ring(ideal: ContinuousSolution, plane: Plane, angles: Floats, target: complex) -> Ring:
    """The plane's ring with holes at these angles. Its Sector lies round `target`, the plane's ideal correction."""
    job = ideal.job
    count = len(angles)
    directions = correction_sign(plane) * np.exp(1j * np.radians(angles))
    units = np.array([job.mirror(direction) for direction in directions.tolist()], complex)
    blocked = np.isin(np.arange(1, count + 1), plane.blocked_holes)
    installed_count = np.zeros(count, np.intp)
    installed_mass = np.zeros(count)
    between_holes = []
    removable = []
    for weight in ideal.log.on_rotor:
        if weight.plane != plane.name:
            continue
        hole = hole_of(angles, weight.angle)
        movable = plane.other_radius(weight) is None
        mass = abs(weight.mass)
        if not movable:
            mass = abs(plane.at_radius(weight) / plane.leverage)
        if plane.old_weights == "swap" and (hole is None or not movable or weight.mass <= 0):
            continue  # it is none of the bolts, and stays as it is
        if weight.mass <= 0 and plane.correction != "remove":
            # Where weights are added, a negative mass is an old weight taken out, which leaves its hole free.
            if hole is not None:
                installed_mass[hole] -= mass
            continue
        if hole is None:
            unit = job.mirror(Vector.polar(1, weight.angle))
            between_holes.append(weight)
            if plane.holes is None and count:  # a new hole must not break into an old one
                blocked |= turn_between(angles, weight.angle) < 360 / count
        else:
            unit = complex(units[hole])
            installed_count[hole] += 1
            installed_mass[hole] += mass
        if plane.old_weights != "keep" and (hole is None or not blocked[hole]):
            removable.append(RemovableWeight(weight, hole, float(mass), -unit, movable))
    return Ring(
        plane=plane,
        angles=angles,
        units=units,
        blocked=blocked,
        in_sector=_in_sector(plane, units, target),
        installed_count=installed_count,
        installed_mass=installed_mass,
        mass_capacity=np.full(count, _hole_capacity(job, plane), float),
        count_capacity=np.full(count, plane.places, float),
        between_holes=tuple(between_holes),
        removable=tuple(removable),
    )


def _hole_capacity(job: Job, plane: Plane) -> float:
    """The mass that one empty hole takes, by Max hole mass and by Max depth."""
    capacity = plane.max_hole_mass or np.inf
    drill = drill_of(job, plane)
    if drill and plane.max_depth:
        return min(capacity, drill.mass(plane.max_depth))
    return capacity


def _in_sector(plane: Plane, units: Complexes, target: complex) -> Flags:
    """The holes within the plane's Sector of the target's direction, or of its opposite if that is allowed."""
    widest = 90 if plane.opposite_sector else 180
    if plane.sector is None or plane.sector >= widest:
        return np.ones(len(units), bool)
    if not target:  # there is no direction to be near
        return np.zeros(len(units), bool)
    apart = turn_between(np.angle(units, deg=True), degrees(target))
    if plane.opposite_sector:
        apart = np.minimum(apart, 180 - apart)
    return apart <= plane.sector + 1e-6
