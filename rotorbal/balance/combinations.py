"""Columns that are sound by themselves, but cannot go together."""

import math
from collections.abc import Iterator, Sequence

from rotorbal.balance.drill import drill_of
from rotorbal.balance.installed_weights import SAME_PLACE, apart, standing_weights
from rotorbal.balance.job import Job, Plane, Weight
from rotorbal.errors import Fault, InputError
from rotorbal.messages.english import counted, plane_title

MOST_SLIDING = 12

Problems = Iterator[tuple[str, str]]


def combination_faults(job: Job) -> Iterator[Fault]:
    if job.objective == "least weight" and not any(point.use and point.limit for point in job.points):
        message = "Least weight needs a Limit to keep. Give one on Points, or choose another Objective."
        yield Fault(message, ("job", "objective"))
    if job.objective == "least weight" and job.robust:
        yield Fault("Robust cannot go with Least weight. Clear it, and give a Confidence instead.", ("job", "robust"))
    standing = standing_weights(job)
    for plane in (plane for plane in job.planes if plane.use):
        own = [weight for weight in standing if weight.plane == plane.name]
        checks = _old_weights(job, plane), _sliding(plane, own), _drilling(job, plane), _following(job, plane)
        for attribute, problem in (each for check in checks for each in check):
            yield Fault(f"{plane_title(plane.name)} {problem}", ("plane", plane.name, attribute))


def _label(attribute: str) -> str:
    return attribute.replace("_", " ").capitalize()


def _old_weights(job: Job, plane: Plane) -> Problems:
    if plane.old_weights == "change" and plane.correction == "remove":
        yield "old_weights", "removes material, and a cut cannot be changed. Clear Old weights, or Correction."
    found = [weight for weight in job.on_rotor if weight.plane == plane.name]
    if not found or job.weights_entered_as != "total on rotor":
        return
    totals = [[weight for weight in run.weights if weight.plane == plane.name] for run in job.runs]
    first = next(filter(None, totals), [])
    repeated = all(any(math.isclose(w.mass, f.mass) and apart(w, f) <= SAME_PLACE for w in first) for f in found)
    if first and repeated != bool(totals[0]):
        yield (
            "on_rotor",
            "has weights as found, but it is not clear whether the totals in Runs include them. List them in every "
            "run, the first too, and clear On rotor.",
        )


def _sliding(plane: Plane, weights: Sequence[Weight]) -> Problems:
    if plane.correction != "slide":
        return
    if not 2 <= len(weights) <= MOST_SLIDING or any(weight.mass < 0 for weight in weights):
        yield (
            "correction",
            f"has {counted(len(weights), 'weight')} on it. Slide needs from 2 to {MOST_SLIDING}, and no negative mass. "
            "List them under On rotor, such as 20∠0; 20∠180.",
        )
        return
    contrary = {
        "weight_sizes": plane.weight_counts or not set(plane.weight_sizes) <= {weight.mass for weight in weights},
        "max_holes": (plane.max_holes or math.inf) < len(weights),
        "max_per_hole": plane.max_per_hole > 1,
    } | {attribute: getattr(plane, attribute) for attribute in ("max_hole_mass", "max_total_mass", "sector")}
    for attribute in filter(contrary.get, contrary):
        yield attribute, f"only slides the weights that it has, so {_label(attribute)} cannot apply. Clear it."
    if plane.holes is not None and len(plane.hole_angles) - len(set(plane.blocked_holes)) < len(weights):
        yield "holes", f"has fewer open holes than its {len(weights)} sliding weights. Clear Holes for a plain groove."


def _drilling(job: Job, plane: Plane) -> Problems:
    given = [name for name in ("drill_diameter", "density", "max_depth", "point_angle") if getattr(plane, name)]
    if not given:
        return
    if plane.correction != "remove":
        yield given[0], f"has {_label(given[0])}, but is not drilled. Set Correction to Remove, or clear this."
    elif not (plane.drill_diameter and plane.density):
        yield given[0], "needs both Drill diameter and Density for a depth. Steel is about 7850 kg/m³."
    elif not 100 <= plane.density <= 25_000:
        yield "density", f"has a Density of {plane.density:g} kg/m³. Give it in kg/m³, such as 7850 for steel."
    else:
        try:
            drill_of(job, plane)
        except InputError as error:
            yield "drill_diameter", f"cannot be given a depth: {error}"


def _following(job: Job, plane: Plane) -> Problems:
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
    elif any(each.correction == "slide" or each.old_weights == "change" for each in (plane, leader)):
        yield "follows", "is in a set, whose weights can only be added or removed. Clear Follows, or Slide and Change."
    elif plane.weight_sizes and not leader.weight_sizes:
        yield "weight_sizes", f"has Weight sizes, but {leader.name}, which it follows, has none. Give both their sizes."
