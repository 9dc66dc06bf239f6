"""The weights of planes that follow another. Their effect may be known only as a set, so they keep their Ratio.

A follower with sizes copies its leader's weights, turned and scaled by the Ratio. One without splits its share exactly.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.ring import Integers, Ring, RingChanges
from rotorbal.balance.fit.split import lightest_split
from rotorbal.balance.job import Job
from rotorbal.balance.optimise.problem import with_own_max_weights
from rotorbal.balance.sets import followers
from rotorbal.errors import Fault, InputError
from rotorbal.messages.english import plane_title
from rotorbal.notation.phasor import Complexes

_MATCH_TOLERANCE = 2e-3
"""Holes and sizes match to this fraction, since a Ratio is typed with few digits."""


def leading_rings(job: Job, rings: Mapping[int, Ring]) -> dict[int, Ring]:
    """The rings to search. One that leads a plane with sizes may take only what that plane can copy."""
    leading = {plane: ring for plane, ring in rings.items() if not ring.plane.follows}
    for follower, leader, ratio in followers(job):
        if job.planes[follower].weight_sizes:
            leading[leader] = _restricted_leader(leading[leader], rings[follower], ratio)
    return leading


def follower_changes(
    ideal: ContinuousSolution,
    rings: Mapping[int, Ring],
    correction: Complexes,
    changes: Mapping[int, RingChanges],
    negligible_share: float,
) -> dict[int, RingChanges]:
    """The changes on each follower's ring, given the leaders' correction and changes."""
    job = ideal.job
    by_plane = with_own_max_weights(ideal.problem, job, ideal.log)
    found = {}
    for follower, leader, ratio in followers(job):
        if follower not in rings:
            continue
        ring = rings[follower]
        if ring.plane.weight_sizes:
            holes = _matching_holes(rings[leader], ring, ratio)
            sizes = _matching_sizes(rings[leader], ring, ratio)
            found[follower] = tuple(sorted((int(holes[hole]), sizes[mass]) for hole, mass in changes[leader]))
            continue
        share = ratio * correction[leader]
        split = lightest_split(ring, share, ring.open, max(negligible_share, 1e-6) * abs(share))
        if split is not None and not by_plane.within_max_weight(np.array(ring.vector(split)), follower):
            split = lightest_split(ring, share, ring.open, 1e-6 * abs(share))  # the negligible weight is needed
        if split is None or ring.exceeds_max_holes(split):
            way_out = "Allow it more holes or more mass, or let the other planes follow this one"
            raise _refusal(ring, "follows", f"cannot make its share of the set in its open holes. {way_out}.")
        found[follower] = split
    return found


def _matching_holes(leader: Ring, follower: Ring, ratio: complex) -> Integers:
    """For each hole of the leader, the follower's at the angle of the Ratio from it, or -1."""
    turned = leader.units[:, None] * ratio / abs(ratio)
    distance = np.abs(turned - follower.units)
    return np.where(distance.min(axis=1) <= _MATCH_TOLERANCE, distance.argmin(axis=1), -1)


def _matching_sizes(leader: Ring, follower: Ring, ratio: complex) -> dict[float, float]:
    """For each size of the leader that has one, the follower's size that is Ratio times it."""
    return {
        size: other
        for size in leader.plane.box
        for other in follower.plane.box
        if math.isclose(size * abs(ratio), other, rel_tol=_MATCH_TOLERANCE)
    }


def _restricted_leader(leader: Ring, follower: Ring, ratio: complex) -> Ring:
    """The leader's ring, with only the holes, sizes and room that the follower can match."""
    holes = _matching_holes(leader, follower, ratio)
    sizes = _matching_sizes(leader, follower, ratio)
    name = leader.plane.name
    if (holes < 0).all():
        raise _refusal(follower, "holes", f"has no hole at the Ratio's angle from one of {name}. Change either.")
    if not sizes:
        raise _refusal(follower, "weight_sizes", f"has no size that is Ratio times one of {name}. Change either.")
    counts = [min(leader.plane.box[size], follower.plane.box[other]) for size, other in sizes.items()]
    hole_limits = [ring.plane.max_holes for ring in (leader, follower) if ring.plane.max_holes]
    max_mass = min(leader.max_mass, follower.max_mass / abs(ratio))
    plane = replace(
        leader.plane,
        weight_sizes=tuple(sizes),
        weight_counts=tuple(None if math.isinf(count) else int(count) for count in counts),
        max_holes=min(hole_limits, default=None),
        max_total_mass=None if math.isinf(max_mass) else max_mass,
    )
    follower_room = follower.room[holes] / abs(ratio)
    follower_places = (follower.count_capacity - follower.installed_count)[holes]
    return replace(
        leader,
        plane=plane,
        blocked=leader.blocked | (holes < 0) | ~follower.open[holes],
        mass_capacity=np.minimum(leader.mass_capacity, np.maximum(leader.installed_mass, 0) + follower_room),
        count_capacity=np.minimum(leader.count_capacity, leader.installed_count + follower_places),
    )


def _refusal(ring: Ring, attribute: str, reason: str) -> InputError:
    return InputError([Fault(f"{plane_title(ring.plane.name)} {reason}", ("plane", ring.plane.name, attribute))])
