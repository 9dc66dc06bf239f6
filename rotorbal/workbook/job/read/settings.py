"""The settings of a job: on Job, or under our labels wherever else the engineer put them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rotorbal.errors import InputError, Notice
from rotorbal.inputs.block import Block, has_phase
from rotorbal.inputs.declarations import direction_of
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.settings import Settings, is_text, own_cells
from rotorbal.notation.frame import Frame
from rotorbal.notation.labels import label_key
from rotorbal.sheets.grid import Grid
from rotorbal.workbook.job.fields import JOB_FIELDS

# The others may be in these units.
_FIRST = [field for field in JOB_FIELDS if field.kind.choices or field.fatal]
_REST = [field for field in JOB_FIELDS if not (field.kind.choices or field.fatal)]
_CHOSEN = [field for field in _FIRST if not field.fatal and not field.lenient]


def job_settings(reader: Reader, runs: Sequence[Block]) -> tuple[dict[str, Any], Frame]:
    """The settings by the attributes of Job, and the frame that they give."""
    block = reader.find_block("Job")
    settings = Settings(block, "Job", JOB_FIELDS, "job")
    parts = [(each.grid, False) for each in runs]
    if block:
        parts.append((block.grid, reader.ledger.parts["Job"][1] is None))
    for fields in (_FIRST, _REST):
        settings.read(reader, fields)
        if block:
            settings.gather(reader, own_cells(block), fields)
        elif fields is _FIRST:
            parts += [(grid, True) for grid in _stand_in(reader, settings, runs)]
        for grid, is_job in parts:
            settings.gather(reader, grid, [f for f in fields if is_job or not (is_text(f) or f.fatal)])
        reader = reader.in_frame(frame_with(Frame(), settings.values))
    values = settings.finish(reader)
    values.pop("format", None)
    rotation = values.pop("rotation", "")
    for attribute in ("phase_direction", "weight_direction"):
        try:
            if attribute in values:
                values[attribute] = direction_of(values[attribute], rotation)
        except InputError as error:
            reader.refuse_at(("job", attribute), str(error))
            del values[attribute]
    return values, frame_with(Frame(rotation=rotation), values)


def _stand_in(reader: Reader, settings: Settings, runs: Sequence[Block]) -> list[Grid]:
    """The sheet that has taken the place of a missing Job, if there is one."""
    others = reader.other_sheets([block.grid.sheet for block in runs])
    others = [grid for grid in others if label_key(grid.sheet) not in ("points", "planes", "influence")]
    others = [grid for grid in others if not any(map(has_phase, grid.cells.values()))]
    keys = {key for field in _CHOSEN for key in field.keys}
    others = [grid for grid in others if any(label_key(value) in keys for value in grid.cells.values())]
    if len(others) != 1 or not settings.gather(reader, reader.book.grid(others[0].sheet), _CHOSEN):
        reader.warn_near_sheets("Job")
        return []
    sheet = others[0].sheet
    reader.warn_near_sheets("Job", but=sheet)
    message = f'There is no Job sheet, so the settings were read from "{sheet}". Rename it Job.'
    reader.ledger.warnings["sheet", sheet] = Notice("near-miss", message)
    return [reader.whole("Job", sheet).grid]


def frame_with(frame: Frame, settings: Mapping[str, Any]) -> Frame:
    """The frame with the units and directions that are among these settings."""
    return replace(frame, **{name: settings[name] for name in vars(frame) if name in settings})
