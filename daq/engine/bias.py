"""Raising and lowering a board's voltage."""

import asyncio
import contextlib
import itertools
import math
from collections.abc import Sequence

from daq.core.bench_view import DISCHARGED_V, overvoltage_from_v
from daq.core.codes import HoldCause
from daq.engine import relays
from daq.engine.run import Run, RunError
from daq.engine.watched_source import WatchedSource
from drivers.roles import InstrumentError, Overload

RAMP_STEP_S = 0.1
_MAX_RAMP_STEPS = 100


async def refuse_foreign_bias(run: Run) -> None:
    """Ask just before each switch-on. Another program may have begun to use the source since the last look."""
    if expected := run.record.instruments.get(run.source.name):
        await run.source.confirm(expected)
    if await run.source.is_on():
        raise RunError(HoldCause.SOURCE_IN_USE, already_on(run))


def already_on(run: Run) -> str:
    return f"The output of {run.source.name} is already on, perhaps for another test. Switch it off if it is free."


def highest_allowed_v(run: Run) -> float:
    return overvoltage_from_v(run.placement.cell, run.placement.bench.safety)


async def switch_on(run: Run, *, limit_a: float | None = None) -> None:
    """At 0 V."""
    await run.source.switch_on(
        max_voltage_v=run.placement.cell.voltage_v,
        limit_a=limit_a or run.placement.compliance_a,
        highest_allowed_v=highest_allowed_v(run),
    )


async def ramp(run: Run, from_v: float, to_v: float, duration_s: float, *, max_steps: int = _MAX_RAMP_STEPS) -> float:
    """Returns the longest time between two steps."""
    steps, start_s = min(max(round(duration_s / RAMP_STEP_S), 1), max_steps), run.clock.now_s()
    times_s = [start_s]
    for step in range(1, steps + 1):
        await run.clock.sleep_until(start_s + duration_s * step / steps)
        await run.source.set_voltage(to_v + (from_v - to_v) * (steps - step) / steps)
        times_s.append(run.clock.now_s())
    if charging_s := run.placement.charging_s:
        # With no resistors, the last step puts the source at its current limit for a moment.
        await run.clock.sleep(RAMP_STEP_S + 2 * charging_s / steps)
    return max(after - before for before, after in itertools.pairwise(times_s))


async def discharge(runs: Sequence[Run], duration_s: float) -> None:
    """Ramp to 0 V with the output on, and wait until the parts on the source are measured to have followed."""
    run = slowest(runs)
    # If the ramp fails, a single step to zero may still get through.
    with contextlib.suppress(InstrumentError):
        if (level_v := await run.source.level_v()) > 0:
            await ramp(run, level_v, 0.0, duration_s)
    await run.source.set_voltage(0.0)
    # An isolated part keeps its charge.
    switched = await asyncio.gather(*(relays.isolate(each, ()) for each in runs), return_exceptions=True)
    deadline_s = run.clock.now_s() + 30 + draining_s(run)
    while (left_v := await most_left_v(run.source, run.placement.board.loop_ohm)) > DISCHARGED_V:
        if run.clock.now_s() > deadline_s:
            raise InstrumentError(f"Up to {left_v:.3g} V is still on the parts.")
        await run.clock.sleep(0.5)
    for error in filter(None, switched):
        raise error
    run.source.may_have_left_charge = False


def slowest(runs: Sequence[Run]) -> Run:
    return max(runs, key=draining_s)


def draining_s(run: Run) -> float:
    return 20 * run.placement.time_constant_s + 2 * run.placement.charging_s


async def most_left_v(source: WatchedSource, loop_ohm: float) -> float:
    # The source reads 0 V whatever the parts hold behind their resistors. Their current gives them away.
    reading = await source.read()
    if isinstance(reading.voltage_v, Overload) or isinstance(reading.current_a, Overload):
        return math.inf
    return abs(reading.voltage_v) + abs(reading.current_a) * loop_ohm
