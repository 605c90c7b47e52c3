"""Mixtures, R = p·R₁ + (1 − p)·R₂: each part belongs to one population, where competing modes act on every part."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from analysis.models.distributions import DISTRIBUTIONS
from analysis.models.life_stress import Fit, exp, fit
from analysis.models.solver import FitError
from analysis.tables.conditions import Condition
from analysis.tables.life_table import Floats, LifeTable

MIN_FAILURES = 10
MAX_ROWS = 20_000
_FEWEST_OF_A_POPULATION = 2.9
_STEEPEST_BETA = 60.0


@dataclass(frozen=True)
class Mixture:
    """Two Weibull populations, the earlier first. `aic_gain` is over one Weibull, and positive if two fit better."""

    shares: tuple[float, float]
    betas: tuple[float, float]
    etas_h: tuple[float, float]
    log_likelihood: float
    aic_gain: float


@dataclass(frozen=True)
class WeightedLife:
    """`b1_h` is 0 if 1 % are bad from the start."""

    mttf_h: float
    b1_h: float


def fit_mixture(table: LifeTable) -> Mixture:
    """Two populations in one cell, whatever the modes say: the best regular maximum from several starts.

    This likelihood also has spikes, where a population shrinks onto one or two failures. Those are passed over.
    """
    if table.failures < MIN_FAILURES or len(table.time_h) > MAX_ROWS:
        raise FitError(f"a mixture takes at least {MIN_FAILURES} failures and at most {MAX_ROWS:,} rows")
    single = fit(table)
    if len(np.unique(table.time_h[table.failed])) < 5:
        raise FitError("a mixture needs failures at five different times")
    centre, log_beta = single.coefficients["intercept"], math.log(single.beta)
    # Times are in the single fit's z, so that the search is the same at every scale.
    ends = single.beta * (np.log(table.time_h) - centre)
    with np.errstate(divide="ignore"):
        starts = single.beta * (np.log(table.start_h) - centre)

    def parts(x: Floats) -> Floats:
        """ln(share × likelihood) of each row in each population. x is the logit of p, two places and two ln slopes."""
        slopes = np.exp(x[3:, None])
        z, z_start = (np.minimum(slopes * (each - x[1:3, None]), 200) for each in (ends, starts))
        within = np.exp(z) * -np.expm1(slopes * (starts - ends))
        bracketed = np.log(np.maximum(-np.expm1(-within), 1e-300)) - np.exp(z_start)
        failing = np.where(np.isnan(starts), x[3:, None] + z - np.exp(z), bracketed)
        return np.asarray(special.log_expit([[x[0]], [-x[0]]]) + np.where(table.failed, failing, -np.exp(z)))

    def cost(x: Floats) -> float:
        return -float(table.count @ np.logaddexp(*parts(x)))

    steepest = max(math.log(_STEEPEST_BETA) - log_beta, 1.0)
    limits = [(-12.0, 12.0), (-60.0, 60.0), (-60.0, 60.0), (-4.0, steepest), (-4.0, steepest)]
    regular = []
    for start in _starts(ends[table.failed], table.count[table.failed], table.parts):
        found = optimize.minimize(cost, start, method="L-BFGS-B", bounds=limits, options={"ftol": 1e-12})
        owned = special.softmax(parts(found.x), axis=0) @ (table.count * table.failed)
        inside = all(low + 1e-3 < each < high - 1e-3 for each, (low, high) in zip(found.x, limits, strict=True))
        if inside and owned.min() >= _FEWEST_OF_A_POPULATION:
            regular.append((float(found.fun), found.x.tolist()))
    gain = cost(np.zeros(5)) - min(regular)[0] if regular else 0.0
    if gain < 1e-4:
        raise FitError("the lives do not split into two populations")
    x = min(regular)[1]
    one, two = sorted(
        (exp(centre + x[1 + index] / single.beta), single.beta * math.exp(x[3 + index]), float(special.expit(logit)))
        for index, logit in enumerate((x[0], -x[0]))
    )
    return Mixture((one[2], two[2]), (one[1], two[1]), (one[0], two[0]), single.log_likelihood + gain, 2 * gain - 6)


def _starts(z: Floats, count: Floats, parts: int) -> list[list[float]]:
    order = np.argsort(z)
    z, below = z[order], np.cumsum(count[order]) / count.sum()

    def quantile(share: float) -> float:
        return float(z[np.searchsorted(below, share)])

    return [
        [float(special.logit(split * count.sum() / parts)), quantile(0.6 * split), late, slope, slope]
        for split in (0.15, 0.35, 0.55, 0.8)
        for late, slope in ((quantile(0.6 + 0.4 * split), 0.9), (max(quantile(0.95), 0.0), 0.2))
    ]


def weighted_life(fits: Mapping[str, Fit], at: Condition, initial_reliability: float = 1.0) -> WeightedLife:
    """Liu's R = R(0)·(p·R_catastrophic + (1 − p)·R_slow), where p is each mode's share of the test's failures."""
    weights = np.array([each.failures for each in fits.values()], float)
    weights /= weights.sum()
    shape = DISTRIBUTIONS[next(iter(fits.values())).distribution]
    log_etas, log_betas = np.array([each.location(at)[0] for each in fits.values()]).T

    def excess(log_time: float) -> float:
        log_hazards = shape.log_hazard(np.exp(log_betas) * (log_time - log_etas))[0]
        return float(initial_reliability * weights @ np.exp(-np.exp(np.minimum(log_hazards, 100)))) - 0.99

    b1_h = exp(optimize.brentq(excess, -1e4, 1e4)) if excess(-1e4) > 0 else 0.0
    return WeightedLife(initial_reliability * float(weights @ [each.mttf_h(at) for each in fits.values()]), b1_h)
