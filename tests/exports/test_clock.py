import pytest

from rotorbal.exports.recordings.lines import is_figure, number_of


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("00:01:02,5", 62.5),
        ("12:01:02.5 AM", 62.5),
        ("3/31/2025 1:00:00 pm", 13 * 3600),
        ("2025-03-31T12:00:01.25+02:00", 12 * 3600 + 1.25),
    ],
)
def test_a_time_of_day_in_seconds(cell, seconds):
    assert number_of(cell) == seconds


def test_two_parts_may_be_minutes_and_seconds_and_are_not_read():
    assert not is_figure("12:30")
