"""The usual mistakes in weights and instruments. Each clause follows "The runs would agree if"."""

from collections.abc import Iterable

from rotorbal.messages.english import plane_title
from rotorbal.notation.phasor import format_number

ALL_LEFT_ON = "Left on were yes for every run"
NONE_LEFT_ON = "Left on were no for every run, or the weights were totals on the rotor"
NOT_TOTALS = "each run's weights were added to the earlier ones, and not totals"


def left_on(run: str, *, should_be: bool) -> str:
    answer = "yes" if should_be else "no"
    return f"Left on were {answer} for {run}"


def weight_direction(should_be: str) -> str:
    return f"Weight direction were {should_be.capitalize()} (or Phase direction were changed instead)"


def mirrored_angles(run: str) -> str:
    return f"the angles of {run}'s weights were counted the wrong way round"


def opposite_side(run: str) -> str:
    return f"the weights of {run} went on 180° from the angles in Runs"


def at_correction_radius(run: str) -> str:
    return f"the weights of {run} were at the Correction radius (if so, type it in that run's Radius row)"


def scaled_weight(run: str, plane: str, ratio: float) -> str:
    return (
        f"the weight of {run} on {plane_title(plane)} had {format_number(ratio, 2)} times the effect of the one typed "
        "(its radius or its mass may be wrong)"
    )


def moved_tachometer(run: str, angle: float) -> str:
    return f"the tachometer or its mark had moved by about {abs(angle):.0f}° before {run}"


def swapped_probes(probes: Iterable[str], run: str, *, from_then_on: bool) -> str:
    when = f"from {run} on" if from_then_on else f"in {run}"
    return f"the probes {' and '.join(sorted(probes))} had been swapped {when}"
