"""The one likelihood: Weibull lives with ln η linear in the stresses, under any censoring.

With z = β·ln t − x·γ, where γ is β times the coefficients of ln η, the log-likelihood is concave in (γ, β). Newton's
method with step halving therefore reaches the maximum from any start, whenever there is one.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.tables.life_table import Floats, LifeTable

_MAX_STEPS = 200
_CONVERGED = 1e-11
# On centred and scaled data, a variance this large means that the maximum lies at infinity.
_UNBOUNDED_VARIANCE = 1e8


class FitError(Exception):
    """The data do not determine the model. The message says why."""


@dataclass(frozen=True)
class Solution:
    """`covariance` is of the coefficients of ln η, intercept first, followed by ln β."""

    coefficients: Floats
    beta: float
    covariance: Floats
    log_likelihood: float


def solve(table: LifeTable, stresses: Floats) -> Solution:
    """Maximise the likelihood. `stresses` has a column for each term of ln η but the intercept."""
    log_times = np.log(table.time_h)
    time_centre, time_scale = float(log_times.mean()), max(float(log_times.std()), 1e-3)
    centres, scales = stresses.mean(axis=0), stresses.std(axis=0)
    design = np.column_stack([np.ones(len(log_times)), (stresses - centres) / scales])
    likelihood = _Likelihood(table, design, time_centre, time_scale)
    with np.errstate(all="ignore"):
        estimate, value, covariance = _maximise(likelihood)

    # Back from (γ, β) on scaled data to the coefficients and ln β.
    gamma, scaled_beta, terms = estimate[:-1], float(estimate[-1]), design.shape[1]
    unscale = np.diag(np.append(1.0, 1 / scales)) * time_scale
    unscale[0, 1:] = -centres / scales * time_scale
    coefficients = unscale @ gamma / scaled_beta
    jacobian = np.zeros((terms + 1, terms + 1))
    jacobian[:terms, :terms] = unscale / scaled_beta
    jacobian[:, terms] = np.append(-coefficients, 1.0) / scaled_beta
    coefficients[0] += time_centre
    exact = table.failed & np.isnan(table.start_h)
    in_hours = value - float(table.count[exact] @ (log_times[exact] + math.log(time_scale)))
    return Solution(coefficients, scaled_beta / time_scale, jacobian @ covariance @ jacobian.T, in_hours)


class _Likelihood:
    """Every row contributes its survival to the last time it was known alive, and a failure its ending too."""

    def __init__(self, table: LifeTable, design: Floats, time_centre: float, time_scale: float) -> None:
        def z_rows(rows: np.ndarray, time_h: Floats) -> Floats:
            return np.column_stack([-design[rows], (np.log(time_h[rows]) - time_centre) / time_scale])

        bracketed = table.failed & ~np.isnan(table.start_h)
        exact = table.failed & ~bracketed
        alive_h = np.where(bracketed, table.start_h, table.time_h)
        self._alive, self._alive_count = z_rows(alive_h > 0, alive_h), table.count[alive_h > 0]
        self._exact_sum, self._exact_count = table.count[exact] @ z_rows(exact, table.time_h), table.count[exact].sum()
        self._ends, self._end_count = z_rows(bracketed, table.time_h), table.count[bracketed]
        with np.errstate(divide="ignore"):
            self._widths = np.log(table.time_h[bracketed] / table.start_h[bracketed]) / time_scale

        all_z = (np.log(table.time_h) - time_centre) / time_scale
        self.start = np.zeros(design.shape[1] + 1)
        self.start[0] = all_z.max() + math.log(table.count @ np.exp(all_z - all_z.max()) / table.failures)
        self.start[-1] = 1.0

    def at(self, estimate: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood with its gradient and Hessian."""
        beta = estimate[-1]
        hazard = self._alive_count * np.exp(self._alive @ estimate)
        value = self._exact_sum @ estimate + self._exact_count * np.log(beta) - hazard.sum()
        gradient = self._exact_sum - hazard @ self._alive
        hessian = -(self._alive.T * hazard) @ self._alive
        gradient[-1] += self._exact_count / beta
        hessian[-1, -1] -= self._exact_count / beta**2
        if len(self._ends):
            # Working from the hazard within each interval keeps precision when the interval is very narrow.
            within = np.exp(np.minimum(self._ends @ estimate, 500)) * -np.expm1(-beta * self._widths)
            widths = np.where(np.isfinite(self._widths), self._widths, 0.0)
            widening = widths / np.expm1(beta * self._widths)
            slope = within / np.expm1(within)
            direction = self._ends.copy()
            direction[:, -1] += widening
            weighted = self._end_count * slope
            value += self._end_count @ np.log(-np.expm1(-within))
            gradient += weighted @ direction
            hessian += (direction.T * (weighted * (1 - within - slope))) @ direction
            hessian[-1, -1] -= weighted @ (widening * (widths + widening))
        return float(value), gradient, hessian


def _maximise(likelihood: _Likelihood) -> tuple[Floats, float, Floats]:
    estimate = likelihood.start
    value, gradient, hessian = likelihood.at(estimate)
    for _ in range(_MAX_STEPS):
        try:
            covariance = np.linalg.inv(-hessian).astype(float)
        except np.linalg.LinAlgError:
            break
        step = covariance @ gradient
        if not abs(gradient @ step) > _CONVERGED:
            if not 0 < np.diag(covariance).min() <= np.diag(covariance).max() < _UNBOUNDED_VARIANCE:
                break
            return estimate + step, value, covariance
        for halvings in range(60):
            candidate = estimate + step / 2**halvings
            # The allowance is for rounding, which near the maximum is larger than the gain.
            if candidate[-1] > 0 and (found := likelihood.at(candidate))[0] >= value - 1e-12 * (1 + abs(value)):
                estimate, (value, gradient, hessian) = candidate, found
                break
        else:
            break
    raise FitError("the likelihood has no maximum, as when all failures share one time or one interval")
