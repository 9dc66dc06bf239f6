"""The command line. Each command imports what it needs, so that none pays for another's start-up."""

import argparse
import atexit
import codecs
import ctypes
import errno
import gc
import glob
import io
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from rotorbal._version import __version__
from rotorbal.errors import InputError, RotorbalError

_REFUSED, _INTERRUPTED = 2, 130
_PLAIN_SIGNS = str.maketrans({"∠": "/", "→": "->", "°": " deg", "µ": "u", "×": "x", "±": "+/-", "–": "-", "·": "."})


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # our own process, in which looking for cycles among cells and modules only takes time
        gc.set_threshold(500_000)
        atexit.register(gc.freeze)
    codecs.register_error("rotorbal", _plain_signs)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would give a pipe its code page, which lacks most of the world's letters.
            legacy = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding="utf-8" if legacy else None, errors="rotorbal")
    options = _parser().parse_args(_typed_words() if arguments is None else arguments)
    return explained(lambda: options.run(_with_windows_paths(options) if sys.platform == "win32" else options))


def explained(command: Callable[[], int]) -> int:
    """The command's exit status. Any failure ends as a plain message on standard error."""
    try:
        status = command()
        print(end="", flush=True)  # so that a closed pipe shows here
        return status
    except RotorbalError as error:
        print(error, file=sys.stderr)
    except KeyboardInterrupt:
        print("Interrupted. No file was left half written.", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        closed = errno.EINVAL if sys.platform == "win32" and not sys.stdout.isatty() else errno.EPIPE
        if isinstance(error, BrokenPipeError) or (error.errno, error.filename) == (closed, None):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # a closed pipe
        else:
            what = error.filename or "a file"
            print(f"Cannot use {what}: {error.strerror}. Check its name and rights.", file=sys.stderr)
    except Exception as error:
        if os.environ.get("ROTORBAL_DEBUG"):
            raise
        print(
            f"rotorbal failed on a fault of its own ({type(error).__name__}: {error}). No file was left half written. "
            "Please report it, with the workbook; setting ROTORBAL_DEBUG=1 shows where it happened.",
            file=sys.stderr,
        )
    return _REFUSED


def _typed_words() -> list[str]:
    if sys.platform == "win32":
        kernel, shell, count = ctypes.WinDLL("kernel32"), ctypes.WinDLL("shell32"), ctypes.c_int()
        kernel.GetCommandLineW.restype = ctypes.c_wchar_p
        shell.CommandLineToArgvW.restype = ctypes.POINTER(ctypes.c_wchar_p)
        typed = kernel.GetCommandLineW()
        if (mended := _with_quotes_closed(typed)) != typed:
            words = shell.CommandLineToArgvW(mended, ctypes.byref(count))
            return list(words[len(sys.orig_argv) - len(sys.argv) + 1 : count.value])
    return sys.argv[1:]


def _with_quotes_closed(line: str) -> str:
    r"""Windows takes the end of "my archive\" for a quotation mark, and lets the name swallow the words after it."""

    def closed(found: re.Match[str]) -> str:
        folder = re.match(r'\s*$|\s+[-"]', line[found.end() :]) or os.path.isdir(found[1])
        return f'"{found[1]}\\\\"' if folder else found[0]

    return re.sub(r'(?<!\S)"([^"]*[^"\\])\\"(?!\S)', closed, line)


def _with_windows_paths(options: argparse.Namespace) -> argparse.Namespace:
    """Do for each path what other systems' shells do, and cmd.exe does not."""
    for name, given in vars(options).items():
        if isinstance(given, Path):
            first, *others = _matches(given, wildcards=name != "output")
            if others:
                raise InputError(f"{given} matches {len(others) + 1} files, and this command takes one. Name it.")
            setattr(options, name, first)
        elif isinstance(given, list) and all(isinstance(each, Path) for each in given):
            setattr(options, name, [path for each in given for path in _matches(each)])
    return options


def _matches(given: Path, wildcards: bool = True) -> list[Path]:
    path = Path(str(given).removesuffix('"'))
    if wildcards and re.search(r"[*?]", str(path).removeprefix(path.anchor)):
        found = map(Path, sorted(glob.glob(str(path).replace("[", "[[]"))))
        if not (files := [each for each in found if not each.name.startswith("~$")]):
            raise InputError(f"No file matches {path}. Check the name.")
        return files
    # After a colon, Windows would hide the workbook inside another file.
    if sign := re.search(r'[<>:"|*?]', str(path).removeprefix(path.anchor)):
        raise InputError(f"Windows does not allow {sign[0]} in a name, as in {path}. Leave it out.")
    return [path]


def _plain_signs(error: UnicodeError) -> tuple[str, int]:
    """For a pipe or a console whose encoding lacks our signs, as on Windows."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_PLAIN_SIGNS)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _parser() -> argparse.ArgumentParser:
    from rotorbal.cli import addin, archive, forms, new, solve

    parser = argparse.ArgumentParser(
        "rotorbal", description="Rotor balancing from Excel workbooks.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"rotorbal {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    for group in (new, solve, forms, archive, addin):
        group.declare(commands)
    return parser
