"""Reads a table that has one life for each cell: its median, its MTTF or its η."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.tables.conditions import Condition
from analysis.tables.part_tables import PartRow, part_layout, read_part_table
from config.problems import InputError, Problem, quote, suggest
from config.tables.frames import PathOrFrame
from config.tables.headings import Heading
from config.tables.kinds import headings_suit, life_measure
from config.tables.layout import Reading
from config.tables.options import TableOptions
from config.tables.roles import Kind, Role
from config.tables.table import Table

MEASURE_WORDS = {"t50": "t50", "mttf": "MTTF", "eta": "η"}
_NAMING_ROLES = (Role.PART, Role.LOT)


@dataclass(frozen=True)
class CellLife:
    """`life_h` is None if too few parts failed. `parts` and `failures` are known only from a life table."""

    condition: Condition
    life_h: float | None
    parts: int | None = None
    failures: int | None = None


@dataclass(frozen=True)
class CellGroup:
    """The cells of one part or lot."""

    name: str
    cells: tuple[CellLife, ...]
    rated_v: float | None = None


@dataclass(frozen=True)
class MedianTable:
    """`measure` says what the lives are: `t50`, `mttf` or `eta`. The groups are in the table's order."""

    groups: tuple[CellGroup, ...]
    measure: str = "t50"
    notes: tuple[str, ...] = ()
    reading: Reading | None = None


def holds_median_lives(table: Table) -> bool:
    """Whether it has one life for each cell, not for each part. `Table(path, options, None)` is enough to tell."""
    roles = {name: role.strip() for name, role in table.options.roles.items()}
    if table.saved_kind or any(role.startswith(("t50", "time", "lives")) for role in roles.values()):
        return table.saved_kind is Kind.MEDIAN_LIFE or any(role.startswith("t50") for role in roles.values())
    headings = [each for each in table.headings if each.label not in roles and not table.values(each).is_empty]
    # In a life table, a cell's MTTF is repeated in the row of each of its parts.
    return headings_suit(headings, Kind.MEDIAN_LIFE) or any(
        life_measure(each) and len(table.values(each).distinct) > len(table.lines) / 2 for each in headings
    )


def read_median_table(path: PathOrFrame, options: TableOptions | None = None, *, by: str | None = None) -> MedianTable:
    """Each part and lot is a group of its own, unless `by` gives the heading of the column that names the groups."""
    table = Table(path, options or TableOptions(), Kind.MEDIAN_LIFE)
    role, heading = _naming_column(table, by) if by else (None, None)
    rows, reading = read_part_table(table, Kind.MEDIAN_LIFE, heading if role is Role.LOT else None)
    if not rows:
        raise table.refusal("there are no lives below the header", "Add a row for each cell")
    # Merged cells name a part in its first row only, and the rest would pool into one fit.
    for key in _NAMING_ROLES:
        if 0 < len(unnamed := [row.line for row in rows if not row.values.get(key)]) < len(rows):
            raise InputError(Problem(table.file, unnamed[0], f"the row names no {key}", f"Give the {key} in every row"))
    rows_of: dict[str, list[PartRow]] = {}
    for row in rows:
        name = ", lot ".join(filter(None, (row.values.get(key) for key in ([role] if role else _NAMING_ROLES))))
        rows_of.setdefault(name or Path(table.file).stem, []).append(row)
    notes = [
        f"Some groups hold more than one {key}, and those are pooled."
        for key in _NAMING_ROLES
        if any(len({row.values.get(key) for row in each}) > 1 for each in rows_of.values())
    ]
    measure = life_measure(reading.layout.holding(Role.T50)[0].heading) or "t50"
    return MedianTable(tuple(_group(*each) for each in rows_of.items()), measure, tuple(notes), reading)


def _group(name: str, rows: Sequence[PartRow]) -> CellGroup:
    cells = tuple(
        CellLife(Condition(row.values.get("temperature_c"), row.values.get("voltage_v")), row.values["t50_h"])
        for row in rows
    )
    return CellGroup(name, cells, rows[0].values.get("rated_v"))


def _naming_column(table: Table, by: str) -> tuple[Role, Heading]:
    """`lot` and `part` also stand for the columns with those roles, whatever their headings are."""
    columns, wanted = part_layout(table, Kind.MEDIAN_LIFE).columns, by.casefold()
    found = [each for each in columns if wanted in (each.label.casefold(), each.heading.name.casefold())]
    found += [each for each in columns if each.role in _NAMING_ROLES and each.role == wanted]
    if not found:
        raise table.refusal(f"there is no column {quote(by)}", suggest(by, [each.label for each in columns]))
    if (role := found[0].role) not in (*_NAMING_ROLES, Role.IGNORED):
        raise table.refusal(f"{quote(by)} gives the {role}, so it cannot name the groups", "Choose another column")
    return Role.PART if role is Role.PART else Role.LOT, found[0].heading
