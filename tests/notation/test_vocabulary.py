import pytest

from rotorbal.notation.vocabulary import Words

WORDS = Words("ang phase* *winkel left_on 相位") | Words("# ángulo")


@pytest.mark.parametrize(
    ("text", "rest"),
    [
        ("Ang. 2", "2"),
        ("Brg1Phases", "brg1"),
        ("Phasenwinkel DE", "de"),
        ("LeftOn", ""),
        ("lefton?", ""),
        ("轴承相位A", "轴承 a"),
        ("Hole#3", "hole 3"),
        ("ANGULO", ""),
    ],
)
def test_words_are_found_whatever_their_case_accents_and_spacing(text, rest):
    assert (WORDS.within(text), WORDS.without(text), WORDS.are(text)) == (True, rest, not rest)


@pytest.mark.parametrize("text", ["flange", "angle", "inphase", "Winkelmesser", "left only", "a n g", ""])
def test_part_of_another_word_is_not_found(text):
    assert not WORDS.within(text)
    assert not WORDS.are(text)
