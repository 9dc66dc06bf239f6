"""The holes of one plane: where they are, and what each can still take."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.drill import drill_of
from rotorbal.balance.installed_weights import hole_of, turn_between
from rotorbal.balance.job import Plane, Weight, correction_sign
from rotorbal.balance.optimise.problem import Problem
from rotorbal.balance.sets import as_planes
from rotorbal.notation.phasor import Complexes, Flags, Floats, Vector, degrees

Integers = NDArray[np.signedinteger]

Loading = tuple[tuple[int, float], ...]
"""What is done on one ring: for each operation, its place and its mass, which is never negative.

A place is a hole, counted from 0, that gains the mass. After the holes come the old weights, which lose it.
"""

ROUNDING = 1e-9
"""Masses that differ by less than this fraction are the same."""

OFF = 1 - 1e-6
"""Mass taken off counts a little less than mass put on, so that of equal answers it is preferred."""

_DRILL_PITCH = 1.5
"""Diameters between the centres of drilled holes, where the plane lists none."""


@dataclass(frozen=True)
class Old:
    """A weight that may be taken off."""

    weight: Weight
    hole: int | None
    mass: float
    """What it equals at the correction radius."""
    unit: complex
    """The correction that taking a unit of it off makes."""
    movable: bool
    """A weight from another radius is not offered for the holes."""


@dataclass(frozen=True)
class Ring:
    plane: Plane
    angles: Floats
    """In the weight direction."""
    units: Complexes
    """The correction, in the problem's frame, that one unit of mass added to (or removed from) each hole makes."""
    blocked: Flags
    in_sector: Flags
    taken: Integers
    """The weights already in each hole."""
    held: Floats
    """Their mass."""
    capacity: Floats
    """The mass that each hole takes when it is empty."""
    places: Floats
    """And the number of weights."""
    strays: tuple[Weight, ...]
    """Weights left on between the holes."""
    old: tuple[Old, ...]
    """Empty unless Old weights is Change."""

    def room_beside(self, held: Floats) -> Floats:
        room = np.where(held >= self.capacity * (1 - ROUNDING), 0.0, self.capacity - np.maximum(held, 0.0))
        return np.minimum(room, self.most_mass)

    @cached_property
    def room(self) -> Floats:
        """The mass that each hole can still take."""
        return self.room_beside(self.held)

    @cached_property
    def open(self) -> Flags:
        """The holes that can gain mass, if need be by a heavier weight in place of an old one."""
        changing = np.isin(np.arange(len(self.units)), [old.hole for old in self.old if old.hole is not None])
        sizes = [*self.plane.weight_sizes, *(old.mass for old in self.old if self.plane.weight_sizes)]
        fits = (self.room > 0) & (self.room * (1 + ROUNDING) >= min(sizes, default=0.0))
        return (
            ~self.blocked & self.in_sector & (changing | (self.taken < self.places)) & (fits | changing & bool(sizes))
        )

    @cached_property
    def effects(self) -> Complexes:
        """Of a unit of mass at each place."""
        return np.concatenate([self.units, [old.unit for old in self.old]])

    @cached_property
    def cuts(self) -> Complexes:
        """The correction that taking each old weight off makes."""
        return np.array([old.mass * old.unit for old in self.old], complex)

    @property
    def most_holes(self) -> int:
        return min(self.plane.max_holes or len(self.units), int(self.open.sum()))

    @property
    def most_mass(self) -> float:
        return self.plane.max_total_mass or np.inf

    def gains(self, loading: Loading) -> Loading:
        """The part of a loading that goes into holes."""
        return tuple((place, mass) for place, mass in loading if place < len(self.units))

    def handled(self, loading: Loading) -> float:
        return sum(mass * (1 if place < len(self.units) else OFF) for place, mass in loading)


def mass_used(
    problem: Problem, rings: Mapping[int, Ring], correction: Complexes, loadings: Mapping[int, Loading]
) -> float:
    """What Least weight and the Weight budget count. In holes, that is more than the vector's length."""
    masses = np.abs(correction)
    masses[list(loadings)] = [rings[plane].handled(loading) for plane, loading in loadings.items()]
    return float(masses @ problem.hefts)


def with_loadings(correction: Complexes, rings: Mapping[int, Ring], loadings: Mapping[int, Loading]) -> Complexes:
    """The correction, with each loaded plane's vector replaced by that of its weights."""
    loaded = correction.copy()
    for plane, loading in loadings.items():
        loaded[plane] = sum(mass * rings[plane].effects[place] for place, mass in loading)
    return loaded


def build_rings(ideal: ContinuousSolution) -> dict[int, Ring]:
    """The ring of each used plane that has holes to fill or drill, by the plane's place in the job."""
    wanted = as_planes(ideal.job, ideal.optimum.correction).tolist()
    planes = [(n, plane) for n, plane in enumerate(ideal.job.planes) if plane.use and plane.correction != "slide"]
    angles = {n: plane.hole_angles or _drilled_angles(plane, ideal.job.mirror(wanted[n])) for n, plane in planes}
    return {n: build_ring(ideal, plane, np.array(angles[n]), wanted[n]) for n, plane in planes if angles[n]}


def _drilled_angles(plane: Plane, wanted: complex) -> tuple[float, ...]:
    """With a Max depth but no Holes: a row of holes, of which the first is at the ideal cut."""
    radius = plane.correction_radius or plane.radius
    if not (plane.max_depth and plane.drill_diameter and radius):
        return ()
    count = int(np.clip(np.pi / np.arcsin(min(_DRILL_PITCH * plane.drill_diameter / (2 * radius), 1.0)), 1, 360))
    return tuple((round(degrees(-wanted), 3) + 360 * n / count) % 360 for n in range(count))


def build_ring(ideal: ContinuousSolution, plane: Plane, angles: Floats, wanted: complex) -> Ring:
    sign = correction_sign(plane)
    units = np.array([ideal.job.mirror(unit) for unit in (sign * np.exp(1j * np.radians(angles))).tolist()], complex)
    blocked = np.isin(np.arange(1, len(angles) + 1), plane.blocked_holes)
    taken, held, strays, old = np.zeros(len(angles), np.intp), np.zeros(len(angles)), [], []
    for weight in (weight for weight in ideal.log.on_rotor if weight.plane == plane.name):
        # Where weights are added, a negative mass is an old weight taken out, which leaves its hole free.
        fills = weight.mass > 0 or plane.correction == "remove"
        hole, movable = hole_of(angles, weight.angle), plane.other_radius(weight) is None
        mass = abs(weight.mass if movable else plane.at_radius(weight) / plane.leverage)
        if hole is not None:
            taken[hole] += fills
            held[hole] += mass if fills else -mass
        elif fills:
            strays.append(weight)
            if plane.holes is None and len(angles):  # a new hole must not break into an old one
                blocked |= turn_between(angles, weight.angle) < 360 / len(angles)
        if plane.old_weights == "change" and fills and (hole is None or not blocked[hole]):
            unit = ideal.job.mirror(Vector.polar(1, weight.angle)) if hole is None else complex(units[hole])
            old.append(Old(weight, hole, float(mass), -unit, movable))
    drill = drill_of(ideal.job, plane)
    most = min(plane.max_hole_mass or np.inf, drill.mass(plane.max_depth) if drill and plane.max_depth else np.inf)
    capacity, places = np.full(len(angles), most, float), np.full(len(angles), plane.places, float)
    in_sector = _in_sector(plane, units, wanted)
    return Ring(plane, angles, units, blocked, in_sector, taken, held, capacity, places, tuple(strays), tuple(old))


def _in_sector(plane: Plane, units: Complexes, ideal: complex) -> Flags:
    if plane.sector is None or plane.sector >= (90 if plane.opposite_sector else 180):
        return np.ones(len(units), bool)
    if not ideal:  # there is no direction to be near
        return np.zeros(len(units), bool)
    apart = turn_between(np.angle(units, deg=True), degrees(ideal))
    return (np.minimum(apart, 180 - apart) if plane.opposite_sector else apart) <= plane.sector + 1e-6
