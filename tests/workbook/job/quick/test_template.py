"""The whole file: in LibreOffice, and in rotorbal."""

import io
import re
import xml.etree.ElementTree as ET
import zipfile

import openpyxl
import pytest
from openpyxl.cell import Cell

from rotorbal import InputError, read_job
from rotorbal.cli import main
from rotorbal.sheets.xlsx.calculate import with_values
from tests import needs
from tests.excel.recalculate import recalculated
from tests.workbook.job.quick.filling import Shown, assert_agree, blank, cells, filled, random_job, solved

JOBS = [(seed, 2, seed % 3 > 0) for seed in range(16)] + [(seed, 1, seed % 3 == 0) for seed in range(8)]


@pytest.fixture(scope="module")
def by_libreoffice(tmp_path_factory):
    """Each book as typed, and as calculated. One start of the program serves all."""
    books = {job: filled(random_job(*job)) for job in JOBS} | {n: filled({"Readings": [[]] * n}) for n in (1, 2)}
    paths = recalculated(books, tmp_path_factory.mktemp("quick"))
    return {key: (data, paths[key].read_bytes()) for key, data in books.items()}


@pytest.mark.slow
@needs.libreoffice
def test_libreoffice_agrees_with_a_solve_in_a_locale_with_decimal_commas(by_libreoffice, tmp_path):
    for seed, planes, check in JOBS:
        typed, saved = by_libreoffice[seed, planes, check]
        shown, result = Shown(saved), solved(typed, tmp_path)
        assert_agree(shown, result, "Trim" if check else "Correction")
        assert re.search(r"\d,\d°", shown.words)
        # The sentences on the page, once they have values, must not be taken for entries.
        (path := tmp_path / "saved.xlsx").write_bytes(saved)
        assert read_job(path) == result.job
        assert (result.job.warnings, read_job(path).warnings) == ((), ())


@needs.libreoffice
def test_the_stored_values_are_those_of_libreoffice(by_libreoffice):
    for planes in (1, 2):
        assert Shown(blank(planes)).values == Shown(by_libreoffice[planes][1]).values
        assert "No answer yet. Type the amplitude of point 1" in Shown(blank(planes)).words


@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("entries", "cell"),
    [({"Readings": [[4, 0, 5, None]], "Trial_1": [[10, 0]]}, "Quick!E17"), ({"Readings": [[]]}, "^Quick!A12")],
)
def test_a_solve_names_a_cell_of_the_page(entries, cell, tmp_path):
    with pytest.raises(InputError, match=cell):
        solved(filled(entries), tmp_path)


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
    assert used <= {*allowed.split(), "NOT", "SQRT", "SUMSQ", "TRIM"}
    assert max(map(len, formulas)) <= 8192
    assert max(len(text) for formula in formulas for text in formula.split('"')[1::2]) <= 255


@pytest.mark.slow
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


@pytest.mark.parametrize("planes", [1, 2])
def test_an_entry_can_be_deleted_whole_and_cannot_become_a_time(planes):
    archive = zipfile.ZipFile(io.BytesIO(blank(planes)))
    sheet = openpyxl.load_workbook(io.BytesIO(blank(planes)))["Quick"]
    entries = [cell for row in sheet.iter_rows() for cell in row if not cell.protection.locked]
    assert all(cell.number_format != "General" for cell in entries if isinstance(cell, Cell))

    # openpyxl gives a merged cell the protection of its first part as it loads, so the file itself is read.
    formats = ET.fromstring(archive.read("xl/styles.xml")).find("{*}cellXfs")
    unlocked = {str(n) for n, each in enumerate(formats) if each.find("{*}protection[@locked='0']") is not None}
    stored = ET.fromstring(archive.read("xl/worksheets/sheet1.xml")).iterfind(".//{*}c")
    free = {cell.get("r") for cell in stored if cell.get("s") in unlocked}
    merged = [area.coord.split(":") for area in sheet.merged_cells.ranges if area.start_cell.coordinate in free]
    assert merged
    assert all(last in free for _, last in merged)
