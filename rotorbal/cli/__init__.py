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
from importlib import import_module
from pathlib import Path

from rotorbal._version import __version__
from rotorbal.errors import InputError, RotorbalError

_REFUSED = 2
_INTERRUPTED = 130
_GROUPS = ("solve", "new", "forms", "calibrate", "archive", "addin")
"""The modules that declare the commands, with the most used first."""
_PLAIN_SIGNS = str.maketrans({"∠": "/", "→": "->", "°": " deg", "µ": "u", "×": "x", "±": "+/-", "–": "-", "·": "."})


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, from `arguments` or else from the process's own, and return its exit status."""
    if arguments is None:  # our own process, in which looking for cycles among cells and modules only takes time
        gc.set_threshold(500_000)
        atexit.register(gc.freeze)
    _configure_streams()
    if arguments is None:
        arguments = _typed_words()
    options = _parser(*arguments[:1]).parse_args(arguments)
    return explained(lambda: _run(options))


def _configure_streams() -> None:
    """Let standard output and error take any text, whatever their encoding."""
    codecs.register_error("rotorbal", _plain_signs)
    encoding = None
    # Windows would give a pipe its code page, which lacks most of the world's letters.
    if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
        encoding = "utf-8"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=encoding, errors="rotorbal")


def _run(options: argparse.Namespace) -> int:
    if sys.platform == "win32":
        options = _with_windows_paths(options)
    return options.run(options)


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
        if _is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python's last flush would fail too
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


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports a write to a closed pipe as an invalid argument."""
    code = errno.EPIPE
    if sys.platform == "win32" and not sys.stdout.isatty():
        code = errno.EINVAL
    return isinstance(error, BrokenPipeError) or (error.errno == code and error.filename is None)


def _typed_words() -> list[str]:
    """The process's arguments. On Windows the command line is split again if its quotes need mending."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        shell = ctypes.WinDLL("shell32")
        kernel.GetCommandLineW.restype = ctypes.c_wchar_p
        shell.CommandLineToArgvW.restype = ctypes.POINTER(ctypes.c_wchar_p)
        typed = kernel.GetCommandLineW()
        mended = _with_quotes_closed(typed)
        if mended != typed:
            count = ctypes.c_int()
            words = shell.CommandLineToArgvW(mended, ctypes.byref(count))
            first_argument = len(sys.orig_argv) - len(sys.argv) + 1
            return list(words[first_argument : count.value])
    return sys.argv[1:]


def _with_quotes_closed(line: str) -> str:
    r"""Windows takes the end of "my archive\" for a quotation mark, and lets the name swallow the words after it."""

    def closed(found: re.Match[str]) -> str:
        is_folder = re.match(r'\s*$|\s+[-"]', line[found.end() :]) or os.path.isdir(found[1])
        if is_folder:
            return f'"{found[1]}\\\\"'
        return found[0]

    return re.sub(r'(?<!\S)"([^"]*[^"\\])\\"(?!\S)', closed, line)


def _with_windows_paths(options: argparse.Namespace) -> argparse.Namespace:
    """Expand wildcards in each path, which other systems' shells do and cmd.exe does not."""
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
    """The files that a pattern matches, less Excel's lock files, or else the path itself if Windows allows it."""
    path = Path(str(given).removesuffix('"'))
    below_anchor = str(path).removeprefix(path.anchor)
    if wildcards and re.search(r"[*?]", below_anchor):
        pattern = str(path).replace("[", "[[]")
        found = map(Path, sorted(glob.glob(pattern)))
        files = [each for each in found if not each.name.startswith("~$")]
        if not files:
            raise InputError(f"No file matches {path}. Check the name.")
        return files
    # After a colon, Windows would hide the workbook inside another file.
    if sign := re.search(r'[<>:"|*?]', below_anchor):
        raise InputError(f"Windows does not allow {sign[0]} in a name, as in {path}. Leave it out.")
    return [path]


def _plain_signs(error: UnicodeError) -> tuple[str, int]:
    """An encoding error handler that spells our signs in ASCII, for a pipe or a console that lacks them."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_PLAIN_SIGNS)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _parser(command: str = "") -> argparse.ArgumentParser:
    """The parser of every command, or of as many as it takes to include this one."""
    parser = argparse.ArgumentParser(
        "rotorbal", description="Rotor balancing from Excel workbooks.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"rotorbal {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    for group in _GROUPS:
        import_module(f"rotorbal.cli.{group}").declare(commands)
        if command in commands.choices:
            break
    return parser
