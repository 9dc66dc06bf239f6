"""A refusal that one of a few options would lift. The command prints them, and the Import button asks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rotorbal.errors import InputError

_MOST_SHOWN = 8


@dataclass(frozen=True)
class Answer:
    """One way to go on: what it means, and the options that say so."""

    meaning: str
    """An order that reads as a question too, such as "Take the run-up"."""
    columns: Mapping[str, str] = field(default_factory=dict)
    pick: str = ""
    sweep: str = ""

    @property
    def options(self) -> str:
        """As typed on the command line."""
        words = [f'--column "{heading}={role}"' for heading, role in self.columns.items()]
        if self.pick:
            words.append(f'--pick "{self.pick}"')
        if self.sweep:
            words.append(f"--{self.sweep}")
        return " ".join(words)

    def added_to(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords of `import_run`, with this answer."""
        return {
            **keywords,
            "columns": {**keywords["columns"], **self.columns},
            "pick": self.pick or keywords["pick"],
            "sweep": self.sweep or keywords["sweep"],
        }


class Question(InputError):
    """The export can be read in more than one way."""

    def __init__(self, doubt: str, answers: Sequence[Answer]) -> None:
        self.doubt = doubt
        self.answers = tuple(answers)
        lines = [f"  {answer.meaning}: {answer.options}" for answer in answers[:_MOST_SHOWN]]
        if len(answers) > _MOST_SHOWN:
            lines.append(f"  ... and {len(answers) - _MOST_SHOWN} more.")
        super().__init__("\n".join([f"{doubt} Import again with one of these options:", *lines]))
