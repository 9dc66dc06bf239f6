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
    text = "build the add-in for this Python, and put it where Excel loads it"
    install = add_command(actions, _install, "install", text)
    install.add_argument("--signed", type=Path, metavar="FILE", help="use this signed copy of the add-in")
    add_command(actions, _uninstall, "uninstall", "remove the add-in")
    build = add_command(actions, _build, "build", "write the add-in to a file")
    build.add_argument("-o", dest="output", type=Path, default=Path("rotorbal.xlam"), metavar="FILE")
    doctor = add_command(commands, _doctor, "doctor", "check the installation, and say how to mend it")
    doctor.add_argument("--report", dest="output", type=Path, metavar="FILE", help="also save a .txt file to send in")


def _install(options: argparse.Namespace) -> int:
    from rotorbal.excel.setup.install import install

    print(install(options.signed))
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
    from rotorbal.excel.setup.doctor import diagnose, report

    if options.output and options.output.suffix.lower() != ".txt":
        raise InputError("A report's name must end in .txt, such as doctor.txt.")
    findings = []
    for finding in diagnose():
        print(finding, flush=True)
        findings.append(finding)
    healthy = all(finding.ok for finding in findings)
    if healthy:
        print("No fault was found in what was tried.")
    if options.output:
        replace_file(options.output, report(findings).encode("utf-8-sig"))
        print(f"Saved the report as {options.output}.")
    return 0 if healthy else 1
