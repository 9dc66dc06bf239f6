"""The commands that take a site's own form and an analyser's own files."""

import argparse
import sys
from pathlib import Path

from rotorbal.cli.common import Commands, add_command, progress_bar
from rotorbal.exports.options import add_options, chosen
from rotorbal.sheets.xlsx.book import FileBook


def declare(commands: Commands) -> None:
    """Add the commands adopt and import."""
    adopt = add_command(commands, _adopt, "adopt", "add input sheets to a site's own form, to be linked to its cells")
    adopt.add_argument("workbook", type=Path, metavar="FORM")
    add_names(adopt)

    fill = add_command(commands, _import, "import", "fill a run from an analyser's exports: CSV, text or .xlsx")
    fill.add_argument("workbook", type=Path, metavar="JOB")
    fill.add_argument("files", nargs="+", type=Path, metavar="FILE")
    fill.add_argument("--run", required=True, dest="name", metavar="NAME", help="the run to fill, which may be new")
    add_options(fill)


def add_names(parser: argparse.ArgumentParser) -> None:
    """Add the options that name a new job's planes and points."""
    parser.add_argument("--planes", nargs="+", default=(), metavar="N|NAME", help="how many planes (2), or their names")
    parser.add_argument(
        "--points", nargs="+", default=(), metavar="N|NAME", help="how many points (as planes), or their names"
    )


def add_like(parser: argparse.ArgumentParser) -> None:
    text = "an adopted form, through whose input sheets filled copies of it are read"
    parser.add_argument("--like", type=Path, metavar="FORM", help=text)


def open_book(path: Path, output: Path | None = None, like: Path | None = None) -> FileBook:
    """Open a workbook, through the input sheets of the form `like` if one is given."""
    if like is None:
        return FileBook(path, output)
    from rotorbal.forms.read_through_form import Form

    form = Form(like)
    book = form.open(path, output)
    if not form.is_used_by(book):
        print(f"{path.name} has its own input sheets, so those of {like.name} were not used.", file=sys.stderr)
    return book


def _adopt(options: argparse.Namespace) -> int:
    from rotorbal.forms.adopt import adopt
    from rotorbal.workbook.new import planes_and_points

    book = FileBook(options.workbook)
    planes, points = planes_and_points(options.planes, options.points)
    adoption = adopt(book, planes, points)
    book.add_sheets(adoption.new)
    book.write([])  # saves it, with no pages
    print(adoption.summary)
    return 0


def _import(options: argparse.Namespace) -> int:
    from rotorbal.exports.import_run import import_run

    book = FileBook(options.workbook)
    with progress_bar() as progress:
        imported = import_run(book, options.files, options.name, progress=progress, **chosen(options))
    for edit in imported.edits:
        book.enter(edit)
    imported.check(book)
    book.write(imported.pages)
    print(imported.summary)
    return 0
