"""Which of the job's points each probe and speed is, and which are new."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from rotorbal.errors import InputError
from rotorbal.exports.speeds import peaks_and_top
from rotorbal.exports.traces import SAME_SPEED, Trace
from rotorbal.messages.english import listed
from rotorbal.notation.point_names import probe_key, rpm_of, split_speed
from rotorbal.workbook.job.job_state import JobState

PointSpeeds = Mapping[str, float]
"""The job's points for one probe, each with its speed in rpm, or 0 if it states none."""


@dataclass(frozen=True)
class Wanted:
    """A point to fill from a trace, at a speed that is 0 if nobody states one."""

    point: str
    trace: Trace
    speed: float
    is_for_speed: bool = True
    """False for a point that names no speed, such as plain 3X."""


@dataclass(frozen=True)
class Asked:
    """What an import was asked for. An empty or zero speed was not given."""

    run: str
    speeds: Sequence[float]
    earlier_speed: float
    """The one speed of an earlier import, or 0."""
    slow_roll: float
    runouts: Mapping[str, complex]


def is_placeholder(state: JobState, point: str) -> bool:
    """Whether the point has a blank job's name, such as Probe 1, and nothing has been entered for it anywhere."""
    line = state.lines[point]
    view = state.table.view
    if not re.fullmatch(r"Probe \d+", point) or len(view.rows[line.index]) > 1:
        return False
    formulas = state.reader.book.grid(view.grid.sheet).looks().formulas
    has_formula = any(view.spot(*spot)[0] == line.index for spot in formulas)
    return not (has_formula or line.phase or state.points[point] or state.has_readings(point))


def wanted_points(state: JobState, traces: Sequence[Trace], asked: Asked, notes: list[str]) -> list[Wanted]:
    """The points that these traces fill, whether the job has them already or not."""
    traces = [_without_slow_roll(trace, asked.slow_roll) for trace in traces]
    points = {trace.name: _points_of(state, trace.name) for trace in traces}
    # Only the first run may add points: one that earlier runs lack would stop the solve.
    is_first = _is_first_run(state, asked.run)
    # A user who has typed in the names of some probes wants only those.
    matched = [point for own in points.values() for point in own]
    is_prepared = any(not (state.has_readings(point) or is_placeholder(state, point)) for point in matched)
    if not is_first or is_prepared:
        traces = _known_traces(state, traces, points, notes)

    speeds = list(dict.fromkeys(asked.speeds))
    chosen = {}
    if not speeds:
        without_speed = [trace for trace in traces if not any(points[trace.name].values())]
        chosen = _choose_speeds(state, without_speed, points, asked, notes)
    wanted = []
    for trace in traces:
        wanted += _match(trace, points[trace.name], chosen.get(trace.name, speeds), is_first)
    return wanted


def _without_slow_roll(trace: Trace, slow_roll: float) -> Trace:
    """The trace without its spot speeds at slow roll, which are none to balance at, unless it has no others."""
    floor = slow_roll * (1 + SAME_SPEED)
    faster = tuple(spot for spot in trace.spots if spot > floor)
    return replace(trace, spots=faster or trace.spots)


def _is_first_run(state: JobState, run: str) -> bool:
    """Whether the job has no coefficients, and no readings before this run."""
    earlier = takewhile(lambda name: name != run, state.runs)
    return not any(state.runs[name].readings for name in earlier) and not any(state.influence.values())


def _known_traces(
    state: JobState, traces: Sequence[Trace], points: Mapping[str, PointSpeeds], notes: list[str]
) -> list[Trace]:
    """The traces for which the job has a point. The others get a note."""
    known = [trace for trace in traces if points[trace.name]]
    unknown = [trace.name for trace in traces if not points[trace.name]]
    if unknown and not known:
        raise InputError(
            f"The export has {listed(unknown)}, and the job has {listed(list(state.lines))}. No name matches. "
            "Spell the points on Runs and Points as the export does, or add a line for each under Readings."
        )
    if unknown:
        names = listed(unknown, len(unknown))
        notes.append(f"Not imported, as the job has no such point: {names}. Add a line for each if you need it.")
    return known


def _points_of(state: JobState, probe: str) -> PointSpeeds:
    """The job's points whose name, name without its speed, or Sensor is this probe."""
    found = {}
    for point in state.lines:
        settings = state.points[point]
        stem, speed = split_speed(point)
        if probe_key(probe) in map(probe_key, [point, settings.get("sensor", ""), stem]):
            found[point] = rpm_of(speed) or rpm_of(settings.get("speed", ""))
    return found


def _choose_speeds(
    state: JobState, traces: Sequence[Trace], points: Mapping[str, PointSpeeds], asked: Asked, notes: list[str]
) -> dict[str, list[float]]:
    """The speeds at which to read each of these probes, whose points state none."""
    point_speeds = sorted({speed for point in state.lines for speed in _points_of(state, point).values()} - {0})
    job_speed = _job_speed(state, asked)
    chosen: dict[str, list[float]] = {}
    undecided = []
    for trace in traces:
        is_named = any(not is_placeholder(state, point) for point in points[trace.name])
        if len(trace.spots) == 1 or (trace.spots and not is_named):
            known = point_speeds + [speed for speeds in chosen.values() for speed in speeds]
            chosen[trace.name] = [_nominal_speed(spot, known) for spot in trace.spots]
        elif is_named and job_speed:
            chosen[trace.name] = [job_speed]
            notes.append(f"Took the job's speed, {job_speed:g} rpm.")
        elif is_named and (trace.spots or any(map(state.has_readings, points[trace.name]))):
            raise InputError(
                f"{trace.name} was read at several speeds, and the job does not say which it uses. Give --speeds."
            )
        elif point_speeds:
            chosen[trace.name] = point_speeds
        else:
            undecided.append(trace)
    if undecided:
        speeds = peaks_and_top(undecided, asked.runouts)
        notes.append(_chosen_note(speeds))
        chosen |= {trace.name: speeds for trace in undecided}
    return chosen


def _job_speed(state: JobState, asked: Asked) -> float:
    """The first speed that is stated: by this run, another run, an earlier import, or the job. Otherwise 0."""
    runs = list(state.runs.values())
    if asked.run in state.runs:
        runs.insert(0, state.runs[asked.run])
    stated = [run.lines.get("speed") for run in runs]
    stated += [asked.earlier_speed, state.settings.get("service_speed")]
    return next((speed for speed in stated if speed), 0.0)


def _chosen_note(speeds: Sequence[float]) -> str:
    *peaks, top = (f"{speed:g}" for speed in speeds)
    choice = f"the top speed, {top} rpm"
    if peaks:
        noun = "peaks" if len(peaks) > 1 else "peak"
        choice = f"the {noun} at {listed(peaks)} rpm and {choice}"
    return f"No speeds were given. Chose {choice}."


def _is_at(spot: float, speed: float) -> bool:
    """Whether a measured speed counts as this nominal one."""
    return abs(speed - spot) <= SAME_SPEED * speed


def _nominal_speed(spot: float, known: Sequence[float]) -> float:
    """A known speed near this one, so that probes read one after another share it. Failing that, this one rounded."""
    return next((speed for speed in known if spot and _is_at(spot, speed)), round(spot))


def _match(trace: Trace, points: PointSpeeds, speeds: Sequence[float], is_first: bool) -> list[Wanted]:
    """The points that one trace fills: one for each of `speeds`, or without any, those that state their own."""
    if speeds:
        wanted = [_match_speed(trace, points, speed, len(speeds) == 1, is_first) for speed in speeds]
    else:
        wanted = _match_stated_speeds(trace, points, is_first)
    if len(wanted) > 1 and not trace.speeds.any():
        raise InputError(
            f"The export gives no speed for {trace.name}. Say at which one speed it was read, with --speeds."
        )
    return wanted


def _match_stated_speeds(trace: Trace, points: PointSpeeds, is_first: bool) -> list[Wanted]:
    stated = [Wanted(point, trace, speed) for point, speed in points.items() if speed]
    # Spot readings may come a speed at a time, so a file need not fill every point, and may bring new ones.
    measured = [each for each in stated if any(_is_at(spot, each.speed) for spot in trace.spots)]
    further = [spot for spot in trace.spots if spot and not any(_is_at(spot, each.speed) for each in stated)]
    if further and is_first:
        return measured + [new_point(trace, round(spot)) for spot in further]
    return measured or stated


def _match_speed(trace: Trace, points: PointSpeeds, speed: float, is_only_speed: bool, is_first: bool) -> Wanted:
    for point, own_speed in points.items():
        if speed and abs(own_speed - speed) < 0.5:
            return Wanted(point, trace, speed)
    without_speed = [point for point, own_speed in points.items() if not own_speed]
    if len(without_speed) > 1:
        raise InputError(f"{listed(without_speed)} may each be {trace.name}. Give each its Speed on Points.")
    if without_speed and is_only_speed:
        return Wanted(without_speed[0], trace, speed, is_for_speed=False)
    if not is_first:
        raise InputError(
            f"The earlier runs have no reading of {trace.name} at {speed:g} rpm, only {listed(list(points))}. "
            "Leave out --speeds, or import that speed into the first run before this one."
        )
    return new_point(trace, speed)


def new_point(trace: Trace, speed: float) -> Wanted:
    """A point named for its probe and speed, such as 3X 1500 rpm."""
    if not speed or any(split_speed(trace.name)):
        return Wanted(trace.name, trace, speed)
    return Wanted(f"{trace.name} {speed:g} rpm", trace, speed)
