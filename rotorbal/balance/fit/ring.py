"""The holes of one plane: where they are, and what each can still take."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.ideal import Ideal
from rotorbal.balance.job import Plane, Weight, correction_sign
from rotorbal.phasor import Complexes, Flags, Floats, degrees

Integers = NDArray[np.signedinteger]

Loading = tuple[tuple[int, float], ...]
"""What goes on one ring: for each weight, its hole counted from 0 and its mass, which is never negative."""

ROUNDING = 1e-9
"""Masses that differ by less than this fraction are the same."""

_IN_HOLE = 1.0  # degrees: a weight in the hole at 52.5° may well have been typed as 52° or 53°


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
    room: Floats
    """The mass that each hole can still take."""
    strays: tuple[Weight, ...]
    """Weights left on between the holes."""

    @cached_property
    def open(self) -> Flags:
        fits = self.room * (1 + ROUNDING) >= min(self.plane.weight_sizes, default=0.0)
        return ~self.blocked & self.in_sector & (self.taken < self.plane.max_per_hole) & (self.room > 0) & fits

    @property
    def most_holes(self) -> int:
        return min(self.plane.max_holes or len(self.units), int(self.open.sum()))

    @property
    def most_mass(self) -> float:
        return self.plane.max_total_mass or np.inf


def with_loadings(correction: Complexes, rings: Mapping[int, Ring], loadings: Mapping[int, Loading]) -> Complexes:
    """The correction, with each loaded plane's vector replaced by that of its weights."""
    loaded = correction.copy()
    for plane, loading in loadings.items():
        loaded[plane] = sum(mass * rings[plane].units[hole] for hole, mass in loading)
    return loaded


def build_rings(ideal: Ideal) -> dict[int, Ring]:
    """The ring of each used plane that has holes, by the plane's place in the job."""
    return {n: _ring(ideal, n) for n, plane in enumerate(ideal.job.planes) if plane.use and plane.holes is not None}


def _ring(ideal: Ideal, index: int) -> Ring:
    plane = ideal.job.planes[index]
    angles = np.array(plane.hole_angles)
    sign = correction_sign(plane)
    units = np.array([ideal.job.mirror(unit) for unit in (sign * np.exp(1j * np.radians(angles))).tolist()])
    taken, held, strays = np.zeros(len(angles), np.intp), np.zeros(len(angles)), []
    for weight in ideal.log.on_rotor:
        if weight.plane != plane.name:
            continue
        # Where weights are added, a negative mass is an old weight taken out, which leaves its hole free.
        fills = weight.mass > 0 or plane.correction == "remove"
        apart = _apart(angles, weight.angle)
        hole = int(apart.argmin())
        if apart[hole] <= _IN_HOLE:
            taken[hole] += fills
            held[hole] += abs(plane.at_radius(weight)) / plane.leverage * (1 if fills else -1)
        elif fills:
            strays.append(weight)
    most = plane.max_hole_mass or np.inf
    room = np.where(held >= most * (1 - ROUNDING), 0.0, most - np.maximum(held, 0.0))
    blocked = np.isin(np.arange(1, len(angles) + 1), plane.blocked_holes)
    in_sector = _in_sector(plane, units, ideal.optimum.correction[index])
    return Ring(
        plane, angles, units, blocked, in_sector, taken, np.minimum(room, plane.max_total_mass or np.inf), tuple(strays)
    )


def _in_sector(plane: Plane, units: Complexes, ideal: complex) -> Flags:
    if plane.sector is None or plane.sector >= (90 if plane.opposite_sector else 180):
        return np.ones(len(units), bool)
    if not ideal:  # there is no direction to be near
        return np.zeros(len(units), bool)
    apart = _apart(np.angle(units, deg=True), degrees(ideal))
    return (np.minimum(apart, 180 - apart) if plane.opposite_sector else apart) <= plane.sector + 1e-6


def _apart(angles: Floats, angle: float) -> Floats:
    return np.abs((angles - angle + 180) % 360 - 180)
