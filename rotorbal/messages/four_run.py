"""The warning and the refusals of the four-run method, whose readings have no phase."""

from collections.abc import Sequence
from typing import NamedTuple

from rotorbal.errors import Fault, Notice, RunNeeded
from rotorbal.messages.english import plane_title
from rotorbal.messages.weights import say_mass, say_vibration, say_weight
from rotorbal.notation.phasor import degrees, format_angle, format_number


class TwoCandidates(NamedTuple):
    """The two corrections that fit two trials, or the one that rivals the answer."""

    weights: Sequence[complex]
    """As they would be added or cut, in the weight direction."""
    by_removal: bool
    direction: str
    radius: float | None
    """That of the runs, if the correction has another."""
    length_unit: str


def circles_do_not_meet(point: str, misfit: float, unit: str) -> Notice:
    return Notice(
        "poor-fit",
        f"The circles of the four-run method do not meet: at {point} the best fit misses the amplitudes by up to "
        f"{format_number(misfit, 2)} {unit}. Check each amplitude, trial angle and Left on, and that every run was at "
        "the same speed. Until then, the correction is only a guide.",
    )


def twin_answer(
    *, point: str, bare: float, twin_bare: float, vibration_unit: str, twin: TwoCandidates | None, mass_unit: str
) -> Notice:
    """One trial mass and no bare run. `twin` holds the other correction, if there is only one plane."""
    other = "a heavier correction is needed"
    if twin is not None:
        [weight] = twin.weights
        verb = "remove" if twin.by_removal else "add"
        other = f"the answer is to {verb} {say_weight(abs(weight), mass_unit, degrees(weight))} {twin.direction}"
        if twin.radius:
            other += f", at radius {twin.radius:g} {twin.length_unit}"
        other += ", with the trial weights off"
    return Notice(
        "weak-trial",
        "With no phase and no run without the trial weight, two answers fit. This one takes the trial to be heavier "
        f"than the unbalance. If it is lighter, {other}. To be sure, add a run with no trial weight: {point} will read "
        f"about {say_vibration(bare, vibration_unit)} if this answer is right, and {format_number(twin_bare)} if not.",
    )


def perhaps_overall(point: str, floor: float, unit: str) -> str:
    return (
        f"The amplitudes fit better if {format_number(floor, 2)} {unit} at {point} is not at 1X. If your meter reads "
        "the overall level, set Readings are to Overall on Job: the weight will change."
    )


def overall_with_phase() -> Fault:
    return Fault(
        "Readings are is Overall, but the readings have phases, and only a 1X reading has one. Clear Readings are, and "
        "type any overall levels under Overall on Runs.",
        ("job", "readings_are"),
    )


def runout_without_phase(point: str) -> Fault:
    return Fault(
        f"point {point} has a Runout, which cannot be taken off readings that have no phase. Clear it.",
        ("point", point, "runout"),
    )


def coefficients_without_phase() -> Fault:
    return Fault(
        "known coefficients cannot be used with readings that have no phase. Add phases, or clear Influence.", ("runs",)
    )


def ambiguous_correction(
    *,
    plane: str,
    only_at: str,
    candidates: TwoCandidates | None,
    trial_mass: float | None,
    mass_unit: str,
    trial_angles: Sequence[float],
    needs_bare_run: bool = False,
) -> Fault:
    """More trials are needed. `only_at` names a point, unless all lack them. `trial_mass` is that tried, if any."""
    title = plane_title(plane)
    cause = f"the readings have no phase, and more than one correction for {title} fits them"
    if only_at:
        cause += f" at {only_at}"

    need = "It takes"
    if candidates is not None:
        need = f"{_try_either(candidates, mass_unit)} Otherwise it takes"
    weight = "one trial weight"
    if trial_mass is not None:
        weight = say_mass(trial_mass, mass_unit)
    runs = []
    if needs_bare_run:
        runs.append("no trial weight")
    if trial_angles:
        angles = ", and one at ".join(format_angle(angle) for angle in trial_angles)
        runs.append(f"{weight} on {title} at {angles}")
    if needs_bare_run:
        need += " a run of the bare rotor and"
    return RunNeeded(
        f"{cause}. {need} three trials spread round the rotor, one plane at a time. Take the trial weights off, and "
        f"add a run with {', and one with '.join(runs)}.",
        ("runs",),
        plane=plane,
        angles=tuple(trial_angles),
        needs_bare_run=needs_bare_run,
    )


def _try_either(candidates: TwoCandidates, mass_unit: str) -> str:
    first, second = (say_weight(abs(weight), mass_unit, degrees(weight)) for weight in candidates.weights)
    verb = "remove" if candidates.by_removal else "add"
    answer = f"{verb} either {first} or {second} {candidates.direction}"
    if candidates.radius:
        answer += f", at radius {candidates.radius:g} {candidates.length_unit}"
    return (
        f"With the trial weights off, the answer is to {answer}. Try one in the next run: if it is right, that run is "
        "the last. The wrong one may raise the vibration."
    )
