"""Microsoft's Open XML SDK finds no error in anything that we write. `bash .ci/run validator` installs and names it."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from rotorbal.cli import main
from rotorbal.excel.reference import help_workbook
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.new import EXAMPLE_NAMES, QUICK_NAMES, example
from rotorbal.workbook.rotor.actions import is_rotor_book
from tests.sheets.xlsx.test_book import replace_in

VALIDATOR = os.environ.get("OOXML_VALIDATOR")
TEMPLATES = Path(__file__).parents[1] / "templates"

pytestmark = pytest.mark.skipif(not VALIDATOR, reason="OOXML_VALIDATOR does not name the validator")


def errors(path):
    return json.loads(subprocess.run([VALIDATOR, path], capture_output=True, timeout=120).stdout)["errors"]


@pytest.mark.parametrize("path", sorted(TEMPLATES.rglob("*.xlsx")), ids=lambda path: path.stem)
def test_a_template(path):
    assert errors(path) == []


@pytest.mark.parametrize("name", [name for name in EXAMPLE_NAMES if name not in QUICK_NAMES])
def test_a_solved_workbook(name, tmp_path):
    (path := tmp_path / "solved.xlsx").write_bytes(example(name))
    assert main(["design" if is_rotor_book(FileBook(path)) else "solve", str(path)]) == 0
    assert errors(path) == []


def test_the_add_in_and_its_help(addin, tmp_path):
    (guide := tmp_path / "help.xlsx").write_bytes(help_workbook())
    assert errors(addin) == errors(guide) == []


def test_the_validator_would_notice_a_slip(addin, tmp_path):
    slipped = Path(shutil.copy(addin, tmp_path))
    replace_in(slipped, "customUI/customUI.xml", b"supertip=", b"supertop=")
    assert errors(slipped)
