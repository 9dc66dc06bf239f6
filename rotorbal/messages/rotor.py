"""Warnings about a rotor: its model, its behaviour, its design and its predicted coefficients."""

from collections.abc import Iterable, Sequence

from rotorbal.errors import Notice
from rotorbal.messages.english import listed, plane_title

# The model


def disc_inside_shaft(disc: str, node: int) -> Notice:
    return Notice("disc-inside-shaft", f"{disc} is narrower than the shaft at node {node}.")


def coarse_shaft(elements: Sequence[int]) -> Notice:
    noun = "element" if len(elements) == 1 else "elements"
    numbers = listed([str(element) for element in elements], 12)
    return Notice(
        "coarse-shaft",
        f"The shaft needs shorter elements, or its frequencies come out too high. On Shaft, split {noun} {numbers}.",
    )


def backward_coupling() -> Notice:
    return Notice(
        "backward-coupling",
        "The cross-coupling drives backward whirl, but oil films drive forward whirl: kyz is usually above kzy. "
        "If your data are for the other direction of rotation, change the signs of kyz, kzy, dyz and dzy.",
    )


def row_without_speed(node: int) -> Notice:
    return Notice(
        "row-without-speed",
        f"A bearing row at node {node} has no Speed, so it was added to that node's table at every speed. That is "
        "right for a seal. If it is a row of the table, type its Speed.",
    )


def nothing_to_place() -> Notice:
    return Notice("nothing-to-place", "Place and size did nothing. It needs a Movable disc, and a disc to Design.")


# Figures that rest on the bearings' tables, as `table_extended` names them

FREQUENCIES_AT_REST = "the frequencies at rest"
RUNNING_RANGE = "the running range"
PEAK_RESPONSE = "the peak response"
DESIGNED_STABILITY_LIMIT = "the designed rotor's stability limit"
BEST_LAYOUT_STABILITY_LIMIT = "the best layout's stability limit"


def critical_speed_name(rpm: float) -> str:
    return f"the critical speed of {rpm:,.0f} rpm"


def stability_limit_name(rpm: float) -> str:
    return f"the stability limit of {rpm:,.0f} rpm"


def coefficients_name(rpm: float) -> str:
    return f"the coefficients at {rpm:,.0f} rpm"


def table_extended(
    nodes: Sequence[int], low_rpm: float, high_rpm: float, below: Sequence[str], above: Sequence[str]
) -> Notice:
    """`below` and `above` name the figures whose speeds are outside the tables at these nodes."""
    noun = "nodes" if len(nodes) > 1 else "node"
    table = f"The bearing table at {noun} {listed([str(node) for node in nodes])}"
    if low_rpm < high_rpm:
        sentences = [f"{table} goes only from {low_rpm:,.0f} to {high_rpm:,.0f} rpm."]
    else:
        sentences = [f"{table} has only a row for {high_rpm:,.0f} rpm."]
    if below:
        sentences.append(f"Below {low_rpm:,.0f} rpm its first row was used unchanged, for {listed(below, 4)}.")
    if above:
        sentences.append(f"Above {high_rpm:,.0f} rpm its last row was used unchanged, for {listed(above, 4)}.")
    sentences.append("Add rows if those speeds matter.")
    return Notice("table-extended", " ".join(sentences))


# Its behaviour


def _rotor_title(designed: bool) -> str:
    return "The designed rotor" if designed else "The rotor as given"


def unstable(limit_rpm: float, required_rpm: float, *, designed: bool) -> Notice:
    message = (
        f"{_rotor_title(designed)} is unstable from {limit_rpm:,.0f} rpm, and must be stable up to "
        f"{required_rpm:,.0f} rpm. Where it is unstable it has no steady response."
    )
    if limit_rpm == 0:
        message += " Cross-coupling acts at rest too, unless its table has a row for Speed 0 without it."
    return Notice("unstable", message)


def undamped_resonance(rpm: float, *, designed: bool) -> Notice:
    return Notice(
        "undamped-resonance",
        f"{_rotor_title(designed)} has a resonance at {rpm:,.0f} rpm that nothing damps, so its response "
        "has no peak. Give the bearings their damping.",
    )


def bound_exceeded(factor: float, *, designed: bool) -> Notice:
    return Notice("bound-exceeded", f"{_rotor_title(designed)} reaches {factor:.3g} times the bound on its response.")


# Its design


def _conflicting_limits(disc: str, conflict: str) -> Notice:
    return Notice("no-feasible-disc", f"{disc} cannot keep all its limits: {conflict}. The nearest disc is shown.")


def ratio_conflict(disc: str, ratio: float) -> Notice:
    conflict = f"no diameter and thickness within their limits have a radius to thickness of {ratio:g}"
    return _conflicting_limits(disc, conflict)


def mass_conflict(disc: str, lightest_kg: float, heaviest_kg: float) -> Notice:
    conflict = (
        f"within its limits on size it weighs from {lightest_kg:.4g} to {heaviest_kg:.4g} kg, "
        "which is outside its limits on mass"
    )
    return _conflicting_limits(disc, conflict)


def no_stable_disc(limit_rpm: float, required_rpm: float) -> Notice:
    return Notice(
        "no-feasible-disc",
        f"No disc within the limits was found that is stable up to {required_rpm:,.0f} rpm. "
        f"The most stable found is shown: it reaches {limit_rpm:,.0f} rpm. "
        "The certified bound does not cover speeds above that, where there is no steady response. "
        "Widen the limits, add bearing damping, or lower the top speed or its margin.",
    )


def no_damped_disc() -> Notice:
    return Notice(
        "no-feasible-disc",
        "Every disc tried leaves a resonance below top speed that nothing damps, so the response has no bound. "
        "Give the bearings their damping.",
    )


def not_certified() -> Notice:
    return Notice(
        "not-certified",
        "The LMI certificate does not cover this design: its solver failed. The peak is the full model's.",
    )


def assumed_limit(disc: str, end: str, size: str, metres: float) -> Notice:
    """`end` is "min" or "max", and `size` is "diameter" or "thickness"."""
    return Notice(
        "assumed-limit",
        f"{disc} has no {end} {size}, so {1000 * metres:.4g} mm was assumed, and the design stopped "
        "there. State the real limit.",
    )


# Its predicted coefficients


def unstable_points(points: Sequence[str], limit_rpm: float) -> Notice:
    return Notice(
        "unstable-point",
        f"The coefficients of {listed(points)} are for a speed above the stability limit of {limit_rpm:,.0f} rpm.",
    )


def _near_node(title: str, effect: str, mode_rpms: Iterable[float], threshold: float) -> Notice:
    rpms = [f"{rpm:,.0f}" for rpm in mode_rpms]
    modes = "mode" if len(rpms) == 1 else "modes"
    return Notice(
        "near-node",
        f"{title[0].upper()}{title[1:]} is near a node (a still point) of the {modes} at {listed(rpms)} rpm: it moves "
        f"less than {threshold:.0%} as far as the shaft does at most. {effect} the {modes}.",
    )


def plane_near_node(plane: str, mode_rpms: Iterable[float], threshold: float) -> Notice:
    return _near_node(plane_title(plane), "Weights there hardly move", mode_rpms, threshold)


def probe_near_node(probe: str, mode_rpms: Iterable[float], threshold: float) -> Notice:
    return _near_node(f"probe {probe}", "It hardly sees", mode_rpms, threshold)


def doubtful_coefficients(points: Sequence[str], threshold: float) -> Notice:
    return Notice(
        "doubtful-coefficients",
        f"The coefficients of {listed(points, 6)} may be out by more than {threshold:.0%}, as happens near a "
        "critical speed, or at a stiff bearing with no pedestal given. Treat the first shot as a trial, and keep "
        "it small.",
    )
