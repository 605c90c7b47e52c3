"""Planning values: what is believed of each failure mode before the test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from analysis.models import competing
from analysis.models.distributions import DISTRIBUTIONS
from analysis.models.stress import MODELS, design
from analysis.tables.conditions import Condition, Conditions
from analysis.tables.life_table import Floats

WEIBULL = DISTRIBUTIONS["weibull"]


@dataclass(frozen=True)
class Mode:
    """`slopes` are the model's coefficients by name, and `eta_h` holds `at` one condition.

    `draws` has a row for each set of values that a pilot leaves possible: ln η at `at`, the slopes in the model's
    order, and ln β. Without it, the values are taken as exact.
    """

    model: str
    beta: float
    eta_h: float
    at: Condition
    slopes: Mapping[str, float]
    draws: Floats | None = field(default=None, repr=False, compare=False)
    pilot_failures: int = 0

    def parameters(self) -> Floats:
        """The draws, or the mode's own values as the only draw."""
        own = [math.log(self.eta_h), *(self.slopes[name] for name in MODELS[self.model]), math.log(self.beta)]
        return np.array([own]) if self.draws is None else self.draws

    def possible(self, at: Condition, count: int) -> Floats:
        """(ln η, ln β) at a condition, for so many draws. They repeat if there are fewer."""
        parameters = self.parameters()
        parameters = parameters[np.arange(count) % len(parameters)]
        here, origin = (self.terms(each.temperature_c or 0, each.voltage_v or 0)[:, 0] for each in (at, self.at))
        return np.column_stack([parameters[:, 0] + parameters[:, 1:-1] @ (here - origin), parameters[:, -1]])

    def terms(self, temperature_c: ArrayLike, voltage_v: ArrayLike) -> Floats:
        return design(MODELS[self.model], Conditions.of(temperature_c, voltage_v))

    def log_eta(self, temperature_c: ArrayLike, voltage_v: ArrayLike) -> Floats:
        moved = self.terms(temperature_c, voltage_v) - self.terms(self.at.temperature_c or 0, self.at.voltage_v or 0)
        return np.asarray(math.log(self.eta_h) + np.array([self.slopes[name] for name in MODELS[self.model]]) @ moved)


Modes = Mapping[str, Mode]


def located(modes: Modes, at: Condition) -> Floats:
    """(ln η, ln β) of each mode, in the form that `competing` takes."""
    stress = (at.temperature_c or 0, at.voltage_v or 0)
    return np.array([[[mode.log_eta(*stress)[0], math.log(mode.beta)] for mode in modes.values()]])


def b1_h(modes: Modes, at: Condition) -> float:
    return math.exp(min(competing.log_life(WEIBULL, located(modes, at), np.array([0.01]))[0][0, 0], 700))


def shares_of_b1(modes: Modes, at: Condition) -> dict[str, float]:
    """Each mode's share of the first 1 % of failures."""
    log_etas, log_betas = located(modes, at)[0].T
    hazards = np.exp(np.exp(log_betas) * (math.log(b1_h(modes, at)) - log_etas))
    return dict(zip(modes, (hazards / hazards.sum()).tolist(), strict=True))


def b1_interval_h(modes: Modes, at: Condition) -> tuple[float, float] | None:
    """Where the pilot puts B1 life with 90 % probability. None if every value is taken as exact."""
    if (count := max(len(mode.parameters()) for mode in modes.values())) == 1:
        return None
    locations = np.stack([mode.possible(at, count) for mode in modes.values()], axis=1)
    log_lives = competing.log_life(WEIBULL, locations, np.array([0.01]))[0][:, 0]
    low_h, high_h = np.exp(np.minimum(np.quantile(log_lives, [0.05, 0.95]), 700)).tolist()
    return low_h, high_h
