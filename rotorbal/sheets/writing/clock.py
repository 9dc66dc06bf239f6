"""Telling by formula that Excel has made a time of an angle: it stores the clock position 4:30 as 0.1875."""


def is_clock_time(cell: str) -> str:
    """True for a number that is a whole five minutes from 1:00 to 12:55. 12:00 is 0.5, which is near enough 0°."""
    return f"AND({cell}>0.04,{cell}<0.54,{cell}<>0.5,ABS({cell}*288-ROUND({cell}*288,0))<0.000001)"
