"""The add-in's VBA at work: in the simulator, with the real bridge where that matters, and in LibreOffice."""

import re
import sys
from types import SimpleNamespace

import pytest
from pyopenvba.interpreter import NOTHING, VBAInt, VBAObject, member, method

from rotorbal.excel.functions import FUNCTIONS
from rotorbal.excel.setup.build import ribbon_xml, vba_modules
from rotorbal.excel.setup.wrappers import declarations
from tests.excel import simulator
from tests.excel.simulator import COM_ERROR, SimulatedExcel, to_vba
from tests.workbook.job.books import save

VALUE_ERROR = COM_ERROR + 2015
AWKWARD_NAME = "a=b & 50% $HOME 'ü' 転子.xlsx"


class Shell(VBAObject):
    def __init__(self):
        self.commands = []

    @method
    def Run(self, command, style, wait):
        self.commands.append(command)
        return VBAInt(0)


class Control(VBAObject):
    vba_type_name = "IRibbonControl"

    @member
    def Tag(self):
        return "gas-turbine"


@pytest.fixture
def bridged(addin, tmp_path):
    """The real bridge, down to the command that it gives Windows, with a workbook that asks for its own Python."""
    excel, shell = SimulatedExcel(addin, real_bridge=True), Shell()
    source = vba_modules()["xlwings"].replace("If FileExists(PYTHON_WIN)", "If True").replace("Kill LOG_FILE", "")
    source = re.sub(r'Environ\("(\w+)"\)', r'"%\1%"', source).replace("ParentFolder(PYTHON_WIN)", '""')
    excel.excel.add_module(source.replace("Private Function XLPyCommand", "Public Function XLPyCommand"))
    excel.excel.interpreter.host.create = lambda name: shell
    wishes = [["INTERPRETER", "theirs.exe"], ["INTERPRETER_WIN", "theirs.exe"], ["PYTHONPATH", "theirs"]]
    (tmp_path / "rotorbal.conf").write_text('"INTERPRETER_WIN","theirs.exe"')
    sheets = {"rotorbal.conf": wishes, "xlwings.conf": wishes, "theirs.py": [["print()"]]}
    excel.open(save(tmp_path / AWKWARD_NAME, **sheets))
    return SimpleNamespace(run=excel.run, commands=shell.commands)


def test_a_workbook_has_no_say_in_what_a_button_or_a_function_starts(bridged, tmp_path):
    bridged.run("RotorbalSolve", Control())
    for command in (*bridged.commands, bridged.run("XLPyCommand")):
        assert command.startswith("%ComSpec% ")
        assert f'"{sys.executable}" -P -B -c ' in command
        assert r"prepare_sys_path(\"false\")" in command
        assert not re.search(f"theirs|embedded|HOME|{tmp_path}", command)
    (command,) = bridged.commands
    assert "b.solve()" in command
    assert bytes.fromhex(re.search(r'--wb="(\w+)"', command)[1]).decode("utf-16-be") == AWKWARD_NAME


def test_only_a_button_can_start_a_command(bridged):
    bridged.run("RunPython", "print()")
    bridged.run("RotorbalSolve", Control())
    bridged.run("RunPython", "print()")
    assert len(bridged.commands) == 1


def test_text_reaches_python_whole(excel, tmp_path):
    excel.open(save(tmp_path / "job.xlsx"))
    excel.run("RotorbalExample", Control())
    (command,) = excel.excel.console
    assert eval(command.partition("; ")[2], {"b": SimpleNamespace(example=str)}) == "gas-turbine"


def test_the_wizard_gets_help_for_every_argument_even_with_no_workbook_on_show(excel):
    excel.excel.add_module(vba_modules()["ThisWorkbook"].replace("Private Sub", "Public Sub"), name="Opening")
    excel.run("Opening.Workbook_Open")
    assert vars(excel.excel.application)["described"] == {
        f"'rotorbal.xlam'!{each.name}": (each.summary, "Balancing", tuple(p.help for p in each.parameters))
        for each in declarations()
    }
    assert vars(excel.excel.application.vba_get("ThisWorkbook"))["is_addin"] is True


def test_each_wrapper_carries_ranges_to_python_and_the_answer_back(excel, tmp_path):
    sheet = excel.open(save(tmp_path / "job.xlsx")).sheets.add("Arguments")
    for function in FUNCTIONS:
        ranges = []
        for n, value in enumerate(function.declaration.example):
            rows = value if isinstance(value, list) else [[value]]
            cells = sheet.range((10 * n + 1, 1), (10 * n + len(rows), len(rows[0])))
            cells.raw_value = rows
            ranges.append(cells.api.target)
        found = excel.run(function.declaration.name, *ranges)
        rows = [list(row) for row in found] if isinstance(found, tuple) else [[found]]
        assert rows == function(*function.declaration.example)


@pytest.mark.parametrize(
    ("address", "reason"),
    [
        ("C4:C5", "RB_AMP: vector, row 2, column 1: the cell is blank"),
        ("A7", 'RB_AMP: vector: cannot read "DX": it is not an amplitude and a phase. Write it like 12.4∠75'),
        ("B7,B8", "one block of cells"),
        ("B:B", "not whole columns"),
    ],
)
def test_a_failure_is_an_excel_error_whose_reason_rb_why_gives(excel, tmp_path, monkeypatch, address, reason):
    sheet = excel.open(save(tmp_path / "job.xlsx")).sheets[0]
    given = sheet.api.Range(address).target
    assert excel.run("RB_AMP", given) == VALUE_ERROR

    # The simulator's formulas cannot call VBA, so this stands for =RB_PHASE(RB_AMP(given)).
    def evaluate(sheet, formula):
        return to_vba(excel.run("RB_PHASE", excel.excel.interpreter.run("RB_AMP", [given])))

    monkeypatch.setattr(simulator.excel_model.Worksheet._vba_members["evaluate"], "getter", evaluate)
    sheet.range("F1").formula = "=1/0"
    assert reason in excel.run("RB_WHY", sheet.range("F1").api.target)
    assert excel.run("RB_WHY", sheet.range("B7").api.target) == ""


def test_without_a_workbook_a_button_explains_and_new_job_makes_one(excel, monkeypatch):
    active = simulator.excel_model.Application._vba_members["activeworkbook"]
    monkeypatch.setattr(active, "getter", lambda application: NOTHING)
    excel.run("RotorbalSolve", Control())
    assert "Open a job workbook first" in str(excel.excel.dialogs)
    assert excel.excel.console == []
    excel.run("RotorbalNewJob", Control())
    assert len(excel.excel.workbooks()) == 2
    assert len(excel.excel.console) == 1


def test_libreoffice_compiles_and_runs_the_callbacks(office, tmp_path):
    office.caller(save(tmp_path / "job.xlsx"))
    asking = {"RotorbalExample", "RotorbalArchive", "RotorbalNewFromHistory"}
    for callback in set(re.findall(r'onAction="(\w+)"', ribbon_xml())) - asking:
        assert re.fullmatch(r"import rotorbal.excel.buttons as b; b.\w+\(\)", office.run("Press", [callback]))
    assert bytes.fromhex(office.run("HexText", [AWKWARD_NAME + "🙂"])).decode("utf-16-be") == AWKWARD_NAME + "🙂"


def test_libreoffice_compiles_the_chart_macros(office, tmp_path):
    """It cannot run them, but a module that did not compile would not get as far as saying so."""
    office.caller(save(tmp_path / "job.xlsx"))
    answer = office.basic("ChartHelpers", "RotorbalFinishChart", "job.xlsx", "Runs", "none", "", False, "", 0, 0, 0)
    assert answer
    assert not answer.startswith("done:")


def test_libreoffice_compiles_and_runs_the_worksheet_functions(office):
    for function in FUNCTIONS:
        name, count = function.declaration.name, len(function.declaration.parameters)
        assert office.run(name, ["good"] * count) == f"{name} with {count}"
        assert office.run(name, ["bad"] * count) != f"{name} with {count}"
