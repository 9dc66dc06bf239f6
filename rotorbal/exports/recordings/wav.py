"""WAV files, read through libsndfile a block at a time. Full scale is 1."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rotorbal.errors import FileError, InputError
from rotorbal.exports.options import ColumnRoles, given_keys, given_roles
from rotorbal.exports.recordings.recording import Recording, Signal, check_signal_count, check_size, cut_short
from rotorbal.notation.phasor import LARGEST
from rotorbal.signals.samples import Block, Samples

MAX_BYTES = 510_000_000
MAX_SAMPLES = 125_000_000
"""Of all channels together. Ten minutes of four channels at 51.2 kHz just fit."""
_SIGNATURES = (b"RIFF", b"RIFX", b"RF64")
_WRONG_LENGTH = re.compile(r"^data\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)
"""How libsndfile's log tells of missing samples. It raises no error for them."""
_UNKNOWN_LENGTHS = range(0x7FFF0000, 1 << 32)
"""What a recorder states when it writes to a pipe, and cannot go back."""


def is_wav(head: bytes) -> bool:
    return head.startswith(_SIGNATURES) and head[8:12] == b"WAVE"


@contextmanager
def open_wav(path: Path, columns: ColumnRoles) -> Iterator[Recording]:
    check_size(path, "WAV", MAX_BYTES)

    import soundfile

    try:
        with soundfile.SoundFile(path) as file:
            _check_length(path.name, file.frames, file.channels, file.samplerate, file.extra_info)

            def read(start: int, stop: int) -> Block:
                file.seek(start)
                block = file.read(stop - start, "float32", always_2d=True)
                if len(block) < stop - start:
                    raise cut_short(path.name, "it has fewer samples than its header states")
                if file.subtype in ("FLOAT", "DOUBLE") and not abs(block).max() < LARGEST:
                    raise InputError(f"{path.name} has samples that are not numbers. Record or export it again.")
                return np.ascontiguousarray(block.T)

            names = [f"Channel {index + 1}" for index in range(file.channels)]
            roles = given_roles(names, columns)
            signals = [
                Signal(name, "", index + 1, roles.get(index, ""), is_named=False) for index, name in enumerate(names)
            ]
            yield Recording(signals, Samples(file.samplerate, file.frames, read), given_keys(names, columns))
    except soundfile.SoundFileError as error:
        raise InputError(
            f"{path.name} is cut short or damaged, and cannot be read as WAV. Copy it again, or save it as PCM."
        ) from error


def _check_length(place: str, frames: int, channels: int, rate: int, log: str) -> None:
    wrong = _WRONG_LENGTH.search(log)
    if wrong:
        stated, found = map(int, wrong.groups())
        if found < stated and stated not in _UNKNOWN_LENGTHS:
            raise cut_short(place, f"it has {found:,} of the {stated:,} bytes of samples that its header states")
    if frames == 0:
        raise cut_short(place, "it has no samples")
    check_signal_count(place, channels)
    if frames * channels > MAX_SAMPLES:
        minutes = MAX_SAMPLES / channels / rate / 60
        raise FileError(
            f"{place} has {frames * channels:,} samples, and the limit for one recording is {MAX_SAMPLES:,}. "
            f"At its rate that is {minutes:.1f} minutes. Save a shorter part."
        )
