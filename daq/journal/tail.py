"""Reads what has been appended to a journal, by whichever process, since a follower last looked."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import sqlalchemy as sa

from daq.journal import tables
from daq.journal.reader import JournalReader

_ROWS_PER_READ = 2000


class Position(NamedTuple):
    """The key of a row in each table. SQLite has one writer at a time, so keys rise in the order of their commits."""

    run: int = 0
    event: int = 0
    scan: int = 0


_KEYS = (tables.runs.c.id, tables.events.c.number, tables.scans.c.id)
END = sa.select(*(sa.select(sa.func.coalesce(sa.func.max(key), 0)).scalar_subquery() for key in _KEYS))


class JournalTail(JournalReader):
    def uid(self) -> str:
        with self._snapshot() as connection:
            return str(connection.scalar(sa.select(tables.identity.c.uid)))

    def end(self) -> Position:
        """The last rows as of one moment."""
        with self._snapshot() as connection:
            return Position(*connection.execute(END).one())

    def rows(self, table: sa.Table, after: int, last: int) -> Iterator[Any]:
        """Those with keys above `after` and up to `last`. No read is kept open while the caller waits on a network."""
        (key,) = table.primary_key
        # A run carries the whole text of its bench.
        step = 50 if table is tables.runs else _ROWS_PER_READ
        for start in range(after, last, step):
            with self._snapshot() as connection:
                query = sa.select(table).where(key > start, key <= min(start + step, last)).order_by(key)
                page = connection.execute(query).all()
            yield from page
