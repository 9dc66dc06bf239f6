"""Tables and notations that engineers use, against the same job typed our way."""

import datetime as dt

import pytest

from rotorbal import InputError, Vector, solve
from rotorbal.workbook.job.add_run import blank_run
from rotorbal.workbook.job.read.job import read_job_book
from tests.workbook.job.books import MemoryBook, changed, read, transposed

_ = None
DAY = dt.datetime(2025, 3, 1)
PLAIN = [
    ["Run", "Initial", "Trial 1", "Trial 2"],
    ["Weights"],
    ["Plane 1", _, "20@90"],
    ["Plane 2", _, _, "30@210"],
    ["Readings"],
    ["Probe 1", "80@30", "55@75", "95@15"],
    ["Probe 2", "60@300", "70@280", "35@340"],
]
SHOTS = [[0, _, _, _, _, 80, 30, 60, 300], [1, 20, 90, _, _, 55, 75, 70, 280], [2, _, _, 30, 210, 95, 15, 35, 340]]
LONG = [
    ["Initial", "A", 80, 30],
    ["Initial", "B", 60, 300],
    ["Trial 1", "A", 55, 75, "I", 20, 90],
    ["Trial 1", "B", 70, 280, "I", 20, 90],
    ["Trial 2", "A", 95, 15, "II", 30, 210],
    ["Trial 2", "B", 35, 340],
]


def paired(captions, corner="Run", weights="Weights", readings="Readings"):
    return [
        [corner, "Initial", _, "Trial 1", _, "Trial 2"],
        [_, *captions * 3],
        [weights],
        ["Plane 1", _, _, 20, 90],
        ["Plane 2", _, _, _, _, 30, 210],
        [readings],
        ["Probe 1", 80, 30, 55, 75, 95, 15],
        ["Probe 2", 60, 300, 70, 280, 35, 340],
    ]


def swapped(rows):
    rows = changed(rows)
    return [rows[0], *([row[0], row[2], row[1], row[4], row[3], row[6], row[5]] for row in rows[1:])]


def stacked(amplitude, phase, order=(0, 1, 2, 3)):
    rows = [[amplitude.format(1), 80, 55, 95], [phase.format(1), 30, 75, 15]]
    rows += [[amplitude.format(2), 60, 70, 35], [phase.format(2), 300, 280, 340]]
    return [*PLAIN[:5], *(rows[n] for n in order)]


def headed(headings, rows):
    return [[text or None for text in headings.split("|")], *rows]


PAIRS = paired(["Amp", "Phase"])
TABLES = {
    "phase first": swapped(paired(["1X Amp", "1X Phase lag"])),
    "German": swapped(paired(["Betrag", "Winkel"], "Lauf", "Testgewichte", "Messwerte")),
    "Russian": swapped(paired(["Амплитуда", "Фаза, град"], "Пуск", "Грузы", "Вибрация")),
    "Chinese": swapped(paired(["振幅", "相位"], "运行", "配重", "振动")),
    "French": paired(["Amplitude", "Déphasage (°)"], "Essai", "Masses", "Mesures"),
    "units alone": swapped(paired(["µm", "°"])),
    "stacked": stacked("Brg {} µm", "Brg {} deg"),
    "stacked, phase first": stacked("Lager {} Betrag", "Lager {} Phase", (1, 0, 3, 2)),
    "stacked, phases last": stacked("sensor{}_amp", "sensor{}_phase_deg", (0, 2, 1, 3)),
    "stacked, Portuguese": stacked("Mancal {} amplitude", "Mancal {} fase"),
    "lines beside the runs": [*PLAIN, ["Drehzahl", 1480, 1480, 1480], ["Date", DAY, DAY], ["Load (MW)", 40, 41, 40]],
    "a column of tags": [[row[0], {"Run": "KKS", "Probe 1": "10MAD11CY001"}.get(row[0]), *row[1:]] for row in PLAIN],
    "a row a run": transposed([PLAIN[0], *PLAIN[2:4], *PLAIN[5:]]),
    "no titles": [PLAIN[0], *PLAIN[2:4], *PLAIN[5:]],
    "shot log": [
        ["Unit 3 shot log"],
        [],
        *headed("Shot|Plane A g|Plane A deg|Plane B g|Plane B deg|Brg 1 amp|Brg 1 phase|Brg 2 amp|Brg 2 phase", SHOTS),
    ],
    "shot log, Spanish": headed("Corrida|Masa 1|Ángulo 1|Masa 2|Ángulo 2|Amplitud 1|Fase 1|Amplitud 2|Fase 2", SHOTS),
    "shot log, from a file": headed(
        "run_no|p1_mass_g|p1_angle_deg|p2_mass_g|p2_angle_deg|s1_um|s1_phase_deg|s2_um|s2_phase_deg", SHOTS
    ),
    "shot log, two rows of headings": headed(
        "Run|Plane 1||Plane 2||Brg 1||Brg 2", [[_, *["Mass", "Angle"] * 2, *["Amp", "Phase"] * 2], *SHOTS]
    ),
    "long": headed("Run|Sensor|Amplitude|Phase|Plane|Mass|Angle", LONG),
    "long, Russian": headed("Пуск|Датчик|Амплитуда, мкм|Фаза|Плоскость|Масса, г|Угол", LONG),
    "long, Chinese": headed("运行|测点|振幅|相位|平面|质量|角度", LONG),
    "long, names not repeated": headed(
        "Run|Point|Amp|Phase|Plane|Mass|Angle", [[_ if row[1] == "B" else row[0], *row[1:]] for row in LONG]
    ),
    "long, columns in any order": headed(
        "Run|Mass|Phase|Plane|Angle|Sensor|Amplitude",
        [[row[n] for n in (0, 5, 3, 4, 6, 1, 2)] for row in changed(LONG, A1="Initial.")],
    ),
    "long, runs unnamed": headed("Point|Amp|Phase|Plane|Mass|Angle", [row[1:] for row in LONG]),
    "two tables": [
        ["Location", *PLAIN[0][1:]],
        *PLAIN[5:],
        [],
        ["Trial weights"],
        ["Plane", *PLAIN[0][1:]],
        *PLAIN[2:4],
    ],
    "two tables, weights first": [
        *headed("Run|Plane|Mass|Angle", [["Trial 1", 1, 20, 90], ["Trial 2", 2, 30, 210]]),
        [],
        *transposed([PLAIN[0], *PLAIN[5:]]),
    ],
    "two tables of pairs": [["Point", *PAIRS[0][1:]], PAIRS[1], *PAIRS[6:], [], ["Plane", *PAIRS[0][1:]], *PAIRS[3:5]],
    "units tell the roles": [*headed("No.|A g|A deg|B g|B deg|DE um|DE deg|NDE um|NDE deg", SHOTS), [], ["Order", 17]],
    "notations": changed(
        PLAIN,
        C3="2 x 10 gr. @ 90°",
        D4="30 г ∠ 210⁰",
        B6="30° 80 мкм",
        C6="55 µm 75 deg lag",
        D6="95 µm (3.7 mils) at 15",
    ),
}


def corrections(**sheets):
    job = read_job_book(MemoryBook(**sheets)).job
    return list(solve(job).correction.values()), [warning.message for warning in job.warnings]


RIGHT = pytest.approx(corrections(Runs=PLAIN)[0])


@pytest.mark.parametrize("table", TABLES)
def test_each_table_gives_the_answer_of_ours(table):
    assert corrections(Runs=TABLES[table]) == (RIGHT, [])


def test_a_table_is_found_on_a_sheet_of_any_name():
    assert corrections(Messungen=TABLES["long"]) == corrections(Data=PLAIN) == (RIGHT, [])


def test_a_sheet_a_run():
    sheets = {
        name: [*([row[0], row[n]] for row in changed(PLAIN)[2:4] if row[n]), ["Point", "Reading"]]
        + [[row[0], row[n]] for row in PLAIN[5:]]
        for n, name in enumerate(PLAIN[0][1:], 1)
    }
    assert corrections(**sheets) == (RIGHT, [])
    for name in ("Trial 1", "Trial 2"):
        sheets[name][0][0] = "Weight"
    found, (warning,) = corrections(**sheets)
    assert (found, "Trial 2 on Plane 2" in warning) == (RIGHT, True)


def test_one_sensor_at_several_speeds():
    speeds = {"A": 1500, "B": 3000}
    long = [[row[0], "Brg", speeds[row[1]] + n, *row[2:]] for n, row in enumerate(LONG)]
    ours = changed([[row[0], _, *row[1:]] for row in PLAIN], B1="Speed", A6="Brg", A7="Brg", B6=1500, B7=3001)
    for rows in (headed("Run|Sensor|RPM|Amp|Phase|Plane|Mass|Angle", long), ours):
        assert [(point.name, point.sensor) for point in read(Runs=rows).points] == [
            ("Brg 1500 rpm", "Brg"),
            ("Brg 3001 rpm", "Brg"),
        ]
        assert corrections(Runs=rows) == (RIGHT, [])


@pytest.mark.parametrize(
    ("rows", "question"),
    [
        (changed(TABLES["a row a run"], B1="D", C1="N"), 'Runs!B1: "D" may hold weights or readings'),
        (headed("Run|Sensor|Amp|Phase|Qwfp|Mass|Angle", LONG), 'Runs!E1: "Qwfp" may name the planes'),
        (headed("Run|Mass|Angle|Mass|Angle|A µm|Phase|B µm|Phase", SHOTS), 'Runs!D1: "Mass" heads a second column'),
        (stacked("Brg {} Qwfp", "Brg {} Zxcv"), r"Runs!A7: .* head it Phase\. [^\n]*$"),
    ],
)
def test_where_a_role_is_not_certain_it_is_asked(rows, question):
    with pytest.raises(InputError, match=question):
        read(Runs=rows)


def test_add_run_refuses_a_table_that_it_cannot_extend():
    with pytest.raises(InputError, match="Type the next run into your own table"):
        blank_run(MemoryBook(Runs=TABLES["long"]))


def test_headings_that_are_not_understood_are_named():
    found, (warning, *_others) = corrections(Runs=paired(["Qwfp", "Zxcv"]))
    assert (found, warning[:15]) == (RIGHT, 'Runs!B2: "Qwfp"')
    assert corrections(Runs=swapped(paired(["Amp", "Zxcv"])))[0] == RIGHT


def test_phases_under_an_unknown_heading_are_not_taken_for_a_four_run_job_in_silence():
    rows = [["Run", 0, 1, 2, 3], ["Weights"], ["Fan", _, "50@0", "50@120", "50@240"], ["Readings"]]
    job = read(Runs=[*rows, ["Qwfp", 10, 7, 12, 18], ["Zxcv", 96, 79, 116, 92]])
    assert "head it Phase" in job.warnings[0].message
    assert not read(Runs=[*rows, ["Brg H", 10, 7, 12, 18], ["Brg V", 96, 79, 116, 92]]).warnings


def test_a_unit_written_once_is_not_applied_to_one_run_in_silence():
    assert read(Runs=changed(PLAIN, B5="mils")) == read(Runs=changed(PLAIN, A5="Readings (mils)"))
    rows = paired(["mils", "deg"])
    (warning,) = read(Runs=[rows[0], rows[1][:3], *rows[2:]]).warnings
    assert warning.message.startswith("Runs!D1: the headings under Initial")


def test_lead_in_a_heading_is_the_phase_direction():
    job = read(Runs=paired(["Amp", "Phase lead"]))
    assert job == read(Runs=PLAIN, Job=[["Phase direction", "With rotation"]])
    job = read(Runs=paired(["Amp", "Phase lead"]), Job=[["Phase direction", "Lag"]])
    assert job.runs[0].readings["Probe 1"] == pytest.approx(Vector.polar(80, -30))


def test_cw_and_ccw_need_the_sense_of_rotation():
    runs = changed(PLAIN, C3="20 @ 270° CW", D4="30 @ 210° CCW", B6="80 @ 330 cw")
    assert corrections(Runs=runs, Job=[["Rotation", "CW"], ["Phase direction", "Lag"]]) == (RIGHT, [])
    with pytest.raises(InputError, match=r"Runs!C3: .* type Rotation"):
        read(Runs=runs)


def test_holes_by_number():
    planes = [["Plane", "Holes", "First hole"], ["Plane 1", 12], ["Plane 2", 12, 30]]
    in_columns = changed(paired(["Amp", "Phase"]), D3="Mass", E3="Hole", F3="Mass", G3="Hole", E4=4, G5=7)
    in_words = changed(PLAIN, C3="20 g @ hole 4", D4="30 g in Loch 7")
    for runs in (in_words, changed(in_words, C3="20/hole 4"), in_columns):
        assert read(Runs=runs, Planes=planes).runs == read(Runs=PLAIN).runs
    with pytest.raises(InputError, match="has no hole 13"):
        read(Runs=changed(PLAIN, C3="20 @ hole 13"), Planes=planes)


@pytest.mark.parametrize("text", ["80 µm (9 mils) @ 30", "80 @ hole 3", "2 x 40 @ 30", "80 @ 30 sideways", "80 300"])
def test_a_doubtful_reading_is_refused(text):
    with pytest.raises(InputError, match="Runs!B6"):
        read(Runs=changed(PLAIN, B6=text))


@pytest.mark.parametrize(("text", "answer"), [("да", True), ("✓", True), ("X", True), ("Não", False), ("否", False)])
def test_yes_and_no(text, answer):
    assert read(Runs=[PLAIN[0], ["Kept on", _, text], *PLAIN[1:]]).runs[1].left_on is answer


def test_not_measured_is_blank():
    assert read(Runs=changed(PLAIN, B3="n/a", B7="N/A")) == read(Runs=changed(PLAIN, B7=_))


def test_a_slow_roll_column_is_the_runout():
    job = read(Runs=changed(PLAIN, E1="Slow roll", E6="5@10"))
    assert job == read(Runs=PLAIN, Points=[["Point", "Runout"], ["Probe 1", "5@10"]])


def test_speed_and_radius_of_each_run():
    runs = [PLAIN[0], ["Speed (Hz)", 25, "1490 rpm"], ["Radius", _, 400, 400], *PLAIN[1:]]
    job = read(Runs=runs, Planes=[["Plane", "Radius"], ["Plane 1", 200]])
    assert [run.speed for run in job.runs] == [1500, 1490, None]
    assert ([plane.radius for plane in job.planes], job.runs[1].weights[0].radius) == ([200, 400], 400)
    assert [solve(job).correction["Plane 1"] / 2, solve(job).correction["Plane 2"]] == RIGHT


def test_moments_and_washers():
    assert read(Runs=changed(PLAIN, C3="20 cm·g@90", D4="300 g·mm@210")).runs[2].weights[0].mass == pytest.approx(30)
    assert read(Runs=changed(PLAIN, C3="2 washers @ 90", D4="1 washer @ 210")).mass_unit == "washers"
    at_radius = {"Job": [["Mass unit", "g"]], "Planes": [["Plane", "Radius"], ["Plane 1", 200]]}
    assert corrections(Runs=changed(PLAIN, C3="4000 g·mm @ 90"), **at_radius) == (RIGHT, [])
    with pytest.raises(InputError, match="only at a radius"):
        read(Runs=changed(PLAIN, D4="4000 g·mm @ 90"), **at_radius)


def test_mass_per_vibration_keeps_its_angle():
    influence = [["Units", "g/mil"], ["Point", "Plane 1"], ["Probe 1", "12.7@60"]]
    assert read(Runs=PLAIN, Influence=influence).influence["Probe 1"]["Plane 1"] == pytest.approx(Vector.polar(2, 60))


def test_each_section_may_have_its_own_order():
    rows = swapped(paired([_, _]))
    rows[2:6] = [["Weights", *["Mass", "Angle"] * 3], *PAIRS[3:5], ["Readings", *["Phase", "Amplitude"] * 3]]
    assert corrections(Runs=rows) == (RIGHT, [])


def test_a_caption_over_a_single_column_moves_no_value():
    assert read(Runs=changed(PLAIN, B5="Phase", C5="Phase", D5="Phase")).runs == read(Runs=PLAIN).runs


def test_a_table_that_is_not_ours_is_told_back():
    rows = headed("Run|Sensor|Amp (mil)|Phase|Gap|Plane|Mass|Angle", [[*row[:4], 9, *row[4:]] for row in LONG])
    assert read_job_book(MemoryBook(Runs=rows)).ledger.taken_as == [
        'On Runs, column A "Run": the names of the runs; column B "Sensor": the names of the points; '
        'columns C and D "Amp (mil)": readings in mil, then their angles; column E "Gap": not used; '
        'column F "Plane": the names of the planes; columns G and H "Mass": weights, then their angles.',
        "Runs: Initial, Trial 1 and Trial 2.",
        "Planes: I and II.",
        "Points: A and B.",
    ]


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        (headed("Run|Speed|RPM|Sensor|Amp|Phase|Plane|Mass|Angle", [[r[0], 1500, 1485, *r[1:]] for r in LONG]), "C1"),
        (
            headed("Run|Sensor|Amp raw|Phase raw|Amp|Phase|Plane|Mass|Angle", [[*r[:2], 70, 10, *r[2:]] for r in LONG]),
            "C1",
        ),
        ([PLAIN[0], ["Speed", 1500, 1500], ["RPM", 1485, 1490], *PLAIN[1:]], "A3"),
        ([PLAIN[0], ["Left on", _, "yes"], ["Kept on", _, "no"], *PLAIN[1:]], "A3"),
        ([PLAIN[0], ["Left on", _, "yes"], ["Removed", _, "yes"], *PLAIN[1:]], "C3"),
    ],
)
def test_two_candidates_for_one_role_are_a_question(rows, place):
    with pytest.raises(InputError, match=f"^Runs!{place}: "):
        read(Runs=rows)


def test_days_and_harmonics_are_not_readings():
    rows = [[*r[:2], "23/12", 7, 33, *r[2:]] for r in LONG]
    assert corrections(Runs=headed("Run|Sensor|Date|2X amp|2X phase|Amp|Phase|Plane|Mass|Angle", rows)) == (RIGHT, [])


def test_a_load_column_separates_points_as_speed_does():
    loads = {"A": "0 MW", "B": "300 MW"}
    rows = headed(
        "Run|Sensor|Speed|Load|Amp|Phase|Plane|Mass|Angle", [[r[0], "Brg", 3000, loads[r[1]], *r[2:]] for r in LONG]
    )
    assert [point.name for point in read(Runs=rows).points] == ["Brg 0 MW", "Brg 300 MW"]
    assert corrections(Runs=rows) == (RIGHT, [])
