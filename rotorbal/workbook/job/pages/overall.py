"""The overall level beside 1X, and its zones: a sentence for the headline, and a section of Results."""

from collections.abc import Mapping

from rotorbal.balance.job import Job
from rotorbal.balance.solve import Result, working
from rotorbal.balance.trust.overall import Level, levels_at_1x, overall_levels
from rotorbal.balance.zones import Zones, zones_of
from rotorbal.messages.english import listed
from rotorbal.notation.phasor import format_number
from rotorbal.sheets.writing.layout import CellLike, PageBuilder, number_format
from rotorbal.sheets.writing.page import Cell, Role
from rotorbal.workbook.job.pages.points_table import PointsTable

_MOST_POINTS = 30
_ZONE_MEANINGS = "A is as new, B is fit for long running, C only for a limited time, and D may do damage."


def overall_lines(result: Result, done: bool = False) -> list[str]:
    """The largest overall level as found, as left and to expect, with the zones. Empty if the job asks for neither."""
    job = result.job
    solved = working(result)
    zones = zones_of(job)
    used = {point.name for point in job.points if point.use}
    all_levels = overall_levels(solved.ideal, solved.installed)
    levels = {name: level for name, level in all_levels.items() if name in used}

    lines = []
    if _largest_by_state(levels, done):
        lines.append(_overall_line(job, levels, zones, done))
    if zones and len(levels) < len(used):
        at_1x = levels_at_1x(solved.ideal, solved.installed)
        others = {name: level for name, level in at_1x.items() if name in used and name not in levels}
        lines += _zones_by_1x(others, zones, done, are_all=not levels)
    if zones and zones.rms_assumed:
        lines.append(f"The zones take {job.vibration_unit} to be rms. If it is peak, add pk to Vibration unit.")
    if job.machine_class and not zones:
        lines.append(
            f"No zones are given: they are for velocity, such as mm/s, and this job is in {job.vibration_unit}."
        )
    return lines


def _largest_by_state(levels: Mapping[str, Level], done: bool) -> dict[str, float]:
    """The largest level, by the words for each state of the rotor that has one."""
    states = {
        "as found": [level.found for level in levels.values()],
        "as left": [level.left for level in levels.values()],
    }
    if not done:
        states["predicted"] = [level.after for level in levels.values()]
    known = {state: [value for value in values if value is not None] for state, values in states.items()}
    return {state: max(values) for state, values in known.items() if values}


def _overall_line(job: Job, levels: Mapping[str, Level], zones: Zones | None, done: bool) -> str:
    states = []
    for state, level in _largest_by_state(levels, done).items():
        words = f"{format_number(level)} {state}"
        if zones:
            words += f" (zone {zones.of(level)})"
        states.append(words)
    text = f"Largest overall level ({job.vibration_unit}): {', '.join(states)}."
    if job.readings_are == "overall":
        text = f"That is the 1X part alone. {text}"
    name = max(levels, key=lambda name: levels[name].found or 0.0)
    removable = levels[name].removable
    if removable is not None and not done:
        text += f" Weights can remove about {removable:.0%} of the level as found at {name}."
    return text


def _zones_by_1x(levels: Mapping[str, Level], zones: Zones, done: bool, *, are_all: bool) -> list[str]:
    """The zones of points with no overall reading."""
    states = [f"{zones.of(level)} {state}" for state, level in _largest_by_state(levels, done).items()]
    if not states:
        return []
    where = "" if are_all else f" at {listed(list(levels), 4)}"
    return [f"By 1X alone{where}: zone {', '.join(states)}. The true zone may be worse: type Overall on Runs."]


def add_overall(page: PageBuilder, result: Result, done: bool) -> None:
    """Add each point's overall levels with their zones, if the job has any."""
    job = result.job
    solved = working(result)
    zones = zones_of(job)
    levels = overall_levels(solved.ideal, solved.installed)
    if not levels:
        return
    highest = sorted(levels, key=lambda name: -(levels[name].found or 0.0))[:_MOST_POINTS]
    shown = {name: levels[name] for name in highest}
    level_format = number_format(max(_largest_by_state(shown, done).values(), default=0.0))
    table = PointsTable(job, [point for point in job.points if point.name in shown], level_format)

    def add_levels(header: str, values: Mapping[str, float | None], role: Role) -> None:
        known = {name: value for name, value in values.items() if value is not None}
        table.amplitudes(header, known, role, span=1 if zones else 2)
        if zones:
            table.column("Zone", {name: _zone_cell(zones.of(value)) for name, value in known.items()})

    add_levels("As found", {name: level.found for name, level in shown.items()}, Role.NUMBER)
    table.amplitudes("1X\nas found", {name: level.found_1x for name, level in shown.items() if level.found_1x})
    shares = {name: level.removable for name, level in shown.items()}
    add_levels("After" if done else "Predicted", {name: level.after for name, level in shown.items()}, Role.STRONG)
    add_levels("As left", {name: level.left for name, level in shown.items()}, Role.STRONG)
    table.column("Weights can remove", {name: Cell(share, Role.NUMBER, "0%") for name, share in shares.items()})
    page.heading(f"Overall level ({job.vibration_unit})")
    table.add_to(page)
    page.paragraph(" ".join(_notes(job, zones, len(shown) < len(levels))), Role.NOTE)


def _zone_cell(zone: str) -> CellLike:
    return Cell(zone, Role.BAD if zone in "CD" else Role.NUMBER)


def _notes(job: Job, zones: Zones | None, is_shortened: bool) -> list[str]:
    notes = ["The prediction takes all that is not at 1X to stay as it is."]
    if job.readings_are == "overall":
        notes.append("That part is fitted to the readings, so it is rough until a check run has been made.")
        if any(point.limit for point in job.points):
            notes.append("Your Limits are on the overall level. A lower Limit elsewhere is what that leaves for 1X.")
    if is_shortened:
        notes.append(f"These are the {_MOST_POINTS} highest points.")
    if zones:
        boundaries = listed([format_number(boundary) for boundary in zones.boundaries])
        notes.append(f"For a {job.machine_class} machine, zones B, C and D start above {boundaries}. {_ZONE_MEANINGS}")
        notes.append("The zones are those published for ISO 20816-3. This is a guide, not a certificate.")
    return notes
