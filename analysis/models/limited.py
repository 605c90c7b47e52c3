"""Hazards of competing modes, of which some can fail only a share of the parts: R = Π (1 − p·F₀).

A function of `inputs` takes (replicates, modes, inputs): ln η at each condition, then ln β, then logit p.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize, special

from analysis.bounds.estimates import Estimate, bounded, by_differences
from analysis.bounds.profile import Quantities, block_diagonal
from analysis.models.distributions import Distribution
from analysis.models.fitted import Fit, exp, projection
from analysis.tables.conditions import Condition
from analysis.tables.life_table import Floats

# The logit of a share of 100 %.
_EVERY_PART = 1e4
_FARTHEST_Z = 40.0


def quantities_of(fits: Sequence[Fit], at: Sequence[Condition], values_of: Callable[[Floats], Floats]) -> Quantities:
    blocks = []
    for each in fits:
        unit = np.eye(len(each.covariance))
        logit = unit[-2] * (each.defective_share is not None)
        blocks.append(np.array([[*(projection(each, condition)[0] for condition in at), unit[-1], logit]]))
    to_inputs, constants = block_diagonal(blocks)[0], np.zeros((len(fits), len(at) + 2))
    constants[:, -1] = [_EVERY_PART * (each.defective_share is None) for each in fits]

    def quantities(parameters: Floats) -> tuple[Floats, Floats]:
        inputs = parameters @ to_inputs.T + constants.ravel()
        values, slopes = by_differences(lambda flat: values_of(flat.reshape(-1, *constants.shape)), inputs)
        return values, slopes @ to_inputs

    return quantities


def log_survival(shape: Distribution, z: Floats, logit: Floats) -> Floats:
    hazard = np.exp(np.minimum(shape.log_hazard(z)[0], 8.0))
    return np.asarray(np.logaddexp(special.log_expit(-logit), special.log_expit(logit) - hazard))


def log_hazard_between(shape: Distribution, z: Floats, log_rise: Floats, logit: Floats) -> Floats:
    """ln of the cumulative hazard from z to z + exp(`log_rise`), with its digits kept however small it is."""
    rise = np.exp(log_rise)
    (before, growth), after = shape.log_hazard(z), shape.log_hazard(z + rise)[0]
    own = np.where(rise < 1e-6, before + np.log(growth) + log_rise, after + np.log(-np.expm1(before - after)))
    return _limited(own, np.exp(np.minimum(before, 8.0)), logit)


def log_hazard(shape: Distribution, z: Floats, logit: Floats) -> Floats:
    """ln(−ln R) of one mode."""
    return _limited(shape.log_hazard(z)[0], np.zeros(1), logit)


def log_rate(shape: Distribution, z: Floats, logit: Floats) -> Floats:
    """ln of the cumulative hazard's slope in z."""
    z = np.minimum(z, _FARTHEST_Z)
    return np.asarray(special.log_expit(logit) + shape.log_density(z) - log_survival(shape, z, logit))


def _limited(log_own: Floats, before: Floats, logit: Floats) -> Floats:
    """From the hazard that a defective part meets, after the hazard `before`, to that of any surviving part."""
    odds, own = logit - before, np.exp(np.minimum(log_own, 8.0))
    log_share = special.log_expit(odds) + np.where(log_own < -30, log_own, np.log(-np.expm1(-own)))
    many = -np.logaddexp(special.log_expit(-odds), special.log_expit(odds) - own)
    hazard = np.where(log_share < -1, -np.log1p(-np.exp(log_share)), many)
    return np.where(logit > _EVERY_PART / 2, log_own, np.where(log_share < -30, log_share, np.log(hazard)))


def crossing_times(
    fits: Sequence[Fit],
    at_log_time: Callable[[Floats], Quantities],
    level: float,
    log_times: Floats,
    *,
    method: str,
    confidence: float,
) -> Estimate:
    """When a quantity rises past a level for the last time, and when its upper and lower bounds do.

    The estimate is sought among `log_times`. A time is infinite if it never comes, and 0 if it has always been.
    """
    stride = 1 / min(each.beta for each in fits)

    @functools.cache
    def excess(log_time: float, row: int) -> float:
        band = bounded(
            fits, at_log_time(np.array([log_time])), method if row else "fisher", confidence, (0, -1, 1)[row]
        )
        return float(np.clip(np.nan_to_num(band[row, 0] - level, nan=(-1) ** row), -50, 50))

    def root(row: int, start: float, direction: int) -> float:
        for doubling in range(7):
            end = start + direction * stride * 2.0 ** (doubling - 1)
            if excess(end, row) * direction >= 0:
                return optimize.brentq(excess, start, end, args=(row,), xtol=1e-5 * stride)
            start = end
        return direction * math.inf

    values = bounded(fits, at_log_time(log_times), "fisher", confidence)[0]
    if not len(below := np.flatnonzero(values < level)):
        lowest = float(log_times[values.argmin()])
        return Estimate(0.0, 0.0, exp(root(1, lowest, 1)) if excess(lowest, 1) < 0 else 0.0)
    if below[-1] == len(values) - 1:
        late = float(log_times[-1])
        return Estimate(math.inf, exp(root(2, late, -1)) if excess(late, 2) > 0 else math.inf, math.inf)
    centre = optimize.brentq(excess, log_times[below[-1]], log_times[below[-1] + 1], args=(0,))
    low = root(2, centre, -1) if excess(centre, 2) > 0 else centre
    return Estimate(exp(centre), exp(low), exp(root(1, centre, 1) if excess(centre, 1) < 0 else centre))


def log_times_spanning(fits: Sequence[Fit], at: Condition) -> Floats:
    """From long before any mode's failures to after the last of them."""
    z = np.concatenate([[-60, -40, -30, -20], np.arange(-15, 7, 0.25)])
    return np.unique([each.location(at)[0][0] + z / each.beta for each in fits])
