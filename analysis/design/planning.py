"""Planning values: what is believed of each failure mode before the test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from analysis.models import competing
from analysis.models.distributions import DISTRIBUTIONS
from analysis.models.life_stress import fit
from analysis.models.stress import MODELS, design
from analysis.study import if_possible
from analysis.tables.conditions import Condition, Conditions
from analysis.tables.life_table import Floats, LifeTable

WEIBULL = DISTRIBUTIONS["weibull"]


@dataclass(frozen=True)
class Mode:
    """`slopes` are the model's coefficients by name, and `eta_h` holds `at` one condition."""

    model: str
    beta: float
    eta_h: float
    at: Condition
    slopes: Mapping[str, float]

    def terms(self, temperature_c: ArrayLike, voltage_v: ArrayLike) -> Floats:
        return design(MODELS[self.model], Conditions.of(temperature_c, voltage_v))

    def log_eta(self, temperature_c: ArrayLike, voltage_v: ArrayLike) -> Floats:
        moved = self.terms(temperature_c, voltage_v) - self.terms(self.at.temperature_c or 0, self.at.voltage_v or 0)
        return np.asarray(math.log(self.eta_h) + np.array([self.slopes[name] for name in MODELS[self.model]]) @ moved)


Modes = Mapping[str, Mode]


def located(modes: Modes, at: Condition) -> Floats:
    """(ln η, ln β) of each mode, in the form that `competing` takes."""
    stress = (at.temperature_c or 0, at.voltage_v or 0)
    return np.array([[[mode.log_eta(*stress)[0], math.log(mode.beta)] for mode in modes.values()]])


def b1_h(modes: Modes, at: Condition) -> float:
    return math.exp(min(competing.log_life(WEIBULL, located(modes, at), np.array([0.01]))[0][0, 0], 700))


def shares_of_b1(modes: Modes, at: Condition) -> dict[str, float]:
    """Each mode's share of the first 1 % of failures."""
    log_etas, log_betas = located(modes, at)[0].T
    hazards = np.exp(np.exp(log_betas) * (math.log(b1_h(modes, at)) - log_etas))
    return dict(zip(modes, (hazards / hazards.sum()).tolist(), strict=True))


def acceleration(mode: Mode, test: Condition, use: Condition) -> float:
    return math.exp(min(float((located({"": mode}, use) - located({"": mode}, test))[0, 0, 0]), 600))


def from_pilot(pilot: LifeTable, planned: Modes, published: Modes) -> tuple[dict[str, Mode], list[str]]:
    """Whatever the pilot shows of each mode replaces what was planned. Also returns what had to be assumed."""
    believed, modes, notes = {**published, **planned}, {}, []
    for name in pilot.modes or ["catastrophic"]:
        rows = pilot.for_mode(name) if pilot.modes else pilot
        prior = believed.get(name) or next(iter(believed.values()))
        busiest = max(rows.cells(), key=lambda cell: cell.failures)
        at = Condition(float(busiest.temperature_c[0]), float(busiest.voltage_v[0]))
        whole = if_possible(partial(fit, rows, prior.model))
        if whole and all(whole.coefficients.get(term, 0) > 0 for term in MODELS[prior.model]):
            slopes = {term: whole.coefficients[term] for term in MODELS[prior.model]}
            modes[name] = Mode(prior.model, whole.beta, whole.eta_h(at), at, slopes)
        elif alone := if_possible(partial(fit, busiest)):
            modes[name] = Mode(prior.model, alone.beta, alone.eta_h(), at, prior.slopes)
            assumed = ", ".join(f"{term} {value:.4g}" for term, value in prior.slopes.items())
            notes.append(
                f"The pilot gives the {name} mode's β and η at {at}. How stress moves it is assumed: {assumed}."
            )
    for name in dict.fromkeys([*pilot.modes, *planned]):
        if name not in modes:
            fate = "its planning values stand" if name in planned else "that mode is left out"
            notes.append(f"The pilot has too few {name} failures to plan on, so {fate}.")
    return {**planned, **modes}, notes
