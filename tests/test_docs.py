"""The manual's jobs and examples run, its links lead somewhere, and what is generated is up to date."""

import io
import re
import shlex
import zipfile
from pathlib import Path
from xml.etree.ElementTree import canonicalize

import pytest

from rotorbal.browser.desk import Desk
from rotorbal.cli import main
from tools import regenerate
from tools.worked_jobs import JOBS, Engineer, ManualError

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LINK = r"\]\((?!https?:)([^)#]*)#?([^)]*)"


class EngineerWithButton(Engineer):
    """Presses Add run with the fitted weights, as the web page does it, and types no weight."""

    pressed_for = None

    def enter(self, sheet, area, label, text):
        if sheet != "Runs" or not label.startswith("Plane"):
            super().enter(sheet, area, label, text)
        elif self.pressed_for != area[0]:
            self.pressed_for = area[0]
            desk = Desk(lambda work, fraction: None)
            desk.answer("solve", {"name": self.book.name, "data": self.book.read_bytes()})
            self.book.write_bytes(desk.answer("add_run", {"with_weights": True})["file"])


def follow(engineer, job):
    page = JOBS / f"{job}.md"
    engineer.follow(page)
    assert len(engineer.confirmed) == page.read_text(encoding="utf-8").count("\n>")
    assert "Finished. Leave the weights as they are." in engineer.confirmed


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Engineer, EngineerWithButton])
def test_the_fan_and_its_next_outage_go_as_their_pages_say(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(kind(), "fan")
    follow(kind(), "next-outage")


@pytest.mark.slow
def test_the_turbine_goes_as_its_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(Engineer(), "turbine")


@pytest.mark.slow
@pytest.mark.parametrize(("right", "wrong"), [("> Plane 1: add 81 g", "> Plane 1: add 18 g"), ("Job!B27", "Job!B28")])
def test_a_wrong_number_or_cell_in_a_page_is_noticed(right, wrong, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "fan.md"
    page.write_text((JOBS / "fan.md").read_text(encoding="utf-8").replace(right, wrong), encoding="utf-8")
    with pytest.raises(ManualError):
        Engineer().follow(page)


@pytest.mark.slow
def test_the_check_in_excel_asks_for_what_the_product_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = " ".join((ROOT / "docs" / "tasks" / "excel-check.md").read_text(encoding="utf-8").split())
    weights = re.findall(r"[\d.]+ g on blade \d+", page)
    fan, motor = re.findall(r"`([\d.]+/\d+)`", page)
    engineer = EngineerWithButton()
    engineer.run(["new", "fan.xlsx", "--example", "fan-with-blades"])
    engineer.solve()
    assert re.findall(r"add ([\d.]+ g on blade \d+)", engineer.seen) == weights
    engineer.enter("Runs", "D8", "Plane", "")
    engineer.enter("Runs", "D10", "Fan bearing", fan)
    engineer.enter("Runs", "D11", "Motor bearing", motor)
    engineer.solve()
    assert "Finished." in engineer.seen


def steps(page):
    """Each Python block, and each rotorbal command of a shell block, in order."""
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "python":
            yield code
        else:
            commands = re.findall(r"(?:^|&& )(?:\.venv/bin/)?rotorbal (.*?)(?= &&|$)", code, re.M)
            yield from (shlex.split(command, comments=True) for command in commands)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if page.parent.name != "jobs" and any(steps(page))], ids=lambda page: page.name
)
def test_examples_run_and_print_what_their_comments_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for step in steps(page):
        if isinstance(step, list):
            assert main(step) == 0, capsys.readouterr().err
        else:
            exec(step, namespace)
            printed = capsys.readouterr().out
            assert [said for said in re.findall(r"^print\(.*\)  # (.*)", step, re.M) if said not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(LINK, page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_page_and_picture_is_linked_to():
    linked = set()
    for page in PAGES:
        links = re.findall(LINK, page.read_text(encoding="utf-8"))
        linked |= {(page.parent / file).resolve() for file, _ in links}
    assert [path.name for path in (ROOT / "docs").rglob("*.*") if path.resolve() not in linked] == []


def parts(data):
    if not zipfile.is_zipfile(io.BytesIO(data)):  # an example's export
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # openpyxl spells the same XML differently with lxml installed, and signs its version in docProps.
        names = [name for name in archive.namelist() if not name.startswith("docProps")]
        return {name: canonicalize(archive.read(name).decode(), rewrite_prefixes=True) for name in names}


@pytest.mark.slow
def test_templates_and_generated_pages_are_up_to_date():
    templates = regenerate.templates()
    stale = [path.name for path, data in templates.items() if parts(path.read_bytes()) != parts(data)]
    stale += [path.name for path, text in regenerate.pages().items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "run python -m tools.regenerate"
    assert set((ROOT / "templates").rglob("*.*")) == set(templates)
