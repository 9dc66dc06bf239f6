"""Which of the job's points each probe and speed is, and which are new."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from rotorbal.errors import InputError
from rotorbal.exports.speeds import peaks_and_top
from rotorbal.exports.traces import SAME_SPEED, Trace
from rotorbal.messages.english import listed
from rotorbal.notation.labels import name_key
from rotorbal.notation.phasor import DecimalMark, parse_quantity
from rotorbal.notation.units import unit_factor
from rotorbal.workbook.job.job_state import JobState

_AT_SPEED = re.compile(r"(?i)(.+?)[ _,@]+(?:at |@ )?(\d+(?:\.\d+)? ?(?:rpm|cpm|hz))")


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
    run: str
    speeds: Sequence[float]
    usual: float
    """The one speed of an earlier import, or 0."""
    slow_roll: float
    runouts: Mapping[str, complex]


def is_placeholder(state: JobState, point: str) -> bool:
    """A blank job's own name for a point, with nothing entered for it anywhere."""
    line, view = state.lines[point], state.table.view
    formulas = state.reader.book.grid(view.grid.sheet).looks().formulas
    is_alone = len(view.rows[line.index]) == 1 and all(view.spot(*spot)[0] != line.index for spot in formulas)
    is_unused = is_alone and not (line.phase or state.points[point] or state.has_readings(point))
    return is_unused and re.fullmatch(r"Probe \d+", point) is not None


def wanted_points(state: JobState, traces: Sequence[Trace], asked: Asked, notes: list[str]) -> list[Wanted]:
    run, floor = asked.run, asked.slow_roll * (1 + SAME_SPEED)
    # A spot reading at slow roll is no speed to balance at.
    traces = [replace(t, spots=tuple(spot for spot in t.spots if spot > floor) or t.spots) for t in traces]
    own = {trace.name: _points_of(state, trace.name) for trace in traces}
    # A point that earlier runs lack would stop the solve, and so would be no help.
    earlier = list(state.runs)[: list(state.runs).index(run)] if run in state.runs else list(state.runs)
    is_first = not any(state.runs[name].readings for name in earlier) and not any(state.influence.values())
    is_prepared = any(not (state.has_readings(p) or is_placeholder(state, p)) for each in own.values() for p in each)
    taken = [trace for trace in traces if own[trace.name] or (is_first and not is_prepared)]
    if strangers := [trace.name for trace in traces if all(trace is not each for each in taken)]:
        if not taken:
            raise InputError(
                f"The export has {listed(strangers)}, and the job has {listed(list(state.lines))}. No name matches. "
                "Spell the points on Runs and Points as the export does, or add a line for each under Readings."
            )
        notes.append(
            f"Not imported, as the job has no such point: {listed(strangers)}. Add a line for each if you need it."
        )
    speeds = list(dict.fromkeys(asked.speeds))
    lacking = [t for t in taken if not speeds and not any(own[t.name].values())]
    chosen = _chosen_speeds(state, lacking, own, asked, notes)
    return [
        each
        for trace in taken
        for each in _matched(state, trace, own[trace.name], speeds or chosen.get(trace.name, []), is_first)
    ]


def _key(name: str) -> str:
    """Brg 1, brg_1 and BRG1 are one probe, but 1-1 and 11 are two."""
    return re.sub(r"(?<!\d)[\s_-]+|[\s_-]+(?!\d)", "", name_key(name))


def _points_of(state: JobState, probe: str) -> dict[str, float]:
    """The job's points for a probe, each with its speed or 0."""
    found = {}
    for point in state.lines:
        settings, named = state.points[point], _AT_SPEED.fullmatch(point)
        if _key(probe) in map(_key, [point, settings.get("sensor", ""), named[1] if named else ""]):
            found[point] = _rpm(named[2] if named else "") or _rpm(settings.get("speed", ""))
    return found


def _rpm(text: str) -> float:
    """A point's Speed is free text, and may be a word such as critical."""
    try:
        speed, unit = parse_quantity(text, DecimalMark.POINT)
        return speed * unit_factor(unit, "rpm", "speed")
    except InputError:
        return 0.0


def _chosen_speeds(
    state: JobState, traces: Sequence[Trace], own: Mapping[str, Mapping[str, float]], asked: Asked, notes: list[str]
) -> dict[str, list[float]]:
    """For the probes whose points do not say their speeds."""
    of_points = sorted({speed for point in state.lines for speed in _points_of(state, point).values()} - {0})
    of_runs = [each.lines.get("speed") for each in [*filter(None, [state.runs.get(asked.run)]), *state.runs.values()]]
    one = next(filter(None, [*of_runs, asked.usual, state.settings.get("service_speed")]), None)
    chosen, free = dict[str, list[float]](), []
    for trace in traces:
        is_named = any(not is_placeholder(state, point) for point in own[trace.name])
        if len(trace.spots) == 1 or (trace.spots and not is_named):
            chosen[trace.name] = [
                _shared(spot, [*of_points, *(s for each in chosen.values() for s in each)]) for spot in trace.spots
            ]
        elif is_named and one:
            chosen[trace.name] = [one]
            notes.append(f"Took the job's speed, {one:g} rpm.")
        elif is_named and (trace.spots or any(map(state.has_readings, own[trace.name]))):
            raise InputError(
                f"{trace.name} was read at several speeds, and the job does not say which it uses. Give --speeds."
            )
        elif of_points:
            chosen[trace.name] = of_points
        else:
            free.append(trace)
    if free:
        speeds = peaks_and_top(free, asked.runouts)
        peaks = (
            f"the peak{'s' * (len(speeds) > 2)} at {listed([f'{s:g}' for s in speeds[:-1]])} rpm and "
            if speeds[1:]
            else ""
        )
        notes.append(f"No speeds were given. Chose {peaks}the top speed, {speeds[-1]:g} rpm.")
        chosen |= {trace.name: speeds for trace in free}
    return chosen


def _shared(spot: float, known: Sequence[float]) -> float:
    """Probes that were read one after another are named for one speed."""
    return next((speed for speed in known if spot and abs(speed - spot) <= SAME_SPEED * speed), round(spot))


def _matched(
    state: JobState, trace: Trace, own: Mapping[str, float], speeds: Sequence[float], is_first: bool
) -> list[Wanted]:
    if not speeds:
        wanted = [Wanted(point, trace, speed) for point, speed in own.items() if speed]
        # Spot readings may come a speed at a time.
        read = [w for w in wanted if any(abs(w.speed - spot) <= SAME_SPEED * w.speed for spot in trace.spots)]
        further = [s for s in trace.spots if s and all(abs(w.speed - s) > SAME_SPEED * w.speed for w in wanted)]
        wanted = [*read, *(_new(trace, round(s)) for s in further)] if further and is_first else read or wanted
    else:
        wanted = [_at_speed(state, trace, own, speed, len(speeds) == 1, is_first) for speed in speeds]
    if len(wanted) > 1 and not trace.speeds.any():
        raise InputError(
            f"The export gives no speed for {trace.name}. Say at which one speed it was read, with --speeds."
        )
    return wanted


def _at_speed(
    state: JobState, trace: Trace, own: Mapping[str, float], speed: float, is_only: bool, is_first: bool
) -> Wanted:
    if same := [point for point, at in own.items() if speed and abs(at - speed) < 0.5]:
        return Wanted(same[0], trace, speed)
    plain = [point for point, at in own.items() if not at]
    if len(plain) > 1:
        raise InputError(f"{listed(plain)} may each be {trace.name}. Give each its Speed on Points.")
    if plain and is_only:
        return Wanted(plain[0], trace, speed, is_for_speed=False)
    if not is_first:
        raise InputError(
            f"The earlier runs have no reading of {trace.name} at {speed:g} rpm, only {listed(list(own))}. "
            "Leave out --speeds, or import that speed into the first run before this one."
        )
    return _new(trace, speed)


def _new(trace: Trace, speed: float) -> Wanted:
    is_whole = not speed or _AT_SPEED.fullmatch(trace.name)
    return Wanted(trace.name if is_whole else f"{trace.name} {speed:g} rpm", trace, speed)
