"""Imports point one way, as docs/architecture.md says."""

import ast
import doctest
import importlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rotorbal"
MODULES = sorted(PACKAGE.rglob("*.py"))
LAYERS = [
    {"_version", "errors", "words"},
    {"units"},
    {"phasor"},
    {"balance", "rotor"},
    {"workbook"},
    {"archive"},
    {"excel", "field"},
    {"cli"},
    {"__init__", "__main__"},
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}
ONLY_IN = {"pyofficeeditor": {"workbook"}, "openpyxl": {"workbook", "excel"}, "xlwings": {"workbook", "excel"}}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module if not node.level else 'rotorbal.__init__'}.{a.name}" for a in node.names)


def test_imports_point_one_way():
    wrong = []
    for path in MODULES:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imported(path):
            library, _, rest = name.partition(".")
            part = rest.partition(".")[0]
            upward = library == "rotorbal" and part != own and RANK.get(part, len(LAYERS)) >= RANK[own]
            if upward or own not in ONLY_IN.get(library, {own}):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {name}")
    assert wrong == []


@pytest.mark.parametrize("path", [path for path in MODULES if ">>>" in path.read_text(encoding="utf-8")], ids=str)
def test_docstring_examples(path):
    name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    outcome = doctest.testmod(importlib.import_module(name))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
