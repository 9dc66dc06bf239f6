"""One run of each probe, in the job's unit and direction: spot readings, or one sweep of speed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from rotorbal.errors import InputError
from rotorbal.exports import stretches
from rotorbal.exports.account import named_lines
from rotorbal.exports.clock import DAY, TIME_OF_DAY, seconds_since_midnight
from rotorbal.exports.notes import caution
from rotorbal.exports.outliers import Indexes, Mask, speed_glitches, spikes
from rotorbal.exports.questions import Answer, Question
from rotorbal.exports.samples import MAX_PHASE, Channel
from rotorbal.inputs.declarations import direction_of
from rotorbal.inputs.reader import Reader
from rotorbal.messages.english import counted, listed
from rotorbal.notation.frame import Frame
from rotorbal.notation.labels import name_key
from rotorbal.notation.phasor import LARGEST, Complexes, Floats
from rotorbal.notation.units import find_unit, parse_unit, unit_factor

Sweep = Literal["run-up", "run-down"]

SAME_SPEED = 0.03
"""Speeds within this share of each other are one, as in a typed table."""
_MAX_SPOTS = 8
_HYSTERESIS = 0.05
"""The share of the top speed by which the speed must go back, to count as turning."""
_MAX_TRAVEL = 1.3
"""The total change of speed in one sweep, over its range of speeds. More than this is a second sweep."""
_THOUSANDS_JUMP = 300
"""Neighbouring speeds differ by nearly 1000 times where a mark for thousands was taken for a decimal point."""
_MANY_OUTLIERS = 0.05
_MOST_TRACED = 4000
"""A longer record of speeds is thinned to its extremes in about so many blocks, to find where it turns."""


class Doubt(NamedTuple):
    """Samples that may be bad. They are kept, and a reading that is taken from them gets a warning."""

    samples: Mask
    reason: str
    """What is odd, and the way out. It follows "where"."""


@dataclass(frozen=True)
class Trace:
    """The valid samples of one probe in one run."""

    name: str
    speeds: Floats
    """In rpm, in time order. All are 0 if the file gives none."""
    vectors: Complexes
    spots: tuple[float, ...]
    """The few speeds at which it was read, or none for a sweep."""
    sweep: Sweep | None = None
    places: tuple[str, ...] = ()
    """The files that it came from."""
    origins: Indexes = field(default_factory=lambda: np.empty((0, 2), np.intp))
    """For each sample, the index of its file and its line there. The line is 0 if the file has none."""
    doubts: tuple[Doubt, ...] = ()

    def only(self, kept: Mask | Indexes) -> "Trace":
        """The trace with only these samples."""
        doubts = tuple(Doubt(doubt.samples[kept], doubt.reason) for doubt in self.doubts)
        origins = self.origins[kept]
        return replace(self, speeds=self.speeds[kept], vectors=self.vectors[kept], origins=origins, doubts=doubts)

    def sources(self, chosen: Mask) -> str:
        """Where these samples stand, such as "lines 3 and 8 of a.csv"."""
        files, lines = self.origins[chosen].T
        if not lines.all():
            return f"the samples at {listed([f'{speed:.0f}' for speed in self.speeds[chosen]], 6)} rpm"
        return listed([f"{named_lines(lines[files == n].tolist())} of {self.places[n]}" for n in np.unique(files)])


def one_run(channels: list[Channel], run: str, pick: str) -> list[Channel]:
    """From a file of several runs, the channels of the one called `pick`, or else called as the job's run is."""
    runs = list(dict.fromkeys(channel.run for channel in channels))
    if len(runs) == 1 and not (pick and any(runs[0])):
        return channels
    chosen = [labels for labels in runs if name_key(pick or run) in map(name_key, labels)]
    if len(chosen) > 1:  # as where one column names the runs, and another their loads
        chosen = [labels for labels in chosen if name_key(run) in map(name_key, labels)] or chosen
    if len(chosen) != 1:
        names = listed([" ".join(labels) for labels in chosen or runs], 20)
        count = f"{len(chosen)} runs" if chosen else "no run"
        doubt = f'{channels[0].place} has {count} called "{pick or run}". It has the runs {names}.'
        uses = Counter(name_key(label) for labels in runs for label in set(labels))
        answers = [
            Answer(f"Take {' '.join(labels)}", pick=label)
            for labels in chosen or runs
            for label in [label for label in labels if label and uses[name_key(label)] == 1][:1]
        ]
        if answers:
            raise Question(doubt, answers)
        raise InputError(f"{doubt} No one name tells them apart for --pick. Export the one run that you want.")
    return [channel for channel in channels if channel.run == chosen[0]]


def traces_of(channels: Sequence[Channel], reader: Reader, sweep: Sweep | None, notes: list[str]) -> list[Trace]:
    """A trace for each probe, in the units and directions of `reader`. Its samples from several files are joined."""
    if _may_be_radians(channels):
        notes.append(caution('every phase is below 6.3°. If they are radians, head their column "Phase (rad)".'))
    by_name: dict[str, list[Channel]] = {}
    for channel in channels:
        by_name.setdefault(name_key(channel.name), []).append(channel)

    traces = []
    empty = []
    left_out: list[str] = []
    for parts in by_name.values():
        name = parts[0].name
        trace = _joined_samples(parts, reader.frame, notes, left_out)
        if len(trace.speeds) == 0:
            empty.append(name)
            continue
        trace = _without(
            trace, speed_glitches(trace.speeds, trace.vectors), "the speed is unlike that of its neighbours", notes
        )
        trace = _one_sweep(replace(trace, spots=_spot_speeds(trace.speeds)), sweep)
        if not trace.spots:
            is_frozen = stretches.frozen(trace.speeds, trace.vectors)
            trace = _without(trace, is_frozen, "the reading is frozen while the speed changes", notes)
        trace = _without(trace, _unlike_neighbours(trace), "the vibration is unlike that of its neighbours", notes)
        traces.append(replace(trace, doubts=(*trace.doubts, *_doubts(trace))))

    if empty and not traces:
        raise InputError(f"No sample of {listed(empty)} has a valid 1X amplitude and phase. Check the export.")
    if empty:
        notes.append(f"No valid 1X reading, so not imported: {listed(empty, len(empty))}.")
    if left_out:
        notes.append(f"Left out as flagged or incomplete: {listed(left_out, 48)}.")
    if sweep and not any(_runs_as(trace, sweep) for trace in traces):
        raise InputError(f"The files hold spot readings and no {sweep}, so --{sweep} has no effect. Leave it out.")
    probe_of = {trace.sweep: trace.name for trace in traces if trace.sweep}
    if len(probe_of) > 1:
        raise InputError(
            f"{probe_of['run-up']} is from a run-up, and {probe_of['run-down']} from a run-down. "
            "Export both the same way."
        )
    return traces


def _runs_as(trace: Trace, sweep: Sweep) -> bool:
    """Whether a trace is this sweep, or spot readings at several speeds in its order."""
    if trace.sweep or len(trace.spots) < 2:
        return trace.sweep == sweep
    return bool(trace.speeds[-1] > trace.speeds[0]) == (sweep == "run-up")


def _unlike_neighbours(trace: Trace) -> Mask:
    """The spikes and the bursts. Either may hide the other, so the search is repeated on what is left."""
    is_bad = np.zeros(len(trace.speeds), bool)
    for search in (stretches.bursts, spikes, stretches.bursts):
        left = np.flatnonzero(~is_bad)
        is_bad[left] = search(trace.speeds[left], trace.vectors[left])
    return is_bad


def _doubts(trace: Trace) -> list[Doubt]:
    """The samples that look bad, but may be true or cannot be done without."""
    doubts = [
        Doubt(
            stretches.beside_breaks(trace.speeds, trace.vectors),
            "the samples are cut off from the rest by a sudden jump in the vibration. "
            "Check the probe and the tachometer, or choose another speed.",
        ),
        Doubt(
            stretches.strays_above(trace.speeds, trace.vectors),
            "the speed jumps above all the others, but the vibration does not change. "
            "If the machine did not reach that speed, choose a lower one.",
        ),
    ]
    if not trace.spots:
        reason = (
            "the amplitude stays at its highest value, as if it were clipped. "
            "Check the analyser's range, or choose another speed."
        )
        doubts.append(Doubt(stretches.clipped(trace.vectors), reason))
    return [doubt for doubt in doubts if doubt.samples.any()]


def _without(trace: Trace, is_outlier: Mask, reason: str, notes: list[str]) -> Trace:
    """The trace without these samples, which a note names."""
    if not is_outlier.any():
        return trace
    note = f"Left out of {trace.name}, as {reason}: {trace.sources(is_outlier)}."
    if np.count_nonzero(is_outlier) > max(2, _MANY_OUTLIERS * len(is_outlier)):
        note = caution(f"many samples are bad, so check the probe and the tachometer. {note}")
    notes.append(note)
    return trace.only(~is_outlier)


def _may_be_radians(channels: Sequence[Channel]) -> bool:
    """Whether every phase is within 2π, and several have fractions."""
    phases = np.concatenate([np.frombuffer(channel.samples)[2::3] for channel in channels])
    fractional = int(np.count_nonzero(phases % 1 > 0))
    return fractional >= 4 and not (abs(phases) > 6.3).any()


def _joined_samples(parts: list[Channel], frame: Frame, notes: list[str], left_out: list[str]) -> Trace:
    """One probe's samples from all its files. If any has a speed, those with none are dropped.

    `left_out` gains the samples that were flagged or are not plausible.
    """
    filled = [channel for channel in parts if channel.samples]
    if len({channel.place for channel in filled}) < len(filled):
        raise InputError(
            f'{parts[0].place} has two channels called "{parts[0].name}", or two units for it. Export them apart.'
        )
    has_speeds = any((np.frombuffer(channel.samples)[::3] > 0).any() for channel in filled)
    all_speeds = [np.empty(0)]
    all_vectors = [np.empty(0, complex)]
    origins = [np.empty((0, 2), np.intp)]
    for number, channel in enumerate(filled):
        speeds, vectors, kept = _converted(channel, frame, has_speeds, notes)
        lines = np.zeros(len(channel.samples) // 3, np.intp)
        lines[: len(channel.lines)] = channel.lines
        all_speeds.append(speeds)
        all_vectors.append(vectors)
        origins.append(np.column_stack([np.full(len(kept), number), lines[kept]]))
        count = channel.flagged + len(lines) - len(kept)
        if count:
            named = [*channel.flagged_lines, *filter(None, np.delete(lines, kept).tolist())]
            where = f" ({named_lines(named, count)} of {channel.place})" if named else ""
            left_out.append(f"{counted(count, 'sample')} of {channel.name}{where}")
    places = tuple(channel.place for channel in filled)
    speeds = np.concatenate(all_speeds)
    all_origins = np.concatenate(origins)
    doubts = tuple(
        Doubt((all_origins[:, 0] == number) & np.isin(all_origins[:, 1], mark.lines), mark.reason)
        for number, channel in enumerate(filled)
        for mark in channel.marks
    )
    return Trace(parts[0].name, speeds, np.concatenate(all_vectors), (), None, places, all_origins, doubts)


def _converted(channel: Channel, frame: Frame, has_speeds: bool, notes: list[str]) -> tuple[Floats, Complexes, Indexes]:
    """A channel's plausible samples in time order: their speeds, vectors in the job's frame, and indexes."""
    try:
        factor = unit_factor(channel.unit, frame.vibration_unit, "vibration")
        direction = direction_of(channel.sense, frame.rotation) or frame.phase_direction
    except InputError as error:
        raise InputError(f"{channel.place}, {channel.name}: {error}") from None
    notes.extend(_conversion_notes(channel, frame, factor, direction))

    samples = np.frombuffer(channel.samples).reshape(-1, 3)
    # Where they have no reading, some instruments write such figures as -999, and others write 0 at 0°.
    magnitudes = samples[:, :2]
    is_plausible = ((magnitudes >= 0) & (magnitudes < LARGEST)).all(axis=1) & (abs(samples[:, 2]) <= MAX_PHASE)
    is_nonzero = samples[:, 1:].any(axis=1)
    if is_nonzero.any():
        is_plausible &= is_nonzero
    if has_speeds:
        is_plausible &= samples[:, 0] > 0
    kept = np.flatnonzero(is_plausible)
    if _is_newest_first(channel.stamps):
        kept = kept[::-1]
    speeds, amplitudes, degrees = samples[kept].T
    turn = 1j if direction == frame.phase_direction else -1j
    return speeds, factor * amplitudes * np.exp(turn * np.radians(degrees)), kept


def _conversion_notes(channel: Channel, frame: Frame, factor: float, direction: str) -> Iterator[str]:
    """What was assumed or converted, in a channel's unit and in its direction."""
    job_unit = frame.vibration_unit
    if not channel.unit:
        yield f"The export gives no unit, so the job's {job_unit} was assumed."
    else:
        detector = parse_unit(job_unit, "vibration").detector
        if detector and not parse_unit(channel.unit, "vibration").detector:
            yield f"The export's {channel.unit} does not say pp, pk or rms, so the job's {detector} was assumed."
    yield from _unheeded_units(channel, job_unit)
    if factor != 1:
        yield f"Converted from {channel.unit} to {job_unit}."
    if not channel.sense:
        yield f"The export does not say lag or lead, so phase was taken as the job's: {direction}."
    elif direction != frame.phase_direction:
        yield f"The export counts phase {direction}. It was converted, so leave Phase direction as it is."


def _unheeded_units(channel: Channel, job_unit: str) -> Iterator[str]:
    """A warning for each unit in the lines around the table that contradicts what was assumed from the job."""
    assumed = parse_unit(job_unit, "vibration")
    own = find_unit(channel.unit, "vibration")
    lacks_size = not (own and own.quantity)
    lacks_detector = not (own and own.detector)
    for text, line in channel.mentioned_units.items():
        unit = parse_unit(text, "vibration")
        size_differs = unit.quantity and (unit.quantity, unit.size) != (assumed.quantity, assumed.size)
        detector_differs = unit.detector not in ("", assumed.detector)
        if (lacks_size and size_differs) or (lacks_detector and detector_differs):
            yield caution(
                f'line {line} of {channel.place} says "{text}", but the amplitudes were not converted from '
                "that. If it is their unit, add it in brackets to their heading, and import the file again."
            )


def _is_newest_first(stamps: Sequence[str]) -> bool:
    """Whether most steps go back in time. Only the time of day counts, since day and month come in either order."""
    matches = filter(None, map(TIME_OF_DAY.search, stamps))
    seconds = [seconds_since_midnight(match) for match in matches]
    steps = [(later - earlier) % DAY for earlier, later in pairwise(seconds) if later != earlier]
    backward = sum(step > DAY / 2 for step in steps)
    return 2 * backward > len(steps)


def _spot_speeds(speeds: Floats) -> tuple[float, ...]:
    """The median of each cluster of speeds, if there are only a few and they stand apart. Empty for a sweep."""
    remaining = np.sort(speeds)
    spots: list[float] = []
    while len(remaining):
        if len(spots) == _MAX_SPOTS:
            return ()
        lowest = remaining[0]
        count = int(np.searchsorted(remaining, lowest * (1 + SAME_SPEED), "right"))
        runs_on = count < len(remaining) and remaining[count] - remaining[count - 1] < lowest * SAME_SPEED / 2
        if runs_on:
            return ()
        spots.append(float(np.median(remaining[:count])))
        remaining = remaining[count:]
    return tuple(spots)


def _legs(speeds: Floats) -> list[tuple[int, int]]:
    """The first and last sample of each stretch over which the speed rises, or falls.

    The turning points are found with hysteresis, so that noise makes none. Empty if the speed is steady.
    """
    hysteresis = _HYSTERESIS * float(speeds.max())
    turning_points = [0]
    trend = 0  # 1 while rising, -1 while falling, and 0 until either is seen
    lowest = highest = float(speeds[0])
    lowest_at = highest_at = 0
    indexes = _extremes(speeds)
    for index, speed in zip(indexes.tolist(), speeds[indexes].tolist(), strict=True):
        if speed > highest:
            highest = speed
            highest_at = index
        if speed < lowest:
            lowest = speed
            lowest_at = index
        if trend >= 0 and speed < highest - hysteresis:
            if trend:
                turning_points.append(highest_at)
            trend = -1
            lowest = speed
            lowest_at = index
        elif trend <= 0 and speed > lowest + hysteresis:
            if trend:
                turning_points.append(lowest_at)
            trend = 1
            highest = speed
            highest_at = index
    if not trend:
        return []
    return list(pairwise([*turning_points, len(speeds) - 1]))


def _extremes(speeds: Floats) -> Indexes:
    """The indexes of the lowest and highest speed in each block of samples, in order. In a short record, all."""
    size = len(speeds) // _MOST_TRACED
    if size < 3:
        return np.arange(len(speeds))
    starts = np.arange(len(speeds) // size) * size
    end = len(starts) * size
    blocks = speeds[:end].reshape(-1, size)
    rest = np.arange(end, len(speeds))
    return np.unique(np.concatenate([starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1), rest]))


def _revisits_a_spot(trace: Trace) -> bool:
    """Whether one of the spot speeds was left and then read again."""
    boundaries = [(lower + upper) / 2 for lower, upper in pairwise(trace.spots)]
    spot_of_sample = np.searchsorted(boundaries, trace.speeds)
    return bool(np.count_nonzero(np.diff(spot_of_sample)) >= len(trace.spots))


def _check_thousands(trace: Trace) -> None:
    """Raise InputError if the speed seems to turn only because 1.000 follows 950, or the other way round."""
    speeds = trace.speeds
    if speeds.max() >= 1000:
        return
    lower = np.minimum(speeds[:-1], speeds[1:])
    higher = np.maximum(speeds[:-1], speeds[1:])
    jumps = np.flatnonzero((lower >= 1) & (higher > _THOUSANDS_JUMP * lower))
    if len(jumps):
        before, after = speeds[jumps[0] : jumps[0] + 2]
        small = min(before, after)
        raise InputError(
            f"The speed of {trace.name} jumps from {before:g} to {after:g} rpm. If {small:.3f} means "
            f"{1000 * small:.0f}, export the speeds with no mark for thousands. If not, export one run-up or run-down."
        )


def _one_sweep(trace: Trace, wanted: Sweep | None) -> Trace:
    """The trace cut down to its one run-up or run-down. Spot readings may come in any order, if each comes once."""
    if trace.spots and not _revisits_a_spot(trace):
        return trace
    speeds = trace.speeds
    legs = _legs(speeds)
    if not legs:
        return trace
    if not trace.spots:  # A single step back is where two recordings were joined.
        legs = [(first, last) for first, last in legs if last - first > 1] or legs

    legs_of: dict[Sweep, list[tuple[int, int]]] = {}
    for first, last in legs:
        direction: Sweep = "run-up" if speeds[last] > speeds[first] else "run-down"
        legs_of.setdefault(direction, []).append((first, last))
    if len(legs_of) > 1:
        _check_thousands(trace)
    if len(legs_of) > 1 and not wanted:
        raise Question(
            f"The samples of {trace.name} mix a run-up with a run-down, in which a rotor vibrates differently.",
            [Answer(f"Take the {sweep}", sweep=sweep) for sweep in legs_of],
        )
    sweep = wanted or next(iter(legs_of))
    if sweep not in legs_of:
        raise InputError(f"The samples of {trace.name} hold no {sweep}. Leave out --{sweep}, or choose another file.")

    kept = np.concatenate([np.arange(first, last + 1) for first, last in legs_of[sweep]])
    travel = sum(abs(speeds[last] - speeds[first]) for first, last in legs_of[sweep])
    if travel > _MAX_TRAVEL * np.ptp(speeds[kept]):
        raise InputError(f"The samples of {trace.name} hold more than one {sweep}. Export the one run that you want.")
    spots = trace.spots
    if spots:
        spots = _spot_speeds(speeds[kept])
    return replace(trace.only(kept), spots=spots, sweep=sweep)
