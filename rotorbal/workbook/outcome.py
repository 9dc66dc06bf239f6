"""What a job and a rotor both give to the commands, the buttons and the archive."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from rotorbal.sheets.writing.page import Page


class Outcome(Protocol):
    """A solved job or a designed rotor."""

    @property
    def pages(self) -> Sequence[Page]: ...

    @property
    def summary(self) -> str: ...

    @property
    def json(self) -> Mapping[str, Any]: ...

    @property
    def feasible(self) -> bool: ...
