"""What goes into a report besides the statistics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analysis.methods.construction import Construction
from analysis.methods.failure_rate import LEVEL_TIME_H
from analysis.models.stress import condition_of
from analysis.study import Study
from analysis.tables.conditions import Condition
from analysis.tables.life_table import Floats, LifeTable
from analysis.tantalum.grading import grading_ratio
from config.quantities import HOURS_PER_YEAR
from config.tables.layout import Reading
from config.text_table import TextTable

MISSIONS_H = (LEVEL_TIME_H, 10 * HOURS_PER_YEAR)


@dataclass(frozen=True, eq=False)
class Trace:
    """One part's leakage, with overload as infinity. `outcome` is its mode, or `suspended`."""

    outcome: str
    time_h: Floats
    current_a: Floats


@dataclass(frozen=True)
class BoardTraces:
    label: str
    limit_a: float
    traces: Sequence[Trace]


@dataclass(frozen=True)
class Report:
    """`records` are tables of what happened on the bench, shown last. `tantalum_rated_v` asks for a grade.

    `lots` divides the table by lot, since each is graded alone. None stands for one lot with no name. `reading` says
    how the table was read, if it came from a file.
    """

    title: str
    subtitle: str
    table: LifeTable
    study: Study
    notes: Sequence[str] = ()
    boards: Sequence[BoardTraces] = ()
    records: Sequence[TextTable] = ()
    time_unit: str = "h"
    constructions: Mapping[str, Construction] | None = None
    tantalum_rated_v: float | None = None
    lots: Mapping[str, LifeTable] | None = None
    reading: Reading | None = None


def lone_condition(table: LifeTable) -> Condition | None:
    """The stress of a table that fits one cell only, which is then the only place where life can be given."""
    cells = table.where(~table.verification).cells()
    return condition_of(cells[0]) if len(cells) == 1 else None


def own_conditions(table: LifeTable, tantalum_rated_v: float | None) -> list[Condition]:
    """Where a report gives life without being asked: at a lone cell's stress, unless its grade is the answer."""
    lone = lone_condition(table)
    return [] if lone is None or (tantalum_rated_v and grading_ratio(lone, tantalum_rated_v)) else [lone]


def default_model(table: LifeTable, *, is_tantalum: bool) -> str | None:
    return "thermochemical" if is_tantalum and lone_condition(table) is None else None
