"""Windows' own rules for files, command lines and the registry."""

import os
import subprocess
import sys
import threading
import winreg

import pytest
import win32con
import win32security as security

from rotorbal.cli import main
from rotorbal.excel import folders
from rotorbal.excel.setup import policies
from rotorbal.sheets.xlsx.atomic import replace_file
from tests.windows.served import held
from tests.workbook.job.books import save


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return save(tmp_path / "a.xlsx")


def test_a_scanner_is_waited_for(job):
    with held(job, win32con.GENERIC_READ) as handle:
        threading.Timer(0.3, handle.Close).start()
        replace_file(job, b"new")
    assert (job.read_bytes(), os.listdir()) == (b"new", ["a.xlsx"])


def test_a_file_keeps_its_owner_and_access_list(job):
    asked = security.OWNER_SECURITY_INFORMATION | security.DACL_SECURITY_INFORMATION

    def rights():
        return security.ConvertSecurityDescriptorToStringSecurityDescriptor(
            security.GetFileSecurity(str(job), asked), 1, asked
        )

    usual = rights()
    everyone = security.ConvertStringSecurityDescriptorToSecurityDescriptor("D:P(A;;FA;;;WD)", 1)
    security.SetFileSecurity(str(job), security.DACL_SECURITY_INFORMATION, everyone)
    shared = rights()
    replace_file(job, b"new")
    assert rights() == shared != usual


def typed(words):
    """As cmd.exe passes it on: untouched."""
    done = subprocess.run(f'"{sys.executable}" -m rotorbal {words}', capture_output=True, encoding="utf-8", timeout=180)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_wildcards_and_a_backslash_before_a_quote(job):
    typed(r'archive --to "my archive\" "a.xlsx"')
    assert main(["archive", "a.xlsx", "--to", 'my archive"']) == 0
    assert sorted(os.listdir()) == ["a.xlsx", "my archive"]
    assert len(typed(r'verify "my archive\*.xlsx"').splitlines()) == 2


def test_documents_is_where_the_registry_says():
    with winreg.OpenKey(
        winreg.HKEY_CURRENT_USER, r"Software\Microsoft\Windows\CurrentVersion\Explorer\Shell Folders"
    ) as key:
        assert str(folders.known_folder(folders.DOCUMENTS)) == winreg.QueryValueEx(key, "Personal")[0]


def test_a_policy_is_read_from_the_registry(monkeypatch):
    root = rf"Software\rotorbal test {os.getpid()}"
    monkeypatch.setattr(policies, "_OFFICE", (f"{root} missing", root))
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, rf"{root}\Common") as key:
        winreg.SetValueEx(key, "VBAOff", 0, winreg.REG_DWORD, 1)
    try:
        assert "VBA is switched off" in next(policies.blocking_rules(signed=False)).text
    finally:
        for name in (rf"{root}\Common", root):
            winreg.DeleteKey(winreg.HKEY_CURRENT_USER, name)


@pytest.mark.parametrize("start", ["import rotorbal.excel.link as link; link.xlwings()", "import xlwings"])
def test_only_stock_xlwings_looks_for_excels_to_kill(start):
    watch = "import subprocess; subprocess.run = lambda command, **_: print(*command); "
    done = subprocess.run([sys.executable, "-c", watch + start], capture_output=True, text=True, check=True)
    assert ("tasklist" in done.stdout) == (start == "import xlwings")
