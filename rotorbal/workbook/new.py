"""New workbooks: blank jobs, the worked examples and rotors."""

import re
from collections.abc import Sequence
from pathlib import Path

from rotorbal.balance.job import Job, Plane, Point
from rotorbal.balance.validate import size_faults
from rotorbal.errors import FileError, InputError
from rotorbal.notation.labels import as_text, name_key
from rotorbal.sheets.xlsx.atomic import create_file
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.fields import NEW_JOB_CONFIDENCE as NEW_JOB_CONFIDENCE
from rotorbal.workbook.job.read.runs_table import is_reserved
from rotorbal.workbook.shipped import shipped

FORM_EXAMPLE, ROTOR_EXAMPLE = "site-form", "disc-design"
QUICK_NAMES = ("quick-single-plane", "quick-two-plane")
"""Blank, and worked by formulas alone."""
EXAMPLE_NAMES = (*EXAMPLES, FORM_EXAMPLE, ROTOR_EXAMPLE, *QUICK_NAMES)


def blank_job(planes: int | Sequence[str], points: int | Sequence[str]) -> bytes:
    from rotorbal.workbook.job.template import job_workbook

    return job_workbook(empty_job(planes, points))


def empty_job(planes: int | Sequence[str], points: int | Sequence[str]) -> Job:
    """Planes and points are each a count, or their names."""
    counts = [given if isinstance(given, int) else len(given) for given in (points, planes)]
    if min(counts) < 1:
        raise InputError("A job needs at least one plane and one point.")
    if faults := size_faults(counts[0], counts[1], 0):
        raise InputError(faults)
    return Job(
        planes=[*map(Plane, _names(planes, "Plane"))],
        points=[*map(Point, _names(points, "Probe"))],
        runs=(),
        confidence=NEW_JOB_CONFIDENCE,
    )


def planes_and_points(planes: Sequence[str], points: Sequence[str]) -> tuple[int | list[str], int | list[str]]:
    """From what was typed for each: a count, names, or nothing."""
    given = _count_or_names(planes) if planes else 2
    return given, _count_or_names(points) if points else given if isinstance(given, int) else len(given)


def _count_or_names(words: Sequence[str]) -> int | list[str]:
    if len(words) > 1:
        return list(words)
    return int(words[0]) if re.fullmatch(r"-?\d{1,9}", words[0]) else re.split("[,;]", words[0])


def _names(given: int | Sequence[str], stem: str) -> list[str]:
    if isinstance(given, int):
        return [f"{stem} {n}" for n in range(1, given + 1)]
    names = [as_text(name) for name in given]
    if len({name_key(name) for name in names if name}) < len(names):
        raise InputError(f"Among the names {', '.join(names)}, one is blank or repeated. Give each its own name.")
    if reserved := [name for name in names if is_reserved(name)]:
        raise InputError(f'"{reserved[0]}" has a meaning of its own on the Runs sheet. Choose another name.')
    return names


def blank_rotor() -> bytes:
    return (shipped("templates") / "rotor.xlsx").read_bytes()


def example(name: str) -> bytes:
    if name not in EXAMPLE_NAMES:
        raise InputError(f'There is no example "{name}". Choose one of: {", ".join(EXAMPLE_NAMES)}.')
    return (shipped("templates") / ("" if name in QUICK_NAMES else "examples") / f"{name}.xlsx").read_bytes()


def save_new(path: Path, data: bytes) -> None:
    """Never over an existing file."""
    if path.suffix.lower() != ".xlsx":
        raise FileError(f"A new workbook must end in .xlsx, such as {path.stem or 'job'}.xlsx.")
    try:
        create_file(path, data)
    except FileExistsError as error:
        raise FileError(f"{path} already exists, and was left alone. Choose another name.") from error
