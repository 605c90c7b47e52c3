"""Likelihood-ratio tests: of one β for several sets of lives, and of a life-stress model's lack of fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.models.distributions import DISTRIBUTIONS
from analysis.models.life_stress import Fit, log_etas
from analysis.models.solver import FitError, Solutions, solve
from analysis.models.stress import design
from analysis.tables.life_table import Floats, LifeTable, joined

MAX_TERMS = 200
MAX_ROWS_TIMES_TERMS = 20_000_000


@dataclass(frozen=True)
class RatioTest:
    statistic: float
    degrees_of_freedom: int

    @property
    def p_value(self) -> float:
        return float(special.chdtrc(self.degrees_of_freedom, self.statistic))


def common_beta(sets: Sequence[tuple[LifeTable, Fit]]) -> RatioTest:
    """Do these fits, each of its own table, share one β? Each keeps its own η, or its own life-stress model."""
    if len(sets) < 2:
        raise FitError("it needs two sets with enough failures")
    blocks = [(rows, design(list(each.coefficients)[1:], rows.conditions)) for rows, each in sets]
    shared = _with_one_beta(blocks, sets[0][1].distribution).log_likelihood[0]
    return RatioTest(max(2 * float(sum(each.log_likelihood for _, each in sets) - shared), 0.0), len(sets) - 1)


def lack_of_fit(table: LifeTable, fit: Fit) -> tuple[RatioTest, float]:
    """The model against a free η for each cell; and its R² on those values of ln η, weighted by their failures."""
    cells = table.cells()
    # With no failures, or nothing but failures before a first look, a free η runs off and fits its cell perfectly.
    finite = [cell for cell in cells if cell.failures and not (cell.start_h == 0).all()]
    # A cell in which the model expects no failure, and which had none, is no test of it.
    telling = len(finite) + sum(_expected_failures(cell, fit) >= 0.5 for cell in cells if cell not in finite)
    if telling <= len(fit.coefficients) or len(finite) < 2:
        raise FitError("it needs more cells than the model has coefficients")
    free = _with_one_beta([(cell, np.empty((0, len(cell.time_h)))) for cell in finite], fit.distribution)
    own = free.parameters[0, 0] + np.append(0, free.parameters[0, 1:-1])
    modelled = np.array([log_etas(fit, cell.conditions)[0] for cell in finite])
    weights = np.array([cell.failures for cell in finite])
    spread = weights @ (own - np.average(own, weights=weights)) ** 2
    statistic = max(2 * float(free.log_likelihood[0] - fit.log_likelihood), 0.0)
    r_squared = float(1 - weights @ (own - modelled) ** 2 / spread) if spread else 1.0
    return RatioTest(statistic, telling - len(fit.coefficients)), r_squared


def _expected_failures(cell: LifeTable, fit: Fit) -> float:
    z = fit.beta * (np.log(cell.time_h) - log_etas(fit, cell.conditions))
    return float(cell.count @ np.exp(np.minimum(DISTRIBUTIONS[fit.distribution].log_hazard(z)[0], 0)))


def _with_one_beta(blocks: Sequence[tuple[LifeTable, Floats]], distribution: str) -> Solutions:
    """One fit in which each table has an intercept and terms of its own."""
    edges = np.cumsum([0, *(len(rows.time_h) for rows, _ in blocks)])
    count = sum(len(terms) + 1 for _, terms in blocks)
    if count > MAX_TERMS or count * edges[-1] > MAX_ROWS_TIMES_TERMS:
        raise FitError("the table has too many cells or rows for it")
    stresses, row = np.zeros((count, edges[-1])), 0
    for (_, terms), first, last in zip(blocks, edges, edges[1:], strict=False):
        stresses[row, first:last] = 1.0
        stresses[row + 1 : row + 1 + len(terms), first:last] = terms - terms.mean(axis=1, keepdims=True)
        row += len(terms) + 1
    return solve(joined([rows for rows, _ in blocks]), stresses[1:], distribution).solution
