"""What goes into a report besides the statistics."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis.study import Study
from analysis.tables.life_table import Floats
from config.text_table import TextTable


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
    """`records` are tables of what happened on the bench, shown last."""

    title: str
    subtitle: str
    study: Study
    notes: Sequence[str] = ()
    boards: Sequence[BoardTraces] = ()
    records: Sequence[TextTable] = ()
    time_unit: str = "h"
