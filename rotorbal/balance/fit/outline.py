"""The convex polygon that holds every vector a ring can make."""

from dataclasses import dataclass

import numpy as np

from rotorbal.notation.phasor import Complexes, Flags, Floats

COMPASS: Complexes = np.exp(2j * np.pi * np.arange(8) / 8)
_NO_CUTS: Complexes = np.zeros(0, complex)


@dataclass(frozen=True)
class Outline:
    """The vectors whose component along each normal is at most its `reach`. With no sides, it is the whole plane."""

    normals: Complexes
    reach: Floats

    @property
    def radius(self) -> float:
        """About the longest vector within it, or infinity if it is open."""
        return float(self.reach.max()) if np.array_equal(self.normals[:8], COMPASS) and self.reach.any() else np.inf


def along(vectors: Complexes, directions: Complexes | complex) -> Floats:
    return (vectors * np.conj(directions)).real


def outline(
    units: Complexes,
    room: Floats,
    most_mass: float,
    most_holes: int,
    paid: Flags | None = None,
    cuts: Complexes = _NO_CUTS,
) -> Outline:
    """For holes that each take up to `room`. Those that are `paid` for do not count towards `most_holes`.

    It is exact unless `most_holes` binds, where it lets part of a hole count as that fraction of one. Any part
    of each of the `cuts` may be added for nothing.
    """
    if not len(units):
        if not len(cuts):
            return Outline(COMPASS, np.zeros(len(COMPASS)))
        return _polygon(cuts / np.abs(cuts), np.abs(cuts), np.ones(len(cuts)), len(cuts))
    if np.isinf(room).any():  # any mass: only the sides through the centre remain
        sides = _polygon(units, np.ones(len(units)), np.ones(len(units)), 1.0)
        across = np.concatenate([1j * cuts, -1j * cuts]) / np.tile(np.abs(cuts), 2)
        across = across[along(units, across[:, None]).max(axis=1) < 1e-12]
        normals = np.concatenate([sides.normals[sides.reach < 1e-12], across])
        return Outline(normals, np.maximum(along(cuts, normals[:, None]), 0).sum(axis=1))
    counted = np.ones(len(units)) if paid is None else np.where(paid, 1e-12, 1.0)
    parts = [_polygon(units, room, counted, most_holes + 1e-12 * len(units), cuts)]
    if most_mass < room.sum():
        parts.append(_polygon(units, room, room, most_mass, cuts))
    return Outline(np.concatenate([part.normals for part in parts]), np.concatenate([part.reach for part in parts]))


def mass_slopes(units: Complexes) -> Complexes:
    """Making a vector from mass in these directions takes at least its component along each of these slopes."""
    first = units[np.argsort(np.angle(units))]
    second = np.roll(first, -1)
    apart = (second * first.conj()).imag > 1e-3
    return (first + second)[apart] / (1 + along(first, second)[apart])


def _polygon(units: Complexes, room: Floats, cost: Floats, allowance: float, cuts: Complexes = _NO_CUTS) -> Outline:
    """Find corners by looking out from the side between each two known ones, until none is new."""
    full, close = units * room, 1e-11 * min(room.sum(), allowance * (room / np.maximum(cost, 1e-3 * cost.max())).max())

    def farthest(directions: Complexes) -> Complexes:
        return _farthest(full, cost, allowance, directions) + (along(cuts, directions[:, None]) > 0) @ cuts

    close += 1e-11 * np.abs(cuts).sum()
    corners = farthest(COMPASS)
    normals, reach = [COMPASS], [along(corners, COMPASS)]
    start, end = corners, np.roll(corners, -1)
    while (apart := np.abs(end - start) > 100 * close).any():
        start, end = start[apart], end[apart]
        outward = -1j * (end - start) / np.abs(end - start)
        corners = farthest(outward)
        new = along(corners - start, outward) > close
        normals.append(outward[~new])
        reach.append(along(corners, outward)[~new])
        start, end = np.concatenate([start[new], corners[new]]), np.concatenate([corners[new], end[new]])
    return Outline(np.concatenate(normals), np.maximum(np.concatenate(reach), 0.0))


def _farthest(full: Complexes, cost: Floats, allowance: float, directions: Complexes) -> Complexes:
    """Fill the holes that go farthest for their cost, until the allowance is spent."""
    gain = along(full[None, :], directions[:, None])
    order = np.argsort(-gain / cost, axis=1, kind="stable")
    before = np.cumsum(cost[order], axis=1) - cost[order]
    share = np.clip((allowance - before) / cost[order], 0, 1) * (np.take_along_axis(gain, order, axis=1) > 0)
    return (share * full[order]).sum(axis=1)
