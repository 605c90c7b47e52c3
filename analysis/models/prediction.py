"""Life at a condition, with bounds, from one fit or from the fits of competing modes."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.bounds.estimates import CONFIDENCE, RECOMMENDED, Estimate, bounded
from analysis.bounds.profile import Quantities
from analysis.models import competing
from analysis.models.distributions import DISTRIBUTIONS, Distribution
from analysis.models.life_stress import Fit, exp, log_etas, projection
from analysis.models.solver import FitError
from analysis.tables.conditions import Condition, Conditions
from analysis.tables.life_table import Floats, LifeTable


@dataclass(frozen=True)
class Prediction:
    """Bounds are two-sided, and 0 or infinite where the data set none. `shares` are of all eventual failures.

    `b_lives_h` has the time by which each percentage has failed. `failed_by` has the probability of failure by each
    time in hours, which is 1 − R with its digits kept.
    """

    mttf_h: float
    mttf_bounds_h: tuple[float, float]
    b1_h: float
    b1_bounds_h: tuple[float, float]
    shares: Mapping[str, float]
    b_lives_h: Mapping[float, Estimate] = field(default_factory=dict)
    failed_by: Mapping[float, Estimate] = field(default_factory=dict)


def predict(
    fits: Mapping[str, Fit],
    at: Condition,
    *,
    percents: Sequence[float] = (),
    missions_h: Sequence[float] = (),
    confidence: float = CONFIDENCE,
    method: str = RECOMMENDED,
) -> Prediction:
    """Combine the fits of independent modes. One fit alone gives its own life."""
    if not all(0 < each < 100 for each in percents) or not all(0 < each < math.inf for each in missions_h):
        raise ValueError("A percentage must lie between 0 and 100, and a mission must last longer than 0 h.")
    shape, every = _shape(list(fits.values())), [1.0, *percents]
    quantities = _life_quantities(list(fits.values()), at, np.array(every) / 100, np.log(missions_h), with_mttf=True)
    columns = bounded(list(fits.values()), quantities, method, confidence).T.tolist()
    if not all(abs(value) < 700 for value, _, _ in columns[:2]):
        raise FitError(f"the fit says nothing usable of life at {at}")
    mttf, b1, *lives = (Estimate(*map(exp, column)) for column in columns[: len(every) + 1])
    chances = [Estimate(*(-math.expm1(-exp(each)) for each in column)) for column in columns[len(every) + 1 :]]
    shares = competing.shares(shape, np.array([[each.location(at)[0] for each in fits.values()]]))[0]
    return Prediction(
        mttf.value,
        (mttf.low, mttf.high),
        b1.value,
        (b1.low, b1.high),
        dict(zip(fits, shares.tolist(), strict=True)),
        dict(zip(percents, lives, strict=True)),
        dict(zip(missions_h, chances, strict=True)),
    )


def life_band(fits: Sequence[Fit], at: Condition, shares_failed: Floats, method: str, confidence: float) -> Floats:
    """The time in hours by which each share has failed, as rows of estimates, lower bounds and upper bounds."""
    quantities = _life_quantities(fits, at, shares_failed, np.empty(0), with_mttf=False)
    return np.exp(np.clip(bounded(fits, quantities, method, confidence), -690, 690))


def moved_to(table: LifeTable, fit: Fit, at: Condition) -> LifeTable:
    """Every life multiplied by its acceleration factor, as if all had been tested at one condition."""
    shift = fit.location(at)[0][0] - log_etas(fit, table.conditions)
    factor = np.exp(np.clip(shift, -300, 300))
    return dataclasses.replace(table, time_h=table.time_h * factor, start_h=table.start_h * factor)


def mode_shares(fits: Sequence[Fit], at: Conditions) -> Floats:
    """Each mode's share of the failures at many conditions, as (conditions, modes)."""
    modes = np.empty((len(at.temperature_c), len(fits), 2))
    for index, each in enumerate(fits):
        modes[:, index, 0], modes[:, index, 1] = log_etas(each, at), math.log(each.beta)
    return np.concatenate([competing.shares(_shape(fits), modes[row : row + 50]) for row in range(0, len(modes), 50)])


def _shape(fits: Sequence[Fit]) -> Distribution:
    if len({each.distribution for each in fits}) != 1:
        raise ValueError("Give one or more fits, all of one distribution.")
    return DISTRIBUTIONS[fits[0].distribution]


def _life_quantities(
    fits: Sequence[Fit], at: Condition, shares_failed: Floats, log_times: Floats, *, with_mttf: bool
) -> Quantities:
    """ln MTTF if wanted, then ln t for each share failed, then ln(−ln R) at each time."""
    shape, blocks = _shape(fits), [projection(each, at) for each in fits]
    edges = np.cumsum([0, *(block.shape[1] for block in blocks)])
    to_modes = np.zeros((2 * len(fits), edges[-1]))
    for index, block in enumerate(blocks):
        to_modes[2 * index : 2 * index + 2, edges[index] : edges[index + 1]] = block

    def quantities(parameters: Floats) -> tuple[Floats, Floats]:
        modes = (parameters @ to_modes.T).reshape(len(parameters), -1, 2)
        found = [competing.log_mttf(shape, modes)] if with_mttf else []
        found += [competing.log_life(shape, modes, shares_failed), competing.log_hazard(shape, modes, log_times[None])]
        values, slopes = (np.concatenate(each, axis=1) for each in zip(*found, strict=True))
        return values, slopes.reshape(*values.shape, -1) @ to_modes

    return quantities
