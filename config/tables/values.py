"""What a column's cells look like. These readings are rough, and serve only to find the column's role."""

import contextlib
import itertools
import math
import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from config.problems import BadValueError
from config.tables.numbers import OVERLOAD, OVERLOAD_FROM, SCPI_NAN, is_blank, parse_number
from config.tables.stamps import CLOCK, looks_like_stamp
from config.tables.units import Unit, parse_unit

Floats = NDArray[np.float64]

_LOOKED_AT = 200
# A few bad cells do not change what a column is. Each gets its own message later.
_MOST = 0.7
_WITH_UNIT = re.compile(r"[<>≥≤]?=? ?(.{0,40}\d\.?) ?([^\d\s.,+*]{1,12}\.?)?[+*]?")
_OTHER_CLOCK = re.compile(
    r"(?i)\d+:[0-5]\d[.,]\d+|(午[前後]|[上下]午)? ?\d\d?:\d\d[\d:.,]*( ?[ap]\.? ?m\.?)?( ?[a-z]{1,5})?"
)


class Values:
    def __init__(self, cells: list[str], decimal: str | None, separator: str) -> None:
        self.cells, self._decimal, self._separator = cells, decimal, separator

    @cached_property
    def distinct(self) -> list[str]:
        """The different cells that are not blank, in order."""
        return [cell for cell in dict.fromkeys(self.cells) if cell[:1].isdigit() or not is_blank(cell)]

    def words(self, most: int) -> list[str]:
        """The different cells if there are no more than `most`, and otherwise none. A long column is soon ruled out."""
        return self.distinct if len(set(self._examples)) <= most >= len(self.distinct) else []

    @cached_property
    def _examples(self) -> list[str]:
        filled = (cell for cell in self.cells if cell and not is_blank(cell))
        return list(itertools.islice(filled, _LOOKED_AT))

    @property
    def is_empty(self) -> bool:
        return not self._examples

    @cached_property
    def is_numeric(self) -> bool:
        return self._mostly([not math.isnan(self._number(cell)) for cell in self._examples])

    @cached_property
    def is_stamps(self) -> bool:
        return not self.is_numeric and self._mostly([looks_like_stamp(cell) for cell in self._examples[:20]])

    @cached_property
    def is_clocks(self) -> bool:
        """Whether they are like 12:30:00, which may be a time of day or a duration."""
        examples = self._examples[:20]
        return self._mostly([bool(CLOCK.fullmatch(each) or _OTHER_CLOCK.fullmatch(each)) for each in examples])

    @cached_property
    def own_unit(self) -> Unit | None:
        """The unit after the first number, if every number has one of that dimension."""
        units = []
        for cell in self._examples:
            if (found := _WITH_UNIT.fullmatch(cell)) is None or (unit := parse_unit(found[2] or "")) is None:
                return None
            units.append(unit)
        return units[0] if len({unit.of for unit in units}) == 1 else None

    @cached_property
    def plain(self) -> Floats | None:
        """The cells as Python reads numbers, if it can read them all."""
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, self.cells), float, len(self.cells))
        return None

    @cached_property
    def numbers(self) -> Floats:
        """One for each row: NaN where there is none, and infinity for an overload."""
        numbers = None if self.plain is None or self._decimal == "," else self.plain.copy()
        if numbers is None:
            known = {cell: self._number(cell) for cell in dict.fromkeys(self.cells)}
            numbers = np.fromiter(map(known.__getitem__, self.cells), float, len(self.cells))
        numbers[np.isclose(np.abs(numbers), SCPI_NAN, rtol=1e-5)] = np.nan
        return np.where(np.abs(numbers) >= OVERLOAD_FROM, np.copysign(np.inf, numbers), numbers)

    @cached_property
    def finite(self) -> Floats:
        return self.numbers[np.isfinite(self.numbers)]

    @cached_property
    def levels(self) -> Floats:
        """The different numbers, in rising order."""
        return np.unique(self.finite)

    @property
    def lowest(self) -> float:
        """NaN if there is no finite number, so that every comparison with it is false."""
        return float(self.levels[0]) if len(self.levels) else math.nan

    @property
    def highest(self) -> float:
        return float(self.levels[-1]) if len(self.levels) else math.nan

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and bool((self.levels == np.floor(self.levels)).all())

    @property
    def is_constant(self) -> bool:
        return len(self.levels if self.is_numeric else self.distinct) <= 1

    @property
    def span(self) -> str:
        """Its range, for a message."""
        return f"from {self.levels[0]:.6g} to {self.levels[-1]:.6g}" if len(self.levels) else "with no number"

    @staticmethod
    def _mostly(answers: list[bool]) -> bool:
        return sum(answers) > _MOST * len(answers) or (sum(answers) > 0 and len(answers) - sum(answers) == 1)

    def _number(self, cell: str) -> float:
        if self._decimal != ",":
            try:
                return float(cell)
            except ValueError:
                pass
        if overload := OVERLOAD.fullmatch(cell):
            return -math.inf if overload[1] == "-" else math.inf
        if (found := _WITH_UNIT.fullmatch(cell)) is None or (found[2] and not parse_unit(found[2])):
            return math.nan
        last_is_comma = cell.rfind(",") > cell.rfind(".")
        guesses = (".", ",") if self._separator == "," or not last_is_comma else (",", ".")
        for decimal in (self._decimal,) if self._decimal else guesses:
            with contextlib.suppress(BadValueError):
                return parse_number(found[1], decimal)
        return math.nan
