"""Least squares on the cells' lives, after T. Ashburn and D. Skamser (KEMET): ln t50 = ln A − n·ln V + Ea/(kT)."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from analysis.bounds.estimates import CONFIDENCE, Estimate
from analysis.models.distributions import DISTRIBUTIONS
from analysis.models.life_stress import Fit, exp
from analysis.models.solver import FitError
from analysis.models.stress import design, separates_terms
from analysis.tables.conditions import Condition, Conditions
from analysis.tables.life_table import Floats

MIN_FAILURES = 3
_TERMS = ("ea_ev", "n")


@dataclass(frozen=True, eq=False)
class MedianLifeFit:
    """`covariance` is of ln A, Ea and n, from the scatter of the cells about the plane."""

    a_h: float
    ea_ev: float
    n: float
    r_squared: float
    adjusted_r_squared: float
    cells: int
    covariance: Floats = field(repr=False)

    def t50_h(self, at: Condition, confidence: float = CONFIDENCE) -> Estimate:
        """With two-sided bounds from Student's t."""
        if at.temperature_c is None or at.voltage_v is None:
            raise FitError("the median-life fit needs a temperature and a voltage to predict at")
        row = np.append(1.0, design(_TERMS, Conditions.listing(at)))
        centre = float(row @ [math.log(self.a_h), self.ea_ev, self.n])
        error = math.sqrt(max(row @ self.covariance @ row, 0))
        margin = float(special.stdtrit(self.cells - 3, (1 + confidence) / 2)) * error
        return Estimate(exp(centre), exp(centre - margin), exp(centre + margin))


def median_of(cell_fit: Fit | None) -> float | None:
    """A cell's t50 in hours, or None if it has too few failures."""
    if cell_fit is None or cell_fit.failures < MIN_FAILURES:
        return None
    z = float(DISTRIBUTIONS[cell_fit.distribution].z_at(np.log(np.log(2.0))))
    return exp(cell_fit.coefficients["intercept"] + z / cell_fit.beta)


def fit_median_lives(temperature_c: Floats, voltage_v: Floats, t50_h: Floats) -> MedianLifeFit:
    """Every cell has the same weight."""
    terms, log_lives = design(_TERMS, Conditions.of(temperature_c, voltage_v)), np.log(t50_h)
    if len(t50_h) < 4 or not separates_terms(terms) or not np.ptp(log_lives) > 0:
        raise FitError("it needs the median lives of four cells or more, with temperature and voltage varied apart")
    projector = np.linalg.pinv(rows := np.vstack([np.ones(len(t50_h)), terms]).T)
    log_a, ea_ev, n = (projector @ log_lives).tolist()
    if abs(log_a) > 700:
        raise FitError("the stresses are too close together to give a slope")
    residuals = log_lives - rows @ [log_a, ea_ev, n]
    variance = float(residuals @ residuals) / (len(t50_h) - 3)
    r_squared, adjusted = 1 - residuals.var() / log_lives.var(), 1 - variance / log_lives.var(ddof=1)
    covariance = variance * projector @ projector.T
    return MedianLifeFit(math.exp(log_a), ea_ev, n, float(r_squared), float(adjusted), len(t50_h), covariance)


def voltage_laws(voltage_v: Floats, mttf: Floats) -> tuple[float, float]:
    """R² of ln MTTF on ln V, the power law, and on V or the field, the exponential model."""
    power_law, exponential = np.corrcoef([np.log(mttf), np.log(voltage_v), voltage_v])[0, 1:] ** 2
    return float(power_law), float(exponential)
