"""Fits with one β throughout and ln η linear in functions of the stress."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis.bounds.estimates import CONFIDENCE, RECOMMENDED, bounded
from analysis.models.distributions import DISTRIBUTIONS
from analysis.models.solver import FitError, Maximum, solve
from analysis.models.stress import MODELS, TERMS, design, separates_terms, terms_seen
from analysis.tables.conditions import STRESS_WORDS, Condition, Conditions
from analysis.tables.life_table import Floats, LifeTable


@dataclass(frozen=True, eq=False)
class Fit:
    """A maximum-likelihood fit, with times in hours.

    `coefficients` are those of ln η: `intercept`, then `ea_ev`/(kT), −`n`·ln V, −`b_per_v`·V or
    (`delta_h_ev` − `c_ev_per_v`·V)/(kT), as the model has them. `covariance` is of these followed by ln β. `tested`
    gives each stress's range in the data. In a lognormal fit, `beta` is 1/σ and η is the median.
    """

    model: str
    beta: float
    coefficients: Mapping[str, float]
    log_likelihood: float
    parts: int
    failures: int
    covariance: Floats = field(repr=False)
    tested: Mapping[str, tuple[float, float]] = field(repr=False)
    notes: tuple[str, ...] = ()
    distribution: str = "weibull"
    _maximum: Maximum | None = field(default=None, repr=False)

    @property
    def standard_errors(self) -> dict[str, float]:
        return dict(zip([*self.coefficients, "ln_beta"], np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def parameters(self) -> dict[str, float]:
        """`beta` (or `sigma`) and the coefficients, with the breakdown voltage `vbr_v` of a thermochemical fit."""
        shape = {"beta": self.beta} if self.distribution == "weibull" else {"sigma": 1 / self.beta}
        values = {**shape, **self.coefficients}
        if values.get("c_ev_per_v", 0) > 0 and values["delta_h_ev"] > 0:
            values["vbr_v"] = values["delta_h_ev"] / values["c_ev_per_v"]
        return values

    @property
    def aic(self) -> float:
        return 2 * len(self.covariance) - 2 * self.log_likelihood

    @property
    def unbiased_beta(self) -> float | None:
        """The Weibull β less its first-order small-sample bias. None where the data are too few to correct."""
        if self._maximum is None or self.distribution != "weibull":
            return None
        table = self._maximum.table
        # Each coefficient costs a degree of freedom. So does ending on a failure, which makes the end a random time.
        ended_on_a_failure = table.time_h[table.failed].max() >= table.time_h.max()
        lost = len(self.coefficients) + (1.0 if ended_on_a_failure else self.failures / self.parts)
        factor = 1 - lost * float(self.covariance[-1, -1])
        return self.beta * factor if factor > 0.3 else None

    def bounds(self, *, confidence: float = CONFIDENCE, method: str = RECOMMENDED) -> dict[str, tuple[float, float]]:
        """Two-sided bounds on each of `parameters`, by `likelihood-ratio`, `fisher` or `bootstrap`."""
        values, size = self.parameters, len(self.covariance)

        def quantities(parameters: Floats) -> tuple[Floats, Floats]:
            slopes = np.broadcast_to(np.eye(size), (len(parameters), size, size))
            if "vbr_v" not in values:
                return parameters, slopes
            # As an angle, the ratio ΔH/c passes smoothly through infinity where the data allow c to be 0.
            rise, run = parameters[:, 1] / values["delta_h_ev"], parameters[:, 2] / values["c_ev_per_v"]
            turn = np.zeros((len(parameters), 1, size))
            turn[:, 0, 1], turn[:, 0, 2] = run / values["delta_h_ev"], -rise / values["c_ev_per_v"]
            turn /= (rise**2 + run**2)[:, None, None]
            return np.column_stack([parameters, np.arctan2(rise, run)]), np.concatenate([slopes, turn], axis=1)

        _, lows, highs = bounded([self], quantities, method, confidence).tolist()
        found = {name: (lows[index], highs[index]) for index, name in enumerate(self.coefficients)}
        found["beta"] = (exp(lows[size - 1]), exp(highs[size - 1]))
        found["sigma"] = (exp(-highs[size - 1]), exp(-lows[size - 1]))
        if "vbr_v" in values:
            high_v = values["vbr_v"] * math.tan(highs[-1]) if highs[-1] < math.pi / 2 else math.inf
            found["vbr_v"] = (values["vbr_v"] * math.tan(max(lows[-1], 0)), high_v)
        return {name: found[name] for name in values}

    def eta_h(self, at: Condition | None = None) -> float:
        return exp(float(self.location(at or Condition())[0][0]))

    def mttf_h(self, at: Condition | None = None) -> float:
        return self.eta_h(at) * exp(float(DISTRIBUTIONS[self.distribution].log_mean(np.array(self.beta))[0]))

    def location(self, at: Condition) -> tuple[Floats, Floats]:
        """(ln η, ln β) at a condition, and their covariance."""
        matrix = projection(self, at)
        parameters = np.array([*self.coefficients.values(), math.log(self.beta)])
        return matrix @ parameters, matrix @ self.covariance @ matrix.T


def fit(table: LifeTable, model: str = "weibull", *, distribution: str = "weibull") -> Fit:
    """Fit every row of the table, whatever its mode. Raises FitError where the data do not determine the model."""
    if model not in MODELS:
        raise ValueError(f"{model!r} is not a model. Use one of: {', '.join(MODELS)}.")
    if distribution not in DISTRIBUTIONS:
        raise ValueError(f"{distribution!r} is not a distribution. Use one of: {', '.join(DISTRIBUTIONS)}.")
    if (failures := table.failures) < 2:
        raise FitError(f"there {'is one failure' if failures else 'are no failures'}, and a fit needs two")
    tested = {
        stress: (low, float(values.max()))
        for stress, values in (("temperature_c", table.temperature_c), ("voltage_v", table.voltage_v))
        if not math.isnan(values[0]) and not math.isnan(low := float(values.min()))
    }
    varied = {stress for stress, (low, high) in tested.items() if high > low}
    names = terms_seen(model, varied)
    wanted = {TERMS[name].stress for name in MODELS[model]}
    if wanted and not names:
        words = " or ".join(word for stress, word in STRESS_WORDS.items() if stress in wanted)
        raise FitError(f"the {model} model needs a {words} that was varied")
    notes = [
        f"The {word} was not varied, so the {model} fit leaves it out."
        if stress in wanted
        else f"The {model} fit pools lives from more than one {word}."
        for stress, word in STRESS_WORDS.items()
        if (stress in wanted) != (stress in varied)
    ]

    stresses = design(names, table.conditions)
    if names and not separates_terms(failing := stresses.compress(table.failed, axis=1)):
        raise FitError(
            f"failures were seen in {np.unique(failing, axis=1).shape[1]} of the cells, which is too few, or too "
            f"alike, to separate the terms of the {model} model"
        )
    maximum = solve(table, stresses, distribution)
    *coefficients, log_beta = maximum.solution.parameters[0].tolist()
    return Fit(
        model if names else distribution,
        math.exp(log_beta),
        dict(zip(["intercept", *names], coefficients, strict=True)),
        float(maximum.solution.log_likelihood[0]),
        table.parts,
        failures,
        maximum.solution.covariance[0],
        tested,
        tuple(notes),
        distribution,
        maximum,
    )


def log_etas(fit: Fit, at: Conditions) -> Floats:
    """ln η at many conditions, with no check that the fit speaks of them."""
    _, *names = fit.coefficients
    slopes = np.array([fit.coefficients[name] for name in names])
    return np.asarray(fit.coefficients["intercept"] + slopes @ design(names, at))


def projection(fit: Fit, at: Condition) -> Floats:
    """The matrix that takes a fit's coefficients and ln β to (ln η, ln β) at a condition."""
    _, *names = fit.coefficients
    for stress, word in STRESS_WORDS.items():
        value = getattr(at, stress)
        if any(TERMS[name].stress == stress for name in names):
            if value is None:
                raise FitError(f"the {fit.model} fit needs a {word} to predict at")
        elif value is not None and not np.allclose(fit.tested.get(stress, np.nan), value):
            raise FitError(f"nothing is known of life at {at}, since {word} is not a variable of the fit")
    matrix = np.zeros((2, len(names) + 2))
    matrix[0, 0] = matrix[1, -1] = 1.0
    matrix[0, 1:-1] = design(names, Conditions.listing(at))[:, 0]
    return matrix


def exp(value: float) -> float:
    """Infinite, not an error, past the largest float."""
    return math.exp(value) if value < 709 else math.inf
