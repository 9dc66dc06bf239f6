"""Reading the values of the runs, wherever they stand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rotorbal.errors import InputError
from rotorbal.inputs.block import has_phase
from rotorbal.inputs.declarations import (
    SPACED_PAIR,
    YES_NO,
    Field,
    Kind,
    angle_in_frame,
    direction_of,
    one_vector,
    space_for_a_sign,
)
from rotorbal.inputs.reader import Reader, Slot, is_not_measured, quoted
from rotorbal.inputs.seen import place_of
from rotorbal.messages import reading as messages
from rotorbal.notation.frame import WITH_ROTATION
from rotorbal.notation.labels import as_text
from rotorbal.notation.phasor import Vector, phase_missing
from rotorbal.notation.typed_vectors import TypedVector, number_of
from rotorbal.notation.units import find_unit, in_plural, parse_unit, unit_factor
from rotorbal.notation.vocabulary import CROSSES, yes_or_no
from rotorbal.sheets.grid import address
from rotorbal.workbook.job.fields import LEFT_ON, READING, RUN_RADIUS, RUN_SPEED, RUN_WEIGHTS, USE_RUN
from rotorbal.workbook.job.read.layout import Layout, RunSlots, WeightSlot
from rotorbal.workbook.job.read.weights import TypedWeight

_AS_WRITTEN = READING.kind._replace(parse=one_vector)
_LAST_HOUR = 12

Typed = tuple[TypedVector, Slot]


@dataclass
class TypedRun:
    """A run whose weights still want their planes' holes and radii."""

    name: str
    lines: dict[str, Any]
    """Its use, left_on, speed and load, where they are typed."""
    weights: list[TypedWeight]
    typed: dict[str, Typed]
    readings: dict[str, complex] = field(default_factory=dict)

    @property
    def is_used(self) -> bool:
        return bool(self.lines.get("use", True))


def typed_readings(runs: Sequence[TypedRun]) -> list[Typed]:
    return [each for run in runs for each in run.typed.values()]


def typed_weights(runs: Sequence[TypedRun]) -> list[Typed]:
    return [(weight.noted, weight.slot) for run in runs for weight in run.weights]


def typed_runs(reader: Reader, layout: Layout, as_totals: bool) -> list[TypedRun]:
    """Each run's cells as they were typed. In a run that is not used, a cell that cannot be read is passed over."""
    for role, line in (("use", USE_RUN), ("lefton", LEFT_ON)):
        _tell_marks(reader, [run.lines[role] for run in layout.runs if role in run.lines], line)
    runs = []
    still_on: set[object] = set()
    for slots in layout.runs:
        run = TypedRun(slots.name, _lines(reader, slots), [], {})
        stays_on = bool(run.lines.get("left_on")) and not as_totals
        weights_count = run.is_used or stays_on or (as_totals and slots is layout.runs[-1])
        for weight in slots.weights:
            # A cell merged across runs is one weight, which is not put on again if it was left on.
            key = (weight.plane, weight.slot.grid.sheet, weight.slot.spot)
            if key in still_on:
                continue
            if stays_on:
                still_on.add(key)
            run.weights += _weights(reader, weight, weights_count)
        for point, slot in slots.readings.items():
            reading = reader.read_simple(slot) or _value(reader, slot, _AS_WRITTEN, "a reading", run.is_used)
            if reading:
                run.typed[point] = reading, slot
            else:
                reader.remember(("reading", run.name, point), slot.grid, slot.spot)
        runs.append(run)
    readings = typed_readings(runs)
    _tell_hours(reader, readings)
    _tell_small_angles(reader, readings)
    _tell_hours(reader, typed_weights(runs))
    return runs


def _weights(reader: Reader, weight: WeightSlot, is_needed: bool) -> list[TypedWeight]:
    found = _value(reader, weight.slot, RUN_WEIGHTS.kind, "a weight", is_needed) or ()
    radius = None
    if weight.radius:
        radius = reader.try_read(weight.radius, RUN_RADIUS.kind) or None
        if found and radius and radius < 0:
            reader.refuse(weight.radius.grid, weight.radius.spot, "a weight's radius must be more than zero.")
    return [TypedWeight(weight.plane, each, weight.slot, radius) for each in found]


def _value(reader: Reader, slot: Slot, kind: Kind, what: str, is_needed: bool) -> Any:
    if is_needed or reader.peek(_without_blank_phase(slot), kind) is not None:
        return read_slot(reader, slot, kind, what)
    return None


def _without_blank_phase(slot: Slot) -> Slot:
    cells = slot.grid.cells
    if slot.phase is None or (slot.phase in cells and not is_not_measured(cells[slot.phase])):
        return slot
    return slot._replace(phase=None)


def read_slot(reader: Reader, slot: Slot, kind: Kind, what: str) -> Any:
    """The value of a slot, or None if it is blank or cannot be read."""
    slot = _without_blank_phase(slot)
    grid = slot.grid
    if slot.spot in grid.cells and not is_not_measured(grid.cells[slot.spot]):
        return reader.read(slot, kind, what)
    if slot.phase and slot.spot not in grid.looks().struck:
        reader.take(grid, slot.phase)
        reader.refuse(grid, slot.spot, "the amplitude is missing, though its phase is given. Type it.")
    return None


def _lines(reader: Reader, run: RunSlots) -> dict[str, Any]:
    """A run's use, left_on, speed and load, by the attributes of Run."""
    lines: dict[str, Any] = {}
    for role, line in (("use", USE_RUN), ("lefton", LEFT_ON)):
        if role in run.lines:
            answer = read_slot(reader, run.lines[role], line.kind, line.label)
            if answer is not None:
                lines[line.attribute] = answer
    if "removed" in run.lines:
        slot = run.lines["removed"]
        removed = reader.try_read(slot, YES_NO)
        if removed is not None and lines.setdefault("left_on", not removed) == removed:
            reader.refuse(slot.grid, slot.spot, f"this contradicts Left on for {run.name}. Clear one of the two.")
    if "speed" in run.lines:
        lines["speed"] = reader.try_read(run.lines["speed"], RUN_SPEED.kind) or None
    if "load" in run.lines and run.lines["load"].is_filled:
        slot = run.lines["load"]
        reader.take(slot.grid, slot.spot)
        lines["load"] = typed_load(slot)
    if run.struck:
        lines["use"] = False
    return lines


def typed_load(slot: Slot) -> str:
    """A load in words. A bare number takes the unit of its heading."""
    value = slot.typed[0]
    if isinstance(value, float) and slot.grid.is_percent(slot.spot):
        return f"{100 * value:g}%"
    number = number_of(value)
    if number and not number[1]:
        return f"{as_text(value)} {slot.unit}".strip()
    return "" if is_not_measured(value) else as_text(value)


def _tell_marks(reader: Reader, slots: Sequence[Slot], line: Field) -> None:
    """A cross means yes on some forms and no on others, and a blank among ticks may mean no."""
    texts = [as_text(slot.grid.cells.get(slot.spot)) for slot in slots]
    yeses = [(slot, text) for slot, text in zip(slots, texts, strict=True) if yes_or_no(text)]
    crosses = [slot for slot, text in yeses if CROSSES.are(text)]
    multiplication_signs = [slot for slot, text in yeses if text == "×"]  # in East Asia it means no
    are_marks = any(CROSSES.are(text) or not text.isalnum() for _, text in yeses)
    if 0 < len(crosses) < len(yeses):
        slot = crosses[0]
        reader.refuse(slot.grid, slot.spot, f"this cross may mean yes or no for {line.label}. Type which.")
    elif multiplication_signs:
        slot = multiplication_signs[0]
        reader.warn(slot.grid, slot.spot, messages.cross_as_yes(line.label))
    elif line is USE_RUN and are_marks and "" in texts:
        slot = yeses[0][0]
        reader.warn(slot.grid, slot.spot, messages.blank_among_marks())


def _tell_hours(reader: Reader, typed: Sequence[Typed]) -> None:
    """Warn of a bare number that could be an hour, among clock positions."""
    if not any(vector.clock for vector, _ in typed):
        return
    for vector, slot in typed:
        if vector.clock is None:
            spot = _without_blank_phase(slot).phase or slot.spot
            reader.warn(slot.grid, spot, messages.hour_as_degrees(quoted(slot.grid.cells[spot]), vector.angle or 0.0))


def _tell_small_angles(reader: Reader, typed: Sequence[Typed]) -> None:
    if all(abs(vector.angle or 0) <= _LAST_HOUR for vector, _ in typed) and len({v.angle for v, _ in typed}) > 3:
        slot = typed[0][1]
        reader.warn(slot.grid, slot.spot, messages.small_phases())


def shown_by_values(reader: Reader, runs: Sequence[TypedRun], settings: Mapping[str, Any]) -> dict[str, str]:
    """The units and directions that Job leaves blank, and that every reading or every weight states."""
    found = {}
    for typed, quantity, angle in (
        (typed_readings(runs), "vibration", "phase"),
        (typed_weights(runs), "mass", "weight"),
    ):
        if f"{quantity}_unit" not in settings:
            found[f"{quantity}_unit"] = _own_unit(reader, typed, quantity)
        if f"{angle}_direction" not in settings:
            found[f"{angle}_direction"] = _own_direction(reader, typed, angle)
    return {attribute: value for attribute, value in found.items() if value}


def _own_unit(reader: Reader, typed: Sequence[Typed], quantity: str) -> str:
    """Only where the default unit could not hold them, or where their cells' format shows it."""
    texts = list(dict.fromkeys(vector.unit for vector, _ in typed if vector.amplitude))
    units = [find_unit(text, quantity) for text in texts]
    measured = {unit.quantity if unit else "" for unit in units}
    if len(measured) != 1 or "" in measured:
        return ""
    is_shown = all(slot.grid.looks().units.get(slot.spot) == texts[0] for _, slot in typed)
    default = parse_unit(reader.frame.unit(quantity), quantity)
    if is_shown or default.quantity not in measured:
        return in_plural(texts[0])
    return ""


def _own_direction(reader: Reader, typed: Sequence[Typed], angle: str) -> str:
    rotation = reader.frame.rotation
    first_by_sense = {vector.sense: slot for vector, slot in reversed(typed) if vector.angle is not None}
    if not rotation and first_by_sense.keys() & {"cw", "ccw"}:
        return ""
    directions = {direction_of(sense, rotation): slot for sense, slot in first_by_sense.items()}
    if {"", WITH_ROTATION} <= directions.keys():
        slot = directions[WITH_ROTATION]
        reader.warn(slot.grid, slot.spot, messages.mixed_directions(f"{angle.capitalize()} direction"))
    if len(directions) == 1:
        return next(iter(directions))
    return ""


def convert_readings(reader: Reader, layout: Layout, runs: Sequence[TypedRun], planning: bool = False) -> bool:
    """Fill in each run's readings, in the job's unit and direction. Returns whether phases were measured."""
    alone = _are_amplitudes_alone(reader, layout, runs, planning)
    frame = reader.frame
    for run in runs:
        for point, (vector, slot) in run.typed.items():
            try:
                size = vector.amplitude * unit_factor(vector.unit, frame.vibration_unit, "vibration")
                angle = angle_in_frame(vector, frame, "phase") if vector.sense else vector.angle
                if angle is None and size:
                    _explain_no_phase(reader, slot, size, alone)
            except InputError as error:
                if run.is_used:
                    reader.cannot_read(slot, "a reading", error)
                continue
            run.readings[point] = complex(size) if alone else Vector.polar(size, angle or 0.0)
    if alone:
        from rotorbal.workbook.job.read.amplitudes_alone import tell_if_phases  # seldom needed

        tell_if_phases(reader, layout, [run.readings for run in runs])
    return not alone


def _are_amplitudes_alone(reader: Reader, layout: Layout, runs: Sequence[TypedRun], planning: bool) -> bool:
    """Amplitudes alone, throughout, are the four-run method. One phase anywhere makes the others missing."""
    if any(vector.angle is not None for run in runs for vector, _ in run.typed.values()):
        return False
    cells = (slot.grid.cells.get(slot.spot, "") for run in layout.runs for slot in run.readings.values())
    if any(map(has_phase, cells)) or not any(run.typed for run in runs):
        return False
    return planning or bool(reader.ledger.faults) or any(run.weights for run in runs)


def _explain_no_phase(reader: Reader, slot: Slot, size: float, alone: bool) -> None:
    text = as_text(slot.grid.cells[slot.spot])
    has_space = SPACED_PAIR.fullmatch(text) is not None
    if alone:
        if has_space:
            reader.warn(slot.grid, slot.spot, messages.space_in_amplitude(text))
        return
    if has_space:
        raise space_for_a_sign(text)
    if slot.phase and slot.phase in slot.grid.looks().links:
        sheet, spot = place_of(slot.grid, slot.phase)
        raise InputError(f"the phase is missing. Type it in {sheet}!{address(spot)}.")
    raise phase_missing(size)
