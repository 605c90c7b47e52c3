"""Runs a checked matrix in the foreground. The demo and a real test both come through here."""

import asyncio
import contextlib
import signal
import threading
from collections.abc import Awaitable, Callable, Iterator

from daq.cli.progress import Follower
from daq.clock import Clock
from daq.journal.writer import open_journal
from daq.planning.check import CheckedCell
from daq.runs.context import Run
from daq.runs.rack import Rack
from daq.scheduler import Scheduler

# Returns once fresh parts are on the run's board. It may speak to the operator through the follower.
Operator = Callable[[Run, Follower], Awaitable[None]]

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


async def run_matrix(cells: list[CheckedCell], clock: Clock, operator: Operator, *, every_event: bool) -> list[int]:
    """Return the runs' ids once each has ended, whether by itself or by a signal to stop."""
    plan, bench = cells[0].placements[0].plan, cells[0].placements[0].bench
    async with open_journal(bench.data_folder, clock) as journal, Rack(bench) as rack:
        scheduler = Scheduler(bench, rack, journal, clock)
        await scheduler.close_abandoned_runs()
        run_ids = await scheduler.submit(plan, cells)
        with Follower(bench.data_folder, run_ids, every_event=every_event) as follower:
            work = asyncio.create_task(scheduler.run_queue(lambda run: operator(run, follower)))

            def stop() -> None:
                follower.say("Stopping: ramping down and switching off. This cannot be skipped.")
                work.cancel()

            with _on_stop_signal(stop):
                await asyncio.wait([work])
            if not work.cancelled():
                work.result()
    return run_ids


@contextlib.contextmanager
def _on_stop_signal(stop: Callable[[], None]) -> Iterator[None]:
    # Python's own handler would raise on a second Ctrl-C, in the middle of switching off.
    loop = asyncio.get_running_loop()
    in_main_thread = threading.current_thread() is threading.main_thread()
    # A signal that is being ignored stays so: that is how nohup keeps a run alive.
    heeded = [each for each in _STOP_SIGNALS if each == signal.SIGINT or signal.getsignal(each) != signal.SIG_IGN]
    previous = {
        each: signal.signal(each, lambda *_: loop.call_soon_threadsafe(stop)) for each in heeded if in_main_thread
    }
    try:
        yield
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)
