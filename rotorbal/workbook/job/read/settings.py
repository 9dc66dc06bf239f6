"""The settings of a job: on Job, or under our labels wherever else the engineer put them."""

from collections.abc import Mapping, Sequence
from typing import Any

from rotorbal.errors import InputError
from rotorbal.inputs.block import Block, has_phase
from rotorbal.inputs.declarations import direction_of
from rotorbal.inputs.parts import enter_part, find_part, other_sheets
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.settings import Label, find_labels, is_text, own_cells, read_values, tell_misspelt_labels
from rotorbal.messages import reading as messages
from rotorbal.notation.frame import Frame
from rotorbal.notation.labels import label_key
from rotorbal.workbook.job.fields import JOB_FIELDS

_FRAMING = [field for field in JOB_FIELDS if field.kind.choices or field.fatal]
_FRAMED = [field for field in JOB_FIELDS if field not in _FRAMING]
"""These may be in the units that the others set."""
_TELLING = [field for field in _FRAMING if not field.fatal and not field.lenient]
"""A sheet that gives one of these holds a job's settings."""
_TABLE_PARTS = ("points", "planes", "influence")


def job_settings(reader: Reader, runs: Sequence[Block]) -> tuple[dict[str, Any], Frame]:
    """The settings by the attributes of Job, and the frame that they give."""
    labels = _labels(reader, runs)
    values = _filled(read_values(reader, labels, _FRAMING, "job"))
    values.pop("format", None)
    rotation = values.pop("rotation", "")
    for attribute in ("phase_direction", "weight_direction"):
        if attribute not in values:
            continue
        try:
            values[attribute] = direction_of(values[attribute], rotation)
        except InputError as error:
            reader.refuse_at(("job", attribute), str(error))
            del values[attribute]
    frame = frame_with(Frame(rotation=rotation), values)
    values |= _filled(read_values(reader.in_frame(frame), labels, _FRAMED, "job"))
    return values, frame


def _filled(values: Mapping[str, Any]) -> dict[str, Any]:
    return {attribute: value for attribute, value in values.items() if value is not None}


def _labels(reader: Reader, runs: Sequence[Block]) -> list[Label]:
    """Those on Job or on the sheet that stands in for it, and then those beside the runs or beside rb_Job."""
    labels = []
    around = {block.grid.sheet: block.grid for block in runs}
    block = find_part(reader, "Job")
    if block:
        grid = own_cells(block)
        labels = find_labels(grid, JOB_FIELDS, has_entries=True)
        tell_misspelt_labels(reader, grid, labels, JOB_FIELDS)
        if reader.ledger.parts["Job"][1]:
            around[grid.sheet] = block.grid
    else:
        labels = _labels_of_stand_in(reader, list(around))
    found = {(label.grid.sheet, label.spot) for label in labels}
    for grid in around.values():
        for label in find_labels(grid, JOB_FIELDS, has_entries=False):
            # Beside the runs, Date and Notes are lines of their table.
            if not (is_text(label.field) or label.field.fatal or (grid.sheet, label.spot) in found):
                labels.append(label)
    return labels


def _labels_of_stand_in(reader: Reader, runs_sheets: Sequence[str]) -> list[Label]:
    """With no Job sheet, the labels of the one sheet that gives a direction, a unit or a choice."""
    sheets = []
    for grid in other_sheets(reader, runs_sheets):
        if label_key(grid.sheet) in _TABLE_PARTS or any(map(has_phase, grid.cells.values())):
            continue
        if any(_has_value(reader, label) for label in find_labels(grid, _TELLING, has_entries=False)):
            sheets.append(grid.sheet)
    if len(sheets) != 1:
        return []
    reader.ledger.warn(messages.settings_read_from(sheets[0]))
    return find_labels(enter_part(reader, "Job", sheets[0]).grid, JOB_FIELDS, has_entries=False)


def _has_value(reader: Reader, label: Label) -> bool:
    return any(reader.peek(slot, label.field.kind) is not None for slot in label.nearby)


def frame_with(frame: Frame, settings: Mapping[str, Any]) -> Frame:
    """The frame with the units and directions that are among these settings."""
    return frame._replace(**{name: settings[name] for name in Frame._fields if name in settings})
