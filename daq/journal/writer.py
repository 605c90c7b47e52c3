"""Appends to the journal. A call returns only once its row is on disk."""

import dataclasses
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import filelock
import sqlalchemy as sa

from daq.clock import Clock
from daq.journal import tables
from daq.journal.database import JournalError
from daq.journal.reader import JournalReader
from daq.journal.records import Kind, RunHeader, Scan
from drivers.worker import Worker

T = TypeVar("T")


@dataclass
class _Pending:
    table: sa.Table
    rows: list[dict[str, Any]]
    keys: list[int] = dataclasses.field(default_factory=list)
    error: Exception | None = None


class Journal(JournalReader):
    """The one writer of a data folder. Use `open_journal`."""

    def __init__(self, folder: Path, clock: Clock) -> None:
        super().__init__(folder)
        self._clock = clock
        self._pending: deque[_Pending] = deque()
        self._worker = Worker("journal")

    async def add_runs(self, headers: Sequence[RunHeader]) -> list[int]:
        return await self._append(tables.runs, [dataclasses.asdict(header) for header in headers])

    async def add_event(self, run_id: int, kind: Kind, data: dict[str, Any]) -> None:
        await self._append(
            tables.events, [{"run_id": run_id, "utc_s": self._clock.utc_s(), "kind": kind, "data": data}]
        )

    async def add_scan(self, run_id: int, scan: Scan) -> None:
        packed = scan.currents_a.astype("<f4").tobytes()
        await self._append(tables.scans, [vars(scan) | {"run_id": run_id, "currents_a": packed}])

    async def off_loop(self, read: Callable[[], T]) -> T:
        """Run a read without holding up the event loop."""
        return await self._worker.call(read)

    async def close(self) -> None:
        await self._worker.finish(self._engine.dispose)

    async def _append(self, table: sa.Table, rows: list[dict[str, Any]]) -> list[int]:
        entry = _Pending(table, rows)
        self._pending.append(entry)
        await self._worker.call(self._commit_pending)
        if entry.error:
            cause = getattr(entry.error, "orig", entry.error)
            raise JournalError(f"{self.path} cannot be written ({cause}). Check the disk.") from entry.error
        return entry.keys

    def _commit_pending(self) -> None:
        # Whatever other boards queued during the last commit shares this one.
        batch = [self._pending.popleft() for _ in range(len(self._pending))]
        if not batch:
            return
        try:
            with self._engine.begin() as connection:
                for entry in batch:
                    entry.keys = [connection.execute(entry.table.insert(), row).lastrowid for row in entry.rows]
        except Exception as error:
            for entry in batch:
                entry.error = error


@asynccontextmanager
async def open_journal(folder: Path, clock: Clock) -> AsyncIterator[Journal]:
    with sole_use_of(folder):
        journal = Journal(folder, clock)
        try:
            yield journal
        finally:
            await journal.close()


@contextmanager
def sole_use_of(folder: Path) -> Iterator[None]:
    """Create and lock a data folder. The lock also keeps a second halst off the same instruments."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        held = filelock.FileLock(folder / "halst.lock").acquire(timeout=0)
    except filelock.Timeout:
        raise JournalError(f"Another halst is using {folder}. Wait for it to finish, or stop it.") from None
    with held:
        yield
