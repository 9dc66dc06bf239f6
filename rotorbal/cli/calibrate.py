"""The command that fits a rotor model to a job's run-up."""

import argparse
from pathlib import Path

from rotorbal.cli.common import Commands, add_command, progress_bar


def declare(commands: Commands) -> None:
    text = "fit a rotor model to a job's run-up, so that the job needs no trial run"
    command = add_command(commands, _calibrate, "calibrate", text)
    command.add_argument("workbook", type=Path, metavar="JOB")
    command.add_argument("--model", type=Path, required=True, metavar="ROTOR", help="the rotor workbook, left as it is")


def _calibrate(options: argparse.Namespace) -> int:
    from rotorbal.workbook.calibration.actions import calibrate_file

    with progress_bar() as progress:
        planned = calibrate_file(options.workbook, options.model, progress)
    print(planned.summary)
    print(f"Saved {options.workbook}. Look at its Calibration sheet, then use rotorbal solve.")
    return 0
