import pytest

from rotorbal.notation.point_names import point_rpm, split_speed, without_speed


@pytest.mark.parametrize(
    ("name", "speed", "rpm"),
    [
        ("DE", "1500", 1500),
        ("DE", "1487.5", 1487.5),
        ("DE", "1487,5 RPM", 1487.5),
        ("DE", "3,000", 3000),
        ("DE", "3.000 U/min", 3000),
        ("DE", "3 000 rpm", 3000),
        ("DE", "24.750 Hz", 1485),
        ("DE", "critical, 1800 rpm", 1800),
        ("DE 1500 rpm", "1490", 1490),
        ("DE 1500 rpm", "critical", 1500),
        ("Brg 1 500rpm", "", 500),
        ("Brg 1,1500 rpm", "", 1500),
        ("3,600 r/min NDE", "", 3600),
        ("DE (50 Hz)", "", 3000),
        ("DE", "2", 0),
        ("DE", "100%", 0),
        ("DE", "-1500", 0),
        ("Probe 1500", "", 0),
        ("Pump 2 hzl", "", 0),
    ],
)
def test_the_speed_of_a_point(name, speed, rpm):
    assert point_rpm(name, speed) == pytest.approx(rpm)


@pytest.mark.parametrize(
    ("name", "speed", "probe"),
    [
        ("1X 1500 rpm", "1500", "1X"),
        ("1X at 3,000 rpm", "", "1X"),
        ("1500 rpm B1 X", "", "B1 X"),
        ("B1 X (25 Hz)", "", "B1 X"),
        ("B1 X 1500", "", "B1 X"),
        ("B1 X, critical", "critical", "B1 X"),
        ("Brg 12", "", "Brg 12"),
        ("1500 rpm", "", "1500 rpm"),
    ],
)
def test_a_name_without_its_speed(name, speed, probe):
    assert without_speed(name, speed) == probe


def test_only_a_speed_with_its_unit_is_split_from_the_end_of_a_name():
    assert split_speed("Brg 1 @ 3,000 rpm") == ("Brg 1", "3,000 rpm")
    assert split_speed("3X_1487.5rpm") == ("3X", "1487.5rpm")
    assert split_speed("Brg 1,1500 rpm") == ("Brg 1", "1500 rpm")
    assert split_speed("DE 1487,5 rpm") == ("DE", "1487,5 rpm")
    assert split_speed("Probe 1500") == ("", "")
