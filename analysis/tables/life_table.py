"""The life table: a row for each part, or for each group of parts with the same fate."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

UNKNOWN_MODE = "unknown"


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Build one with `LifeTable.of` or `read_life_table`.

    `time_h` is the failure, the suspension, or the end of the interval in which a part failed. `start_h` is that
    interval's start: 0 if left-censored, NaN if the time is exact. A stress that is not known is NaN.
    """

    time_h: Floats
    failed: Flags
    start_h: Floats
    count: Floats
    mode: NDArray[np.object_]
    temperature_c: Floats
    voltage_v: Floats
    verification: Flags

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
            return np.broadcast_to(np.array(values, dtype=dtype), times_h.shape)

        if not np.isin(np.asarray(failed), (0, 1)).all():
            raise ValueError("`failed` must be True or False in every row.")
        table = cls(
            times_h,
            column(failed, bool),
            np.where(column(failed, bool) & (column(start_h, float) != times_h), column(start_h, float), np.nan),
            column(count, float),
            column(mode, object),
            column(temperature_c, float),
            column(voltage_v, float),
            column(verification, bool),
        )
        if not (np.isfinite(times_h) & (times_h > 0) & np.isfinite(table.count) & (table.count > 0)).all():
            raise ValueError("Every time and count must be finite and above zero.")
        if (table.count % 1).any():
            raise ValueError("Every count must be a whole number.")
        if ((table.start_h < 0) | (table.start_h > times_h)).any():
            raise ValueError("Every interval must start between zero and its end.")
        return table

    @property
    def parts(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def modes(self) -> list[str]:
        """The known modes in which some part failed."""
        return sorted(set(self.mode[self.failed]) - {UNKNOWN_MODE})

    def where(self, rows: Flags) -> "LifeTable":
        return LifeTable(*(getattr(self, field.name)[rows] for field in dataclasses.fields(self)))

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
        keys = np.nan_to_num(np.column_stack([self.verification, self.temperature_c, self.voltage_v]))
        unique, cell_of_row = np.unique(keys, axis=0, return_inverse=True)
        return [self.where(cell_of_row.ravel() == index) for index in range(len(unique))]
