"""The workbook that the page has open, and what its buttons do. Each request gives one reply."""

import datetime as dt
import json
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path, PureWindowsPath
from typing import Any

from rotorbal._version import __version__
from rotorbal.balance.fit.effort import stop_the_clock
from rotorbal.balance.job import Job
from rotorbal.balance.optimise.cone import supply_solver
from rotorbal.browser.ecos_library import load_ecos
from rotorbal.errors import InputError, Progress, RotorbalError
from rotorbal.sheets.html.page_html import page_html, style_sheet
from rotorbal.sheets.writing.page import Page
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job import actions
from rotorbal.workbook.job.add_run import NewRun, blank_run, fitted_run
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.rotor.actions import is_rotor_book

Reply = dict[str, Any]
"""Any of: `error`, `message`, and a `file` with its `name`.

A solve gives `sheets` to show, `json` as the command line gives it, the `run` that waits for readings, and a `remark`.
"""

_INSTALLED = "needs the installed rotorbal, with its add-in or its command line. This page cannot do it."
_SHOWN = ("Next step", "Results", "Fitting")


def start(ecos_library: str) -> Reply:
    """Make rotorbal fit for a browser, and say what the page is to offer."""
    supply_solver("ecos", load_ecos(Path(ecos_library)))
    # The hole search counts its work, so without its clock a slow browser gives the same weights as any computer.
    stop_the_clock()
    return {"version": __version__, "style": style_sheet(), "examples": [*EXAMPLES, new.FORM_EXAMPLE]}


class Desk:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._folder = Path(tempfile.mkdtemp())
        self._path = self._folder / "job.xlsx"
        self._pages: Sequence[Page] = ()

    def answer(self, request: str, arguments: Mapping[str, Any]) -> Reply:
        """Any failure ends as a plain message."""
        requests: dict[str, Callable[..., Reply]] = {
            "new": self._new,
            "history": self._history,
            "solve": self._solve,
            "solved": self._solved,
            "add_run": self._add_run,
            "import": self._import,
            "archive": self._archive,
        }
        try:
            return requests[request](**arguments)
        except RotorbalError as error:
            return {"error": str(error).replace(f"{self._folder}/", "")}
        except ImportError:
            return {"error": f"This {_INSTALLED}"}
        except Exception as error:
            fault = f"{type(error).__name__}: {error}"
            return {"error": f"rotorbal failed on a fault of its own ({fault}). Your workbook is unchanged."}

    def _new(self, example: str = "", planes: str = "", points: str = "") -> Reply:
        if example:
            return {"file": new.example(example), "name": f"{example}.xlsx"}
        typed = [[text.strip()] if text.strip() else [] for text in (planes, points)]
        return {"file": new.blank_job(*new.planes_and_points(*typed)), "name": f"Job {dt.date.today()}.xlsx"}

    def _history(self, files: Sequence[Mapping[str, Any]], machine: str) -> Reply:
        from rotorbal.archive.history import machine_history, next_job

        folder = self._folder_of("Your choice of files", files)  # a refusal names it
        history = machine_history(folder, machine, self._progress)
        jobs = [f"{past.file}: {past.remark}" for past in history.jobs]
        message = "\n".join(["The earlier jobs:", *history.problems, *jobs])
        return {"file": next_job(history), "name": f"Job from history {dt.date.today()}.xlsx", "message": message}

    def _solve(self, name: str, data: bytes) -> Reply:
        """Take a workbook in, and show its sheets. Nothing is written yet."""
        self._pages = ()
        self._path.unlink(missing_ok=True)
        self._path = self._folder / _plain(name)
        self._path.write_bytes(data)
        book = FileBook(self._path)
        if is_rotor_book(book):
            raise InputError(f"{name} is a rotor model. Starting a job from it, or designing a disc, {_INSTALLED}")
        outcome = actions.solve_or_plan(book, self._progress)
        self._pages = outcome.pages
        by_name = {page.name: page for page in self._pages if not page.only_to_replace}
        sheets = [{"name": title, "html": page_html(by_name[title])} for title in _SHOWN if title in by_name]
        job = outcome.result.job if isinstance(outcome, actions.Solved) else outcome.plan.job
        return {"sheets": sheets, "json": json.dumps(outcome.json), "run": _waiting_run(job), "remark": _remark(job)}

    def _with_results(self) -> FileBook:
        """A copy of the workbook, with the sheets that the page shows."""
        copy = self._folder / "copy" / self._path.name
        copy.parent.mkdir(exist_ok=True)
        book = FileBook(self._path)
        copy.write_bytes(book.with_pages(self._pages) if self._pages else book.data)
        return FileBook(copy)

    def _solved(self) -> Reply:
        return {"file": self._with_results().data}

    def _add_run(self, with_weights: bool) -> Reply:
        book = self._with_results()
        run: NewRun = fitted_run(book) if with_weights else blank_run(book)
        book.enter(run)
        return {"file": book.data, "message": f"Type the run under {run.name} on {run.sheet}. {run.remark}".strip()}

    def _import(self, files: Sequence[Mapping[str, Any]], run: str, options: str) -> Reply:
        from rotorbal.exports.import_run import import_run
        from rotorbal.exports.options import typed_options

        folder = self._folder_of("exports", files)
        paths = [folder / _plain(file["name"]) for file in files]
        book = FileBook(self._path)
        imported = import_run(book, paths, run, progress=self._progress, **typed_options(options))
        for edit in imported.edits:
            book.enter(edit)
        imported.check(book)
        return {"file": book.with_pages(imported.pages), "message": _notes_first(imported.summary)}

    def _archive(self) -> Reply:
        from rotorbal.archive.store import archive_workbook

        stored = archive_workbook(self._path, self._folder_of("archive", []), self._progress)
        return {"file": stored.read_bytes(), "name": stored.name}

    def _folder_of(self, name: str, files: Sequence[Mapping[str, Any]]) -> Path:
        """A folder that holds just these files."""
        folder = self._folder / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for file in files:
            (folder / _plain(file["name"])).write_bytes(file["data"])
        return folder


def _waiting_run(job: Job) -> str:
    """The run that an import is likely to fill. Blank if every run has its readings."""
    if not job.runs:
        return "Initial"
    return next((run.name for run in job.runs if run.use and not run.readings), "")


def _remark(job: Job) -> str:
    """What the job's sheets will ask for, and the page cannot do."""
    if job.origin is None or job.origin.is_calibrated:
        return ""
    return f"This job comes from a rotor model that has not been calibrated. Calibrating {_INSTALLED}"


def _notes_first(summary: str) -> str:
    """An import's summary with its notes and warnings above its indented readings, which can fill the page's box."""
    title, *lines = summary.splitlines()
    readings = list(takewhile(lambda line: line.startswith(" "), lines))
    notes = lines[len(readings) :]
    return "\n".join([*notes, title, *readings])


def _plain(name: str) -> str:
    """A file's name without any folders."""
    return PureWindowsPath(name).name
