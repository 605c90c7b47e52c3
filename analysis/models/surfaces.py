"""What the solver and the bounds need of a likelihood, and two ways to adapt one."""

from typing import Protocol

import numpy as np

from analysis.models.likelihood import LIVES_PER_GROUP, Derivatives
from analysis.tables.life_table import Flags, Floats

_LONGEST_STEP = 2.0


class Surface(Protocol):
    """A log-likelihood over θ. `beta_columns` must stay positive, and hold β times `beta_scale`."""

    size: int
    rows: int
    beta_columns: list[int]
    beta_scale: float

    def at(self, theta: Floats) -> Derivatives: ...

    def natural(self, theta: Floats) -> tuple[Floats, Floats]:
        """The parameters that results are given in, and their Jacobian in θ."""

    def start(self, beta: float | None = None) -> Floats:
        """One or more points to search from."""

    def take(self, replicates: Flags) -> "Surface": ...


def at_many(surface: Surface, thetas: Floats) -> Derivatives:
    """One data set's likelihood at many points, in bounded memory."""
    group = max(LIVES_PER_GROUP // surface.rows, 1)
    if len(thetas) <= group:
        return surface.at(thetas)
    found = [surface.at(thetas[first : first + group]) for first in range(0, len(thetas), group)]
    value, gradient, information = (np.concatenate(each) for each in zip(*found, strict=True))
    return value, gradient, information


class KnownBeta:
    """A likelihood without its last coordinate, which is β."""

    def __init__(self, whole: Surface, beta: float) -> None:
        self._whole, self._beta = whole, beta
        self.size, self.rows, self.beta_scale = whole.size - 1, whole.rows, whole.beta_scale
        self.beta_columns: list[int] = []

    def at(self, theta: Floats) -> Derivatives:
        value, gradient, information = self._whole.at(self.with_beta(theta))
        return value, gradient[:, :-1], information[:, :-1, :-1]

    def natural(self, theta: Floats) -> tuple[Floats, Floats]:
        parameters, jacobian = self._whole.natural(self.with_beta(theta))
        return parameters, jacobian[:, :, :-1]

    def start(self, beta: float | None = None) -> Floats:
        return self._whole.start(self._beta)[:, :-1]

    def take(self, replicates: Flags) -> "KnownBeta":
        return KnownBeta(self._whole.take(replicates), self._beta)

    def with_beta(self, theta: Floats) -> Floats:
        return np.column_stack([theta, np.full(len(theta), self._beta * self.beta_scale)])


class MadeConcave:
    """A likelihood whose information is made positive, so that every Newton step goes uphill and none is very long.

    At a maximum nothing is changed.
    """

    def __init__(self, whole: Surface) -> None:
        self._whole, self.natural, self.start = whole, whole.natural, whole.start
        self.size, self.rows = whole.size, whole.rows
        self.beta_columns, self.beta_scale = whole.beta_columns, whole.beta_scale

    def at(self, theta: Floats) -> Derivatives:
        value, gradient, information = at_many(self._whole, theta)
        is_usable = np.isfinite(information.sum(axis=(1, 2)))
        curvatures, axes = np.linalg.eigh(np.where(is_usable[:, None, None], information, 0.0))
        longest = _LONGEST_STEP + np.abs(theta[:, self.beta_columns]).sum(axis=1, keepdims=True)
        least = np.abs((gradient[:, None] @ axes)[:, 0]) / longest
        curvatures = np.fmax(np.fmax(np.abs(curvatures), least), 1e-13)
        return np.where(is_usable, value, np.nan), gradient, (axes * curvatures[:, None]) @ axes.mT

    def take(self, replicates: Flags) -> "MadeConcave":
        return self
