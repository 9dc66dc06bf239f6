"""Weights, speeds and notes in the ways that engineers type them."""

import pytest

from rotorbal import InputError
from tests.workbook.job.books import RUNS, changed, read

_ = None


def weights(text):
    """On plane D, which only its weights show to be a plane."""
    job = read(Runs=changed(RUNS, C4=text))
    assert job.warnings == ()
    return [(weight.mass, weight.angle) for weight in job.runs[1].weights]


def places(**sheets):
    return [notice.message.partition(": ")[0] for notice in read(**sheets).warnings]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("25/270 (clamp)", [(25, 270)]),
        ("25 (Welded plate) @ 270", [(25, 270)]),
        ("2 g/270 (washer) (radius 200)", [(2, 270)]),
        ("25/270 (radius 200)", [(25, 270)]),
        ("11.5/128 + 12/99", [(11.5, 128), (12, 99)]),
        ("11,5/128, 12/99,5", [(11.5, 128), (12, 99.5)]),
        ("12@30+2 x 5@60; 15/90 (clip) & -3/45", [(12, 30), (5, 60), (5, 60), (15, 90), (-3, 45)]),
        ("+12@+30", [(12, 30)]),
        ("1e+1/30", [(10, 30)]),
        ("0+4i", [(4, 90)]),
    ],
)
def test_the_weights_of_a_cell(text, expected):
    assert weights(text) == expected


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("25@270 (drilled)", "not an angle"),
        ("25@270 (clamp removed)", "not an angle"),
        ("12@270 (washers)", "not an angle"),
        ("10@270 (washer)", "may mean that it is a count"),
        ("10+15@270", "not an amplitude"),
        ("25@270 + 10", "not an angle"),
        ("25 270", "write 25/270"),
        ("25/30,5/60", "as a weight"),
        ("25 g/270 (2 clamps)", "as a weight"),
        ("2 x 10/270 (washer)", "as a weight"),
    ],
)
def test_a_weight_that_may_mean_something_else_is_refused(text, reason):
    with pytest.raises(InputError, match=f"Runs!C4: .*{reason}"):
        weights(text)


@pytest.mark.parametrize("line", [["Date", _, "12/03 14:00"], ["Fitted", _, "12/03/2025"]])
def test_a_date_among_the_weights_is_no_plane(line):
    assert [plane.name for plane in read(Runs=[*RUNS[:5], line, *RUNS[5:]]).planes] == ["D", "N"]


def test_readings_are_never_added():
    with pytest.raises(InputError, match=r"Runs!B7: .*several vectors"):
        read(Runs=changed(RUNS, B7="11@175 + 2@30"))


def test_a_negative_radius_is_refused_in_its_own_cell():
    with pytest.raises(InputError, match=r"^Runs!C9: a weight's radius"):
        read(Runs=[*RUNS, ["Radius", _, -20]])


@pytest.mark.parametrize(
    ("label", "text", "rpm"),
    [
        ("Service speed", "1.485", 1485),
        ("Service speed", "1,485", 1485),
        ("Service speed", "1.485 U/min", 1485),
        ("Service speed", "24.750 Hz", 1485),
        ("Service speed (Hz)", "24.750", 1485),
        ("Service speed", "1485.125", 1485.125),
    ],
)
def test_no_rotor_turns_at_a_little_over_one_rpm(label, text, rpm):
    assert read(Job=[[label, text]]).service_speed == pytest.approx(rpm)


@pytest.mark.parametrize(("speed", "expected"), [(1.485, ["Job!B1"]), (3, ["Job!B1"]), (75, [])])
def test_a_service_speed_whose_thousands_excel_took_for_decimals_is_named(speed, expected):
    assert places(Job=[["Service speed", speed]]) == expected


@pytest.mark.parametrize(
    ("heading", "speed", "kept"),
    [
        ("Speed (Hz)", 49.975, "49.975 Hz"),
        ("Speed (Hz)", "25", "25 Hz"),
        ("Speed (Hz)", "critical", "critical"),
        ("Speed (rpm)", 1500, "1500"),
    ],
)
def test_the_speed_of_a_point_keeps_the_unit_of_its_heading(heading, speed, kept):
    assert read(Points=[["Point", heading], ["DX", speed]]).points[0].speed == kept


def test_an_overall_level_is_in_the_unit_of_its_point():
    job = read(Runs=[*changed(RUNS, A7="DX (mil)"), ["Overall"], ["DX", 14], ["NX", 14]])
    assert job.runs[0].overall == pytest.approx({"DX": 14 * 25.4, "NX": 14})


@pytest.mark.parametrize(
    ("note", "is_told"),
    [
        ("Fitted 30 g at 120 deg, now 12/200", True),
        ("check run: 12.5@200.", True),
        ("Trial was 10 g at 100°, and then 3,5 mm/s rms ∠ 40", True),
        ("added 2 oz/45 and ran again", True),
        ("Trial was 10 g at 100°, and gave 22.5∠183", False),
        ("done 23/12, order 2025/117, 3/8 bolts", False),
        ("Bearing 6310 at 61 °C, oil 46 @ 40°C, brg 2 at 70 deg F", False),
        ("Tripped on 3 @ 14:00; ran 1485 @ 50 Hz, 7 mm/s at 900 rpm, 12@ 80%", False),
        ("Measure any runout again. Earlier notes: fitted 35 g at 135°", False),
        ("Fitted 35 g at 135°. Earlier notes: none", True),
        ("12 blades at 30° pitch", False),
        ("Probe 1 at 45°, probe 2 @ 135, blade 17 at 0 deg", False),
        ("Kit: 10 g/20 g/50 g. Limits 4.5 mm/s / 7.1 mm/s. Unit 12 @ 350 MW, 4 mm/s @ 1x", False),
        ("Fitted 30 g @ 120 in the morning", True),
    ],
)
def test_a_run_that_is_written_in_a_note_is_named(note, is_told):
    assert places(Job=[["Notes", note]]) == ["Job!B1"] * is_told
    assert places(Runs=[*RUNS, [], [note]]) == ["Runs!A10"] * is_told
    assert places(Job=[["Notes", f"{note} (ignore)"]]) == []


def test_an_overall_line_may_have_a_short_unit_of_its_own():
    runs = [*changed(RUNS, A8="NX (in)", A7="DX (out)"), ["Overall"], ["NX (in)", 14]]
    assert read(Runs=runs).runs[0].overall == {"NX (in)": 14}
    job = read(Job=[["Vibration unit", "mil pp"]], Runs=[*RUNS, ["Overall"], ["DX (µm)", 254]])
    assert job.runs[0].overall == pytest.approx({"DX": 10})


@pytest.mark.parametrize(
    ("cells", "place"),
    [
        ({"C4": "270/12"}, "C4"),
        ({"D5": "60∠20"}, "D5"),
        ({"C4": "30/450"}, "C4"),
        ({"C7": "30/422.5"}, "C7"),
        ({"C4": "270/12°"}, ""),
        ({"C4": "270 g/12"}, ""),
        ({"C4": "270/15"}, ""),
        ({"C4": "275/12"}, ""),
        ({"C4": "270/100"}, ""),
        ({"C4": "15/12"}, ""),
        ({"C4": "10/360"}, ""),
        ({"C7": "22/422°"}, ""),
        ({"D1": "Check", "D5": "270/12"}, ""),
    ],
    ids=str,
)
def test_a_size_and_an_angle_that_look_swapped_are_named(cells, place):
    told = [notice.message for notice in read(Runs=changed(RUNS, **cells)).warnings if "swapped" in notice.message]
    assert [message.partition(": ")[0] for message in told] == [f"Runs!{place}"] * bool(place)


@pytest.mark.parametrize(("holes", "expected"), [(16, []), (_, ["Runs!C4"])])
def test_a_trial_at_a_hole_is_not_swapped(holes, expected):
    assert places(Runs=changed(RUNS, C4="90/22.5", D5="30/90"), Planes=[["Plane", "Holes"], ["D", holes]]) == expected


@pytest.mark.parametrize(("second_reading", "expected"), [("85/0", []), ("240/0", ["Runs!C3"])])
def test_a_second_trial_settles_whether_the_first_was_swapped(second_reading, expected):
    """Each gram at 20° adds 1 at 0°."""
    runs = [["Run", "Initial", "Trial", "Trial 2"], ["Weights"], ["D", _, "90/20", "25/20"], ["Readings"]]
    runs.append(["DX", "60/0", "150/0", second_reading])
    assert places(Runs=runs) == expected


@pytest.mark.parametrize(
    ("holes", "weight", "is_told"),
    [
        ("12 blades", "10/3", True),
        (12, "10 g @ 12", True),
        (12, "10/13", False),
        (12, "10/3°", False),
        (12, "10/3.5", False),
        (12, "10 @ hole 3", False),
        (70, "10/5", False),
        (_, "10/3", False),
    ],
)
def test_the_number_of_a_hole_that_was_read_as_degrees_is_named(holes, weight, is_told):
    assert places(Runs=changed(RUNS, C4=weight), Planes=[["Plane", "Holes"], ["D", holes]]) == ["Runs!C4"] * is_told


@pytest.mark.parametrize(
    ("name", "is_run"),
    [
        ("Slow roll after restart", False),
        ("Slow roll before Trial weight", False),
        ("Runout compensated", True),
        ("Repeat after slow roll", True),
    ],
)
def test_a_column_that_starts_with_slow_roll_is_no_run(name, is_run):
    job = read(Runs=changed(RUNS, E1=name, E7="2/30", E8="1/50"))
    assert (name in [run.name for run in job.runs]) == is_run


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (["Ignore", _, _, "yes"], ["Runs!A9"]),
        (["Notes", _, _, "ignore"], ["Runs!D9"]),
        (["Notes", _, _, "Ignore this run"], ["Runs!D9"]),
        (["Guard on (ignore)", _, _, "yes"], []),
    ],
)
def test_ignore_beside_a_run_does_not_leave_it_out_in_silence(line, expected):
    assert places(Runs=[*RUNS, line]) == expected
