"""Warnings, remarks and verdicts on an answer: its trials, its planes, its Limits and its chance of meeting them."""

from collections.abc import Sequence
from typing import Final, Literal, NamedTuple

from rotorbal.errors import Notice
from rotorbal.messages.english import listed, plane_title
from rotorbal.messages.weights import say_chance, say_correction, say_mass, say_vibration
from rotorbal.notation.phasor import format_number

# Trials


def weak_trial(plane: str, runs: Sequence[str], least_change: float, *, has_correction: bool) -> Notice:
    do_not_fit = "Do not fit it yet. " if has_correction else ""
    return Notice(
        "weak-trial",
        f"The trial on {plane_title(plane)} was too weak: {listed(runs)} moved no reading by {least_change:.0%}. Small "
        f"errors in the readings can then make the correction very wrong. {do_not_fit}Check that the trial weight was "
        "on. Then repeat the trial with two or three times the mass, if that is safe.",
    )


def trial_lost_in_noise(plane: str, runs: Sequence[str]) -> Notice:
    return Notice(
        "weak-trial",
        f"The effect of {plane_title(plane)} is lost in the uncertainty of the readings: {listed(runs)} did not show "
        "it clearly at any point. Before fitting the correction, make a trial on that plane alone, with more mass if "
        "that is safe.",
    )


def large_correction(plane: str, mass: float, unit: str, times_tried: float) -> Notice:
    return Notice(
        "large-correction",
        f"The correction on {plane_title(plane)}, {say_mass(mass, unit)}, is {format_number(times_tried, 2)} times "
        "the most that has been tried there. With so much mass, the machine may respond differently. Check that the "
        "rotor can carry it. Then go in steps: fit the same part of every weight, such as half, run, and solve again.",
    )


# Vibration that is worse than at first


class Rise(NamedTuple):
    """The largest amplitude, beside the largest of the initial run."""

    point: str
    amplitude: float
    initial: float
    unit: str
    among_minimised: bool
    """Whether only the points of the objective were compared."""


def run_made_it_worse(run: str, rise: Rise) -> Notice:
    return Notice(
        "worse-than-initial",
        f"{run} made the machine worse: {_say_rise(rise)}. Before you fit more, check that its weights are on the "
        "planes and at the angles given in Runs. Check Phase direction and Weight direction too. If in doubt, take "
        "the weights off.",
    )


def predicted_worse(rise: Rise) -> Notice:
    return Notice(
        "worse-than-initial",
        f"This correction is predicted to leave the machine worse than it was found: {_say_rise(rise)}. Give that "
        "point a Limit or more Importance, or allow more weight.",
    )


def _say_rise(rise: Rise) -> str:
    largest = "the largest of the points minimised" if rise.among_minimised else "the largest"
    return (
        f"{say_vibration(rise.amplitude, rise.unit)} at {rise.point}, where {largest} at first was "
        f"{say_vibration(rise.initial, rise.unit)}"
    )


# Dependent planes


class PlaneCorrection(NamedTuple):
    plane: str
    weight: complex
    by_removal: bool


class AnswerWithoutPlane(NamedTuple):
    """The answer without the least independent plane, beside the answer with it."""

    corrections: Sequence[PlaneCorrection]
    mass: float
    mass_with: float
    mass_unit: str
    residual: float
    residual_with: float
    vibration_unit: str
    breaks_a_limit: bool


def more_planes_than_points(plane: str, without: AnswerWithoutPlane | None) -> Notice:
    title = plane_title(plane)
    cause = f"There are more planes than points, so the readings cannot tell {title} from the other planes."
    return _dependent_planes(cause, without, f"Measure more points or speeds, or set Use to no for {title}.")


def nearly_dependent_planes(plane: str, share: float, without: AnswerWithoutPlane | None, *, robust: bool) -> Notice:
    title = plane_title(plane)
    part = f"only {share:.0%}" if share >= 0.01 else "under 1%"
    cause = (
        "The planes are nearly dependent: some have almost the same effect. This can give large weights that work "
        f"against each other. The least independent is {title}: {part} of its effect differs from what the "
        "other planes can do."
    )
    remedy = f"Consider setting Use to no for {title}"
    if not robust:
        remedy += ", or Robust to yes"
    return _dependent_planes(cause, without, f"{remedy}.")


def _dependent_planes(cause: str, without: AnswerWithoutPlane | None, remedy: str) -> Notice:
    if without is not None:
        cause += f" {_say_answer_without(without)}"
    return Notice("dependent-planes", f"{cause} {remedy}")


def _say_answer_without(answer: AnswerWithoutPlane) -> str:
    words = "Without it"
    if 0 < len(answer.corrections) <= 3:
        steps = [
            say_correction(each.weight, answer.mass_unit, each.plane, by_removal=each.by_removal)
            for each in answer.corrections
        ]
        words += f" ({listed(steps)})"
    words += (
        f", the weights come to {say_mass(answer.mass, answer.mass_unit)} instead of "
        f"{say_mass(answer.mass_with, answer.mass_unit)}, and the largest residual is "
        f"{say_vibration(answer.residual, answer.vibration_unit)} instead of "
        f"{say_vibration(answer.residual_with, answer.vibration_unit)}"
    )
    if answer.breaks_a_limit:
        words += ", and a limit is broken"
    return f"{words}."


# Limits, and the chance of meeting them


def limits_conflict(
    *,
    points: Sequence[str],
    capped_planes: Sequence[str],
    sliding_planes: Sequence[str],
    budget_spent: bool,
    factor: float,
    may_be_reachable: bool,
) -> Notice:
    limits = f"the Limit at {listed(points)}"
    if capped_planes:
        limits += f", with the Max weight of {listed(capped_planes)}"
    if sliding_planes:
        limits += f", by sliding those on {listed(sliding_planes)}"
    if budget_spent:
        limits += ", within the Weight budget"
    remedy = "Raise these limits, or use another plane."
    if may_be_reachable:
        remedy = (
            "But the coefficients are uncertain, so the Limits may still be within reach. Fit these weights, run, and "
            "solve again. If this warning stays, raise these limits, or use another plane."
        )
    digits = 4 if factor > 1.005 else 7  # so that it never reads as 1
    return Notice(
        "limits-conflict",
        f"No weights can keep {limits}. Every Limit would have to grow by a factor of "
        f"{format_number(factor, digits)}. {remedy}",
    )


def low_chance(chance: float, confidence: float | None, riskiest_point: str, advice: str) -> Notice:
    """`advice` is `tight_limit`, or one of the constants after it."""
    finding = f"The chance of truly meeting every Limit is {say_chance(chance)}"
    if confidence:
        finding = (
            f"No weights were found that reach the Confidence of {100 * confidence:g}%. These come nearest. {finding}"
        )
    return Notice("low-chance", f"{finding}. The greatest risk is at {riskiest_point}. {advice}")


def tight_limit(scatter: float, unit: str, *, repeatability_typed: bool) -> str:
    advice = f"The Limit is tight for a machine that scatters by about {say_vibration(scatter, unit)} from run to run."
    if not repeatability_typed:
        advice += " If it repeats better than that, type its Repeatability."
    return advice


COEFFICIENTS_TOO_ROUGH = "The coefficients are not yet known well enough. Fit these weights, run, and expect to trim."
SET_A_CONFIDENCE = (
    "The answer is close to that Limit. To aim inside the Limits, set Confidence to 90% on the Job sheet."
)
FINER_WEIGHTS = "More holes or finer weight sizes may help. Otherwise fit these weights, run, and expect to trim."
WIDER_LIMITS = "A higher Limit there, more Max weight or another plane would help. Otherwise expect to trim."

# Remarks on the next run

TRIM_CHASES_SCATTER = (
    "A further trim would only chase scatter: its effect is no larger than the machine's own changes from run to run. "
    "Stop here, or repeat the run so that the readings are averaged."
)


def correction_is_the_trial(chance_of_lowering: float) -> str:
    return (
        "This correction is also the trial. The chance that it lowers the largest vibration is "
        f"{say_chance(chance_of_lowering)}. Leave it on, run, and solve again: each run refines the coefficients."
    )


def model_too_rough(chance_of_lowering: float) -> str:
    return (
        "Do not fit this correction. The chance that it lowers the largest vibration is "
        f"{say_chance(chance_of_lowering)}. Calibrate with a whole run-up, or clear Influence and make trials."
    )


# The names of the methods that are compared

AS_FITTED = "As fitted"
ONE_PLANE_AT_A_TIME = "One plane at a time"


def method_name(objective: str) -> str:
    return objective.capitalize()


def chosen_method_name(objective: str, *, robust: bool) -> str:
    name = method_name(objective)
    if robust:
        name += ", robust"
    return f"{name} (chosen)"


def method_without(plane: str) -> str:
    return f"Without {plane_title(plane)}"


# Verdicts on residual unbalance

Verdict = Literal["within", "not proven", "over"]
WITHIN: Final = "within"
NOT_PROVEN: Final = "not proven"
OVER: Final = "over"
