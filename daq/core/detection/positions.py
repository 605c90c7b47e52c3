"""Judges each position from its currents at a low voltage, before any stress."""

import math
from dataclasses import dataclass

# A good part may have this little of its nominal capacitance, and a ramp's step may come this late.
_LOWEST_CAPACITANCE = 0.5
_LATEST_STEP = 2.0


@dataclass(frozen=True)
class PositionTest:
    """A staircase of `step_v` every `step_s` up to `voltage_v`, which is then held."""

    voltage_v: float
    step_v: float
    step_s: float
    loop_ohm: float
    capacitance_f: float
    failed_below_ohm: float
    floor_a: float

    @property
    def shows_contact(self) -> bool:
        """Whether a connected part's charging current stays well clear of the noise between two steps."""
        kept = math.exp(-_LATEST_STEP * self.step_s / (self.loop_ohm * self.capacitance_f * _LOWEST_CAPACITANCE))
        return self.step_v / self.loop_ohm * kept > 5 * self.floor_a

    def is_short(self, held_a: float, held_longer_a: float) -> bool:
        short_a = max(self.voltage_v / (self.loop_ohm + self.failed_below_ohm), 3 * self.floor_a)
        # Both readings must agree, since absorption current falls and a spike does not repeat.
        return abs(held_a) >= short_a and abs(held_longer_a) >= max(short_a, 0.9 * abs(held_a))

    def lacks_contact(self, charging_a: float) -> bool:
        return self.shows_contact and abs(charging_a) <= self.floor_a
