"""New workbooks: blank jobs, the worked examples and rotors."""

import re
from collections.abc import Sequence
from contextlib import suppress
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
RUN_UP_EXAMPLE = "run-up"
RUN_UP_COMPANIONS = (" rotor.xlsx", " as found.csv", " check.csv")
"""What follows that example's name in the names of its model and its exports."""
QUICK_NAMES = ("quick-single-plane", "quick-two-plane")
"""Blank, and worked by formulas alone."""
EXAMPLE_NAMES = (*EXAMPLES, FORM_EXAMPLE, ROTOR_EXAMPLE, RUN_UP_EXAMPLE, *QUICK_NAMES)


def blank_job(planes: int | Sequence[str], points: int | Sequence[str]) -> bytes:
    """The workbook of an `empty_job`."""
    from rotorbal.workbook.job.template import job_workbook

    return job_workbook(empty_job(planes, points))


def empty_job(planes: int | Sequence[str], points: int | Sequence[str]) -> Job:
    """A job with no runs. Planes and points are each a count, or their names."""
    plane_count = _count(planes)
    point_count = _count(points)
    if min(plane_count, point_count) < 1:
        raise InputError("A job needs at least one plane and one point.")
    faults = size_faults(point_count, plane_count, 0)
    if faults:
        raise InputError(faults)
    return Job(
        planes=[Plane(name) for name in _names(planes, "Plane")],
        points=[Point(name) for name in _names(points, "Probe")],
        runs=(),
        confidence=NEW_JOB_CONFIDENCE,
    )


def planes_and_points(planes: Sequence[str], points: Sequence[str]) -> tuple[int | list[str], int | list[str]]:
    """The count or names of each, from the words typed for it. By default: two planes, and a point for each plane."""
    given_planes = _count_or_names(planes, default=2)
    given_points = _count_or_names(points, default=_count(given_planes))
    return given_planes, given_points


def _count_or_names(words: Sequence[str], default: int) -> int | list[str]:
    if not words:
        return default
    if len(words) > 1:
        return list(words)
    if re.fullmatch(r"-?\d{1,9}", words[0]):
        return int(words[0])
    return re.split("[,;]", words[0])


def _count(given: int | Sequence[str]) -> int:
    if isinstance(given, int):
        return given
    return len(given)


def _names(given: int | Sequence[str], stem: str) -> list[str]:
    """The names, checked; or for a count, the stem with each number."""
    if isinstance(given, int):
        return [f"{stem} {n}" for n in range(1, given + 1)]
    names = [as_text(name) for name in given]
    if len({name_key(name) for name in names if name}) < len(names):
        raise InputError(f"Among the names {', '.join(names)}, one is blank or repeated. Give each its own name.")
    for name in names:
        if is_reserved(name):
            raise InputError(f'"{name}" has a meaning of its own on the Runs sheet. Choose another name.')
    return names


def blank_rotor() -> bytes:
    return (shipped("templates") / "rotor.xlsx").read_bytes()


def example(name: str) -> bytes:
    if name not in EXAMPLE_NAMES:
        raise InputError(f'There is no example "{name}". Choose one of: {", ".join(EXAMPLE_NAMES)}.')
    folder = shipped("templates")
    if name not in QUICK_NAMES:
        folder /= "examples"
    return (folder / f"{name}.xlsx").read_bytes()


def save_companions(name: str, path: Path) -> list[Path]:
    """Save the files that go with an example beside its workbook. Any that exist are left alone."""
    if name != RUN_UP_EXAMPLE:
        return []
    saved = []
    for ending in RUN_UP_COMPANIONS:
        companion = path.with_name(path.stem + ending)
        with suppress(FileExistsError):
            create_file(companion, (shipped("templates") / "examples" / f"{name}{ending}").read_bytes())
            saved.append(companion)
    return saved


def save_new(path: Path, data: bytes) -> None:
    """Save a new workbook, but never over an existing file."""
    if path.suffix.lower() != ".xlsx":
        raise FileError(f"A new workbook must end in .xlsx, such as {path.stem or 'job'}.xlsx.")
    try:
        create_file(path, data)
    except FileExistsError as error:
        raise FileError(f"{path} already exists, and was left alone. Choose another name.") from error
