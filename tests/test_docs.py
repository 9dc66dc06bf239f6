"""The manual's commands and examples run, its links lead somewhere, and what is generated is up to date."""

import io
import re
import shlex
import zipfile
from pathlib import Path
from xml.etree.ElementTree import canonicalize

import pytest

from rotorbal.cli import main
from tools import regenerate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def steps(page):
    """Each Python block, and each rotorbal command of a shell block, in order."""
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "python":
            yield code
        else:
            commands = re.findall(r"(?:^|&& )(?:\.venv/bin/)?rotorbal (.*?)(?= &&|$)", code, re.M)
            yield from (shlex.split(command, comments=True) for command in commands)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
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
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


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
