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
    ],
)
def test_a_weight_that_may_mean_something_else_is_refused(text, reason):
    with pytest.raises(InputError, match=f"Runs!C4: .*{reason}"):
        weights(text)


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
        ("12 blades at 30° pitch", False),
    ],
)
def test_a_run_that_is_written_in_a_note_is_named(note, is_told):
    assert places(Job=[["Notes", note]]) == ["Job!B1"] * is_told
    assert places(Runs=[*RUNS, [], [note]]) == ["Runs!A10"] * is_told
    assert places(Job=[["Notes", f"{note} (ignore)"]]) == []
