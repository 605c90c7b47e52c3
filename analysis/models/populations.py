"""Likelihoods that add up rows: of one population, of a defective share, and of a mixture of two."""

import math
from typing import Self

import numpy as np
from scipy import special

from analysis.models.likelihood import Derivatives
from analysis.models.row_likelihood import RowLikelihood
from analysis.tables.life_table import Flags, Floats

_SPREAD_OF_Z = 1.2
_STEEPEST_BETA = 60.0


class OnePopulation:
    """θ is (γ₀, γ, β)."""

    beta_scale = 1.0

    def __init__(self, lives: RowLikelihood) -> None:
        self.lives, self.size, self.rows = lives, lives.size, lives.points
        self.beta_columns = [lives.size - 1]

    def at(self, theta: Floats) -> Derivatives:
        rows, count = self.lives.at(theta), self.lives.count
        return rows.value @ count, rows.score @ count, rows.information(np.broadcast_to(count, rows.value.shape))

    def natural(self, theta: Floats) -> tuple[Floats, Floats]:
        return self.lives.natural(theta)

    def take(self, replicates: Flags) -> Self:
        return self

    def start(self, beta: float | None = None) -> Floats:
        """Weak to strong acceleration, each with as many parts expected to fail as did."""
        lives, strengths = self.lives, (0.0, 0.7, 2.0, 6.0)[: 4 if self.size > 2 else 1]
        theta = np.array([[0.0, *[each] * (self.size - 2), 1.0] for each in strengths])
        u = lives.z(theta)
        theta *= beta or _SPREAD_OF_Z / np.maximum(u[:, lives.failed].std(axis=1, keepdims=True), 0.02)
        theta[:, 0] = special.logsumexp(u * theta[:, -1:], axis=1, b=lives.count / (lives.count @ lives.failed))
        return theta


class _FromOneFit:
    """Starting points for a population that holds some of the failures, from a fit of one population to them all."""

    def __init__(self, lives: RowLikelihood, theta: Floats) -> None:
        z, self._theta = lives.z(theta[None])[0, lives.failed], theta
        order = np.argsort(z)
        self._z, self._count = z[order], lives.count[lives.failed][order]
        self.share_failed = float(self._count.sum() / lives.count.sum())

    def quantile(self, share: float) -> float:
        return float(self._z[np.searchsorted(np.cumsum(self._count) / self._count.sum(), min(share, 1 - 1e-12))])

    def covering(self, low: float, high: float, *, later: float = 0.0, beta: float | None = None) -> Floats:
        """θ of a population that fails between these quantiles of the failures, or `later` in its own z."""
        spread = self.quantile(low + 0.9 * (high - low)) - self.quantile(low + 0.1 * (high - low))
        steeper = beta / self._theta[-1] if beta else 3 / max(spread, 0.05)
        theta = self._theta * steeper
        theta[0] += steeper * self.quantile(low + 0.63 * (high - low)) + later
        return theta


class DefectiveShare:
    """F = p·F₀: a share p of the parts can fail, and the rest cannot. θ is (γ₀, γ, logit p, β)."""

    beta_scale = 1.0

    def __init__(self, lives: RowLikelihood, whole_theta: Floats) -> None:
        self.lives, self.size, self.rows, self._whole_theta = lives, lives.size + 1, lives.points, whole_theta
        self.beta_columns, self._own = [self.size - 1], np.delete(np.arange(self.size), -2)

    def at(self, theta: Floats) -> Derivatives:
        rows, count, logit = self.lives.at(theta[:, self._own]), self.lives.count, theta[:, -2:-1]
        as_defective = special.log_expit(logit) + rows.value
        value = np.where(self.lives.failed, as_defective, np.logaddexp(as_defective, special.log_expit(-logit)))
        # The chance that each part is defective, and the two populations' difference in gradient.
        chance, sound = np.exp(as_defective - value), np.exp(special.log_expit(-logit) - value)
        sound = np.where(self.lives.failed, 0.0, sound)
        apart = np.insert(rows.score, self.size - 2, 1.0, axis=1)
        gradient = (apart @ (count * chance)[:, :, None])[:, :, 0]
        share, rest = special.expit(logit), special.expit(-logit)
        gradient[:, -2] = (chance * rest - sound * share) @ count
        information = -(apart * (count * chance * sound)[:, None]) @ apart.mT
        information[:, self._own[:, None], self._own] += rows.information(count * chance)
        information[:, -2, -2] += count.sum() * (share * rest)[:, 0]
        return value @ count, gradient, information

    def natural(self, theta: Floats) -> tuple[Floats, Floats]:
        """The coefficients of ln η, logit p and ln β."""
        parameters, jacobian = theta.copy(), np.tile(np.eye(self.size), (len(theta), 1, 1))
        parameters[:, self._own], jacobian[:, self._own[:, None], self._own] = self.lives.natural(theta[:, self._own])
        return parameters, jacobian

    def take(self, replicates: Flags) -> Self:
        return self

    def start(self, beta: float | None = None) -> Floats:
        """With nearly all the defective parts failed, with half of them, and with a tenth."""
        seen = _FromOneFit(self.lives, self._whole_theta)
        return np.array(
            [
                np.insert(seen.covering(0, 1, later=later, beta=beta), -1, special.logit(min(share, 0.95)))
                for later, share in (
                    (0.0, seen.share_failed),
                    (0.7, 2 * seen.share_failed),
                    (2.3, 10 * seen.share_failed),
                )
            ]
        )


class TwoPopulations:
    """R = p·R₁ + (1 − p)·R₂ in one cell. θ is (γ₀ and β of the first, the same of the second, logit p).

    This likelihood has spikes, where a population shrinks onto one failure. A search that climbs one is ended.
    """

    beta_scale, size = 1.0, 5

    def __init__(self, lives: RowLikelihood, whole_theta: Floats) -> None:
        self.lives, self.rows, self._whole_theta, self.beta_columns = lives, 2 * lives.rows, whole_theta, [1, 3]
        self._steepest = max(_STEEPEST_BETA, math.e * whole_theta[-1])

    def at(self, theta: Floats) -> Derivatives:
        one, two, count = self.lives.at(theta[:, :2]), self.lives.at(theta[:, 2:4]), self.lives.count
        value, first, second = self._split(theta, one.value, two.value)
        apart = np.concatenate([one.score, -two.score, np.ones_like(one.score[:, :1])], axis=1)
        information = -(apart * (count * first * second)[:, None]) @ apart.mT
        information[:, :2, :2] += one.information(count * first)
        information[:, 2:4, 2:4] += two.information(count * second)
        share, rest = special.expit(theta[:, -1:]), special.expit(-theta[:, -1:])
        information[:, -1, -1] += count.sum() * (share * rest)[:, 0]
        slopes = [
            (rows.score @ (count * chance)[:, :, None])[:, :, 0] for rows, chance in ((one, first), (two, second))
        ]
        gradient = np.column_stack([*slopes, (first * rest - second * share) @ count])
        gradient[theta[:, self.beta_columns].max(axis=1) > self._steepest] = np.nan
        return value @ count, gradient, information

    def failures_of_smaller(self, theta: Floats) -> Floats:
        _, first, second = self._split(theta, self.lives.at(theta[:, :2]).value, self.lives.at(theta[:, 2:4]).value)
        failures = self.lives.count * self.lives.failed
        return np.minimum(first @ failures, second @ failures)

    def natural(self, theta: Floats) -> tuple[Floats, Floats]:
        """ln η and ln β of each population, and logit p."""
        parameters, jacobian = theta.copy(), np.tile(np.eye(self.size), (len(theta), 1, 1))
        for own in (slice(0, 2), slice(2, 4)):
            parameters[:, own], jacobian[:, own, own] = self.lives.natural(theta[:, own])
        return parameters, jacobian

    def take(self, replicates: Flags) -> Self:
        return self

    def start(self, beta: float | None = None) -> Floats:
        """The first population holds a range of the failures. The second holds the later ones, or is the whole fit."""
        seen, whole = _FromOneFit(self.lives, self._whole_theta), self._whole_theta
        # How much later than its failures a population lies, if most of it has survived.
        later = max(-math.log(-math.log1p(-min(seen.share_failed, 0.99))), 0.0)
        splits = [(0.0, split, seen.covering(split, 1, later=later)) for split in (0.05, 0.15, 0.35, 0.55, 0.8, 0.93)]
        ranges = [(0, 0.1), (0, 0.4), (0.1, 0.3), (0.3, 0.5), (0.5, 0.7), (0.7, 0.9), (0.85, 1), (0.2, 0.8), (0.4, 1)]
        starts = [
            [*seen.covering(low, high), *other, special.logit((high - low) * seen.share_failed * 0.8)]
            for low, high, other in [*splits, *((*each, whole) for each in ranges)]
        ]
        # Or a steep population whose failures have only begun, beside a shallow one.
        starts += [
            [*seen.covering(low, 1, later=delay), *(whole * 0.7 + [0.3 * later + 0.5, 0]), special.logit(share)]
            for low in (0.0, 0.5)
            for delay, share in ((0.5, min(seen.share_failed, 0.5)), (later + 0.3, 0.8))
        ]
        return np.array(starts)

    @staticmethod
    def _split(theta: Floats, one: Floats, two: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's log-likelihood, and the chance that it is of each population."""
        one, two = one + special.log_expit(theta[:, -1:]), two + special.log_expit(-theta[:, -1:])
        value = np.logaddexp(one, two)
        return value, np.exp(one - value), np.exp(two - value)
