"""A trial as weights that can really be fitted: in open holes, from the sizes in the box, and to a round mass."""

import math
from collections.abc import Sequence

from rotorbal.balance.installed_weights import SAME_PLACE, apart
from rotorbal.balance.job import Job, Plane, Weight
from rotorbal.notation.phasor import degrees
from rotorbal.notation.units import parse_unit

_COST_OF_A_WEIGHT = 0.3
"""Each doubling of the number of weights counts as this error in the logarithm of the mass. Size matters little."""
_MOST_WEIGHTS = 8


def trial_weights(
    job: Job, plane: Plane, mass: float, angle: float, heaviest: float, on_rotor: Sequence[Weight]
) -> list[Weight]:
    """Weights of about this mass in all, and at most `heaviest` if the sizes allow it, on a plane and its followers."""
    holes = nearest_holes(plane, angle, on_rotor)
    if holes and plane.old_weights == "swap":
        return _heavier_bolt(job, plane, mass, heaviest, _bolts(plane, on_rotor)[holes[0]])
    if holes and plane.weight_sizes and plane.correction == "add" and not plane.correction_radius:
        own = _from_the_box(plane, mass, heaviest, holes)
    else:
        own = []
    if not own:
        if holes and plane.max_hole_mass:
            heaviest = min(heaviest, plane.max_hole_mass * plane.leverage)
        own = [Weight(plane.name, _round_mass(job, mass, heaviest), (holes or [angle])[0])]
    return with_followers(job, plane, own)


def nearest_holes(plane: Plane, angle: float, on_rotor: Sequence[Weight]) -> list[float]:
    """The angles of the holes that can take a trial, nearest first. Empty holes are used if there are any."""
    if plane.correction == "remove":  # a trial is added even where the correction will be removed
        return []
    wanted = Weight(plane.name, 1, angle)
    numbered = enumerate(plane.hole_angles, 1)
    holes = [Weight(plane.name, 1, at) for number, at in numbered if number not in plane.blocked_holes]
    if plane.old_weights == "swap":
        bolts = _bolts(plane, on_rotor)
        holes = [hole for hole in holes if hole.angle in bolts]
    elif plane.places < math.inf:
        old = [weight for weight in on_rotor if weight.plane == plane.name]
        empty = [hole for hole in holes if all(apart(hole, weight) > SAME_PLACE for weight in old)]
        holes = empty or holes
    return [hole.angle for hole in sorted(holes, key=lambda hole: apart(hole, wanted))]


def _bolts(plane: Plane, on_rotor: Sequence[Weight]) -> dict[float, Weight]:
    """The weights that Swap may replace, by the angle of their hole."""
    own = [old for old in on_rotor if old.plane == plane.name and old.mass > 0 and plane.other_radius(old) is None]
    return {at: old for at in plane.hole_angles for old in own if apart(Weight(plane.name, 1, at), old) <= SAME_PLACE}


def _heavier_bolt(job: Job, plane: Plane, mass: float, heaviest: float, bolt: Weight) -> list[Weight]:
    """The bolt off, and one about `mass` heavier on. It is from the box, unless nothing there will do."""
    wanted = mass / plane.leverage
    max_gain = heaviest / plane.leverage
    if plane.max_hole_mass and plane.max_hole_mass > bolt.mass:
        max_gain = min(max_gain, plane.max_hole_mass - bolt.mass)
    sizes = [size for size, count in plane.box.items() if count and 0 < size - bolt.mass <= max_gain * (1 + 1e-9)]
    made = round(bolt.mass + _round_mass(job, wanted, max_gain), 9)
    size = min(sizes, key=lambda size: abs(math.log((size - bolt.mass) / wanted)), default=made)
    old = Weight(plane.name, -bolt.mass, bolt.angle, radius=plane.correction_radius)
    return [old, Weight(plane.name, size, bolt.angle, radius=plane.correction_radius)]


def with_followers(job: Job, plane: Plane, weights: Sequence[Weight]) -> list[Weight]:
    """The weights, and theirs in the Ratio on each plane that follows this one."""
    together = list(weights)
    for follower in job.planes:
        if follower.use and follower.follows == plane.name:
            scale = abs(follower.ratio) * follower.leverage / plane.leverage
            for weight in weights:
                angle = round(weight.angle + degrees(follower.ratio), 3) % 360
                together.append(Weight(follower.name, float(f"{weight.mass * scale:.3g}"), angle))
    return together


def _round_mass(job: Job, mass: float, heaviest: float) -> float:
    """To two digits, or to a whole number of counted parts, and not above `heaviest`."""
    mass = min(mass, heaviest)
    if parse_unit(job.mass_unit, "mass").quantity in ("mass", "unbalance"):
        step = 10.0 ** (math.floor(math.log10(mass)) - 1)
    else:
        step = 1.0
    steps = round(mass / step)
    if steps * step > heaviest * (1 + 1e-9):
        steps -= 1
    return float(f"{max(steps, 1) * step:.6g}")


def _from_the_box(plane: Plane, mass: float, heaviest: float, holes: Sequence[float]) -> list[Weight]:
    """A few weights of one size, in neighbouring holes. Empty if the box has none that a hole can take."""
    hole_count = min(max(len(plane.hole_angles) // 4, 1), plane.max_holes or len(holes), len(holes))
    choices = []
    for size, available in plane.box.items():
        per_hole = int(min(plane.places, (plane.max_hole_mass or _MOST_WEIGHTS * size) / size + 1e-9))
        for count in range(1, int(min(available, per_hole * hole_count, _MOST_WEIGHTS)) + 1):
            total = count * size
            excess = max(total - heaviest, 0.0)
            cost = abs(math.log(total / mass)) + _COST_OF_A_WEIGHT * math.log2(count)
            choices.append((excess, cost, size, count, per_hole))
    if not choices:
        return []
    excess, _, size, count, per_hole = min(choices)
    if excess > 1e-9 * heaviest or size > 2 * mass:  # even the smallest size is too much, so a weight must be made
        return []
    angles = sorted(holes[index // per_hole] for index in range(count))
    return [Weight(plane.name, size, angle) for angle in angles]
