import pytest

from rotorbal.notation.headings import (
    caption,
    heading,
    instrument_role,
    line_role,
    measure_role,
    naming_role,
    without_amplitude_word,
)
from rotorbal.notation.pairing import Series, best_pairs, candidate_pairs


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Amplitude (mil)", ("amplitude", "", "mil")),
        ("1X Phase", ("phase", "", "")),
        ("Trial phase (rad)", ("phase", "", "rad")),
        ("Mass 2", ("amplitude", "", "")),
        ("Reading 2", None),
        ("Trial mass", None),
        ("Phase shifter", None),
        ("Brg 1 phase", None),
        ("12 deg", None),
    ],
)
def test_a_caption_names_nothing(text, expected):
    assert caption(text) == expected


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Initial amplitude", "Initial"),
        ("D (mass)", "D"),
        *((text, text) for text in ("Trial mass", "DE amp 2", "Amp")),
    ],
)
def test_only_a_plain_amplitude_word_is_dropped_from_a_name(text, name):
    assert without_amplitude_word(text) == name


@pytest.mark.parametrize(
    ("text", "role"),
    [("Drehzahl", "speed"), ("об/мин", "speed"), ("Run no", "run"), ("Messstelle", "point"), ("Run 2", "")],
)
def test_a_label_has_one_role_in_a_workbook_and_in_an_export(text, role):
    assert (naming_role(text) or line_role(text), instrument_role(text)) == (role, role)


@pytest.mark.parametrize(
    ("text", "role"),
    [("Plane 1 (g)", "weight"), ("DE (oz)", "weight"), ("Plane 1 amp (g)", "reading"), ("DE (g)", "unsure")],
)
def test_weights_are_told_from_readings(text, role):
    assert measure_role(text, heading(text).unit) == role


def candidates(*texts):
    return candidate_pairs([Series(n, t, heading(t), heading(t).role == "phase") for n, t in enumerate(texts)])


def test_every_candidate_is_given_with_the_likeliest_first():
    found = candidates("DE amp", "DE angle", "DE phase")
    assert list(dict.fromkeys(pair.angle for pair in found if pair.amplitude == 0)) == [2, 1]
    assert best_pairs(found) == {0: 2}


def test_a_mounting_angle_is_no_candidate_unless_it_has_an_amplitude_of_its_name():
    assert candidates("Amplitude", "Sensor angle") == []
    assert best_pairs(candidates("Sensor amp", "Sensor angle")) == {0: 1}
