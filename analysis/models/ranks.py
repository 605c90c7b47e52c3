"""Plotting positions: Johnson's adjusted ranks, turned into exact median ranks."""

import numpy as np
from scipy.special import betaincinv

from analysis.tables.life_table import Floats, LifeTable


def median_ranks(table: LifeTable) -> tuple[Floats, Floats]:
    """The time of each row of failures, in order, and the share of parts estimated to have failed by then."""
    order = np.lexsort((~table.failed, table.time_h))
    count, failed, parts = table.count[order], table.failed[order], table.count.sum()
    at_risk = parts - np.cumsum(count) + count
    # Johnson's recurrence in closed form: each failure takes an equal share of the ranks that remain.
    ranks = (parts + 1) * (1 - np.cumprod(np.where(failed, 1 - count / (at_risk + 1), 1.0)))[failed]
    return table.time_h[order][failed], np.asarray(betaincinv(ranks, parts - ranks + 1, 0.5))
