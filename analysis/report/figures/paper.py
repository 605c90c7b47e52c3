"""Probability paper."""

import numpy as np
from matplotlib.axes import Axes

from analysis.models.distributions import DISTRIBUTIONS
from analysis.report.figures.canvas import plain_log_labels
from analysis.tables.life_table import Floats

_PERCENT_TICKS = (0.0001, 0.001, 0.01, 0.1, 1, 5, 20, 50, 90, 99)
_MOST_POINTS = 300


def on_paper(share: Floats, distribution: str) -> Floats:
    return DISTRIBUTIONS[distribution].z_at(np.log(-np.log1p(-np.clip(share, 1e-15, 1 - 1e-12))))


def label_paper(axes: Axes, lowest: float, highest: float, distribution: str) -> None:
    """Set the range of shares that is shown, and label both axes. The range of times must be set first."""
    percents = _PERCENT_TICKS + ((0.2, 0.5, 2, 10) if highest < 0.6 and lowest > 1e-4 else ())
    percents += (0.002, 0.005, 0.02, 0.05, 0.2, 0.5) if highest < 0.02 else ()
    ticks = np.array([percent for percent in sorted(set(percents)) if lowest * 0.999 <= percent / 100 <= highest])
    axes.set_yticks(on_paper(ticks / 100, distribution), [f"{percent:g}" for percent in ticks])
    axes.set_ylim(*on_paper(np.array([lowest, highest]), distribution))
    axes.set_ylabel("Failed (%)")
    plain_log_labels(axes.xaxis, axes.get_xlim())


def frame_points(axes: Axes, times_h: Floats, shares: Floats, distribution: str, last_h: float = 0.0) -> Floats:
    """Make the axes probability paper around these points. Returns times across it, at which to draw lines."""
    last_h = max(times_h.max(), last_h)
    margin = max((last_h / times_h.min()) ** 0.06, 1.15)
    axes.set(xscale="log", xlim=(times_h.min() / margin**2, last_h * margin))
    label_paper(axes, shares.min() / 1.6, min(2.5 * shares.max(), 0.995), distribution)
    return np.geomspace(*axes.get_xlim(), 120)


def thinned(time_h: Floats, share: Floats) -> tuple[Floats, Floats]:
    """Of very many points, all the earliest and ever fewer of the rest."""
    if len(time_h) <= _MOST_POINTS:
        return time_h, share
    shown = np.unique(np.geomspace(1, len(time_h), _MOST_POINTS).round().astype(int)) - 1
    return time_h[shown], share[shown]


def series_look(index: int) -> tuple[str, str]:
    """The colour and marker of one of several cells or lots."""
    colours = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1c2530")
    return colours[index % len(colours)], "osD^vPXp"[index % 8]
