"""What the command, the button and the Python function do to calibrate a job."""

from dataclasses import dataclass, replace
from os import PathLike
from typing import Protocol

from rotorbal.balance.job import Job
from rotorbal.errors import InputError, Progress, no_progress
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.notices import model_notices
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.edit import Edit, NewSheets
from rotorbal.sheets.writing.page import Page
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.calibration.calibrated_job import CalibratedJob, calibrate_job
from rotorbal.workbook.calibration.influence_sheet import plan_influence, reads_back
from rotorbal.workbook.calibration.page import calibration_page, headline
from rotorbal.workbook.from_model import read_model
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.job.run_up_sheet import stored_samples
from rotorbal.workbook.rotor.actions import is_rotor_book
from rotorbal.workbook.rotor.read.balancing import Survey


class EditableBook(Book, Protocol):
    def enter(self, edit: Edit) -> None: ...

    def add_sheets(self, new: NewSheets) -> None: ...


@dataclass(frozen=True)
class PlannedCalibration:
    """A calibration that is still to be entered in its workbook."""

    calibrated: CalibratedJob
    change: Edit | NewSheets | None
    pages: list[Page]

    @property
    def summary(self) -> str:
        lines = [*headline(self.calibrated), *self.calibrated.notes]
        lines += [f"Warning ({notice.code}): {notice.message}" for notice in self.calibrated.warnings]
        return "\n".join(lines)

    def enter(self, book: EditableBook) -> None:
        """Change Influence, and raise InputError unless it then reads as was meant. The caller writes the pages."""
        if isinstance(self.change, Edit):
            book.enter(self.change)
        elif self.change is not None:
            book.add_sheets(self.change)
        if not reads_back(book, self.calibrated.job):
            raise InputError("Influence would not be read as it was written. Delete that sheet, and calibrate again.")


def calibrate_book(book: Book, model: str | PathLike[str], progress: Progress = no_progress) -> PlannedCalibration:
    """Fit the rotor in the workbook `model` to the job in `book`. Nothing is written."""
    if is_rotor_book(book):
        raise InputError("This is a rotor model. Calibrate the balancing job, and give the rotor as its model.")
    read = read_job_book(book)
    rotor, survey, model_warnings = _read_model(model)
    with read.ledger.locating():
        calibrated = calibrate_job(read.job, rotor, survey, stored_samples(book), progress)
    reading_warnings = [f"In the job: {notice.message}" for notice in read.ledger.notices]
    calibrated = replace(calibrated, notes=[*calibrated.notes, *model_warnings, *reading_warnings])
    progress("Writing the calibration", 0.9)
    change = None
    if any(calibrated.written.values()):
        change = plan_influence(book, read, calibrated.job, calibrated.written)
    return PlannedCalibration(calibrated, change, [calibration_page(calibrated)])


def calibrate_file(
    path: str | PathLike[str], model: str | PathLike[str], progress: Progress = no_progress
) -> PlannedCalibration:
    """Calibrate the job in a workbook on disk, and save it."""
    book = FileBook(path)
    planned = calibrate_book(book, model, progress)
    planned.enter(book)
    book.write(planned.pages)
    return planned


def calibrate(job: Job | str | PathLike[str], model: str | PathLike[str]) -> Job:
    """The job with the coefficients of the rotor in the workbook `model`, fitted to the job's readings.

    Given the path of a job's workbook, this also writes its Influence and Calibration sheets. The calibration's
    warnings are among the job's, and so appear in the result of `solve`.
    """
    if not isinstance(job, Job):
        calibrate_file(job, model)
        return read_job_book(FileBook(job)).job
    rotor, survey, _ = _read_model(model)
    return calibrate_job(job, rotor, survey).job


def _read_model(path: str | PathLike[str]) -> tuple[Rotor, Survey, list[str]]:
    """The rotor, its planes and probes, and its warnings. Its faults name their file, since two are being read."""
    book = FileBook(path)
    try:
        rotor, survey, ledger = read_model(book)
    except InputError as error:
        raise InputError("\n".join(f"In the model {book.path.name}: {fault}" for fault in error.faults)) from error
    notices = dict.fromkeys([*ledger.notices, *model_notices(rotor)])
    return rotor, survey, [f"In the model: {notice.message}" for notice in notices]
