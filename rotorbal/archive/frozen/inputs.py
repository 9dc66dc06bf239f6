"""The fingerprint that release 1.0 or 1.1 gives to a workbook's inputs."""

from rotorbal.archive.frozen.job_job import read_job_book
from rotorbal.archive.frozen.labels import label_key
from rotorbal.archive.frozen.rotor_rotor import read_rotor_book
from rotorbal.errors import InputError
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.seal import fingerprint


def old_fingerprint(book: Book, version: str) -> str:
    """Blank if that release cannot read the inputs."""
    as_1_0 = version.startswith("1.0.")
    parts = {name.casefold().removeprefix("rb_") for name, _ in book.defined_names()}
    parts |= {label_key(sheet) for sheet in book.sheet_names()}
    try:
        if "runs" not in parts and parts & {"rotor", "shaft", "bearings"}:
            return fingerprint(read_rotor_book(book, as_1_0)[0])
        return fingerprint(read_job_book(book, as_1_0).job)
    except InputError:
        return ""
