"""Whether a run has shown enough to be ended early."""

import math
from dataclasses import dataclass

from analysis.models.errors import if_possible
from analysis.models.floor import poisson_limit
from analysis.models.life_stress import fit
from analysis.models.prediction import predict
from analysis.tables.conditions import Condition
from analysis.tables.life_table import LifeTable
from analysis.tantalum.acceleration import acceleration_factor
from analysis.tantalum.grading import MAX_BETA, TANTALUM_LEVELS_PER_H, likeliest_rating, weibull_rate_per_h

# One-sided, and this high because a lot that is asked again and again gets many chances.
LEVEL_CONFIDENCE = 0.99
_BETA_MARGIN = 0.9


@dataclass(frozen=True)
class Precise:
    life_h: float
    low_h: float
    high_h: float
    beta: float


@dataclass(frozen=True)
class Graded:
    """`beta_high` is None where there were too few failures to fit, and the rate is taken as constant."""

    rate_high_per_h: float
    beta_high: float | None


def precise_enough(table: LifeTable, life: str, ratio: float, expected_beta: float) -> Precise | None:
    """The 90 % bounds on the `mttf` or the `b1` life, if they are within `ratio` of each other.

    Bounds narrow as the fitted β rises, so a rule that looked only at them would stop whenever chance had raised it.
    They must therefore also be within the ratio when rescaled to a little under the expected β.
    """
    found = if_possible(lambda: fit(table))
    if not (found and (lives := if_possible(lambda: predict({"all": found}, Condition())))):
        return None
    life_h, (low_h, high_h) = (lives.b1_h, lives.b1_bounds_h) if life == "b1" else (lives.mttf_h, lives.mttf_bounds_h)
    rescaling = max(found.beta / (_BETA_MARGIN * expected_beta), 1.0)
    if low_h > 0 and math.log(high_h / low_h) * rescaling <= math.log(ratio):
        return Precise(life_h, low_h, high_h, found.beta)
    return None


def level_shown(table: LifeTable, voltage_ratio: float, level: str) -> Graded | None:
    """The upper bounds on the failure rate and on β, if they are below the level's and 0.9."""
    acceleration, end_h = acceleration_factor(voltage_ratio), float(table.time_h.max())
    most_per_h = TANTALUM_LEVELS_PER_H[level]
    if table.failures < 2:
        rate_per_h = poisson_limit(table.failures, LEVEL_CONFIDENCE) / float(table.count @ table.time_h) / acceleration
        return Graded(rate_per_h, None) if rate_per_h < most_per_h else None
    found = if_possible(lambda: fit(table))
    if not found or weibull_rate_per_h(found.beta, found.coefficients["intercept"], end_h) > most_per_h * acceleration:
        return None
    rating = if_possible(lambda: likeliest_rating(found, end_h, acceleration, 2 * LEVEL_CONFIDENCE - 1))
    if not (rating and rating.rate_bounds_per_h and rating.beta_bounds):
        return None
    shown = Graded(rating.rate_bounds_per_h[1], rating.beta_bounds[1])
    return shown if shown.rate_high_per_h < most_per_h and rating.beta_bounds[1] < MAX_BETA else None
