"""Whatever worked with a release still works. Each wrote its own files in tests/stored, never to be made again."""

import json
import shutil
from pathlib import Path

import pytest

from rotorbal import Vector, read_job
from rotorbal.archive.verify import Status, verify_paths
from rotorbal.cli import main
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.last_answer import shown_weights
from tests.releases.offered import offered

STORED = Path(__file__).parents[1] / "stored"
RELEASES = sorted(folder.name for folder in STORED.glob("release-*"))
NOW = offered()
INPUT_NAMES = {"rb_Job", "rb_Runs", "rb_Planes", "rb_Points", "rb_Influence"}
CORRECTED = {"release-1.0/repeat-runs"}
"""Answers that were wrong. Here, the repeats were not used."""
REFITTED = {"release-1.0/weights-in-holes"}
"""Fitted weights that 1.1 improved on: it leaves under a third of the vibration."""


def stored(name, part=None):
    """By release and name, what each release recorded."""
    records = {release: json.loads((STORED / release / name).read_text("utf-8")) for release in RELEASES}
    return {f"{r}/{key}": item for r, record in records.items() for key, item in record.get(part, record).items()}


NAMES, CALLS, COMMANDS = (stored("offered.json", part) for part in ("names", "calls", "commands"))
ANSWERS = stored("answers.json")
PLANNED = {STORED / f"{name}.xlsx" for name, answer in ANSWERS.items() if "next_run" in answer["json"]}
ARCHIVES = sorted(set(STORED.rglob("*.xlsx")) - PLANNED)


def copied(name, folder):
    return Path(shutil.copy(STORED / f"{name}.xlsx", folder))


def test_python_names_and_their_attributes_stay():
    assert [name for name, then in NAMES.items() if not {*then} <= {*NOW["names"][name.partition("/")[2]]}] == []


@pytest.mark.parametrize("name", CALLS)
def test_a_call_takes_the_same_arguments_and_needs_no_more(name):
    then, now = CALLS[name], NOW["calls"][name.partition("/")[2]]
    by_position = [parameter for parameter in then if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(by_position)] == by_position
    assert [parameter for parameter in then if parameter not in now] == []
    assert [parameter for parameter in now if parameter not in then and parameter[2] is None] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_takes_the_same_flags_and_needs_no_more(command):
    then, now = COMMANDS[command], NOW["commands"][command.partition("/")[2]]
    assert then.keys() <= now.keys()
    assert [flag for flag, required in now.items() if required and not then.get(flag)] == []


def keys(value, path=""):
    """Every key with the way to it, and the type of what it holds."""
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in keys(item, f"{path}/{name}")}
    if isinstance(value, list):
        return {key for item in value for key in keys(item, f"{path}[]")}
    return {(path, "float" if type(value) is int else type(value).__name__)}


def fitted(answer):
    """Every number of the work to be done: holes, angles, masses, depths, take-offs and slides."""
    fit = answer.get("fit") or {}
    numbers = {}
    for action in ("weights", "take_off", "slide"):
        for plane, steps in fit.get(action, {}).items():
            for index, step in enumerate(steps):
                numbers.update({(action, plane, index, key): value for key, value in step.items()})
    return numbers


def test_the_stored_answers_hold_every_kind_of_work():
    kinds = {(action, key) for answer in ANSWERS.values() for action, _, _, key in fitted(answer["json"])}
    assert kinds >= {
        ("weights", "hole"),
        ("weights", "mass"),
        ("weights", "depth"),
        ("take_off", "hole"),
        ("slide", "to"),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ANSWERS)
def test_solving_again_keeps_the_answer_the_json_keys_and_the_defined_names(name, tmp_path, capsys, monkeypatch):
    path, old, written = copied(name, tmp_path), ANSWERS[name], set()
    names, write = dict(FileBook(path).defined_names()), FileBook.write

    def watched(book, pages):
        written.update(name for page in pages for name in page.names)
        write(book, pages)

    monkeypatch.setattr(FileBook, "write", watched)
    command = "design" if "analysis" in old["json"] else "solve"
    assert main([command, str(path), "--json", *old.get("flags", ())]) == old["exit"]
    then, now = old["json"], json.loads(capsys.readouterr().out)
    now["warnings"] = now["warnings"] or then["warnings"]  # a warning may have been found to be needless
    assert keys(then) - keys(now) == set()
    if "next_run" in then:
        assert now["next_run"]["weights"].keys() == then["next_run"]["weights"].keys()
        return
    names = {name: cells for name, cells in names.items() if name not in INPUT_NAMES}
    assert names
    assert names.keys() <= written
    if "analysis" in then:
        part = "design" if "design" in then else "analysis"
        assert now[part]["stability_limit_rpm"] == pytest.approx(then[part]["stability_limit_rpm"], rel=1e-3)
        return
    assert names.items() <= dict(FileBook(path).defined_names()).items()  # formulas may point straight at these cells
    if name not in CORRECTED:
        weights = [[Vector.polar(*weight) for weight in each["correction"].values()] for each in (now, then)]
        assert weights[0] == pytest.approx(weights[1], rel=1e-4, abs=1e-6)
    if name in REFITTED:
        assert now["fit"]["objective"] < then["fit"]["objective"] / 3
    elif name not in CORRECTED:
        assert fitted(now) == pytest.approx(fitted(then), rel=1e-4, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("path", ARCHIVES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_an_archive_verifies(path, tmp_path):
    (verdict,) = verify_paths([Path(shutil.copy(path, tmp_path))])
    assert verdict.status is Status.INTACT, verdict.reason


@pytest.mark.parametrize("name", [name for name, answer in ANSWERS.items() if "shown" in answer])
def test_add_run_takes_the_weights_that_an_old_sheet_shows(name, tmp_path):
    path = copied(name, tmp_path)
    weights = shown_weights(FileBook(path), read_job(path))
    assert [[weight.plane, weight.mass, weight.angle] for weight in weights] == ANSWERS[name]["shown"]


def test_a_stored_job_is_read_whole():
    job = read_job(STORED / "format-1-job.xlsx")
    assert (job.machine, job.rotor_mass, job.weight_direction, len(job.runs)) == ("ID fan 2", 900, "with rotation", 4)
    assert (job.planes[0].weight_sizes, job.planes[1].blocked_holes, job.points[2].limit) == ((10, 25, 50), (2, 3), 25)
    assert (job.runs[3].left_on, len(job.runs[3].weights), job.what_if[0].mass) == (True, 5, 7)
