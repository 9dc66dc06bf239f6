"""What the runs leave undetermined, and advice on the run that would settle it.

The functions that return text give the clauses that `run_needed` joins: a cause, and a step.
"""

from collections.abc import Sequence
from typing import NamedTuple

from rotorbal.errors import Fault, Notice
from rotorbal.messages.english import listed, plane_title
from rotorbal.messages.weights import say_mass
from rotorbal.notation.phasor import degrees, format_angle

_MOST_POINTS_NAMED = 4
SIZE_NEEDS_SETTINGS = " (give Rotor mass, Service speed and Radius to have its size suggested)"


class Follower(NamedTuple):
    """A plane that could be corrected as one set with another."""

    plane: str
    leader: str
    ratio: complex


class TrialMass(NamedTuple):
    mass: float
    unit: str
    radius: float | None
    """That of the runs, if the correction has another."""
    length_unit: str


class TrialPlace(NamedTuple):
    angle: float
    direction: str
    hole: int | None = None


# Missing readings


def no_readings() -> Fault:
    return Fault(
        "no point that counts has a reading. Run the machine as found, and type its readings in the first run.",
        ("runs",),
    )


def needed_point_unread(point: str) -> Fault:
    return Fault(
        f"point {point} is critical or has a Limit, but no reading. Type one, or set its Use to no.", ("point", point)
    )


def unmeasured_points(points: Sequence[str]) -> Notice:
    return Notice("unmeasured-point", f"{listed(points)}: no reading in any run, so left out of the answer.")


def reading_missed(point: str, planes: Sequence[str], run: str) -> Fault:
    message = _undetermined_at(point, planes, f"Type its reading in {run}, repeat that run")
    return Fault(message, ("reading", run, point))


def coefficient_missing(point: str, planes: Sequence[str]) -> Fault:
    return Fault(_undetermined_at(point, planes, "Fill its row in Influence"), ("point", point))


def _undetermined_at(point: str, planes: Sequence[str], remedy: str) -> str:
    what = "the vibration with the weights now on"
    if planes:
        what = listed([plane_title(plane) for plane in planes])
    return f"at point {point}, the runs do not determine {what}. {remedy}, or set the point's Use to no in Points."


# A missing run, and its causes


def run_needed(plane: str, cause: str, step: str, *, is_next: bool) -> Fault:
    when = "Next run" if is_next else "After that"
    return Fault(
        f"{cause}. {when}: {step}. If you know this plane's coefficients, type them in Influence instead. To leave the "
        "plane out, set its Use to no in Planes.",
        ("plane", plane),
    )


def plane_undetermined(plane: str) -> str:
    return f"the runs do not determine {plane_title(plane)}"


def planes_confounded(planes: Sequence[str], followers: Sequence[Follower]) -> str:
    cause = f"the runs cannot tell {listed(planes)} apart, because their weights changed together"
    if followers:
        settings = "; ".join(_follower_settings(follower) for follower in followers)
        cause += f". To correct them as one set, with no further run, give {settings} on Planes"
    return cause


def _follower_settings(follower: Follower) -> str:
    angle = round(degrees(follower.ratio), 1) % 360
    return f"{follower.plane} Follows = {follower.leader} and Ratio = {abs(follower.ratio):.4g}∠{angle:g}"


# Steps. `trial` comes from `trial_on`, and `size` from one of the sizes below, or is blank.


def make_waiting_run(run: str, *, in_use: bool) -> str:
    if in_use:
        return f"make {run} and type its readings"
    return f"repeat {run}, or set its Use to yes"


def trial_on(plane: str, followers: Sequence[str]) -> str:
    if followers:
        return f"a trial weight on {plane_title(plane)} and, in their Ratio, on {listed(followers)}"
    return f"a trial weight on {plane_title(plane)} alone"


def trial_without_angle(trial: str, size: str, *, could_have_angle: bool = False) -> str:
    if could_have_angle:
        return f"{trial}{size}. To have its angle suggested, give Sensor angle and Speed range in Points"
    return f"{trial}{size}"


def trial_from_coefficients(trial: str, mass: TrialMass, place: TrialPlace, points: Sequence[str]) -> str:
    return (
        f"{trial}, of about {_say_trial_mass(mass)}, {_say_place(place)}. This comes from the coefficients known at "
        f"{listed(points, _MOST_POINTS_NAMED)}. It lowers the vibration there, unless those coefficients are wrong by "
        "60° or are less than half their true size. Its effect at the other points is not known. If it helps, leave "
        "it on"
    )


def trial_from_high_spots(
    trial: str, size: str, place: TrialPlace, points: Sequence[str], *, several_planes: bool
) -> str:
    if several_planes:
        caveat = "With several planes it is only a rough guide"
    else:
        caveat = "It should lower the vibration, unless the supports add 60° of lag or more"
    return _high_spot_trial(trial, size, place, points, caveat)


def trial_from_one_high_spot(trial: str, size: str, place: TrialPlace, point: str) -> str:
    caveat = "The other points disagree, so it is little better than a guess"
    return _high_spot_trial(trial, size, place, [point], caveat)


def _high_spot_trial(trial: str, size: str, place: TrialPlace, points: Sequence[str], caveat: str) -> str:
    return (
        f"{trial}{size}, {_say_place(place)}. That angle comes from the high spot at "
        f"{listed(points, _MOST_POINTS_NAMED)}. {caveat}. If it helps, leave it on"
    )


def _say_place(place: TrialPlace) -> str:
    words = f"at {format_angle(place.angle)} {place.direction}"
    if place.hole is not None:
        words += f" (hole {place.hole})"
    return words


# Sizes


def size_from_bearing_load(mass: TrialMass) -> str:
    reason = "its force is at most a tenth of one bearing's load, taken as half the rotor"
    return f", of about {_say_trial_mass(mass)} ({reason})"


def size_from_strongest_plane(mass: TrialMass) -> str:
    return f", of about {_say_trial_mass(mass)} (on the strongest plane known, that changes the vibration by half)"


def _say_trial_mass(mass: TrialMass) -> str:
    words = say_mass(mass.mass, mass.unit)
    if mass.radius:
        words += f" at radius {mass.radius:g} {mass.length_unit}"
    return words
