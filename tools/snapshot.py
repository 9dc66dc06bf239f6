"""Record all that rotorbal makes of some workbooks, to show that a change leaves the answers alone.

    python -m tools.snapshot record FOLDER [PATH ...]
    python -m tools.snapshot compare FOLDER [PATH ...]

A PATH is a workbook or a folder of them. With none, the examples and the stored workbooks are taken. For each, the
record holds the job as read, the whole JSON, the summary and the cells of every page, or else the refusal.
"""

import argparse
import dataclasses
import difflib
import json
import re
from collections.abc import Iterator, Mapping, Sequence, Set
from pathlib import Path

from rotorbal import RotorbalError, read_job
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.rotor.actions import design_book, is_rotor_book

ROOT = Path(__file__).resolve().parents[1]
_DIGITS = 9
_MOST_LINES_SHOWN = 12
_TIME_OF_WRITING = re.compile(r"on \d{4}-\d\d-\d\d \d\d:\d\d UTC")


def _plain(value: object) -> object:
    """The value as JSON can hold it, with numbers rounded above the noise of reordered arithmetic."""
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}")
    if isinstance(value, complex):
        return [_plain(value.real), _plain(value.imag)]
    if dataclasses.is_dataclass(value):
        shown = [field.name for field in dataclasses.fields(value) if field.repr]
        return {name: _plain(getattr(value, name)) for name in shown}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Set):
        return sorted(map(repr, value))
    return value


def _record_lines(path: Path, read_only: bool) -> Iterator[str]:
    book = FileBook(path)
    is_rotor = is_rotor_book(book)
    if not is_rotor:
        yield from json.dumps(_plain(read_job(path)), indent=0, ensure_ascii=False).splitlines()
    if read_only:
        return
    outcome = design_book(book) if is_rotor else solve_book(book)
    yield from json.dumps(_plain(outcome.json), indent=0, ensure_ascii=False).splitlines()
    yield from outcome.summary.splitlines()
    for page in outcome.pages:
        for spot, cell in sorted(page.cells.items()):
            line = f"{page.name} {spot} {_plain(cell.value)!r} {cell.role.name} {cell.number_format} {cell.formula}"
            yield _TIME_OF_WRITING.sub("", line)
        yield f"{page.name} names {sorted(page.names.items())}"


def record(path: Path, read_only: bool = False) -> list[str]:
    """The lines of one workbook's record."""
    lines = []
    try:
        lines.extend(_record_lines(path, read_only))
    except RotorbalError as error:
        lines.extend(f"refused: {line}" for line in str(error).splitlines())
    return lines


def _workbooks(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            yield from sorted(path.rglob("*.xl[st]x"))
        else:
            yield path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("paths", nargs="*", type=Path, default=[ROOT / "templates", ROOT / "tests" / "stored"])
    parser.add_argument("--read-only", action="store_true", help="record the job as read, and do not solve")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    workbooks = list(_workbooks(options.paths))
    changed = 0
    for path in workbooks:
        stored = options.folder / f"{path.resolve().parent.name}--{path.name}.txt"
        lines = record(path, options.read_only)
        if options.action == "record":
            stored.write_text("\n".join(lines), encoding="utf-8")
            continue
        before = stored.read_text(encoding="utf-8").split("\n")
        if before != lines:
            changed += 1
            difference = list(difflib.unified_diff(before, lines, lineterm="", n=1))
            print(path, *difference[2 : 2 + _MOST_LINES_SHOWN], sep="\n    ")
    print(f"{len(workbooks)} workbooks, {changed} changed")
    return 1 if changed else 0


if __name__ == "__main__":
    raise SystemExit(main())
