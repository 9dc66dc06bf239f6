"""What doctor has found, with the cure."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    ok: bool
    text: str
    cure: str = ""

    def __str__(self) -> str:
        return f"ok    {self.text}" if self.ok else f"FAULT {self.text}\n      {self.cure}"


def attempt(step: str, work: Callable[[], object], cure: str) -> Finding:
    """Any error is a finding: that is what doctor is for."""
    try:
        work()
    except Exception as error:
        return Finding(False, f"{step}: {str(error) or type(error).__name__}", cure)
    return Finding(True, step)
