"""What doctor has found, with the cure."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

CLEAR_CACHE = r"Delete the folder %TEMP%\gen_py, where pywin32 keeps what it has learnt about Excel."


@dataclass(frozen=True)
class Finding:
    ok: bool
    text: str
    cure: str = ""
    tried: bool = True

    def __str__(self) -> str:
        if not self.tried:
            return f"--    not tried: {self.text}"
        if self.ok:
            return f"ok    {self.text}"
        return f"FAULT {self.text}\n      {self.cure}"


def way_round() -> str:
    """How to solve while the add-in is blocked. The installer puts the page beside its Python's folder."""
    page = Path(sys.executable).parent.parent / "rotorbal.html"
    where = "Or ask whoever gave you rotorbal for the page rotorbal.html"
    if page.is_file():
        where = f"Or open {page}"
    return (
        "Meanwhile, use rotorbal Solve in the Start menu, or the command rotorbal solve. "
        f"{where}, which solves a job in your browser."
    )


def untried(what: str) -> Finding:
    return Finding(True, what, tried=False)


def attempt(step: str, work: Callable[[], object], cure: str) -> Finding:
    """Run one step of the diagnosis. An error of any kind becomes a fault, with this cure."""
    try:
        work()
    except Exception as error:
        return Finding(False, f"{step}: {str(error) or type(error).__name__}", cure)
    return Finding(True, step)
