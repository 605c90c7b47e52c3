"""Finds the rows of another logger's table in which the whole board went over the limit, and then came back.

A live run asks the source whether such currents are real. A table can only be read ahead: failed parts do not recover.
"""

import itertools
from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from daq.core.detection.surge import jumped_together
from daq.core.judge import BoardJudge
from daq.core.rules import Rules
from daq.core.scans import Scan

_MOST_READINGS_AHEAD = 400_000
# A part that has recovered draws about what it did. One that has burnt open or been switched out draws nothing.
_LEAST_SHARE_OF_BEFORE = 0.1


def marking_surges(scans: Iterator[Scan], rules: Rules, judge: BoardJudge) -> Iterator[tuple[Scan, bool]]:
    """Each scan, and whether it is part of a surge. Feed each to the `judge` before taking the next."""
    ahead: deque[Scan] = deque()
    before: Scan | None = None
    over_before = surge_left = 0
    while scan := ahead.popleft() if ahead else next(scans, None):
        if not surge_left and scan.in_tolerance:
            over = int(np.count_nonzero(np.abs(scan.currents_a) >= rules.limit_a))
            if before and over > over_before + 1:
                surge_left = _rows_in_surge(before, scan, ahead, scans, judge.thresholds_a)
                # A shorter one fails no part anyway.
                surge_left *= surge_left >= rules.criteria.confirm_scans
            if not surge_left:
                before, over_before = scan, over
        yield scan, surge_left > 0
        surge_left = max(surge_left - 1, 0)


def _rows_in_surge(
    before: Scan, first: Scan, ahead: deque[Scan], scans: Iterator[Scan], thresholds_a: Mapping[int, float]
) -> int:
    """How many rows it lasts, or 0 if the parts do not come back. Rows that it reads are added to `ahead`."""
    before_a = before.currents_a.tolist()
    if len(positions := jumped_together(before_a, first.currents_a.tolist(), thresholds_a)) < 2:
        return 0
    most_rows = _MOST_READINGS_AHEAD // (len(before_a) + 20)
    for rows in itertools.count(1):
        if rows > len(ahead):
            if rows > most_rows or (scan := next(scans, None)) is None:
                break
            ahead.append(scan)
        if _have_recovered(positions, before_a, ahead[rows - 1].currents_a.tolist(), thresholds_a):
            return rows
    return 0


def _have_recovered(
    positions: Sequence[int], before_a: Sequence[float], now_a: Sequence[float], thresholds_a: Mapping[int, float]
) -> bool:
    back = sum(_LEAST_SHARE_OF_BEFORE * abs(before_a[at]) < abs(now_a[at]) < thresholds_a[at] for at in positions)
    return 2 * back > len(positions)
