"""The sizes that a disc may take, in logarithmic coordinates that make every limit linear.

With diameter D, bore d and thickness t, a disc has the coordinates x₁ = ln √(D² - d²) and x₂ = ln t, so that

    ln mass = ln(ρπ / 4) + 2 x₁ + x₂

whether it is bored or not. A disc with a fixed ratio of radius to thickness has the one coordinate ln D.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.errors import Notice
from rotorbal.messages import rotor as messages
from rotorbal.notation.phasor import Floats
from rotorbal.rotor.disc import Disc, DiscLimits
from rotorbal.rotor.model import Rotor

Interval = tuple[float, float]

_SNAP_TOLERANCE = 1e-5
"""A size this near a limit is put on it: the rest is the solver's tolerance."""
_ROUNDING = 1e-12


@dataclass(frozen=True)
class FeasibleSizes:
    """The feasible set of one disc. Every diameter in `diameters` has a thickness that keeps the other limits."""

    given: Disc
    density: float
    diameters: Interval
    thicknesses: Interval
    masses: Interval
    ratio: float | None
    """Radius over thickness, if that is fixed."""
    conflicts: tuple[Notice, ...]
    """The limits that were relaxed, because no disc keeps them all."""

    @property
    def dimension(self) -> int:
        return 1 if self.ratio else 2

    def coordinates(self, disc: Disc) -> Floats:
        """The logarithmic coordinates of a disc."""
        if self.ratio:
            return np.log([disc.diameter])
        solid_diameter = math.sqrt(disc.diameter**2 - disc.bore**2)
        return np.log([solid_diameter, disc.thickness])

    def disc_at(self, coordinates: Floats) -> Disc:
        """The inverse of `coordinates`. The disc may be outside the limits."""
        if self.ratio:
            diameter = math.exp(coordinates[0])
            thickness = diameter / (2 * self.ratio)
        else:
            diameter = math.hypot(math.exp(coordinates[0]), self.given.bore)
            thickness = math.exp(coordinates[1])
        return replace(self.given, diameter=diameter, thickness=thickness)

    def clip(self, disc: Disc) -> Disc:
        """The disc with its diameter, and then its thickness, brought within the limits."""
        diameter = _snap(disc.diameter, self.diameters)
        thickness = _snap(disc.thickness, self._thicknesses_at(diameter))
        return replace(disc, diameter=diameter, thickness=thickness)

    def from_unit_cube(self, fractions: Floats) -> Disc:
        """The disc at fractions from 0 to 1 of the way through the allowed diameters, and then thicknesses."""
        diameter = _log_interpolate(self.diameters, fractions[0])
        thickness = _log_interpolate(self._thicknesses_at(diameter), fractions[-1])
        return self.clip(replace(self.given, diameter=diameter, thickness=thickness))

    def inequalities(self) -> tuple[Floats, Floats]:
        """A and b, such that the limits are A @ coordinates <= b."""
        smallest = replace(self.given, diameter=self.diameters[0], thickness=self.thicknesses[0])
        largest = replace(self.given, diameter=self.diameters[1], thickness=self.thicknesses[1])
        identity = np.eye(self.dimension)
        rows = [*-identity, *identity]
        bounds = [*-self.coordinates(smallest), *self.coordinates(largest)]
        # With a fixed ratio, the limits on mass are already limits on the diameter.
        if not self.ratio:
            for sign, mass in zip((-1, 1), self.masses, strict=True):
                if 0 < mass < math.inf:
                    rows.append(sign * np.array([2.0, 1.0]))
                    bounds.append(sign * math.log(mass / (self.density * math.pi / 4)))
        return np.array(rows), np.array(bounds)

    def _thicknesses_at(self, diameter: float) -> Interval:
        """The thicknesses that keep every limit at one diameter."""
        if self.ratio:
            thickness = diameter / (2 * self.ratio)
            return _clip_interval((thickness, thickness), self.thicknesses)
        mass_per_metre = replace(self.given, diameter=diameter, thickness=1.0).mass(self.density)
        lightest, heaviest = _shrink(self.masses)
        return _clip_interval((lightest / mass_per_metre, heaviest / mass_per_metre), self.thicknesses)


def feasible_sizes(rotor: Rotor, disc: Disc) -> FeasibleSizes:
    """A disc's feasible set. Where its limits conflict, thickness gives way to the ratio, and mass to size."""
    limits = disc.design or DiscLimits()
    ratio = limits.radius_to_thickness
    diameters, thicknesses = size_ranges(rotor, disc)
    masses = (limits.min_mass or 0.0, limits.max_mass or math.inf)
    conflicts = []

    if ratio:
        implied_diameters = (2 * ratio * thicknesses[0], 2 * ratio * thicknesses[1])
        if _are_disjoint(implied_diameters, diameters):
            conflicts.append(messages.ratio_conflict(disc.name, ratio))
            thicknesses = (0.0, math.inf)
        diameters = _clip_interval(implied_diameters, diameters)

    def mass_of(diameter: float, thickness: float) -> float:
        if ratio:
            thickness = diameter / (2 * ratio)
        return replace(disc, diameter=diameter, thickness=thickness).mass(rotor.density)

    possible_masses = (mass_of(diameters[0], thicknesses[0]), mass_of(diameters[1], thicknesses[1]))
    if _are_disjoint(masses, possible_masses):
        conflicts.append(messages.mass_conflict(disc.name, *possible_masses))
        masses = _clip_interval(masses, possible_masses)

    def diameter_for(mass: float, thickness: float) -> float:
        """The diameter within its limits that comes nearest to a mass."""
        from scipy.optimize import brentq

        if mass_of(diameters[0], thickness) >= mass:
            return diameters[0]
        if mass_of(diameters[1], thickness) <= mass:
            return diameters[1]
        return float(brentq(lambda diameter: mass_of(diameter, thickness) - mass, *diameters, xtol=1e-15))

    lightest, heaviest = _shrink(masses)
    return FeasibleSizes(
        given=disc,
        density=disc.density or rotor.density,
        diameters=(diameter_for(lightest, thicknesses[1]), diameter_for(heaviest, thicknesses[0])),
        thicknesses=thicknesses,
        masses=masses,
        ratio=ratio,
        conflicts=tuple(conflicts),
    )


def size_ranges(rotor: Rotor, disc: Disc) -> tuple[Interval, Interval]:
    """The limits on diameter and on thickness, with those that were left out filled in."""
    limits = disc.design or DiscLimits()
    stated_diameters = (limits.min_diameter or 0.0, limits.max_diameter or math.inf)
    stated_thicknesses = (limits.min_thickness or 0.0, limits.max_thickness or math.inf)

    diameter = _clip(disc.diameter, stated_diameters)
    default_min_diameter = min(diameter, max(diameter / 2, rotor.shaft_diameter_at(disc.node), 1.1 * disc.bore))
    diameters = (limits.min_diameter or default_min_diameter, limits.max_diameter or 2 * diameter)
    if limits.radius_to_thickness:
        # The ratio ties the thickness to the diameter, so it needs no limits of its own.
        return diameters, stated_thicknesses

    thickness = _clip(disc.thickness, stated_thicknesses)
    thicknesses = (limits.min_thickness or thickness / 2, limits.max_thickness or 2 * thickness)
    return diameters, thicknesses


@dataclass(frozen=True)
class DesignSpace:
    """The product of the feasible sets of all the discs to design, with their coordinates end to end."""

    rotor: Rotor
    discs: tuple[FeasibleSizes, ...]

    @classmethod
    def of(cls, rotor: Rotor) -> "DesignSpace":
        return cls(rotor, tuple(feasible_sizes(rotor, disc) for disc in rotor.discs if disc.design))

    @property
    def dimension(self) -> int:
        return sum(sizes.dimension for sizes in self.discs)

    def coordinates(self, rotor: Rotor) -> Floats:
        """The coordinates of a rotor's designed discs."""
        designed = [disc for disc in rotor.discs if disc.design]
        return np.concatenate([sizes.coordinates(disc) for sizes, disc in zip(self.discs, designed, strict=True)])

    def rotor_at(self, coordinates: Floats) -> Rotor:
        """The inverse of `coordinates`. The discs may be outside their limits."""
        return self._rotor_with([sizes.disc_at(part) for sizes, part in self._split(coordinates)])

    def feasible_rotor_near(self, coordinates: Floats) -> Rotor:
        """As `rotor_at`, with each disc brought within its limits."""
        return self._rotor_with([sizes.clip(sizes.disc_at(part)) for sizes, part in self._split(coordinates)])

    def from_unit_cube(self, fractions: Floats) -> Rotor:
        """The feasible rotor at a fraction from 0 to 1 of the way through the range of each coordinate."""
        return self._rotor_with([sizes.from_unit_cube(part) for sizes, part in self._split(fractions)])

    def inequalities(self) -> tuple[Floats, Floats]:
        """A and b, such that the limits of all the discs are A @ coordinates <= b."""
        from scipy.linalg import block_diag

        per_disc = [sizes.inequalities() for sizes in self.discs]
        blocks, bounds = zip(*per_disc, strict=True)
        return block_diag(*blocks), np.concatenate(bounds)

    def _split(self, values: Floats) -> list[tuple[FeasibleSizes, Floats]]:
        """Each disc's feasible set, with its part of a vector of the whole space."""
        ends = np.cumsum([sizes.dimension for sizes in self.discs])
        return list(zip(self.discs, np.split(values, ends[:-1]), strict=True))

    def _rotor_with(self, designed: list[Disc]) -> Rotor:
        """The rotor with these discs in place of those that are marked for design."""
        discs = list(self.rotor.discs)
        indices = [index for index, disc in enumerate(discs) if disc.design]
        for index, disc in zip(indices, designed, strict=True):
            discs[index] = disc
        return replace(self.rotor, discs=tuple(discs))


def _are_disjoint(first: Interval, second: Interval) -> bool:
    """Whether more than rounding separates two intervals."""
    return max(first[0], second[0]) > min(first[1], second[1]) * (1 + _ROUNDING)


def _shrink(limits: Interval) -> Interval:
    """Limits drawn in just enough that rounding cannot break them."""
    low = limits[0] * (1 + _ROUNDING)
    high = limits[1] * (1 - _ROUNDING)
    if low > high:
        return limits
    return low, high


def _clip(value: float, limits: Interval) -> float:
    return min(max(value, limits[0]), limits[1])


def _clip_interval(interval: Interval, limits: Interval) -> Interval:
    return _clip(interval[0], limits), _clip(interval[1], limits)


def _snap(value: float, limits: Interval) -> float:
    """As `_clip`, but a value that is almost on a limit is put on it."""
    low, high = limits
    if value < low * (1 + _SNAP_TOLERANCE):
        return low
    if value > high * (1 - _SNAP_TOLERANCE):
        return high
    return value


def _log_interpolate(limits: Interval, fraction: float) -> float:
    low, high = limits
    return float(low * (high / low) ** fraction)
