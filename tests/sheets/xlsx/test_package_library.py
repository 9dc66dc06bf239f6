"""Putting off pyofficeeditor's `__init__` leaves the library whole for a program that uses it too."""

import subprocess
import sys

import pytest

OURS = "from rotorbal.sheets.xlsx import package_library as ours"
THEIRS = "import pyofficeeditor; from pyofficeeditor import OpcPackage, _zip; from pyofficeeditor.excel import Workbook"
CHECK = "assert OpcPackage is ours.OpcPackage; assert pyofficeeditor.__version__; assert _zip._DEFLATE_LEVEL == 4"


@pytest.mark.slow
@pytest.mark.parametrize("imports", [(OURS, THEIRS), (THEIRS, OURS)], ids=["ours first", "theirs first"])
def test_the_library_is_whole_in_either_order(imports):
    subprocess.run([sys.executable, "-c", "\n".join([*imports, CHECK])], check=True)
