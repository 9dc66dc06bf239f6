"""Nothing of ours may end another Excel, as xlwings would when Python ends."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# Windows lists an Excel that has no workbook window. The commands are printed and never run.
SCRIPT = """
import importlib, subprocess, sys, types
from unittest import mock

def run(command, **options):
    print(*command)
    return types.SimpleNamespace(stdout="\\n\\n\\nEXCEL.EXE 4242 Console 1 9 K")

import rotorbal.excel  # before xlwings, which is then as it comes
from tests.excel.simulator import stock_xlwings
windows, _ = stock_xlwings()
windows.subprocess = types.SimpleNamespace(run=run, PIPE=0, STDOUT=0, CREATE_NO_WINDOW=0)
windows.xlwings = types.SimpleNamespace(apps=[])
for name in [name for name in sys.modules if name.startswith("rotorbal.excel")]:
    del sys.modules[name]
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("then", "kills"),
    [
        ("", True),
        ("import rotorbal.excel.buttons", False),
        ("import rotorbal.excel.functions; windows.App.quit(mock.Mock())", False),
    ],
)
def test_an_add_in_that_imported_xlwings_first_kills_nothing(then, kills):
    done = subprocess.run([sys.executable, "-c", SCRIPT + then], cwd=ROOT, capture_output=True, text=True, check=True)
    assert ("taskkill /PID 4242 /F" in done.stdout) == kills


def test_xlwings_is_imported_in_one_place():
    sources = {path.name: path.read_text("utf-8") for path in (ROOT / "rotorbal").rglob("*.py")}
    assert [name for name, text in sources.items() if re.search(r"(?m)^ *(import|from) xlwings", text)] == ["link.py"]
