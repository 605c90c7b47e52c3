"""Renders a report as one HTML file that needs nothing else."""

import base64
from collections.abc import Callable, Sequence
from importlib import resources
from typing import TypeVar

import jinja2
from matplotlib.axes import Axes

from analysis import summary
from analysis.report import figures
from analysis.report.content import Report
from analysis.study import Outlook
from analysis.summary import format_bounds, format_life

T = TypeVar("T")

_PANELS_PER_FIGURE = 4


def render(report: Report) -> str:
    study = report.study
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(resources.files(__package__).joinpath("report.html").read_text("utf-8"))
    compared = [outlook for outlook in study.verifications if summary.lives_of(outlook)]
    return template.render(
        report=report,
        answers=[answer for outlook in (*study.predictions, *study.verifications) if (answer := _answer(outlook))],
        notes=[*report.notes, *study.notes],
        comparisons=_images(compared, figures.draw_comparison, columns=1, panel_height_in=2.1),
        outlook_tables=summary.outlook_tables(study),
        model_table=summary.model_table(study, report.time_unit),
        cell_table=summary.cell_table(study, report.time_unit),
        traces=_images([board for board in report.boards if board.traces], figures.draw_traces),
        weibulls=_images([cell for cell in study.cells if cell.table.failures], figures.draw_weibull),
    )


def _answer(outlook: Outlook) -> str | None:
    life, measured = outlook.mixed_mode or outlook.traditional, outlook.measured
    if life is None:
        return None
    if measured:
        against = " and ".join(
            f"the {method.lower()} fit gives {format_life(each.mttf_h)} ({each.mttf_h / measured.mttf_h:.2f} times)"
            for method, each in summary.lives_of(outlook).items()
            if each is not measured
        )
        return f"The verification cell at {outlook.condition} had an MTTF of {format_life(measured.mttf_h)}; {against}."
    mode, share = max(life.shares.items(), key=lambda item: item[1])
    basis = (
        f"The {mode} mode causes {share * 100:.0f} % of failures there."
        if outlook.mixed_mode
        else "This comes from one fit of all failures, which can overstate life where modes are mixed."
    )
    return (
        f"At {outlook.condition}, the predicted MTTF is {format_life(life.mttf_h)} (90 % bounds "
        f"{format_bounds(life.mttf_bounds_h)}), and 1 % of parts fail by {format_life(life.b1_h)} "
        f"({format_bounds(life.b1_bounds_h)}). {basis}"
    )


def _images(
    items: Sequence[T], draw: Callable[[Axes, T], None], *, columns: int = 2, panel_height_in: float = 2.9
) -> list[str]:
    # Several small figures break across printed pages where one tall one could not.
    groups = [items[start : start + _PANELS_PER_FIGURE] for start in range(0, len(items), _PANELS_PER_FIGURE)]
    pictures = [figures.svg(group, draw, columns=columns, panel_height_in=panel_height_in) for group in groups]
    return ["data:image/svg+xml;base64," + base64.b64encode(picture).decode() for picture in pictures]
