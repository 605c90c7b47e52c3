"""Likelihood-ratio tests: of one β for several sets of lives, and of a life-stress model's lack of fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.models.distributions import DISTRIBUTIONS
from analysis.models.errors import FitError
from analysis.models.exposure import Rows
from analysis.models.fitted import Fit, log_etas
from analysis.models.known import known_beta, known_slopes
from analysis.models.regression import maximise
from analysis.models.solver import Maximum
from analysis.models.stress import design
from analysis.tables.conditions import Condition, Conditions
from analysis.tables.life_table import Floats, LifeTable, joined

MAX_TERMS = 200
MAX_ROWS_TIMES_TERMS = 20_000_000


@dataclass(frozen=True)
class RatioTest:
    statistic: float
    degrees_of_freedom: int

    @classmethod
    def between(cls, wider: float, narrower: float, degrees_of_freedom: int) -> "RatioTest":
        """From the log-likelihoods of a model and of a special case of it."""
        return cls(max(2 * (wider - narrower), 0.0), degrees_of_freedom)

    @property
    def p_value(self) -> float:
        return float(special.chdtrc(self.degrees_of_freedom, self.statistic))


def common_beta(sets: Sequence[tuple[LifeTable, Fit]]) -> RatioTest:
    """Do these fits, each of its own table, share one β? Each keeps its own η, or its own life-stress model."""
    if len(sets) < 2:
        raise FitError("it needs two sets with enough failures")
    if any(known_beta(each.fixed) or each.defective_share is not None for _, each in sets):
        raise FitError("it needs fits of one population with a free β")
    shared = with_one_beta(sets, sets[0][1].distribution).log_likelihood
    return RatioTest.between(sum(each.log_likelihood for _, each in sets), shared, len(sets) - 1)


def lack_of_fit(table: LifeTable, fit: Fit) -> tuple[RatioTest, float]:
    """The model against a free η for each cell; and its R² on those values of ln η, weighted by their failures."""
    if table.has_changing_stress or fit.defective_share is not None:
        raise FitError("it needs one population at constant stresses")
    cells, estimated = table.cells(), 1 + len(fit.free_terms)
    # With no failures, or nothing but failures before a first look, a free η runs off and fits its cell perfectly.
    finite = [cell for cell in cells if cell.failures and not (cell.start_h == 0).all()]
    # A cell in which the model expects no failure, and which had none, is no test of it.
    telling = len(finite) + sum(_expected_failures(cell, fit) >= 0.5 for cell in cells if cell not in finite)
    if telling <= estimated or len(finite) < 2:
        raise FitError("it needs more cells than the model has coefficients")
    free = with_one_beta([(cell, None) for cell in finite], fit.distribution, known_beta(fit.fixed))
    own = free.solution.parameters[0, 0] + np.append(0, free.solution.parameters[0, 1:-1])
    modelled = np.array([log_etas(fit, cell.conditions)[0] for cell in finite])
    weights = np.array([cell.failures for cell in finite])
    spread = weights @ (own - np.average(own, weights=weights)) ** 2
    r_squared = float(1 - weights @ (own - modelled) ** 2 / spread) if spread else 1.0
    return RatioTest.between(free.log_likelihood, fit.log_likelihood, telling - estimated), r_squared


def _expected_failures(cell: LifeTable, fit: Fit) -> float:
    z = fit.beta * (np.log(cell.time_h) - log_etas(fit, cell.conditions))
    return float(cell.count @ np.exp(np.minimum(DISTRIBUTIONS[fit.distribution].log_hazard(z)[0], 0)))


def with_one_beta(
    sets: Sequence[tuple[LifeTable, Fit | None]], distribution: str, beta: float | None = None
) -> Maximum:
    """One fit in which each table has an intercept of its own, and the terms of its own fit."""
    owners = np.repeat(np.arange(len(sets)), [len(rows.time_h) for rows, _ in sets])
    count = sum(1 + len(each.free_terms if each else ()) for _, each in sets)
    check_size(count, len(owners))

    def regressors(at: Conditions, rows: Rows) -> tuple[Floats, Floats]:
        terms, known, first, owner = np.zeros((count, len(rows))), np.zeros(len(rows)), 0, owners[rows]
        for index, (_, each) in enumerate(sets):
            own = owner == index
            terms[first, own], first = 1.0, first + 1
            if each and each.terms:
                there, free = Conditions(*(values[own] for values in at)), each.free_terms
                middle = Conditions.listing(Condition(**{name: sum(ends) / 2 for name, ends in each.tested.items()}))
                terms[first : first + len(free), own] = design(free, there) - design(free, middle)
                slopes, first = known_slopes(each.fixed), first + len(free)
                known[own] = np.array(list(slopes.values())) @ (
                    design(list(slopes), there) - design(list(slopes), middle)
                )
        return terms[1:], known

    return maximise(joined([rows for rows, _ in sets]), regressors, distribution, beta=beta)


def check_size(terms: int, rows: int) -> None:
    if terms > MAX_TERMS or terms * rows > MAX_ROWS_TIMES_TERMS:
        raise FitError("the table has too many cells, lots or rows for it")
