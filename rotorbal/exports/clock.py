"""Times of day, as instruments stamp their samples."""

import re

DAY = 86400
"""In seconds."""
TIME_OF_DAY = re.compile(
    r"(?P<hours>\d\d?):(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:[.,]\d+)?))?(?: ?(?P<half_day>[ap]m))?", re.IGNORECASE
)


def seconds_since_midnight(time: re.Match[str]) -> float:
    """For a match of a pattern that holds `TIME_OF_DAY`."""
    hours = int(time["hours"])
    half_day = (time["half_day"] or "").lower()
    if half_day:
        hours %= 12
    if half_day == "pm":
        hours += 12
    seconds = float((time["seconds"] or "0").replace(",", "."))
    return 3600 * hours + 60 * int(time["minutes"]) + seconds
