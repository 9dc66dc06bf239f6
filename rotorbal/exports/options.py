"""The choices of an import, spelled alike on the command line and in the add-in's dialog."""

import argparse
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

from rotorbal.errors import InputError
from rotorbal.notation.labels import name_key, split_unit

ROLES = ("speed", "amplitude", "phase", "point", "run", "status", "time", "tach", "ignore")

ColumnRoles = Mapping[str, str]
"""The roles that the user gave, by a column's heading as typed or by its number from 1."""


def add_options(parser: argparse.ArgumentParser) -> None:
    text = "the speeds to take from a run-up (the job's, or else the peaks and the top speed)"
    parser.add_argument("--speeds", nargs="+", type=float, default=(), metavar="RPM", help=text)
    parser.add_argument("--slow-roll", type=float, metavar="RPM", help="take each probe's runout at this speed")
    sweeps = parser.add_mutually_exclusive_group()
    for sweep in ("run-up", "run-down"):
        text = f"take the {sweep}, where the files hold both"
        sweeps.add_argument(f"--{sweep}", action="store_const", const=sweep, dest="sweep", help=text)
    parser.add_argument("--pick", default="", metavar="NAME", help="the run to take, where a file holds several")
    text = f"say what a column holds, by its heading or its number; may be repeated. ROLE is {', '.join(ROLES)}"
    parser.add_argument("--column", action="append", default=[], metavar="HEADING=ROLE", help=text)
    text = (
        "the job's vibration units, as a peak value, for one unit of a recording that names none, or WAV's full scale"
    )
    parser.add_argument("--scale", type=float, metavar="NUMBER", help=text)


def chosen(options: argparse.Namespace) -> dict[str, Any]:
    """The parsed options, as keywords for `import_run`."""
    keywords = {name: getattr(options, name) for name in ("speeds", "slow_roll", "sweep", "pick", "scale")}
    keywords["columns"] = column_roles(options.column)
    return keywords


def column_roles(texts: Iterable[str]) -> ColumnRoles:
    """The roles in texts such as "Actual speed=speed". A heading may itself hold an equals sign."""
    roles: dict[str, str] = {}
    for text in texts:
        heading, _, role = text.rpartition("=")
        heading = heading.strip()
        role = role.strip().lower()
        if not heading or role not in ROLES:
            raise InputError(
                f'Cannot read --column {text}. Write it like --column "Actual speed=speed" or --column 2=speed. '
                f"The roles are {', '.join(ROLES)}."
            )
        if roles.setdefault(heading, role) != role:
            raise InputError(f'--column gives "{heading}" two roles, {roles[heading]} and {role}. Keep one.')
    return roles


def names_column(typed: str, heading: str, number: int) -> bool:
    """Whether a key of `ColumnRoles` means this column: by its number from 1, or its heading with or without a unit."""
    if typed.isdecimal():
        return int(typed) == number
    without_unit, _ = split_unit(heading)
    return name_key(typed) in (name_key(heading), name_key(without_unit))


def given_roles(headings: Sequence[str], roles: ColumnRoles) -> dict[int, str]:
    """By index, the roles that the user gave to the columns or channels with these headings."""
    return {
        index: role
        for key, role in roles.items()
        for index, heading in enumerate(headings)
        if names_column(key, heading, index + 1)
    }


def given_keys(headings: Sequence[str], roles: ColumnRoles) -> set[str]:
    """The keys of `roles` that name one of these columns or channels."""
    return {key for key, role in roles.items() if given_roles(headings, {key: role})}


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
