"""How much room text takes in our font, since Excel fits neither merged cells nor the labels of a chart by itself."""

import unicodedata

_MARGIN = 1.06
"""For screens that round each letter up, and for fonts that stand in for ours."""
_GROUPS = {
    " ijlI.,:;'|": 0.25,
    "ftrJ()[]!-°": 0.34,
    'cszxvyk/"L': 0.44,
    "aeg": 0.49,
    "0123456789+=<>±_EFSTYZ": 0.51,
    "bdhnopquµ": 0.53,
    "ABCKPRVX": 0.56,
    "DGHNOQU&": 0.65,
    "mw%": 0.78,
}


class _Widths(dict[str, float]):
    """The width of each character in ems. One that is not listed is estimated when it is first met."""

    def __missing__(self, letter: str) -> float:
        if not letter.isalpha() or letter in "MW" or unicodedata.east_asian_width(letter) in "WF":
            width = 1.0
        elif letter.isupper():
            width = 0.68
        else:
            width = 0.58
        self[letter] = width
        return width


_em = _Widths({letter: width for letters, width in _GROUPS.items() for letter in letters}).__getitem__


def text_width(text: str, size: float) -> float:
    """The width in points of the text on one line, in a font of this size."""
    return sum(map(_em, text)) * size * _MARGIN


def line_count(text: str, size: float, width: float) -> int:
    """The number of lines that the text takes when it is wrapped to this width in points."""
    if "\n" in text:
        return sum(line_count(line, size, width) for line in text.split("\n"))
    if text_width(text, size) <= width:
        return 1
    lines = 1
    space = text_width(" ", size)
    used = -space
    for word in text.split(" "):
        length = text_width(word, size)
        if used + space + length <= width:
            used += space + length
        else:  # on a new line, and broken if it is too long for that
            if used > 0:
                lines += 1
            lines += int(length // width)
            used = length % width
    return lines


def shortened(text: str, size: float, width: float) -> str:
    """The text on one line, less its middle if it is too wide. Names mostly differ at one end or the other."""
    whole = short = " ".join(text.split())
    kept = min(len(whole) // 2, int(2 * width / size))
    while kept > 1 and text_width(short, size) > width:
        kept -= 1
        short = f"{whole[:kept].rstrip()}…{whole[-kept:].lstrip()}"
    return short
