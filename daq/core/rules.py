"""The rules by which one board's scans are judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from config.plan import Cell
from daq.core.boards import Circuit
from daq.core.detection.detector import Criteria

# Room above the limit, so that the start of a runaway is measured and not just an overload.
_METER_HEADROOM = 1.5
_FULL_SCALE_WITHOUT_LIMIT_A = 1e-3
_TIME_CONSTANTS_TO_CHARGE = 10


def full_scale_a(leakage_limit_a: float | None) -> float:
    """The current that the meter must be able to read."""
    return _METER_HEADROOM * leakage_limit_a if leakage_limit_a else _FULL_SCALE_WITHOUT_LIMIT_A


@dataclass(frozen=True, kw_only=True)
class Rules:
    """`capacitance_f` is that of one part, and `floor_a` the meter's noise floor."""

    parts: tuple[str, ...]
    circuit: Circuit
    cell: Cell
    capacitance_f: float
    floor_a: float

    @cached_property
    def leakage_limit_a(self) -> float | None:
        return self.cell.limit_a(self.circuit.loop_ohm)

    @cached_property
    def limit_a(self) -> float:
        """The current that ends a life: the plan's limit, or else the fuse's rating."""
        return self.circuit.failure_current_a(self.leakage_limit_a)

    @cached_property
    def criteria(self) -> Criteria:
        failure, charging_s = (
            self.cell.failure,
            _TIME_CONSTANTS_TO_CHARGE * (self.circuit.loop_ohm * self.capacitance_f),
        )
        return Criteria(self.limit_a, failure.rise_decades, failure.confirm_scans, self.floor_a, charging_s)

    def is_at_temperature(self, temperature_c: float) -> bool:
        return abs(temperature_c - self.cell.temperature_c) <= self.cell.tolerance.temperature_c

    def is_off_voltage(self, voltage_v: float) -> bool:
        return abs(voltage_v / self.cell.voltage_v - 1) > self.cell.tolerance.voltage_fraction

    def as_judged(self, currents_a: NDArray[np.float32], blown: NDArray[np.bool_] | None) -> list[float]:
        """Magnitudes by position, with a blown fuse as infinity."""
        judged_a = np.abs(currents_a) if len(currents_a) else np.zeros(len(self.parts))
        if self.leakage_limit_a is None and self.circuit.measures_leakage:
            # Leakage is only logged, so passing the meter's range is no failure.
            judged_a = np.minimum(judged_a, min(full_scale_a(None), self.limit_a / 2))
        values: list[float] = (judged_a if blown is None else np.where(blown, np.inf, judged_a)).tolist()
        return values
