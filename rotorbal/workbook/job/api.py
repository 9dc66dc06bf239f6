"""Reading and writing workbooks from a Python script."""

from contextlib import suppress
from os import PathLike
from pathlib import Path

from rotorbal.balance.job import Job
from rotorbal.balance.solve import Result
from rotorbal.errors import InputError
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.read.job import read_job_book


def read_job(path: str | PathLike[str]) -> Job:
    """The job in a workbook. Raises an InputError that names every cell that cannot be read."""
    return read_job_book(FileBook(path)).job


def write_results(result: Result, path: str | PathLike[str]) -> None:
    """Write our sheets into the workbook. If there is none at `path`, create it with the job's inputs too."""
    # Imported here, so that a script that only reads and solves starts quickly.
    from rotorbal.sheets.writing.seal import fingerprint
    from rotorbal.sheets.writing.stale import watch_inputs
    from rotorbal.workbook.job.actions import INPUT_PARTS, result_pages
    from rotorbal.workbook.job.understood import reading_notes

    inputs = result.job
    if not Path(path).exists():
        from rotorbal.workbook.job.template import job_workbook
        from rotorbal.workbook.new import save_new

        save_new(Path(path), job_workbook(inputs))
        inputs = read_job(path)  # as its cells round it
    book = FileBook(path)
    watch = None
    reading = []
    with suppress(InputError):  # cells that cannot be read are not this result's inputs either
        read = read_job_book(book)
        if fingerprint(read.job) == fingerprint(inputs):
            watch = watch_inputs(book, read.ledger.ranges, INPUT_PARTS)
            reading = reading_notes(read.ledger)
    book.write(result_pages(result, inputs, watch, reading))
