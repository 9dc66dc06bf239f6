"""Imports point one way, as docs/architecture.md says."""

import ast
import doctest
import importlib
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rotorbal"
MODULES = sorted(PACKAGE.rglob("*.py"))
LAYERS = [
    {"_version", "errors"},
    {"notation"},
    {"messages"},
    {"balance", "rotor", "sheets", "signals"},
    {"inputs", "archive.frozen"},
    {"workbook"},
    {"archive", "exports", "forms"},
    {"browser", "excel", "field"},
    {"cli"},
    {"__init__", "__main__"},
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}
ONLY_IN = {
    "pyofficeeditor": {"sheets"},
    "openpyxl": {"sheets", "inputs", "workbook", "forms", "excel"},
    "xlwings": {"sheets", "excel"},
}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


@cache
def imported(path):
    """Every import counts, even one inside a function or for types alone."""
    return list(_imported(path))


def _imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


OURS = {module_name(path): path for path in MODULES}
IMPORTS = {
    module: {name if name in OURS else name.rpartition(".")[0] for name in imported(path)} & OURS.keys()
    for module, path in OURS.items()
}


def layer_part(name):
    """The part of the package that a dotted name within it belongs to."""
    if name.startswith("archive.frozen."):
        return "archive.frozen"
    return name.partition(".")[0]


def test_imports_point_one_way():
    wrong = []
    for path in MODULES:
        own = layer_part(".".join(path.relative_to(PACKAGE).with_suffix("").parts))
        for name in imported(path):
            library, _, rest = name.partition(".")
            part = layer_part(rest)
            upward = library == "rotorbal" and part != own and RANK.get(part, len(LAYERS)) >= RANK[own]
            if upward or own not in ONLY_IN.get(library, {own}):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {name}")
    assert wrong == []


def test_no_files_import_each_other_even_by_way_of_others():
    assert set(TopologicalSorter(IMPORTS).static_order()) == OURS.keys()


@pytest.mark.parametrize(("own", "other"), [("job", "rotor"), ("rotor", "job")])
def test_the_two_workbooks_are_built_alike_and_apart(own, other):
    folder = f"rotorbal.workbook.{own}"
    parts = ("fields", "read", "pages", "template", "examples", "actions", "json_report")
    assert {f"{folder}.{part}" for part in parts} <= OURS.keys()
    used = {name for module, names in IMPORTS.items() if module.startswith(folder) for name in names}
    assert [name for name in used if name.startswith(f"rotorbal.workbook.{other}")] == []


@pytest.mark.parametrize("path", [path for path in MODULES if ">>>" in path.read_text(encoding="utf-8")], ids=str)
def test_docstring_examples(path):
    outcome = doctest.testmod(importlib.import_module(module_name(path)))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
