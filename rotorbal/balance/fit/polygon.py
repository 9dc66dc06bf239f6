"""The convex polygon that holds every vector a ring can make, found from its support function.

With f the vector of a full hole, and a share x of each hole filled, the support function in the direction d is

    h(d) = max sum(x * Re(f * conj(d)))    subject to  0 <= x <= 1,  sum(cost * x) <= allowance

This is a fractional knapsack, which the greedy rule solves. The cost is 1 for Max holes, and the mass for Max total
mass. The corners are found as in Quickhull: between each two known ones, look outwards for another.
"""

from dataclasses import dataclass

import numpy as np

from rotorbal.notation.phasor import Complexes, Flags, Floats

COMPASS: Complexes = np.exp(2j * np.pi * np.arange(8) / 8)
"""The normals of a regular octagon."""

_NO_REMOVALS: Complexes = np.zeros(0, complex)
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Polygon:
    """The vectors whose component along each normal is at most its `support`. With no sides, it is the whole plane.

    If it is bounded, its first normals are the COMPASS.
    """

    normals: Complexes
    support: Floats

    @property
    def radius(self) -> float:
        """About the longest vector within it. It is infinite for one that is unbounded, or is only the origin."""
        if np.array_equal(self.normals[: len(COMPASS)], COMPASS) and self.support.any():
            return float(self.support.max())
        return np.inf

    def contains(self, vector: Complexes) -> bool:
        return bool((along(vector, self.normals) <= self.support).all())


def along(vectors: Complexes, directions: Complexes | complex) -> Floats:
    """The dot product of vectors in the complex plane."""
    return (vectors * np.conj(directions)).real


def bounding_polygon(
    units: Complexes,
    room: Floats,
    max_mass: float,
    max_holes: int,
    committed: Flags | None = None,
    removals: Complexes = _NO_REMOVALS,
) -> Polygon:
    """The polygon of holes that each take up to `room`. The `committed` ones do not count towards `max_holes`.

    It is exact unless `max_holes` binds, where it lets part of a hole count as that fraction of one. Any part
    of each of the `removals` may be added for nothing.
    """
    if not len(units):
        if not len(removals):
            return Polygon(COMPASS, np.zeros(len(COMPASS)))
        masses = np.abs(removals)
        return _knapsack_polygon(removals / masses, masses, np.ones(len(removals)), len(removals))
    if np.isinf(room).any():
        return _unbounded_polygon(units, removals)
    hole_cost = np.ones(len(units))
    if committed is not None:
        hole_cost[committed] = _NEGLIGIBLE
    parts = [_knapsack_polygon(units, room, hole_cost, max_holes + _NEGLIGIBLE * len(units), removals)]
    if max_mass < room.sum():
        parts.append(_knapsack_polygon(units, room, room, max_mass, removals))
    return Polygon(np.concatenate([part.normals for part in parts]), np.concatenate([part.support for part in parts]))


def polygon_round(vectors: Complexes) -> Polygon:
    """A polygon of 32 sides that touches these vectors all round."""
    turns = np.exp(2j * np.pi * np.arange(1, 4) / 32)
    normals = np.append(COMPASS, np.outer(turns, COMPASS))
    return Polygon(normals, np.array([along(vectors, normal).max() for normal in normals]))


def mass_slopes(units: Complexes) -> Complexes:
    """The slopes s for which a vector w, made from mass in these directions, takes a mass of at least along(w, s).

    They are the facets of the gauge function of the directions' convex hull: one for each two neighbours.
    """
    first = units[np.argsort(np.angle(units))]
    second = np.roll(first, -1)
    spans_a_facet = (second * first.conj()).imag > 1e-3
    return (first + second)[spans_a_facet] / (1 + along(first, second)[spans_a_facet])


def _unbounded_polygon(units: Complexes, removals: Complexes) -> Polygon:
    """Holes that take any mass make a cone, which the removals widen. Only sides that no hole can pass remain."""
    hull = _knapsack_polygon(units, np.ones(len(units)), np.ones(len(units)), 1.0)
    cone_normals = hull.normals[hull.support < _NEGLIGIBLE]
    removal_normals = np.concatenate([1j * removals, -1j * removals]) / np.tile(np.abs(removals), 2)
    bounded = along(units, removal_normals[:, None]).max(axis=1) < _NEGLIGIBLE
    normals = np.concatenate([cone_normals, removal_normals[bounded]])
    support = np.maximum(along(removals, normals[:, None]), 0).sum(axis=1)
    return Polygon(normals, support)


def _knapsack_polygon(
    units: Complexes, room: Floats, cost: Floats, allowance: float, removals: Complexes = _NO_REMOVALS
) -> Polygon:
    """The polygon for one knapsack constraint."""
    full = units * room
    best_rate = (room / np.maximum(cost, 1e-3 * cost.max())).max()
    tolerance = 1e-11 * min(room.sum(), allowance * best_rate) + 1e-11 * np.abs(removals).sum()

    def support_points(directions: Complexes) -> Complexes:
        helpful = along(removals, directions[:, None]) > 0
        return _fractional_knapsack(full, cost, allowance, directions) + helpful @ removals

    corners = support_points(COMPASS)
    normals = [COMPASS]
    support = [along(corners, COMPASS)]
    # Chords between known corners, which are either sides or have another corner beyond them.
    start = corners
    end = np.roll(corners, -1)
    while True:
        distinct = np.abs(end - start) > 100 * tolerance
        if not distinct.any():
            return Polygon(np.concatenate(normals), np.maximum(np.concatenate(support), 0.0))
        start = start[distinct]
        end = end[distinct]
        outward = -1j * (end - start) / np.abs(end - start)
        corners = support_points(outward)
        beyond = along(corners - start, outward) > tolerance
        normals.append(outward[~beyond])
        support.append(along(corners, outward)[~beyond])
        start = np.concatenate([start[beyond], corners[beyond]])
        end = np.concatenate([corners[beyond], end[beyond]])


def _fractional_knapsack(full: Complexes, cost: Floats, allowance: float, directions: Complexes) -> Complexes:
    """The farthest vector in each direction: fill the holes that gain most for their cost, up to the allowance."""
    gain = along(full[None, :], directions[:, None])
    order = np.argsort(-gain / cost, axis=1, kind="stable")
    spent_before = np.cumsum(cost[order], axis=1) - cost[order]
    affordable = np.clip((allowance - spent_before) / cost[order], 0, 1)
    share = np.where(np.take_along_axis(gain, order, axis=1) > 0, affordable, 0.0)
    return (share * full[order]).sum(axis=1)
