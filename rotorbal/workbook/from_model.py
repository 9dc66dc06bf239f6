"""Starting a balancing job from a rotor's model, so that it needs no trial runs."""

from rotorbal.balance.job import Job, Plane, Point
from rotorbal.balance.origin import ModelOrigin, as_written, value_keys
from rotorbal.balance.validate import size_faults
from rotorbal.errors import Fault, InputError
from rotorbal.inputs.ledger import Ledger
from rotorbal.messages.calibration import CALIBRATE
from rotorbal.rotor.analysis import analyse
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.notices import model_notices, table_notices
from rotorbal.rotor.shapes import mode_shapes
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import Role
from rotorbal.workbook.job.fields import NEW_JOB_CONFIDENCE
from rotorbal.workbook.job.model_record import CALIBRATION, PREDICTED, record_page
from rotorbal.workbook.job.read.runs_table import is_reserved
from rotorbal.workbook.rotor.actions import is_rotor_book
from rotorbal.workbook.rotor.prediction import predict
from rotorbal.workbook.rotor.read.balancing import Survey
from rotorbal.workbook.rotor.read.rotor import read_rotor_book
from rotorbal.workbook.rotor.read.tables import placed


def job_from_model(book: Book) -> bytes:
    """A new job workbook for the rotor in this one. The model's warnings are in its Notes."""
    return recorded_workbook(model_job(book))


def recorded_workbook(job: Job) -> bytes:
    """The workbook of a `model_job`, with the sheet that records its coefficients as the model's."""
    from rotorbal.sheets.xlsx.package import with_pages
    from rotorbal.workbook.job.template import job_workbook

    page = PageBuilder(CALIBRATION, "Calibration of the rotor model")
    page.paragraph("The model has not been calibrated.", Role.LEAD)
    page.paragraph(f"For a much better first shot, import the as-found run-up. {CALIBRATE}")
    return with_pages(job_workbook(job), [(record_page(page, job), CALIBRATION, False)], ".xlsx")


def model_job(book: Book) -> Job:
    """A job with no runs, and with the influence coefficients predicted for the rotor with its discs as given."""
    rotor, survey, ledger = read_model(book)
    analysis = analyse(rotor)
    prediction = predict(analysis, mode_shapes(analysis), survey)
    extrapolated = table_notices(rotor, prediction.speeds_used)
    warnings = tuple(dict.fromkeys([*ledger.notices, *model_notices(rotor), *extrapolated, *prediction.notices]))
    # Radii go from metres to millimetres, without the rounding error that the cell would show.
    planes = [Plane(name, radius=float(f"{1000 * plane.radius:.10g}")) for name, plane in survey.planes.items()]
    points = [
        Point(name, sensor=survey.sensors[name], speed=f"{rpm:g} rpm") for name, (_, rpm) in survey.points.items()
    ]
    influence = {
        point: {plane: as_written(value) for plane, value in row.items()} for point, row in prediction.influence.items()
    }
    notes = (
        f"{PREDICTED} Weight angles count from the mark that the pickup sees, and the pickup stands at "
        f"{survey.pickup_angle % 360:g}° from y."
    )
    return Job(
        planes=planes,
        points=points,
        runs=(),
        influence=influence,
        influence_uncertainty=prediction.uncertainty,
        origin=ModelOrigin(values=value_keys(influence)),
        confidence=NEW_JOB_CONFIDENCE,
        vibration_unit=survey.vibration_unit,
        mass_unit=survey.mass_unit,
        notes="\n".join([notes, *(notice.message for notice in warnings)]),
        warnings=warnings,
    )


def read_model(book: Book) -> tuple[Rotor, Survey, Ledger]:
    """The rotor in a workbook, with its planes and probes. Raises InputError unless a job can use them."""
    if not is_rotor_book(book):
        raise InputError("This is not a rotor model. Start one with rotorbal new ROTOR.xlsx --rotor, and fill it in.")
    given, ledger = read_rotor_book(book)
    return given.rotor, _checked_survey(ledger, given.survey), ledger


def _checked_survey(ledger: Ledger, survey: Survey | None) -> Survey:
    """The model's planes and probes. Raises InputError unless a job can hold them."""
    if survey is None:
        message = "a job needs planes and probes, and the model lists none. List them on its Balancing sheet."
        raise InputError([placed(ledger, Fault(message, ("balancing",)))])
    reserved = [
        Fault(f'"{name}" has a meaning of its own on a job\'s Runs sheet. Choose another name.', ("survey", name))
        for name in (*survey.planes, *survey.points)
        if is_reserved(name)
    ]
    ledger.stop_if_faulty([*reserved, *size_faults(len(survey.points), len(survey.planes), 0)])
    return survey
