"""The command line. Each command imports what it needs, so that none pays for another's start-up."""

import argparse
import codecs
import io
import os
import sys
from collections.abc import Sequence

from rotorbal._version import __version__
from rotorbal.cli import addin, archive, new, solve
from rotorbal.errors import RotorbalError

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

    for group in (new, solve, archive, addin):
        group.declare(commands)
    return parser
