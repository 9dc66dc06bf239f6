"""What the name of a run says about it. A name never changes an answer: it only casts doubt on other entries."""

from typing import Literal

from rotorbal.notation.vocabulary import INITIAL, REMOVED, Words

Purpose = Literal["initial", "repeat", "trial", "trim", "check", ""]

_PURPOSES: dict[Purpose, Words] = {
    "repeat": REMOVED | Words("repeat* again rerun re_run off without wiederhol* повтор* repeti* répét* 重复"),
    "initial": INITIAL,
    "trial": Words("trial* test_weight testgewicht* testlauf пробн* prueba 试重"),
    "trim": Words("trim correction corrected korrektur* ausgleich* corrección correção"),
    "check": Words("check final verif* balanced kontroll* контрольн* contrôle comprobación 验证"),
}
"""In order of precedence: "Trial removed" is a repeat."""

REJECTED = Words(
    "do_not_use don't_use not_used not_valid no_good invalid void bad wrong faulty discard* disregard* reject* "
    "abort* cancelled ungültig verworfen nicht_verwenden не_использовать не_учитывать брак no_usar ne_pas_utiliser "
    "não_usar 作废 无效"
)


def purpose_of(name: str) -> Purpose:
    """What a run of this name was made for, or blank if the name does not say."""
    for purpose, words in _PURPOSES.items():
        if words.within(name):
            return purpose
    return ""
