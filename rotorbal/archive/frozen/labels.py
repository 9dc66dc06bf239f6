"""Matching what people type to the labels and names that we know."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache

from rotorbal.archive.frozen.phasor import tidy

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
    return re.sub(r"[\W_]", "", text).casefold()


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


def near_miss(text: str, known: Iterable[str]) -> str | None:
    """The known label or name that this is probably a slip for."""
    key = label_key(text)
    # Too few letters in common for a match, so most jobs need not import difflib.
    by_key = {
        own: label for label in known if 5 * sum(map((own := squeeze(label)).__contains__, key)) >= 2 * len(key + own)
    }
    if not by_key:
        return None
    from difflib import get_close_matches

    matches = get_close_matches(key, by_key, n=1, cutoff=0.8)
    return by_key[matches[0]] if matches else None
