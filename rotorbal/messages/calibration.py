"""What is said of a model that was fitted to a run-up."""

from collections.abc import Sequence

from rotorbal.errors import Notice
from rotorbal.messages.english import counted, listed

CODES = ("model-misfit", "doubtful-coefficients")
"""A calibration replaces all earlier warnings that have these."""
PICKUP_UNCHECKED = (
    "The angles rest on the pickup's Direction in the rotor model. A run-up cannot check that, and only a run with a "
    "known weight can correct it. Check where the pickup stands before you fit the weights."
)
CALIBRATE = "Press Calibrate in the add-in, or use rotorbal calibrate."
_MEND = "Do not fit weights until that is mended and you have calibrated again."


def mirrored(phase_direction: str) -> Notice:
    return Notice(
        "model-misfit",
        f"The model cannot match the run-up at any probe with Phase direction {phase_direction}, but matches it with "
        "the phase counted the other way. Check the phase direction on Job: lead may have been typed as lag. "
        f"Less likely are the wiring, or a resonance that the model lacks. {_MEND}",
    )


def miswired(probes: Sequence[str]) -> Notice:
    change = "with it reversed"
    if len(probes) > 1:
        change = "with two of them swapped or one reversed"
    return Notice(
        "model-misfit",
        f"The model matches the run-up at {listed(probes)} much better {change}. Check the wiring, and the "
        f"Direction and Node in the model. Less likely are the phase direction, or a resonance that the model "
        f"lacks. {_MEND}",
    )


def misfit(probes: Sequence[str], rpms: tuple[float, float] | None, has_weights: bool) -> Notice:
    where = "over most of the run-up"
    suspects = "the wiring and Direction of the probes, the phase direction, or a resonance that the model lacks"
    if rpms is not None:
        low, high = (f"{rpm:.0f}" for rpm in rpms)
        where = f"near {low} rpm" if low == high else f"from {low} to {high} rpm"
        suspects = (
            "a resonance that the model lacks, as of a casing or a foundation; or else a mistyped reading, the wiring "
            "or the phase direction"
        )
    weights = " Check the weights of each run too, and Weight direction." if has_weights else ""
    return Notice(
        "model-misfit",
        f"The model cannot match {listed(probes)} {where}. Suspect {suspects}.{weights} Until it matches, treat the "
        "first shot as a trial, and keep it small.",
    )


def little_learnt(speed_count: int, is_near_a_mode: bool, before: float, after: float) -> Notice:
    reasons = []
    if speed_count:
        reasons.append(f"the readings are at only {counted(speed_count, 'speed')}")
    if not is_near_a_mode:
        reasons.append("no speed is near a critical speed")
    because = " and ".join(reasons) or "the readings do not settle the supports"
    return Notice(
        "doubtful-coefficients",
        f"The calibration has learnt little, because {because}. The Uncertainty is {after:.0%}, and would be "
        f"{before:.0%} with no readings. Import a whole run-up and calibrate again, or treat the first shot as a "
        "trial.",
    )


def recorded(code: str, message: str) -> Notice:
    """A warning of the last calibration, as its sheet keeps it."""
    return Notice(code, message)


def job_changed() -> Notice:
    return Notice(
        "doubtful-coefficients",
        "The units, the phase direction, a Radius or the first run has changed since the model gave the coefficients, "
        f"so they may be wrong. {CALIBRATE}",
    )


def awaiting_calibration(points: Sequence[str]) -> Notice:
    return Notice(
        "doubtful-coefficients",
        f"The model has not been calibrated, so {counted(len(points), 'point')} with no coefficients cannot be used: "
        f"{listed(points, 3)}. {CALIBRATE} The first shot will be much better.",
    )
