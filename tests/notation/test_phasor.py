import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotorbal.errors import InputError
from rotorbal.notation.phasor import (
    DecimalMark,
    Vector,
    decimal_mark,
    format_number,
    parse_plain_vector,
    parse_quantity,
)
from rotorbal.notation.units import unit_factor


@pytest.mark.parametrize(
    ("text", "amplitude", "angle", "unit"),
    [
        ("11.82∠175°", 11.82, 175, ""),
        ("11.82@175", 11.82, 175, ""),
        ("11.82<175", 11.82, 175, ""),
        ("11.82/175", 11.82, 175, ""),
        ("11.82 µm pp at 175 deg", 11.82, 175, "µm pp"),
        ("11.82 μm p-p AT 175º", 11.82, 175, "µm p-p"),
        ("4.5 mm/s / 175˚", 4.5, 175, "mm/s"),
        ("4.5mm/s rms@175", 4.5, 175, "mm/s rms"),
        ("2 m/s2∠10", 2, 10, "m/s2"),
        ("2 mil 0-p @ 10", 2, 10, "mil 0-p"),
        (".68@32", 0.68, 32, ""),
        ("1.96@-122", 1.96, -122, ""),
        ("1.96\u00a0∠\u202f–122", 1.96, -122, ""),
        ("11,82∠175,5", 11.82, 175.5, ""),
        ("0,085∠27,125", 0.085, 27.125, ""),
        ("1.234∠5", 1.234, 5, ""),
        ("1,234.5∠5", 1234.5, 5, ""),
        ("1.234,5∠5", 1234.5, 5, ""),
        ("1 234,5∠5", 1234.5, 5, ""),
        ("1.5E-3@90", 0.0015, 90, ""),
        ("１２＠３０", 12, 30, ""),
        ("0.3@4:30", 0.3, 135, ""),
        ("0.3@12:00", 0.3, 0, ""),
        ("2@1 rad", 2, 180 / math.pi, ""),
        ("-5 g@30", -5, 30, "g"),
        ("3+4i", 5, math.degrees(math.atan2(4, 3)), ""),
        ("-3-3j", math.sqrt(18), 225, ""),
        ("2.5i", 2.5, 90, ""),
        ("1-i", math.sqrt(2), 315, ""),
        ("1E-03+1E-03i", math.sqrt(2) / 1000, 45, ""),
    ],
)
def test_every_spelling_is_read(text, amplitude, angle, unit):
    written = parse_plain_vector(text)
    assert (written.amplitude, written.angle, written.unit) == (pytest.approx(amplitude), pytest.approx(angle), unit)


@pytest.mark.parametrize(
    "text",
    [
        "12.4 @",
        "12.4",
        "@75",
        "12 75",
        "1@2@3",
        "1.2.3@4",
        "5@1750",
        "5@13:00",
        "5@30 lag",
        "nan@0",
        "1e999@0",
        "10²@5",
    ],
)
def test_what_is_not_plainly_a_vector_is_refused(text):
    with pytest.raises(InputError):
        Vector.parse(text)


def test_a_number_like_a_thousand_needs_the_other_numbers_to_settle_it():
    with pytest.raises(InputError, match="could mean 1234"):
        parse_quantity("1,234")
    with pytest.raises(InputError, match="could mean 1234"):
        parse_quantity("1.234", decimal_mark(["11,82∠5"]))
    assert parse_quantity("1,234", decimal_mark(["11,82∠5", "7,359∠1"]))[0] == 1.234
    assert parse_quantity("1,234", decimal_mark(["11.82∠5"]))[0] == 1234
    assert decimal_mark(["1,5", "2.5"]) is decimal_mark(["12∠5", "1,234"]) is DecimalMark.UNKNOWN


@pytest.mark.slow
@given(st.text() | st.text("0123456789.,+-–eEij∠@</:; atdegµm°'"), st.sampled_from(DecimalMark))
def test_any_text_gives_a_finite_vector_or_our_own_error(text, mark):
    with contextlib.suppress(InputError):
        written = parse_plain_vector(text, mark)
        assert math.isfinite(written.amplitude)
        assert written.angle is None or abs(written.angle) <= 720


@given(st.floats(1e-6, 1e6), st.floats(0, 360))
def test_what_is_printed_reads_back(amplitude, angle):
    vector = Vector.polar(amplitude, angle)
    assert Vector.parse(str(vector)) == pytest.approx(vector, rel=1.5e-3)


def test_printing():
    assert f"{Vector.polar(2, 359.99)} {Vector(0)}" == "2∠0.0° 0∠0.0°"
    assert [format_number(x) for x in (10.068, 999.7, 0.05874, 1122.8)] == ["10.1", "1000", "0.0587", "1123"]


@pytest.mark.parametrize(
    ("source", "target", "kind", "factor"),
    [
        ("mil", "µm pp", "vibration", 25.4),
        ("μm pk", "um p-p", "vibration", 2),
        ("rms", "mm/s pk", "vibration", math.sqrt(2)),
        ("ips pk", "mm/s rms", "vibration", 25.4 / math.sqrt(2)),
        ("g", "m/s²", "vibration", 9.80665),
        ("oz", "g", "mass", 28.349523125),
        ("mil/oz", "µm pp/g", "influence", 25.4 / 28.349523125),
        ("mm/s per kg", "mm/s rms/g", "influence", 1e-3),
        ("oz·in", "g·mm", "unbalance", 720.0778874),
    ],
)
def test_units_convert(source, target, kind, factor):
    assert unit_factor(source, target, kind) == pytest.approx(factor)


@pytest.mark.parametrize(("source", "target"), [("mm/s", "µm pp"), ("mil pk", "mil"), ("oz", "µm pp")])
def test_units_that_do_not_convert_are_refused(source, target):
    with pytest.raises(InputError, match=source):
        unit_factor(source, target, "vibration")
