"""The two life distributions, as functions of z = β·(ln t − ln η). For the lognormal, β is 1/σ and η the median."""

import math
from typing import Protocol

import numpy as np
from scipy import special

from analysis.tables.life_table import Floats

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Distribution(Protocol):
    def log_hazard(self, z: Floats) -> tuple[Floats, Floats]:
        """ln H, where H = −ln R is the cumulative hazard, and its slope in z."""

    def log_density(self, z: Floats) -> Floats: ...

    def log_density_slopes(self, z: Floats) -> tuple[Floats, Floats]:
        """Its first and second derivatives."""

    def z_at(self, log_hazard: Floats) -> Floats:
        """The inverse of `log_hazard`."""

    def log_mean(self, beta: Floats) -> tuple[Floats, Floats]:
        """ln(MTTF/η), and its slope in ln β."""


class _Weibull:
    def log_hazard(self, z: Floats) -> tuple[Floats, Floats]:
        return z, np.ones_like(z)

    def log_density(self, z: Floats) -> Floats:
        return z - np.exp(z)

    def log_density_slopes(self, z: Floats) -> tuple[Floats, Floats]:
        hazard = np.exp(z)
        return 1 - hazard, -hazard

    def z_at(self, log_hazard: Floats) -> Floats:
        return log_hazard

    def log_mean(self, beta: Floats) -> tuple[Floats, Floats]:
        return special.gammaln(1 + 1 / beta), -special.digamma(1 + 1 / beta) / beta


class _Lognormal:
    def log_hazard(self, z: Floats) -> tuple[Floats, Floats]:
        z = np.clip(z, -1e5, 1e5)
        log_survival = special.log_ndtr(-z)
        # Far into the early tail H equals F, whose logarithm does not underflow.
        value = np.where(z < -8, special.log_ndtr(z), np.log(np.maximum(-log_survival, 1e-300)))
        return value, np.exp(-z * z / 2 - LOG_ROOT_TWO_PI - log_survival - value)

    def log_density(self, z: Floats) -> Floats:
        return -z * z / 2 - LOG_ROOT_TWO_PI

    def log_density_slopes(self, z: Floats) -> tuple[Floats, Floats]:
        return -z, np.full_like(z, -1.0)

    def z_at(self, log_hazard: Floats) -> Floats:
        return np.asarray(-special.ndtri_exp(-np.exp(log_hazard)))

    def log_mean(self, beta: Floats) -> tuple[Floats, Floats]:
        return 0.5 / beta**2, -1 / beta**2


DISTRIBUTIONS: dict[str, Distribution] = {"weibull": _Weibull(), "lognormal": _Lognormal()}
