"""The Coefficients page, laid out as Influence so that the next job can use it as it is."""

from collections.abc import Mapping, Sequence

import numpy as np

from rotorbal.balance.estimate.model import Model
from rotorbal.balance.estimate.pooling import reuse_uncertainty
from rotorbal.balance.job import Job, without_leverage
from rotorbal.notation.phasor import Vector, format_typed
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import Cell, Page, Role
from rotorbal.workbook.shared_fields import INFLUENCE_UNCERTAINTY, INFLUENCE_UNIT, PHASE_DIRECTION

_LEAST_COLUMNS = 4


def coefficients_page(job: Job, coefficients: Mapping[str, Mapping[str, Vector]], model: Model) -> Page:
    """`coefficients` are by point and plane. `model` gives the Uncertainty with which another job should use them."""
    planes = [plane.name for plane in job.planes]
    widths = (24.0, *[19.0] * max(_LEAST_COLUMNS, len(planes)))
    page = PageBuilder("Coefficients", "Influence coefficients", widths, landscape=len(planes) > 5)
    if not job.phase_measured:
        page.paragraph("No phase was measured, so this job has no coefficients that another could use.")
        return page.build()
    page.paragraph(
        "The change in each reading for a unit mass at 0°, at the radius of the weights in Runs. To reuse them, paste "
        "the three lines below and the table over the next job's Influence sheet. A blank is not determined.",
        Role.NOTE,
    )
    page.row([Cell(INFLUENCE_UNIT.label, Role.LABEL), Cell(f"{job.vibration_unit}/{job.mass_unit}", Role.NUMBER)])
    page.row([Cell(PHASE_DIRECTION.label, Role.LABEL), Cell(job.phase_direction.capitalize(), Role.NUMBER)])
    uncertainty = reuse_uncertainty(without_leverage(job), model)
    page.row([Cell(INFLUENCE_UNCERTAINTY.label, Role.LABEL), Cell(f"{uncertainty:.0%}", Role.NUMBER)])
    page.gap()
    page.row([Cell("Point", Role.LABEL_HEADER), *(Cell(plane, Role.HEADER) for plane in planes)])
    # A coefficient always fits on one line, so a large job's 100,000 are placed without being measured.
    cells = {}
    for point, values in coefficients.items():
        row = page.row([Cell(point, Role.LABEL)]).top
        for column, text in enumerate(_typed_row(values, planes), 2):
            cells[row, column] = Cell(text, Role.NUMBER)
    built = page.build()
    return built._replace(cells={**built.cells, **cells})


def _typed_row(row: Mapping[str, Vector], planes: Sequence[str]) -> list[str | None]:
    """A point's coefficients as text, with enough digits that a job solved from a copy gives the same answer."""
    values = np.array([row.get(plane, np.nan) for plane in planes], complex)
    amplitudes = np.abs(values).tolist()
    angles = (np.angle(values, deg=True).round(2) % 360).tolist()
    texts: list[str | None] = []
    for plane, amplitude, angle in zip(planes, amplitudes, angles, strict=True):
        # A large job has 100,000 coefficients, and "g" gives the text of `format_typed` wherever it needs no exponent.
        if 1e-4 < amplitude < 9e4:
            texts.append(f"{amplitude:.5g}∠{angle:.5g}")
        elif plane in row:
            texts.append(format_typed(row[plane], 5, 2))
        else:
            texts.append(None)
    return texts
