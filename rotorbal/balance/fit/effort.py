"""How much searching is left. Work is counted, so that the answer does not depend on the machine's speed."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from rotorbal.errors import Progress, no_progress

DEFAULT_SECONDS = 8.0

# A unit of work is about a microsecond on a modest laptop, so one half as fast still ends before the clock stops it.
_WORK_PER_SECOND = 450_000


class Effort:
    def __init__(self, seconds: float, progress: Progress = no_progress) -> None:
        self.total = seconds * _WORK_PER_SECOND
        self.used = 0.0
        self.timed_out = False
        self._stop = self.total
        self._deadline = monotonic() + seconds
        self._progress = progress
        self._shown = -1.0

    @property
    def left(self) -> float:
        return 0.0 if self.timed_out else max(self._stop - self.used, 0.0)

    @contextmanager
    def part(self, fraction: float) -> Iterator[None]:
        """Within this block, only that fraction of what is left can be spent."""
        stop, self._stop = self._stop, self.used + fraction * self.left
        try:
            yield
        finally:
            self._stop = stop

    def spend(self, work: float) -> None:
        self.used += work
        if self.used < self.total and monotonic() > self._deadline:
            self.timed_out = True
        done = 0.99 * self.used / self.total if self.used < self.total else 0.99
        if done >= self._shown + 0.01:
            self._show(done)

    def finish(self) -> None:
        self._show(1.0)

    def _show(self, done: float) -> None:
        self._shown = done
        self._progress("Fitting weights to holes", done)
