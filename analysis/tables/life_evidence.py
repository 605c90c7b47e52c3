"""What the columns that already have a role show of a life table: its cells, its longest times, and unlike groups."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analysis.tables.life_table import Flags, Floats
from analysis.tables.life_times import rough_hours
from analysis.tables.set_points import at_set_points
from config.tables.cells import converted
from config.tables.draft import Draft
from config.tables.roles import Role
from config.tables.units import PERCENT

Codes = NDArray[np.intp]

_SIGNIFICANT = 0.01


def codes_of(cells: list[str]) -> Codes:
    """A number for each row, the same for the same cell."""
    code = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(code.__getitem__, cells), np.intp, len(cells))


def cell_codes(draft: Draft, *also: Role) -> Codes:
    """A number for each row's cell. The columns of the roles in `also` divide the cells further."""
    codes = np.zeros(len(draft.table.lines), np.intp)
    for column in draft.holding(Role.TEMPERATURE, Role.VOLTAGE, Role.HUMIDITY, Role.CONDITION, Role.PROFILE, *also):
        values = draft.values(column.heading)
        if column.role is Role.HUMIDITY:
            percent = at_set_points(converted(values.numbers, column.unit, PERCENT))
            own = np.unique(percent, return_inverse=True)[1]
        else:
            own = codes_of(values.cells)
        codes = np.unique(codes * (own.max(initial=0) + 1) + own, return_inverse=True)[1]
    return codes


def rough_counts(draft: Draft) -> Floats:
    column = draft.first(Role.COUNT)
    counts = draft.values(column.heading).numbers if column else np.ones(len(draft.table.lines))
    return np.where(np.isfinite(counts) & (counts >= 0), counts, 1.0)


def at_longest_time(draft: Draft) -> Flags:
    """The rows in which several parts end at the longest time of their cell, as its survivors would."""
    counts = rough_counts(draft)
    found = np.zeros(len(counts), bool)
    lists = [draft.values(each.heading).numbers for each in draft.holding(Role.LIVES)]
    cells = cell_codes(draft)
    for times in lists or [each for each in [rough_hours(draft)] if each is not None]:
        longest = np.full(cells.max(initial=0) + 1, -np.inf)
        np.fmax.at(longest, cells, times)
        is_last = times == longest[cells]
        found |= is_last & (np.bincount(cells, counts * is_last)[cells] > 1)
    return found


def lives_differ(draft: Draft, groups: Codes, failed: Flags | None, *within: Role) -> bool:
    """Whether life differs between the groups within the cells, by the permutation form of the log-rank test."""
    if (times := rough_hours(draft)) is None:
        return False
    counts, cells = rough_counts(draft) * np.isfinite(times), cell_codes(draft, *within)
    events = np.ones(len(times)) if failed is None else failed.astype(float)
    size = int(groups.max()) + 1
    totals, covariance = np.zeros(size), np.zeros((size, size))
    order = np.argsort(cells, kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(cells))[:-1]):
        weights = counts[rows]
        if (parts := weights.sum()) < 2:
            continue
        step = np.unique(np.nan_to_num(times[rows]), return_inverse=True)[1]
        at_risk = np.cumsum(np.bincount(step, weights)[::-1])[::-1]
        scores = events[rows] - np.cumsum(np.bincount(step, weights * events[rows]) / np.maximum(at_risk, 1))[step]
        sizes = np.bincount(groups[rows], weights, size)
        totals += np.bincount(groups[rows], weights * scores, size)
        covariance += (weights @ scores**2) / (parts - 1) * (np.diag(sizes) - np.outer(sizes, sizes) / parts)
    freedom = int(np.linalg.matrix_rank(covariance, tol=1e-9))
    statistic = totals @ np.linalg.pinv(covariance, rcond=1e-9) @ totals
    return freedom > 0 and bool(special.chdtrc(freedom, statistic) < _SIGNIFICANT)
