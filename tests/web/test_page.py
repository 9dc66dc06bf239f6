"""The built page, beside the command line. `bash .ci/run page` builds it, and runs these."""

import json
import os
import subprocess
import sys

import numpy as np
import openpyxl
import pytest

from rotorbal import Vector, read_job
from rotorbal.archive.history import machine_history, next_job
from rotorbal.cli import main
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job.examples import EXAMPLES
from tests.web.driver import Tab, launch
from tests.workbook.job.books import edit

PAGE = os.environ.get("ROTORBAL_PAGE")
PICTURES = os.environ.get("ROTORBAL_PICTURES")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not PAGE, reason="ROTORBAL_PAGE does not name a built page")]


@pytest.fixture(scope="module")
def playwright():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as running:
        yield running


@pytest.fixture(scope="module")
def tab(playwright):
    browser = launch(playwright)
    yield (opened := Tab(browser, PAGE))
    browser.close()
    assert opened.faults == []
    assert [url for url in opened.requests if not url.startswith(("file:", "blob:"))] == []


def example(name, folder):
    (path := folder / f"{name}.xlsx").write_bytes(new.example(name))
    return path


def alike(value):
    """The value, with its numbers compared as nearly as two builds of a solver find a flat optimum."""
    if isinstance(value, dict):
        return {key: alike(item) for key, item in value.items()}
    if isinstance(value, list):
        return [alike(item) for item in value]
    return pytest.approx(value, rel=1e-3, abs=1e-3) if isinstance(value, float) else value


@pytest.mark.parametrize("name", [*EXAMPLES, new.FORM_EXAMPLE, *new.QUICK_NAMES])
def test_an_example_agrees_with_the_command_line_and_its_download_verifies(tab, name, tmp_path):
    path = example(name, tmp_path)
    tab.drop(path)
    command = [sys.executable, "-m", "rotorbal", "solve", path, "--plan", "--dry-run", "--json"]
    native = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert tab.text("error") == native.stderr.strip()
    assert tab.json == alike(json.loads(native.stdout))
    assert tab.sheet("Next step").is_visible()
    if tab.json["status"] != "needs-run":
        assert tab.sheet("Results").locator("svg").count()
        solved = tab.download(lambda: tab.press("Download solved copy"), tmp_path)
        assert main(["verify", str(solved)]) == 0


def test_a_save_solves_again_and_a_bad_cell_is_named_in_place_of_the_answer(tab, tmp_path):
    path = example("magnetic-bearing-two-plane", tmp_path)
    tab.drop(path)
    before = tab.json["correction"]
    tab.until_done(lambda: edit(path, "Runs", B11="13.5/170"))
    assert tab.json["correction"] != before
    tab.until_done(lambda: edit(path, "Runs", B11="13.5 @"))
    assert tab.text("error").startswith("Runs!B11: cannot read")
    assert tab.page.locator("section").count() == 0
    assert tab.page.get_by_role("button", name="Download solved copy").is_disabled()


@pytest.mark.slow
def test_users_text_stays_text(tab, tmp_path):
    text = "<img src=x onerror=alert(1)>"
    path = example("magnetic-bearing-two-plane", tmp_path).rename(tmp_path / "<b>fan & co.xlsx")
    edit(path, "Job", B5=text)
    tab.choose(path)
    assert (tab.text("name"), tab.page.locator("img, header b").count()) == (path.name, 0)
    assert text in tab.sheet("Results").text_content()


def test_it_writes_only_a_workbook_that_is_unchanged_and_free(tab, tmp_path):
    path = example("magnetic-bearing-two-plane", tmp_path)
    tab.choose(path)
    unsolved = path.read_bytes()
    tab.is_held = True
    tab.press("Write results")
    tab.is_held = False
    assert ("close it there" in tab.text("error"), path.read_bytes()) == (True, unsolved)
    assert main(["verify", str(tab.download(tab.page.get_by_text("a copy with this change").click, tmp_path))]) == 0

    def save_unnoticed():
        times = path.stat()
        edit(path, "Job", B4="Another site")
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))

    tab.while_writing = save_unnoticed
    tab.press("Write results")
    tab.while_writing = lambda: None
    assert ("saved again" in tab.text("error"), read_job(path).site) == (True, "Another site")
    tab.choose(path)
    tab.press("Write results")
    assert (tab.text("error"), main(["verify", str(path)])) == ("", 0)


def test_a_fan_is_balanced_from_a_blank_job_by_the_page_alone(tab, tmp_path):
    """The fan is linear, with 30 g of unbalance at 230°. Its runs are imported from an analyser's files."""
    influence = np.array([Vector.polar(0.3, 40), Vector.polar(0.2, 125)])

    def picture(stage):
        assert tab.text("error") == ""
        assert tab.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        if PICTURES:
            tab.page.screenshot(path=f"{PICTURES}/{stage}.png", full_page=True)

    def run(name, weights):
        readings = influence * (Vector.polar(30, 230) + sum(weight.vector for weight in weights))
        rows = [
            f"{point},{abs(r):.3f},{Vector(r).angle:.1f}" for point, r in zip(("DE H", "DE V"), readings, strict=True)
        ]
        (export := tmp_path / f"{name}.csv").write_text("\n".join(["Point,Amplitude (mm/s rms),Phase", *rows]))
        tab.page.get_by_role("button", name="Import…").click()
        assert [tab.page.input_value(f"[name={field}]") for field in ("files", "run")] == ["", name]
        tab.page.set_input_files("[name=files]", export)
        tab.until_done(lambda: tab.page.press("[name=run]", "Enter"))
        return np.abs(readings).max()

    tab.page.get_by_role("button", name="New job…").click()
    tab.page.fill("[name=planes]", "Fan")
    tab.page.fill("[name=points]", "DE H, DE V")
    path = tab.download(lambda: tab.until_done(lambda: tab.page.press("[name=points]", "Enter")), tmp_path)
    fill_in(path, "Job", {"Vibration unit": "mm/s rms", "Rotor mass": 400, "Service speed": 1485})
    edit(path, "Planes", D5=500, E5=12)
    edit(path, "Points", C5=2, C6=2)
    tab.choose(path)
    picture("1-blank")
    found = run("Initial", [])
    picture("2-trial")
    tab.press("Add run with the fitted weights")
    trial = read_job(path).runs[-1]
    run(trial.name, trial.weights)
    picture("3-correction")
    tab.press("Add run with the fitted weights")
    runs = read_job(path).runs
    left = run(runs[-1].name, [weight for each in runs if each.left_on for weight in each.weights])
    picture("4-finished")
    assert left < found / 10
    assert "Finished" in tab.sheet("Next step").text_content()
    tab.page.emulate_media(media="print")
    assert [tab.sheet(name).is_visible() for name in ("Next step", "Results")] == [True, True]
    if PICTURES:
        tab.page.pdf(path=f"{PICTURES}/report.pdf")
    tab.page.emulate_media(media="screen")


def test_the_next_outage_starts_from_a_job_that_the_page_archived(tab, tmp_path):
    path = example("magnetic-bearing-two-plane", tmp_path)
    tab.choose(path)
    archived = tab.download(lambda: tab.press("Archive"), tmp_path / "archive")
    assert main(["verify", str(archived)]) == 0

    def start(machine):
        tab.page.get_by_role("button", name="New job from history").click()
        tab.page.set_input_files("[name=jobs]", archived)
        tab.page.fill("[name=machine]", machine)
        tab.until_done(lambda: tab.page.press("[name=machine]", "Enter"))

    machine = read_job(path).machine
    start("Another")
    assert tab.text("error") == f'Your choice of files has no job on the machine "Another". It has jobs on {machine}.'
    started = tab.download(lambda: start(machine), tmp_path)
    if PICTURES:
        tab.page.screenshot(path=f"{PICTURES}/history.png")
    (native := tmp_path / "native.xlsx").write_bytes(next_job(machine_history(archived.parent, machine)))
    assert FileBook(started).grid("Influence").cells == FileBook(native).grid("Influence").cells
    assert started.name.startswith("Job from history")
    tab.choose(started)
    assert (tab.text("error"), tab.json["status"]) == ("", "needs-run")


def fill_in(path, sheet, values):
    book = openpyxl.load_workbook(path)
    for label, entry, *_ in book[sheet].iter_rows():
        entry.value = values.get(label.value, entry.value)
    book.save(path)


def test_rotor_design_says_what_it_needs(tab, tmp_path):
    tab.choose(example(new.ROTOR_EXAMPLE, tmp_path))
    assert "needs the installed rotorbal" in tab.text("error")


def test_a_turbine_says_where_to_calibrate_and_is_then_finished_on_the_page(tab, tmp_path):
    path = tmp_path / "turbine.xlsx"
    model = str(tmp_path / "run-up rotor.xlsx")
    assert main(["new", str(tmp_path / "run-up.xlsx"), "--example", "run-up"]) == 0
    assert main(["new", str(path), "--model", model]) == 0

    def start_import(export):
        tab.page.get_by_role("button", name="Import…").click()
        tab.page.set_input_files("[name=files]", tmp_path / export)

    def finish_import():
        tab.until_done(lambda: tab.page.press("[name=run]", "Enter"))

    tab.choose(path)
    start_import("run-up as found.csv")
    tab.page.fill("[name=options]", "--slow-roll 120")
    finish_import()
    assert "Calibrating needs the installed rotorbal" in tab.text("remark")
    message = tab.text("message")
    assert message.index("Written into") < message.index("Runout of 1X") < message.index("Imported 84 readings")

    calibrated = tmp_path / "calibrated.xlsx"
    calibrated.write_bytes(path.read_bytes())
    edit(calibrated, "Points", **{f"C{row}": 25 for row in range(5, 89)})
    assert main(["calibrate", str(calibrated), "--model", model]) == 0
    tab.until_done(lambda: calibrated.replace(path))
    assert (tab.text("remark"), tab.text("message")) == ("", "")

    tab.press("Add run with the fitted weights")
    start_import("run-up check.csv")
    assert [tab.page.input_value(f"[name={field}]") for field in ("run", "options")] == ["Check", ""]
    finish_import()
    assert "Finished" in tab.sheet("Next step").text_content()


def test_work_that_is_asked_for_during_a_solve_is_done_after_it(tab, tmp_path):
    path = example("gas-turbine", tmp_path)
    tab.choose(path)
    tab.page.get_by_role("button", name="New job…").click()
    tab.page.evaluate(
        """() => new MutationObserver((_, observer) => {
          if (document.body.dataset.state !== "busy") return;
          observer.disconnect();
          document.querySelector("#new-dialog [value=ok]").click();
        }).observe(document.body, { attributes: true })"""
    )
    started = tab.download(lambda: edit(path, "Job", B4="Another site"), tmp_path)
    tab.wait()
    assert tab.text("message").startswith(f"Downloaded {started.name}.")


def test_a_dropped_export_is_sent_to_import_and_the_workbook_stays(tab, tmp_path):
    path = example("magnetic-bearing-two-plane", tmp_path)
    tab.drop(path)
    (export := tmp_path / "run.csv").write_text("Point,Amplitude,Phase", encoding="utf-8")
    tab.drop(export)
    assert "press Import" in tab.text("error")
    assert (tab.text("name"), tab.sheet("Next step").is_visible()) == (path.name, True)


def test_the_sheets_can_be_reached_by_keyboard(tab, tmp_path):
    tab.choose(example("gas-turbine", tmp_path))
    tab.page.get_by_role("button", name="Print").focus()
    for key in ("Tab", "Tab", "Tab", "Enter"):
        tab.page.keyboard.press(key)
    assert [tab.sheet(name).is_visible() for name in ("Next step", "Fitting")] == [False, True]


def test_it_carries_its_licences(tab):
    text = tab.page.locator("footer pre").text_content()
    assert [name for name in ("GNU GENERAL PUBLIC", "Mozilla Public", "NumPy Developers") if name not in text] == []


def test_a_browser_without_webassembly_is_told_so(playwright):
    browser = launch(playwright, "--js-flags=--jitless")
    assert "This browser cannot run rotorbal" in Tab(browser, PAGE).text("error")
    browser.close()
