"""Evenly spaced samples of several channels, which need not fit in memory together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.floating]
"""Channels × samples, or the samples of one channel."""

CHUNK = 1 << 18
"""The number of samples of each channel that are worked on at a time."""


@dataclass(frozen=True)
class Samples:
    rate: float
    """In samples a second."""
    count: int
    read: Callable[[int, int], Block]
    """Gives every channel from a first sample up to, and without, a last."""

    @classmethod
    def of(cls, values: Block, rate: float) -> "Samples":
        """From an array of channels × samples."""
        return cls(rate, values.shape[1], lambda start, stop: values[:, start:stop])

    def select(self, channels: Sequence[int]) -> "Samples":
        return Samples(self.rate, self.count, lambda start, stop: self.read(start, stop)[list(channels)])

    def between(self, first: int, last: int) -> "Samples":
        return Samples(self.rate, last - first, lambda start, stop: self.read(first + start, first + stop))

    def channel(self, index: int) -> Block:
        """The whole of one channel, in single precision."""
        values = np.empty(self.count, np.float32)
        for start in range(0, self.count, CHUNK):
            stop = min(start + CHUNK, self.count)
            values[start:stop] = self.read(start, stop)[index]
        return values
