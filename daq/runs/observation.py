"""One look at a board under stress: whatever its three instruments answered, and what that means."""

import asyncio
from collections.abc import Awaitable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from daq.runs import thermal
from daq.runs.context import Run, RunError
from daq.runs.readings import sweep
from drivers.roles import InstrumentError, Overload, SourceReading

T = TypeVar("T")

_OVERVOLTAGE_MARGIN = 0.05


@dataclass(frozen=True)
class Observation:
    """An instrument that failed to answer leaves None, and an entry in `errors`."""

    temperature_c: float | None
    source: SourceReading | None
    currents_a: NDArray[np.float32] | None
    errors: list[str]

    @property
    def voltage_v(self) -> float | None:
        return None if self.source is None or isinstance(self.source.voltage_v, Overload) else self.source.voltage_v


async def observe(run: Run) -> Observation:
    errors: list[str] = []

    async def answer(question: Awaitable[T]) -> T | None:
        try:
            return await question
        except InstrumentError as error:
            errors.append(str(error))
            return None

    temperature_c, source, currents_a = await asyncio.gather(
        answer(run.oven.read_temperature_c()), answer(run.source.read()), answer(sweep(run))
    )
    # A source with its output off does not answer a reading at all.
    if source is None and await answer(run.source.is_on()) is False:
        raise RunError(f"The output of {run.placement.board.source} went off. Check its interlock and its power.")
    return Observation(temperature_c, source, currents_a, sorted(errors))


def refuse_danger(run: Run, seen: Observation) -> None:
    cell = run.placement.cell
    if seen.temperature_c is not None:
        thermal.refuse_overheating(run, seen.temperature_c)
    if abs(seen.voltage_v or 0) > cell.voltage_v * (1 + cell.tolerance.voltage_fraction + _OVERVOLTAGE_MARGIN):
        raise RunError(
            f"{run.placement.board.source} is at {seen.voltage_v:.4g} V, set to {cell.voltage_v:g} V. "
            "Check that nothing else controls it."
        )


def out_of_tolerance(run: Run, seen: Observation) -> str | None:
    """What was seen to be out of tolerance, if anything."""
    cell, board = run.placement.cell, run.placement.board
    if seen.temperature_c is not None and not thermal.in_band(run, seen.temperature_c):
        return f"{board.oven} is at {seen.temperature_c:.1f} °C"
    if seen.source is None:
        return None
    if seen.source.in_compliance:
        return f"{board.source} is at its current limit"
    if seen.voltage_v is None:
        return f"{board.source} cannot measure its voltage"
    if abs(seen.voltage_v / cell.voltage_v - 1) > cell.tolerance.voltage_fraction:
        return f"{board.source} is at {seen.voltage_v:.4g} V"
    return None
