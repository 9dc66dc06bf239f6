"""Words that people type in place of ours, in the main languages.

No list here keeps an answer safe: what none of them knows is reported by `inputs/unused`. They only spare
people retyping.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, cached_property, lru_cache
from itertools import filterfalse, product

from rotorbal.notation.phasor import tidy

_PUNCTUATION = str.maketrans(dict.fromkeys("-_.,:;?!/()[]'", " "))


def is_unspaced(letter: str) -> bool:
    """Whether a character is of a script that puts no space between words, such as Chinese."""
    return "\u2e80" <= letter <= "\u9fff"


def _is_letter(text: str, index: int) -> bool:
    """Whether `text` has, at this index, a letter that would continue a word."""
    return 0 <= index < len(text) and text[index].isalpha() and not is_unspaced(text[index])


def _folded(text: str) -> str:
    """The text in lower case, without accents, and with a space for each punctuation mark."""
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", text)
        text = "".join(filterfalse(unicodedata.combining, decomposed))
    return text.casefold().translate(_PUNCTUATION)


@lru_cache(maxsize=8192)
def plain(text: str) -> str:
    """The form in which words are matched: folded, with CamelCase split and single spaces."""
    split = re.sub(r"(?<=[a-z\d])(?=[A-Z][a-z])", " ", tidy(text[:500]))
    return " ".join(_folded(split).split())


class Words:
    """A set of words that match whatever their case, accents or punctuation.

    Each argument lists words, parted by spaces. In a word, _ is a space or none, and * at either end is any further
    letters. Regular expressions would do the same, but compiling them takes longer than all the rest of reading a job.
    """

    def __init__(self, *lists: str) -> None:
        self.lists = lists

    def __or__(self, other: "Words") -> "Words":
        return Words(*self.lists, *other.lists)

    @cached_property
    def stems(self) -> dict[str, str]:
        """A map from each spelling without its stars to the spelling with them."""
        return {stem: pattern for words in self.lists for stem, pattern in _stems(words).items()}

    def spans(self, text: str) -> Iterator[range]:
        """The character ranges of all matches in a text that is already `plain`."""
        for stem in filter(text.__contains__, self.stems):
            pattern = self.stems[stem]
            found = text.find(stem)
            while found >= 0:
                start = found
                end = found + len(stem)
                while pattern[0] == "*" and _is_letter(text, start - 1):
                    start -= 1
                while pattern[-1] == "*" and _is_letter(text, end):
                    end += 1
                is_inside_word = _is_letter(stem, 0) and (_is_letter(text, start - 1) or _is_letter(text, end))
                if not is_inside_word:
                    yield range(start, end)
                found = text.find(stem, found + 1)

    def within(self, text: str) -> bool:
        """Whether the text has any of these words."""
        return _remainder(self, text) is not None

    def without(self, text: str) -> str:
        """The `plain` text with these words taken out."""
        remainder = _remainder(self, text)
        if remainder is None:
            return plain(text)
        return remainder

    def are(self, text: str) -> bool:
        """Whether the text is these words and nothing else."""
        return _remainder(self, text) == ""


@cache
def _stems(words: str) -> dict[str, str]:
    """`Words.stems` for one list: each word of several parts is spelled with and without each space."""
    stems = {}
    for word in _folded(words.replace(" ", "|")).split("|"):
        first, *others = word.split()
        for endings in product(*((part, f" {part}") for part in others)):
            spelling = first + "".join(endings)
            stems[spelling.strip("*")] = spelling
    return stems


@lru_cache(maxsize=8192)
def _remainder(words: Words, text: str) -> str | None:
    """The `plain` text without the words, or None if it has none of them."""
    text = plain(text)
    matched = [span for span in words.spans(text) if span]
    if not matched:
        return None
    characters = list(text)
    for span in matched:
        characters[span.start : span.stop] = " " * len(span)
    return " ".join("".join(characters).split())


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
FIXINGS = Words(
    "clamp clip washer bolt nut screw plate plug magnet putty tape weld welded bolted clamped steel "
    "klammer scheibe schraube knete rondelle arandela grapa шайба болт"
)
"""What one weight is, or how it is fixed. No word here may turn its sign, as "drilled" would, or count it."""
AMPLITUDES = Words(
    "amp ampl amplitud* ampiezza magnitud* mag vib vibration* vibración vibração vibrazione velocity displacement "
    "acceleration reading readings value level betrag schwing* messwert* амплитуда ампл вибрация вибро* размах módulo "
    "振幅 幅值 振动"
)
FILLER = Words("1x in en of the no nr number # №")

RUNS = Words(
    "run runs shot shots step test lauf messlauf durchlauf пуск запуск прогон lancer lancement essai marcha corrida "
    "arranque rodada prova 运行 启动 次数"
)
INITIAL = Words("initial original reference baseline as_found urunwucht urlauf исходн* inicial référence 初始 原始")
RUN_NAMES = (
    RUNS
    | INITIAL
    | Words(
        "trial check trim final verification repeat* wiederhol* test* kontroll* пробн* контрольн* повтор* prueba teste"
    )
)
PLANES = Words("plane planes *ebene ebenen плоскость пл plan plano piano 平面 校正面")
POINTS = Words(
    "point points probe probes sensor* pickup channel ch brg bearing* location lager messstelle messpunkt aufnehmer "
    "датчик точка опора подшипник capteur palier punto cojinete ponto mancal 测点 传感器 轴承"
)
PLACES = Words(
    "h v a x y z hor* vert* axial radial de nde ib ob inboard outboard left right top side end front rear shaft casing"
)
SLOW_ROLL = Words("slow_roll runout run_out rundlauf* биение 晃度")
NOT_RUNS = SLOW_ROLL | Words(
    "predict* expected calculated computed estimated forecast simulated target limit delta difference overall "
    "prognos* berechnet* erwartet* "
    "vorhersage прогноз* расчет* ожидаем* previst* prédit* prévu* calculad* calculé* estimad* esperad* 预测 预计 计算"
)
"""What may stand among the runs, but is no 1X measurement at balancing speed."""
UNFILTERED = Words("direct overall gap bandpass broadband gesamt*")
"""What an analyser lists beside the 1X component."""
READINGS = AMPLITUDES | Words("measurement* mesure* medici* mediç* lectura* leitura* измерени* показани* 读数")
SPEEDS = Words("speed rpm *drehzahl обороты vitesse velocidad rotação 转速")
RADII = Words("radius radio rayon raio raggio радиус 半径")
USE = Words("use include* verwenden учитывать utiliser usar 使用")
UNITS = Words("unit units *einheit einheiten unité* unidad* единиц* 单位")
STATUSES = Words("status validity valid quality статус 状态")
TIMES = Words("time timestamp date datum zeit время 时间")
POINT_LABELS = POINTS | Words(
    "name tag position condition operating_condition zustand *zustand betriebspunkt режим 工况"
)
"""What heads a column that tells an export's points apart."""
AXES = Words("x y z h v a r t hor* ver* ax* rad* tan* в г о п верт* гор* осев* попер* 水平 垂直 轴向")
"""Directions that tell two probes apart. Left, Up and CW say something else."""
SUMMARIES = Words("total sum mean average min minimum max maximum summe mittelwert итого среднее 合计 平均")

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
REMOVED = Words("removed taken_off entfernt снят* снима* retiré* retirad* removid* 拆除")
NEGATIONS = Words("not no never nicht kein* не pas não 未 不")
REMARKS = Words(
    "note notes comment* remark* description observa* *bemerkung* anmerkung* kommentar* notiz* примечани* коммент* "
    "remarque* comentario* nota notas obs 备注"
)
LOADS = Words("load last нагрузка carga charge 负荷")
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
    if SENSES.within(text):
        for sense, words in _SENSES.items():
            if words.within(text):
                return sense
    return ""


def yes_or_no(text: str) -> bool | None:
    """True or False for a single word that means yes or no, and otherwise None."""
    if " " in plain(text):
        return None
    if YES.are(text):
        return True
    if NO.are(text):
        return False
    return None


def says_stayed(remark: str) -> bool:
    """Whether a remark says that a weight stayed on, as "left on" and "not removed" do, and "not kept" does not."""
    if NEGATIONS.within(remark):
        return REMOVED.within(remark)
    return STAYED.within(remark)
