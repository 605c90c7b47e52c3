"""A lot whose true β and failure rate are known: what grading it would show, and how far each method would stray."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.models.errors import if_possible
from analysis.models.life_stress import exp
from analysis.models.ranks import rank_regression
from analysis.models.solver import solve_many
from analysis.tantalum.acceleration import MIL_B, acceleration_factor
from analysis.tantalum.grading import READINGS_H, mil_rating, readings_table, weibull_rate_per_h

_END_H = READINGS_H[-1]


@dataclass(frozen=True)
class Spread:
    """`answered` is the share of simulated lots that a method could rate. The rest is of those, and None if none."""

    answered: float
    rate_5_50_95_per_h: tuple[float, ...] | None
    understated: float | None


@dataclass(frozen=True)
class VirtualLot:
    """`rate_per_h` is the true rate at rated voltage, after 40 h at `voltage_ratio` times that voltage."""

    beta: float
    rate_per_h: float
    voltage_ratio: float
    b: float = MIL_B

    @property
    def acceleration(self) -> float:
        return acceleration_factor(self.voltage_ratio, self.b)

    @property
    def eta_h(self) -> float:
        """At the test's stress: (β·t^(β−1)/λ(t))^(1/β)."""
        return _END_H * exp(-math.log(self._hazard(_END_H)) / self.beta)

    def chance(self, start_h: float, end_h: float) -> float:
        """The probability that a given part fails in this interval of the test."""
        return math.exp(-self._hazard(start_h)) * -math.expm1(self._hazard(start_h) - self._hazard(end_h))

    def simulate(self, parts: int, lots: int, seed: int) -> dict[str, Spread]:
        """Grade many such lots, read at 0.25, 2 and 40 h, by each method."""
        starts_h = (0.0, *READINGS_H)
        chances = [self.chance(*interval) for interval in zip(starts_h, READINGS_H, strict=False)]
        drawn = np.random.default_rng(seed).multinomial(parts, [*chances, max(1 - sum(chances), 0)], lots)
        outcomes, outcome_of_lot = np.unique(drawn, axis=0, return_inverse=True)
        fits = solve_many([*READINGS_H, _END_H], np.arange(4) < 3, np.empty((0, 4)), start_h=starts_h, count=outcomes)
        rates = np.full((len(outcomes), 3), np.nan)
        for row, (*failed, _) in enumerate(outcomes.tolist()):
            if rating := if_possible(partial(mil_rating, parts, failed, 1.0)):
                rates[row, 0] = rating.rate_per_h
            if fits.found[row] and sum(failed) >= 2:
                rates[row, 1] = weibull_rate_per_h(math.exp(fits.parameters[row, 1]), fits.parameters[row, 0], _END_H)
            if line := if_possible(partial(rank_regression, readings_table(parts, failed))):
                rates[row, 2] = weibull_rate_per_h(line.beta, math.log(line.eta_h), _END_H)
        spreads = {}
        methods = ("mil", "maximum_likelihood", "rank_regression")
        for method, found in zip(methods, rates[outcome_of_lot.ravel()].T / self.acceleration, strict=True):
            given = found[~np.isnan(found)]
            spreads[method] = Spread(
                len(given) / lots,
                tuple(np.percentile(given, [5, 50, 95]).tolist()) if len(given) else None,
                float(np.mean(given < self.rate_per_h)) if len(given) else None,
            )
        return spreads

    def _hazard(self, time_h: float) -> float:
        return self.rate_per_h * self.acceleration * _END_H / self.beta * math.pow(time_h / _END_H, self.beta)
