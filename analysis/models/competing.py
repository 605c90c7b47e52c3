"""Life at one condition when modes compete: a part survives only if it survives each, so R = R₁·R₂·…

Everything here takes (ln η, ln β) as an array of (replicates, modes, 2). A quantity comes back as (replicates, values),
with its slopes as (replicates, values, modes, 2).
"""

import numpy as np

from analysis.models.distributions import Distribution
from analysis.tables.life_table import Floats

Sloped = tuple[Floats, Floats]

# Integrals over ln t are cut at these values of each mode's z, and at these distances from the shortest ln MTTF, so
# that every piece is smooth however much the modes differ in β.
_Z_CUTS = np.array([-24, -16, -10, -6, -4, -2, -1, 0, 0.75, 1.5, 2.25, 3, 3.5, 4, 4.5, 5, 6, 8, 12])
_TIME_CUTS = np.array([-32.0, -16, -8, -4, -2, -1, 0, 2])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def log_hazard(shape: Distribution, modes: Floats, log_times: Floats) -> Sloped:
    """ln(−ln R) at each ln t, which is (replicates, values) or (1, values)."""
    betas = np.exp(modes[:, None, :, 1])
    z = betas * (log_times[:, :, None] - modes[:, None, :, 0])
    each, slopes = shape.log_hazard(z)
    total = np.logaddexp.reduce(each, axis=2)
    pulls = np.exp(each - total[:, :, None]) * slopes
    return total, np.stack([-betas * pulls, z * pulls], axis=3)


def log_life(shape: Distribution, modes: Floats, shares_failed: Floats) -> Sloped:
    """ln t by which each share of the parts has failed."""
    target = np.log(-np.log1p(-shares_failed))
    alone = modes[:, None, :, 0] + shape.z_at(target)[:, None] * np.exp(-modes[:, None, :, 1])
    log_times = alone.min(axis=2)
    # Newton's method descends from the earliest single mode's.
    for _ in range(60):
        value, slopes = log_hazard(shape, modes, log_times)
        steepness = -slopes[..., 0].sum(axis=2)
        log_times = log_times - (value - target) / steepness
        if not (np.abs(value - target) > 1e-10).any():
            break
    return log_times, -slopes / steepness[:, :, None, None]


def log_mttf(shape: Distribution, modes: Floats) -> Sloped:
    """ln ∫ R dt."""
    if modes.shape[1] == 1:
        offset, slope = shape.log_mean(np.exp(modes[..., 1]))
        return modes[..., 0] + offset, np.stack([np.ones_like(slope), slope], axis=2)[:, None]
    log_times, weights = quadrature(shape, modes)
    value, slopes = log_hazard(shape, modes, log_times)
    hazard = np.exp(np.minimum(value, 200))
    peak = (log_times - hazard).max(axis=1, keepdims=True)
    masses = weights * np.exp(log_times - hazard - peak)
    total = masses.sum(axis=1, keepdims=True)
    return peak + np.log(total), -np.einsum("rn,rnmk->rmk", masses * hazard / total, slopes)[:, None]


def shares(shape: Distribution, modes: Floats) -> Floats:
    """Each mode's share of all eventual failures, as (replicates, modes)."""
    log_times, weights = quadrature(shape, modes)
    value, slopes = log_hazard(shape, modes, log_times)
    masses = weights * np.exp(value - np.exp(np.minimum(value, 200)))
    totals = np.einsum("rn,rnm->rm", masses, -slopes[..., 0])
    return np.asarray(totals / totals.sum(axis=1, keepdims=True))


def quadrature(shape: Distribution, modes: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes in ln t, and their weights."""
    betas = np.exp(modes[..., 1])
    by_mode = (modes[..., :1] + _Z_CUTS / betas[..., None]).reshape(len(modes), -1)
    shortest = (modes[..., 0] + shape.log_mean(betas)[0]).min(axis=1, keepdims=True)
    cuts = np.sort(np.column_stack([by_mode, shortest + _TIME_CUTS]), axis=1)
    halves = np.diff(cuts, axis=1)[:, :, None] / 2
    nodes = cuts[:, :-1, None] + halves * (1 + _NODES)
    return nodes.reshape(len(modes), -1), (halves * _WEIGHTS).reshape(len(modes), -1)
