"""Reading the values of the runs, wherever they stand."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rotorbal.errors import InputError
from rotorbal.inputs.block import has_phase
from rotorbal.inputs.declarations import YES_NO, Kind, direction_of, one_vector, turned
from rotorbal.inputs.reader import Reader, is_not_measured, quoted
from rotorbal.inputs.seen import place_of
from rotorbal.notation.labels import as_text
from rotorbal.notation.phasor import Vector, phase_missing
from rotorbal.notation.typed_vectors import Noted
from rotorbal.notation.units import find_unit, parse_unit, unit_factor
from rotorbal.notation.vocabulary import CROSSES, yes_or_no
from rotorbal.sheets.grid import address
from rotorbal.workbook.job.fields import LEFT_ON, READING, RUN_RADIUS, RUN_SPEED, RUN_WEIGHTS, USE_RUN
from rotorbal.workbook.job.read.layout import Layout, RunSlots, Slot
from rotorbal.workbook.job.read.weights import TypedWeight

_AS_WRITTEN = replace(READING.kind, parse=one_vector)


@dataclass
class TypedRun:
    """A run whose weights still want their planes' holes and radii."""

    name: str
    lines: dict[str, Any]
    """Its use, left_on and speed."""
    weights: list[TypedWeight]
    typed: dict[str, tuple[Noted, Slot]]
    readings: dict[str, complex] = field(default_factory=dict)


def typed_runs(reader: Reader, layout: Layout, as_totals: bool) -> list[TypedRun]:
    _tell_marks(reader, layout)
    runs: list[TypedRun] = []
    still_on: set[object] = set()
    for run in layout.runs:
        lines, weights, typed = _lines(reader, run), [], {}
        for plane, slot, at in run.weights:
            # A cell merged across runs is one weight, which is not put on again if it was left on.
            if (key := (plane, slot.grid.sheet, slot.spot)) in still_on:
                continue
            if lines.get("left_on") and not as_totals:
                still_on.add(key)
            found = read_slot(reader, slot, RUN_WEIGHTS.kind, "a weight") or ()
            radius = at and reader.try_read(at.grid, at.spot, RUN_RADIUS.kind, at.unit)
            weights += [TypedWeight(plane, weight, slot, radius or None) for weight in found]
        for point, slot in run.readings.items():
            simple = None if slot.phase or slot.phase_unit else reader.read_simple(slot.grid, slot.spot, slot.unit)
            if reading := simple or read_slot(reader, slot, _AS_WRITTEN, "a reading"):
                typed[point] = reading, slot
            else:
                reader.remember(("reading", run.name, point), slot.grid, slot.spot)
        runs.append(TypedRun(run.name, lines, weights, typed))
    readings = [each for run in runs for each in run.typed.values()]
    _tell_hours(reader, readings)
    _tell_small_angles(reader, readings)
    _tell_hours(reader, [(weight.noted, weight.slot) for run in runs for weight in run.weights])
    return runs


def read_slot(reader: Reader, slot: Slot, kind: Kind, what: str) -> Any:
    grid, spot, unit, phase, phase_unit = slot
    phase = phase if phase and phase in grid.cells and not is_not_measured(grid.cells[phase]) else None
    if spot not in grid.cells or is_not_measured(grid.cells[spot]):
        if phase and spot not in grid.looks().struck:
            reader.take(grid, phase)
            reader.refuse(grid, spot, "the amplitude is missing, though its phase is given. Type it.")
        return None
    return reader.read(grid, spot, kind, what, unit, phase, phase_unit)


def _lines(reader: Reader, run: RunSlots) -> dict[str, Any]:
    lines: dict[str, Any] = {}
    for role, (grid, spot, unit, *_) in run.lines.items():
        if role == "speed":
            lines["speed"] = reader.try_read(grid, spot, RUN_SPEED.kind, unit) or None
        elif role == "removed":
            if (removed := reader.try_read(grid, spot, YES_NO)) is not None:
                lines.setdefault("left_on", not removed)
        elif spot in grid.cells and not is_not_measured(grid.cells[spot]):
            line = USE_RUN if role == "use" else LEFT_ON
            if (answer := reader.read(grid, spot, line.kind, line.label)) is not None:
                lines[line.attribute] = answer
    return lines | ({"use": False} if run.struck else {})


def _tell_marks(reader: Reader, layout: Layout) -> None:
    """A cross means yes on some forms and no on others, and a blank among ticks may mean no."""
    for role, line in (("use", USE_RUN), ("lefton", LEFT_ON)):
        slots = [run.lines[role] for run in layout.runs if role in run.lines]
        texts = [as_text(slot.grid.cells.get(slot.spot)) for slot in slots]
        yeses = [(slot, text) for slot, text in zip(slots, texts, strict=True) if yes_or_no(text)]
        crosses = [slot for slot, text in yeses if CROSSES.are(text)]
        if 0 < len(crosses) < len(yeses):
            reader.refuse(
                crosses[0].grid, crosses[0].spot, f"this cross may mean yes or no for {line.label}. Type which."
            )
        elif signs := [slot for slot, text in yeses if text == "×"]:  # in East Asia it means no
            message = f"this cross was read as yes for {line.label}. To be sure, type yes or no."
            reader.warn(signs[0].grid, signs[0].spot, "unread", message)
        elif role == "use" and "" in texts and any(CROSSES.are(text) or not text.isalnum() for _, text in yeses):
            message = (
                "a run was used whether marked or blank. Type no for each run to leave out, and yes for the others."
            )
            reader.warn(yeses[0][0].grid, yeses[0][0].spot, "unread", message)


def _tell_hours(reader: Reader, typed: Sequence[tuple[Noted, Slot]]) -> None:
    for vector, slot in typed if any(vector.clock for vector, _ in typed) else ():
        if vector.clock is None:
            message = f"was read as {vector.angle:g}°, but others are clock positions. Write {vector.angle:g}:00 or "
            spot = slot.phase if slot.phase in slot.grid.cells and slot.phase else slot.spot
            reader.warn(slot.grid, spot, "unread", f"{quoted(slot.grid.cells[spot])} {message}{vector.angle:g}°.")


def _tell_small_angles(reader: Reader, typed: Sequence[tuple[Noted, Slot]]) -> None:
    if all(abs(vector.angle or 0) <= 12 for vector, _ in typed) and len({vector.angle for vector, _ in typed}) > 3:
        slot = typed[0][1]
        message = "no phase is over 12, and all were read as degrees. For radians write 3.1 rad, and for hours 3:00."
        reader.warn(slot.grid, slot.spot, "unread", message)


def shown_by_values(reader: Reader, runs: Sequence[TypedRun], settings: Mapping[str, Any]) -> dict[str, str]:
    """The units and directions that Job leaves blank, and that every reading or every weight states."""
    found: dict[str, str] = {}
    readings = [each for run in runs for each in run.typed.values()]
    weights = [(weight.noted, weight.slot) for run in runs for weight in run.weights]
    for typed, quantity, which in ((readings, "vibration", "phase"), (weights, "mass", "weight")):
        if f"{quantity}_unit" not in settings and (unit := _own_unit(reader, typed, quantity)):
            found[f"{quantity}_unit"] = unit
        if f"{which}_direction" not in settings and (direction := _own_direction(reader, typed, which)):
            found[f"{which}_direction"] = direction
    return found


def _own_unit(reader: Reader, typed: Sequence[tuple[Noted, Slot]], quantity: str) -> str:
    """Only where the default unit could not hold them, or where their cells' format shows it."""
    units = list(dict.fromkeys(vector.unit for vector, _ in typed if vector.amplitude))
    kinds = {unit.quantity if (unit := find_unit(text, quantity)) else "" for text in units}
    if len(kinds) != 1 or "" in kinds:
        return ""
    is_shown = all(slot.grid.looks().units.get(slot.spot) == units[0] for _, slot in typed)
    return units[0] if is_shown or parse_unit(reader.frame.unit(quantity), quantity).quantity not in kinds else ""


def _own_direction(reader: Reader, typed: Sequence[tuple[Noted, Slot]], which: str) -> str:
    rotation = reader.frame.rotation
    angled = [each for each in typed if each[0].angle is not None]
    if not rotation and any(vector.sense in ("cw", "ccw") for vector, _ in angled):
        return ""
    senses = {vector.sense: slot for vector, slot in reversed(angled)}
    directions = {direction_of(sense, rotation): slot for sense, slot in senses.items()}
    if {"", "with rotation"} <= directions.keys():
        slot = directions["with rotation"]
        message = "this angle is counted with rotation, but those that do not say were taken as against rotation."
        reader.warn(slot.grid, slot.spot, "unread", f"{message} Set {which.capitalize()} direction on Job.")
    return next(iter(directions)) if len(directions) == 1 else ""


def convert_readings(reader: Reader, layout: Layout, runs: Sequence[TypedRun]) -> bool:
    """Fills in each run's readings, in the job's unit and direction. Returns whether phases were measured."""
    # Amplitudes alone, throughout, are the four-run method. One phase anywhere makes the others missing.
    cells = (slot.grid.cells.get(slot.spot, "") for run in layout.runs for slot in run.readings.values())
    phased = any(v.angle is not None for run in runs for v, _ in run.typed.values()) or any(map(has_phase, cells))
    alone = (
        not phased and any(run.typed for run in runs) and bool(reader.ledger.faults or any(run.weights for run in runs))
    )
    for run in runs:
        for point, (vector, slot) in run.typed.items():
            try:
                size = vector.amplitude * unit_factor(vector.unit, reader.frame.vibration_unit, "vibration")
                angle = turned(vector, reader.frame, "phase") if vector.sense else vector.angle
                if angle is None and size:
                    _explain_no_phase(reader, slot, size, alone)
                run.readings[point] = complex(size) if alone else Vector.polar(size, angle or 0.0)
            except InputError as error:
                reader.cannot_read(slot.grid, slot.spot, "a reading", error)
    if alone:
        from rotorbal.workbook.job.read.amplitudes_alone import tell_if_phases  # seldom needed

        tell_if_phases(reader, layout, [run.readings for run in runs])
    return not alone


def _explain_no_phase(reader: Reader, slot: Slot, size: float, alone: bool) -> None:
    text = as_text(slot.grid.cells[slot.spot])
    if re.fullmatch(r"\d+ [0-3]\d\d", text):
        message = f"a space does not part amplitude and phase. For both, write {text.replace(' ', '/')}."
        if not alone:
            raise InputError(message)
        reader.warn(slot.grid, slot.spot, "unread", f"this was read as {text.replace(' ', '')}: {message}")
    elif not alone and slot.phase and slot.phase in slot.grid.looks().links:
        sheet, spot = place_of(slot.grid, slot.phase)
        raise InputError(f"the phase is missing. Type it in {sheet}!{address(spot)}.")
    elif not alone:
        raise phase_missing(size)
