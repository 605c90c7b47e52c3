"""Ways of waiting for tasks that asyncio lacks."""

import asyncio
from collections.abc import Coroutine, Iterable
from typing import Any, TypeVar

T = TypeVar("T")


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


async def unless(interruption: asyncio.Event, work: Coroutine[Any, Any, object]) -> bool:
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
