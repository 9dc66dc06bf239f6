"""The command that starts a workbook."""

import argparse
from pathlib import Path

from rotorbal.cli.archive import add_sisters, read_history
from rotorbal.cli.common import Commands, add_command
from rotorbal.cli.forms import add_like, add_names
from rotorbal.errors import InputError
from rotorbal.workbook import new


def declare(commands: Commands) -> None:
    create = add_command(
        commands, _new, "new", "write a blank job, a worked example, a rotor, or a job from a rotor model or an archive"
    )
    create.add_argument("workbook", type=Path)
    add_names(create)
    source = create.add_mutually_exclusive_group()
    source.add_argument("--example", metavar="NAME", help=f"one of: {', '.join(new.EXAMPLE_NAMES)}")
    source.add_argument("--rotor", action="store_true", help="a rotor model, for rotorbal design")
    source.add_argument("--from", dest="folder", type=Path, help="an archive to take settings and coefficients from")
    source.add_argument("--model", type=Path, metavar="ROTOR", help="a rotor workbook to predict the coefficients from")
    create.add_argument("--machine", metavar="NAME", help="the machine to look for, with --from")
    add_sisters(create)
    add_like(create)


def _new(options: argparse.Namespace) -> int:
    if (options.planes or options.points) and (options.example or options.rotor or options.folder or options.model):
        raise InputError("--planes and --points describe a blank job. Leave them out, or leave out the other option.")
    if bool(options.folder) != bool(options.machine) or ((options.sisters or options.like) and not options.folder):
        raise InputError('--from and --machine go together, as in --from archive --machine "Unit 3".')
    data, advice = _workbook_and_advice(options)
    new.save_new(options.workbook, data)
    print(f"Wrote {options.workbook}. {advice}")
    for companion in new.save_companions(options.example or "", options.workbook):
        print(f"Wrote {companion}.")
    return 0


def _workbook_and_advice(options: argparse.Namespace) -> tuple[bytes, str]:
    """The workbook that the options ask for, and what to do with it next."""
    if options.folder:
        from rotorbal.archive.history import next_job

        return next_job(read_history(options)), "Type the initial readings on its Runs sheet, then solve it."
    if options.model:
        return _from_model(options.model)
    if options.rotor:
        return new.blank_rotor(), "Describe the rotor in it, then use rotorbal design."
    if options.example is not None:
        return new.example(options.example), _advice_for_example(options.example)
    planes, points = new.planes_and_points(options.planes, options.points)
    return new.blank_job(planes, points), "Type the weights and readings on its Runs sheet, then use rotorbal solve."


def _advice_for_example(name: str) -> str:
    if name in new.QUICK_NAMES:
        return "Open it, and fill in the yellow cells."
    if name == new.ROTOR_EXAMPLE:
        return "Try it with rotorbal design."
    if name == new.RUN_UP_EXAMPLE:
        return "Try it with rotorbal calibrate and the rotor beside it, and then with rotorbal solve."
    return "Try it with rotorbal solve."


def _from_model(path: Path) -> tuple[bytes, str]:
    from rotorbal.sheets.xlsx.book import FileBook
    from rotorbal.workbook.from_model import model_job, recorded_workbook

    job = model_job(FileBook(path))
    lines = [
        "Type the initial readings on its Runs sheet, then solve it.",
        f"The model's coefficients have an Uncertainty of {job.influence_uncertainty:.0%}. Each run refines them.",
        "For a much better first shot, import the as-found run-up and use rotorbal calibrate before you solve.",
        *(f"Warning: {notice.message}" for notice in job.warnings),
    ]
    return recorded_workbook(job), "\n".join(lines)
