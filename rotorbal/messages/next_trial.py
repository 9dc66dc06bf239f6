"""What the runs leave undetermined, and advice on the run that would settle it.

The functions that return text give the clauses that `run_needed` joins: a cause, and a step.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from rotorbal.errors import Fault, Notice, RunNeeded
from rotorbal.messages.english import listed, plane_title
from rotorbal.messages.weights import say_mass
from rotorbal.notation.phasor import degrees, format_angle, format_number

_MOST_POINTS_NAMED = 4
_NEWTONS_PER_POUND = 4.448222

SizeBasis = Literal[
    "coefficients", "strongest plane", "vibration", "vibration, range unknown", "resonance", "bearing load", "as before"
]
_SIZE_REASONS: dict[SizeBasis, str] = {
    "coefficients": "",
    "strongest plane": "The size comes from the effect that a weight has on another plane",
    "vibration": "The size comes from the Rotor mass and the vibration",
    "vibration, range unknown": (
        "The size comes from the Rotor mass and the vibration. It is too much near a critical speed, and too little "
        "on stiff supports. For a better size, give Speed range on Points"
    ),
    "resonance": "The size comes from the Rotor mass and the vibration, and is small because of the critical speed",
    "bearing load": "The size comes from a tenth of one bearing's load, taken as half the rotor",
    "as before": "The size is that of the earlier trial",
}
_HIGH_SPOT_CAVEATS = {
    "high spots": "It should lower the vibration, unless the supports add 60° of lag or more",
    "high spots, several planes": "With several planes it is only a rough guide",
    "one high spot": "The other points disagree, so it is little better than a guess",
}


class Follower(NamedTuple):
    """A plane that could be corrected as one set with another."""

    plane: str
    leader: str
    ratio: complex


class Force(NamedTuple):
    """The centrifugal force of a trial."""

    newtons: float
    rpm: float
    is_own_speed: bool
    """False if the job names no speed, and `rpm` is only a round number."""
    share_of_weight: float | None
    in_pounds: bool


class TrialMass(NamedTuple):
    mass: float
    unit: str
    radius: float | None
    """That of the runs, if the correction has another."""
    length_unit: str
    basis: SizeBasis
    force: Force | None


class TrialPlace(NamedTuple):
    angle: float
    direction: str
    hole: str = ""
    """Such as "blade 3"."""


class Aim(NamedTuple):
    """What a trial's angle comes from, and at which points."""

    basis: Literal["none", "no phase", "coefficients", "high spots", "high spots, several planes", "one high spot"]
    points: Sequence[str] = ()


class TrialAdvice(NamedTuple):
    plane: str
    followers: Sequence[str]
    mass: TrialMass | None
    can_be_sized: bool
    """Whether more settings would give it a mass."""
    place: TrialPlace
    aim: Aim


# Missing readings


def no_readings() -> Fault:
    return RunNeeded(
        "no point that counts has a reading. Run the machine as found, and type its readings in the first run.",
        ("runs",),
    )


def needed_point_unread(point: str) -> Fault:
    return Fault(
        f"point {point} is critical or has a Limit, but no reading. Type one, or set its Use to no.", ("point", point)
    )


def unmeasured_points(points: Sequence[str]) -> Notice:
    return Notice(
        "unmeasured-point",
        f"{listed(points)}: no reading in any run, so left out of the answer. Type the readings on Runs, or set Use "
        "to no on Points.",
    )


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
    return RunNeeded(
        f"{cause}. {when}: {step}. If you know this plane's coefficients, type them in Influence instead. To leave the "
        "plane out, set its Use to no in Planes.",
        ("plane", plane),
        plane=plane,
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


# Steps


def make_waiting_run(run: str, *, in_use: bool) -> str:
    if in_use:
        return f"make {run} and type its readings"
    return f"repeat {run}, or set its Use to yes"


def say_trial(trial: TrialAdvice, *, with_place: bool) -> str:
    """The trial and its reasons, as a clause and further sentences."""
    clause = f"a trial weight on {plane_title(trial.plane)} alone"
    if trial.followers:
        clause = f"a trial weight on {plane_title(trial.plane)} and, in their Ratio, on {listed(trial.followers)}"
    if trial.mass:
        clause += f", of about {_say_trial_mass(trial.mass)}"
    if with_place and trial.aim.points:
        clause += f", {_say_place(trial.place)}"
    sentences = [clause, say_force(trial), size_reason(trial)]
    if with_place:
        sentences.append(angle_reason(trial.aim))
    if with_place and trial.aim.points:
        sentences.append("If it helps, leave it on")
    return ". ".join(filter(None, sentences))


def say_force(trial: TrialAdvice) -> str:
    """A sentence without its full stop, as are the two reasons. Blank if the trial has no mass."""
    if trial.mass is None:
        return ""
    force = trial.mass.force
    if force is None:
        if trial.can_be_sized:
            return "To have its force stated, give Radius in Planes"
        return ""
    if force.in_pounds:
        amount = f"{format_number(force.newtons / _NEWTONS_PER_POUND, 2)} lbf"
    elif force.newtons >= 1000:
        amount = f"{format_number(force.newtons / 1000, 2)} kN"
    else:
        amount = f"{format_number(force.newtons, 2)} N"
    text = f"Its force is {amount} at {format_number(force.rpm, 5)} rpm"
    if not force.is_own_speed:
        text += ", and four times that at twice the speed"
    if force.share_of_weight is not None:
        text += f", or {format_number(100 * force.share_of_weight, 2)}% of the rotor's weight"
    return text


def size_reason(trial: TrialAdvice) -> str:
    if trial.mass is not None:
        return _SIZE_REASONS[trial.mass.basis]
    if trial.can_be_sized:
        return "To have its size suggested, give Rotor mass and Service speed in Job, and Radius in Planes"
    return ""


def angle_reason(aim: Aim) -> str:
    points = listed(aim.points, _MOST_POINTS_NAMED)
    if aim.basis == "no phase":
        return ""
    if aim.basis == "none":
        return "To have its angle suggested, give Sensor angle and Speed range in Points"
    if aim.basis == "coefficients":
        return (
            f"This comes from the coefficients known at {points}. It lowers the vibration there, unless those "
            "coefficients are wrong by 60° or are less than half their true size. Its effect at any other point is "
            "not known"
        )
    return f"That angle comes from the high spot at {points}. {_HIGH_SPOT_CAVEATS[aim.basis]}"


def _say_place(place: TrialPlace) -> str:
    words = f"at {format_angle(place.angle)} {place.direction}"
    if place.hole:
        words += f" ({place.hole})"
    return words


def _say_trial_mass(mass: TrialMass) -> str:
    words = say_mass(mass.mass, mass.unit)
    if mass.radius:
        words += f" at radius {mass.radius:g} {mass.length_unit}"
    return words
