"""The commands that store, verify and learn from solved workbooks."""

import argparse
import sys
from pathlib import Path
from typing import Any

from rotorbal.cli.common import Commands, add_command, progress_bar
from rotorbal.cli.forms import add_like, open_book
from rotorbal.sheets.xlsx.book import FileBook


def declare(commands: Commands) -> None:
    archive = add_command(commands, _archive, "archive", "store a solved copy, named from site, machine, job and date")
    archive.add_argument("workbook", type=Path)
    archive.add_argument("--to", required=True, type=Path, metavar="FOLDER")
    add_like(archive)
    verify = add_command(
        commands, _verify, "verify", "report whether inputs or results have changed since they were solved"
    )
    verify.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="workbooks, or folders of them")
    history = add_command(
        commands, _history, "history", "list a machine's jobs, and pool their runs into refined coefficients"
    )
    history.add_argument("folder", type=Path)
    history.add_argument("--machine", required=True, metavar="NAME")
    add_sisters(history)
    add_like(history)


def add_sisters(parser: argparse.ArgumentParser) -> None:
    text = "machines of the same design, whose jobs are pooled too"
    parser.add_argument("--sisters", nargs="+", default=(), metavar="NAME", help=text)


def _archive(options: argparse.Namespace) -> int:
    from rotorbal.archive.store import archive_workbook

    with progress_bar() as progress:
        stored = archive_workbook(
            options.workbook, options.to, progress, lambda path: open_book(path, None, options.like)
        )
    print(f"Archived as {stored}")
    return 0


def _verify(options: argparse.Namespace) -> int:
    from rotorbal.archive.verify import verify_paths

    with progress_bar() as progress:
        verdicts = verify_paths(options.paths, progress)
    print(*verdicts, sep="\n")
    return max(verdict.status for verdict in verdicts)


def read_history(options: argparse.Namespace) -> Any:
    """Read and print the history of the machine that the options name, and return it."""
    from rotorbal.archive.history import history_text, machine_history
    from rotorbal.forms.read_through_form import Form

    like = getattr(options, "like", None)
    opener = Form(like).open if like else FileBook
    with progress_bar() as progress:
        history = machine_history(options.folder, options.machine, progress, sisters=options.sisters, open_book=opener)
    for problem in history.problems:
        print(problem, file=sys.stderr)
    print(history_text(history))
    return history


def _history(options: argparse.Namespace) -> int:
    read_history(options)
    return 0
