"""Installing, and doctor, in a home folder made for the test."""

import os
import sys
import zipfile

import pytest
import xlwings as xw

from rotorbal.cli import main
from rotorbal.errors import RotorbalError
from rotorbal.excel.setup import build, doctor, install, policies, self_test
from rotorbal.excel.setup.findings import Finding
from tests.excel.simulator import SimulatedExcel

MAC_STARTUP = "Library/Group Containers/UBF8T346G9.Office/User Content.localized/Startup.localized/Excel"


@pytest.fixture
def on(monkeypatch, home, addin):
    def pretend(system):
        for module in (install, self_test):
            monkeypatch.setattr(module, "system", lambda: system)
        monkeypatch.setattr(install, "build_addin", addin.read_bytes)
        monkeypatch.setattr(build, "build_addin", addin.read_bytes)

    return pretend


@pytest.fixture
def without_excel(monkeypatch):
    monkeypatch.setattr(self_test, "try_in_excel", lambda: [Finding(True, "tried")])


def faults():
    return [str(finding) for finding in doctor.diagnose() if not finding.ok]


@pytest.mark.parametrize(("system", "folder"), [("Windows", "Roaming/Microsoft/Excel/XLSTART"), ("macOS", MAC_STARTUP)])
def test_install_and_uninstall_touch_only_the_users_own_folders(on, home, addin, system, folder):
    on(system)
    assert str(home / folder) in install.install()
    install.install()
    assert [path.name for path in (home / folder).iterdir()] == ["rotorbal.xlam"]
    assert (home / folder / "rotorbal.xlam").read_bytes() == addin.read_bytes()
    scripts = [path.name for path in home.glob("Library/Application Scripts/com.microsoft.Excel/*")]
    assert scripts == [f"xlwings-{xw.__version__}.applescript"] * (system == "macOS")
    assert "Removed" in install.uninstall()
    assert not list((home / folder).iterdir())
    assert "not installed" in install.uninstall()


def test_where_there_is_no_excel_install_says_so_and_doctor_finds_no_fault(on):
    on("")
    for action in (install.install, install.uninstall):
        with pytest.raises(RotorbalError, match="only on Windows and macOS"):
            action()
    assert faults() == []
    assert "not tried" in str(list(doctor.diagnose())[-1])


def test_an_add_in_that_excel_holds_open_is_kept(on, monkeypatch, addin):
    on("Windows")
    install.install()

    def locked(*paths):
        raise PermissionError(13, "in use")

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(RotorbalError, match="Close Excel"):
        install.install()
    assert [path.read_bytes() for path in install.addin_path().parent.iterdir()] == [addin.read_bytes()]


def test_doctor_names_each_fault_of_the_add_in_with_its_cure(on, without_excel, monkeypatch):
    on("macOS")
    assert "not installed" in faults()[0]
    install.install()
    assert faults() == []
    current = build.settings()
    for key, words in (("INTERPRETER", "the Python at"), ("XLWINGS", "xlwings 0."), ("ROTORBAL", "for rotorbal")):
        with monkeypatch.context() as patch:
            patch.setattr(build, "settings", lambda key=key: current | {key: "another"})
            (fault,) = faults()
        assert words in fault
        assert "rotorbal addin install" in fault
    install.addin_path().write_bytes(b"cut short")
    assert "damaged" in faults()[0]


def test_doctor_looks_for_the_library_where_the_bridge_does(on, without_excel, monkeypatch, tmp_path):
    on("Windows")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "Scripts" / "python.exe"))
    assert any("not with --user" in fault for fault in faults())
    (tmp_path / f"xlwings64-{xw.__version__}.dll").touch()
    assert not any("--user" in fault for fault in faults())


def test_doctor_names_a_missing_solver(on, monkeypatch):
    on("")
    monkeypatch.setitem(sys.modules, "clarabel", None)
    (fault,) = faults()
    assert "clarabel" in fault
    assert "pip" in fault


@pytest.mark.slow
def test_the_trial_drives_a_sample_job_and_stops_at_the_first_function_that_fails(on, monkeypatch, addin):
    on("macOS")
    excel = SimulatedExcel(addin)
    monkeypatch.setattr(xw, "App", lambda visible: excel.app)
    monkeypatch.setattr(excel.app, "quit", lambda: None)
    excel.run_commands(monkeypatch)
    findings = list(self_test.try_in_excel())
    assert [str(finding) for finding in findings if not finding.ok] == []
    assert [finding.tried for finding in findings] == [True] * 9 + [False]

    # The simulator's formulas cannot call VBA, which is how a missing add-in looks too.
    book = excel.app.books.add()
    book.sheets[0].name = "Job"
    assert not doctor.attempt("", lambda: self_test._calculate(book, self_test.FUNCTIONS[0]), "").ok


@pytest.mark.parametrize(
    ("failure", "cure"),
    [
        (type("NotRegistered", (Exception,), {"hresult": -2147221005})(), "Install desktop Excel"),
        (AttributeError("module 'win32com.gen_py.00020813' has no attribute 'CLSIDToClassMap'"), "Delete the folder"),
        (OSError("Server execution failed"), "Open Excel by hand"),
    ],
)
def test_the_trial_tells_why_excel_will_not_start(on, monkeypatch, failure, cure):
    def start(visible):
        raise failure

    on("Windows")
    monkeypatch.setattr(xw, "App", start)
    fault, rest = self_test.try_in_excel()
    assert (fault.cure.startswith(cure), rest.tried) == (True, False)


def test_on_windows_the_trial_owns_up_to_what_automation_cannot_show(on, monkeypatch, excel):
    on("Windows")
    monkeypatch.setattr(xw, "App", lambda visible: excel.app)
    monkeypatch.setattr(excel.app, "quit", lambda: None)
    monkeypatch.setattr(self_test, "addin_path", lambda: install.addin_path().parent / "elsewhere" / "missing.xlam")
    _, folder, loaded, *rest = self_test.try_in_excel()
    assert (folder.ok, "Excel starts from" in folder.text, loaded.ok) == (False, True, False)
    assert [finding.tried for finding in rest] == [False, False]
    assert all(part in rest[-1].text for part in ("as it starts", "Trust Center", "ribbon"))


@pytest.mark.parametrize(
    ("values", "signed", "rule"),
    [
        ({"VBAWarnings": "3"}, False, None),
        ({"VBAWarnings": "3", "AllLocationsDisabled": "1"}, False, "only signed"),
        ({"VBAWarnings": "4", "AllLocationsDisabled": "1"}, True, "disable all macros"),
        ({"RequireAddinSig": "1"}, False, "only signed"),
        ({"RequireAddinSig": "1"}, True, None),
        ({"VBAOff": "1"}, True, "VBA is switched off"),
        ({policies.CHILD_PROCESS_RULE: "1"}, True, "child processes"),
        ({"92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b": "1"}, True, "Win32 API calls"),
        ({"ASRRules": "92E97FA1-2EDF-4476-BDD6-9DD0B4DDDC7B=1"}, True, "Win32 API calls"),
        ({policies.CHILD_PROCESS_RULE: "2"}, True, None),
        ({"ASRRules": f"other=1|{policies.CHILD_PROCESS_RULE.upper()}=1"}, True, "child processes"),
    ],
)
def test_doctor_names_a_rule_that_blocks_the_add_in(monkeypatch, values, signed, rule):
    monkeypatch.setattr(policies, "_registry", lambda key, name: values.get(name, ""))
    (finding,) = policies.blocking_rules(signed)
    assert finding.ok == (rule is None)
    assert finding.ok or (rule in finding.text and "Start menu" in finding.cure and "rotorbal.html" in finding.cure)


def test_doctor_gives_the_path_of_a_page_that_was_installed(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.executable", str(tmp_path / "python" / "python.exe"))
    monkeypatch.setattr(policies, "_registry", lambda key, name: {"VBAOff": "1"}.get(name, ""))
    assert "ask whoever" in next(policies.blocking_rules(signed=False)).cure
    (page := tmp_path / "rotorbal.html").touch()
    assert f"open {page}" in next(policies.blocking_rules(signed=False)).cure


def test_doctor_saves_a_report_that_says_what_was_not_tried(on, tmp_path, capsys):
    on("Windows")
    assert main(["doctor", "--report", str(tmp_path / "job.xlsx")]) == 2
    assert main(["doctor", "--report", str(tmp_path / "report.txt")]) == 1
    report = (tmp_path / "report.txt").read_text("utf-8-sig")
    assert all(line in report for line in capsys.readouterr().out.splitlines()[:-1])
    assert all(words in report for words in ("FAULT the add-in is not installed", "not tried: Excel", "xlwings 0."))


def test_a_lock_file_that_a_crash_left_is_no_obstacle(on):
    on("Windows")
    install.install()
    for action, left in ((install.install, ["rotorbal.xlam"]), (install.uninstall, [])):
        install.addin_path().with_name("~$rotorbal.xlam").touch()
        action()
        assert os.listdir(install.addin_path().parent) == left


def test_the_microsoft_stores_python_is_refused(on, without_excel, monkeypatch):
    on("Windows")
    install.install()
    monkeypatch.setattr(sys, "base_prefix", r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.12_x64")
    with pytest.raises(RotorbalError, match="Microsoft Store"):
        install.install()
    assert any("Microsoft Store" in fault for fault in faults())


def test_a_signed_copy_keeps_its_macros_and_signature_and_gets_this_python(on, addin, tmp_path, monkeypatch):
    on("Windows")
    (signed := tmp_path / "signed.xlam").write_bytes(addin.read_bytes())
    with pytest.raises(RotorbalError, match="not signed"):
        install.install(signed)
    with zipfile.ZipFile(signed, "a") as package:
        package.writestr("xl/vbaProjectSignature.bin", b"signature")
    monkeypatch.setattr(sys, "executable", "another & python")
    install.install(signed)
    assert build.read_settings(install.addin_path())["INTERPRETER"] == "another & python"
    with zipfile.ZipFile(signed) as given, zipfile.ZipFile(install.addin_path()) as installed:
        assert [n for n in given.namelist() if given.read(n) != installed.read(n)] == ["xl/worksheets/sheet1.xml"]
    monkeypatch.setattr(build, "__version__", "9.0")
    with pytest.raises(RotorbalError, match="not this version"):
        install.install(signed)
