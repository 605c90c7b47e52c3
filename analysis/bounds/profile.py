"""Likelihood-ratio bounds: the least and greatest that a quantity gets where the likelihood is near enough its peak.

For a concave likelihood that region is convex. Each step goes to the extreme of the quantity on a quadratic model of
the region, after the method of Venzon and Moolgavkar, for all quantities and both sides at once. Where the
likelihood is not concave that can fail, as when a defective share may be 100 %, and SciPy's SLSQP takes over.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize

from analysis.models.likelihood import Derivatives
from analysis.models.solver import Maximum, inverse
from analysis.models.surfaces import at_many
from analysis.tables.life_table import Floats

# From the fits' parameters side by side, (replicates, parameters), to values (replicates, quantities) and their slopes
# (replicates, quantities, parameters).
Quantities = Callable[[Floats], tuple[Floats, Floats]]

_MAX_STEPS, _MAX_STEPS_IF_NOT_CONCAVE = 300, 20
# A search that gets this far from the peak, in θ plus so many standard errors, has found no bound.
_FARTHEST = 40.0
_SETTLED = 1e-10
_LEAST_BETA = 1e-7


class _Joint:
    """The likelihood of independent fits together, measured from its peak."""

    def __init__(self, maxima: Sequence[Maximum]) -> None:
        self._likelihoods = [each.likelihood for each in maxima]
        self._cuts = np.cumsum([each.likelihood.size for each in maxima])
        self._peak = sum(float(each.solution.log_likelihood[0]) for each in maxima)
        self.theta = np.concatenate([each.theta for each in maxima])
        self.beta_columns = [
            end - each.size + column
            for each, end in zip(self._likelihoods, self._cuts, strict=True)
            for column in each.beta_columns
        ]

    def at(self, thetas: Floats) -> Derivatives:
        pairs = zip(self._likelihoods, np.split(thetas, self._cuts[:-1], axis=1), strict=True)
        values, gradients, informations = zip(*(at_many(*pair) for pair in pairs), strict=True)
        return np.sum(values, axis=0) - self._peak, np.column_stack(gradients), block_diagonal(informations)

    def natural(self, thetas: Floats) -> tuple[Floats, Floats]:
        pairs = zip(self._likelihoods, np.split(thetas, self._cuts[:-1], axis=1), strict=True)
        parameters, jacobians = zip(*(likelihood.natural(theta) for likelihood, theta in pairs), strict=True)
        return np.column_stack(parameters), block_diagonal(jacobians)


def extremes(maxima: Sequence[Maximum], quantities: Quantities, count: int, drop: float, side: int = 0) -> Floats:
    """Rows of lower and upper bounds, where the log-likelihood is `drop` below its peak. Infinite if none is found.

    A `side` of −1 or 1 asks for the lower or the upper bounds alone.
    """
    joint, is_concave = _Joint(maxima), all(each.stresses is not None for each in maxima)
    signs = np.repeat([-1.0, 1.0], count)
    bounds, active = signs * np.inf, np.flatnonzero(signs != -side)
    wanted, thetas = active, np.tile(joint.theta, (len(active), 1))
    last_step, damping = np.zeros_like(thetas), np.ones(len(active))
    value, gradient, information = (np.repeat(each, len(active), axis=0) for each in joint.at(thetas[:1]))
    for _ in range(_MAX_STEPS if is_concave else _MAX_STEPS_IF_NOT_CONCAVE):
        parameters, jacobian = joint.natural(thetas)
        reached, slopes = (each[np.arange(len(active)), active % count] for each in quantities(parameters))
        outward = signs[active, None] * (slopes[:, None] @ jacobian)[:, 0]
        covariance = inverse(information)
        uphill, along = _apply(covariance, gradient), _apply(covariance, outward)
        room = np.maximum(2 * (value + drop) + np.vecdot(gradient, uphill), 0)
        step = uphill + np.sqrt(room / np.vecdot(outward, along))[:, None] * along
        stiffened = _apply(information, step)
        length = np.vecdot(step, stiffened)
        settled = length < _SETTLED
        bounds[active[settled]] = (reached + signs[active] * np.vecdot(outward, step))[settled]
        # A strongly curved quantity makes full steps swing to and fro.
        swinging = np.vecdot(last_step, stiffened) < -length / 4
        damping = np.where(swinging, damping / 2, np.minimum(damping * 1.3, 1))
        # A search that runs on to β = 0 has found no bound.
        going = ~settled & np.isfinite(length) & (thetas[:, joint.beta_columns] > _LEAST_BETA).all(axis=1)
        if not going.any():
            break
        active, thetas, last_step, damping = active[going], thetas[going], step[going], damping[going]
        thetas, (value, gradient, information) = _advance(joint, thetas, last_step * damping[:, None], drop)
    for index in () if is_concave else wanted[np.isinf(bounds[wanted])]:
        bounds[index] = _constrained_extreme(joint, quantities, index % count, signs[index], drop)
    return np.reshape(bounds, (2, count))


def _constrained_extreme(joint: _Joint, quantities: Quantities, column: int, sign: float, drop: float) -> float:
    """One bound, by a search in units of the standard errors. It is infinite unless the search ends on the contour."""
    covariance = inverse(joint.at(joint.theta[None])[2])[0]
    spread, reach = np.linalg.cholesky(covariance), _FARTHEST * (1 + np.sqrt(covariance.diagonal()))
    # β moves by factors, which keeps it positive.
    is_beta = np.isin(np.arange(len(reach)), joint.beta_columns)
    units = np.where(is_beta, joint.theta, 1.0)
    reach = np.where(is_beta, 8.0, reach)

    @functools.lru_cache(maxsize=2)
    def at(point: tuple[float, ...]) -> tuple[float, Floats, float, Floats, bool]:
        move = spread @ point / units
        inside, kept = np.abs(move) < reach, np.clip(move, -reach, reach)
        theta = np.where(is_beta, joint.theta * np.exp(kept), joint.theta + kept)[None]
        (value,), (gradient,), _ = joint.at(theta)
        parameters, jacobian = joint.natural(theta)
        reached, slopes = (each[0, column] for each in quantities(parameters))
        slopes, stretch = slopes @ jacobian[0], np.where(is_beta, theta[0], 1.0) / units
        has_run_off = bool((np.abs(slopes * stretch)[~inside] > 1e-6).any())
        if not np.isfinite([value, reached, *gradient, *slopes]).all():
            return -1e3, -np.array(point), 0.0, np.zeros(len(point)), False
        # Far outside the region the log-likelihood falls faster than any search expects.
        eased, ease = -math.asinh(-value - drop), 1 / math.hypot(1, value + drop)
        to_point = spread * (stretch * inside)[:, None]
        return eased, ease * gradient @ to_point, float(reached), slopes @ to_point, has_run_off

    _, _, centre, first, _ = at((0.0,) * len(reach))
    if not (scale := float(np.linalg.norm(first))):
        return centre

    def cost(point: Floats) -> tuple[float, Floats]:
        _, _, reached, slopes, _ = at(tuple(point))
        return -sign * (reached - centre) / scale, -sign * slopes / scale

    inside: Any = {"type": "ineq", "fun": lambda point: at(tuple(point))[0], "jac": lambda point: at(tuple(point))[1]}
    start: Floats = sign * first / scale / 2
    found = optimize.minimize(
        cost, start, jac=True, method="SLSQP", constraints=inside, tol=1e-9, options={"maxiter": 150}
    )
    excess, _, reached, _, has_run_off = at(tuple(found.x))
    return reached if found.success and abs(excess) < 1e-4 and not has_run_off else sign * math.inf


def _advance(joint: _Joint, thetas: Floats, step: Floats, drop: float) -> tuple[Floats, Derivatives]:
    """As much of each step as keeps β positive and stays near the region."""
    shrinking = (-step / thetas)[:, joint.beta_columns].max(axis=1, initial=0.0)
    step = step / np.maximum(shrinking / 0.6, 1)[:, None]
    value, gradient, information = joint.at(thetas + step)
    for _ in range(60):
        if not (far := ~(value > -2 * drop - 0.5)).any():
            break
        step[far] /= 2
        value[far], gradient[far], information[far] = joint.at((thetas + step)[far])
    return thetas + step, (value, gradient, information)


def contour(maximum: Maximum, drop: float, points: int = 120) -> Floats:
    """(ln η, ln β) around the curve on which a one-cell log-likelihood is `drop` below its peak."""
    joint, angles = _Joint([maximum]), np.linspace(0, 2 * np.pi, points + 1)
    with np.errstate(all="ignore"):
        spread = np.linalg.cholesky(inverse(joint.at(joint.theta[None])[2])[0])
        rays = np.column_stack([np.cos(angles), np.sin(angles)]) @ spread.T
        farthest = np.where(rays[:, -1] < 0, -0.999 * joint.theta[-1] / rays[:, -1], 1e3)
        reach = np.minimum(np.sqrt(2 * drop), farthest)
        for _ in range(100):
            value, gradient, _ = joint.at(joint.theta + reach[:, None] * rays)
            newton = np.where(np.isfinite(value), reach - (value + drop) / np.vecdot(gradient, rays), reach / 2)
            last, reach = reach, np.minimum(newton, np.minimum(farthest, 2 * reach))
            if np.abs(reach - last).max() < 1e-6:
                break
    return joint.natural(joint.theta + reach[:, None] * rays)[0]


def block_diagonal(blocks: Sequence[Floats]) -> Floats:
    tops, lefts = (np.cumsum([0, *(block.shape[axis] for block in blocks)]) for axis in (1, 2))
    whole = np.zeros((len(blocks[0]), tops[-1], lefts[-1]))
    for index, block in enumerate(blocks):
        whole[:, tops[index] : tops[index + 1], lefts[index] : lefts[index + 1]] = block
    return whole


def standard_errors(slopes: Floats, covariance: Floats) -> Floats:
    """By the delta method, as (replicates, quantities)."""
    return np.asarray(np.sqrt(np.maximum(np.vecdot(slopes @ covariance, slopes), 0)))


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]
