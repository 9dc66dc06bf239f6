"""The weights that the last Solve told the engineer to fit: stored as data beside the page, and read back from there.

Solving again would not do: a longer or a shorter search for holes may end on other weights than those that went on.
"""

from collections.abc import Sequence
from dataclasses import replace

from rotorbal.balance.installed_weights import put_on
from rotorbal.balance.job import Job, Weight
from rotorbal.balance.work_order import WorkOrderStep
from rotorbal.errors import InputError
from rotorbal.notation.labels import as_text
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import Grid
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.seal import fingerprint, freshness, read_seal

_COLUMNS = ("answer.plane", "answer.mass", "answer.angle")
"""Part of the workbook format. A plane is stored as its place in the job, from 1."""
_RADIUS = "answer.radius"
"""Blank at the correction radius."""


def store_weights(page: PageBuilder, job: Job, steps: Sequence[WorkOrderStep]) -> None:
    """Add the work order's weights to the page's data, rounded as they are printed."""
    weights = [step.weight for step in steps]
    places = {plane.name: place for place, plane in enumerate(job.planes, 1)}
    rows = [(places[weight.plane], weight.mass, weight.angle) for weight in weights]
    for index, name in enumerate(_COLUMNS):
        page.data(name, [row[index] for row in rows], digits=12)
    page.data(_RADIUS, [weight.radius for weight in weights], digits=12)


def shown_weights(book: Book, job: Job) -> list[Weight]:
    """The weights of the last work order. Refuses results that are stale or edited."""
    page = "Results"
    if any(plane.is_fitted for plane in job.planes):
        page = "Fitting"
    seal = read_seal(book, page)
    if seal is None or not seal.intact or seal.inputs != fingerprint(job):
        raise InputError(f"{freshness(book, page, job)} Add run takes the weights from an up-to-date Solve.")
    grid = book.grid(seal.sheet)
    weights = _stored_weights(grid, job)
    if weights is None:
        from rotorbal.archive.frozen.shown_weights import weights_in_text  # seldom needed

        weights = weights_in_text(book, grid, job)
    if not weights:
        raise InputError(f"{seal.sheet} asks for no weight. Use plain Add run for a repeat.")
    return weights


def as_listed(job: Job, fitted: Sequence[Weight]) -> list[Weight]:
    """A work order's weights as the next run lists them: with those already on, if each run gives the total."""
    radii = {plane.name: plane.correction_radius for plane in job.planes}
    weights = [replace(weight, radius=weight.radius or radii[weight.plane]) for weight in fitted]
    if job.weights_entered_as == "total on rotor":
        return put_on(job, job.runs[-1].weights, weights)
    return weights


def _stored_weights(grid: Grid, job: Job) -> list[Weight] | None:
    """The weights in a sheet's data. None if it has no such data, as on a sheet that release 1.0 wrote."""
    names = (*_COLUMNS, _RADIUS)
    headers = {value: spot for spot, value in grid.cells.items() if spot[1] > 1 and value in names}
    if not headers.keys() >= set(_COLUMNS):
        return None

    def number(name: str, down: int) -> float | None:
        if name not in headers:
            return None
        row, column = headers[name]
        cell = grid.cells.get((row + down, column))
        if cell is None:
            return None
        return float(as_text(cell))

    weights: list[Weight] = []
    while True:
        place, mass, angle, radius = (number(name, len(weights) + 1) for name in names)
        if place is None or mass is None or angle is None:
            return weights
        plane = job.planes[int(place) - 1]
        weights.append(Weight(plane.name, mass, angle, radius=radius))
