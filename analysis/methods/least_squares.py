"""Ordinary least squares, with Student's t bounds and F tests."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.bounds.estimates import Estimate
from analysis.models.life_stress import exp
from analysis.tables.life_table import Floats

_RANK_TOLERANCE = 1e-7
# A sum of squares below this is only rounding.
_ROUNDING = 1e-20


@dataclass(frozen=True)
class FTest:
    statistic: float
    degrees_of_freedom: tuple[int, int]
    p_value: float


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """The columns may depend on each other. `determines` then tells which sums of the coefficients are known."""

    coefficients: Floats
    residual_squares: float
    degrees_of_freedom: int
    _basis: Floats
    _singular_values: Floats

    @classmethod
    def of(cls, rows: Floats, values: Floats) -> "LeastSquares":
        """The columns of `rows` must be of similar size."""
        left, singular, basis = np.linalg.svd(rows, full_matrices=False)
        kept = singular > _RANK_TOLERANCE * singular[0]
        coefficients = basis[kept].T @ (left[:, kept].T @ values / singular[kept])
        residuals = values - rows @ coefficients
        return cls(coefficients, float(residuals @ residuals), len(rows) - int(kept.sum()), basis[kept], singular[kept])

    @property
    def is_full_rank(self) -> bool:
        return len(self._basis) == len(self.coefficients)

    def determines(self, weights: Floats) -> bool:
        return bool(np.allclose(self._basis.T @ (self._basis @ weights), weights, rtol=0, atol=1e-6))

    def estimate(self, weights: Floats, confidence: float) -> Estimate:
        """A weighted sum of the coefficients. Its bounds are NaN if no scatter is left to judge them by."""
        value = float(weights @ self.coefficients)
        if not self.degrees_of_freedom:
            return Estimate(value, math.nan, math.nan)
        scatter = math.sqrt(self.residual_squares / self.degrees_of_freedom)
        error = scatter * float(np.linalg.norm(self._basis @ weights / self._singular_values))
        margin = float(special.stdtrit(self.degrees_of_freedom, (1 + confidence) / 2)) * error
        return Estimate(value, value - margin, value + margin)

    def test_against(self, simpler: "LeastSquares") -> FTest | None:
        """Whether it fits better than a model nested in it. None if the degrees of freedom do not allow the test."""
        added, left = simpler.degrees_of_freedom - self.degrees_of_freedom, self.degrees_of_freedom
        if added < 1 or left < 1:
            return None
        gain = max(simpler.residual_squares - self.residual_squares, 0.0)
        statistic = (gain / added) / (max(self.residual_squares, _ROUNDING) / left)
        return FTest(statistic, (added, left), float(special.fdtrc(added, left, statistic)))


def antilog(estimate: Estimate) -> Estimate:
    values = (estimate.value, estimate.low, estimate.high)
    return Estimate(*(each if math.isnan(each) else exp(each) for each in values))


def bounds_of(estimate: Estimate | None) -> tuple[float, float] | None:
    return None if estimate is None or math.isnan(estimate.low) else (estimate.low, estimate.high)
