"""A number as a spreadsheet shows it, for the formats that our pages use."""

import re
from decimal import ROUND_HALF_UP, Context, Decimal

_FORMAT = re.compile(
    r'(?:"(?P<before>[^"]*)")?(?P<grouped>#,##)?0(?:\.(?P<places>0+))?(?P<kind>%|E\+00)?(?:"(?P<after>[^"]*)")?'
)
_ALL_DIGITS = Context(prec=400)


def formatted(value: str | float | None, number_format: str) -> str:
    """The text of a cell. A format with any other codes counts as General."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    literal = re.fullmatch(r'"([^"]*)"(?:;.*)?', number_format)
    if literal:
        return literal[1]
    code = _FORMAT.fullmatch(number_format)
    if code is None:
        return f"{value:.10g}"
    places = len(code["places"] or "")
    # A spreadsheet holds 15 digits, and rounds a half away from zero.
    number = Decimal(f"{value:.15g}")
    if code["kind"] == "E+00":
        text = f"{value:.{places}E}"
    else:
        if code["kind"] == "%":
            number *= 100
        rounded = number.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP, _ALL_DIGITS)
        if not rounded:
            rounded = abs(rounded)
        text = format(rounded, ",f" if code["grouped"] else "f") + (code["kind"] or "")
    return f"{code['before'] or ''}{text}{code['after'] or ''}"
