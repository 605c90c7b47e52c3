"""Two-sided bounds on any smooth functions of the parameters of independent fits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Protocol

import numpy as np

from analysis.bounds.bootstrap import studentised_quantiles
from analysis.bounds.profile import Quantities, block_diagonal, extremes, standard_errors
from analysis.models.solver import Maximum
from analysis.tables.life_table import Flags, Floats

CONFIDENCE = 0.90
RECOMMENDED = "likelihood-ratio"
METHODS = (RECOMMENDED, "fisher", "bootstrap")
_NUDGE = 1e-5


@dataclass(frozen=True)
class Estimate:
    """A value and its two-sided bounds."""

    value: float
    low: float
    high: float


class Fitted(Protocol):
    @property
    def _estimates(self) -> Floats: ...
    @property
    def _solved(self) -> Flags:
        """Which of the estimates are parameters of the maximum. The others were fixed."""

    @property
    def covariance(self) -> Floats: ...
    @property
    def _maximum(self) -> Maximum | None: ...


def bounded(fits: Sequence[Fitted], quantities: Quantities, method: str, confidence: float, side: int = 0) -> Floats:
    """Rows of estimates, lower bounds and upper bounds. A fit made without data has only Fisher bounds.

    With a `side` of −1 or 1, the bounds on the other side may be left infinite.
    """
    check_bounds(method, confidence)
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    parameters, solved = (
        np.concatenate([each._estimates for each in fits])[None],
        np.concatenate([each._solved for each in fits]),
    )
    maxima = [each._maximum for each in fits if each._maximum]

    def of_solved(some: Floats) -> tuple[Floats, Floats]:
        whole = parameters.repeat(len(some), axis=0)
        whole[:, solved] = some
        found, slopes = quantities(whole)
        return found, slopes[:, :, solved]

    with np.errstate(all="ignore"):
        values, slopes = quantities(parameters)
        errors = standard_errors(slopes, block_diagonal([each.covariance[None] for each in fits]))
        if method == "fisher" or len(maxima) < len(fits):
            limits = values + np.array([[-z], [z]]) * errors
        elif method == "bootstrap":
            limits = values - studentised_quantiles(maxima, of_solved, values[0], confidence)[::-1] * errors
        else:
            limits = extremes(maxima, of_solved, values.shape[1], z * z / 2, side)
    # What depends on fixed values alone has no error.
    return np.concatenate([values, np.where(errors == 0, values, limits)])


def check_bounds(method: str, confidence: float) -> None:
    if method not in METHODS:
        raise ValueError(f"{method!r} is not a kind of bounds. Use one of: {', '.join(METHODS)}.")
    if not 0 < confidence < 1:
        raise ValueError("The confidence must lie between 0 and 1.")


def themselves(parameters: Floats) -> tuple[Floats, Floats]:
    """The parameters as quantities."""
    size = parameters.shape[1]
    return parameters, np.broadcast_to(np.eye(size), (len(parameters), size, size))


def by_differences(values_of: Callable[[Floats], Floats], inputs: Floats) -> tuple[Floats, Floats]:
    """Values (replicates, quantities) and their slopes, of a function of inputs that are all logarithms or logits."""
    replicates, size = inputs.shape
    nudges = np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)]) * _NUDGE
    found = values_of((inputs[:, None] + nudges).reshape(-1, size)).reshape(replicates, len(nudges), -1)
    return found[:, 0], (found[:, 1 : size + 1] - found[:, size + 1 :]).mT / (2 * _NUDGE)


def bounds_of_maximum(maximum: Maximum, columns: Sequence[int], method: str, confidence: float) -> Floats:
    """As `bounded`, for some of the parameters of a maximum."""

    def quantities(parameters: Floats) -> tuple[Floats, Floats]:
        values, slopes = themselves(parameters)
        return values[:, columns], slopes[:, columns]

    solution = maximum.solution
    whole = _Whole(solution.parameters[0], np.ones(solution.parameters.shape[1], bool), solution.covariance[0], maximum)
    return bounded([whole], quantities, method, confidence) if columns else np.empty((3, 0))


@dataclass(frozen=True, eq=False)
class _Whole:
    _estimates: Floats
    _solved: Flags
    covariance: Floats
    _maximum: Maximum
