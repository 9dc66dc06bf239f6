"""Installs for the current user, so it runs only where `bash .ci/run installer` has built into ROTORBAL_DIST."""

import os
import shutil
import winreg
import zipfile
from pathlib import Path

import pytest

from rotorbal.excel.folders import own_folder
from rotorbal.excel.setup.build import read_settings
from rotorbal.excel.setup.install import addin_path
from rotorbal.sheets.xlsx.book import FileBook
from tests.windows.served import Windows32, held

DIST = Path(os.environ.get("ROTORBAL_DIST", ""))
PAGE = os.environ.get("ROTORBAL_CARRIED_PAGE")
LISTED = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\rotorbal"
RIGHT_CLICK = r"Software\Classes\SystemFileAssociations\.xlsx\shell\rotorbal\command"

pytestmark = pytest.mark.skipif("ROTORBAL_DIST" not in os.environ, reason="run bash .ci/run installer")


def run(*words, status=0):
    done = Windows32().run(words[0] if len(words) == 1 else list(map(str, words)))
    assert done.returncode == status, done.stdout
    return done.stdout


def registered(key, name=""):
    try:
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, key) as opened:
            return winreg.QueryValueEx(opened, name)[0]
    except FileNotFoundError:
        return None


def test_the_zip_has_the_licences_and_bytecode_and_nothing_that_may_not_be_passed_on():
    names = {name.removeprefix("rotorbal/") for name in zipfile.ZipFile(DIST / "rotorbal.zip").namelist()}
    carried = {name.split("/")[3].partition("-")[0].lower() for name in names if name.endswith(".dist-info/METADATA")}
    licensed = {name.split("/")[1].lower().replace("-", "_") for name in names if name.startswith("licences/")}
    assert {"numpy", "xlwings", "pywin32"} < carried
    assert carried - licensed == {"rotorbal"}
    assert "licences/soundfile/COPYING" in names
    assert {"licences/Python/LICENSE.txt", "python/msvcp140.dll", "python/xlwings32-0.37.8.dll", "rotorbal.cmd"} < names
    assert [name for name in names if "ecos-" in name or "/_ecos" in name or "xlwings/pro" in name] == []
    assert any(name.startswith("python/Lib/site-packages/rotorbal/cli/__pycache__/solve.") for name in names)


def test_install_solve_upgrade_and_remove(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    setup, menu = (
        DIST / "rotorbal-setup.exe",
        Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs/rotorbal"),
    )
    assert b'level="asInvoker"' in setup.read_bytes()[:500_000]

    older = tmp_path / "Иван & older"
    run(f'"{setup}" /S /D={older}')
    assert read_settings(addin_path())["INTERPRETER"] == str(older / "python" / "python.exe")
    with held(addin_path()):
        run(setup, "/S", status=2)
    assert (older / "python" / "python.exe").exists()

    home = Path(os.environ["LOCALAPPDATA"], "Programs", "rotorbal")
    run(f'"{setup}" /S /D={home}')
    python = home / "python" / "python.exe"
    assert (older.exists(), read_settings(addin_path())["INTERPRETER"]) == (False, str(python))
    entries = ["Solve", "Doctor", "Command Prompt"]
    if PAGE:
        entries.append("Page")
        assert (home / "rotorbal.html").read_bytes() == Path(PAGE).read_bytes()
        assert "rotorbal/rotorbal.html" in zipfile.ZipFile(DIST / "rotorbal.zip").namelist()
    assert {link.stem for link in menu.iterdir()} == {f"rotorbal {entry}" for entry in entries}

    job = own_folder() / "Турбина 1.xlsx"
    job.unlink(missing_ok=True)
    run(python, "-m", "rotorbal", "new", job, "--example", "nuclear-turbine")
    windows = Windows32()
    assert windows.run(registered(RIGHT_CLICK).replace("%1", str(job))).returncode == 0
    assert "Wrote Results, Fitting, Coefficients, Try weights and Next step" in windows.boxes.pop()
    assert "Results" in FileBook(job).sheet_names()
    run(f'{os.environ["COMSPEC"]} /C "{home / "rotorbal.cmd"}" new rotor.xlsx --example disc-design')
    run(python, "-m", "rotorbal", "design", "rotor.xlsx")

    windows.run([str(python.with_name("pythonw.exe")), "-m", "rotorbal.cli.desktop", "--doctor"])
    assert "Saved the report" in windows.boxes.pop()
    faults = [
        line for line in (own_folder() / "rotorbal doctor.txt").read_text("utf-8").splitlines() if "FAULT" in line
    ]
    assert ["Excel does not start" in fault for fault in faults] == [True], faults

    kept = [Path(shutil.copy(job, folder)) for folder in (home, home / "python", addin_path().parent)]
    solved = job.read_bytes()
    # From a copy, as it runs itself, but waited for.
    run(f'"{shutil.copy(home / "uninstall.exe", tmp_path)}" /S _?={home}')
    assert set(home.rglob("*")) == {home / "python", *kept[:2]}
    assert [path.read_bytes() for path in (job, *kept)] == [solved] * 4
    assert (addin_path().exists(), menu.exists()) == (False, False)
    assert registered(LISTED, "InstallLocation") is registered(RIGHT_CLICK) is None
