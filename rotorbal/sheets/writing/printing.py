"""Sharing the rows of a sheet among printed pages, so that there are few pages and none is mostly empty.

Every row can give or take a little height, and a chart's rows much more. The breaks are chosen together, for the fewest
pages and then the most even. If a page would still be thin, the whole sheet is printed a little smaller to save it.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_WIDENINGS = (1.0, 1.06, 1.12, 1.18)
_WELL_FILLED = 0.85
"""Of a page's height."""
_PARTING = 0.15
"""What a break inside a table costs, where one more page costs 1."""


class Row(NamedTuple):
    """Its heights in points."""

    natural: float
    least: float
    most: float


class Printing(NamedTuple):
    heights: list[float]
    breaks: list[int]
    """The rows that start a new page, counted from 1."""
    widening: float
    """Of every column. A sheet is printed one page wide, so this is what makes the print smaller."""
    thinnest: float
    """The share of its height that the emptiest page fills."""


class Ties(NamedTuple):
    """Rows that are printed on the same page as the next."""

    always: set[int]
    rather: set[int]


def paginate(rows: Sequence[Row], ties: Ties, size: tuple[float, float], width: float) -> Printing:
    """`size` is what the paper has room for, and `width` is that of the columns."""
    tried = []
    for widening in _WIDENINGS:
        plan = _plan(rows, ties, size[1] * max(1.0, widening * width / size[0]), widening)
        if not plan.breaks or plan.thinnest >= _WELL_FILLED:
            return plan
        tried.append(plan)
    return min(tried, key=lambda plan: (len(plan.breaks), -plan.thinnest))


def _plan(rows: Sequence[Row], ties: Ties, room: float, widening: float) -> Printing:
    tops = np.vstack([np.zeros(3), np.cumsum(rows, axis=0)])
    free = [0, *(row for row in range(1, len(rows)) if row not in ties.always), len(rows)]
    cuts = [0]
    for start, end in pairwise(free):
        # What cannot stay together on any page may part anywhere.
        cuts += [end] if tops[end, 1] - tops[start, 1] <= room else range(start + 1, end + 1)
    ends = [cuts[n] for n in _best_cuts(tops[cuts] / room, [_PARTING * (cut in ties.rather) for cut in cuts])]
    heights, fills = [], []
    for start, end in pairwise(ends):
        natural, least, most = (tops[end] - tops[start]).tolist()
        wanted = min(room, most if len(ends) > 2 else natural)
        squeeze = (natural - wanted) / (natural - least) if wanted < natural > least else 0.0
        stretch = (wanted - natural) / (most - natural) if wanted > natural else 0.0
        for row in rows[start:end]:
            height = row.natural - squeeze * (row.natural - row.least) + stretch * (row.most - row.natural)
            heights.append(int(height * 10 + 1e-6) / 10)
        fills.append(wanted / room)
    return Printing(heights, [row + 1 for row in ends[1:-1]], widening, min(fills))


def _best_cuts(above: np.ndarray, penalties: Sequence[float]) -> list[int]:
    """`above` has the three heights above each possible cut, in pages. Returns those chosen, with both ends."""
    natural, least, most = above.T
    cost, before = np.zeros(len(natural)), [0]
    for end, first in enumerate(np.searchsorted(least, least - 1 - 1e-9).tolist()[1:], 1):
        starts = slice(first := min(first, end - 1), end)
        empty = np.maximum(1 - (most[end] - most[starts]), 0)
        # A page costs 1. Space that no row can take up counts for more than rows out of their natural height.
        costs = cost[starts] + 1 + 2 * empty**2 + 0.2 * (1 - (natural[end] - natural[starts])) ** 2
        before.append(first + int(costs.argmin()))
        cost[end] = costs[before[end] - first] + penalties[end]
    chosen = [len(natural) - 1]
    while chosen[-1]:
        chosen.append(before[chosen[-1]])
    return chosen[::-1]
