"""Installing, and doctor, in a home folder made for the test."""

import os
import sys

import pytest
import xlwings as xw

from rotorbal.errors import RotorbalError
from rotorbal.excel.setup import build, doctor, install, self_test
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


def test_the_trial_drives_a_sample_job_and_stops_at_the_first_function_that_fails(on, monkeypatch, addin):
    on("macOS")
    excel = SimulatedExcel(addin)
    monkeypatch.setattr(xw, "App", lambda visible: excel.app)
    monkeypatch.setattr(excel.app, "quit", lambda: None)
    excel.run_commands(monkeypatch)
    findings = list(self_test.try_in_excel())
    assert [str(finding) for finding in findings if not finding.ok] == []
    assert len(findings) == 7

    # The simulator's formulas cannot call VBA, which is how a missing add-in looks too.
    book = excel.app.books.add()
    book.sheets[0].name = "Job"
    assert not doctor.attempt("", lambda: self_test._calculate(book, self_test.FUNCTIONS[0]), "").ok


def test_the_trial_says_when_excel_will_not_start(monkeypatch):
    monkeypatch.setattr(xw, "App", None)
    (finding,) = self_test.try_in_excel()
    assert "Install desktop Excel" in str(finding)
