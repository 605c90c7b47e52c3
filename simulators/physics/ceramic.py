"""A board's worth of ageing ceramic capacitors.

Each part draws a Weibull strength for each mode, and uses it up at the rate 1/η of the stress it is under. On the
reference board its leakage reaches the limit exactly when the first of the two is spent.
"""

import numpy as np

from simulators.physics.calibration import Ceramic, Floats
from simulators.physics.parts import SHORT_OHM, Parts, TrueFailure

RUNAWAY_SHAPES = ("abrupt", "exponential", "hyperbolic")
# As shares of the life that they end.
_SHORTEST_RUNAWAY, _LONGEST_RUNAWAY = 0.002, 0.06


class CeramicParts(Parts):
    def __init__(self, kind: Ceramic, count: int, random: np.random.Generator) -> None:
        super().__init__(kind.capacitance_f * random.uniform(0.9, 1.1, count))
        self._kind = kind
        self.runaway_shapes = random.choice(RUNAWAY_SHAPES, count)
        self._initial_a = random.triangular(*kind.leakage.spread_a, count)
        self._runaway_share = np.exp(random.uniform(np.log(_SHORTEST_RUNAWAY), np.log(_LONGEST_RUNAWAY), count))
        self._catastrophic_strength = random.weibull(kind.catastrophic_beta, count)
        self._slow_strength = random.weibull(kind.slow_beta, count)
        # Damage is the share of a life used up: 1 is failure.
        self._catastrophic_damage = np.zeros(count)
        self._slow_damage = np.zeros(count)
        self._log_growth = np.zeros(count)
        self._runaway = np.zeros(count)

    def resistance_ohm(self, temperature_c: float, source_v: float) -> Floats:
        source_v = max(abs(source_v), 1e-3)
        fresh_a = self._initial_a * self._kind.leakage.factor(temperature_c, source_v)
        reference_a = fresh_a * np.exp(np.minimum(self._log_growth + self._runaway, 50))
        resistance_ohm = np.maximum(source_v / reference_a - self._kind.loop_ohm, SHORT_OHM)
        return np.where(self.shorted, SHORT_OHM, resistance_ohm)

    def age(
        self, *, from_s: float, to_s: float, temperature_c: float, intended_c: float, part_v: Floats, leakage_a: Floats
    ) -> None:
        """Age the parts at the voltage across each, which its own leakage has pulled below the source's."""
        # The calibration is in terms of what the source would have to supply on the reference board.
        quoted_v = np.where(self.shorted, 0, np.abs(part_v + leakage_a * self._kind.loop_ohm))
        quoted_v = np.minimum(quoted_v, 1500)
        biased_s = (to_s - from_s) * (quoted_v > 1e-3)
        if not biased_s.any():
            return
        catastrophic = self._kind.catastrophic_rate_per_s(temperature_c, quoted_v) * biased_s
        catastrophic /= self._catastrophic_strength
        slow = self._kind.slow_rate_per_s(temperature_c, quoted_v) * biased_s / self._slow_strength
        self._note_failures(catastrophic, slow, from_s, to_s)

        # Failure is defined at the intended temperature, so a fault speeds the growth without moving its end.
        fresh_a = self._initial_a * self._kind.leakage.factor(
            *(self.test_condition or (intended_c, float(quoted_v.max())))
        )
        self._log_growth += slow * np.clip(np.log(self._kind.limit_a / fresh_a), 0.05, 12)
        self._catastrophic_damage += catastrophic
        self._slow_damage += slow
        self._run_away()

    def _note_failures(self, catastrophic: Floats, slow: Floats, from_s: float, to_s: float) -> None:
        spent = (self._catastrophic_damage + catastrophic >= 1) | (self._slow_damage + slow >= 1)
        for index in set(np.flatnonzero(spent).tolist()) - self.true_failures.keys():
            share_of_step, mode = min(
                ((1 - self._catastrophic_damage[index]) / catastrophic[index], "catastrophic"),
                ((1 - self._slow_damage[index]) / slow[index], "slow"),
            )
            self.true_failures[index] = TrueFailure(from_s + float(share_of_step) * (to_s - from_s), mode)

    def _run_away(self) -> None:
        progress = 1 + (self._catastrophic_damage - 1) / self._runaway_share
        for index in np.flatnonzero((progress > 0) & ~self.shorted):
            shape, done = self.runaway_shapes[index], float(progress[index])
            if done >= (1 if shape == "abrupt" else 1.2):
                self.shorted[index] = True
            elif shape != "abrupt":
                # Both curves go from 0 to 1, which closes the gap between the slow trend and the limit.
                curve = np.expm1(4 * done) / np.expm1(4) if shape == "exponential" else 0.25 * done / (1.25 - done)
                gap = max(self._log_growth[index] * (1 / self._slow_damage[index] - 1), 0.0)
                self._runaway[index] = gap * min(curve, 1) + max(curve - 1, 0)
