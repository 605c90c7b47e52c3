"""One thread per link.

A blocking call outlives the await that was cancelled around it, so a lock in the event loop is not enough to keep two
exchanges apart. A single thread is.
"""

import asyncio
import weakref
from collections.abc import Callable
from typing import TypeVar

from drivers.watched_thread import Job, StuckError, WatchedThread

T = TypeVar("T")


class Worker:
    """Runs blocking jobs one at a time, off the event loop."""

    def __init__(self, name: str) -> None:
        self._finished = False
        self._thread = WatchedThread(name)
        weakref.finalize(self, self._thread.shutdown).atexit = False

    async def call(self, job: Callable[[], T], *, within_s: float | None = None) -> T:
        """If the job runs for longer than `within_s`, this call fails, and so does every other until the job ends."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, Job(job, within_s))

    async def finish(self, last_job: Callable[[], object], *, within_s: float | None = None) -> None:
        """Only the first call counts, so each of the drivers that share a link may close it."""
        if self._finished:
            return
        self._finished = True
        try:
            await self.call(last_job, within_s=within_s)
        except StuckError:
            pass  # it must not keep the other instruments from closing
        finally:
            self._thread.shutdown()
