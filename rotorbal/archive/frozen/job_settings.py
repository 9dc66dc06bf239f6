"""The settings of a job: on Job, or under our labels wherever else the engineer put them."""

from typing import Any

from rotorbal.archive.frozen.block import has_phase
from rotorbal.archive.frozen.declarations import direction_of
from rotorbal.archive.frozen.job_fields import JOB_FIELDS
from rotorbal.archive.frozen.labels import label_key
from rotorbal.archive.frozen.reader import Reader
from rotorbal.archive.frozen.settings import Settings, is_text, own_cells
from rotorbal.balance.job import Job
from rotorbal.errors import Fault, InputError, Notice

# The others may be in these units.
_FIRST = [field for field in JOB_FIELDS if field.kind.choices or field.fatal]
_REST = [field for field in JOB_FIELDS if not (field.kind.choices or field.fatal)]
_CHOSEN = [field for field in _FIRST if not field.fatal and not field.lenient]


def job_settings(reader: Reader) -> dict[str, Any]:
    """By the attributes of Job. Leaves the reader with the job's units and directions."""
    settings = Settings(reader, "Job", JOB_FIELDS, "job")
    for fields in (_FIRST, _REST):
        settings.read(fields)
        if settings.block:
            settings.gather(own_cells(settings.block), fields)
        if not reader.as_1_0:
            _gather_elsewhere(reader, settings, fields is _FIRST)
        set_frame(reader, settings.values)
    values = settings.finish()
    values.pop("format", None)
    reader.senses["rotation"] = values.pop("rotation", "")
    for attribute in {"phase_direction", "weight_direction"} & values.keys():
        try:
            values[attribute] = direction_of(values[attribute], reader.senses["rotation"])
        except InputError as error:
            reader.faults.append(reader.locate(Fault(str(error), ("job", attribute))))
            del values[attribute]
    set_frame(reader, values)
    reader.assumes_a_direction = not {"phase_direction", "weight_direction"} <= values.keys()
    return values


def _gather_elsewhere(reader: Reader, settings: Settings, is_first: bool) -> None:
    """Beside the runs; and where there is no Job sheet, on the sheet that has taken its place."""
    fields = _FIRST if is_first else _REST
    if is_first and settings.block is None:
        others = [g for g in reader.other_sheets() if label_key(g.sheet) not in ("points", "planes", "influence")]
        others = [grid for grid in others if not any(map(has_phase, grid.cells.values()))]
        keys = {key for field in _CHOSEN for key in field.keys}
        others = [grid for grid in others if any(label_key(value) in keys for value in grid.cells.values())]
        if len(others) == 1 and settings.gather(reader.grid(others[0].sheet), _CHOSEN):
            reader.whole("Job", others[0].sheet)
            reader.notices[:] = [notice for notice in reader.notices if f'"{others[0].sheet}"' not in notice.message]
            message = f'There is no Job sheet, so the settings were read from "{others[0].sheet}". Rename it Job.'
            reader.notices.append(Notice("near-miss", message))
    for part, (sheet, area) in reader.ledger.parts.items():
        is_job = part == "Job" and area is None
        settings.gather(reader.grid(sheet), [f for f in fields if is_job or not (is_text(f) or f.fatal)])


def set_frame(reader: Reader, settings: dict[str, Any]) -> None:
    def used(attribute: str) -> str:
        return str(settings.get(attribute, getattr(Job, attribute)))

    reader.job_units |= {quantity: used(f"{quantity}_unit") for quantity in ("vibration", "mass", "length")}
    reader.job_units["influence"] = f"{used('vibration_unit')}/{used('mass_unit')}"
    reader.senses |= {which: used(f"{which}_direction") for which in ("phase", "weight")}
