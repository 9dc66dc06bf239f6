"""The Coefficients page, laid out as Influence so that the next job can use it as it is."""

from collections.abc import Mapping, Sequence

import numpy as np

from rotorbal.balance.estimate.model import Model
from rotorbal.balance.estimate.pooling import reuse_uncertainty
from rotorbal.balance.job import Job, without_leverage
from rotorbal.notation.phasor import Vector, typed_vector
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import Cell, Page, Role
from rotorbal.workbook.shared_fields import INFLUENCE_UNCERTAINTY, INFLUENCE_UNIT, PHASE_DIRECTION

_LEAST_COLUMNS = 4


def coefficients_page(job: Job, coefficients: Mapping[str, Mapping[str, Vector]], model: Model) -> Page:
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
    page.table(["Point", *planes], ([point, *_typed(row, planes)] for point, row in coefficients.items()))
    return page.build()


def _typed(row: Mapping[str, Vector], planes: Sequence[str]) -> list[str | None]:
    """With more digits than the readings have, so that a job solved from a copy gives the same answer."""
    values = np.array([row.get(plane, np.nan) for plane in planes], complex)
    polar = zip(planes, np.abs(values).tolist(), (np.angle(values, deg=True).round(2) % 360).tolist(), strict=True)
    # The short way gives the same text wherever it needs no exponent, and a large job has 100,000 of them.
    return [
        f"{size:.5g}∠{angle:.5g}" if 1e-4 < size < 9e4 else typed_vector(row[plane], 5, 2) if plane in row else None
        for plane, size, angle in polar
    ]
