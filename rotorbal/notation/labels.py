"""Matching what people type to the labels and names that we know."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache

from rotorbal.notation.phasor import tidy

_BRACKETS = re.compile(r"(.*?) ?(?:\((.*)\)|\[(.*)\]) ?:?")
_LAST_BRACKETS = re.compile(r"(.*\S) ?(?:\(([^()]*)\)|\[([^\[\]]*)\])")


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
    if value is None:
        return ""
    return str(value)


def split_unit(value: object) -> tuple[str, str]:
    """A heading without its brackets, and the unit that they hold."""
    if isinstance(value, str):
        return _split_unit(value)
    return _split_unit(as_text(value))


@lru_cache(maxsize=8192)
def _split_unit(text: str) -> tuple[str, str]:
    text = tidy(as_text(text)[:200])
    return _split_brackets(_BRACKETS.fullmatch(text), text)


def split_name(name: str) -> tuple[str, str]:
    """A name, and what stands in its last brackets, which may or may not be a unit."""
    return _split_brackets(_LAST_BRACKETS.fullmatch(name[:200]), name)


def _split_brackets(match: re.Match[str] | None, whole: str) -> tuple[str, str]:
    """The text before the matched brackets, round or square, and the text in them."""
    if match is None:
        return whole, ""
    before, in_round, in_square = match.groups()
    return before, (in_round or in_square or "").strip()


@lru_cache(maxsize=8192)
def squeeze(text: str) -> str:
    """Only the letters and digits of a text, in lower case."""
    return re.sub(r"[\W_]", "", text).casefold()


def label_key(value: object) -> str:
    """What is left of a label without case, spaces, punctuation or unit. Blank for a cell that is not text."""
    if not isinstance(value, str):
        return ""
    label, _ = split_unit(value)
    return squeeze(label)


def name_key(name: str) -> str:
    """The key by which names of runs, planes and points match, whatever their case."""
    return unicodedata.normalize("NFKC", name).casefold()


class Names:
    """The planes or the points of a job, in order, matched whatever their case."""

    def __init__(self) -> None:
        self.by_key: dict[str, str] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(self.by_key.values()))

    def add(self, name: str, unit: str = "", heading: str = "") -> str:
        """Add a name, and return the spelling in which it was first met.

        Another sheet may repeat the name with its unit, or its whole heading, so those find it too.
        """
        known = self.by_key.setdefault(name_key(name), name)
        aliases = [heading or name]
        if unit:
            aliases += [f"{name} ({unit})", f"{name} [{unit}]"]
        for alias in aliases:
            self.by_key.setdefault(name_key(alias), known)
        return known

    def find(self, name: str) -> str | None:
        """The spelling in which a name was first met, or None if it is unknown."""
        return self.by_key.get(name_key(name))


def near_miss(text: str, known: Iterable[str]) -> str | None:
    """The known label or name that `text` is probably a misspelling of."""
    key = label_key(text)
    # The letters in common bound difflib's ratio from above. Most jobs have no candidate, and need not import it.
    candidates = {}
    for label in known:
        candidate = squeeze(label)
        in_common = sum(letter in candidate for letter in key)
        if 5 * in_common >= 2 * (len(key) + len(candidate)):
            candidates[candidate] = label
    if not candidates:
        return None
    from difflib import get_close_matches

    matches = get_close_matches(key, candidates, n=1, cutoff=0.8)
    if not matches:
        return None
    return candidates[matches[0]]
