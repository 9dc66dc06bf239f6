"""What is peculiar to each vendor's export. To support another layout, add a row to `DIALECTS`.

Tables are found by their headings, so a layout in ordinary words needs no row. A dialect's headings and status codes
are understood in any file, since people cut exports down and paste them together. Its phase convention is assumed only
where the file shows the dialect's signature.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from rotorbal.notation.labels import label_key

CHANNEL_LIST = "channel list"
"""The signature of a file that lists its channels in a table of their own."""


@dataclass(frozen=True)
class Dialect:
    """One vendor's layout. The keys of `headings` and `labels` are regular expressions for a whole `label_key`."""

    name: str
    signature: str
    """What marks a file as this dialect: the role of a line above its table, or CHANNEL_LIST."""
    phase_sense: str
    """Either "lag" or "lead", for a file that does not say."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """The roles of its own column headings. An "axis" is the speed, unless the file gives it another unit."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """The roles of its own lines above the table."""
    coded_figure: str = ""
    """A regular expression for a figure that has a status code joined to it, and so is no valid sample."""


DIALECTS = (
    Dialect(
        name="Bently Nevada Bode or polar plot",
        signature="variable",
        phase_sense="lag",
        headings={"xaxisvalue": "axis", "yaxisvalue": "amplitude", "xaxis.*units?": "speed unit"},
        labels={"variable": "variable", "xaxis.*units?": "speed unit"},
    ),
    Dialect(
        name="ADRE tabular list",
        signature=CHANNEL_LIST,
        phase_sense="lag",
        # Such as 0.083K25 and 280BMA. A unit or a direction in capitals is no code.
        coded_figure=r"\s*[-+]?[\d.,]+ ?(?!RPM|CPM|MIL|IPS|DEG|RAD|RMS|LAG|CCW)[A-Z][A-Z\d]{2}\s*",
    ),
)

_CODED_FIGURE = re.compile("|".join(dialect.coded_figure for dialect in DIALECTS if dialect.coded_figure))
_HEADINGS = {re.compile(key): role for dialect in DIALECTS for key, role in dialect.headings.items()}
_LABELS = {re.compile(key): role for dialect in DIALECTS for key, role in dialect.labels.items()}


def vendor_heading_role(text: str) -> str:
    """The role that some dialect gives to a column with this heading, or blank."""
    return _role(_HEADINGS, text)


def vendor_label_role(text: str) -> str:
    """The role that some dialect gives to a line with this label, or blank."""
    return _role(_LABELS, text)


def _role(roles: Mapping[re.Pattern[str], str], text: str) -> str:
    key = label_key(text)
    return next((role for pattern, role in roles.items() if pattern.fullmatch(key)), "")


def has_status_code(figure: str) -> bool:
    """Whether some dialect's status code is joined to a figure."""
    return _CODED_FIGURE.fullmatch(figure) is not None


def default_phase_sense(signs: Collection[str]) -> str:
    """The phase convention of the first dialect whose signature is among `signs`, or blank."""
    return next((dialect.phase_sense for dialect in DIALECTS if dialect.signature in signs), "")
