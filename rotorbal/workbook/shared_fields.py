"""The settings that a job and a rotor workbook have in common."""

import re

from rotorbal.errors import InputError
from rotorbal.inputs.declarations import PERCENT, TEXT, WHOLE, Field, Kind, TypedCell
from rotorbal.notation.labels import squeeze
from rotorbal.notation.vocabulary import ANGLES, MEANS, SENSES, sense_of

FORMAT = 3


def _format(entry: TypedCell) -> int:
    number = int(WHOLE.parse(entry))
    if number > FORMAT:
        raise InputError(
            f"this workbook is format {number}, and this rotorbal reads up to format {FORMAT}. Upgrade rotorbal."
        )
    if number < 1:
        raise InputError(f"there is no such format. Type {FORMAT}.")
    return number


FORMAT_FIELD = Field(
    "Format", "format", Kind(_format), "The workbook format. Leave it as it is.", str(FORMAT), advanced=True, fatal=True
)


def _direction(entry: TypedCell) -> str:
    """With or against rotation, or else "cw" or "ccw", which want the sense of rotation."""
    text = {"with": "with rotation", "against": "against rotation"}.get(squeeze(entry.text), entry.text)
    halves = {MEANS.get(sense, sense) for half in re.split(r"[(,]", text) if (sense := sense_of(half))}
    if len(halves) != 1 or (SENSES | ANGLES).without(text):
        raise InputError("it must be one of: Against rotation, With rotation.")
    return halves.pop()


DIRECTION = Kind(_direction, ("Against rotation", "With rotation"), typed_as="text")
PHASE_DIRECTION = Field(
    "Phase direction",
    "phase_direction",
    DIRECTION,
    "The way your instrument counts phase. Phase lag, the usual way, is against rotation.",
    "Against rotation",
)
INFLUENCE_UNIT = Field(
    "Unit",
    "unit",
    TEXT,
    "Above the table: the coefficients' unit, such as mil pp/oz or g/IPS.",
    "the job's",
    ("Units",),
)
INFLUENCE_UNCERTAINTY = Field(
    "Uncertainty",
    "influence_uncertainty",
    PERCENT,
    "Above the table: the typical error of a coefficient, as a share of it (root mean square of the error vector). "
    "30% is about 21% in size and 12° in angle together. The runs then refine the coefficients.",
    "held fixed",
)
