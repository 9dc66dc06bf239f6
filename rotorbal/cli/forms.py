"""The commands that take a site's own form and an analyser's own files."""

import argparse
import re
import sys
from pathlib import Path

from rotorbal.cli.common import Commands, add_command, progress_bar
from rotorbal.sheets.xlsx.book import FileBook


def declare(commands: Commands) -> None:
    adopt = add_command(commands, _adopt, "adopt", "add input sheets to a site's own form, to be linked to its cells")
    adopt.add_argument("workbook", type=Path, metavar="FORM")
    add_names(adopt)
    fill = add_command(commands, _import, "import", "fill a run from an analyser's exports: CSV, text or .xlsx")
    fill.add_argument("workbook", type=Path, metavar="JOB")
    fill.add_argument("files", nargs="+", type=Path, metavar="FILE")
    fill.add_argument("--run", required=True, dest="name", metavar="NAME", help="the run to fill, which may be new")
    text = "the speeds to take from a run-up (the job's, or else the peaks and the top speed)"
    fill.add_argument("--speeds", nargs="+", type=float, default=(), metavar="RPM", help=text)
    fill.add_argument("--slow-roll", type=float, metavar="RPM", help="take each probe's runout at this speed")
    sweeps = fill.add_mutually_exclusive_group()
    for sweep in ("run-up", "run-down"):
        text = f"take the {sweep}, where the files hold both"
        sweeps.add_argument(f"--{sweep}", action="store_const", const=sweep, dest="sweep", help=text)
    fill.add_argument("--pick", default="", metavar="NAME", help="the run to take, where a file holds several")


def add_names(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--planes", nargs="+", metavar="N|NAME", help="how many planes (2), or their names")
    parser.add_argument("--points", nargs="+", metavar="N|NAME", help="how many points (as planes), or their names")


def planes_and_points(options: argparse.Namespace) -> tuple[int | list[str], int | list[str]]:
    planes = _count_or_names(options.planes or ["2"])
    count = planes if isinstance(planes, int) else len(planes)
    return planes, _count_or_names(options.points) if options.points else count


def _count_or_names(words: list[str]) -> int | list[str]:
    if len(words) > 1:
        return words
    return int(words[0]) if re.fullmatch(r"-?\d{1,9}", words[0]) else re.split("[,;]", words[0])


def add_like(parser: argparse.ArgumentParser) -> None:
    text = "an adopted form, through whose input sheets filled copies of it are read"
    parser.add_argument("--like", type=Path, metavar="FORM", help=text)


def open_book(path: Path, output: Path | None = None, like: Path | None = None) -> FileBook:
    if like is None:
        return FileBook(path, output)
    from rotorbal.forms.like import Form

    form = Form(like)
    book = form.open(path, output)
    if not form.is_used_by(book):
        print(f"{path.name} has its own input sheets, so those of {like.name} were not used.", file=sys.stderr)
    return book


def _adopt(options: argparse.Namespace) -> int:
    from rotorbal.forms.adopt import adopt

    book = FileBook(options.workbook)
    adoption = adopt(book, *planes_and_points(options))
    book.add_sheets(adoption.new)
    book.write([])
    print(adoption.summary)
    return 0


def _import(options: argparse.Namespace) -> int:
    from rotorbal.exports.import_run import import_run

    book = FileBook(options.workbook)
    # A Windows console leaves patterns such as *.csv to the program.
    files = [found for file in options.files for found in _matching(file)]
    with progress_bar() as progress:
        imported = import_run(
            book,
            files,
            options.name,
            speeds=options.speeds,
            slow_roll=options.slow_roll,
            sweep=options.sweep,
            pick=options.pick,
            progress=progress,
        )
    for edit in imported.edits:
        book.enter(edit)
    imported.check(book)
    book.write(imported.pages)
    print(imported.summary)
    return 0


def _matching(file: Path) -> list[Path]:
    return (
        [file] if file.exists() or not re.search("[*?]", file.name) else sorted(file.parent.glob(file.name)) or [file]
    )
