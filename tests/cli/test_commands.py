import json
import os
import subprocess
import sys
from argparse import Namespace
from itertools import count
from pathlib import Path

import pytest

from rotorbal import read_job
from rotorbal.cli import _with_quotes_closed, _with_windows_paths, common, main
from rotorbal.errors import InputError
from rotorbal.sheets.writing.seal import fingerprint
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job.examples import EXAMPLES
from tests.workbook.job.books import RUNS, changed, edit, save


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(list(map(str, words))), *capsys.readouterr())


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_holds_its_papers_job_and_solves(run, name):
    assert run("new", "a.xlsx", "--example", name)[0] == 0
    assert fingerprint(read_job("a.xlsx")) == fingerprint(EXAMPLES[name]())
    status, out, _ = run("solve", "a.xlsx")
    assert (status, out.startswith("With "), "Results" in FileBook("a.xlsx").sheet_names()) == (0, True, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "planes", "points"),
    [
        (["--planes", "1", "--points", "2"], ["Plane 1"], ["Probe 1", "Probe 2"]),
        (["--planes", "=DE", "--points", "X, Y"], ["=DE"], ["X", "Y"]),
        (["--planes", "DE", "--points", "5", "6"], ["DE"], ["5", "6"]),
    ],
)
def test_a_blank_job_leads_from_run_to_run(run, options, planes, points):
    run("new", "a.xlsx", *options)
    assert "Run the machine as found" in run("solve", "a.xlsx")[2]
    edit("a.xlsx", "Runs", B10="5@0", B11="10@0")
    assert "Next run: a trial weight on" in run("solve", "a.xlsx")[2]
    edit("a.xlsx", "Runs", C8="2@90", C10="10@0", C11="20@0")
    report = json.loads(run("solve", "a.xlsx", "--json")[1])
    assert (report["correction"], list(report["residual"])) == ({planes[0]: pytest.approx([2, 270])}, points)
    assert report["warnings"] == []


@pytest.mark.parametrize(
    "words",
    [
        ["job.xlsx"],
        ["a.csv"],
        ["no/folder/a.xlsx"],
        ["a.xlsx", "--example", "nope"],
        ["a.xlsx", "--planes", "0"],
        ["a.xlsx", "--planes", "51"],
        ["a.xlsx", "--planes", "A,a"],
        ["a.xlsx", "--planes", "Weights"],
        ["a.xlsx", "--planes", "2", "--rotor"],
        ["a.xlsx", "--from", "."],
    ],
)
def test_new_refuses_and_writes_nothing(run, tmp_path, words):
    before = save(job := tmp_path / "job.xlsx").read_bytes()
    status, out, err = run("new", *words)
    assert (status, out, "fault of its own" in err) == (2, "", False)
    assert (list(tmp_path.iterdir()), job.read_bytes()) == ([job], before)


def test_the_json_has_the_promised_keys(run, tmp_path):
    save(tmp_path / "a.xlsx", Planes=[["Plane", "Holes"], ["D", 8]])
    status, out, _ = run("solve", "a.xlsx", "--json")
    report = json.loads(out)
    assert (status, report["status"]) == (0, "ok")
    assert {"instructions", "influence", "correction", "total", "residual", "fit", "warnings"} <= report.keys()
    assert report["influence"]["DX"]["D"] == pytest.approx([1.08801, 91.7], rel=1e-4)
    assert {"weights", "residual", "proven_optimal"} <= report["fit"].keys()
    assert [list(weight) for weight in report["fit"]["weights"]["D"]] == [["hole", "angle", "mass"]] * 2


@pytest.mark.slow
@pytest.mark.parametrize("plane", [["Max weight", 1], ["Holes", 4, "Weight sizes", 500]])
def test_limits_that_cannot_be_met_exit_1_with_the_nearest_answer(run, tmp_path, plane):
    planes = [["Plane", *plane[::2]], ["D", *plane[1::2]], ["N", *plane[1::2]]]
    save(tmp_path / "a.xlsx", Planes=planes, Points=[["Point", "Limit"], ["DX", 1]])
    status, out, _ = run("solve", "a.xlsx", "--json")
    assert (status, json.loads(out)["status"], json.loads(out)["limit_factor"] > 1) == (1, "infeasible", True)
    assert run("solve", "a.xlsx")[1].startswith("LIMITS NOT MET")


def test_a_refusal_lists_every_cell_on_standard_error_and_writes_nothing(run, tmp_path):
    before = save(path := tmp_path / "a.xlsx", Runs=changed(RUNS, B7="x", C8="1∠")).read_bytes()
    status, out, err = run("solve", path, "--json")
    assert (status, out, [line[:7] for line in err.splitlines()]) == (2, "", ["Runs!B7", "Runs!C8"])
    assert path.read_bytes() == before


def test_a_missed_reading_is_refused_at_its_cell(run, tmp_path):
    assert run("solve", save(tmp_path / "a.xlsx", Runs=changed(RUNS, D8=None)))[2].startswith("Runs!D8: at point NX")


def test_dry_run_and_output_leave_the_workbook_alone(run, tmp_path):
    before = save(path := tmp_path / "a.xlsx").read_bytes()
    other = save(tmp_path / "other.xlsx").read_bytes()
    options = [["--dry-run"], ["-o", "b.xlsx"], ["-o", "b.xlsx"], ["-o", "b.xlsm"], ["-o", "other.xlsx"]]
    assert [run("solve", path, *words)[0] for words in options] == [0, 0, 0, 2, 2]
    assert (path.read_bytes(), (tmp_path / "other.xlsx").read_bytes()) == (before, other)
    assert "Results" in FileBook("b.xlsx").sheet_names()


def test_verify_exits_with_the_worst_finding(run, tmp_path):
    run("archive", save(tmp_path / "a.xlsx"), "--to", "old")
    assert [run("verify", "old", *more)[0] for more in ([], ["a.xlsx"], ["a.xlsx", "gone.xlsx"])] == [0, 1, 2]


def test_each_command_says_so_when_given_the_other_kind_of_workbook(run, tmp_path):
    run("new", "rotor.xlsx", "--example", new.ROTOR_EXAMPLE)
    assert "rotorbal design" in run("solve", "rotor.xlsx")[2]
    assert "rotorbal solve" in run("design", save(tmp_path / "a.xlsx"))[2]


@pytest.mark.slow
@pytest.mark.parametrize("blocked", ["", "_ecos"])
def test_solving_loads_no_heavy_library_and_needs_no_ecos(run, blocked):
    run("new", "a.xlsx", "--example", "turbine-1150mw")
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    script = (
        f"import sys; sys.modules[{blocked!r}] = None; from rotorbal.cli import main;"
        "status = main(['solve', 'a.xlsx']);"
        "print(status, [name for name in ('cvxpy', 'xlwings', 'scipy', 'openpyxl') if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, env=ascii_only)
    assert b"Largest vibration 138 -> 76" in done.stdout
    assert done.stdout.splitlines()[-1] == b"0 []"


@pytest.mark.parametrize(
    ("typed", "mended"),
    [
        (r'archive a.xlsx --to "my archive\"', r'archive a.xlsx --to "my archive\\"'),
        (r'history "D:\old jobs\" --machine "Unit 3"', r'history "D:\old jobs\\" --machine "Unit 3"'),
        (r'verify "a b\" "c d\"', r'verify "a b\\" "c d\\"'),
        (r'history "a b\\" --machine "12\" fan" --sisters "fan 10\"" 8\"', None),
    ],
)
def test_a_backslash_does_not_swallow_the_quote_after_a_folder(typed, mended):
    assert _with_quotes_closed(typed) == (mended or typed)


def test_on_windows_wildcards_are_expanded_and_names_are_checked(run, tmp_path):
    for name in ("[a] 1.xlsx", "[a] 2.xlsx", "~$[a] 1.xlsx"):
        (tmp_path / name).touch()
    given = Namespace(paths=[Path("*[a]*.xlsx"), Path("other")], workbook=Path("*2.xls?"), to=Path('old"'))
    found = _with_windows_paths(given)
    assert list(map(str, [*found.paths, found.workbook, found.to])) == [
        "[a] 1.xlsx",
        "[a] 2.xlsx",
        "other",
        "[a] 2.xlsx",
        "old",
    ]
    refused = {"*.xlsx": "matches 2 files", "*.csv": "No file matches", "Unit 3: run.xlsx": "does not allow :"}
    for name, words in refused.items():
        with pytest.raises(InputError, match=words):
            _with_windows_paths(Namespace(workbook=Path(name)))
    with pytest.raises(InputError, match=r"does not allow \*"):
        _with_windows_paths(Namespace(output=Path("*2.xlsx")))


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_gets_a_progress_bar(monkeypatch, capsys, terminal):
    monkeypatch.setattr(common, "time", Namespace(monotonic=count(step=2).__next__))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with common.progress_bar() as progress:
        progress("Fitting", 0.5)
    assert ("Fitting" in capsys.readouterr().err) == terminal


@pytest.mark.slow
def test_a_pipe_gets_every_letter_and_may_close_early(run):
    run("new", "Иван.xlsx", "--example", "dependent-planes")
    command = [sys.executable, "-m", "rotorbal", "solve", "Иван.xlsx"]
    assert "in Иван.xlsx." in subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        assert child.stderr.read() == b""


def test_a_new_machine_starts_from_its_sisters(run, tmp_path):
    run("archive", save(tmp_path / "a.xlsx", Job=[["Machine", "Fan 1"]]), "--to", "old")
    start = ["new", "b.xlsx", "--from", "old", "--machine", "Fan 2"]
    assert [run(*start)[0], run(*start, "--sisters", "Fan 1")[0]] == [2, 0]
    assert FileBook("b.xlsx").grid("Influence").cells[5, 2].startswith("1.08")
