"""What each button of the ribbon does. addin/RibbonButtons.bas calls these by name."""

import datetime as dt
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path

from rotorbal._version import __version__
from rotorbal.errors import InputError
from rotorbal.excel.folders import chosen_folder, own_folder
from rotorbal.excel.session import Session, button
from rotorbal.sheets.book import find_sheet
from rotorbal.sheets.grid import address
from rotorbal.sheets.live.application import screen_frozen
from rotorbal.sheets.writing.page import Page
from rotorbal.sheets.xlsx.atomic import create_file
from rotorbal.workbook import new
from rotorbal.workbook.job import actions
from rotorbal.workbook.job.add_run import NewRun, blank_run, fitted_run
from rotorbal.workbook.job.pages.next_step import NEXT_STEP
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.rotor import actions as rotor_actions

LONG_FIT_SECONDS = 60.0


@button
def new_job(session: Session) -> None:
    _open_new(session, f"Job {dt.date.today()}", new.blank_job(planes=2, points=2))


@button
def new_job_from_history(session: Session, folder: str, machine: str) -> None:
    from rotorbal.archive.history import machine_history, next_job

    history = machine_history(chosen_folder(folder), machine, session.progress)
    _open_new(session, f"Job {dt.date.today()}", next_job(history))
    jobs = [f"{past.file}: {past.remark}" for past in history.jobs]
    session.message = "\n".join(["Type the initial run, and press Solve. The earlier jobs:", *history.problems, *jobs])


@button
def new_rotor(session: Session) -> None:
    _open_new(session, f"Rotor {dt.date.today()}", new.blank_rotor())


@button
def new_job_from_model(session: Session) -> None:
    from rotorbal.workbook.from_model import job_from_model

    _need_rotor(session)
    _open_new(session, f"Job {dt.date.today()}", job_from_model(session.book))


@button
def adopt_form(session: Session, planes: str, points: str) -> None:
    from rotorbal.forms.adopt import adopt

    plane_names, point_names = new.planes_and_points([planes.strip()], [points.strip()])
    adoption = adopt(session.book, plane_names, point_names)
    session.book.add_sheets(adoption.new)
    session.place = (adoption.runs, "A1")
    session.message = adoption.summary


@button
def import_readings(session: Session, folder: str, files: str, run: str, options: str) -> None:
    """Import an analyser's files as a run. `files` has a name on each line."""
    from rotorbal.excel.import_dialog import import_asking, warnings_first

    _need_job(session)
    book = session.book
    paths = [chosen_folder(folder) / name for name in files.splitlines()]
    imported = import_asking(session, paths, run, options)
    # Before the first cell is filled, so that no run is left half imported.
    for edit in imported.edits:
        book.check_unprotected(edit.sheet)
    book.check_writable(imported.pages)
    with screen_frozen(session.app):
        for edit in imported.edits:
            book.enter(edit)
    imported.check(book)
    _write(session, imported.pages, imported.pages[0].name)
    session.message = warnings_first(imported.summary)


@button
def example(session: Session, name: str) -> None:
    path = _open_new(session, name, new.example(name))
    companions = new.save_companions(name, path)
    if companions:
        session.message = f"Press Calibrate, and choose {companions[0]}. The exports are beside it."


@button
def show_help(session: Session) -> None:
    from rotorbal.excel.reference import help_workbook

    path = own_folder() / f"rotorbal {__version__} help.xlsx"
    if not path.exists():
        create_file(path, help_workbook())
    books = session.app.books
    already_open = next((book for book in books if book.name == path.name), None)
    help_book = already_open or books.open(path)
    help_book.impl.activate()


@button
def add_run(session: Session) -> None:
    _need_job(session)
    _enter(session, blank_run(session.book))


@button
def add_fitted_run(session: Session) -> None:
    _need_job(session)
    _enter(session, fitted_run(session.book))


@button
def check_inputs(session: Session) -> None:
    session.book.recalculate()
    if rotor_actions.is_rotor_book(session.book):
        session.message = rotor_actions.check_book(session.book)
    else:
        session.message = actions.check_book(session.book)


@button
def coefficients(session: Session) -> None:
    _need_job(session)
    outcome = actions.coefficients_book(session.book)
    session.work_for_copy = actions.solve_or_plan
    _write(session, outcome.pages, "Coefficients")
    session.message = "\n".join(outcome.summary.splitlines()[1:])  # its warnings, which are not on the sheet


@button
def solve(session: Session) -> None:
    _need_job(session)
    outcome = actions.solve_or_plan(session.book, session.progress)
    session.work_for_copy = actions.solve_or_plan
    _write(session, outcome.pages, NEXT_STEP)


@button
def fit_to_holes(session: Session) -> None:
    _need_job(session)
    if not any(plane.use and plane.holes for plane in read_job_book(session.book, planning=True).job.planes):
        raise InputError("No plane in use has holes. Give Holes on the Planes sheet, or press Solve.")
    outcome = actions.solve_or_plan(session.book, session.progress, LONG_FIT_SECONDS)
    session.work_for_copy = partial(actions.solve_or_plan, fit_seconds=LONG_FIT_SECONDS)
    _write(session, outcome.pages, "Fitting" if isinstance(outcome, actions.Solved) else NEXT_STEP)


@button
def calibrate(session: Session, folder: str, file: str) -> None:
    """Fit the rotor model in that file, as it was last saved, to this job's readings."""
    from rotorbal.workbook.calibration.actions import calibrate_book

    _need_job(session)
    book = session.book
    planned = calibrate_book(book, chosen_folder(folder) / file, session.progress)
    # Before Influence is changed, since the page is the record of which coefficients are the model's.
    book.check_writable(planned.pages)
    with screen_frozen(session.app):
        planned.enter(book)
    _write(session, planned.pages, planned.pages[0].name)


@button
def design_disc(session: Session) -> None:
    _need_rotor(session)
    outcome = rotor_actions.design_book(session.book, session.progress)
    session.work_for_copy = rotor_actions.design_book
    _write(session, outcome.pages, "Results")


@button
def archive(session: Session, folder: str) -> None:
    from rotorbal.archive.store import archive_workbook

    session.book.recalculate()
    with session.book.saved_copy() as copy:
        stored = archive_workbook(copy, chosen_folder(folder), session.progress)
    session.message = f"Archived as {stored}"


def _need_job(session: Session) -> None:
    """Bring the workbook's formulas up to date, and refuse it if it is a rotor model."""
    session.book.recalculate()
    if rotor_actions.is_rotor_book(session.book):
        raise InputError("This is a rotor model, not a balancing job. Press Design disc.")


def _need_rotor(session: Session) -> None:
    """Bring the workbook's formulas up to date, and refuse it unless it is a rotor model."""
    session.book.recalculate()
    if not rotor_actions.is_rotor_book(session.book):
        raise InputError("This is not a rotor model. Start one with New job > New rotor model, or from Examples.")


def _write(session: Session, pages: Sequence[Page], shown: str) -> None:
    """Write the pages, and end on the one called `shown`."""
    session.progress("Writing the results", 0)
    book = session.book
    if any(page.opens and page.name != shown for page in pages):
        # That page's tab must come first, whichever button made the sheets.
        book.write(pages)
        book.show(find_sheet(book, shown)[0])
    else:
        book.write([page._replace(opens=page.name == shown) for page in pages])


def _enter(session: Session, run: NewRun) -> None:
    with screen_frozen(session.app):
        session.book.enter(run)
    session.place = (run.sheet, address(run.first))
    session.message = run.remark


def _numbered_paths(folder: Path, stem: str) -> Iterator[Path]:
    yield folder / f"{stem}.xlsx"
    for number in count(2):
        yield folder / f"{stem} ({number}).xlsx"


def _open_new(session: Session, stem: str, data: bytes) -> Path:
    """Save a new workbook under a free name, and open it."""
    path = next(path for path in _numbered_paths(own_folder(), stem) if not path.exists())
    new.save_new(path, data)
    session.app.books.open(path)
    return path
