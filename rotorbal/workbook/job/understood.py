"""The directions and units that a job was solved with, and which of them nobody typed."""

from rotorbal.balance.job import Job
from rotorbal.workbook.job.fields import JOB_FIELDS

_BEARING = ("phase_direction", "weight_direction", "vibration_unit", "mass_unit")


def settings_used(job: Job) -> dict[str, str]:
    """By label."""
    bearing = (
        *_BEARING,
        *(["length_unit"] if any(plane.radius or plane.drill_diameter for plane in job.planes) else []),
    )
    return {field.label: getattr(job, field.attribute) for field in JOB_FIELDS if field.attribute in bearing}


def understood(job: Job) -> str:
    items = settings_used(job).items()
    return " ".join(f"{label}: {value}{' (assumed)' if label in job.assumed else ''}." for label, value in items)
