"""The titles, advice and hints that our templates print. They are never input, wherever they have been moved to.

tools/regenerate.py adds to printed_text.txt, and takes nothing out, since workbooks outlive their template.
"""

from functools import cache
from pathlib import Path

from rotorbal.notation.labels import as_text

PRINTED_TEXT = Path(__file__).with_suffix(".txt")


@cache
def printed_texts() -> frozenset[str]:
    return frozenset(PRINTED_TEXT.read_text(encoding="utf-8").splitlines())


def is_printed(value: object) -> bool:
    return isinstance(value, str) and as_text(value) in printed_texts()


def is_hint(value: object) -> bool:
    """Whether it is one of our sentences. A machine may well have the name of one of our titles, such as Rotor."""
    return is_printed(value) and as_text(value).endswith(".")
