"""An import tells what it did in notes of plain text. Those that must not be missed have a type of their own."""

WARNING = "Warning:"


class Caution(str):
    """A note that casts doubt on a reading. Make it with `caution`."""


def caution(text: str) -> Caution:
    return Caution(f"{WARNING} {text}")
