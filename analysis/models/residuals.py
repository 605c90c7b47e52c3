"""Tests whether the lives follow the fitted distribution, under any censoring and any stress.

The fitted cumulative hazard is cut into ranges, and the hazard in each gets a free factor. The likelihood ratio against
factors of 1 is a chi-square test of observed against expected failures.
"""

import numpy as np
from scipy import special

from analysis.models import limited
from analysis.models.distributions import DISTRIBUTIONS
from analysis.models.errors import FitError
from analysis.models.fitted import Fit, log_exposures
from analysis.models.significance import RatioTest
from analysis.tables.life_table import Floats, LifeTable

MIN_FAILURES = 10
_FAILURES_PER_RANGE, _MOST_EQUAL_RANGES = 6, 6
# The tails decide B-lives and show levelling off, so their ranges are finer: these many expected failures from the end.
_TAIL_FAILURES = np.array([4.0, 16.0, 64.0, 256.0])


def distribution_test(table: LifeTable, fit: Fit) -> RatioTest:
    """It errs on the side of not rejecting, since the fit's own parameters are not charged in full."""
    if table.failures < MIN_FAILURES:
        raise FitError(f"it needs {MIN_FAILURES} failures")
    in_interval = table.failed & (table.start_h < table.time_h)
    exact, ends = table.failed & ~in_interval, cumulative_hazards(fit, table, table.time_h)
    alive = (
        cumulative_hazards(fit, table, np.where(in_interval, table.start_h, table.time_h))
        if in_interval.any()
        else ends
    )
    seen = np.unique(np.concatenate([ends[table.failed], alive[in_interval], [ends.max()]]))
    edges = _edges(np.minimum((alive + ends) / 2, alive + 1), table.count, ends[exact], table.count[exact])
    if (degrees := min(len(edges) - 2, int((seen > 1e-100).sum()) - 2 - int(exact.any()))) < 1:
        raise FitError("the failures have too few different times")
    observed = np.bincount(np.searchsorted(edges, ends[exact]) - 1, table.count[exact], len(edges) - 1)
    exposed = np.diff([table.count @ np.minimum(alive, edge) for edge in edges])
    spans = np.diff(np.clip(edges, alive[in_interval, None], ends[in_interval, None]), axis=1)
    count = table.count[in_interval]

    def log_likelihood(factors: Floats) -> float:
        within = np.log(-np.expm1(-np.maximum(spans @ factors, 1e-300)))
        return float(special.xlogy(observed, factors).sum() - exposed @ factors + count @ within)

    factors = np.ones(len(exposed))
    fitted = best = log_likelihood(factors)
    for _ in range(300):
        # One step of the EM algorithm, with each interval's failure as a Poisson count of at least 1.
        inside = factors * ((count / -np.expm1(-np.maximum(spans @ factors, 1e-200))) @ spans)
        factors = (observed + inside) / np.maximum(exposed + count @ spans, 1e-200)
        last, best = best, log_likelihood(factors)
        if best - last < 1e-4:
            break
    return RatioTest(max(2 * (best - fitted), 0.0), degrees)


def cumulative_hazards(fit: Fit, table: LifeTable, until_h: Floats) -> Floats:
    """−ln R of each row, by that time."""
    shape, z = DISTRIBUTIONS[fit.distribution], fit.beta * log_exposures(fit, table, until_h)
    with np.errstate(all="ignore"):
        share = fit.defective_share
        log_hazards = shape.log_hazard(z)[0] if share is None else limited.log_hazard(shape, z, special.logit([share]))
    return np.exp(np.clip(log_hazards, -300, 30))


def _edges(at_risk_until: Floats, count: Floats, exact: Floats, exact_count: Floats) -> Floats:
    """From 0 to infinity, placed by the number of failures that the fit expects."""
    order = np.argsort(at_risk_until)
    hazards, count = np.append(0, at_risk_until[order]), count[order]
    expected = np.append(0, np.cumsum(np.diff(hazards) * np.cumsum(count[::-1])[::-1]))
    total = expected[-1]
    ranges = int(np.clip(total // _FAILURES_PER_RANGE, 3, _MOST_EQUAL_RANGES))
    tails = _TAIL_FAILURES[total / ranges / 2 > _TAIL_FAILURES]
    inner = np.interp([*tails, *total * np.arange(1, ranges) / ranges, *total - tails], expected, hazards)
    if 1 < len(levels := np.unique(exact)) < 0.9 * exact_count.sum():
        # Times that were rounded tie, and an edge must lie where the rounding put one.
        between = (levels[1:] + levels[:-1]) / 2
        nearest = between[np.clip(np.searchsorted(levels, inner) - 1, 0, len(between) - 1)]
        inner = np.where(inner > 2 * levels[-1] - between[-1], inner, nearest)
    return np.concatenate([[0], np.unique(inner), [np.inf]])
