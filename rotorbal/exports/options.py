"""The choices of an import, spelled alike on the command line and in the add-in's dialog."""

import argparse
import shlex
from typing import Any, NoReturn

from rotorbal.errors import InputError


def add_options(parser: argparse.ArgumentParser) -> None:
    text = "the speeds to take from a run-up (the job's, or else the peaks and the top speed)"
    parser.add_argument("--speeds", nargs="+", type=float, default=(), metavar="RPM", help=text)
    parser.add_argument("--slow-roll", type=float, metavar="RPM", help="take each probe's runout at this speed")
    sweeps = parser.add_mutually_exclusive_group()
    for sweep in ("run-up", "run-down"):
        text = f"take the {sweep}, where the files hold both"
        sweeps.add_argument(f"--{sweep}", action="store_const", const=sweep, dest="sweep", help=text)
    parser.add_argument("--pick", default="", metavar="NAME", help="the run to take, where a file holds several")


def chosen(options: argparse.Namespace) -> dict[str, Any]:
    """The parsed options, as keywords for `import_run`."""
    return {name: getattr(options, name) for name in ("speeds", "slow_roll", "sweep", "pick")}


class _Parser(argparse.ArgumentParser):
    """Raises InputError where argparse would print and exit."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"Cannot read the options ({message}). Write them like --speeds 1500 3000 --slow-roll 250.")


def typed_options(text: str) -> dict[str, Any]:
    """The options typed in the add-in's dialog, as keywords for `import_run`."""
    parser = _Parser(add_help=False, allow_abbrev=False)
    add_options(parser)
    try:
        return chosen(parser.parse_args(shlex.split(text)))
    except ValueError as error:  # an unclosed quotation mark
        parser.error(str(error).lower())
