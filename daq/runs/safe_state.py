"""The way to output-off. No step depends on an earlier one, on the journal, or on being left alone."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from daq.runs.bias import Bias
from daq.runs.context import Run
from daq.runs.thermal import IDLE_C

T = TypeVar("T")

_ATTEMPTS = 5
_RETRY_S = 1.0


async def make_safe(run: Run, bias: Bias, *, ramp_s: float) -> tuple[bool, list[str]]:
    """Ramp down, confirm discharge, switch off, and turn the oven down.

    Returns whether both output and oven are off, and a warning for each step that failed.
    """
    board, warnings = run.placement.board, []
    if bias.may_be_on:
        try:
            async with asyncio.timeout(ramp_s + 60 + 20 * run.placement.time_constant_s):
                await bias.discharge(ramp_s)
        except Exception as error:
            warnings.append(f"Discharge was not confirmed, so treat the board as charged. {error}".strip())
        if failure := await insist(bias.switch_off):
            warnings.append(f"THE BIAS MAY STILL BE ON: switch {board.source} off by hand. {failure}")
    if failure := await insist(lambda: run.oven.set_temperature(IDLE_C)):
        warnings.append(f"THE OVEN MAY STILL BE HEATING: turn {board.oven} down by hand. {failure}")
    return not (failure or bias.may_be_on), warnings


async def insist(step: Callable[[], Awaitable[None]]) -> Exception | None:
    """Try a step several times, and return its last error if it never worked."""
    failure = None
    for attempt in range(_ATTEMPTS):
        await asyncio.sleep(_RETRY_S if attempt else 0)
        try:
            await step()
        except Exception as error:
            failure = error
        else:
            return None
    return failure


async def uninterrupted(work: Coroutine[Any, Any, T]) -> T:
    """Finish `work` however often the caller is cancelled meanwhile, and only then pass the cancellation on."""
    task = asyncio.create_task(work)
    cancelled = False
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            cancelled = True
    result = task.result()
    if cancelled:
        raise asyncio.CancelledError
    return result
