"""Results as tables of numbers, with a dict for each row. The first table of a result is its main one."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from analysis.bounds.estimates import Estimate
from analysis.comparison import Comparison
from analysis.methods.median_lots import MedianComparison
from analysis.models.fitted import Fit
from analysis.models.mixture import Mixture
from analysis.models.prediction import Prediction
from analysis.settings import Settings
from analysis.study import ALL, Study, settings_of
from analysis.summary import cell_label, lives_of, named_fits
from analysis.tables.conditions import Condition
from analysis.tables.life_table import LifeTable
from analysis.text.populations import estimates_of
from analysis.text.study_json import values_and_bounds

Record = dict[str, Any]
Tables = dict[str, Callable[[], list[Record]]]


def tables_of(result: object) -> Tables:
    match result:
        case Study():
            return _of_study(result)
        case Comparison():
            return _of_comparison(result)
        case MedianComparison():
            return {
                "groups": lambda: [{"name": each.name} | _three(each.life_ratio, "life_ratio") for each in result.lots],
                "tests": lambda: [
                    {"test": name, "statistic": each.statistic, "p_value": each.p_value}
                    for name, each in result.tests.items()
                ],
            }
        case Fit():
            return {"parameters": lambda: [*_parameters(result, Settings(result.distribution))]}
        case Prediction():
            return {"lives": lambda: [*_lives(result)]}
        case Mixture():
            names = ("share", "beta", "eta_h") if result.distribution == "weibull" else ("share", "sigma", "median_h")
            return {
                "parameters": lambda: [
                    {"population": population, "parameter": name} | _three(each)
                    for population, estimates in zip(("early", "late"), estimates_of(result), strict=True)
                    for name, each in zip(names, estimates, strict=True)
                ]
            }
        case LifeTable():
            return {"lives": lambda: _rows(result)}
    raise TypeError(f"A {type(result).__name__} has no tables.")


def _of_study(study: Study) -> Tables:
    settings = settings_of(study)
    return {
        "parameters": lambda: [
            {"set": name} | row for name, fit in named_fits(study) for row in _parameters(fit, settings)
        ],
        "predictions": lambda: [
            _at(outlook.condition) | {"method": method.lower(), "recommended": life is outlook.recommended} | row
            for outlook in (*study.predictions, *study.verifications)
            for method, life in lives_of(outlook).items()
            for row in _lives(life)
        ],
        "cells": lambda: [
            {"cell": cell_label(cell)} | _at(cell.condition) | {"set": name} | row
            for cell in study.cells
            for name, fit in {ALL: cell.overall, **cell.modes}.items()
            if fit
            for row in _parameters(fit, settings)
        ],
        "distribution": lambda: [
            {
                "set": check.subject,
                "cell": str(check.cell or ""),
                "rejected": check.is_rejected,
                "p_value": _float(check.p_value),
            }
            | {
                "percent": life.percent,
                "fitted_h": life.fitted.value,
                "other_distribution_h": _float(life.rival_h),
            }
            | {"observed_h": life.observed.value}
            for check in study.checks
            for life in check.lives(settings)
        ],
        "sensitivity": lambda: [
            {"fixed": each.name, "fixed_value": value} | _at(each.condition) | row
            for each in study.sensitivities
            for value, life in each.lives.items()
            for row in _lives(life)
        ],
        "mission": lambda: [
            {"time_h": each.phase.time_h}
            | _at(each.phase.condition)
            | _three(each.failed_in, "failed_in")
            | _three(each.failed_by_end, "failed_by_end")
            for each in study.mission
        ],
        "burn-in": lambda: [
            _at(each.use) | {"target_fit": each.target_fit} | _three(each.time_h, "time_h") for each in study.burn_ins
        ],
    }


def _of_comparison(comparison: Comparison) -> Tables:
    sets = {ALL: comparison.overall, **comparison.modes}
    return {
        "groups": lambda: [
            {"set": subject, "name": each.name, "parts": each.parts, "failures": each.failures}
            | _three(each.life_ratio, "life_ratio")
            for subject, found in sets.items()
            for each in found.groups
        ],
        "tests": lambda: [
            {"set": subject, "test": name, **dataclasses.asdict(test), "p_value": test.p_value}
            for subject, found in sets.items()
            for name, test in found.tests.named().items()
        ],
        "cells": lambda: [
            _at(at) | {"name": each.name} | _three(each.life_ratio, "life_ratio")
            for at, found in comparison.cells.items()
            for each in found.groups
        ],
        "lives": lambda: [
            {"name": each.name} | _at(each.condition) | row for each in comparison.lives for row in _lives(each.life)
        ],
    }


def _parameters(fit: Fit, settings: Settings) -> Iterator[Record]:
    values, bounds = values_and_bounds(fit, settings)
    for name, value in values.items():
        yield (
            {"parameter": name}
            | _three(Estimate(value, *bounds.get(name, (math.nan, math.nan))))
            | {"fixed": name in fit.fixed}
        )


def _lives(life: Prediction) -> Iterator[Record]:
    found = {"mttf_h": Estimate(life.mttf_h, *life.mttf_bounds_h), "b1_h": Estimate(life.b1_h, *life.b1_bounds_h)}
    found |= {f"b{percent:g}_h": each for percent, each in life.b_lives_h.items()}
    found |= {f"failed_by_{time_h:.12g}_h": each for time_h, each in life.failed_by.items()}
    return ({"quantity": name} | _three(each) for name, each in found.items())


def _rows(table: LifeTable) -> list[Record]:
    """With the headings of a life table, so that the frame can be fitted again."""
    columns: dict[str, Any] = {"time_h": table.time_h, "status": np.where(table.failed, "F", "S")}
    columns |= {
        name: values
        for name in ("start_h", *table.conditions._fields)
        if not np.isnan(values := getattr(table, name)).all()
    }
    columns |= {"count": table.count.astype(int)} if (table.count > 1).any() else {}
    columns |= {"mode": np.where(table.failed, table.mode, "")} if table.modes else {}
    columns |= {name: values for name in ("lot", "profile") if any(values := getattr(table, name))}
    columns |= {"role": np.where(table.verification, "verification", "fit")} if table.verification.any() else {}
    return [
        dict(zip(columns, row, strict=True)) for row in zip(*(each.tolist() for each in columns.values()), strict=True)
    ]


def _three(estimate: Estimate, name: str = "") -> Record:
    keys = (name, f"{name}_low", f"{name}_high") if name else ("estimate", "low", "high")
    return dict(zip(keys, map(float, dataclasses.astuple(estimate)), strict=True))


def _at(condition: Condition) -> Record:
    return {name: _float(value) for name, value in dataclasses.asdict(condition).items()}


def _float(value: float | None) -> float:
    return math.nan if value is None else float(value)
