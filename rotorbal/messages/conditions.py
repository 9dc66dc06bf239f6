"""Warnings that balancing may not cure the machine, or that it was not the same in every run.

Each says what the numbers show and what to check. None names a fault, since readings at 1X cannot prove one.
"""

from collections.abc import Sequence
from typing import NamedTuple

from rotorbal.errors import Notice
from rotorbal.messages.english import listed

_MOST_NAMED = 4
_OTHER_CAUSES = "Try another plane, and check the supports, the alignment and for a resonance."


class Relapse(NamedTuple):
    """A point's amplitudes in a good check run, and in a later run with the same weights."""

    good_run: str
    later_run: str
    point: str
    before: str
    after: str


def little_gain(gain: float, points: Sequence[str], weights_wanted: Sequence[str]) -> Notice:
    """`weights_wanted` has the weight that would cancel each of the two points, or is empty with several planes."""
    first, second = points
    if weights_wanted:
        conflict = f"{first} alone wants {weights_wanted[0]}, but {second} wants {weights_wanted[1]}"
        planes = "this plane"
    else:
        conflict = f"weights that lower {first} raise {second}"
        planes = "these planes"
    return Notice("little-gain", f"{_say_gain(gain)}: {conflict}. Balancing {planes} will not cure it. {_OTHER_CAUSES}")


def point_does_not_respond(gain: float, point: str) -> Notice:
    return Notice("little-gain", f"{_say_gain(gain)}, because they hardly move {point}. {_OTHER_CAUSES}")


def rotor_changed(relapse: Relapse) -> Notice:
    return _rotor_changed(relapse, "Before you balance again, look for a lost weight, a loose part or deposits.")


def rotor_changed_by_weights(
    relapse: Relapse, weights: Sequence[str], direction: str, *, back_as_found: bool
) -> Notice:
    advice = "Before you balance again, look for deposits there, a loss opposite, or a part that has moved."
    if back_as_found:
        advice = "The readings are much as they were at first, so check that the weights are still on."
    return _rotor_changed(relapse, f"The change equals adding {listed(weights)}, {direction}. {advice}")


def rotor_changed_unlike_a_weight(relapse: Relapse) -> Notice:
    return _rotor_changed(
        relapse,
        "No weight on the planes in use would make that change. Before you balance again, check the probes, the "
        "supports, the temperature and the rest of the rotor.",
    )


def load_differs(first_run: str, first_load: str, second_run: str, second_load: str) -> Notice:
    return Notice(
        "load-differs",
        f"The load was {first_load} in {first_run}, but {second_load} in {second_run}. Load can change the vibration "
        "as a weight does, so the correction may be wrong. Repeat a run at the same load, or set Use to no for the "
        "run that differs.",
    )


def bow(point: str, first_run: str, first_vector: str, second_run: str, second_vector: str) -> Notice:
    return Notice(
        "not-repeatable",
        f"The slow roll of {point} was {first_vector} for {first_run}, but {second_vector} for {second_run}, as when "
        "the shaft has a bow that changes. Each run's own slow roll was subtracted. A bow is also an unbalance, so "
        "turn the rotor slowly until the slow roll is steady, and run again before you fit weights.",
    )


def slow_roll_missing(point: str, run: str) -> Notice:
    return Notice(
        "doubtful-entry",
        f"{point} has a slow roll for some runs, but none for {run}. The difference was taken for an effect of the "
        f"weights. Type its slow roll for {run} too.",
    )


def very_slow_points(points: Sequence[str]) -> Notice:
    return Notice(
        "doubtful-entry",
        f"Are the readings of {listed(points, _MOST_NAMED)} a slow roll? At so low a speed, a probe shows runout, "
        "which no weight can cure, but they were balanced like the others. If so, type them under Slow roll instead, "
        "or set their Use to no on Points. If not, give their Speed range on Points.",
    )


def backward_whirl(bearings: Sequence[tuple[str, str]], *, others_forward: bool, taken_as_lag: bool) -> Notice:
    """`bearings` has the two probes of each that whirls backward. `others_forward` clears the phase direction."""
    pairs = listed([f"{first} with {second}" for first, second in bearings], _MOST_NAMED)
    checks = "Check their Sensor angles, and that no probe is swapped or reversed."
    if not others_forward:
        shown = "lag, and not lead" if taken_as_lag else "lead, and not lag"
        checks = (
            f"Check Phase direction: the instrument must show {shown}, and Sensor angles must be counted in that "
            "direction too. Then check that no probe is swapped or reversed."
        )
    return Notice(
        "backward-whirl",
        f"By the Sensor angles of {pairs}, the shaft whirls against its rotation. {checks} If all is right, this "
        "speed may lie between a horizontal and a vertical critical speed, where backward whirl is normal.",
    )


def whirl_reversed_in_one_run(probes: tuple[str, str], run: str) -> Notice:
    return Notice(
        "backward-whirl",
        f"By the Sensor angles of {probes[0]} and {probes[1]}, the shaft whirls against its rotation in {run}, but "
        f"with it in the other runs. Check that those two readings of {run} were not swapped or mistyped.",
    )


def _say_gain(gain: float) -> str:
    if gain < 0.01:
        return "The best weights would not lower the vibration as found"
    return f"The best weights would lower the vibration as found by only {gain:.0%}"


def _rotor_changed(relapse: Relapse, advice: str) -> Notice:
    return Notice(
        "rotor-changed",
        f"The weights worked in {relapse.good_run}, but {relapse.point} then rose from {relapse.before} to "
        f"{relapse.after} in {relapse.later_run}, with no change of weights. {advice}",
    )
