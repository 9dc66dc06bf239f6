"""The search's budget of work. Work is counted and not timed, so the answer does not depend on the machine's speed.

Each step charges an estimate of its own cost. So a change to any figure given to `spend` can change an answer.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from rotorbal.errors import Progress, no_progress

DEFAULT_SECONDS = 8.0

# A unit of work is about a microsecond on a modest laptop, so one half as fast still ends before the clock stops it.
_WORK_PER_SECOND = 450_000

_has_clock = True


def stop_the_clock() -> None:
    """From now on a search ends when its work is done, however long that takes."""
    global _has_clock
    _has_clock = False


class Effort:
    """Counts the work done, reports progress, and stops a computer that is too slow at the deadline."""

    def __init__(self, seconds: float, progress: Progress = no_progress) -> None:
        self.total = seconds * _WORK_PER_SECOND
        self.used = 0.0
        self.timed_out = False
        self._stop_at = self.total
        self._deadline = monotonic() + seconds
        self._progress = progress
        self._reported = -1.0

    @property
    def left(self) -> float:
        """The work that may still be done in the current `part`."""
        if self.timed_out:
            return 0.0
        return max(self._stop_at - self.used, 0.0)

    @contextmanager
    def part(self, fraction: float) -> Iterator[None]:
        """Within this block, only that fraction of what is left can be spent."""
        outer_stop = self._stop_at
        self._stop_at = self.used + fraction * self.left
        try:
            yield
        finally:
            self._stop_at = outer_stop

    def spend(self, work: float) -> None:
        self.used += work
        done = 0.99
        if self.used < self.total:
            done = 0.99 * self.used / self.total
            if _has_clock and monotonic() > self._deadline:
                self.timed_out = True
        if done >= self._reported + 0.01:
            self._report(done)

    def finish(self) -> None:
        self._report(1.0)

    def _report(self, done: float) -> None:
        self._reported = done
        self._progress("Fitting weights to holes", done)
