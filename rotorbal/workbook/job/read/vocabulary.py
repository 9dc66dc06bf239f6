"""What people call the lines of a table of runs."""

from rotorbal.notation.headings import is_no_measurement, line_role, line_unit, says, section_of
from rotorbal.notation.vocabulary import (
    INITIAL,
    PLACES,
    PLANES,
    POINTS,
    REMOVED,
    RUN_NAMES,
    RUNS,
    SLOW_ROLL,
    says_stayed,
)

__all__ = [
    "INITIAL",
    "PLACES",
    "PLANES",
    "POINTS",
    "REMOVED",
    "RUNS",
    "RUN_NAMES",
    "SLOW_ROLL",
    "is_no_measurement",
    "line_role",
    "line_unit",
    "says",
    "says_stayed",
    "section_of",
]
