"""Which figures a report has."""

from collections.abc import Sequence
from functools import partial

from analysis import diagnosis
from analysis.cautions import FEW_FAILURES
from analysis.models.stress import TERMS
from analysis.report.content import Report
from analysis.report.figures import contours, leakage, probability, stress
from analysis.report.figures.canvas import Panel, Plate
from analysis.study import settings_of
from analysis.summary import lives_of, named_fits
from analysis.tables.conditions import STRESS_WORDS

MOST_PANELS = 48
_MOST_CONTOURS = 12
# Several small figures break across printed pages where one tall one could not.
_PANELS_PER_PLATE = 4


def plates_of(report: Report) -> dict[str, list[Plate]]:
    """By the name of their kind."""
    study, found = report.study, {}

    def add(name: str, alt: str, panels: Sequence[Panel], per_plate: int = _PANELS_PER_PLATE, **layout: float) -> None:
        groups = [panels[first : first + per_plate] for first in range(0, min(len(panels), MOST_PANELS), per_plate)]
        found[name] = [Plate(f"{name}-{index}", alt, group, **layout) for index, group in enumerate(groups, start=1)]

    confidence, fits = settings_of(study).confidence, [each for _, each in named_fits(study)]
    varied = {TERMS[name].stress for each in fits for name in each.coefficients if name in TERMS}
    compared = [each for each in study.verifications if lives_of(each)]
    moved = [each for each in (*study.predictions, *study.verifications) if each.recommended and varied]
    shares = diagnosis.share_map(study, 41)
    modes = [] if shares is None else list(shares.shares)
    one_map = shares is None or len(modes) == 2 or 1 in shares.shares[modes[0]].shape

    add(
        "verification",
        "Measured and predicted MTTF in the verification cell",
        [partial(stress.draw_comparison, outlook=each, confidence=confidence) for each in compared],
        per_plate=1,
        panel_height_in=2.1,
        left_in=1.0,
    )
    add(
        "leakage",
        "Leakage current against stress time, by failure mode",
        [partial(leakage.draw_traces, board=board) for board in report.boards if board.traces],
    )
    add(
        "probability",
        "Probability plot of each cell, by failure mode, with confidence bands",
        [partial(probability.draw_cell, cell=cell, study=study) for cell in study.cells if cell.table.failures],
        panel_height_in=4.0 if len(study.cells) == 1 else 2.9,
    )
    add(
        "contours",
        "Likelihood contours of each cell's shape and scale",
        [partial(contours.draw_contours, sets=sets, study=study) for sets in _contour_groups(report)],
        panel_height_in=3.5,
    )
    add(
        "life-stress",
        "Characteristic life against each stress",
        [partial(stress.draw_life, stress=each, study=study) for each in STRESS_WORDS if each in varied],
        panel_height_in=3.3,
    )
    add(
        "mode-shares",
        "Each mode's share of the failures, over the stresses",
        [
            partial(stress.draw_shares, shares=shares, mode=mode, study=study)
            for mode in modes[: 1 if one_map else None]
            if shares
        ],
        panel_height_in=3.4,
    )
    add(
        "use-level",
        "Probability plot of every fitted life, moved to one condition",
        [partial(probability.draw_use_level, outlook=each, table=report.table, study=study) for each in moved],
        panel_height_in=3.5,
    )
    return found


def _contour_groups(report: Report) -> list[list[diagnosis.CellSet]]:
    """One cell's sets share a panel. Of several cells, each mode has one."""
    study = report.study
    subjects = list(study.modes) if len(study.modes) > 1 else []
    if len(study.cells) == 1:
        groups = [[diagnosis.cell_set(study.cells[0], each, study) for each in (diagnosis.ALL, *subjects)]]
    else:
        groups = [
            [diagnosis.cell_set(cell, each, study) for cell in study.cells] for each in subjects or [diagnosis.ALL]
        ]
    kept = [[each for each in group if each.fit and each.fit.failures >= FEW_FAILURES] for group in groups]
    return [group[first : first + _MOST_CONTOURS] for group in kept for first in range(0, len(group), _MOST_CONTOURS)]
