"""Warnings about the overall (broadband) level beside 1X."""

from collections.abc import Sequence

from rotorbal.errors import Notice
from rotorbal.messages.english import listed
from rotorbal.messages.weights import say_vibration
from rotorbal.notation.phasor import format_number


def not_unbalance(points: Sequence[str], overall: float, at_1x: float, floor: float, unit: str) -> Notice:
    """The numbers are those of the first of the points."""
    others = ""
    if len(points) > 1:
        others = f" 1X is also under half at {listed(points[1:], 4)}."
    return Notice(
        "not-unbalance",
        f"Most of the vibration is not at 1X. As found, {points[0]} has {say_vibration(overall, unit)} overall, and "
        f"only {format_number(at_1x)} at 1X. A perfect balance would still leave about {format_number(floor)}.{others} "
        "Look at a spectrum to find the rest, and check that both levels are in the same unit.",
    )


def overall_under_1x(point: str, run: str, overall: float, at_1x: float, unit: str) -> Notice:
    return Notice(
        "doubtful-entry",
        f"In {run}, {point} has {say_vibration(overall, unit)} overall, but {format_number(at_1x)} at 1X. The overall "
        "level includes 1X, so it cannot be less. Check both, and whether one is rms and the other peak.",
    )


def floor_over_limit(point: str, floor: float, limit: float, unit: str) -> Notice:
    return Notice(
        "limits-conflict",
        f"No weight can keep the Limit of {say_vibration(limit, unit)} at {point}: about {format_number(floor)} of its "
        "overall reading is not at 1X. Look at a spectrum to find that part, or raise the Limit.",
    )
