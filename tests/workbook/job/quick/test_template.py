"""The whole file: in LibreOffice, and in rotorbal."""

import io
import re
import subprocess

import openpyxl
import pytest

from rotorbal import InputError, read_job
from rotorbal.cli import main
from rotorbal.sheets.xlsx.calculate import with_values
from tests import needs
from tests.workbook.job.quick.filling import Shown, assert_agree, blank, cells, filled, random_job, solved

JOBS = [(seed, 2, seed % 3 > 0) for seed in range(16)] + [(seed, 1, seed % 3 == 0) for seed in range(8)]
GERMAN = """<oor:items xmlns:oor="http://openoffice.org/2001/registry"><item oor:path="/org.openoffice.Setup/L10N">
<prop oor:name="ooSetupSystemLocale"><value>de-DE</value></prop></item></oor:items>"""


def by_libreoffice(books, folder, settings=None):
    """One start of the program for all. It calculates every formula that has no stored value."""
    if settings:
        (folder / "profile" / "user").mkdir(parents=True)
        (folder / "profile" / "user" / "registrymodifications.xcu").write_text(settings)
    paths = [folder / f"{n}.xlsx" for n in range(len(books))]
    for path, data in zip(paths, books, strict=True):
        path.write_bytes(data)
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--convert-to"]
    subprocess.run([*command, "xlsx", "--outdir", folder / "out", *paths], check=True, capture_output=True, timeout=600)
    return [(folder / "out" / path.name).read_bytes() for path in paths]


@needs.libreoffice
def test_libreoffice_agrees_with_a_solve_in_a_locale_with_decimal_commas(tmp_path):
    books = [filled(random_job(*job)) for job in JOBS]
    for (_, _, check), typed, saved in zip(JOBS, books, by_libreoffice(books, tmp_path, GERMAN), strict=True):
        shown, result = Shown(saved), solved(typed, tmp_path)
        assert_agree(shown, result, "Trim" if check else "Correction")
        assert re.search(r"\d,\d°", shown.words)
        # The sentences on the page, once they have values, must not be taken for entries.
        (path := tmp_path / "saved.xlsx").write_bytes(saved)
        assert read_job(path) == result.job
        assert (result.job.warnings, read_job(path).warnings) == ((), ())


@needs.libreoffice
def test_the_stored_values_are_those_of_libreoffice(tmp_path):
    for planes, saved in enumerate(by_libreoffice([filled({"Readings": [[]] * n}) for n in (1, 2)], tmp_path), 1):
        assert Shown(blank(planes)).values == Shown(saved).values
        assert "No answer yet. Type the amplitude of point 1" in Shown(blank(planes)).words


@pytest.mark.parametrize(("planes", "check"), [(1, True), (2, False)])
def test_it_solves_and_archives_with_no_recalculation_and_keeps_its_formulas(planes, check, tmp_path, capsys):
    (path := tmp_path / "job.xlsx").write_bytes(data := filled(random_job(1, planes, check)))
    assert main(["solve", str(path)]) == 0
    assert main(["archive", str(path), "--to", str(tmp_path / "archive")]) == 0
    (stored,) = (tmp_path / "archive").rglob("*.xlsx")
    assert main(["verify", str(stored)]) == 0
    assert "not read" not in capsys.readouterr().out
    assert_agree(Shown(with_values(stored.read_bytes())), solved(data, tmp_path), "Trim" if check else "Correction")


def test_weights_fitted_as_the_page_says_raise_no_warning(tmp_path):
    entries = {"Readings": [[4, 0, 32**0.5, 45]], "Trial_1": [[10, 0]], "Left_On_1": "yes", "Holes": [[7, 0]]}
    entries |= {"Fitted": [[2.85, 51.4, 7.98, 102.9, -10, 0]], "Check": [[0.2, 0]]}
    result = solved(data := filled(entries), tmp_path)
    assert result.warnings == ()
    assert_agree(Shown(with_values(data)), result, "Trim")


def test_a_solve_names_the_empty_cell_of_the_page(tmp_path):
    with pytest.raises(InputError, match="Quick!E17"):
        solved(filled({"Readings": [[4, 0, 5, None]], "Trial_1": [[10, 0]]}), tmp_path)


@pytest.mark.parametrize("planes", [1, 2])
def test_the_names_have_their_shapes_and_only_entries_can_be_changed(planes):
    workbook = openpyxl.load_workbook(io.BytesIO(blank(planes)))
    shapes = {"Readings": (planes, 2 + 2 * planes), f"Trial_{planes}": (1, 2), "Correction": (planes, 2)}
    assert {name: (len(cells(workbook, name)), len(cells(workbook, name)[0])) for name in shapes} == shapes
    assert [sheet.title for sheet in workbook if sheet.sheet_state == "visible"] == ["Quick"]
    assert all(sheet.protection.sheet and not sheet.protection.password for sheet in workbook)
    every = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert all(cell.protection.locked for cell in every if cell.data_type == "f")
    assert not any(cell.protection.locked for row in cells(workbook, "Readings") for cell in row)

    # Each of these is in Excel 2016, and none reads or makes text by the rules of a locale.
    allowed = "ABS AND ATAN2 COS COUNT DEGREES IF IFERROR INT ISERROR ISNUMBER LOG10 LOWER MAX MOD OR RADIANS ROUND SIN"
    formulas = [cell.value for cell in every if cell.data_type == "f"]
    used = {name for formula in formulas for name in re.findall(r"([\w.]+)\(", formula)}
    assert used <= {*allowed.split(), "SQRT", "SUMSQ", "TRIM"}
    assert max(map(len, formulas)) <= 8192
    assert max(len(text) for formula in formulas for text in formula.split('"')[1::2]) <= 255


@pytest.mark.parametrize("check", [[[130, 10], [130, 62]], [[None, None]]])
def test_warnings_and_complaints_on_the_page_are_not_taken_for_entries(check, tmp_path):
    entries = {
        "Weight_Direction": "With rotation",
        "Readings": [[100, 0, 105, 0, 110, 0], [100, 50, 105, 50, 110, 50.5]],
        "Trial_1": [[10, 0]],
        "Trial_2": [[20, 30]],
        "Fitted": [[10, 30], [0, 0]],
        "Check": check,
    }
    (path := tmp_path / "job.xlsx").write_bytes(data := with_values(filled(entries)))
    assert "too weak" in Shown(data).words
    assert read_job(path).warnings == ()
