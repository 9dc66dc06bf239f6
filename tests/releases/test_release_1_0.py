"""Whatever worked with release 1.0 still works. It wrote the files in tests/stored, which must never be made again."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

from rotorbal import read_job
from rotorbal.archive.verify import Status, verify_paths
from rotorbal.cli import main
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.last_answer import shown_weights
from tests.releases.offered import offered

STORED = Path(__file__).parents[1] / "stored"
THEN = json.loads((STORED / "release-1.0" / "offered.json").read_text(encoding="utf-8"))
ANSWERS = json.loads((STORED / "release-1.0" / "answers.json").read_text(encoding="utf-8"))
NOW = offered()


def copied(name, folder):
    return Path(shutil.copy(STORED / "release-1.0" / f"{name}.xlsx", folder))


def test_python_names_and_their_attributes_stay():
    assert {name: sorted({*then} & {*NOW["names"][name]}) for name, then in THEN["names"].items()} == THEN["names"]


@pytest.mark.parametrize("name", THEN["calls"])
def test_a_call_takes_the_same_arguments_and_needs_no_more(name):
    then, now = THEN["calls"][name], NOW["calls"][name]
    by_position = [parameter for parameter in then if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(by_position)] == by_position
    assert [parameter for parameter in then if parameter not in now] == []
    assert [parameter for parameter in now if parameter not in then and parameter[2] is None] == []


@pytest.mark.parametrize("command", THEN["commands"])
def test_a_command_takes_the_same_flags_and_needs_no_more(command):
    then, now = THEN["commands"][command], NOW["commands"][command]
    assert then.keys() <= now.keys()
    assert [flag for flag, required in now.items() if required and not then.get(flag)] == []


def keys(value, path=""):
    """Every key with the way to it, and the type of what it holds."""
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in keys(item, f"{path}/{name}")}
    if isinstance(value, list) and not path.endswith("warnings"):
        return {key for item in value for key in keys(item, f"{path}[]")}
    return {(path, "float" if type(value) is int else type(value).__name__)}


@pytest.mark.parametrize("name", ANSWERS)
def test_solving_again_keeps_the_exit_status_the_json_keys_and_the_defined_names(name, tmp_path, capsys):
    path = copied(name, tmp_path)
    names, old = set(openpyxl.load_workbook(path).defined_names), ANSWERS[name]
    assert main(["design" if "design" in old["json"] else "solve", str(path), "--json"]) == old["exit"]
    assert keys(old["json"]) - keys(json.loads(capsys.readouterr().out)) == set()
    assert names
    assert names <= set(openpyxl.load_workbook(path).defined_names)


@pytest.mark.parametrize("path", sorted(STORED.rglob("*.xlsx")), ids=lambda path: path.stem)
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
