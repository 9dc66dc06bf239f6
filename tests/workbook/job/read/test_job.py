import contextlib
import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rotorbal import InputError, Vector, Weight, solve
from rotorbal.sheets.grid import Unreadable
from rotorbal.sheets.writing.seal import fingerprint
from rotorbal.workbook.job.read.job import read_job_book
from tests.workbook.job.books import RUNS, MemoryBook, changed, read, transposed

_ = None
APART = [
    ["Run", "Initial", "Phase", "Trial D", "Angle", "Trial N", "Phase2"],
    ["Left on", _, _, "yes", _, "no"],
    ["Weights"],
    ["D", _, _, 10, 100],
    ["N", _, _, _, _, "10", "120°"],
    ["Readings"],
    ["DX", 11.82, 175, 22.46, 183, 7.359, 127],
    ["NX", "10.18", "20.6", 16.76, 17.9, 2.686, 271],
]
MERGED = changed(APART, C1=_, E1=_, G1=_)
CAPTIONS = [_, *["Amp", "Phase (deg)"] * 3]


def swap_pairs(row):
    row = [*row, *[_] * 7][:7]
    return [row[0], row[2], row[1], row[4], row[3], row[6], row[5]]


LAYOUTS = {
    "title and gaps": [["Runs"], ["Run", 3], [], *([_, _, *row] for pair in RUNS for row in (pair, []))],
    "letter case": changed(RUNS, A1=" RUN ", A2="left-on:", C2="Yes", D2=False, A3="WEIGHTS", A6="readings "),
    "transposed": transposed(RUNS),
    "two columns": APART,
    "two columns, transposed": transposed(APART),
    "merged headers": MERGED,
    "merged headers, transposed": transposed(MERGED),
    "captions": [MERGED[0], CAPTIONS, *MERGED[1:]],
    "captions on the section's line": [*MERGED[:5], ["Readings", *CAPTIONS[1:]], *MERGED[6:]],
    "names above the corner": [[_, *MERGED[0][1:]], ["Run", *CAPTIONS[1:]], *MERGED[1:]],
    "phase first": [MERGED[0], swap_pairs(CAPTIONS), MERGED[1], *map(swap_pairs, MERGED[2:])],
    "spelled-out headers": changed(APART, B1="Initial amplitude", C1="Initial phase"),
    "a row a run, two columns a point": [
        ["Run", "Left on", "Weights", "D", "Angle", "N", "Angle", "Readings", "DX", "Phase", "NX", "Phase"],
        ["Initial", _, _, _, _, _, _, _, 11.82, 175, 10.18, 20.6],
        ["Trial D", "yes", _, 10, 100, _, _, _, 22.46, 183, 16.76, 17.9],
        ["Trial N", "no", _, _, _, 10, 120, _, 7.359, 127, 2.686, 271],
    ],
    "sections merged beside the names": [
        [_, *RUNS[0]],
        [_, *RUNS[1]],
        ["Weights", *RUNS[3]],
        [_, *RUNS[4]],
        ["Readings", *RUNS[6]],
        [_, *RUNS[7]],
    ],
    "sections under the corner, beside the names": [
        ["Run", _, *RUNS[0][1:]],
        ["Left on", _, *RUNS[1][1:]],
        ["Weights", *RUNS[3]],
        [_, *RUNS[4]],
        ["Readings", *RUNS[6]],
        [_, *RUNS[7]],
    ],
    "semicolons": [[cell and cell.replace("∠", ";") for cell in row] for row in RUNS],
    "decimal commas": [[cell and cell.replace(".", ",") for cell in row] for row in RUNS],
    "units in cells": changed(RUNS, C4="0.01 kg @ 100", B7="5.91 µm pk at 175 deg", C8="0.01676 mm∠17.9"),
    "unit of a section": changed(RUNS, A3="Weights (kg)", C4="0.01∠100", D5="10 g∠120"),
    "unit of a line": changed(RUNS, A4="D [kg]", C4="0.01∠100"),
    "unit of a run": changed(RUNS, B1="Initial (mm pp)", B7="0.01182∠175", B8="0.01018∠20.6"),
    "unit column": changed(RUNS, E1="Unit", E4="kg", C4="0.01∠100", E7="µm"),
    "spare runs, notes and dashes": changed(RUNS, E1="Check", E2="no", F1="Notes", F7="2nd probe loose", B4="-"),
    "dates and a footer": [RUNS[0], ["Date", dt.datetime(2025, 1, 2)], *RUNS[1:], [], ["Checked by", "the shift"]],
    "totals row": [*RUNS, ["Total", _, _, 3]],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_clean_job(layout):
    job = read(Runs=LAYOUTS[layout])
    assert fingerprint(job) == fingerprint(read())
    assert not job.warnings


def test_the_clean_job_is_what_was_typed():
    job = read()
    assert [(run.name, run.left_on, run.weights) for run in job.runs] == [
        ("Initial", False, ()),
        ("Trial D", True, (Weight("D", 10, 100),)),
        ("Trial N", False, (Weight("N", 10, 120),)),
    ]
    assert job.runs[2].readings == {"DX": Vector.polar(7.359, 127), "NX": Vector.polar(2.686, 271)}


def test_defined_names_find_tables_in_a_sites_own_template():
    rows = [["Objective", "Least squares"], ["Run", "not ours"], *([_, *row] for row in RUNS), [_, "Signed", "1@2"]]
    names = [("RB_RUNS", "'Site''s form'!$B$3:$E$10"), ("rb_Job", "='Site''s form'!$A$1:$B$1")]
    job = read_job_book(MemoryBook(names, **{"Site's form": rows})).job
    assert (job.runs, job.objective) == (read().runs, "least squares")


def test_names_may_be_numbers_or_in_any_script_and_brackets_are_not_always_units():
    job = read(
        Runs=changed(RUNS, A4=1, A5="叶轮", A7="Опора (V)", A8=1, C1="Trial (hot)"),
        Planes=[["plane", "MAX WEIGHT (oz)"], ["1", 1]],
        Points=[["Limit (mil)", "Point"], [_, _], [_, "ОПОРА (v)"]],
    )
    assert [plane.name for plane in job.planes] == ["1", "叶轮"]
    assert [point.name for point in job.points] == ["Опора (V)", "1"]
    assert job.planes[0].max_weight == pytest.approx(28.349523)


def test_columns_come_in_any_order_even_before_the_names():
    job = read(Points=[["Limit (mil)", "Point", "Critical"], [1, "nx", "yes"]])
    assert (job.points[1].limit, job.points[1].critical) == (pytest.approx(25.4), True)
    job = read(Influence=[["N", "Point", "D"], ["1∠5", "DX", "2∠6"]])
    assert job.influence == {"DX": {"N": Vector.polar(1, 5), "D": Vector.polar(2, 6)}}


def test_every_column_of_planes_and_points():
    header = "Plane,Holes,First hole,Numbering,Blocked holes,Weight sizes,Sector,Radius (m),Correction,What if"
    job = read(
        Planes=[
            header.split(","),
            ["D", "12", "15°", "against weight angle", "3; 7–9", "1; 2 oz", "±45", 0.25, "Remove", "5@10; -2@20"],
            ["N", "0; 30; 75", 10, _, 2, "350, 450"],
        ],
        Points=[["Point", "Runout", "Phase", "Importance", "Speed"], ["DX", 2, 30, "2,5", 3000]],
    )
    first, second = job.planes
    assert (first.hole_angles[:3], first.blocked_holes, first.sector) == ((15, 345, 315), (3, 7, 8, 9), 45)
    assert (*first.weight_sizes, first.radius) == pytest.approx((28.349523, 56.699046, 250))
    assert (second.hole_angles, second.blocked_holes, second.weight_sizes) == ((10, 40, 85), (2,), (350, 450))
    assert job.what_if == (Weight("D", 5, 10), Weight("D", -2, 20))
    assert (job.points[0].runout, job.points[0].importance, job.points[0].speed) == (Vector.polar(2, 30), 2.5, "3000")


@pytest.mark.parametrize(("typed", "fraction"), [("5%", 0.05), (5, 0.05), (0.05, 0.05), ("0,5 %", 0.005), (0, 0)])
def test_percentages(typed, fraction):
    assert read(Job=[["Fit tolerance", typed]]).fit_tolerance == pytest.approx(fraction)


def test_settings():
    rows = [["Our form"], [_, "Phase direction:", "phase lead", _, "Rotor mass", "2 t"], ["Balance grade", "G 6,3"]]
    job = read(Job=[*rows, ["Date", dt.datetime(2025, 3, 31)], ["Job number", 1042], ["Service speed (Hz)", 50]])
    assert (job.phase_direction, job.rotor_mass, job.balance_grade) == ("with rotation", 2000, 6.3)
    assert (job.date, job.job_number, job.service_speed) == ("2025-03-31", "1042", 3000)


def test_coefficients_bring_their_unit_and_direction():
    above = [["Unit", "mil pp/kg"], ["Phase direction", "With rotation"]]
    job = read(Influence=[*above, ["Point", "Notes", "D", _, "N (µm/g)"], ["DX", "old", 1000, 30, "2∠40"]])
    assert job.influence["DX"] == pytest.approx({"D": Vector.polar(25.4, -30), "N": Vector.polar(2, -40)})


def test_amplitudes_alone_are_the_four_run_method():
    rows = [
        ["Run", 0, 1, 2, 3],
        ["Weights"],
        ["Fan", _, "50@0", "50@120", "50@240"],
        ["Readings"],
        ["X", 10, 7, 12, 18],
    ]
    assert solve(read(Runs=rows)).correction["Fan"] == pytest.approx(Vector.polar(59, 42), rel=0.01)


def places(**sheets):
    with pytest.raises(InputError) as caught:
        read(**sheets)
    return {f"{fault.sheet}!{fault.cell}": fault.message for fault in caught.value.faults}


def test_all_ambiguous_cells_are_listed_at_once():
    runs = changed(RUNS, C2="maybe", C4=10, B7="12.4 @", C7=dt.time(4, 30), D7=Unreadable(), B8=Unreadable("#N/A"))
    found = places(
        Runs=changed(runs, C8=16.76, D8="3 mm/s∠5", D1="trial d"),
        Job=[["Objective", "best"], ["Fit tolerance", 0.5]],
        Planes=[["Plane", "Max weight", "Blocked holes"], ["D", -1], ["N", _, dt.datetime(2025, 7, 9)], ["Q", 1]],
    )
    expected = {
        "Job!B1": "one of: Min-max",
        "Job!B2": "0.5% or 50%",
        "Runs!D1": "already a run",
        "Runs!C2": "one of: yes, no",
        "Runs!C4": "phase is missing",
        "Runs!B7": 'cannot read "12.4 @" as a reading: the phase is missing. Write it as 12.4∠75 or 12.4/75.',
        "Runs!C7": "date or time",
        "Runs!D7": "no stored value",
        "Runs!B8": "#N/A",
        "Runs!C8": "phase is missing",
        "Runs!D8": "measures velocity",
        "Planes!B2": "zero or more",
        "Planes!C3": "date or time",
        "Planes!A4": 'a plane "Q"',
    }
    assert found.keys() == expected.keys()
    assert [place for place, words in expected.items() if words not in found[place]] == []


@pytest.mark.parametrize(
    ("sheets", "place"),
    [
        ({"Runs": [*RUNS[:6], ["DX", "1,234∠5", "22∠183", "7∠127"]]}, "Runs!B7"),
        ({"Runs": changed(RUNS, A8="dx")}, "Runs!A8"),
        ({"Runs": changed(RUNS, A8=_)}, "Runs!B8"),
        ({"Runs": changed(RUNS, A8=dt.datetime(2025, 1, 2))}, "Runs!A8"),
        ({"Runs": changed(RUNS, D1=_)}, "Runs!D1"),
        ({"Runs": changed(RUNS, C3="5∠0")}, "Runs!C3"),
        ({"Runs": changed(RUNS, B7="-3∠5")}, "Runs!B7"),
        ({"Runs": changed(RUNS, B7="1∠5; 2∠6")}, "Runs!B7"),
        ({"Runs": changed(RUNS, E7=40)}, "Runs!D7"),
        ({"Runs": changed(RUNS, A6="Readings (mills)")}, "Runs!B7"),
        ({"Runs": changed(RUNS, A7="DX (mil)", B1="Initial (mm)")}, "Runs!B7"),
        ({"Runs": changed(APART, B7=_)}, "Runs!B7"),
        ({"Runs": changed(APART, C7=dt.time(4, 30))}, "Runs!B7"),
        ({"Runs": [*RUNS, [], *RUNS]}, "Runs!A10"),
        ({"Runs": RUNS[:5]}, "Runs!"),
        ({"Runs": changed(RUNS, A3=_)}, "Runs!C4"),
        ({"Runs": [[row[1], row[0], *row[2:]] for row in changed(RUNS)]}, "Runs!A1"),
        ({"Runs": [*RUNS[:6], *([f"P{n}", "1∠2"] for n in range(2001))]}, "Runs!A1"),
        ({"Job": [["Mass unit", "g"], ["Mass unit", "kg"]]}, "Job!B2"),
        ({"Planes": [["Name", "Max weight"], ["D", 1]]}, "Planes!"),
        ({"Planes": [["Plane", "Holes", "Weight sizes"], ["D", 8, "350,450"]]}, "Planes!C2"),
        ({"Planes": [["Plane", "Holes"], ["D", 8], ["d", 9]]}, "Planes!A3"),
        ({"Planes": [["Plane", "Holes"], [_, 8]]}, "Planes!A2"),
        ({"Points": [["Point", "Limit", "limit"], ["DX", 1, 2]]}, "Points!C1"),
        ({"Points": [["Point", "Limit"], ["DX", 1], [], ["NY", "1 mil"]]}, "Points!A4"),
        ({"Influence": [["Point", "D", "d"], ["DX", "1∠2", "1∠2"]]}, "Influence!C1"),
        ({"Influence": [["Point", "D"], ["DX", 5]]}, "Influence!B2"),
    ],
)
def test_nothing_doubtful_is_read_silently(sheets, place):
    assert place in places(**sheets)


def test_a_later_format_is_refused_by_name_and_alone():
    assert list(places(Job=[["Objective", "new"], ["Format", 4]], Runs=[]).values()) == [
        'cannot read "4" as Format: this workbook is format 4, and this rotorbal reads up to format 3. '
        "Upgrade rotorbal."
    ]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Planes": [["Plane", "Max wieght"], ["D", 1]]}, "Planes!B1"),
        ({"Job": [["Wieght direction", "With rotation"]]}, "Job!A1"),
        ({"Runs": changed(RUNS, A2="Letf on")}, "Runs!A2"),
        ({"Plane": [["Plane"]]}, "meant as Planes"),
        ({"Influence": [["Point", "D1"], ["DX", "1∠2"]]}, "Influence!B1"),
        ({"Runs": changed(RUNS, C4="1,250∠100")}, "was read as 1250"),
    ],
)
def test_a_near_miss_gets_a_warning(sheets, words):
    (notice,) = read(**sheets).warnings
    assert words in notice.message


WORDS = "Run Readings Weights Use Phase Amp Point Plane Limit Holes Unit D DX yes 1,234 1∠2 3@ - (mil) Total Format"
CELLS = st.one_of(
    st.none(),
    st.sampled_from([*WORDS.split(), "Left on", "Mass unit", True, Unreadable(), dt.time(1), "\u200b", "1;2", ";"]),
    st.text(max_size=6),
    st.floats(allow_nan=False, allow_infinity=False),
)
GRIDS = st.lists(st.lists(CELLS, max_size=6), max_size=7)
SPOILED = st.builds(
    lambda rows, cells: changed(rows, **cells),
    st.sampled_from([RUNS, APART, MERGED]),
    st.dictionaries(st.sampled_from([f"{c}{r}" for c in "ABCDEFG" for r in range(1, 9)]), CELLS, max_size=6),
)


def under(corner):
    return GRIDS | GRIDS.map(lambda rows: [[corner, *(rows[0] if rows else [])], *rows[1:]])


@pytest.mark.slow
@settings(max_examples=200)
@given(GRIDS | SPOILED | SPOILED.map(transposed), GRIDS, under("Plane"), under("Point"), under("Point"))
def test_any_grid_gives_a_job_or_our_own_error(runs, job, planes, points, influence):
    for sheets in ({}, {"Job": job, "Planes": planes, "Points": points, "Influence": influence}):
        with contextlib.suppress(InputError):
            assert read(Runs=runs, **sheets).runs


def test_a_row_after_a_gap_is_not_taken_for_a_footer():
    job = read(Planes=[["Plane", "Correction"], ["D"], [], ["N", "Remove"], [], ["Signed", "by the shift"]])
    assert job.planes[1].correction == "remove"
    assert "Runs!B10" in places(Runs=[*RUNS, [], ["Third", "∠5"]])


def test_coefficients_with_points_do_not_change_how_a_sites_commas_are_read():
    influence = [["Point", "D"], ["DX", "1.088∠91.7"]]
    job = read(Runs=LAYOUTS["decimal commas"], Influence=influence)
    assert (job.runs, job.influence) == (read().runs, {"DX": {"D": Vector.polar(1.088, 91.7)}})
    assert "Runs!B7" in places(Runs=[*RUNS[:6], ["DX", "1,234∠5", "22∠183", "7∠127"]], Influence=influence)
