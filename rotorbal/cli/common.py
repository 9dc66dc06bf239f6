"""What the commands share."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from rotorbal.errors import Progress

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(
    commands: Commands, run: Callable[[argparse.Namespace], int] | None, name: str, text: str
) -> argparse.ArgumentParser:
    """Add a command and return its parser. `run` is None for one that only groups others."""
    added = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
    added.set_defaults(run=run)
    return added


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar in a terminal, once the work has lasted long enough to need one."""
    start = time.monotonic()
    bars: list[Any] = []

    def show(work: str, fraction: float) -> None:
        if not bars and time.monotonic() - start > 1 and sys.stderr.isatty():
            from tqdm import tqdm

            bars.append(tqdm(total=100, desc=work, leave=False, bar_format="{desc} {percentage:3.0f}% |{bar:30}|"))
        for bar in bars:
            bar.set_description_str(work, refresh=False)
            bar.update(round(100 * fraction) - bar.n)

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()
