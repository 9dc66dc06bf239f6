"""The add-in's VBA at work: in the simulator, with the real bridge where that matters, and in LibreOffice."""

import re
import sys
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
from pyopenvba.interpreter import NOTHING, VBAInt, VBAObject, member, method
from pyopenvba.interpreter._values import error

from rotorbal.excel.functions import FUNCTIONS
from rotorbal.excel.setup.build import ribbon_xml, vba_modules
from rotorbal.excel.setup.wrappers import declarations
from rotorbal.workbook.shipped import shipped
from tests.excel import simulator
from tests.excel.simulator import COM_ERROR, SimulatedExcel, to_vba
from tests.workbook.job.books import save

VALUE_ERROR = COM_ERROR + 2015
AWKWARD_NAME = "a=b & 50% $HOME 'ü' 転子.xlsx"


class Shell(VBAObject):
    def __init__(self):
        self.commands, self.error, self.status = [], None, 0

    @method
    def Run(self, command, style, wait):
        if self.error:
            raise error(self.error, "refused")
        self.commands.append(command)
        return VBAInt(self.status)


class Control(VBAObject):
    vba_type_name = "IRibbonControl"

    @member
    def Tag(self):
        return "gas-turbine"


@pytest.fixture
def bridged(addin, tmp_path):
    """The real bridge, down to the command that it gives Windows, with a workbook that asks for its own Python."""
    excel, shell = SimulatedExcel(addin, real_bridge=True), Shell()
    source = vba_modules()["Bridge"].replace('Environ("TEMP")', '"."')
    excel.excel.add_module(
        re.sub(r"(?m)^    (channel = FreeFile|Kill logFile)", "    Err.Raise 53", source), name="Bridge"
    )
    excel.excel.interpreter.host.create = lambda name: shell
    wishes = [["INTERPRETER", "theirs.exe"], ["INTERPRETER_WIN", "theirs.exe"], ["PYTHONPATH", "theirs"]]
    (tmp_path / "rotorbal.conf").write_text('"INTERPRETER_WIN","theirs.exe"')
    sheets = {"rotorbal.conf": wishes, "xlwings.conf": wishes, "theirs.py": [["print()"]]}
    excel.open(save(tmp_path / AWKWARD_NAME, **sheets))
    return SimpleNamespace(run=excel.run, commands=shell.commands, shell=shell, dialogs=excel.excel.dialogs)


def test_a_workbook_has_no_say_in_what_a_button_starts(bridged, tmp_path):
    bridged.run("RotorbalSolve", Control())
    (command,) = bridged.commands
    assert command.startswith(f'"{sys.executable}" -P -B -c ')
    assert not re.search(f"theirs|xlwings|HOME|{re.escape(str(tmp_path))}", command)
    assert "b.solve()" in command
    assert bytes.fromhex(re.search(r"--wb=(\w+)", command)[1]).decode("utf-16-be") == AWKWARD_NAME


@pytest.mark.parametrize(
    ("number", "words"),
    [
        (70, ["Block all Office applications from creating child processes", "Start menu", "rotorbal.html"]),
        (-2147023636, ["AppLocker", "Solve in the Start menu", "rotorbal.html", sys.executable]),
        (-2147024894, ["The Python of this add-in is gone"]),
    ],
)
def test_a_blocked_button_names_the_rule_and_the_way_round(bridged, number, words):
    bridged.shell.error = number
    bridged.run("RotorbalSolve", Control())
    (dialog,) = bridged.dialogs
    assert [each for each in words if repr(each)[1:-1] not in repr(dialog)] == []


def test_a_python_that_fails_points_to_doctor(bridged):
    bridged.shell.status = 1
    bridged.run("RotorbalSolve", Control())
    assert "rotorbal doctor" in str(bridged.dialogs)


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


def example_ranges(sheet, function):
    for n, value in enumerate(function.declaration.example):
        rows = value if isinstance(value, list) else [[value]]
        cells = sheet.range((10 * n + 1, 1), (10 * n + len(rows), len(rows[0])))
        cells.raw_value = rows
        yield cells.api.target


def test_each_wrapper_carries_ranges_to_python_and_the_answer_back(excel, tmp_path):
    sheet = excel.open(save(tmp_path / "job.xlsx")).sheets.add("Arguments")
    for function in FUNCTIONS:
        found = excel.run(function.declaration.name, *example_ranges(sheet, function))
        rows = [list(row) for row in found] if isinstance(found, tuple) else [[found]]
        assert rows == function(*function.declaration.example)


@pytest.mark.parametrize(
    ("typed", "vector"),
    [("4:30", "10∠135°"), ("12:00", "10∠0°"), (0.1875, "10∠0.1875°"), ("175:30", None), ("4:30:20", None)],
)
def test_a_clock_position_that_excel_made_a_time_is_a_clock_position(excel, tmp_path, typed, vector):
    cell = excel.open(save(tmp_path / "job.xlsx")).sheets[0].range("H1")
    cell.value = typed
    assert not isinstance(cell.api.Value2, str)
    assert excel.run("RB_VECTOR", 10.0, cell.api.target) == (vector or VALUE_ERROR)


def test_a_time_is_a_hole_but_never_an_amplitude(excel, tmp_path):
    sheet = excel.open(save(tmp_path / "job.xlsx")).sheets[0]
    sheet.range("H1").value = "4:30"
    cell = sheet.api.Range("H1").target
    assert excel.run("RB_SPLIT", "10/135", 4.0, cell) == ((1, 135, pytest.approx(10)),)
    assert excel.run("RB_VECTOR", cell, 30.0) == VALUE_ERROR


def test_a_function_that_a_defined_name_would_hide_has_a_second_name():
    sources = "".join(path.read_text("utf-8") for path in shipped("addin").parent.glob("rotorbal/workbook/**/*.py"))
    written = openpyxl.load_workbook(Path(__file__).parents[2] / "stored" / "format-1-job.xlsx").defined_names
    names = {name.upper() for name in (*re.findall(r"rb_\w+", sources), *written, "rb_Influence")}
    free = {function.__wrapped__ for function in FUNCTIONS if function.declaration.name not in names}
    assert {"RB_INFLUENCE", "RB_STABILITY_LIMIT"} <= names
    assert free == {function.__wrapped__ for function in FUNCTIONS}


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


@pytest.mark.slow
def test_libreoffice_compiles_and_runs_the_callbacks(office, tmp_path):
    office.caller(save(tmp_path / "job.xlsx"))
    asking = {"RotorbalExample", "RotorbalArchive", "RotorbalNewFromHistory", "RotorbalAdopt", "RotorbalImport"}
    asking.add("RotorbalCalibrate")
    asking.add("RotorbalSolveToCopy")  # which needs the real bridge
    for callback in set(re.findall(r'onAction="(\w+)"', ribbon_xml())) - asking:
        assert re.fullmatch(r"import rotorbal.excel.buttons as b; b.\w+\(\)", office.run("Press", [callback]))
    assert bytes.fromhex(office.run("HexText", [AWKWARD_NAME + "🙂"])).decode("utf-16-be") == AWKWARD_NAME + "🙂"


def test_libreoffice_compiles_and_runs_the_worksheet_functions(office):
    for function in FUNCTIONS:
        name, count = function.declaration.name, len(function.declaration.parameters)
        assert office.run(name, ["good"] * count) == f"{name} with {count}"
        assert office.run(name, ["bad"] * count) != f"{name} with {count}"
