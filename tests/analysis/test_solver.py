"""The solver reaches the true maximum on hard data. The likelihood is concave, so a local maximum is the maximum."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import FitError, LifeTable, fit
from analysis.models.solver import solve_many
from analysis.models.stress import design
from tests.analysis.textbook import K, log_likelihood

KINDS = ["complete", "99 % censored", "two failures", "ties", "inspected", "inspected once", "narrow temperatures"]


def hard_table(kind, seed, beta, scale_h):
    random = np.random.default_rng(seed)
    parts = 1500 if kind == "99 % censored" else 120
    celsius = np.resize([165.0, 165.2, 165.5] if kind == "narrow temperatures" else [155.0, 165.0, 175.0], parts)
    volts = np.resize([50.0, 80.0], parts)
    if kind == "two failures":
        celsius[:], volts[:] = 165, 50
    # Stress shifts the lives by about their own spread, so that every cell has failures.
    lives = random.weibull(beta, parts) * (np.exp((165 - celsius) / 40) * 60 / volts) ** (1 / beta)
    lives *= scale_h / np.median(lives)
    time_h, failed, start_h, looks_h = lives, np.ones(parts, bool), np.nan, np.quantile(lives, [0.2, 0.4, 0.6, 0.8])
    if kind in ("99 % censored", "two failures"):
        end_h = np.sort(lives)[15 if kind == "99 % censored" else 2]
        time_h, failed = np.minimum(lives, end_h), lives < end_h
    elif kind == "ties":
        time_h = looks_h[np.searchsorted(looks_h, lives).clip(max=3)]
    elif kind == "inspected":
        look = np.searchsorted(looks_h, lives)
        time_h, failed, start_h = looks_h[look.clip(max=3)], look < 4, np.append(0, looks_h)[look]
    elif kind == "inspected once":
        time_h = random.choice(looks_h, parts)
        failed, start_h = lives < time_h, 0
    return LifeTable.of(time_h, failed, start_h=start_h, temperature_c=celsius, voltage_v=volts)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12)
@given(
    seed=st.integers(0, 10**6),
    beta=st.sampled_from([0.1, 30]) | st.floats(0.1, 30),
    decade=st.sampled_from([-3, 12]) | st.floats(-3, 12),
)
def test_the_fit_is_the_maximum_in_any_unit_and_order(kind, distribution, seed, beta, decade):
    table, model = hard_table(kind, seed, beta, 10.0**decade), "weibull" if kind == "two failures" else "power-law"
    result = fit(table, model, distribution=distribution)
    best = np.array([*result.coefficients.values(), math.log(result.beta)])
    terms = np.array([np.ones(table.parts), 1 / (K * (table.temperature_c + 273.15)), -np.log(table.voltage_v)])

    def textbook(x):
        return log_likelihood(table, x[:-1] @ terms[: len(x) - 1], math.exp(x[-1]), distribution)

    assert textbook(best) == pytest.approx(result.log_likelihood, abs=1e-6)
    # A thousandth of a standard error either way loses the same half of a millionth.
    for step in np.linalg.cholesky(result.covariance).T * 1e-3:
        losses = [textbook(best) - textbook(best + sign * step) for sign in (1, -1)]
        assert losses == pytest.approx([5e-7, 5e-7], rel=0.1)

    shuffled = table.where(np.random.default_rng(seed).permutation(table.parts))
    seconds = dataclasses.replace(shuffled, time_h=shuffled.time_h * 3600, start_h=shuffled.start_h * 3600)
    again = fit(seconds, model, distribution=distribution)
    moved = np.array([*again.coefficients.values(), math.log(again.beta)]) - best
    moved[0] -= math.log(3600)
    assert np.abs(moved / np.sqrt(np.diag(result.covariance))).max() < 1e-5


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_replicates_with_different_censoring_fit_as_they_do_alone(distribution):
    tables = [hard_table(kind, 1, 2.0, 100.0) for kind in ("complete", "ties", "inspected", "inspected once")]
    tables += [
        dataclasses.replace(tables[0], failed=~tables[0].failed),
        dataclasses.replace(tables[3], failed=tables[0].failed, start_h=np.zeros(120)),
    ]
    time_h, failed, start_h = (
        np.array([getattr(each, name) for each in tables]) for name in ("time_h", "failed", "start_h")
    )
    stresses = design(["ea_ev", "n"], tables[0].conditions)
    together = solve_many(time_h, failed, stresses, start_h=start_h, distribution=distribution)
    assert together.found.tolist() == [True] * 4 + [False] * 2
    for row, table in enumerate(tables[:4]):
        alone = fit(table, "power-law", distribution=distribution)
        assert together.parameters[row] == pytest.approx([*alone.coefficients.values(), math.log(alone.beta)], rel=1e-6)
        assert together.covariance[row] == pytest.approx(alone.covariance, rel=1e-3)
    with pytest.raises(FitError):
        fit(tables[-1], "power-law", distribution=distribution)


@pytest.mark.parametrize(("parts", "failures"), [(10, 10), (200, 10)])
def test_the_corrected_beta_is_unbiased(parts, failures):
    lives = np.sort(np.random.default_rng(4).weibull(2.0, (500, parts)))
    fits = [fit(LifeTable.of(np.minimum(row, row[failures - 1]), np.arange(parts) < failures)) for row in lives]
    assert np.mean([each.beta for each in fits]) > 2.25
    assert np.mean([each.unbiased_beta for each in fits]) == pytest.approx(2.0, rel=0.04)
