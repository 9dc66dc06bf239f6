"""The commands that install and check the add-in."""

import argparse
import sys
from pathlib import Path

from rotorbal.cli.common import Commands, add_command
from rotorbal.errors import InputError
from rotorbal.sheets.xlsx.atomic import replace_file


def declare(commands: Commands) -> None:
    addin = add_command(commands, None, "addin", "install, remove or build the Excel add-in")
    actions = addin.add_subparsers(required=True, metavar="ACTION")
    add_command(actions, _install, "install", "build the add-in for this Python, and put it where Excel loads it")
    add_command(actions, _uninstall, "uninstall", "remove the add-in")
    build = add_command(actions, _build, "build", "write the add-in to a file")
    build.add_argument("-o", dest="output", type=Path, default=Path("rotorbal.xlam"), metavar="FILE")
    add_command(commands, _doctor, "doctor", "check the installation, and say how to mend it")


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
