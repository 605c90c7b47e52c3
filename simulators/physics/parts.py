"""What a board's circuit needs of the capacitors on it."""

from dataclasses import dataclass

import numpy as np

from simulators.physics.calibration import Floats

SHORT_OHM = 1.0
_SOUND_OHM = 1e9


@dataclass(frozen=True)
class TrueFailure:
    time_s: float
    mode: str


class Parts:
    """As they stand, these never age, which suits a reservoir."""

    def __init__(self, capacitance_f: Floats) -> None:
        self.capacitance_f = capacitance_f
        self.shorted = np.zeros(len(capacitance_f), dtype=bool)
        self.true_failures: dict[int, TrueFailure] = {}
        # Make this a list to have it filled with (from, to, °C, source volts) for every step.
        self.history: list[tuple[float, float, float, float]] | None = None
        # The (°C, volts) at which leakage reaches the limit at the end of life. By default, the present set points.
        self.test_condition: tuple[float, float] | None = None

    def resistance_ohm(self, temperature_c: float, source_v: float) -> Floats:
        return np.full(len(self.capacitance_f), _SOUND_OHM)

    def age(
        self, *, from_s: float, to_s: float, temperature_c: float, intended_c: float, part_v: Floats, leakage_a: Floats
    ) -> None:
        return
