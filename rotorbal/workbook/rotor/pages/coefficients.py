"""The Coefficients page of a rotor, laid out as the Influence sheet of a job."""

from rotorbal.notation.phasor import format_vector
from rotorbal.sheets.writing.layout import Entry, PageBuilder, withdrawn_page
from rotorbal.sheets.writing.page import Cell, Page, Role
from rotorbal.workbook.rotor.prediction import DOUBTFUL
from rotorbal.workbook.rotor.study import Study
from rotorbal.workbook.shared_fields import INFLUENCE_UNCERTAINTY, INFLUENCE_UNIT, PHASE_DIRECTION


def coefficients_page(study: Study) -> Page:
    if (prediction := study.prediction) is None:
        return withdrawn_page("Coefficients", "Balancing lists no planes or probes any more.")
    survey = prediction.survey
    widths = (26.0, *[max(18.0, 73 / len(survey.planes))] * len(survey.planes))
    page = PageBuilder("Coefficients", "Predicted influence coefficients", widths, landscape=len(survey.planes) > 4)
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
    page.heading("How far each point's coefficients may be out")
    doubts: list[list[Entry]] = [
        [point, Cell(share, Role.BAD if share > DOUBTFUL else Role.NUMBER, "0%")]
        for point, share in prediction.point_uncertainty.items()
    ]
    page.table(["At", "May be out by"], doubts)
    page.paragraph(
        "Real supports, masses and shafts differ from a model. Of three such machines, two stay within this error.",
        Role.NOTE,
    )
    page.heading("Coefficients")
    page.row([Cell(INFLUENCE_UNIT.label, Role.LABEL), Cell(f"{survey.vibration_unit}/{survey.mass_unit}", Role.STRONG)])
    page.row([Cell(PHASE_DIRECTION.label, Role.LABEL), Cell("Against rotation", Role.STRONG)])
    page.row([Cell(INFLUENCE_UNCERTAINTY.label, Role.LABEL), Cell(f"{prediction.uncertainty:.0%}", Role.STRONG)])
    rows = [[point, *map(format_vector, row.values())] for point, row in prediction.influence.items()]
    page.table(["Point", *survey.planes], rows)
    return page.build()
