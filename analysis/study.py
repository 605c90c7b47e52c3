"""A whole matrix analysed: each cell, life against stress for each mode, and what they predict."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import numpy as np

from analysis.models.competing import Prediction, predict
from analysis.models.life_stress import Condition, Fit, fit
from analysis.models.solver import FitError
from analysis.tables.life_table import UNKNOWN_MODE, LifeTable

T = TypeVar("T")

MAX_CELLS = 1000
MAX_MODES = 20
_FEW_FAILURES = 5
_USELESS_BOUNDS_RATIO = 100


@dataclass(frozen=True, eq=False)
class CellResult:
    """Weibull fits of one stress condition: all failures together, and each mode with enough of them."""

    condition: Condition
    verification: bool
    table: LifeTable = field(repr=False)
    overall: Fit | None
    modes: Mapping[str, Fit]


@dataclass(frozen=True)
class Outlook:
    """Life at one condition, with the modes competing and by one fit of all failures; as measured, if it was."""

    condition: Condition
    mixed_mode: Prediction | None
    traditional: Prediction | None
    measured: Prediction | None = None


@dataclass(frozen=True, eq=False)
class Study:
    """Whatever could not be fitted or predicted is None or absent, and `notes` say why."""

    overall: Fit | None
    modes: Mapping[str, Fit]
    cells: Sequence[CellResult]
    predictions: Sequence[Outlook]
    verifications: Sequence[Outlook]
    notes: Sequence[str]


def analyse(table: LifeTable, *, model: str | None = None, at: Sequence[Condition] = ()) -> Study:
    """Fit a table, leaving its verification cells out, and predict life at those cells and at `at`.

    Without `model`, a single cell gets `weibull`. Several get `power-law`, except that the slow mode is `exponential`.
    """
    if len(np.unique(table.temperature_c + 1j * table.voltage_v)) > MAX_CELLS or len(table.modes) > MAX_MODES:
        raise FitError(f"the table has more than {MAX_CELLS} stress conditions or {MAX_MODES} modes")
    notes: list[str] = []

    def attempt(subject: str, work: Callable[[], T]) -> T | None:
        try:
            return work()
        except FitError as error:
            notes.append(f"{subject}: {error}.")
            return None

    cells = [_cell(rows) for rows in table.cells()]
    fitted = table.where(~table.verification)
    one_cell = sum(not cell.verification for cell in cells) <= 1

    def model_for(mode: str | None) -> str:
        return model or ("weibull" if one_cell else "exponential" if mode == "slow" else "power-law")

    overall = attempt("No fit of all failures", lambda: fit(fitted, model_for(None)))
    modes = {
        mode: result
        for mode in fitted.modes
        if (result := attempt(f"No fit of the {mode} mode", partial(fit, fitted.for_mode(mode), model_for(mode))))
    }
    notes += overall.notes if overall else ()
    notes += _cautions(fitted, overall, modes)
    # Leaving out a mode that was seen would overstate life.
    can_mix = bool(modes) and len(modes) == len(fitted.modes)
    if fitted.modes and not can_mix and (at or table.verification.any()):
        notes.append("There is no mixed-mode prediction, because it needs a fit of every mode that was seen.")

    def outlook(condition: Condition, measured: Fit | None = None) -> Outlook:
        def life(fits: Mapping[str, Fit]) -> Prediction | None:
            found = attempt("No prediction", lambda: predict(fits, condition))
            if found and found.mttf_bounds_h[1] > _USELESS_BOUNDS_RATIO * found.mttf_bounds_h[0]:
                notes.append(f"The data say almost nothing of life at {condition}: go by the bounds, not the estimate.")
            return found

        return Outlook(
            condition,
            mixed_mode=life(modes) if can_mix else None,
            traditional=life({"all": overall}) if overall else None,
            measured=life({"all": measured}) if measured else None,
        )

    predictions = [outlook(condition) for condition in at]
    verifications = [outlook(cell.condition, cell.overall) for cell in cells if cell.verification]
    return Study(overall, modes, cells, predictions, verifications, list(dict.fromkeys(notes)))


def _cell(rows: LifeTable) -> CellResult:
    def fit_if_possible(table: LifeTable) -> Fit | None:
        try:
            return fit(table)
        except FitError:
            return None

    stresses = (float(rows.temperature_c[0]), float(rows.voltage_v[0]))
    return CellResult(
        Condition(*(None if math.isnan(stress) else stress for stress in stresses)),
        bool(rows.verification[0]),
        rows,
        fit_if_possible(rows),
        {mode: result for mode in rows.modes if (result := fit_if_possible(rows.for_mode(mode)))},
    )


def _cautions(table: LifeTable, overall: Fit | None, modes: Mapping[str, Fit]) -> list[str]:
    fits = ({"all failures": overall} if overall else {}) | {f"the {mode} mode": each for mode, each in modes.items()}
    cautions = [
        f"The fit of {subject} rests on only {result.failures} failures."
        for subject, result in fits.items()
        if result.failures < _FEW_FAILURES
    ]
    cautions += [
        f"In the fit of {subject}, life rises with {stress}. Do not predict from it."
        for subject, result in fits.items()
        for name, stress in (("ea_ev", "temperature"), ("n", "voltage"), ("b_per_v", "voltage"))
        if result.coefficients.get(name, 0) < 0
    ]
    if table.modes and (unknown := table.where(table.mode == UNKNOWN_MODE).failures):
        cautions.append(
            f"Failures of unknown mode ({unknown}) count as suspensions in the fit of each mode, "
            "which makes the mixed-mode life optimistic."
        )
    return cautions
