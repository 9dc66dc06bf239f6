"""The commands that take a site's own form and an analyser's own files."""

import argparse
import re
import sys
from pathlib import Path

from rotorbal.cli.common import Commands, add_command
from rotorbal.sheets.xlsx.book import FileBook


def declare(commands: Commands) -> None:
    adopt = add_command(commands, _adopt, "adopt", "add input sheets to a site's own form, to be linked to its cells")
    adopt.add_argument("workbook", type=Path, metavar="FORM")
    add_names(adopt)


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
