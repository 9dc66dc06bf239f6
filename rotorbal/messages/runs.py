"""Warnings that the runs disagree with each other, or with the known coefficients.

A reading is passed as text, from `say_reading`. `explanations` are clauses from `mistakes`, best first.
"""

from collections.abc import Sequence
from typing import NamedTuple

from rotorbal.errors import Notice
from rotorbal.messages.english import listed

_MOST_RUNS_NAMED = 6


class Discrepancy(NamedTuple):
    """A reading, beside what the other runs predict for it."""

    run: str
    point: str
    read: str
    predicted: str


def speed_differs(
    slow_run: str, slow_rpm: float, fast_run: str, fast_rpm: float, tolerance: float, *, may_be_slow_roll: bool
) -> Notice:
    question = ""
    if may_be_slow_roll:
        question = f" Is {slow_run} the slow roll? If so, name it Slow roll."
    return Notice(
        "speed-differs",
        f"{slow_run} was at {slow_rpm:g} rpm and {fast_run} at {fast_rpm:g} rpm, which is "
        f"{fast_rpm / slow_rpm - 1:.0%} faster. Coefficients hold for one speed only, so the correction may be wrong. "
        f"Repeat a run so that all are within {tolerance:.0%}, or set Use to no for the run that differs.{question}",
    )


def not_repeatable(
    first_run: str, second_run: str, point: str, first_read: str, second_read: str, explanations: Sequence[str]
) -> Notice:
    if explanations:
        advice = f"{_would_agree(explanations)} Check what was really on the rotor."
    else:
        advice = (
            "Check both readings and Left on. If they are right, something besides unbalance is changing: look at "
            "speed, load, temperature, looseness and the phase mark, and repeat the run before fitting anything."
        )
    return Notice(
        "not-repeatable",
        f"{first_run} and {second_run} had the same weights, but {point} read {first_read} and then {second_read}. "
        f"{advice}",
    )


def coefficients_contradicted(uncertainty: float | None) -> Notice:
    """`uncertainty` is that typed for the known coefficients. Without one they are held fixed."""
    if uncertainty:
        cause = f"They are more wrong than their Uncertainty of {uncertainty:.0%} allows"
        next_uncertainty = "100%"
    else:
        cause = "They are held fixed, so further trims may make the machine worse"
        next_uncertainty = "50%"
    remedy = "clear Influence and make trials."
    if not uncertainty or uncertainty < 1:
        remedy = (
            f"set Uncertainty to {next_uncertainty} above the table in Influence. The runs will then correct the "
            f"coefficients. Or {remedy}"
        )
    return Notice(
        "coefficients-contradicted",
        f"The runs contradict the known coefficients. {cause}. First check the weights, the tachometer, the probes "
        f"and the speed. If those are right, {remedy}",
    )


def slipped_decimal(discrepancy: Discrepancy, meant: str, *, show_prediction: bool) -> Notice:
    finding = _disagreement(discrepancy, show_prediction=show_prediction)
    return Notice(
        "poor-fit", f"{finding} They would agree with {meant}, so check that reading for a slipped decimal point."
    )


def poor_fit_explained(discrepancy: Discrepancy, explanations: Sequence[str]) -> Notice:
    return _poor_fit(discrepancy, f"{_would_agree(explanations)} Check that first.")


def poor_fit_at_one_point(discrepancy: Discrepancy, suspect_runs: Sequence[str], *, has_known: bool) -> Notice:
    """The other points agree, so one of this point's readings is at fault."""
    known = _and_known(has_known)
    if len(suspect_runs) == 1:
        return _poor_fit(discrepancy, f"The rest agree, so check that reading{known}, or clear its cell.")
    runs = listed(suspect_runs, _MOST_RUNS_NAMED)
    advice = f"The other points agree, so check the readings of {discrepancy.point} in {runs}{known}."
    return _poor_fit(discrepancy, advice)


def poor_fit_in_one_run(discrepancy: Discrepancy, suspect_runs: Sequence[str], *, has_known: bool) -> Notice:
    """The runs agree without any one of the suspects."""
    known = _and_known(has_known)
    runs = listed(suspect_runs, _MOST_RUNS_NAMED)
    if len(suspect_runs) == 1:
        advice = f"Without {runs} they agree, so check its weights and readings{known}, or set its Use to no."
    else:
        advice = f"Any one of {runs} could be at fault. Check their weights and readings{known}."
    return _poor_fit(discrepancy, advice)


def poor_fit_unexplained(discrepancy: Discrepancy, *, has_known: bool) -> Notice:
    return _poor_fit(
        discrepancy,
        f"No single run explains it. Check the weights, Left on and speed of every run{_and_known(has_known)}. If they "
        "are right, the machine is not responding in proportion to the weights. Then go in steps: fit only a part of "
        "each correction, run, and solve again.",
    )


def _poor_fit(discrepancy: Discrepancy, advice: str) -> Notice:
    return Notice("poor-fit", f"{_disagreement(discrepancy)} {advice}")


def _disagreement(discrepancy: Discrepancy, *, show_prediction: bool = True) -> str:
    finding = f"The runs disagree: in {discrepancy.run}, {discrepancy.point} read {discrepancy.read}"
    if show_prediction:
        finding += f" where the other runs predict {discrepancy.predicted}"
    return f"{finding}."


def _would_agree(explanations: Sequence[str]) -> str:
    return f"The runs would agree if {', or if '.join(explanations)}."


def _and_known(has_known: bool) -> str:
    if has_known:
        return ", and the known coefficients"
    return ""
