"""One look at a board under stress: whatever its three instruments answered, and what that means."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from daq.runs import thermal
from daq.runs.context import BiasLostError, Run, RunError
from daq.runs.readings import sweep
from drivers.roles import InstrumentError, Overload, SensorError, SourceReading

T = TypeVar("T")


@dataclass(frozen=True)
class Observation:
    """An instrument that failed to answer leaves None, and an entry in `errors`."""

    temperature_c: float | None
    source: SourceReading | None
    currents_a: NDArray[np.float32] | None
    errors: list[InstrumentError]

    @property
    def voltage_v(self) -> float | None:
        return None if self.source is None or isinstance(self.source.voltage_v, Overload) else self.source.voltage_v


async def observe(run: Run, *, with_currents: bool) -> Observation:
    errors: list[InstrumentError] = []
    oven, source, monitor = run.placement.board.instruments

    async def answer(name: str, question: Callable[[], Awaitable[T]], wanted: bool = True) -> T | None:
        try:
            if wanted:
                await run.rack.confirm(name, run.record.instruments[name])
                return await question()
        except InstrumentError as error:
            errors.append(error)
        return None

    temperature_c, reading, currents_a = await asyncio.gather(
        answer(oven, run.oven.read_temperature_c),
        answer(source, run.source.read),
        answer(monitor, lambda: sweep(run), with_currents),
    )
    # A source with its output off does not answer a reading at all.
    if reading is None and await answer(source, run.source.is_on) is False:
        if await answer(source, run.source.is_interlock_open) is not False:
            raise RunError(f"The interlock of {source} is open. Close it.")
        # Only a power cut may be ridden out. Anything else was somebody's doing, or a door's.
        if await answer(source, run.source.was_reset):
            raise BiasLostError(f"{source} lost its power at an unknown moment. Check its supply.")
        raise RunError(f"The output of {source} was switched off at an unknown moment. Find out why.")
    return Observation(temperature_c, reading, currents_a, sorted(errors, key=str))


def refuse_danger(run: Run, seen: Observation) -> None:
    cell = run.placement.cell
    if seen.temperature_c is not None:
        thermal.refuse_overheating(run, seen.temperature_c)
    if abs(seen.voltage_v or 0) > cell.voltage_v * (
        1 + cell.tolerance.voltage_fraction + run.placement.bench.safety.overvoltage_margin
    ):
        raise RunError(
            f"{run.placement.board.source} is at {seen.voltage_v:.4g} V, set to {cell.voltage_v:g} V. "
            "Check that nothing else controls it."
        )


def assess(run: Run, seen: Observation) -> tuple[bool | None, str | None]:
    """Whether the stress is in tolerance, with None for not known, and anything seen that stops the stress clock."""
    cell, board, voltage_v = run.placement.cell, run.placement.board, seen.voltage_v
    limited = f"{board.source} is at its current limit" if seen.source and seen.source.in_compliance else None
    if seen.temperature_c is not None and not thermal.in_band(run, seen.temperature_c):
        return False, f"{board.oven} is at {seen.temperature_c:.1f} °C"
    if voltage_v is not None and abs(voltage_v / cell.voltage_v - 1) > cell.tolerance.voltage_fraction:
        return False, limited or f"{board.source} is at {voltage_v:.4g} V"
    # From here on the parts may well be under full stress. It just cannot be shown.
    if any(isinstance(error, SensorError) for error in seen.errors):
        return None, f"the sensor of {board.oven} is broken"
    if limited or (seen.source and voltage_v is None):
        return None, limited or f"{board.source} cannot measure its voltage"
    return (None if seen.temperature_c is None or voltage_v is None else True), None
