"""The warnings about fitting weights into holes."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from rotorbal.errors import Notice
from rotorbal.messages.english import listed, plane_title
from rotorbal.messages.weights import say_mass, say_weight
from rotorbal.notation.phasor import decimals, format_angle, format_number


def _way_out(only_swaps: bool) -> str:
    if only_swaps:
        return "Allow other sizes, or more holes"
    return "Allow more holes, more weights in a hole or other sizes"


class Failure(Enum):
    """What is known about a search that broke a limit. Each value opens the warning's first sentence."""

    PROVEN = "No weights that fit the holes can"
    NOT_FOUND = "No weights were found that"
    OLD_WEIGHTS_KEPT = "While the old weights stay on, nothing was found to"


def fit_breaks_limit(
    failure: Failure, point: str, factor: float, ideal_breaks_too: bool, only_swaps: bool = False
) -> Notice:
    """`point` is the one that is farthest over its Limit, and `factor` its residual over that Limit."""
    way_out = "The ideal correction cannot keep them either" if ideal_breaks_too else _way_out(only_swaps)
    return Notice(
        "fit-breaks-limit",
        f"{failure.value} keep every Limit. The nearest found leave {point} "
        f"{format_number(100 * (factor - 1), 2)}% over its Limit. {way_out}.",
    )


def fit_breaks_max_weight(failure: Failure, plane: str, total: float, mass_unit: str) -> Notice:
    return Notice(
        "fit-breaks-max-weight",
        f"{failure.value} bring {plane_title(plane)} within its Max weight. The nearest leave a "
        f"total of {say_mass(total, mass_unit, 4)}. Take off a weight left on, or raise Max weight.",
    )


def fit_breaks_budget(mass: float, mass_unit: str) -> Notice:
    return Notice(
        "fit-breaks-budget",
        f"In the holes, the weights come to {say_mass(mass, mass_unit, 4)}, which is over the Weight "
        "budget. Raise it, or allow more holes.",
    )


def no_open_holes(plane: str) -> Notice:
    return Notice(
        "no-open-holes",
        f"No hole of {plane_title(plane)} can be used, so it gets nothing. Check its Blocked holes, Sector, Max per "
        "hole and mass limits, and the weights left on.",
    )


def inexact_split(plane: str, has_full_holes: bool) -> Notice:
    message = (
        f"The ideal weight of {plane_title(plane)} cannot be split exactly over its open holes within its limits. The "
        "weights given are the best found for the whole machine with those holes."
    )
    if has_full_holes:
        message += " Max per hole closes those that hold a weight."
    return Notice("inexact-split", message)


def weight_between_holes(plane: str, angles: Sequence[float]) -> Notice:
    places = listed([format_angle(angle, 1) for angle in angles])
    return Notice(
        "weight-between-holes",
        f"What was left on {plane_title(plane)} at {places} is not at a hole, so no hole is kept clear for it. If it "
        "covers one, add that to Blocked holes.",
    )


def slide_limit(planes: Sequence[str]) -> Notice:
    return Notice(
        "slide-limit",
        f"The sliding weights of {listed(planes)} can do no more, and other masses may leave less vibration. "
        "Weights that are given one angle go as close together as they will.",
    )


def fit_tolerance(ideal_objective: float, objective: float, unit: str, only_swaps: bool = False) -> Notice:
    ideal_objective = round(ideal_objective, decimals(objective, 4))  # an ideal of zero comes with round-off
    return Notice(
        "fit-tolerance",
        f"No weights were found that come within Fit tolerance of the ideal {format_number(ideal_objective)} {unit}: "
        f"these leave {format_number(objective)} {unit}. {_way_out(only_swaps)}.",
    )


def fit_timed_out() -> Notice:
    return Notice(
        "fit-timed-out",
        "The search for weights ran out of time on this computer, so solving again may give other weights.",
    )


class OldWeightChange(NamedTuple):
    """An old weight that another answer would take off or cut."""

    plane: str
    mass: float
    angle: float
    mass_left: float
    """Zero if it comes off whole."""


def change_keeps_limits(changes: Sequence[OldWeightChange], mass_unit: str) -> Notice:
    return _change_is_better("keep every limit", changes, mass_unit)


def change_lowers_objective(
    changes: Sequence[OldWeightChange], mass_unit: str, before: float, after: float, objective_unit: str
) -> Notice:
    gain = f"lower the objective from {format_number(before)} to {format_number(after)} {objective_unit}"
    return _change_is_better(gain, changes, mass_unit)


def change_saves_weight(changes: Sequence[OldWeightChange], mass_unit: str) -> Notice:
    return _change_is_better("do as well, with less weight on the rotor", changes, mass_unit)


def _change_is_better(gain: str, changes: Sequence[OldWeightChange], mass_unit: str) -> Notice:
    steps = [_step(change, mass_unit) for change in changes]
    planes = list(dict.fromkeys(change.plane for change in changes))
    return Notice(
        "change-is-better",
        f"Changing the old weights would {gain}. That answer would {listed(steps, 4)}. To get it in full, set Old "
        f"weights to Change for {listed(planes)} on Planes.",
    )


def _step(change: OldWeightChange, unit: str) -> str:
    weight = say_weight(change.mass, unit, change.angle, plane=change.plane)
    if change.mass_left:
        return f"cut the {weight} to {say_mass(change.mass_left, unit)}"
    return f"take off the {weight}"
