"""The report's figures. Modes differ in marker as well as colour, so they survive a grey printer."""

import io
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.models.ranks import median_ranks
from analysis.report.content import BoardTraces
from analysis.study import CellResult, Outlook
from analysis.summary import cell_label, format_life, lives_of
from analysis.tables.life_table import Floats

T = TypeVar("T")

_INK, _GREY = "#1c2530", "#7a828c"
_LOOKS = {"catastrophic": ("#d55e00", "^"), "slow": ("#0072b2", "o"), "unknown": (_INK, "D"), "suspended": (_GREY, ">")}
_SPARE_LOOKS = (("#009e73", "s"), ("#cc79a7", "v"), ("#e69f00", "P"), ("#56b4e9", "X"))
_METHOD_COLOURS = {"Measured": _INK, "Mixed-mode": "#009e73", "Traditional": _GREY}
_PERCENT_TICKS = (0.01, 0.1, 1, 5, 10, 20, 50, 90, 99)
_MOST_POINTS = 500


def style() -> AbstractContextManager[None]:
    settings: Any = {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#e6e8eb",
        "legend.frameon": False,
        "legend.fontsize": 8,
        "svg.hashsalt": "halst",
        # A dollar sign in a user's mode or part name is text, not mathematics.
        "text.parse_math": False,
    }
    return mpl.rc_context(settings)


def svg(items: Sequence[T], draw: Callable[[Axes, T], None], *, columns: int, panel_height_in: float) -> bytes:
    """A grid with a panel for each item."""
    columns = min(columns, len(items))
    rows = math.ceil(len(items) / columns)
    with style():
        figure = Figure(figsize=(9, panel_height_in * rows), layout="constrained")
        for index, item in enumerate(items, start=1):
            draw(figure.add_subplot(rows, columns, index), item)
        file = io.BytesIO()
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return file.getvalue()


def draw_comparison(axes: Axes, outlook: Outlook) -> None:
    lives = lives_of(outlook)
    for row, (method, life) in enumerate(lives.items()):
        axes.plot(life.mttf_bounds_h, [row, row], color=_METHOD_COLOURS[method], linewidth=2.5)
        axes.plot(life.mttf_h, row, "o", color=_METHOD_COLOURS[method], markersize=8)
        label = format_life(life.mttf_h)
        axes.annotate(label, (life.mttf_h, row), xytext=(0, 8), textcoords="offset points", ha="center")
    if outlook.measured:
        axes.axvspan(*outlook.measured.mttf_bounds_h, color=_INK, alpha=0.07, linewidth=0)
    axes.set_yticks(range(len(lives)), list(lives))
    axes.set(xscale="log", ylim=(len(lives) - 0.5, -0.7), xlabel="MTTF (h), with 90 % bounds")
    axes.set_title(f"Life at {outlook.condition}")
    axes.margins(x=0.1)
    axes.grid(axis="y", visible=False)
    _plain_log_labels(axes.xaxis, axes.get_xlim())


def draw_traces(axes: Axes, board: BoardTraces) -> None:
    limit_ua = board.limit_a * 1e6
    top_ua = 1.6 * limit_ua
    outcomes = [trace.outcome for trace in board.traces]
    for index, trace in enumerate(board.traces):
        colour, marker = _LOOKS[trace.outcome]
        current_ua = np.clip(np.abs(trace.current_a) * 1e6, limit_ua * 1e-6, top_ua)
        label = f"{trace.outcome} ({outcomes.count(trace.outcome)})" if outcomes.index(trace.outcome) == index else None
        axes.plot(trace.time_h, current_ua, color=colour, linewidth=0.7, alpha=0.8)
        axes.plot(trace.time_h[-1], current_ua[-1], marker, color=colour, markersize=4, label=label)
    axes.axhline(limit_ua, color=_INK, linewidth=0.8, linestyle="--")
    axes.set(yscale="log", xlabel="Stress time (h)", ylabel="Leakage (µA)", title=board.label)
    axes.set_xlim(left=0)
    _plain_log_labels(axes.yaxis, axes.get_ylim())
    _legend(axes, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, columnspacing=0.3, borderpad=0.1)


def draw_weibull(axes: Axes, cell: CellResult) -> None:
    table = cell.table
    sets = {mode: (table.for_mode(mode), cell.modes.get(mode)) for mode in table.modes} or {
        "all": (table, cell.overall)
    }
    failed_h = table.time_h[table.failed]
    span_h = np.array([failed_h.min() / 1.3, failed_h.max() * 1.3])
    lowest, highest = _weibull_scale(np.array([0.01, 0.99]))
    for index, (mode, (rows, fit)) in enumerate(sets.items()):
        colour, marker = _LOOKS.get(mode, _SPARE_LOOKS[index % len(_SPARE_LOOKS)])
        time_h, share = median_ranks(rows)
        shown = np.unique(np.geomspace(1, len(time_h), 4 * _MOST_POINTS).round().astype(int)) - 1
        label = f"{mode}, β {fit.beta:.2f}" if fit else f"{mode}, no fit"
        axes.plot(time_h[shown], _weibull_scale(share[shown]), marker, color=colour, markersize=4, label=label)
        lowest = min(lowest, _weibull_scale(share)[0] - 0.3)
        if fit:
            axes.plot(span_h, fit.beta * (np.log(span_h) - fit.coefficients["intercept"]), color=colour, linewidth=1)
    axes.set_yticks(_weibull_scale(np.array(_PERCENT_TICKS) / 100), [f"{percent:g}" for percent in _PERCENT_TICKS])
    axes.set(xscale="log", xlim=tuple(span_h), ylim=(lowest, highest), title=cell_label(cell))
    axes.set(xlabel="Stress time (h)", ylabel="Failed (%)")
    _plain_log_labels(axes.xaxis, axes.get_xlim())
    _legend(axes, loc="upper left")


def _weibull_scale(share: Floats) -> Floats:
    return np.log(-np.log1p(-share))


def _legend(axes: Axes, **placing: Any) -> None:
    # Handles are passed explicitly, or a user's label that starts with an underscore would be dropped.
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    lines.sort(key=lambda line: str(line.get_label()))
    axes.legend(
        lines, [f" {line.get_label()}" for line in lines], handletextpad=0, handlelength=1, borderaxespad=0.2, **placing
    )


def _plain_log_labels(axis: mpl.axis.Axis, limits: tuple[float, float]) -> None:
    decades = math.log10(limits[1] / limits[0])
    steps = (1, 1.5, 2, 3, 4, 5, 7) if decades < 0.9 else (1, 2, 5) if decades < 2.7 else (1,)
    axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=9))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())
