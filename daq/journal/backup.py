"""A copy of a journal as it stood at one moment, taken while a daemon may be writing."""

import contextlib
import sqlite3
from pathlib import Path

from daq.journal.database import IS_BACKUP, JournalError


def copy_journal(source: Path, target: Path) -> tuple[int, int]:
    """The copy is one file, checked. Returns how many runs and scans it holds."""
    try:
        with contextlib.closing(sqlite3.connect(source, timeout=30)) as journal:
            copy_from(journal, target)
        with contextlib.closing(sqlite3.connect(target)) as copy:
            copy.execute(f"PRAGMA user_version={IS_BACKUP}")
            runs, scans = (copy.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in ("runs", "scans"))
    except sqlite3.Error as error:
        raise JournalError(f"{source} could not be copied ({error}). Check both disks and their free space.") from error
    return runs, scans


def copy_from(journal: sqlite3.Connection, target: Path) -> None:
    with contextlib.closing(sqlite3.connect(target)) as copy:
        # In one step it reads one snapshot, which no commit waits for. In several, each commit would restart it.
        journal.backup(copy)
        copy.execute("PRAGMA journal_mode=DELETE")
        if (verdict := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(verdict)
