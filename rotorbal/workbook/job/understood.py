"""The directions and units that a job was solved with, and which of them nobody typed."""

from rotorbal.balance.job import Job
from rotorbal.workbook.job.fields import JOB_FIELDS

_DIRECTIONS = ("phase_direction", "weight_direction")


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
