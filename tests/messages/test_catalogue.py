"""The catalogue lists exactly the codes that the package gives."""

import ast
from pathlib import Path

import rotorbal
from rotorbal.errors import Notice
from rotorbal.messages.catalogue import CATALOGUE, SEVERITY_MEANINGS, TOPICS, Severity, has_severity, severity_of

PACKAGE = Path(rotorbal.__file__).parent
FROZEN = PACKAGE / "archive" / "frozen"  # an old release's reader, which must not keep a code in the list
SOURCES = [path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py") if FROZEN not in path.parents]
CODE_POSITION = {"Notice": 0, "warn": 2}


def literals(node):
    return {each.value for each in ast.walk(node) if isinstance(each, ast.Constant) and isinstance(each.value, str)}


def codes_given(source):
    """The literal codes passed to `Notice`, or to the reader's `warn`."""
    codes = set()
    for call in ast.walk(ast.parse(source)):
        if not isinstance(call, ast.Call):
            continue
        position = CODE_POSITION.get(ast.unparse(call.func).rpartition(".")[2])
        if position is None:
            continue
        by_keyword = [keyword.value for keyword in call.keywords if keyword.arg == "code"]
        for argument in [*call.args[position : position + 1], *by_keyword]:
            if isinstance(argument, ast.Constant):
                codes.add(argument.value)
    return codes


def codes_compared(source):
    """The literals that some `x.code` is compared with."""
    codes = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare) and getattr(node.left, "attr", "") == "code":
            codes |= literals(node)
    return codes


def test_the_search_finds_each_way_of_naming_a_code():
    source = 'Notice("a", "words"); errors.Notice(code="b", message="words"); reader.warn(grid, spot, "c", "words")'
    assert codes_given(source) == {"a", "b", "c"}
    assert codes_compared('notice.code in ("a", "b") or notice.code != "c" or name == "d"') == {"a", "b", "c"}


def test_the_package_gives_exactly_the_codes_of_the_catalogue():
    given = set().union(*(codes_given(source) for source in SOURCES if "Notice(" in source or "warn(" in source))
    assert given == CATALOGUE.keys()


def test_logic_asks_only_for_codes_of_the_catalogue():
    compared = set().union(*(codes_compared(source) for source in SOURCES if ".code " in source))
    assert compared - CATALOGUE.keys() == set()


def test_each_code_is_listed_once_and_each_severity_is_explained():
    assert sum(map(len, TOPICS.values())) == len(CATALOGUE)
    assert {warning.severity for warning in CATALOGUE.values()} == set(Severity) == SEVERITY_MEANINGS.keys()


def test_a_scripts_own_code_is_a_caution():
    own = Notice("permit-missing", "Get a permit.")
    assert severity_of(own) is Severity.CAUTION
    assert not has_severity([own], Severity.LOW_CHANCE)
    assert has_severity([own, Notice("low-chance", "")], Severity.LOW_CHANCE)


def builds_a_notice(source):
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    return any(ast.unparse(call.func).rpartition(".")[2] == "Notice" for call in calls)


def test_only_messages_builds_a_notice():
    texts = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py") if FROZEN not in path.parents}
    builders = [path for path, text in texts.items() if "Notice(" in text and builds_a_notice(text)]
    assert PACKAGE / "messages" / "doubts.py" in builders
    assert [path for path in builders if path.parent != PACKAGE / "messages"] == []
