"""Life at one condition when modes compete: a part survives only if it survives each, so R = R₁·R₂·…"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from analysis.models.life_stress import Condition, Fit
from analysis.models.solver import FitError
from analysis.tables.life_table import Floats

CONFIDENCE = 0.90
_B1_HAZARD = -math.log1p(-0.01)


@dataclass(frozen=True)
class Prediction:
    """Bounds are two-sided at 90 %, by the delta method on the logarithm. `shares` are of all eventual failures."""

    mttf_h: float
    mttf_bounds_h: tuple[float, float]
    b1_h: float
    b1_bounds_h: tuple[float, float]
    shares: Mapping[str, float]


def predict(fits: Mapping[str, Fit], at: Condition) -> Prediction:
    """Combine the fits of independent modes. One fit alone gives its own Weibull life."""
    locations = [each.location(at) for each in fits.values()]
    parameters = np.array([location for location, _ in locations])
    log_lives = _log_lives(parameters)
    variances = np.zeros(2)
    for mode, (_, covariance) in enumerate(locations):
        nudges = np.zeros((2, *parameters.shape))
        nudges[:, mode] = 1e-4 * np.eye(2)
        slopes = np.array([_log_lives(parameters + each) - _log_lives(parameters - each) for each in nudges]) / 2e-4
        variances += np.diag(slopes.T @ covariance @ slopes)
    margins = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * np.sqrt(variances)
    if (np.abs(log_lives) + margins).max() > 700:
        raise FitError(f"the fit says nothing usable of life at {at}")
    (mttf_h, b1_h), low, high = np.exp([log_lives, log_lives - margins, log_lives + margins]).tolist()
    return Prediction(
        mttf_h, (low[0], high[0]), b1_h, (low[1], high[1]), dict(zip(fits, _shares(parameters), strict=True))
    )


def _log_lives(parameters: Floats) -> Floats:
    """ln MTTF and ln B1, from a row of (ln η, ln β) for each mode."""
    log_times = _log_time_grid(parameters)
    # MTTF = ∫ R dt = ∫ R·t d(ln t), on which the trapezoid rule converges very fast.
    log_integrand = log_times - _hazards(parameters, log_times).sum(axis=0)
    peak = log_integrand.max()
    log_mttf = peak + math.log(np.trapezoid(np.exp(log_integrand - peak), log_times))

    # The log of the total hazard is convex in ln t, so Newton's method descends on B1 from the earliest single mode's.
    betas = np.exp(parameters[:, 1])
    log_b1 = float((parameters[:, 0] + math.log(_B1_HAZARD) / betas).min())
    for _ in range(30):
        hazards = np.exp(betas * (log_b1 - parameters[:, 0]))
        log_b1 -= math.log(hazards.sum() / _B1_HAZARD) * hazards.sum() / (betas @ hazards)
    return np.array([log_mttf, log_b1])


def _shares(parameters: Floats) -> list[float]:
    log_times = _log_time_grid(parameters)
    hazards = _hazards(parameters, log_times)
    densities = np.exp(parameters[:, 1:]) * hazards * np.exp(-hazards.sum(axis=0))
    totals = densities.sum(axis=1)
    return [float(total) for total in totals / totals.sum()]


def _hazards(parameters: Floats, log_times: Floats) -> Floats:
    hazards: Floats = np.exp(np.exp(parameters[:, 1:]) * (log_times - parameters[:, :1]))
    return hazards


def _log_time_grid(parameters: Floats) -> Floats:
    log_etas, betas = parameters[:, 0], np.exp(parameters[:, 1])
    return np.linspace((log_etas - 30 / np.minimum(betas, 1)).min(), (log_etas + 6 / betas).min(), 20_001)
