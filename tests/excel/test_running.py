"""Finding a workbook among the Excels that run, and what the menus say. tests/windows has these over real COM."""

import ctypes
import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from rotorbal.cli import desktop
from rotorbal.errors import RotorbalError
from rotorbal.excel import running
from tests.workbook.job.books import RUNS, changed, save


class Busy:
    @property
    def books(self):
        raise OSError("Call was rejected by callee")


def excel_with(place):
    return SimpleNamespace(books=[SimpleNamespace(name="job.xlsx", api=SimpleNamespace(FullName=str(place)))])


@pytest.fixture
def find(tmp_path, monkeypatch):
    def among(*apps):
        monkeypatch.setattr(running, "xlwings", lambda: SimpleNamespace(apps=apps))
        return running.open_in_excel(tmp_path / "job.xlsx")

    for name in ("job.xlsx", "~$job.xlsx"):
        (tmp_path / name).touch()
    monkeypatch.setattr(running, "sys", SimpleNamespace(platform="win32"))
    return among


def test_a_busy_excel_matters_only_if_no_other_has_the_workbook(find, tmp_path):
    ours = excel_with(tmp_path / "job.xlsx")
    assert find(Busy(), ours) is ours.books[0]
    with pytest.raises(RotorbalError, match="does not answer"):
        find(Busy(), excel_with("https://site.example/Documents/job.xlsx"))


def test_a_read_only_file_is_not_taken_for_a_workbook_of_its_name_on_the_web(find, monkeypatch):
    online = excel_with("https://site.example/Documents/job.xlsx")
    assert find(online) is online.books[0]
    monkeypatch.setattr(running, "os", SimpleNamespace(access=lambda path, mode: False, W_OK=os.W_OK))
    assert find(online) is None


def test_the_right_click_menu_solves_a_closed_file_or_names_its_bad_cell(tmp_path):
    status, text = desktop.outcome([str(save(tmp_path / "job.xlsx"))])
    assert (status, "Wrote Results" in text) == (0, True)
    status, text = desktop.outcome([str(save(tmp_path / "job.xlsx", Runs=changed(RUNS, C7="22.46 /")))])
    assert (status, text.startswith("Runs!C7")) == (2, True)


def test_the_menus_say_so_when_a_library_will_not_load(monkeypatch):
    def blocked(name, run_name):
        raise ImportError("Advice\n\nDLL load failed")

    boxes = []
    user32 = SimpleNamespace(MessageBoxW=lambda window, text, title, look: boxes.append(text))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(user32=user32), raising=False)
    monkeypatch.setattr(runpy, "run_module", blocked)
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(SystemExit, match="2"):
        runpy.run_path(str(Path(__file__).parents[2] / "installer" / "menu.py"), run_name="__main__")
    assert [box.endswith("again.\n\nDLL load failed") for box in boxes] == [True]
