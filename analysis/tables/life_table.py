"""The life table: a row for each part, or for each group of parts with the same fate."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from config.tables.layout import Reading

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

UNKNOWN_MODE = "unknown"
# From this many rows, a value common to all is stored once.
_WORTH_SHARING = 1000


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Build one with `LifeTable.of` or `read_life_table`.

    `time_h` is the failure, the suspension, or the end of the interval in which a part failed. `start_h` is that
    interval's start: 0 if left-censored, NaN if the time is exact. A stress that is not known is NaN.
    `reading` says how the table was read, if it is the whole of a file.
    """

    time_h: Floats
    failed: Flags
    start_h: Floats
    count: Floats
    mode: NDArray[np.object_]
    temperature_c: Floats
    voltage_v: Floats
    verification: Flags
    reading: Reading | None = dataclasses.field(default=None, repr=False, kw_only=True)

    @classmethod
    def of(
        cls,
        time_h: ArrayLike,
        failed: ArrayLike = True,
        *,
        start_h: ArrayLike = np.nan,
        count: ArrayLike = 1,
        mode: ArrayLike = UNKNOWN_MODE,
        temperature_c: ArrayLike = np.nan,
        voltage_v: ArrayLike = np.nan,
        verification: ArrayLike = False,
    ) -> "LifeTable":
        """A table from columns. A single value stands for every row."""
        times_h = np.array(time_h, dtype=float, ndmin=1)

        def column(values: ArrayLike, dtype: type) -> NDArray[Any]:
            array: NDArray[Any] = np.array(values, dtype=dtype)
            if array.ndim == 0 and len(times_h) < _WORTH_SHARING:
                array = array.repeat(times_h.size)
            if array.shape != times_h.shape:
                return np.broadcast_to(array, times_h.shape)
            array.flags.writeable = False
            return array

        flags, counts, starts_h = np.asarray(failed), np.asarray(count, float), np.asarray(start_h, float)
        if flags.dtype != bool and not np.isin(flags, (0, 1)).all():
            raise ValueError("`failed` must be True or False in every row.")
        if not (_is_positive(times_h) and _is_positive(counts)):
            raise ValueError("Every time and count must be finite and above zero.")
        if np.count_nonzero(counts != np.floor(counts)):
            raise ValueError("Every count must be a whole number.")
        if starts_h.ndim or not math.isnan(starts_h):
            starts_h = np.where(column(flags, bool) & (starts_h != times_h), starts_h, np.nan)
            if ((starts_h < 0) | (starts_h > times_h)).any():
                raise ValueError("Every interval must start between zero and its end.")
        return cls(
            times_h,
            column(flags, bool),
            column(starts_h, float),
            column(counts, float),
            column(mode, object),
            column(temperature_c, float),
            column(voltage_v, float),
            column(verification, bool),
        )

    @property
    def parts(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int((self.count * self.failed).sum())

    @property
    def modes(self) -> list[str]:
        """The known modes in which some part failed."""
        return sorted(set(self.mode[self.failed]) - {UNKNOWN_MODE})

    def where(self, rows: Flags | NDArray[np.intp]) -> "LifeTable":
        return LifeTable(*(getattr(self, name)[rows] for name in _COLUMNS))

    def for_mode(self, mode: str) -> "LifeTable":
        """Every other failure becomes a suspension, at the last time the part was known to be alive."""
        other = self.failed & (self.mode != mode)
        table = dataclasses.replace(
            self,
            time_h=np.where(other & ~np.isnan(self.start_h), self.start_h, self.time_h),
            start_h=np.where(other, np.nan, self.start_h),
            failed=self.failed & ~other,
        )
        return table.where(table.time_h > 0)

    def cells(self) -> list["LifeTable"]:
        """A table for each stress condition, those for verification last."""
        cell_of_row = self.cell_numbers()
        order = np.argsort(cell_of_row, kind="stable")
        return [self.where(rows) for rows in np.split(order, np.cumsum(np.bincount(cell_of_row)))[:-1]]

    def cell_numbers(self) -> NDArray[np.intp]:
        """Each row's place in `cells`."""
        key = self.verification.astype(np.intp)
        for stress in (self.temperature_c, self.voltage_v):
            levels, level_of_row = np.unique(stress, return_inverse=True)
            key = key * len(levels) + level_of_row
        return np.unique(key, return_inverse=True)[1]


_COLUMNS = [field.name for field in dataclasses.fields(LifeTable) if not field.kw_only]


def joined(tables: Sequence[LifeTable]) -> LifeTable:
    return LifeTable(*(np.concatenate([getattr(table, name) for table in tables]) for name in _COLUMNS))


def _is_positive(values: Floats) -> bool:
    if values.ndim == 0:
        return 0 < float(values) < math.inf
    return not values.size or bool(values.min() > 0 and values.max() < math.inf)
