"""Ways of waiting for tasks that asyncio lacks."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Coroutine, Iterable
from typing import Any, TypeVar

T = TypeVar("T")

_FROZEN_IF_LATE_S = 1.0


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


async def all_of(works: Iterable[Coroutine[Any, Any, object]]) -> None:
    """Run side by side. The first error cancels the rest and is raised as it is, once they have stopped."""
    try:
        async with asyncio.TaskGroup() as group:
            for work in works:
                group.create_task(work)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None


async def run_until_event(interruption: asyncio.Event, work: Coroutine[Any, Any, object]) -> bool:
    """Do `work`, but cancel it if the event is set first. Returns whether it was completed."""
    task, watcher = asyncio.create_task(work), asyncio.create_task(interruption.wait())
    try:
        await asyncio.wait([task, watcher], return_when=asyncio.FIRST_COMPLETED)
    finally:
        watcher.cancel()
        task.cancel()
        await asyncio.wait([task, watcher])
    if not task.cancelled():
        task.result()
    return not task.cancelled()


@contextlib.asynccontextmanager
async def deadline(limit_s: float) -> AsyncIterator[None]:
    """As `asyncio.timeout`, but the time starts again if the whole process was frozen, which is nobody's fault."""
    loop = asyncio.get_running_loop()
    timer: asyncio.TimerHandle

    def expire() -> None:
        nonlocal timer
        if loop.time() - timer.when() > _FROZEN_IF_LATE_S:
            timer = loop.call_later(limit_s, expire)
        else:
            # A moment's grace, for an answer that came during a freeze that has only just ended.
            timeout.reschedule(loop.time() + _FROZEN_IF_LATE_S)

    async with asyncio.timeout(None) as timeout:
        timer = loop.call_later(limit_s, expire)
        try:
            yield
        finally:
            timer.cancel()
