"""A study as plain values."""

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any

from analysis.methods.failure_rate import average_fit
from analysis.models.errors import if_possible
from analysis.models.life_stress import Fit
from analysis.models.prediction import Prediction, own_life_bounds
from analysis.study import Outlook, Settings, Study, settings_of
from analysis.tables.conditions import Condition
from analysis.text.extras_json import extras_json
from analysis.text.formats import plain


def as_json(study: Study) -> dict[str, Any]:
    settings = settings_of(study)

    def fits_json(overall: Fit | None, modes: Mapping[str, Fit]) -> dict[str, Any]:
        by_mode = {mode: _fit_json(each, settings) for mode, each in modes.items()}
        return {**(_fit_json(overall, settings) if overall else {}), "modes": by_mode}

    return {
        **fits_json(study.overall, study.modes),
        "bounds_method": settings.method,
        "confidence": settings.confidence,
        "cells": [
            {
                **dataclasses.asdict(cell.condition),
                "role": "verification" if cell.verification else "fit",
                "profile": cell.profile,
                "parts": cell.table.parts,
                "failures": cell.table.failures,
                **fits_json(cell.overall, cell.modes),
                "floor": plain(cell.floor),
            }
            for cell in study.cells
        ],
        "predictions": [outlook_json(outlook) | _eta_json(study, outlook) for outlook in study.predictions],
        "verifications": [outlook_json(outlook) for outlook in study.verifications],
        **plain(extras_json(study)),
        "warnings": list(study.warnings),
        "notes": list(study.notes),
    }


def _eta_json(study: Study, outlook: Outlook) -> dict[str, Any]:
    fit = study.overall if outlook.traditional else None
    name = "eta_h" if settings_of(study).distribution == "weibull" else "median_h"
    return {f"traditional_{name}": plain(fit and fit.eta_h(outlook.condition))}


def outlook_json(outlook: Outlook) -> dict[str, Any]:
    values: dict[str, Any] = dataclasses.asdict(outlook.condition)
    for method in ("measured", "mixed_mode", "traditional"):
        life = getattr(outlook, method)
        for quantity in ("mttf_h", "mttf_bounds_h", "b1_h", "b1_bounds_h"):
            values[f"{method}_{quantity}"] = getattr(life, quantity, None)
        values[f"{method}_b_lives"], values[f"{method}_missions"] = _asked_for(life) if life else (None, None)
    values["recommended"] = outlook.recommended and (
        "mixed_mode" if outlook.recommended is outlook.mixed_mode else "traditional"
    )
    values["mttf_at_most_h"] = outlook.ceiling and outlook.ceiling.mttf_bounds_h[1]
    values["mode_shares"] = outlook.mixed_mode and outlook.mixed_mode.shares
    return dict(plain(values))


def values_and_bounds(fit: Fit, settings: Settings) -> tuple[dict[str, float], dict[str, tuple[float, float]]]:
    """A fit's parameters; if one condition was tested, its characteristic life and MTTF there too.

    With a defective share, those two are of the defective parts.
    """
    values, bounds = fit.parameters, settings.bounds(fit)
    if not any(high > low for low, high in fit.tested.values()) or not fit.terms:
        name = "eta_h" if fit.distribution == "weibull" else "median_h"
        values |= {name: fit.eta_h(), "mttf_h": fit.mttf_h()}
        if found := if_possible(partial(own_life_bounds, fit, Condition(), settings.method, settings.confidence)):
            bounds |= {name: found[0], "mttf_h": found[1]}
    return values, bounds


def _fit_json(fit: Fit, settings: Settings) -> dict[str, Any]:
    values, bounds = values_and_bounds(fit, settings)
    found = {
        "model": fit.model,
        "distribution": fit.distribution,
        "parts": fit.parts,
        "failures": fit.failures,
        **values,
        "unbiased_beta": fit.unbiased_beta,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "standard_errors": fit.standard_errors,
        "bounds": bounds,
        "fixed": fit.fixed,
    }
    return dict(plain(found))


def _asked_for(life: Prediction) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    b_lives = [
        {"percent": percent, "life_h": each.value, "life_bounds_h": (each.low, each.high)}
        for percent, each in life.b_lives_h.items()
    ]
    missions = [
        {
            "time_h": time_h,
            "reliability": 1 - each.value,
            "reliability_bounds": (1 - each.high, 1 - each.low),
            "failure_probability": each.value,
            "failure_probability_bounds": (each.low, each.high),
            "average_fit": average_fit(each.value, time_h),
        }
        for time_h, each in life.failed_by.items()
    ]
    return b_lives, missions
