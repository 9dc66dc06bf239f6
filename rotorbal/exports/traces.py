"""One run of each probe, in the job's unit and direction: spot readings, or one sweep of speed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from rotorbal.errors import InputError
from rotorbal.exports.samples import Channel
from rotorbal.inputs.declarations import direction_of
from rotorbal.inputs.reader import Reader
from rotorbal.messages.english import counted, listed
from rotorbal.notation.labels import name_key
from rotorbal.notation.phasor import LARGEST, Complexes, Floats
from rotorbal.notation.units import parse_unit, unit_factor

Sweep = Literal["run-up", "run-down"]

SAME_SPEED = 0.03
"""Speeds within this share of each other are one, as in a typed table."""
_MOST_SPOTS = 8
_TURN = 0.05
"""The share of the top speed by which the speed must go back, to count as turning."""


@dataclass(frozen=True)
class Trace:
    name: str
    speeds: Floats
    """In rpm, in time order. All are 0 if the file gives none."""
    vectors: Complexes
    spots: tuple[float, ...]
    """The few speeds at which it was read, or none for a sweep."""
    sweep: Sweep | None = None


def one_run(channels: list[Channel], run: str, pick: str) -> list[Channel]:
    """From a file of several runs, the one called `pick`, or else called as the job's run is."""
    runs = list(dict.fromkeys(channel.run for channel in channels))
    if len(runs) == 1 and not (pick and any(runs[0])):
        return channels
    chosen = [labels for labels in runs if name_key(pick or run) in map(name_key, labels)]
    if len(chosen) != 1:
        names = listed([" ".join(labels) for labels in chosen or runs], 20)
        count = f"{len(chosen)} runs" if chosen else "no run"
        raise InputError(
            f'{channels[0].place} has {count} called "{pick or run}". It has the runs {names}. '
            "Say which to take with --pick, by its name or its number."
        )
    return [channel for channel in channels if channel.run == chosen[0]]


def traces_of(channels: Sequence[Channel], reader: Reader, sweep: Sweep | None, notes: list[str]) -> list[Trace]:
    """`reader` has the job's units and directions. A probe's samples from several files are joined."""
    by_name: dict[str, list[Channel]] = {}
    for channel in channels:
        by_name.setdefault(name_key(channel.name), []).append(channel)
    traces, left_out = [], {}
    phases = np.concatenate([np.frombuffer(channel.samples)[2::3] for channel in channels])
    if np.count_nonzero(phases % 1 > 0) >= 4 and not (abs(phases) > 6.3).any():
        notes.append('Warning: every phase is below 6.3°. If they are radians, head their column "Phase (rad)".')
    for own in by_name.values():
        name, read = own[0].name, [channel for channel in own if channel.samples]
        if len({channel.place for channel in read}) < len(read):
            raise InputError(
                f'{own[0].place} has two channels called "{name}", or two units for it. Export them apart.'
            )
        parts = [_converted(channel, reader, notes) for channel in read]
        speeds = np.concatenate([np.empty(0), *(part[0] for part in parts)])
        vectors = np.concatenate([np.empty(0, complex), *(part[1] for part in parts)])
        if speeds.any():
            speeds, vectors = speeds[speeds > 0], vectors[speeds > 0]
        left_out[name] = sum(channel.flagged + len(channel.samples) // 3 for channel in own) - len(speeds)
        if len(speeds):
            traces.append(_one_sweep(Trace(name, speeds, vectors, _spots(speeds)), sweep))
    if empty := [name for name in left_out if all(trace.name != name for trace in traces)]:
        if not traces:
            raise InputError(f"No sample of {listed(empty)} has a valid 1X amplitude and phase. Check the export.")
        notes.append(f"No valid 1X reading, so not imported: {listed(empty)}.")
    if flagged := [f"{counted(n, 'sample')} of {name}" for name, n in left_out.items() if n and name not in empty]:
        notes.append(f"Left out as flagged or incomplete: {listed(flagged)}.")
    if len(sweeps := {trace.sweep: trace.name for trace in traces if trace.sweep}) > 1:
        raise InputError(
            f"{sweeps['run-up']} is from a run-up, and {sweeps['run-down']} from a run-down. Export both the same way."
        )
    return traces


def _converted(channel: Channel, reader: Reader, notes: list[str]) -> tuple[Floats, Complexes]:
    unit, own = channel.unit, reader.frame.vibration_unit
    try:
        factor = unit_factor(unit, own, "vibration")
        direction = direction_of(channel.sense, reader.frame.rotation) or reader.frame.phase_direction
    except InputError as error:
        raise InputError(f"{channel.place}, {channel.name}: {error}") from None
    if not unit:
        notes.append(f"The export gives no unit, so the job's {own} was assumed.")
    elif (detector := parse_unit(own, "vibration").detector) and not parse_unit(unit, "vibration").detector:
        notes.append(f"The export's {unit} does not say pp, pk or rms, so the job's {detector} was assumed.")
    if factor != 1:
        notes.append(f"Converted from {unit} to {own}.")
    if not channel.sense:
        notes.append(f"The export does not say lag or lead, so phase was taken as the job's: {direction}.")
    elif direction != reader.frame.phase_direction:
        notes.append(f"The export counts phase {direction}. It was converted, so leave Phase direction as it is.")
    samples = np.frombuffer(channel.samples).reshape(-1, 3)[:: -1 if _is_newest_first(channel.stamps) else 1]
    # Instruments write such figures as -999 where they have none.
    sound = ((samples[:, :2] >= 0) & (samples[:, :2] < LARGEST)).all(axis=1) & (abs(samples[:, 2]) <= 720)
    if (is_read := samples[:, 1:].any(axis=1)).any():  # Others write 0 at 0°.
        sound &= is_read
    speeds, amplitudes, degrees = samples[sound].T
    turn = 1j if direction == reader.frame.phase_direction else -1j
    return speeds, factor * amplitudes * np.exp(turn * np.radians(degrees))


def _is_newest_first(stamps: Sequence[str]) -> bool:
    """By the time of day alone, since the order of day and month is anybody's guess."""
    seconds = []
    for found in filter(None, (re.search(r"(?i)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?", s) for s in stamps)):
        hours = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
        seconds.append(3600 * hours + 60 * int(found[2]) + float(found[3] or 0))
    steps = [(later - earlier) % 86400 for earlier, later in pairwise(seconds) if later != earlier]
    return 2 * sum(step > 43200 for step in steps) > len(steps)


def _spots(speeds: Floats) -> tuple[float, ...]:
    rest, spots = np.sort(speeds), list[float]()
    while len(rest) and len(spots) < _MOST_SPOTS:
        count = int(np.searchsorted(rest, rest[0] * (1 + SAME_SPEED), "right"))
        if count < len(rest) and rest[count] - rest[count - 1] < rest[0] * SAME_SPEED / 2:
            return ()  # the speeds run on
        spots.append(float(np.median(rest[:count])))
        rest = rest[count:]
    return () if len(rest) else tuple(spots)


def _legs(speeds: Floats) -> list[tuple[int, int]]:
    """The first and last sample of each stretch over which the speed rises, or falls."""
    turn, ends, sign = _TURN * float(speeds.max()), [0], 0
    low = high = (float(speeds[0]), 0)
    for n, speed in enumerate(map(float, speeds)):
        if speed > high[0]:
            high = speed, n
        if speed < low[0]:
            low = speed, n
        if sign >= 0 and speed < high[0] - turn:
            ends += [high[1]] * bool(sign)
            sign, low = -1, (speed, n)
        elif sign <= 0 and speed > low[0] + turn:
            ends += [low[1]] * bool(sign)
            sign, high = 1, (speed, n)
    return list(pairwise([*ends, len(speeds) - 1])) if sign else []


def _one_sweep(trace: Trace, wanted: Sweep | None) -> Trace:
    speeds, legs = trace.speeds, _legs(trace.speeds)
    if trace.spots:
        # Spot readings come in any order. It matters only if a speed was left and then read again.
        levels = np.searchsorted([(a + b) / 2 for a, b in pairwise(trace.spots)], speeds)
        if np.count_nonzero(np.diff(levels)) < len(trace.spots):
            return trace
    elif len(legs) > 1:  # a single step back is where two recordings were joined
        legs = [leg for leg in legs if leg[1] - leg[0] > 1] or legs
    by_sweep: dict[Sweep, list[tuple[int, int]]] = {}
    for first, last in legs:
        by_sweep.setdefault("run-up" if speeds[last] > speeds[first] else "run-down", []).append((first, last))
    if not by_sweep:
        return trace
    if len(by_sweep) > 1 and not wanted:
        raise InputError(
            f"The samples of {trace.name} mix a run-up with a run-down, in which a rotor vibrates differently. "
            "Say which to take, with --run-up or --run-down."
        )
    sweep = wanted or next(iter(by_sweep))
    if sweep not in by_sweep:
        raise InputError(f"The samples of {trace.name} hold no {sweep}. Leave out --{sweep}, or choose another file.")
    kept = np.concatenate([np.arange(first, last + 1) for first, last in by_sweep[sweep]])
    if sum(abs(speeds[last] - speeds[first]) for first, last in by_sweep[sweep]) > 1.3 * np.ptp(speeds[kept]):
        raise InputError(f"The samples of {trace.name} hold more than one {sweep}. Export the one run that you want.")
    return replace(
        trace, speeds=speeds[kept], vectors=trace.vectors[kept], spots=trace.spots and _spots(speeds[kept]), sweep=sweep
    )
