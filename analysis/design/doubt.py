"""The parameters that a pilot leaves possible, drawn from their posterior distribution.

The prior is flat in ln η and in the positive slopes, and wide in ln β. A prior that is flat in both logarithms gives
exact Weibull bounds at any sample size, so the small-sample bias of β needs no correction of its own. But two failures
that happen to be close would then allow a β of 100, which no capacitor has.
"""

import math

import numpy as np
from scipy import special

from analysis.models.life_stress import Fit
from analysis.models.stress import design
from analysis.tables.conditions import Condition, Conditions
from analysis.tables.life_table import Floats, LifeTable

DRAWS = 1000
# Before the pilot, β is within this factor of the expected one with 90 % probability.
BETA_PRIOR_FACTOR = 4.0
BETA_RANGE = (0.02, 100.0)

_LOG_BETA_SD = math.log(BETA_PRIOR_FACTOR) / 1.645
_PROPOSALS, _ROUNDS, _TAIL_DEGREES = 4000, 3, 4
# With this many failures the posterior is close to the normal distribution that the fit gives.
_MANY_FAILURES = 300
_MOST_VALUES = 2_000_000


def possible_parameters(rows: LifeTable, found: Fit, at: Condition, expected_beta: float) -> Floats:
    """A row for each draw: ln η at `at`, the slopes in the fit's order, and ln β. `found` is the fit of `rows`."""
    random, (_, *names) = np.random.default_rng(0), found.coefficients
    slopes = [found.coefficients[name] for name in names]
    origin = design(names, Conditions.listing(at))
    if found.failures >= _MANY_FAILURES:
        centre = [found.coefficients["intercept"], *slopes, math.log(found.beta)]
        draws = random.multivariate_normal(centre, found.covariance, DRAWS, method="eigh")
        draws[:, 0] += draws[:, 1:-1] @ origin[:, 0]
        return draws
    terms = design(names, rows.conditions) - origin
    precision = found.failures + _LOG_BETA_SD**-2
    log_beta = (found.failures * math.log(found.beta) + math.log(expected_beta) / _LOG_BETA_SD**2) / precision
    log_beta = float(np.clip(log_beta, *np.log(BETA_RANGE)))
    mean = np.array([0.0, *slopes, log_beta])
    covariance = np.diag([1 / found.failures, *[0.0] * len(names), 1 / precision])
    covariance[1:-1, 1:-1] = found.covariance[1:-1, 1:-1] * (found.beta / math.exp(log_beta)) ** 2
    blocks = math.ceil(_PROPOSALS * len(rows.time_h) / _MOST_VALUES)
    # Importance sampling from Student's t, which each round moves closer to the posterior.
    for _ in range(_ROUNDS):
        steps = random.standard_normal((_PROPOSALS, len(mean)))
        steps /= np.sqrt(random.chisquare(_TAIL_DEGREES, (_PROPOSALS, 1)) / _TAIL_DEGREES)
        points = mean + steps @ np.linalg.cholesky(covariance).T
        log_etas, log_weights = np.hstack(
            [_log_posterior(each, rows, terms, expected_beta) for each in np.array_split(points, blocks)]
        )
        log_weights += (_TAIL_DEGREES + len(mean)) / 2 * np.log1p((steps**2).sum(axis=1) / _TAIL_DEGREES)
        weights = special.softmax(log_weights)
        mean = weights @ points
        covariance = np.cov(points.T, aweights=weights, ddof=0) + covariance / 10
    chosen = random.choice(_PROPOSALS, DRAWS, p=weights)
    return np.column_stack([log_etas[chosen], points[chosen, 1:]])


def _log_posterior(points: Floats, rows: LifeTable, terms: Floats, expected_beta: float) -> Floats:
    """Two rows: ln η of each point, and the logarithm of its density.

    In place of ln η, a point has the logarithm of the expected over the observed failures. That hardly depends on β,
    whereas ln η and β lie along a narrow curved ridge.
    """
    slopes, log_beta = points[:, 1:-1], points[:, -1]
    is_exact, is_interval = rows.failed & np.isnan(rows.start_h), rows.failed & ~np.isnan(rows.start_h)
    with np.errstate(all="ignore"):
        beta = np.exp(log_beta)[:, None]
        z = beta * (np.log(rows.time_h) - slopes @ terms)
        shift = special.logsumexp(z + np.log(rows.count), axis=1) - math.log(rows.failures) - points[:, 0]
        z -= shift[:, None]
        each = -np.exp(z)
        each[:, is_exact] += z[:, is_exact] + log_beta[:, None]
        at_end = -each[:, is_interval]
        within = -at_end * np.expm1(beta * np.log(rows.start_h / rows.time_h)[is_interval])
        each[:, is_interval] = within - at_end + np.log(-np.expm1(-within))
        # The last term is for the change of variable.
        density = each @ rows.count - ((log_beta - math.log(expected_beta)) / _LOG_BETA_SD) ** 2 / 2 - log_beta
        allowed = (slopes > 0).all(axis=1) & (beta[:, 0] > BETA_RANGE[0]) & (beta[:, 0] < BETA_RANGE[1])
        return np.array([shift / beta[:, 0], np.where(allowed & np.isfinite(density), density, -np.inf)])
