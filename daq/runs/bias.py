"""Raising and lowering a board's voltage."""

import contextlib
import math

from daq.runs.context import Run, RunError
from drivers.roles import InstrumentError, Overload

RAMP_STEP_S = 0.1
_MAX_RAMP_STEPS = 100
_DISCHARGED_V = 1.0


class Bias:
    """The source as one run uses it. It remembers enough to come down from wherever it was interrupted."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.level_v = 0.0
        self.may_be_on = False

    async def switch_on(self) -> None:
        placement = self._run.placement
        self.may_be_on = True
        await self._run.source.switch_on(max_voltage_v=placement.cell.voltage_v, limit_a=placement.compliance_a)

    async def ramp(self, to_v: float, duration_s: float, *, max_steps: int = _MAX_RAMP_STEPS) -> None:
        steps = min(max(round(duration_s / RAMP_STEP_S), 1), max_steps)
        from_v, start_s = self.level_v, self._run.clock.now_s()
        for step in range(1, steps + 1):
            await self._run.clock.sleep_until(start_s + duration_s * step / steps)
            level_v = to_v + (from_v - to_v) * (steps - step) / steps
            await self._run.source.set_voltage(level_v)
            self.level_v = level_v

    async def discharge(self, duration_s: float) -> None:
        """Ramp to 0 V with the output on, and wait until the parts are measured to have followed."""
        run, placement = self._run, self._run.placement
        if self.level_v:
            # If the ramp fails, a single step to zero may still get through.
            with contextlib.suppress(InstrumentError):
                await self.ramp(0.0, duration_s)
        await run.source.set_voltage(0.0)
        deadline_s = run.clock.now_s() + 30 + 20 * placement.time_constant_s
        while (left_v := await self._most_left_v()) > _DISCHARGED_V:
            if run.clock.now_s() > deadline_s:
                raise RunError(f"Up to {left_v:.3g} V is still on the parts.")
            await run.clock.sleep(0.5)

    async def switch_off(self) -> None:
        await self._run.source.switch_off()
        self.may_be_on = False

    async def _most_left_v(self) -> float:
        # The source reads 0 V whatever the parts hold behind their resistors. Their current gives them away.
        reading = await self._run.source.read()
        if isinstance(reading.voltage_v, Overload) or isinstance(reading.current_a, Overload):
            return math.inf
        return abs(reading.voltage_v) + abs(reading.current_a) * self._run.placement.board.loop_ohm
