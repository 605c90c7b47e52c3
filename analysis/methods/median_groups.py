"""The median-life regression of each part or lot on its own, from a table of cell lives or from a life table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from analysis.bounds.estimates import CONFIDENCE, Estimate
from analysis.methods.median_life import MIN_FAILURES, MedianLifeFit, fit_median_lives, median_of
from analysis.models.errors import FitError
from analysis.models.life_stress import fit
from analysis.tables.conditions import Condition, Conditions
from analysis.tables.life_table import LifeTable
from analysis.tables.median_table import CellGroup, CellLife, MedianTable

MAX_CELLS = 1000
NO_LOT = "(no lot)"

# A function gets the rated voltage, so that a condition can be a multiple of it.
WantedConditions = Sequence[Condition] | Callable[[float | None], Sequence[Condition]]


@dataclass(frozen=True)
class LifeAt:
    """Without a `life_h`, `refusal` says why."""

    condition: Condition
    life_h: Estimate | None
    refusal: str = ""


@dataclass(frozen=True)
class GroupFit:
    """`used` are the cells that have a life and all their stresses. Without a `fit`, `refusal` says why."""

    group: CellGroup
    used: tuple[CellLife, ...]
    fit: MedianLifeFit | None
    predictions: tuple[LifeAt, ...] = ()
    refusal: str = ""


def medians_of_lives(table: LifeTable, name: str, distribution: str = "lognormal") -> MedianTable:
    """Each cell's t50, lot by lot. `name` is for the one group of a table with one lot or none."""
    if table.has_changing_stress:
        raise FitError("the stress changed during the test, so the cells have no median life at one stress")
    if table.cell_numbers().max(initial=0) >= MAX_CELLS or len(lots := table.lots) > MAX_CELLS:
        raise FitError(f"the table has more than {MAX_CELLS} stress conditions or lots")
    tables = {lot or NO_LOT: table.where(table.lot == lot) for lot in lots} if len(lots) > 1 else {name: table}
    groups = tuple(
        CellGroup(lot, tuple(_cell_life(cell, distribution) for cell in rows.cells() if not cell.verification[0]))
        for lot, rows in tables.items()
    )
    notes = ["Verification cells are left out."] * bool(table.verification.any())
    notes += ["All failure modes are pooled, which can overstate life."] * (len(table.modes) > 1)
    return MedianTable(groups, "t50", tuple(notes))


def fit_group(group: CellGroup, at: WantedConditions = (), confidence: float = CONFIDENCE) -> GroupFit:
    with_life = [cell for cell in group.cells if cell.life_h]
    stresses = {stress for cell in with_life for stress in cell.condition.given()}
    used = tuple(cell for cell in with_life if cell.condition.given().keys() == stresses)
    celsius, volts, humidity_percent = Conditions.listing(*(cell.condition for cell in used))
    try:
        found = fit_median_lives(celsius, volts, lives_h(used), humidity_percent)
    except FitError as error:
        return GroupFit(group, used, None, refusal=str(error))
    wanted = at(group.rated_v) if callable(at) else at
    return GroupFit(group, used, found, tuple(_life_at(found, each, confidence) for each in wanted))


def lives_h(cells: Sequence[CellLife]) -> list[float]:
    return [cell.life_h for cell in cells if cell.life_h]


def _cell_life(cell: LifeTable, distribution: str) -> CellLife:
    try:
        life_h = median_of(fit(cell, distribution=distribution)) if cell.failures >= MIN_FAILURES else None
    except FitError:
        life_h = None
    return CellLife(cell.conditions.at(0), life_h, cell.parts, cell.failures)


def _life_at(found: MedianLifeFit, at: Condition, confidence: float) -> LifeAt:
    try:
        return LifeAt(found.terms.completed(at), found.t50_h(at, confidence))
    except FitError as error:
        return LifeAt(at, None, str(error))
