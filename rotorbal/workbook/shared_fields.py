"""The settings that a job and a rotor workbook have in common."""

from rotorbal.errors import InputError
from rotorbal.sheets.reading.declarations import PERCENT, TEXT, WHOLE, Entry, Field, Kind, choice

FORMAT = 2


def _format(entry: Entry) -> int:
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

DIRECTIONS = {"Against rotation": "against rotation", "With rotation": "with rotation"}
PHASE_DIRECTION = Field(
    "Phase direction",
    "phase_direction",
    choice(
        DIRECTIONS,
        **dict.fromkeys(("against", "lag", "phaselag", "againstrotationphaselag"), "against rotation"),
        **dict.fromkeys(("with", "lead", "phaselead", "withrotationphaselead"), "with rotation"),
    ),
    "The way your instrument counts phase. Phase lag, the usual way, is against rotation.",
    "Against rotation",
)
INFLUENCE_UNIT = Field("Unit", "unit", TEXT, "Above the table: the coefficients' unit, such as mil pp/oz.", "the job's")
INFLUENCE_UNCERTAINTY = Field(
    "Uncertainty",
    "influence_uncertainty",
    PERCENT,
    "Above the table: how far the coefficients may be out, such as 30%. The runs then refine them.",
    "held fixed",
)
