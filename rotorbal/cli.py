"""The command line. Each command imports what it needs, so that none pays for another's start-up."""

import argparse
import codecs
import io
import json
import os
import re
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rotorbal._version import __version__
from rotorbal.balance.fit import DEFAULT_SECONDS
from rotorbal.errors import FileError, InputError, Progress, RotorbalError
from rotorbal.sheets.book import find_sheet
from rotorbal.sheets.xlsx.atomic import replace_file
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.words import listed
from rotorbal.workbook import new
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.outcome import Outcome

_REFUSED, _INTERRUPTED = 2, 130
_PLAIN_SIGNS = str.maketrans({"∠": "@", "→": "->", "°": " deg", "µ": "u", "×": "x", "±": "+/-", "–": "-", "·": "."})


def main(arguments: Sequence[str] | None = None) -> int:
    codecs.register_error("rotorbal", _plain_signs)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rotorbal")
    options = _parser().parse_args(arguments)
    try:
        return int(options.run(options))
    except RotorbalError as error:
        print(error, file=sys.stderr)
    except KeyboardInterrupt:
        print("Interrupted. No file was left half written.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"Cannot use {error.filename or 'a file'}: {error.strerror}. Check its name and rights.", file=sys.stderr)
    except Exception as error:
        if os.environ.get("ROTORBAL_DEBUG"):
            raise
        print(
            f"rotorbal failed on a fault of its own ({type(error).__name__}: {error}). No file was left half written. "
            "Please report it, with the workbook; setting ROTORBAL_DEBUG=1 shows where it happened.",
            file=sys.stderr,
        )
    return _REFUSED


def _plain_signs(error: UnicodeError) -> tuple[str, int]:
    """For a pipe or a console whose encoding lacks our signs, as on Windows."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_PLAIN_SIGNS)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "rotorbal", description="Rotor balancing from Excel workbooks.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"rotorbal {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Any, name: str, text: str, parent: Any = commands) -> argparse.ArgumentParser:
        added: argparse.ArgumentParser = parent.add_parser(name, help=text, description=text, allow_abbrev=False)
        added.set_defaults(run=run)
        return added

    create = command(_new, "new", "write a blank job, a worked example, a rotor, or the next job on a machine")
    create.add_argument("workbook", type=Path)
    create.add_argument("--planes", nargs="+", metavar="N|NAME", help="how many planes (2), or their names")
    create.add_argument("--points", nargs="+", metavar="N|NAME", help="how many points (as planes), or their names")
    source = create.add_mutually_exclusive_group()
    source.add_argument("--example", metavar="NAME", help=f"one of: {', '.join(new.EXAMPLE_NAMES)}")
    source.add_argument("--rotor", action="store_true", help="a rotor model, for rotorbal design")
    source.add_argument("--from", dest="folder", type=Path, help="an archive to take settings and coefficients from")
    create.add_argument("--machine", metavar="NAME", help="the machine to look for, with --from")

    solve = command(_solve, "solve", "solve a balancing job, and write the results into its workbook")
    for solving in (solve, command(_design, "design", "analyse a rotor, design its discs and search their layouts")):
        solving.add_argument("workbook", type=Path)
        solving.add_argument("-o", dest="output", type=Path, metavar="OUT", help="write to a copy instead")
        solving.add_argument("--dry-run", action="store_true", help="write nothing")
        solving.add_argument("--json", action="store_true", help="print one JSON object instead of the summary")
    text = f"the time allowed for fitting weights to holes ({DEFAULT_SECONDS:g})"
    solve.add_argument("--fit-seconds", type=_seconds, default=DEFAULT_SECONDS, metavar="S", help=text)

    archive = command(_archive, "archive", "store a solved copy, named from site, machine, job and date")
    archive.add_argument("workbook", type=Path)
    archive.add_argument("--to", required=True, type=Path, metavar="FOLDER")
    verify = command(_verify, "verify", "report whether inputs or results have changed since they were solved")
    verify.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="workbooks, or folders of them")
    history = command(_history, "history", "list a machine's jobs, and pool their runs into refined coefficients")
    history.add_argument("folder", type=Path)
    history.add_argument("--machine", required=True, metavar="NAME")

    addin = command(None, "addin", "install, remove or build the Excel add-in")
    actions = addin.add_subparsers(required=True, metavar="ACTION")
    command(_install, "install", "build the add-in for this Python, and put it where Excel loads it", actions)
    command(_uninstall, "uninstall", "remove the add-in", actions)
    build = command(_build, "build", "write the add-in to a file", actions)
    build.add_argument("-o", dest="output", type=Path, default=Path("rotorbal.xlam"), metavar="FILE")
    command(_doctor, "doctor", "check the installation, and say how to mend it")
    return parser


def _seconds(text: str) -> float:
    if not re.fullmatch(r"\d{1,5}(\.\d+)?", text) or not float(text):
        raise argparse.ArgumentTypeError("give a number of seconds, such as 30")
    return float(text)


@contextmanager
def _progress() -> Iterator[Progress]:
    """A bar on standard error, once the work has lasted long enough to need one."""
    start = time.monotonic()
    bars: list[Any] = []

    def show(work: str, fraction: float) -> None:
        if not bars and time.monotonic() - start > 1:
            from tqdm import tqdm

            bars.append(tqdm(total=100, desc=work, leave=False, bar_format="{desc} {percentage:3.0f}% |{bar:30}|"))
        for bar in bars:
            bar.set_description_str(work, refresh=False)
            bar.update(round(100 * fraction) - bar.n)

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()


def _new(options: argparse.Namespace) -> int:
    if (options.planes or options.points) and (options.example or options.rotor or options.folder):
        raise InputError("--planes and --points describe a blank job. Leave them out, or leave out the other option.")
    if bool(options.folder) != bool(options.machine):
        raise InputError('--from and --machine go together, as in --from archive --machine "Unit 3".')
    advice = "Type the weights and readings on its Runs sheet, then use rotorbal solve."
    if options.folder:
        from rotorbal.archive.history import next_job

        data, advice = next_job(_read_history(options)), "Type the initial readings on its Runs sheet, then solve it."
    elif options.rotor:
        data, advice = new.blank_rotor(), "Describe the rotor in it, then use rotorbal design."
    elif options.example is not None:
        data = new.example(options.example)
        advice = f"Try it with rotorbal {'design' if options.example == new.ROTOR_EXAMPLE else 'solve'}."
    else:
        planes = _count_or_names(options.planes or ["2"])
        count = planes if isinstance(planes, int) else len(planes)
        data = new.blank_job(planes, _count_or_names(options.points) if options.points else count)
    new.save_new(options.workbook, data)
    print(f"Wrote {options.workbook}. {advice}")
    return 0


def _count_or_names(words: list[str]) -> int | list[str]:
    if len(words) > 1:
        return words
    return int(words[0]) if re.fullmatch(r"-?\d{1,9}", words[0]) else re.split("[,;]", words[0])


def _solve(options: argparse.Namespace) -> int:
    book = FileBook(options.workbook, options.output)
    with _progress() as progress:
        outcome = solve_book(book, progress, options.fit_seconds)
    return _deliver(outcome, book, options)


def _design(options: argparse.Namespace) -> int:
    from rotorbal.workbook.rotor.actions import design_book

    book = FileBook(options.workbook, options.output)
    with _progress() as progress:
        outcome = design_book(book, progress)
    return _deliver(outcome, book, options)


def _deliver(outcome: Outcome, book: FileBook, options: argparse.Namespace) -> int:
    """The answer is printed even if the workbook cannot be written: the machine is waiting for it."""
    lines, refusal = [], None
    if not options.dry_run:
        pages = outcome.pages
        try:
            sheets = [find_sheet(book, page.name)[0] for page in pages if not page.only_to_replace]
            book.write(pages)
            lines.append(f"Wrote {listed(sheets)} in {book.output}.")
        except FileError as error:
            refusal = FileError(f"The answer was not saved. {error}")
    kept = [f"The earlier {book.output.name} was different, and is kept as {book.kept}."] if book.kept else []
    if options.json:
        print(json.dumps(outcome.json, allow_nan=False))
        sys.stderr.writelines(f"{line}\n" for line in kept)
    else:
        print(outcome.summary, *lines, *kept, sep="\n")
    if refusal:
        raise refusal
    return 0 if outcome.feasible else 1


def _archive(options: argparse.Namespace) -> int:
    from rotorbal.archive.store import archive_workbook

    with _progress() as progress:
        stored = archive_workbook(options.workbook, options.to, progress)
    print(f"Archived as {stored}")
    return 0


def _verify(options: argparse.Namespace) -> int:
    from rotorbal.archive.verify import verify_paths

    with _progress() as progress:
        verdicts = verify_paths(options.paths, progress)
    print(*verdicts, sep="\n")
    return max(verdict.status for verdict in verdicts)


def _read_history(options: argparse.Namespace) -> Any:
    from rotorbal.archive.history import history_text, machine_history

    with _progress() as progress:
        history = machine_history(options.folder, options.machine, progress)
    for problem in history.problems:
        print(problem, file=sys.stderr)
    print(history_text(history))
    return history


def _history(options: argparse.Namespace) -> int:
    _read_history(options)
    return 0


def _install(options: argparse.Namespace) -> int:
    from rotorbal.excel.setup.install import install

    print(install())
    return 0


def _uninstall(options: argparse.Namespace) -> int:
    from rotorbal.excel.setup.install import uninstall

    print(uninstall())
    return 0


def _build(options: argparse.Namespace) -> int:
    from rotorbal.excel.setup.build import build_addin

    if options.output.suffix.lower() != ".xlam":
        raise InputError("An add-in's name must end in .xlam, such as rotorbal.xlam.")
    replace_file(options.output, build_addin())
    print(f"Wrote {options.output}, which runs {sys.executable}.")
    return 0


def _doctor(options: argparse.Namespace) -> int:
    from rotorbal.excel.setup.doctor import diagnose

    healthy = True
    for finding in diagnose():
        print(finding, flush=True)
        healthy &= finding.ok
    return 0 if healthy else 1
