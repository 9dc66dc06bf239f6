from dataclasses import replace

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

from rotorbal.errors import InputError, RotorbalError
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.read.job import read_job_book
from tests.exports.analysers import blank_job, imported
from tests.forms.sites import adopted, beside, form, linked_form, parts
from tests.workbook.job import books

SPOT = "Point,Amplitude,Phase\nDX,1.234,175\nNX,10.18,20.6"
READ = {"DX": pytest.approx(Vector.polar(1.234, 175)), "NX": pytest.approx(Vector.polar(10.18, 20.6))}


def names(path, sheet):
    return [cell.value for cell in openpyxl.load_workbook(path)[sheet]["A"][4:] if cell.value]


def test_importing_gives_the_job_as_typed(tmp_path):
    job = blank_job(tmp_path, ["D", "N"])
    books.edit(job, "Runs", C6="yes", C8="10∠100", D9="10∠120")
    for column, run in enumerate(("Initial", "Trial 1", "Trial 2"), 1):
        rows = [f"{row[0]},{row[column].replace('∠', ',')}" for row in books.RUNS[-2:]]
        imported(job, "\n".join(["Point,Amplitude,Phase", *rows]), "--run", run)
    found, typed = read_job_book(FileBook(job)).job, books.read()
    assert [replace(run, name="") for run in found.runs] == [replace(run, name="") for run in typed.runs]
    assert (found.points, found.warnings) == (typed.points, ())


@pytest.mark.parametrize(("placeholders", "count"), [(2, 7), (5, 1)])
def test_placeholders_give_way_on_every_sheet(tmp_path, placeholders, count):
    job, points = blank_job(tmp_path, 1, placeholders), [f"{n + 1}Y 3000 rpm" for n in range(count)]
    imported(job, "\n".join(["Point,Speed,Amp,Phase", *(f"{point[:2]},3000,4,5" for point in points)]))
    assert [names(job, "Points"), names(job, "Influence")] == [points] * 2
    assert names(job, "Runs")[5:] == [*points, "Overall", *points]
    runs = openpyxl.load_workbook(job)["Runs"]
    last = runs.cell(9 + count, 4)
    assert (last.fill.fgColor.rgb, last.number_format) == ("00FFFBE6", "@")
    assert [rule.promptTitle for rule in runs.data_validations.dataValidation if last.coordinate in rule] == [
        "Readings"
    ]


def test_a_placeholder_with_a_limit_is_the_users(tmp_path):
    books.edit(job := blank_job(tmp_path), "Points", C5=50)
    assert list(imported(job, SPOT).lines) == ["Probe 1", "DX", "NX"]


@pytest.mark.slow
def test_probes_may_come_a_file_at_a_time_and_later_runs_match_by_name_and_speed(tmp_path, capsys):
    job = blank_job(tmp_path)
    for row in ("Brg 1,2980,1,2", "Brg 2,2983,3,4"):
        imported(job, f"Point,Speed,Amp,Phase\n{row}")
    state = imported(job, "Point,Speed,Amp,Phase\nBRG_2,2985,7,0\nbrg1,2985,5,0\nBrg 9,2985,9,0", "--run", "trial 1")
    assert state.runs["Trial 1"].readings == {"Brg 1 2980 rpm": 5, "Brg 2 2980 rpm": 7}
    assert "the job has no such point: Brg 9" in capsys.readouterr().out


def test_points_that_name_no_speed_stay_at_the_speed_of_the_first_import(tmp_path, capsys):
    job, text = blank_job(tmp_path, 1, ["DX"]), "Point,Speed,Amp,Phase\nDX,1500,1,0\nDX,3000,2,0"
    imported(job, text, "--speeds", 1500)
    assert imported(job, text.replace(",1,", ",5,"), "--run", "Trial 1").runs["Trial 1"].readings == {"DX": 5}
    assert "Warning" not in capsys.readouterr().out
    imported(job, text, "--run", "Check", "--speeds", 3000)
    said = capsys.readouterr().out
    assert "read at 3000 rpm, but Initial at 1500 rpm" in said
    assert "the same file filled Initial" in said


def test_a_name_gets_its_speed_once_and_a_doubtful_harmonic_is_named(tmp_path, capsys):
    state = imported(blank_job(tmp_path), "Speed,3X 1500 rpm 1X amp,3X 1500 rpm 1X phase,2X amp,2X phase\n1500,1,2,3,4")
    assert list(state.lines) == ["3X 1500 rpm"]
    assert 'taken for harmonics, and not read: "2X amp" and "2X phase"' in capsys.readouterr().out


def test_a_speed_line_is_filled(tmp_path):
    job = books.save(tmp_path / "job.xlsx", Runs=[["Run", "Initial"], ["Speed (Hz)"], ["Readings"], ["DX"]])
    assert imported(job, "Point,Speed,Amp,Phase\nDX,1500,1,0").runs["Initial"].lines == {"speed": 1500}


def test_a_new_name_takes_the_next_spare_run(tmp_path):
    imported(job := blank_job(tmp_path), SPOT, "--run", "As found")
    imported(job, SPOT, "--run", "=Shot 1")
    header = openpyxl.load_workbook(job)["Runs"][4]
    assert [(cell.value, cell.data_type) for cell in header[1:4]] == [
        ("As found", "s"),
        ("=Shot 1", "s"),
        ("Trial 2", "s"),
    ]


PAIRS = [["Run", "Initial", None], [None, "Amp", "Phase lead"], ["Readings (mil pp)"], ["DX", 1, 2], ["NX", 3, 4]]
COMMAS = [["Run", "Initial"], ["Readings"], ["DX", "1,5/20"], ["NX", "1,250/20"]]


@pytest.mark.parametrize("runs", [books.RUNS, books.transposed(books.RUNS), PAIRS, COMMAS])
def test_a_new_run_and_its_runout_go_into_any_table_of_our_kind(tmp_path, runs):
    job = books.save(
        tmp_path / "job.xlsx", Runs=runs, Job=[["Vibration unit", "µm pp"], ["Phase direction", "Against rotation"]]
    )
    text = "Point,Speed,Amplitude,Phase\nDX,200,1,0\nNX,200,2,0\nDX,3000,1.234,175\nNX,3000,10.18,20.6"
    state = imported(job, text, "--run", "Check", "--speeds", 3000, "--slow-roll", 200)
    assert (list(state.runs)[-1], state.runs["Check"].readings) == ("Check", READ)
    assert [own["runout"] for own in state.points.values()] == pytest.approx([1, 2])


def test_an_adopted_form_takes_amplitude_and_phase_apart(tmp_path):
    adopted(job := form(tmp_path / "form.xlsx"))
    imported(job, SPOT)
    assert [cell.value for cell in openpyxl.load_workbook(job)["Runs"][11][:3]] == ["DX", 1.234, 175]


def test_a_named_range_grows(tmp_path):
    book = books.workbook(Runs=[], Log=[["Run", "Initial"], ["Readings"], ["DX"]])
    book.defined_names["rb_Runs"] = DefinedName("rb_Runs", attr_text="Log!$A$1:$B$3")
    book.save(job := tmp_path / "job.xlsx")
    imported(job, "Point,Amplitude,Phase\nNX,10.18,20.6")
    assert imported(job, SPOT).runs["Initial"].readings == READ


def test_units_and_direction_become_the_jobs(tmp_path):
    job = books.save(tmp_path / "job.xlsx", Job=[["Vibration unit", "mm/s rms"], ["Phase direction", "With rotation"]])
    state = imported(job, "Point,Amplitude (in/s pk),Phase lag\nDX,1,30", "--run", "Check")
    assert state.runs["Check"].readings == {"DX": pytest.approx(Vector.polar(25.4 / 2**0.5, -30), 1e-4)}


def test_a_direction_that_was_changed_between_imports_is_warned_of(tmp_path, capsys):
    imported(job := blank_job(tmp_path), SPOT)
    books.edit(job, "Job", **beside(job, "Job", {"Phase direction": "With rotation"}))
    imported(job, SPOT.replace("175", "90"), "--run", "Trial 1")
    assert "Initial was entered in µm pp, phase against rotation" in capsys.readouterr().out


def test_a_probe_is_named_for_its_file_without_the_run(tmp_path):
    job = blank_job(tmp_path)
    for run, name in (("Initial", "3X initial.csv"), ("Trial 1", "trial1_3X.csv")):
        (path := tmp_path / name).write_text("Amplitude,Phase\n2,0")
        assert imported(job, [path], "--run", run).runs[run].readings == {"3X": 2}


def test_a_file_of_several_runs_gives_the_one_that_is_named(tmp_path):
    job, text = blank_job(tmp_path), "run_no,run,DX_amp,DX_phase\n1,initial,1,0\n2,trial,2,0\n3,trial,3,0"
    assert imported(job, text).runs["Initial"].readings == {"DX": 1}
    with pytest.raises(InputError, match=r'(?s)2 runs called "trial".*--pick "2".*--pick "3"'):
        imported(job, text, "--run", "trial")
    assert imported(job, text, "--run", "Trial 1", "--pick", 3).runs["Trial 1"].readings == {"DX": 3}


def test_text_stays_text_and_the_source_is_recorded(tmp_path):
    job, name = blank_job(tmp_path), "=HYPERLINK(A1)<b>&_x0041_"
    imported(job, f"Point,Amplitude,Phase\n{name},4,5")
    books.edit(job, "Imports", J4="checked")
    imported(job, f"Point,Amplitude,Phase\n{name},4,6", "--run", "Check")
    book = FileBook(job)
    assert not any(book.grid(sheet).looks().formulas for sheet in book.sheet_names())
    record = book.grid("Imports").cells
    assert [(record[row, 1], record[row, 6]) for row in (4, 5)] == [("Initial", "export.csv"), ("Check", "export.csv")]
    assert record[4, 7] != record[5, 7]
    assert record[4, 8].endswith("checked")


def test_only_the_filled_rows_of_the_users_workbook_change(tmp_path):
    job = linked_form(tmp_path / "form.xlsx")
    before = parts(job.read_bytes())
    imported(job, "Point,Amplitude,Phase\nProbe 1,1.5,175", "--run", "Check")
    after, runs = parts(job.read_bytes()), "xl/worksheets/sheet3.xml"
    listings = {"[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"}
    assert {name for name in before if after[name] != before[name]} == {*listings, runs}
    rows = zip(before[runs].split(b"<row "), after[runs].split(b"<row "), strict=True)
    assert [old[:6] for old, new in rows if old != new] == [b'r="11"']


def spoiled(path, how):
    book = books.workbook(Runs=[["Run", "Initial", "Check"], ["Readings"], ["DX"], ["NX"]])
    sheet = book["Runs"]
    if how == "protected":
        sheet.protection.sheet = True
    elif how == "merged":
        sheet.merge_cells("B3:B4")
    elif how == "table":
        sheet.add_table(Table(displayName="Log", ref="A1:C4"))
    elif how == "date":
        book["Runs"]["C1"], book["Runs"]["B1"] = "Phase", "Initial"
        sheet["C3"].number_format = "yyyy-mm-dd"
    else:
        sheet[how[0]] = how[1]
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("how", "text", "run", "said"),
    [
        (("B4", "5/10"), SPOT, "Initial", "Runs!B4: this cell is filled"),
        (("B4", "n/a"), SPOT, "Initial", "Runs!B4: this cell is filled"),
        (("B4", "=Z9"), SPOT, "Initial", "Runs!B4: this cell is filled"),
        (("B4", "5 apples"), SPOT, "Check", "Runs!B4: cannot read"),
        (("B4", "5/10"), SPOT.replace("X", "Y"), "Check", "No name matches"),
        (("B1", "Cold"), SPOT, "Hot", 'Its next is "Cold"'),
        (("A9", None), SPOT.replace("Amplitude", "Amplitude (mm/s)"), "Initial", "Set Vibration unit on Job to mm/s"),
        (("A9", None), "Point,Amplitude,Phase\nNotes,1,2", "Initial", "would not be read as the name of a point"),
        (("A9", None), "Dear Sir", "Initial", "has no table of readings"),
        ("protected", SPOT, "Initial", "Unprotect Sheet"),
        ("merged", SPOT, "Initial", "Runs!B4: .* merged"),
        ("table", SPOT, "As found", "Runs!B1: this heads an Excel table"),
        ("date", SPOT, "Initial", "not formatted as dates"),
    ],
)
def test_a_refusal_leaves_the_workbook_as_it_was(tmp_path, how, text, run, said):
    before = (job := spoiled(tmp_path / "job.xlsx", how)).read_bytes()
    with pytest.raises(RotorbalError, match=said):
        imported(job, text, "--run", run)
    assert job.read_bytes() == before
