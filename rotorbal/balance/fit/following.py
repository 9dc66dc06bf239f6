"""The weights of planes that follow another. Their effect may be known only as a set, so they keep their Ratio."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rotorbal.balance.fit.ring import Integers, Loading, Ring
from rotorbal.balance.fit.split import lightest_split
from rotorbal.balance.job import Job
from rotorbal.balance.sets import followers
from rotorbal.errors import Fault, InputError
from rotorbal.messages.english import plane_title
from rotorbal.notation.phasor import Complexes

_SAME = 2e-3
"""Holes and sizes match to this fraction, since a Ratio is typed with few digits."""


def leading_rings(job: Job, rings: Mapping[int, Ring]) -> dict[int, Ring]:
    """The rings to search. One that leads a plane with sizes may take only what that plane can copy."""
    leading = {n: ring for n, ring in rings.items() if not ring.plane.follows}
    for follower, leader, ratio in followers(job):
        if job.planes[follower].weight_sizes:
            leading[leader] = _narrowed(leading[leader], rings[follower], ratio)
    return leading


def following_loadings(
    job: Job, rings: Mapping[int, Ring], correction: Complexes, loadings: Mapping[int, Loading], crumb: float
) -> dict[int, Loading]:
    found = {}
    for follower, leader, ratio in followers(job):
        if (ring := rings.get(follower)) is None:
            continue
        if ring.plane.weight_sizes:
            twins, sizes = _twins(rings[leader], ring, ratio), _sizes(rings[leader], ring, ratio)
            found[follower] = tuple(sorted((int(twins[hole]), sizes[mass]) for hole, mass in loadings[leader]))
            continue
        wanted = ratio * correction[leader]
        split = lightest_split(ring, wanted, ring.open, max(crumb, 1e-6) * abs(wanted))
        if split is None or len(split) > ring.most_holes:
            way_out = "Allow it more holes or more mass, or let the other planes follow this one"
            raise _refusal(ring, "follows", f"cannot make its share of the set in its open holes. {way_out}.")
        found[follower] = split
    return found


def _twins(leader: Ring, follower: Ring, ratio: complex) -> Integers:
    """For each hole of the leader, the follower's at the angle of the Ratio from it, or -1."""
    apart = np.abs(leader.units[:, None] * ratio / abs(ratio) - follower.units)
    return np.where(apart.min(axis=1) <= _SAME, apart.argmin(axis=1), -1)


def _sizes(leader: Ring, follower: Ring, ratio: complex) -> dict[float, float]:
    pairs = ((size, other) for size in leader.plane.box for other in follower.plane.box)
    return {size: other for size, other in pairs if math.isclose(size * abs(ratio), other, rel_tol=_SAME)}


def _narrowed(leader: Ring, follower: Ring, ratio: complex) -> Ring:
    twins, sizes, ours, theirs = (
        _twins(leader, follower, ratio),
        _sizes(leader, follower, ratio),
        leader.plane,
        follower.plane,
    )
    if (twins < 0).all():
        raise _refusal(follower, "holes", f"has no hole at the Ratio's angle from one of {ours.name}. Change either.")
    if not sizes:
        raise _refusal(follower, "weight_sizes", f"has no size that is Ratio times one of {ours.name}. Change either.")
    counts = [min(ours.box[size], theirs.box[other]) for size, other in sizes.items()]
    most_mass = min(leader.most_mass, follower.most_mass / abs(ratio))
    plane = replace(
        ours,
        weight_sizes=tuple(sizes),
        weight_counts=tuple(None if math.isinf(count) else int(count) for count in counts),
        max_holes=min(filter(None, [ours.max_holes, theirs.max_holes]), default=None),
        max_total_mass=None if math.isinf(most_mass) else most_mass,
    )
    return replace(
        leader,
        plane=plane,
        blocked=leader.blocked | (twins < 0) | ~follower.open[twins],
        capacity=np.minimum(leader.capacity, np.maximum(leader.held, 0) + follower.room[twins] / abs(ratio)),
        places=np.minimum(leader.places, leader.taken + (follower.places - follower.taken)[twins]),
    )


def _refusal(ring: Ring, attribute: str, problem: str) -> InputError:
    return InputError([Fault(f"{plane_title(ring.plane.name)} {problem}", ("plane", ring.plane.name, attribute))])
