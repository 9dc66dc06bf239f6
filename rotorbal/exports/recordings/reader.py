"""The recordings among the files of one import: their channels, and what else they add to the job."""

import io
import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from rotorbal.errors import FileError, InputError, Progress
from rotorbal.exports.notes import caution
from rotorbal.exports.options import ColumnRoles
from rotorbal.exports.points import Wanted
from rotorbal.exports.recordings import quality
from rotorbal.exports.recordings.lines import Splitter
from rotorbal.exports.recordings.measure import Measured, Meter, Request
from rotorbal.exports.recordings.pictures import Curve, Picture
from rotorbal.exports.recordings.recording import Recording, Signal
from rotorbal.exports.recordings.synchronous import is_synchronous, read_waveforms
from rotorbal.exports.recordings.text import find_table, read_table
from rotorbal.exports.recordings.uff import is_uff, read_uff
from rotorbal.exports.recordings.wav import is_wav, open_wav
from rotorbal.exports.rows import CHUNK, MAX_LINES_BEFORE, WORKBOOK_SIGNATURES, ExportTable, text_encoding
from rotorbal.exports.samples import Channel
from rotorbal.exports.traces import SAME_SPEED
from rotorbal.messages.english import listed
from rotorbal.notation.frame import Frame
from rotorbal.notation.labels import name_key

_FIRST_LINES = MAX_LINES_BEFORE + 20
_UNCALIBRATED = "uncalibrated"
_MAX_CURVES = 8


class _Reading(NamedTuple):
    """The file or sheet that is being read, and where to tell of it."""

    place: str
    prefix: str
    notes: list[str]
    progress: Progress


class Recordings:
    """Reads each file that is a recording, and remembers what it measured."""

    def __init__(self, frame: Frame, speeds: Sequence[float], scale: float | None, columns: ColumnRoles) -> None:
        if scale is not None and not 0 < scale < math.inf:
            raise InputError("--scale must be a number above 0: the peak vibration for one unit of the file.")
        self._frame = frame
        self._columns = columns
        self._request = Request(frame.vibration_unit, list(dict.fromkeys(speeds)), scale)
        self._measured: dict[Path, list[Measured]] = {}
        self._unused_columns = dict(columns)

    def read(self, path: Path, prefix: str, notes: list[str], progress: Progress) -> list[Channel]:
        """The channels of a recording, or none if the file is not one. `prefix` goes before the likes of Channel 1."""
        try:
            measured = self._measure_file(path, _Reading(path.name, prefix, notes, progress))
        except ModuleNotFoundError as error:  # as on the web page
            raise FileError(
                f"{path.name} needs the library {error.name}, which this copy of rotorbal lacks. "
                "Import it with the add-in or the command line, or save it as CSV."
            ) from error
        return self._channels(path, measured)

    def read_sheets(
        self, path: Path, sheets: Sequence[ExportTable], prefix: str, notes: list[str], progress: Progress
    ) -> list[Channel]:
        """The channels of the one recording among these sheets of a workbook, or none."""
        found = {}
        for sheet in sheets:
            stream = io.StringIO("".join("\t".join(row) + "\n" for row in sheet.rows))
            measured = self._measure_text(stream, lambda: 1.0, _Reading(sheet.place, prefix, notes, progress))
            if measured:
                found[sheet.place] = measured
        if len(found) > 1:
            raise InputError(f"Several sheets hold a recording: {'; '.join(found)}. Save this run's sheet as CSV.")
        return self._channels(path, next(iter(found.values()), []))

    def _channels(self, path: Path, measured: list[Measured]) -> list[Channel]:
        if not measured:
            return []
        self._measured[path] = measured
        channels: dict[str, Channel] = {}
        for each in measured:
            # With no phase there is nothing to mirror.
            sense = "lag" if each.has_phase else self._frame.phase_direction
            name = each.signal.name
            channel = channels.setdefault(name, Channel(path.name, name, (), self._request.unit, sense))
            samples = np.column_stack([each.rpm, abs(each.vectors), np.angle(each.vectors, deg=True) % 360])
            channel.samples += array("d", samples.ravel().tolist())
        return list(channels.values())

    def _measure_file(self, path: Path, reading: _Reading) -> list[Measured]:
        with path.open("rb") as file:
            head = file.read(CHUNK)
            if is_wav(head):
                with open_wav(path, self._columns) as recording:
                    return self._measure(recording, reading)
            if is_uff(head):
                return self._measure(read_uff(path, self._columns), reading)
            if head.startswith(WORKBOOK_SIGNATURES) or b"\0\0\0\0" in head:
                return []
            file.seek(0)
            size = path.stat().st_size
            stream = io.TextIOWrapper(file, text_encoding(head), "replace")
            return self._measure_text(stream, lambda: file.tell() / size, reading)

    def _measure_text(self, stream: IO[str], share_read: Callable[[], float], reading: _Reading) -> list[Measured]:
        place, prefix, notes, progress = reading
        lines = list(islice(io.StringIO(stream.read(CHUNK)), _FIRST_LINES))
        stream.seek(0)
        splitter = Splitter.of(lines)
        if is_synchronous(place, lines, splitter):
            waveforms = read_waveforms(place, prefix or "Channel 1", stream, splitter, notes)
            counts = Counter(waveform.point for waveform in waveforms)
            meter = Meter(place, self._request, notes)
            return [meter.waveform(waveform, counts[waveform.point] == 1) for waveform in waveforms]
        table = find_table(place, lines, splitter, self._columns)
        if table is None:
            return []
        recording = read_table(place, stream, table, lambda: progress(f"Reading {place}", share_read()))
        return self._measure(recording, reading)

    def _measure(self, recording: Recording, reading: _Reading) -> list[Measured]:
        place, prefix, notes, progress = reading
        for key in recording.given:
            self._unused_columns.pop(key, None)
        recording = replace(recording, signals=[_prefixed(signal, prefix) for signal in recording.signals])
        meter = Meter(place, self._request, notes)
        return meter.recording(recording, lambda share: progress(f"Measuring {place}", share))

    def unused_columns(self) -> ColumnRoles:
        """The roles of --column that no recording took."""
        return self._unused_columns

    def check_options(self, files: int, pick: str) -> None:
        """Raise InputError if an option had no effect on an import of so many `files`."""
        if self._request.scale and not self._measured:
            raise InputError("--scale has no effect: the export holds readings, and is no waveform. Leave it out.")
        if len(self._measured) < files:
            return
        if pick:
            raise InputError(f"--pick {pick} has no effect, as a recording holds one run. Leave it out.")
        if self._unused_columns:
            key, role = next(iter(self._unused_columns.items()))
            names = listed([path.name for path in self._measured])
            raise InputError(
                f"--column {key}={role} names no column or channel of {names}. Give its heading, or its number from 1."
            )

    def has_phase(self, files: int) -> bool:
        """Whether the readings of all the import's `files` have phases. Raises InputError if only some have."""
        without = [path for path, measured in self._measured.items() if not measured[0].has_phase]
        if 0 < len(without) < files:
            raise InputError(
                f"{without[0].name} has no tachometer, and another file gives phases. A job cannot mix the two."
            )
        return not without

    def _of(self, wanted: Wanted) -> list[Measured]:
        key = name_key(wanted.trace.name)
        return [each for measured in self._measured.values() for each in measured if name_key(each.signal.name) == key]

    def overall_levels(self, wanted: Sequence[Wanted]) -> dict[str, float]:
        """The overall level of each point that was read from steady recordings."""
        levels = {}
        for point in wanted:
            near = [each for each in self._of(point) if abs(each.rpm[0] - point.speed) <= SAME_SPEED * point.speed]
            own = [each.overall for each in near if each.overall]
            if own and point.trace.spots:
                levels[point.point] = float(f"{np.mean(own):.5g}")
        return levels

    def pictures(self, run: str) -> list[Picture]:
        """A spectrum for each file. Of several waveforms of one probe, the fastest is shown."""
        pictures = []
        for path, measured in self._measured.items():
            by_speed = sorted(measured, key=lambda each: each.rpm.max())
            outlines = {each.signal.name: each.outline for each in by_speed}
            curves = [Curve(name, hertz.tolist(), levels.tolist()) for name, (hertz, levels) in outlines.items()]
            scale = max(each.scale for each in measured)
            unit = self._request.unit
            if scale and not self._request.scale:
                unit = _UNCALIBRATED
            pictures.append(Picture(run, path.name, unit, float(by_speed[-1].rpm.max()), scale, curves[:_MAX_CURVES]))
        return pictures

    def remarks(
        self, run: str, wanted: Sequence[Wanted], earlier: Sequence[Picture], filled: Sequence[str]
    ) -> Iterator[str]:
        """How good the readings from sweeps are, and whether the scale is that of the other `filled` runs."""
        for point in wanted:
            for each in self._of(point):
                if each.errors is not None:
                    yield quality.sweep_note(point.point, each.errors[np.argmin(abs(each.rpm - point.speed))])

        own = self.pictures(run)
        is_uncalibrated = any(picture.unit == _UNCALIBRATED for picture in own)
        latest = {name_key(picture.run): picture for picture in earlier}
        for other in filled:
            old = latest.get(name_key(other))
            if old and old.scale and any(picture.scale for picture in own):
                rescaled = [new for new in own if new.scale and not math.isclose(new.scale, old.scale, rel_tol=1e-6)]
                yield from (_other_scale(new, old) for new in rescaled)
            elif is_uncalibrated != (old is not None and old.unit == _UNCALIBRATED):
                raw, true = (run, other) if is_uncalibrated else (other, run)
                yield caution(
                    f"{raw} is from an uncalibrated recording, and {true} is not, so the weights may be "
                    f"wrong. Measure both in one way, or clear {raw} and import it with --scale."
                )


def _other_scale(new: Picture, old: Picture) -> str:
    return caution(
        f"this has a scale of {new.scale:g}, but {old.run} had {old.scale:g}. Unless the gain was changed, "
        f"clear these readings and import them with --scale {old.scale:g}."
    )


def _prefixed(signal: Signal, prefix: str) -> Signal:
    if signal.is_named or not prefix:
        return signal
    return replace(signal, name=f"{prefix} {signal.name}")
