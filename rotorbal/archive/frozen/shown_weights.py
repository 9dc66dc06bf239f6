"""The weights on a sheet of release 1.0, which stored no data for them. Its wording can no longer change."""

import re
from collections.abc import Iterator

from rotorbal.archive.frozen.notation import as_text, format_number
from rotorbal.balance.job import Job, Plane, Weight, correction_sign
from rotorbal.errors import InputError
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import Grid, parse_reference

_FREE_WEIGHT = re.compile(r"(?:add|remove) ([\d.]+) \S.* at ([\d.]+)°")


def weights_in_text(book: Book, grid: Grid, job: Job) -> list[Weight]:
    has_holes = any(plane.use and plane.holes for plane in job.planes)
    return [weight for weight in (_fitted(grid, job) if has_holes else _ideal(book, grid, job)) if weight.mass]


def _ideal(book: Book, grid: Grid, job: Job) -> Iterator[Weight]:
    targets = {name: parse_reference(formula) for name, formula in book.defined_names()}
    sheet, area = targets.get("rb_Correction_Amplitude") or ("", None)
    for row, plane in enumerate(job.planes, area.top if area else 0):
        if area is None or sheet != grid.sheet or as_text(grid.cells.get((row, area.left - 1))) != plane.name:
            raise InputError(f"The names of the cells on {grid.sheet} have been changed. Solve again.")
        mass, angle = (float(as_text(grid.cells[row, column])) for column in (area.left, area.left + 1))
        yield Weight(plane.name, _as_shown(mass), round(angle, 1))


def _fitted(grid: Grid, job: Job) -> Iterator[Weight]:
    """Each plane has a heading, in the job's order. A table of holes follows it, or else it states the weight."""
    waiting, plane = [plane for plane in job.planes if plane.use], None
    for row in sorted(row for row, column in grid.cells if column == 1):
        cells = [grid.cells.get((row, column)) for column in range(1, 5)]
        numbers = [cell for cell in cells if isinstance(cell, float)]
        if waiting and (action := _after_title(as_text(cells[0]), waiting[0])):
            plane = waiting.pop(0)
            if not plane.holes and (stated := _FREE_WEIGHT.match(action)):
                yield Weight(plane.name, correction_sign(plane) * float(stated[1]), float(stated[2]))
        elif plane and len(numbers) == 4:
            _, angle, mass, times = numbers
            mass = mass if plane.weight_sizes else _as_shown(mass)
            yield from [Weight(plane.name, correction_sign(plane) * mass, angle)] * int(times)
    if waiting:
        raise InputError(f"{grid.sheet} was written by another version of rotorbal. Solve again.")


def _after_title(text: str, plane: Plane) -> str:
    found = re.fullmatch(rf"(?:plane )?{re.escape(plane.name)}: ((?:add|remove|leave) .*)", text, re.IGNORECASE)
    return found[1] if found else ""


def _as_shown(mass: float) -> float:
    return float(format_number(mass, 4))
