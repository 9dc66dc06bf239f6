"""Numbers, vectors, units, labels and headings, as 1.0 and 1.1 understood them."""

import cmath
import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache, cached_property, lru_cache
from itertools import filterfalse, pairwise, product
from typing import NamedTuple

from rotorbal.errors import InputError
from rotorbal.sheets.grid import Value


class RefusalError(InputError):
    """The release refused these inputs. Its reason is of no use here."""

    def __init__(self) -> None:
        super().__init__(())


_INCH, _POUND, _GRAVITY = (0.0254, 0.45359237, 9.80665)
_OUNCE, _POUND_FORCE = (_POUND / 16, _POUND * _GRAVITY)
_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "µm um micron microns micrometer micrometers micrometre micrometres micras mikron мкм микрон 微米": 1e-06,
        "mm мм 毫米": 0.001,
        "cm см": 0.01,
        "m м": 1.0,
        "mil mils thou": _INCH / 1000,
        'in inch inches "': _INCH,
        "ft": 12 * _INCH,
    },
    "velocity": {
        "µm/s um/s": 1e-06,
        "mm/s mm/sec mm/seg mm/sek mmps мм/с мм/сек 毫米/秒": 0.001,
        "cm/s": 0.01,
        "m/s м/с": 1.0,
        "in/s in/sec inch/s inch/sec ips": _INCH,
    },
    "acceleration": {"g gs": _GRAVITY, "mg": _GRAVITY / 1000, "m/s2 м/с2": 1.0, "mm/s2": 0.001, "in/s2": _INCH},
    "voltage": {"v": 1.0, "mv": 0.001},
    "force": {"n": 1.0, "kn": 1000.0, "lbf": _POUND_FORCE},
    "mass": {
        "mg": 1e-06,
        "g gm gms gr grs gram grams gramm gramme grammes gramo gramos grama gramas grammi г гр грамм 克": 0.001,
        "kg kgs kilo kilos kilogram kilograms кг 千克 公斤": 1.0,
        "t tonne tonnes": 1000.0,
        "oz ozs ounce ounces onza onzas unze unzen": _OUNCE,
        "lb lbs lbm pound pounds": _POUND,
    },
    "speed": {
        "rpm cpm r/min rev/min 1/min min-1 u/min upm tr/min giri/min об/мин 转/分": 1.0,
        "krpm": 1000.0,
        "hz гц": 60.0,
        "rad/s": 30 / math.pi,
    },
    "angle": {
        "° deg degs degree degrees grad grado grados graus gradi degré degrés град 度": 1.0,
        "rad radians рад": 180 / math.pi,
        "o'clock oclock clock uhr": 30.0,
    },
    "time": {"s sec": 1.0, "ms": 0.001, "µs us": 1e-06},
    "density": {"kg/m3": 1.0, "g/cm3 kg/dm3 t/m3": 1000.0, "lb/in3": _POUND / _INCH**3},
    "pressure": {
        "pa n/m2": 1.0,
        "kpa": 1000.0,
        "mpa n/mm2": 1000000.0,
        "gpa": 1000000000.0,
        "psi": _POUND_FORCE / _INCH**2,
        "ksi": 1000.0 * _POUND_FORCE / _INCH**2,
    },
    "stiffness": {
        "n/m": 1.0,
        "kn/m n/mm": 1000.0,
        "mn/m kn/mm n/µm n/um": 1000000.0,
        "lbf/in lb/in": _POUND_FORCE / _INCH,
    },
    "damping": {"ns/m": 1.0, "kns/m ns/mm": 1000.0, "lbfs/in lbs/in": _POUND_FORCE / _INCH},
    "unbalance": {
        "kgm": 1.0,
        "kgcm": 0.01,
        "kgmm gm кгмм": 0.001,
        "gcm cmg гсм": 1e-05,
        "gmm mmg grmm гмм": 1e-06,
        "gin ing graminch": _INCH / 1000,
        "ozin inoz ozinch ounceinch ounceinches": _OUNCE * _INCH,
        "lbin inlb": _POUND * _INCH,
    },
    "inertia": {
        "kg·m² kgm2": 1.0,
        "kgcm2": 0.0001,
        "kgmm2": 1e-06,
        "gm2": 0.001,
        "gcm2": 1e-07,
        "gmm2": 1e-09,
        "lbin2 lbmin2": _POUND * _INCH**2,
        "lbft2 lbmft2": _POUND * (12 * _INCH) ** 2,
        "lbfins2 lbins2 inlbfs2 inlbs2": _POUND_FORCE * _INCH,
    },
    "washers": {"washer washers scheibe scheiben rondelle rondelles arandela arandelas шайба шайбы шайб": 1.0},
}
_MASS = ("mass", "unbalance", "washers")
_VIBRATION = ("length", "velocity", "acceleration", "voltage", "force")
_PEAKS = {"pp": 0.5, "pk": 1.0, "rms": math.sqrt(2)}
_DETECTOR = re.compile(
    "(?P<pp>p-?p|pk-?pk|peak-?(?:to)?-?peak|размах)$|(?P<pk>0-?pk?|pk|peak|пик)$|(?P<rms>rms|eff|скз)$"
)
_PLAIN = str.maketrans(
    {"μ": "µ", "²": "2", "³": "3", "º": "°", "˚": "°", "–": "-", "⁻": "-", "¹": "1"} | dict.fromkeys(".·⋅∙•×*^,()_", "")
)


class Unit(NamedTuple):
    quantity: str
    size: float
    detector: str = ""


def _spelling(text: str) -> str:
    return "".join(text.lower().translate(_PLAIN).split())


@cache
def _units(quantity: str) -> dict[str, Unit]:
    return {each: Unit(quantity, size) for spellings, size in _SIZES[quantity].items() for each in spellings.split()}


def _look_up(spelling: str, quantities: tuple[str, ...]) -> Unit | None:
    for units in map(_units, quantities):
        if unit := (units.get(spelling) or units.get(spelling.replace("-", ""))):
            return unit
    return None


def _look_up_vibration(spelling: str) -> Unit | None:
    found = _DETECTOR.search(spelling)
    if found is None:
        return _look_up(spelling, _VIBRATION)
    detector, rest = (str(found.lastgroup), spelling[: found.start()])
    if not rest:
        return Unit("", 1.0, detector)
    unit = _look_up(rest, _VIBRATION)
    return unit and Unit(unit.quantity, unit.size, detector)


def parse_unit(text: str, kind: str) -> Unit:
    """The unit that `text` names. `kind` is a quantity or "vibration", and settles what "g" means.

    A mass may also be stated as a moment, such as g·mm, or as a count of washers.
    """
    if unit := _unit(text, kind):
        return unit
    examples = ", ".join(spellings.split()[0] for spellings in _SIZES.get(kind, ()))
    examples = examples or "µm pp, mil pp, mm/s rms, in/s pk or g pk"
    raise RefusalError


@lru_cache(maxsize=4096)
def _unit(text: str, kind: str) -> Unit | None:
    if kind == "vibration":
        return _look_up_vibration(_spelling(text))
    is_gram_metre = kind == "mass" and len(text) == 3 and (text[::2] == "gm") and (text[1] in " ·⋅*-")
    return _look_up(_spelling(text), ("unbalance",) if is_gram_metre else _MASS if kind == "mass" else (kind,))


def find_unit(text: str, *kinds: str) -> Unit | None:
    """The unit of the first of these kinds that has it, if any has."""
    for kind in kinds if 0 < len(text) < 30 else ():
        if unit := _unit(text, kind):
            return unit
    return None


def mass_factor(source: str, target: str, radius_mm: float | None) -> float:
    """As `unit_factor`, but a radius also turns a mass into a moment, and back."""
    given, wanted = (parse_unit(source or target, "mass"), parse_unit(target, "mass"))
    if {given.quantity, wanted.quantity} != {"mass", "unbalance"}:
        return unit_factor(source, target, "mass")
    if not radius_mm:
        raise RefusalError
    return given.size / wanted.size * (radius_mm / 1000 if given.quantity == "mass" else 1000 / radius_mm)


def inverse_influence(unit: str) -> str:
    """IPS/g for g/IPS. Blank unless `unit` is a mass per vibration, and cannot be read the usual way round."""
    plain = re.sub("\\s+per\\s+", "/", unit)
    (mass, _, vibration), (above, _, below) = (plain.partition("/"), plain.rpartition("/"))
    is_usual = find_unit(above, "vibration") and find_unit(below, "mass")
    is_inverse = find_unit(mass, "mass") and find_unit(vibration, "vibration")
    return f"{vibration}/{mass}" if is_inverse and (not is_usual) else ""


def unit_factor(source: str, target: str, kind: str) -> float:
    """What to multiply a number in `source` by, to have it in `target`. A blank source is the target."""
    if not source or source == target:
        return 1.0
    if kind == "influence":
        return _influence_factor(source, target)
    given, wanted = (parse_unit(source, kind), parse_unit(target, kind))
    if given.quantity and given.quantity != wanted.quantity:
        raise RefusalError
    factor = given.size / wanted.size if given.quantity else 1.0
    if not given.detector:
        return factor
    if not wanted.detector:
        raise RefusalError
    return factor * _PEAKS[given.detector] / _PEAKS[wanted.detector]


def _influence_factor(source: str, target: str) -> float:
    vibration, slash, mass = re.sub("\\s+per\\s+", "/", source).rpartition("/")
    if not slash:
        raise RefusalError
    to_vibration, _, to_mass = target.rpartition("/")
    return unit_factor(vibration, to_vibration, "vibration") / unit_factor(mass, to_mass, "mass")


LARGEST = 1000000000000000.0
"""No real quantity is larger, in any of our units; squares of larger ones would soon overflow."""


def polar(amplitude: float, angle: float) -> complex:
    return cmath.rect(amplitude, math.radians(angle))


def degrees(vector: complex) -> float:
    """The angle of a vector in [0, 360)."""
    angle = math.degrees(cmath.phase(vector)) % 360 if vector else 0.0
    return 0.0 if angle > 360 - 1e-10 else angle


def decimals(size: float, digits: int) -> int:
    """The decimal places that show `size` to so many significant digits."""
    if not size or not math.isfinite(size):
        return 0
    return max(0, digits - 1 - int(f"{abs(size):.{digits - 1}e}".partition("e")[2]))


def format_number(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent and no trailing zeros."""
    text = f"{value:.{decimals(value, digits)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


class DecimalMark(Enum):
    """What the other numbers of a workbook show about points and commas."""

    UNKNOWN = "unknown"
    POINT = "."
    COMMA = ","


_SAME = str.maketrans(
    {chr(65281 + i): chr(33 + i) for i in range(94)}
    | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000\t\r", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | dict.fromkeys("‐‑‒–—−", "-")
    | dict.fromkeys("º˚⁰", "°")
    | dict.fromkeys("∡∢⦟", "∠")
    | {"μ": "µ", "’": "'"}
)
_DIGITS = "(?:\\d{1,3}(?:[ ']\\d{3})+(?:[.,]\\d+)?|\\d[\\d.,]*|[.,]\\d+)(?:[eE][+-]?\\d+)?"
_UNIT = '(?:(?:[^\\W\\d_]|[%°\\"]|1/min)[^∠@<;]*?)?'
_QUANTITY = re.compile(f"(?P<number>[+-]? ?{_DIGITS}) ?(?P<unit>{_UNIT})")
_POLAR = re.compile(
    f"{_QUANTITY.pattern} ?(?:[∠@<]|/(?! ?[^\\W\\d_])| at(?= |$)) ?(?P<angle>(?:[-+\\d.,][^∠@</]*)?)", re.IGNORECASE
)
_CARTESIAN = re.compile(f"(?:(?P<real>[+-]?{_DIGITS}) ?(?=[+-]))?(?P<sign>[+-]?) ?(?P<imag>{_DIGITS})?[ij]")
_CLOCK = re.compile("(\\d{1,2})(?::([0-5]\\d)(?: ?o'clock)?| ?o'clock)", re.IGNORECASE)
_THOUSAND = re.compile("[1-9]\\d{0,2}[.,]\\d{3}")
_GROUPED = re.compile("[1-9]\\d{0,2}(?P<group>[.,])\\d{3}(?:(?P=group)\\d{3})*(?:(?!(?P=group))[.,]\\d+)?")
_LONGEST_TEXT = 200


def tidy(text: str) -> str:
    """The text with look-alike characters made plain, and single spaces."""
    return " ".join((text if text.isascii() else text.translate(_SAME)).split())


def decimal_mark(texts: Iterable[str]) -> DecimalMark:
    """The decimal mark that these typed numbers and vectors show, if they show only one."""
    shown = {
        [mark for mark in number if mark in ".,"][-1]
        for text in texts
        for number in re.findall("\\d*[.,]\\d[\\d.,]*(?<=\\d)", tidy(text[:_LONGEST_TEXT]))
        if not _THOUSAND.fullmatch(number) and (number.count(".") + number.count(",") == 1 or _has_both(number))
    }
    return DecimalMark(shown.pop()) if len(shown) == 1 else DecimalMark.UNKNOWN


def _has_both(number: str) -> bool:
    return "." in number and "," in number


def _to_float(text: str, mark: DecimalMark) -> float:
    digits, _, exponent = re.sub("[ ']", "", text.lower()).partition("e")
    sign, digits = (-1 if digits.startswith("-") else 1, digits.lstrip("+-"))
    if _THOUSAND.fullmatch(digits) and (not exponent) and (not re.search("\\d[ ']\\d", text)):
        digits = _settle_thousand(digits, mark)
    elif digits.count(".") + digits.count(",") > 1:
        grouped = _GROUPED.fullmatch(digits)
        if grouped is None:
            raise RefusalError
        digits = digits.replace(grouped["group"], "")
    value = float(f"{digits.replace(',', '.')}e{exponent[:6] or 0}")
    if value > LARGEST:
        raise RefusalError
    return sign * value


def _settle_thousand(digits: str, mark: DecimalMark) -> str:
    whole, fraction = re.split("[.,]", digits)
    if mark.value in digits or (mark is DecimalMark.UNKNOWN and "." in digits):
        return digits
    if mark is DecimalMark.POINT:
        return whole + fraction
    raise RefusalError


def parse_quantity(text: str, mark: DecimalMark = DecimalMark.UNKNOWN) -> tuple[float, str]:
    """A typed number, and the unit after it (blank if there is none)."""
    found = _QUANTITY.fullmatch(tidy(text)) if len(text) <= _LONGEST_TEXT else None
    if found is None:
        raise RefusalError
    return (_to_float(found["number"], mark), found["unit"].strip())


def parse_angle(text: str, unit: str = "") -> float:
    """Degrees from 175, 175°, 3.05 rad or the clock position 4:30. `unit` applies if the text has none."""
    if clock := _CLOCK.fullmatch(tidy(text)):
        if int(clock[1]) > 12:
            raise RefusalError
        return (int(clock[1]) * 30 + int(clock[2] or 0) / 2) % 360
    if not _QUANTITY.fullmatch(tidy(text[:_LONGEST_TEXT])):
        raise RefusalError
    value, own_unit = parse_quantity(text, DecimalMark.COMMA if "," in text else DecimalMark.POINT)
    return checked_angle(value * unit_factor(own_unit or unit, "°", "angle"))


def checked_angle(angle: float) -> float:
    if abs(angle) > 720:
        raise RefusalError
    return angle


@dataclass(frozen=True)
class Written:
    """A vector as it was typed. The amplitude keeps its sign, and the angle is None if there was none."""

    amplitude: float
    angle: float | None
    unit: str = ""

    def with_phase(self) -> tuple[float, float]:
        """Amplitude and angle. Only a zero may go without its angle."""
        if self.angle is None and self.amplitude:
            raise RefusalError
        return (self.amplitude, self.angle or 0.0)

    def vector(self) -> complex:
        return polar(*self.with_phase())


def parse_vector(text: str, mark: DecimalMark = DecimalMark.UNKNOWN) -> Written:
    """Read one vector in any spelling, or an amplitude alone. Raises InputError for anything else."""
    plain = tidy(text) if len(text) <= _LONGEST_TEXT else ""
    if found := _CARTESIAN.fullmatch(plain):
        imaginary = _to_float(found["sign"] + (found["imag"] or "1"), mark)
        vector = complex(_to_float(found["real"] or "0", mark), imaginary)
        return Written(abs(vector), degrees(vector))
    if found := _POLAR.fullmatch(plain):
        amplitude = _to_float(found["number"], mark)
        if not found["angle"]:
            raise RefusalError
        return Written(amplitude, parse_angle(found["angle"]), found["unit"].strip())
    if (found := _QUANTITY.fullmatch(plain)) and (not re.search("[ /]\\d+(?!\\d|-?p)|°|deg", found["unit"])):
        return Written(_to_float(found["number"], mark), None, found["unit"].strip())
    raise RefusalError


def split_list(text: str) -> list[str]:
    """The entries of a cell that holds several, parted by semicolons or line breaks."""
    return [entry for part in re.split("[;；\\n]", text) if (entry := tidy(part))]


_BRACKETS = re.compile("(.*?) ?(?:\\((.*)\\)|\\[(.*)\\]) ?:?")
_LAST_BRACKETS = re.compile("(.*\\S) ?(?:\\(([^()]*)\\)|\\[([^\\[\\]]*)\\])")


def as_text(value: object) -> str:
    """A cell as the text that its typist meant: the number 3 is "3"."""
    if isinstance(value, str):
        return " ".join(value.replace("\u200b", "").replace("\ufeff", "").split())
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float | int):
        return f"{value:.15g}"
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "minutes").removesuffix(" 00:00")
    if isinstance(value, dt.time):
        return value.isoformat("minutes")
    return "" if value is None else str(value)


def split_unit(value: object) -> tuple[str, str]:
    """A header, and the unit in its brackets."""
    return _split_unit(value if isinstance(value, str) else as_text(value))


@lru_cache(maxsize=8192)
def _split_unit(text: str) -> tuple[str, str]:
    text = tidy(as_text(text)[:200])
    found = _BRACKETS.fullmatch(text)
    return (found[1], (found[2] or found[3] or "").strip()) if found else (text, "")


def split_name(name: str) -> tuple[str, str]:
    """A name, and what stands in its last brackets, which may or may not be a unit."""
    found = _LAST_BRACKETS.fullmatch(name[:200])
    return (found[1], (found[2] or found[3] or "").strip()) if found else (name, "")


@lru_cache(maxsize=8192)
def squeeze(text: str) -> str:
    return re.sub("[\\W_]", "", text).casefold()


def label_key(value: object) -> str:
    """What is left of a label without case, spaces, punctuation or unit."""
    return squeeze(split_unit(value)[0]) if isinstance(value, str) else ""


def name_key(name: str) -> str:
    """Names of runs, planes and points match whatever their case."""
    return unicodedata.normalize("NFKC", name).casefold()


class Names:
    """The planes or the points of a job, in order, matched whatever their case."""

    def __init__(self) -> None:
        self.by_key: dict[str, str] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(self.by_key.values()))

    def add(self, name: str, unit: str = "", heading: str = "") -> str:
        """Returns the spelling first met. Another sheet may repeat the name with its unit, or its whole heading."""
        known = self.by_key.setdefault(name_key(name), name)
        for spelling in [heading or name, *([f"{name} ({unit})", f"{name} [{unit}]"] if unit else [])]:
            self.by_key.setdefault(name_key(spelling), known)
        return known

    def find(self, name: str) -> str | None:
        return self.by_key.get(name_key(name))


_PUNCTUATION = str.maketrans(dict.fromkeys("-_.,:;?!/()[]'", " "))


def is_unspaced(letter: str) -> bool:
    """Whether it is of a script that puts no space between words."""
    return "⺀" <= letter <= "鿿"


def _is_letter(text: str, at: int) -> bool:
    return 0 <= at < len(text) and text[at].isalpha() and (not is_unspaced(text[at]))


def _folded(text: str) -> str:
    if not text.isascii():
        text = "".join(filterfalse(unicodedata.combining, unicodedata.normalize("NFKD", text)))
    return text.casefold().translate(_PUNCTUATION)


@lru_cache(maxsize=8192)
def plain(text: str) -> str:
    """In lower case, without accents, and with single spaces for punctuation."""
    return " ".join(_folded(re.sub("(?<=[a-z\\d])(?=[A-Z][a-z])", " ", tidy(text[:500]))).split())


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
            word, at = (self.stems[stem], -1)
            while (at := text.find(stem, at + 1)) >= 0:
                start, end = (at, at + len(stem))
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
    return " ".join("".join((" " if at in found else c for at, c in enumerate(text))).split()) if found else None


CROSSES = Words("x х × ☒")
YES = CROSSES | Words("yes y true ja oui si sim tak ano igen evet kyllä da да так ναι 是 はい 예 네 نعم ✓ ✔ ☑ ✅ √")
NO = Words("no n false nein non não nie ne nee nej nei nem hayır ei нет ні όχι 否 いいえ 아니오 لا ☐")
NOT_MEASURED = Words(
    "n/a na n.m nm n.v k.a nil none not_measured not_read no_data no_reading tbd н/д нет_данных s/d "
    "n/d entfällt 无 未测"
)
PHASES = Words("phase* phasing ph фаз* fase fases faz faza déphasage desfase 相位角 相位 位相 위상")
ANGLES = PHASES | Words("angle angles ang phi φ theta θ ∠ @ *winkel угол угл* ángulo* angolo hoek kąt açı 角度")
HOLES = Words(
    "hole holes blade slot bolt loch lochnr bohrung schaufel trou pale agujero orificio barreno "
    "álabe furo foro отверстие отв лопатка 孔号 孔位 孔"
)
MASSES = Words(
    "mass masses weight weights wt *masse massen *gewicht* масса груз* вес masa* massa* peso* poids 配重 试重 质量 重量"
)
AMPLITUDES = Words(
    "amp ampl amplitud* ampiezza magnitud* mag vib vibration* vibración vibração vibrazione velocity"
    " displacement acceleration reading readings value level betrag schwing* messwert* амплитуда "
    "ампл вибрация вибро* размах módulo 振幅 幅值 振动"
)
FILLER = Words("1x in en of the no nr number # №")
ROTATION = Words(
    "rotation* rotating spin *drehricht* *drehsinn* drehung вращени* giro rotación rotação rotazione"
    " draairichting obrot* dönüş* otáč* forgás* 旋转 转向 回転 회전"
)
_SENSES = {
    "ccw": Words(
        "ccw c.c.w acw ↺ counter_clockwise anti_clockwise gegen_den_uhrzeiger* gegen_uhrzeiger* "
        "linksdrehend anti_horario anti_horaire antiorario против_часовой_стрелки против_часовой 逆时针 反時計"
    ),
    "cw": Words(
        "cw c.w ↻ clockwise im_uhrzeiger* uhrzeigersinn rechtsdrehend horario horaire orario "
        "по_часовой_стрелке по_часовой 顺时针 時計回り"
    ),
    "lag": Words("lag lagging nacheil* retard retraso atraso ritardo отставани* запаздыван* 滞后"),
    "lead": Words("lead leading voreil* avance adelanto avanço anticipo опережени* 超前"),
    "against rotation": Words(
        "against_rotation against_the_rotation opposite_to_rotation opposite_rotation counter_rotation "
        "gegen_drehrichtung gegen_die_drehrichtung entgegen_der_drehrichtung против_вращения 逆转向 逆旋转方向"
    ),
    "with rotation": Words(
        "with_rotation with_the_rotation same_as_rotation in_direction_of_rotation "
        "in_the_direction_of_rotation in_drehrichtung mit_drehrichtung mit_der_drehrichtung по_вращению "
        "顺转向 顺旋转方向"
    ),
}
SENSES = Words(*(each for words in _SENSES.values() for each in words.lists))
MEANS = {"lag": "against rotation", "lead": "with rotation"}
STAYED = Words(
    "left_on kept_on kept left_in_place still_on stay* remain* belassen verbleib* bleib* остав* "
    "retain* was_left laissé* conservé* deja* lasciat* 保留"
)
REMARKS = Words(
    "note notes comment* remark* description observa* *bemerkung* anmerkung* kommentar* notiz* "
    "примечани* коммент* remarque* comentario* nota notas obs 备注"
)
CONDITIONS = REMARKS | Words(
    "date time timestamp load temp temperatur* ambient pressure flow power operator weather wetter "
    "humidity datum uhrzeit zeit last leistung druck дата время нагрузка мощность температура "
    "давление fecha hora carga potencia heure charge puissance data 日期 时间 负荷 温度 功率 °c °f mw kw"
)
"""What is noted beside a run, and changes no answer."""
PAPERWORK = CONDITIONS | Words(
    "no nr number № # id tag serial s/n ref order wo po report page sheet rev revision version form "
    "doc* year phone tel fax mobile zip cost price hours shift unit customer client access plant "
    "project contract permit sign* approv* checked rated nominal building floor room witness* "
    "accept* prepared model type material manufacturer voltage current poles calibrat* lockout loto "
    "safety total totals *nummer auftrag* seite blatt kunde anlage baujahr unterschrift geprüft "
    "freigegeben umgebung* номер заказ* лист страница подпись утвержд* провер* год número orden "
    "pedido página hoja firma aprobado cliente numéro commande approuvé vérifié ordem assinatura "
    "aprovado 客户 机组 编号 单号 页 签名 签字 批准 审核"
)
IGNORE = Words("ignore ignored")


def sense_of(text: str) -> str:
    """Which way the text says that angles are counted: a key of `_SENSES`, or blank."""
    return next((sense for sense, words in _SENSES.items() if words.within(text)), "") if SENSES.within(text) else ""


def yes_or_no(text: str) -> bool | None:
    if " " in plain(text):
        return None
    return True if YES.are(text) else False if NO.are(text) else None


_NUMBER = "[-+]?\\d+(?:[.,]\\d+)?"
_WORD = "[^\\W\\d_]"
_DEGREES = "(?:°|deg(?:rees?|s)?\\b\\.?|grad\\b|град\\b\\.?)"
_COUNT = re.compile("([1-9]\\d?) ?[xXх×*] ?(?=\\d)")
_SECOND_UNIT = re.compile(f" ?[(\\[]({_NUMBER} ?{_WORD}[^)\\]]*)[)\\]]")
_SIGN = re.compile(f"[∠@<]| (?:at|in|on|bei|à|a|en|em|на|в) (?=[-+#\\d]|{_WORD}+\\.? ?#?\\d)", re.IGNORECASE)
_PHASE_FIRST = re.compile(f"({_NUMBER} ?{_DEGREES}\\D*?)[ ,/@∠]*?((?<![\\d.,])\\d[^°]*)", re.IGNORECASE)
_NO_SIGN = re.compile(f"(.*?[^ ,]),? ({_NUMBER} ?{_DEGREES}.*|{_WORD}+\\.? ?#?\\d+|\\d\\d?:\\d\\d)", re.IGNORECASE)
_DUAL_AGREES = 0.1
_SAID_OF_ANGLES = SENSES | ANGLES


@dataclass(frozen=True)
class Noted(Written):
    """A vector with all else that its cell says."""

    sense: str = ""
    """As `sense_of` gives it."""
    in_hole: bool = False
    """The angle is then the number of a hole."""
    count: int = 1


def with_angle(vector: Noted, text: str, unit: str = "") -> Noted:
    """The vector at the angle that `text` gives. `unit` is what its heading says of it."""
    sense = sense_of(text) or sense_of(unit)
    unit = SENSES.without(unit) if sense_of(unit) else unit
    if sense_of(text):
        number, words = re.match("([-+\\d.,: ]*)(.*)", tidy(text)).groups()  # type: ignore[union-attr]
        text = f"{number.strip()} {_SAID_OF_ANGLES.without(words).replace('o clock', 'oclock')}".strip()
    if HOLES.within(text) or text.startswith("#") or (HOLES.are(unit) and re.fullmatch("[-\\d.,]+", text)):
        hole = FILLER.without(HOLES.without(text))
        if not hole.isdecimal() or text.startswith("-"):
            raise RefusalError
        return replace(vector, angle=float(hole), in_hole=True)
    angle = parse_angle(text, "" if HOLES.are(unit) else unit)
    return replace(vector, angle=angle, sense=sense)


def parse_noted(text: str, mark: DecimalMark = DecimalMark.UNKNOWN, angle_unit: str = "") -> Noted:
    """One vector, or an amplitude alone. Raises InputError for anything else."""
    if len(text) > 200:
        return _noted(parse_vector(text, mark))
    text = tidy(text)
    if count := _COUNT.match(text):
        return replace(parse_noted(text[count.end() :], mark, angle_unit), count=int(count[1]))
    if second := _SECOND_UNIT.search(text):
        vector = parse_noted(text.replace(second[0], "", 1), mark, angle_unit)
        _check_agreement(vector, *parse_quantity(second[1], mark))
        return vector
    amplitude, angle = _parts(text)
    if not angle or (vector := _noted(parse_vector(amplitude, mark))).angle is not None:
        return _noted(parse_vector(text, mark))
    return with_angle(vector, angle, angle_unit)


def _noted(written: Written) -> Noted:
    return Noted(written.amplitude, written.angle, written.unit)


def _parts(text: str) -> tuple[str, str]:
    """The amplitude and the angle, in whichever order they stand."""
    if found := _PHASE_FIRST.fullmatch(text):
        return (found[2], found[1].strip(" ,/@∠"))
    if signs := list(_SIGN.finditer(text)):
        sign = next((each for each in signs if len(each[0]) == 1), signs[-1])
        if len(sign[0]) == 1 or sign[0] != " in " or HOLES.within(text):
            return (text[: sign.start()].strip(), text[sign.end() :].strip())
    found = re.fullmatch("(.*?) ?/ ?([^/]+)", text)
    if found and (found[2][0] in "-+.,0123456789" or HOLES.within(found[2])):
        return (found[1], found[2])
    found = _NO_SIGN.fullmatch(text)
    return (found[1], found[2]) if found and (not found[2][0].isalpha() or HOLES.within(found[2])) else (text, "")


def _check_agreement(vector: Noted, amount: float, unit: str) -> None:
    for kind in ("vibration", "mass"):
        first, second = (find_unit(vector.unit, kind), find_unit(unit, kind))
        if first and second and (first.quantity == second.quantity):
            size = abs(vector.amplitude) * first.size
            if first.detector != second.detector or abs(size - abs(amount) * second.size) <= _DUAL_AGREES * size:
                return
    raise RefusalError


def is_vector(value: object) -> bool:
    """Whether a cell holds an amplitude with its angle, in any spelling."""
    if not isinstance(value, str) or not re.match("\\W{0,3}\\d", value):
        return False
    try:
        return parse_noted(split_list(value)[0], DecimalMark.POINT).angle is not None
    except InputError:
        return False


def number_of(value: object) -> tuple[float, str] | None:
    """The number that a cell holds and its unit, unless it is a code or a sentence that starts with one."""
    if isinstance(value, float):
        return (value, "")
    try:
        number, unit = parse_quantity(value, DecimalMark.POINT) if isinstance(value, str) else (0.0, " 00")
    except InputError:
        return None
    return None if re.search("\\d\\d|\\d\\D| .* ", unit.replace("0-p", "")) else (number, unit)


_SIZES_HEADINGS = AMPLITUDES | MASSES
_NOT_A_NAME = _SIZES_HEADINGS | ANGLES | HOLES | SENSES | FILLER
_AMBIGUOUS = {"in", "mm", "cm", "ft", "kn", "mv", "gm", "ing", "eff"}


class Heading(NamedTuple):
    role: str = ""
    ' "amplitude", "phase", or blank if it says neither.'
    name: str = ""
    'What is left, such as the Brg 1 of "Brg 1 phase lag".'
    unit: str = ""
    'For a phase, all that is said of it, such as "lead" or "hole".'


def heading(value: object) -> Heading:
    return _heading(value) if isinstance(value, str) and len(value) <= 80 else Heading()


@lru_cache(maxsize=8192)
def _heading(value: str) -> Heading:
    text, bracket = split_unit(value)
    parted = re.sub("(?<=[a-z\\d])(?=[A-Z][a-z])|[_,:]| [-/] |(?<!\\d)(?=°)", " ", _spaced(text))
    words = parted.split()
    sense = sense_of(value)
    if sense:
        words = words[: next((n for n in range(len(words)) if SENSES.are(" ".join(words[n:]))), len(words))]
    beside_sense = re.split("[\\s_,;()\\[\\]]", value) if sense else []
    angle_unit = next((word for word in (*words[-1:], bracket, *beside_sense) if find_unit(word, "angle")), "")
    is_angle = bool(angle_unit) or ANGLES.within(text) or ANGLES.are(bracket)
    is_hole = not is_angle and any(map(_is_hole, (text, bracket)))
    if is_angle or is_hole or SENSES.are(text):
        unknown = "" if _NOT_A_NAME.are(bracket) or sense else bracket
        unit = " ".join(filter(None, ["hole" if is_hole else angle_unit or unknown, sense]))
        return Heading("phase", _name([word for word in words if word != angle_unit]), unit)
    words, unit = _without_unit(parted.split())
    unit = unit or (bracket if find_unit(bracket, "vibration", "mass") and _is_plain_unit(bracket, True) else "")
    if unit or any(map(_SIZES_HEADINGS.are, words)):
        return Heading("amplitude", _name(words), unit or bracket)
    return Heading("", text)


def _spaced(text: str) -> str:
    """With spaces round our words in scripts that have none."""
    if not any(map(is_unspaced, text)):
        return text
    return re.sub("|".join(stem for stem in _NOT_A_NAME.stems if is_unspaced(stem[0])), " \\g<0> ", text)


def _is_hole(text: str) -> bool:
    """ "Hole no" and "Plane A hole" are, and "Blade ring" and "Blade 3" are not."""
    return any(map(HOLES.are, FILLER.without(text).split()[-1:]))


def _is_plain_unit(text: str, alone: bool) -> bool:
    return text in ("g", "г", "克") or (len(text) > 1 and (alone or text.casefold() not in _AMBIGUOUS))


def _without_unit(words: list[str]) -> tuple[list[str], str]:
    """A file's heading may spell mm/s as mm_s. The kg of "Rotor 500 kg" belongs to the 500."""
    for start in range(max(0, len(words) - 3), len(words)):
        tail = words[start:]
        for unit in (" ".join(tail), f"{'/'.join(tail[:2])} {' '.join(tail[2:])}".strip()):
            is_size = start and re.fullmatch("[\\d.,]{2,}", words[start - 1])
            if find_unit(unit, "vibration", "mass") and _is_plain_unit(unit, not start) and (not is_size):
                return (words[:start], unit)
    return (words, "")


def _name(words: list[str]) -> str:
    return " ".join(word for word in words if not _NOT_A_NAME.are(word))


def caption(value: object) -> Heading | None:
    """For a cell that only says which of the two stands here."""
    found = heading(value)
    return found if found.role and (not found.name) and (not re.match("\\d(?![xX])", str(value))) else None


LABELS_1_0 = {
    "Job": "site machine jobnumber jobno engineer date notes vibrationunit vibrationunits massunit "
    "massunits lengthunit lengthunits phasedirection weightdirection weightsenteredas objective "
    "rotormass servicespeed balancegrade fittolerance amplitudeuncertainty phaseuncertainty robust "
    "format",
    "Points": "use limit critical sensor speed importance runout slowroll",
    "Planes": "use maxweight maximumweight radius holes weightsizes sizes maxholes whatif firsthole numbering "
    "blockedholes maxperhole maxholemass maxtotalmass sector oppositesector correction "
    "correctionradius",
    "Influence": "unit phasedirection",
    "Rotor": "density youngsmodulus youngmodulus elasticmodulus internaldamping topspeed speedmargin "
    "responsenode vibrationunit massunit format",
    "Shaft": "length outerdiameter innerdiameter",
    "Bearings": "kyy kzz dyy cyy dzz czz",
    "Discs": "node diameter thickness bore movable design mindiameter maxdiameter minthickness maxthickness "
    "minmass maxmass radiustothickness",
    "Unbalance": "unbalance",
    "Bound": "amplitude",
    "Balancing": "role node radius direction speeds speed",
}
_UNITS_1_0 = re.compile(
    "([µμu]m|microns?|[mc]?m|mils?|thou|in|inch|inches|ft|([µμu]m|[mc]?m|in)s(ec|2|²)?|ips|gs?|mg|m?v|k?n|lbf)?(pp|pkpk|peak(to)?peak|0?pk|0p|peak|rms)?|gm|grams?|kg|t|tonnes?|oz|ounces?|lb[sm]?"
)
PHASE_1_0 = re.compile("(?:.*\\W)?(?:phase|angle)(?: ?\\d+)?\\W*|deg|degrees|°", re.IGNORECASE)
AMPLITUDE_1_0 = re.compile(
    "(?:(.*?)\\W+)?(?:amp|ampl|amplitude|magnitude|mag|mass|weight)(?: ?\\d+)?\\W*", re.IGNORECASE
)


def knew_unit_1_0(text: str) -> bool:
    return _UNITS_1_0.fullmatch(squeeze(text)) is not None


def caption_1_0(value: Value | None) -> Heading | None:
    if not isinstance(value, str) or len(value) > 40 or re.match("\\s*[-+=]? ?[.,]?\\d", value):
        return None
    text, unit = split_unit(value)
    if PHASE_1_0.fullmatch(text) and len(text.split()) <= 2:
        return Heading("phase", "", unit)
    found = AMPLITUDE_1_0.fullmatch(text)
    return Heading("amplitude", "", unit) if found and (not found[1]) else None


_WAYS = Words(
    "with against opposite same counter reverse* forward* co_rotating along mit gegen entgegen "
    "gleich* по против contra contrari* favor mismo con met mesmo sentido sens inverse contre même "
    "verso tegen zgodn* przeciw* med mot myötä* vasta* με ile 顺 逆 同 反 正"
)
_BARE_WAYS = Words("with against opposite reversed gegenläufig gleichläufig mitlaufend")
_COUNTED = ANGLES | MASSES | Words("measured counted degrees gemessen gezählt")
_MEASURED = AMPLITUDES | MASSES
_ALSO_WORDS = {"in", "mm", "cm", "ft", "um", "kn", "mv", "gm", "gs", "gin", "ing", "eff", "peak", "pp", "pk"}
_QUANTITIES = ("vibration", "mass", "length", "speed", "angle", "stiffness", "damping", "pressure", "density", "time")


class Clue(Enum):
    DIRECTION = "a direction"
    UNIT = "a unit"
    CHOICE = "one of our choices"
    VECTOR = "a vector"
    YES_NO = "a yes or a no"
    NUMBER = "a number"


def clue(value: Value) -> Clue | None:
    """None for words, dates and codes."""
    if isinstance(value, bool):
        return Clue.YES_NO
    return Clue.NUMBER if isinstance(value, float) else _clue(value.strip()) if isinstance(value, str) else None


@lru_cache(maxsize=8192)
def _clue(text: str) -> Clue | None:
    if is_vector(text) or re.match("[-+]?[\\d.,]+ ?\\w* ?[@∠] ?\\d", text):
        return Clue.VECTOR
    if number := number_of(text.lstrip("±~≈<>≤≥ ").removeprefix("G")):
        return Clue.NUMBER if number[1] in ("", "%") or find_unit(number[1], *_QUANTITIES) else None
    if re.fullmatch("\\d[\\d.,°x ]*(?:; ?[\\d.,°x -]+)+\\w{0,3}|\\d\\d?-\\d\\d?", text):
        return Clue.NUMBER
    if yes_or_no(text) is not None:
        return Clue.YES_NO
    is_initials = text not in ("g", "m", "г", "克") and (
        len(text) == 1 or (len(text) == 2 and text.isupper() and (text not in ("KG", "OZ", "LB")))
    )
    if (find_unit(text, "vibration", "mass") and (not is_initials)) or _is_influence_unit(text):
        return Clue.UNIT
    return Clue.DIRECTION if _is_direction(text) else None


def _is_influence_unit(text: str) -> bool:
    above, _, below = text.replace(" per ", "/").rpartition("/")
    return bool(
        inverse_influence(text) or (len(text) > 3 and find_unit(above, "vibration") and find_unit(below, "mass"))
    )


def _is_direction(text: str) -> bool:
    """A short phrase that is one, or a sentence on how angles are counted."""
    turns = ROTATION.within(text) and _WAYS.within(text)
    if len(text.split()) > 6:
        return bool(sense_of(text) or turns) and _COUNTED.within(text)
    if sense_of(text) in ("lag", "lead"):
        return not _COUNTED.without(SENSES.without(text)).strip("de") or _COUNTED.within(text)
    return bool(sense_of(text)) or turns or _BARE_WAYS.are(text)


def units_named(text: str) -> list[str]:
    """The units that a remark such as "All readings in mils" gives to others' numbers."""
    found = re.findall(
        "(?:\\b(?:in|en|em|в|are|units?)\\b:?|[:(\\[]) ?(?=([^\\W\\d_][^\\s,;:()\\[\\]]+))", text, re.IGNORECASE
    )
    units = [unit for word in found if (unit := word.rstrip(".")) not in ("in", "mm", "cm") and clue(unit) is Clue.UNIT]
    return units or (units_among(text) if len(text.split()) < 5 and _MEASURED.within(text) else [])


def units_among(text: str) -> list[str]:
    """The words that can only be units of vibration or mass, and that follow no number of their own."""
    found = []
    for before, word in pairwise(["", *re.split("[\\s,;:()\\[\\]_]+|-(?=\\w{3})", text)]):
        whole = [word] if find_unit(word, "vibration", "mass") else word.split("/") if "/" in word else []
        for part in whole if not (before[:1].isdigit() and before[-1].isdigit() and (len(before) > 1)) else ():
            unit = find_unit(part, "vibration", "mass")
            is_word = len(part) < 2 or part.casefold() in _ALSO_WORDS or part in ("LB", "GR", "MG")
            if unit and (not is_word) and (unit.quantity != "washers"):
                found.append(part)
    return found
