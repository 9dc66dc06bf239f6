"""The sizes that a disc may take, in coordinates that make every limit linear.

A disc with a fixed ratio has one coordinate, ln(diameter). Any other has ln √(diameter² - bore²) and ln(thickness),
in which the logarithm of its mass is linear whether it is bored or not.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.rotor.matrices import Real
from rotorbal.rotor.model import Disc, DiscLimits, Rotor

Range = tuple[float, float]

_SNAP = 1e-5
"""A size this near a limit is put on it: the rest is the solver's tolerance."""
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Sizing:
    """Every diameter in `diameters` has a thickness that keeps the other limits."""

    given: Disc
    density: float
    diameters: Range
    thicknesses: Range
    masses: Range
    ratio: float | None
    conflicts: tuple[str, ...]
    """The limits that had to give way, because no disc keeps them all."""

    @property
    def dimension(self) -> int:
        return 1 if self.ratio else 2

    def coordinates(self, disc: Disc) -> Real:
        if self.ratio:
            return np.log([disc.diameter])
        return np.log([math.sqrt(disc.diameter**2 - disc.bore**2), disc.thickness])

    def disc_at(self, coordinates: Real) -> Disc:
        width = math.exp(coordinates[0])
        if self.ratio:
            return replace(self.given, diameter=width, thickness=width / (2 * self.ratio))
        return replace(self.given, diameter=math.hypot(width, self.given.bore), thickness=math.exp(coordinates[1]))

    def within_limits(self, disc: Disc) -> Disc:
        diameter = _snapped(disc.diameter, self.diameters)
        return replace(disc, diameter=diameter, thickness=_snapped(disc.thickness, self._thicknesses_at(diameter)))

    def spread(self, shares: Real) -> Disc:
        """The disc at shares from 0 to 1 of the way through the allowed diameters, and then thicknesses."""
        diameter = _between(self.diameters, shares[0])
        thickness = _between(self._thicknesses_at(diameter), shares[-1])
        return self.within_limits(replace(self.given, diameter=diameter, thickness=thickness))

    def inequalities(self) -> tuple[Real, Real]:
        """`rows` and `most`, such that the limits are rows @ coordinates <= most."""
        low, high = (
            self.coordinates(replace(self.given, diameter=diameter, thickness=thickness))
            for diameter, thickness in zip(self.diameters, self.thicknesses, strict=True)
        )
        rows, most = [*-np.eye(self.dimension), *np.eye(self.dimension)], [*-low, *high]
        for sign, mass in zip((-1, 1), self.masses, strict=True):
            if not self.ratio and 0 < mass < math.inf:
                rows.append(sign * np.array([2.0, 1.0]))
                most.append(sign * math.log(mass / (self.density * math.pi / 4)))
        return np.array(rows), np.array(most)

    def _thicknesses_at(self, diameter: float) -> Range:
        if self.ratio:
            ends = [diameter / (2 * self.ratio)] * 2
        else:
            per_metre = replace(self.given, diameter=diameter, thickness=1.0).mass(self.density)
            ends = [mass / per_metre for mass in _inside(self.masses)]
        return _clipped(ends[0], self.thicknesses), _clipped(ends[1], self.thicknesses)


def sizing_of(rotor: Rotor, disc: Disc) -> Sizing:
    limits = disc.design or DiscLimits()
    ratio = limits.radius_to_thickness
    diameters, thicknesses = size_ranges(rotor, disc)
    masses = limits.min_mass or 0.0, limits.max_mass or math.inf
    conflicts = []

    def mass(diameter: float, thickness: float) -> float:
        return replace(disc, diameter=diameter, thickness=diameter / (2 * ratio) if ratio else thickness).mass(
            rotor.density
        )

    if ratio:
        wanted = 2 * ratio * thicknesses[0], 2 * ratio * thicknesses[1]
        if _apart(wanted, diameters):
            conflicts.append(f"no diameter and thickness within their limits have a radius to thickness of {ratio:g}")
            thicknesses = 0.0, math.inf
        diameters = _clipped(wanted[0], diameters), _clipped(wanted[1], diameters)
    possible = mass(diameters[0], thicknesses[0]), mass(diameters[1], thicknesses[1])
    if _apart(masses, possible):
        conflicts.append(
            f"within its limits on size it weighs from {possible[0]:.4g} to {possible[1]:.4g} kg, "
            "which is outside its limits on mass"
        )
        masses = _clipped(masses[0], possible), _clipped(masses[1], possible)

    def diameter_weighing(wanted: float, thickness: float) -> float:
        from scipy.optimize import brentq

        excess = [mass(diameter, thickness) - wanted for diameter in diameters]
        if excess[0] >= 0 or excess[1] <= 0:
            return diameters[0] if excess[0] >= 0 else diameters[1]
        return float(brentq(lambda diameter: mass(diameter, thickness) - wanted, *diameters, xtol=1e-15))

    lightest, heaviest = _inside(masses)
    allowed = diameter_weighing(lightest, thicknesses[1]), diameter_weighing(heaviest, thicknesses[0])
    return Sizing(disc, disc.density or rotor.density, allowed, thicknesses, masses, ratio, tuple(conflicts))


def size_ranges(rotor: Rotor, disc: Disc) -> tuple[Range, Range]:
    """The limits on diameter and on thickness, with those that were left out filled in."""
    limits = disc.design or DiscLimits()
    diameter = _clipped(disc.diameter, (limits.min_diameter or 0.0, limits.max_diameter or math.inf))
    smallest = min(diameter, max(diameter / 2, rotor.shaft_diameter_at(disc.node), 1.1 * disc.bore))
    diameters = limits.min_diameter or smallest, limits.max_diameter or 2 * diameter
    if limits.radius_to_thickness:
        # The ratio ties the thickness to the diameter, so it needs no limits of its own.
        return diameters, (limits.min_thickness or 0.0, limits.max_thickness or math.inf)
    thickness = _clipped(disc.thickness, (limits.min_thickness or 0.0, limits.max_thickness or math.inf))
    return diameters, (limits.min_thickness or thickness / 2, limits.max_thickness or 2 * thickness)


@dataclass(frozen=True)
class DesignSpace:
    """The sizings of all the discs to design, with their coordinates end to end."""

    rotor: Rotor
    sizings: tuple[Sizing, ...]

    @classmethod
    def of(cls, rotor: Rotor) -> "DesignSpace":
        return cls(rotor, tuple(sizing_of(rotor, disc) for disc in rotor.discs if disc.design))

    @property
    def dimension(self) -> int:
        return sum(sizing.dimension for sizing in self.sizings)

    def coordinates(self, rotor: Rotor) -> Real:
        discs = (disc for disc in rotor.discs if disc.design)
        return np.concatenate([sizing.coordinates(disc) for sizing, disc in zip(self.sizings, discs, strict=True)])

    def rotor_at(self, coordinates: Real) -> Rotor:
        return self._fitted([sizing.disc_at(part) for sizing, part in self._parts(coordinates)])

    def allowed_rotor_near(self, coordinates: Real) -> Rotor:
        return self._fitted([sizing.within_limits(sizing.disc_at(part)) for sizing, part in self._parts(coordinates)])

    def spread(self, shares: Real) -> Rotor:
        return self._fitted([sizing.spread(part) for sizing, part in self._parts(shares)])

    def inequalities(self) -> tuple[Real, Real]:
        from scipy.linalg import block_diag

        rows, most = zip(*(sizing.inequalities() for sizing in self.sizings), strict=True)
        return block_diag(*rows), np.concatenate(most)

    def _parts(self, values: Real) -> list[tuple[Sizing, Real]]:
        ends = np.cumsum([sizing.dimension for sizing in self.sizings])
        return list(zip(self.sizings, np.split(values, ends[:-1]), strict=True))

    def _fitted(self, designed: list[Disc]) -> Rotor:
        new = iter(designed)
        return replace(self.rotor, discs=tuple(next(new) if disc.design else disc for disc in self.rotor.discs))


def _apart(first: Range, second: Range) -> bool:
    return max(first[0], second[0]) > min(first[1], second[1]) * (1 + _ROUNDING)


def _inside(limits: Range) -> Range:
    """Limits drawn in just enough that rounding cannot break them."""
    low, high = limits[0] * (1 + _ROUNDING), limits[1] * (1 - _ROUNDING)
    return (low, high) if low <= high else limits


def _clipped(value: float, limits: Range) -> float:
    return min(max(value, limits[0]), limits[1])


def _snapped(value: float, limits: Range) -> float:
    low, high = limits
    return low if value < low * (1 + _SNAP) else high if value > high * (1 - _SNAP) else value


def _between(limits: Range, share: float) -> float:
    return float(limits[0] * (limits[1] / limits[0]) ** share)
