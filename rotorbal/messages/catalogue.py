"""The one list of warning codes, each with its severity, its meaning and its remedy.

docs/reference/warnings.md is generated from it, so the texts are Markdown, and their links start from that folder.
"""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import NamedTuple

from rotorbal.errors import Notice


class Severity(Enum):
    """What a warning implies for the answer. Each value is the name that the manual gives it."""

    LIMIT_BROKEN = "Limit broken"
    LOW_CHANCE = "Low chance"
    UNRELIABLE_RANGES = "Ranges in doubt"
    INPUT_IGNORED = "Input not used"
    CAUTION = "Caution"


SEVERITY_MEANINGS: Mapping[Severity, str] = {
    Severity.LIMIT_BROKEN: "The answer does not keep a limit that you gave",
    Severity.LOW_CHANCE: "The weights may well miss the Limits. Results drops this warning once the job is finished",
    Severity.UNRELIABLE_RANGES: "The vibration of the next run may lie well outside the 95% ranges",
    Severity.INPUT_IGNORED: "The answer may not be for the job that you meant",
    Severity.CAUTION: "Check this before you use the answer",
}


class WarningType(NamedTuple):
    code: str
    severity: Severity
    meaning: str
    remedy: str


_NEAREST_WEIGHTS = "These weights break {}. They are the nearest found"

_READING = (
    WarningType(
        "unread",
        Severity.INPUT_IGNORED,
        "A cell that may matter [was not read](../tasks/workbook.md#cells-that-are-not-read), or may not mean what "
        "was read",
        "Retype it as the warning says. If it is only a remark, add `(ignore)` to its label",
    ),
    WarningType(
        "doubtful-entry",
        Severity.INPUT_IGNORED,
        "Typed cells contradict each other or the readings, such as a check run whose Left on is blank",
        "Check the cell that the warning names",
    ),
    WarningType(
        "near-miss",
        Severity.INPUT_IGNORED,
        "A name is nearly one that rotorbal knows, such as `Max wieght`",
        "Correct the spelling",
    ),
    WarningType(
        "thousands-separator",
        Severity.CAUTION,
        "A number such as `1,234` was read as 1234",
        "If that is wrong, retype it with a decimal point",
    ),
    WarningType(
        "repeated-size",
        Severity.CAUTION,
        "A size is typed twice under Weight sizes",
        "For a count, type `2 x 5`",
    ),
)

_BALANCING = (
    WarningType(
        "limits-conflict",
        Severity.LIMIT_BROKEN,
        "No weights can keep every Limit. The warning names the limits that conflict",
        "Raise those limits, or use another plane",
    ),
    WarningType(
        "low-chance",
        Severity.LOW_CHANCE,
        "The chance is below the Confidence, or below 50% if that is blank",
        "Follow the warning's advice. It says why the chance is low",
    ),
    WarningType(
        "speed-differs",
        Severity.UNRELIABLE_RANGES,
        "Two runs that read the same point differ in Speed by over 2%",
        "Repeat one run, or set its Use to no",
    ),
    WarningType(
        "load-differs",
        Severity.UNRELIABLE_RANGES,
        "Two runs that read the same point differ in Load by over 5%",
        "Repeat one run, or set its Use to no",
    ),
    WarningType(
        "backward-whirl",
        Severity.UNRELIABLE_RANGES,
        "By their Sensor angles, [two probes at one bearing](../tasks/angles.md#check-the-direction) show the "
        "shaft whirling against its rotation",
        "Check Phase direction, the Sensor angles and the wiring of the probes",
    ),
    WarningType(
        "rotor-changed",
        Severity.UNRELIABLE_RANGES,
        "After a good check run, the vibration came back with no change of weights",
        "Inspect the rotor before you balance again. The warning gives the weight that would explain it",
    ),
    WarningType(
        "little-gain",
        Severity.CAUTION,
        "The best weights would remove under 25% of the vibration, because the points want opposite weights",
        "Try another plane, or look for a cause other than unbalance",
    ),
    WarningType(
        "not-repeatable",
        Severity.UNRELIABLE_RANGES,
        "Two runs had the same weights but different readings, so they are not averaged. Or the slow roll changed, as "
        "with a bow",
        "Check Left on. Then check speed, load, temperature and looseness",
    ),
    WarningType(
        "poor-fit",
        Severity.UNRELIABLE_RANGES,
        "A spare run disagrees with the other runs, or with the known coefficients",
        "Check the reading, run or setting that the warning names",
    ),
    WarningType(
        "large-correction",
        Severity.UNRELIABLE_RANGES,
        "A weight is over five times the largest that was tried on its plane",
        "Fit a part of the correction, run, and solve again",
    ),
    WarningType(
        "weak-trial",
        Severity.CAUTION,
        "The trial moved no reading by 30% of its size, as a vector. Or the plane's effect is uncertain by 35% at "
        "every point. Or, with no phase and no bare run, the trial may be lighter than the unbalance",
        "Repeat the trial on that plane alone, with more mass",
    ),
    WarningType(
        "coefficients-contradicted",
        Severity.CAUTION,
        "The runs agree with each other, but not with the known coefficients",
        "Check the weights, tachometer, probes and speed. Then type a larger Uncertainty, or make trials",
    ),
    WarningType(
        "worse-than-initial",
        Severity.CAUTION,
        "The largest vibration, measured or predicted, is higher than at first. Points within their Limits do not "
        "count",
        "Check the weights and the directions, or give that point a Limit",
    ),
    WarningType(
        "not-unbalance",
        Severity.CAUTION,
        "As found, 1X is under half of the [overall level](../tasks/no-phase.md) at one of the highest points",
        "Look at a spectrum for the rest before you spend runs on balancing",
    ),
    WarningType(
        "dependent-planes",
        Severity.CAUTION,
        "The other planes can give nearly all of one plane's effect: under 15% is left. Or there are more planes than "
        "points",
        "Look at the answer without that plane, or set [Robust](../tasks/results.md#ranges-and-chance) to yes",
    ),
    WarningType(
        "unmeasured-point",
        Severity.CAUTION,
        "A point has no reading, so the answer leaves it out",
        "Type its readings, or set its Use to no",
    ),
)

_FITTING = (
    WarningType(
        "fit-breaks-limit",
        Severity.LIMIT_BROKEN,
        _NEAREST_WEIGHTS.format("a Limit"),
        "Allow more holes or other sizes, or raise the Limit",
    ),
    WarningType(
        "fit-breaks-max-weight",
        Severity.LIMIT_BROKEN,
        _NEAREST_WEIGHTS.format("a Max weight"),
        "Take off a weight that was left on, or raise Max weight",
    ),
    WarningType(
        "fit-breaks-budget",
        Severity.LIMIT_BROKEN,
        _NEAREST_WEIGHTS.format("the Weight budget"),
        "Raise the Weight budget, or allow more holes",
    ),
    WarningType(
        "fit-tolerance",
        Severity.CAUTION,
        "Nothing was found within Fit tolerance of the ideal",
        "Allow more holes or other sizes, or accept the vibration that Fitting predicts",
    ),
    WarningType(
        "inexact-split",
        Severity.CAUTION,
        "The holes cannot make the ideal weight, and the result is worse",
        "Open more holes or raise their limits, or accept the vibration that Fitting predicts",
    ),
    WarningType(
        "change-is-better",
        Severity.CAUTION,
        "Taking off or cutting an old weight would do better",
        "If the old weights may be changed, set Old weights to Change",
    ),
    WarningType(
        "slide-limit",
        Severity.CAUTION,
        "The sliding weights cannot reach the best correction",
        "Use other masses, or accept the vibration that Fitting predicts",
    ),
    WarningType(
        "no-open-holes",
        Severity.CAUTION,
        "Every hole of a plane is blocked, full or outside its Sector",
        "Check its Blocked holes, Sector, Max per hole and mass limits, and the weights left on",
    ),
    WarningType(
        "weight-between-holes",
        Severity.CAUTION,
        "An old weight is not in a hole",
        "Block any hole that it covers",
    ),
    WarningType(
        "fit-timed-out",
        Severity.CAUTION,
        "The computer was too slow to finish. Another Solve may give other weights",
        "Work from one Solve only",
    ),
)

_ROTOR_MODEL = (
    WarningType(
        "unstable",
        Severity.LIMIT_BROKEN,
        "The rotor becomes unstable below top speed plus margin. It has no steady response there",
        "Check the cross-coupling and the damping of the bearings and of the shaft",
    ),
    WarningType(
        "bound-exceeded",
        Severity.LIMIT_BROKEN,
        "The response is higher than the Bound sheet allows",
        "Design or move a disc, add damping, or raise the bound",
    ),
    WarningType(
        "undamped-resonance",
        Severity.CAUTION,
        "Nothing damps a resonance, so the response has no peak",
        "Give the bearings their damping",
    ),
    WarningType(
        "disc-inside-shaft",
        Severity.CAUTION,
        "A disc is narrower than the shaft at its node",
        "Check its diameter, its unit and its node",
    ),
    WarningType(
        "coarse-shaft",
        Severity.CAUTION,
        "A shaft element is longer than a quarter of a bending wave at top speed, so the frequencies are too high",
        "Split it into shorter elements",
    ),
    WarningType(
        "backward-coupling",
        Severity.CAUTION,
        "The bearings together drive backward whirl, but oil films drive forward whirl",
        "If your data are for the other direction of rotation, change the signs of `kyz`, `kzy`, `dyz` and `dzy`",
    ),
    WarningType(
        "row-without-speed",
        Severity.CAUTION,
        "A bearing row has no Speed, so it was added to its node's table at every speed. That is right for a seal",
        "If it is a row of the table, type its Speed",
    ),
    WarningType(
        "table-extended",
        Severity.CAUTION,
        "A result lies outside a bearing's table, so the first or last row was used unchanged",
        "Add rows if those speeds matter",
    ),
    WarningType(
        "unstable-point",
        Severity.CAUTION,
        "Coefficients were predicted for a speed above the stability limit",
        "Use a lower speed, or check the model",
    ),
    WarningType(
        "near-node",
        Severity.CAUTION,
        "A plane or probe is where the shaft has less than 10% of its largest motion in a mode",
        "Use another plane or probe for that mode",
    ),
    WarningType(
        "doubtful-coefficients",
        Severity.CAUTION,
        "The [Uncertainty](../methods/methods.md#the-rotor) of a point's coefficients is above 70%. Or a "
        "[calibration](../jobs/turbine.md) learnt little, is out of date, or is still to be made",
        "Calibrate with a whole run-up. Otherwise treat the first shot as a trial, and keep it small",
    ),
    WarningType(
        "model-misfit",
        Severity.UNRELIABLE_RANGES,
        "The [calibrated model](../jobs/turbine.md) cannot match the run-up",
        "Check the wiring and the phase direction, or add the missing resonance to the model. Then calibrate again",
    ),
)

_DISC_DESIGN = (
    WarningType(
        "no-feasible-disc",
        Severity.LIMIT_BROKEN,
        "No disc was found that keeps every limit. The nearest is shown",
        "Widen the limits, add bearing damping, or lower the top speed or its margin",
    ),
    WarningType(
        "not-certified",
        Severity.CAUTION,
        "The design has no certified bound, because the LMI solver failed",
        "Go by the peak, which is that of the full model",
    ),
    WarningType(
        "assumed-limit",
        Severity.CAUTION,
        "A size has no limit, and the design stopped at the one that was assumed",
        "State the real limit",
    ),
    WarningType(
        "nothing-to-place",
        Severity.CAUTION,
        "Place and size did nothing",
        "Mark a disc as Movable, and a disc to Design",
    ),
)

TOPICS: Mapping[str, tuple[WarningType, ...]] = {
    "Reading the workbook": _READING,
    "Balancing": _BALANCING,
    "Fitting": _FITTING,
    "The rotor model": _ROTOR_MODEL,
    "Disc design": _DISC_DESIGN,
}

CATALOGUE: Mapping[str, WarningType] = {warning.code: warning for topic in TOPICS.values() for warning in topic}


def severity_of(notice: Notice) -> Severity:
    """The severity of a warning. A script may put codes of its own in `Job.warnings`, and those are cautions."""
    if notice.code not in CATALOGUE:
        return Severity.CAUTION
    return CATALOGUE[notice.code].severity


def has_severity(notices: Iterable[Notice], severity: Severity) -> bool:
    """Whether any of the warnings has this severity."""
    return any(severity_of(notice) is severity for notice in notices)
