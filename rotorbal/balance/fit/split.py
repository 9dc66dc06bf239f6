"""The exact split of a vector over holes that take any mass."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain, combinations, islice

import numpy as np

from rotorbal.balance.fit.ranking import limit_factor
from rotorbal.balance.fit.ring import ROUNDING, Integers, Loading, Ring, with_loadings
from rotorbal.balance.optimise.cone import NoSolutionError, installed_solvers, solve_cones
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.notation.phasor import Complexes, Flags, Floats

_SOLVER_NOISE = 3e-7
_MOST_WAYS_OFF = 130


def exact_splits(problem: Problem, rings: Mapping[int, Ring], correction: Complexes) -> dict[int, Loading] | None:
    """The exact split on each of these rings, or None unless they all have one.

    A weight that misses a hole only by a solver's noise goes in that hole alone, unless a Limit would notice.
    """
    for dust in (_SOLVER_NOISE, ROUNDING):
        splits = {}
        for plane, ring in rings.items():
            split = split_over(ring, correction[plane], ring.open, dust * abs(correction[plane]))
            if split is None or len(ring.gains(split)) > ring.most_holes:
                return None
            splits[plane] = split
        factor = limit_factor(problem, with_loadings(correction, rings, splits))
        if factor <= limit_factor(problem, correction) * (1 + LIMIT_SLACK):
            return splits
    return None


def split_over(ring: Ring, vector: complex, allowed: Flags, dust: float) -> Loading | None:
    """The lightest split; or where old weights may be cut, the one with the fewest operations and then the lightest."""
    if not ring.old:
        return lightest_split(ring, vector, allowed, dust)

    def cost(loading: Loading) -> tuple[bool, int, float]:
        gains = ring.gains(loading)
        return len(gains) > ring.most_holes, len(loading), ring.handled(loading) + 0.01 * ring.handled(gains)

    best: Loading | None = None
    whole = [(place, old.mass) for place, old in enumerate(ring.old, len(ring.units))]
    for off in islice(chain.from_iterable(combinations(whole, n) for n in range(len(whole) + 1)), _MOST_WAYS_OFF):
        if best is not None and cost(best) < (False, len(off), 0.0):
            break
        rest = vector - sum(mass * ring.effects[place] for place, mass in off)
        splits = [lightest_split(ring, rest, allowed, dust), *_with_a_cut(ring, rest, allowed, off, dust)]
        found = [tuple(sorted((*split, *off))) for split in splits if split is not None]
        best = min([*found, *([] if best is None else [best])], key=cost, default=None)
    return _least_put_on(ring, vector, allowed, dust) if best is None else best


def _with_a_cut(ring: Ring, vector: complex, allowed: Flags, off: Loading, dust: float) -> Iterator[Loading]:
    """For each old weight still on, the vector as a cut from it alone, or with the lightest one other operation."""
    most = np.concatenate([np.where(allowed, ring.room, 0.0), [old.mass for old in ring.old]])
    most[[place for place, _ in off]] = 0.0
    for place in (len(ring.units) + np.flatnonzero(most[len(ring.units) :])).tolist():
        wanted, others = vector / ring.effects[place], ring.effects / ring.effects[place]
        if abs(wanted - (alone := float(np.clip(wanted.real, 0, most[place])))) <= dust < alone:
            yield ((place, alone),)
        other = wanted.imag / np.where(np.abs(others.imag) > 1e-6, others.imag, np.inf)
        cut = wanted.real - other * others.real
        if (fits := (other > dust) & (other <= most) & (cut > dust) & (cut <= most[place])).any():
            n = int(np.where(fits, other + cut + 0.01 * other * (np.arange(len(most)) < len(allowed)), np.inf).argmin())
            yield (n, float(other[n])), (place, float(cut[n]))


def _least_put_on(ring: Ring, vector: complex, allowed: Flags, dust: float) -> Loading | None:
    """Where holes run full: a linear program finds the cuts that leave the least to put on."""
    holes, size = np.flatnonzero(allowed), abs(vector) + np.abs(ring.cuts).sum()
    effects = np.append(ring.units[holes], ring.effects[len(ring.units) :])
    most = np.minimum(np.append(ring.room[holes], np.abs(ring.cuts)) / size, 1e3)
    each = np.eye(len(most), len(most) + 1)
    miss = np.array([np.eye(len(most) + 1)[-1], np.append(effects.real, 0), np.append(effects.imag, 0)])
    cost = np.concatenate([np.ones(len(holes)), 1e-3 * np.linspace(1, 2, len(ring.old)), [1e3]])
    offset = np.concatenate([0 * most, most, [0, -vector.real / size, -vector.imag / size]])
    for solver in installed_solvers():
        with suppress(NoSolutionError):
            masses = solve_cones(cost, np.vstack([each, -each, miss]), offset, [3], solver, 2 * len(most))[0]
            cuts = np.minimum(masses[len(holes) : -1] * size, np.abs(ring.cuts)).tolist()
            off = tuple((place, mass) for place, mass in enumerate(cuts, len(ring.units)) if mass > dust / len(cuts))
            split = lightest_split(ring, vector - sum(mass * ring.effects[n] for n, mass in off), allowed, 4 * dust)
            return None if split is None else (*split, *off)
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
