import random
from dataclasses import replace

import pytest

from rotorbal.errors import InputError
from rotorbal.notation.phasor import DecimalMark, parse_plain_vector
from rotorbal.notation.typed_vectors import (
    TypedVector,
    parse_general_vector,
    parse_typed_vector,
    simple_vector,
    split_count,
)


def outcome(parse, *arguments):
    try:
        return parse(*arguments)
    except InputError as error:
        return str(error)


def nearly_simple(rng):
    """A simple vector, or a text just outside that pattern. Hours, thousands and whole turns come up often."""

    def number(wholes):
        decimals = "".join(rng.choices("0123456789", k=rng.choice([0, 0, 1, 3, 3, 15, 16])))
        whole = rng.choice(["", "", "", "0"]) + str(rng.choice(wholes))
        return whole + rng.choice("....,") + decimals if decimals else whole

    amplitude = number([0, rng.randrange(1000), rng.randrange(10**10), 10**16])
    angle = number([0, 1, 12, 13, 360, 721, rng.randrange(14), rng.randrange(1000)])
    return amplitude + rng.choice("@@∠∠/") + angle


@pytest.mark.slow
def test_the_fast_path_equals_the_general_parser():
    rng = random.Random(22)
    taken = 0
    for _ in range(2000):
        text = nearly_simple(rng)
        for mark in DecimalMark:
            for angle_unit in ("", rng.choice(["rad", "lead", "hole"])):
                general = outcome(parse_general_vector, text, mark, angle_unit)
                assert outcome(parse_typed_vector, text, mark, angle_unit) == general, text
        if simple := simple_vector(text, "mil"):
            taken += 1
            assert simple == replace(parse_general_vector(text, DecimalMark.UNKNOWN), unit="mil"), text
    assert 200 < taken < 1800


def test_every_plain_spelling_keeps_its_meaning():
    rng = random.Random(23)
    amplitudes = ["12", "-1,5", "1 234.5", "1e-3", ".5"]
    units = ["", " µm pp", "mm/s", " in", " oz in", " mil 0-p", " m/s2", " in/s", " mil/oz", " g"]
    signs = ["@", " ∠ ", "<", "/", " / ", " at ", " AT "]
    angles = ["7", "175°", "-30 deg", "1.5 rad", "4:30", "3 o'clock", "20,5", "1e2"]
    for _ in range(1500):
        text = "".join(rng.choice(part) for part in (amplitudes, units, signs, angles))
        plain, typed = parse_plain_vector(text), parse_typed_vector(text)
        assert (typed.amplitude, typed.angle, typed.unit) == (plain.amplitude, plain.angle, plain.unit), text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("12@75 lag", TypedVector(12, 75, sense="lag")),
        ("75° lead, 12 mil", TypedVector(12, 75, "mil", sense="lead")),
        ("50 g in hole 7", TypedVector(50, 7, "g", in_hole=True)),
        ("2 x .5 oz @ 4:30", TypedVector(0.5, 135, "oz", count=2, clock=True)),
        ("10∠90 (radius 4 cm)", TypedVector(10, 90, radius=40)),
        ("10 (Radius 250)", TypedVector(10, None, radius=250)),
    ],
)
def test_all_that_a_cell_says_is_kept(text, expected):
    assert parse_typed_vector(text, length_unit="mm") == expected


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("2 x 3 x 5@30", "two counts"),
        ("10@90 (radius 0)", "more than zero"),
        ("(radius 250)", "not an amplitude"),
        ("2 mil (90 µm) @ 30", "not the same amount"),
    ],
)
def test_a_cell_with_no_one_meaning_is_refused(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_typed_vector(text, length_unit="mm")


def test_a_radius_is_refused_where_nothing_would_use_it():
    with pytest.raises(InputError):
        parse_typed_vector("10@90 (radius 250)")


def test_a_stock_may_be_empty_or_large():
    assert [split_count(text) for text in ("0 x 5", "500×2.5 g", "5")] == [(0, "5"), (500, "2.5 g"), (None, "5")]
