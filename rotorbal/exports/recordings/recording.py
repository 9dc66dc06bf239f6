"""What every format of recording is read into."""

from collections.abc import Sequence, Set
from dataclasses import dataclass

from rotorbal.errors import InputError
from rotorbal.exports.options import ColumnRoles, names_column
from rotorbal.notation.vocabulary import Words
from rotorbal.signals.samples import Samples

MAX_SIGNALS = 64
TACHOMETERS = Words(
    "tach* taco tacómetro* key_phas* keyphas* kph kp trigger trig pulse* puls impuls* once_per_rev opr 1ppr ppr "
    "phase_ref* тахо* отметчик 键相"
)


@dataclass(frozen=True)
class Signal:
    """One column or channel."""

    name: str
    unit: str
    number: int
    """Its place in the file, from 1."""
    role: str = ""
    """As in --column: what the user or else its name says it is. Blank if neither does."""
    is_named: bool = True


@dataclass(frozen=True)
class Recording:
    signals: Sequence[Signal]
    samples: Samples
    """A channel for each of the signals."""
    given: Set[str]
    """The keys of --column that name one of the file's columns or channels."""
    remarks: Sequence[str] = ()


def given_role(columns: ColumnRoles, heading: str, number: int) -> str:
    """The role that --column gives to a column or channel, or blank."""
    return next((role for typed, role in columns.items() if names_column(typed, heading, number)), "")


def given_keys(columns: ColumnRoles, headings: Sequence[str]) -> set[str]:
    """The keys of --column that name one of these columns or channels."""
    return {typed for typed in columns for number, text in enumerate(headings, 1) if names_column(typed, text, number)}


def check_signal_count(place: str, count: int) -> None:
    if count > MAX_SIGNALS:
        raise InputError(f"{place} has {count} channels, and the limit for a recording is {MAX_SIGNALS}. Export fewer.")


def cut_short(place: str, evidence: str) -> InputError:
    return InputError(f"{place} is cut short: {evidence}. Copy or export it again.")


def holds_spectrum(place: str, what: str = "a spectrum") -> InputError:
    return InputError(
        f"{place} holds {what}, which has no phase from a tachometer. "
        "Export the time waveform with its tachometer, or a table of 1X amplitude and phase."
    )
