"""`verify` points out what 1.1 answered wrongly with no warning. Release 1.1 itself solved the stored workbooks."""

import shutil
from pathlib import Path

import openpyxl
import pytest

from rotorbal.archive.verify import Status, verify_paths
from rotorbal.cli import main

STORED = Path(__file__).parents[1] / "stored"


def copied(name, folder):
    return Path(shutil.copy(STORED / f"{name}.xlsx", folder))


def errata(path):
    (verdict,) = verify_paths([path])
    assert verdict.status is Status.INTACT, verdict.reason
    return verdict.errata


def test_angles_that_may_be_mirrored_are_pointed_out_and_the_archive_still_passes(tmp_path, capsys):
    assert main(["verify", str(copied("errata-1.1/cw-without-rotation", tmp_path))]) == 0
    first, finding = capsys.readouterr().out.splitlines()
    assert first.startswith("intact: ")
    assert "Job!B" in first
    assert finding.startswith("    Check: the weights may be on the wrong side.")


def test_a_lone_plane_with_no_journal_load_is_pointed_out(tmp_path):
    (finding,) = errata(copied("errata-1.1/lone-plane", tmp_path))
    assert "Fan was given the whole rotor's allowance" in finding


def test_a_lone_plane_is_judged_again_by_its_journal_load(tmp_path):
    # 6350 × 800 / 3000 against 6350 × 400 / 3000 g·mm. The plane has 8.73 g at 140 mm, which lies between them.
    (finding,) = errata(copied("errata-1.1/lone-plane-with-its-load", tmp_path))
    assert "Fan was allowed 1693, but its Journal load permits 847" in finding
    assert '"over"' in finding
    assert "ISO" in finding


def test_journal_loads_that_fall_short_of_the_rotor_are_pointed_out(tmp_path):
    left, right = errata(copied("errata-1.1/loads-short-of-the-rotor", tmp_path))
    assert "Left was allowed 1270, but its Journal load permits 635" in left
    assert "Right was allowed 423, but its Journal load permits 212" in right
    assert "ISO" not in left


def test_a_doubt_that_only_this_version_has_is_passed_on(tmp_path):
    assert any("Runs!" in finding for finding in errata(copied("errata-1.1/zero-reading", tmp_path)))


def test_amplitudes_alone_are_pointed_out(tmp_path):
    (finding,) = errata(copied("release-1.0/four-run", tmp_path))
    assert "no phase" in finding


def test_weights_that_have_since_been_corrected_are_pointed_out(tmp_path):
    (finding,) = errata(copied("release-1.0/repeat-runs", tmp_path))
    assert "come out otherwise" in finding


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("first-shot-of-a-model", "may be too sure"),
        ("speed-with-a-point", "read as 1.485 rpm, and not as 1485 rpm"),
        ("slide-from-a-blocked-hole", "a weight of A out of a blocked hole"),
        ("runs-at-two-loads", "The load was 100 MW in Initial, but 40 MW"),
    ],
)
def test_a_fault_that_leaves_the_ideal_weights_alone_is_pointed_out(name, words, tmp_path):
    (finding,) = errata(copied(f"errata-1.1/{name}", tmp_path))
    assert words in finding


@pytest.mark.parametrize("name", ["coefficients-that-learn", "slide-and-drill"])
def test_other_known_coefficients_and_other_slides_get_no_finding(name, tmp_path):
    assert errata(copied(f"release-1.1/{name}", tmp_path)) == ()


@pytest.mark.parametrize("name", ["cw-with-rotation", "loads-of-the-whole-rotor"])
def test_a_sound_answer_gets_no_finding(name, tmp_path):
    assert errata(copied(f"errata-1.1/{name}", tmp_path)) == ()


def test_an_answer_of_this_version_gets_no_finding(tmp_path):
    path = copied("errata-1.1/lone-plane", tmp_path)
    assert main(["solve", str(path)]) == 0
    assert errata(path) == ()


def test_a_changed_archive_is_reported_as_changed_alone(tmp_path):
    path = copied("errata-1.1/lone-plane", tmp_path)
    book = openpyxl.load_workbook(path)
    book["Results"]["A5"] = "edited"
    book.save(path)
    (verdict,) = verify_paths([path])
    assert (verdict.status, verdict.errata) == (Status.CHANGED, ())
