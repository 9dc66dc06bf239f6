import importlib.metadata
import re
import subprocess
import sys
import warnings
import zipfile
from xml.etree import ElementTree

import pytest
import pyvbaanalysis
from pyopenvba import ExcelFile
from pyopenvba.interpreter import parse_module
from pyopenvba.interpreter._preprocess import strip_directives

from rotorbal.errors import RotorbalError
from rotorbal.excel import buttons
from rotorbal.excel.setup.build import vba_modules
from rotorbal.excel.setup.wrappers import declarations
from rotorbal.workbook.new import EXAMPLE_NAMES
from tests.excel.simulator import SimulatedExcel


@pytest.fixture(scope="module")
def sources(addin):
    """As read back from the file by another library."""
    with warnings.catch_warnings(action="ignore"):
        from oletools.olevba import VBA_Parser

    parser = VBA_Parser(str(addin))
    return {name.rpartition(".")[0]: code.replace("\r\n", "\n") for _, _, name, code in parser.extract_macros()}


@pytest.fixture(scope="module")
def ribbon(addin):
    return ElementTree.fromstring(zipfile.ZipFile(addin).read("customUI/customUI.xml"))


@pytest.mark.slow
def test_another_process_builds_the_same_bytes(addin):
    script = "import sys; from rotorbal.excel.setup.build import build_addin; sys.stdout.buffer.write(build_addin())"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout == addin.read_bytes()


def test_the_file_is_sound_and_holds_our_sources_and_this_python(addin, sources):
    with ExcelFile(addin) as file:
        assert file.validate() == []
    for name, source in vba_modules().items():
        assert source.partition("\n")[2] in sources[name]
    assert SimulatedExcel(addin).excel.sheet("rotorbal.conf").rows()[0] == ["INTERPRETER", sys.executable]


def test_it_has_only_our_modules_and_what_excel_gives_every_add_in(addin, sources):
    assert set(sources) == {*vba_modules(), "Sheet1"}
    with ExcelFile(addin) as file:
        assert [each.name for each in file.vba_project().references] == ["stdole", "Office"]
    with zipfile.ZipFile(addin) as package:
        assert b"visibility" not in package.read("xl/workbook.xml")
        assert b'ui/extensibility" Target="customUI/customUI.xml"' in package.read("_rels/.rels")


def is_button(value):
    return hasattr(value, "__wrapped__") and value.__module__ == buttons.__name__


def test_every_button_reaches_a_python_function_and_every_function_has_a_button(ribbon, sources):
    reached = set()
    for control in ribbon.iterfind(".//*[@onAction]"):
        pattern = rf"Public Sub {control.get('onAction')}\(control As IRibbonControl\)(.*?)End Sub"
        reached.update(re.findall(r"; b\.(\w+)\(", re.search(pattern, sources["RibbonButtons"], re.DOTALL)[1]))
    assert reached == {name for name, value in vars(buttons).items() if is_button(value)}


def test_the_ribbon_has_its_buttons_and_examples_under_unique_ids(ribbon):
    labels = {control.get("label") for control in ribbon.iter()}
    assert labels >= {"New job", "Examples", "Add run", "Check inputs", "Coefficients", "Solve", "Fit to holes"}
    assert labels >= {"Design disc", "Archive", "Help"}
    assert tuple(control.get("tag") for control in ribbon.iterfind(".//*[@tag]")) == EXAMPLE_NAMES
    ids = [control.get("id") for control in ribbon.iterfind(".//*[@id]")]
    assert len(ids) == len(set(ids))


def test_every_worksheet_function_is_there_with_help_that_the_wizard_can_hold(sources):
    for declared in declarations():
        assert f"Public Function {declared.name}(" in sources["WorksheetFunctions"] + sources["FunctionSupport"]
        assert all(0 < len(text) <= 255 for text in (declared.summary, *(p.help for p in declared.parameters)))


def test_the_sources_are_within_the_limits_of_vba():
    for source in vba_modules().values():
        assert source.isascii()
        assert max(map(len, source.splitlines())) < 1000
        assert not re.search(r"(?:.* _\n){24}", source)


def complaints(modules, mac):
    inputs = [
        pyvbaanalysis.ModuleInput(
            name,
            pyvbaanalysis.ModuleSymbolKind("document" if name == "ThisWorkbook" else "standard"),
            strip_directives(source, constants={"Mac": mac, "MAC_OFFICE_VERSION": 16 * mac}),
        )
        for name, source in modules.items()
    ]
    found = pyvbaanalysis.analyze_project(inputs)
    return [f"{name}: {d.message}" for name in found for d in found[name] if d.severity.value in ("error", "warning")]


@pytest.mark.slow
@pytest.mark.parametrize("mac", [False, True])
def test_static_analysis_finds_nothing(mac):
    only_on_mac = ("AppleScriptTask", "MacScript")
    assert [text for text in complaints(vba_modules(), mac) if not any(name in text for name in only_on_mac)] == []
    for name, source in vba_modules().items():
        parse_module(strip_directives(source, constants={"Mac": mac}), name=name)


def test_static_analysis_would_notice_a_slip():
    slipped = vba_modules()["SheetHelpers"].replace("cell.WrapText", "cell.WrapTest").replace("PasteFormats", "PasteFx")
    found = " ".join(complaints({"SheetHelpers": slipped}, mac=False))
    assert "WrapTest" in found
    assert "xlPasteFx" in found


def test_no_directive_negates_a_constant():
    """VBA's constants are 1 and not True, so Not Mac is true on a Mac. The tools above get that wrong."""
    assert not re.findall(r"(?im)^\s*#(?:Else)?If\b.*\bNot\b.*", "\n".join(vba_modules().values()))


def test_a_mac_has_what_xlwings_calls_and_nothing_that_it_cannot_compile():
    on_mac = "\n".join(strip_directives(source, constants={"Mac": True}) for source in vba_modules().values())
    assert "Public Sub CleanUp()" in on_mac
    assert not re.search("ArgumentDescriptions|Declare |FileDialog", on_mac)
    assert "If Err.Number <> 0 Then folder = InputBox(" in on_mac


def test_another_version_of_xlwings_is_refused(monkeypatch):
    monkeypatch.setattr(importlib.metadata, "version", lambda name: "0.38.0")
    with pytest.raises(RotorbalError, match="not the version"):
        vba_modules()
