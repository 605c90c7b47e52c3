"""The terms through which each model lets a stress move ln η."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.tables.conditions import Condition, Conditions
from analysis.tables.life_table import Floats, LifeTable
from config.quantities import KELVIN_AT_0_C

BOLTZMANN_EV_PER_K = 8.617333262e-5
MODELS = {
    "weibull": (),
    "power-law": ("ea_ev", "n"),
    "exponential": ("ea_ev", "b_per_v"),
    "thermochemical": ("delta_h_ev", "c_ev_per_v"),
    "arrhenius": ("ea_ev",),
    "inverse-power": ("n",),
    "peck": ("ea_ev", "n", "humidity_exponent"),
}
_HUMIDITY = "humidity_exponent"


def condition_of(cell: LifeTable) -> Condition:
    return cell.conditions.at(0)


@dataclass(frozen=True)
class Term:
    """`stress` is the one that must be varied for the term to be seen."""

    stress: str
    of: Callable[[Conditions], Floats]


def per_kt(celsius: ArrayLike) -> Floats:
    """1/(kT), in 1/eV."""
    return np.asarray((1 / BOLTZMANN_EV_PER_K) / (np.asarray(celsius, float) + KELVIN_AT_0_C))


TERMS = {
    "ea_ev": Term("temperature_c", lambda at: per_kt(at.temperature_c)),
    "n": Term("voltage_v", lambda at: -np.log(at.voltage_v)),
    "b_per_v": Term("voltage_v", lambda at: -at.voltage_v),
    "delta_h_ev": Term("temperature_c", lambda at: per_kt(at.temperature_c)),
    "c_ev_per_v": Term("voltage_v", lambda at: -at.voltage_v * per_kt(at.temperature_c)),
    "humidity_exponent": Term("humidity_percent", lambda at: -np.log(at.humidity_percent)),
}


def terms_seen(model: str, varied: set[str]) -> list[str]:
    """The terms of a model that data with these stresses varied can show. Any model of two stresses takes humidity."""
    names = [name for name in MODELS[model] if TERMS[name].stress in varied and name != _HUMIDITY]
    # With one stress varied, the thermochemical model shows only an effective activation energy, or a slope in V.
    if len(names) == 1:
        names = [{"delta_h_ev": "ea_ev", "c_ev_per_v": "b_per_v"}.get(names[0], names[0])]
    return names + [_HUMIDITY] * (len(MODELS[model]) > 1 and TERMS[_HUMIDITY].stress in varied)


def model_name(asked: str, names: Sequence[str]) -> str | None:
    """What a fit with these terms is called, which is not what was asked for if some were left out."""
    if not names:
        return None
    if len(names) == len(MODELS[asked]) > 1 and _HUMIDITY not in names:
        return asked
    if "b_per_v" in names:
        return "exponential"
    if "delta_h_ev" in names:
        return asked
    return "peck" if _HUMIDITY in names else next(model for model, own in MODELS.items() if set(own) == set(names))


def design(names: Sequence[str], at: Conditions) -> Floats:
    """A row for each term, and a column for each condition."""
    rows = np.empty((len(names), len(at.temperature_c)))
    for row, name in enumerate(names):
        rows[row] = TERMS[name].of(at)
    return rows


def separates_terms(stresses: Floats) -> bool:
    """Whether these conditions tell every term apart from the others and from the intercept."""
    offsets = stresses - stresses[:, :1]
    products = offsets @ offsets.T
    return bool(np.linalg.det(products) > 1e-12 * products.diagonal().prod())
