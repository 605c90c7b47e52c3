"""Plotting positions, and the straight line through them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from analysis.models.distributions import DISTRIBUTIONS
from analysis.models.errors import FitError
from analysis.models.nonparametric import has_overlaps, turnbull
from analysis.tables.life_table import Floats, LifeTable

_MOST_POINTS_OF_A_TIE = 1000


@dataclass(frozen=True)
class RankRegression:
    beta: float
    eta_h: float
    r_squared: float


def median_ranks(table: LifeTable) -> tuple[Floats, Floats]:
    """Times of failure, in order, and the share of parts estimated to have failed by each.

    These are exact median ranks, with Johnson's adjustment for suspensions. Failures found at one inspection make one
    point, at that time. Where wide intervals overlap other lives, their order is unknown: Turnbull's estimate is used.
    """
    if has_overlaps(table):
        time_h, share = turnbull(table)
        ranks = np.maximum(share * table.parts, 0.5)
    else:
        time_h, ranks = _johnson_ranks(table)
    return time_h, np.asarray(betaincinv(ranks, table.parts - ranks + 1, 0.5))


def rank_regression(table: LifeTable, distribution: str = "weibull") -> RankRegression:
    """Least squares of ln t on the median ranks, on the distribution's probability paper."""
    time_h, share = median_ranks(table)
    if len(time_h) < 2 or time_h[0] == time_h[-1]:
        raise FitError("rank regression needs failures at two different times")
    z = DISTRIBUTIONS[distribution].z_at(np.log(-np.log1p(-share)))
    slope, intercept = np.polyfit(z, np.log(time_h), 1).tolist()
    return RankRegression(1 / slope, math.exp(min(intercept, 700)), float(np.corrcoef(z, np.log(time_h))[0, 1] ** 2))


def _johnson_ranks(table: LifeTable) -> tuple[Floats, Floats]:
    times_h, time_of_row = np.unique(table.time_h, return_inverse=True)
    leaving, failing, found = (
        np.bincount(time_of_row, table.count * rows, len(times_h)) for rows in (1, table.failed, table.start_h >= 0)
    )
    at_risk = table.parts - np.cumsum(leaving) + leaving
    # Johnson's recurrence in closed form: each failure takes an equal share of the ranks that remain.
    remaining = (table.parts + 1) * np.cumprod(1 - failing / (at_risk + 1))
    stride = remaining / (at_risk + 1 - failing)
    points = np.where(found > 0, 1, np.minimum(failing, _MOST_POINTS_OF_A_TIE)).astype(int)
    owner = np.repeat(np.arange(len(times_h)), points)
    from_last = (np.cumsum(points)[owner] - 1 - np.arange(len(owner))) * failing[owner] / points[owner]
    return times_h[owner], table.parts + 1 - remaining[owner] - from_last * stride[owner]
