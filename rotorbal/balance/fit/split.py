"""The exact split of a vector over holes that take any mass."""

from collections.abc import Mapping

import numpy as np

from rotorbal.balance.fit.ranking import limit_factor
from rotorbal.balance.fit.ring import ROUNDING, Integers, Loading, Ring, with_loadings
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.phasor import Complexes, Flags, Floats

_SOLVER_NOISE = 3e-7


def exact_splits(problem: Problem, rings: Mapping[int, Ring], correction: Complexes) -> dict[int, Loading] | None:
    """The exact split on each of these rings, or None unless they all have one.

    A weight that misses a hole only by a solver's noise goes in that hole alone, unless a Limit would notice.
    """
    for dust in (_SOLVER_NOISE, ROUNDING):
        splits = {}
        for plane, ring in rings.items():
            split = lightest_split(ring, correction[plane], ring.open, dust * abs(correction[plane]))
            if split is None or len(split) > ring.most_holes:
                return None
            splits[plane] = split
        factor = limit_factor(problem, with_loadings(correction, rings, splits))
        if factor <= limit_factor(problem, correction) * (1 + LIMIT_SLACK):
            return splits
    return None


def lightest_split(ring: Ring, vector: complex, allowed: Flags, dust: float) -> Loading | None:
    """The least mass in the allowed holes that makes the vector to within `dust`, whatever Max holes says.

    The answer is always an arc of neighbouring holes, all full but for the two at its ends.
    """
    if abs(vector) <= dust:
        return ()
    holes = np.flatnonzero(allowed)
    turn = np.angle(ring.units[holes] / vector)
    holes, turn = holes[np.argsort(turn, kind="stable")], np.sort(turn)
    if len(holes):
        nearest = holes[np.abs(turn).argmin()]
        mass = min(abs(vector), ring.room[nearest])
        if abs(mass * ring.units[nearest] - vector) <= dust:
            return ((int(nearest), float(mass)),)
    behind, ahead = np.flatnonzero(turn <= 0), np.flatnonzero(turn > 0)
    first, last = behind[-1:], ahead[:1]
    if np.isfinite(ring.room[holes]).all():
        first, last = (grid.ravel() for grid in np.meshgrid(behind, ahead))
    if not len(behind) or not len(ahead):
        return None
    within_half_turn = turn[last] - turn[first] < np.pi - 1e-9
    arc = _lightest_arc(
        ring.units[holes], ring.room[holes], first[within_half_turn], last[within_half_turn], vector, dust
    )
    if arc is None or arc.sum() > ring.most_mass * (1 + ROUNDING) + 100 * dust:
        return None
    arc *= min(1.0, ring.most_mass / arc.sum())
    return tuple(sorted((int(hole), float(mass)) for hole, mass in zip(holes, arc, strict=True) if mass > dust))


def _lightest_arc(
    units: Complexes, room: Floats, first: Integers, last: Integers, vector: complex, dust: float
) -> Floats | None:
    filled = np.where(np.isfinite(room), room, 0.0)
    vector_sums, mass_sums = np.cumsum(filled * units), np.cumsum(filled)
    rest = vector - (vector_sums[last - 1] - vector_sums[first])
    a, b = units[first], units[last]
    in_first = np.clip((rest.conj() * b).imag / (a.conj() * b).imag, 0, room[first])
    in_last = np.clip(((rest - in_first * a) / b).real, 0, room[last])
    in_first = np.clip(((rest - in_last * b) / a).real, 0, room[first])
    exact = np.abs(rest - in_first * a - in_last * b) <= dust
    if not exact.any():
        return None
    total = in_first + in_last + mass_sums[last - 1] - mass_sums[first]
    best = np.where(exact, total, np.inf).argmin()
    masses = np.zeros(len(units))
    masses[first[best] : last[best]] = filled[first[best] : last[best]]
    masses[[first[best], last[best]]] = in_first[best], in_last[best]
    return masses
