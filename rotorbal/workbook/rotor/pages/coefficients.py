"""The Coefficients page of a rotor, laid out as the Influence sheet of a job."""

from rotorbal.notation.phasor import format_vector
from rotorbal.sheets.writing.layout import CellLike, PageBuilder, withdrawn_page
from rotorbal.sheets.writing.page import Cell, Page, Role
from rotorbal.workbook.rotor.prediction import DOUBTFUL, Prediction
from rotorbal.workbook.rotor.study import Study
from rotorbal.workbook.shared_fields import INFLUENCE_UNCERTAINTY, INFLUENCE_UNIT, PHASE_DIRECTION


def coefficients_page(study: Study) -> Page:
    """The predicted coefficients, with their conventions and their uncertainty."""
    prediction = study.prediction
    if prediction is None:
        return withdrawn_page("Coefficients", "Balancing lists no planes or probes any more.")
    plane_count = len(prediction.survey.planes)
    plane_widths = [max(18.0, 73 / plane_count)] * plane_count
    widths = (26.0, *plane_widths)
    page = PageBuilder("Coefficients", "Predicted influence coefficients", widths, landscape=plane_count > 4)
    _add_introduction(page, prediction)
    _add_uncertainty(page, prediction)
    _add_coefficients(page, prediction)
    return page.build()


def _add_introduction(page: PageBuilder, prediction: Prediction) -> None:
    """Where the coefficients come from, their conventions, and how to use them."""
    survey = prediction.survey
    radii = "; ".join(f"{name} {1000 * plane.radius:.4g} mm" for name, plane in survey.planes.items())
    page.paragraph(
        "From the model with the discs as given, not from measurement. Each run of the job will refine them.",
        Role.WARNING,
    )
    page.paragraph(
        "Angles are phase lag, for weight angles that count against rotation from the mark that the pickup sees. "
        f"The pickup stands at {survey.pickup_angle % 360:g}° from y. Motion towards a probe is positive. "
        f"Radii of the weights: {radii}. "
        "To start a job with these, use rotorbal new JOB.xlsx --model and this workbook's name. "
        "Or copy from Unit down, and paste it over the table on a job's Influence sheet.",
        Role.NOTE,
    )


def _add_uncertainty(page: PageBuilder, prediction: Prediction) -> None:
    """Each point's relative error, in red where it is doubtful."""
    rows: list[list[CellLike]] = []
    for point, error in prediction.point_uncertainty.items():
        role = Role.BAD if error > DOUBTFUL else Role.NUMBER
        rows.append([point, Cell(error, role, "0%")])
    page.heading("How far each point's coefficients may be out")
    page.table(["At", "May be out by"], rows)
    page.paragraph(
        "Real supports, masses and shafts differ from a model. Of three such machines, two stay within this error.",
        Role.NOTE,
    )


def _add_coefficients(page: PageBuilder, prediction: Prediction) -> None:
    """The settings and the table that can be pasted on a job's Influence sheet."""
    survey = prediction.survey
    page.heading("Coefficients")
    page.row([Cell(INFLUENCE_UNIT.label, Role.LABEL), Cell(f"{survey.vibration_unit}/{survey.mass_unit}", Role.STRONG)])
    page.row([Cell(PHASE_DIRECTION.label, Role.LABEL), Cell("Against rotation", Role.STRONG)])
    page.row([Cell(INFLUENCE_UNCERTAINTY.label, Role.LABEL), Cell(f"{prediction.uncertainty:.0%}", Role.STRONG)])
    rows = [[point, *map(format_vector, row.values())] for point, row in prediction.influence.items()]
    page.table(["Point", *survey.planes], rows)
