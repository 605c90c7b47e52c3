"""The tests and comparisons of a study, as tables."""

from collections.abc import Iterator, Sequence

import numpy as np

from analysis.diagnosis import ALL, CellSet, Finding, Rival, ShareMap, VoltageLaws, conditions_of
from analysis.study import Study, settings_of
from analysis.summary import SYMBOLS, cell_label
from analysis.text.formats import format_life, number, units_per_hour
from config.text_table import TextTable

_SIGNIFICANT = 0.05
_AS_GOOD_AIC = 2.0
_QUESTIONS = {
    "lack-of-fit": "The model fits the cells",
    "common-beta-cells": "The cells share one {}",
    "common-beta-modes": "The modes share one {}",
}


def findings_table(findings: Sequence[Finding], study: Study) -> TextTable:
    shape = "β" if settings_of(study).distribution == "weibull" else "σ"
    rows = [
        [
            *(
                _QUESTIONS[each.test].format(shape),
                each.subject,
                "rejected" if each.result.p_value < _SIGNIFICANT else "not rejected",
            ),
            *(f"{each.result.statistic:.3f}", str(each.result.degrees_of_freedom), number(each.result.p_value)),
        ]
        for each in findings
    ]
    return TextTable("Likelihood-ratio tests", ["Hypothesis", "For", "At 5 %", "χ²", "d.f.", "p"], rows, 3)


def rivals_table(rivals: Sequence[Rival], study: Study) -> TextTable:
    names = [name for name in SYMBOLS if any(name in each.fit.parameters for each in rivals)]
    rows = [
        [
            *(each.subject, each.fit.model, *(number(each.fit.parameters.get(name)) for name in names)),
            *("" if each.r_squared is None else f"{each.r_squared:.4f}", f"{each.fit.aic:.1f}"),
            *("" if hours is None else format_life(hours) for hours in each.mttfs_h),
        ]
        for each in rivals
    ]
    headings = ["Set", "Model", *(SYMBOLS[name] for name in names), "R²", "AIC"]
    headings += ["MTTF at " + str(at).replace(" ", "\u00a0") for at in conditions_of(study)]
    return TextTable("Each set under each model (within a set, the lower AIC is better)", headings, rows, 2)


def rival_cautions(rivals: Sequence[Rival], study: Study) -> Iterator[str]:
    """Bounds take the model as given, so say where one that fits as well puts life below them."""
    for index, outlook in enumerate(study.predictions, start=len(study.verifications)):
        if (life := outlook.recommended) is None:
            continue
        by_mode = life is outlook.mixed_mode and outlook.several_modes
        basis = study.modes if by_mode else {ALL: study.overall}
        for each in rivals:
            used, mttf_h = basis.get(each.subject), each.mttfs_h[index]
            if used and mttf_h and each.fit.aic < used.aic + _AS_GOOD_AIC and mttf_h < life.mttf_bounds_h[0]:
                yield (
                    f"The {each.fit.model} model fits {f'the {each.subject} mode' if by_mode else 'the failures'} "
                    f"about as well or better (AIC {each.fit.aic:.1f} against {used.aic:.1f}), and puts the MTTF at "
                    f"{outlook.condition} at only {format_life(mttf_h)}. The bounds do not cover the choice of model."
                )


def estimators_table(sets: Sequence[CellSet], study: Study, time_unit: str) -> TextTable:
    is_weibull, scale = settings_of(study).distribution == "weibull", units_per_hour(time_unit)

    def line(beta: float, eta_h: float) -> list[str]:
        return [number(beta if is_weibull else 1 / beta, 4), number(eta_h * scale, 4)]

    rows = []
    for index, each in enumerate(sets):
        first = index == 0 or sets[index - 1].cell is not each.cell
        row = [cell_label(each.cell) if first else "", each.subject if not first else "all"]
        row += [f"{each.table.failures} of {each.table.parts}" if first else str(each.table.failures)]
        row += line(each.fit.beta, each.fit.eta_h()) if each.fit else ["no fit", ""]
        row += [number(each.fit.mttf_h() * scale if each.fit else None, 4)]
        row += [number(each.fit.unbiased_beta if each.fit else None, 4)] if is_weibull else []
        row += [*line(each.ranks.beta, each.ranks.eta_h), f"{each.ranks.r_squared:.3f}"] if each.ranks else [""] * 3
        rows.append(row)
    shape, life = ("β", f"η ({time_unit})") if is_weibull else ("σ", f"t50 ({time_unit})")
    headings = ["Cell", "Set", "Failed", shape, life, f"MTTF ({time_unit})", *["Bias-corrected β"] * is_weibull]
    headings += [f"RR {shape}", f"RR {life}", "RR R²"]
    return TextTable("Each cell, by maximum likelihood and by rank regression (RR)", headings, rows, 2)


def voltage_laws_table(laws: Sequence[VoltageLaws]) -> TextTable:
    rows = [
        [each.subject, number(each.temperature_c), str(each.cells), f"{each.power_law:.5f}", f"{each.exponential:.5f}"]
        for each in laws
    ]
    return TextTable("R² of ln MTTF against voltage", ["Set", "°C", "Cells", "Power law", "Exponential"], rows)


def share_tables(shares: ShareMap | None) -> list[TextTable]:
    """Of two modes, one table says it all."""
    if shares is None:
        return []
    headings = ["", *("" if np.isnan(volts) else f"{volts:.4g} V" for volts in shares.voltages_v)]
    labels = ["" if np.isnan(celsius) else f"{celsius:.4g} °C" for celsius in shares.temperatures_c]
    return [
        TextTable(
            f"Share of failures in the {mode} mode (%)"
            + (f", at {shares.humidity_percent:g} %RH" if shares.humidity_percent else ""),
            headings,
            [[label, *(f"{share * 100:.0f}" for share in row)] for label, row in zip(labels, grid, strict=True)][::-1],
        )
        for mode, grid in list(shares.shares.items())[: 1 if len(shares.shares) == 2 else None]
    ]
