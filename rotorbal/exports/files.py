"""The channels of one run in the files of an import, whether those hold readings or recordings."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from rotorbal.errors import FileError, InputError, Progress
from rotorbal.exports.channels import Found, read_channels
from rotorbal.exports.doubts import Survey
from rotorbal.exports.options import ColumnRoles
from rotorbal.exports.questions import Answer, Question
from rotorbal.exports.recordings.reader import Recordings
from rotorbal.exports.rows import MAX_LINES_BEFORE, ExportTable, tables_in
from rotorbal.exports.samples import Channel
from rotorbal.exports.traces import one_run
from rotorbal.messages.english import listed
from rotorbal.notation.labels import name_key


class ExportFiles:
    """Reads the files of one import, and adds to `notes` how they were read."""

    def __init__(
        self, run: str, pick: str, roles: ColumnRoles, recordings: Recordings, notes: list[str], progress: Progress
    ) -> None:
        self.has_other_runs = False
        self._run = run
        self._pick = pick
        self._roles = roles
        self._recordings = recordings
        self._notes = notes
        self._progress = progress
        self._tables: list[Found] = []

    def read(self, paths: Sequence[Path]) -> list[Channel]:
        """The run's channels. Raises InputError if an option had no effect."""
        channels = []
        for path in paths:
            prefix = _without_run(path.stem, self._run) if len(paths) > 1 else ""
            try:
                channels += self._read_file(path, prefix)
            except OSError as error:
                message = f"Cannot read {path}: {error.strerror or error}. Close it in other programs, and try again."
                raise FileError(message) from error
        self._recordings.check_options(len(paths), self._pick)
        if self._tables:
            _check_options_used(self._tables, self._pick, self._recordings.unused_columns())
        return channels

    def _read_file(self, path: Path, prefix: str) -> list[Channel]:
        channels = self._recordings.read(path, prefix, self._notes, self._progress)
        if channels:
            return channels
        other_sheets = []
        for table in tables_in(path, self._progress, self._roles):
            own = self._read_table(table)
            channels += own
            if table.is_sheet and not own:
                other_sheets.append(table)
        if channels:
            self._notes += [f"No readings were found in {sheet.place}." for sheet in other_sheets]
            return channels
        channels = self._recordings.read_sheets(path, other_sheets, prefix, self._notes, self._progress)
        if not channels:
            raise InputError(
                f"{path.name} has no table of readings. Within its first {MAX_LINES_BEFORE} lines it needs headings "
                "such as Point, Speed, Amplitude and Phase, with a row for each sample under them. "
                "If its headings differ, name the columns: --column 1=speed --column 2=amplitude --column 3=phase."
            )
        return channels

    def _read_table(self, table: ExportTable) -> list[Channel]:
        """The channels that a table of readings holds for this run."""
        found = read_channels(replace(table, name=_without_run(table.name, self._run)), self._roles)
        if not found.channels:
            return []
        self._tables.append(found)
        channels = one_run(found.channels, self._run, self._pick)
        taken_run = channels[-1].run
        other_runs = dict.fromkeys(" ".join(each.run) for each in found.channels if each.run != taken_run)
        if other_runs:
            self.has_other_runs = True
            self._notes.append(f"Took {' '.join(taken_run)} from {table.place}, and not {listed(list(other_runs))}.")
        names = [label for label in taken_run if not label.isdecimal()]
        if names and name_key(self._run) not in map(name_key, names):
            self._notes.append(f'{table.place} calls this run "{names[0]}".')
        if table.remark:
            self._notes.append(table.remark)
        self._notes += found.remarks
        return channels


def _check_options_used(tables: Sequence[Found], pick: str, roles: ColumnRoles) -> None:
    """Raise InputError if --column or --pick had no effect on these tables."""
    surveys = [survey for table in tables for survey in table.surveys]
    for key, role in roles.items():
        if not any(key in table.matched for table in tables):
            headings = dict.fromkeys(f'"{text}"' for survey in surveys for text in survey.header.typed if text)
            raise InputError(
                f"--column {key}={role} names no column of the export, whose headings are "
                f"{listed(list(headings), 48) or 'blank'}. Give one of those, or a column's number from 1."
            )
        if role == "tach":
            raise InputError(f"--column {key}=tach has no effect: the export holds readings, and is no waveform.")
    if pick and not any(any(channel.run) for table in tables for channel in table.channels):
        doubt = f"--pick {pick} has no effect, as no column of the export was taken for the names of runs."
        answers = list(dict.fromkeys(_columns_holding(pick, surveys)))
        if answers:
            raise Question(doubt, [Answer(f"Take {title} as the run", {key: "run"}, pick) for title, key in answers])
        raise InputError(f"{doubt} Leave it out, or name that column with --column HEADING=run.")


def _columns_holding(text: str, surveys: Sequence[Survey]) -> Iterator[tuple[str, str]]:
    """The title and the key of each column in which a text stands."""
    for survey in surveys:
        for column in survey.header.columns:
            if name_key(text) in map(name_key, survey.values(column)):
                yield column.title, survey.header.key(column)


def _without_run(name: str, run: str) -> str:
    """A table's name without the run's, so that the files "Initial 3X" and "trial1_3X" name one probe."""
    words = r"[\W_]*".join(re.findall(r"[^\W\d_]+|\d+", run))
    return re.sub(rf"(?i)(?:^|[\W_]+){words}(?![^\W_])", "", name).strip(" _-.") or name
