"""Pagination by dynamic programming, so that there are few printed pages and none is mostly empty.

Every row can shrink or stretch a little, and a chart's rows much more. With heights in pages, the breaks minimise

    sum over pages of  1 + 2 max(1 - maximum, 0)² + 0.2 (1 - natural)² + penalty of the break that ends it

subject to minimum <= 1 on each page. If a page would still be thin, the whole sheet is printed a little smaller.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_WIDENINGS = (1.0, 1.06, 1.12, 1.18)
_WELL_FILLED = 0.85
"""Of a page's height."""
_TABLE_BREAK_PENALTY = 0.15
"""What a break inside a table costs, where one more page costs 1."""


class Row(NamedTuple):
    """A row's heights in points."""

    natural: float
    minimum: float
    maximum: float


class Printing(NamedTuple):
    heights: list[float]
    breaks: list[int]
    """The rows that start a new page, counted from 1."""
    widening: float
    """Of every column. A sheet is printed one page wide, so this is what makes the print smaller."""
    lowest_fill: float
    """The share of its height that the emptiest page fills."""


class Ties(NamedTuple):
    """Rows that are printed on the same page as the next."""

    always: set[int]
    preferred: set[int]


def paginate(rows: Sequence[Row], ties: Ties, size: tuple[float, float], width: float) -> Printing:
    """Breaks and heights at the largest print that fills every page well, or failing that on the fewest pages.

    `size` is the printable width and height of the paper, and `width` is that of the columns.
    """
    paper_width, paper_height = size
    plans = []
    for widening in _WIDENINGS:
        reduction = max(1.0, widening * width / paper_width)
        plan = _plan(rows, ties, paper_height * reduction, widening)
        if not plan.breaks or plan.lowest_fill >= _WELL_FILLED:
            return plan
        plans.append(plan)
    return min(plans, key=lambda plan: (len(plan.breaks), -plan.lowest_fill))


def _plan(rows: Sequence[Row], ties: Ties, page_height: float, widening: float) -> Printing:
    """The best breaks for one page height, with each page's rows shrunk or stretched to fill it."""
    cumulative = np.vstack([np.zeros(3), np.cumsum(rows, axis=0)])
    cuts = _allowed_cuts(cumulative[:, 1], ties, page_height)
    penalties = [_TABLE_BREAK_PENALTY if cut in ties.preferred else 0.0 for cut in cuts]
    chosen = [cuts[n] for n in _best_cuts(cumulative[cuts] / page_height, penalties)]
    is_single_page = len(chosen) <= 2

    heights = []
    fills = []
    for start, end in pairwise(chosen):
        natural, minimum, maximum = (cumulative[end] - cumulative[start]).tolist()
        target = min(page_height, natural if is_single_page else maximum)
        shrink = stretch = 0.0
        if target < natural and minimum < natural:
            shrink = (natural - target) / (natural - minimum)
        elif target > natural:
            stretch = (target - natural) / (maximum - natural)
        for row in rows[start:end]:
            height = row.natural - shrink * (row.natural - row.minimum) + stretch * (row.maximum - row.natural)
            heights.append(int(height * 10 + 1e-6) / 10)
        fills.append(target / page_height)
    breaks = [row + 1 for row in chosen[1:-1]]
    return Printing(heights, breaks, widening, min(fills))


def _allowed_cuts(minimum_above: np.ndarray, ties: Ties, page_height: float) -> list[int]:
    """The rows after which a page may end, from 0. `minimum_above[n]` is the least height of the first n rows."""
    row_count = len(minimum_above) - 1
    untied = [row for row in range(1, row_count) if row not in ties.always]
    cuts = [0]
    for start, end in pairwise([0, *untied, row_count]):
        if minimum_above[end] - minimum_above[start] <= page_height:
            cuts.append(end)
        else:  # rows that cannot stay together on any page may part anywhere
            cuts.extend(range(start + 1, end + 1))
    return cuts


def _best_cuts(above: np.ndarray, penalties: Sequence[float]) -> list[int]:
    """The indices of the cuts of least total cost, with both ends.

    `above` has the natural, minimum and maximum height above each allowed cut, in pages.
    """
    natural, minimum, maximum = above.T
    earliest_start = np.searchsorted(minimum, minimum - 1 - 1e-9).tolist()
    best_cost = np.zeros(len(natural))
    predecessor = [0]
    for end in range(1, len(natural)):
        first = min(earliest_start[end], end - 1)
        starts = slice(first, end)
        empty_space = np.maximum(1 - (maximum[end] - maximum[starts]), 0)
        distortion = 1 - (natural[end] - natural[starts])
        costs = best_cost[starts] + 1 + 2 * empty_space**2 + 0.2 * distortion**2
        best = int(costs.argmin())
        predecessor.append(first + best)
        best_cost[end] = costs[best] + penalties[end]

    chosen = [len(natural) - 1]
    while chosen[-1]:
        chosen.append(predecessor[chosen[-1]])
    return chosen[::-1]
