"""How a workbook was understood: its directions and units, what its lines were read as, and what was not used."""

from rotorbal.balance.job import Job
from rotorbal.inputs.ledger import Ledger
from rotorbal.messages.english import listed
from rotorbal.sheets.grid import address
from rotorbal.workbook.job.fields import JOB_FIELDS

_DIRECTIONS = ("phase_direction", "weight_direction")
_MOST_CELLS_LISTED = 30
"""For one sheet. The JSON lists all."""


def settings_used(job: Job) -> dict[str, str]:
    """The directions and units that bear on the answer, by label."""
    attributes = [*_DIRECTIONS, "vibration_unit", "mass_unit"]
    if any(plane.radius or plane.drill_diameter for plane in job.planes):
        attributes.append("length_unit")
    return {field.label: getattr(job, field.attribute) for field in JOB_FIELDS if field.attribute in attributes}


def assumed_directions(job: Job) -> list[str]:
    """The labels of the directions that were left to their defaults."""
    return [field.label for field in JOB_FIELDS if field.attribute in _DIRECTIONS and field.label in job.assumed]


def understood(job: Job) -> str:
    """The settings used, as a sentence for each that says if it was assumed."""
    sentences = []
    for label, value in settings_used(job).items():
        if label in job.assumed:
            sentences.append(f"{label}: {value} (assumed).")
        else:
            sentences.append(f"{label}: {value}.")
    return " ".join(sentences)


def cells_not_used(ledger: Ledger) -> list[str]:
    """Each as Sheet!A1."""
    return [f"{sheet}!{address(spot)}" for sheet, spot in ledger.not_used]


def reading_notes(ledger: Ledger) -> list[str]:
    """What each line of the engineer's own table was read as, and the cells that were not used."""
    notes = [f"Read as: {line}" for line in ledger.taken_as[:1]] + ledger.taken_as[1:]
    for sheet in dict.fromkeys(sheet for sheet, _ in ledger.not_used):
        cells = [f"{sheet}!{address(spot)}" for own, spot in ledger.not_used if own == sheet]
        notes.append(f"Not used: {listed(cells, _MOST_CELLS_LISTED)}.")
    return notes
