"""A whole matrix analysed: each cell, life against stress for each mode, and what they predict."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from analysis import cautions
from analysis.bounds.estimates import CONFIDENCE, RECOMMENDED
from analysis.models.floor import Floor, floor_of
from analysis.models.life_stress import Fit, fit
from analysis.models.prediction import Prediction, predict
from analysis.models.solver import FitError
from analysis.models.stress import condition_of
from analysis.tables.conditions import Condition
from analysis.tables.life_table import LifeTable

T = TypeVar("T")

MAX_CELLS = 1000
MAX_MODES = 20


@dataclass(frozen=True)
class Settings:
    """How a study was asked for."""

    distribution: str = "weibull"
    method: str = RECOMMENDED
    confidence: float = CONFIDENCE
    percents: Sequence[float] = ()
    missions_h: Sequence[float] = ()

    def predict(self, fits: Mapping[str, Fit], at: Condition) -> Prediction:
        return predict(
            fits, at, percents=self.percents, missions_h=self.missions_h, confidence=self.confidence, method=self.method
        )

    def bounds(self, result: Fit) -> dict[str, tuple[float, float]]:
        """Empty where the method gives none."""
        return if_possible(partial(result.bounds, confidence=self.confidence, method=self.method)) or {}


@dataclass(frozen=True, eq=False)
class CellResult:
    """Fits of one stress condition: all failures together, and each mode with enough. Without a fit, a `floor`."""

    condition: Condition
    verification: bool
    table: LifeTable = field(repr=False)
    overall: Fit | None
    modes: Mapping[str, Fit]
    floor: Floor | None = None


@dataclass(frozen=True)
class Outlook:
    """Life at one condition, with the modes competing and by one fit of all failures; as measured, if it was.

    `recommended` is the one of the first two to go by, if either. Where some mode has no fit, `ceiling` is the life
    that the others alone would allow. `several_modes` is whether the test showed more than one.
    """

    condition: Condition
    mixed_mode: Prediction | None
    traditional: Prediction | None
    measured: Prediction | None = None
    recommended: Prediction | None = None
    ceiling: Prediction | None = None
    several_modes: bool = True


@dataclass(frozen=True, eq=False)
class Study:
    """Whatever could not be fitted or predicted is None or absent, and `notes` say why."""

    overall: Fit | None
    modes: Mapping[str, Fit]
    cells: Sequence[CellResult]
    predictions: Sequence[Outlook]
    verifications: Sequence[Outlook]
    notes: Sequence[str]
    _settings: Settings = field(default=Settings(), repr=False)


def analyse(
    table: LifeTable,
    *,
    model: str | None = None,
    at: Sequence[Condition] = (),
    distribution: str = "weibull",
    method: str = RECOMMENDED,
    confidence: float = CONFIDENCE,
    percents: Sequence[float] = (),
    missions_h: Sequence[float] = (),
) -> Study:
    """Fit a table, leaving its verification cells out, and predict life at those cells and at `at`.

    Without `model`, a single cell gets `weibull`. Several get `power-law`, except that the slow mode is `exponential`.
    The last four arguments are those of `predict`.
    """
    return study_of(table, model, at, Settings(distribution, method, confidence, tuple(percents), tuple(missions_h)))


def study_of(table: LifeTable, model: str | None, at: Sequence[Condition], settings: Settings) -> Study:
    if table.cell_numbers().max(initial=0) >= MAX_CELLS or len(table.modes) > MAX_MODES:
        raise FitError(f"the table has more than {MAX_CELLS} stress conditions or {MAX_MODES} modes")
    notes: list[str] = []

    def attempt(subject: str, work: Callable[[], T]) -> T | None:
        try:
            return work()
        except FitError as error:
            notes.append(f"{subject}: {error}.")
            return None

    groups, fitted = table.cells(), table.where(~table.verification)
    one_cell, seen = sum(not rows.verification[0] for rows in groups) <= 1, fitted.modes

    def fit_of(mode: str | None) -> Fit:
        default = "weibull" if one_cell else "exponential" if mode == "slow" else "power-law"
        rows = fitted if mode is None else fitted.for_mode(mode)
        return fit(rows, model or default, distribution=settings.distribution)

    overall = attempt("No fit of all failures", partial(fit_of, None))
    modes = {mode: found for mode in seen if (found := attempt(f"No fit of the {mode} mode", partial(fit_of, mode)))}
    cells = [_cell(rows, settings, overall) for rows in groups]
    notes += overall.notes if overall else ()
    notes += cautions.of_fits(fitted, overall, modes)
    notes += [
        f"The {mode} mode was seen only in verification, so every prediction leaves it out and may overstate life."
        for mode in table.modes
        if seen and mode not in seen
    ]
    # Leaving out a mode that was seen would overstate life.
    can_mix = bool(modes) and len(modes) == len(seen)
    if len(seen) > 1 and not can_mix and (at or table.verification.any()):
        notes.append("There is no mixed-mode prediction, because it needs a fit of every mode that was seen.")
    # A lone mode's fit leaves out the failures of unknown mode, and the fit of all failures does not.
    by_mode = can_mix and (len(seen) > 1 or modes[seen[0]].failures == fitted.failures)

    def outlook(condition: Condition, measured: Fit | None = None) -> Outlook:
        def life(fits: Mapping[str, Fit]) -> Prediction | None:
            found = attempt("No prediction", partial(settings.predict, fits, condition))
            notes.extend(cautions.of_life(found, condition) if found else ())
            return found

        competing = life(modes) if modes else None
        traditional = life({"all": overall}) if overall else None
        chosen = competing if by_mode else traditional
        # A fit of all failures cannot be right if some of the modes alone give a shorter life.
        if chosen and competing and not can_mix and chosen.mttf_h > competing.mttf_h:
            chosen = None
        if chosen:
            basis = list(modes.values()) if by_mode or overall is None else [overall]
            notes.extend(cautions.of_extrapolation(basis, chosen, condition, float(table.time_h.max())))
        return Outlook(
            condition,
            mixed_mode=competing if can_mix else None,
            traditional=traditional,
            measured=life({"all": measured}) if measured else None,
            recommended=chosen,
            ceiling=None if can_mix else competing,
            several_modes=len(seen) > 1,
        )

    predictions = [outlook(condition) for condition in at]
    verifications = [outlook(cell.condition, cell.overall) for cell in cells if cell.verification]
    if fits := modes if by_mode else overall and {"all": overall}:
        for cell in (cell for cell in cells if cell.verification):
            notes.extend(cautions.of_verification(cell.table, fits, settings.confidence))
    return Study(overall, modes, cells, predictions, verifications, list(dict.fromkeys(notes)), settings)


def settings_of(study: Study) -> Settings:
    return study._settings


def if_possible(work: Callable[[], T]) -> T | None:
    try:
        return work()
    except FitError:
        return None


def _cell(rows: LifeTable, settings: Settings, matrix: Fit | None) -> CellResult:
    def fit_of(table: LifeTable) -> Fit | None:
        return if_possible(partial(fit, table, distribution=settings.distribution))

    overall = fit_of(rows)
    assumed_beta = matrix.beta if matrix and matrix.distribution == "weibull" else 1.0
    return CellResult(
        condition_of(rows),
        bool(rows.verification[0]),
        rows,
        overall,
        {mode: result for mode in rows.modes if (result := fit_of(rows.for_mode(mode)))},
        None if overall else floor_of(rows, assumed_beta, settings.confidence),
    )
