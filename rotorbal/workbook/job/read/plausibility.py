"""The entries of the runs checked against each other and the readings, each doubt with its cell.

The checks here need to know what was typed and what was left blank. Those that do not are in `balance/estimate/slips`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rotorbal.balance.estimate.slips import Evidence, Slip, find_slips, planes_weighted
from rotorbal.balance.installed_weights import turn_between
from rotorbal.balance.job import Job
from rotorbal.inputs.reader import Reader, Slot
from rotorbal.messages import doubts as messages
from rotorbal.notation.labels import as_text
from rotorbal.notation.run_names import purpose_of
from rotorbal.notation.typed_vectors import TypedVector
from rotorbal.notation.vocabulary import RUN_NAMES
from rotorbal.workbook.job.read.find import Found
from rotorbal.workbook.job.read.layout import RunSlots
from rotorbal.workbook.job.read.runs import TypedRun
from rotorbal.workbook.job.read.weights import TypedWeight

_NO_REPEAT = 0.5
"""A run that differs from its twin by this share is more likely something else than a machine that wanders."""
_FOUR_RUN_TRIALS = 3
_ROUND_ANGLE = 15.0
"""Trial weights are put at multiples of this, in degrees."""
_ALIKE = 2.0
"""The masses of one job are mostly within this factor of each other."""
_SLOWEST_RPM = 10.0
"""Excel in English stores a typed 1.485 or 3.000 as a number under this."""
_MOST_TOGGLED = 8
"""So many of the latest weights that came off are each tried as left on."""


def check_entries(reader: Reader, job: Job, runs: Sequence[TypedRun], found: Found) -> None:
    """Warn of the likeliest slip in each run of a valid job. `runs` are its runs as they were typed."""
    if job.service_speed and job.service_speed < _SLOWEST_RPM:
        reader.warn_at(("job", "service_speed"), messages.slow_service_speed(job.service_speed))

    evidence = Evidence(job)
    slips = find_slips(evidence)
    if job.weights_entered_as == "added":
        slips += _counted_twice(job)
        slips += _use_for_left_on(runs)
        slips += _blank_for_a_correction(evidence, runs)
        slips += _yes_for_a_moved_trial(job)
        slips += _yes_for_a_harmful_correction(evidence)
        slips += _yes_without_weights(runs)
    else:
        slips += _left_on_against_totals(job, runs)
    slips += _zero_readings(evidence, runs)
    slips += _beyond_a_turn(runs)
    slips += _holes_as_degrees(job, runs)
    slips += _swapped_trials(evidence, runs)
    if not slips:  # any of those would explain what these find
        slips += _removed_but_stayed(evidence)
        slips += _unlike_repeats(job)

    slots = {run.name: run for run in found.layout.runs}
    told = set()
    for slip in slips:
        slot = _slot_of(slip, slots[slip.run], found)
        if slot:
            reader.remember(slip.subject, slot.grid, slot.spot)
        if slip.run not in told:
            reader.warn_at(slip.subject, slip.notice)
        told.add(slip.run)
    _remember_initial(reader, found)


def _slot_of(slip: Slip, run: RunSlots, found: Found) -> Slot | None:
    """The cell of the entry in doubt, filled or not. None if the table has no such cell."""
    match slip.entry:
        case ("left_on",):
            return run.lines.get("lefton") or run.lines.get("removed")
        case ("use",):
            return run.lines.get("use")
        case ("reading", point):
            return run.readings.get(point)
        case ("weight", plane):
            typed = [weight.slot for weight in run.weights if weight.plane == plane]
            return next(iter(typed), None) or _blank_weight(run, plane, found)
    return None


def _blank_weight(run: RunSlots, plane: str, found: Found) -> Slot | None:
    """Where the plane's line crosses the run's, in our own kind of table."""
    if found.table is None or plane not in found.plane_lines or not run.readings:
        return None
    view = found.table.view
    reading = next(iter(run.readings.values()))
    _, column = view.spot(*reading.spot)  # turning a table on its side is its own inverse
    return Slot(view.grid, view.spot(found.plane_lines[plane].index, column))


def _remember_initial(reader: Reader, found: Found) -> None:
    """Note where the first reading belongs. An empty Initial is not among the runs that were read."""
    table = found.table
    if table and table.runs and table.readings.lines:
        spot = table.view.spot(table.readings.lines[0].index, table.runs[0].index)
        reader.remember(("runs", "initial"), table.view.grid, spot)


# Angles


def _is_bare(vector: TypedVector, slot: Slot) -> bool:
    """Whether no unit or degree sign says which of its numbers is the angle."""
    text = "".join(map(as_text, slot.typed))
    return not vector.in_hole and not any(character.isalpha() or character in "°:" for character in text)


def _beyond_a_turn(runs: Sequence[TypedRun]) -> Iterator[Slip]:
    """An angle over 360, after a size that could be the angle."""
    for run in runs:
        entries = [(("weight", weight.plane), weight.noted, weight.slot) for weight in run.weights]
        if run.is_used:
            entries += [(("reading", point), *typed) for point, typed in run.typed.items()]
        for entry, vector, slot in entries:
            angle = vector.angle or 0.0
            if abs(vector.amplitude) <= 360 < angle and _is_bare(vector, slot):
                notice = messages.perhaps_swapped(vector.amplitude, angle, is_weight=entry[0] == "weight")
                yield Slip(run.name, entry, notice)
                return


def _holes_as_degrees(job: Job, runs: Sequence[TypedRun]) -> Iterator[Slip]:
    """On a plane with holes, an angle that is at none of them, but is the number of one."""
    planes = {plane.name: plane for plane in job.planes}
    for run in runs:
        for weight in run.weights:
            plane = planes[weight.plane]
            if _may_number_a_hole(weight, plane.hole_angles):
                notice = messages.hole_as_degrees(weight.noted.amplitude, int(weight.noted.angle or 0), plane.hole_word)
                yield Slip(run.name, ("weight", plane.name), notice)


def _may_number_a_hole(weight: TypedWeight, hole_angles: Sequence[float]) -> bool:
    typed = weight.noted
    angle = typed.angle or 0.0
    if typed.in_hole or typed.clock or typed.sense or angle not in range(1, len(hole_angles) + 1):
        return False
    has_degrees = any(sign in as_text(value) for value in weight.slot.typed for sign in ("°", "deg"))
    return not (has_degrees or _is_among(angle, hole_angles))


def _is_among(angle: float, angles: Sequence[float]) -> bool:
    """Whether it is within a degree of one of them."""
    return bool((turn_between(np.array(angles), angle) < 1).any())


def _swapped_trials(evidence: Evidence, runs: Sequence[TypedRun]) -> Iterator[Slip]:
    """Such as 270/25, where the other masses are near 25. Its mass would be a round angle, and its angle is none.

    An angle at a hole is as good as a round one.
    """
    hole_angles = {plane.name: plane.hole_angles for plane in evidence.job.planes}
    for run in runs:
        if purpose_of(run.name) in ("check", "trim"):  # which have any mass and angle
            continue
        for weight in run.weights:
            mass = weight.noted.amplitude
            angle = weight.noted.angle or 0.0
            if mass > 360 or mass % _ROUND_ANGLE or not angle % _ROUND_ANGLE or not _is_bare(weight.noted, weight.slot):
                continue
            if _is_among(angle, hole_angles[weight.plane]):
                continue
            others = [abs(each.noted.amplitude) for other in runs if other is not run for each in other.weights]
            is_out_of_line = all(mass > _ALIKE * other for other in others)
            would_be_in_line = any(other / _ALIKE <= angle <= other * _ALIKE for other in others)
            if is_out_of_line and would_be_in_line and not _is_borne_out(evidence, weight.plane):
                yield Slip(run.name, ("weight", weight.plane), messages.perhaps_swapped(mass, angle, is_weight=True))


def _is_borne_out(evidence: Evidence, plane: str) -> bool:
    """Whether the plane has weights in several runs, and the readings agree with them all."""
    tried = [index for index in evidence.read if plane in planes_weighted(evidence.job.runs[index])]
    return len(tried) > 1 and evidence.confirm(evidence.read)


# Left on


def _is_unsaid(run: TypedRun) -> bool:
    """Whether the run has weights, and its Left on is blank."""
    return "left_on" not in run.lines and any(weight.noted.amplitude for weight in run.weights)


def _counted_twice(job: Job) -> Iterator[Slip]:
    """People list all that is on the rotor, and say Left on as well."""
    for earlier, run in pairwise(job.runs):
        if earlier.left_on and planes_weighted(earlier) and all(weight in run.weights for weight in earlier.weights):
            yield Slip(run.name, (), messages.counted_twice(run.name, earlier.name))


def _use_for_left_on(runs: Sequence[TypedRun]) -> Iterator[Slip]:
    """Use is next to Left on, and takes the same words. Whoever means Use types it for the first run too, or a no."""
    if not runs or "use" in runs[0].lines:
        return
    suspects = [run for run in runs if _is_unsaid(run) and "use" in run.lines]
    none_is_used = len(suspects) > 1 and not any(run.is_used for run in runs if run.weights)
    for run in suspects:
        if run.is_used or none_is_used:
            yield Slip(run.name, ("use",), messages.use_for_left_on(run.name))
            return


def _blank_for_a_correction(evidence: Evidence, runs: Sequence[TypedRun]) -> Iterator[Slip]:
    """Trial weights usually come off, but a correction stays. It is known by its name, or by what it did."""
    weighted = [index for index in evidence.read if runs[index].weights]
    for index in weighted:
        run = runs[index]
        if not _is_unsaid(run):
            continue
        purpose = purpose_of(run.name)
        is_correction = purpose in ("check", "trim")
        if not purpose and index == weighted[-1] and not evidence.untried_planes:
            is_correction = _follows_trials(evidence.job, index) and evidence.improved(index, evidence.read[0])
        if is_correction:
            yield Slip(run.name, ("left_on",), messages.correction_taken_as_removed(run.name))


def _follows_trials(job: Job, index: int) -> bool:
    """Whether the effect of each of this run's planes was known before it, and it is no trial mass moved round."""
    earlier = job.runs[:index]
    masses_tried = {(weight.plane, weight.mass) for run in earlier for weight in run.weights}
    if masses_tried.issuperset((weight.plane, weight.mass) for weight in job.runs[index].weights):
        return False
    known = {plane for run in earlier for plane in planes_weighted(run)}
    known.update(*job.influence.values())
    return known.issuperset(planes_weighted(job.runs[index]))


def _yes_for_a_moved_trial(job: Job) -> Iterator[Slip]:
    """A new job says yes under Check and Trim. That is easily overlooked when those columns take further trials."""
    removed: list[set[tuple[str, float]]] = []
    for run in job.runs:
        masses = {(weight.plane, weight.mass) for weight in run.weights}
        is_short_of_trials = not job.phase_measured and removed.count(masses) < _FOUR_RUN_TRIALS
        if masses and not run.left_on:
            removed.append(masses)
        elif masses in removed and (is_short_of_trials or purpose_of(run.name) == "trial"):
            yield Slip(run.name, ("left_on",), messages.moved_trial_left_on(run.name))
            return


def _yes_for_a_harmful_correction(evidence: Evidence) -> Iterator[Slip]:
    """Nobody fits a correction that the trials show to be harmful. So it was a further trial, typed under Check."""
    job = evidence.job
    if len(evidence.read) < 3:
        return
    first, *_, last = evidence.read
    run = job.runs[last]
    if not (run.left_on and len(planes_weighted(run)) == 1 and purpose_of(run.name) in ("check", "trim")):
        return
    # Had it been fitted at a wrong angle, the runs would contradict each other.
    if evidence.worsened(last, first) and not evidence.contradict(evidence.read):
        yield Slip(run.name, ("left_on",), messages.harmful_weight_left_on(run.name))


def _yes_without_weights(runs: Sequence[TypedRun]) -> Iterator[Slip]:
    """A yes that slipped a column to the left."""
    if len(runs) > 1 and runs[0].lines.get("left_on") and not runs[0].weights and _is_unsaid(runs[1]):
        yield Slip(runs[1].name, ("left_on",), messages.left_on_without_weights(runs[0].name, runs[1].name))


def _removed_but_stayed(evidence: Evidence) -> Iterator[Slip]:
    """The runs contradict each other, but agree if one weight that came off had stayed, or all had."""
    job = evidence.job
    removed = [run.name for run in job.runs[:-1] if planes_weighted(run) and not run.left_on]
    has_spare_run = len(evidence.read) > 1 + sum(plane.is_free for plane in job.planes)
    if job.weights_entered_as != "added" or not removed or not has_spare_run or not evidence.contradict(evidence.read):
        return
    hypotheses = [[name] for name in removed[-_MOST_TOGGLED:]]
    for stayed in (*hypotheses, removed):
        mended = [replace(run, left_on=run.left_on or run.name in stayed) for run in job.runs]
        if Evidence(replace(job, runs=mended)).confirm(evidence.read):
            yield Slip(stayed[0], ("left_on",), messages.readings_show_it_stayed(stayed))
            return


def _left_on_against_totals(job: Job, runs: Sequence[TypedRun]) -> Iterator[Slip]:
    """With Total on rotor, the lists of weights alone say what stayed on."""
    for run, later in pairwise(job.runs):
        dropped = [plane for plane in planes_weighted(run) if plane not in planes_weighted(later)]
        if run.left_on and dropped:
            yield Slip(run.name, ("left_on",), messages.total_drops_weights(run.name, later.name, dropped[0]))
    if runs and runs[-1].lines.get("left_on") is False and planes_weighted(job.runs[-1]):
        yield Slip(runs[-1].name, ("left_on",), messages.total_keeps_last_weights(runs[-1].name))


# Readings


def _zero_readings(evidence: Evidence, runs: Sequence[TypedRun]) -> Iterator[Slip]:
    """0∠0 or a bare 0, where it goes into a coefficient. A 0 with a phase came from an instrument."""
    if len(evidence.read) < 2:
        return
    for index in evidence.read:
        run = runs[index]
        if all(run.readings.values()):
            continue
        for point in evidence.points_read(evidence.job.runs[index]):
            typed, _ = run.typed[point]
            if not typed.amplitude and not typed.angle:
                yield Slip(run.name, ("reading", point), messages.zero_reading(run.name, point))


def _unlike_repeats(job: Job) -> Iterator[Slip]:
    """A slow roll or a prediction, under a heading that we do not know, has no weights and repeats no run."""
    bare = []
    for run in job.runs:
        if run.weights and run.left_on:
            break
        if run.use and not run.weights:
            bare.append(run)
    for run in bare[1:]:
        first = bare[0]
        points = first.readings.keys() & run.readings.keys()
        difference = sum(abs(run.readings[point] - first.readings[point]) for point in points)
        level = sum(abs(first.readings[point]) for point in points)
        unknown_names = [name for name in (run.name, first.name) if not RUN_NAMES.within(name)]
        if unknown_names and difference > _NO_REPEAT * level:
            yield Slip(unknown_names[0], (), messages.unlike_repeat(run.name, first.name))
