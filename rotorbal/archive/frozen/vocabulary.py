"""Words that people type in place of ours, in the main languages.

No list here keeps an answer safe: what none of them knows is reported by `unread`. They only spare people retyping.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, cached_property, lru_cache
from itertools import filterfalse, product

from rotorbal.archive.frozen.phasor import tidy

_PUNCTUATION = str.maketrans(dict.fromkeys("-_.,:;?!/()[]'", " "))


def is_unspaced(letter: str) -> bool:
    """Whether it is of a script that puts no space between words."""
    return "\u2e80" <= letter <= "\u9fff"


def _is_letter(text: str, at: int) -> bool:
    return 0 <= at < len(text) and text[at].isalpha() and not is_unspaced(text[at])


def _folded(text: str) -> str:
    if not text.isascii():
        text = "".join(filterfalse(unicodedata.combining, unicodedata.normalize("NFKD", text)))
    return text.casefold().translate(_PUNCTUATION)


@lru_cache(maxsize=8192)
def plain(text: str) -> str:
    """In lower case, without accents, and with single spaces for punctuation."""
    return " ".join(_folded(re.sub(r"(?<=[a-z\d])(?=[A-Z][a-z])", " ", tidy(text[:500]))).split())


class Words:
    """Made from words parted by spaces. In each, _ is a space or none, and * at either end is any further letters.

    Regular expressions would do the same, but compiling them takes longer than all the rest of reading a job.
    """

    def __init__(self, *lists: str) -> None:
        self.lists = lists

    def __or__(self, other: "Words") -> "Words":
        return Words(*self.lists, *other.lists)

    @cached_property
    def stems(self) -> dict[str, str]:
        """Each spelling without its stars, and with them."""
        return {stem: word for words in self.lists for stem, word in _stems(words).items()}

    def spans(self, text: str) -> Iterator[range]:
        """Where the words stand in a plain text."""
        for stem in filter(text.__contains__, self.stems):
            word, at = self.stems[stem], -1
            while (at := text.find(stem, at + 1)) >= 0:
                start, end = at, at + len(stem)
                while word[0] == "*" and _is_letter(text, start - 1):
                    start -= 1
                while word[-1] == "*" and _is_letter(text, end):
                    end += 1
                if not (_is_letter(stem, 0) and (_is_letter(text, start - 1) or _is_letter(text, end))):
                    yield range(start, end)

    def within(self, text: str) -> bool:
        return _without(self, text) is not None

    def without(self, text: str) -> str:
        return plain(text) if (rest := _without(self, text)) is None else rest

    def are(self, text: str) -> bool:
        """Whether the text is these words and nothing else."""
        return _without(self, text) == ""


@cache
def _stems(words: str) -> dict[str, str]:
    found = {}
    for word in _folded(words.replace(" ", "|")).split("|"):
        first, *others = word.split()
        for ends in product(*((part, f" {part}") for part in others)):
            spelling = first + "".join(ends)
            found[spelling.strip("*")] = spelling
    return found


@lru_cache(maxsize=8192)
def _without(words: Words, text: str) -> str | None:
    """None if the text has none of them."""
    text = plain(text)
    found = {at for span in words.spans(text) for at in span}
    return " ".join("".join(" " if at in found else c for at, c in enumerate(text)).split()) if found else None


CROSSES = Words("x х × ☒")
YES = CROSSES | Words("yes y true ja oui si sim tak ano igen evet kyllä da да так ναι 是 はい 예 네 نعم ✓ ✔ ☑ ✅ √")
NO = Words("no n false nein non não nie ne nee nej nei nem hayır ei нет ні όχι 否 いいえ 아니오 لا ☐")
NOT_MEASURED = Words(
    "n/a na n.m nm n.v k.a nil none not_measured not_read no_data no_reading tbd "
    "н/д нет_данных s/d n/d entfällt 无 未测"
)

PHASES = Words("phase* phasing ph фаз* fase fases faz faza déphasage desfase 相位角 相位 位相 위상")
ANGLES = PHASES | Words("angle angles ang phi φ theta θ ∠ @ *winkel угол угл* ángulo* angolo hoek kąt açı 角度")
HOLES = Words(
    "hole holes blade slot bolt loch lochnr bohrung schaufel trou pale agujero orificio barreno álabe furo foro "
    "отверстие отв лопатка 孔号 孔位 孔"
)
MASSES = Words(
    "mass masses weight weights wt *masse massen *gewicht* масса груз* вес masa* massa* peso* poids 配重 试重 质量 重量"
)
AMPLITUDES = Words(
    "amp ampl amplitud* ampiezza magnitud* mag vib vibration* vibración vibração vibrazione velocity displacement "
    "acceleration reading readings value level betrag schwing* messwert* амплитуда ампл вибрация вибро* размах módulo "
    "振幅 幅值 振动"
)
FILLER = Words("1x in en of the no nr number # №")

ROTATION = Words(
    "rotation* rotating spin *drehricht* *drehsinn* drehung "
    "вращени* giro rotación rotação rotazione draairichting obrot* "
    "dönüş* otáč* forgás* 旋转 转向 回転 회전"
)
_SENSES = {
    "ccw": Words(
        "ccw c.c.w acw ↺ counter_clockwise anti_clockwise "
        "gegen_den_uhrzeiger* gegen_uhrzeiger* linksdrehend anti_horario "
        "anti_horaire antiorario против_часовой_стрелки против_часовой 逆时针 反時計"
    ),
    "cw": Words(
        "cw c.w ↻ clockwise im_uhrzeiger* uhrzeigersinn "
        "rechtsdrehend horario horaire orario по_часовой_стрелке по_часовой "
        "顺时针 時計回り"
    ),
    "lag": Words("lag lagging nacheil* retard retraso atraso ritardo отставани* запаздыван* 滞后"),
    "lead": Words("lead leading voreil* avance adelanto avanço anticipo опережени* 超前"),
    "against rotation": Words(
        "against_rotation against_the_rotation opposite_to_rotation opposite_rotation counter_rotation "
        "gegen_drehrichtung gegen_die_drehrichtung entgegen_der_drehrichtung против_вращения 逆转向 逆旋转方向"
    ),
    "with rotation": Words(
        "with_rotation with_the_rotation same_as_rotation in_direction_of_rotation in_the_direction_of_rotation "
        "in_drehrichtung mit_drehrichtung mit_der_drehrichtung по_вращению 顺转向 顺旋转方向"
    ),
}
SENSES = Words(*(each for words in _SENSES.values() for each in words.lists))
MEANS = {"lag": "against rotation", "lead": "with rotation"}

STAYED = Words(
    "left_on kept_on kept left_in_place still_on stay* remain* belassen verbleib* bleib* остав* retain* was_left "
    "laissé* conservé* deja* lasciat* 保留"
)
REMARKS = Words(
    "note notes comment* remark* description observa* *bemerkung* anmerkung* kommentar* notiz* примечани* коммент* "
    "remarque* comentario* nota notas obs 备注"
)
CONDITIONS = REMARKS | Words(
    "date time timestamp load temp temperatur* ambient pressure flow power operator weather wetter humidity "
    "datum uhrzeit zeit last leistung druck дата время "
    "нагрузка мощность температура давление fecha hora carga potencia "
    "heure charge puissance data 日期 时间 负荷 温度 功率 °c °f mw kw"
)
"""What is noted beside a run, and changes no answer."""
PAPERWORK = CONDITIONS | Words(
    "no nr number № # id tag serial s/n ref order wo "
    "po report page sheet rev revision version form doc* year phone tel "
    "fax mobile zip cost price hours shift unit customer client "
    "access plant project contract permit sign* approv* checked "
    "rated nominal building floor room witness* accept* prepared model type material manufacturer "
    "voltage current poles calibrat* lockout loto safety total totals "
    "*nummer auftrag* seite blatt kunde anlage baujahr unterschrift geprüft freigegeben umgebung* "
    "номер заказ* лист страница подпись утвержд* провер* год número orden pedido página hoja firma aprobado cliente "
    "numéro commande approuvé vérifié ordem assinatura aprovado 客户 机组 编号 单号 页 签名 签字 批准 审核"
)
LIMITS = Words("max* min minimum limit* at_most")
IGNORE = Words("ignore ignored")


def sense_of(text: str) -> str:
    """Which way the text says that angles are counted: a key of `_SENSES`, or blank."""
    return next((sense for sense, words in _SENSES.items() if words.within(text)), "") if SENSES.within(text) else ""


def yes_or_no(text: str) -> bool | None:
    if " " in plain(text):
        return None
    return True if YES.are(text) else False if NO.are(text) else None
