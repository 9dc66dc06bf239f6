"""What doctor has found, with the cure."""

from collections.abc import Callable
from dataclasses import dataclass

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


def untried(what: str) -> Finding:
    return Finding(True, what, tried=False)


def attempt(step: str, work: Callable[[], object], cure: str) -> Finding:
    """Run one step of the diagnosis. An error of any kind becomes a fault, with this cure."""
    try:
        work()
    except Exception as error:
        return Finding(False, f"{step}: {str(error) or type(error).__name__}", cure)
    return Finding(True, step)
