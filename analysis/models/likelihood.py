"""The one likelihood: ln η linear in the stresses, under any censoring, for many replicates at once.

With z = β·ln t − x·γ, where γ is β times the coefficients of ln η, the log-likelihood is concave in θ = (γ, β) for
both distributions. Times and stresses are centred and scaled first. Every array has the replicate as its first axis,
of length 1 where the replicates share it.
"""

import copy
import math
from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from scipy import special

from analysis.models.distributions import LOG_ROOT_TWO_PI
from analysis.tables.life_table import Flags, Floats

# The value, gradient and information (minus the Hessian) of the log-likelihood, with time in hours.
Derivatives = tuple[Floats, Floats, Floats]

# Replicates are worked on in groups of about this many lives, which stay in the processor's cache.
LIVES_PER_GROUP = 32_000
_SPREAD_OF_Z = 1.2
_HIGHEST_STARTING_Z = 6.0
_AS_GOOD_AS_EXACT = 1e-4


class Likelihood(ABC):
    """Lives are (replicates, rows), and `stresses` is (terms, rows). `start_h` is NaN but for failures in intervals."""

    def __init__(self, time_h: Floats, failed: Flags, start_h: Floats, count: Floats, stresses: Floats) -> None:
        self.rows, self.size = time_h.shape[1], len(stresses) + 2
        self.beta_columns = [self.size - 1]
        log_times = np.log(time_h)
        earliest, latest = float(log_times.min()), float(log_times.max())
        self._centre, self.beta_scale = (earliest + latest) / 2, max((latest - earliest) / 2, 1e-3)
        # z is θ times these: a column for each life.
        self._ends = np.empty((len(time_h), self.size, self.rows))
        self._ends[:, 0] = -1.0
        np.multiply(log_times - self._centre, 1 / self.beta_scale, out=self._ends[:, -1])
        self._unscale = np.zeros((self.size, self.size))
        self._unscale[0, 0], self._unscale[0, -1] = self.beta_scale, self._centre
        for term, values in enumerate(stresses, start=1):
            low, high = float(values.min()), float(values.max())
            self._ends[:, term] = ((low + high) / 2 - values) * (2 / (high - low))
            self._unscale[term, term] = 2 * self.beta_scale / (high - low)
            self._unscale[0, term] = -self.beta_scale * (low + high) / (high - low)
        self._count, self._failed_count = count, count * failed
        self._prepare(time_h, failed, start_h)

    @abstractmethod
    def _prepare(self, time_h: Floats, failed: Flags, start_h: Floats) -> None: ...

    @abstractmethod
    def at(self, theta: Floats) -> Derivatives:
        """NaN where β is not positive."""

    def take(self, replicates: Flags) -> Self:
        taken = copy.copy(self)
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray) and name != "_unscale" and len(values) > 1:
                setattr(taken, name, values[replicates])
        return taken

    def start(self, beta: float | None = None) -> Floats:
        """Least squares on all the times, shifted until as many parts are expected to fail as did."""
        moments = _outer(self._ends, self._count)
        moments = moments / moments[:, :1, :1] + 1e-7 * np.eye(self.size)
        residual = np.linalg.inv(moments)[:, -1]
        theta = residual * (_SPREAD_OF_Z / np.sqrt(residual[:, -1:]))
        z = _times(theta, self._ends)
        if beta is None:
            shrink = _HIGHEST_STARTING_Z / np.maximum(z.max(axis=1, keepdims=True), _HIGHEST_STARTING_Z)
            theta = theta * shrink
            z *= shrink
        else:
            theta[:, 0] += z.max(axis=1)
            theta = theta * (beta * self.beta_scale / theta[:, -1:])
            z = _times(theta, self._ends)
        shift = np.log(np.vecdot(np.exp(z, out=z), self._count) / self._failed_count.sum(axis=1))
        theta = theta.repeat(len(shift) // len(theta), axis=0)
        theta[:, 0] += self._starting_shift(shift)
        return np.asarray(theta)

    def _starting_shift(self, weibull_shift: Floats) -> Floats:
        return weibull_shift

    def natural(self, theta: Floats) -> tuple[Floats, Floats]:
        """The coefficients of ln η followed by ln β, and their Jacobian in θ."""
        beta = theta[:, -1:]
        parameters = theta @ self._unscale.T / beta
        jacobian = self._unscale / beta[:, :, None]
        jacobian[:, :, -1] -= parameters / beta
        jacobian[:, -1, -1] = 1 / beta[:, 0]
        parameters[:, -1] = np.log(beta[:, 0] / self.beta_scale)
        return parameters, jacobian

    def _set_exact(self, exact_count: Floats) -> None:
        self._exact_sum = (self._ends @ exact_count[:, :, None])[:, :, 0]
        self._exacts = -self._exact_sum[:, 0]
        # The density in hours, from that in scaled ln t.
        self._constant = (
            -self._exacts * (self._centre + math.log(self.beta_scale)) - self.beta_scale * self._exact_sum[:, -1]
        )

    def _with_beta_term(self, beta: Floats, value: Floats, gradient: Floats, information: Floats) -> Derivatives:
        slope = self._exacts / beta
        gradient[:, -1] += slope
        information[:, -1, -1] += slope / beta
        return value + self._exacts * np.log(beta) + self._constant, gradient, information

    def _widths(self, time_h: Floats, start_h: Floats, bracketed: Flags) -> Floats:
        """In scaled ln t: infinite if left-censored, and 0 where there is no interval."""
        return np.where(bracketed, np.log1p((time_h - start_h) / np.abs(start_h)) / self.beta_scale, 0.0)

    def _starts(self, widths: Floats) -> Floats:
        """The columns of z at the intervals' starts, and zeros for those that start at time 0."""
        starts = np.broadcast_to(self._ends, (len(widths), self.size, self.rows)).copy()
        starts[:, -1] -= widths
        return np.where(np.isinf(widths)[:, None], 0.0, starts)


class _WeibullLikelihood(Likelihood):
    """Every row contributes its survival to the last time it was known alive, and a failure its ending too."""

    def _prepare(self, time_h: Floats, failed: Flags, start_h: Floats) -> None:
        bracketed = failed & (start_h < time_h)
        self._has_intervals = bool(bracketed.any())
        self._alive = self._ends
        self._set_exact(self._failed_count * ~bracketed if self._has_intervals else self._failed_count)
        if self._has_intervals:
            widths, some = self._widths(time_h, start_h, bracketed), bracketed.any(axis=0)
            self._alive = self._starts(widths)
            self._interval_ends = np.ascontiguousarray(self._ends[:, :, some])
            self._interval_count = (self._count * bracketed)[:, some]
            self._interval_widths = np.where(bracketed, widths, 1.0)[:, some]

    def at(self, theta: Floats) -> Derivatives:
        hazard = _times(theta, self._alive)
        np.exp(hazard, out=hazard)
        information = _outer(self._alive, hazard * self._count)
        # The first row of every column is −1, so the information holds the lower moments too.
        value = np.vecdot(self._exact_sum, theta) - information[:, 0, 0]
        gradient = self._exact_sum + information[:, 0]
        if self._has_intervals:
            value += self._add_intervals(theta, gradient, information)
        return self._with_beta_term(theta[:, -1], value, gradient, information)

    def _add_intervals(self, theta: Floats, gradient: Floats, information: Floats) -> Floats:
        # Working from the hazard within each interval keeps precision when the interval is very narrow.
        spans = theta[:, -1:] * self._interval_widths
        within = np.exp(np.clip(_times(theta, self._interval_ends), -600, 500)) * -np.expm1(-spans)
        widths = np.where(np.isinf(self._interval_widths), 0.0, self._interval_widths)
        widening = widths / np.expm1(spans)
        slope = within / np.expm1(within)
        direction = np.broadcast_to(self._interval_ends, (len(theta), self.size, spans.shape[1])).copy()
        direction[:, -1] += widening
        weighted = self._interval_count * slope
        gradient += (direction @ weighted[:, :, None])[:, :, 0]
        information += _outer(direction, weighted * (within + slope - 1))
        information[:, -1, -1] += np.vecdot(weighted, widening * (widths + widening))
        return np.asarray(np.vecdot(self._interval_count, np.log(-np.expm1(-within))))


class _LognormalLikelihood(Likelihood):
    """Every row but an exact failure is the normal probability between two values of z, which may be infinite."""

    def _prepare(self, time_h: Floats, failed: Flags, start_h: Floats) -> None:
        widths = self._widths(time_h, start_h, failed & (start_h < time_h))
        exact = failed & (widths < _AS_GOOD_AS_EXACT)
        self._lows = self._starts(widths)
        # A difference of probabilities loses its digits in a narrow interval. The density at its middle does not.
        middles = np.where(exact[:, None], (self._ends + self._lows) / 2, 0.0)
        narrow = np.where(exact & (widths > 0), np.log(widths * self.beta_scale * np.sqrt(time_h * start_h)), 0.0)
        self._set_exact(self._count * exact)
        narrow += np.where(exact, widths * self.beta_scale / 2 - LOG_ROOT_TWO_PI, 0.0)
        self._constant = self._constant + np.vecdot(self._count, narrow)
        self._exact_moments = _outer(middles, self._count)
        self._open_low, self._open_high = np.isinf(widths) | exact, ~failed | exact

    def _starting_shift(self, weibull_shift: Floats) -> Floats:
        return np.minimum(weibull_shift, 2.0)

    def at(self, theta: Floats) -> Derivatives:
        low_z, high_z = _times(theta, self._lows), _times(theta, self._ends)
        low, high = np.where(self._open_low, -np.inf, low_z), np.where(self._open_high, np.inf, high_z)
        outer = special.log_ndtr(np.where(low > 0, -low, high))
        log_p = outer + np.log(-np.expm1(special.log_ndtr(np.where(low > 0, -high, low)) - outer))
        at_low, at_high = (np.exp(-z * z / 2 - LOG_ROOT_TWO_PI - log_p) for z in (low, high))
        scores = self._ends * at_high[:, None] - self._lows * at_low[:, None]
        pull = _times(theta, self._exact_moments)
        information = self._exact_moments + _outer(scores, self._count)
        information += _outer(self._ends, self._count * high_z * at_high)
        information -= _outer(self._lows, self._count * low_z * at_low)
        value = np.vecdot(self._count, log_p) - np.vecdot(pull, theta) / 2
        gradient = (scores @ self._count[:, :, None])[:, :, 0] - pull
        return self._with_beta_term(theta[:, -1], value, gradient, information)


LIKELIHOODS: dict[str, type[_WeibullLikelihood | _LognormalLikelihood]] = {
    "weibull": _WeibullLikelihood,
    "lognormal": _LognormalLikelihood,
}


def _times(theta: Floats, columns: Floats) -> Floats:
    return theta @ columns[0] if len(columns) == 1 else (theta[:, None] @ columns)[:, 0]


def _outer(columns: Floats, weights: Floats) -> Floats:
    return (columns * weights[:, None]) @ columns.mT
