"""A table's layout: a role and a unit for every column, and the doubts that must be settled before it is read."""

import dataclasses
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from config.problems import InputError, Problem, quote
from config.tables.headings import Heading
from config.tables.roles import Kind, Role
from config.tables.units import Unit

_MOST_NAMED = 12
_MOST_DOUBTS = 20


class TableWarning(UserWarning):
    """A table was read, but some of it was left out or needs a look."""


@dataclass(frozen=True)
class Column:
    """`reason` says why an ignored column is left out. In a long table, each channel is listed as a column too."""

    heading: Heading
    role: Role
    unit: Unit | None = None
    reason: str = ""
    is_given: bool = False
    is_channel: bool = False

    @property
    def index(self) -> int:
        return self.heading.index

    @property
    def label(self) -> str:
        return self.heading.label

    def as_json(self) -> dict[str, Any]:
        unit = self.unit and self.unit.symbol
        return {"heading": self.label, "role": str(self.role), "unit": unit, "reason": self.reason or None}


@dataclass(frozen=True)
class Doubt:
    """Each of `options` settles it in another way, and the likeliest comes first."""

    heading: str | None
    cause: str
    fix: str
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    kind: Kind
    file: str
    header_line: int
    columns: tuple[Column, ...]
    doubts: tuple[Doubt, ...] = ()
    notes: tuple[str, ...] = ()

    def holding(self, *roles: Role) -> list[Column]:
        return [column for column in self.columns if column.role in roles and not column.is_channel]

    def first(self, role: Role) -> Column | None:
        return next(iter(self.holding(role)), None)

    def settled(self) -> "Layout":
        """Itself, unless a doubt remains."""
        if self.doubts:
            line = self.header_line or None
            raise InputError(*(Problem(self.file, line, each.cause, each.fix) for each in self.doubts[:_MOST_DOUBTS]))
        return self


@dataclass(frozen=True)
class Reading:
    """How a table was read. `counts` has its parts, failures, cells or scans, by those names."""

    layout: Layout
    counts: dict[str, int]
    notes: tuple[str, ...] = ()

    @property
    def left_out(self) -> list[Column]:
        return [each for each in self.layout.columns if each.role is Role.IGNORED and each.reason]

    def with_failures(self, failures: int) -> "Reading":
        """A log's failures are known only once it has been judged."""
        return dataclasses.replace(self, counts={"parts": self.counts["parts"], "failures": failures} | self.counts)

    def __str__(self) -> str:
        counts = ", ".join(f"{count:,} {name[:-1] if count == 1 else name}" for name, count in self.counts.items())
        # The columns that could have changed the answer come first.
        left_out = sorted(self.left_out, key=lambda each: each.reason == NOT_NEEDED)
        named = [quote(each.label) + (f" ({each.reason})" if each.reason != NOT_NEEDED else "") for each in left_out]
        rest = f"Columns left out: {_listed(named)}." if named else "No column was left out."
        return f"Read {Path(self.layout.file).name} as a {self.layout.kind} table: {counts}. {rest}"

    def as_json(self) -> dict[str, Any]:
        columns = [each.as_json() for each in self.layout.columns]
        left_out = [each.label for each in self.left_out]
        return {"summary": str(self), "kind": self.layout.kind, **self.counts, "columns": columns, "left_out": left_out}

    def json_notes(self) -> list[str]:
        """Programs look for the columns that were left out among the notes."""
        unused = [quote(each.label) for each in self.left_out if not each.is_given]
        return [f"Columns not used: {_listed(unused)}."] * bool(unused) + list(self.notes)

    def warn(self) -> None:
        """Tell a Python caller of whatever was left out or noted. Call it from the public function itself."""
        if doubts := self.for_python():
            warnings.warn(doubts, TableWarning, stacklevel=3)

    def for_python(self) -> str:
        """Empty unless a column was left out, or there is a note."""
        return " ".join([str(self), *self.notes]) * bool(self.notes or any(not each.is_given for each in self.left_out))


NOT_NEEDED = "not needed"


def _listed(items: Sequence[str]) -> str:
    return ", ".join(items[:_MOST_NAMED]) + (f" and {len(items) - _MOST_NAMED} more" if items[_MOST_NAMED:] else "")
