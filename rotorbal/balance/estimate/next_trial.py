"""Planning a trial weight that tends to lower the vibration, so that it can stay on."""

from contextlib import suppress

import numpy as np

from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.field_tools import trial_mass
from rotorbal.balance.job import Job, Plane, Point, correction_sign
from rotorbal.errors import InputError
from rotorbal.messages.english import listed, plane_title
from rotorbal.notation.phasor import Vector, degrees, format_angle, format_number
from rotorbal.notation.units import mass_factor, parse_unit, unit_factor

_LAG = {"below critical": 10.0, "at critical": 90.0, "above critical": 170.0}
"""Degrees by which the high spot follows the heavy spot."""
_LEAD = {"length": 0.0, "displacement": 0.0, "velocity": 90.0, "acceleration": 180.0}
"""Degrees by which the signal peaks before the displacement does."""
_AGREED = 0.8
"""The length of the mean of the points' directions, from which they count as showing one heavy spot."""


def one_gram(job: Job, radius: float | None) -> float | None:
    """At that radius, in the job's mass unit. None if that is a count, or a moment and there is no radius."""
    with suppress(InputError):
        return mass_factor("g", job.mass_unit, radius and radius * unit_factor(job.length_unit, "mm", "length"))
    return None


def plan_trial(job: Job, influence: Influence, index: int, is_next: bool) -> str:
    """Words to follow "Next run:". Only the next trial gets an angle, since it will change the vibration."""
    plane, used = job.planes[index], np.array([point.use for point in job.points]) & ~np.isnan(influence.vibration)
    others = [other.name for other in job.planes if other.use and other.follows == plane.name]
    company = f"and, in their Ratio, on {listed(others)}" if others else "alone"
    trial = f"a trial weight on {plane_title(plane.name)} {company}"
    known = used & ~np.isnan(influence.coefficients[:, index])
    effect = influence.coefficients[known, index]
    if is_next and (pull := np.vdot(effect, influence.vibration[known])):
        weight = complex(-pull / np.vdot(effect, effect))
        points = listed([job.points[point].name for point in np.flatnonzero(known).tolist()], 4)
        return (
            f"{trial}, of about {_mass(job, plane, abs(weight))}, {_place(job, plane, weight)}. This comes from the "
            f"coefficients known at {points}. It lowers the vibration there, unless those coefficients are wrong by "
            "60° or are less than half their true size. Its effect at the other points is not known. If it helps, "
            "leave it on"
        )
    size = _size(job, influence, plane)
    if not is_next:
        return trial + size
    spots = {
        point.name: _heavy_spot(job, point, influence.vibration[n]) for n, point in enumerate(job.points) if used[n]
    }
    spots = {name: spot for name, spot in spots.items() if spot}
    if not spots:
        hint = ". To have its angle suggested, give Sensor angle and Speed range in Points"
        return trial + size + (hint if job.phase_measured else "")
    # The loud points count most: theirs is the vibration to lower, and their phase is the surest.
    heavy = sum(spot * abs(spot) for spot in spots.values())
    if abs(heavy) < _AGREED * sum(abs(spot) ** 2 for spot in spots.values()):
        loudest = max(spots, key=lambda name: abs(spots[name]))
        heavy, sure = spots[loudest], f"{loudest}. The other points disagree, so it is little better than a guess"
    elif sum(other.is_free for other in job.planes) > 1:
        sure = f"{listed(list(spots), 4)}. With several planes it is only a rough guide"
    else:
        sure = f"{listed(list(spots), 4)}. It should lower the vibration, unless the supports add 60° of lag or more"
    return (
        f"{trial}{size}, {_place(job, plane, -heavy)}. That angle comes from the high spot at {sure}. If it helps, "
        "leave it on"
    )


def _heavy_spot(job: Job, point: Point, vibration: complex) -> complex:
    """In the phase direction from the mark, and as long as the vibration. Zero if too little is known."""
    signal = point.sensor_type
    lead = _LEAD.get(parse_unit(job.vibration_unit, "vibration").quantity if signal == "as the unit" else signal)
    if not job.phase_measured or point.sensor_angle is None or point.speed_range not in _LAG or lead is None:
        return 0j
    later = 1 if job.phase_direction == "against rotation" else -1
    return complex(vibration * Vector.polar(1, point.sensor_angle + later * (lead - _LAG[point.speed_range])))


def _size(job: Job, influence: Influence, plane: Plane) -> str:
    radius = 1.0 if job.in_moments else plane.radius  # any radius gives the same moment
    gram = one_gram(job, radius)
    if gram and job.rotor_mass and job.service_speed and radius:
        radius *= unit_factor(job.length_unit, "mm", "length")
        mass = _mass(job, plane, gram * trial_mass(job.rotor_mass / 2, job.service_speed, radius))
        return f", of about {mass} (its force is at most a tenth of one bearing's load, taken as half the rotor)"
    used = [point.use for point in job.points]
    radii = np.array([plane.radius / other.radius if plane.radius and other.radius else 1.0 for other in job.planes])
    strongest = np.nan_to_num(np.abs(influence.coefficients[used]) * (1.0 if job.in_moments else radii)).max()
    if strongest and (level := np.nan_to_num(np.abs(influence.vibration[used])).max()):
        mass = _mass(job, plane, 0.5 * level / strongest)
        return f", of about {mass} (on the strongest plane known, that changes the vibration by half)"
    return " (give Rotor mass, Service speed and Radius to have its size suggested)" if gram else ""


def _mass(job: Job, plane: Plane, mass: float) -> str:
    most = plane.max_weight * plane.leverage if plane.max_weight else mass
    radius = f" at radius {plane.radius:g} {job.length_unit}" if plane.correction_radius else ""
    return f"{format_number(min(mass, most))} {job.mass_unit}{radius}"


def _place(job: Job, plane: Plane, weight: complex) -> str:
    """`weight` is in the phase direction. A trial is added even where the correction will be removed."""
    angle = degrees(job.mirror(weight))
    holes = [(hole, at) for hole, at in enumerate(plane.hole_angles, 1) if hole not in plane.blocked_holes]
    if not holes or correction_sign(plane) < 0:
        return f"at {format_angle(angle)} {job.weight_direction}"
    hole, angle = min(holes, key=lambda each: abs((each[1] - angle + 180) % 360 - 180))
    return f"at {format_angle(angle)} {job.weight_direction} (hole {hole})"
