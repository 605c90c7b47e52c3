"""Whether a rise stands out from slow wander, and how far wander can move a line fitted through it.

Wander does not average out, so with enough readings almost any trace has a slope that is significant against its noise.
Here the rise must instead explain the trace better than its rivals do: a level that walks at random, a slow cycle, a
step and a bump. Each is fitted by maximum likelihood, with as much noise and random walk as suits it best.
"""

from dataclasses import dataclass

import numpy as np

from analysis.tables.life_table import Floats

_BLOCKS = 40
# The variance of the wander over that of the noise in one block.
_RATIOS = np.append(0.0, np.logspace(-1, 6, 36))
# Leads are in deviance, which is -2 ln(likelihood). benchmarks/forecast_study.py measures their effect.
_LEAD_OVER_WALK = 12.0
_LEAD_OVER_DAILY = 4.0
# Among so many cycles, one often fits a real rise a little better by chance.
_LEAD_OVER_CYCLES = -4.0
_LEAD_OVER_NOISE = 3.0
# Part of a large enough cycle or bump can imitate any rise, so these rivals have a largest size, in ln(current).
_LARGEST_CYCLE = 0.2
_LARGEST_BUMP = 1.4
_CYCLES = (0.35, 0.5, 0.65, 0.8, 1.0)
# The share of the record in which short wander forgets itself. A longer memory cannot be told from a random walk's.
_SHORT_MEMORY = 0.02


@dataclass(frozen=True)
class Blocks:
    """A trace as the means of up to 40 stretches of its readings, which keep all that is slow in it."""

    times: Floats
    logs: Floats
    counts: Floats

    @classmethod
    def of(cls, times: Floats, logs: Floats) -> "Blocks":
        # Half by time and half by count, so that neither a gap nor a burst of readings takes most of the blocks.
        place = ((times - times.min()) / np.ptp(times) + np.linspace(0, 1, len(times))) / 2
        block = np.unique(np.minimum((place * _BLOCKS).astype(int), _BLOCKS - 1), return_inverse=True)[1]
        counts = np.bincount(block).astype(float)
        return cls(np.bincount(block, times) / counts, np.bincount(block, logs) / counts, counts)

    @property
    def span(self) -> Floats:
        """The time, from 0 to 1."""
        return np.asarray((self.times - self.times.min()) / np.ptp(self.times))

    def separated(self, wander: Floats, model: Floats) -> tuple[Floats, Floats]:
        """Rows that take `model` out of a trace and leave independent parts, and each part's variance at each ratio."""
        weights = np.sqrt(self.counts / self.counts.mean())
        rest = np.linalg.qr(model * weights[:, None], "complete")[0][:, model.shape[1] :].T * weights
        powers, axes = np.linalg.eigh(rest @ wander @ rest.T)
        return axes.T @ rest, 1 + np.outer(_RATIOS, np.maximum(powers, 0))


def stands_out(blocks: Blocks, *, day: float) -> bool:
    """Whether a rise explains the trace better than each kind of wander does. `day` is 24 h in `blocks.times`."""
    span = blocks.span
    rows, variances = blocks.separated(np.minimum.outer(span, span), np.ones((len(span), 1)))
    trace = rows @ blocks.logs

    def deviance(shapes: Floats, largest: float = np.inf) -> float:
        """Of the best of `shapes`, one in each row, at a size from 0 to `largest`."""
        parts = shapes @ rows.T
        cross, square = (trace / variances) @ parts.T, (1 / variances) @ parts.T**2 + 1e-300
        sizes = np.clip(cross / square, 0, largest)
        left = np.sum(trace**2 / variances, axis=1) - np.max(sizes * (2 * cross - sizes * square), axis=1)
        each = len(trace) * np.log(np.maximum(left, 0) + 1e-14) + np.log(variances).sum(axis=1)
        # Few blocks give a large lead more easily, which this corrects.
        return float(each.min()) * (1 - 2 / len(trace))

    straight = deviance(span[None])
    # A real rise need not be exactly exponential.
    curved = span + np.outer(np.linspace(-0.6, 0.6, 13), span * (span - 1))
    power_laws = np.log(np.add.outer([0.05, 0.1, 0.2], span))
    rise = min(straight, deviance(np.vstack([curved, power_laws])) + 2)
    return (
        deviance(span[None], 0) > straight + _LEAD_OVER_WALK
        and deviance(_waves(blocks.times / day), _LARGEST_CYCLE) > rise + _LEAD_OVER_DAILY
        and deviance(np.vstack([_waves(each * span) for each in _CYCLES]), _LARGEST_CYCLE) > rise + _LEAD_OVER_CYCLES
        and deviance(np.triu(np.ones((len(span), len(span))))[1:]) > rise
        and (blocks.logs[-1] - blocks.logs[0] > _LARGEST_BUMP or deviance(_bumps(span), _LARGEST_BUMP) > rise)
    )


def _waves(cycles: Floats) -> Floats:
    return np.sin(2 * np.pi * np.add.outer(np.arange(72) / 72, cycles))


def _bumps(span: Floats) -> Floats:
    """Those that peak late in the record, or just after it."""
    from_peak = np.subtract.outer(np.linspace(0.6, 1.1, 21), span)
    return np.vstack([np.exp(-0.5 * (from_peak / width) ** 2) for width in (0.05, 0.08, 0.12, 0.16, 0.2, 0.25)])


def wander_covariance(blocks: Blocks, model: Floats) -> Floats:
    """The covariance of least-squares coefficients of `model`, which has a row for each block. Zero if no wander shows.

    One record says little about how long its wander remembers, so each memory and size counts by its likelihood.
    """
    span = blocks.span
    apart = np.abs(np.subtract.outer(span, span))
    kinds = [np.minimum.outer(span, span), _SHORT_MEMORY / 2 * np.exp(-apart / _SHORT_MEMORY)]
    shares = blocks.counts / blocks.counts.mean()
    solver = np.linalg.pinv(model * np.sqrt(shares)[:, None]) * np.sqrt(shares)
    of_noise = (solver / shares) @ solver.T
    deviances, covariances = [], []
    for kind in kinds:
        rows, variances = blocks.separated(kind, model)
        noise = np.mean((rows @ blocks.logs) ** 2 / variances, axis=1) + 1e-16
        deviances.append(len(rows) * np.log(noise) + np.log(variances).sum(axis=1))
        covariances.append(noise[:, None, None] * (of_noise + _RATIOS[:, None, None] * (solver @ kind @ solver.T)))
    behind = np.array(deviances) - np.min(deviances)
    if behind[0, 0] < _LEAD_OVER_NOISE:
        return np.zeros(of_noise.shape)
    weights = np.exp(-behind / 2)
    # Sizes at which the noise no longer matters are all the same model, which must not count many times.
    weights /= np.maximum(_RATIOS / (10 * len(span)), 1)
    return np.asarray(np.tensordot(weights / weights.sum(), np.array(covariances), 2))
