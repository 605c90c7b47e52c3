"""Do the models suit the data? Tests, rival models and rival estimators, side by side."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from analysis.bounds.profile import contour
from analysis.cautions import FEW_FAILURES
from analysis.methods.median_life import voltage_laws
from analysis.models.errors import if_possible
from analysis.models.life_stress import Fit, refit
from analysis.models.prediction import mode_shares
from analysis.models.ranks import RankRegression, rank_regression
from analysis.models.significance import RatioTest, common_beta, lack_of_fit
from analysis.models.stress import TERMS
from analysis.study import ALL as ALL
from analysis.study import CellResult, Study, plain_cells, settings_of
from analysis.tables.conditions import Condition, Conditions
from analysis.tables.life_table import Floats, LifeTable


@dataclass(frozen=True)
class Finding:
    """`test` is `common-beta-cells`, `common-beta-modes` or `lack-of-fit`, and `subject` the set or cell it is of."""

    test: str
    subject: str
    result: RatioTest


@dataclass(frozen=True)
class Rival:
    """One set of failures under one model. `mttfs_h` are at the study's conditions, the verification cells first."""

    subject: str
    fit: Fit
    r_squared: float | None
    mttfs_h: Sequence[float | None]


@dataclass(frozen=True)
class CellSet:
    """One set of a cell's failures, by maximum likelihood and by rank regression."""

    cell: CellResult
    subject: str
    table: LifeTable
    fit: Fit | None
    ranks: RankRegression | None


@dataclass(frozen=True)
class VoltageLaws:
    """R² of the cells' ln MTTF at one temperature, on ln V and on V."""

    subject: str
    temperature_c: float | None
    cells: int
    power_law: float
    exponential: float


@dataclass(frozen=True, eq=False)
class ShareMap:
    """Each mode's share of the failures, as (temperatures, voltages). A stress that was not varied has one value."""

    temperatures_c: Floats
    voltages_v: Floats
    shares: Mapping[str, Floats]
    humidity_percent: float | None = None


def conditions_of(study: Study) -> list[Condition]:
    return [outlook.condition for outlook in (*study.verifications, *study.predictions)]


def fitted_sets(table: LifeTable, study: Study) -> list[tuple[str, LifeTable, Fit]]:
    """All failures, and each mode unless it is all of them, without the verification cells."""
    rows = table.where(~table.verification)
    sets = [(ALL, rows, study.overall)] if study.overall else []
    return sets + [
        (mode, rows.for_mode(mode), each) for mode, each in study.modes.items() if each.failures < rows.failures
    ]


def findings(table: LifeTable, study: Study) -> list[Finding]:
    """Every test that the data allow. β is compared only among sets with five failures or more."""
    found: list[tuple[str, str, RatioTest | None]] = []

    def compare(test: str, subject: str, sets: Sequence[tuple[LifeTable, Fit | None]]) -> None:
        enough = [(rows, each) for rows, each in sets if each and each.failures >= FEW_FAILURES]
        found.append((test, subject, if_possible(partial(common_beta, enough))))

    cells, sets = [cell for cell in study.cells if not cell.verification], fitted_sets(table, study)
    stressed = [each for each in sets if len(each[2].coefficients) > 1]
    for subject, rows, each in stressed:
        result = if_possible(partial(lack_of_fit, rows, each))
        found.append(("lack-of-fit", subject, result and result[0]))
    for subject, _, _ in sets:
        compare("common-beta-cells", subject, [_set_of(cell, subject) for cell in cells])
    compare("common-beta-modes", "the matrix", [(rows, each) for subject, rows, each in stressed if subject != ALL])
    for cell in study.cells:
        compare("common-beta-modes", str(cell.condition), [_set_of(cell, mode) for mode in cell.modes])
    return [Finding(test, subject, result) for test, subject, result in found if result]


def rivals(table: LifeTable, study: Study) -> list[Rival]:
    """Each set under the power law and the exponential model: six fits, for two modes. Also the model in use."""
    found = []
    for subject, rows, used in fitted_sets(table, study):
        models = ("power-law", "exponential") if used.free_terms and used.defective_share is None else ()
        fits = [*(if_possible(partial(refit, used, model=model)) for model in models), *[used] * bool(models)]
        # With one stress varied, several models come to the same terms.
        for each in {tuple(each.coefficients): each for each in fits if each}.values():
            result = if_possible(partial(lack_of_fit, rows, each))
            mttfs_h = [if_possible(partial(each.mttf_h, at)) for at in conditions_of(study)]
            found.append(Rival(subject, each, result[1] if result else None, mttfs_h))
    return found


def cell_sets(study: Study) -> list[CellSet]:
    found = []
    for cell in plain_cells(study):
        apart = [mode for mode in cell.table.modes if cell.table.for_mode(mode).failures < cell.table.failures]
        found += [cell_set(cell, subject, study) for subject in (ALL, *apart)]
    return found


def cell_set(cell: CellResult, subject: str, study: Study) -> CellSet:
    rows, each = _set_of(cell, subject)
    ranks = if_possible(partial(rank_regression, rows, settings_of(study).distribution))
    return CellSet(cell, subject, rows, each, ranks)


def contour_of(cell_fit: Fit, confidence: float, degrees_of_freedom: int = 1) -> Floats:
    """Rows of (η in hours, β). With one degree of freedom it spans each one's own bounds; with two it is joint."""
    assert cell_fit._maximum is not None
    drop = float(special.chdtri(degrees_of_freedom, 1 - confidence)) / 2
    return np.exp(np.clip(contour(cell_fit._maximum, drop), -700, 700))


def voltage_law_fits(table: LifeTable, study: Study) -> list[VoltageLaws]:
    """At each temperature with fits at three voltages or more."""
    found, cells = [], [cell for cell in study.cells if not cell.verification and cell.condition.voltage_v]
    if len({cell.condition.humidity_percent for cell in cells}) > 1:
        return []
    for subject, _, _ in fitted_sets(table, study):
        for temperature_c, group in itertools.groupby(cells, lambda cell: cell.condition.temperature_c):
            fits = [(cell.condition.voltage_v, each) for cell in group if (each := _set_of(cell, subject)[1])]
            points = np.array([(volts, each.mttf_h()) for volts, each in fits if each.failures >= FEW_FAILURES])
            if len(points) >= 3 and np.isfinite(points).all():
                found.append(VoltageLaws(subject, temperature_c, len(points), *voltage_laws(*points.T)))
    return found


def share_map(study: Study, steps: int) -> ShareMap | None:
    """Over the tested range and out to the study's conditions. None unless every one of several modes has a fit."""
    fits = list(study.modes.values())
    seen = {mode for cell in study.cells if not cell.verification for mode in cell.table.modes}
    varied = {TERMS[name].stress for each in fits for name in each.coefficients if name in TERMS}
    if len(seen) < 2 or len(fits) < len(seen) or not varied - {"humidity_percent"}:
        return None
    if any(each.defective_share for each in fits):
        return None
    humidities = [at.humidity_percent for at in conditions_of(study) if at.humidity_percent]
    humidity_percent = [*humidities, *fits[0].tested.get("humidity_percent", ()), None][0]
    axes = []
    for stress in ("temperature_c", "voltage_v"):
        values = [*fits[0].tested.get(stress, (np.nan,))]
        values += [at.given()[stress] for at in conditions_of(study) if stress in varied & at.given().keys()]
        axes.append(np.linspace(min(values), max(values), steps) if max(values) > min(values) else np.array(values[:1]))
    if len(axes[0]) == len(axes[1]) == 1:
        return None
    celsius, volts = np.meshgrid(*axes, indexing="ij")
    shares = mode_shares(fits, Conditions.of(celsius.ravel(), volts.ravel(), humidity_percent or np.nan)).T.reshape(
        len(fits), *celsius.shape
    )
    return ShareMap(axes[0], axes[1], dict(zip(study.modes, shares, strict=True)), humidity_percent)


def _set_of(cell: CellResult, subject: str) -> tuple[LifeTable, Fit | None]:
    return (cell.table, cell.overall) if subject == ALL else (cell.table.for_mode(subject), cell.modes.get(subject))
