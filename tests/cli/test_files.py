"""No command loses a file, or the answer."""

import json
import os
import sys
import zipfile

import pytest

from rotorbal.cli import main
from rotorbal.sheets.xlsx.book import FileBook
from tests.sheets.xlsx.test_book import contents, repack, replace_in
from tests.workbook.job.books import RUNS, changed, save

TYPES = "[Content_Types].xml"
RELATIONS = b'ContentType="application/vnd.openxmlformats-package.relationships+xml"'


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return save(tmp_path / "a.xlsx")


def other_job(path):
    main(["solve", str(save(path, Runs=changed(RUNS, B7="9∠170")))])


def annotated_result(path):
    main(["solve", "a.xlsx", "-o", str(path)])
    replace_in(path, "xl/worksheets/sheet3.xml", b"Balancing results", b"Signed and sent")


def encrypted(path):
    path.write_bytes(b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"))


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--json"]])
@pytest.mark.parametrize("make", [other_job, annotated_result, encrypted])
def test_a_different_file_in_the_way_is_kept_and_named(job, make, flags, capsys):
    out = job.with_name("b.xlsx")
    for kept in ("b (replaced).xlsx", "b (replaced 2).xlsx"):
        make(out)
        old = out.read_bytes()
        capsys.readouterr()
        assert main(["solve", "a.xlsx", "-o", "b.xlsx", *flags]) == 0
        said = capsys.readouterr()
        assert kept in (said.err if flags else said.out)
        assert not flags or json.loads(said.out)["status"] == "ok"
        assert job.with_name(kept).read_bytes() == old
        assert FileBook(out).grid("Runs") == FileBook(job).grid("Runs")


def test_the_same_result_solved_earlier_is_just_replaced(job):
    main(["solve", "a.xlsx", "-o", "b.xlsx"])
    replace_in(job.with_name("b.xlsx"), "xl/worksheets/sheet2.xml", b" on 20", b" on 19")
    assert main(["solve", "a.xlsx", "-o", "b.xlsx"]) == 0
    assert sorted(os.listdir()) == ["a.xlsx", "b.xlsx"]


def test_the_old_file_gets_its_name_back_if_the_new_one_cannot_take_it(job, monkeypatch):
    encrypted(out := job.with_name("b.xlsx"))
    old = out.read_bytes()

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "replace", refuse)
    assert main(["solve", "a.xlsx", "-o", "b.xlsx"]) == 2
    assert (sorted(os.listdir()), out.read_bytes()) == (["a.xlsx", "b.xlsx"], old)


@pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="only root can give a file away")
def test_a_file_keeps_its_owner_and_group(job):
    os.chown(job, 1234, 4321)
    assert main(["solve", "a.xlsx"]) == 0
    assert (job.stat().st_uid, job.stat().st_gid) == (1234, 4321)


@pytest.mark.slow
@pytest.mark.parametrize("solved_first", [False, True])
def test_a_template_gives_a_true_workbook(job, solved_first):
    replace_in(job, TYPES, b"sheet.main+xml", b"template.main+xml")
    template = job.rename("a.xltx")
    if solved_first:
        assert main(["solve", "a.xltx"]) == 0
    assert main(["solve", "a.xltx", "-o", "b.xlsx"]) == main(["archive", "a.xltx", "--to", "old"]) == 0
    for made in (job.with_name("b.xlsx"), *job.with_name("old").iterdir()):
        assert b"spreadsheetml.sheet.main+xml" in contents(made)[TYPES]
        assert b"template" not in contents(made)[TYPES]
    assert b"template.main+xml" in contents(template)[TYPES]
    assert main(["verify", "old"]) == 0


def test_a_file_from_old_libreoffice_takes_results(job):
    each = b"".join(
        b'<Override PartName="%s" %s/>' % (name, RELATIONS)
        for name in (b"/_rels/.rels", b"/xl/_rels/workbook.xml.rels")
    )
    members = contents(job)
    start = members[TYPES].index(b'<Default Extension="rels"')
    types = members[TYPES][:start] + members[TYPES][members[TYPES].index(b">", start) + 1 :]
    repack(job, members | {TYPES: types.replace(b"</Types>", each + b"</Types>")})
    assert main(["solve", "a.xlsx"]) == 0
    assert "xl/drawings/_rels/drawing1.xml.rels" in zipfile.ZipFile(job).namelist()
    assert b'<Default Extension="rels"' in contents(job)[TYPES]


def test_strict_open_xml_is_left_alone_but_the_answer_is_printed(job, capsys):
    main(["solve", "a.xlsx", "--dry-run"])
    answer = capsys.readouterr().out
    usual, strict = (
        b"http://schemas.openxmlformats.org/officeDocument/2006/",
        b"http://purl.oclc.org/ooxml/officeDocument/",
    )
    repack(job, {name: data.replace(usual, strict) for name, data in contents(job).items()})
    before = job.read_bytes()
    assert main(["solve", "a.xlsx"]) == 2
    said = capsys.readouterr()
    assert (said.out, "Strict Open XML" in said.err, job.read_bytes()) == (answer, True, before)
