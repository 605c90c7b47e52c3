"""Parses the columns of a table that is held in memory, and gathers the first problem of each row."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from config.problems import BadValueError, InputError, Problem
from config.tables.layout import Column, Layout
from config.tables.numbers import is_blank, parse_number
from config.tables.roles import Role
from config.tables.table import MAX_PROBLEMS, Table
from config.tables.units import Dimension, Unit, parse_unit
from config.tables.values import Floats

T = TypeVar("T")

_NUMBER_AND_UNIT = re.compile(r"(.{0,40}\d) ?([^\d.,]{1,12}\.?)")


class Cells:
    """The `numeric` roles are those whose cells show the decimal mark."""

    def __init__(self, table: Table, layout: Layout, numeric: Iterable[Role]) -> None:
        cut = table.source.cut
        if cut and all(each.index < cut.damaged_from for each in layout.columns if each.role is not Role.IGNORED):
            table.keep_cut_row()
        self.table, self.lines, self._problems = table, table.lines, dict(table.problems)
        if not self.lines and not self._problems:
            raise table.refusal("there are no rows below the header", "Add a row for each part")
        self._decimal = table.decimal_of(cell for each in layout.holding(*numeric) for cell in self._telling(each))

    def text(self, column: Column) -> list[str]:
        return self.table.values(column.heading).cells

    def parse(self, column: Column, parse: Callable[[str], T]) -> list[T | None]:
        """Each different cell is parsed once, and one that is wrong gives None."""
        cells, known, wrong = self.text(column), {}, 0
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = parse(cell)
            except BadValueError as error:
                self.complain(cells.index(cell), f"{column.label}: {error.cause}", error.fix)
                if (wrong := wrong + 1) == MAX_PROBLEMS:
                    break
        return list(map(known.get, cells))

    def numbers(self, column: Column, *, in_unit: Unit | None = None, blank: float | None = None) -> Floats:
        """In `in_unit`, or else in °C or the SI unit. A blank cell is an error unless `blank` gives its value."""
        numbers = self.plain_numbers(column)
        if numbers is None:
            numbers = np.array(
                self.parse(
                    column, lambda cell: blank if blank is not None and is_blank(cell) else self.number(cell, column)
                ),
                float,
            )
        return converted(numbers, column.unit, in_unit)

    def plain_numbers(self, column: Column) -> Floats | None:
        """The quick way, for a column of nothing but plain numbers."""
        values = self.table.values(column.heading)
        joined = "".join(values.cells)
        if joined.isascii() and not joined.encode().translate(None, f"0123456789eE+-{self._decimal or ''}".encode()):
            with contextlib.suppress(ValueError):
                numbers = (
                    values.plain
                    if self._decimal != ","
                    else np.array([float(cell.replace(",", ".")) for cell in values.cells])
                )
                return numbers if numbers is not None and np.isfinite(numbers).all() else None
        return None

    def number(self, cell: str, column: Column) -> float:
        """In the column's own unit, which may be repeated after the number."""
        if (found := _NUMBER_AND_UNIT.fullmatch(cell)) and parse_unit(found[2]) == column.unit is not None:
            cell = found[1]
        return parse_number(cell, self._decimal)

    def complain(self, row: int, cause: str, fix: str) -> None:
        self._problems.setdefault(self.lines[row], Problem(self.table.file, self.lines[row], cause, fix))

    def raise_problems(self) -> None:
        if self._problems:
            raise InputError(*(self._problems[line] for line in sorted(self._problems)[:MAX_PROBLEMS]))

    def _telling(self, column: Column) -> Iterable[str]:
        """The cells from which to learn the decimal mark, without any unit or sign of censoring."""
        joined = "\n".join(self.text(column))
        if "," not in joined and "." not in joined:
            return []
        # One number that proves the point will do.
        if "," not in joined and re.search(r"\.(?!\d{3}\b)\d|\b0\.\d", joined) and not re.search(r"\.\d*\.", joined):
            return ["0.5"]
        return (
            found[0]
            for cell in set(self.text(column))
            if ":" not in cell and (found := re.search(r"[.,]?\d[\d.,]*", cell))
        )


def converted(numbers: Floats, unit: Unit | None, wanted: Unit | None = None) -> Floats:
    if unit is None:
        return numbers
    result = numbers * (unit.scale / (wanted.scale if wanted else 1.0)) + unit.offset
    # Or 438.15 K would be a cell of its own beside 165 °C.
    is_shifted = unit.of is Dimension.TEMPERATURE and not math.isclose(unit.offset, 0)
    return np.round(result, 9) if is_shifted else result
