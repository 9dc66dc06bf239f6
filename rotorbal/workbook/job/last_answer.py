"""The weights that the last Solve told the engineer to fit: stored as data beside the page, and read back from there.

Solving again would not do: a longer or a shorter search for holes may end on other weights than those that went on.
"""

from itertools import count

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit import Fit
from rotorbal.balance.job import Job, Weight
from rotorbal.balance.work_order import printed_weights
from rotorbal.errors import InputError
from rotorbal.notation.labels import as_text
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import Grid
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.seal import fingerprint, freshness, read_seal
from rotorbal.workbook.job.last_answer_1_0 import weights_in_text

_COLUMNS = ("answer.plane", "answer.mass", "answer.angle")
"""Part of the workbook format. A plane is stored as its place in the job, from 1."""
_RADIUS = "answer.radius"
"""Blank at the correction radius."""


def store_weights(page: PageBuilder, ideal: ContinuousSolution, fit: Fit | None) -> None:
    weights = printed_weights(ideal, fit, digits=4)
    places = {plane.name: n for n, plane in enumerate(ideal.job.planes, 1)}
    rows = [(places[weight.plane], weight.mass, weight.angle) for weight in weights]
    for n, name in enumerate(_COLUMNS):
        page.data(name, [row[n] for row in rows], digits=12)
    page.data(_RADIUS, [weight.radius for weight in weights], digits=12)


def shown_weights(book: Book, job: Job) -> list[Weight]:
    """As a `WorkOrderStep` has them. Refuses results that are stale or edited."""
    page = "Fitting" if any(plane.is_fitted for plane in job.planes) else "Results"
    seal = read_seal(book, page)
    if seal is None or not seal.intact or seal.inputs != fingerprint(job):
        raise InputError(f"{freshness(book, page, job)} Add run takes the weights from an up-to-date Solve.")
    grid = book.grid(seal.sheet)
    weights = _stored(grid, job)
    if weights is None:
        weights = weights_in_text(book, grid, job)
    if not weights:
        raise InputError(f"{seal.sheet} asks for no weight. Use plain Add run for a repeat.")
    return weights


def _stored(grid: Grid, job: Job) -> list[Weight] | None:
    """None on a sheet that release 1.0 wrote."""
    headers = {value: spot for spot, value in grid.cells.items() if spot[1] > 1 and value in (*_COLUMNS, _RADIUS)}
    if not headers.keys() >= set(_COLUMNS):
        return None
    weights: list[Weight] = []
    for down in count(1):
        cells = [grid.cells.get((headers[name][0] + down, headers[name][1])) for name in _COLUMNS]
        if None in cells:
            break
        place, mass, angle = (float(as_text(cell)) for cell in cells)
        radius = grid.cells.get((headers[_RADIUS][0] + down, headers[_RADIUS][1])) if _RADIUS in headers else None
        name = job.planes[int(place) - 1].name
        weights.append(Weight(name, mass, angle, radius=None if radius is None else float(as_text(radius))))
    return weights
