"""What people call the lines of a table of runs."""

import re
from functools import lru_cache

from rotorbal.archive.frozen.labels import label_key, split_unit
from rotorbal.archive.frozen.vocabulary import AMPLITUDES, CONDITIONS, FILLER, MASSES, STAYED, Words
from rotorbal.sheets.grid import Value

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
_NOT_RUNS = SLOW_ROLL | Words(
    "predict* expected calculated computed estimated forecast simulated target limit delta difference overall "
    "prognos* berechnet* erwartet* "
    "vorhersage прогноз* расчет* ожидаем* previst* prédit* prévu* calculad* calculé* estimad* esperad* 预测 预计 计算"
)

_STILL_RUNS = MASSES | Words("compensat* subtract* corrected minus less after without incl*")
_READINGS = AMPLITUDES | Words("measurement* mesure* medici* mediç* lectura* leitura* измерени* показани* 读数")
_PADDING = (
    FILLER | RUNS | Words("name trial rotor actual measur* balanc* correction data de du des del da do after was on")
)
REMOVED = Words("removed taken_off entfernt снят* снима* retiré* retirad* removid* 拆除")
_NOT = Words("not no never nicht kein* не pas não 未 不")
_LINES = {
    "speed": Words(
        "speed rpm cpm hz *drehzahl u/min обороты частота_вращения об/мин vitesse tr/min velocidad* rotação 转速"
    ),
    "radius": Words("radius radio rayon raio raggio радиус 半径"),
    "lefton": STAYED,
    "removed": REMOVED,
    "use": Words("use include* verwenden учитывать utiliser usar 使用"),
    "aside": CONDITIONS | Words("tag id kks serial"),
}


def says(words: Words, label: Value | None) -> bool:
    """Whether a label is one of these words, with nothing that would make it a name: "Run no", but not "Run 2"."""
    text = split_unit(label)[0] if isinstance(label, str) else ""
    return words.within(text) and not re.sub(r"[\W_]", "", _PADDING.without(words.without(text)))


@lru_cache(maxsize=4096)
def line_role(label: Value | None) -> str:
    """What a line beside the runs holds, if its label says so: a key of `_LINES`."""
    if not isinstance(label, str) or len(label) > 60:
        return ""
    if label_key(label) in ("use", "lefton"):
        return label_key(label)
    text = re.sub(r"\b(?:mm|cm|m|in|мм)$", "", MASSES.without(split_unit(label)[0]))
    return next((role for role, words in _LINES.items() if says(words, text)), "")


def line_unit(label: Value | None) -> str:
    """Of a Speed or Radius line: in its brackets, or its last word."""
    text, unit = split_unit(label)
    last = re.search(r"(?:^|[ _,])(hz|mm|cm|m|in|мм)$", text, re.IGNORECASE)
    return unit or (last[1] if last else "")


def is_no_measurement(label: Value | None) -> bool:
    """Slow roll and Predicted are no runs. "Calculated weight" and "Initial, runout subtracted" are."""
    return isinstance(label, str) and _NOT_RUNS.within(label) and not _STILL_RUNS.within(label)


def says_stayed(remark: str) -> bool:
    """As "left on" and "not removed" do, and "not kept" does not."""
    return (REMOVED if _NOT.within(remark) else STAYED).within(remark)


def section_of(label: Value | None) -> str:
    """ "weights" or "readings", for the title of a part of a table."""
    return "weights" if says(MASSES, label) else "readings" if says(_READINGS, label) else ""
