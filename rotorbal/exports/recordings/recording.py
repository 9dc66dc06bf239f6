"""What every format of recording is read into."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from pathlib import Path

from rotorbal.errors import FileError, InputError
from rotorbal.notation.vocabulary import Words
from rotorbal.signals.samples import Samples

MAX_SIGNALS = 64
MAINS_HZ = (50, 60)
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
    unread: Sequence[Signal] = ()
    """The file's other columns or channels, apart from its time."""
    remarks: Sequence[str] = ()


def check_size(path: Path, kind: str, limit: int) -> None:
    size = path.stat().st_size
    if size > limit:
        raise FileError(
            f"{path.name} holds {size / 1e6:,.0f} MB, and the limit for a {kind} file is {limit // 10**6} MB. "
            "Save a shorter part."
        )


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
