"""Validation of settings that are each valid alone, but cannot go together."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from rotorbal.balance.drill import drill_of
from rotorbal.balance.installed_weights import SAME_PLACE, apart, hole_of, is_in_blocked_hole, standing_weights
from rotorbal.balance.job import Job, Plane, Weight
from rotorbal.errors import Fault, InputError
from rotorbal.messages.english import counted, plane_title

MOST_SLIDING = 12

PlaneProblems = Iterator[tuple[str, str]]
"""For each problem, the attribute at fault, and the words that follow the plane's name in the message."""


def combination_faults(job: Job) -> Iterator[Fault]:
    """The conflicts among the job's settings, and among those of each plane in use."""
    if job.objective == "least weight" and not any(point.use and point.limit for point in job.points):
        message = "Least weight needs a Limit to keep. Give one on Points, or choose another Objective."
        yield Fault(message, ("job", "objective"))
    if job.objective == "least weight" and job.robust:
        yield Fault("Robust cannot go with Least weight. Clear it, and give a Confidence instead.", ("job", "robust"))
    installed = standing_weights(job)
    for plane in job.planes:
        if not plane.use:
            continue
        on_plane = [weight for weight in installed if weight.plane == plane.name]
        problems = chain(
            _old_weight_problems(job, plane),
            _swap_problems(plane, on_plane),
            _sliding_problems(plane, on_plane),
            _drilling_problems(job, plane),
            _set_problems(job, plane),
        )
        for attribute, problem in problems:
            yield Fault(f"{plane_title(plane.name)} {problem}", ("plane", plane.name, attribute))


def attribute_label(attribute: str) -> str:
    """The workbook's label for an attribute, such as Max weight for max_weight."""
    return attribute.replace("_", " ").capitalize()


def _old_weight_problems(job: Job, plane: Plane) -> PlaneProblems:
    """What is wrong with Old weights, or ambiguous about the weights as found."""
    if plane.old_weights != "keep" and plane.correction == "remove":
        yield "old_weights", "removes material, and a cut cannot be changed. Clear Old weights, or Correction."
    found = [weight for weight in job.on_rotor if weight.plane == plane.name]
    if not found or job.weights_entered_as != "total on rotor":
        return
    totals = [[weight for weight in run.weights if weight.plane == plane.name] for run in job.runs]
    first_total = next((total for total in totals if total), None)
    if first_total is None:
        return
    # It is clear only if the first run lists them all, or if it lists nothing and the first total leaves some out.
    includes_found = all(_is_among(weight, first_total) for weight in found)
    if includes_found != bool(totals[0]):
        yield (
            "on_rotor",
            "has weights as found, but it is not clear whether the totals in Runs include them. List them in every "
            "run, the first too, and clear On rotor.",
        )


def _is_among(weight: Weight, others: Sequence[Weight]) -> bool:
    """Whether one of the others has this mass, in this place."""
    return any(math.isclose(other.mass, weight.mass) and apart(other, weight) <= SAME_PLACE for other in others)


def _swap_problems(plane: Plane, weights: Sequence[Weight]) -> PlaneProblems:
    """What keeps these weights from being swapped, one for one."""
    if plane.old_weights != "swap" or plane.correction == "remove":
        return
    if plane.correction == "slide":
        yield "old_weights", "only slides the weights that it has, so Swap cannot apply. Clear one of the two."
        return
    if plane.holes is None:
        yield "old_weights", "has Swap, but no Holes. Type the number of bolt holes under Holes."
        return
    if not plane.weight_sizes:
        yield "old_weights", "has Swap, but no Weight sizes. Type the masses that can go in, such as 13; 15; 17."
    if plane.max_per_hole > 1:
        yield "max_per_hole", "has Swap, which keeps one weight in a hole, so Max per hole cannot apply. Clear it."
    angles = np.array(plane.hole_angles)
    bolts = [weight for weight in weights if weight.mass > 0 and plane.other_radius(weight) is None]
    holes = [hole_of(angles, bolt.angle) for bolt in bolts]
    counts = Counter(hole + 1 for hole in holes if hole is not None)
    if not counts:
        yield (
            "old_weights",
            "has Swap, but no weight is listed in its holes, at their radius. List each under On rotor, such as "
            "13 @ hole 1; 13 @ hole 2.",
        )
    for hole, count in sorted(counts.items()):
        if count > 1 and hole not in plane.blocked_holes:
            yield (
                "old_weights",
                f"has Swap, but {count} weights in hole {hole}. If one replaced another, type both in that run, such "
                f"as -13 @ hole {hole}; 19 @ hole {hole}. If all are to stay, add {hole} to Blocked holes.",
            )


def _sliding_problems(plane: Plane, weights: Sequence[Weight]) -> PlaneProblems:
    """What keeps these weights from being slid round the plane."""
    if plane.correction != "slide":
        return
    if not 2 <= len(weights) <= MOST_SLIDING or any(weight.mass < 0 for weight in weights):
        yield (
            "correction",
            f"has {counted(len(weights), 'weight')} on it. Slide needs from 2 to {MOST_SLIDING}, and no negative mass. "
            "List them under On rotor, such as 20∠0; 20∠180.",
        )
        return
    masses = {weight.mass for weight in weights}
    conflicts = {
        "weight_sizes": plane.weight_counts or not set(plane.weight_sizes) <= masses,
        "max_holes": (plane.max_holes or math.inf) < len(weights),
        "max_per_hole": plane.max_per_hole > 1,
        "max_hole_mass": plane.max_hole_mass,
        "max_total_mass": plane.max_total_mass,
        "sector": plane.sector,
    }
    for attribute, is_conflict in conflicts.items():
        if is_conflict:
            label = attribute_label(attribute)
            yield attribute, f"only slides the weights that it has, so {label} cannot apply. Clear it."
    open_holes = len(plane.hole_angles) - len(set(plane.blocked_holes))
    loose = sum(not is_in_blocked_hole(plane, weight) for weight in weights)
    if not loose:
        yield "blocked_holes", "has every weight in a blocked hole, so none can slide. Open one, or set Use to no."
    elif plane.holes is not None and open_holes < loose:
        yield "holes", f"has fewer open holes than its {loose} sliding weights. Clear Holes for a plain groove."


def _drilling_problems(job: Job, plane: Plane) -> PlaneProblems:
    """What keeps a drill's depth from being worked out."""
    given = [name for name in ("drill_diameter", "density", "max_depth", "point_angle") if getattr(plane, name)]
    if not given:
        return
    if plane.correction != "remove":
        yield given[0], f"has {attribute_label(given[0])}, but is not drilled. Set Correction to Remove, or clear this."
    elif not (plane.drill_diameter and plane.density):
        yield given[0], "needs both Drill diameter and Density for a depth. Steel is about 7850 kg/m³."
    elif not 100 <= plane.density <= 25_000:
        yield "density", f"has a Density of {plane.density:g} kg/m³. Give it in kg/m³, such as 7850 for steel."
    else:
        try:
            drill_of(job, plane)
        except InputError as error:
            yield "drill_diameter", f"cannot be given a depth: {error}"


def _set_problems(job: Job, plane: Plane) -> PlaneProblems:
    """What is wrong with Follows and Ratio."""
    if not plane.follows:
        if plane.ratio != 1:
            yield "ratio", "has a Ratio, but follows no plane. Name that plane under Follows, or clear this."
        return
    leader = next((other for other in job.planes if other.name == plane.follows), None)
    if leader is None or leader is plane:
        yield "follows", f'cannot follow "{plane.follows}". Name another plane, spelled as in Runs.'
    elif leader.follows:
        yield "follows", f"follows {leader.name}, which follows a plane itself. Let a whole set follow one free plane."
    elif not leader.use:
        yield "follows", f"follows {leader.name}, which is not used. Clear Follows, or give both the same Use."
    elif any(each.correction == "slide" or each.old_weights != "keep" for each in (plane, leader)):
        yield (
            "follows",
            "is in a set, whose weights can only be added or removed. Clear Follows, or Slide, Change and Swap.",
        )
    elif plane.weight_sizes and not leader.weight_sizes:
        yield "weight_sizes", f"has Weight sizes, but {leader.name}, which it follows, has none. Give both their sizes."
