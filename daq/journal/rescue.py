"""Saves a journal whose file is deleted, moved or replaced while it is being written.

The system keeps a deleted file for as long as it is open, and SQLite goes on writing to it without a word. So one
connection is kept open, and everything is copied out through it.
"""

import contextlib
import sqlite3
from datetime import UTC, datetime
from pathlib import Path

from daq.journal.backup import copy_from
from daq.journal.database import inode_of

_SUFFIXES = ("", "-wal", "-shm")


class JournalKeeper:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = 0
        self._take_hold()

    def is_in_place(self) -> bool:
        """Whether the files at the journal's path are still those that are open. A journal never shrinks."""
        try:
            size = self._path.stat().st_size
        except OSError:
            return False
        self._size = max(self._size, size)
        return size == self._size and self._inodes() == self._held_inodes

    def put_back(self) -> Path | None:
        """Write the whole journal to its path again. Returns the new name of another file that was found there."""
        path, aside = self._path, None
        path.parent.mkdir(parents=True, exist_ok=True)
        self.copy_to(copy := path.with_name("rescued.partial"))
        if path.exists():
            aside = path.with_name(f"found-{datetime.now(UTC):%Y%m%dT%H%M%S}.sqlite")
        for suffix in _SUFFIXES:
            with contextlib.suppress(FileNotFoundError):
                file = Path(f"{path}{suffix}")
                file.replace(f"{aside}{suffix}") if aside and suffix != "-shm" else file.unlink()
        copy.replace(path)
        lost = self._connection
        self._take_hold()
        lost.close()
        return aside

    def copy_to(self, target: Path) -> None:
        target.unlink(missing_ok=True)
        copy_from(self._connection, target)

    def close(self) -> None:
        self._connection.close()

    def _take_hold(self) -> None:
        self._connection = sqlite3.connect(self._path, timeout=30, isolation_level=None, check_same_thread=False)
        self._connection.execute("PRAGMA journal_mode=WAL").fetchall()
        # Only a read opens the write-ahead log.
        self._connection.execute("SELECT count(*) FROM identity").fetchall()
        self._held_inodes, self._size = self._inodes(), 0

    def _inodes(self) -> list[int | None]:
        return [inode_of(f"{self._path}{suffix}") for suffix in _SUFFIXES]
